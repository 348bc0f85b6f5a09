"""The classical second virial coefficient and the Barker-Henderson diameter: two moments of the Mayer function."""

import math

import numpy as np

from ...errors import ConvergenceError
from ...numerics.radial import RadialFunction
from ...units.quantities import Array
from .mayer import HUGE_EXPONENT, Integral, mayer_series
from .panels import MARGIN, Panels, find_wall, resolve

NODES = 16
_BLOCK = 30_000  # pairs of a temperature and a distance, which fit the processor's cache
_ROUNDING = 4e-15
_WORST_ERROR = 1e-5


def second_virial(panels: Panels, T: Array) -> Integral:
    series, error = _moment(panels, T, 3)
    return Integral(2 * math.pi * series, 2 * math.pi * error)


def diameter(radial: RadialFunction, T: Array) -> Array:
    """The series of the integral of -f up to where the repulsion ends. Its second derivative is of no use."""
    groups = [np.array([t]) for t in T] if radial.depends_on_T else [T]
    panels = (resolve(radial, group, power=1, end=_end_of_repulsion(radial, group)) for group in groups)
    return np.concatenate([_moment(p, group, 1).series for p, group in zip(panels, groups, strict=True)], axis=1)


@np.errstate(over="ignore", invalid="ignore")
def _moment(panels: Panels, T: Array, power: int) -> Integral:
    """The integral of -f r^(power - 1) dr from zero."""
    radial = panels.radial
    if panels.error > _WORST_ERROR:
        raise ConvergenceError(
            f"the energy of {radial.name} is too rough to integrate (relative error {panels.error:.0e}); "
            "declare its breaks, or smooth it"
        )
    r, weights = panels.rule(NODES, power)
    series, size = np.empty((3, T.size)), np.empty(T.size)
    u = np.zeros(0) if radial.depends_on_T else np.minimum(radial.energy(r, 1.0), HUGE_EXPONENT * T.max())
    rows = max(1, _BLOCK // max(r.size, 1))
    for block in (slice(start, start + rows) for start in range(0, T.size, rows)):
        if radial.depends_on_T:
            f, *_ = mayer = mayer_series(radial, r, T[block])
            series[:, block] = mayer @ weights
        else:  # one exponential for each pair, and the rest is matrix products
            beta = 1 / T[block]
            f = np.expm1(np.outer(-beta, u))
            first, second = ((f + 1) @ np.stack([weights * u, weights * u * u], axis=1)).T
            series[:, block] = f @ weights, -beta * first, beta * beta * second
        size[block] = np.abs(f) @ weights
    inside = panels.wall**power / power
    series[0] -= inside
    error = panels.error * (size + 0.01 * inside) + _ROUNDING * (size + inside + np.abs(series[1]))
    if radial.depends_on_T and not radial.is_exact:  # phi needs a difference in T
        error += 1e-12 * (size + inside)
    return Integral(-series, error)


def _end_of_repulsion(radial: RadialFunction, T: Array) -> float:
    """The first distance at which the energy is no longer positive, or infinity."""
    start = find_wall(radial, T[[np.argmax(T)]])
    r = np.union1d(start * 1.01 ** np.arange(math.log(100 * radial.length / start, 1.01)), radial.breaks)
    r = np.append(r[(r >= start) & (r < radial.cutoff)] * (1 + MARGIN), radial.cutoff)
    for _ in range(12):  # each round gains five bits
        is_over = np.append(radial.energy(r[:-1], T[0]) <= 0, True)
        first = int(np.argmax(is_over))
        if first == 0 or math.isinf(r[first]):
            break
        r = np.linspace(r[first - 1], r[first], 33)
    end = float(r[first])
    return next((exact for exact in (start, *radial.breaks, radial.cutoff) if abs(end / exact - 1) < 4 * MARGIN), end)
