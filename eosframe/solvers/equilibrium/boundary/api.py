"""Bubble and dew points, envelopes and binary diagrams, as users ask for them."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from eosframe.engine.runtime.builtin import Builtin, Slots, Template, declines
from eosframe.errors import AmbiguityWarning, ConvergenceError, EosframeWarning, InputError, NoSolutionError, warn
from eosframe.model.arguments import compiled_eos, require_eos
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.phase.compiled import CompiledEos
from eosframe.solvers.api import SearchInUnits, range_text, read_p_range, read_T_range
from eosframe.solvers.equilibrium.api import (
    Saturation,
    has_builtins,
    one_saturation,
    phases_as_states,
    read_T_or_p,
    saturation_along,
    two_phases,
)
from eosframe.solvers.equilibrium.boundary import direct
from eosframe.solvers.equilibrium.boundary.binary import EQUIMOLAR, find_diagram
from eosframe.solvers.equilibrium.boundary.bubble_dew import BoundaryPoints, Branch, BubbleOrDew, Miss, Seen
from eosframe.solvers.equilibrium.boundary.envelope import find_envelope
from eosframe.solvers.equilibrium.flash.api.result import Flash, make_flash
from eosframe.solvers.equilibrium.phase_set import PhaseSet, PointOfPhases
from eosframe.solvers.equilibrium.saturation.api import why_not_saturated
from eosframe.solvers.equilibrium.watch import new_watch
from eosframe.solvers.search import DENSE_RANGE
from eosframe.state.inputs import SUM_TOLERANCE, Errors, Inputs, Reason
from eosframe.state.one_state import is_single
from eosframe.state.state import State
from eosframe.status import Status, Unsolved
from eosframe.units.system import UnitSystem, Value


@dataclasses.dataclass(frozen=True, eq=False)
class PhaseEnvelope(Saturation):
    """Dew and bubble points, in order along the envelope from the dew point of lowest pressure.

    Attributes
    ----------
    is_dew
        For each point, whether the feed is the `vapor`.
    critical_points
        Where the envelope passes from dew to bubble points. They lie between its points.
    three_phase_points
        Where a third phase appears, and the envelope has a corner: each as three states, the feed's first.
    cricondenbar
        The feed's state at the highest pressure at which it has a vapour and a liquid. It is None if the pressure is
        still rising where the envelope ends. Two liquids may exist above it. With a `T_range` or `p_range` it is
        also None if the envelope goes higher outside them, or cannot be followed there.
    cricondentherm
        The same for the temperature.
    inner_boundaries
        With `max_phases=3`, the curves inside the envelope at which a third phase appears. Each is an array of flashes
        with three phases, of which the new one has the fraction zero.
    """

    is_dew: NDArray[np.bool_]
    critical_points: tuple[State, ...]
    three_phase_points: tuple[State, ...]
    cricondenbar: State | None
    cricondentherm: State | None
    inner_boundaries: tuple[Flash, ...] = ()


@dataclasses.dataclass(frozen=True, eq=False)
class BinaryDiagram:
    """All stable pairs of phases of a binary mixture at one T or one p.

    Attributes
    ----------
    branches
        The curves. Each ends at a pure component, beside a critical point, at a line of three phases or at the end of
        the range. There is none if the mixture is one phase everywhere.
    critical_points
        The states at which a branch closes.
    three_phase_points
        Each as three states, by rising mole fraction of the first component.
    azeotropes
        The points at which both phases have one composition.
    """

    branches: tuple[Saturation, ...]
    critical_points: tuple[State, ...]
    three_phase_points: tuple[State, ...]
    azeotropes: tuple[Saturation, ...]


def bubble_point(
    eos: EquationOfState,
    x: Value = None,
    *,
    T: Value = None,
    p: Value = None,
    branch: Branch = None,
    T_range: Value = None,
    p_range: Value = None,
    errors: Errors = "raise",
) -> Saturation:
    """The liquid of composition x at T or at p, with the first bubble of vapour. Inputs broadcast.

    Parameters
    ----------
    eos
        An equation of state.
    x
        The liquid's mole fractions, on the last axis.
    T, p, branch, T_range, p_range, errors
        As in `dew_point`.

    Returns
    -------
    Saturation
        The feed as its `liquid`, and the bubble as its `vapor`.

    Raises
    ------
    NoSolutionError, ConvergenceError, InputError
        As in `dew_point`.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("peng-robinson", ["methane", "propane"])
    >>> print(f"{ef.bubble_point(gas, [0.2, 0.8], T='250 K').p.to('bar'):.0f~P}")
    24 bar
    """
    return _boundary_points(eos, False, x, T, p, branch, T_range, p_range, errors)


def dew_point(
    eos: EquationOfState,
    y: Value = None,
    *,
    T: Value = None,
    p: Value = None,
    branch: Branch = None,
    T_range: Value = None,
    p_range: Value = None,
    errors: Errors = "raise",
) -> Saturation:
    """The vapour of composition y at T or at p, with the first drop of liquid. Inputs broadcast.

    Parameters
    ----------
    eos
        An equation of state.
    y
        The vapour's mole fractions, on the last axis.
    T, p
        Exactly one of them: temperatures, or absolute pressures.
    branch
        "normal" is where compressing or cooling condenses, and "retrograde" where expanding or heating does.
        "lower" and "upper" name the same two by the side of the two-phase region that they bound, in whichever of
        T and p is not given. By default it is the normal one, unless there is only the other.
    T_range
        The lowest and highest temperature of the search, if p is given.
    p_range
        The lowest and highest pressure of the search, if T is given.
    errors
        "nan" gives NaN for an element that fails, instead of raising.

    Returns
    -------
    Saturation
        The feed as its `vapor`, and the drop as its `liquid`.

    Raises
    ------
    NoSolutionError
        If there is no such point. The message names the boundaries that there are.
    ConvergenceError
        If a boundary was seen, but its equations could not be solved.
    InputError
        If an input is impossible.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("peng-robinson", ["methane", "propane"])
    >>> print(f"{ef.dew_point(gas, [0.8, 0.2], p='20 bar').T:.0f~P}")
    261 K
    """
    return _boundary_points(eos, True, y, T, p, branch, T_range, p_range, errors)


def phase_envelope(
    eos: EquationOfState, z: Value = None, *, T_range: Value = None, p_range: Value = None, max_phases: int = 2
) -> PhaseEnvelope:
    """The dew and bubble curves of the feed z, through its critical point. The feed is stable at every point.

    The envelope is followed from the dew point at the lowest pressure, until it leaves the ranges or, if none is
    given, the model's own. A region of two liquids that does not touch it is not included.

    Parameters
    ----------
    eos
        An equation of state.
    z
        The feed's mole fractions.
    T_range
        The lowest and highest temperature.
    p_range
        The lowest and highest pressure. By default the lowest is well under 1 bar.
    max_phases
        With 3 it also finds the `inner_boundaries`, at which a third phase appears inside the envelope.

    Returns
    -------
    PhaseEnvelope
        The points in order, with the critical points, the cricondenbar and the cricondentherm.

    Raises
    ------
    NoSolutionError
        If the gas has no dew point in the ranges.
    ConvergenceError
        If the curve could not be followed. The message says how far it got.

    Examples
    --------
    >>> import eosframe as ef
    >>> envelope = ef.phase_envelope(ef.eos("peng-robinson", ["methane", "propane"]), [0.8, 0.2])
    >>> print(f"{envelope.cricondentherm.T:.0f~P}")
    283 K
    """
    search = SearchInUnits.read(require_eos(eos), z, T_range, DENSE_RANGE, p_range)
    inside, system = search.eos, search.system
    if not isinstance(max_phases, int | np.integer) or max_phases not in (2, 3):
        raise InputError(f"the max_phases of an envelope must be 2 or 3, not {max_phases!r}")
    with _errors_of_curves(system, search.range_text):
        ends = read_p_range(system, p_range)
        found = find_envelope(search, ends, has_T_range=T_range is not None, goes_inside=max_phases == 3)

    for loss in found.inside.losses[:1]:
        warn(
            f"the boundary of a third phase could not be followed beyond T = {system.show(loss.T, 'K')}, "
            f"p = {system.show(loss.p, 'Pa')}, so the inner boundaries are not complete. Does a phase of the model "
            "end there, far below its freezing point? T_range= can leave that out",
            EosframeWarning,
        )

    def feed_of(point: PhaseSet) -> State:
        return phases_as_states(inside, system, point)[0]

    return PhaseEnvelope(
        *two_phases(inside, Inputs(system, found.points.T.shape, {}, search.x), found.points),
        is_dew=found.is_dew,
        critical_points=tuple(map(feed_of, found.critical_points)),
        three_phase_points=tuple(phases_as_states(inside, system, point) for point in found.three_phase_points),
        cricondenbar=None if found.cricondenbar is None else feed_of(found.cricondenbar),
        cricondentherm=None if found.cricondentherm is None else feed_of(found.cricondentherm),
        inner_boundaries=tuple(
            make_flash(inside, Inputs(system, curve.T.shape, {}, search.x), curve, 3) for curve in found.inside.curves
        ),
    )


def binary_diagram(
    eos: EquationOfState, *, T: Value = None, p: Value = None, T_range: Value = None, p_range: Value = None
) -> BinaryDiagram:
    """The p-x-y diagram at T, or the T-x-y diagram at p: vapour-liquid and liquid-liquid.

    Parameters
    ----------
    eos
        An equation of state of two components.
    T, p
        Exactly one of them: one temperature, or one absolute pressure.
    T_range, p_range
        The lowest and highest value of the one that varies.

    Returns
    -------
    BinaryDiagram
        Its branches, critical points, three-phase points and azeotropes.

    Raises
    ------
    ConvergenceError
        If a branch could not be followed. The message says how far it got.
    InputError
        If the model does not have two components, or T or p is not one possible value.

    Examples
    --------
    >>> import eosframe as ef
    >>> diagram = ef.binary_diagram(ef.eos("peng-robinson", ["methane", "propane"]), T="280 K")
    >>> len(diagram.branches), len(diagram.critical_points), len(diagram.azeotropes)
    (1, 1, 0)
    """
    inside = compiled_eos(eos)
    if inside.components != 2:
        raise InputError(f"a binary diagram needs two components, but this model has {inside.components}")
    inputs = read_T_or_p(eos, "a binary diagram", T, p, EQUIMOLAR, "raise")
    if inputs.shape:
        raise InputError("a binary diagram is for one temperature or one pressure; loop over the others")
    system, ((value,),) = inputs.system, inputs.given.values()
    with _errors_of_curves(system, ""):
        found = find_diagram(inside, p is None, value, read_T_range(system, T_range), read_p_range(system, p_range))
    azeotropes = tuple(saturation_along(inside, system, point, is_single=True) for point in found.azeotropes)
    return BinaryDiagram(
        branches=tuple(saturation_along(inside, system, branch) for branch in found.branches),
        critical_points=tuple(phases_as_states(inside, system, point)[0] for point in found.critical_points),
        three_phase_points=tuple(phases_as_states(inside, system, point) for point in found.three_phase_points),
        azeotropes=azeotropes,
    )


def _boundary_points(
    eos: EquationOfState,
    is_dew: bool,
    z: Value,
    T: Value,
    p: Value,
    branch: Branch,
    T_range: Value,
    p_range: Value,
    errors: Errors,
) -> Saturation:
    inside, kind = compiled_eos(eos), "dew point" if is_dew else "bubble point"
    if not isinstance(branch, str | None) or branch not in (None, "normal", "retrograde", "lower", "upper"):
        raise InputError(f"branch must be 'normal', 'retrograde', 'lower' or 'upper', not {branch!r}")
    is_usual = not is_dew and branch in (None, "normal") and T_range is None and p_range is None
    if is_usual and (T is None) != (p is None) and is_single(T if p is None else p):
        find = inside.once(("one bubble point", p is None), _one_bubble_point, p is None)
        if one := one_saturation(inside, system_of(eos), find, T, p, z, errors):
            return one
    inputs = read_T_or_p(eos, f"a {kind}", T, p, z, errors)
    (name,) = inputs.given
    if name == "T":
        problem = BubbleOrDew(inside, is_dew, True, branch, p_range=read_p_range(inputs.system, p_range))
    else:
        problem = BubbleOrDew(inside, is_dew, False, branch, T_range=read_T_range(inputs.system, T_range))
    found = problem.solve(inputs.usable(name), inputs.x)
    is_solved = found.phases.status == Status.SOLVED.value
    inputs.require(is_solved, lambda index: _why_no_point(problem, kind, inputs, found, index))
    if (between_liquids := np.flatnonzero(found.is_between_liquids)).size:
        place = inputs.describe(int(between_liquids[0])) + " and others" * (between_liquids.size > 1)
        warn(f"at {place}, this {kind} is a boundary between two liquids", AmbiguityWarning)
    return Saturation(*two_phases(inside, inputs, dataclasses.replace(found.phases, **inputs.given)))


def _one_bubble_point(eos: CompiledEos, is_isothermal: bool) -> Builtin:
    if eos.components == 1 or not has_builtins(eos):
        return declines
    job = direct.new_direct(eos, False, is_isothermal, None, new_watch(eos))
    slots = Slots(1, eos.components, PointOfPhases.size(2, eos.components))
    call = direct.solve_all.bound(job, 0, 1, slots.inputs, slots.x, 0, 0, slots.outputs, slots.check)
    return Template(slots, [call], SUM_TOLERANCE, slots.everything).bind((eos.formula, eos.composition))


# Errors


def _why_no_point(problem: BubbleOrDew, kind: str, inputs: Inputs, found: BoundaryPoints, index: int) -> Reason:
    system, z = inputs.system, inputs.composition(index)
    status, miss = found.phases.status[index], found.misses.get(index)
    unit = "Pa" if problem.is_isothermal else "K"
    if status == Status.WRONG_PHASE:
        return NoSolutionError, f"a pure fluid has only the normal {kind}; leave out branch="
    if miss is None:
        return why_not_saturated(problem.eos, inputs, index, status, problem.T_range)
    if status != Status.NO_ROOT:
        return _why_not_polished(status, system.show(miss.at, unit))
    if np.count_nonzero(z) == 1:
        return NoSolutionError, f"the {kind}, at {system.show(miss.at, unit)}, is not in p_range"
    if not problem.is_isothermal:
        where = range_text(problem.search(z), system)
    elif problem.p_range is None:
        where = f"up to p = {system.show(problem.search(z).pressures(None)[1], unit)}"
    else:
        where = "in p_range"
    which = f"{problem.branch} {kind}" if problem.branch else kind
    return NoSolutionError, f"there is no {which} {where}: {_other_boundaries(miss, system, unit)}"


def _why_not_polished(status: float, place: str) -> Reason:
    if status == Status.CRITICAL:
        return NoSolutionError, f"the phase boundary at {place} is the critical point, where the two phases are one"
    return ConvergenceError, f"the phase boundary near {place} did not converge; is the formula smooth there?"


def _other_boundaries(miss: Miss, system: UnitSystem, unit: str) -> str:
    if not miss.seen:
        return "the mixture crosses no phase boundary there; ef.phase_envelope shows where it does"

    def described(seen: Seen) -> str:
        boundary, value = seen.boundary, math.exp(seen.boundary.at)
        side, kind = "an upper" if boundary.is_upper else "a lower", "dew" if boundary.is_dew else "bubble"
        place = system.show(float(f"{value:.4g}") if system.is_physical else value, unit)
        remark = "" if seen.is_eligible else " (between two liquids; a range around it gets it)"
        return f"{side} {kind} point near {place}{remark}"

    stays_split = ", and beyond that it stays split" if len(miss.seen) % 2 else ""
    return f"the mixture has only {' and '.join(map(described, miss.seen))}{stays_split}"


@contextlib.contextmanager
def _errors_of_curves(system: UnitSystem, T_range: str) -> Iterator[None]:
    try:
        yield
    except Unsolved as failure:
        T, p = system.show(failure.T, "K"), system.show(failure.p, "Pa")
        if failure.status == Status.NO_ROOT:
            raise NoSolutionError(f"the gas has no dew point from p = {p} up, {T_range}; widen the ranges") from None
        if failure.status == Status.CURVE_LOST:
            raise ConvergenceError(
                f"the phase boundary could not be followed beyond T = {T}, p = {p}; "
                "T_range= or p_range= can end it earlier"
            ) from None
        kind, reason = _why_not_polished(failure.status, p if math.isnan(failure.T) else T)
        raise kind(reason) from None
