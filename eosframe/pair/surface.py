"""The energy of two rigid molecules in SI, with forces and torques: exact if it can be traced, else by differences.

A *pose* is twelve numbers in the frame of the first molecule, whose centre of mass is the origin: the position
of the second's centre of mass, and then the images of its own three axes.
"""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.graph.derivatives import Partial
from eosframe.engine.graph.expressions import Expression
from eosframe.engine.program import Program
from eosframe.engine.tracing.trace import Arguments, Shapes
from eosframe.errors import PluginError
from eosframe.pair.radial import UNTRACEABLE_ADVICE

POSE_SIZE = 12

_POSITION = (0, 1, 2)  # in the program's x
_TURNS = (POSE_SIZE, POSE_SIZE + 1, POSE_SIZE + 2)
_WITH_SLOPES = (Partial(), *(Partial(by=(("x", k),)) for k in _POSITION + _TURNS))
_SITES = ("sites a", "sites b")  # no parameter can be named like these
_STEP = 1e-4  # in radians, and relative to the distance
_MANY_POSES = 2500  # more than any probe of a surface has

# The shape of a molecule
_NO_INERTIA = 1e-10  # of the largest moment: that about a linear molecule's axis
_FLAT = 1e-9  # of the largest extent: the sites do not span a direction with less
_POINT = 1e-22  # m: the rounding in the position of an atom

# The scales of a surface
_PROBES = 48  # orientations
_OUTSIDE = 1.001  # times a core's radius
_STRONG = 1e-3  # of the highest typical energy nearby: a repulsion that counts as a wall
_HIGHEST_ENERGY = 1e4  # K: that highest energy counts as no more than this

# The search for jumps, in an energy that is squashed into (-1, 1)
_APPROACHES = 4
_ZOOMS = 8
_IN_THE_WALL = 0.999  # whatever lies behind this is ignored
_JUMP = 1e-3  # a step that is still this high after all zooms


@dataclasses.dataclass(frozen=True, eq=False)
class Body:
    """A molecule about its centre of mass. Masses are molar."""

    atoms: Array
    masses: Array
    sites: Array
    inverse_inertia: Array  # a pseudo-inverse, which ignores a linear molecule's own axis

    @classmethod
    def of(cls, atoms: Array, masses: Array, sites: Array) -> "Body":
        centre = masses @ atoms / masses.sum()
        arms = atoms - centre
        inertia = np.sum(masses * np.sum(arms**2, axis=1)) * np.eye(3) - (masses * arms.T) @ arms
        inverse = np.linalg.pinv(inertia, rcond=_NO_INERTIA) if len(atoms) > 1 else np.zeros((3, 3))
        return cls(arms, masses, sites - centre, np.asarray(inverse, float))

    @property
    def mass(self) -> float:
        return float(self.masses.sum())

    @functools.cached_property
    def moments(self) -> Array:
        """The principal moments of inertia: none for an atom, and two for a linear molecule."""
        inverses = np.linalg.eigvalsh(self.inverse_inertia)
        return np.asarray(1 / inverses[inverses > _NO_INERTIA * inverses.max()])

    @property
    def reach(self) -> float:
        return float(np.linalg.norm(self.sites, axis=1).max())

    @functools.cached_property
    def axes(self) -> Array:
        """As rows, the directions that the sites span: none for an atom, and one for a linear molecule."""
        _, extents, directions = np.linalg.svd(self.sites, full_matrices=False)
        return np.asarray(directions[extents > _FLAT * extents[0] + _POINT], float)


class Loads(NamedTuple):
    """U/k, and its slopes for moving and for turning the second molecule, with components on the first axis."""

    energy: Array
    by_position: Array
    by_rotation: Array


class _Scales(NamedTuple):
    length: float
    energy: float


class Evaluate(Protocol):
    def __call__(self, poses: Array, *, slopes: bool) -> Loads:
        """For poses of shape (n, 12). Unless `slopes` are asked for, they may be zero."""


