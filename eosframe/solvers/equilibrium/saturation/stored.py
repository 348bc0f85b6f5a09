"""A pure fluid's saturation curve as Chebyshev series: a superancillary, after Bell and Alpert (2021).

The variable is s = sqrt(T_end / T - 1), in which ln p and the densities of a classical equation are smooth up to the
critical point. A piece is halved until its series have converged. What never does, as beside a triple point or within
rounding of the critical point, is left out, and the solver takes those states as it takes all before a curve is stored.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from eosframe.arrays import Array, Mask
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, advance, helper, routine
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.mixture import Phase
from eosframe.solvers.equilibrium.phase_set import LIQUID, VAPOR, PhaseSet, report_phase
from eosframe.solvers.equilibrium.saturation.at_pressure import VaporCurve, saturate_at_p, search_for_component
from eosframe.solvers.equilibrium.saturation.at_temperature import of_pure_fluid, saturate_at_T
from eosframe.solvers.equilibrium.watch import Watch, is_in_range
from eosframe.solvers.search import Interval
from eosframe.status import Status, Unsolved

#: Storing a curve costs about as much as solving this many states.
WORTH_STORING = 2000
_STATES_PER_CALL = 40  # the overhead of a call, counted in states

_TERMS = 14
_NODES = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))
_TOLERANCE = 5e-13  # of the last two terms, which are of logarithms
_COLDEST = 0.2  # of T_end, unless the model's range begins higher
_BELOW_THE_RANGE = 0.998  # so that the end of the model's range lies inside
_NEAREST = 0.035  # in s. Closer to the critical point the solver's rounding exceeds the tolerance.
_FIRST_PIECES = 8  # of equal width in s
_HALVINGS = 7  # of any one piece, at most
_MOST_HALVED = 12  # in one round; if more pieces are rough, the formula is noisy
_GRAIN = 4096

_LN_P, _LN_VAPOR, _LN_LIQUID, _LN_P_SLOPE, _FIELDS = range(5)
_NEWTON_STEPS = 8
_LAST_STEP = 1e-8  # it leaves its square, which is rounding
_ON_THE_PIECE = 1 + 1e-9


class StoredCurve(NamedTuple):
    """A saturation curve in pieces, from the hot end to the cold one."""

    pieces: int
    T_end: float
    edges: Array  # in s
    ln_p_edges: Array
    series: Array  # on the axes (piece, term, field); NaN for a piece that is left out


class Boiling(NamedTuple):
    T: float
    p: float
    vapor: float  # the densities
    liquid: float


NO_CURVE = StoredCurve(pieces=0, T_end=math.nan, edges=np.zeros(1), ln_p_edges=np.zeros(1), series=np.zeros(1))
_NOT_STORED = Boiling(math.nan, math.nan, math.nan, math.nan)


def stored_curve(eos: CompiledEos) -> StoredCurve:
    return eos.once("stored curve", _tabulated)


def is_worth_storing(eos: CompiledEos, states: int) -> bool:
    """Count a call for so many states of a pure fluid. Returns whether it has been asked often enough."""
    if eos.components > 1:
        return False
    asked: list[int] = eos.once("states asked for", lambda _: [0])
    asked[0] += states + _STATES_PER_CALL
    return asked[0] >= WORTH_STORING


def saturate(eos: CompiledEos, is_at_T: bool, given: Array, x: Array, T_range: Interval | None = None) -> PhaseSet:
    """As `saturate_at_T` or `saturate_at_p`, from the stored curve if there is one."""

    is_stored = (is_at_T or T_range is None) and is_worth_storing(eos, given.size)
    x = np.ones((1, 1)) if is_stored else x

    def solved(values: Array) -> PhaseSet:
        return saturate_at_T(eos.formula, values, x) if is_at_T else saturate_at_p(eos, values, x, T_range)

    if not is_stored:
        return solved(given)
    curve, given, found = stored_curve(eos), np.ascontiguousarray(given), np.empty((len(Boiling._fields), given.size))
    in_blocks(
        given.size, _GRAIN, lambda part: _look_up(curve, is_at_T, part.start, part.stop, given, given.size, found)
    )
    T, p, densities = found[0], found[1], found[2:]
    status = np.full(given.size, float(Status.SOLVED))
    if (left := np.flatnonzero(np.isnan(T))).size:
        rest = solved(given[left])
        T[left], p[left], status[left] = rest.T, rest.p, rest.status
        densities[:, left] = rest.rho.T
    return of_pure_fluid(T, p, densities, x, status)


@np.errstate(all="ignore")
def _tabulated(eos: CompiledEos) -> StoredCurve:
    try:
        curve = VaporCurve.of(search_for_component(eos, 0, None))
    except Unsolved:
        return NO_CURVE
    T_end = curve.end()
    coldest = max(curve.T[0], curve.search.valid_part(_COLDEST * T_end, T_end).T_low * _BELOW_THE_RANGE)
    if not (farthest := math.sqrt(max(T_end / coldest - 1, 0.0))) > _NEAREST:
        return NO_CURVE

    def logarithms(s: Array) -> Array:
        """With the fields on a last axis."""
        found = saturate_at_T(eos.formula, T_end / (1 + s.ravel() ** 2), curve.search.x)
        return np.log(np.column_stack([found.p, found.rho])).reshape(*s.shape, -1)

    def series_between(low: Array, high: Array) -> Array:
        s = low[:, None] + (high - low)[:, None] * (1 + _NODES) / 2
        return np.asarray(_TO_SERIES @ logarithms(s))

    edges = np.linspace(_NEAREST, farthest, _FIRST_PIECES + 1)
    series = series_between(edges[:-1], edges[1:])
    for _ in range(_HALVINGS):
        if not 0 < (rough := np.flatnonzero(~_has_converged(series))).size <= _MOST_HALVED:
            break
        low, high = edges[rough], edges[rough + 1]
        middle = (low + high) / 2
        series[rough] = series_between(low, middle)
        series = np.insert(series, rough + 1, series_between(middle, high), axis=0)
        edges = np.insert(edges, rough + 1, middle)
    series[~_has_converged(series)] = np.nan
    slopes = np.pad(chebyshev.chebder(series[..., :1], axis=1), ((0, 0), (0, 1), (0, 0)))
    ln_p_edges = np.fmin.accumulate(logarithms(edges)[:, _LN_P])
    fields = np.ascontiguousarray(np.concatenate([series, slopes], axis=2))
    return StoredCurve(pieces=len(series), T_end=T_end, edges=edges, ln_p_edges=ln_p_edges, series=fields)


def _has_converged(series: Array) -> Mask:
    return np.asarray(np.abs(series[:, -2:]).sum(axis=1).max(axis=1) < _TOLERANCE)


@routine
def _look_up(
    curve: StoredCurve, is_at_T: bool, start: int, stop: int, given: Pointer, row: int, found: Pointer
) -> None:
    for state in range(start, stop):
        point = boiling_at_T(curve, given[state]) if is_at_T else boiling_at_p(curve, given[state])
        for field in range(len(point)):
            found[field * row + state] = point[field]


@routine
def report_boiling(
    curve: StoredCurve, is_at_T: bool, watch: Watch, given: Pointer, out: Pointer, check: Pointer
) -> None:
    """For a builtin, with the outputs of a `PointOfPhases`."""
    point, phase = boiling_at_T(curve, given[0]) if is_at_T else boiling_at_p(curve, given[0]), Phase(1)
    out[0], out[1] = point.T, point.p
    phase.x[0], phase.amount = 1.0, math.nan
    for place in (VAPOR, LIQUID):
        phase.rho = point.vapor if place == VAPOR else point.liquid
        if not (phase.rho > 0 and is_in_range(watch, point.T, phase.rho, phase.x)):
            return
        report_phase(phase, True, place, out)
    check[0] = 0.0


@helper
def boiling_at_T(curve: StoredCurve, T: float) -> Boiling:
    """The saturated phases at a temperature. All is NaN if that part of the curve is not stored."""
    s = math.sqrt((curve.T_end - T) / T)
    if not (curve.pieces > 0 and curve.edges[0] <= s <= curve.edges[curve.pieces]):
        return _NOT_STORED
    piece = _piece_of(curve.edges, curve.pieces, s, 1.0)
    values = _values(curve, piece, _on_piece(curve, piece, s))
    if math.isnan(values[_LN_P]):
        return _NOT_STORED
    return Boiling(T, math.exp(values[_LN_P]), math.exp(values[_LN_VAPOR]), math.exp(values[_LN_LIQUID]))


@helper
def boiling_at_p(curve: StoredCurve, p: float) -> Boiling:
    """By Newton's method on the series of ln p, from a line in 1/T. All NaN if it is not stored."""
    ln_p = math.log(p)
    if not (curve.pieces > 0 and curve.ln_p_edges[curve.pieces] <= ln_p <= curve.ln_p_edges[0]):
        return _NOT_STORED
    piece = _piece_of(curve.ln_p_edges, curve.pieces, ln_p, -1.0)
    low, high = curve.edges[piece], curve.edges[piece + 1]
    share = (ln_p - curve.ln_p_edges[piece]) / (curve.ln_p_edges[piece + 1] - curve.ln_p_edges[piece])
    t = _on_piece(curve, piece, math.sqrt(low * low + share * (high * high - low * low)))
    step = math.inf
    for _ in range(_NEWTON_STEPS):
        values = _values(curve, piece, t)
        if abs(step) < _LAST_STEP and abs(t) < _ON_THE_PIECE:
            s = low + 0.5 * (1 + t) * (high - low)
            return Boiling(curve.T_end / (1 + s * s), p, math.exp(values[_LN_VAPOR]), math.exp(values[_LN_LIQUID]))
        step = (ln_p - values[_LN_P]) / values[_LN_P_SLOPE]
        t += step
    return _NOT_STORED


