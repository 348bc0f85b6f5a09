"""Add replicates and raise the level until the tolerance is met.

A *replicate* is one randomly turned and shifted quadrature rule over all poses, and the *level* is its fineness.
The replicates' mean is B2, and their scatter gives its error.
"""

import dataclasses
import functools
import math
import timeit
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.blocks import threads
from eosframe.engine.runtime.parallel import Progress, Shipped, Workers
from eosframe.errors import ConvergenceError, InputError
from eosframe.pair.surface import Surface
from eosframe.solvers.virial.rigid import spectrum
from eosframe.solvers.virial.rigid.rules import DEGREES, Block, Replicate, first_level
from eosframe.solvers.virial.rigid.spectrum import Spectrum
from eosframe.solvers.virial.sampling import Sampling, half_width, refuse_hours
from eosframe.solvers.virial.spherical.extent import TailError
from eosframe.units.constants import N_A
from eosframe.units.messages import Message, Si

DEFAULT_TOLERANCE = 0.05e-6  # m^3/mol
_REDUCED_TOLERANCE = 2e-3  # in cubed molecular lengths, where m^3/mol mean nothing

_REPLICATES = 8
#: Across a jump, replicates take a few distinct values, and a handful of them often agree by chance.
_REPLICATES_WITH_JUMPS = 64
_SPARE_REPLICATES = 1.1  # times as many as the scatter so far asks for
_LARGEST_EXCESS = 1e3  # keeps that number finite
_MOST_GROWTH = 3  # times the first number of replicates; if more are needed, the level rises instead
_MOST_GROWTH_AT_LAST_LEVEL = 8
_GAIN_PER_LEVEL = 4.0  # about how much the error of a smooth surface falls
_BEST_GAIN_PER_LEVEL = 6.0
_MOST_LEVELS_AT_ONCE = 2

_NEGLIGIBLE_TAIL = 1e-4  # of U R^3 at the largest distance, over the well depth and the cubed size
_ERROR_OF_DIFFERENCES = 1e-6  # of the quantum term: the truncation in numerical forces


class Estimate(NamedTuple):
    """Per molecule, with temperatures on the last axis."""

    classical: Array  # a series
    quantum: Array  # a series
    error: Array
    uncertainty: Array  # of B and of phi; zero if the surface states none, or in a search
    wall_felt: Array  # the mean of exp(-U/kT) at the guards


class _Key(NamedTuple):
    """Of a replicate's spectrum, among those that a surface keeps."""

    seed: int
    level: int
    number: int
    has_slopes: bool


def second_virial(surface: Surface, T: Array, sampling: Sampling, *, quantum: bool) -> Estimate:
    if quantum and surface.has_jumps:
        raise InputError(f"the energy of {surface.name} jumps, so it has no series in hbar^2; pass quantum=0")
    steering = np.array(sampling.refined_at) if sampling.is_search else T
    spectra = _converged(surface, steering, sampling, quantum)
    found = spectrum.at_temperatures(surface, spectra, T)
    error = _sampling_error(found, quantum)
    if quantum and not surface.is_exact:
        error += _ERROR_OF_DIFFERENCES * np.abs(found.quantum[0].mean(axis=0))
    return Estimate(
        classical=found.classical.mean(axis=1),
        quantum=quantum * found.quantum.mean(axis=1),
        error=error,
        uncertainty=np.zeros((2, T.size)) if sampling.is_search else _uncertainty(surface, spectra, T, quantum),
        wall_felt=found.wall_felt,
    )


def _uncertainty(surface: Surface, spectra: list[Spectrum], T: Array, quantum: bool) -> Array:
    """Half the change in B and in phi between the surface scaled down and up by its stated uncertainty."""
    if surface.relative_uncertainty is None:
        return np.zeros((2, T.size))

    def scaled_by(factor: float) -> Array:
        # For the surface times a factor, B(T) = B_classical(T / factor) + correction(T / factor) / factor.
        found = spectrum.at_temperatures(surface, spectra, T / factor)
        B, by_ln_beta, _ = (found.classical + quantum * found.quantum / factor).mean(axis=1)
        return np.stack([B, B + by_ln_beta])

    weaker = scaled_by(1 - surface.relative_uncertainty)
    stronger = scaled_by(1 + surface.relative_uncertainty)
    return np.asarray(np.abs(weaker - stronger) / 2)


@np.errstate(invalid="ignore", over="ignore")
def _sampling_error(found: spectrum.Virials, quantum: bool) -> Array:
    values = found.classical[0] + quantum * found.quantum[0]
    return half_width(values.std(axis=0, ddof=1), len(values))


