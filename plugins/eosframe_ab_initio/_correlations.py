"""Correlations for methane and water. Temperatures are plain numbers in K, and results are SI."""

from typing import Any, NamedTuple

import numpy as np


class PowerSeries(NamedTuple):
    """A molar volume: the sum of c (T / T_ref)^e, in cm^3/mol."""

    T_ref: float
    c: tuple[float, ...]
    e: tuple[float, ...]

    def __call__(self, T: Any) -> Any:
        return 1e-6 * sum(c * (T / self.T_ref) ** e for c, e in zip(self.c, self.e, strict=True))


#: The zero-density limit of Setzmann and Wagner (1991).
B11 = PowerSeries(
    190.564,
    (4.30796517, 66.17172797, -159.2237016, 18.05370155, -42.30505697, -1.905529579),
    (0.5, -0.5, -1, 0, -2, -5),
)
#: Harvey and Lemmon (2004).
B22 = PowerSeries(100.0, (344.04, -758.26, -24219.0, -3978200.0), (-0.5, -0.8, -3.35, -8.3))
B12 = {
    # Eq 9 of Akin-Ojo, Harvey and Szalewicz (2006).
    "published": PowerSeries(599.216, (109.447, -227.694, 182.497, -80.944, 18.368, -1.673), (-1, -2, -3, -4, -5, -6)),
    # Our fit to our integrals of the same surface, which it meets within 0.002 cm^3/mol.
    "recomputed": PowerSeries(
        300.0, (17.15558, 57.75398, -113.88482, -0.90421, -6.73141, -0.21948), (0, -0.5, -1, -2, -3, -4)
    ),
}
#: Our fit to half the spread of B12 between 0.94 and 1.06 times the surface.
B12_UNCERTAINTY = PowerSeries(300.0, (-0.4965, 5.1768, 0.5204, 1.3566), (0, -1, -2, -3))
B12_RANGE = 200.0, 1000.0

WATER_MOLAR_MASS = 0.018015268
TRIPLE_POINT = 273.16
HOTTEST_LIQUID = 633.11  # the end of the correlation for Henry's constant
ICE_VOLUME = 19.65e-6
DISSOLVED_METHANE_VOLUME = 37e-6  # a round value
_CRITICAL_T = 647.096
_HYDRATE_MARGIN = 0.12  # the lines are about this far from tabulated pressures, at worst


def _sum(coefficients: tuple[float, ...], exponents: tuple[float, ...], base: Any) -> Any:
    return sum(a * base**e for a, e in zip(coefficients, exponents, strict=True))


def vapor_pressure(T: Any) -> Any:
    """Of liquid water: Wagner and Pruss (1993)."""
    a = (-7.85951783, 1.84408259, -11.7866497, 22.6807411, -15.9618719, 1.80122502)
    return 22.064e6 * np.exp(_CRITICAL_T / T * _sum(a, (1, 1.5, 3, 3.5, 4, 7.5), 1 - T / _CRITICAL_T))


def liquid_volume(T: Any) -> Any:
    """Of saturated water: Wagner and Pruss (1993)."""
    b = (1.99274064, 1.09965342, -0.510839303, -1.75493479, -45.5170352, -6.74694450e5)
    return WATER_MOLAR_MASS / (322.0 * (1 + _sum(b, (1, 2, 5, 16, 43, 110), np.cbrt(1 - T / _CRITICAL_T))))


def sublimation_pressure(T: Any) -> Any:
    """Of ice: IAPWS (2011)."""
    theta = T / TRIPLE_POINT
    return 611.657 * np.exp(
        _sum((-21.2144006, 27.3203819, -6.1059813), (0.00333333333, 1.20666667, 1.70333333), theta) / theta
    )


def henry_constant(T: Any) -> Any:
    """Of methane in water: IAPWS guideline G7-04."""
    reduced = T / _CRITICAL_T
    t = 1 - reduced
    return vapor_pressure(T) * np.exp(
        (-10.44708 + 4.66491 * t**0.355) / reduced + 12.12986 * reduced**-0.41 * np.exp(t)
    )


def hydrate_pressure(T: Any) -> Any:
    """The pressure above which methane hydrate may be stable. It is for a warning only, so it errs on the low side.

    The line over liquid is after Kamath. That over ice joins 0.147 MPa at 200.3 K to 2.56 MPa at 272.9 K.
    """
    over_liquid, over_ice = 38.980 - 8533.80 / T, 15.729 - 2151.0 / T
    return (1 - _HYDRATE_MARGIN) * 1e3 * np.exp(np.maximum(over_liquid, over_ice))
