"""The critical points of a mixture, after Heidemann and Khalil (1980).

The spinodal is drawn as a contour. Along it, the third derivative of the Helmholtz energy in the direction of the
softest mode changes sign at each critical point.
"""

from collections.abc import Callable

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.engine.runtime.native import Pointer, routine, scratch
from eosframe.numerics.roots import crossings, runs_of
from eosframe.phase.formula import max_density_kernel
from eosframe.phase.local_stability import Hessians, cubic_form, find_mode, new_hessians, softest_mode
from eosframe.solvers.contour import SAMPLES_PER_CELL, Contour, contours, grid_of
from eosframe.solvers.critical.sparse_grid import determinants_on
from eosframe.solvers.polyline import Criterion
from eosframe.solvers.search import Search

_STEP = 1e-7  # of the differences that steer Newton's method; the criterion itself is exact
_SAMPLES_PER_BRACKET = 16

# For the first look along a spinodal, at one point in each cell.
_ROUGHLY = 0.1  # in cells: the last step of Newton's method, which leaves far less
_SAME_MODE = 0.95  # the cosine between two neighbours; with less, the softest mode may be giving way to another
_MARGIN = 2  # times the change of the third derivative from one point to the next


def critical_points_on_spinodal(search: Search) -> list[tuple[float, float]]:
    """The temperature and density of each critical point that has a positive pressure."""
    return [
        point
        for contour in spinodals(search)
        for positions in _suspect_stretches(contour)
        for point in _critical_points_among(contour, positions)
    ]


def spinodals(search: Search) -> list[Contour]:
    """The contours in T and density on which the determinant of the mixture's Hessian vanishes."""
    grid = grid_of(search)
    hessians = new_hessians(search.eos.composition, search.x)
    sizes = np.array([hessians.n, hessians.lanes], float)
    criterion = Criterion(
        handle=_criterion.handle,
        data=hessians.data,
        x=hessians.x,
        prepare_kernel=0,  # the Hessian's kernel needs no preparation
        kernel=hessians.kernel,
        constants=sizes,
        memory=hessians.memory,
    )
    values = determinants_on(grid, hessians, max_density_kernel(search.formula.program))
    return contours(search, grid, criterion, values)


@routine
def _criterion(criterion: Criterion, T: float, rho: float, out: Pointer) -> None:
    """Leave in `out` the signed determinant of the Hessian, and its slopes in ln T and in the density."""
    n, lanes = int(criterion.constants[0]), int(criterion.constants[1])
    hessians = Hessians(n, lanes, kernel=criterion.kernel, data=criterion.data, x=criterion.x, memory=criterion.memory)
    mode = scratch(n)
    value = find_mode(hessians, T, rho, mode)
    hotter = find_mode(hessians, T * (1 + _STEP), rho, mode)
    denser = find_mode(hessians, T, rho * (1 + _STEP), mode)
    by_ln_T = (hotter - value) / _STEP
    by_rho = (denser - value) / (_STEP * rho)
    out[0], out[1], out[2] = value, by_ln_T, by_rho


def _suspect_stretches(contour: Contour) -> list[Array]:
    """The positions along each stretch that may hold a critical point."""
    positions = contour.positions()
    coarse = np.append(np.arange(0, positions.size - 1, SAMPLES_PER_CELL), positions.size - 1)
    is_suspect = ~_is_plain_between(contour, positions[coarse])
    return [positions[coarse[first] : coarse[last + 1] + 1] for first, last in runs_of(is_suspect)]


@np.errstate(all="ignore")
def _is_plain_between(contour: Contour, positions: Array) -> Mask:
    """For each interval, whether the third derivative stays far from zero, or else the pressure far below it."""
    composition, x = contour.search.eos.composition, contour.search.x
    states = contour.exact(positions, _ROUGHLY)
    modes = softest_mode(composition, states.T, states.rho, x)
    cosines = np.sum(modes[1:] * modes[:-1], axis=1)
    _align(modes)
    third = cubic_form(composition, states.T, states.rho, x, modes)
    is_far_from_critical = _keeps_its_sign(third) & (np.abs(cosines) > _SAME_MODE)
    return np.asarray(is_far_from_critical | (_keeps_its_sign(states.p) & (states.p[1:] < 0)))


def _keeps_its_sign(values: Array) -> Mask:
    """Whether each interval lies far from zero, judged by the change over it and its neighbours. False beside NaN."""
    changes = np.concatenate([[0.0], np.abs(values[1:] - values[:-1]), [0.0]])
    largest_change = np.maximum(np.maximum(changes[:-2], changes[2:]), changes[1:-1])
    return np.asarray(np.minimum(np.abs(values[1:]), np.abs(values[:-1])) > _MARGIN * largest_change)


def _align(modes: Array) -> None:
    """Turn each mode the way of the one before. An eigenvector's sign is arbitrary, and sets the third derivative's."""
    flips = np.where(np.sum(modes[1:] * modes[:-1], axis=1) < 0, -1, 1)
    modes[1:] *= np.cumprod(flips)[:, None]


def _critical_points_among(contour: Contour, positions: Array) -> list[tuple[float, float]]:
    composition, x = contour.search.eos.composition, contour.search.x
    states = contour.exact(positions)
    modes = softest_mode(composition, states.T, states.rho, x)
    is_near_positive_pressure = np.convolve(states.p > 0, np.ones(3))[1:-1] > 0
    is_usable = modes.any(axis=1)
    positions, modes, is_wanted = positions[is_usable], modes[is_usable], is_near_positive_pressure[is_usable]
    if not positions.size:
        return []
    _align(modes)

    def third_derivative(at: Array) -> Array:
        states = contour.exact(at)
        own = softest_mode(composition, states.T, states.rho, x)
        neighbours = modes[np.minimum(np.searchsorted(positions, at), positions.size - 1)]
        signs = np.sign(np.sum(own * neighbours, axis=1))
        return cubic_form(composition, states.T, states.rho, x, own * signs[:, None])

    values = cubic_form(composition, states.T[is_usable], states.rho[is_usable], x, modes)
    values[~is_wanted] = np.nan
    roots = crossings(third_derivative, *_finer_at_changes_of_sign(third_derivative, positions, values))
    found = contour.exact(np.array([crossing.at for crossing in roots]))
    is_positive = found.p > 0
    return list(zip(found.T[is_positive].tolist(), found.rho[is_positive].tolist(), strict=True))


def _finer_at_changes_of_sign(
    function: Callable[[Array], Array], positions: Array, values: Array
) -> tuple[Array, Array]:
    """The positions and values, with more samples in each interval where the sign changes.

    Where two spinodals pass within one cell, the contour joins them. The sign may then change across a gap.
    """
    before = np.flatnonzero(values[:-1] * values[1:] < 0)
    if not before.size:
        return positions, values
    between = np.linspace(positions[before], positions[before + 1], _SAMPLES_PER_BRACKET)[1:-1].ravel()
    all_positions, all_values = np.append(positions, between), np.append(values, function(between))
    order = np.argsort(all_positions)
    return all_positions[order], all_values[order]
