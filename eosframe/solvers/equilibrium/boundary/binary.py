"""The p-x-y and T-x-y diagrams of a binary mixture.

Branches start at the pure components, at lines of three phases, and wherever a grid of feeds shows one missing.
Along a branch the feed is free: it is the first phase, and SHIFT is the logarithm of its ratio of mole fractions.
"""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import find_density
from eosframe.phase.stability import TOLERANCE
from eosframe.solvers.equilibrium.boundary.continuation import Continuation, End, Stretch, lost_at
from eosframe.solvers.equilibrium.boundary.steps import PURE
from eosframe.solvers.equilibrium.equations import SHIFT, Equilibrium, Phase, by_packing, with_packing
from eosframe.solvers.equilibrium.flash.at_temperature import flash_at_T
from eosframe.solvers.equilibrium.phase_set import LIQUID, VAPOR, PhaseSet
from eosframe.solvers.equilibrium.saturation.at_pressure import saturate_at_p
from eosframe.solvers.equilibrium.saturation.at_temperature import saturate_at_T
from eosframe.solvers.equilibrium.specifications import at_pressure, at_temperature, holding, on_plane
from eosframe.solvers.search import DENSE_RANGE, Interval, Search, temperature_scale
from eosframe.status import Status

EQUIMOLAR = np.array([0.5, 0.5])

_MOST_BRANCHES = 40
_SAME_JUNCTION = 1e-6  # in T and p
_LN_SMALLEST_TRACE = -600  # of the other component, beside a pure one; a little less would underflow
_LN_TRACE_STEP = -10  # the trace is thinned by this until it stays dissolved

# The default ranges reach this far beyond the pure components' boiling points and temperature scales.
_BELOW_IN_P = 1e-3  # times the lowest vapour pressure
_BELOW_IN_T = 0.7  # times the lowest of those temperatures
_ABOVE_IN_T = 10  # times the highest temperature scale

# The grid of feeds, and the splits that are worth following
_FRACTIONS = np.array([PURE / 2, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 1 - PURE / 2])
_LEVELS = 60  # of the p or T that varies, evenly spaced in its logarithm
_LOWEST_LEVEL = 1e-6  # times the top of the range
_LEAST_AMPLITUDE = 0.1  # phases that are more alike are too near a critical point to start from
_MOST_PACKING = 0.95  # of max_density

# A split is on a known branch if it is within about a step of one of its points.
_A_STEP_IN_LN_P = 0.15
_A_STEP_IN_LN_T = 0.03
_A_STEP_IN_FRACTIONS = 0.05  # in mole fractions and in packings

#: An azeotrope has the same ratio of densities for both components.
_AZEOTROPIC = np.array([1.0, -1.0, 0.0, 0.0, 0.0])


class Diagram(NamedTuple):
    """A binary diagram. Branches and azeotropes have the phases VAPOR and LIQUID; three phases are by rising x_1."""

    branches: list[PhaseSet]
    critical_points: list[PhaseSet]
    three_phase_points: list[PhaseSet]
    azeotropes: list[PhaseSet]


class _Branch(NamedTuple):
    points: list[Equilibrium]
    #: The pure components at which it starts and ends, if it does.
    first_pure: int | None = None
    last_pure: int | None = None


def find_diagram(
    eos: CompiledEos, is_isothermal: bool, value: float, T_range: Interval | None, p_range: Interval | None
) -> Diagram:
    """The diagram at the given T, or else at the given p. Unless a range is given, it keeps to the model's own."""
    search = Search.within(eos, EQUIMOLAR[None], T_range, DENSE_RANGE)
    given, each_alone = np.full(2, value), np.eye(2)
    p_low, p_high = search.pressures(p_range)
    if is_isothermal:
        boiling, fixed = saturate_at_T(eos.formula, given, each_alone), at_temperature(value)
        search = search.between(value / 2, 2 * value)
        if p_range is None:
            p_low = np.nanmin([p_low, *(_BELOW_IN_P * boiling.p)])
    else:
        boiling, fixed = saturate_at_p(eos, given, each_alone, None), at_pressure(value)
        p_low, p_high = value / 2, 2 * value
        if T_range is None:
            scales = [temperature_scale(eos, x[None]) for x in each_alone]
            search = search.valid_part(_BELOW_IN_T * np.nanmin([*scales, *boiling.T]), _ABOVE_IN_T * max(scales))
    keeps_to_validity = T_range is None and p_range is None
    curve = Continuation(search, fixed, (p_low, p_high), keeps_to_validity, stops_at_pure=True)
    return _DiagramBuilder(curve, is_isothermal, value, boiling).build()


