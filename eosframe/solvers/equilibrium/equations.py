"""The equations of any number of coexisting phases, in T and densities after Michelsen (1980).

With rho_ki for the density of component i in phase k, and mu for the residual chemical potential over RT, each phase
after the first has

    ln(rho_ki / rho_0i) + mu_ki - mu_0i = 0      equal fugacities
    (p_k - p_0) / (RT (rho_k + rho_0)) = 0       equal pressures

The unknowns are, in order:

    ln(rho_ki / rho_0i)    for each phase after the first, and each component
    v_k                    the fraction of the volume that each such phase fills
    LN_RHO                 ln of the density of the whole
    LN_T                   ln T
    SHIFT                  the first component's amount in the feed z is multiplied by exp(SHIFT)

The material balances hold by construction: rho z_i = rho_0i + sum of v_k (rho_ki - rho_0i).

The last phases may be *incipient*, like the first bubble in a liquid: they fill no volume, and have no v_k. There are
three unknowns more than equations, less one for each incipient phase, and a solver adds that many specifications:

    a flash                         the feed, and two of T, p, the density, an amount...
    a bubble or dew point           the feed, and T or p
    a point of an envelope          the feed, and the distance along the curve
    a point of a binary diagram     T or p, and the distance along the curve
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from eosframe.arrays import Array
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.stability import TOLERANCE, find_tangent
from eosframe.solvers.equilibrium import system
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.system import LN_RHO as LN_RHO
from eosframe.solvers.equilibrium.system import LN_T as LN_T
from eosframe.solvers.equilibrium.system import SHIFT as SHIFT
from eosframe.solvers.equilibrium.system import Constraints, Point, System
from eosframe.status import Status
from eosframe.units.constants import R

# Places in the memory of a `Point`
_T, _P, _AMPLITUDE = (Point.fields[name].numbers_before for name in ("T", "p", "amplitude"))

# For a specification that is neither a plane nor the pressure
_LINEARISATIONS = 25  # at most
_MET = 1e-12  # residual


class Row(NamedTuple):
    """One more equation, with its gradient in the unknowns."""

    residual: float
    gradient: Array


class Specification(Protocol):
    def __call__(self, point: "Equilibrium", /) -> Row: ...


class Plane(NamedTuple):
    """The unknowns' product with the `normal` has this value. An index stands for that unknown's axis."""

    normal: Array | int
    value: float

    def __call__(self, point: "Equilibrium", /) -> Row:
        normal = point.axis(self.normal) if isinstance(self.normal, int) else self.normal
        return Row(float(normal @ point.unknowns) - self.value, normal)


class Isobar(NamedTuple):
    p: float

    def __call__(self, point: "Equilibrium", /) -> Row:
        least_scale = system.LEAST_PRESSURE_SCALE * R * point.T * float(point.rho.min())
        scale = max(self.p, point.p, least_scale)  # as `system.pressure_scale`
        return Row((point.p - self.p) / scale, point.p_slopes / scale)


def constraints_of(specifications: Sequence[Specification], size: int) -> Constraints:
    """Planes and at most one isobar, as compiled code takes them, with room for one more plane."""
    p, planes, rows = math.nan, np.zeros((len(specifications) + 1, size + 1)), 0
    for specification in specifications:
        if isinstance(specification, Isobar):
            p = specification.p
        else:
            assert isinstance(specification, Plane)
            normal, planes[rows, size] = specification
            if isinstance(normal, int):
                planes[rows, normal % size] = 1.0
            else:
                planes[rows, :size] = normal
            rows += 1
    return Constraints(p, planes)


class Phase(NamedTuple):
    """A phase that is not among those of the equations, such as one that the stability test found."""

    rho: float
    x: Array


class Equilibrium:
    """Phases at one value of the unknowns, which need not solve the equations yet. It never changes.

    Arrays have the phases first. `z` is the feed where SHIFT is zero, and so many of the `phases` are `incipient`.
    """

    __slots__ = ("_memory", "eos", "incipient", "phases", "unknowns", "z")

    def __init__(
        self,
        eos: CompiledEos,
        z: Array,
        unknowns: Array,
        phases: int = 2,
        incipient: int = 1,
        memory: Array | None = None,
    ) -> None:
        self.eos, self.z, self.unknowns, self.phases, self.incipient = eos, z, unknowns, phases, incipient
        self._memory = memory  # of its `Point`, once that has been evaluated

    @classmethod
    def of(
        cls, eos: CompiledEos, z: Array, T: float, rho: Array, x: Array, amounts: Sequence[float] = (1.0,)
    ) -> "Equilibrium":
        """From phases that nearly coexist. The first ones have these `amounts`, and the others are incipient."""
        potentials, _ = eos.composition.potentials(np.full(len(rho), T), rho, x)
        ln_ratios = np.nan_to_num(potentials[0] - potentials[1:])  # unlike the fractions, these never underflow
        volumes = np.divide(amounts, rho[: len(amounts)])
        whole = rho[0] if len(amounts) == 1 else np.sum(amounts) / volumes.sum()
        unknowns = np.concatenate([ln_ratios.ravel(), volumes[1:] / volumes.sum(), [math.log(whole), math.log(T), 0.0]])
        return cls(eos, z, unknowns, len(rho), len(rho) - len(amounts))

    def at(self, unknowns: Array) -> "Equilibrium":
        return Equilibrium(self.eos, self.z, unknowns, self.phases, self.incipient)

    def moved(self, step: Array) -> "Equilibrium":
        return self.at(self.unknowns + step)

    def axis(self, index: int) -> Array:
        """The unit vector along one unknown."""
        vector = np.zeros(self.unknowns.size)
        vector[index] = 1.0
        return vector

    # As compiled code has it

    @property
    def system(self) -> System:
        return system.own_system(self.eos, self.phases, self.unknowns.size)

    def new_point(self) -> Point:
        """A `Point` for compiled code, with the feed and the unknowns, and with all else if it has been evaluated."""
        point = Point(self.unknowns.size + self.z.size)
        if self._memory is None:
            point.memory[_slice("z", point.n, self.z.size)] = self.z
            point.memory[_slice("unknowns", point.n, self.unknowns.size)] = self.unknowns
        else:
            point.memory[:] = self._memory
        return point

    def with_memory(self, memory: Array) -> "Equilibrium":
        """Another point of the same system, from the memory of a `Point` that compiled code has evaluated."""
        size = self.unknowns.size
        unknowns = memory[_slice("unknowns", size + self.z.size, size)]
        return Equilibrium(self.eos, self.z, unknowns, self.phases, self.incipient, memory)

    @property
    def memory(self) -> Array:
        """The memory of its `Point`, which is evaluated at the first request."""
        if self._memory is None:
            system.evaluate(self.system, point := self.new_point())
            self._memory = point.memory
        return self._memory

    def _vector(self, name: str, length: int) -> Array:
        return self.memory[_slice(name, self.unknowns.size + self.z.size, length)]

    # The phases

    @property
    def T(self) -> float:
        return math.exp(self.unknowns[LN_T]) if self._memory is None else float(self._memory[_T])

    @property
    def p(self) -> float:
        return float(self.memory[_P])

    @property
    def ln_ratios(self) -> Array:
        """ln(rho_ki / rho_0i), on the axes (phase after the first, component)."""
        return self.unknowns[: (self.phases - 1) * self.z.size].reshape(-1, self.z.size)

    @property
    def volume_fractions(self) -> Array:
        """The fraction of the volume that each phase after the first fills, without the incipient phases."""
        return self.unknowns[(self.phases - 1) * self.z.size : LN_RHO]

    @property
    def rho(self) -> Array:
        return self._vector("rho", self.phases)

    @property
    def x(self) -> Array:
        return self._vector("x", self.phases * self.z.size).reshape(self.phases, -1)

    @property
    def amounts(self) -> Array:
        """The moles of each phase in a mole of feed."""
        return np.asarray(phase_set_of([self]).amounts[0])

    @property
    def packing(self) -> Array:
        """Each density over its max_density."""
        return self._vector("packing", self.phases)

    @property
    def amplitude(self) -> float:
        """How much the two most similar phases differ. It vanishes at a critical point, and in the trivial solution."""
        return float(self.memory[_AMPLITUDE])

    @property
    def amplitude_gradient(self) -> Array:
        """The amplitude's slopes in the unknowns. They are rough, since the mole fractions count as constant."""
        return self._vector("amplitude_gradient", self.unknowns.size)

    def phase_set(self) -> PhaseSet:
        """One state, with the phases in this order."""
        return phase_set_of([self])

    def by_packing(self) -> PhaseSet:
        return by_packing([self])

    # The equations

    @property
    def residuals(self) -> Array:
        return self._rows()[:, -1]

    @property
    def jacobian(self) -> Array:
        """The residuals' slopes. The scale of the pressures counts as constant, which is exact where they are equal."""
        return self._rows()[:, :-1]

    def _rows(self) -> Array:
        system.evaluate(own := self.system, self.new_point())
        return own.rows[: (self.phases - 1) * (self.z.size + 1)].copy()

    @property
    def p_slopes(self) -> Array:
        return self._vector("p_slopes", self.unknowns.size)

    @property
    def ln_density_slopes(self) -> Array:
        """The slopes of ln(rho_ki), on the axes (phase, component, unknown). Any property's follow from these."""
        n, count = self.z.size, (self.phases - 1) * self.z.size
        slopes = np.zeros((self.phases, n, self.unknowns.size))
        slopes[1:, :, :count] = np.eye(count).reshape(-1, n, count)
        slopes[..., LN_RHO] = 1.0
        by_phase, fractions = self.rho[:, None] * self.x, self.volume_fractions
        feed = by_phase[0] + fractions @ (by_phase[1 : 1 + fractions.size] - by_phase[0])
        z = feed / feed.sum()
        slopes[..., SHIFT] = -z[0]
        slopes[:, 0, SHIFT] = z[1:].sum()
        for k, fraction in enumerate(fractions):  # what a phase takes from the feed, the first one loses
            first, own = np.divide(by_phase[[0, k + 1]], feed, out=np.zeros((2, n)), where=feed > 0)
            slopes[:, :, k * n : (k + 1) * n] -= np.diag(fraction * own)
            slopes[:, :, count + k] -= own - first
        return slopes

    def solved(self, specifications: Sequence[Specification]) -> "Equilibrium | None":
        """Newton's method from here. It gives None unless the equations hold for phases that differ.

        It does not test whether they are stable, nor whether their amounts are positive. Compiled code knows planes
        and isobars. Any other specification is replaced by its tangent plane, again and again until it is met.
        """
        found: Equilibrium = self
        others = [own for own in specifications if not isinstance(own, Plane | Isobar)]
        for _ in range(_LINEARISATIONS):
            rows = (own(found) for own in others)
            planes = [Plane(row.gradient, float(row.gradient @ found.unknowns) - row.residual) for row in rows]
            known = [own for own in specifications if isinstance(own, Plane | Isobar)]
            system.solve(self.system, constraints_of([*known, *planes], self.unknowns.size), point := found.new_point())
            if not point.is_solved:
                break
            found = self.with_memory(point.memory)
            if all(abs(own(found).residual) < _MET for own in others):
                return found
        return None

    # Stability

    def more_stable_phase(self, tolerance: float = TOLERANCE) -> Phase | None:
        """A further phase below the tangent plane of these, if there is one. Its density is NaN if the test failed."""
        T, p = np.array([self.T]), np.array([self.p])
        trial = find_tangent(self.eos.composition, T, p, self.rho[:1], self.x[:1])
        return None if trial.distance[0] >= -tolerance else Phase(trial.rho[0], trial.x[0])

    def tangent_plane_distance(self, other: Phase) -> float:
        """How far a phase of given density lies above the first phase's tangent plane, per volume and over RT."""
        rho, x = np.array([self.rho[0], other.rho]), np.stack([self.x[0], other.x])
        is_present = other.x > 0
        potentials, Z = self.eos.composition.potentials(np.full(2, self.T), rho, x)
        own, theirs = potentials[:, is_present] + np.log((rho[:, None] * x)[:, is_present])
        return float(other.rho * other.x[is_present] @ (theirs - own) + rho[0] * Z[0] - rho[1] * Z[1])


