"""Every state of an isotherm or an isobar at which a property has a given value, where it need not rise or fall.

The line is sampled by flashes at T and p. More samples go wherever something turns back so near to zero that it may
reach it unseen. Each change of sign is then a bracket for `search`. States that share a line share its first samples.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask, Rows, compositions
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import Side, find_density
from eosframe.phase.ideal_table import IdealTable
from eosframe.solvers.equilibrium.flash.at_temperature import named
from eosframe.solvers.equilibrium.flash.coexisting import MOST_PHASES, Found
from eosframe.solvers.equilibrium.flash.conditions import MET, Kind
from eosframe.solvers.equilibrium.flash.line import Task
from eosframe.solvers.equilibrium.flash.search import Searches, search
from eosframe.solvers.equilibrium.near_critical import points_near_critical
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.specifications import at_pressure, at_temperature

_POINTS_AT_A_TIME = 10
_LONE_FAILURES = 1  # among so many; a narrow region beside a critical point may cause one
_ROUNDS = 36  # of halving

# The widths at which halving ends, in ln T or ln p
_NARROW_TURN = 1e-10  # around a measure that turns back near zero
_NARROW_CHANGE = 1e-7  # around a change in the number of phases, while the new one is not in sight
_NARROW_KINK = 2e-3  # around any change of phases

_IN_SIGHT = 0.02  # a tangent-plane distance
_SAFETY = 3  # times the fall that the slopes nearby suggest
_NOISE = 3e-13  # relative; in a dilute gas the enthalpy changes by less
_ROUNDING = 1e-11  # in h/RT or s/R, of a liquid
_FARTHEST = 1.0  # a distance or a softness that is about to vanish is far below this
_NEARLY_CRITICAL = 1e-3  # in softness
_RESOLVED = 1e-9  # below this, either is rounding


class Samples(NamedTuple):
    """In order of their owner, which is a line or a state, and then along the line. See `Split` and `Coexisting`."""

    owner: Rows
    at: Array  # ln T or ln p
    value: Array
    phases: Array
    lighter: Array  # the amount of the least packed phase, if that is one of several liquids
    distance: Array
    softness: Array
    is_outside: Mask  # of the model's range
    is_blocked: Mask  # whether the flash has failed between it and the next

    def take(self, rows: Any) -> "Samples":
        return Samples(*(values[rows] for values in self))

    def merged(self, *others: "Samples") -> "Samples":
        both = Samples(*map(np.concatenate, zip(self, *others, strict=True)))
        return both.take(np.lexsort((both.at, both.owner)))

    @property
    def widths(self) -> Array:
        """From each to the next; NaN between two owners."""
        return np.where(np.diff(self.owner) == 0, np.diff(self.at), np.nan)


class Roots(NamedTuple):
    """Points at which lines meet their targets. One that was seen but not solved has the status NOT_CONVERGED."""

    state: Rows
    phases: PhaseSet
    counts: Array
    is_between_liquids: bool


@dataclasses.dataclass(frozen=True, eq=False)
class Lines:
    """Isotherms or isobars. On each, T or p is `held` at its own value, for its own feed."""

    eos: CompiledEos
    table: IdealTable
    kinds: tuple[Kind, Kind]
    held: Array
    z: Array
    keeps_to_range: bool

    def sampled(self, grid: Array) -> Samples:
        """Each line on this grid, and more finely where its phases change or a vapour fraction may hide."""
        samples = self._from_the_gas(grid if self.kinds[0] == Kind.TEMPERATURE else grid[::-1])
        return self._refined(samples, _may_hide_phases if self.kinds[1] == Kind.VAPOR_FRACTION else _has_a_kink)

    def roots(self, targets: Array, grid: Array, phases: int) -> list[Roots]:
        """Every point at which the sought property meets the target. There is one target for each line."""
        samples = self._sampled_once_each(grid)

        def excess(samples: Samples) -> Array:
            return self._excess(samples, targets[samples.owner])

        def of_lighter_liquid(samples: Samples) -> Array:
            return samples.lighter - targets[samples.owner]

        def turns(samples: Samples) -> Mask:
            return _intervals_beside(_turns(samples, excess(samples)) | _turns(samples, of_lighter_liquid(samples)))

        samples = self._refined(samples, turns)
        if self.kinds[1] == Kind.VAPOR_FRACTION:
            none = np.zeros(samples.at.size, bool)
            return [
                self._solved(Kind.VAPOR_FRACTION, samples, excess(samples), none, targets, phases),
                self._solved(Kind.LIGHTER_FRACTION, samples, of_lighter_liquid(samples), none, targets, phases),
                *self._beside_critical_points(samples, targets, phases),
            ]
        touches = _touches(samples, excess(samples))
        is_clear = touches | (np.abs(excess(samples)) > _NOISE * np.abs(self._excess(samples, None)))
        samples, touches = samples.take(is_clear), touches[is_clear]
        return [self._solved(self.kinds[1], samples, excess(samples), touches, targets, phases)]

    def _beside_critical_points(self, samples: Samples, targets: Array, phases: int) -> Iterator[Roots]:
        """The bubble and dew points that neither the flash at T and p nor Newton's method resolves."""
        is_alone = samples.phases == 1
        is_soft = is_alone & (samples.softness < _NEARLY_CRITICAL) & np.isin(targets[samples.owner], (0, 1))
        is_last = _ends_of_intervals(np.diff(is_alone) & np.isfinite(samples.widths))
        for k in np.flatnonzero(is_soft & is_last).tolist():
            owner, is_isotherm = samples.owner[k], self.kinds[0] == Kind.TEMPERATURE
            z, held, along = compositions(self.z, [owner]), float(self.held[owner]), math.exp(samples.at[k])
            T, p = (held, along) if is_isotherm else (along, held)
            rho = float(find_density(self.eos.formula, np.array([T]), np.array([p]), z).rho[0])
            fixed = at_temperature(T) if is_isotherm else at_pressure(p)
            for point in points_near_critical(self.eos, z[0], T, rho, fixed):
                found = point.by_packing().with_room_for(phases)
                if found.amounts[0, 0] == targets[owner] and not point.more_stable_phase():
                    yield Roots(np.array([owner]), found, counts=np.array([2.0]), is_between_liquids=False)

    def _from_the_gas(self, grid: Array) -> Samples:
        """Sample each line on the grid, which starts in the gas.

        A line ends where it leaves the model's range, if it keeps to that; or where the flash begins to fail.
        """
        lines, has_begun = np.arange(self.held.size), np.zeros(self.held.size, bool)
        parts = []
        for points in np.array_split(grid, math.ceil(grid.size / _POINTS_AT_A_TIME)):
            parts.append(part := self._flashed_at(np.repeat(lines, points.size), np.tile(points, lines.size)))
            is_outside = part.is_outside & self.keeps_to_range
            inside = np.bincount(part.owner[~is_outside], minlength=self.held.size)[lines]
            lines = lines[~has_begun[lines] | (inside >= points.size - _LONE_FAILURES)]
            has_begun[part.owner[~is_outside]] = True
        return parts[0].merged(*parts[1:])

    def _sampled_once_each(self, grid: Array) -> Samples:
        keys = np.column_stack([self.held, np.broadcast_to(self.z, (self.held.size, self.z.shape[1]))])
        distinct, line_of = np.unique(keys, axis=0, return_inverse=True)
        samples = dataclasses.replace(self, held=distinct[:, 0], z=distinct[:, 1:]).sampled(grid)
        starts = np.searchsorted(samples.owner, np.arange(len(distinct) + 1))
        counts = np.diff(starts)[line_of.ravel()]
        offsets = np.repeat(starts[line_of.ravel()] - (np.cumsum(counts) - counts), counts)
        owners = np.repeat(np.arange(self.held.size), counts)
        return samples.take(offsets + np.arange(offsets.size))._replace(owner=owners)

    def _search(self, task: Task, kind: Kind, owner: Rows, targets: Any, low: Array, high: Array, phases: int) -> Found:
        held, lowest, highest = self.held[owner], np.exp(low), np.exp(high)
        if self.kinds[0] == Kind.PRESSURE:
            given = Searches(
                held=held, sought=targets, T=lowest, p=held, T_low=lowest, T_high=highest, p_low=held, p_high=held
            )
        else:
            given = Searches(
                held=held, sought=targets, T=held, p=lowest, T_low=held, T_high=held, p_low=lowest, p_high=highest
            )
        return search(self.eos, self.table, task, (self.kinds[0], kind), given, compositions(self.z, owner), phases)

    def _flashed_at(self, owner: Rows, at: Array) -> Samples:
        """Samples at these values of ln T or ln p, without those at which the flash fails."""
        found = self._search(Task.SAMPLE, self.kinds[1], owner, 0.0, at, at, MOST_PHASES)
        split = found.split
        are_liquids = (found.counts > 1) & (split.side == Side.LIQUID.value) & (self.kinds[1] == Kind.VAPOR_FRACTION)
        lighter = np.where(are_liquids, split.amounts[:, 0], np.nan)
        phases = PhaseSet(found.T, found.p, split.rho, split.x, split.amounts, split.status)
        is_outside = phases.is_outside_range(self.eos)
        samples = Samples(
            owner=owner,
            at=at,
            value=found.value,
            phases=found.counts,
            lighter=lighter,
            distance=split.distance,
            softness=split.softness,
            is_outside=is_outside,
            is_blocked=np.zeros(at.size, bool),
        )
        return samples.take(np.isfinite(found.value))

    def _refined(self, samples: Samples, needs_more: Callable[[Samples], Mask]) -> Samples:
        """Halve the intervals that need it, until an owner has none."""
        done = []
        for _ in range(_ROUNDS):
            if samples.at.size < 2:
                break
            is_rough = needs_more(samples) & ~samples.is_blocked[:-1] & self._is_relevant(samples)
            if not (rough := np.flatnonzero(is_rough)).size:
                break
            middles = (samples.at[rough] + samples.at[rough + 1]) / 2
            new = self._flashed_at(samples.owner[rough], middles)
            samples.is_blocked[rough] = ~np.isin(middles, new.at)
            goes_on = np.isin(samples.owner, new.owner)
            done.append(samples.take(~goes_on))
            samples = samples.take(goes_on).merged(new)
        return samples.merged(*done)

    def _is_relevant(self, samples: Samples) -> Mask:
        """Whether each interval counts. If the lines keep to the model's range, one with both ends outside does not."""
        return ~(samples.is_outside[:-1] & samples.is_outside[1:] & self.keeps_to_range)

    def _excess(self, samples: Samples, targets: Array | None) -> Array:
        """As `conditions.excess_of`. Without targets, it is the size of the terms that cancel in it."""
        if self.kinds[1] == Kind.DENSITY:
            return np.ones(samples.at.size) if targets is None else np.log(samples.value / targets)
        scale = self.held[samples.owner] if self.kinds[1] == Kind.ENTHALPY else 1.0
        return 1 + np.abs(samples.value / scale) if targets is None else (samples.value - targets) / scale

    def _solved(self, kind: Kind, samples: Samples, excess: Array, touches: Mask, targets: Array, phases: int) -> Roots:
        changes = np.isfinite(samples.widths + np.diff(excess)) & (np.diff(excess > 0) != 0)
        changes &= self._is_relevant(samples)
        below = np.concatenate([np.flatnonzero(changes), np.flatnonzero(touches)])
        above = np.concatenate([np.flatnonzero(changes) + 1, np.flatnonzero(touches)])
        owner = samples.owner[below]
        low, high = samples.at[below], samples.at[above]
        found = self._search(Task.BRACKET, kind, owner, targets[owner], low, high, phases)
        return Roots(owner, named(self.eos, found.T, found.p, found.split), found.counts, kind == Kind.LIGHTER_FRACTION)


