"""Virial coefficients, as users ask for them: Z = 1 + B2 rho + B3 rho^2 + ..."""

import dataclasses
from typing import Any

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.engine.runtime.builtin import Builtin, Slots, Template, declines
from eosframe.engine.runtime.native import routines_are_compiled
from eosframe.errors import AmbiguityWarning, ExtrapolationWarning, InputError, MissingData, UnitError, warn
from eosframe.model.arguments import compiled_potential, require_model
from eosframe.model.base import Model, compiled
from eosframe.model.configuration import check_same_world
from eosframe.model.core import configuration_of, system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.model.potential import PairPotential, pairs_of
from eosframe.model.spherical import SphericalPotential
from eosframe.pair.compiled import CompiledPotential
from eosframe.phase.compiled import CompiledEos, CompiledModel
from eosframe.phase.ideal_table import usual_table
from eosframe.phase.scalars import source_of
from eosframe.solvers.virial import coefficients, of_equation
from eosframe.solvers.virial.acoustic import second_acoustic, third_acoustic
from eosframe.solvers.virial.energy_errors import error_from_energies
from eosframe.solvers.virial.one_temperature import Series, coefficient_of, find_joule_thomson, find_series
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.series import EXACT, Coefficients, Quantum
from eosframe.solvers.virial.units import units_of
from eosframe.state.alignment import require_aligned
from eosframe.state.diagnosis import warn_outside_heat_capacity, warn_outside_range, why_undefined
from eosframe.state.inputs import SUM_TOLERANCE, Errors, Inputs, Reason
from eosframe.state.single import one_in_si
from eosframe.units.messages import shown_by
from eosframe.units.system import UnitSystem, Value

HIGHEST_ORDER = 7

_ROUNDING = 1e-9
_USUAL_SAMPLING = Sampling()


@dataclasses.dataclass(frozen=True, eq=False)
class Virial:
    """A virial coefficient B, in (m^3/mol)^(order - 1).

    Attributes
    ----------
    value
        B.
    dT
        dB/dT.
    d2T
        d2B/dT2.
    phi
        B - T dB/dT. For B2 it is the isothermal Joule-Thomson coefficient at zero pressure.
    classical
        B without the quantum corrections that were added to it.
    error
        The 95 % half-width of the numerical error. It is zero for an equation of state, whose derivatives are exact
        but for rounding. For a table it includes the interpolation. If B is sampled, `dT` and `d2T` are less precise.
    uncertainty
        The 95 % half-width that the model itself states, or None.
    phi_uncertainty
        The same for phi.
    quantum_terms
        The corrections that were added, by rising order. The series is asymptotic: the last one suggests how much is
        missing, which `error` does not include. With quantum="exact" there is one, which is the whole correction.
    """

    value: Value
    dT: Value
    d2T: Value
    phi: Value
    classical: Value
    error: Value
    uncertainty: Value | None
    phi_uncertainty: Value | None = None
    quantum_terms: tuple[Value, ...] = ()


