"""The whole quantum correction to B2 of two rigid molecules, by path integrals and without exchange.

With U for the energy of a classical pose, and <U> for its mean over the beads of `rings` about that pose, it is

    2 pi times the integral of the mean of exp(-U / T) - exp(-<U> / T), R^2 dR.

Each pose and ring serves a whole ray of distances. Every second bead gives the result for half as many, and the two are
extrapolated. The same rings, shrunk to nothing, give the term in hbar^2, which is known far better from `refine`. So
only the difference from that term is kept. Derivatives in temperature are differences on a part of the same samples.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.pair.surface import POSE_SIZE, Surface, poses_along, random_rotations
from eosframe.solvers.virial.rigid import rings
from eosframe.solvers.virial.rigid.spectrum import is_before_any_hole
from eosframe.solvers.virial.sampling import FEWEST_BLOCKS, Sampling, Task, sample
from eosframe.solvers.virial.series import OutOfReach
from eosframe.solvers.virial.spherical.mayer import Integral
from eosframe.units.constants import HBAR_SQUARED
from eosframe.units.messages import Message, Si

_RAYS = 192  # in a block
_RAYS_FOR_SLOPES = 48  # of those
_STEP = 0.02  # in beta, relative
_VANISHING = 1e-3  # times hbar^2, for the shrunken rings
_LARGEST_RING = 0.5  # hbar^2 / (I k T), up to which the rings' weights have been verified
_HIGHEST_ENERGY = 20.0  # in kT: no ring about a pose of more energy counts
_FALSE_WELL = 2.0  # times the depth of the true one; a bead below it has fallen into a hole of the fit

# A ray's points are even in x. That is span / R down to half a span, and linear in R from there in.
_SPACING = 0.05
_OUTERMOST = 0.1
_HALF_A_SPAN = 2.0
_CENTRE = 4.0


class _Rays(NamedTuple):
    """With the rays on a first axis."""

    directions: Array
    frames: Array
    r: Array  # from the outside in
    volumes: Array  # the weights for R^2 dR
    energies: Array  # infinite where a ray has ended
    rings: Array  # on the axes (ray, the separation or a molecule, bead, axis)


class _Corrections(NamedTuple):
    """The quantum correction to B2 on each ray."""

    ln_weights: Array  # ln W of its rings
    values: Array
    extrapolations: Array  # the part of the value that the extrapolation in the beads has added

    def mean(self, values: Array, rays: int = _RAYS) -> float:
        """Weighted, and over the first so many rays."""
        return float(np.average(values[:rays], weights=np.exp(self.ln_weights[:rays])))


def require_tops(surface: Surface, T: Array) -> None:
    """The method is for atoms and non-linear molecules whose energy is continuous, and that are not too cold."""
    if surface.has_jumps:
        raise InputError(f"the energy of {surface.name} jumps, so a path integral would not converge; pass quantum=0")
    if any(body.moments.size == 2 for body in surface.bodies):
        raise InputError(
            f"{surface.name} has a linear molecule, and the path integral is for atoms and non-linear molecules only; "
            "use quantum=1"
        )
    lightest = min((moment for body in surface.bodies for moment in body.moments), default=math.inf)
    if T.min() < (coldest := HBAR_SQUARED / (_LARGEST_RING * lightest)):
        raise OutOfReach(
            Message(
                f"the path integral of {surface.name} holds above T = ",
                Si(coldest, "K"),
                " only. Below that, a molecule's orientation is too uncertain for the method.",
            ),
            T[T < coldest],
        )


def beyond_first_order(surface: Surface, T: Array, tolerance: float, sampling: Sampling) -> Integral:
    """Per molecule, as the tolerance of the sampling is. The error includes that of the finite number of beads."""
    integrands = [PathIntegrand(surface, float(temperature)) for temperature in T]
    task = Task(f"the path integral of {surface.name}", integrands, surface.is_exact, FEWEST_BLOCKS, tolerance)
    values, error = sample(task, sampling)
    series, (first_order, extrapolation) = values[:3], np.abs(values[3:])
    # The extrapolation is the first term of a series, and the second is about its square.
    return Integral(series, error + extrapolation**2 / (first_order + extrapolation + math.ulp(0.0)))


class PathIntegrand(NamedTuple):
    surface: Surface
    T: float
    samples: int = _RAYS

    def block(self, random: np.random.Generator) -> Array:
        """The series; then the term in hbar^2 that it leaves out, and the part of the whole that is extrapolation."""
        rays = self._rays(random)
        whole = self._corrections(rays, self.T, 1.0)
        first_order = self._corrections(rays, self.T, _VANISHING)
        term = first_order.mean(first_order.values)
        value = whole.mean(whole.values) - term

        few = _Rays(*(values[:_RAYS_FOR_SLOPES] for values in rays))
        here = _difference_on_few(whole, first_order)
        hotter, colder = (
            _difference_on_few(self._corrections(few, T, 1.0), self._corrections(few, T, _VANISHING))
            for T in (self.T / (1 - _STEP), self.T / (1 + _STEP))
        )
        slope = (colder - hotter) / (2 * _STEP)
        curvature = (colder - 2 * here + hotter) / _STEP**2
        return np.array([value, slope, curvature, term, whole.mean(whole.extrapolations)])

    def _rays(self, random: np.random.Generator) -> _Rays:
        surface, span = self.surface, self.surface.span
        x = np.arange(_OUTERMOST, _CENTRE - _SPACING / 2, _SPACING) + _SPACING * random.random((_RAYS, 1))
        is_outer = x < _HALF_A_SPAN
        r = span * np.where(is_outer, 1 / x, (_CENTRE - x) / _HALF_A_SPAN**2)
        volumes = r * r * span * _SPACING / np.where(is_outer, x, _HALF_A_SPAN) ** 2
        directions, frames = random_rotations(random, _RAYS)[:, 0], random_rotations(random, _RAYS)
        poses = poses_along(directions, frames, np.ones(1)).repeat(x.shape[1], axis=1)
        poses[..., :3] *= r[..., None]
        energies = _outside_the_core(surface, poses)
        energies[~(is_before_any_hole(surface, energies) & (energies < _HIGHEST_ENERGY * self.T))] = math.inf
        unit_rings = rings.unit_rings(random, 3 * _RAYS).reshape(_RAYS, 3, rings.BEADS, 3)
        return _Rays(directions, frames, r, volumes, energies, unit_rings)

    def _corrections(self, rays: _Rays, T: float, hbar_squared: float) -> _Corrections:
        """With hbar^2 scaled by `hbar_squared`, and the results divided by it."""
        surface, (first, second) = self.surface, self.surface.bodies
        hotter = T / hbar_squared  # which makes the rings as small
        shifts = rings.shifts(rays.rings[:, 0], first.mass * second.mass / (first.mass + second.mass), hotter)
        own, other = rings.turns(rays.rings[:, 1], first, hotter), rings.turns(rays.rings[:, 2], second, hotter)
        # Each bead's pose is in the frame of the first molecule, as that bead has turned it.
        frames = other.rotations.swapaxes(2, 3) @ rays.frames[:, None] @ own.rotations
        directions = np.einsum("ri,rbij->rbj", rays.directions, own.rotations)
        shifts = np.einsum("rbi,rbij->rbj", shifts, own.rotations)

        ray, point = np.nonzero(np.isfinite(rays.energies))
        poses = np.empty((ray.size, rings.BEADS, POSE_SIZE))
        poses[..., :3] = rays.r[ray, point, None, None] * directions[ray] + shifts[ray]
        poses[..., 3:] = frames.reshape(-1, rings.BEADS, 9)[ray]
        x = _outside_the_core(surface, poses) / T
        classical = rays.energies[ray, point] / T
        if surface.has_holes:
            x[~(x > (np.minimum(classical, 0) - _FALSE_WELL * surface.energy_scale / T)[:, None])] = math.inf

        with_all = np.exp(-x.mean(axis=1))
        with_half = (np.exp(-x[:, ::2].mean(axis=1)) + np.exp(-x[:, 1::2].mean(axis=1))) / 2
        extrapolation = (with_half - with_all) / 3
        correction = np.exp(-classical) - with_all + extrapolation
        volumes = 2 * math.pi * rays.volumes[ray, point] / hbar_squared
        return _Corrections(
            ln_weights=own.ln_weights + other.ln_weights,
            values=np.asarray(np.bincount(ray, volumes * correction, len(rays.r))),
            extrapolations=np.asarray(np.bincount(ray, volumes * extrapolation, len(rays.r))),
        )


def _outside_the_core(surface: Surface, poses: Array) -> Array:
    """The energies, which are infinite inside it."""
    energies = np.full(poses.shape[:-1], math.inf)
    is_outside = np.einsum("...i,...i->...", poses[..., :3], poses[..., :3]) > surface.core**2
    energies[is_outside] = surface.energies(poses[is_outside])
    return energies


def _difference_on_few(whole: _Corrections, first_order: _Corrections) -> float:
    return whole.mean(whole.values, _RAYS_FOR_SLOPES) - first_order.mean(first_order.values, _RAYS_FOR_SLOPES)
