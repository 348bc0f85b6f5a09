"""Why a state has no value, and warnings for one that lies outside a range: in the user's units."""

import numpy as np

from eosframe.arrays import Array, has_nan
from eosframe.errors import (
    ConvergenceError,
    ExtrapolationWarning,
    InputError,
    NoSolutionError,
    warn,
)
from eosframe.phase.compiled import CompiledEos, CompiledModel
from eosframe.phase.ideal_gas import IdealGas
from eosframe.phase.limits import Range
from eosframe.state.inputs import INPUT_UNITS, Inputs, Reason
from eosframe.status import Status
from eosframe.units.system import UnitSystem

_RANGE_BLOCK = 2**15  # states; a range that moves with T or x needs several arrays of this length


def why_no_density(eos: CompiledEos, inputs: Inputs, index: int, status: float) -> Reason:
    match status:
        case Status.NO_ROOT:
            limit = inputs.system.show(_max_density(eos, inputs, index), "mol/m^3")
            return NoSolutionError, f"no density of {eos.name} below its limit of {limit} has this pressure"
        case Status.NOT_CONVERGED:
            return ConvergenceError, f"the solver did not converge; is the formula of {eos.name} smooth here?"
    return why_undefined(eos, inputs, index, np.nan)


def why_undefined(eos: CompiledEos, inputs: Inputs, index: int, rho: float) -> Reason:
    system = inputs.system
    if rho >= (limit := _max_density(eos, inputs, index)):
        return InputError, f"{eos.name} is defined only below a density of {system.show(limit, 'mol/m^3')}"
    message = f"the formula of {eos.name} is not finite here"
    T = inputs.T[[index]]
    valid = eos.facts.valid_range(T, inputs.composition(index))
    if valid and valid.outside(T=T, rho=np.array([rho]), p=T * np.nan)[0]:
        return InputError, f"{message}, outside its range ({describe_range(valid, system)}). {valid.note}".rstrip()
    return InputError, message + ("; if it is 0/0 at zero density, cancel that by hand" if rho == 0 else "")


def why_stability_is_unknown(name: str, system: UnitSystem, T: float, p: float) -> ConvergenceError:
    return ConvergenceError(
        f"at T = {system.show(T, 'K')}, p = {system.show(p, 'Pa')} the stability test did not converge; "
        f"is the formula of {name} smooth in density and composition?"
    )


def _max_density(eos: CompiledEos, inputs: Inputs, index: int) -> float:
    limit = eos.formula.max_density(inputs.T[[index]], inputs.composition(index))
    eos.check_max_density(limit)
    return float(limit[0])


def describe_range(valid: Range, system: UnitSystem) -> str:
    """Its bounds at the first state."""
    parts = []
    for name, bounds in valid.bounds.items():
        low, high = (float(np.ravel(bound)[0]) for bound in bounds)
        lowest, highest = system.show(low, INPUT_UNITS[name]), system.show(high, INPUT_UNITS[name])
        if low == -np.inf:
            parts.append(f"{name} up to {highest}")
        else:
            parts.append(f"{name} from {lowest}" + ("" if high == np.inf else f" to {highest}"))
    return ", ".join(parts)


def warn_outside_range(model: CompiledModel, inputs: Inputs, rho: Array, p: Array) -> bool:
    """Give one warning for all results that lie outside the model's range, if any. NaN marks those that failed."""
    T = inputs.T
    outside = np.zeros(T.size, bool)
    for start in range(0, T.size, _RANGE_BLOCK):
        block = slice(start, start + _RANGE_BLOCK)
        if (valid := model.facts.valid_range(T[block], inputs.compositions(block))) is None:
            return False
        is_solved = np.isfinite(rho[block]) & np.isfinite(p[block])
        outside[block] = valid.outside(T=T[block], rho=rho[block], p=p[block]) & is_solved
    if not outside.any():
        return False
    index, count = int(np.argmax(outside)), int(np.count_nonzero(outside))
    valid = model.facts.valid_range(T[[index]], inputs.composition(index))
    assert valid is not None
    which = f"{count} of {inputs.size} states lie" if inputs.size > 1 else "the state lies"
    warn(
        f"{which} outside the range of {model.name} ({describe_range(valid, inputs.system)}): "
        f"{'first at ' * (count > 1)}{inputs.describe(index)}. {valid.note}".rstrip(),
        ExtrapolationWarning,
    )
    return True


def warn_if_extrapolating(eos: CompiledEos, inputs: Inputs, rho: Array, p: Array) -> bool:
    """The same, after asking a kernel, which is much faster."""
    if not eos.has_range:
        return False
    if eos.in_range is not None and not has_nan(eos.formula.pressure(inputs.T, rho, inputs.x, eos.in_range)):
        return False
    return warn_outside_range(eos, inputs, rho, p)


def warn_outside_heat_capacity(ideal_gas: IdealGas, system: UnitSystem, T: Array, x: Array) -> None:
    if (part := ideal_gas.extrapolated(T, x)) is not None:
        low, high = (system.show(end, "K") for end in part.T_range)
        warn(
            f"the ideal-gas heat capacity ({part.source}) holds from {low} to {high} only; "
            "pass ideal_cp= for other temperatures",
            ExtrapolationWarning,
        )