def virial(
    model: Model,
    T: Value,
    order: int = 2,
    quantum: Quantum | None = None,
    *,
    x: Value = None,
    errors: Errors = "raise",
    tolerance: Value = None,
    seed: int = 0,
    executor: Any = None,
    like: PairPotential | None = None,
) -> Virial:
    """The virial coefficient of the given order, with its temperature derivatives.

    Parameters
    ----------
    model
        An equation of state or a pair potential.
    T
        Temperatures.
    order
        From 2 to 7. Rigid molecules have 2 and 3.
    quantum
        For a potential's B2: the order in hbar^2 of its correction, from 0 to 3, or "exact". None takes the
        potential's default. From B3 on, spherical potentials take 1, and the default is classical.
    x
        The mole fractions of a mixture, on the last axis.
    errors
        "nan" gives NaN for an element that fails, instead of raising.
    tolerance
        A coefficient that is sampled is refined until `error` is within it. It is in the coefficient's own unit. For B2
        of rigid molecules it is 0.05 cm^3/mol by default; without one, the others get a fixed number of samples. A
        coefficient that is not sampled ignores it, and the next two.
    seed
        Of the sampling. The result depends on nothing else.
    executor
        Any concurrent.futures.Executor, or a Dask client. By default the work is shared among all local cores.
    like
        The potential between two molecules of one kind. With it, `order=3` of an unlike pair is C112, for two of
        those and one of the other.

    Returns
    -------
    Virial
        The coefficient, its derivatives and its errors, each in the shape of the input.

    Raises
    ------
    InputError
        If the model has no such coefficient, or it is not finite at a temperature, or the tolerance would take hours.
    PluginError
        If the formula is not smooth at zero density, or the energy has a hole or an undeclared jump.
    ConvergenceError
        If an integral does not reach its tolerance.

    Examples
    --------
    >>> import eosframe as ef
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> print(f"{ef.virial(argon, '300 K').value.to('cm^3/mol'):.1f~P}")
    -15.5 cm³/mol
    """
    order = _read_order(order, HIGHEST_ORDER)
    sampling, alike = read_sampling(model, tolerance, seed, executor, order), _read_like(model, like, order)
    if (kelvins := _one_temperature(model, T, quantum, errors)) is not None:
        series = compiled(model).once(("one virial", order), _series_in_si, order)(kelvins, x)
        if series is not None:
            return _one_written(system_of(model).following(T), float(kelvins), order, *series)
    inputs = read_temperatures(model, T, x, errors)
    found = checked_coefficient(compiled(model), inputs, order, quantum, sampling, alike)
    for own in (model, like):
        if (more := _error_from_energies(own, inputs.T, order)) is not None:
            found = found._replace(error=found.error + coefficients.contracted(more, inputs.x, order))
    return _written(inputs, found, order)


def cross_virial(
    model: Model,
    T: Value,
    order: int = 2,
    quantum: Quantum | None = None,
    *,
    x: Value = None,
    errors: Errors = "raise",
    tolerance: Value = None,
    seed: int = 0,
    executor: Any = None,
) -> Virial:
    """The coefficients B_ij, such that B = sum of x_i x_j B_ij; or with order=3, C_ijk.

    Parameters
    ----------
    model, T, quantum, errors, tolerance, seed, executor
        As in `virial`.
    order
        2 or 3; and for spherical potentials, up to 7.
    x
        In theory the coefficients do not depend on composition. Where an equation of state makes them do so, they are
        taken at x, or with a warning for equal mole fractions.

    Returns
    -------
    Virial
        Each value has `order` more axes at its end, for the components.

    Raises
    ------
    InputError, PluginError, ConvergenceError
        As in `virial`.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.potential("lennard-jones", ["argon", "methane"])
    >>> ef.cross_virial(gas, ef.Quantity([250, 300, 350], "K")).value.shape
    (3, 2, 2)
    """
    inside = compiled(require_model(model))
    order = _read_order(order, 3 if isinstance(inside, CompiledEos) else HIGHEST_ORDER)
    n = inside.components
    inputs = read_temperatures(model, T, np.full(n, 1 / n) if x is None else x, errors)
    sampling = read_sampling(model, tolerance, seed, executor, order)
    with shown_by(inputs.system.show):
        found = coefficients.by_component(inside, inputs.T, inputs.x, order, quantum, sampling)
    if x is None and n > 1 and isinstance(inside, CompiledEos) and _depends_on_x(inside, inputs.T, order, found):
        warn(
            f"the cross virials of {inside.name} depend on composition; these are for equal mole "
            "fractions. Pass x= to choose.",
            AmbiguityWarning,
        )
    _warn_if_classical(inside, order, quantum)
    _warn_if_doubtful(inside, inputs, found, _require_finite(inside, inputs, found))
    if (more := _error_from_energies(model, inputs.T, order)) is not None:
        found = found._replace(error=found.error + more)
    return _written(inputs, found, order)


