"""The flash at given T and p. `split` and `multiphase` find the phases; here they are named and checked."""

import contextlib
import dataclasses
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.errors import EosframeError
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import Choice, Side, find_density
from eosframe.phase.local_stability import softest_mode
from eosframe.phase.stability import find_tangent
from eosframe.solvers.critical.points import find_critical_points
from eosframe.solvers.equilibrium.flash.multiphase import find_phases
from eosframe.solvers.equilibrium.flash.narrow import split_where
from eosframe.solvers.equilibrium.flash.split import Split, find_split
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.specifications import at_temperature
from eosframe.solvers.search import DENSE_RANGE, Search
from eosframe.status import Status, Unsolved

BALANCED = 1e-9  # in mole fractions
_SAME_PRESSURE = 1e-11  # relative
_MODE_STEP = 0.01  # relative; further than such phases are, since Newton's method must come from outside
_STILL_FALLING = 0.01  # the slope of a tangent-plane distance that is far from its minimum
_SMALL_STEP = 1e-3  # in ln x
_SAME_BRANCH = 0.5  # so small a step changes the density of one root by less


class Flashed(NamedTuple):
    phases: PhaseSet
    counts: Array  # of the phases. With TOO_MANY_PHASES it is 2 if no more were sought.


def flash_at_T(eos: CompiledEos, T: Array, p: Array, z: Array, phases: int = 2) -> Flashed:
    """Flash at positive pressures, with room for so many phases. If two are too few, it gives the best pair."""
    if eos.components > 1 and phases > 2:
        _, _, counts, _, split = find_phases(eos.composition, T, p, z, phases)
    else:
        split = _of_one_component(eos, T, p, z) if eos.components == 1 else find_split(eos.composition, T, p, z)
        counts = np.where(split.amounts[:, 1] > 0, 2.0, 1.0)
    found = named(eos, T.copy(), p.copy(), split).with_room_for(phases)
    for k in (found.status == Status.NOT_CONVERGED.value).nonzero()[0]:
        if eos.components > 1 and (narrow := _in_narrow_region(eos, T[k], p[k], z[k % len(z)])):
            found.fill([k], narrow.with_room_for(found.rho.shape[1]))
            counts[k] = 2
    return Flashed(found, counts)


def named(eos: CompiledEos, T: Array, p: Array, split: Split) -> PhaseSet:
    """The VAPOR, the LIQUID, and any further liquids. A `split` of more than two must be in order of packing."""
    found = PhaseSet(T, p, split.rho, split.x, split.amounts, split.status).with_room_for(2)
    side = np.where(np.isnan(found.rho[:, 1]) & (split.status == Status.SOLVED.value), split.side, np.nan)  # if alone
    swaps = (side == Side.LIQUID.value) | (split.packing[:, 0] > split.packing[:, :2][:, -1])
    if eos.components > 1 and np.count_nonzero(is_unnamed := side == Side.UNKNOWN.value):
        swaps[is_unnamed] = _is_like_a_liquid(eos, T[is_unnamed], found.rho[is_unnamed, 0], found.x[is_unnamed, 0])
    for values in (found.rho, found.x, found.amounts) if np.count_nonzero(swaps) else ():
        values[swaps, :2] = values[swaps, 1::-1]
    return found


def _is_like_a_liquid(eos: CompiledEos, T: Array, rho: Array, x: Array) -> Mask:
    """Far from any boundary, a liquid is colder and denser than the critical point of Li's (1971) rule."""
    constants = critical_constants(eos)
    if np.isnan(constants).any():
        constants[:] = _find_critical_constants(eos)
    temperatures, volumes = constants
    volume = x @ volumes
    return np.asarray((T * volume < x @ (volumes * temperatures)) & (rho * volume > 1))


def critical_constants(eos: CompiledEos) -> Array:
    """A row of each component's T, and one of its volume. They are NaN until a flash has needed them."""
    return eos.once("critical constants", lambda _: np.full((2, eos.components), np.nan))


