"""The classical third virial coefficient of three molecules, of which some are rigid, by sampling.

    C = -(1/3) times the integral over two positions of the mean of  f12 f13 f23 + exp(-U2 / T) expm1(-u3 / T)

The positions are those of `trees`, and the orientations are uniform. A molecule has one orientation in both its pairs.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.pair.radial import RadialFunction
from eosframe.pair.surface import POSE_SIZE, Body, Surface, poses_along, random_rotations
from eosframe.solvers.virial import trees
from eosframe.solvers.virial.rigid.alignment import rotation_between
from eosframe.solvers.virial.rigid.spectrum import is_before_any_hole
from eosframe.solvers.virial.sampling import Sampling, Task, sample
from eosframe.solvers.virial.spherical.extent import find_wall
from eosframe.solvers.virial.spherical.mayer import HUGE_EXPONENT, Integral, product
from eosframe.solvers.virial.spherical.triangles import boltzmann_change, refuse_collapse
from eosframe.solvers.virial.triple import Triple

_SAMPLES, _BLOCKS = 4096, 256  # in a block; and blocks, if there is no tolerance
_POWER = 1.2  # of the root mean square of f over orientations, in the density of a bond
_EVERY = 20  # of the density's shells, at which that is found
_PAIRS = tuple(itertools.combinations(range(3), 2))

# Holes
_PROBES, _PROBE_POINTS = 1000, 40  # orientations, and distances on the way in
_BEYOND_THE_HOLES = 1.15  # times the farthest that the probes have found
_WALK = np.linspace(0, 1, 12)[:-1]  # from there to a pose that may lie in one
_OPAQUE = 30.0  # in kT; a pose of more energy needs no such walk


def third_virial(triple: Triple, T: Array, sampling: Sampling) -> Integral:
    """Per molecule."""
    bonds = _bonds_of(triple)
    task = Task(
        title=f"B3 of {triple.model.name}",
        integrands=[_Integrand(triple, float(temperature), bonds) for temperature in T],
        is_compiled=all(pair.is_exact for pair in triple.pairs),
        blocks=_BLOCKS,
        tolerance=sampling.per_molecule(3),
    )
    return Integral(*sample(task, sampling))


class _Bond(NamedTuple):
    """How the energy of a pair follows from its molecules' positions and frames."""

    pair: Surface | RadialFunction
    ends: tuple[int, int]  # the molecules that are the surface's first and second
    turns: tuple[Array, ...]  # from the surface's frame for each to the molecule's own
    holes_end: float  # no hole reaches this far

    def energies(self, positions: Array, frames: Array, T: float) -> Array:
        """Infinite in a core or a hole. Both arguments have the molecules first."""
        pair, (first, second) = self.pair, self.ends
        between = positions[second] - positions[first]
        r = np.sqrt(np.einsum("ni,ni->n", between, between))
        if isinstance(pair, RadialFunction):
            return np.where(r > self.holes_end, pair.energy_anywhere(r, T), math.inf)
        is_outside, energies = r > pair.core, np.full(r.size, math.inf)
        own, other = (turn @ frames[end][is_outside] for turn, end in zip(self.turns, self.ends, strict=True))
        poses = np.empty((len(own), POSE_SIZE))
        poses[:, :3] = np.einsum("nij,nj->ni", own, between[is_outside])
        poses[:, 3:] = (other @ own.swapaxes(1, 2)).reshape(-1, 9)
        energies[is_outside] = self._unless_in_a_hole(pair, poses, r[is_outside], T)
        return energies

    def _unless_in_a_hole(self, surface: Surface, poses: Array, r: Array, T: float) -> Array:
        energies = surface.energies(poses)
        suspects = np.flatnonzero((r < self.holes_end) & ~(energies > _OPAQUE * T))
        if suspects.size:
            walks = poses[suspects, None].repeat(_WALK.size, axis=1)
            walks[..., :3] *= ((self.holes_end / r[suspects, None]) ** (1 - _WALK))[..., None]
            is_open = is_before_any_hole(surface, np.column_stack([surface.energies(walks), energies[suspects]]))
            energies[suspects[~is_open[:, -1]]] = math.inf
        return energies

    def typical_mayer(self, r: Array, T: float) -> Array:
        """Its root mean square over orientations, at rising distances."""
        if isinstance(self.pair, RadialFunction):
            return np.asarray(
                np.abs(np.expm1(-np.where(r > self.holes_end, self.pair.energy_anywhere(r, T), math.inf) / T))
            )
        few = r[r > self.pair.core][::-_EVERY]
        energies = self.pair.energies(self.pair.probe_poses(few))
        f = np.expm1(-np.where(is_before_any_hole(self.pair, energies), energies, math.inf) / T)
        return np.asarray(np.interp(r, few[::-1], np.sqrt(np.mean(f * f, axis=0))[::-1], left=1.0))


