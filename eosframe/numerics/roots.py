"""Every zero of a smooth function of one variable, without a guess."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array
from eosframe.engine.runtime.native import helper
from eosframe.errors import ConvergenceError

#: Relative to the ends of a bracket. A larger value at the change of sign shows a jump or a pole.
JUMP = 1e-6


class Crossing(NamedTuple):
    at: float
    rising: bool


def crossings(function: Callable[[Array], Array], grid: Array, values: Array | None = None) -> list[Crossing]:
    """Where the function changes sign over the grid, in order. `values` are its values there, if known.

    NaN marks gaps, and exact zeros are passed over. Wherever the samples turn back toward zero without
    reaching it, the extremum is located, since it may hide two close roots.
    """
    from scipy.optimize import brentq

    def at(point: float) -> float:
        return float(function(np.array([point]))[0])

    samples = dict(zip(grid.tolist(), (function(grid) if values is None else values).tolist(), strict=True))
    points = list(samples)
    for before, point, after in zip(points, points[1:], points[2:], strict=False):
        if may_hide_roots(samples[before], samples[point], samples[after]):
            turn = extremum(at, before, after, maximum=samples[point] < 0)
            samples[turn] = at(turn)

    found = []
    signed = [(point, value) for point, value in sorted(samples.items()) if value != 0]
    for (low, a), (high, b) in itertools.pairwise(signed):
        if a < 0 < b or b < 0 < a:
            try:
                root = brentq(at, low, high, xtol=1e-15 * (high - low), rtol=1e-15, maxiter=200)
            except (ValueError, RuntimeError) as error:
                raise ConvergenceError("a root was bracketed, but the function is not finite around it") from error
            if abs(at(root)) <= JUMP * max(abs(a), abs(b)):
                found.append(Crossing(root, a < 0))
    return found


@helper
def may_hide_roots(a: float, b: float, c: float) -> bool:
    """Whether three samples in a row turn back near zero without reaching it."""
    turns_back = a * b > 0 and b * c > 0 and abs(a) >= abs(b) < abs(c)
    return turns_back and abs(b) < abs(a - b) + abs(c - b)


def runs_of(exists: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and last index of each stretch of true values."""
    padded = np.concatenate([[False], exists, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return [(int(first), int(after) - 1) for first, after in edges.reshape(-1, 2)]


def last_true(holds: Callable[[Array], NDArray[np.bool_]], inside: float, outside: float, rounds: int) -> float:
    """The last point, on the way out, before a condition first fails. Each round gains four bits."""
    for _ in range(rounds):
        points = np.linspace(inside, outside, 17)
        beyond = 1 + int(np.argmin(np.append(holds(points[1:-1]), False)))
        inside, outside = points[beyond - 1], points[beyond]
    return float(inside)


def extremum(function: Callable[[float], float], low: float, high: float, *, maximum: bool) -> float:
    """The position of the one maximum or minimum between two points."""
    from scipy.optimize import minimize_scalar

    sign = -1 if maximum else 1
    # On the unit interval, since the method's tolerance is relative to the position.
    result = minimize_scalar(
        lambda t: sign * function(low + t * (high - low)), bounds=(0, 1), method="bounded", options={"xatol": 1e-9}
    )
    return float(low + result.x * (high - low))