def _in_narrow_region(eos: CompiledEos, T: float, p: float, z: Array) -> PhaseSet | None:
    """Two phases from the equations of `Equilibrium`, or None if that fails too.

    It serves beside a critical point of a close-boiling feed, where the steps of `split` lose their density roots.
    """
    at = np.array([T]), np.array([p])
    rho = find_density(eos.formula, *at, z[None]).rho
    trial = find_tangent(eos.composition, *at, rho, z[None])
    if trial.distance[0] < 0:
        phases = np.append(rho, trial.rho), np.stack([z, trial.x[0]])
    elif trial.softness[0] < 0:  # inside the spinodal, and so near the critical point that no phase lies clearly lower
        phases = _along_softest_mode(eos, T, rho[0], z)
    else:
        return None
    found = split_where(eos, z, T, *phases, at_temperature(T), lambda point: point.p / p - 1)
    if found is None or abs(found.p[0] / p - 1) > _SAME_PRESSURE:
        return None
    return dataclasses.replace(found, T=at[0], p=at[1])


def _along_softest_mode(eos: CompiledEos, T: float, rho: float, z: Array) -> tuple[Array, Array]:
    """The densities and compositions of two phases, a little to either side of the feed."""
    (mode,) = softest_mode(eos.composition, np.array([T]), np.array([rho]), z[None])
    densities = rho * (z + np.outer([-_MODE_STEP, _MODE_STEP], np.sqrt(z) * mode))
    return densities.sum(axis=1), densities / densities.sum(axis=1, keepdims=True)


def checked(found: PhaseSet, z: Array, has_too_many: Mask) -> PhaseSet:
    """The last step of every flash: the phases must add up to the feed, and all are NaN where it is not solved."""
    is_solved = found.status == Status.SOLVED.value
    moles = np.einsum("sp,spc->sc", found.amounts, np.fmax(found.x, 0.0))  # an absent phase has none
    is_sound = is_solved & ~has_too_many & (np.abs(moles - z).max(axis=1) <= BALANCED)
    if np.count_nonzero(is_sound) < is_sound.size:
        found.status[is_solved & ~is_sound] = Status.NOT_CONVERGED
        found.status[is_solved & has_too_many] = Status.TOO_MANY_PHASES
        found.rho[~is_sound] = found.x[~is_sound] = found.amounts[~is_sound] = np.nan
    return found


def _of_one_component(eos: CompiledEos, T: Array, p: Array, z: Array) -> Split:
    """A pure fluid's stable phase. It needs none of the code for mixtures, which is slow to compile."""
    root = find_density(eos.formula, T, p, z, find_loops=True)
    rho = np.stack([root.rho, np.full(T.size, np.nan)], axis=1)
    amounts = np.array([1.0, 0.0]) + 0 * root.rho[:, None]
    packing = rho / eos.formula.max_density(T, z)[:, None]
    no_other_phase = np.full(T.size, np.inf)
    return Split(
        status=root.status,
        amounts=amounts,
        rho=rho,
        packing=packing,
        x=np.ones((T.size, 2, 1)),
        side=root.side,
        distance=no_other_phase,
        softness=no_other_phase,
    )


def _find_critical_constants(eos: CompiledEos) -> Array:
    """Compute the `critical_constants`. They are zero for a component that has no critical point."""
    constants = np.zeros((2, eos.components))
    for i, x in enumerate(np.eye(eos.components)[:, None]):
        with contextlib.suppress(EosframeError, Unsolved):
            T, rho, _ = find_critical_points(Search.within(eos, x, None, DENSE_RANGE))
            p = eos.formula.pressure(T, rho, x)
            for first in sorted(np.flatnonzero(p > 0), key=lambda k: not eos.covers(T[[k]], rho[[k]], p[[k]], x))[:1]:
                constants[:, i] = T[first], 1 / rho[first]
    return constants


@np.errstate(all="ignore")
def lacks_the_new_phase(eos: CompiledEos, T: Array, p: Array, z: Array) -> bool:
    """For one state: whether the phase that would form is still falling in Gibbs energy where its root ceases."""

    def ln_fugacities(rho: Array, x: Array) -> Array:
        potentials, _ = eos.composition.potentials(T, rho, x)
        return np.asarray(np.log(rho * x) + potentials)

    rho = find_density(eos.formula, T, p, z).rho
    trial = find_tangent(eos.composition, T, p, rho, z)
    if not trial.distance[0] < 0:
        return False
    slopes = np.where(trial.x > 0, ln_fugacities(trial.rho, trial.x) - ln_fugacities(rho, z) - trial.distance, 0.0)
    if not (steepest := np.abs(slopes).max()) > _STILL_FALLING:
        return False
    onward = trial.x * np.exp(-_SMALL_STEP * slopes / steepest)
    beyond = find_density(eos.formula, T, p, onward / onward.sum(), Choice.CONDENSED).rho
    return not abs(beyond[0] / trial.rho[0] - 1) < _SAME_BRANCH
