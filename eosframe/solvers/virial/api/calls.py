"""The calls for virial coefficients: Z = 1 + B2 rho + B3 rho^2 + ..."""

import dataclasses
from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.model.arguments import require_model
from eosframe.model.base import Model, compiled
from eosframe.model.core import system_of
from eosframe.model.potential import PairPotential, pairs_of
from eosframe.model.spherical import SphericalPotential
from eosframe.pair.compiled import CompiledPotential
from eosframe.phase.compiled import CompiledEos, CompiledModel
from eosframe.solvers.virial import coefficients
from eosframe.solvers.virial.acoustic import second_acoustic, third_acoustic
from eosframe.solvers.virial.api.arguments import read_like, read_order, read_sampling, read_temperatures
from eosframe.solvers.virial.api.diagnosis import (
    checked_coefficient,
    checked_cross_coefficients,
    warn_of_classical_acoustic,
    warn_of_three_bodies,
)
from eosframe.solvers.virial.api.result import Virial, written, written_for_one
from eosframe.solvers.virial.api.single import joule_thomson_in_si, one_temperature, series_in_si
from eosframe.solvers.virial.energy_errors import error_from_energies
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.series import Quantum
from eosframe.solvers.virial.units import units_of
from eosframe.state.diagnosis import warn_outside_heat_capacity
from eosframe.state.inputs import Errors, Inputs
from eosframe.units.system import Value

HIGHEST_ORDER = 7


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
    order = read_order(order, HIGHEST_ORDER)
    sampling = read_sampling(model, tolerance, seed, executor, order)
    like_pair = read_like(model, like, order)
    if (kelvins := one_temperature(model, T, quantum, errors)) is not None:
        series = compiled(model).once(("one virial", order), series_in_si, order)(kelvins, x)
        if series is not None:
            return written_for_one(system_of(model).following(T), float(kelvins), order, *series)
    inputs = read_temperatures(model, T, x, errors)
    warn_of_three_bodies(model, order, like)
    found = checked_coefficient(compiled(model), inputs, order, quantum, sampling, like_pair)
    for own in (model, like):
        if (more := _error_from_energies(own, inputs.T, order)) is not None:
            found = found._replace(error=found.error + coefficients.contracted(more, inputs.x, order))
    return written(inputs, found, order)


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
    order = read_order(order, 3 if isinstance(inside, CompiledEos) else HIGHEST_ORDER)
    n = inside.components
    inputs = read_temperatures(model, T, np.full(n, 1 / n) if x is None else x, errors)
    sampling = read_sampling(model, tolerance, seed, executor, order)
    warn_of_three_bodies(model, order)
    found = checked_cross_coefficients(inside, inputs, order, quantum, sampling, is_x_given=x is not None)
    if (more := _error_from_energies(model, inputs.T, order)) is not None:
        found = found._replace(error=found.error + more)
    return written(inputs, found, order)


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
    warn_of_three_bodies(model, order)
    warn_of_classical_acoustic(inside, quantum)
    third = checked_coefficient(inside, inputs, 3, None, dataclasses.replace(sampling, tolerance=None), warns=False)
    return inputs.write(third_acoustic(ratio, second.series, third.series), units_of(3)[0])


def dilute_joule_thomson(
    model: Model, T: Value, x: Value, quantum: Quantum | None, sampling: Sampling, errors: Errors
) -> Value:
    if (kelvins := one_temperature(model, T, quantum, errors)) is not None:
        found = compiled(model).once("dilute Joule-Thomson", joule_thomson_in_si)(kelvins, x)
        if found is not None:
            return system_of(model).following(T).write_one(found, "K/Pa")
    inputs, inside = read_temperatures(model, T, x, errors), compiled(model)
    cp = _ideal_cp(inside, inputs)
    B, by_ln_beta, _ = checked_coefficient(inside, inputs, 2, quantum, sampling).series
    return inputs.write(-(B + by_ln_beta) / cp, "K/Pa")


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