def _intervals_beside(chosen: Mask) -> Mask:
    """The intervals on both sides of these samples."""
    return np.asarray(chosen[:-1] | chosen[1:])


def _ends_of_intervals(chosen: Mask) -> Mask:
    """The samples at both ends of these intervals."""
    return np.asarray(np.append(chosen, False) | np.append(False, chosen))


def _minima(samples: Samples, measure: Array) -> Mask:
    """The samples that lie nearer to zero than their two neighbours, and on the same side."""
    size = np.abs(measure)
    is_alike = (measure[:-2] * measure[2:] > 0) & (measure[1:-1] * measure[2:] >= 0)
    is_minimum = np.zeros(size.size, bool)
    is_minimum[1:-1] = is_alike & (size[:-2] >= size[1:-1]) & (size[1:-1] < size[2:])
    is_minimum[1:-1] &= samples.owner[:-2] == samples.owner[2:]
    return is_minimum


@np.errstate(invalid="ignore")
def _turns(samples: Samples, measure: Array) -> Mask:
    """The minima beside which the measure may reach zero.

    One side of a minimum may be a jump. So the steeper side counts only where no interval lies beyond it.
    """
    widths = np.pad(samples.widths, 2, constant_values=np.nan)
    slopes = np.abs(np.pad(np.diff(measure), 2, constant_values=np.nan) / widths)
    far_left, left, right, far_right = (slopes[k : k + measure.size] for k in range(4))
    outer = np.maximum(np.where(np.isnan(far_left), left, far_left), np.where(np.isnan(far_right), right, far_right))
    width = np.maximum(widths[1:-2], widths[2:-1])
    may_reach_zero = np.abs(measure) < _SAFETY * width * np.maximum(outer, np.minimum(left, right))
    return np.asarray(_minima(samples, measure) & may_reach_zero & (width > _NARROW_TURN))


