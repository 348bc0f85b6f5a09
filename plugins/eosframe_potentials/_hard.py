"""Hard spheres, bare or with an attraction."""

from typing import Any

import numpy as np

import eosframe as ef


class _HardCore(ef.SphericalPotential):
    sigma = ef.Parameter("m", role="length", description="diameter of the hard core")

    @property
    def hard_core(self) -> Any:
        return self.sigma


class HardSphere(_HardCore):
    """Hard spheres."""

    @property
    def cutoff(self) -> Any:
        return self.sigma

    def energy(self, r: Any) -> Any:
        return 0.0 * r


class SquareWell(_HardCore):
    """Hard spheres with a well of constant depth: u = -epsilon out to width times sigma."""

    epsilon = ef.Parameter("K", role="energy", description="well depth over k")
    width = ef.Parameter(default=1.5, bounds=(1, None), description="outer radius of the well over sigma")

    @property
    def cutoff(self) -> Any:
        return self.width * self.sigma

    def energy(self, r: Any) -> Any:
        return 0.0 * r - self.epsilon


class Sutherland(_HardCore):
    """Hard spheres with a power-law attraction: u = -epsilon (sigma/r)^m."""

    epsilon = ef.Parameter("K", role="energy", description="depth at contact over k")
    m = ef.Parameter(default=6, bounds=(0, None), description="attractive exponent")

    def energy(self, r: Any) -> Any:
        return -self.epsilon * (self.sigma / r) ** self.m


class Yukawa(_HardCore):
    """Hard spheres with a screened attraction: u = -epsilon (sigma/r) exp(-z (r/sigma - 1))."""

    epsilon = ef.Parameter("K", role="energy", description="depth at contact over k")
    z = ef.Parameter(default=1.8, bounds=(0, None), description="sigma over the screening length")

    def energy(self, r: Any) -> Any:
        return -self.epsilon * self.sigma / r * np.exp(-self.z * (r / self.sigma - 1))
