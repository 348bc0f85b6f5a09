"""What a flash may hold fixed, and the value of each such property for given phases.

A property of the whole is an ideal part, which depends on T and the feed alone, plus the sum over the phases of their
amounts times their own parts. Energies and the entropy are divided by R.
"""

import enum
import math
from typing import NamedTuple

from eosframe.engine.runtime.native import Pointer, helper
from eosframe.phase import isotherm as iso
from eosframe.phase.ideal_table import IdealTable, ideal_part
from eosframe.phase.mixture import Mixture, Phase, is_present
from eosframe.phase.scalars import Residual, residual_at
from eosframe.solvers.equilibrium.flash.coexisting import Coexisting, phase_of

MET = 1e-9  # in h/RT, s/R or ln rho: what a flash at T and p may miss by, and yet be the answer


class Kind(enum.IntEnum):
    TEMPERATURE = enum.auto()
    PRESSURE = enum.auto()
    DENSITY = enum.auto()
    ENERGY = enum.auto()
    ENTHALPY = enum.auto()
    ENTROPY = enum.auto()
    VAPOR_FRACTION = enum.auto()  # the amount of the least packed phase, unless that is a liquid
    LIGHTER_FRACTION = enum.auto()  # the same, whatever that phase is


class Condition(NamedTuple):
    kind: Kind
    value: float


class Problem(NamedTuple):
    """A search moves along the line on which one condition is `held`, until it meets the other."""

    held: Condition
    sought: Condition
    T_low: float
    T_high: float
    p_low: float
    p_high: float


class Model(NamedTuple):
    """All that the values need."""

    mixture: Mixture
    second_order_kernel: int
    ideal_table: IdealTable


class Ideal(NamedTuple):
    value: float
    slope: float  # in ln T


@helper
def is_fraction(kind: Kind) -> bool:
    return kind == Kind.VAPOR_FRACTION or kind == Kind.LIGHTER_FRACTION


@helper
def is_energy(kind: Kind) -> bool:
    return kind == Kind.ENERGY or kind == Kind.ENTHALPY


@helper
def residual_of(model: Model, T: float, phase: Phase) -> Residual:
    return residual_at(model.second_order_kernel, model.mixture.isotherm.data, T, phase.rho, phase.x)


@helper
def ideal_share(model: Model, kind: Kind, z: Pointer, T: float) -> Ideal:
    """For an energy or the entropy. The enthalpy's p v belongs to the phases."""
    gas = ideal_part(model.ideal_table, model.mixture.n, z, T)
    if kind == Kind.ENTROPY:
        return Ideal(gas.entropy, gas.cp - 1)
    return Ideal(gas.enthalpy - T, T * (gas.cp - 1))


@helper
def own_share(model: Model, kind: Kind, found: Coexisting, phase: Phase, d: Residual) -> float:
    """Per mole of the phase. For the density it is the volume."""
    if kind == Kind.DENSITY:
        return 1 / phase.rho
    if kind == Kind.ENERGY:
        return found.T * d.a_b
    if kind == Kind.ENTHALPY:
        return found.T * d.a_b + found.p / (phase.rho * iso.RT(model.mixture.isotherm, 1.0))
    entropy = d.a_b - d.a - math.log(phase.rho)
    for i in range(phase.n):
        if is_present(phase, i):
            entropy -= phase.x[i] * phase.ln_x[i]
    return entropy


@helper
def value_of(model: Model, kind: Kind, z: Pointer, found: Coexisting) -> float:
    """Of the density, an energy or the entropy."""
    total = 0.0
    for k in range(found.count):
        phase = phase_of(found, k)
        total += phase.amount * own_share(model, kind, found, phase, residual_of(model, found.T, phase))
    return 1 / total if kind == Kind.DENSITY else total + ideal_share(model, kind, z, found.T).value


@helper
def excess_of(condition: Condition, value: float, T: float) -> float:
    """How far a value lies above the condition's, as a pure number."""
    if condition.kind == Kind.DENSITY:
        return math.log(value / condition.value)
    return (value - condition.value) / (T if is_energy(condition.kind) else 1.0)
