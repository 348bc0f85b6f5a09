"""The phase envelope of a mixture: the boundary of its single phase in the plane of T and p.

It is followed from the dew point at the lowest pressure, across each critical point, and round each corner at which
a third phase appears. In every point the first phase is the feed, and the second is incipient.
"""

import itertools
from typing import Literal, NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.numerics.roots import extremum
from eosframe.solvers.equilibrium.boundary.bubble_dew import BubbleOrDew
from eosframe.solvers.equilibrium.boundary.continuation import Continuation, End, lost_at
from eosframe.solvers.equilibrium.boundary.lines import Line, are_liquids
from eosframe.solvers.equilibrium.boundary.third_phase import InnerBoundaries, find_inner_boundaries
from eosframe.solvers.equilibrium.equations import LN_RHO, LN_T, Equilibrium, Phase, by_packing
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.specifications import at_pressure, given_feed
from eosframe.solvers.search import DENSE_RANGE, Interval, Search
from eosframe.status import Status, Unsolved

_MOST_STRETCHES = 20
_SAME_STATE = 1e-6  # in T, p or density
_STANDS_OUT = 1 + 1e-7  # both ends of a corner are one state, so a peak must exceed their rounding
_SAME_PEAK = 1 + 1e-4  # two tracings of one peak differ by less, even beside a critical point
_CLEARLY_TWO_PHASES = 0.05  # an amplitude; below it, the tangent is too noisy to locate a peak
_AT_THE_PEAK = 1e-9  # the tolerance of a peak's place, as a share of a step
_NEAR_THE_PEAK = 1e-3  # in T; a critical point so close may be the peak itself


class Envelope(NamedTuple):
    """`points` are the VAPOR and the LIQUID, in order along the curve. All else are single states, the feed first."""

    points: PhaseSet
    is_dew: Mask
    critical_points: list[PhaseSet]
    three_phase_points: list[PhaseSet]
    cricondenbar: PhaseSet | None
    cricondentherm: PhaseSet | None
    inside: InnerBoundaries


def find_envelope(
    search: Search, p_range: Interval | None, *, has_T_range: bool, goes_inside: bool = False
) -> Envelope:
    """Follow the envelope of the search's feed, and find its critical points, corners and peaks.

    It ends with NO_ROOT at the lowest pressure if there is no dew point to start from; see also `Line.polish`.
    Unless a range was given, it keeps to the model's own. A peak inside a given range is judged on the whole envelope.
    """
    p_low, p_high = search.pressures(p_range)
    keeps_to_validity = not has_T_range and p_range is None
    curve = Continuation(search, given_feed, (p_low, p_high), keeps_to_validity)
    start = _lowest_dew_point(curve)
    pieces = [_Piece.followed(curve, start, start.p_slopes)]
    # Where the user's range cuts off the top, the envelope comes back into it.
    if has_T_range:
        hottest_isotherm = Line(search.eos, search.x, is_isotherm=True, fixed=search.T_high)
        _add_pieces(pieces, curve, hottest_isotherm, p_low, p_high)
    if p_range is not None:
        highest_isobar = Line(search.eos, search.x, is_isotherm=False, fixed=p_high)
        _add_pieces(pieces, curve, highest_isobar, search.T_low, search.T_high)

    cricondenbar, cricondentherm = _highest_peak(pieces, curve, "p"), _highest_peak(pieces, curve, "T")
    if not keeps_to_validity:
        cricondenbar, cricondentherm = _confirmed_peaks(curve, cricondenbar, cricondentherm)
    points = [point for piece in pieces for point in piece.points]  # now with those two among them
    corners = [point for piece in pieces for point in piece.corners]
    hottest = search.T_high if has_T_range else max(point.T for point in points)
    return Envelope(
        points=by_packing(points),
        is_dew=np.array([point.packing[0] < point.packing[1] for point in points]),
        critical_points=[point for piece in pieces for point in piece.critical_points],
        three_phase_points=corners,
        cricondenbar=cricondenbar,
        cricondentherm=cricondentherm,
        inside=find_inner_boundaries(curve, corners, hottest) if goes_inside else InnerBoundaries([], []),
    )


