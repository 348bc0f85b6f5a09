"""The reference equation of Thol and co-workers (2016)."""

from typing import Any

import numpy as np

import eosframe as ef

from ._fluid import LennardJonesFluid

_T_C, _RHO_C = 1.32, 0.31

#: n, t, d, l, eta, beta, gamma, epsilon; as in teqp.
_TERMS = (
    (0.005208073, 1, 4, 0, 0, 0, 0, 0),
    (2.186252, 0.32, 1, 0, 0, 0, 0, 0),
    (-2.161016, 0.505, 1, 0, 0, 0, 0, 0),
    (1.4527, 0.672, 2, 0, 0, 0, 0, 0),
    (-2.041792, 0.843, 2, 0, 0, 0, 0, 0),
    (0.18695286, 0.898, 3, 0, 0, 0, 0, 0),
    (-0.6208625, 1.205, 1, 1, 0, 0, 0, 0),
    (-0.568839, 1.786, 1, 2, 0, 0, 0, 0),
    (-0.80055922, 2.77, 3, 2, 0, 0, 0, 0),
    (0.10901431, 1.786, 2, 1, 0, 0, 0, 0),
    (-0.4974561, 2.59, 2, 2, 0, 0, 0, 0),
    (-0.090988445, 1.294, 5, 1, 0, 0, 0, 0),
    (-1.4667177, 2.83, 1, 0, 2.067, 0.625, 0.71, 0.2053),
    (1.891469, 2.548, 1, 0, 1.522, 0.638, 0.86, 0.409),
    (-0.1383701, 4.65, 2, 0, 8.82, 3.91, 1.94, 0.6),
    (-0.3869645, 1.385, 3, 0, 1.722, 0.156, 1.48, 1.203),
    (0.1265702, 1.46, 3, 0, 0.679, 0.157, 1.49, 1.829),
    (0.605781, 1.351, 2, 0, 1.883, 0.153, 1.945, 1.397),
    (1.179189, 0.66, 1, 0, 3.925, 1.16, 3.02, 1.39),
    (-0.47732679, 1.496, 2, 0, 2.461, 1.73, 1.11, 0.539),
    (-9.9218575, 1.83, 3, 0, 28.2, 383, 1.17, 0.934),
    (-0.5747932, 1.616, 1, 0, 0.753, 0.112, 1.33, 2.369),
    (0.003772923, 4.97, 1, 0, 0.82, 0.119, 0.24, 2.43),
)


class Thol(LennardJonesFluid):
    """The multiparameter equation of Thol and co-workers for the full 12-6 fluid.

    Its isotherms have two loops below T* = 1.3035, where the inner one ends in a false critical point.
    """

    validity = ef.Validity(T=(0.661, 9), p=(None, 65), reduced=True, note="It describes no solid.")
    citations = ("Thol et al. (2016), Equation of State for the Lennard-Jones Fluid, doi:10.1063/1.4945000",)

    def reduced_helmholtz(self, T: Any, rho: Any) -> Any:
        tau, delta, total = _T_C / T, rho / _RHO_C, 0.0
        for n, t, d, power, eta, beta, gamma, epsilon in _TERMS:
            by_density = np.exp(-(delta**power) if power else -eta * (delta - epsilon) ** 2)
            total = total + n * tau**t * np.exp(-beta * (tau - gamma) ** 2) * delta**d * by_density
        return total

    def max_reduced_density(self, T: Any) -> Any:
        return 1.6
