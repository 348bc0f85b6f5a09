"""Cut a potential at its minimum (Weeks, Chandler and Andersen), and tabulate both parts once.

Distances are over that of the minimum, and energies over its depth. The tables are padded to fixed lengths,
so that one compiled formula serves every potential.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

import eosframe as ef

from ._diameters import LEVELS, NODES_PER_PANEL
from ._ring import WAVENUMBERS, Tables

Array: TypeAlias = NDArray[np.float64]
Energy: TypeAlias = Callable[[Array], Array]

_INNER_LENGTH, _OUTER_LENGTH = 240, 216
_OUTER_EDGES = (1, 1.1, 1.25, 1.5, 2, 3, 4)
_BESIDE = 1e-12  # how far from a break its two sides are read


class Split(NamedTuple):
    distance: float  # of the minimum, in m
    depth: float  # in K
    tables: Tables
    #: The square well that has the same integral of u beyond its zero; and the mean distance of that integral.
    width: float
    reach: float


def split(potential: ef.SphericalPotential) -> Split:
    distances = potential.declared_distances
    distance, depth = minimum(potential)
    if not depth > 0:
        raise ef.InputError(f"{type(potential).__name__} has no well, and this theory is for fluids that have one")

    def energy(x: Array) -> Array:
        return np.asarray(potential.pair_energy(x * distance) / depth)

    breaks = np.array([r / distance for r in (*distances.breaks, distances.cutoff) if np.isfinite(r)])
    inner, inner_weights = _inner_rule(energy, distances.hard_core / distance, breaks)
    outer, outer_weights = _outer_rule(breaks, 24)
    inner_energies, outer_energies = energy(inner), energy(outer)
    finer, finer_weights = _outer_rule(breaks, 48)
    if abs(finer_weights @ energy(finer) - outer_weights @ outer_energies) > 1e-3 * (
        outer_weights @ np.abs(outer_energies)
    ):
        raise ef.InputError(f"the tail of {type(potential).__name__} reaches too far; it must fall off about as r^-3.5")

    def padded(values: Array, length: int) -> Array:
        return np.pad(values, (0, -values.size % length if values.size else length))

    tables = Tables(
        repulsion=padded(np.maximum(inner_energies + 1, 0), _INNER_LENGTH),
        square_weights=padded(inner_weights * inner**2, _INNER_LENGTH),
        cube_weights=padded(inner_weights * inner**3, _INNER_LENGTH),
        attraction=padded(outer_energies, _OUTER_LENGTH),
        volume_weights=padded(outer_weights, _OUTER_LENGTH),
        transform=_transform(energy, breaks),
    )
    x = np.append(inner, outer)
    attraction = np.append(4 * np.pi * inner_weights * inner**2, outer_weights) * -np.minimum(
        np.append(inner_energies, outer_energies), 0
    )
    zero = min(1.0, x[attraction > 0].min())
    width = np.cbrt(1 + attraction.sum() / (4 * np.pi / 3 * zero**3))
    return Split(distance, depth, tables, float(width), float(attraction @ x / attraction.sum() / zero))


def minimum(potential: ef.SphericalPotential) -> tuple[float, float]:
    """The least distance at which the energy is lowest, and its depth."""
    from scipy.optimize import brentq

    core, breaks, cutoff = (getattr(potential.declared_distances, name) for name in ("hard_core", "breaks", "cutoff"))
    length, corners = potential.sizes[0].length, np.array([core, *breaks, cutoff])
    corners = corners[(corners > 0) & np.isfinite(corners)]
    r = np.unique([*(length * np.geomspace(0.3, 10, 3000)), *(corners * (1 - _BESIDE)), *(corners * (1 + _BESIDE))])
    energies = potential.pair_energy(r)
    k = int(np.argmax(energies <= energies.min() + 1e-14 * abs(energies.min())))
    if (at_corner := corners[np.abs(r[k] / corners - 1) < 2 * _BESIDE]).size:
        return float(at_corner[0]), float(-energies[k])
    if k == 0 and energies[0] < 0:
        raise ef.InputError(f"{type(potential).__name__} has no repulsion before its well; declare a hard_core")

    def slope(at: float) -> float:
        return float(np.diff(potential.pair_energy(at * np.array([1 - 3e-6, 1 + 3e-6])))[0])

    is_bracketed = 0 < k < r.size - 1 and slope(r[k - 1]) < 0 < slope(r[k + 1])
    distance = brentq(slope, r[k - 1], r[k + 1], xtol=1e-12 * length) if is_bracketed else r[k]
    return float(distance), float(-potential.pair_energy(distance))


def _inner_rule(energy: Energy, core: float, breaks: Array) -> tuple[Array, Array]:
    """From where nothing gets in, to the minimum. It is empty if that is at a hard core."""
    if core >= 1:
        return np.empty(0), np.empty(0)
    x = 1 - (1 - core) * np.union1d(np.geomspace(1e-9, 1, 1500)[:-1], 1 - np.geomspace(1e-9, 1, 1500)[:-1])
    reached = np.searchsorted(np.maximum.accumulate(energy(x) + 1), LEVELS)
    start = x[reached[-1]] if reached[-1] < x.size else core
    edges = np.unique([start, 1.0, *x[reached[reached < x.size]], *breaks[(breaks > start) & (breaks < 1)]])
    return ef.math.gauss_legendre(NODES_PER_PANEL, edges)


def _outer_rule(breaks: Array, in_tail: int) -> tuple[Array, Array]:
    """For integrals over the space beyond the minimum. In the tail, the variable is 1 / sqrt(r)."""
    edges = np.union1d(_OUTER_EDGES, breaks[breaks > 1])
    (x, weights), (t, tail_weights) = ef.math.gauss_legendre(12, edges), ef.math.gauss_legendre(in_tail)
    x, weights = np.append(x, edges[-1] / t**2), np.append(weights, 2 * edges[-1] * tail_weights / t**3)
    return x, 4 * np.pi * weights * x**2


def _transform(energy: Energy, breaks: Array) -> Array:
    """The Fourier transform of the attraction, which is -1 inside the minimum."""
    k = WAVENUMBERS
    x, weights = ef.math.gauss_legendre(12, np.union1d(np.linspace(1, 12, 221), breaks[(breaks > 1) & (breaks < 12)]))
    outside = np.sin(np.outer(k, x)) @ (weights * x * energy(x))
    return np.asarray(4 * np.pi * (outside / k - (np.sin(k) - k * np.cos(k)) / k**3))
