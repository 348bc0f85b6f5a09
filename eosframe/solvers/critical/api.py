"""Critical points, as users ask for them."""

import math

from eosframe.errors import AmbiguityWarning, ConvergenceError, EosframeError, InputError, NoSolutionError, warn
from eosframe.model.arguments import require_eos
from eosframe.model.equation_of_state import EquationOfState
from eosframe.solvers.api import SearchInUnits
from eosframe.solvers.critical.points import CriticalPoints, find_critical_points
from eosframe.solvers.search import DENSE_RANGE
from eosframe.state.diagnosis import warn_if_extrapolating
from eosframe.state.inputs import Inputs
from eosframe.state.state import State, flat_of, si_of, state_of
from eosframe.status import Status, Unsolved
from eosframe.units.system import Value

_RIVAL_PRESSURE_RATIO = 100
_SAME_POINT = 1e-5  # in T and p; a very flat critical point may be several, which differ in nothing but density


def critical_points(eos: EquationOfState, *, x: Value = None, T_range: Value = None) -> list[State]:
    """All critical states, stable or not. A mixture may have none.

    Parameters
    ----------
    eos
        An equation of state.
    x
        The mole fractions of a mixture.
    T_range
        The lowest and highest temperature of the search. By default they are 0.1 and 100 times the model's scale.

    Returns
    -------
    list of State
        By rising density. Each says whether it is `stable`.

    Raises
    ------
    ConvergenceError
        If there is evidence of a critical point that could not be located, at a temperature in the model's range.
    InputError
        If the formula is finite nowhere in the range.

    Examples
    --------
    >>> import eosframe as ef
    >>> points = ef.critical_points(ef.eos("van-der-waals", Tc="150 K", pc="50 bar"))
    >>> [f"{point.T:.1f~P}" for point in points]
    ['150.0 K']
    """
    search = SearchInUnits.read(require_eos(eos), x, T_range, DENSE_RANGE)
    found = _find(search)
    search.states(found.T, found.rho)  # for its one warning
    return _single_states(search, found)


def critical_point(eos: EquationOfState, *, x: Value = None, T_range: Value = None) -> State:
    """The stable critical point of lowest density, and in the model's range if any is.

    It warns if another stable one has under 100 times its pressure. One outside the model's range is no rival to one
    inside.

    Parameters
    ----------
    eos, x, T_range
        As in `critical_points`.

    Returns
    -------
    State
        The critical state, with every property.

    Raises
    ------
    NoSolutionError
        If there is no stable critical point in the range.
    ConvergenceError, InputError
        As in `critical_points`.

    Examples
    --------
    >>> import eosframe as ef
    >>> print(f"{ef.critical_point(ef.eos('van-der-waals', 'argon')).Z:.6f}")
    0.375000
    """
    search = SearchInUnits.read(require_eos(eos), x, T_range, DENSE_RANGE)
    name, points = search.eos.name, _single_states(search, _find(search))
    by_preference = sorted(points, key=lambda point: not _is_in_range(point)) if len(points) > 1 else points
    if (chosen := next((point for point in by_preference if point.stable), None)) is None:
        others = f"; ef.critical_points lists {len(points)} that are not stable" if points else ""
        raise NoSolutionError(f"{name} has no stable critical point {search.range_text}{others}")
    denser = points[points.index(chosen) + 1 :]
    if rivals := [point for point in denser if _is_rival(point, chosen) and point.stable]:
        places = " and ".join(f"({flat_of(point).inputs.describe(0)})" for point in rivals)
        warn(
            f"{name} has {1 + sum(point.stable for point in denser)} stable critical points; this is the "
            f"one of lowest density. See also {places}; ef.critical_points lists all.",
            AmbiguityWarning,
        )
    flat = flat_of(chosen)
    warn_if_extrapolating(search.eos, flat.inputs, flat.si.rho, flat.si.p)
    return chosen


def why_no_critical_points(search: SearchInUnits, failure: Unsolved) -> EosframeError:
    if failure.status == Status.UNDEFINED:
        return InputError(f"the formula of {search.eos.name} is not finite {search.range_text}")
    place = f"T = {search.system.show(failure.T, 'K')}, rho = {search.system.show(failure.rho, 'mol/m^3')}"
    return ConvergenceError(
        f"a critical point near {place} did not converge; is the formula smooth there? T_range= can exclude it"
    )


def _find(search: SearchInUnits) -> CriticalPoints:
    try:
        return find_critical_points(search)
    except Unsolved as failure:
        raise why_no_critical_points(search, failure) from None


def _single_states(search: SearchInUnits, found: CriticalPoints) -> list[State]:
    T, rho, is_concave = found
    p, x = search.formula.pressure(T, rho, search.x), search.x.copy()
    states = []
    for k in range(T.size):
        one = slice(k, k + 1)
        inputs = Inputs(search.system, (), {"T": T[one], "rho": rho[one]}, x)
        states.append(state_of(search.eos, inputs, rho[one], p[one], bool(is_concave[k])))
    return states


def _is_rival(point: State, chosen: State) -> bool:
    other, own = si_of(point), si_of(chosen)
    is_same_T = math.isclose(other.T.item(), own.T.item(), rel_tol=_SAME_POINT)
    is_same_p = math.isclose(other.p.item(), own.p.item(), rel_tol=_SAME_POINT)
    if (is_same_T and is_same_p) or not 0 < other.p.item() < _RIVAL_PRESSURE_RATIO * own.p.item():
        return False
    return _is_in_range(point) or not _is_in_range(chosen)


def _is_in_range(point: State) -> bool:
    si = si_of(point)
    return si.eos.covers(si.T, si.rho, si.p, si.x)
