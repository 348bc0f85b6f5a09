"""What is kept of the poses: their weights, shared out over a fixed grid of energies.

Each pose gives its weight to the four nearest grid points as cubic interpolation would. A sum over the grid then
equals the sum over the poses, to about 1e-8, for any smooth function of the energy: so for every temperature,
and for the surface scaled by any factor. Memory does not grow with the number of poses.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.errors import PluginError
from eosframe.pair.surface import POSE_SIZE, Surface
from eosframe.solvers.virial.rigid.rules import Block, Replicate
from eosframe.solvers.virial.spherical.extent import HoleError
from eosframe.solvers.virial.spherical.mayer import HUGE_EXPONENT, in_blocks
from eosframe.units.constants import HBAR_SQUARED
from eosframe.units.messages import Message, Si

_STEP = 0.008  # in asinh(U / unit)
_BELOW, _ABOVE = 1000, 2000  # grid points: from -150 well depths to 400,000
_SPARE = 3  # grid points at each end, which leave room for the interpolation
_UNITS_PER_DEPTH = 10
_DEPTH_WITHOUT_A_WELL = 100.0  # K; in reduced units it is 1
_WALL = 1000.0  # K: an energy that falls again after this much repulsion has entered a hole of the fit
_REDUCED_WALL = 10  # the same in well depths, where a kelvin means nothing
_BLOCK = 200  # temperatures


@dataclasses.dataclass(frozen=True, eq=False)
class Spectrum:
    """Integrals over R^2 dR, averaged over orientations. Spectra of blocks add up to that of their replicate."""

    # On the energy grid
    poses: Array
    quantum: Array  # the poses times their quantum weight
    guards: Array  # the orientations, by the energy at which their walk inward ended

    blocked: float  # the volume behind the walls
    tail: float  # U R^3 at the largest distance

    def __add__(self, other: "Spectrum") -> "Spectrum":
        return Spectrum(
            poses=self.poses + other.poses,
            quantum=self.quantum + other.quantum,
            guards=self.guards + other.guards,
            blocked=self.blocked + other.blocked,
            tail=self.tail + other.tail,
        )


class Virials(NamedTuple):
    """B2 per molecule. The two series are on the axes (series, replicate, T)."""

    classical: Array
    quantum: Array  # the term in hbar^2
    wall_felt: Array  # the mean of exp(-U/kT) at the guards, by T


def _unit(surface: Surface) -> float:
    """The energy below which the grid is even, and above which it is logarithmic."""
    depth = surface.energy_scale or (_DEPTH_WITHOUT_A_WELL if surface.is_physical else 1.0)
    return depth / _UNITS_PER_DEPTH


@np.errstate(all="ignore")
def of_block(replicate: Replicate, block: Block, *, quantum: bool) -> Spectrum:
    surface = replicate.surface
    unit = _unit(surface)
    bottom, wall, top = _levels(surface)

    poses, orientation_weights = replicate.poses(block)
    r, distance_weights = replicate.distances(block.is_far)
    weights = np.outer(orientation_weights, distance_weights)
    flat_poses = poses.reshape(-1, POSE_SIZE)
    loads = surface.evaluate(flat_poses, slopes=quantum)
    U = loads.energy.reshape(weights.shape)  # each row is a walk inward

    is_open = is_before_any_hole(surface, U)
    _refuse_defects(surface, U, is_open, r, bottom)

    open_weights = weights[is_open]
    quantum_weights = surface.quantum_weight(flat_poses, loads).reshape(U.shape)[is_open] if quantum else 0.0
    on_grid, quantum_on_grid = _share_out(U[is_open] / unit, open_weights, open_weights * quantum_weights)
    guards = np.zeros(_BELOW + _ABOVE)
    if surface.has_holes:
        ends_here = ~is_open[:, -1] | (not block.is_far)
        heights = _guard_heights(U, is_open, wall, r > surface.length)[ends_here]
        (guards,) = _share_out(np.clip(heights, 0, top) / unit, orientation_weights[ends_here])
    tail = orientation_weights @ U[:, 0] * r[0] ** 3 if block.is_far else 0.0
    return Spectrum(on_grid, quantum_on_grid, guards, blocked=float(weights[~is_open].sum()), tail=float(tail))


def _levels(surface: Surface) -> tuple[float, float, float]:
    """The energies of the grid's bottom, of a wall, and of the grid's top."""
    unit = _unit(surface)
    wall = _WALL if surface.is_physical else _REDUCED_WALL * _UNITS_PER_DEPTH * unit
    return -unit * math.sinh(_STEP * (_BELOW - _SPARE)), wall, unit * math.sinh(_STEP * (_ABOVE - _SPARE))


def is_before_any_hole(surface: Surface, U: Array) -> Mask:
    """Each row walks inward. All is blocked from where the energy leaves the grid, or falls after the wall."""
    _, wall, top = _levels(surface)
    if not surface.has_holes:
        return ~(U > top)
    highest = np.fmax.accumulate(U, axis=1)
    falls_after_wall = (highest > wall) & ~(U >= highest)  # NaN counts as a fall
    return np.asarray(~np.logical_or.accumulate(falls_after_wall | (U > top), axis=1))


def _guard_heights(U: Array, is_open: Mask, wall: float, is_outer: Mask) -> Array:
    """The energy that justifies stopping each walk: the wall's; or that of a pocket, if another wall lies behind it.

    Inside the typical distance of contact, a dip is taken for the edge of a fit's hole.
    """
    is_reached = np.hstack([np.ones((len(U), 1), bool), is_open[:, :-1]])
    highest_reached = np.fmax.reduce(np.where(is_reached, U, -np.inf), axis=1)
    has_wall_behind = np.logical_or.accumulate((U > wall)[:, ::-1], axis=1)[:, ::-1]
    is_pocket = ~is_open & is_outer & has_wall_behind & (U < wall)
    deepest_pocket = np.min(U, axis=1, initial=np.inf, where=is_pocket)
    return np.asarray(np.minimum(highest_reached, deepest_pocket))


def _refuse_defects(surface: Surface, U: Array, is_open: Mask, r: Array, bottom: float) -> None:
    bad = is_open & ~(U > bottom)
    if bad.any():
        distance = Si(r[np.argmax(bad.any(axis=0))], "m")
        if np.isnan(U[bad]).any():
            raise PluginError(
                Message(f"the energy of {surface.name} is NaN at a distance of ", distance, ", before any wall")
            )
        raise HoleError(
            Message(
                f"the energy of {surface.name} plunges at a distance of ",
                distance,
                " in some orientation, with no wall before it. Declare a hard_core outside that hole.",
            )
        )


def _share_out(energies: Array, *weights: Array) -> Array:
    """Put each set of weights on the grid, by Lagrange's cubic through the four points around each energy."""
    position = np.arcsinh(energies) / _STEP
    below = np.floor(position)
    t = position - below
    first = below.astype(np.intp) + (_BELOW - 1)
    outer = t * (t - 1) / 6
    inner = (t + 1) * (t - 2) / 2
    shares = outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)
    size = _BELOW + _ABOVE
    on_grid = [sum(np.bincount(first + k, w * share, size) for k, share in enumerate(shares)) for w in weights]
    return np.array(on_grid, float)


