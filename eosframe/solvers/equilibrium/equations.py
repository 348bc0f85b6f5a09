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

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from eosframe.arrays import Array
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import is_false_phase
from eosframe.phase.stability import TOLERANCE, find_tangent
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.status import Status

LN_RHO, LN_T, SHIFT = -3, -2, -1

_ITERATIONS = 25
_TRIVIAL = 1e-6  # below this amplitude, two phases are one
_CONVERGED = 2e-11  # on the residuals
_SMALL_STEP = 1e-3  # of the amplitude; beside the trivial solution the residuals are small too, but the step is not
_EXACT_STEP = 1e-12
_NOISY_STEPS = 3  # near a critical point, steps end in noise and never get that small


class Row(NamedTuple):
    """One more equation, with its gradient in the unknowns."""

    residual: float
    gradient: Array


Specification: TypeAlias = Callable[["Equilibrium"], Row]


class Phase(NamedTuple):
    """One that is not in the equations."""

    rho: float
    x: Array


@dataclasses.dataclass(frozen=True, eq=False)
class Equilibrium:
    """Phases at one value of the unknowns, which need not solve the equations yet. Arrays have the phases first."""

    eos: CompiledEos
    z: Array  # the feed where SHIFT is zero
    unknowns: Array
    phases: int = 2
    incipient: int = 1  # how many of them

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

    # The phases

    @property
    def T(self) -> float:
        return float(np.exp(self.unknowns[LN_T]))

    @property
    def ln_ratios(self) -> Array:
        """For each phase after the first."""
        return self.unknowns[: (self.phases - 1) * self.z.size].reshape(-1, self.z.size)

    @property
    def volume_fractions(self) -> Array:
        """For each phase after the first that is not incipient."""
        return self.unknowns[(self.phases - 1) * self.z.size : LN_RHO]

    @functools.cached_property
    def _densities(self) -> "_Densities":
        feed = self.z.copy()
        feed[0] *= np.exp(self.unknowns[SHIFT])
        feed *= np.exp(self.unknowns[LN_RHO]) / feed.sum()
        ratios, fractions = np.exp(self.ln_ratios), self.volume_fractions
        first = feed / (1 + fractions @ (ratios[: fractions.size] - 1)) if fractions.size else feed
        first = np.where(self.z > 0, first, 0.0) if fractions.size else first
        return _Densities(feed, np.concatenate([first[None], np.where(first > 0, first * ratios, 0.0)]))

    @functools.cached_property
    def rho(self) -> Array:
        return np.asarray(self._densities.by_phase.sum(axis=1))

    @functools.cached_property
    def x(self) -> Array:
        return np.asarray(self._densities.by_phase / self.rho[:, None])

    @property
    def amounts(self) -> Array:
        """The moles of each phase in a mole of feed."""
        fractions = self.volume_fractions
        moles = np.concatenate([[1 - fractions.sum()], fractions, np.zeros(self.incipient)]) * self.rho
        return np.asarray(moles / moles.sum())

    @functools.cached_property
    def packing(self) -> Array:
        """Each density over its max_density."""
        return self.rho / self.eos.formula.max_density(np.full(self.phases, self.T), self.x)

    @functools.cached_property
    def amplitude(self) -> float:
        """How much the two most similar phases differ. It vanishes at a critical point, and in the trivial solution."""
        return math.sqrt(min(self._differences.values()))

    @property
    def amplitude_gradient(self) -> Array:
        """Roughly: the mole fractions count as constant."""
        a, b = min(self._differences, key=self._differences.__getitem__)
        ln_densities = np.vstack([np.zeros(self.z.size), self.ln_ratios])
        by_phase = np.zeros(ln_densities.shape)
        by_phase[b] = (self.x[a] + self.x[b]) / 2 * (ln_densities[b] - ln_densities[a]) / self.amplitude
        by_phase[a] = -by_phase[b]
        return np.append(by_phase[1:], np.zeros(self.unknowns.size - self.ln_ratios.size))

    @functools.cached_property
    def _differences(self) -> dict[tuple[int, int], float]:
        """For each two phases, the mean square of the differences in ln rho_ki."""
        ln_densities = [0.0, *self.ln_ratios]
        return {
            (a, b): (self.x[a] + self.x[b]) / 2 @ (ln_densities[b] - ln_densities[a]) ** 2
            for a, b in itertools.combinations(range(self.phases), 2)
        }

    @functools.cached_property
    def _potentials(self) -> tuple[Array, Array]:
        """The residual chemical potentials over RT, and Z."""
        return self.eos.composition.potentials(np.full(self.phases, self.T), self.rho, self.x)

    @functools.cached_property
    def _thinnest(self) -> int:
        """A liquid's pressure is a small difference of large terms, so the thinnest phase gives p."""
        return int(self.rho.argmin())

    @functools.cached_property
    def p(self) -> float:
        _, Z = self._potentials
        return float(self.eos.formula.gas_constant * self.T * (self.rho * Z)[self._thinnest])

    def phase_set(self) -> PhaseSet:
        """One state, with the phases in this order."""
        T, p, status = np.array([[self.T], [self.p], [Status.SOLVED]])
        return PhaseSet(T, p, self.rho[None], self.x[None], self.amounts[None], status)

    def by_packing(self) -> PhaseSet:
        """The same, from the least to the most closely packed phase."""
        return self.phase_set().phases(np.argsort(-self.packing, kind="stable")[::-1])

    # The equations

    @property
    def residuals(self) -> Array:
        potentials, Z = self._potentials
        pressures = self.rho * Z
        chemical = np.where(self.z > 0, self.ln_ratios + potentials[1:] - potentials[0], 0.0)
        mechanical = (pressures[1:] - pressures[0]) / (self.rho[1:] + self.rho[0])
        return np.concatenate([chemical.ravel(), mechanical])

    @property
    def jacobian(self) -> Array:
        """Of the residuals. The scale of the pressures counts as constant, which is exact where they are equal."""
        potentials, pressures = self._slopes
        count, size = (self.phases - 1) * self.z.size, self.unknowns.size
        chemical = np.eye(count, size).reshape(self.phases - 1, -1, size) + potentials[1:] - potentials[0]
        mechanical = (pressures[1:] - pressures[0]) / (self.rho[1:] + self.rho[0])[:, None]
        return np.concatenate([chemical.reshape(count, size), mechanical])

    @property
    def p_slopes(self) -> Array:
        slopes = self.eos.formula.gas_constant * self.T * self._slopes.pressures[self._thinnest]
        slopes[LN_T] += self.p
        return np.asarray(slopes)

    @functools.cached_property
    def ln_density_slopes(self) -> Array:
        """Of each ln(rho_ki), on the axes (phase, component, unknown). Any property's slopes follow from these."""
        n, count = self.z.size, (self.phases - 1) * self.z.size
        slopes = np.zeros((self.phases, n, self.unknowns.size))
        slopes[1:, :, :count] = np.eye(count).reshape(-1, n, count)
        slopes[..., LN_RHO] = 1.0
        feed, by_phase = self._densities
        z = feed / feed.sum()
        slopes[..., SHIFT] = -z[0]
        slopes[:, 0, SHIFT] = z[1:].sum()
        for k, fraction in enumerate(self.volume_fractions):  # what a phase takes from the feed, the first one loses
            first, own = np.divide(by_phase[[0, k + 1]], feed, out=np.zeros((2, n)), where=feed > 0)
            slopes[:, :, k * n : (k + 1) * n] -= np.diag(fraction * own)
            slopes[:, :, count + k] -= own - first
        return slopes

    @functools.cached_property
    def _slopes(self) -> "_Slopes":
        is_present = self.z > 0
        by = self.eos.composition.slopes(np.full(self.phases, self.T), self.rho, self.x)
        hessian = np.where(np.outer(is_present, is_present), by.hessian, 0.0)
        moles = self.x[..., None] * self.ln_density_slopes
        potentials = hessian @ moles
        pressures = self.rho[:, None] * (moles.sum(axis=1) + np.einsum("pi,pik->pk", self.x, potentials))  # Gibbs-Duhem
        potentials[..., LN_T] = np.where(is_present, -by.potentials_by_beta, 0.0)
        pressures[:, LN_T] = -self.rho * by.Z_by_beta
        return _Slopes(potentials, pressures)

    @np.errstate(all="ignore")
    def solved(self, specifications: Sequence[Specification]) -> "Equilibrium | None":
        """Newton's method from here. It gives None unless the equations hold for phases that differ.

        It does not test whether they are stable, nor whether their amounts are positive.
        """
        point, quiet_steps = self, 0
        for _ in range(_ITERATIONS):
            rows = [specification(point) for specification in specifications]
            residuals = np.append(point.residuals, [row.residual for row in rows])
            matrix = np.vstack([point.jacobian, *(row.gradient for row in rows)])
            if not (np.isfinite(residuals).all() and np.isfinite(matrix).all()) or point.amplitude < _TRIVIAL:
                return None
            try:
                step = -np.linalg.solve(matrix, residuals)
            except np.linalg.LinAlgError:
                return None
            size = float(np.abs(step).max())
            is_quiet = np.abs(residuals).max() < _CONVERGED and size < _SMALL_STEP * point.amplitude
            quiet_steps = quiet_steps + 1 if is_quiet else 0
            if is_quiet and (size < _EXACT_STEP or quiet_steps > _NOISY_STEPS):
                return point if point.p > 0 and not point._has_a_false_phase else None
            point = point.moved(step / max(1.0, size))
        return None

    # Stability

    @property
    def _has_a_false_phase(self) -> bool:
        if not self.eos.formula.has_false_phases:
            return False
        T, p = np.full(self.rho.size, self.T), np.full(self.rho.size, self.p)
        return bool(is_false_phase(self.eos.formula, T, p, self.rho, self.x).any())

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


class _Densities(NamedTuple):
    """Of each component."""

    feed: Array
    by_phase: Array


class _Slopes(NamedTuple):
    """In the unknowns, which are on the last axis."""

    potentials: Array
    pressures: Array  # of p/RT
