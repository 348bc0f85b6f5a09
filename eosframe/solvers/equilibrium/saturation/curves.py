"""The coexistence curves of a pure fluid, and the triple points at which they meet."""

from typing import NamedTuple

import numpy as np

from eosframe.numerics.roots import runs_of
from eosframe.solvers.critical.points import find_critical_points
from eosframe.solvers.equilibrium.phase_set import LIQUID, VAPOR, PhaseSet
from eosframe.solvers.equilibrium.saturation.at_pressure import VaporCurve, last_with
from eosframe.solvers.equilibrium.saturation.at_temperature import MOST_TRANSITIONS, saturate_at_T
from eosframe.solvers.equilibrium.saturation.coexistence import find_transitions
from eosframe.solvers.search import Search
from eosframe.status import Status, Unsolved

#: Where curves begin by default, as a fraction of the temperature at which they end.
COLDEST = 0.3
#: A curve whose last two densities are within this ratio ends in a critical point.
NEARLY_CRITICAL = 1.05

_GAP = 1e-7  # a curve stops this far short of its critical temperature, where the two phases are one
_POINTS_PER_DECADE = 64
_SAME_PRESSURE = 1e-8


class Span(NamedTuple):
    """One curve: the number of its transition on an isotherm, counted from the vapour's as 1, and its ends."""

    number: int
    T_low: float
    T_high: float


def main_span(search: Search, *, is_default: bool) -> Span:
    """The curve between the vapour and the liquid. By default it keeps to the model's range, and begins at COLDEST."""
    curve = VaporCurve.of(search)
    low, high = curve.start(), curve.end()
    if is_default:
        valid = search.valid_part(low, high)
        low, high = max(valid.T_low, COLDEST * valid.T_high), valid.T_high
    return Span(1, low, high)


def further_spans(search: Search) -> list[Span]:
    """The curves between denser phases."""
    just_below_critical = find_critical_points(search).T * (1 - 10 * _GAP)  # a short curve ends in one
    T = np.append(search.temperatures(_POINTS_PER_DECADE), just_below_critical[just_below_critical > search.T_low])
    T.sort()
    p = find_transitions(search.formula, T, search.x, MOST_TRANSITIONS).p
    spans = []
    for number in range(2, MOST_TRANSITIONS + 1):
        for first, last in runs_of(np.isfinite(p[:, number - 1])):
            low = last_with(search, number, T[first], T[max(first - 1, 0)])
            high = last_with(search, number, T[last], T[min(last + 1, T.size - 1)])
            spans.append(Span(number, low, high))
    return spans


def is_artefact(search: Search, span: Span) -> bool:
    """Whether the middle of a curve lies outside the model's range."""
    middle = saturate_at_T(search.formula, np.array([(span.T_low + span.T_high) / 2]), search.x, span.number)
    return not search.eos.covers(middle.T, middle.rho[:, LIQUID], middle.p, search.x)


def along(search: Search, span: Span, points: int) -> PhaseSet:
    """So many points of a curve, by rising temperature. It ends with CURVE_LOST at a gap."""
    number, low, high = span
    (top,) = saturate_at_T(search.formula, np.array([high]), search.x, number).rho
    if top[LIQUID] < NEARLY_CRITICAL * top[VAPOR]:  # near a critical point, these steps are even in density
        T = high - np.linspace(np.sqrt(high - low), np.sqrt(0.99 * _GAP * high), points) ** 2
        T[0] = low
    else:
        T = np.linspace(low, high, points)
    curve = saturate_at_T(search.formula, T, search.x, number)
    for gap in T[np.isnan(curve.p)][:1]:
        raise Unsolved(Status.CURVE_LOST, T=gap)
    return curve


def find_triple_points(search: Search) -> list[PhaseSet]:
    """Each is one state of three phases, by rising density. There a curve has the pressure of the one before it."""
    points = []
    for span in further_spans(search):
        for T in np.array([[span.T_low], [span.T_high]]):
            found = find_transitions(search.formula, T, search.x, span.number)
            earlier, later = found.p[0, -2:]
            if abs(later / earlier - 1) < _SAME_PRESSURE:
                rho = np.append(found.thin[0, -2:], found.dense[0, -1])[None]
                x = search.x[:, None].repeat(3, axis=1)
                no_feed = np.full((1, 3), np.nan)
                points.append(PhaseSet(T, p=np.array([earlier]), rho=rho, x=x, amounts=no_feed, status=found.status))
    return points