@np.errstate(over="ignore", invalid="ignore")
def at_temperatures(surface: Surface, spectra: list[Spectrum], T: Array) -> Virials:
    weights = np.array([(spectrum.poses, spectrum.quantum, spectrum.guards) for spectrum in spectra])
    used = np.flatnonzero(weights.any(axis=(0, 1)))
    poses, quantum, guards = weights[..., used].transpose(1, 0, 2)
    blocked = np.array([spectrum.blocked for spectrum in spectra])
    energies = _unit(surface) * np.sinh(_STEP * (used - _BELOW))
    results = []
    for block in in_blocks(T, _BLOCK):
        x = np.minimum(np.outer(energies, 1 / block), HUGE_EXPONENT)  # U/kT
        boltzmann = np.exp(-x)
        kernels = np.stack([boltzmann, x * boltzmann, x * x * boltzmann])
        classical = np.stack([-poses @ np.expm1(-x), poses @ kernels[1], -poses @ kernels[2]])
        classical[0] += blocked[:, None]
        # The quantum term goes as beta^3 exp(-x).
        plain, with_x, with_x2 = HBAR_SQUARED / 24 / block**3 * (quantum @ kernels)
        correction = np.stack([plain, 3 * plain - with_x, 6 * plain - 6 * with_x + with_x2])
        results.append(Virials(2 * math.pi * classical, 2 * math.pi * correction, guards.mean(axis=0) @ boltzmann))
    return Virials(*(np.concatenate(parts, axis=-1) for parts in zip(*results, strict=True)))
