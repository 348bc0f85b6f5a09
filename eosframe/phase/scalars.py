"""The properties of one state that are single numbers, for compiled code.

The formulas are those of `properties`, and a test holds the two together. A property that needs what the model lacks
is NaN.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, Record, advance, call, helper, routine, scratch
from eosframe.errors import MissingData
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.formula import SECOND_ORDER
from eosframe.phase.ideal_table import IdealTable, ideal_part
from eosframe.phase.properties import FLAT_ROUNDING, LIQUID_LIKE_Z

_DERIVATIVES = len(SECOND_ORDER)


class Scalars(Record):
    """Each has the name and the meaning that it has on a State. Its n is zero."""

    T: float
    p: float
    rho: float
    Z: float
    molar_mass: float
    mass_density: float
    molar_volume: float
    residual_helmholtz_energy: float
    residual_internal_energy: float
    residual_enthalpy: float
    residual_entropy: float
    residual_cv: float
    residual_cp: float
    isothermal_compressibility: float
    thermal_expansivity: float
    isothermal_joule_thomson: float
    # From here on they need the ideal gas.
    enthalpy: float
    entropy: float
    internal_energy: float
    gibbs_energy: float
    helmholtz_energy: float
    cv: float
    cp: float
    heat_capacity_ratio: float
    isentropic_exponent: float
    speed_of_sound: float
    joule_thomson: float
    specific_enthalpy: float
    specific_entropy: float
    specific_internal_energy: float
    specific_cp: float
    specific_cv: float


#: The place of each in the record's memory.
PLACES = {name: field.numbers_before for name, field in Scalars.fields.items()}
CALORIC = frozenset(name for name, place in PLACES.items() if place >= PLACES["enthalpy"])


class Residual(NamedTuple):
    """One phase's `SecondOrder`."""

    a: float
    a_b: float
    a_r: float
    a_bb: float
    a_br: float
    a_rr: float


class Source(NamedTuple):
    """What the properties are computed from."""

    n: int
    second_order_kernel: int
    data: Array
    gas_constant: float
    molar_masses: Array
    ideal_table: IdealTable
    heat_capacity_ranges: Array


def source_of(eos: CompiledEos, table: IdealTable) -> Source:
    formula, masses = eos.formula, np.full(eos.components, np.nan)
    with contextlib.suppress(MissingData):
        masses[:] = eos.facts.molar_masses()
    kernel, ranges = formula.partials_kernel(SECOND_ORDER), heat_capacity_ranges(eos, table.panels > 0)
    return Source(eos.components, kernel, formula.data, formula.gas_constant, masses, table, ranges)


def heat_capacity_ranges(eos: CompiledEos, are_used: bool) -> Array:
    """Each component's lowest and highest temperature."""
    parts = eos.facts.ideal_gas().components if are_used else [None] * eos.components
    return np.array([part.T_range if part else (0.0, math.inf) for part in parts], float)


@helper
def residual_at(kernel: int, data: Pointer, T: float, rho: float, x: Pointer) -> Residual:
    state, out = scratch(2), scratch(_DERIVATIVES)
    state[0], state[1] = T, rho
    call(kernel, 1, state, advance(state, 1), x, data, out, 1)
    return Residual(out[0], out[1], out[2], out[3], out[4], out[5])


@helper
def extrapolates_ideal_gas(ranges: Pointer, n: int, T: float, x: Pointer) -> bool:
    is_outside = False
    for i in range(n):
        is_outside |= x[i] > 0 and not ranges[2 * i] <= T <= ranges[2 * i + 1]
    return is_outside


@routine
def find_scalars(
    source: Source, T: Pointer, rho: Pointer, p: Pointer, x: Pointer, out: Pointer, check: Pointer
) -> None:
    """For a builtin. It declines what needs a further check or a warning."""
    if rho[0] > 0 and not extrapolates_ideal_gas(source.heat_capacity_ranges, source.n, T[0], x):
        set_scalars(source, T[0], rho[0], p[0], x, Scalars(0, out))
        check[0] = 0.0


@helper
def set_scalars(source: Source, T: float, rho: float, p: float, x: Pointer, out: Scalars) -> None:
    R = source.gas_constant
    d = residual_at(source.second_order_kernel, source.data, T, rho, x)
    first, second = 2 * rho * d.a_r, rho * rho * d.a_rr
    stiffness = 1 + (first + second)
    if abs(stiffness) < FLAT_ROUNDING * (1 + abs(first) + abs(second)):
        stiffness = 0.0
    heating = 1 + rho * (d.a_r - d.a_br)
    throttling = d.a_r + rho * d.a_rr + d.a_br
    Z_by_formula = 1 + rho * d.a_r

    out.T, out.p, out.rho = T, p, rho
    out.Z = p / (rho * R * T) if Z_by_formula < LIQUID_LIKE_Z else Z_by_formula
    out.molar_mass = 0.0
    for i in range(source.n):
        out.molar_mass += x[i] * source.molar_masses[i]
    out.mass_density = rho * out.molar_mass
    out.molar_volume = 1 / rho
    out.residual_helmholtz_energy = R * T * d.a
    out.residual_internal_energy = R * T * d.a_b
    out.residual_enthalpy = R * T * (d.a_b + rho * d.a_r)
    out.residual_entropy = R * (d.a_b - d.a)
    out.residual_cv = -R * d.a_bb
    excess = rho * (rho * ((d.a_r - d.a_br) * (d.a_r - d.a_br) - d.a_rr) - 2 * d.a_br)  # heating^2 - stiffness
    out.residual_cp = out.residual_cv + R * excess / stiffness
    out.isothermal_compressibility = 1 / (rho * R * T * stiffness)
    out.thermal_expansivity = heating / (T * stiffness)
    out.isothermal_joule_thomson = throttling / stiffness

    gas = ideal_part(source.ideal_table, source.n, x, T)
    mixing = 0.0
    for i in range(source.n):
        if 0 < x[i] < 1:
            mixing -= x[i] * math.log(x[i])
    out.enthalpy = R * gas.enthalpy + out.residual_enthalpy
    out.entropy = R * (gas.entropy - math.log(rho) + mixing) + out.residual_entropy
    out.internal_energy = out.enthalpy - R * T * Z_by_formula
    out.cv = R * (gas.cp - 1) + out.residual_cv
    out.cp = out.cv + R * heating * heating / stiffness
    out.heat_capacity_ratio = out.cp / out.cv
    adiabatic_stiffness = stiffness + R * heating * heating / out.cv
    out.isentropic_exponent = adiabatic_stiffness / out.Z
    out.speed_of_sound = math.sqrt(R * T / out.molar_mass * adiabatic_stiffness)
    out.joule_thomson = -throttling / (out.cv * stiffness + R * heating * heating)
    set_derived(out)


@helper
def set_derived(out: Scalars) -> None:
    """The free energies, and the properties per mass."""
    out.gibbs_energy = out.enthalpy - out.T * out.entropy
    out.helmholtz_energy = out.internal_energy - out.T * out.entropy
    out.specific_enthalpy = out.enthalpy / out.molar_mass
    out.specific_entropy = out.entropy / out.molar_mass
    out.specific_internal_energy = out.internal_energy / out.molar_mass
    out.specific_cp = out.cp / out.molar_mass
    out.specific_cv = out.cv / out.molar_mass
