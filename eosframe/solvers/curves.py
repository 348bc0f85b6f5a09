"""Brown's characteristic curves, on each of which one derivative of Z vanishes.

A curve is first drawn roughly, as a contour on a grid of ln T and rho / max_density. That finds every branch,
also one that never reaches zero density. Each point is then moved onto the exact curve by Newton's method.
"""

import dataclasses
import functools
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine.formula import Partial
from ..errors import ConvergenceError, InputError, NoSolutionError
from ..model.equation_of_state import EquationOfState
from ..numerics.roots import extremum
from ..state.properties import Properties
from ..state.state import State, solved_states
from ..units.door import Value
from ..units.quantities import Array
from .search import DENSE_RANGE, HIGHEST_FILL, Search

Kind: TypeAlias = Literal["joule-thomson", "joule", "boyle", "zeno"]

#: The weights of a_r, rho a_rr and beta a_br in the sum that vanishes on each curve.
WEIGHTS = {
    "joule-thomson": (1, 1, 1),  # (dZ/dT) at constant p
    "joule": (0, 0, 1),  # (dZ/dT) at constant density
    "boyle": (1, 1, 0),  # (dZ/drho) at constant T
    "zeno": (1, 0, 0),  # Z - 1
}
_PARTIALS = (Partial(0, 1), Partial(0, 2), Partial(0, 3), Partial(1, 1), Partial(1, 2), Partial(2, 1))
_ROWS_PER_DECADE = 32
_COLUMNS = 96
_SAMPLES_PER_CELL = 4
_NEWTON_STEPS = 30
_TOLERANCE = 1e-11  # on the last step, in cells
DEFAULT_POINTS = 200


def characteristic_branches(
    eos: EquationOfState, kind: Kind, *, x: Value = None, T_range: Value = None, points: int = DEFAULT_POINTS
) -> list[State]:
    """Every branch of a characteristic curve, the main one first; empty if there is none.

    See `characteristic_curve`.
    """
    search = Search.over(eos, x, T_range, DENSE_RANGE)
    branches = [branch.sample(points) for branch in find_branches(search, kind)]
    if branches:
        search.states(*np.concatenate(branches, axis=1))  # one warning for all
    return [solved_states(eos, search.door, T, rho, search.x) for T, rho in branches]


def characteristic_curve(
    eos: EquationOfState, kind: Kind, *, x: Value = None, T_range: Value = None, points: int = DEFAULT_POINTS
) -> State:
    """A characteristic curve as a State array, from its dilute end to its dense one.

    The kinds are "joule-thomson" (where that coefficient is zero), "joule" (dZ/dT = 0 at constant density),
    "boyle" (dZ/drho = 0 at constant T) and "zeno" (Z = 1). The curve ends where another density becomes the
    stable one, and its point of highest pressure is among the `points`. Of several branches this is the
    one that leaves zero density at the lowest temperature, or else the longest.
    """
    search = Search.over(eos, x, T_range, DENSE_RANGE)
    if not (branches := find_branches(search, kind)):
        raise NoSolutionError(f"{eos._fluid.name} has no {kind} curve among its stable states {search.range_text}")
    return search.states(*branches[0].sample(points))


class _Criterion(NamedTuple):
    value: Array
    by_ln_T: Array
    by_rho: Array
    size: Array  # of the terms that it may be the rounding error of


def _criterion(search: Search, kind: str, T: Array, rho: Array) -> _Criterion:
    a_r, a_rr, a_rrr, a_br, a_brr, a_bbr = search.formula.partials(_PARTIALS, T, rho, search.x)
    u, v, w = WEIGHTS[kind]
    return _Criterion(
        u * a_r + v * rho * a_rr + w * a_br,
        -(u * a_br + v * rho * a_brr + w * (a_br + a_bbr)),
        u * a_rr + v * (a_rr + rho * a_rrr) + w * a_brr,
        np.abs(a_r) + np.abs(rho * a_rr) + np.abs(a_br),
    )