def acoustic_virial(
    model: Model,
    T: Value,
    order: int = 2,
    quantum: Quantum | None = None,
    *,
    x: Value = None,
    errors: Errors = "raise",
    tolerance: Value = None,
    seed: int = 0,
    executor: Any = None,
) -> Value:
    """A coefficient of the squared speed of sound in density: w^2 / w0^2 = 1 + beta rho + gamma rho^2.

    Parameters
    ----------
    model, T, x, errors
        As in `virial`.
    order
        2 for beta, and 3 for gamma.
    quantum, tolerance, seed, executor
        They apply to B2, as in `virial`. B3 is classical, and takes only the last two.

    Returns
    -------
    Value
        The coefficient, in the shape of the input.

    Raises
    ------
    InputError
        If the model has no heat capacity; and as in `virial`.
    PluginError, ConvergenceError
        As in `virial`.

    Examples
    --------
    >>> import eosframe as ef
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> print(f"{ef.acoustic_virial(argon, '300 K').to('cm^3/mol'):.0f~P}")
    13 cm³/mol
    """
    if order not in (2, 3):
        raise InputError(f"the acoustic virial coefficients have order 2 or 3, not {order!r}")
    inputs, inside = read_temperatures(model, T, x, errors), compiled(model)
    cp = _ideal_cp(inside, inputs)
    ratio = cp / (cp - inside.facts.ideal_gas().gas_constant)
    sampling = read_sampling(model, tolerance, seed, executor)
    second = checked_coefficient(inside, inputs, 2, quantum, sampling)
    if order == 2:
        return inputs.write(second_acoustic(ratio, second.series), units_of(2)[0])
    third = checked_coefficient(inside, inputs, 3, None, dataclasses.replace(sampling, tolerance=None), warns=False)
    return inputs.write(third_acoustic(ratio, second.series, third.series), units_of(3)[0])


def dilute_joule_thomson(
    model: Model, T: Value, x: Value, quantum: Quantum | None, sampling: Sampling, errors: Errors
) -> Value:
    if (kelvins := _one_temperature(model, T, quantum, errors)) is not None:
        found = compiled(model).once("dilute Joule-Thomson", _joule_thomson_in_si)(kelvins, x)
        if found is not None:
            return system_of(model).following(T).write_one(found, "K/Pa")
    inputs, inside = read_temperatures(model, T, x, errors), compiled(model)
    cp = _ideal_cp(inside, inputs)
    B, by_ln_beta, _ = checked_coefficient(inside, inputs, 2, quantum, sampling).series
    return inputs.write(-(B + by_ln_beta) / cp, "K/Pa")


def _one_temperature(model: Model, T: Value, quantum: Quantum | None, errors: Errors) -> float | None:
    """In K, if a builtin may try the call."""
    if isinstance(model, EquationOfState) and quantum is None and errors in ("raise", "nan"):
        return one_in_si(system_of(model), T, "K")
    return None


def _series_in_si(eos: CompiledEos, order: int) -> Builtin:
    if not routines_are_compiled() or (coefficient := coefficient_of(eos, order)) is None:
        return declines
    slots = Slots(1, eos.components, len(Series._fields))
    call = find_series.bound(coefficient, slots.inputs, slots.x, slots.outputs, slots.check)
    return Template(slots, [call], SUM_TOLERANCE, returns=slots.outputs, lowest=0).bind(eos.formula)


def _joule_thomson_in_si(eos: CompiledEos) -> Builtin:
    try:
        table = usual_table(eos)
    except MissingData:
        return declines
    if table is None or not routines_are_compiled() or (second := coefficient_of(eos, 2)) is None:
        return declines
    slots = Slots(1, eos.components, 1)
    call = find_joule_thomson.bound(second, source_of(eos, table), slots.inputs, slots.x, slots.outputs)
    return Template(slots, [call], SUM_TOLERANCE, lowest=0).bind(eos.formula)


def _ideal_cp(model: CompiledModel, inputs: Inputs) -> Array:
    ideal_gas = model.facts.ideal_gas()
    warn_outside_heat_capacity(ideal_gas, inputs.system, inputs.T, inputs.x)
    return ideal_gas.cp(inputs.T, inputs.x)


