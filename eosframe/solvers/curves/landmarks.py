"""Compiled searches along a curve: for its highest pressure, and for where a pure fluid ceases to be stable."""

import math

import numpy as np

from eosframe.engine.runtime.native import Pointer, Record, call, helper, routine, scratch
from eosframe.phase.descent import TOLERANCE as GIBBS_TOLERANCE
from eosframe.phase.pure_stability import PureTest, new_pure_test, verdict
from eosframe.solvers.contour import Contour
from eosframe.solvers.polyline import TOLERANCE, Polyline, find_states
from eosframe.status import Status, Unsolved

_GOLDEN = (math.sqrt(5) - 1) / 2
_SECTIONS = 36  # they leave 3e-8 of the bracket, within which rounding decides what is highest
_HALVINGS = 44
_SURELY_STABLE = 0.99 * GIBBS_TOLERANCE  # so that no rounding makes the last state fail the usual test


class _State(Record):
    T: float
    rho: float
    p: float


def apex(contour: Contour, start: float, stop: float) -> float:
    """The position of the one highest pressure between two others. It ends with CURVE_LOST at a gap."""
    found = np.empty(1)
    _find_apex(find_states.handle, contour.polyline, start, stop, found)
    if math.isnan(position := found.item()):
        raise Unsolved(Status.CURVE_LOST)
    return position


def last_stable(contour: Contour, inside: float, outside: float) -> float:
    """The position of a pure fluid's last stable state. It ends with NOT_CONVERGED where that is unknown."""
    test = new_pure_test(contour.search.formula, contour.polyline.criterion.x, _SURELY_STABLE)
    found, state = np.empty(1), _State(0)
    _find_last_stable(find_states.handle, contour.polyline, test, inside, outside, found, state)
    if math.isnan(position := found.item()):
        raise Unsolved(Status.NOT_CONVERGED, T=state.T, p=state.p)
    return position


@helper
def _move(handle: int, line: Polyline, position: float, state: _State) -> float:
    """Set the state beside a position, and return its pressure. The handle is that of `find_states`."""
    at, T, rho, p = scratch(1), scratch(1), scratch(1), scratch(1)
    at[0] = position
    call(handle, line, TOLERANCE, 1, at, T, rho, p)
    state.T, state.rho, state.p = T[0], rho[0], p[0]
    return state.p


@routine
def _find_apex(handle: int, line: Polyline, start: float, stop: float, found: Pointer) -> None:
    """By golden sections. The best position so far is always the one nearer to `stop`."""
    state = _State(0)
    best = start + _GOLDEN * (stop - start)
    highest = _move(handle, line, best, state)
    for _ in range(_SECTIONS):
        trial = stop - _GOLDEN * (stop - start)
        p = _move(handle, line, trial, state)
        if not math.isfinite(p + highest):
            best = math.nan
            break
        if p > highest:
            stop, best, highest = best, trial, p
        else:
            start, stop = stop, trial
    found[0] = best


@routine
def _find_last_stable(
    handle: int, line: Polyline, test: PureTest, inside: float, outside: float, found: Pointer, state: _State
) -> None:
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        _move(handle, line, middle, state)
        is_stable, has_failed = verdict(test, state.T, state.rho, state.p)
        if has_failed:
            inside = math.nan
            break
        if is_stable:
            inside = middle
        else:
            outside = middle
    found[0] = inside
