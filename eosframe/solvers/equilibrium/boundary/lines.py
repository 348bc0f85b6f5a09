"""Every point at which a feed begins to split, along an isotherm or an isobar.

The two boundaries around the feed's `crossing` are solved directly, however narrow the region between them. All others
come from a `Scan` of the line. So each boundary is one of the stable phase, and nothing depends on the shape of
the envelope.
"""

import dataclasses
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import SAME_ROOT, Side, find_density
from eosframe.solvers.equilibrium.boundary.crossing import crossing_at_p, crossing_at_T, start_from
from eosframe.solvers.equilibrium.boundary.scan import LOWEST_PRESSURE, Samples, Scan
from eosframe.solvers.equilibrium.equations import Equilibrium, Specification
from eosframe.solvers.equilibrium.near_critical import NEAR, points_near_critical
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.specifications import at_pressure, at_temperature, given_feed
from eosframe.status import Status, Unsolved

_AZEOTROPE_WIDTH = 1e-11  # in ln p or ln T; a two-phase region this narrow has no width at all
_AZEOTROPE_JUMP = 1e-3  # in packing; a jump of more across that width is an azeotrope boiling
_SOFT = 1e-2  # a sample so close to a spinodal may lie beside a critical point
_SIMILAR_DENSITIES = 0.05  # in ln rho; so does a crossing whose phases differ by less
_SAME_PLACE = 1e-2  # along the line
_CRITICAL = 1e-8  # in amplitude
JUST_OUTSIDE = 1e-6  # along the line; the stability test places a boundary no further from the exact one


class Boundary(NamedTuple):
    """A point of a line at which the feed begins to split."""

    is_upper: bool  # whether the feed is stable above it, in the variable that changes along the line
    is_dew: bool
    at: float  # ln p or ln T
    point: Equilibrium  # of the feed and the incipient phase
    is_exact: bool
    is_verified: bool = False  # whether the feed is known to be stable at the exact point