@dataclasses.dataclass(frozen=True, eq=False)
class _Contour:
    """A rough curve in units of grid cells, with a position along it that runs from 0 to `length`."""

    search: Search
    kind: str
    cell_height: float  # in ln T
    vertices: Array  # rows of (column, row)

    @functools.cached_property
    def _distances(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(self.vertices, axis=0).T))])

    @property
    def length(self) -> float:
        return float(self._distances[-1])

    @np.errstate(all="ignore")
    def exact(self, positions: Array) -> Properties:
        """The states on the true curve beside the given positions; NaN where there is none."""
        search = self.search
        column, row = (np.interp(positions, self._distances, along) for along in self.vertices.T)
        T = search.T_low * np.exp(row * self.cell_height)
        cell_width = search.densest(T) * HIGHEST_FILL / _COLUMNS
        rho, rows = column * cell_width, round(np.log(search.T_high / search.T_low) / self.cell_height)
        # Near an edge of the grid, move mostly along it, so as to stay inside and to end exactly on it.
        width = cell_width * np.minimum(column, 1.0)
        height = self.cell_height * np.minimum(np.minimum(row, rows - row), 1.0)
        moved = np.zeros(T.size)
        for _ in range(_NEWTON_STEPS):
            c = _criterion(search, self.kind, T, rho)
            up, right = c.by_ln_T * height, np.where(column == 0, 0.0, c.by_rho * width)
            norm = np.hypot(up, right)
            step = np.where(c.value == 0, 0.0, c.value / norm)
            norm[step == 0] = 1.0
            T, rho = T * np.exp(-step * up / norm * height), rho - step * right / norm * width
            moved += np.abs(step)
            if not np.any(np.abs(step) > _TOLERANCE):
                break
        T[~((np.abs(step) <= 1e3 * _TOLERANCE) & (moved < 4))] = np.nan
        return Properties(search.eos._fluid, T, rho, search.formula.pressure(T, rho, search.x), search.x)

    def is_stable(self, positions: Array) -> NDArray[np.bool_]:
        states = self.exact(positions)
        return states.is_lowest_root & np.isfinite(states.p)

    def last_stable(self, stable: float, unstable: float) -> float:
        for _ in range(11):  # each round gains four bits
            positions = np.linspace(stable, unstable, 17)
            first_unstable = 1 + int(np.argmin(np.append(self.is_stable(positions[1:-1]), False)))
            stable, unstable = positions[first_unstable - 1], positions[first_unstable]
        return float(stable)


@dataclasses.dataclass(frozen=True, eq=False)
class Branch:
    """A stretch of a contour on which every state is stable."""

    contour: _Contour
    start: float
    stop: float

    def at(self, fractions: Array) -> Properties:
        """The states at fractions of the way from the dilute end to the dense one."""
        states = self.contour.exact(self.start * (1 - fractions) + self.stop * fractions)
        if not np.all(np.isfinite(states.p)):
            raise ConvergenceError(
                f"the {self.contour.kind} curve of {states.fluid.name} could not be followed; "
                "a narrower T_range gives a finer search"
            )
        return states

    def sample(self, points: int) -> Array:
        """Two rows, T and rho, at evenly spaced points. The one of highest pressure is moved onto the apex."""
        if not isinstance(points, int | np.integer) or points < 3:
            raise InputError(f"points must be a whole number of at least 3, not {points!r}")
        fractions = np.linspace(0, 1, points)
        if 0 < (top := int(np.argmax(self.at(fractions).p))) < points - 1:
            low, high = fractions[top - 1], fractions[top + 1]
            fractions[top] = extremum(lambda f: float(self.at(np.array([f])).p[0]), low, high, maximum=True)
        states = self.at(fractions)
        return np.stack([states.T, states.rho])


def find_branches(search: Search, kind: str) -> list[Branch]:
    """All stable branches, the main one first."""
    if not isinstance(kind, str) or kind not in WEIGHTS:
        raise InputError(f"kind must be one of {', '.join(map(repr, WEIGHTS))}, not {kind!r}")

    def rank(branch: Branch) -> tuple[float, float]:
        end = branch.at(np.zeros(1))
        return (end.T[0] if end.rho[0] == 0 else np.inf), -abs(branch.stop - branch.start)

    return sorted((branch for contour in _contours(search, kind) for branch in _stable_parts(contour)), key=rank)


@np.errstate(all="ignore")
def _contours(search: Search, kind: str) -> list[_Contour]:
    import contourpy

    T = search.temperatures(_ROWS_PER_DECADE)
    search.eos._fluid.check_zero_density(T, search.x)
    rho = np.outer(search.densest(T), np.linspace(0, HIGHEST_FILL, _COLUMNS + 1))
    value, _, by_rho, size = (
        v.reshape(rho.shape) for v in _criterion(search, kind, np.repeat(T, _COLUMNS + 1), rho.ravel())
    )
    if not np.isfinite(value).any():
        raise InputError(f"the formula of {search.eos._fluid.name} is not finite {search.range_text}")
    value[np.abs(value) <= 1e-14 * size] = 0.0
    # Where B2 is zero at all temperatures, zero density satisfies every criterion, but is no branch.
    if not np.any(value[:, 0]):
        value[:, 0] = by_rho[:, 0] * rho[:, 1]
    lines = contourpy.contour_generator(z=np.ma.masked_invalid(value), line_type="Separate").lines(0.0)
    contours = (_Contour(search, kind, float(np.log(T[1] / T[0])), np.asarray(line)) for line in lines)
    return [contour for contour in contours if contour.length > 0]


def _stable_parts(contour: _Contour) -> list[Branch]:
    positions = np.linspace(0, contour.length, 2 + int(_SAMPLES_PER_CELL * contour.length))
    changes = np.flatnonzero(np.diff(contour.is_stable(positions), prepend=False, append=False))
    branches = []
    for first, after in changes.reshape(-1, 2):
        start = contour.last_stable(positions[first], positions[first - 1]) if first else 0.0
        stop = contour.last_stable(positions[after - 1], positions[after]) if after < positions.size else positions[-1]
        start_density, stop_density = contour.exact(np.array([start, stop])).rho
        if start < stop:
            branches.append(Branch(contour, *((start, stop) if start_density <= stop_density else (stop, start))))
    return branches
