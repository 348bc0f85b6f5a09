"""The least-squares problem: weighted residuals and their Jacobian, as functions of the free parameters."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.data.titles import FRACTIONS
from eosframe.errors import ConvergenceError, EosframeError, InputError, collect_warnings
from eosframe.fitting import slopes
from eosframe.fitting.free import Free, with_values
from eosframe.fitting.predict import Prediction, predict
from eosframe.fitting.series import Series
from eosframe.fitting.tie_lines import mismatch, shifts
from eosframe.model.arguments import compiled_eos
from eosframe.model.base import Model

# Differences, for the parameters that have no exact derivative
_STEP = 1e-5  # relative
_NEAR_AN_EDGE = 3e-3  # relative; a tie line that is lost so close by has a slope that says nothing
_SMALLEST_UNKNOWN = 0.1  # an unknown nearer to zero takes the step of this one

# A failed point costs more than any other, so that failing never pays.
_PENALTY = 2  # times the worst deviation at the start,
_LEAST_WORST_DEVIATION = 10.0  # which counts as at least so many uncertainties
_OF_FUGACITIES = 0.01  # a failed tie line also counts by its mismatch in ln f, as if that were uncertain by so much
_REFUSAL = 10  # times that penalty, at every point, if the model refuses the parameters


class Trial(NamedTuple):
    """The model at some values of the unknowns."""

    model: Model
    predictions: list[Prediction]  # one for each series


class _Neighbours(NamedTuple):
    """The models on either side in one unknown."""

    first: Model
    second: Model
    distance: float  # the first's unknown less the second's

    def slope(self, series: Series, found: Prediction) -> Array:
        if series.name in FRACTIONS:  # the tie lines are known, and need not be sought again
            models = compiled_eos(self.first), compiled_eos(self.second)
            moved = shifts(found.phases, models, holds_p="p" in series.conditions)
            return np.asarray(moved[FRACTIONS.index(series.name)][:, series.component] / self.distance)
        return (predict(self.first, series).values - predict(self.second, series).values) / self.distance


class Problem:
    """Its unknowns are the parameters over their starting sizes. `spreads` are the uncertainties of all points."""

    def __init__(self, model: Model, free: Sequence[Free], series: Sequence[Series], spreads: Array) -> None:
        self.model = model
        self.free = free
        self.series = series
        self.spreads = spreads
        self.scales = np.array([entry.scale for entry in free])
        self.start = np.array([entry.start for entry in free]) / self.scales
        self.low = np.array([entry.low for entry in free]) / self.scales
        self.high = np.array([entry.high for entry in free]) / self.scales
        self._last: tuple[bytes, Trial] | None = None
        self.has_lost_ties = False  # at any values that were tried

        self._move_to_the_tie_lines()
        deviations = self.deviations(self.start)
        usable = np.count_nonzero(np.isfinite(deviations))
        if usable <= len(free):
            raise InputError(
                f"the starting model gives {usable} of the {deviations.size} points, which is "
                f"too few for {len(free)} parameters; add data, or give better starting values"
            )
        self._penalty = _PENALTY * max(float(np.nanmax(np.abs(deviations))), _LEAST_WORST_DEVIATION)
        self.is_exact = np.array([self._has_exact_slopes(k) for k in range(len(free))])

    def at(self, unknowns: Array) -> Trial:
        """The last one is kept, since the residuals and the Jacobian are asked for at the same place."""
        key = unknowns.tobytes()
        if self._last is None or self._last[0] != key:
            model = self._made(unknowns)
            self._last = key, Trial(model, [predict(model, series) for series in self.series])
        _, trial = self._last
        return trial

    def deviations(self, unknowns: Array) -> Array:
        """Over the uncertainties; NaN for a point that fails."""
        pairs = zip(self.at(unknowns).predictions, self.series, strict=True)
        deviations = np.concatenate([found.values - series.values for found, series in pairs]) / self.spreads
        self.has_lost_ties |= bool(np.any(np.isnan(deviations) & self.is_tie))
        return np.asarray(deviations)

    def at_an_edge(self, unknowns: Array) -> Mask:
        """The tie lines that the model has here, but not at values close by."""
        is_lost = np.zeros(self.spreads.size, bool)
        for k in range(len(self.free) if self.has_lost_ties else 0):
            for moved in self._beside(unknowns, k, _NEAR_AN_EDGE):
                with contextlib.suppress(InputError, ConvergenceError):  # the model may refuse the parameters
                    is_lost |= np.isnan(self.deviations(moved))
        return is_lost & self.is_tie & np.isfinite(self.deviations(unknowns))

    def residuals(self, unknowns: Array) -> Array:
        """The deviations, with a penalty for what fails."""
        try:
            deviations = self.deviations(unknowns)
            if not np.any(has_failed := np.isnan(deviations)):
                return deviations
            return np.where(has_failed, self._penalties(self.at(unknowns).model), deviations)
        except (InputError, ConvergenceError):
            return np.full(self.spreads.size, _REFUSAL * self._penalty)

    def jacobian(self, unknowns: Array) -> Array:
        slopes_of_all = self.slopes(unknowns, self.series, self.at(unknowns).predictions)
        has_failed = np.isnan(self.deviations(unknowns))
        is_usable = np.isfinite(slopes_of_all) & ~has_failed[:, None]
        jacobian = np.where(is_usable, slopes_of_all / self.spreads[:, None], 0.0)
        for k in range(len(self.free) if np.any(has_failed & self.is_tie) else 0):
            first, second = self._beside(unknowns, k)
            rise = self._penalties(self._made(first)) - self._penalties(self._made(second))
            jacobian[has_failed, k] = rise[has_failed] / (first[k] - second[k])
        return jacobian

    @property
    def is_tie(self) -> Mask:
        """For each point, whether it is of a mixture's phase equilibrium."""
        return np.concatenate([np.full(series.values.size, series.tie is not None) for series in self.series])

    def _penalties(self, model: Model) -> Array:
        """What each point costs if it fails. For a tie line that grows with the distance, so it still pulls."""
        distances = [
            np.linalg.norm(mismatch(compiled_eos(model), series.tie), axis=1) if series.tie else 0 * series.values
            for series in self.series
        ]
        return np.asarray(np.hypot(self._penalty, np.concatenate(distances) / _OF_FUGACITIES))

    def _move_to_the_tie_lines(self) -> None:
        """If the model lacks some of the boundaries, start where it best matches their fugacities, if that has more."""
        from scipy.optimize import least_squares

        def failures(unknowns: Array) -> int:
            return int(np.count_nonzero(np.isnan(self.deviations(unknowns)) & self.is_tie))

        def mismatches(unknowns: Array) -> Array:
            eos = compiled_eos(self._made(unknowns))
            return np.concatenate([mismatch(eos, series.tie).ravel() for series in self.series if series.tie])

        # Near a critical point the mismatch has false minima, so a kij also starts from zero.
        neutral = np.where((self.low < 0) & (self.high > 0), 0.0, self.start)
        fewest = failures(self.start)
        for first in [self.start] if np.array_equal(neutral, self.start) else [self.start, neutral]:
            if not fewest:
                return
            with contextlib.suppress(InputError, ConvergenceError):  # the model may refuse the parameters
                better = least_squares(mismatches, first, bounds=(self.low, self.high), x_scale="jac").x
                if (left := failures(better)) < fewest:
                    self.start, fewest = better, left

    def slopes(self, unknowns: Array, all_series: Sequence[Series], found: Sequence[Prediction]) -> Array:
        """Of the predictions in the unknowns: exact, or by differences for a parameter that moves a table."""
        model = self.at(unknowns).model
        neighbours: dict[int, _Neighbours] = {}  # made once, for all series
        blocks = []
        for series, prediction in zip(all_series, found, strict=True):
            block = np.full((prediction.values.size, len(self.free)), np.nan)
            is_exact = self.is_exact & slopes.has_slopes(model, series)
            if is_exact.any():
                chosen = [self.free[k] for k in np.flatnonzero(is_exact).tolist()]
                block[:, is_exact] = slopes.slopes(model, series, prediction, chosen) * self.scales[is_exact]
            # A root such as sqrt(c_i c_j) has no exact slope where one factor is zero, even in the other.
            is_missing = ~np.isfinite(block) & np.isfinite(prediction.values)[:, None]
            for k in np.flatnonzero(~is_exact | is_missing.any(axis=0)).tolist():
                if k not in neighbours:
                    first, second = self._beside(unknowns, k)
                    neighbours[k] = _Neighbours(self._made(first), self._made(second), first[k] - second[k])
                block[:, k] = np.where(is_missing[:, k], neighbours[k].slope(series, prediction), block[:, k])
            blocks.append(block)
        return np.vstack(blocks)

    def _has_exact_slopes(self, k: int) -> bool:
        moved, _ = self._beside(self.start, k)
        return slopes.is_exact(self.at(self.start).model, self._made(moved), self.free[k])

    def _beside(self, unknowns: Array, k: int, size: float = _STEP) -> tuple[Array, Array]:
        """A step to each side in one unknown, within its bounds. The first has moved, even from a bound."""
        step = np.zeros(unknowns.size)
        step[k] = size * max(abs(unknowns[k]), _SMALLEST_UNKNOWN)
        above = np.clip(unknowns + step, self.low, self.high)
        below = np.clip(unknowns - step, self.low, self.high)
        return (above, below) if above[k] != unknowns[k] else (below, above)

    def _made(self, unknowns: Array) -> Model:
        with collect_warnings():
            return with_values(self.model, self.free, unknowns * self.scales)


def why_impossible(model: Model, series: Series) -> str | None:
    """Why the model has no such property, or None."""
    try:
        predict(model, series)
    except EosframeError as error:
        return f"{type(model).__name__} has no {series.key}: {error}"
    return None
