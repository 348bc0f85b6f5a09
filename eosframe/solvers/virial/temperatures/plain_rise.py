"""The short cut of `lowest_rise` for an equation of state, as compiled code on the same grid.

It takes the first rise that it meets, and declines if anything about it or below it needs a closer look or a warning.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, helper, routine
from eosframe.numerics.roots import JUMP, may_hide_roots
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.zero_density import is_smooth
from eosframe.solvers.search import Search
from eosframe.solvers.virial.one_temperature import Coefficient, checked_series, coefficient_of, series_at
from eosframe.solvers.virial.temperatures.lowest_rise import POINTS_PER_DECADE, WEIGHTS

_CLEAR_SIGN = 1e-12  # relative to B and its slope; well above what `lowest_rise` takes for rounding
_HALVINGS = 53  # as many as a float has bits


class _Sum(NamedTuple):
    """Of B and of beta dB/dbeta."""

    second: Coefficient
    x: Array
    weight_of_B: float
    weight_of_slope: float


def plain_rise(search: Search, kind: str) -> float | None:
    """The temperature, or None where the general way must decide."""
    if not isinstance(search.model, CompiledEos):
        return None
    if (second := search.model.once("second virial coefficient", coefficient_of, 2)) is None:
        return None
    found = np.empty(1)
    _find(_Sum(second, search.x, *WEIGHTS[kind]), *search.ends, search.grid_size(POINTS_PER_DECADE), found)
    return None if math.isnan(T := found.item()) else T


@routine
def _find(total: _Sum, T_low: float, T_high: float, points: int, found: Pointer) -> None:
    found[0] = math.nan
    ratio = (T_high / T_low) ** (1 / (points - 1))
    T = T_low
    for _ in range(points):
        if not is_smooth(total.second.smoothness, T, total.x):
            return
        T *= ratio

    T = T_low
    before = last = math.nan
    for _ in range(points):
        series = series_at(total.second, T, total.x)
        value = total.weight_of_B * series.B + total.weight_of_slope * series.first
        if abs(value) <= _CLEAR_SIGN * (abs(series.B) + abs(series.first)) or may_hide_roots(before, last, value):
            return
        if last < 0 < value:
            found[0] = _root(total, T / ratio, T, max(-last, value))
            return
        before, last = last, value
        T *= ratio


@helper
def _root(total: _Sum, low: float, high: float, size: float) -> float:
    """By bisection; NaN if it is a jump or a pole, or needs a warning. `size` is that of the sum at the ends."""
    value = math.nan
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        series = series_at(total.second, middle, total.x)
        value = total.weight_of_B * series.B + total.weight_of_slope * series.first
        if value < 0:
            low = middle
        elif value >= 0:
            high = middle
        else:
            return math.nan
    is_sound = abs(value) <= JUMP * size and math.isfinite(checked_series(total.second, high, total.x).B)
    return high if is_sound else math.nan
