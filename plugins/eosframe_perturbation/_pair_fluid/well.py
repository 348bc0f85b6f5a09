"""A potential, cut at its minimum (Weeks, Chandler and Andersen, 1971).

Distances are over that of the minimum, and energies and temperatures over its depth.
"""

import numpy as np

import eosframe as ef

from .._split import Array, minimum

_WALL_ENERGY = 1e4  # nothing gets in beyond this energy
_INNER_PANELS = 20  # between the wall and the minimum
_NODES = 8  # in each
_SCAN = np.geomspace(1e-3, 30, 8000)
_RIPPLE = 0.02  # of the depth: a smaller barrier or second well does not count


class Well:
    def __init__(self, potential: ef.SphericalPotential) -> None:
        self.potential, self.name = potential, type(potential).__name__
        self.distance, self.depth = minimum(potential)  # in m and K
        if not self.depth > 0:
            raise ef.InputError(f"{self.name} has no well, and this theory is for fluids that have one")
        declared = potential.declared_distances
        self.core = declared.hard_core / self.distance
        self.breaks = np.array([r / self.distance for r in (*declared.breaks, declared.cutoff) if np.isfinite(r)])
        self.is_hard = self.core >= 1

        self._scan = _SCAN[_SCAN > self.core]
        self._scanned = self.energy(self._scan)
        self.wall = max(self.core, self._scan[(self._scan < 1) & (self._scanned > _WALL_ENERGY)].max(initial=0.0))
        self.inner = self.inner_weights = np.empty(0)
        if not self.is_hard:
            breaks = self.breaks[(self.breaks > self.wall) & (self.breaks < 1)]
            edges = np.union1d(np.linspace(self.wall, 1, _INNER_PANELS + 1), breaks)
            self.inner, self.inner_weights = ef.math.gauss_legendre(_NODES, edges)
        self._repulsion = np.maximum(self.energy(self.inner) + 1, 0)

    def energy(self, r: Array) -> Array:
        return np.asarray(self.potential.pair_energy(r * self.distance) / self.depth)

    def attraction(self, r: Array) -> Array:
        """w: the energy beyond the minimum, and -1 within it."""
        return np.where(r < 1, -1.0, self.energy(np.maximum(r, 1 + 1e-14)))

    def penetration(self, T: Array | float) -> Array:
        """E: the Boltzmann factor of the repulsion alone, with the `inner` nodes on a last axis."""
        return np.asarray(np.exp(-np.multiply.outer(1 / np.asarray(T), self._repulsion)))

    def volume(self, T: Array | float) -> Array:
        """v: that of the hard sphere which has the second virial coefficient of the repulsion."""
        return np.asarray(np.pi / 6 * (1 - 3 * self.penetration(T) @ (self.inner_weights * self.inner**2)))

    @property
    def width(self) -> float:
        """That of the square well with the same integral of the attraction, over the distance at which that begins."""
        r, u = self._scan[self._scan > self.wall], self._scanned[self._scan > self.wall]
        integral = np.log(_SCAN[1] / _SCAN[0]) * np.maximum(-u, 0) @ r**3
        return float(np.cbrt(1 + 3 * integral / min(r[u < 0], default=1.0) ** 3))

    @property
    def has_barrier(self) -> bool:
        """Whether the energy ever falls on the way from its minimum, inward or outward."""
        outward = self._scanned[self._scan > 1]
        inward = self._scanned[(self._scan < 1) & (self._scan > self.wall)][::-1]
        return any(np.any(np.maximum.accumulate(u) - u > _RIPPLE) for u in (outward, inward))
