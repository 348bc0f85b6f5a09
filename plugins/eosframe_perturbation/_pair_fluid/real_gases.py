"""Two terms that real atoms need, each to first order and with the pair distribution g of `terms`. Neither is fitted.

three bodies:   a = rho^2 / (6 T) times the integral of g12 g13 g23 u3, by Kirkwood's superposition
quantum:        a = rho hbar^2 / (24 m T^2) times the integral of g times the Laplacian of u
"""

import itertools

import numpy as np

import eosframe as ef

from .._split import Array
from .hard_spheres import DENSITIES
from .terms import Spheres
from .well import Well

_STEPS = 32  # of the triangles' sides, to the distance of the minimum
_LONGEST_SIDE = 5
HIGHEST_PAIR_ENERGY = 1000.0  # well depths; the three-body energy is not asked for behind so high a wall
_OUTER_EDGES = (1, 1.1, 1.25, 1.5, 2, 3, 5, 8)
_DIFFERENCE = 1e-4  # relative, for the Laplacian


class ThreeBodyTerm:
    """By the trapezoid rule in all three sides. The straight triangles lie on its nodes, and count half."""

    def __init__(self, well: Well) -> None:
        steps = np.arange(1, _LONGEST_SIDE * _STEPS + 1)
        steps = steps[well.energy(steps / _STEPS * (1 + 1e-12)) < HIGHEST_PAIR_ENERGY]
        steps = steps[steps / _STEPS >= well.wall]
        self.r = steps / _STEPS * (1 + 1e-12)
        by_side = self.r / _STEPS * np.where(well.is_hard & (steps == _STEPS), 0.5, 1.0)

        a, b, c = np.ix_(steps, steps, steps)
        sides = np.nonzero((a <= b) & (b <= c) & (c <= a + b))
        i, j, k = sides
        energies = well.potential.triple_energy(*(self.r[side] * well.distance for side in sides)) / well.depth
        weights = (
            8 * np.pi**2 * by_side[i] * by_side[j] * by_side[k] * np.where(steps[k] == steps[i] + steps[j], 0.5, 1)
        )
        self.integrand = np.zeros((steps.size,) * 3)
        for order in itertools.permutations(sides):
            self.integrand[order] = weights * energies

    def __call__(self, spheres: Spheres) -> Array:
        g = spheres.pair_distribution(self.r)
        integral = np.einsum("ejk,ej,ek->e", np.tensordot(g, self.integrand, 1), g, g, optimize="greedy")
        return np.asarray((DENSITIES / spheres.d**3) ** 2 / (6 * spheres.T) * integral)


class QuantumTerm:
    """It is over the same term of B2, so that it needs no mass: at low density it is rho."""

    def __init__(self, well: Well) -> None:
        outer, outer_weights = ef.math.gauss_legendre(8, np.union1d(_OUTER_EDGES, well.breaks[well.breaks > 1]))
        self.r, weights = np.append(well.inner, outer), np.append(well.inner_weights, outer_weights)
        inward, self.energies, outward = (well.energy(self.r * (1 + k * _DIFFERENCE)) for k in (-1, 0, 1))
        # r^2 times the Laplacian
        self.integrand = weights * (
            (inward - 2 * self.energies + outward) / _DIFFERENCE**2 + (outward - inward) / _DIFFERENCE
        )

    def __call__(self, spheres: Spheres) -> Array:
        dilute = np.exp(-self.energies / spheres.T) @ self.integrand
        return np.asarray(DENSITIES / spheres.d**3 * (spheres.pair_distribution(self.r) @ self.integrand) / dilute)
