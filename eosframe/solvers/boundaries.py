"""Every point at which a feed begins to split, along an isotherm or an isobar.

The stability test is run along the line, ever more finely where its verdict changes or may be about to.
So each boundary is one of the stable phase, and nothing depends on the shape of the envelope.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import ConvergenceError
from ..numerics.density import find_density
from ..numerics.stability import TOLERANCE, find_tangent
from ..state.fluid import Fluid
from ..units.quantities import Array
from .ties import LN_T, SHIFT, Tie, at_pressure, holding

_PARTS = 6
_ROUNDS = 24
_MOST_TURNS = 3  # in a round; a measure that flickers would otherwise multiply them
_MOST_SAMPLES = 5000
_LOWEST_PRESSURE = 1e-250
#: The columns of a sample. Those of `Tangent` follow.
_AT, _RHO, _PACKING, _DISTANCE, _SOFTNESS, _TRIAL_RHO, _TRIAL_PACKING, _TRIAL_X = range(8)


class Boundary(NamedTuple):
    """`is_upper` if the feed is stable above it, in the variable that changes along the line."""

    is_upper: bool
    is_dew: bool
    at: float
    T: float
    rho: Array  # of the feed and of the new phase, roughly
    x: Array


@dataclasses.dataclass(frozen=True, eq=False)
class Line:
    """An isotherm along ln p, or an isobar along ln T."""

    fluid: Fluid
    z: Array  # of shape (1, n)
    is_isotherm: bool
    fixed: float

    def boundaries(self, low: float, high: float, *, extends_down: bool = False) -> list[Boundary]:
        """By rising p or T. With `extends_down`, an isotherm is followed to where the feed is a stable gas."""
        spacing = 0.25 if self.is_isotherm else 0.05
        samples = self._samples(np.linspace(math.log(low), math.log(high), 9 + int(math.log(high / low) / spacing)))
        while extends_down and len(samples) and samples[0, _AT] > math.log(_LOWEST_PRESSURE):
            if samples[0, _DISTANCE] > 0 and samples[0, _PACKING] < 0.01:
                break
            lower = self._samples(samples[0, _AT] + np.linspace(-20, 0, 20, endpoint=False))
            samples, extends_down = np.vstack([lower, samples]), len(lower) > 0
        for _ in range(_ROUNDS):
            if not 3 <= len(samples) < _MOST_SAMPLES or not (rough := np.flatnonzero(_needs_more(samples))).size:
                break
            between = np.linspace(samples[rough, _AT], samples[rough + 1, _AT], _PARTS + 1)[1:-1].ravel()
            samples = np.vstack([samples, self._samples(between)])
            samples = samples[np.unique(samples[:, _AT], return_index=True)[1]]
        return [boundary for k in range(len(samples) - 1) for boundary in self._between(samples[k], samples[k + 1])]

    def polish(self, boundary: Boundary) -> Tie:
        start = Tie.between(self.fluid, self.z[0], boundary.T, boundary.rho, boundary.x)
        fixed = holding(LN_T, math.log(self.fixed)) if self.is_isotherm else at_pressure(self.fixed)
        tie = start.solved([fixed, holding(SHIFT, 0.0)])
        if (
            tie is None
            or abs(math.log(tie.p if self.is_isotherm else tie.T) - boundary.at) > 1e-2
            or (tie.packing[1] > tie.packing[0]) != boundary.is_dew
            or tie.intruder()
        ):
            place = self.fluid.door.show(math.exp(boundary.at), "Pa" if self.is_isotherm else "K")
            raise ConvergenceError(f"the phase boundary near {place} did not converge; it may be too near a critical point")
        return tie

    def _conditions(self, at: Array) -> tuple[Array, Array]:
        fixed = np.full(at.size, self.fixed)
        return (fixed, np.exp(at)) if self.is_isotherm else (np.exp(at), fixed)

    def _samples(self, at: Array) -> Array:
        """Rows for the states at which the formula is defined and the test succeeds."""
        T, p = self._conditions(at)
        rho = find_density(self.fluid.formula, T, p, self.z).rho
        tangent = find_tangent(self.fluid.composition, T, p, rho, self.z)
        rows = np.column_stack([at, rho, rho / self.fluid.formula.max_density(T, self.z), *tangent])
        return np.asarray(rows[~np.isnan(tangent.distance)])

    def _between(self, below: Array, above: Array) -> list[Boundary]:
        def boundary(is_upper: bool, feed: Array, rho: float, packing: float, x: Array) -> Boundary:
            T, is_dew = float(self._conditions(feed[[_AT]])[0][0]), bool(packing > feed[_PACKING])
            return Boundary(is_upper, is_dew, feed[_AT], T, np.array([feed[_RHO], rho]), np.stack([self.z[0], x]))

        is_stable_below, is_stable_above = (bool(row[_DISTANCE] >= -TOLERANCE) for row in (below, above))
        if is_stable_below != is_stable_above:
            inside = below if is_stable_above else above
            return [boundary(is_stable_above, inside, inside[_TRIAL_RHO], inside[_TRIAL_PACKING], inside[_TRIAL_X:])]
        if is_stable_below and above[_AT] - below[_AT] < 1e-11 and abs(above[_PACKING] - below[_PACKING]) > 1e-3:
            pairs = (False, below, above), (True, above, below)  # an azeotrope boils as a pure fluid does
            return [boundary(side, feed, other[_RHO], other[_PACKING], self.z[0]) for side, feed, other in pairs]
        return []


@np.errstate(invalid="ignore")
def _needs_more(samples: Array) -> NDArray[np.bool_]:
    """For each interval between the samples."""
    widths, stable = np.diff(samples[:, _AT]), samples[:, _DISTANCE] >= -TOLERANCE
    changes = (stable[1:] != stable[:-1]) & (widths > 1e-7)
    jumps = stable[1:] & stable[:-1] & (np.abs(np.diff(samples[:, _PACKING])) > 0.04) & (widths > 1e-12)
    # A measure that turns back toward zero may reach it unseen. For the distance, no stationary point counts as far.
    turns = np.zeros(len(samples), bool)
    for measure, applies in ((samples[:, _DISTANCE], True), (samples[:, _SOFTNESS], stable[1:-1])):
        a, b, c = np.abs(measure[:-2]), np.abs(measure[1:-1]), np.abs(measure[2:])
        is_alike = (stable[:-2] == stable[1:-1]) & (stable[1:-1] == stable[2:])
        may_reach = (a >= b) & (b < c) & (b < 0.3) & (b < 3 * (a + c - 2 * b)) & (widths[1:] + widths[:-1] > 1e-8)
        candidates = np.flatnonzero(applies & is_alike & may_reach)
        turns[1 + candidates[np.argsort(b[candidates])[:_MOST_TURNS]]] = True
    return np.asarray(changes | jumps | turns[1:] | turns[:-1])
