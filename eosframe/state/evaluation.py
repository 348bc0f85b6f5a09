"""The calls of an equation of state on arrays: their arguments, their errors and their warnings."""

from typing import Any

import numpy as np

from eosframe.arrays import Array, has_nan
from eosframe.errors import InputError, NoSolutionError
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import Choice, find_density
from eosframe.phase.density_chart import find_stable_density
from eosframe.state import diagnosis
from eosframe.state.alignment import require_aligned
from eosframe.state.inputs import Errors, Inputs, Reason
from eosframe.status import Status
from eosframe.units.system import UnitSystem

_CHOICES = {None: Choice.STABLE, "liquid": Choice.LIQUID, "vapor": Choice.VAPOR, "vapour": Choice.VAPOR}


def read_phase(phase: str | None) -> Choice:
    if not isinstance(phase, str | None) or phase not in _CHOICES:
        raise InputError(f"phase must be 'liquid', 'vapor', or None for the stable one, not {phase!r}")
    return _CHOICES[phase]


def read_T_and_rho(eos: CompiledEos, system: UnitSystem, T: Any, rho: Any, x: Any, errors: Errors) -> Inputs:
    index = require_aligned(x, T=T, rho=rho)
    system = system.following(T, rho)
    density, is_by_mass = system.read_density(rho)
    inputs = Inputs.read(system, eos, x, errors, T=system.read(T, "K", "T"), rho=density)
    if is_by_mass:
        inputs.given["rho"] = inputs.given["rho"] / (inputs.x @ eos.facts.molar_masses())
    return inputs.labelled(index)


def read_T_and_p(eos: CompiledEos, system: UnitSystem, T: Any, p: Any, x: Any, errors: Errors) -> Inputs:
    index = require_aligned(x, T=T, p=p)
    system = system.following(T, p)
    return Inputs.read(system, eos, x, errors, T=system.read(T, "K", "T"), p=system.read(p, "Pa", "p")).labelled(index)


def pressure(eos: CompiledEos, inputs: Inputs) -> Array:
    T, rho = inputs.T, inputs.given["rho"]
    p = eos.formula.pressure(T, rho, inputs.x, eos.in_range)
    if eos.in_range is not None and not has_nan(p):
        return p
    if eos.in_range is not None and eos.has_range:  # NaN may mean no more than that a state is outside the range
        doubtful = np.isnan(p)
        p[doubtful] = eos.formula.pressure(T[doubtful], rho[doubtful], inputs.compositions(doubtful))
    inputs.require(~np.isnan(p), lambda index: diagnosis.why_undefined(eos, inputs, index, rho[index]))
    diagnosis.warn_outside_range(eos, inputs, rho, p)
    return p


def second_order(eos: CompiledEos, inputs: Inputs) -> Array:
    """See `Formula.second_order`."""
    T, rho = inputs.T, inputs.given["rho"]
    rows = eos.formula.second_order(T, rho, inputs.x, eos.in_range)
    if eos.in_range is None or has_nan(rows[0]):
        pressure(eos, inputs)  # for its errors and its warning
        rows[0] = eos.formula.second_order(T, rho, inputs.x)[0]
        failed = np.isnan(rows[0])
        inputs.require(~failed, lambda _: (InputError, f"the derivatives of {eos.name} are not finite"))
        rows[:, failed] = np.nan
    if not rho.all():
        is_empty = rho == 0
        eos.check_zero_density(T[is_empty], inputs.compositions(is_empty))
    return rows


def density(eos: CompiledEos, inputs: Inputs, phase: str | None) -> Array:
    choice, p = read_phase(phase), inputs.given["p"]
    # A liquid under tension is never stable, and a negative pressure is more often a gauge reading.
    allowed = p if phase == "liquid" or not (p < 0).any() else np.where(p < 0, np.nan, p)
    states = eos.formula, inputs.T, allowed, inputs.x
    roots = find_stable_density(*states) if choice == Choice.STABLE else find_density(*states, choice)

    def diagnose(index: int) -> Reason:
        if np.isnan(allowed[index]):
            return InputError, "p is absolute and cannot be negative; for a liquid under tension use phase='liquid'"
        if roots.status[index] == Status.WRONG_PHASE:
            return NoSolutionError, f"there is no {phase} here, not even a metastable one; leave out phase="
        return diagnosis.why_no_density(eos, inputs, index, roots.status[index])

    inputs.require(roots.status == Status.SOLVED.value, diagnose)
    diagnosis.warn_if_extrapolating(eos, inputs, roots.rho, p)
    return roots.rho
