"""The conventional zeros of enthalpy and entropy. Each is stated for a pure component's boiling liquid."""

from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import ExtrapolationWarning, InputError, warn
from eosframe.phase.compiled import ROOM_TEMPERATURE, CompiledEos
from eosframe.phase.formula import SECOND_ORDER
from eosframe.phase.ideal_gas import IdealGas
from eosframe.phase.properties import SecondOrder
from eosframe.phase.sides import boiling_at_p, boiling_at_T


class _Convention(NamedTuple):
    place: str
    T: float | None  # None at the normal boiling point
    specific_enthalpy: float = 0.0
    specific_entropy: float = 0.0


CONVENTIONS = {
    "IIR": _Convention("0 °C", 273.15, 200e3, 1e3),
    "ASHRAE": _Convention("-40 °C", 233.15),
    "NBP": _Convention("1 atm", None),
}
_ATMOSPHERE = 101325.0


@np.errstate(all="ignore")
def offsets(eos: CompiledEos, gas: IdealGas, name: str) -> tuple[Array, Array]:
    """What each component's enthalpy and entropy gain, if those of `gas` have no offsets."""
    convention, formula, n = CONVENTIONS[name], eos.formula, eos.components
    x = np.eye(n)
    if convention.T is None:
        T, p, rho = boiling_at_p(formula, np.full(n, _ATMOSPHERE), x, np.full(n, ROOM_TEMPERATURE))
    else:
        T, p, rho = boiling_at_T(formula, np.full(n, convention.T), x)
    where = f"reference_state={name!r} is set by the liquid that boils at {convention.place}"
    if (lacking := np.flatnonzero(np.isnan(rho))).size:
        whose = f" for component {lacking[0] + 1}" if n > 1 else ""
        raise InputError(f"{where}, and {eos.name} has none{whose}; choose another, or leave it out")
    if not eos.covers(T, rho, p, x):
        warn(f"{where}, which lies outside the range of {eos.name}", ExtrapolationWarning)

    d, R = SecondOrder(*formula.partials(SECOND_ORDER, T, rho, x)), formula.gas_constant
    enthalpy = gas.enthalpy(T, x) + R * T * (d.a_b + rho * d.a_r)
    entropy = gas.entropy(T, rho, x) + R * (d.a_b - d.a)
    masses = eos.facts.molar_masses() if convention.specific_enthalpy else 0.0
    return masses * convention.specific_enthalpy - enthalpy, masses * convention.specific_entropy - entropy