def _touches(samples: Samples, excess: Array) -> Mask:
    """Where the target is an extreme of the line, as a boiling liquid's enthalpy is on its isotherm."""
    is_narrow = np.append(samples.widths < math.sqrt(MET), False)
    touches = np.zeros(excess.size, bool)
    for owner in np.unique(samples.owner[(np.abs(excess) < MET) & is_narrow]):
        own = np.flatnonzero((samples.owner == owner) & is_narrow)
        nearest = own[np.abs(excess[own]).argmin()]
        around = excess[(samples.owner == owner) & (np.abs(samples.at - samples.at[nearest]) < _NARROW_KINK)]
        touches[nearest] = around.min() > -_ROUNDING or around.max() < _ROUNDING  # or else the line crosses it there
    return touches


def _has_a_kink(samples: Samples) -> Mask:
    """The wide intervals in which a phase appears, or the vapour turns into a liquid. A property may turn there."""
    changes = (np.diff(samples.phases) != 0) | np.diff(np.isnan(samples.lighter))
    return np.asarray(changes & (samples.widths > _NARROW_KINK))


def _may_hide_phases(samples: Samples) -> Mask:
    """The intervals in which the vapour fraction may do more than their ends show."""
    is_alike = np.zeros(samples.at.size, bool)
    is_alike[1:-1] = (samples.phases[:-2] == samples.phases[1:-1]) & (samples.phases[1:-1] == samples.phases[2:])
    turns = np.zeros(samples.at.size, bool)
    for measure in (samples.distance, np.where(samples.phases == 1, samples.softness, np.inf)):
        turns |= _turns(samples, np.minimum(measure, _FARTHEST)) & is_alike & (measure > _RESOLVED)
    # Close to a boundary the next phase is seen, which tells whether it is the vapour that forms.
    change = np.diff(samples.phases)
    distance = np.where(change > 0, samples.distance[:-1], samples.distance[1:])
    is_vague = (change != 0) & (distance > _IN_SIGHT) & (samples.widths > _NARROW_CHANGE)
    return np.asarray(_intervals_beside(turns) | is_vague | _has_a_kink(samples))
