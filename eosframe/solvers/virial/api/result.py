"""A virial coefficient in the user's units."""

import dataclasses

import numpy as np

from eosframe.solvers.virial.series import Coefficients
from eosframe.solvers.virial.units import units_of
from eosframe.state.inputs import Inputs
from eosframe.units.system import UnitSystem, Value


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
    is_sampled
        Whether any of the values comes from random samples, and so depends on `seed`.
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
    is_sampled: bool = False


def written(inputs: Inputs, result: Coefficients, order: int) -> Virial:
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
        is_sampled=bool(np.any(result.sampled > 0)),
    )


def written_for_one(system: UnitSystem, T: float, order: int, value: float, first: float, second: float) -> Virial:
    """As `written`, for an equation of state at one temperature."""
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
        is_sampled=False,
    )
    return result
