"""Whether a formula is smooth at zero density. With a branch or a guard there, its slopes would not be their limits.

Densities here are fills, which are fractions of max_density.
"""

from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.graph.derivatives import Partial
from eosframe.engine.program import contiguous_states, rows_of
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, advance, call, helper, routine, scratch
from eosframe.phase.formula import SECOND_ORDER, Formula, max_density_kernel

_GRAIN = 1024  # states in the smallest block

_NEARBY_FILL = 1e-6  # of max_density, or of the density at which B2 rho is 1 if that is less
_PLATEAU_FILL = 1e-3  # as _NEARBY_FILL; association has hardly begun there, however strong it is
_ROUNDING = 1e-9
_MARGIN = 20  # times the change that the next derivative explains
_LEAST_STEP = 1e-3  # in the slope of a_res, relative to 1 + its size
_NOT_ZERO = 1e-6  # an a_res at zero density that is no rounding
_VANISHING = 0.01  # of that value; a limit below this is zero
# Some of these lie far above a guard against 0/0, and yet where a_res is linear.
_DILUTE_FILLS = tuple(1e-5 * 3.0**k for k in range(8))


class Smoothness(NamedTuple):
    """What a routine needs in order to ask `is_smooth`."""

    n: int
    order: int
    kernel: int  # gives a_res and its derivatives in the density, up to that order
    outputs: int  # how many the kernel has
    places: Array  # by order, the place of each derivative among them
    max_density_kernel: int
    data: Array


class _Isotherm(NamedTuple):
    T: float
    x: Pointer
    max_density: float


def new_smoothness(formula: Formula, order: int) -> Smoothness:
    """For the virial coefficients up to this order."""
    by_density = tuple(Partial(0, j) for j in range(order + 1))
    wanted = SECOND_ORDER if order == 2 else by_density  # that kernel is compiled anyway
    places = np.array([wanted.index(partial) for partial in by_density], float)
    return Smoothness(
        n=formula.components,
        order=order,
        kernel=formula.partials_kernel(wanted),
        outputs=len(wanted),
        places=places,
        max_density_kernel=max_density_kernel(formula.program),
        data=formula.data,
    )


def are_smooth(test: Smoothness, T: Array, x: Array) -> bool:
    """At all these temperatures and compositions. Where the formula is not finite, nothing is held against it."""
    T, _, x = contiguous_states(test.n, T, T, x)
    x, x_stride = rows_of(x, slice(None))
    is_rough = np.zeros(1)
    in_blocks(T.size, _GRAIN, lambda part: _test_all(test, part.start, part.stop, T, x, x_stride, is_rough))
    return not is_rough[0]


@routine
def _test_all(
    test: Smoothness, start: int, stop: int, T: Pointer, x: Pointer, x_stride: int, is_rough: Pointer
) -> None:
    for state in range(start, stop):
        if not is_smooth(test, T[state], advance(x, state * x_stride)):
            is_rough[0] = 1.0


@helper
def is_smooth(test: Smoothness, T: float, x: Pointer) -> bool:
    isotherm = _Isotherm(T, x, max_density_at(test.max_density_kernel, test.data, T, x))
    at_zero = scratch(test.order + 1)
    _set_slopes(test, isotherm, 0.0, at_zero)
    return not (
        _has_kink(test, isotherm, at_zero)
        or _jumps(test, isotherm, at_zero[0])
        or (_is_pure(test.n, x) and _slope_steps(test, isotherm, at_zero[1]))
    )


@helper
def max_density_at(kernel: int, data: Pointer, T: float, x: Pointer) -> float:
    temperature, limit = scratch(1), scratch(1)
    temperature[0] = T
    call(kernel, 1, temperature, temperature, x, data, limit, 1)
    return limit[0]


@helper
def _set_slopes(test: Smoothness, isotherm: _Isotherm, fill: float, slopes: Pointer) -> None:
    """a_res and its derivatives in the fill, by order."""
    T, rho, out = scratch(1), scratch(1), scratch(test.outputs)
    T[0], rho[0] = isotherm.T, fill * isotherm.max_density
    call(test.kernel, 1, T, rho, isotherm.x, test.data, out, 1)
    scale = 1.0
    for order in range(test.order + 1):
        slopes[order] = scale * out[int(test.places[order])]
        scale *= isotherm.max_density


@helper
def _has_kink(test: Smoothness, isotherm: _Isotherm, at_zero: Pointer) -> bool:
    """Whether a derivative changes, on the way to a small density, by more than the next one there explains."""
    fill = _NEARBY_FILL / (1 + abs(at_zero[1]))
    nearby = scratch(test.order + 1)
    _set_slopes(test, isotherm, fill, nearby)
    largest = 0.0
    for order in range(1, test.order):
        largest = max(1 + abs(nearby[order]), largest)
        explained = _MARGIN * fill * abs(nearby[order + 1])
        if abs(nearby[order] - at_zero[order]) > explained + _ROUNDING * largest:
            return True
    return False


@helper
def _jumps(test: Smoothness, isotherm: _Isotherm, offset: float) -> bool:
    """Whether a_res tends to zero and yet has this other value there, as 1 - log1p(e) / (e + 1e-12) does.

    Such a guard is smooth on its own tiny scale, so the derivatives at zero density do not betray it.
    """
    if not abs(offset) > _NOT_ZERO:
        return False
    thinner, denser = scratch(test.order + 1), scratch(test.order + 1)
    has_vanished = False
    for fill in _DILUTE_FILLS:
        _set_slopes(test, isotherm, fill, thinner)
        _set_slopes(test, isotherm, 2 * fill, denser)
        vanishes = abs(2 * thinner[0] - denser[0]) < _VANISHING * abs(offset)
        if vanishes and has_vanished:  # curvature can cancel a true offset at one density, but not at the next as well
            return True
        has_vanished = vanishes
    return False


@helper
def _slope_steps(test: Smoothness, isotherm: _Isotherm, slope_at_zero: float) -> bool:
    """Whether the slope of a_res settles at another value while a_res is still tiny: (e - log1p(e)) / (e + 1e-6).

    That shows a guard only in a pure fluid, whose association changes the slope where a_res is of order 1.
    In a mixture, a trace of a strongly associating component makes just such a step.
    """
    fill = _PLATEAU_FILL / (1 + abs(slope_at_zero))
    plateau, halfway = scratch(test.order + 1), scratch(test.order + 1)
    _set_slopes(test, isotherm, fill, plateau)
    slope, curvature = plateau[1], plateau[2]
    step = abs(slope - slope_at_zero) - _LEAST_STEP * (1 + abs(slope))
    if not step > _MARGIN * fill * abs(curvature):
        return False
    _set_slopes(test, isotherm, fill / 2, halfway)
    return step > _MARGIN * abs(slope - halfway[1])


@helper
def _is_pure(n: int, x: Pointer) -> bool:
    present = 0
    for i in range(n):
        present += int(x[i] != 0)
    return present == 1
