"""The equation of Kolafa and Nezbeda (1994): hard spheres, a damped second virial term and a polynomial."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import eosframe as ef

from ._fluid import LennardJonesFluid

# As in teqp. Each series is by the power of sqrt(T), and the polynomial first by the power of rho.
_DIAMETER = {-2: 0.011117524, -1: -0.076383859, 0: 1.080142248, 1: 0.000693129}
_DIAMETER_BY_LN_T = -0.063920968
_VIRIAL = {
    -7: -0.58544978,
    -6: 0.43102052,
    -5: 0.87361369,
    -4: -4.13749995,
    -3: 2.90616279,
    -2: -7.02181962,
    0: 0.02459877,
}
_DAMPING = 1.92907278
_POLYNOMIAL = {
    2: {0: 2.01546797, -1: -19.58371655, -2: 29.34470520, -4: -13.37031968},
    3: {0: -28.17881636, -1: 75.62340289, -2: -112.3535693, -4: 65.38059570},
    4: {0: 28.28313847, -1: -120.70586598, -2: 170.64908980, -4: -115.09233113},
    5: {0: -10.42402873, -1: 93.92740328, -2: -123.06669187, -4: 88.91973082},
    6: {-1: -27.37737354, -2: 34.42288969, -4: -25.62099890},
}


class KolafaNezbeda(LennardJonesFluid):
    """The equation of Kolafa and Nezbeda for the full 12-6 fluid."""

    validity = ef.Validity(T=(0.68, 10), rho=(None, 1.2), reduced=True, note="It describes no solid.")
    citations = ("Kolafa and Nezbeda (1994), Fluid Phase Equilibria 100, 1, doi:10.1016/0378-3812(94)80001-4",)

    def reduced_helmholtz(self, T: Any, rho: Any) -> Any:
        eta = np.pi / 6 * rho * _diameter(T) ** 3
        hard_spheres = 5 / 3 * np.log1p(-eta) + eta * (34 - 33 * eta + 4 * eta**2) / (6 * (1 - eta) ** 2)
        virial = rho * np.exp(-_DAMPING * rho**2) * _series(_VIRIAL, T)
        return hard_spheres + virial + sum(_series(row, T) / T * rho**power for power, row in _POLYNOMIAL.items())

    def max_reduced_density(self, T: Any) -> Any:
        return 0.68 / (np.pi / 6 * _diameter(T) ** 3)  # far into the solid; beyond, the polynomial has loops of its own


def _diameter(T: Any) -> Any:
    return _series(_DIAMETER, T) + _DIAMETER_BY_LN_T * np.log(T)


def _series(coefficients: Mapping[int, float], T: Any) -> Any:
    root = np.sqrt(T)
    return sum(value * root**power for power, value in coefficients.items())
