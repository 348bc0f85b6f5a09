"""The potential (eq 1)."""

from typing import Any

import numpy as np

import eosframe as ef

from ._shared import REACH, WELL, WithTail


class ExtendedSquareWell(WithTail, ef.SphericalPotential):
    """A square well out to 1.4 sigma, and then a tail out to 3 sigma whose strength depends on temperature.

    Its virial coefficients are exact integrals. They differ from those of the equation of state, which is
    their expansion to second order in 1/T, and to which the parameters were fitted.
    """

    sigma = ef.Parameter("m", role="length", description="diameter of the hard core")
    epsilon = ef.Parameter("K", role="energy", bounds=(1e-12, None), description="well depth over k")

    def prepare(self) -> None:
        self.hard_core, self.breaks, self.cutoff = float(self.sigma), (WELL * self.sigma,), REACH * self.sigma

    def energy(self, r: Any, T: Any) -> Any:
        x = r / self.sigma
        tail = self.tail_strength(T / self.epsilon) * (REACH - x) / ((REACH - WELL) * x**6)
        return -self.epsilon * np.where(x <= WELL, 1.0, tail)
