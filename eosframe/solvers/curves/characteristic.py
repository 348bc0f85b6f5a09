"""Brown's characteristic curves, on each of which one derivative of Z vanishes.

Each is a contour of its `criterion`. Only the stretches on which the fluid is stable count.
"""

import dataclasses
import functools
from typing import Literal, TypeAlias

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.numerics.roots import crossings, last_true, runs_of
from eosframe.phase.properties import Properties
from eosframe.phase.pure_stability import pure_stability
from eosframe.solvers.contour import Contour, Points, contours, even_fractions, grid_of
from eosframe.solvers.curves.criterion import WEIGHTS as WEIGHTS
from eosframe.solvers.curves.criterion import new_criterion, on_grid
from eosframe.solvers.curves.landmarks import apex, last_stable
from eosframe.solvers.search import Search
from eosframe.status import Status, Unsolved

Kind: TypeAlias = Literal["joule-thomson", "joule", "boyle", "zeno"]

DEFAULT_POINTS = 200

_ROUNDS_TO_AN_END = 11  # of four bits each


@dataclasses.dataclass(frozen=True, eq=False)
class Branch:
    """A stretch of a contour on which every state is stable. It ends with CURVE_LOST where it cannot be followed."""

    contour: Contour
    start: float
    stop: float

    def at(self, fractions: Array) -> Properties:
        """The states at fractions of the way from the dilute end to the dense one."""
        return self._beside(self._positions(fractions))

    def sample(self, points: int) -> Points:
        """Evenly spaced points of the branch. The one of highest pressure is moved onto the apex."""
        positions = self._positions(even_fractions(points))
        states = self._beside(positions)
        if 0 < (top := int(states.p.argmax())) < points - 1:
            highest = self._beside(np.array([apex(self.contour, positions[top - 1], positions[top + 1])]))
            states.T[top], states.rho[top] = highest.T[0], highest.rho[0]
        return Points(states.T, states.rho)

    def on_isobar(self, p: float) -> Points:
        """The points at which the branch has this pressure."""
        fractions = even_fractions(DEFAULT_POINTS)
        if p == 0:
            fractions = fractions[self.at(fractions).rho == 0]
        else:
            fractions = np.array([crossing.at for crossing in crossings(lambda f: self.at(f).p - p, fractions)])
        states = self.at(fractions)
        return Points(states.T, states.rho)

    def _positions(self, fractions: Array) -> Array:
        return self.start * (1 - fractions) + self.stop * fractions

    def _beside(self, positions: Array) -> Properties:
        states = self.contour.exact(positions)
        if not np.isfinite(states.p).all():
            raise Unsolved(Status.CURVE_LOST)
        return states


def find_branches(search: Search, kind: str) -> list[Branch]:
    """All stable branches, the main one first. It ends with NOT_CONVERGED at a state whose stability is unknown."""
    branches = [branch for contour in _contours(search, kind) for branch in _stable_parts(contour)]
    if len(branches) < 2:
        return branches
    coldest = search.valid_part(search.T_low, search.T_high).T_low

    def rank(branch: Branch) -> tuple[bool, float, float]:
        """First those in the model's range; of them, the coldest that leaves zero density; and then the longest."""
        end = branch.at(np.zeros(1))
        return end.T[0] < coldest, (end.T[0] if end.rho[0] == 0 else np.inf), -abs(branch.stop - branch.start)

    return sorted(branches, key=rank)


def _contours(search: Search, kind: str) -> list[Contour]:
    grid = grid_of(search)
    search.eos.check_zero_density(grid.T, search.x)
    criterion = new_criterion(search, kind)
    return contours(search, grid, criterion, on_grid(criterion, grid))


def _is_stable(contour: Contour, positions: Array) -> Mask:
    search, states = contour.search, contour.exact(positions)
    if search.is_pure:
        is_stable, status = pure_stability(search.formula, states.T, states.rho, states.p, search.x)
    else:
        is_stable, status = states.stability
    for k in status.nonzero()[0][:1]:
        raise Unsolved(Status.NOT_CONVERGED, T=states.T[k], p=states.p[k])
    return is_stable & np.isfinite(states.p)


def _stable_parts(contour: Contour) -> list[Branch]:
    positions = contour.positions()

    def end_beyond(inside: int, outside: int) -> float:
        if not 0 <= outside < positions.size:
            return float(positions[inside])
        if contour.search.is_pure:
            return last_stable(contour, positions[inside], positions[outside])
        is_stable = functools.partial(_is_stable, contour)
        return last_true(is_stable, positions[inside], positions[outside], _ROUNDS_TO_AN_END)

    branches = []
    for first, last in runs_of(_is_stable(contour, positions)):
        start, stop = end_beyond(first, first - 1), end_beyond(last, last + 1)
        start_density, stop_density = contour.exact(np.array([start, stop])).rho
        if start < stop:
            is_from_dilute = start_density <= stop_density
            branches.append(Branch(contour, start, stop) if is_from_dilute else Branch(contour, stop, start))
    return branches
