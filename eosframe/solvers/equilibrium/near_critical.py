"""Bubble and dew points beside a critical point, where Newton's method loses its digits.

The envelope is smooth in the signed difference between its phases. So it is solved at a safe distance on both
sides of the critical point, and interpolated between them.
"""

import numpy as np
from numpy.polynomial import chebyshev

from eosframe.arrays import Array
from eosframe.numerics.roots import crossings
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.local_stability import softest_mode
from eosframe.solvers.equilibrium.equations import Equilibrium, Specification
from eosframe.solvers.equilibrium.specifications import given_feed, on_plane

#: Below this amplitude a point is interpolated.
NEAR = 0.01

_REACHES = (0.06, 0.03, 0.015)  # in amplitude; a shorter one serves a sharply bent envelope
_NODES = np.array([0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 1.0, -1.0])  # of the reach, in the order of solving
_TRUSTED = np.linspace(-0.8, 0.8, 8)  # the part of the reach in which the interpolation is searched
_MET = 1e-10  # the largest residual of an interpolated point


def points_near_critical(eos: CompiledEos, z: Array, T: float, rho: float, fixed: Specification) -> list[Equilibrium]:
    """The points of the envelope of z that meet a specification, near a state that is about critical."""
    for reach in _REACHES:
        if points := _interpolated(eos, z, T, rho, fixed, reach):
            return points
    return []


def _interpolated(
    eos: CompiledEos, z: Array, T: float, rho: float, fixed: Specification, reach: float
) -> list[Equilibrium]:
    # Close to the critical point, the two phases differ along the softest mode.
    (mode,) = softest_mode(eos.composition, np.array([T]), np.array([rho]), z[None])
    direction = np.append(np.divide(mode, np.sqrt(z), out=np.zeros(z.size), where=z > 0), np.zeros(3))
    normal = np.append(np.sqrt(z) * mode, np.zeros(3))
    centre = Equilibrium(eos, z, np.append(np.zeros(z.size), [np.log(rho), np.log(T), 0.0]))
    known: list[Array] = []
    for node in _NODES:
        offset = reach * node * direction
        guess = centre.moved(offset) if len(known) < 2 else centre.at(_through(known, node))
        if (point := guess.solved([given_feed, on_plane(normal, offset)])) is None:
            return []
        known.append(point.unknowns)

    def misses(positions: Array) -> Array:
        return np.array([fixed(centre.at(_through(known, position))).residual for position in positions])

    points = (centre.at(_through(known, root.at)) for root in crossings(misses, _TRUSTED))
    return [point for point in points if np.abs(point.residuals).max() < _MET]


def _through(known: list[Array], position: float) -> Array:
    """The polynomial through the unknowns at the nodes so far."""
    series = chebyshev.chebfit(_NODES[: len(known)], np.array(known), len(known) - 1)
    return np.asarray(chebyshev.chebval(position, series))
