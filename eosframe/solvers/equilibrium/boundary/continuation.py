"""Follow a curve of coexisting phases, for as long as they are stable.

This is pseudo-arclength continuation. Each step goes along the tangent, and Newton's method then returns to the curve
on the plane across that step. One specification holds all the way: the feed for an envelope, and T or p for a binary
diagram. Whatever cannot be followed ends with CURVE_LOST, at the last point that was found.
"""

import dataclasses
import enum
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.phase.local_stability import cubic_form, signed_determinant, softest_mode
from eosframe.phase.stability import new_stability_test
from eosframe.solvers.equilibrium import system
from eosframe.solvers.equilibrium.boundary import steps
from eosframe.solvers.equilibrium.boundary.steps import DENSEST, DIFFERENCE, FIRST_SHARE, PURE, Course, Limits, Run
from eosframe.solvers.equilibrium.equations import LN_RHO, Equilibrium, Phase, Specification, constraints_of
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.specifications import at_pressure, at_temperature, holding, on_plane
from eosframe.solvers.equilibrium.watch import RANGES, new_watch
from eosframe.solvers.search import Interval, Search
from eosframe.status import Status, Unsolved

_MOST_POINTS = 5000  # a curve that needs more is lost
_POINTS_AT_A_TIME = 256  # in one call of the compiled steps

# Ends
_CRITICAL_MET = 1e-8  # the largest residual of a critical point's conditions
_CRITICAL_REACH = 0.1  # in the unknowns: how far that point may lie from its estimate
_ON_THE_LIMIT = 1e-9
_AT_JUNCTION = 2e-11  # the depth of a third phase, well within what still counts as stable
_HALVINGS = 36  # of the step in which a third phase appears
_JUNCTION_WIDTH = 1e-6  # in the unknowns; the halvings must narrow that step to this
_PROBE = 1e-4  # of the longest step: how far to look along a curve, to see where a third phase is less stable


class End(enum.Enum):
    LIMIT = enum.auto()
    CRITICAL = enum.auto()
    THIRD_PHASE = enum.auto()
    PURE = enum.auto()


class Stretch(NamedTuple):
    points: list[Equilibrium]
    end: End
    heading: Array
    third: Phase | None = None

    def three_phases(self) -> PhaseSet:
        """The last point's two phases, followed by the third phase at which the stretch ended."""
        assert self.third is not None
        two = self.points[-1].phase_set()
        rho, x = np.append(two.rho, self.third.rho), np.vstack([two.x[0], self.third.x])
        return dataclasses.replace(two, rho=rho[None], x=x[None], amounts=np.append(two.amounts, 0.0)[None])


