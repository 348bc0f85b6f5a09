"""Thermodynamics in SI: every property from the derivatives of a_res, for flat arrays of states.

With beta = 1/T, `a_b` is beta da/dbeta, `a_r` is da/drho, and so on. No expression divides by the density
or subtracts the ideal gas, so all hold to full precision down to zero density.
"""

import dataclasses
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask, compositions
from eosframe.engine.graph.derivatives import Partial
from eosframe.errors import PluginError
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import find_density
from eosframe.phase.formula import SECOND_ORDER
from eosframe.phase.ideal_gas import IdealGas
from eosframe.phase.stability import TOLERANCE, find_tangent
from eosframe.status import Status

FLAT_ROUNDING = 1e-14  # of dp/drho, relative to its terms
LIQUID_LIKE_Z = 0.5  # below it, Z is known better than Z - 1
# A slope in composition must not jump when a trace is added.
_TRACE = 1e-10  # a mole fraction
_JUMP = 1e-3  # relative to the largest slope
_SMALLEST_JUMP = 1e-8  # absolute, for slopes that are all zero


class Stability(NamedTuple):
    is_stable: Mask
    status: Array  # NOT_CONVERGED where that could not be decided


class SecondOrder(NamedTuple):
    a: Array
    a_b: Array
    a_r: Array
    a_bb: Array
    a_br: Array
    a_rr: Array


