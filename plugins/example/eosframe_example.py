"""One equation of state and one pair potential, written as any third party would."""

from typing import Any

import numpy as np

import eosframe as ef


class Berthelot(ef.EquationOfState):
    """Berthelot's equation: van der Waals', with an attraction that falls as 1/T."""

    a = ef.Parameter("Pa m^6 K / mol^2", per="component", description="strength of the attraction")
    b = ef.Parameter("cm^3 / mol", per="component", description="excluded volume")
    kij = ef.Parameter(per="pair", default=0, description="a_ij = sqrt(a_i a_j) (1 - kij)")

    substances = {"argon": {"a": 20.5, "b": 32.2}}
    published_values = [
        ef.PublishedValue(lambda eos: ef.critical_point(eos).Z, 3 / 8, rel=1e-9, source="the critical Z in closed form")
    ]

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        a = x @ (np.sqrt(np.outer(self.a, self.a)) * (1 - self.kij)) @ x
        return -np.log1p(-(x @ self.b) * rho) - a * rho / (ef.R * T**2)

    def max_density(self, T: Any, x: Any) -> Any:
        return 1 / (x @ self.b)


class Kihara(ef.SphericalPotential):
    """Kihara's potential: Lennard-Jones, between the surfaces of hard spherical cores."""

    sigma = ef.Parameter("angstrom", role="length", description="distance at which u = 0")
    epsilon = ef.Parameter("K", role="energy", description="well depth over k")
    core = ef.Parameter(default=0.1, bounds=(0, 0.9), description="diameter of the core over sigma")

    substances = {"argon": {"sigma": 3.34, "epsilon": 143}}
    published_values = [
        ef.PublishedValue(
            ef.boyle_temperature,
            3.417928,
            rel=1e-6,
            of={"core": 0, "units": "reduced"},
            source="the Boyle temperature of the Lennard-Jones gas",
        )
    ]

    @property
    def hard_core(self) -> Any:
        return self.core * self.sigma

    def energy(self, r: Any) -> Any:
        attraction = ((self.sigma - self.hard_core) / (r - self.hard_core)) ** 6
        return 4 * self.epsilon * attraction * (attraction - 1)


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.Model]]:
    return {"berthelot": Berthelot, "kihara": Kihara}
