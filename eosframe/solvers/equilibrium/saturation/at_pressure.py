"""The vapour pressure curve of a pure fluid: where it ends, and the temperature at a given pressure.

That temperature is found by Newton's method on ln p against 1/T, inside a bracket. The slope is Clapeyron's:

    d ln p / d ln T = (h_vapor - h_liquid) / (p (v_vapor - v_liquid))
"""

import dataclasses

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.numerics.roots import last_true, runs_of
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.formula import SECOND_ORDER
from eosframe.phase.isotherm import NOISE
from eosframe.phase.properties import SecondOrder
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.saturation.at_temperature import of_pure_fluid, saturate_at_T
from eosframe.solvers.search import DENSE_RANGE, DILUTE_RANGE, Interval, Search, temperature_scale
from eosframe.status import Status, Unsolved

#: In units of the model's temperature scale. A vapour pressure may be asked for far below the triple point.
BOILING_RANGE = (DILUTE_RANGE[0], DENSE_RANGE[1])
#: In the same units: where a real fluid has a liquid.
TYPICAL_LIQUID_T = 0.7

_POINTS_PER_DECADE = 16
_ROUNDS_TO_AN_END = 10  # of four bits each
_ITERATIONS = 100
_EXACT_STEP = 2e-15  # in ln T
_CLOSED_BRACKET = 1e-15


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
        """It ends with NO_TRANSITION if the fluid has none in the range."""
        T = search.temperatures(_POINTS_PER_DECADE)
        p = saturate_at_T(search.formula, T, search.x).p
        if not (runs := runs_of(np.isfinite(p))):
            raise Unsolved(Status.NO_TRANSITION)
        # A fitted equation may have further curves, far colder or far hotter than its real one.
        typical = 0
        if len(runs) > 1:
            typical = int(np.searchsorted(T, TYPICAL_LIQUID_T * temperature_scale(search.model, search.x)))
        first, last = min(runs, key=lambda run: int(max(run[0] - typical, typical - run[1])))
        colder, hotter = T[max(first - 1, 0)], T[min(last + 1, T.size - 1)]
        return cls(search, T[first : last + 1], p[first : last + 1], colder, hotter)

    def start(self) -> float:
        return last_with(self.search, 1, self.T[0], self.colder)

    def end(self) -> float:
        """The highest temperature at which the phases can be told apart."""
        return last_with(self.search, 1, self.T[-1], self.hotter)

    def highest_point(self) -> PhaseSet:
        return saturate_at_T(self.search.formula, np.array([self.end()]), self.search.x)


def last_with(search: Search, transitions: int, inside: float, outside: float) -> float:
    """The last temperature, on the way out, at which the fluid has at least so many transitions."""

    def exists(T: Array) -> Mask:
        return np.isfinite(saturate_at_T(search.formula, T, search.x, transitions).p)

    return last_true(exists, inside, outside, _ROUNDS_TO_AN_END)


def search_for_component(eos: CompiledEos, component: int, T_range: Interval | None) -> Search:
    return Search.within(eos, np.eye(eos.components)[[component]], T_range, BOILING_RANGE)


def saturate_at_p(eos: CompiledEos, p: Array, x: Array, T_range: Interval | None) -> PhaseSet:
    """Each row of x picks one component. NO_ROOT is below the curve, and SUPERCRITICAL beyond its end."""
    T, rho_vapor, rho_liquid = np.full((3, p.size), np.nan)
    status = np.full(p.size, float(Status.UNDEFINED))
    components = np.broadcast_to(np.argmax(x, axis=1), p.size)
    is_possible = (p > 0) & np.isfinite(p)
    for component in np.unique(components[is_possible]):
        rows = np.flatnonzero((components == component) & is_possible)
        try:
            curve = VaporCurve.of(search_for_component(eos, component, T_range))
        except Unsolved as failure:
            status[rows] = failure.status
            continue
        T[rows], rho_vapor[rows], rho_liquid[rows] = boil(curve, p[rows])
        status[rows] = _status(curve, p[rows], np.isfinite(T[rows]))
    return of_pure_fluid(T, p, (rho_vapor, rho_liquid), x, status)


@np.errstate(all="ignore")
def boil(curve: VaporCurve, target: Array) -> tuple[Array, Array, Array]:
    """T, and the densities of the vapour and the liquid."""
    formula, x = curve.search.formula, curve.search.x
    found_T, found_vapor, found_liquid = np.full((3, target.size), np.nan)
    edges = np.hstack([curve.colder, curve.T, curve.hotter])
    above = np.searchsorted(np.maximum.accumulate(curve.p), target)
    low, high = edges[above], edges[above + 1]
    T = 1 / np.interp(np.log(target), np.log(curve.p), 1 / curve.T)
    rows, previous_step = np.arange(target.size), np.full(target.size, np.inf)
    for _ in range(_ITERATIONS):
        now = saturate_at_T(formula, T, x)
        vapor, liquid = now.rho.T
        u_vapor, u_liquid = (SecondOrder(*formula.partials(SECOND_ORDER, T, rho, x)).a_b for rho in (vapor, liquid))
        slope = 1 + (u_vapor - u_liquid) / (now.p / (formula.gas_constant * T) * (1 / vapor - 1 / liquid))
        step = np.log(now.p / target[rows]) / slope
        size = np.abs(step)

        is_too_hot = np.where(np.isnan(now.p), T > curve.T[0], now.p > target[rows])
        low, high = np.where(is_too_hot, low, T), np.where(is_too_hot, T, high)
        is_closed = high - low < _CLOSED_BRACKET * high
        # In a long formula's noise, the steps stop shrinking earlier.
        is_noise = (size < NOISE) & ((size > 0.5 * previous_step) | is_closed)
        is_done = (size < _EXACT_STEP) | is_noise
        done = rows[is_done]
        found_T[done], found_vapor[done], found_liquid[done] = T[is_done], vapor[is_done], liquid[is_done]

        newton = T / (1 + step)
        T = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
        goes_on = ~(is_done | is_closed)
        T, low, high, rows, previous_step = (values[goes_on] for values in (T, low, high, rows, size))
        if not rows.size:
            break
    return found_T, found_vapor, found_liquid


def _status(curve: VaporCurve, p: Array, is_found: Mask) -> Array:
    status = np.full(p.size, float(Status.SOLVED))
    if not is_found.all():
        cases = [is_found, p < curve.p[0], p < curve.highest_point().p]
        status[:] = np.select(cases, [Status.SOLVED, Status.NO_ROOT, Status.NOT_CONVERGED], Status.SUPERCRITICAL)
    return status