def _lowest_dew_point(curve: Continuation) -> Equilibrium:
    """The dew point at the lowest pressure, or at the lowest temperature if the range ends there first."""
    search, (p_low, p_high) = curve.search, curve.p_range
    dew_points = BubbleOrDew(search.eos, is_dew=True, is_isothermal=False, T_range=search.ends)
    plain = dew_points.solved_directly(np.array([p_low]), search.x).phases
    if plain.status[0] == Status.SOLVED:
        start = Equilibrium.of(search.eos, search.x[0], float(plain.T[0]), plain.rho[0], plain.x[0])
        if point := start.solved([given_feed, at_pressure(p_low)]):
            return point
    isobar = Line(search.eos, search.x, is_isotherm=False, fixed=p_low)
    if (found := isobar.boundaries(search.T_low, search.T_high, enough=1)) and found[0].is_upper:
        return isobar.polish(found[0])
    isotherm = Line(search.eos, search.x, is_isotherm=True, fixed=search.T_low)
    if (found := isotherm.boundaries(p_low, p_high, enough=1)) and not found[0].is_upper:
        return isotherm.polish(found[0])
    raise Unsolved(Status.NO_ROOT, p=p_low)


def _add_pieces(pieces: list["_Piece"], curve: Continuation, edge: Line, low: float, high: float) -> None:
    """Follow the envelope inward from wherever it crosses an edge of the range, unless a piece ends there."""
    for boundary in edge.boundaries(low, high):
        point = edge.polish(boundary)
        ends = (piece.points[k] for piece in pieces for k in (0, -1))
        if not any(np.allclose([point.T, point.p], [end.T, end.p], rtol=_SAME_STATE, atol=0) for end in ends):
            inward = -point.axis(LN_T) if edge.is_isotherm else -point.p_slopes
            pieces.append(_Piece.followed(curve, point, inward))


def _highest_peak(pieces: list["_Piece"], curve: Continuation, name: Literal["T", "p"]) -> PhaseSet | None:
    """The highest turn of T or p; or None if a vapour and a liquid coexist beyond it, or may do so past the range."""
    peaks = [peak for piece in pieces for peak in piece.peaks(curve, name)]
    if (best := max(peaks, key=lambda peak: getattr(peak, name)[0], default=None)) is None:
        return None
    top = getattr(best, name)[0] * _STANDS_OUT
    rivals = [point for piece in pieces for point in piece.points if getattr(point, name) > top]
    if name == "p":  # with hydrogen, the bubble pressure turns up again as the liquid cools
        rivals += [piece.points[-1] for piece in pieces if piece.ends_rising]
    return best if all(are_liquids(point, point.p) for point in rivals) else None


def _confirmed_peaks(
    cut: Continuation, cricondenbar: PhaseSet | None, cricondentherm: PhaseSet | None
) -> tuple[PhaseSet | None, PhaseSet | None]:
    """Each peak of the curve in the user's range, unless the envelope in the default range passes it."""
    if cricondenbar is None and cricondentherm is None:
        return None, None
    search = Search.within(cut.search.eos, cut.search.x, None, DENSE_RANGE)
    curve = Continuation(search, given_feed, search.pressures(None), keeps_to_validity=True)
    if all(_is_inside(cut, T, p) for T, p in zip((search.T_low, search.T_high), curve.p_range, strict=True)):
        return cricondenbar, cricondentherm  # nothing was cut off
    try:
        start = _lowest_dew_point(curve)
        whole = _Piece.followed(curve, start, start.p_slopes)
    except Unsolved:  # so nothing is known of the rest
        return None, None

    def unless_passed(peak: PhaseSet | None, name: Literal["T", "p"]) -> PhaseSet | None:
        if peak is None:
            return None
        whole.peaks(curve, name)  # which puts its own highest among its points
        top, end = getattr(peak, name)[0], whole.points[-1]
        rivals = [
            point
            for point in whole.points
            if getattr(point, name) > top * (_SAME_PEAK if _is_inside(cut, point.T, point.p) else _STANDS_OUT)
        ]
        if name == "p" and whole.ends_rising and not _is_inside(cut, end.T, end.p):
            rivals.append(end)
        return peak if all(are_liquids(point, point.p) for point in rivals) else None

    return unless_passed(cricondenbar, "p"), unless_passed(cricondentherm, "T")