def _error_from_energies(model: Model | None, T: Array, order: int) -> Array | None:
    """By component, if any pair declares an `energy_error`."""
    if not isinstance(model, PairPotential):
        return None
    errors = {
        key: pair.energy_error
        for key, pair in pairs_of(model).items()
        if isinstance(pair, SphericalPotential) and callable(pair.energy_error)
    }
    inside = compiled(model)
    assert isinstance(inside, CompiledPotential)
    return error_from_energies(inside, errors, T, order) if errors else None


def _depends_on_x(eos: CompiledEos, T: Array, order: int, found: Coefficients) -> bool:
    uneven = np.sqrt(np.arange(1.0, eos.components + 1))[None]
    change = of_equation.cross(eos, T, uneven / uneven.sum(), order) - found.series
    size = np.abs(found.series).max(axis=(0, *range(2, order + 2)), keepdims=True)  # at each temperature
    return bool(np.any(np.abs(change) > _ROUNDING * size))


def read_temperatures(model: Model, T: Any, x: Any, errors: Errors) -> Inputs:
    configuration = configuration_of(require_model(model))
    require_aligned(x, T=T)
    system = configuration.system.following(T)
    return Inputs.read(system, compiled(model), x, errors, T=system.read(T, "K", "T"))


def read_sampling(model: Model, tolerance: Any, seed: Any, executor: Any, order: int = 2) -> Sampling:
    if tolerance is None and executor is None and type(seed) is int and seed == _USUAL_SAMPLING.seed:
        return _USUAL_SAMPLING
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, zero or more, not {seed!r}")
    if tolerance is None:
        return Sampling(None, int(seed), executor)
    system, inside = system_of(require_model(model)), compiled(model)
    try:
        half_width = system.read(tolerance, units_of(order)[0], "tolerance")
    except UnitError:
        if isinstance(inside, CompiledPotential) and (order > 4 or inside.has_rigid_molecules):
            raise
        system.read(tolerance, units_of(2)[0], "tolerance")
        return Sampling(None, int(seed), executor)  # a tolerance for B2 may go with any call
    if half_width.ndim or not 0 < half_width < np.inf:
        raise InputError(f"tolerance must be one positive number in the unit of B{order}, as its error is")
    return Sampling(float(half_width), int(seed), executor)


def _read_like(model: Model, like: Any, order: int) -> CompiledPotential | None:
    if like is None:
        return None
    if order != 3 or not all(isinstance(own, PairPotential) and len(own.components) == 1 for own in (model, like)):
        raise InputError(
            "like= gives C112, so it needs order=3 and two pure potentials: that of the unlike pair as the model, and "
            "that between two molecules of the first kind. For a mixture, use ef.cross_virial."
        )
    check_same_world(system_of(model), system_of(like), "like")
    if callable(like.three_body_energy) and not callable(getattr(model, "three_body_energy", None)):
        warn(
            "this C112 is additive: the three-body energy of like= is that of three like molecules, and does not count",
            AmbiguityWarning,
        )
    return compiled_potential(like)


def checked_coefficient(
    model: CompiledModel,
    inputs: Inputs,
    order: int,
    quantum: Quantum | None = None,
    sampling: Sampling | None = None,
    like: CompiledPotential | None = None,
    *,
    warns: bool = True,
) -> Coefficients:
    """That of the mixture. It raises, or is NaN, where it is not finite; and warns where it is doubtful."""
    with shown_by(inputs.system.show):
        found = coefficients.mixed(model, inputs.T, inputs.x, order, quantum, sampling, like)
    is_finite = _require_finite(model, inputs, found)
    _warn_if_classical(model, order, quantum)
    if warns:
        _warn_if_doubtful(model, inputs, found, is_finite)
    return found


def _warn_if_classical(model: CompiledModel, order: int, quantum: Quantum | None) -> None:
    pairs = model.pairs.values() if isinstance(model, CompiledPotential) else ()
    if order > 2 and quantum is None and any(pair.default_quantum == EXACT for pair in pairs):
        warn(
            f"this B{order} of {model.name} is classical, although its atoms are so light that its B2 is exact by "
            "default. It is poor at room temperature, and meaningless in the cold. Ask for its term in hbar^2 with "
            "quantum=1, or confirm with quantum=0.",
            AmbiguityWarning,
        )


