"""A stream through a valve, a compressor or a turbine. Each takes the result of another."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.errors import EosframeWarning, InputError, collect_warnings, warn
from eosframe.phase.compiled import CompiledEos
from eosframe.solvers.equilibrium.api import require_positive, whole_of
from eosframe.solvers.equilibrium.flash.api.request import Request, read_max_phases
from eosframe.solvers.equilibrium.flash.api.result import Flash, max_phases_of, total
from eosframe.solvers.equilibrium.flash.coexisting import MOST_PHASES
from eosframe.state.alignment import require_aligned
from eosframe.state.inputs import Errors, Inputs, read_errors
from eosframe.state.state import FlatState, State, flat_of
from eosframe.units.system import Value

_SAME_PRESSURE = 1e-12


def throttle(state: State | Flash, p: Value, *, max_phases: int | None = None, errors: Errors = "raise") -> Flash:
    """Expand a state, or the result of a flash, to a lower pressure at constant enthalpy, as a valve does.

    Parameters
    ----------
    state
        The inlet. A State is taken as it is, with a warning if it is not stable: flash it first if it may split.
    p
        The absolute pressure at the outlet. It broadcasts with the inlet.
    max_phases
        How many phases the outlet may have. By default it is as for the inlet's flash, or 2 for a State.
    errors
        "nan" gives NaN for an element that fails, instead of raising.

    Returns
    -------
    Flash
        The outlet. Its `vapor_fraction` and `phase_count` say whether anything condenses or boils.

    Raises
    ------
    InputError
        If p is above the inlet's pressure, or the model has no heat capacities.
    NoSolutionError, ConvergenceError
        As in `flash`.

    Examples
    --------
    >>> import eosframe as ef
    >>> inlet = ef.eos("peng-robinson", "methane").state("300 K", p="100 bar")
    >>> print(f"{ef.throttle(inlet, '10 bar').T:.0f~P}")
    256 K
    """
    passage = _Passage.of("throttle", state, p, 1.0, max_phases, errors)
    return passage.outlet(0 * passage.of_inlet("enthalpy"))


def compress(
    state: State | Flash, p: Value, *, efficiency: Value = 1.0, max_phases: int | None = None, errors: Errors = "raise"
) -> Flash:
    """Raise the pressure of a stream adiabatically, as a compressor or a pump does.

    Parameters
    ----------
    state, p, max_phases, errors
        As in `throttle`.
    efficiency
        The isentropic efficiency, above 0 and at most 1: the work at constant entropy over the real work.

    Returns
    -------
    Flash
        The outlet. Its `work` and `specific_work` are positive.

    Raises
    ------
    InputError
        If p is below the inlet's pressure, the efficiency is impossible, or the model has no heat capacities.
    NoSolutionError, ConvergenceError
        As in `flash`.

    Examples
    --------
    >>> import eosframe as ef
    >>> inlet = ef.eos("peng-robinson", "methane").state("300 K", p="40 bar")
    >>> outlet = ef.compress(inlet, "120 bar", efficiency=0.8)
    >>> print(f"{outlet.T:.0f~P}, {outlet.specific_work.to('kJ/kg'):.0f~P}")
    406 K, 227 kJ/kg
    """
    passage = _Passage.of("compress", state, p, efficiency, max_phases, errors)
    return passage.outlet(passage.isentropic_work() / passage.efficiency)


def expand(
    state: State | Flash, p: Value, *, efficiency: Value = 1.0, max_phases: int | None = None, errors: Errors = "raise"
) -> Flash:
    """Lower the pressure of a stream adiabatically while it does work, as in a turbine.

    Parameters
    ----------
    state, p, max_phases, errors
        As in `throttle`.
    efficiency
        The isentropic efficiency, above 0 and at most 1: the real work over the work at constant entropy.

    Returns
    -------
    Flash
        The outlet. Its `work` and `specific_work` are negative, since the stream loses enthalpy.

    Raises
    ------
    InputError
        If p is above the inlet's pressure, the efficiency is impossible, or the model has no heat capacities.
    NoSolutionError, ConvergenceError
        As in `flash`.

    Examples
    --------
    >>> import eosframe as ef
    >>> steam = ef.eos("reference", "water").state("500 degC", p="80 bar")
    >>> print(f"{ef.expand(steam, '0.1 bar', efficiency=0.85).vapor_fraction:.3f}")
    0.890
    """
    passage = _Passage.of("expand", state, p, efficiency, max_phases, errors)
    return passage.outlet(passage.isentropic_work() * passage.efficiency)


class _Passage(NamedTuple):
    """From an inlet to the outlets. The `inputs` have their pressures, which are NaN where they were refused."""

    eos: CompiledEos
    inlet: State | Flash
    inputs: Inputs
    p: Array
    efficiency: Array
    max_phases: int

    @classmethod
    def of(cls, machine: str, inlet: Any, p: Value, efficiency: Value, max_phases: Any, errors: Errors) -> "_Passage":
        if isinstance(inlet, State):
            eos, before, inherited = flat_of(inlet).eos, flat_of(inlet).inputs, 2
        elif isinstance(inlet, Flash):
            eos, before, inherited = flat_of(inlet.liquid).eos, whole_of(inlet).inputs, max_phases_of(inlet)
        else:
            raise InputError(
                f"{machine} takes a State, as made by eos.state(...), or the result of a flash, not {inlet!r}"
            )
        system = before.system.following(p)
        index = require_aligned(None, inlet=_as_series(before), p=p, efficiency=efficiency)
        z = before.x[0] if len(before.x) == 1 else before.x.reshape(*before.shape, eos.components)
        p_inlet = flat_of(inlet).si.p if isinstance(inlet, State) else before.given["p"]
        given = {"inlet": p_inlet.reshape(before.shape), "p": system.read(p, "Pa", "p")}
        inputs = Inputs.read(system, eos, z, "nan", **given, efficiency=system.read(efficiency, "", "efficiency"))
        p_inlet, efficiency = inputs.given.pop("inlet"), inputs.given.pop("efficiency")
        inputs = dataclasses.replace(inputs.labelled(index), errors=read_errors(errors))

        is_there = np.broadcast_to(_is_there(inlet).reshape(before.shape), inputs.shape).ravel()
        absent = "the inlet is NaN: it has failed, or it is a phase that is absent. errors='nan' passes over it"
        inputs.require(is_there, lambda _: (InputError, absent))
        require_positive(inputs, "p")
        is_efficient = (efficiency > 0) & (efficiency <= 1)
        rule = "efficiency must be above 0 and at most 1, not {:.7g}; 80 % is 0.8"
        inputs.require(is_efficient, lambda row: (InputError, rule.format(efficiency[row])))
        rise = inputs.given["p"] - p_inlet
        is_right_way = ~((-rise if machine == "compress" else rise) > _SAME_PRESSURE * p_inlet)
        refusal = {
            "throttle": "a throttle cannot raise the pressure above {}",
            "expand": "expand cannot raise the pressure above {}; use ef.compress",
            "compress": "compress cannot lower the pressure below {}; use ef.expand or ef.throttle",
        }[machine]
        inputs.require(is_right_way, lambda row: (InputError, refusal.format(system.show(p_inlet[row], "Pa"))))
        if isinstance(inlet, State):
            _warn_if_unstable(flat_of(inlet), machine)
        p = np.where(is_there & is_efficient & is_right_way, inputs.given["p"], np.nan)
        return cls(eos, inlet, inputs, p, efficiency, read_max_phases(inherited if max_phases is None else max_phases))

    def of_inlet(self, name: str) -> Array:
        """One of its properties for each outlet, or NaN where that was refused."""
        inlet = self.inlet
        if isinstance(inlet, State):
            values = flat_of(inlet).values(name)
        else:
            values = whole_of(inlet).inputs.given["T"] if name == "T" else total(inlet, name)
        return np.asarray(np.broadcast_to(values.reshape(inlet.shape), self.inputs.shape).ravel() + 0 * self.p)

    def isentropic_work(self) -> Array:
        """That state is no result, so it may have any number of phases, and does not warn."""
        enthalpy, entropy = self.of_inlet("enthalpy"), self.of_inlet("entropy")
        with collect_warnings():
            return total(self._request("s", entropy, MOST_PHASES).result(), "enthalpy") - enthalpy

    def outlet(self, work: Array) -> Flash:
        return self._request("h", self.of_inlet("enthalpy") + work, self.max_phases).result(work + 0.0)

    def _request(self, name: str, values: Array, max_phases: int) -> Request:
        inputs = dataclasses.replace(self.inputs, given={name: values, "p": self.inputs.given["p"]})
        return Request(self.eos, inputs, max_phases, T_inlet=self.of_inlet("T"))


def _is_there(inlet: State | Flash) -> Mask:
    if isinstance(inlet, State):
        return np.isfinite(flat_of(inlet).si.rho + flat_of(inlet).si.p)
    return np.isfinite(whole_of(inlet).amounts[:, 0])


def _as_series(inlet: Inputs) -> Any:
    """Something that has the inlet's index, so that an outlet's pressures in another order are refused."""
    return None if inlet.row_labels is None else inlet.row_labels.to_series()


def _warn_if_unstable(inlet: FlatState, machine: str) -> None:
    for index in np.flatnonzero(inlet.would_split())[:1]:
        warn(
            f"the inlet at {inlet.inputs.describe(index)} is not stable, and would split or change phase. Its enthalpy "
            f"is taken as that of one phase; for an inlet at equilibrium, {machine} the result of ef.flash",
            EosframeWarning,
        )