def _is_inside(curve: Continuation, T: float, p: float) -> bool:
    return curve.search.T_low <= T <= curve.search.T_high and curve.p_range[0] <= p <= curve.p_range[1]


class _Piece(NamedTuple):
    """A part of the envelope, from one end of the range to another."""

    points: list[Equilibrium]
    critical_points: list[PhaseSet]
    corners: list[PhaseSet]

    @classmethod
    def followed(cls, curve: Continuation, point: Equilibrium, toward: Array) -> "_Piece":
        piece = cls([], [], [])
        heading = curve.any_tangent(point)
        heading *= np.sign(toward @ heading)
        for _ in range(_MOST_STRETCHES):
            stretch = curve.follow(point, heading)
            piece.points.extend(stretch.points)
            last, heading = stretch.points[-1], stretch.heading
            if stretch.end == End.LIMIT:
                return piece
            if stretch.end == End.CRITICAL:
                piece.critical_points.append(curve.critical_point(last, heading))
                point = curve.across_critical(last, heading) or point
            else:  # from here on, the third phase is the incipient one
                piece.corners.append(corner := stretch.three_phases())
                onward = corner.phases([0, 2])
                point = curve.onto_curve(Equilibrium.of(last.eos, last.z, last.T, onward.rho[0], onward.x[0]))
                heading = curve.away_from(Phase(last.rho[1], last.x[1]), point)
            if curve.limit_passed(point):
                return piece
        raise lost_at(point)

    @property
    def ends_rising(self) -> bool:
        """Whether the pressure rises on cooling at the end."""
        before, end = self.points[-2:][0], self.points[-1]
        return bool(end.p > before.p and end.T < before.T)

    def peaks(self, curve: Continuation, name: Literal["T", "p"]) -> list[PhaseSet]:
        """The feed at the highest local maximum of T or p, which joins the points; and any critical point beside it."""
        if (top := _highest_local_maximum(np.array([getattr(point, name) for point in self.points]))) is None:
            return []
        best, place = self.points[top], None
        for k, (before, after) in enumerate(itertools.pairwise(self.points[top - 1 : top + 2]), top):
            found = _maximum_between(curve, before, after, name)
            if found and getattr(found, name) > getattr(best, name) and not found.more_stable_phase():
                best, place = found, k
        if place is not None:
            self.points.insert(place, best)
        nearby = [point for point in self.critical_points if abs(point.T[0] / best.T - 1) < _NEAR_THE_PEAK]
        return [best.phase_set().phases([0]), *nearby]


def _highest_local_maximum(values: Array) -> int | None:
    is_peak = (values >= np.roll(values, 1)) & (values >= np.roll(values, -1))
    is_peak[1:-1] &= values[1:-1] * _STANDS_OUT >= np.maximum(np.roll(values, 2), np.roll(values, -2))[1:-1]
    lowest_before, lowest_after = np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1]
    is_peak &= values > np.maximum(lowest_before, lowest_after) * _STANDS_OUT
    return int(np.argmax(np.where(is_peak, values, 0))) if is_peak.any() else None


def _maximum_between(curve: Continuation, start: Equilibrium, end: Equilibrium, name: str) -> Equilibrium | None:
    from scipy.optimize import brentq

    chord = end.unknowns - start.unknowns
    if np.abs(chord[LN_RHO:]).max() < _SAME_STATE:  # a corner
        return None

    def slope(point: Equilibrium) -> float:
        heading = curve.tangent(point, chord)
        return float(heading[LN_T] if name == "T" else point.p_slopes @ heading / point.p)

    # Beside a critical point the tangent is noisy, and only the values can be trusted.
    if min(start.amplitude, end.amplitude) > _CLEARLY_TWO_PHASES:
        if not slope(start) > 0 > slope(end):
            return None
        turn = brentq(lambda share: slope(curve.step(start, share * chord) or start), 0.0, 1.0, xtol=_AT_THE_PEAK)
        return curve.step(start, turn * chord)

    def value(fraction: float) -> float:
        return float(getattr(curve.step(start, fraction * chord) or start, name))

    return curve.step(start, extremum(value, 1e-6, 1 - 1e-6, maximum=True) * chord)
