"""The paths of free rigid molecules in imaginary time, as rings of beads about a classical pose.

A ring is Gaussian in the position, and in the rotation vector q on the principal axes. Rotations are curved, so each
ring of q has a weight. With tau = hbar^2 / (k T beads), and w for the rotation from one bead to the next,

    ln W = sum over beads of  [sum_s I_s (dq_s^2 - w_s^2) + sum_s (Iw x w)_s^2 / (12 I_s)] / (2 tau)
                              + sum_s I_s m_(s+1) m_(s+2) w_s^2 / 6 - q^2 / 12 - q^4 / 1440 - q^2 / (6 beads)

where m_s = (sum I / 2 - I_s) / sqrt(I_1 I_2 I_3). It holds for small rings, and needs three moments of inertia.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.pair.surface import Body
from eosframe.units.constants import HBAR_SQUARED

BEADS = 8


class Turns(NamedTuple):
    rotations: Array  # on the axes (ring, bead, 3, 3), in the molecule's own frame
    ln_weights: Array  # by ring


def unit_rings(random: np.random.Generator, count: int) -> Array:
    """Closed and centred walks, whose steps would have unit variance if they were free: (ring, bead, axis)."""
    steps = random.standard_normal((count, BEADS, 3))
    walks = np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1)
    return np.asarray(walks - walks.mean(axis=1, keepdims=True))


def shifts(rings: Array, reduced_mass: float, T: float) -> Array:
    """Of the vector between two molecules."""
    return rings * math.sqrt(HBAR_SQUARED / (T * BEADS * reduced_mass))


def turns(rings: Array, body: Body, T: float) -> Turns:
    from scipy.spatial.transform import Rotation

    if not body.moments.size:  # an atom
        return Turns(np.broadcast_to(np.eye(3), (*rings.shape, 3)), np.zeros(len(rings)))
    inverse_moments, axes = np.linalg.eigh(body.inverse_inertia)
    axes = axes * np.linalg.det(axes)  # right-handed
    inertia = T * BEADS / (HBAR_SQUARED * inverse_moments)  # over tau
    q = rings / np.sqrt(inertia)
    following = np.roll(q, -1, axis=1)
    here, there = (Rotation.from_rotvec(vectors.reshape(-1, 3)) for vectors in (q, following))
    w = (here.inv() * there).as_rotvec().reshape(q.shape)

    m = (inertia.sum() / 2 - inertia) / math.sqrt(inertia.prod())
    kinetic = ((following - q) ** 2 - w**2) @ inertia + np.cross(inertia * w, w) ** 2 @ (1 / (12 * inertia))
    curvature = w**2 @ (inertia * np.roll(m, 1) * np.roll(m, 2)) / 6
    square = np.sum(q * q, axis=-1)
    measure = square / 12 + square**2 / 1440 + square / (6 * BEADS)
    rotations = axes @ here.as_matrix().reshape(*q.shape, 3) @ axes.T
    return Turns(rotations, np.sum(kinetic / 2 + curvature - measure, axis=1))
