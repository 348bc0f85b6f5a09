"""Virial coefficients: Z = 1 + B2 rho + B3 rho^2 + ..., from derivatives at exactly zero density."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..engine.formula import Partial
from ..errors import AmbiguityWarning, InputError, warn
from ..model.base import Model
from ..model.equation_of_state import EquationOfState
from ..state.batch import Batch, Errors
from ..units.door import Value
from ..units.quantities import Array
from .search import require_eos

HIGHEST_ORDER = 5


@dataclasses.dataclass(frozen=True, eq=False)
class Virial:
    """A virial coefficient B, in (m^3/mol)^(order - 1).

    Attributes:
        value: B.
        dT: dB/dT.
        d2T: d2B/dT2.
        phi: B - T dB/dT. For B2 it is the isothermal Joule-Thomson coefficient at zero pressure.
        classical: B without the quantum corrections that were added to it.
        error: The 95 % half-width of the numerical error. It is zero for an equation of state,
            whose derivatives are exact but for rounding.
        uncertainty: The 95 % half-width that the model itself states, or None.
    """

    value: Value
    dT: Value
    d2T: Value
    phi: Value
    classical: Value
    error: Value
    uncertainty: Value | None


def virial(
    model: Model, T: Value, order: int = 2, quantum: int | None = None, *, x: Value = None, errors: Errors = "raise"
) -> Virial:
    """The virial coefficient of the given order (2 to 5), with its temperature derivatives.

    `quantum` is the order in hbar^2 of a correction to add. An equation of state takes none.
    """
    eos = _classical_eos(model, quantum)
    if not isinstance(order, int | np.integer) or not 2 <= order <= HIGHEST_ORDER:
        raise InputError(f"order must be a whole number from 2 to {HIGHEST_ORDER}, not {order!r}")
    batch = _read(eos, T, x, errors)
    return _result(eos, batch, coefficient(eos, batch.T, batch.x, int(order)), int(order))


def cross_virial(
    model: Model, T: Value, quantum: int | None = None, *, x: Value = None, errors: Errors = "raise"
) -> Virial:
    """The second virial coefficients B_ij on two trailing axes, such that B = sum of x_i x_j B_ij.

    They do not depend on composition if the model's B is quadratic in x, as theory demands. If it is not,
    they are taken at `x`, or with a warning for equal mole fractions.
    """
    eos = _classical_eos(model, quantum)
    n = eos._configuration.count
    batch = _read(eos, T, np.full(n, 1 / n) if x is None else x, errors)
    series = _cross_coefficients(eos, batch.T, batch.x)
    if x is None and n > 1:
        uneven = np.sqrt(np.arange(1.0, n + 1))[None]
        other = _cross_coefficients(eos, batch.T, uneven / uneven.sum())
        if np.any(np.abs(other - series) > 1e-9 * np.abs(series).max(axis=(0, 2, 3), keepdims=True)):
            message = (
                f"the cross virials of {eos._fluid.name} depend on composition; these are for equal mole fractions"
            )
            warn(f"{message}. Pass x= to choose.", AmbiguityWarning)
    return _result(eos, batch, series, 2)


def units_of(order: int) -> tuple[str, str, str]:
    """The SI units of B and of its two temperature derivatives."""
    volume, moles = f"m^{3 * (order - 1)}", "mol" if order == 2 else f"mol^{order - 1}"
    return f"{volume}/{moles}", f"{volume}/({moles} K)", f"{volume}/({moles} K^2)"


def coefficient(eos: EquationOfState, T: Array, x: Array, order: int = 2) -> Array:
    """Three rows in SI: B, beta dB/dbeta and beta^2 d2B/dbeta2, with beta = 1/T. NaN where undefined."""
    wanted = tuple(Partial(beta, order - 1) for beta in range(3))
    eos._fluid.check_zero_density(T, x, order)
    return eos._fluid.formula.partials(wanted, T, np.zeros(T.size), x) / math.factorial(order - 2)


def _cross_coefficients(eos: EquationOfState, T: Array, x: Array) -> Array:
    """Like `coefficient`, with two more axes: half the Hessian of N^2 B in the mole numbers."""
    n, value = x.shape[1], coefficient(eos, T, x)
    rows, columns = np.triu_indices(n)
    indices = [*((i,) for i in range(n)), *zip(rows.tolist(), columns.tolist(), strict=True)]
    wanted = tuple(Partial(beta, 1, tuple(("x", i) for i in by)) for beta in range(3) for by in indices)
    partials = eos._fluid.formula.partials(wanted, T, np.zeros(T.size), x).reshape(3, len(indices), T.size)
    gradient, hessian = np.moveaxis(partials[:, :n], 1, 2), np.empty((3, T.size, n, n))
    hessian[..., rows, columns] = hessian[..., columns, rows] = np.moveaxis(partials[:, n:], 1, 2)

    # Adding a mole of i moves the composition along e_i - x.
    toward = np.eye(n) - x[:, None, :]
    slopes = (toward @ gradient[..., None])[..., 0]
    curvature = toward @ hessian @ np.swapaxes(toward, -1, -2)
    return np.asarray(value[..., None, None] + (slopes[..., :, None] + slopes[..., None, :] + curvature) / 2)


def _classical_eos(model: Any, quantum: int | None) -> EquationOfState:
    eos = require_eos(model)
    if quantum not in (None, 0):
        raise InputError("a quantum correction needs a pair potential; leave out quantum= for an equation of state")
    return eos


def _read(eos: EquationOfState, T: Any, x: Any, errors: Errors) -> Batch:
    door = eos._fluid.door.following(T)
    return Batch.read(door, eos._configuration.count, x, errors, T=door.read(T, "K", "T"))


def _result(eos: EquationOfState, batch: Batch, series: Array, order: int) -> Virial:
    finite = np.asarray(np.isfinite(series).all(axis=(0, *range(2, series.ndim))))
    batch.require(finite, lambda index: eos._fluid.why_undefined(batch, index, 0.0))
    series[:, ~finite] = np.nan
    zero = np.where(finite, 0.0, np.nan)
    eos._fluid.warn_if_extrapolating(batch, zero, zero)

    value, first, second = series
    T = batch.T.reshape(-1, *[1] * (value.ndim - 1))
    unit, slope_unit, curvature_unit = units_of(order)
    return Virial(
        value=batch.write(value + 0.0, unit),  # adding zero turns -0.0 into 0.0
        dT=batch.write(0.0 - first / T, slope_unit),
        d2T=batch.write((2 * first + second) / T**2 + 0.0, curvature_unit),
        phi=batch.write(value + first + 0.0, unit),
        classical=batch.write(value + 0.0, unit),
        error=batch.write(np.abs(value) * 0.0, unit),
        uncertainty=None,
    )
