"""The phase envelope of a mixture: the boundary of its single phase in the plane of T and p."""

import dataclasses
import itertools

import numpy as np
from numpy.typing import NDArray

from ..errors import NoSolutionError
from ..model.equation_of_state import EquationOfState
from ..numerics.roots import extremum
from ..state.batch import Batch
from ..state.state import State, make_state
from ..units.door import Value
from .boundaries import Line
from .bubble_dew import PRESSURE_RANGE
from .equilibria import Phases, Saturation, two_phases
from .search import DENSE_RANGE, Search, require_eos
from .ties import LN_RHO, SHIFT, Tie, holding, sorted_phases
from .tracing import End, Tracer

_MOST_STRETCHES = 20


@dataclasses.dataclass(frozen=True, eq=False)
class PhaseEnvelope(Saturation):
    """Dew and bubble points, in order along the envelope from the dew point of lowest pressure.

    Attributes:
        is_dew: For each point, whether the feed is the `vapor`.
        critical_points: Where the envelope passes from dew to bubble points. They lie between its points.
        three_phase_points: Where a third phase appears, and the envelope has a corner: each as three states,
            the feed's first.
        cricondenbar: The feed's state at the first maximum of the pressure, or None. Two liquids may exist above it.
        cricondentherm: The same for the temperature.
    """

    is_dew: NDArray[np.bool_]
    critical_points: tuple[State, ...]
    three_phase_points: tuple[State, ...]
    cricondenbar: State | None
    cricondentherm: State | None


def phase_envelope(
    eos: EquationOfState, z: Value = None, *, T_range: Value = None, p_range: Value = None
) -> PhaseEnvelope:
    """The dew and bubble curves of the feed z, through its critical point. The feed is stable at every point.

    The envelope is followed from the dew point at the lowest pressure, by default roughly 0.1 bar, until it leaves
    the ranges or, if none is given, the model's own. A region of two liquids that does not touch it is not included.
    """
    search = Search.over(require_eos(eos), z, T_range, DENSE_RANGE, p_range)
    tracer = Tracer(search, holding(SHIFT, 0.0), *search.pressures(p_range, PRESSURE_RANGE), T_range is p_range is None)
    tie = _start(tracer)
    heading = tracer.any_tangent(tie)
    heading *= np.sign(tie.p_slopes @ heading)
    ties: list[Tie] = []
    critical: list[State] = []
    corners: list[State] = []
    for _ in range(_MOST_STRETCHES):
        stretch = tracer.trace(tie, heading)
        ties += stretch.ties
        last, heading, following = ties[-1], stretch.heading, None
        if stretch.end == End.LIMIT:
            break
        if stretch.third is None:
            critical.append(tracer.critical_state(last, heading, search.door))
            following = tracer.across_critical(last, heading)
        else:
            rho, x = np.append(last.rho, stretch.third.rho), np.vstack([last.x, stretch.third.x])
            corners.append(states_at(search, last, rho, x))
            following = tracer.onto_curve(Tie.between(last.fluid, last.z, last.T, rho[::2], x[::2]))
            heading = tracer.away_from(Phases(rho[1:2], x[1:2]), following)
        tie = following or tie
        if tracer.limit_passed(tie):
            break
    else:
        raise tracer.failure(tie)

    highest = [_highest(tracer, ties, critical, name) for name in ("p", "T")]
    T, p, liquid, vapor = sorted_phases(ties)
    fields = two_phases(eos, Batch(search.door, T.shape, {}, search.x), T, p, liquid, vapor)
    is_dew = np.array([tie.packing[0] < tie.packing[1] for tie in ties])
    return PhaseEnvelope(*fields, is_dew, tuple(critical), tuple(corners), *highest)


def states_at(search: Search, tie: Tie, rho: NDArray[np.float64], x: NDArray[np.float64]) -> State:
    """Phases at the tie's T and p."""
    inputs = {"T": np.full(rho.size, tie.T), "p": np.full(rho.size, tie.p)}
    return make_state(search.eos, Batch(search.door, rho.shape, inputs, x), rho, inputs["p"])


def _start(tracer: Tracer) -> Tie:
    """The dew point at the lowest pressure, or at the lowest temperature if the range ends there first."""
    search, fluid = tracer.search, tracer.search.eos._fluid
    isobar, isotherm = Line(fluid, search.x, False, tracer.p_low), Line(fluid, search.x, True, search.T_low)
    if (found := isobar.boundaries(search.T_low, search.T_high, 1)) and found[0].is_upper:
        return isobar.polish(found[0])
    if (found := isotherm.boundaries(tracer.p_low, tracer.p_high, 1)) and not found[0].is_upper:
        return isotherm.polish(found[0])
    lowest = search.door.show(tracer.p_low, "Pa")
    raise NoSolutionError(f"the gas has no dew point from p = {lowest} up, {search.range_text}; widen the ranges")


def _highest(tracer: Tracer, ties: list[Tie], critical: list[State], name: str) -> State | None:
    """The feed at the first maximum of T or p. Unless that is a critical point, it is also put among the ties."""
    values = np.array([getattr(tie, name) for tie in ties])
    falls = np.flatnonzero(values < np.maximum.accumulate(values) * (1 - 1e-7))
    if not falls.size or (top := int(np.argmax(values[: falls[0]]))) == 0:
        return None
    best, place = ties[top], None
    for k, (a, b) in enumerate(itertools.pairwise(ties[top - 1 : top + 2]), top):
        chord = b.unknowns - a.unknowns
        if np.abs(chord[LN_RHO:]).max() < 1e-6:  # a corner
            continue

        def value(fraction: float, a: Tie = a, chord: NDArray[np.float64] = chord) -> float:
            return float(getattr(tracer.step(a, fraction * chord) or a, name))

        found = tracer.step(a, extremum(value, 1e-6, 1 - 1e-6, maximum=True) * chord)
        if found and getattr(found, name) > getattr(best, name) and not found.intruder():
            best, place = found, k
    if place is not None:
        ties.insert(place, best)
    feed = states_at(tracer.search, best, best.rho[:1], best.x[:1])[0]
    nearby = [point for point in critical if abs(point._si.T[0] / best.T - 1) < 1e-3]
    return max([feed, *nearby], key=lambda state: float(getattr(state._si, name)[0]))
