"""Random clusters of molecules, each grown as a tree of independent bonds.

A cluster integrand vanishes unless its molecules are connected, so some spanning tree of short bonds covers each
place where it is large. A cluster's density is the mean over all labelled trees, which Kirchhoff's theorem gives.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.pair.three_body import ThreeBody

_SHELLS = 2000
_INNERMOST, FARTHEST = 0.05, 30.0  # in diameters
_HEAVIEST = 1e100  # a Boltzmann factor that overflows must spoil the integrand, and not the density
_IN_CONTACT = 1.1  # diameters


class BondDensity(NamedTuple):
    """The probability of a bond's vector. It is constant on shells, of which all but the first are geometric."""

    edges: Array
    densities: Array  # by shell, and then a zero for all that lies beyond
    cumulative: Array  # the probability within each edge

    @staticmethod
    def shells(diameter: float) -> Array:
        return np.append(0.0, diameter * np.geomspace(_INNERMOST, FARTHEST, _SHELLS))

    @classmethod
    def like(cls, edges: Array, weights: Array) -> "BondDensity":
        """In proportion to the largest of the `weights`, which are given at the edges, in or beyond each shell."""
        envelope = np.maximum.accumulate(np.fmin(weights, _HEAVIEST)[::-1])[::-1][:-1]
        envelope = envelope if envelope[0] > 0 else np.ones(envelope.size)  # an ideal gas
        cumulative = np.append(0.0, np.cumsum(envelope * np.diff(4 * math.pi / 3 * edges**3)))
        return cls(edges, np.append(envelope, 0.0) / cumulative[-1], cumulative / cumulative[-1])

    def draw(self, random: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Vectors, with their components on a first axis."""
        lengths = np.cbrt(np.interp(random.random(shape), self.cumulative, self.edges**3))
        directions = random.standard_normal((3, *shape))
        return np.asarray(directions * (lengths / np.sqrt(np.einsum("i...,i...->...", directions, directions))))

    def at(self, r: Array) -> Array:
        shells = np.log(r / self.edges[1]) / math.log(self.edges[2] / self.edges[1]) + 1
        return np.asarray(self.densities[np.clip(shells, 0, _SHELLS).astype(np.intp)])


class Clusters(NamedTuple):
    """With the samples on the last axis. Pairs are in the order of `itertools.combinations`."""

    positions: Array  # on the axes (component, molecule, sample)
    distances: Array  # by pair
    weights: Array  # the mean of an integrand times these is its integral over all molecules but one


def three_body_reach(energy: ThreeBody, edges: Array, diameter: float, T: float) -> Array:
    """About the Mayer function between a pair in contact and a third molecule, at each distance of that."""
    contact = _IN_CONTACT * diameter
    r = np.maximum(edges, contact)
    (u,) = energy(np.column_stack([np.full(r.size, contact), r, r]))
    return np.asarray(np.minimum(np.abs(np.nan_to_num(u)) / T, 1.0))


def grow(bond: BondDensity, molecules: int, count: int, random: np.random.Generator) -> Clusters:
    """Every labelled tree is equally likely, by the construction of Aldous (1990)."""
    bonds, samples = bond.draw(random, (molecules - 1, count)), np.arange(count)
    positions = np.zeros((3, molecules, count))
    for k in range(1, molecules):
        parents = np.minimum(random.integers(molecules, size=count), k - 1)
        positions[:, k] = positions[:, parents, samples] + bonds[:, k - 1]
    labels = random.permuted(np.repeat(np.arange(molecules)[:, None], count, axis=1), axis=0)
    positions = positions[:, labels, samples]

    first, second = np.triu_indices(molecules, 1)
    between = positions[:, first] - positions[:, second]
    distances = np.sqrt(np.einsum("ipn,ipn->pn", between, between))
    in_a_unit_volume = bond.at(distances) / bond.densities[0]  # or the product would overflow in SI
    density = _sum_over_trees(in_a_unit_volume, molecules) / molecules ** (molecules - 2)
    weights = np.divide(bond.densities[0] ** (1 - molecules), density, out=np.zeros(count), where=density > 0)
    return Clusters(positions, distances, weights)


def _sum_over_trees(bonds: Array, molecules: int) -> Array:
    """Kirchhoff's determinant. Each star is replaced by a mesh in turn, which needs no subtraction."""
    weights = dict(zip(itertools.combinations(range(molecules), 2), bonds, strict=True))
    total = np.ones(bonds.shape[1])
    for last in range(molecules - 1, 0, -1):
        degree = sum(weights[i, last] for i in range(last))
        total *= degree
        for i, j in itertools.combinations(range(last), 2):
            weights[i, j] = weights[i, j] + weights[i, last] * weights[j, last] / degree
    return total