def _converged(surface: Surface, T: Array, sampling: Sampling, quantum: bool) -> list[Spectrum]:
    default = DEFAULT_TOLERANCE if surface.is_physical else _REDUCED_TOLERANCE * N_A * surface.length**3
    tolerance = (sampling.tolerance or default) / N_A
    fewest = _REPLICATES_WITH_JUMPS if surface.has_jumps else _REPLICATES
    last_level = len(DEGREES) - 1
    level = first_level(surface)
    count = fewest
    with Workers(sampling.executor, in_threads=surface.is_exact) as workers:
        while True:
            spectra = _spectra(surface, sampling.seed, level, count, quantum, workers)
            if not T.size:
                return spectra
            errors = _sampling_error(spectrum.at_temperatures(surface, spectra, T), quantum)
            excess = np.max(errors, initial=0.0, where=np.isfinite(errors)) / tolerance
            if excess <= 1:
                return spectra

            _refuse_hours(surface, level, fewest, excess, float(T[np.nanargmax(errors)]), sampling)
            # The error falls as the square root of the number of replicates.
            needed = math.ceil(_SPARE_REPLICATES * count * min(excess, _LARGEST_EXCESS) ** 2)
            growth = _MOST_GROWTH_AT_LAST_LEVEL if level == last_level else _MOST_GROWTH
            if needed <= growth * fewest:
                count = needed
            elif level < last_level:
                rise = min(max(1, round(math.log(excess, _GAIN_PER_LEVEL))), _MOST_LEVELS_AT_ONCE)
                level = min(level + rise, last_level)
                count = fewest
            else:
                raise ConvergenceError(
                    Message(
                        "at T = ",
                        Si(T[np.nanargmax(errors)], "K"),
                        f", the finest rule leaves B2 of {surface.name} with an error of ",
                        Si(excess * tolerance * N_A, "m^3/mol"),
                        "; ask for a larger tolerance=",
                    )
                )


def _refuse_hours(surface: Surface, level: int, count: int, excess: float, T: float, sampling: Sampling) -> None:
    """By a hopeful guess of the level that the tolerance needs."""
    needed = min(level + int(math.log(excess, _BEST_GAIN_PER_LEVEL)), len(DEGREES) - 1)
    if needed > level:
        poses = surface.probe_poses(surface.span * np.linspace(1, 2, 20))
        seconds = timeit.timeit(lambda: surface.energies(poses), number=1) / poses[..., 0].size
        size = Replicate(surface, sampling.seed, needed, 0).size()
        refuse_hours(f"B2 of {surface.name}", count * size * seconds, T, sampling)


def _spectra(surface: Surface, seed: int, level: int, count: int, quantum: bool, workers: Workers) -> list[Spectrum]:
    """The first so many replicates of a level. Those that were computed before are reused."""
    slopes = quantum or (surface.is_exact and surface.is_physical)  # they come with the compiled energy anyway
    keys = [_Key(seed, level, number, slopes) for number in range(count)]
    missing = [Replicate(surface, seed, level, key.number) for key in keys if key not in surface.samples]
    totals = _sum_blocks(surface, level, missing, slopes, workers)
    for replicate in missing:
        total = totals[replicate.number]
        with_core = dataclasses.replace(total, blocked=total.blocked + replicate.core_volume)
        surface.samples[keys[replicate.number]] = with_core
    spectra = [surface.samples[key] for key in keys]
    _refuse_long_tail(surface, spectra)
    return spectra


def _sum_blocks(
    surface: Surface, level: int, replicates: list[Replicate], slopes: bool, workers: Workers
) -> dict[int, Spectrum]:
    """By the replicate's number. Blocks are added in a fixed order, so it does not matter who computed them."""
    shipped = Shipped(surface, surface.name)
    all_poses = sum(replicate.size() for replicate in replicates)
    blocks = (block for replicate in replicates for block in replicate.blocks())
    totals: dict[int, Spectrum] = {}
    with Progress(f"{surface.name}, degree {DEGREES[level]}", all_poses) as progress:
        for block, (part, poses) in workers.map(_run_block, shipped, slopes, blocks):
            totals[block.replicate] = totals[block.replicate] + part if block.replicate in totals else part
            progress.advance(poses)
    return totals


def _refuse_long_tail(surface: Surface, spectra: list[Spectrum]) -> None:
    size = max(surface.span, surface.size_guess)
    tail = abs(np.mean([each.tail for each in spectra]))
    if tail > _NEGLIGIBLE_TAIL * (surface.energy_scale or 1.0) * size**3:
        raise TailError(
            f"the tail of {surface.name} decays too slowly: averaged over orientations, the energy must fall off "
            "about as R^-5 or faster. Check that it tends to zero, that the molecules are neutral, and that large "
            "ones have a parameter with role='length'."
        )


def _run_block(shipped: Shipped, slopes: bool, block: Block) -> tuple[Spectrum, int]:
    """In a worker: the block's spectrum, and its number of poses."""
    replicate = _replicate(shipped.value, block.seed, block.level, block.replicate)
    poses = (block.stop - block.start) * replicate.distance_count(block.is_far)
    with threads(1):  # the workers are the parallelism
        return spectrum.of_block(replicate, block, quantum=slopes), poses


_replicate = functools.lru_cache(maxsize=4)(Replicate)
