"""The hot calls for one state, without arrays. Each gives None where the general way must decide."""

import numbers
from collections.abc import Callable
from typing import Any

import pint

from eosframe.arrays import PLAIN_NUMBERS, Array
from eosframe.engine.program import Program
from eosframe.engine.runtime import builtin
from eosframe.engine.runtime.builtin import Builtin, Slots, Template
from eosframe.engine.runtime.native import routines_are_compiled
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import density_call
from eosframe.phase.formula import pressure_call
from eosframe.state.evaluation import read_phase
from eosframe.state.inputs import INPUT_UNITS, SUM_TOLERANCE, Errors
from eosframe.state.single import Single, one_in_si
from eosframe.state.state import State, single_state
from eosframe.units import quantities
from eosframe.units.constants import N_A
from eosframe.units.system import UnitSystem, Value


def is_single(T: Any) -> bool:
    return type(T) in PLAIN_NUMBERS or isinstance(T.magnitude if isinstance(T, pint.Quantity) else T, numbers.Real)


def pressure(
    program: Program, data: Array | None, system: UnitSystem, eos: Callable[[], CompiledEos]
) -> Callable[..., Value]:
    """`data` is as `CompiledEos.in_range`. This is cheap, since a loop over parameters comes here for each pressure."""
    if data is None:
        return builtin.declines

    def template() -> Template:
        slots = Slots(2, program.width, 1)
        return Template(
            slots, [pressure_call(program, slots, slots.inputs[1:], slots.outputs)], SUM_TOLERANCE, lowest=0
        )

    in_si = program.once("one pressure", template).bind(program, data)
    return in_si if system.units == "si" else _in_users_units(eos, system, in_si, "mol/m^3", "Pa")


def density(eos: CompiledEos, system: UnitSystem, phase: str | None) -> Callable[..., Value]:
    return _in_users_units(lambda: eos, system, _density_in_si(eos, phase, echoes=False), "Pa", "mol/m^3")


def _density_in_si(eos: CompiledEos, phase: str | None, echoes: bool) -> Builtin:
    """One that `echoes` returns T, p, the mole fractions and the density."""
    if eos.in_range is None or not routines_are_compiled():
        return builtin.declines
    slots = Slots(2, eos.components, 1)
    calls = [density_call(eos.formula, slots, read_phase(phase))]
    if eos.has_range:
        calls.append(pressure_call(eos.formula.program, slots, slots.outputs, slots.check))
    template = Template(slots, calls, SUM_TOLERANCE, slots.everything if echoes else None, lowest=0)
    return template.bind(eos.formula, eos.in_range)


def _pressure_in_si(eos: CompiledEos) -> Builtin:
    """It returns T, the density, the mole fractions and the pressure."""
    if eos.in_range is None:
        return builtin.declines
    slots, program = Slots(2, eos.components, 1), eos.formula.program
    calls = [pressure_call(program, slots, slots.inputs[1:], out) for out in (slots.outputs, slots.check)]
    return Template(slots, calls, SUM_TOLERANCE, slots.everything, lowest=0).bind(eos.formula, eos.in_range)


def state(
    eos: CompiledEos, system: UnitSystem, T: Any, p: Any, rho: Any, x: Any, phase: Any, errors: Errors
) -> State | None:
    """Exactly one of p and rho is None, and the phase goes only with p."""
    given, name = (p, "p") if rho is None else (rho, "rho")
    if not (system.units == "si" and type(T) is float and type(given) is float):
        system, T, given = (
            system.following(T, given),
            one_in_si(system, T, "K"),
            one_in_si(system, given, INPUT_UNITS[name]),
        )
    if T is None or errors not in ("raise", "nan"):
        return None
    if rho is not None:
        find = eos.once("state at rho", _pressure_in_si)
    elif phase is None:
        find = eos.once("state at p", _density_in_si, None, True)
    else:
        find = eos.once(("state at p", read_phase(phase)), _density_in_si, phase, True)
    if (found := find(T, given, x)) is None:
        return None
    rho, p = (found[-1], found[1]) if rho is None else (found[1], found[-1])
    return single_state(Single(eos, system, found[0], rho, p, found[2:-1], name, errors))


def _in_users_units(
    eos: Callable[[], CompiledEos], system: UnitSystem, in_si: Builtin, given: str, result: str
) -> Callable[..., Value]:
    if system.units == "si":
        return in_si
    if system.units == "reduced":
        assert system.basis is not None
        T_size, given_size, result_size = map(system.basis.size, ("K", given, result))

        def reduced(T: Any, value: Any, x: Any) -> float | None:
            if type(T) not in PLAIN_NUMBERS or type(value) not in PLAIN_NUMBERS:
                return None
            found = in_si(T * T_size, value * given_size, x)
            return None if found is None else found / result_size

        return reduced

    def with_units(T: Any, value: Any, x: Any) -> Value:
        kelvins, number = quantities.one_in_si(T, "K"), quantities.one_in_si(value, given)
        if number is None and kelvins is not None and given == "mol/m^3":
            number = _other_density(eos(), value)
        found = in_si(kelvins, number, x)
        return None if found is None else quantities.make(type(T), found, result)

    return with_units


def _other_density(eos: CompiledEos, rho: Any) -> float | None:
    """The molar density, from a number density or from a pure fluid's mass density."""
    if eos.components == 1 and (mass := quantities.one_in_si(rho, "kg/m^3")) is not None:
        return mass / float(eos.facts.molar_masses()[0])
    return None if (count := quantities.one_in_si(rho, "1/m^3")) is None else count / N_A