def _require_finite(model: CompiledModel, inputs: Inputs, found: Coefficients) -> Mask:
    def diagnose(index: int) -> Reason:
        if isinstance(model, CompiledEos):
            return why_undefined(model, inputs, index, 0.0)
        return InputError, f"exp(-u/kT) of {model.name} overflows or is undefined; the temperature is too low for it"

    is_finite = np.asarray(np.isfinite(found.series).all(axis=(0, *range(2, found.series.ndim))))
    inputs.require(is_finite, diagnose)
    found.error[~is_finite] = np.nan
    for rows in (found.series, found.quantum_terms, found.uncertainty):
        rows[:, ~is_finite] = np.nan
    return is_finite


def _warn_if_doubtful(model: CompiledModel, inputs: Inputs, found: Coefficients, is_finite: Mask) -> None:
    def at_temperatures(flags: Array) -> Mask:
        return np.asarray(is_finite & np.any(flags > 0, axis=tuple(range(1, flags.ndim))))

    if (diverges := at_temperatures(found.diverging)).any():
        hottest = int(np.argmax(np.where(diverges, inputs.T, 0)))
        place = inputs.describe(hottest) + (" and below" if diverges.sum() > 1 else "")
        warn(
            f"the quantum series of {model.name} diverges at {place}: "
            "its terms shrink slowly or not at all, so the result is not reliable. It needs a full quantum "
            "calculation, which for B2 is quantum='exact'.",
            ExtrapolationWarning,
        )
    elif (is_unguarded := at_temperatures(found.unguarded)).any():
        coolest = int(np.argmin(np.where(is_unguarded, inputs.T, np.inf)))
        warn(
            f"at {inputs.describe(coolest)}, the repulsive wall of {model.name} is under about 15 kT where its hard "
            "core or a hole or pocket begins, so the result depends on where we stop. If its energy is right "
            "everywhere, declare has_holes = False.",
            ExtrapolationWarning,
        )
    else:
        zero_density = np.where(is_finite, 0.0, np.nan)
        warn_outside_range(model, inputs, zero_density, zero_density)


def _read_order(order: Any, highest: int) -> int:
    if not isinstance(order, (int, np.integer)) or not 2 <= order <= highest:
        raise InputError(f"order must be a whole number from 2 to {highest}, not {order!r}")
    return int(order)


def _one_written(system: UnitSystem, T: float, order: int, value: float, first: float, second: float) -> Virial:
    """As `_written`, for an equation of state at one temperature."""
    value += 0.0
    write = system.write_one
    unit, slope_unit, curvature_unit = units_of(order)
    result = object.__new__(Virial)  # the constructor of a frozen class would take longer than all the rest
    vars(result).update(
        value=write(value, unit),
        dT=write(0.0 - first / T, slope_unit),
        d2T=write((2 * first + second + 0.0) / T / T, curvature_unit),
        phi=write(value + first, unit),
        classical=write(value, unit),
        error=write(0.0, unit),
        uncertainty=None,
        phi_uncertainty=None,
        quantum_terms=(),
    )
    return result


def _written(inputs: Inputs, result: Coefficients, order: int) -> Virial:
    value, first, second = result.series + 0.0  # adding zero turns -0.0 into 0.0
    T = inputs.T.reshape(-1, *[1] * (value.ndim - 1))
    unit, slope_unit, curvature_unit = units_of(order)
    is_stated = np.any(result.uncertainty > 0)
    return Virial(
        value=inputs.write(value, unit),
        dT=inputs.write(0.0 - first / T, slope_unit),
        d2T=inputs.write((2 * first + second) / T**2, curvature_unit),
        phi=inputs.write(value + first, unit),
        classical=inputs.write(value - result.quantum_terms.sum(axis=0), unit),
        error=inputs.write(result.error, unit),
        uncertainty=inputs.write(result.uncertainty[0], unit) if is_stated else None,
        phi_uncertainty=inputs.write(result.uncertainty[1], unit) if is_stated else None,
        quantum_terms=tuple(inputs.write(term, unit) for term in result.quantum_terms),
    )
