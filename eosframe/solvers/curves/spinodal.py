"""The states at which a phase turns from metastable to unstable.

A pure fluid's are the turning points of its isotherms. A mixture's are a contour of `signed_determinant`.
"""

import contextlib

import numpy as np

from eosframe.arrays import Array
from eosframe.numerics.roots import extremum
from eosframe.solvers.contour import Contour, Points
from eosframe.solvers.critical.mixture import spinodals
from eosframe.solvers.equilibrium.saturation.coexistence import find_transitions
from eosframe.solvers.equilibrium.saturation.curves import COLDEST, Span, main_span
from eosframe.solvers.search import Search
from eosframe.status import Status, Unsolved

_HEADROOM = 1.2  # above the highest temperature of a rough spinodal, for the grid of the fine one


def find_spinodal(search: Search, points: int, *, is_default: bool) -> Points:
    """So many points of the spinodal, from its dilute end.

    It ends with NO_ROOT if every density is locally stable, and with CURVE_LOST at a gap.
    In a default range, it keeps to the model's own, and begins at COLDEST of its highest temperature.
    """
    span = None
    if search.is_pure:
        with contextlib.suppress(Unsolved):  # a vapour has a limit even if there is no liquid
            span = main_span(search, is_default=is_default)
    if span is not None:
        return _of_coexisting_phases(search, span, points)
    contours = _outer_contours(search)
    if is_default:
        hottest = float(np.nanmax(contours[0].exact(contours[0].positions()).T))
        search = search.valid_part(search.T_low, min(search.T_high, _HEADROOM * hottest))
        search = search.valid_part(max(search.T_low, COLDEST * min(hottest, search.T_high)), search.T_high)
        contours = _outer_contours(search)
    counts = [points] if len(contours) == 1 else [points // 2, points - points // 2]
    return Points.joined([_along(contour, count) for contour, count in zip(contours, counts, strict=True)])


def _of_coexisting_phases(search: Search, span: Span, points: int) -> Points:
    steps = np.linspace(-1, 1, points)  # up the vapour's side, and down the liquid's
    steps[np.argmin(np.abs(steps))] = 0.0
    T = span.T_high - (span.T_high - span.T_low) * steps**2
    T[[0, -1]] = span.T_low
    vapor, liquid = find_transitions(search.formula, T, search.x, with_limits=True).limits[:, 0].T
    if np.isnan(vapor + liquid).any():
        raise Unsolved(Status.CURVE_LOST)
    return Points(T, np.where(steps > 0, liquid, vapor))


def _outer_contours(search: Search) -> list[Contour]:
    """The spinodal that reaches the lowest density; and if the range cuts off its top, its other side."""
    if not (found := sorted(spinodals(search), key=lambda contour: contour.columns.min())):
        raise Unsolved(Status.NO_ROOT)
    top_row = np.log(search.T_high / search.T_low) / found[0].cell_height - 1e-6
    cut_off = [contour for contour in found if contour.rows.max() > top_row]
    return cut_off[:2] if found[0] in cut_off else found[:1]


def _along(contour: Contour, points: int) -> Points:
    """Evenly spaced points of a contour, from its dilute end. The hottest one is moved onto the top."""

    def temperatures(positions: Array) -> Array:
        return contour.exact(positions).T

    positions = np.linspace(0, contour.length, points)
    if 0 < (top := int(np.nanargmax(temperatures(positions)))) < points - 1:
        low, high = positions[top - 1], positions[top + 1]
        positions[top] = extremum(lambda at: float(temperatures(np.array([at]))[0]), low, high, maximum=True)
    states = contour.exact(positions)
    if not np.isfinite(states.p).all():
        raise Unsolved(Status.CURVE_LOST)
    order = slice(None, None, 1 if states.rho[0] < states.rho[-1] else -1)
    return Points(states.T[order], states.rho[order])
