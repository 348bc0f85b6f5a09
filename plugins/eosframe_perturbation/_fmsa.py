"""The first-order mean spherical approximation, for Lennard-Jones atoms, chains and their mixtures.

Tang (2002) prints none of these formulas. The fluid's and the chain's are rebuilt, and the mixing rule is ours.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

import eosframe as ef

from . import _diameters
from ._diameters import hard_spheres, outside_contact

#: Two Yukawa tails stand for the potential: their decay rates, and their strengths.
_RATES, _STRENGTHS = np.array([2.9637, 14.0167]), np.array([2.1714, -2.1714])
_DENSEST = 0.7  # the packing fraction, far into the solid


class Fmsa(ef.EquationOfState):
    """The first-order mean spherical approximation, for the Lennard-Jones fluid and chains of tangent segments.

    It is our reconstruction of Tang's theory, and its mixing rule is our own.
    """

    sigma = ef.Parameter("m", per="component", role="length", description="Lennard-Jones diameter of a segment")
    epsilon = ef.Parameter(
        "K", per="component", role="energy", bounds=(1e-12, None), description="its well depth over k"
    )
    m = ef.Parameter(per="component", default=1, bounds=(1, None), description="segments in a molecule")
    kij = ef.Parameter(per="pair", default=0, description="epsilon_ij = sqrt(epsilon_i epsilon_j) (1 - kij)")
    diameter = ef.Option("barker-henderson", choices=_diameters.KINDS, description="of the hard spheres")

    substances = ef.LENNARD_JONES_GASES
    citations = (
        "Tang (2002), Role of the Barker-Henderson diameter in thermodynamics",
        "Tang, Tong and Lu (1997), Analytical equation of state based on the Ornstein-Zernike equation",
        "Tang and Lu (2000), A study of associating Lennard-Jones chains by a new reference radial distribution "
        "function",
    )

    def prepare(self) -> None:
        self.validity = _diameters.range_of(self.diameter, self.epsilon)
        if self.diameter == "tang":
            reason = "Tang's diameter is defined for a pure fluid only"
            if len(self.components) > 1:
                raise ef.InputError(f"{reason}; a mixture takes diameter='barker-henderson'")
            self.waivers = dict.fromkeys(("pure-limit", "reordering", "splitting"), reason)

    @property
    def monatomic(self) -> bool:
        return bool(np.all(self.m == 1))

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        segments, density = x * self.m, ef.N_A * rho
        if self.diameter == "tang":
            d = [_diameters.tang(T / self.epsilon[0], density * self.m[0] * self.sigma[0] ** 3)]
        else:
            d = self._diameters(T)
        shares = self._packing_shares(segments, d)
        eta = density * sum(shares.values())
        attraction = sum(density * share * self._pair(i, j, T, d, eta) for (i, j), share in shares.items())
        return np.sum(segments) * (hard_spheres(eta) + attraction) + self._chains(T, x, d, eta)

    def max_density(self, T: Any, x: Any) -> Any:
        return _DENSEST / (ef.N_A * sum(self._packing_shares(x * self.m, self._diameters(T)).values()))

    def _pair(self, i: int, j: int, T: Any, d: list[Any], eta: Any) -> Any:
        """The attraction between segments of two components."""
        if i == j:
            return _attraction(self.epsilon[i] / T, d[i], eta)
        epsilon = np.sqrt(self.epsilon[i] * self.epsilon[j]) * (1 - self.kij[i, j])
        mean_d = (d[i] * self.sigma[i] + d[j] * self.sigma[j]) / (self.sigma[i] + self.sigma[j])
        return _attraction(epsilon / T, mean_d, eta)

    def _chains(self, T: Any, x: Any, d: list[Any], eta: Any) -> Any:
        """Wertheim's term for the m - 1 bonds of each molecule."""
        return sum(x[i] * (1 - m) * _ln_contact(self.epsilon[i] / T, d[i], eta, m) for i, m in enumerate(self.m))

    def _diameters(self, T: Any) -> list[Any]:
        return [_diameters.without_density(self.diameter, T / epsilon) for epsilon in self.epsilon]

    def _packing_shares(self, segments: Any, d: list[Any]) -> dict[tuple[int, int], Any]:
        """Each pair's part of the packing fraction, over the number density."""
        return {
            (i, j): (1 if i == j else 2) * np.pi / 48 * segments[i] * segments[j] / np.sum(segments)
            * (d[i] * self.sigma[i] + d[j] * self.sigma[j]) ** 3
            for i, j in itertools.combinations_with_replacement(range(len(d)), 2)
        }  # fmt: skip


class _Tails(NamedTuple):
    """For each Yukawa tail: its rate times d, its strength at contact, and the Percus-Yevick L and Q there."""

    t: Any
    K: Any
    L: Any
    Q: Any

    @classmethod
    def at(cls, d: Any, eta: Any) -> "_Tails":
        t = _RATES * d
        L = (1 + eta / 2) * t + 1 + 2 * eta
        S = np.polyval([(1 - eta) ** 2, 6 * eta * (1 - eta), 18 * eta**2, -12 * eta * (1 + 2 * eta)], t)
        Q = (S + 12 * eta * L * np.exp(-t)) / ((1 - eta) ** 2 * t**3)
        return cls(t, _STRENGTHS * np.exp(_RATES - t) / d, L, Q)


def _attraction(beta: Any, d: Any, eta: Any) -> Any:
    """The first two orders in beta = 1/T*, per segment and over the packing fraction."""
    t, K, L, Q = _Tails.at(d, eta)
    c, beyond_d = K / Q**2, d**-12 / 9 - d**-6 / 3
    within_sigma = beyond_d + 2 * d**-3 / 9
    structure = np.sum(K * (L / ((1 - eta) ** 2 * Q) - 1 - t) / t**2)
    first = 48 * (beyond_d - within_sigma * (1 + eta / 2) / (1 - eta) ** 2) - 12 * structure
    second = -6 * c @ (1 / (t[:, None] + t)) @ c - 24 * within_sigma * np.sum(c)
    return beta * (first + beta * second)


def _ln_contact(beta: Any, d: Any, eta: Any, m: Any) -> Any:
    """ln g at r = sigma, which Wertheim's theory charges for each bond."""
    t, K, _, Q = _Tails.at(d, eta)
    gap, A = 1 / d - 1, 6 * eta / (1 - eta)
    E1 = -np.expm1(-t * gap) / t
    first_order = (K / Q**2) @ (1 - t * E1 - 2 * A * E1 + 2 * A**2 * (gap - E1) / t)
    # The series for hard spheres turns negative at extreme states, which must not matter to an atom.
    of_spheres = outside_contact(1 / d, eta)
    return np.log(np.where((m == 1) & (of_spheres <= 0), 1.0, of_spheres)) + beta * d * first_order
