"""Flashes, as users ask for them."""

import dataclasses
from typing import Literal

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import EosframeWarning, InputError, NoSolutionError, warn
from eosframe.model.arguments import compiled_eos
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.phase.compiled import CompiledEos
from eosframe.solvers.api import range_text, read_T_range
from eosframe.solvers.equilibrium.api import Flash, require_positive, total, two_phases, whole_of
from eosframe.solvers.equilibrium.flash.at_enthalpy_or_entropy import CaloricFlash
from eosframe.solvers.equilibrium.flash.at_temperature import checked, flash_at_T, lacks_the_new_phase
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.search import DILUTE_RANGE, Search, temperature_scale
from eosframe.state.alignment import require_aligned
from eosframe.state.diagnosis import warn_outside_heat_capacity, why_no_density
from eosframe.state.inputs import INPUT_UNITS, Errors, Inputs, Reason
from eosframe.state.state import FlatState, State, flat_of
from eosframe.status import Status
from eosframe.units.system import Value

_START = 1.2  # times the temperature scale, where nearly every model has a state
_BEYOND_THE_INLET = 10  # a throttle's outlet is sought within this factor of its inlet's temperature, at least
_SAME_PRESSURE = 1e-12


def flash(
    eos: EquationOfState,
    *,
    p: Value,
    z: Value = None,
    T: Value = None,
    h: Value = None,
    s: Value = None,
    T_range: Value = None,
    errors: Errors = "raise",
) -> Flash:
    """The stable phases of a feed at p and one of T, h and s. Inputs broadcast, with z on the last axis.

    Parameters
    ----------
    eos
        An equation of state.
    p
        Absolute pressure.
    z
        The feed's mole fractions, which a mixture needs.
    T
        Temperature.
    h
        The molar enthalpy, as `State.enthalpy` counts it.
    s
        The molar entropy, as `State.entropy` counts it.
    T_range
        The lowest and highest temperature of the search, if h or s is given.
    errors
        "nan" gives NaN for an element that fails, instead of raising.

    Returns
    -------
    Flash
        One phase or two, which may both be liquids.

    Raises
    ------
    NoSolutionError
        If three phases are present, or no temperature in the range has this h or s.
    ConvergenceError
        If the split could not be found or verified.
    InputError
        If an input is impossible, or h or s is given for a model without heat capacities.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("peng-robinson", ["methane", "propane"])
    >>> drum = ef.flash(gas, T="250 K", p="20 bar", z=[0.5, 0.5])
    >>> print(f"{drum.vapor_fraction:.2f}")
    0.48
    """
    specified = {name: value for name, value in (("T", T), ("h", h), ("s", s)) if value is not None}
    if len(specified) != 1:
        raise InputError("a flash needs p and exactly one of T, h and s")
    ((name, value),) = specified.items()
    inside = compiled_eos(eos)
    if z is None and inside.components > 1:
        raise InputError(f"this mixture has {inside.components} components: give the feed's mole fractions as z")
    require_aligned(z, **specified, p=p)
    system = system_of(eos).following(value, p)
    given = {name: system.read(value, INPUT_UNITS[name], name), "p": system.read(p, "Pa", "p")}
    inputs = Inputs.read(system, inside, z, errors, **given)
    require_positive(inputs, "p")
    if name == "T":
        return _result(inside, inputs, flash_at_T(inside, inputs.T, _pressures(inputs), inputs.x))
    return _caloric(inside, inputs, "h" if name == "h" else "s", None, T_range)


