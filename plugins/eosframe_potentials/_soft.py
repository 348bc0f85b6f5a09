"""Potentials with a smooth repulsion."""

from typing import Any

import numpy as np

import eosframe as ef

#: An artificial core is felt once the energy there is under this many kT.
OPAQUE = 25


class LennardJones(ef.SphericalPotential):
    """The Lennard-Jones 12-6 potential, untruncated: u = 4 epsilon ((sigma/r)^12 - (sigma/r)^6)."""

    sigma = ef.Parameter("m", role="length", description="distance at which u = 0")
    epsilon = ef.Parameter("K", role="energy", description="well depth over k")

    substances = ef.LENNARD_JONES_GASES
    citations = ("Jones (1924), On the Determination of Molecular Fields II",)

    def energy(self, r: Any) -> Any:
        attraction = (self.sigma / r) ** 6
        return 4 * self.epsilon * attraction * (attraction - 1)


class Mie(ef.SphericalPotential):
    """The Mie n-m potential: u = c epsilon ((sigma/r)^n - (sigma/r)^m), with c such that the depth is epsilon."""

    sigma = ef.Parameter("m", role="length", description="distance at which u = 0")
    epsilon = ef.Parameter("K", role="energy", description="well depth over k")
    n = ef.Parameter(default=12, description="repulsive exponent")
    m = ef.Parameter(default=6, description="attractive exponent")

    citations = ("Mie (1903), Zur kinetischen Theorie der einatomigen Körper",)

    def prepare(self) -> None:
        if not self.n > self.m > 0:
            raise ef.InputError(f"the Mie potential needs n > m > 0, but n = {self.n} and m = {self.m}")

    def energy(self, r: Any) -> Any:
        n, m, ln_ratio = self.n, self.m, np.log(self.sigma / r)
        c = n / (n - m) * (n / m) ** (m / (n - m))
        return c * self.epsilon * np.exp(m * ln_ratio) * np.expm1((n - m) * ln_ratio)


class Exp6(ef.SphericalPotential):
    """Buckingham's exp-6 potential: u = epsilon (6 exp(alpha (1 - r/r_min)) - alpha (r_min/r)^6) / (alpha - 6).

    The formula turns over at short range, so a hard core stands at its inner maximum.
    """

    r_min = ef.Parameter("m", role="length", description="distance of the minimum")
    epsilon = ef.Parameter("K", role="energy", description="well depth over k")
    alpha = ef.Parameter(default=14, bounds=(8, 100), description="steepness of the repulsion")

    citations = ("Buckingham (1938), The Classical Equation of State of Gaseous Helium, Neon and Argon",)

    def prepare(self) -> None:
        from scipy.special import lambertw

        # The slope vanishes where alpha (1 - x) + 7 ln x = 0. One root is the minimum at x = 1; this is the other.
        ratio = self.alpha / 7
        self.hard_core = self.r_min * float(-lambertw(-ratio * np.exp(-ratio)).real / ratio)
        note = "When hotter, molecules reach the artificial hard core at the formula's inner maximum."
        self.validity = ef.Validity(T=(None, self.energy(self.hard_core) / OPAQUE), note=note)

    def energy(self, r: Any) -> Any:
        x = r / self.r_min
        return self.epsilon * (6 * np.exp(self.alpha * (1 - x)) - self.alpha / x**6) / (self.alpha - 6)


class Morse(ef.SphericalPotential):
    """The Morse potential: u = epsilon (e^2 - 2e), with e = exp(steepness (1 - r/r_min))."""

    r_min = ef.Parameter("m", role="length", description="distance of the minimum")
    epsilon = ef.Parameter("K", role="energy", description="well depth over k")
    steepness = ef.Parameter(default=6, bounds=(1, 300), description="r_min over the decay length of the attraction")

    citations = ("Morse (1929), Diatomic Molecules According to the Wave Mechanics II",)

    def energy(self, r: Any) -> Any:
        e = np.exp(self.steepness * (1 - r / self.r_min))
        return self.epsilon * e * (e - 2)