@dataclasses.dataclass(frozen=True, eq=False)
class Continuation:
    """Follows the curve on which the specification `fixed` holds, within a search's T and within `p_range`."""

    search: Search
    fixed: Specification
    p_range: Interval
    keeps_to_validity: bool
    stops_at_pure: bool = False

    def follow(self, start: Equilibrium, heading: Array) -> Stretch:
        return self.prolong([start], heading)

    def prolong(self, points: list[Equilibrium], heading: Array) -> Stretch:
        """Follow the curve on from the last of `points`. It adds to that list, which outlasts a lost curve."""
        run = Run(heading.size)
        run.share, run.memory[-heading.size :] = FIRST_SHARE, heading
        while len(points) < _MOST_POINTS:
            following = self._run_on(points, run)
            heading = run.memory[-heading.size :].copy()
            if run.is_lost:
                break
            if run.is_near_critical:
                if self._is_critical_ahead(points[-1], heading):
                    return Stretch(points, End.CRITICAL, heading)
                run.may_approach = True
            elif (stretch := self._extend(points, following, heading)) is not None:
                return stretch
        raise lost_at(points[-1])

    def _run_on(self, points: list[Equilibrium], run: Run) -> Equilibrium:
        """Add the points at which nothing happens. Returns the one after them, if the run has one that is pending."""
        last, eos = points[-1], self.search.eos
        watch = new_watch(eos)
        watch.flags[RANGES] = self.keeps_to_validity and self.is_valid(last)
        is_watched = not self.keeps_to_validity or (watch.flags[RANGES] and eos.in_range is not None)
        most = _POINTS_AT_A_TIME if is_watched else 1  # or else each step is judged here
        limits = Limits(*self.search.ends, *self.p_range, watch, stops_at_pure=self.stops_at_pure, most_points=most)
        memory = np.empty((most + 1, last.memory.size))
        memory[0], run.count = last.memory, 1
        steps.run_on(self._course(last), new_stability_test(eos.components), limits, last.new_point().n, memory, run)
        *plain, following = map(last.with_memory, memory[1 : run.count + 1].copy())
        points.extend(plain)
        return following

    def _extend(self, points: list[Equilibrium], following: Equilibrium, heading: Array) -> Stretch | None:
        """Add the following point, if it counts. Returns the whole stretch if the curve ends here."""
        point = points[-1]
        if (limit := self.limit_passed(following)) is not None:
            following = self._at_limit(point, following, limit)
        if self.keeps_to_validity and self.is_valid(point) and not self.is_valid(following):
            return Stretch(points, End.LIMIT, heading)
        if third := following.more_stable_phase():
            if self._is_artefact(following, third):
                return Stretch(points, End.LIMIT, heading)
            last, third = self._last_stable(point, following)
            return Stretch([*points, last], End.THIRD_PHASE, heading, third)
        points.append(following)
        if limit is not None or following.packing.max() > max(DENSEST, point.packing.max()):
            return Stretch(points, End.LIMIT, heading)
        most = following.x.max(axis=0)  # of each component, in either phase
        if self.stops_at_pure and np.any((most < PURE) & (most < point.x.max(axis=0))):
            return Stretch(points, End.PURE, heading)
        return None

    # Steps

    def _course(self, point: Equilibrium) -> Course:
        return Course(point.system, system.solve.handle, constraints_of([self.fixed], point.unknowns.size))

    def tangent(self, point: Equilibrium, toward: Array) -> Array:
        """The curve's tangent at a point, on the side of `toward`, and scaled to the longest step."""
        steps.find_tangent(self._course(point), point.new_point(), heading := np.array(toward, float))
        return heading

    def any_tangent(self, point: Equilibrium) -> Array:
        null_vector = np.linalg.svd(np.vstack([point.jacobian, self.fixed(point).gradient])).Vh[-1]
        return self.tangent(point, null_vector)

    def step(self, point: Equilibrium, step: Array, normal: Array | None = None) -> Equilibrium | None:
        """The point of the curve beside point + step, unless it is so far off that it may be on another curve."""
        normal = np.ascontiguousarray(step if normal is None else normal)
        steps.take_step(self._course(point), np.ascontiguousarray(step), normal, found := point.new_point())
        return point.with_memory(found.memory) if found.is_solved else None

    def onto_curve(self, point: Equilibrium) -> Equilibrium:
        """The point of the curve beside one that is nearly on it."""
        found = point.solved([self.fixed, on_plane(_unit(self.any_tangent(point)), point.unknowns)])
        if found is None:
            raise lost_at(point)
        return found

    # Critical points

    def across_critical(self, point: Equilibrium, heading: Array) -> Equilibrium | None:
        """The point of equal amplitude on the other side of the critical point ahead, or None if there is none."""
        gradient = point.amplitude_gradient
        return self.step(point, -2 * point.amplitude / (gradient @ heading) * heading, gradient)

    def _is_critical_ahead(self, point: Equilibrium, heading: Array) -> bool:
        """Whether the curve goes on, stable, beyond a critical point. It may also come close to one, and turn away."""
        beyond = self.across_critical(point, heading)
        return beyond is not None and not beyond.more_stable_phase()

    def critical_point(self, point: Equilibrium, heading: Array) -> PhaseSet:
        """The one phase of the critical point just ahead, from its own two conditions."""
        from scipy.optimize import root

        composition = point.eos.composition
        to_zero_amplitude = -point.amplitude / (point.amplitude_gradient @ heading) * heading
        estimate = point.moved(to_zero_amplitude).unknowns[LN_RHO:]
        reference = np.sqrt(point.x[0]) * point.ln_ratios[0]  # it gives the softest mode a sign

        def one_phase(offsets: Array) -> Equilibrium:
            """SciPy's differences are relative, so its unknowns are about 1."""
            return point.at(np.append(np.zeros(point.z.size), estimate + offsets - 1))

        def conditions(offsets: Array) -> list[float]:
            trial = one_phase(offsets)
            state = composition, np.array([trial.T]), trial.rho[:1], trial.x[:1]
            mode = softest_mode(*state)
            third_derivative = cubic_form(*state, mode * np.sign(mode @ reference))
            return [signed_determinant(*state)[0], third_derivative[0], self.fixed(trial).residual]

        solution = root(conditions, np.ones(3), tol=1e-13)
        if not (np.abs(solution.fun).max() < _CRITICAL_MET and np.abs(solution.x - 1).max() < _CRITICAL_REACH):
            raise lost_at(point)
        return one_phase(solution.x).phase_set().phases([0])

    # Limits

    def is_valid(self, point: Equilibrium) -> bool:
        return self._is_in_range(point, point.rho, point.x)

    def _is_in_range(self, point: Equilibrium, rho: Array, x: Array) -> bool:
        return self.search.eos.covers(np.full(rho.size, point.T), rho, np.full(rho.size, point.p), x)

    def limit_passed(self, point: Equilibrium) -> Specification | None:
        """The end of a range that the point lies beyond, if any. Phases that share the feed each need a part."""
        for share in point.volume_fractions.tolist():
            if not 0 <= share <= 1:
                return holding(LN_RHO - 1, float(share > 1))
        ranges = (
            (point.p, self.p_range, at_pressure),
            (point.T, (self.search.T_low, self.search.T_high), at_temperature),
        )
        for value, (low, high), specification in ranges:
            if not low * (1 - _ON_THE_LIMIT) <= value <= high * (1 + _ON_THE_LIMIT):
                return specification(min(max(value, low), high))
        return None

    def _at_limit(self, inside: Equilibrium, outside: Equilibrium, limit: Specification) -> Equilibrium:
        before, after = limit(inside).residual, limit(outside).residual
        share = max(before / (before - after), DIFFERENCE)
        nearby = self.step(inside, share * (outside.unknowns - inside.unknowns))
        if (found := (nearby or outside).solved([self.fixed, limit])) is None:
            raise lost_at(inside)
        return found

    # Third phases

    def _is_artefact(self, point: Equilibrium, third: Phase) -> bool:
        """Whether a third phase lies where the model means nothing, so that the curve had better end."""
        rho, x = np.array([third.rho]), third.x[None]
        if third.rho / self.search.formula.max_density(np.array([point.T]), x)[0] > DENSEST:
            return True
        return self.is_valid(point) and not self._is_in_range(point, rho, x)

    def _last_stable(self, stable: Equilibrium, unstable: Equilibrium) -> tuple[Equilibrium, Phase]:
        """By bisection: the point at which a third phase appears, and that phase."""
        normal = _unit(unstable.unknowns - stable.unknowns)
        for _ in range(_HALVINGS):
            if (middle := self.step(stable, (unstable.unknowns - stable.unknowns) / 2, normal)) is None:
                break
            if middle.more_stable_phase(_AT_JUNCTION):
                unstable = middle
            else:
                stable = middle
        third = unstable.more_stable_phase(_AT_JUNCTION)
        if third is None or np.isnan(third.rho) or np.abs(unstable.unknowns - stable.unknowns).max() > _JUNCTION_WIDTH:
            raise lost_at(stable)
        return stable, third

    def away_from(self, third: Phase, point: Equilibrium) -> Array:
        """From a point of three phases, the way along this pair's curve in which the third becomes less stable."""
        heading = self.any_tangent(point)
        ahead, behind = (point.moved(sign * _PROBE * heading).tangent_plane_distance(third) for sign in (1, -1))
        return heading if ahead > behind else -heading


def lost_at(point: Equilibrium) -> Unsolved:
    return Unsolved(Status.CURVE_LOST, T=point.T, p=point.p)


def _unit(vector: Array) -> Array:
    return np.asarray(vector / np.linalg.norm(vector))
