"""One flash of plain numbers, without arrays. It gives None where the general way must decide."""

import functools
from typing import Any

from eosframe.engine.runtime.builtin import Builtin, Slots, Template, declines
from eosframe.engine.runtime.native import routines_are_compiled
from eosframe.errors import MissingData
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.ideal_table import NO_TABLE, ideal_table, is_fixed
from eosframe.solvers.equilibrium.api import OfOneState
from eosframe.solvers.equilibrium.flash.any_pair import CALORIC
from eosframe.solvers.equilibrium.flash.api.request import KINDS, PAIRS, read_max_phases
from eosframe.solvers.equilibrium.flash.api.result import OF_THE_WHOLE, Flash, behind, make_flash
from eosframe.solvers.equilibrium.flash.direct import is_direct, new_direct, report_flash, search_start
from eosframe.solvers.equilibrium.phase_set import PointOfPhases
from eosframe.solvers.equilibrium.saturation.plain import NOT_PLAIN, plain_fluid
from eosframe.solvers.equilibrium.saturation.stored import is_worth_storing
from eosframe.solvers.equilibrium.watch import new_watch
from eosframe.state.inputs import INPUT_UNITS, SUM_TOLERANCE, Errors
from eosframe.state.single import one_in_si
from eosframe.units.system import UnitSystem, Value

_NAMES = ("T", "h", "s", "u", "rho", "vapor_fraction", "p")
#: From the places of the two that are given, to those of the held and the sought one.
_PLACES = {
    tuple(sorted(places)): places for places in ((_NAMES.index(held), _NAMES.index(sought)) for held, sought in PAIRS)
}


class _OneFlash(OfOneState, Flash):
    """It answers the common questions from its numbers, and makes the arrays of a Flash only for the others."""

    _max_phases: int

    @functools.cached_property
    def _general(self) -> Flash:
        return make_flash(self._eos, self._call(), self._point.phase_set(), self._max_phases)

    @functools.cached_property
    def _behind(self) -> Any:
        return behind(self._general)

    @property
    def vapor_fraction(self) -> Value:
        return self._numbers[self._start + 2]  # the amount of the first place

    @property
    def rho(self) -> Value:
        phases = map(self._point.phase, range(self._point.places))
        return self._system.write_one(1 / sum(amount / rho for amount, rho, *_ in phases if amount), "mol/m^3")

    @property
    def enthalpy(self) -> Value:
        return self._total("enthalpy")

    @property
    def entropy(self) -> Value:
        return self._total("entropy")

    @property
    def internal_energy(self) -> Value:
        return self._total("internal_energy")

    def _total(self, name: str) -> Value:
        total = 0.0
        for place in range(self._point.places):
            if amount := self._point.phase(place)[0]:
                if (value := self._single(place).scalar(name)) is None:
                    return getattr(self._general, name)
                total += amount * value
        return self._system.write_one(total, OF_THE_WHOLE[name])


def one_flash(
    eos: CompiledEos, system: UnitSystem, conditions: tuple[Any, ...], z: Any, max_phases: Any, errors: Errors
) -> Flash | None:
    """The `conditions` are those of _NAMES, with None for each that is not given."""
    given = [place for place, value in enumerate(conditions) if value is not None]
    if (places := _PLACES.get(tuple(given))) is None or type(max_phases) is not int:
        return None
    held, sought = conditions[places[0]], conditions[places[1]]
    if not (system.units == "si" and type(held) is float and type(sought) is float):
        system = system.following(*conditions)
        held, sought = (one_in_si(system, conditions[place], INPUT_UNITS[_NAMES[place]]) for place in places)
        if held is None or sought is None:
            return None
    key = places, max_phases, eos.components == 1 and is_worth_storing(eos, 0)
    if (numbers := eos.once(key, _builtin, *key)(held, sought, z)) is None:
        return None
    result = _OneFlash.of(eos, system, errors, numbers, 2)
    result.__dict__["_max_phases"] = max_phases
    return result


def _builtin(eos: CompiledEos, places: tuple[int, int], max_phases: int, is_stored: bool) -> Builtin:
    kinds, max_phases = (KINDS[_NAMES[places[0]]], KINDS[_NAMES[places[1]]]), read_max_phases(max_phases)
    if not (routines_are_compiled() and is_direct(eos, kinds)) or eos.in_range is None:
        return declines
    is_caloric, table = bool(set(kinds) & set(CALORIC)), NO_TABLE
    if is_caloric:
        try:
            if not is_fixed(eos.facts.ideal_gas()):
                return declines
        except MissingData:
            return declines
        start = search_start(eos, kinds)
        if not start.T_low < start.T_high:
            return declines
        table = ideal_table(eos, start.T_low, start.T_high)
    fluid = plain_fluid(eos) if is_stored else NOT_PLAIN
    direct = new_direct(eos, kinds, max_phases, fluid, new_watch(eos, is_caloric), table)
    slots = Slots(2, eos.components, PointOfPhases.size(max(max_phases, 2), eos.components))
    call = report_flash.bound(direct, slots.inputs, slots.x, slots.outputs, slots.check)
    return Template(slots, [call], SUM_TOLERANCE, slots.everything).bind((eos.formula, eos.composition))
