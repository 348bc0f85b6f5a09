"""The coexisting phases of a pure fluid, at a given temperature or pressure."""

import contextlib
import dataclasses

import numpy as np
from numpy.typing import NDArray

from ..errors import ConvergenceError, EosframeError, InputError, NoSolutionError
from ..model.equation_of_state import EquationOfState
from ..numerics.coexistence import Verdict, find_transitions
from ..state.batch import Batch, Errors
from ..state.fluid import SECOND_ORDER
from ..units.constants import R
from ..units.door import Value
from ..units.quantities import Array
from .equilibria import Phases, Saturation, read_one_of, two_phases
from .search import DENSE_RANGE, DILUTE_RANGE, Search, require_eos, temperature_scale

MOST_TRANSITIONS = 6
_RANGE = (DILUTE_RANGE[0], DENSE_RANGE[1])
_ITERATIONS = 100


def saturation(
    eos: EquationOfState,
    T: Value = None,
    *,
    p: Value = None,
    x: Value = None,
    T_range: Value = None,
    errors: Errors = "raise",
) -> Saturation:
    """The vapour and the liquid of a pure fluid that coexist at T or at p.

    Of a model with several transitions, this is the stable one of the vapour; `coexistences` lists all.
    Freezing is ignored, so below the triple point the liquid is the supercooled one.

    Args:
        x: For a model of several components, fractions that pick one of them.
        T_range: Where to search, if p is given.
        errors: "nan" gives NaN for an element that fails, instead of raising.
    """
    batch = read_one_of(require_eos(eos), "saturation", T, p, x_of_pure_fluid(eos, x), errors)
    require_pure(batch.x)
    temperatures, pressures, thin, dense = saturate(eos, batch, T_range)
    return Saturation(*two_phases(eos, batch, temperatures, pressures, Phases(dense, batch.x), Phases(thin, batch.x)))


def coexistences(eos: EquationOfState, T: Value, *, x: Value = None) -> list[Saturation]:
    """Every pair of stable phases that coexist in a pure fluid at one temperature, by rising pressure."""
    batch = read_one_of(require_eos(eos), "coexistences", T, None, x_of_pure_fluid(eos, x), "raise")
    require_pure(batch.x)
    if batch.shape:
        raise InputError("this takes one temperature; ef.saturation_branches gives the whole curves")
    p, thin, dense, verdict, _ = find_transitions(eos._fluid.formula, batch.T, batch.x, MOST_TRANSITIONS)
    is_complete = np.isin(verdict, (Verdict.FOUND, Verdict.NO_LOOP, Verdict.NO_MORE, Verdict.TOO_CLOSE))
    batch.require(is_complete, lambda index: _why_none(eos, batch, index, verdict[index]))
    return [
        Saturation(*two_phases(eos, batch, batch.T, p[:, k], Phases(dense[:, k], batch.x), Phases(thin[:, k], batch.x)))
        for k in np.flatnonzero(np.isfinite(p))
    ]


def x_of_pure_fluid(eos: EquationOfState, x: Value) -> Value:
    if x is None and eos._configuration.count > 1:
        require_pure(np.ones((1, eos._configuration.count)))
    return x


def require_pure(x: Array) -> None:
    if x.shape[1] > 1 and np.any(np.count_nonzero(x > 0, axis=1) > 1):
        raise InputError("this is for a pure fluid; a mixture has ef.bubble_point, ef.dew_point and ef.phase_envelope")


def saturate(eos: EquationOfState, batch: Batch, T_range: Value = None) -> tuple[Array, Array, Array, Array]:
    """T, p and the densities of the vapour and the liquid, for a batch of T or of p."""
    if "T" in batch.inputs:
        p, thin, dense, verdict, _ = find_transitions(eos._fluid.formula, batch.T, batch.x)
        batch.require(verdict == Verdict.FOUND.value, lambda index: _why_none(eos, batch, index, verdict[index]))
        return batch.inputs["T"], p[:, 0], thin[:, 0], dense[:, 0]

    p, found, searches = batch.usable("p"), np.full((3, batch.size), np.nan), {}
    fluids = np.broadcast_to(np.argmax(batch.x, axis=1), batch.size)
    for fluid in np.unique(fluids[p > 0]):
        rows = np.flatnonzero((fluids == fluid) & (p > 0) & np.isfinite(p))
        searches[fluid] = Search.at(eos, batch.door, np.eye(batch.x.shape[1])[[fluid]], T_range, _RANGE)
        found[:, rows] = _boil(searches[fluid], p[rows])
    batch.require(np.isfinite(found[0]), lambda index: _why_no_boiling(searches[fluids[index]], p[index]))
    return found[0], batch.inputs["p"], found[1], found[2]


