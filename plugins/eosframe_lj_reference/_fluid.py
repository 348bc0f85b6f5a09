"""From reduced units, in which the equations are written, to SI."""

import abc
from typing import Any

import eosframe as ef


class LennardJonesFluid(ef.EquationOfState):
    sigma = ef.Parameter("m", role="length", description="Lennard-Jones diameter")
    epsilon = ef.Parameter("K", role="energy", description="Lennard-Jones well depth over k")

    substances = ef.LENNARD_JONES_GASES
    has_false_phases = True

    @abc.abstractmethod
    def reduced_helmholtz(self, T: Any, rho: Any) -> Any:
        """A_res / NkT at T* and rho*."""

    @abc.abstractmethod
    def max_reduced_density(self, T: Any) -> Any:
        """The limit of rho* at T*."""

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        return self.reduced_helmholtz(T / self.epsilon, rho * ef.N_A * self.sigma**3)

    def max_density(self, T: Any, x: Any) -> Any:
        return self.max_reduced_density(T / self.epsilon) / (ef.N_A * self.sigma**3)
