"""The equilibrium states of one feed, as a chart needs them."""

from typing import NamedTuple, TypeAlias

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.errors import AmbiguityWarning, ExtrapolationWarning, InputError, collect_warnings
from eosframe.model.arguments import compiled_eos
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.solvers.equilibrium.api import whole_of
from eosframe.solvers.equilibrium.flash.api.flash import flash
from eosframe.solvers.equilibrium.flash.api.result import Flash, by_place, total
from eosframe.state.inputs import Inputs
from eosframe.state.state import si_of
from eosframe.units.system import Value

#: T, p, h and s of some states, molar and in SI. They are NaN where there is none.
States: TypeAlias = dict[str, Array]
UNITS = {"T": "K", "p": "Pa", "h": "J/mol", "s": "J/(mol K)", "vapor_fraction": ""}
NAMES = ("T", "p", "h", "s")


class Found(NamedTuple):
    states: States
    phase_count: Array


def states_of(result: Flash) -> States:
    given = whole_of(result).inputs.given
    h, s = total(result, "enthalpy"), total(result, "entropy")
    return {"T": given["T"] + 0 * h, "p": given["p"] + 0 * h, "h": h, "s": s}


def rows_of(states: States, rows: Mask | slice | list[int]) -> States:
    return {name: values[rows] for name, values in states.items()}


def chained(*parts: States) -> States:
    return {name: np.concatenate([[], *(part[name] for part in parts)]) for name in NAMES}


class Fluid:
    def __init__(self, model: EquationOfState, x: Value) -> None:
        self.model, self.eos, self.system = model, compiled_eos(model), system_of(model)
        inputs = Inputs.read(self.system, self.eos, x)
        if inputs.shape:
            raise InputError("a chart is of one composition; draw one chart for each")
        self.x = inputs.x
        self.is_pure = bool(np.count_nonzero(self.x) == 1)

    def at(self, *, keeps_to_range: bool = True, **conditions: Array) -> Found:
        """At two conditions, which broadcast. It gives no warnings, since most such states are never drawn."""
        given = {name: self.system.write(values, UNITS[name]) for name, values in conditions.items()}
        with collect_warnings(ExtrapolationWarning), collect_warnings(AmbiguityWarning):
            result = flash(self.model, z=self.x[0], errors="nan", **given)
            states = states_of(result)
        is_left_out = np.isnan(states["h"])
        for phase in map(si_of, by_place(result)) if keeps_to_range else ():
            is_left_out |= self.is_outside(phase.T, phase.rho, phase.p)
        states = {name: np.where(is_left_out, np.nan, values) for name, values in states.items()}
        return Found(states, np.where(is_left_out, 0, np.ravel(result.phase_count)))

    def is_outside(self, T: Array, rho: Array, p: Array) -> Mask:
        valid = self.eos.facts.valid_range(T, self.x)
        return np.zeros(T.size, bool) if valid is None else valid.outside(T=T, rho=rho, p=p)

    def bounds(self, name: str, T: float) -> tuple[float, float]:
        """The model's range of T or p."""
        valid = self.eos.facts.valid_range(np.array([T]), self.x)
        low, high = (valid.bounds if valid else {}).get(name, (0, np.inf))
        return float(np.ravel(low)[0]), float(np.ravel(high)[0])