@helper
def _piece_of(edges: Pointer, pieces: int, value: float, sign: float) -> int:
    """The piece that holds a value, by bisection. The `sign` is 1 if the edges rise, and -1 if they fall."""
    low, high = 0, pieces
    while high - low > 1:
        middle = (low + high) >> 1
        if sign * edges[middle] <= sign * value:
            low = middle
        else:
            high = middle
    return low


@helper
def _on_piece(curve: StoredCurve, piece: int, s: float) -> float:
    """The variable of a piece's series, which runs from -1 to 1 between its edges."""
    return float(2 * (s - curve.edges[piece]) / (curve.edges[piece + 1] - curve.edges[piece]) - 1)


@helper
def _values(curve: StoredCurve, piece: int, t: float) -> tuple[float, float, float, float]:
    """The series of a piece at t: ln p, ln of the vapour's and the liquid's density, and d ln p / dt."""
    terms = advance(curve.series, piece * _TERMS * _FIELDS)
    ln_p = ln_vapor = ln_liquid = slope = 0.0
    polynomial, previous = 1.0, t
    for _ in range(_TERMS):
        ln_p += terms[_LN_P] * polynomial
        ln_vapor += terms[_LN_VAPOR] * polynomial
        ln_liquid += terms[_LN_LIQUID] * polynomial
        slope += terms[_LN_P_SLOPE] * polynomial
        polynomial, previous = 2 * t * polynomial - previous, polynomial
        terms = advance(terms, _FIELDS)
    return ln_p, ln_vapor, ln_liquid, slope
