"""Every critical point of one composition, without a guess.

For a pure fluid dp/drho and d2p/drho2 vanish, which `cells` searches for. A mixture's are found in `mixture`.
"""

from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.solvers.critical.cells import NEARBY, Critical, find_critical
from eosframe.solvers.critical.mixture import critical_points_on_spinodal
from eosframe.solvers.search import HIGHEST_FILL, Interval, Search
from eosframe.status import Status, Unsolved

_ROWS_PER_DECADE = 16
_CLEAR_TURN = 0.9 * np.pi  # a step of nearly half a turn could have gone either way round


class CriticalPoints(NamedTuple):
    """The critical points of one composition, by rising density."""

    T: Array
    rho: Array
    #: Nonzero where the slope of the isotherm has a maximum. Such a point is unstable, however narrowly.
    is_concave: Array


def find_critical_points(search: Search) -> CriticalPoints:
    """It ends with UNDEFINED if the formula is finite nowhere, and with NOT_CONVERGED at a point that it lost."""
    found = _of_pure_fluid(search) if search.is_pure else [(*at, False) for at in critical_points_on_spinodal(search)]
    # A cubic equation can have a second critical point at the very same density, far hotter.
    found.sort(key=lambda point: (float(f"{point[1]:.8e}"), point[0]))
    return CriticalPoints(*np.array(found).reshape(-1, 3).T.copy())


def _of_pure_fluid(search: Search) -> list[tuple[float, float, bool]]:
    low, high, rows = search.T_low, search.T_high, search.grid_size(_ROWS_PER_DECADE)
    found = find_critical(search.formula, search.x, low, high, rows, search.reach, HIGHEST_FILL)
    if not found.is_defined:
        raise Unsolved(Status.UNDEFINED)
    if found.strays.rho.size:
        _check_none_missed(found, search.eos.valid_temperatures(np.array([low]), search.x))
    points = zip(found.T.tolist(), found.rho.tolist(), found.third_derivative.tolist(), strict=True)
    return [(T, rho, third < 0) for T, rho, third in points if low <= T <= high]


@np.errstate(all="ignore")
def _check_none_missed(found: Critical, valid: Interval) -> None:
    """Give up if the two conditions wind around a cell far from every solution: there Newton's method has failed.

    Outside the `valid` temperatures a formula may have poles, and what is lost there is an artefact.
    """
    strays = found.strays
    F, G = (values / np.abs(values).max(axis=1, keepdims=True) for values in (strays.F, strays.G))
    angles = np.arctan2(G, F)
    turns = (np.roll(angles, -1, axis=1) - angles + np.pi) % (2 * np.pi) - np.pi
    winds = (np.abs(turns.sum(axis=1)) > np.pi) & (np.abs(turns).max(axis=1) < _CLEAR_TURN)
    is_valid = (valid[0] <= np.exp(strays.ln_T + found.height)) & (np.exp(strays.ln_T) <= valid[1])
    for cell in np.flatnonzero(winds & is_valid):
        rows_apart = np.abs(np.log(found.T) - strays.ln_T[cell]) / found.height
        columns_apart = np.abs(found.fill - strays.fill[cell]) / found.width
        if not np.any(np.maximum(rows_apart, columns_apart) < NEARBY):
            raise Unsolved(Status.NOT_CONVERGED, T=np.exp(strays.ln_T[cell]), rho=strays.rho[cell])
