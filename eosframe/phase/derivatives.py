"""Any first derivative of one property in another at a constant third, from their slopes in T and in ln rho.

(dA/dB) at constant C = (A_T C_r - A_r C_T) / (B_T C_r - B_r C_T)
"""

from collections.abc import Callable

from eosframe.arrays import Array
from eosframe.phase.properties import Properties

_Slope = Callable[[Properties], Array]


def _Rv(s: Properties) -> Array:
    """v (dp/dT) at constant density."""
    return s.gas_constant * s.heating


def _pv(s: Properties) -> Array:
    return s.gas_constant * s.T * s.Z


def _v_dp(s: Properties) -> Array:
    """v dp/d(ln rho) at constant T."""
    return s.gas_constant * s.T * s.stiffness


#: For each molar property, its slope in T and its slope in ln rho.
_SLOPES: dict[str, tuple[_Slope, _Slope]] = {
    "T": (lambda s: 1 + 0 * s.T, lambda s: 0 * s.T),
    "p": (lambda s: s.rho * _Rv(s), lambda s: s.rho * _v_dp(s)),
    "rho": (lambda s: 0 * s.T, lambda s: s.rho),
    "molar_volume": (lambda s: 0 * s.T, lambda s: -1 / s.rho),
    "internal_energy": (lambda s: s.cv, lambda s: s.gas_constant * s.T * s.rho * s.d.a_br),
    "enthalpy": (lambda s: s.cv + _Rv(s), lambda s: s.gas_constant * s.T * s.rho * s.throttling),
    "entropy": (lambda s: s.cv / s.T, lambda s: -_Rv(s)),
    "helmholtz_energy": (lambda s: -s.entropy, _pv),
    "gibbs_energy": (lambda s: _Rv(s) - s.entropy, _v_dp),
}
#: The properties by mass, each with its molar one and the power of the molar mass between them.
_BY_MASS = {
    "mass_density": ("rho", 1),
    **{f"specific_{name}": (name, -1) for name in ("enthalpy", "entropy", "internal_energy")},
}
VARIABLES = (*_SLOPES, *_BY_MASS)


def molar_form(name: str) -> str:
    return _BY_MASS.get(name, (name, 0))[0]


def first_derivative(state: Properties, of: str, by: str, constant: str) -> Array:
    """At constant T it takes no slope in T, and so no heat capacity."""
    (A_T, A_r), (B_T, B_r), (C_T, C_r) = (_SLOPES[molar_form(name)] for name in (of, by, constant))
    if constant == "T":
        ratio = A_r(state) / B_r(state)
    elif molar_form(constant) in ("rho", "molar_volume"):
        ratio = A_T(state) / B_T(state)
    else:
        in_T, in_rho = C_T(state), C_r(state)
        ratio = (A_T(state) * in_rho - A_r(state) * in_T) / (B_T(state) * in_rho - B_r(state) * in_T)
    power = _BY_MASS.get(of, ("", 0))[1] - _BY_MASS.get(by, ("", 0))[1]
    return ratio * state.molar_mass**power if power else ratio
