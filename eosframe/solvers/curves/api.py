"""Curves of one phase, and the Joule-Thomson coefficient, as users ask for them."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from eosframe.errors import ConvergenceError, InputError, NoSolutionError
from eosframe.model.arguments import require_eos
from eosframe.model.base import Model
from eosframe.model.equation_of_state import EquationOfState
from eosframe.solvers.api import SearchInUnits, read_points
from eosframe.solvers.contour import Points
from eosframe.solvers.curves.characteristic import DEFAULT_POINTS, WEIGHTS, Kind, find_branches
from eosframe.solvers.curves.spinodal import find_spinodal
from eosframe.solvers.search import DENSE_RANGE
from eosframe.solvers.virial.api.arguments import read_sampling
from eosframe.solvers.virial.api.calls import dilute_joule_thomson
from eosframe.solvers.virial.series import Quantum
from eosframe.state.diagnosis import why_stability_is_unknown
from eosframe.state.inputs import Errors
from eosframe.state.state import State, solved_states
from eosframe.status import Status, Unsolved
from eosframe.units.system import Value


def characteristic_curve(
    eos: EquationOfState, kind: Kind, *, x: Value = None, T_range: Value = None, points: int = DEFAULT_POINTS
) -> State:
    """One of Brown's characteristic curves. It ends where another phase becomes stable.

    Of several branches this is the one that leaves zero density at the lowest temperature of the model's range, or
    else the longest.

    Parameters
    ----------
    eos
        An equation of state.
    kind
        "joule-thomson" (where that coefficient is zero), "joule" (dZ/dT = 0 at constant density), "boyle"
        (dZ/drho = 0 at constant T) or "zeno" (Z = 1).
    x
        The mole fractions of a mixture.
    T_range
        The lowest and highest temperature of the search. By default they are 0.1 and 100 times the model's scale.
    points
        How many. The point of highest pressure is among them.

    Returns
    -------
    State
        An array, from the curve's dilute end to its dense one.

    Raises
    ------
    NoSolutionError
        If the model has no such curve among its stable states.
    ConvergenceError
        If the curve could not be followed.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("van-der-waals", Tc="160 K", pc="50 bar")
    >>> print(f"{ef.characteristic_curve(gas, 'boyle').T[0]:.1f~P}")  # 27/8 of Tc
    540.0 K
    """
    search = SearchInUnits.read(require_eos(eos), x, T_range, DENSE_RANGE)
    if not (branches := sampled_branches(search, kind, points, most=1)):
        raise NoSolutionError(f"{search.eos.name} has no {kind} curve among its stable states {search.range_text}")
    return search.states(*branches[0])


def characteristic_branches(
    eos: EquationOfState, kind: Kind, *, x: Value = None, T_range: Value = None, points: int = DEFAULT_POINTS
) -> list[State]:
    """Every branch of a characteristic curve.

    Parameters
    ----------
    eos, kind, x, T_range, points
        As in `characteristic_curve`.

    Returns
    -------
    list of State
        The `characteristic_curve` first. It is empty if there is none.

    Raises
    ------
    ConvergenceError
        If a branch could not be followed.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("van-der-waals", "argon")
    >>> [len(ef.characteristic_branches(gas, kind)) for kind in ("zeno", "joule")]
    [1, 0]
    """
    search = SearchInUnits.read(require_eos(eos), x, T_range, DENSE_RANGE)
    if branches := sampled_branches(search, kind, points):
        search.states(*Points.joined(branches))  # one warning for all
    return [solved_states(search.eos, search.system, T, rho, search.x) for T, rho in branches]


def inversion_curve(
    eos: EquationOfState, *, x: Value = None, T_range: Value = None, points: int = DEFAULT_POINTS
) -> State:
    """The states where the Joule-Thomson coefficient is zero: `characteristic_curve(eos, "joule-thomson")`.

    Parameters
    ----------
    eos, x, T_range, points
        As in `characteristic_curve`.

    Returns
    -------
    State
        An array, from the curve's dilute end to its dense one.

    Raises
    ------
    NoSolutionError, ConvergenceError
        As in `characteristic_curve`.

    Examples
    --------
    >>> import eosframe as ef
    >>> curve = ef.inversion_curve(ef.eos("van-der-waals", Tc="150 K", pc="50 bar"))
    >>> print(f"{curve.p.max().to('bar'):.1f~P}")  # 9 times pc
    450.0 bar
    """
    return characteristic_curve(eos, "joule-thomson", x=x, T_range=T_range, points=points)


def inversion_temperatures(eos: EquationOfState, p: Value, *, x: Value = None, T_range: Value = None) -> Value:
    """Every temperature at which the Joule-Thomson coefficient is zero, at one pressure.

    Only the stable root counts. Its jump in sign on boiling is no inversion.

    Parameters
    ----------
    eos, x, T_range
        As in `characteristic_curve`.
    p
        One absolute pressure, which may be zero.

    Returns
    -------
    Value
        The temperatures in rising order. The array is empty if there is none.

    Raises
    ------
    InputError
        If p is not one possible pressure.
    ConvergenceError
        If the inversion curve could not be followed.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("van-der-waals", Tc="150 K", pc="50 bar")
    >>> print(f"{ef.inversion_temperatures(gas, '400 bar'):.1f~P}")
    [312.5 612.5] K
    """
    search = SearchInUnits.read(require_eos(eos), x, T_range, DENSE_RANGE, p)
    pressure = search.system.read(p, "Pa", "p")
    if pressure.ndim or not 0 <= pressure < np.inf:
        raise InputError("p must be one absolute pressure, zero or more; ef.inversion_curve gives the whole curve")
    with _errors_of_curves(search, "a characteristic curve"):
        T, rho = Points.joined([branch.on_isobar(float(pressure)) for branch in find_branches(search, "joule-thomson")])
    rising = np.argsort(T)
    return search.states(T[rising], rho[rising]).T


def spinodal(eos: EquationOfState, *, x: Value = None, T_range: Value = None, points: int = 200) -> State:
    """The limit of stability. Part of it lies at negative pressure.

    A pure fluid's belongs to the two phases of its `saturation_curve`.

    Parameters
    ----------
    eos
        An equation of state.
    x
        The mole fractions of a mixture.
    T_range
        The lowest and highest temperature. By default the spinodal begins at 0.3 of its highest.
    points
        How many. The point of highest temperature is among them.

    Returns
    -------
    State
        An array, up the vapour's side and down the liquid's.

    Raises
    ------
    NoSolutionError
        If the fluid is locally stable at every density in the range.
    ConvergenceError
        If the curve could not be followed.

    Examples
    --------
    >>> import eosframe as ef
    >>> print(f"{ef.spinodal(ef.eos('van-der-waals', Tc='150 K', pc='50 bar')).T.max():.1f~P}")
    150.0 K
    """
    search = SearchInUnits.read(require_eos(eos), x, T_range, DENSE_RANGE)
    with _errors_of_curves(search, "the spinodal"):
        found = find_spinodal(search, read_points(points), is_default=T_range is None)
    return search.states(*found)


def joule_thomson(
    model: Model,
    T: Value,
    p: Value = None,
    *,
    x: Value = None,
    quantum: Quantum | None = None,
    errors: Errors = "raise",
    tolerance: Value = None,
    seed: int = 0,
    executor: Any = None,
) -> Value:
    """The Joule-Thomson coefficient (dT/dp at constant enthalpy) of the stable root.

    Parameters
    ----------
    model
        An equation of state; or a pair potential, if there is no p.
    T
        Temperatures.
    p
        Absolute pressures. Without them the result is the limit of zero pressure.
    x
        The mole fractions of a mixture.
    quantum, tolerance, seed, executor
        For the limit of zero pressure, as in `virial`.
    errors
        "nan" gives NaN for an element that fails, instead of raising.

    Returns
    -------
    Value
        The coefficient, which is positive where throttling cools.

    Raises
    ------
    InputError
        If the model has no heat capacity, or a potential is given a pressure.
    NoSolutionError, ConvergenceError
        As in `EquationOfState.state`.

    Examples
    --------
    >>> import eosframe as ef
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> print(f"{ef.joule_thomson(argon, '300 K').to('K/bar'):.2f~P}")
    0.36 K/bar
    """
    if p is None:
        return dilute_joule_thomson(model, T, x, quantum, read_sampling(model, tolerance, seed, executor), errors)
    if quantum:
        raise InputError("quantum= applies to a potential's zero-pressure limit only; leave out p or quantum")
    return require_eos(model).state(T, p=p, x=x, errors=errors).joule_thomson


def sampled_branches(search: SearchInUnits, kind: str, points: int, most: int | None = None) -> list[Points]:
    """The first so many branches of a characteristic curve, in SI and without warnings."""
    if not isinstance(kind, str) or kind not in WEIGHTS:
        raise InputError(f"kind must be one of {', '.join(map(repr, WEIGHTS))}, not {kind!r}")
    points = read_points(points)
    with _errors_of_curves(search, "a characteristic curve"):
        return [branch.sample(points) for branch in find_branches(search, kind)[:most]]


@contextlib.contextmanager
def _errors_of_curves(search: SearchInUnits, curve: str) -> Iterator[None]:
    name = search.eos.name
    try:
        yield
    except Unsolved as failure:
        match failure.status:
            case Status.UNDEFINED:
                raise InputError(f"the formula of {name} is not finite {search.range_text}") from None
            case Status.NO_ROOT:
                raise NoSolutionError(f"{name} is locally stable at every density {search.range_text}") from None
            case Status.NOT_CONVERGED:
                raise why_stability_is_unknown(name, search.system, failure.T, failure.p) from None
        raise ConvergenceError(
            f"{curve} of {name} could not be followed {search.range_text}; a narrower T_range gives a finer search, "
            "and can exclude a gap"
        ) from None
