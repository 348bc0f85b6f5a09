"""A table serves every potential of the same shape, so a fit of the length and the energy tabulates only once."""

import collections
import functools

import numpy as np

import eosframe as ef

from .._split import Array
from .real_gases import HIGHEST_PAIR_ENERGY
from .table import Table, sizes_of, tabulated

# What tells two shapes apart. Distances are in units of the potential's length.
_DISTANCES = np.geomspace(0.3, 30, 3000)
_TRIANGLES = 10_000
_LONGEST_SIDE = 8.0
_SAME_SHAPE = 1e-11

_KEPT: collections.deque[tuple[Array, Table]] = collections.deque(maxlen=64)


def table_of(potential: ef.SphericalPotential, quantum: int) -> Table:
    """A shape that was tabulated lately is not tabulated again."""
    shape = _shape_of(potential, quantum)
    for known, table in list(_KEPT):
        if known.shape == shape.shape and np.allclose(known, shape, _SAME_SHAPE, _SAME_SHAPE):
            return table
    with ef.collect_warnings(ef.ExtrapolationWarning):  # the model has a range of its own
        table = tabulated(potential, quantum)
    _KEPT.append((shape, table))
    return table


def _shape_of(potential: ef.SphericalPotential, quantum: int) -> Array:
    """Numbers that stay the same if only the potential's length and energy change."""
    length, energy = sizes_of(potential)
    if not energy > 0:
        raise ef.InputError(f"{type(potential).__name__} has no well, and this theory is for fluids that have one")
    declared = potential.declared_distances
    corners = np.array([declared.hard_core, *declared.breaks, declared.cutoff]) / length
    energies = potential.pair_energy(length * _DISTANCES) / energy
    parts = [corners, energies, [potential.temperature_limits[1] / energy]]
    if callable(potential.three_body_energy):
        wall = _DISTANCES[np.argmax(energies < HIGHEST_PAIR_ENERGY)]
        parts.append(potential.triple_energy(*length * _triangles_beyond(float(wall))) / energy)
    if quantum:
        with ef.collect_warnings(ef.ExtrapolationWarning):
            correction = ef.virial(potential, energy, quantum=1).quantum_terms[0]
        parts.append([correction / (float(ef.N_A) * length**3)])
    return np.concatenate(parts)


@functools.lru_cache(maxsize=8)
def _triangles_beyond(wall: float) -> Array:
    """Three rows of sides. They are scattered, and densest near the wall, where a three-body energy changes most."""
    first, second, third = np.random.default_rng(0).random((3, _TRIANGLES))
    a, b = wall * (_LONGEST_SIDE / wall) ** np.array([first, second]) ** 2
    shortest = np.maximum(np.abs(a - b), wall)
    return np.array([a, b, shortest + third * (a + b - shortest)])