@functools.cache
def _slice(name: str, room: int, length: int) -> slice:
    """Where a vector lies in the memory of a `Point`."""
    field = Point.fields[name]
    start = field.numbers_before + field.vectors_before * room
    return slice(start, start + length)


def phase_set_of(points: Sequence[Equilibrium]) -> PhaseSet:
    """A state for each of these points of one system."""
    return with_packing(points)[0]


def by_packing(points: Sequence[Equilibrium]) -> PhaseSet:
    """A state for each point, with its phases from the least to the most closely packed."""
    found, packing = with_packing(points)
    return found.reordered(np.argsort(-packing, axis=1, kind="stable")[:, ::-1])


def with_packing(points: Sequence[Equilibrium]) -> tuple[PhaseSet, Array]:
    """The states with their phases in the order of the system, and the packing of those."""
    phases, n, size = points[0].phases, points[0].z.size, points[0].unknowns.size
    fields = Point.columns(size + n, np.array([point.memory for point in points]))
    rho, x = fields["rho"][:, :phases], fields["x"][:, : phases * n].reshape(-1, phases, n)
    fractions, volumes = fields["unknowns"][:, (phases - 1) * n : size + LN_RHO], np.zeros(rho.shape)
    volumes[:, 0], volumes[:, 1 : 1 + fractions.shape[1]] = 1 - fractions.sum(axis=1), fractions
    amounts = volumes * rho / np.sum(volumes * rho, axis=1, keepdims=True)
    status = np.full(len(points), float(Status.SOLVED))
    return PhaseSet(fields["T"], fields["p"], rho, x, amounts, status), fields["packing"][:, :phases]
