"""Compiled steps along one isotherm, at fixed composition.

Pressures here are P = p/RT = rho (1 + rho da_res/drho), which has the unit of a density.

The isotherm is sampled on a grid from zero to max_density. An interval that may hide a turning point is halved until
it cannot, which resolves a loop however close the critical point is.

The samples lie in numbered slots, which form a stack. Slot 0 has the highest density and slot ZERO_SLOT has zero
density, so a walk toward higher density counts down, and a midpoint goes into a slot that the walk has passed. Of
two neighbours, `left` is the thinner and `right` the denser.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.engine.llvm.layouts import ISOTHERM_ROW
from eosframe.engine.runtime.native import Pointer, advance, call, helper
from eosframe.phase.formula import Formula

GRID = 32  # samples, from zero to just below max_density
ZERO_SLOT = GRID - 1
HALVING_SLOTS = ISOTHERM_ROW - 2  # an interval is halved only while a slot stays free for `refine`
MOST_MIDPOINTS = 20_000  # on one isotherm; a formula that needs more is not smooth

ROUNDING = 4e-16  # relative: about two units in the last place
NOISE = 1e-10  # in Z or g/RT: what a fitted formula's terms may lose as they cancel
STRONGEST_BEND = -0.5  # below this, Halley's correction would more than double Newton's step

_HIGHEST_PACKING = 1 - 2.0**-40  # max_density itself is often a pole
_NEARLY_FLAT = 1e-3  # in dP/drho, which is 1 for the ideal gas
_NARROWEST = 1e-13  # relative width of an interval; within less, rounding decides the shape
_ITERATIONS = 200  # enough even if every step is a bisection
_STEP_TOLERANCE = 1e-8  # relative; Halley's method leaves an error of about its cube
_BEND_TOLERANCE = 1e-4  # beside a pole the step is tiny too, but the bend is not

# Where each of the kernel's rows of output starts.
_PRESSURE, _SLOPE, _CURVATURE, _HELMHOLTZ, _OUTPUT_SIZE = (row * ISOTHERM_ROW for row in range(5))


class Isotherm(NamedTuple):
    """A model's kernels (see `layouts.isotherm`), and the memory for one isotherm at a time."""

    prepare_kernel: int
    evaluate_kernel: int
    data: Pointer
    workspace: Pointer  # all that depends on T and x alone
    densities: Pointer  # by slot
    outputs: Pointer  # on the axes (quantity, slot)
    has_false_phases: bool  # whether the branches between the vapour and the densest one are artefacts of a fit
    gas_constant: Pointer  # one number; the call for one state passes nothing but integers


class Point(NamedTuple):
    rho: float
    P: float
    slope: float  # dP/drho
    curvature: float  # d2P/drho2
    helmholtz: float  # a_res/RT


class Refined(NamedTuple):
    rho: float  # NaN if there is no root
    beside: Point  # the last point that was evaluated


def new_isotherm(formula: Formula) -> Isotherm:
    """Each thread needs its own."""
    kernel = formula.isotherm
    return Isotherm(
        prepare_kernel=kernel.prepare,
        evaluate_kernel=kernel.evaluate,
        data=kernel.data,
        workspace=np.empty(kernel.workspace_size),
        densities=np.zeros(ISOTHERM_ROW),
        outputs=np.zeros(_OUTPUT_SIZE),
        has_false_phases=bool(formula.has_false_phases),
        gas_constant=np.array([formula.gas_constant]),
    )


@helper
def prepare(isotherm: Isotherm, T: float, x: Pointer) -> None:
    """Choose the isotherm that all other steps work on."""
    call(isotherm.prepare_kernel, T, x, isotherm.data, isotherm.workspace)


@helper
def RT(isotherm: Isotherm, T: float) -> float:
    return isotherm.gas_constant[0] * T


@helper
def max_density(isotherm: Isotherm) -> float:
    return isotherm.workspace[0]  # where the kernel leaves it


@helper
def evaluate(isotherm: Isotherm, first_slot: int, count: int) -> None:
    """Compute the points of so many slots, whose densities have been set."""
    densities = advance(isotherm.densities, first_slot)
    outputs = advance(isotherm.outputs, first_slot)
    call(isotherm.evaluate_kernel, count, densities, isotherm.data, isotherm.workspace, outputs)


@helper
def point_in(isotherm: Isotherm, slot: int) -> Point:
    out = advance(isotherm.outputs, slot)
    return Point(isotherm.densities[slot], out[_PRESSURE], out[_SLOPE], out[_CURVATURE], out[_HELMHOLTZ])


@helper
def probe(isotherm: Isotherm, slot: int, rho: float) -> Point:
    """The point at a density. It overwrites the slot."""
    isotherm.densities[slot] = rho
    evaluate(isotherm, slot, 1)
    return point_in(isotherm, slot)


@helper
def sample_grid(isotherm: Isotherm) -> None:
    spacing = max_density(isotherm) * (_HIGHEST_PACKING / (GRID - 1))
    for slot in range(GRID):
        isotherm.densities[slot] = spacing * (ZERO_SLOT - slot)
    evaluate(isotherm, 0, GRID)

    # The ideal gas is known, even for a formula that is 0/0 there.
    ideal_gas = advance(isotherm.outputs, ZERO_SLOT)
    ideal_gas[_PRESSURE] = 0.0
    ideal_gas[_SLOPE] = 1.0
    ideal_gas[_HELMHOLTZ] = 0.0
    if not math.isfinite(ideal_gas[_CURVATURE]):
        ideal_gas[_CURVATURE] = 0.0


