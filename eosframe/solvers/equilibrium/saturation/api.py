"""The coexisting phases of a pure fluid, as users ask for them."""

import contextlib
import dataclasses
from collections.abc import Iterator

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.builtin import Builtin, Slots, Template, declines
from eosframe.errors import ConvergenceError, InputError, NoSolutionError
from eosframe.model.arguments import compiled_eos, require_eos
from eosframe.model.core import configuration_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.phase.compiled import CompiledEos
from eosframe.solvers.api import SearchInUnits, range_text, read_points, read_T_range
from eosframe.solvers.critical.api import why_no_critical_points
from eosframe.solvers.equilibrium.api import (
    Saturation,
    has_builtins,
    one_saturation,
    phases_as_states,
    read_T_or_p,
    saturation_along,
    two_phases,
)
from eosframe.solvers.equilibrium.phase_set import PointOfPhases
from eosframe.solvers.equilibrium.saturation import curves
from eosframe.solvers.equilibrium.saturation.at_pressure import VaporCurve, search_for_component
from eosframe.solvers.equilibrium.saturation.at_temperature import all_transitions
from eosframe.solvers.equilibrium.saturation.stored import is_worth_storing, report_boiling, saturate, stored_curve
from eosframe.solvers.equilibrium.watch import new_watch
from eosframe.solvers.search import DENSE_RANGE, Interval
from eosframe.state.diagnosis import warn_if_extrapolating, why_undefined
from eosframe.state.inputs import SUM_TOLERANCE, Errors, Inputs, Reason
from eosframe.state.one_state import is_single
from eosframe.state.state import State, flat_of
from eosframe.status import Status, Unsolved
from eosframe.units.system import Value

