"""One state as plain floats. A `State` rests on this until it is asked for something that needs arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eosframe.arrays import PLAIN_NUMBERS
from eosframe.engine.runtime.builtin import Builtin, Slots, Template, declines
from eosframe.engine.runtime.native import routines_are_compiled
from eosframe.errors import MissingData
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.ideal_table import NO_TABLE, usual_table
from eosframe.phase.scalars import CALORIC, PLACES, Scalars, find_scalars, source_of
from eosframe.state.inputs import Errors, Inputs
from eosframe.units import quantities
from eosframe.units.system import UnitSystem


class Single:
    """All numbers are SI, and have been checked. `given` says which of "p" and "rho" the user gave."""

    __slots__ = ("T", "_scalars", "eos", "errors", "given", "p", "rho", "system", "x")

    def __init__(
        self,
        eos: CompiledEos,
        system: UnitSystem,
        T: float,
        rho: float,
        p: float,
        x: Sequence[float],
        given: str = "p",
        errors: Errors = "raise",
    ) -> None:
        self.eos, self.system, self.given, self.errors = eos, system, given, errors
        self.T, self.rho, self.p, self.x = T, rho, p, x
        self._scalars: Sequence[float] | None = None

    def scalar(self, name: str) -> float | None:
        """None if it is no single number, or if the general way must decide."""
        if name in ("T", "p", "rho"):
            return getattr(self, name)  # type: ignore[no-any-return]
        if (place := PLACES.get(name)) is None:
            return None
        scalars = self._scalars
        if scalars is None or scalars[place] != scalars[place]:  # NaN, perhaps because the ideal gas was not asked for
            find = self.eos.once("caloric scalars" if name in CALORIC else "scalars", _scalars_of, name in CALORIC)
            if (scalars := find(self.T, self.rho, self.p, self.x)) is None or scalars[place] != scalars[place]:
                return None
            self._scalars = scalars
        return scalars[place]

    def inputs(self) -> Inputs:
        given = {name: np.array([getattr(self, name)]) for name in ("T", self.given)}
        return Inputs(self.system, (), given, np.array([self.x]), self.errors)


def _scalars_of(eos: CompiledEos, is_caloric: bool) -> Builtin:
    try:
        table = usual_table(eos) if is_caloric else NO_TABLE
    except MissingData:
        return declines
    if table is None or not routines_are_compiled():
        return declines
    slots = Slots(3, eos.components, Scalars.number_count)
    call = find_scalars.bound(source_of(eos, table), *slots.each_input, slots.x, slots.outputs, slots.check)
    # The fractions sum to 1 already. To divide them by their sum again would change their last digits.
    return Template(slots, [call], sum_tolerance=None, returns=slots.outputs).bind(eos.formula)


def one_in_si(system: UnitSystem, value: Any, unit: str) -> float | None:
    """None unless the value is plainly one number in this kind of unit."""
    if type(value) not in PLAIN_NUMBERS:
        return None if system.units == "reduced" else quantities.one_in_si(value, unit)
    if system.units == "si" or not unit:
        return value  # type: ignore[no-any-return]
    return value * system.basis.size(unit) if system.units == "reduced" and system.basis else None
