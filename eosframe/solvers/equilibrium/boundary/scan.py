"""The stability test along an isotherm or an isobar, ever more finely where its verdict changes or may be about to."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import find_density
from eosframe.phase.stability import TOLERANCE, find_tangent

# The first grid
_SPACING_IN_LN_P = 0.25
_SPACING_IN_LN_T = 0.05
_FEWEST_POINTS = 9
_POINTS_AT_A_TIME = 10
LOWEST_PRESSURE = 1e-250
_EXTENSION = np.linspace(-20, 0, 20, endpoint=False)  # in ln p
_GAS_PACKING = 0.01

# Its refinement
_PARTS = 6
_ROUNDS = 24
_MOST_SAMPLES = 5000
_MOST_TURNS = 3  # in a round; a measure that flickers would otherwise multiply them
_NEAR_ZERO = 0.3  # a measure above this is not about to vanish

# The widths at which refinement ends, in ln p or ln T
_NARROW_CHANGE = 1e-7  # around a change of verdict
_NARROW_TURN = 1e-8  # around a measure that turns back near zero
_NARROW_JUMP = 1e-12  # around a jump in the density

# What counts as a jump in packing between two samples
_STEEP = 100  # times the width of their interval
_NEVER_A_JUMP = 5e-3  # a smaller change is none, however narrow the interval
_ALWAYS_A_JUMP = 0.04  # a larger change is one, however wide the interval


class Samples(NamedTuple):
    """The feed and its stability test at points of the line; see `Tangent`."""

    at: Array
    rho: Array
    packing: Array
    distance: Array
    softness: Array
    trial_rho: Array
    trial_x: Array

    @property
    def size(self) -> int:
        return self.at.size

    @property
    def is_stable(self) -> Mask:
        return self.distance >= -TOLERANCE

    def take(self, rows: Any) -> "Samples":
        return Samples(*(values[rows] for values in self))

    def then(self, others: "Samples") -> "Samples":
        return Samples(*map(np.concatenate, zip(self, others, strict=True)))


@dataclasses.dataclass(frozen=True, eq=False)
class Scan:
    """An isotherm along ln p, or an isobar along ln T."""

    eos: CompiledEos
    z: Array  # of shape (1, n)
    is_isotherm: bool
    fixed: float

    def between(self, low: float, high: float, enough: float, extends_down: bool) -> Samples:
        """Samples between two values of the p or T that varies, in rising order.

        Once `enough` changes are seen from the side of the gas, the rest is left out. With `extends_down`, an isotherm
        is followed down to where the feed is a stable gas.
        """
        samples = self._first_samples(low, high, enough)
        return self._refined(self._down_to_the_gas(samples) if extends_down else samples)

    def is_plainly_stable(self, low: float, high: float) -> bool:
        """Whether the feed is stable on the first grid, with no hint of a region between its points."""
        samples = self.at(self._grid(low, high))
        return bool(samples.size >= _FEWEST_POINTS and samples.is_stable.all() and not _turns(samples).any())

    def at(self, at: Array) -> Samples:
        """Samples at these values of ln p or ln T, without those where the formula is undefined or the test fails."""
        fixed = np.full(at.size, self.fixed)
        T, p = (fixed, np.exp(at)) if self.is_isotherm else (np.exp(at), fixed)
        rho = find_density(self.eos.formula, T, p, self.z).rho
        packing = rho / self.eos.formula.max_density(T, self.z)
        trial = find_tangent(self.eos.composition, T, p, rho, self.z)
        samples = Samples(at, rho, packing, trial.distance, trial.softness, trial.rho, trial.x)
        return samples.take(~np.isnan(trial.distance))

    def _grid(self, low: float, high: float) -> Array:
        spacing = _SPACING_IN_LN_P if self.is_isotherm else _SPACING_IN_LN_T
        return np.linspace(math.log(low), math.log(high), _FEWEST_POINTS + int(math.log(high / low) / spacing))

    def _first_samples(self, low: float, high: float, enough: float) -> Samples:
        """The first grid, in rising order. It is taken from the side of the gas, until `enough` changes are seen."""
        from_the_gas = 1 if self.is_isotherm else -1
        grid = self._grid(low, high)[::from_the_gas]
        first, *parts = np.array_split(grid, 1 + grid.size // _POINTS_AT_A_TIME)
        samples = self.at(first)
        for part in parts:
            if np.count_nonzero(np.diff(samples.is_stable)) >= enough:
                break
            samples = samples.then(self.at(part))
        return samples.take(slice(None, None, from_the_gas))

    def _down_to_the_gas(self, samples: Samples) -> Samples:
        while samples.size and samples.at[0] > math.log(LOWEST_PRESSURE):
            is_stable_gas = samples.distance[0] > 0 and samples.packing[0] < _GAS_PACKING
            if is_stable_gas or not (lower := self.at(samples.at[0] + _EXTENSION)).size:
                break
            samples = lower.then(samples)
        return samples

    def _refined(self, samples: Samples) -> Samples:
        for _ in range(_ROUNDS):
            if not 3 <= samples.size < _MOST_SAMPLES or not (rough := np.flatnonzero(_needs_more(samples))).size:
                break
            between = np.linspace(samples.at[rough], samples.at[rough + 1], _PARTS + 1)[1:-1].ravel()
            samples = samples.then(self.at(between))
            _, in_order = np.unique(samples.at, return_index=True)
            samples = samples.take(in_order)
        return samples


def _needs_more(samples: Samples) -> Mask:
    """Whether each interval between the samples must be divided: for a change of verdict, a jump or a turn."""
    widths, is_stable = np.diff(samples.at), samples.is_stable
    changes = (is_stable[1:] != is_stable[:-1]) & (widths > _NARROW_CHANGE)
    is_steep = np.abs(np.diff(samples.packing)) > np.clip(_STEEP * widths, _NEVER_A_JUMP, _ALWAYS_A_JUMP)
    jumps = is_stable[1:] & is_stable[:-1] & is_steep & (widths > _NARROW_JUMP)
    turns = _turns(samples)
    return np.asarray(changes | jumps | turns[1:] | turns[:-1])


@np.errstate(invalid="ignore")
def _turns(samples: Samples) -> Mask:
    """The samples at which a measure turns back near zero, and so may reach it unseen.

    For the distance, no stationary point counts as far.
    """
    widths, is_stable = np.diff(samples.at), samples.is_stable
    is_alike = (is_stable[:-2] == is_stable[1:-1]) & (is_stable[1:-1] == is_stable[2:])
    is_wide = widths[1:] + widths[:-1] > _NARROW_TURN
    turns = np.zeros(samples.size, bool)
    for measure, applies in ((samples.distance, True), (samples.softness, is_stable[1:-1])):
        before, here, after = np.abs(measure[:-2]), np.abs(measure[1:-1]), np.abs(measure[2:])
        is_minimum = (before >= here) & (here < after)
        may_reach_zero = (here < _NEAR_ZERO) & (here < 3 * (before + after - 2 * here))
        candidates = np.flatnonzero(applies & is_alike & is_wide & is_minimum & may_reach_zero)
        turns[1 + candidates[np.argsort(here[candidates])[:_MOST_TURNS]]] = True
    return turns
