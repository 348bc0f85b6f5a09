"""The flash at any pair of conditions: which method serves it, in what ranges, and which of several answers counts."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask, Rows, compositions
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.ideal_table import NO_TABLE, IdealTable, ideal_table
from eosframe.solvers.equilibrium.flash.at_temperature import named
from eosframe.solvers.equilibrium.flash.coexisting import Found
from eosframe.solvers.equilibrium.flash.conditions import Kind
from eosframe.solvers.equilibrium.flash.line import Task
from eosframe.solvers.equilibrium.flash.scan import Lines, Roots
from eosframe.solvers.equilibrium.flash.search import Searches, search
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.saturation.stored import saturate
from eosframe.solvers.search import DENSE_RANGE, DILUTE_RANGE, Interval, Search, temperature_scale
from eosframe.status import Status

CALORIC = (Kind.ENERGY, Kind.ENTHALPY, Kind.ENTROPY)
#: Along the line on which the first is held, the second always rises. So these have one answer.
RISING = (
    *((held, sought) for held in (Kind.PRESSURE, Kind.DENSITY) for sought in CALORIC),
    (Kind.TEMPERATURE, Kind.DENSITY),
    (Kind.ENTROPY, Kind.ENTHALPY),
)

_START = 1.2  # times the temperature scale, where nearly every model has a state
_START_PRESSURE = 10  # times the lowest of the usual ones
_BEYOND_THE_RANGE = (1.001, 1.03, 1.1, 1.3, 2, math.inf)  # factors in T
_BEYOND_THE_INLET = 10  # an outlet is sought within this factor of its inlet's temperature, at least
_LOWEST_PRESSURE = 1e-100  # in Pa
_BEYOND_THE_USUAL = 1e4  # times the highest of the usual pressures

# The first samples of a line, in the logarithm of T or p. They thin out where a feed is most likely a gas.
_SPACING_IN_LN_T = 0.06
_SPACING_IN_LN_P = 0.35
_HOT = 4  # times the temperature scale
_THINNING = 1.5
_FEWEST_SAMPLES = 9
_STATES_AT_A_TIME = 4096
_SAME_ANSWER = 1e-6  # in ln T or ln p; answers this close are one, found twice
_SAME_PLACE = 1e-3  # the same for an answer that was seen but not solved
_MARGIN = 1e-7  # relative; an answer at the very end of a range is inside it


class Others(NamedTuple):
    """The answers that were not chosen, each of some state."""

    state: Rows
    T: Array
    p: Array
    is_between_liquids: Mask


NO_OTHERS = Others(np.empty(0, int), np.empty(0), np.empty(0), np.empty(0, bool))


class Answers(NamedTuple):
    phases: PhaseSet
    counts: Array  # of the phases, which tells more than TOO_MANY_PHASES; NaN where it is not known
    is_between_liquids: Mask = np.zeros(1, bool)  # where not a vapour has the given fraction, but the lighter liquid
    others: Others = NO_OTHERS


@dataclasses.dataclass(frozen=True, eq=False)
class AnyPair:
    """The flashes of many states at one pair of conditions.

    All arrays are flat and in SI, and NaN where an input was refused. A range of None is the default one.
    """

    eos: CompiledEos
    kinds: tuple[Kind, Kind]  # the held and the sought condition; see `Problem`
    held: Array
    sought: Array
    z: Array
    T_range: Interval | None = None
    p_range: Interval | None = None
    T_inlet: Array | None = None

    @property
    def has_one_answer(self) -> bool:
        return self.kinds in RISING

    @np.errstate(all="ignore")
    def solve(self, phases: int) -> Answers:
        """Flash each state, with room for so many phases. NO_ROOT means that the ranges hold no answer."""
        rows = np.arange(self.held.size)
        if self.has_one_answer:
            return self._only_answers(phases)

        unsolved = PhaseSet.unsolved(rows.size, max(phases, 2), self.eos.components, Status.UNDEFINED)
        answers = Answers(unsolved, np.full(rows.size, np.nan), np.zeros(rows.size, bool))
        is_left = np.isfinite(self.held + self.sought)
        if self.kinds[1] == Kind.VAPOR_FRACTION:
            is_pure = is_left & (np.count_nonzero(self.z, axis=1) == 1)
            self._boil(rows[is_pure], answers)
            is_left &= ~is_pure
        unsolved.status[is_left] = Status.NO_ROOT
        others = [NO_OTHERS]
        for keeps_to_range, grid in self._grids():
            left = rows[is_left & (unsolved.status == Status.NO_ROOT.value)]
            left = left[np.argsort(self.held[left], kind="stable")]  # so that states of one line stay together
            for start in range(0, left.size, _STATES_AT_A_TIME):
                part = left[start : start + _STATES_AT_A_TIME]
                targets = self.sought[part] / self._unit(self.kinds[1])
                roots = self._lines(part, keeps_to_range).roots(targets, grid, phases)
                others.append(self._choose(part, roots, answers))
        return answers._replace(others=Others(*map(np.concatenate, zip(*others, strict=True))))

    @np.errstate(all="ignore")
    def reach(self, state: int) -> Interval:
        """The lowest and the highest value of the sought property that one state's line has; NaN if it has no state."""
        if self.has_one_answer:
            ends = np.array([self._lowest_sought, math.inf])
            values = self._searched(np.array([state, state]), ends, self.temperatures, 1).value
        else:
            lines = ((self._lines(np.array([state]), keeps_to_range), grid) for keeps_to_range, grid in self._grids())
            values = np.concatenate([line.sampled(grid).value for line, grid in lines])
        values = values[np.isfinite(values)] * self._unit(self.kinds[1])
        return (float(values.min()), float(values.max())) if values.size else (math.nan, math.nan)

    # Ranges

    @functools.cached_property
    def _typical_feed(self) -> Array:
        usable = self.z[np.isfinite(self.z[:, 0])]
        return usable.mean(axis=0, keepdims=True) if len(usable) else np.eye(self.eos.components)[:1]

    @functools.cached_property
    def _scales(self) -> Interval:
        """The lowest and the highest temperature scale among the feeds, lest one's range depend on the others."""
        usable = self.z[np.isfinite(self.z[:, 0])]
        extremes = np.unique(usable[usable.argmax(axis=0)], axis=0) if len(usable) > 1 else usable[:0]
        scales = [temperature_scale(self.eos, x) for x in (*(row[None] for row in extremes), self._typical_feed)]
        return min(scales), max(scales)

    @functools.cached_property
    def temperatures(self) -> Search:
        """The whole range of temperatures that is searched."""
        coldest, hottest = self._scales
        default = DILUTE_RANGE[0] * coldest, DILUTE_RANGE[1] * hottest
        widest = Search.within(self.eos, self._typical_feed, self.T_range or default, DILUTE_RANGE)
        if self.T_inlet is None or not np.isfinite(self.T_inlet).any():
            return widest
        low, high = np.nanmin(self.T_inlet) / _BEYOND_THE_INLET, np.nanmax(self.T_inlet) * _BEYOND_THE_INLET
        return widest.between(min(widest.T_low, low), max(widest.T_high, high))

    @functools.cached_property
    def _usual_pressures(self) -> Interval:
        return self.temperatures.pressures(None)

    @functools.cached_property
    def pressures(self) -> Interval:
        """The whole range of pressures that is searched."""
        return self.p_range or (_LOWEST_PRESSURE, _BEYOND_THE_USUAL * self._usual_pressures[1])

    @property
    def attempts(self) -> list[Interval]:
        """The ranges of T to try in turn: the model's own, and then ever more beyond it, where a fit may misbehave."""
        whole = self.temperatures
        valid = whole if self.kinds[0] == Kind.TEMPERATURE else whole.valid_part(*whole.ends)
        wider = ((max(valid.T_low / f, whole.T_low), min(valid.T_high * f, whole.T_high)) for f in _BEYOND_THE_RANGE)
        return list(dict.fromkeys(wider))

    @property
    def start(self) -> tuple[float, float]:
        """The T and p of a search, if nothing better is known."""
        return _START * temperature_scale(self.eos, self._typical_feed), _START_PRESSURE * self._usual_pressures[0]

    def _grids(self) -> list[tuple[bool, Array]]:
        """The usual part of a line, which keeps to the model's range; and then the whole, if that had no answer."""
        if self.kinds[0] == Kind.TEMPERATURE:
            whole, dense = self.pressures, self._usual_pressures
            usual = self.p_range or (whole[0], dense[1])
        else:
            coldest, hottest = self._scales
            whole, dense = self.temperatures.ends, (DENSE_RANGE[0] * coldest, _HOT * hottest)
            valid = self.temperatures.valid_part(dense[0], DENSE_RANGE[1] * hottest)
            usual = self.T_range or (valid.T_low, valid.T_high)
        spacing = _SPACING_IN_LN_P if self.kinds[0] == Kind.TEMPERATURE else _SPACING_IN_LN_T
        first, second = (_grid(np.log(ends), np.log(dense), spacing) for ends in (usual, whole))
        return [(False, second)] if usual == whole else [(True, first), (False, second)]

    # The methods

    def _unit(self, kind: Kind) -> float:
        return self.eos.formula.gas_constant if kind in CALORIC else 1.0

    @property
    def _lowest_sought(self) -> float:
        return 0.0 if self.kinds[1] == Kind.DENSITY else -math.inf

    @functools.cached_property
    def _table(self) -> IdealTable:
        if not set(self.kinds) & set(CALORIC):
            return NO_TABLE
        if self.kinds[0] != Kind.TEMPERATURE:
            return ideal_table(self.eos, self.temperatures.T_low, self.temperatures.T_high)
        given = self.held[np.isfinite(self.held)]
        return ideal_table(self.eos, given.min(), given.max()) if given.size else NO_TABLE

    def _only_answers(self, phases: int) -> Answers:
        if self.kinds[0] in (Kind.DENSITY, Kind.ENTROPY) and (self.T_range or self.p_range):
            return self._answers_if_in_range(phases)
        whole, (first, *later) = self.temperatures, self.attempts
        found = self._searched(np.arange(self.held.size), self.sought, whole.between(*first), phases)
        answers = Answers(named(self.eos, found.T, found.p, found.split), found.counts)
        for ends in later:
            if (left := np.flatnonzero(answers.phases.status == Status.NO_ROOT.value)).size:
                found = self._searched(left, self.sought[left], whole.between(*ends), phases)
                answers.phases.fill(left, named(self.eos, found.T, found.p, found.split))
                answers.counts[left] = found.counts
        return answers

    def _answers_if_in_range(self, phases: int) -> Answers:
        """An isochore or an isentrope may cross a narrow range anywhere, so the range only judges the answer."""
        unbounded = dataclasses.replace(self, T_range=None, p_range=None)
        answers = unbounded.solve(phases)
        if (left := np.flatnonzero(answers.phases.status == Status.NO_ROOT.value)).size:  # it may reach further
            found = self._searched(left, self.sought[left], self.temperatures, phases)
            answers.phases.fill(left, named(self.eos, found.T, found.p, found.split))
            answers.counts[left] = found.counts
        for values, ends in ((answers.phases.T, self.T_range), (answers.phases.p, self.p_range)):
            low, high = ends or (0.0, math.inf)
            is_outside = (values < low * (1 - _MARGIN)) | (values > high * (1 + _MARGIN))
            answers.phases.status[is_outside & (answers.phases.status == Status.SOLVED.value)] = Status.OUT_OF_RANGE
        return answers

    def _searched(self, rows: Rows, sought: Array, temperatures: Search, phases: int) -> Found:
        held = self.held[rows] / self._unit(self.kinds[0])
        T_range = (held, held) if self.kinds[0] == Kind.TEMPERATURE else temperatures.ends
        p_range = (held, held) if self.kinds[0] == Kind.PRESSURE else self.pressures
        T, p = self.start
        start = np.clip(T if self.T_inlet is None else self.T_inlet[rows], *T_range), np.clip(p, *p_range)
        given = Searches(held, sought / self._unit(self.kinds[1]), *start, *T_range, *p_range)
        return search(self.eos, self._table, Task.ANSWER, self.kinds, given, compositions(self.z, rows), phases)

    def _boil(self, rows: Rows, answers: Answers) -> None:
        """Answer for pure feeds from their saturation, since a pure fluid has every vapour fraction at one T and p."""
        if not rows.size:
            return
        held, z, fractions = self.held[rows], compositions(self.z, rows), self.sought[rows]
        if self.kinds[0] == Kind.TEMPERATURE:
            found = saturate(self.eos, True, held, z)
            low, high = self.p_range or (0.0, math.inf)
            found.status[(found.p < low) | (found.p > high)] = Status.NO_ROOT
        else:
            found = saturate(self.eos, False, held, z, self.T_range)
        found = dataclasses.replace(found, amounts=np.stack([fractions, 1 - fractions], axis=1))
        answers.phases.fill(rows, found.with_room_for(answers.phases.rho.shape[1]))
        answers.counts[rows] = 2

    def _lines(self, rows: Rows, keeps_to_range: bool) -> Lines:
        return Lines(self.eos, self._table, self.kinds, self.held[rows], compositions(self.z, rows), keeps_to_range)

    def _choose(self, rows: Rows, parts: list[Roots], answers: Answers) -> Others:
        """Put each state's best root in `answers`, and return its others.

        In order of weight, the best lies in the model's range, is solved, has a vapour, and is nearest to the gas.
        """
        found = PhaseSet.joined([part.phases for part in parts])
        state = rows[np.concatenate([part.state for part in parts])]
        counts = np.concatenate([part.counts for part in parts])
        among_liquids = np.concatenate([np.full(part.state.size, part.is_between_liquids) for part in parts])
        from_the_gas = np.log(found.p) if self.kinds[0] == Kind.TEMPERATURE else -np.log(found.T)
        is_outside, is_unsolved = found.is_outside_range(self.eos), found.status != Status.SOLVED.value

        order = np.lexsort((from_the_gas, among_liquids, is_unsolved, is_outside, state))
        order = order[found.status[order] != Status.NO_ROOT.value]
        _, firsts, own_first = np.unique(state[order], return_index=True, return_inverse=True)
        chosen = order[firsts]
        answers.phases.fill(state[chosen], found.states(chosen))
        answers.counts[state[chosen]], answers.is_between_liquids[state[chosen]] = counts[chosen], among_liquids[chosen]

        # An answer may be found twice, and one that was not solved lies only roughly where it was seen.
        is_new = np.ones(order.size, bool)
        for earlier in range(1, int(np.bincount(own_first).max(initial=0))):
            later, before = order[earlier:], order[:-earlier]
            near = np.where(is_unsolved[later], _SAME_PLACE, _SAME_ANSWER)
            is_same = (state[later] == state[before]) & (np.abs(from_the_gas[later] - from_the_gas[before]) < near)
            is_new[earlier:] &= ~is_same
        is_new[firsts] = False
        others = order[is_new & (is_outside[order] == is_outside[chosen][own_first])]
        return Others(state[others], found.T[others], found.p[others], among_liquids[others])


def _grid(ends: Array, dense: Array, spacing: float) -> Array:
    """All are logarithms. The points are evenly spaced over the `dense` part, and ever wider beyond it."""
    ends = ends + np.array([-_MARGIN, _MARGIN])
    beyond = np.cumsum(spacing * _THINNING ** np.arange(1, 20))
    even = np.linspace(dense[0], dense[1], 2 + int((dense[1] - dense[0]) / spacing))
    points = np.concatenate([dense[0] - beyond[::-1], even, dense[1] + beyond])
    inside = points[(ends[0] + spacing / 2 < points) & (points < ends[1] - spacing / 2)]
    if inside.size < _FEWEST_SAMPLES:
        return np.linspace(ends[0], ends[1], 2 * _FEWEST_SAMPLES)
    return np.concatenate([ends[:1], inside, ends[1:]])