@dataclasses.dataclass(frozen=True, eq=False)
class Line:
    """An isotherm along ln p, or an isobar along ln T."""

    eos: CompiledEos
    z: Array  # of shape (1, n)
    is_isotherm: bool
    fixed: float
    _crossings: dict[tuple[float, float], PhaseSet | None] = dataclasses.field(default_factory=dict, init=False)

    def boundaries(
        self, low: float, high: float, enough: float = math.inf, extends_down: bool = False
    ) -> list[Boundary]:
        """The boundaries between two values of the p or T that varies, from the gas on: by rising p or falling T.

        Once `enough` are seen, the rest may be left out. With `extends_down`, an isotherm is followed down to where
        the feed is a stable gas.
        """
        samples = self._scan.between(low, high, enough, extends_down)
        found = self._boundaries_between(samples)
        solved: list[Boundary] = []
        if crossing := self.crossing(low, high):
            lowest = LOWEST_PRESSURE if extends_down else low
            both = (self.solved_from(crossing, is_dew, lowest, high) for is_dew in (True, False))
            solved = [boundary for boundary in both if boundary]
        if len(solved) < 2:
            solved = self._beside_critical_point(samples, crossing, low, high) or solved
        found = _merged(found, solved)
        return found if self.is_isotherm else found[::-1]

    def crossing(self, low: float, high: float) -> PhaseSet | None:
        """Where the feed's own vapour and liquid have equal Gibbs energies.

        It is kept, since one bubble or dew point may ask for it four times.
        """
        if (span := (low, high)) not in self._crossings:
            if self.is_isotherm:
                self._crossings[span] = crossing_at_T(self.eos, self.z, self.fixed)
            else:
                self._crossings[span] = crossing_at_p(self.eos, self.z, self.fixed, span)
        return self._crossings[span]

    def solved_from(self, crossing: PhaseSet, is_dew: bool, low: float, high: float) -> Boundary | None:
        """The normal dew or bubble point, by Newton's method; or None in any doubt."""
        point = start_from(self.eos, crossing, is_dew).solved([self._specification, given_feed])
        if point is None or point.amplitude < NEAR or _is_dew(point) != is_dew:
            return None
        at, is_upper = self._position(point), is_dew != self.is_isotherm
        if not math.log(low) <= at <= math.log(high) or point.more_stable_phase():
            return None
        outside = self._scan.at(np.array([at + (JUST_OUTSIDE if is_upper else -JUST_OUTSIDE)]))
        if not np.any(outside.distance > 0):
            return None
        return Boundary(is_upper, is_dew, at, point, is_exact=True, is_verified=True)

    def overlooked_region(self, found: list[Boundary], low: float, high: float) -> float | None:
        """The p or T of the crossing, where the feed surely splits, if all boundaries `found` say that it does not."""
        if not (crossing := self.crossing(low, high)):
            return None
        place = float((crossing.p if self.is_isotherm else crossing.T)[0])
        at = math.log(place)
        if not low < place < high or any(abs(boundary.at - at) < JUST_OUTSIDE for boundary in found):
            return None
        if not found:
            return place if self._scan.at(np.array([at])).is_stable.any() else None
        nearest = min(found, key=lambda boundary: abs(boundary.at - at))
        return place if nearest.is_upper == (at > nearest.at) else None

    def is_plainly_first(self, at: float, low: float, high: float) -> bool:
        """Whether the gas is stable all the way to the dew point at this place, with no hint of another region."""
        end = math.exp(at + (-JUST_OUTSIDE if self.is_isotherm else JUST_OUTSIDE))
        low, high = (min(low, end / 2), end) if self.is_isotherm else (end, max(high, end))
        return self._scan.is_plainly_stable(low, high)

    def polish(self, boundary: Boundary) -> Equilibrium:
        """Solve the equations there. It ends with NOT_CONVERGED or CRITICAL, at the p or T that varies."""
        if boundary.is_verified:
            return boundary.point
        point = boundary.point if boundary.is_exact else boundary.point.solved([self._specification, given_feed])
        place = {"p" if self.is_isotherm else "T": math.exp(boundary.at)}
        if (
            point is None
            or abs(self._position(point) - boundary.at) > _SAME_PLACE
            or _is_dew(point) != boundary.is_dew
            or point.more_stable_phase()
        ):
            raise Unsolved(Status.NOT_CONVERGED, **place)
        if point.amplitude < _CRITICAL:
            raise Unsolved(Status.CRITICAL, **place)
        return point

    @property
    def _scan(self) -> Scan:
        return Scan(self.eos, self.z, self.is_isotherm, self.fixed)

    @property
    def _specification(self) -> Specification:
        return at_temperature(self.fixed) if self.is_isotherm else at_pressure(self.fixed)

    def _position(self, point: Equilibrium) -> float:
        return math.log(point.p if self.is_isotherm else point.T)

    def _temperature(self, at: float) -> float:
        return self.fixed if self.is_isotherm else float(np.exp(at))

    # From samples to boundaries

    def _boundaries_between(self, samples: Samples) -> list[Boundary]:
        is_stable = samples.is_stable
        changes = is_stable[:-1] != is_stable[1:]
        jumps = (np.diff(samples.at) < _AZEOTROPE_WIDTH) & (np.abs(np.diff(samples.packing)) > _AZEOTROPE_JUMP)
        found = []
        for below in np.flatnonzero(changes | (is_stable[:-1] & jumps)):
            above = below + 1
            if changes[below]:
                inside = samples.take(below if is_stable[above] else above)
                found.append(self._boundary(bool(is_stable[above]), inside, inside.trial_rho, inside.trial_x))
            else:  # an azeotrope boils as a pure fluid does
                found.append(self._boundary(False, samples.take(below), samples.rho[above], self.z[0]))
                found.append(self._boundary(True, samples.take(above), samples.rho[below], self.z[0]))
        return found

    def _boundary(self, is_upper: bool, feed: Samples, rho: Any, x: Array) -> Boundary:
        """The boundary at one sample, with an incipient phase of this density and composition."""
        at, z = float(feed.at), self.z[0]
        T = self._temperature(at)
        point = Equilibrium.of(self.eos, z, T, np.array([feed.rho, rho]), np.stack([z, x]))
        # So near a critical point, the stability test cannot even tell a bubble from a drop.
        is_near = point.amplitude < NEAR
        exact = points_near_critical(self.eos, z, T, float(feed.rho), self._specification) if is_near else []
        point = min(exact, key=lambda point: abs(self._position(point) - at), default=point)
        return Boundary(is_upper, _is_dew(point), at, point, is_exact=bool(exact))

    def _beside_critical_point(
        self, samples: Samples, crossing: PhaseSet | None, low: float, high: float
    ) -> list[Boundary]:
        """Both boundaries of a region so close to a critical point that the stability test may not resolve it."""
        if crossing and np.ptp(np.log(crossing.rho)) < _SIMILAR_DENSITIES:
            T, rho = float(crossing.T[0]), float(crossing.rho.mean())
        elif samples.size and samples.softness[softest := np.argmin(np.abs(samples.softness))] < _SOFT:
            T, rho = self._temperature(samples.at[softest]), samples.rho[softest]
        else:
            return []
        points = sorted(points_near_critical(self.eos, self.z[0], T, rho, self._specification), key=self._position)
        if len(points) != 2:
            return []
        if self._position(points[1]) - self._position(points[0]) < _AZEOTROPE_WIDTH:  # rounding would order them
            points.sort(key=lambda point: _is_dew(point) != self.is_isotherm)
        ends = zip((False, True), points, strict=True)
        found = [
            Boundary(is_upper, _is_dew(point), self._position(point), point, is_exact=True) for is_upper, point in ends
        ]
        return [end for end in found if math.log(low) <= end.at <= math.log(high) and not end.point.more_stable_phase()]


def are_liquids(point: Equilibrium, p: float) -> bool:
    """Whether even the thinner of two phases lies beyond the loop of its own isotherm."""
    thinner = int(point.packing.argmin())
    root = find_density(point.eos.formula, np.array([point.T]), np.array([p]), point.x[[thinner]], find_loops=True)
    is_other_root = abs(root.rho[0] / point.rho[thinner] - 1) > SAME_ROOT  # as at an azeotrope
    return bool(root.side[0] == Side.LIQUID and not is_other_root)


def _is_dew(point: Equilibrium) -> bool:
    feed, incipient = point.packing
    return bool(incipient > feed)


def _merged(sampled: list[Boundary], solved: list[Boundary]) -> list[Boundary]:
    """Both lists in rising order. A solved boundary takes the place of the same one as the samples saw it."""

    def is_solved(seen: Boundary) -> bool:
        if len(solved) == 2 and solved[0].point.amplitude < _SIMILAR_DENSITIES:  # the samples' verdicts are blurred
            ends = sorted(exact.at for exact in solved)
            return ends[0] - JUST_OUTSIDE < seen.at < ends[1] + JUST_OUTSIDE
        return any(seen.is_upper == exact.is_upper and abs(seen.at - exact.at) < JUST_OUTSIDE for exact in solved)

    found = sorted([*solved, *itertools.filterfalse(is_solved, sampled)], key=lambda boundary: boundary.at)
    for k in range(len(found) - 1):  # rounding must not turn a region of no width inside out
        if found[k].is_upper and not found[k + 1].is_upper and found[k + 1].at - found[k].at < _AZEOTROPE_WIDTH:
            found[k : k + 2] = found[k + 1], found[k]
    return found
