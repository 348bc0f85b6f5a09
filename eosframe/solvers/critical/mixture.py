"""The critical points of a mixture, after Heidemann and Khalil (1980).

The spinodal is drawn as a contour. Along it, the third derivative of the Helmholtz energy in the direction of the
softest mode changes sign at each critical point.
"""

import functools
from collections.abc import Callable

import numpy as np

from eosframe.arrays import Array
from eosframe.numerics.roots import crossings
from eosframe.phase.local_stability import cubic_form, signed_determinant, softest_mode
from eosframe.solvers.contour import Contour, Criterion, contours, grid
from eosframe.solvers.search import Search

_STEP = 1e-7  # of the differences that steer Newton's method; the criterion itself is exact
_SAMPLES_PER_BRACKET = 16


def critical_points_on_spinodal(search: Search) -> list[tuple[float, float]]:
    """The temperatures and densities of those at positive pressure."""
    return [point for contour in spinodals(search) for point in _critical_points_on(contour)]


@np.errstate(all="ignore")
def spinodals(search: Search) -> list[Contour]:
    T, rho = grid(search)
    values = signed_determinant(search.eos.composition, T.ravel(), rho.ravel(), search.x)
    return contours(search, functools.partial(_criterion, search), values.reshape(rho.shape))


def _criterion(search: Search, T: Array, rho: Array) -> Criterion:
    all_T = np.concatenate([T, T * (1 + _STEP), T])
    all_rho = np.concatenate([rho, rho, rho * (1 + _STEP)])
    value, hotter, denser = signed_determinant(search.eos.composition, all_T, all_rho, search.x).reshape(3, -1)
    return Criterion(value, (hotter - value) / _STEP, (denser - value) / (_STEP * rho))


def _critical_points_on(contour: Contour) -> list[tuple[float, float]]:
    composition, x = contour.search.eos.composition, contour.search.x
    positions = contour.positions()
    states = contour.exact(positions)
    modes = softest_mode(composition, states.T, states.rho, x)
    is_near_positive_pressure = np.convolve(states.p > 0, np.ones(3))[1:-1] > 0
    is_usable = modes.any(axis=1)
    positions, modes, is_wanted = positions[is_usable], modes[is_usable], is_near_positive_pressure[is_usable]
    if not positions.size:
        return []
    # An eigenvector's sign is arbitrary, and the third derivative's with it: so each follows its neighbour.
    flips = np.where(np.sum(modes[1:] * modes[:-1], axis=1) < 0, -1, 1)
    modes[1:] *= np.cumprod(flips)[:, None]

    def third_derivative(at: Array) -> Array:
        states = contour.exact(at)
        own = softest_mode(composition, states.T, states.rho, x)
        neighbours = modes[np.minimum(np.searchsorted(positions, at), positions.size - 1)]
        signs = np.sign(np.sum(own * neighbours, axis=1))
        return cubic_form(composition, states.T, states.rho, x, own * signs[:, None])

    values = np.where(is_wanted, third_derivative(positions), np.nan)
    roots = crossings(third_derivative, *_finer_at_changes_of_sign(third_derivative, positions, values))
    found = contour.exact(np.array([crossing.at for crossing in roots]))
    is_positive = found.p > 0
    return list(zip(found.T[is_positive].tolist(), found.rho[is_positive].tolist(), strict=True))


def _finer_at_changes_of_sign(
    function: Callable[[Array], Array], positions: Array, values: Array
) -> tuple[Array, Array]:
    """Where two spinodals pass within one cell, the contour joins them. The sign may then change across a gap."""
    before = np.flatnonzero(values[:-1] * values[1:] < 0)
    if not before.size:
        return positions, values
    between = np.linspace(positions[before], positions[before + 1], _SAMPLES_PER_BRACKET)[1:-1].ravel()
    all_positions, all_values = np.append(positions, between), np.append(values, function(between))
    order = np.argsort(all_positions)
    return all_positions[order], all_values[order]
