"""Integrals by independent random blocks. Their mean is the value, and their scatter gives its error.

A block's random numbers follow from the seed and its number, and blocks are added in a fixed order. So a result does
not depend on who computed them, and memory does not grow with their number.
"""

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.blocks import thread_count, threads
from eosframe.engine.runtime.parallel import Progress, Shipped, Workers
from eosframe.errors import InputError, UnitError
from eosframe.units.constants import N_A
from eosframe.units.messages import Message, Si

FEWEST_BLOCKS = 32

_SPARE_BLOCKS = 1.1  # times as many as the scatter so far asks for
_MOST_GROWTH = 16  # times the blocks so far; the scatter of a few may be far too large
_MOST_HOURS = 1.0
_CORES_OF_A_CLUSTER = 100  # it is not known how many an executor has


@dataclasses.dataclass(frozen=True)
class Sampling:
    """The user's choices, and how a search applies them.

    Attributes
    ----------
    tolerance
        It is molar.
    wrong_unit
        If the user's tolerance has the unit of B2 and another order is wanted: the error for whoever samples that.
    is_search
        Whether one set of samples must serve many calls. The model's own uncertainty is then not needed.
    refined_at
        The only temperatures at which a search meets the tolerance.
    """

    tolerance: float | None = None
    seed: int = 0
    executor: Any = None
    wrong_unit: UnitError | None = None
    is_search: bool = False
    refined_at: tuple[float, ...] = ()

    def for_search(self, *refined_at: float) -> "Sampling":
        """With no temperature, the samples are the fewest."""
        return dataclasses.replace(self, is_search=True, refined_at=refined_at)

    def per_molecule(self, order: int) -> float | None:
        """The tolerance, for a coefficient of this order."""
        if self.wrong_unit is not None:
            raise self.wrong_unit
        return self.tolerance and self.tolerance / N_A ** (order - 1)


class Integrand(Protocol):
    """At one temperature. It is pickled for other processes."""

    @property
    def T(self) -> float: ...

    @property
    def samples(self) -> int:
        """How many a block has."""

    def block(self, random: np.random.Generator) -> Array:
        """Unbiased estimates of some integrals. The tolerance applies to the first."""


class Task(NamedTuple):
    title: str
    integrands: Sequence[Integrand]
    is_compiled: bool  # so that threads can share the work
    blocks: int  # how many there are without a tolerance
    tolerance: float | None  # per molecule


class Means(NamedTuple):
    """With the integrands on the last axis."""

    values: Array
    error: Array  # of the first value: the half-width of its 95 % interval


class _Tally:
    """Welford's running mean and scatter."""

    def __init__(self) -> None:
        self.count, self.scale, self.squares, self.quickest = 0, 0.0, 0.0, math.inf
        self.mean: Any = 0.0

    @np.errstate(all="ignore")
    def add(self, values: Array, seconds: float) -> None:
        self.count += 1
        change = values - self.mean
        self.mean = self.mean + change / self.count
        self.scale = self.scale or abs(values[0])  # in SI, the squares could underflow
        if self.scale:
            self.squares += change[0] / self.scale * ((values[0] - self.mean[0]) / self.scale)
        self.quickest = min(self.quickest, seconds)  # the first blocks wait for the compiler

    @property
    def error(self) -> float:
        return float(half_width(self.scale * np.sqrt(self.squares / (self.count - 1)), self.count))


def half_width(deviation: Array, count: int) -> Array:
    """Of the 95 % interval of a mean, from the standard deviation of so many values."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(count - 1, 0.975) * deviation / math.sqrt(count))


def sample(task: Task, sampling: Sampling) -> Means:
    tallies = [_Tally() for _ in task.integrands]
    wanted = [task.blocks if task.tolerance is None else FEWEST_BLOCKS] * len(tallies)
    shipped = Shipped(tuple(task.integrands), task.title)
    with Workers(sampling.executor, in_threads=task.is_compiled) as workers:
        while any(ranges := [range(tally.count, count) for tally, count in zip(tallies, wanted, strict=True)]):
            blocks = ((k, number) for k, numbers in enumerate(ranges) for number in numbers)
            size = task.integrands[0].samples
            with Progress(task.title, size * sum(map(len, ranges))) as progress:
                for (k, _), found in workers.map(_run_block, shipped, sampling.seed, blocks):
                    tallies[k].add(*found)
                    progress.advance(size)
            if task.tolerance is not None:
                wanted = _blocks_for(task, task.tolerance, tallies, sampling)
    return Means(np.transpose([tally.mean for tally in tallies]), np.array([tally.error for tally in tallies]))


@np.errstate(all="ignore")
def _blocks_for(task: Task, tolerance: float, tallies: list[_Tally], sampling: Sampling) -> list[int]:
    """The error falls as the square root of their number. Where it is not finite, more would not help."""
    counts, errors, seconds = np.array([(tally.count, tally.error, tally.quickest) for tally in tallies]).T
    is_short = np.isfinite(errors) & (errors > tolerance)
    needed = np.where(is_short, _SPARE_BLOCKS * counts * (errors / tolerance) ** 2, counts)
    more_seconds = (needed - counts) * seconds
    refuse_hours(task.title, more_seconds.sum(), task.integrands[int(more_seconds.argmax())].T, sampling)
    return [math.ceil(count) for count in np.minimum(needed, _MOST_GROWTH * counts)]


def refuse_hours(title: str, seconds: float, T: float, sampling: Sampling) -> None:
    """The `seconds` are those of one core, and T is the temperature that needs most."""
    cores = thread_count() if sampling.executor is None else _CORES_OF_A_CLUSTER
    if (hours := seconds / 3600) > _MOST_HOURS * cores:
        raise InputError(
            Message(
                f"{title} would take about {hours:,.0f} hours of one core to reach that tolerance at T = ",
                Si(T, "K"),
                ". Ask for a larger tolerance=; one ten times as large takes about a hundredth of the time.",
            )
        )


def _run_block(shipped: Shipped, seed: int, block: tuple[int, int]) -> tuple[Array, float]:
    """In a worker: the block's estimates, and the seconds that they took."""
    (k, number), start = block, time.thread_time()
    with threads(1), np.errstate(all="ignore"):  # the workers are the parallelism
        values = shipped.value[k].block(np.random.default_rng([seed, number]))
    return values, time.thread_time() - start