def runs_of(exists: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and last index of each stretch of true values."""
    edges = np.flatnonzero(np.diff(exists, prepend=False, append=False))
    return [(int(first), int(after) - 1) for first, after in edges.reshape(-1, 2)]


@dataclasses.dataclass(frozen=True)
class VaporCurve:
    """The vapour pressure on a coarse grid, with the temperatures next to it on which there is none."""

    search: Search
    T: Array
    p: Array
    colder: float
    hotter: float

    @classmethod
    def of(cls, search: Search) -> "VaporCurve":
        T = search.temperatures(16)
        p = find_transitions(search.formula, T, search.x).p[:, 0]
        if not (runs := runs_of(np.isfinite(p))):
            raise NoSolutionError(f"{search.eos._fluid.name} has no coexisting vapour and liquid {search.range_text}")
        # A fitted equation may have further curves, far colder or far hotter than its real one.
        typical = np.searchsorted(T, 0.7 * temperature_scale(search.model, search.x)) if len(runs) > 1 else 0
        first, last = min(runs, key=lambda run: int(max(run[0] - typical, typical - run[1])))
        return cls(search, T[first : last + 1], p[first : last + 1], T[max(first - 1, 0)], T[min(last + 1, T.size - 1)])

    def end(self) -> float:
        """The highest temperature at which the phases can be told apart."""
        return last_with(self.search, 1, self.T[-1], self.hotter)


def last_with(search: Search, transitions: int, inside: float, outside: float) -> float:
    """The last temperature, on the way out, at which the fluid has at least so many transitions."""
    for _ in range(10):  # each round gains four bits
        T = np.linspace(inside, outside, 17)
        exists = np.isfinite(find_transitions(search.formula, T[1:-1], search.x, transitions).p[:, -1])
        beyond = 1 + int(np.argmin(np.append(exists, False)))
        inside, outside = T[beyond - 1], T[beyond]
    return float(inside)


@np.errstate(all="ignore")
def _boil(search: Search, p: Array) -> Array:
    """Rows of T and both densities: Newton's method on ln p against 1/T with Clapeyron's slope, inside a bracket."""
    found = np.full((3, p.size), np.nan)
    try:
        curve = VaporCurve.of(search)
    except NoSolutionError:
        return found
    edges, above = np.hstack([curve.colder, curve.T, curve.hotter]), np.searchsorted(np.maximum.accumulate(curve.p), p)
    low, high, rows = edges[above], edges[above + 1], np.arange(p.size)
    T = 1 / np.interp(np.log(p), np.log(curve.p), 1 / curve.T)
    for _ in range(_ITERATIONS):
        now, thin, dense = (values[:, 0] for values in find_transitions(search.formula, T, search.x)[:3])
        energies = [search.formula.partials(SECOND_ORDER, T, rho, search.x)[1] for rho in (thin, dense)]
        slope = 1 + (energies[0] - energies[1]) / (now / (R * T) * (1 / thin - 1 / dense))
        step = np.log(now / p[rows]) / slope
        done = np.abs(step) < 2e-15
        is_hot = np.where(np.isnan(now), T > curve.T[0], now > p[rows])
        low, high = np.where(is_hot, low, T), np.where(is_hot, T, high)
        is_closed = high - low < 1e-15 * high
        done |= is_closed & (np.abs(step) < 1e-12)
        found[:, rows[done]] = T[done], thin[done], dense[done]
        T = np.where((low < T / (1 + step)) & (T / (1 + step) < high), T / (1 + step), (low + high) / 2)
        T, low, high, rows = (values[~(done | is_closed)] for values in (T, low, high, rows))
        if not rows.size:
            break
    return found


def _why_no_boiling(search: Search, p: float) -> tuple[type[EosframeError], str]:
    curve, name = VaporCurve.of(search), search.eos._fluid.name
    if p < curve.p[0]:
        return NoSolutionError, f"{name} does not boil at so low a pressure {search.range_text}"
    end = np.array([curve.end()])
    if p < (highest := find_transitions(search.formula, end, search.x).p[0, 0]):
        return ConvergenceError, f"the boiling point was not found; is the formula of {name} smooth?"
    reason = "T_range ends first" if end[0] > search.T_high * (1 - 1e-9) else "the fluid is supercritical"
    place = f"T = {search.door.show(end[0], 'K')}, p = {search.door.show(highest, 'Pa')}"
    return NoSolutionError, f"{reason}: the saturation curve of {name} ends at {place}"


def _why_none(eos: EquationOfState, batch: Batch, index: int, verdict: float) -> tuple[type[EosframeError], str]:
    name = eos._fluid.name
    match verdict:
        case Verdict.NO_LOOP:
            with contextlib.suppress(NoSolutionError):
                end = VaporCurve.of(Search.at(eos, batch.door, batch.composition(index), None, _RANGE)).end()
                if end < batch.T[index]:
                    shown = batch.door.show(end, "K")
                    return (
                        NoSolutionError,
                        f"the fluid is supercritical: the saturation curve of {name} ends at {shown}",
                    )
            return NoSolutionError, f"the fluid is supercritical: this isotherm of {name} has no loop"
        case Verdict.TOO_CLOSE:
            return NoSolutionError, "within rounding, the fluid is critical or supercritical: the two phases are one"
        case Verdict.NO_MORE:
            return NoSolutionError, f"{name} has no liquid that can coexist with its vapour"
        case Verdict.TOO_COLD:
            return InputError, "the vapour pressure is too small for a floating-point number; is T in the right unit?"
        case Verdict.FAILED:
            return ConvergenceError, f"the saturation was not found; is the isotherm of {name} smooth?"
    return eos._fluid.why_undefined(batch, index, np.nan)