def _bonds_of(triple: Triple) -> list[_Bond]:
    """The first surface that has a molecule gives that its frame."""
    if any(isinstance(pair, RadialFunction) and pair.depends_on_T for pair in triple.pairs):
        raise InputError("B3 of rigid molecules takes no potential that depends on temperature")
    known = {k: like.bodies[0] for k, like in enumerate(triple.like_pairs) if isinstance(like, Surface)}
    atoms = [k for k, like in enumerate(triple.like_pairs) if isinstance(like, RadialFunction)]
    bonds = []
    for ends, pair in zip(_PAIRS, triple.pairs, strict=True):
        if isinstance(pair, RadialFunction):
            bonds.append(_Bond(pair, ends, (), find_wall(pair, np.array([1e3 * (pair.energy_scale or 1.0)]))))
            continue
        for order in (ends, ends[::-1]):
            turns = [_turn(body, known.get(end), end in atoms) for body, end in zip(pair.bodies, order, strict=True)]
            if all(turn is not None for turn in turns):
                known = dict(zip(order, pair.bodies, strict=True)) | known
                bonds.append(_Bond(pair, order, tuple(np.asarray(turn) for turn in turns), _holes_end(pair)))
                break
        else:
            raise InputError(triple.mismatch(pair.name))
    return bonds


def _turn(body: Body, known: Body | None, is_an_atom: bool) -> Array | None:
    if known is not None:
        return rotation_between(known, body)
    return None if is_an_atom and len(body.axes) else np.eye(3)


@np.errstate(all="ignore")
def _holes_end(surface: Surface) -> float:
    if not surface.has_holes:
        return 0.0
    random = np.random.default_rng(0)
    r = np.geomspace(2 * surface.span, surface.core, _PROBE_POINTS + 1)[:-1]
    energies = surface.energies(
        poses_along(random_rotations(random, _PROBES)[:, 0], random_rotations(random, _PROBES), r)
    )
    has_fallen = ~is_before_any_hole(surface, energies) & ~(energies >= np.fmax.accumulate(energies, axis=1))
    return _BEYOND_THE_HOLES * float(r[has_fallen.any(axis=0)].max(initial=surface.core))


class _Integrand:
    samples = _SAMPLES

    @np.errstate(all="ignore")
    def __init__(self, triple: Triple, T: float, bonds: list[_Bond] | None = None) -> None:
        self.triple, self.T, self.bonds = triple, T, bonds or _bonds_of(triple)
        diameter = max(pair.span if isinstance(pair, Surface) else pair.length for pair in triple.pairs)
        edges = trees.BondDensity.shells(diameter)
        weights = [bond.typical_mayer(edges, T) ** _POWER for bond in self.bonds]
        if triple.three_body is not None:
            weights.append(trees.three_body_reach(triple.three_body, edges, diameter, T))
        self.density = trees.BondDensity.like(edges, np.max(weights, axis=0))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Integrand, (self.triple, self.T)

    def block(self, random: np.random.Generator) -> Array:
        positions, distances, weights = trees.grow(self.density, 3, self.samples, random)
        frames = random_rotations(random, 3 * self.samples).reshape(3, self.samples, 3, 3)
        energies = [bond.energies(positions.transpose(1, 2, 0), frames, self.T) for bond in self.bonds]
        x = np.minimum(np.divide(energies, self.T), HUGE_EXPONENT)
        boltzmann = np.exp(-x)
        first, second, third = np.stack([np.expm1(-x), -x * boltzmann, x * x * boltzmann], axis=1)
        total = product(product(first, second), third) @ weights
        if (three_body := self.triple.three_body) is not None:
            is_open = np.all(x < HUGE_EXPONENT, axis=0)
            x2, x3 = x[:, is_open].sum(axis=0), three_body(distances.T[is_open])[0] / self.T
            refuse_collapse(self.triple.model.name, x2, x3, self.T)
            total += boltzmann_change(x2, x3)[0] @ weights[is_open]
        return np.asarray(-total / (3 * self.samples))