@dataclasses.dataclass(frozen=True, eq=False)
class Properties:
    """Each is computed on demand. None warns: the caller knows whether these states are results."""

    eos: CompiledEos
    T: Array
    rho: Array
    p: Array
    x: Array  # (1, n) or (states, n)

    @property
    def gas_constant(self) -> float:
        return self.eos.formula.gas_constant

    @cached_property
    def d(self) -> SecondOrder:
        if np.any(empty := self.rho == 0):
            self.eos.check_zero_density(self.T[empty], compositions(self.x, empty))
        return SecondOrder(*self.eos.formula.partials(SECOND_ORDER, self.T, self.rho, self.x))

    @property
    def stiffness(self) -> Array:
        """(dp/drho)_T / RT. At a critical point it is zero, not rounding noise that would give cp either sign."""
        first, second = 2 * self.rho * self.d.a_r, self.rho**2 * self.d.a_rr
        stiffness = 1 + (first + second)
        return np.where(np.abs(stiffness) < FLAT_ROUNDING * (1 + np.abs(first) + np.abs(second)), 0.0, stiffness)

    @property
    def heating(self) -> Array:
        """(dp/dT)_rho / (rho R)"""
        return 1 + self.rho * (self.d.a_r - self.d.a_br)

    @property
    def throttling(self) -> Array:
        """(stiffness - heating) / rho"""
        return self.d.a_r + self.rho * self.d.a_rr + self.d.a_br

    @property
    def Z(self) -> Array:
        # In a liquid at low pressure the formula cancels, but the given pressure is exact.
        by_formula = 1 + self.rho * self.d.a_r
        return np.where(by_formula < LIQUID_LIKE_Z, self.p / (self.rho * self.gas_constant * self.T), by_formula)

    @property
    def molar_mass(self) -> Array:
        return np.broadcast_to(self.x @ self.eos.facts.molar_masses(), self.T.shape)

    @property
    def mass_density(self) -> Array:
        return self.rho * self.molar_mass

    @property
    def molar_volume(self) -> Array:
        return 1 / self.rho

    @property
    def mass_fractions(self) -> Array:
        masses = self.x * self.eos.facts.molar_masses()
        return np.broadcast_to(masses / masses.sum(axis=1, keepdims=True), (self.T.size, self.x.shape[1]))

    @property
    def fugacities(self) -> Array:
        return np.asarray(self.x * self.p[:, None] * np.exp(self.ln_fugacity_coefficients))

    @property
    def residual_helmholtz_energy(self) -> Array:
        return self.gas_constant * self.T * self.d.a

    @property
    def residual_internal_energy(self) -> Array:
        return self.gas_constant * self.T * self.d.a_b

    @property
    def residual_enthalpy(self) -> Array:
        return self.gas_constant * self.T * (self.d.a_b + self.rho * self.d.a_r)

    @property
    def residual_entropy(self) -> Array:
        return self.gas_constant * (self.d.a_b - self.d.a)

    @property
    def residual_cv(self) -> Array:
        return -self.gas_constant * self.d.a_bb

    @property
    def residual_cp(self) -> Array:
        d, rho = self.d, self.rho
        excess = rho * (rho * ((d.a_r - d.a_br) ** 2 - d.a_rr) - 2 * d.a_br)  # heating^2 - stiffness
        return self.residual_cv + self.gas_constant * excess / self.stiffness

    @cached_property
    def ln_fugacity_coefficients(self) -> Array:
        Z, Z_minus_1 = self.Z, self.rho * self.d.a_r
        ln_phi = (self.d.a + Z_minus_1 - np.where(Z < LIQUID_LIKE_Z, np.log(Z), np.log1p(Z_minus_1)))[:, None]
        if (n := self.x.shape[1]) == 1:
            return ln_phi
        by_fraction = tuple(Partial(by=(("x", i),)) for i in range(n))
        slopes = self.eos.formula.partials(by_fraction, self.T, self.rho, self.x).T
        if np.any(self.x == 0):
            diluted = np.where(self.x == 0, _TRACE, self.x)
            change = self.eos.formula.partials(by_fraction, self.T, self.rho, diluted).T - slopes
            if np.any(np.abs(change) > _JUMP * np.abs(slopes).max(axis=1, keepdims=True) + _SMALLEST_JUMP):
                raise PluginError(
                    f"the formula of {self.eos.name} is not smooth at a zero mole fraction, so its fugacity there "
                    "would be wrong. Remove the special case (np.where(x > 0, ...), abs, clip)."
                )
        return np.asarray(ln_phi + (slopes - np.sum(self.x * slopes, axis=1, keepdims=True)))

    @property
    def isothermal_compressibility(self) -> Array:
        return 1 / (self.rho * self.gas_constant * self.T * self.stiffness)

    @property
    def thermal_expansivity(self) -> Array:
        return self.heating / (self.T * self.stiffness)

    @property
    def isothermal_joule_thomson(self) -> Array:
        return self.throttling / self.stiffness

    @cached_property
    def ideal_gas(self) -> IdealGas:
        return self.eos.facts.ideal_gas()

    @cached_property
    def enthalpy(self) -> Array:
        return self.ideal_gas.enthalpy(self.T, self.x) + self.residual_enthalpy

    @property
    def internal_energy(self) -> Array:
        return self.enthalpy - self.gas_constant * self.T * (1 + self.rho * self.d.a_r)

    @cached_property
    def entropy(self) -> Array:
        return self.ideal_gas.entropy(self.T, self.rho, self.x) + self.residual_entropy

    @property
    def gibbs_energy(self) -> Array:
        return self.enthalpy - self.T * self.entropy

    @property
    def helmholtz_energy(self) -> Array:
        return self.internal_energy - self.T * self.entropy

    @cached_property
    def cv(self) -> Array:
        return self.ideal_gas.cp(self.T, self.x) - self.gas_constant + self.residual_cv

    @property
    def cp(self) -> Array:
        return self.cv + self.gas_constant * self.heating**2 / self.stiffness

    @property
    def heat_capacity_ratio(self) -> Array:
        return self.cp / self.cv

    @property
    def _adiabatic_stiffness(self) -> Array:
        """(dp/drho)_s / RT. In this form it stays finite at a critical point."""
        return self.stiffness + self.gas_constant * self.heating**2 / self.cv

    @property
    def isentropic_exponent(self) -> Array:
        return self._adiabatic_stiffness / self.Z

    @property
    def speed_of_sound(self) -> Array:
        return np.sqrt(self.gas_constant * self.T / self.molar_mass * self._adiabatic_stiffness)

    @property
    def joule_thomson(self) -> Array:
        # The denominator is cp times the stiffness, which stays finite at a critical point.
        return -self.throttling / (self.cv * self.stiffness + self.gas_constant * self.heating**2)

    @cached_property
    def stability(self) -> Stability:
        """Whether no phase of any density or composition lies below the tangent plane of the Gibbs energy."""
        is_stable, status = self._is_lowest_root()
        is_mixed = is_stable & (self.rho > 0) & (np.count_nonzero(self.x, axis=1) > 1)
        if is_mixed.any():
            T, p, rho, x = self.T[is_mixed], self.p[is_mixed], self.rho[is_mixed], compositions(self.x, is_mixed)
            distance = find_tangent(self.eos.composition, T, p, rho, x).distance
            is_stable[is_mixed] = distance >= -TOLERANCE
            status[is_mixed] = np.where(np.isnan(distance), Status.NOT_CONVERGED, Status.SOLVED)
        return Stability(is_stable, status)

    def _is_lowest_root(self) -> Stability:
        """Whether no other density of this composition has a lower Gibbs energy at this T and p."""
        lowest = find_density(self.eos.formula, self.T, self.p, self.x)
        with np.errstate(all="ignore"):
            own = self.d.a + np.log(self.rho) + self.p / (self.rho * self.gas_constant * self.T)
            # A false phase may lie below the lowest root that counts.
            excess = np.abs(own - lowest.gibbs) if self.eos.formula.has_false_phases else own - lowest.gibbs
            is_lowest = (excess <= TOLERANCE * (1 + np.abs(own))) & (self.p > 0)
            is_stable = (is_lowest & (self.stiffness > -TOLERANCE)) | (self.rho == 0)
        return Stability(is_stable, np.where(lowest.status == Status.NOT_CONVERGED, lowest.status, Status.SOLVED))