_AT_THE_END = 1e-9  # of a range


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

    Parameters
    ----------
    eos
        An equation of state.
    T, p
        Exactly one of them: temperatures, or absolute pressures.
    x
        For a model of several components, fractions that pick one of them.
    T_range
        The lowest and highest temperature of the search, if p is given.
    errors
        "nan" gives NaN for an element that fails, instead of raising.

    Returns
    -------
    Saturation
        T, p, and the `liquid` and the `vapor` as States, in the shape of the input.

    Raises
    ------
    NoSolutionError
        If the fluid is supercritical, or has no liquid there.
    ConvergenceError
        If the search fails.
    InputError
        If an input is impossible, or x is a mixture.

    Examples
    --------
    >>> import eosframe as ef
    >>> propane = ef.eos("peng-robinson", "propane")
    >>> print(f"{ef.saturation(propane, '300 K').p.to('bar'):.1f~P}")
    10.0 bar
    """
    inside = compiled_eos(eos)
    is_usual = T_range is None and (T is None) != (p is None) and is_single(T if p is None else p)
    if is_usual and is_worth_storing(inside, 0):
        find = inside.once(("one saturation", p is None), _one_from_the_stored_curve, p is None)
        if one := one_saturation(inside, configuration_of(eos).system, find, T, p, x, errors):
            return one
    inputs = read_T_or_p(eos, "saturation", T, p, _x_of_pure_fluid(eos, x), errors)
    _require_pure(inputs.x)
    bounds = None if p is None else read_T_range(inputs.system, T_range)
    found = saturate(inside, p is None, inputs.usable("T" if p is None else "p"), inputs.x, bounds)

    def diagnose(index: int) -> Reason:
        return why_not_saturated(inside, inputs, index, found.status[index], bounds)

    inputs.require(found.status == Status.SOLVED.value, diagnose)
    if errors == "nan":  # the given values stay, even where the composition was refused
        found = dataclasses.replace(found, **inputs.given)
    return Saturation(*two_phases(inside, inputs, found))


def _one_from_the_stored_curve(eos: CompiledEos, is_at_T: bool) -> Builtin:
    if not has_builtins(eos):
        return declines
    slots = Slots(1, 1, PointOfPhases.size(2, 1))
    call = report_boiling.bound(stored_curve(eos), is_at_T, new_watch(eos), slots.inputs, slots.outputs, slots.check)
    return Template(slots, [call], SUM_TOLERANCE, slots.everything).bind(eos.formula)


def coexistences(eos: EquationOfState, T: Value, *, x: Value = None) -> list[Saturation]:
    """Every pair of stable phases that coexist in a pure fluid at one temperature.

    Parameters
    ----------
    eos, x
        As in `saturation`.
    T
        One temperature.

    Returns
    -------
    list of Saturation
        By rising pressure. It is empty for a supercritical fluid.

    Raises
    ------
    ConvergenceError
        If the list may be incomplete.
    InputError
        If T is not one possible temperature, or x is a mixture.

    Examples
    --------
    >>> import eosframe as ef
    >>> propane = ef.eos("peng-robinson", "propane")
    >>> len(ef.coexistences(propane, "300 K")), len(ef.coexistences(propane, "400 K"))
    (1, 0)
    """
    inside = compiled_eos(eos)
    inputs = read_T_or_p(eos, "coexistences", T, None, _x_of_pure_fluid(eos, x), "raise")
    _require_pure(inputs.x)
    if inputs.shape:
        raise InputError("this takes one temperature; ef.saturation_branches gives the whole curves")
    transitions, status = all_transitions(inside.formula, inputs.T, inputs.x)
    inputs.require(np.array([status == Status.SOLVED]), lambda index: _why_none_at_T(inside, inputs, index, status))
    return [Saturation(*two_phases(inside, inputs, transition)) for transition in transitions]


def saturation_curve(eos: EquationOfState, *, x: Value = None, T_range: Value = None, points: int = 200) -> Saturation:
    """The stable vapour-liquid curve of a pure fluid, to within 1e-7 of its critical temperature.

    Parameters
    ----------
    eos, x
        As in `saturation`.
    T_range
        The lowest and highest temperature. By default the curve begins at 0.3 of the critical temperature, or where
        the model's range does.
    points
        How many, which lie closer together toward the critical point.

    Returns
    -------
    Saturation
        An array, by rising temperature.

    Raises
    ------
    NoSolutionError
        If no vapour and liquid coexist in the range.
    ConvergenceError
        If the curve has a gap.

    Examples
    --------
    >>> import eosframe as ef
    >>> curve = ef.saturation_curve(ef.eos("van-der-waals", Tc="150 K", pc="50 bar"), points=50)
    >>> print(f"{curve.T[0]:.1f~P} to {curve.T[-1]:.1f~P}")
    45.0 K to 150.0 K
    """
    search, points = _read_search(eos, x, T_range), read_points(points)
    with errors_of_curves(search):
        curve = curves.along(search, curves.main_span(search, is_default=T_range is None), points)
    return saturation_along(search.eos, search.system, curve)


def saturation_branches(
    eos: EquationOfState, *, x: Value = None, T_range: Value = None, points: int = 200
) -> list[Saturation]:
    """Every stable coexistence curve of a pure fluid.

    Parameters
    ----------
    eos, x, T_range, points
        As in `saturation_curve`.

    Returns
    -------
    list of Saturation
        First the `saturation_curve`, and then the curves between denser phases.

    Raises
    ------
    NoSolutionError, ConvergenceError
        As in `saturation_curve`.

    Examples
    --------
    >>> import eosframe as ef
    >>> len(ef.saturation_branches(ef.eos("van-der-waals", "argon")))
    1
    """
    return branches(eos, x, T_range, points, with_artefacts=True)


def branches(eos: EquationOfState, x: Value, T_range: Value, points: int, *, with_artefacts: bool) -> list[Saturation]:
    """An artefact is a further curve whose middle lies outside the model's range."""
    search, points = _read_search(eos, x, T_range), read_points(points)
    with errors_of_curves(search):
        spans = [curves.main_span(search, is_default=T_range is None)]
        spans += [
            span for span in curves.further_spans(search) if with_artefacts or not curves.is_artefact(search, span)
        ]
        found = [curves.along(search, span, points) for span in spans]
    return [saturation_along(search.eos, search.system, curve) for curve in found]


def triple_points(eos: EquationOfState, *, x: Value = None, T_range: Value = None) -> list[State]:
    """Where three fluid phases of a pure fluid coexist, as in cell theory. Solids are not included.

    Parameters
    ----------
    eos, x
        As in `saturation`.
    T_range
        The lowest and highest temperature of the search.

    Returns
    -------
    list of State
        Each is three states, by rising density. Most models have none.

    Raises
    ------
    ConvergenceError
        If the critical point that ends a curve could not be located.

    Examples
    --------
    >>> import eosframe as ef
    >>> ef.triple_points(ef.eos("van-der-waals", "argon"))
    []
    """
    search = _read_search(eos, x, T_range)
    with errors_of_curves(search):
        points = [phases_as_states(search.eos, search.system, point) for point in curves.find_triple_points(search)]
    for flat in map(flat_of, points):
        warn_if_extrapolating(search.eos, flat.inputs, flat.si.rho, flat.si.p)
    return points