@dataclasses.dataclass(frozen=True, eq=False)
class Surface:
    name: str
    evaluate: Evaluate
    is_exact: bool
    bodies: tuple[Body, Body]
    declared_core: float | None
    has_holes: bool
    site_size: float
    is_physical: bool  # False if it was made in reduced units, so that a kelvin means nothing to it
    default_quantum: int | Literal["exact"]
    relative_uncertainty: float | None
    recipe: tuple[Any, ...]  # for pickle: how a worker process makes the surface again
    #: What the integrator has computed, which serves every temperature.
    samples: dict[Any, Any] = dataclasses.field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe

    @property
    def reach(self) -> float:
        """The largest distance at which two sites can meet."""
        return sum(body.reach for body in self.bodies)

    @property
    def size_guess(self) -> float:
        return self.reach / 2 + self.site_size

    @property
    def span(self) -> float:
        """The scale of the distances at which the energy has structure."""
        return max(self.length, self.reach)

    def probe_poses(self, distances: Array) -> Array:
        """A fixed set of scattered orientations at each distance, with shape (orientations, distances, 12)."""
        rng = np.random.default_rng(0)
        directions = random_rotations(rng, _PROBES)[:, 0]
        frames = random_rotations(rng, _PROBES)
        return poses_along(directions, frames, distances)

    def energies(self, poses: Array) -> Array:
        return self.evaluate(poses.reshape(-1, POSE_SIZE), slopes=False).energy.reshape(poses.shape[:-1])

    @functools.cached_property
    def _scales(self) -> _Scales:
        closest = max(self.declared_core or 0, self.size_guess / 4) * _OUTSIDE
        r = np.geomspace(closest, 5 * self.size_guess, 50)
        energies = self.energies(self.probe_poses(r))
        median = np.sort(np.where(np.isnan(energies), np.inf, energies), axis=0)[_PROBES // 2]

        # Coming from afar: the well, and then the wall. Without a well, where the repulsion becomes strong.
        depth_outside = -np.minimum.accumulate(median[::-1])[::-1]
        highest_nearby = np.max(median[r < 2 * self.size_guess].clip(max=_HIGHEST_ENERGY))
        is_wall = (median > 0) & (median > depth_outside) & (median > _STRONG * highest_nearby)
        wall = np.flatnonzero(is_wall).max(initial=0)
        outside = energies[:, wall:]
        depth = -np.min(outside, initial=0.0, where=np.isfinite(outside))
        return _Scales(length=float(r[wall]), energy=float(depth))

    @property
    def length(self) -> float:
        """About where the repulsion ends, in a typical orientation."""
        return self._scales.length

    @property
    def energy_scale(self) -> float:
        """About the depth of the well."""
        return self._scales.energy

    @property
    def core(self) -> float:
        """The distance inside which the energy is never asked for."""
        if self.declared_core:
            return self.declared_core
        if self.has_holes:
            return self.length / 4
        return min(self.length, self.site_size) / 25 / 4

    @functools.cached_property
    def has_jumps(self) -> bool:
        """Whether the energy is discontinuous on the way in to its wall, along a few approaches."""
        approaches = self.probe_poses(np.ones(1))[:_APPROACHES]
        return any(self._largest_step(pose) > _JUMP for pose in approaches)

    def _largest_step(self, unit_pose: Array) -> float:
        """Along the approach through a pose at unit distance, after zooming in on that step."""
        direction, frame = unit_pose[:, :3], unit_pose[:, 3:]
        scale = self.energy_scale or 1.0
        r = np.geomspace(6 * max(self.length, self.size_guess), _OUTSIDE * self.core, 200)
        for _ in range(_ZOOMS):
            poses = np.hstack([r[:, None] * direction, np.repeat(frame, r.size, axis=0)])
            energies = np.nan_to_num(self.energies(poses), nan=1e300)  # as high as any wall
            squashed = np.tanh(energies / (3 * scale))
            squashed[np.logical_or.accumulate(squashed > _IN_THE_WALL)] = 1.0
            steps = np.abs(np.diff(squashed))
            largest = int(np.argmax(steps))
            r = np.linspace(r[largest], r[largest + 1], 9)
        return float(steps[largest])

    def quantum_weight(self, poses: Array, loads: Loads) -> Array:
        """F^2 / mu plus, for both molecules, torque . I^-1 . torque; with molar masses."""
        first, second = self.bodies
        force, torque = loads.by_position, loads.by_rotation
        on_first = torque + np.cross(poses[:, :3].T, force, axis=0)  # up to its sign, since the total is zero
        on_second = np.einsum("nij,jn->in", poses[:, 3:].reshape(-1, 3, 3), torque)  # in its own frame
        weight = (1 / first.mass + 1 / second.mass) * np.sum(force * force, axis=0)
        for body, own in ((first, on_first), (second, on_second)):
            weight += np.sum(own * np.einsum("ij,jn->in", body.inverse_inertia, own), axis=0)
        return np.asarray(weight)


def random_rotations(rng: np.random.Generator, count: int) -> Array:
    """Uniformly distributed rotation matrices."""
    from scipy.spatial.transform import Rotation

    return np.asarray(Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix())


def poses_along(directions: Array, frames: Array, distances: Array) -> Array:
    """Each orientation at every distance. A frame's rows are the images of the second molecule's axes."""
    poses = np.empty((len(directions), distances.size, POSE_SIZE))
    poses[..., :3] = directions[:, None] * distances[:, None]
    poses[..., 3:] = frames.reshape(-1, 1, 9)
    return poses


def second_sites(body: Any, poses: Any) -> Any:
    """Where the sites of the second molecule are, in one pose or in each of many."""
    return poses[..., None, :3] + body @ poses[..., 3:].reshape(*poses.shape[:-1], 3, 3)


def trace_surface(name: str, shapes: Shapes, stand_in: Callable[[Mapping[str, Any]], Any]) -> Program:
    """`stand_in` gives the potential with symbols in the place of its inputs, which end with those of `site_inputs`.

    The program's x is the pose, and then three small turns of the second molecule. Those are always zero, and the
    slopes in them are the torque.
    """

    def function(arguments: Arguments) -> dict[str, Any]:
        inputs, x = dict(arguments.inputs), arguments.x
        first, second = (inputs.pop(key) for key in _SITES)
        position = x[:3]
        axes = x[3:POSE_SIZE].reshape(3, 3)
        a, b, c = x[POSE_SIZE:]
        u, v, w = axes.T
        # To first order, a turn adds its cross product with each axis.
        turned = axes + np.stack([b * w - c * v, c * u - a * w, a * v - b * u], axis=1)
        return {"energy": stand_in(inputs).energy(first, position + second @ turned)}

    return Program.of(name, function, shapes, width=POSE_SIZE + 3, advice=UNTRACEABLE_ADVICE)


def site_inputs(bodies: tuple[Body, Body]) -> dict[str, Array]:
    """The sites are read at run time, as parameters are."""
    return {key: body.sites for key, body in zip(_SITES, bodies, strict=True)}


def compiled_surface(program: Callable[[], Program], inputs: Mapping[str, Any]) -> Evaluate:
    """`program` raises, when the energy is first needed, if it could not be traced."""
    data = functools.cache(lambda: program().pack(inputs.values()))

    def evaluate(poses: Array, *, slopes: bool) -> Loads:
        # For a few poses the kernel with slopes serves, since a second would cost more to compile than it saves.
        wanted = _WITH_SLOPES if slopes or len(poses) < _MANY_POSES else _WITH_SLOPES[:1]

        def outputs(program: Program) -> list[Expression]:
            return [program.derivatives(*partial) for partial in wanted]

        unused = np.ones(len(poses))
        unturned = np.hstack([poses, np.zeros((len(poses), 3))])
        values = program().evaluate(wanted, len(wanted), outputs, unused, unused, unturned, data())
        return Loads(energy=values[0], by_position=values[1:4], by_rotation=values[4:])

    return evaluate


def sampled_surface(name: str, bodies: tuple[Body, Body], energy: Callable[..., Any]) -> Evaluate:
    """For an energy that cannot be traced. Its forces and torques are central differences."""
    from scipy.spatial.transform import Rotation

    def call(sites: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(energy(np.tile(bodies[0].sites, (len(sites), 1, 1)), sites), float)
        except (TypeError, ValueError, ArithmeticError, IndexError) as error:
            raise PluginError(
                f"{name}.energy failed: {error}. It is not traceable, so it gets positions of shape (batch, n, 3)."
            ) from error
        if values.shape != (len(sites),):
            raise PluginError(f"{name}.energy must return one value for each of a batch, but gave shape {values.shape}")
        return values

    @np.errstate(all="ignore")
    def evaluate(poses: Array, *, slopes: bool) -> Loads:
        sites = second_sites(bodies[1].sites, poses)
        by_position, by_rotation = np.zeros((2, 3, len(poses)))
        if slopes:
            centres = poses[:, None, :3]
            arms = sites - centres
            step = _STEP * np.linalg.norm(centres, axis=-1, keepdims=True)
            for k, axis in enumerate(np.eye(3)):
                by_position[k] = (call(sites + step * axis) - call(sites - step * axis)) / (2 * step.ravel())
                turn = Rotation.from_rotvec(_STEP * axis).as_matrix()
                by_rotation[k] = (call(centres + arms @ turn.T) - call(centres + arms @ turn)) / (2 * _STEP)
        return Loads(call(sites), by_position, by_rotation)

    return evaluate
