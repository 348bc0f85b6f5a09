"""Builtins for an equation of state at one temperature. Where one declines, the general path words the reason."""

from eosframe.engine.runtime.builtin import Builtin, Slots, Template, declines
from eosframe.engine.runtime.native import routines_are_compiled
from eosframe.errors import MissingData
from eosframe.model.base import Model
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.ideal_table import usual_table
from eosframe.phase.scalars import source_of
from eosframe.solvers.virial.one_temperature import Series, coefficient_of, find_joule_thomson, find_series
from eosframe.solvers.virial.series import Quantum
from eosframe.state.inputs import SUM_TOLERANCE, Errors
from eosframe.state.single import one_in_si
from eosframe.units.system import Value


def one_temperature(model: Model, T: Value, quantum: Quantum | None, errors: Errors) -> float | None:
    """In K, if a builtin may try the call."""
    if isinstance(model, EquationOfState) and quantum is None and errors in ("raise", "nan"):
        return one_in_si(system_of(model), T, "K")
    return None


def series_in_si(eos: CompiledEos, order: int) -> Builtin:
    if not routines_are_compiled() or (coefficient := coefficient_of(eos, order)) is None:
        return declines
    slots = Slots(1, eos.components, len(Series._fields))
    call = find_series.bound(coefficient, slots.inputs, slots.x, slots.outputs, slots.check)
    return Template(slots, [call], SUM_TOLERANCE, returns=slots.outputs, lowest=0).bind(eos.formula)


def joule_thomson_in_si(eos: CompiledEos) -> Builtin:
    try:
        table = usual_table(eos)
    except MissingData:
        return declines
    if table is None or not routines_are_compiled() or (second := coefficient_of(eos, 2)) is None:
        return declines
    slots = Slots(1, eos.components, 1)
    call = find_joule_thomson.bound(second, source_of(eos, table), slots.inputs, slots.x, slots.outputs)
    return Template(slots, [call], SUM_TOLERANCE, lowest=0).bind(eos.formula)
