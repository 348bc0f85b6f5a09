"""What a plugin's author writes. CI checks it with mypy against the installed wheel."""

import numpy as np
from numpy.typing import NDArray

import eosframe as ef


class Berthelot(ef.EquationOfState):
    a = ef.Parameter("Pa m^6 K / mol^2", per="component")
    b = ef.Parameter("m^3 / mol", per="component")
    exponent = ef.Option(2, choices=(1, 2))

    validity = ef.Validity(T=(50, 1000))
    citations = ("Berthelot",)
    substances = {"argon": {"a": 20.5, "b": 3.2e-5}}

    def prepare(self) -> None:
        self.nodes, self.weights = ef.math.gauss_legendre(16)

    def residual_helmholtz(self, T: float, rho: float, x: NDArray[np.float64]) -> float:
        a: float = x @ np.sqrt(np.outer(self.a, self.a)) @ x
        repulsion: float = -np.log1p(-(x @ self.b) * rho)
        power: float = T**self.exponent
        return repulsion - a * rho / (ef.R * power)

    def max_density(self, T: float, x: NDArray[np.float64]) -> float:
        covolume: float = x @ self.b
        return 1 / covolume


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.Model]]:
    return {"berthelot": Berthelot}