# Arguments


def _read_search(eos: EquationOfState, x: Value, T_range: Value) -> SearchInUnits:
    search = SearchInUnits.read(eos, _x_of_pure_fluid(require_eos(eos), x), T_range, DENSE_RANGE)
    _require_pure(search.x)
    return search


def _x_of_pure_fluid(eos: EquationOfState, x: Value) -> Value:
    if x is None and (count := configuration_of(eos).count) > 1:
        _require_pure(np.ones((1, count)))
    return x


def _require_pure(x: Array) -> None:
    if x.shape[1] > 1 and np.any(np.count_nonzero(x > 0, axis=1) > 1):
        raise InputError("this is for a pure fluid; a mixture has ef.bubble_point, ef.dew_point and ef.phase_envelope")


# Errors


@contextlib.contextmanager
def errors_of_curves(search: SearchInUnits) -> Iterator[None]:
    try:
        yield
    except Unsolved as failure:
        if failure.status == Status.NO_TRANSITION:
            raise NoSolutionError(
                f"{search.eos.name} has no coexisting vapour and liquid {search.range_text}"
            ) from None
        if failure.status == Status.CURVE_LOST:
            place = search.system.show(failure.T, "K")
            raise ConvergenceError(f"a coexistence curve has a gap at T = {place}; T_range= can exclude it") from None
        raise why_no_critical_points(search, failure) from None


def why_not_saturated(eos: CompiledEos, inputs: Inputs, index: int, status: float, T_range: Interval | None) -> Reason:
    if "T" in inputs.given:
        return _why_none_at_T(eos, inputs, index, status)
    return _why_none_at_p(eos, inputs, index, status, T_range)


def _why_none_at_T(eos: CompiledEos, inputs: Inputs, index: int, status: float) -> Reason:
    match status:
        case Status.SUPERCRITICAL:
            with contextlib.suppress(Unsolved):
                end = VaporCurve.of(search_for_component(eos, int(inputs.composition(index).argmax()), None)).end()
                if end < inputs.T[index]:
                    ends = f"the saturation curve of {eos.name} ends at {inputs.system.show(end, 'K')}"
                    return NoSolutionError, f"the fluid is supercritical: {ends}"
            return NoSolutionError, f"the fluid is supercritical: this isotherm of {eos.name} has no loop"
        case Status.CRITICAL:
            return NoSolutionError, "within rounding, the fluid is critical or supercritical: the two phases are one"
        case Status.NO_TRANSITION:
            return NoSolutionError, f"{eos.name} has no liquid that can coexist with its vapour"
        case Status.UNDERFLOW:
            return InputError, "the vapour pressure is too small for a floating-point number; is T in the right unit?"
        case Status.NOT_CONVERGED:
            return ConvergenceError, f"the saturation was not found; is the isotherm of {eos.name} smooth?"
    return why_undefined(eos, inputs, index, np.nan)


def _why_none_at_p(eos: CompiledEos, inputs: Inputs, index: int, status: float, T_range: Interval | None) -> Reason:
    system, search = inputs.system, search_for_component(eos, int(inputs.composition(index).argmax()), T_range)
    match status:
        case Status.NO_TRANSITION:
            return NoSolutionError, f"{eos.name} has no coexisting vapour and liquid {range_text(search, system)}"
        case Status.NO_ROOT:
            return NoSolutionError, f"{eos.name} does not boil at so low a pressure {range_text(search, system)}"
        case Status.SUPERCRITICAL:
            end = VaporCurve.of(search).highest_point()
            is_cut_off = end.T[0] > search.T_high * (1 - _AT_THE_END)
            reason = "T_range ends first" if is_cut_off else "the fluid is supercritical"
            place = f"T = {system.show(end.T[0], 'K')}, p = {system.show(end.p[0], 'Pa')}"
            return NoSolutionError, f"{reason}: the saturation curve of {eos.name} ends at {place}"
    return ConvergenceError, f"the boiling point was not found; is the formula of {eos.name} smooth?"
