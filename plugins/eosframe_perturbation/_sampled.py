"""A virial coefficient that is sampled, between the temperatures at which it was.

Its error grows steeply on cooling, and one polynomial for all temperatures would spread that everywhere. So each
interval in ln T has its own quintic, through the values and two derivatives at its ends.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import eosframe as ef

_SPACING = 0.8  # in ln T - _STEEPNESS depth / T
_STEEPNESS = 1.5
_ERROR_OF_Z = 1e-3  # the range ends at the density where a term has this error
_LAST_TERM = 5e-3  # or where the last term has this size


def temperatures(low: float, high: float, depth: float) -> NDArray[np.float64]:
    """They lie closer together in the cold, where the coefficients change fastest."""
    if not depth:  # hard bodies have the same coefficients at every temperature
        return np.array([low, high])
    fine = np.geomspace(low, high, 1000)
    measure = np.log(fine) - _STEEPNESS * depth / fine
    count = 2 + int((measure[-1] - measure[0]) / _SPACING)
    return np.asarray(np.interp(np.linspace(measure[0], measure[-1], count), measure, fine))


def table(found: ef.Virial, T: NDArray[np.float64], growth: float) -> NDArray[np.float64]:
    """B exp(-growth / T) and its two derivatives in ln T, on the axes (derivative, T, components...)."""
    T = T.reshape(-1, *[1] * (found.value.ndim - 1))
    value, slope, curvature = found.value, T * found.dT, T * found.dT + T**2 * found.d2T
    g = growth / T
    rows = value, slope + g * value, curvature + 2 * g * slope + g * (g - 1) * value
    return np.asarray(np.exp(-g) * np.stack(rows))


@np.errstate(divide="ignore")
def ln_densest(found: ef.Virial, order: int, *, is_last: bool) -> NDArray[np.float64]:
    """By temperature, where this coefficient ends the range."""
    excess = found.error / _ERROR_OF_Z
    if is_last:
        excess = np.maximum(excess, np.abs(found.value) / _LAST_TERM)
    return np.asarray(-np.log(excess.reshape(len(excess), -1).max(axis=1)) / (order - 1))


def gaps(nodes: NDArray[np.float64]) -> NDArray[np.float64]:
    """From each node to the one before it, and to the one after it."""
    widths = np.diff(nodes)
    return np.stack([np.append(widths[0], widths), np.append(widths, widths[-1])])


def interpolated(rows: Any, nodes: Any, to_neighbours: Any, at: Any) -> Any:
    """Hermite's interpolation, as a sum over the nodes of functions that vanish beyond their neighbours."""
    offset = at - nodes
    share = np.minimum(np.where(offset < 0, -offset / to_neighbours[0], offset / to_neighbours[1]), 1.0)
    near = rows[0] * (1 + 3 * share + 6 * share**2) + rows[1] * offset * (1 + 3 * share) + rows[2] * offset**2 / 2
    return np.sum((1 - share) ** 3 * near)