@np.errstate(all="ignore")
def _lies_above_another(eos: CompiledEos, T: Array, p: Array, z: Array) -> Mask:
    """For each feed of the grid: whether another of its level lies below its tangent plane, so that it must split."""
    rho = find_density(eos.formula, T, p, z).rho
    ln_fugacities = np.log(rho[:, None] * z) + eos.composition.potentials(T, rho, z)[0]
    fractions, planes = z[: _FRACTIONS.size], ln_fugacities.reshape(_LEVELS, _FRACTIONS.size, 2)
    heights = np.sum(fractions * planes, axis=2)[:, None, :] - planes @ fractions.T  # on the axes (level, feed, other)
    return np.asarray(np.any(heights < -TOLERANCE, axis=2).ravel())


class _DiagramBuilder:
    """Collects the branches of one diagram, with the critical points and three-phase lines at which they end."""

    def __init__(self, curve: Continuation, is_isothermal: bool, value: float, boiling: PhaseSet) -> None:
        self.curve, self.eos = curve, curve.search.eos
        self.is_isothermal, self.value = is_isothermal, value
        self.boiling = boiling  # of each component alone
        self.branches: list[_Branch] = []
        self.critical_points: list[PhaseSet] = []
        self.junctions: list[PhaseSet] = []
        self.pending: list[tuple[Equilibrium, Phase]] = []  # each with the phase that it leaves behind

    def build(self) -> Diagram:
        curve = self.curve
        for pure in (1, 0):  # so that the first component's fraction rises
            is_reached = any(branch.last_pure == pure for branch in self.branches)
            if not is_reached and (point := self._beside_pure(pure)):
                toward_the_middle = -point.unknowns[SHIFT] * point.axis(SHIFT)
                self._add(self._follow(point, toward_the_middle)._replace(first_pure=pure))
        for point in self._splits_on_a_grid():
            if not self._is_known(point) and (curve.is_valid(point) or not curve.keeps_to_validity):
                self._add(self._both_ways(curve.onto_curve(point)))
        azeotropes = [self._phases(_Branch([point])) for branch in self.branches for point in self._azeotropes(branch)]
        branches = [self._phases(branch) for branch in self.branches]
        return Diagram(branches, self.critical_points, self.junctions, azeotropes)

    # Where branches start

    def _beside_pure(self, pure: int) -> Equilibrium | None:
        """The boiling component, with so little of the other that it stays dissolved."""
        search, (p_low, p_high) = self.curve.search, self.curve.p_range
        T, p, rho = self.boiling.T[pure], self.boiling.p[pure], self.boiling.rho[pure]
        if not (search.T_low <= T <= search.T_high and p_low <= p <= p_high):
            return None
        boiling = Equilibrium.of(self.eos, EQUIMOLAR, T, rho[[LIQUID, VAPOR]], np.eye(2)[[pure, pure]])
        ln_K = boiling.ln_ratios[0, 1 - pure] + math.log(rho[LIQUID] / rho[VAPOR])
        for ln_trace in np.arange(math.log(PURE / 100) - max(ln_K, 0.0), _LN_SMALLEST_TRACE, _LN_TRACE_STEP):
            shift = ln_trace if pure else -ln_trace
            found = boiling.moved(shift * boiling.axis(SHIFT)).solved([self.curve.fixed, holding(SHIFT, shift)])
            if found and not found.more_stable_phase():
                return found
        return None

    def _splits_on_a_grid(self) -> list[Equilibrium]:
        search = self.curve.search
        low, high = self.curve.p_range if self.is_isothermal else (search.T_low, search.T_high)
        levels = np.geomspace(max(low, _LOWEST_LEVEL * high), high, _LEVELS + 2)[1:-1].repeat(_FRACTIONS.size)
        fixed, first = np.full(levels.size, self.value), np.tile(_FRACTIONS, _LEVELS)
        T, p = (fixed, levels) if self.is_isothermal else (levels, fixed)
        z = np.stack([first, 1 - first], axis=1)
        may_split = _lies_above_another(self.eos, T, p, z) & (z.min(axis=1) > PURE)
        if not may_split.any():
            return []
        levels, T, p, z = levels[may_split], T[may_split], p[may_split], z[may_split]
        found = flash_at_T(self.eos, T, p, z).phases.phases([LIQUID, VAPOR])
        rows = np.flatnonzero((found.status == Status.SOLVED) & np.isfinite(found.rho.sum(axis=1)))
        # All feeds on one tie line split alike.
        _, distinct = np.unique(np.column_stack([levels, found.x[..., 0].round(6)])[rows], axis=0, return_index=True)
        points = (self._tie_line(T[k], found.rho[k], found.x[k]) for k in rows[distinct])
        return [point for point in points if point.amplitude > _LEAST_AMPLITUDE and point.packing.max() < _MOST_PACKING]

    def _tie_line(self, T: float, rho: Array, x: Array) -> Equilibrium:
        """Two phases as an `Equilibrium`. The less pure one comes first, since a trace may have underflowed."""
        if not x[0].min() >= x[1].min():
            rho, x = rho[::-1], x[::-1]
        ln_x = np.log(np.maximum(x[0], 1e-300))
        point = Equilibrium.of(self.eos, EQUIMOLAR, T, rho, x)
        return point.moved(float(ln_x[0] - ln_x[1]) * point.axis(SHIFT))

    def _outlines(self, points: Sequence[Equilibrium]) -> Array:
        """A row to compare points by: ln p or ln T, both phases' x_1 in rising order, and their packings likewise."""
        found, packing = with_packing(points)
        level = np.log(found.p if self.is_isothermal else found.T)
        return np.column_stack([level, np.sort(found.x[..., 0], axis=1), np.sort(packing, axis=1)])

    def _is_known(self, point: Equilibrium) -> bool:
        (outline,) = self._outlines([point])
        for branch in self.branches:
            gaps = np.abs(self._outlines(branch.points) - outline)
            is_level = gaps[:, 0] < (_A_STEP_IN_LN_P if self.is_isothermal else _A_STEP_IN_LN_T)
            if np.any(is_level & (gaps[:, 1:].max(axis=1) < _A_STEP_IN_FRACTIONS)):
                return True
        return False

    # Following them

    def _add(self, branch: _Branch) -> None:
        """Add a branch. Then follow all that meet it at a line of three phases, and all that meet those."""
        self.branches.append(branch)
        while self.pending:
            point, third = self.pending.pop()
            if len(self.branches) > _MOST_BRANCHES:
                raise lost_at(point)
            if not any(self._is_same(end, point) for end in self._open_ends()):
                self.branches.append(self._follow(point, self.curve.away_from(third, point)))

    def _open_ends(self) -> list[Equilibrium]:
        firsts = [branch.points[0] for branch in self.branches if branch.first_pure is None]
        return firsts + [branch.points[-1] for branch in self.branches if branch.last_pure is None]

    def _is_same(self, first: Equilibrium, second: Equilibrium) -> bool:
        one, other = self._outlines([first, second])
        return np.allclose(one, other, rtol=1e-5, atol=1e-6)

    def _both_ways(self, point: Equilibrium) -> _Branch:
        heading = self.curve.any_tangent(point)
        back, onward = self._follow(point, -heading), self._follow(point, heading)
        return _Branch([*back.points[:0:-1], *onward.points], back.last_pure, onward.last_pure)

    def _follow(self, start: Equilibrium, heading: Array) -> _Branch:
        stretch = self.curve.follow(start, heading)
        last = stretch.points[-1]
        if stretch.end == End.CRITICAL:
            self.critical_points.append(self.curve.critical_point(last, stretch.heading))
        elif stretch.end == End.THIRD_PHASE:
            self._note_junction(stretch)
        return _Branch(stretch.points, last_pure=int(np.argmax(last.x[0])) if stretch.end == End.PURE else None)

    def _note_junction(self, stretch: Stretch) -> None:
        """From a new line of three phases, each of the other two pairs has a branch."""
        junction = stretch.three_phases()
        place = [junction.T, junction.p]
        if any(np.allclose(place, [known.T, known.p], rtol=_SAME_JUNCTION, atol=0) for known in self.junctions):
            return
        (T,), (rho,), (x,) = junction.T, junction.rho, junction.x
        self.junctions.append(junction.phases(np.argsort(x[:, 0])))
        for kept, left_behind in ((0, 1), (1, 0)):
            point = self.curve.onto_curve(self._tie_line(T, rho[[kept, 2]], x[[kept, 2]]))
            self.pending.append((point, Phase(rho[left_behind], x[left_behind])))

    # The results

    def _azeotropes(self, branch: _Branch) -> list[Equilibrium]:
        found = []
        gaps = (np.array([point.unknowns for point in branch.points]) @ _AZEOTROPIC).tolist()
        for (start, before), (end, after) in itertools.pairwise(zip(branch.points, gaps, strict=True)):
            if before * after < 0:
                guess = start.moved(before / (before - after) * (end.unknowns - start.unknowns))
                if (point := guess.solved([self.curve.fixed, on_plane(_AZEOTROPIC, np.zeros(5))])) is None:
                    raise lost_at(guess)
                found.append(point)
        return found

    def _phases(self, branch: _Branch) -> PhaseSet:
        parts = [by_packing(branch.points)]
        if branch.first_pure is not None:
            parts.insert(0, self.boiling.states([branch.first_pure]))
        if branch.last_pure is not None:
            parts.append(self.boiling.states([branch.last_pure]))
        whole = PhaseSet.joined(parts)
        return dataclasses.replace(whole, **{"T" if self.is_isothermal else "p": np.full(whole.T.size, self.value)})