@helper
def is_defined(point: Point) -> bool:
    return math.isfinite(point.P + point.slope + point.curvature + point.helmholtz)


@helper
def gibbs_energy(point: Point, P: float) -> float:
    """g/RT at the pressure P, up to a function of T and x.

    In this form it is stationary at the root, so a point beside the root serves.
    """
    return point.helmholtz + math.log(point.rho) + P / point.rho


@helper
def _may_turn(left: Point, right: Point) -> bool:
    """Whether the slope may change sign between two points. & and | need no jumps, so a loop over this vectorises."""
    changes_sign = (left.slope > 0) != (right.slope > 0)
    sign = 1.0 if left.slope > 0 else -1.0
    width = right.rho - left.rho

    # The mean slope is under half of that at either end.
    twice_the_rise = 2 * sign * (right.P - left.P)
    is_flatter_inside = (twice_the_rise < width * abs(left.slope)) & (twice_the_rise < width * abs(right.slope))

    # The slope heads for zero from both ends, and from one it would arrive within two widths.
    dips = (sign * left.curvature < 0) & (sign * right.curvature > 0)
    is_deep_from_left = abs(left.slope) < 2 * width * abs(left.curvature)
    is_deep_from_right = abs(right.slope) < 2 * width * abs(right.curvature)

    # Beside a critical point the slope may ripple, as in carbon dioxide's, so the curvatures' signs prove nothing.
    flattest = min(abs(left.slope), abs(right.slope))
    may_ripple = (flattest < _NEARLY_FLAT) & (2 * flattest < width * max(abs(left.curvature), abs(right.curvature)))

    return changes_sign | is_flatter_inside | (dips & (is_deep_from_left | is_deep_from_right)) | may_ripple


@helper
def turns_once(left: Point, right: Point) -> bool:
    """Whether the isotherm turns exactly once between two points. For three turns, the curvature must change sign."""
    return (left.slope > 0) != (right.slope > 0) and left.curvature * right.curvature > 0


@helper
def needs_midpoint(left: Point, right: Point, P: float, find_loops: bool) -> bool:
    """Whether an interval may hide a turn that matters: one near the pressure P, or with `find_loops` any loop."""
    width = right.rho - left.rho
    if width < _NARROWEST * right.rho:
        return False
    if not (is_defined(left) and is_defined(right)):
        return is_defined(left) or is_defined(right)  # close in on the edge of the formula's domain
    if not _may_turn(left, right):
        return False

    steepest = max(abs(left.slope), abs(right.slope)) + width * max(abs(left.curvature), abs(right.curvature))
    reach = width * steepest  # how far the pressure may stray from its values at the ends
    if reach < ROUNDING * (right.rho + abs(right.P)):
        return False
    if find_loops and left.slope > 0 and right.slope > 0:
        return True
    return min(left.P, right.P) - reach <= P <= max(left.P, right.P) + reach


@helper
def find_events(isotherm: Isotherm, P: float) -> int:
    """A bit for each slot of the grid, set if on the way to that slot the isotherm may turn, end or rise through P."""
    events = 0
    for slot in range(GRID):  # one more than there are intervals, to fill the last vector
        left = point_in(isotherm, slot + 1)
        right = point_in(isotherm, slot)
        crosses = (left.P < P) & (P <= right.P)
        ends = not (is_defined(left) & is_defined(right))
        events |= int(crosses | _may_turn(left, right) | ends) << slot
    return events & ((1 << ZERO_SLOT) - 1)


@helper
def next_event(events: int, slot: int) -> int:
    """The first slot with an event, from this one toward higher density; or a negative number."""
    while slot >= 0 and not (events >> slot) & 1:
        slot -= 1
    return slot


@helper
def refine(isotherm: Isotherm, free_slot: int, point: Point, low: float, high: float, P: float) -> Refined:
    """The density between `low` and `high` at which the isotherm rises through P, starting from `point`.

    Halley's step is Newton's over 1 + bend, where bend = Newton's step * curvature / (2 slope). One that would
    leave the bracket, or is no shorter than the last, gives way to bisection.
    """
    last_step = math.inf
    for _ in range(_ITERATIONS):
        shortfall = P - point.P
        newton_step = shortfall / point.slope
        bend = 0.5 * newton_step * point.curvature / point.slope
        step = newton_step / (1 + bend) if bend > STRONGEST_BEND else newton_step
        if point.slope > 0 and abs(step) <= _STEP_TOLERANCE * point.rho and abs(bend) < _BEND_TOLERANCE:
            return Refined(point.rho + step, point)

        # At a critical point rounding decides the step, but the pressure is met.
        if abs(shortfall) <= ROUNDING * abs(P) or high - low <= ROUNDING * high:
            if abs(shortfall) <= NOISE * (point.rho + abs(P)):
                return Refined(point.rho, point)
            break  # the isotherm jumps across P

        if not (low < point.rho + step < high and abs(step) < last_step):
            step = 0.5 * (low + high) - point.rho
        last_step = abs(step)
        point = probe(isotherm, free_slot, point.rho + step)
        if point.P < P:
            low = point.rho
        else:
            high = point.rho
    return Refined(math.nan, point)
