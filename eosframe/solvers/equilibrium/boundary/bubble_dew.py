"""Bubble and dew points.

The normal one is solved directly and verified. In any doubt, all boundaries along the `Line` are sought, and one of
them is chosen and then solved exactly.
"""

import dataclasses
import itertools
import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.engine.program import contiguous_states, rows_of
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.mixture import GRAIN
from eosframe.solvers.equilibrium.boundary import direct
from eosframe.solvers.equilibrium.boundary.lines import Boundary, Line, are_liquids
from eosframe.solvers.equilibrium.phase_set import PhaseSet, PointOfPhases, phase_set_in
from eosframe.solvers.equilibrium.saturation.at_pressure import saturate_at_p
from eosframe.solvers.equilibrium.saturation.at_temperature import saturate_at_T
from eosframe.solvers.equilibrium.watch import RANGES, new_watch
from eosframe.solvers.search import DENSE_RANGE, Interval, Search
from eosframe.status import Status, Unsolved

Branch: TypeAlias = Literal["normal", "retrograde", "lower", "upper"] | None


class Seen(NamedTuple):
    """A boundary that is not the one asked for."""

    boundary: Boundary
    is_eligible: bool  # past the first two-phase region, one between liquids is no answer


class Miss(NamedTuple):
    """What was found instead of a point."""

    at: float = math.nan  # the p or T that varies: of a point that did not converge, is critical, or is out of range
    seen: tuple[Seen, ...] = ()


class BoundaryPoints(NamedTuple):
    """Bubble or dew points, by state.

    A pure fluid has only the normal branch, and gets WRONG_PHASE for another. Its other codes are those of saturation.
    """

    phases: PhaseSet
    is_between_liquids: Mask
    misses: dict[int, Miss]  # by state


@dataclasses.dataclass(frozen=True, eq=False)
class BubbleOrDew:
    """Dew points or bubble points, at given temperatures or else at given pressures."""

    eos: CompiledEos
    is_dew: bool
    is_isothermal: bool
    branch: Branch = None
    T_range: Interval | None = None
    p_range: Interval | None = None

    def solve(self, given: Array, z: Array) -> BoundaryPoints:
        found = self.solved_directly(given, z)
        is_left = (given > 0) & np.isfinite(given) & (found.phases.status != Status.SOLVED.value)
        for k in np.flatnonzero(is_left).tolist():
            feed = z[[k % len(z)]]
            solve_one = self._of_pure_fluid if np.count_nonzero(feed) == 1 else self._of_mixture
            solve_one(float(given[k]), feed, found, k)
        return found

    def solved_directly(self, given: Array, z: Array) -> BoundaryPoints:
        """The normal points that need no search of the line. All others are UNDEFINED."""
        phases = PhaseSet.unsolved(given.size, 2, self.eos.components, Status.UNDEFINED)
        found = BoundaryPoints(phases, np.zeros(given.size, bool), {})
        if self.eos.components == 1 or self._sides[0] != self._is_normal_upper:
            return found
        eos, ends = self.eos, self.p_range if self.is_isothermal else self.T_range
        given, _, z = contiguous_states(eos.components, given, given, z)
        row, watch = PointOfPhases.size(2, eos.components), new_watch(eos)
        watch.flags[RANGES] = 0.0  # the caller warns
        out, check = np.full((given.size, row), np.nan), np.full(given.size, np.nan)

        def work(part: slice) -> None:
            job = direct.new_direct(eos, self.is_dew, self.is_isothermal, ends, watch)
            direct.solve_all(job, part.start, part.stop, given, *rows_of(z, slice(None)), row, out, check)

        in_blocks(given.size, GRAIN, work)
        rows, solved = np.flatnonzero(check == 0), phase_set_in(out, eos.components)
        if self.is_dew:  # a gas can condense, evaporate and condense again, and the first dew point is the normal one
            at = np.log(solved.p if self.is_isothermal else solved.T)
            rows = rows[np.array([self._is_first(given[k], z[[k % len(z)]], at[k]) for k in rows], bool)]
        found.phases.fill(rows, solved.states(rows))
        return found

    def _is_first(self, given: float, z: Array, at: float) -> bool:
        line = Line(self.eos, z, self.is_isothermal, float(given))
        return line.is_plainly_first(float(at), *self._ends(z))

    def _ends(self, z: Array) -> Interval:
        return self.search(z).pressures(self.p_range) if self.is_isothermal else self.search(z).ends

    def search(self, z: Array) -> Search:
        return Search.within(self.eos, z, self.T_range, DENSE_RANGE)

    @property
    def _is_normal_upper(self) -> bool:
        """Compressing or cooling condenses, so the normal dew point lies below its region in p, and above it in T."""
        return self.is_dew != self.is_isothermal

    @property
    def _sides(self) -> list[bool]:
        """The wanted values of `is_upper`, by preference."""
        normal = self._is_normal_upper
        sides = {None: [normal, not normal], "normal": [normal], "retrograde": [not normal]}
        return sides.get(self.branch, [self.branch == "upper"])

    def _of_pure_fluid(self, given: float, z: Array, found: BoundaryPoints, k: int) -> None:
        if self._is_normal_upper not in self._sides:
            found.phases.status[k] = Status.WRONG_PHASE
            return
        if self.is_isothermal:
            point = saturate_at_T(self.eos.formula, np.array([given]), z)
        else:
            point = saturate_at_p(self.eos, np.array([given]), z, self.T_range)
        if point.status[0] != Status.SOLVED:
            found.phases.status[k] = point.status[0]
        elif self.is_isothermal and self.p_range and not self.p_range[0] <= point.p[0] <= self.p_range[1]:
            found.phases.status[k], found.misses[k] = Status.NO_ROOT, Miss(point.p[0])
        else:
            found.phases.fill([k], point)

    def _of_mixture(self, given: float, z: Array, found: BoundaryPoints, k: int) -> None:
        line, (low, high) = Line(self.eos, z, self.is_isothermal, given), self._ends(z)
        extends_down = self.is_isothermal and self.p_range is None
        for enough, sides in ((2, self._sides[:1]), (math.inf, self._sides)):  # most often, the first two have it
            boundaries = line.boundaries(low, high, enough, extends_down)
            seen = [Seen(b, number < 2 or not _is_between_liquids(line, b)) for number, b in enumerate(boundaries)]
            for is_upper, (boundary, is_eligible) in itertools.product(sides, seen):
                if is_eligible and (boundary.is_dew, boundary.is_upper) == (self.is_dew, is_upper):
                    _polish(line, boundary, found, k)
                    return
        if place := line.overlooked_region(boundaries, low, high):
            found.phases.status[k], found.misses[k] = Status.NOT_CONVERGED, Miss(place)
        else:
            found.phases.status[k], found.misses[k] = Status.NO_ROOT, Miss(seen=tuple(seen))


def _polish(line: Line, boundary: Boundary, found: BoundaryPoints, k: int) -> None:
    try:
        found.phases.fill([k], line.polish(boundary).by_packing())
    except Unsolved as failure:
        found.phases.status[k], found.misses[k] = failure.status, Miss(math.exp(boundary.at))
    else:
        found.is_between_liquids[k] = _is_between_liquids(line, boundary)


def _is_between_liquids(line: Line, boundary: Boundary) -> bool:
    p = float(np.exp(boundary.at)) if line.is_isotherm else line.fixed
    return are_liquids(boundary.point, p)