def throttle(state: State | Flash, p: Value, *, errors: Errors = "raise") -> Flash:
    """Expand a state, or the result of a flash, to a lower pressure at constant enthalpy, as a valve does.

    Parameters
    ----------
    state
        The inlet. A State is taken as it is, with a warning if it is not stable: flash it first if it may split.
    p
        The absolute pressure at the outlet. It broadcasts with the inlet.
    errors
        "nan" gives NaN for an element that fails, instead of raising.

    Returns
    -------
    Flash
        The outlet. Its `vapor_fraction` and `two_phase` say whether anything condenses or boils.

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
    if isinstance(state, State):
        flat = flat_of(state)
        eos, inlet, h, p_inlet = flat.eos, flat.inputs, flat.values("enthalpy"), flat.si.p
    elif isinstance(state, Flash):
        eos, inlet, h = flat_of(state.liquid).eos, whole_of(state).inputs, total(state, "enthalpy")
        p_inlet = inlet.given["p"]
    else:
        raise InputError(f"throttle takes a State, as made by eos.state(...), or the result of a flash, not {state!r}")
    system = inlet.system.following(p)
    z = inlet.x[0] if len(inlet.x) == 1 else inlet.x.reshape(*inlet.shape, eos.components)
    inputs = Inputs.read(system, eos, z, errors, h=h.reshape(inlet.shape), p=system.read(p, "Pa", "p"))
    require_positive(inputs, "p")

    def by_outlet(values: Array) -> Array:
        return np.broadcast_to(values.reshape(inlet.shape), inputs.shape).ravel()

    highest = by_outlet(p_inlet)
    is_lower = ~(inputs.given["p"] > highest * (1 + _SAME_PRESSURE))
    refusal = "a throttle cannot raise the pressure above"
    inputs.require(is_lower, lambda index: (InputError, f"{refusal} {system.show(highest[index], 'Pa')}"))
    inputs.given["h"] = np.where(is_lower, inputs.given["h"], np.nan)
    if isinstance(state, State):
        _warn_if_unstable(flat_of(state))
    return _caloric(eos, inputs, "h", by_outlet(inlet.given["T"]), None)


def _warn_if_unstable(inlet: FlatState) -> None:
    for index in np.flatnonzero(inlet.would_split())[:1]:
        warn(
            f"the inlet at {inlet.inputs.describe(index)} is not stable, and would split or change phase. Its enthalpy "
            "is taken as that of one phase; for an inlet at equilibrium, throttle the result of ef.flash",
            EosframeWarning,
        )


def _pressures(inputs: Inputs) -> Array:
    p = inputs.usable("p")
    return np.where(p > 0, p, np.nan)


def _caloric(eos: CompiledEos, inputs: Inputs, name: Literal["h", "s"], start: Array | None, T_range: Value) -> Flash:
    ideal_gas = eos.facts.ideal_gas()  # without heat capacities, refuse at once
    usable = inputs.x[np.isfinite(inputs.x[:, 0])]
    typical = usable.mean(axis=0, keepdims=True) if len(usable) else np.eye(eos.components)[:1]
    search = Search.within(eos, typical, read_T_range(inputs.system, T_range), DILUTE_RANGE)
    if start is None:
        start = np.full(inputs.size, _START * temperature_scale(eos, typical))
    elif np.isfinite(start).any():
        low, high = np.nanmin(start) / _BEYOND_THE_INLET, np.nanmax(start) * _BEYOND_THE_INLET
        search = search.between(min(search.T_low, low), max(search.T_high, high))
    problem = CaloricFlash(eos, name, inputs.given[name], _pressures(inputs), inputs.x)
    found = problem.solve(start, search.T_low, search.T_high)
    result = _result(eos, inputs, found, search)
    warn_outside_heat_capacity(ideal_gas, inputs.system, found.T, inputs.x)
    return result


def _result(eos: CompiledEos, inputs: Inputs, found: PhaseSet, search: Search | None = None) -> Flash:
    found = checked(found, inputs.x)
    inputs.require(found.status == Status.SOLVED.value, lambda index: _why_none(eos, inputs, found, index, search))
    given = {name: values for name, values in inputs.given.items() if name in ("T", "p")}  # even where refused
    x = found.x if eos.components > 1 else np.ones((1, 2, 1))
    return Flash(*two_phases(eos, inputs, dataclasses.replace(found, x=x, **given)))


def _why_none(eos: CompiledEos, inputs: Inputs, found: PhaseSet, index: int, search: Search | None) -> Reason:
    status = found.status[index]
    if status == Status.TOO_MANY_PHASES:
        return (
            NoSolutionError,
            "a third phase is present: no split into two is stable, and eosframe computes at most two",
        )
    if status == Status.NO_ROOT and search is not None:
        return NoSolutionError, f"{eos.name} has no such state {range_text(search, inputs.system)}"
    state = found.T[[index]], found.p[[index]], inputs.composition(index)
    if status == Status.NOT_CONVERGED and eos.components > 1 and lacks_the_new_phase(eos, *state):
        return NoSolutionError, (
            f"the feed is not stable, but {eos.name} has no density for the phase that would form. "
            "Is a component far below its freezing point?"
        )
    return why_no_density(eos, dataclasses.replace(inputs, given={"T": found.T}), index, status)
