"""The equation of state: Barker-Henderson perturbation theory around Carnahan-Starling spheres."""

from typing import Any

import numpy as np

import eosframe as ef

from ._shared import REACH, WELL, WithTail

# The integrals of the tail and of its square over x^2 dx, for alpha = 1.
_K1 = (1 / WELL**3 - 1 / (2 * WELL**2) + 1 / 54) / (REACH - WELL)
_K2 = (1 / WELL**9 - 3 / (4 * WELL**8) + 1 / (7 * WELL**7) - 1 / 551124) / (REACH - WELL) ** 2


def _first_order(y: Any, alpha: Any) -> Any:
    """The mean energy of the neighbours in the well, and of the tail."""
    neighbours = 8 * WELL**3 * y - 2 * y * (4 - y) / _denominator(y)
    return -(neighbours + 24 * alpha * _K1 * y) / 2


def _second_order(y: Any, alpha: Any) -> Any:
    """Their fluctuation, by way of the compressibility H of hard spheres."""
    H, slope = (1 - y) ** 4 / _denominator(y), -4 * (1 - y) ** 3 * (2 + 5 * y - y**2) / _denominator(y) ** 2
    return -y * H * (slope + 8 * WELL**3 + 24 * alpha**2 * _K2) / 4


def _denominator(y: Any) -> Any:
    return 1 + y * (4 + y * (4 + y * (y - 4)))


class ExtendedSW(WithTail, ef.EquationOfState):
    """The extended square-well equation of state, for gases and their mixtures.

    The paper prints Z; the Helmholtz energy is our integral of it. The paper's "inversion temperature" is the
    maximum of B2, which is the Joule inversion temperature here, and not the Joule-Thomson one.
    """

    sigma = ef.Parameter("m", per="component", role="length", description="diameter of the hard core")
    epsilon = ef.Parameter("K", per="component", role="energy", bounds=(1e-12, None), description="well depth over k")
    order = ef.Option(2, choices=(1, 2), description="of the perturbation series; 1 is the paper's eq 21")
    mixing = ef.Option(
        "quadratic",
        choices=("quadratic", "linear"),
        description="'quadratic' is ours, and gives the paper's B2 (eq 23); 'linear' is its eq 10, of first order",
    )

    published_values = (
        ef.PublishedValue(
            lambda eos: ef.inversion_temperature(eos, kind="joule"),
            "2160 K",
            rel=0.005,
            of={"substance": "nitrogen"},
            source="Parsafar and Ahadzadeh, Table 2",
        ),
    )

    def prepare(self) -> None:
        if self.mixing == "linear" and self.order != 1:
            raise ef.InputError("mixing='linear' is the paper's eq 10, which is of first order; pass order=1 with it")

    @property
    def validity(self) -> ef.Validity:
        def densest(T: Any, x: Any) -> Any:
            # With very unequal sizes, a large component's own packing fraction passes 1 first.
            largest = np.max(np.where(x > 0, np.diag(self._volumes()), 0.0), axis=-1)
            return np.minimum(0.1 / self._mean_volume(x), 1 / largest)

        return ef.Validity(
            T=(lambda T, x: 1.4 * (x @ self.epsilon), lambda T, x: 50 * (x @ self.epsilon)),
            rho=(None, densest),
            note="It is a model of the gas: for T* from 1.4 to 50, and packing fractions up to 0.1.",
        )

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        packing = rho * self._mean_volume(x)
        hard_spheres = packing * (4 - 3 * packing) / (1 - packing) ** 2
        pairs = self._attraction(T / np.sqrt(np.outer(self.epsilon, self.epsilon)), rho * self._volumes())
        return hard_spheres + x @ pairs @ x

    def max_density(self, T: Any, x: Any) -> Any:
        return 1 / self._mean_volume(x)

    def _attraction(self, T: Any, y: Any) -> Any:
        """At reduced temperature T and packing fraction y. Its slope in y gives the Z of eq 2, or of eq 21."""
        alpha = self.tail_strength(T)
        return _first_order(y, alpha) / T + (_second_order(y, alpha) / T**2 if self.order == 2 else 0.0)

    def _volumes(self) -> Any:
        """The molar volume of spheres with each pair's diameter."""
        return np.pi / 6 * ef.N_A * (np.add.outer(self.sigma, self.sigma) / 2) ** 3

    def _mean_volume(self, x: Any) -> Any:
        volumes = self._volumes()
        return x @ np.diag(volumes) if self.mixing == "linear" else np.sum((x @ volumes) * x, axis=-1)
