"""The compiled steps of a `Continuation`: the tangent, the return to the curve, and runs of uneventful steps."""

import math
from typing import NamedTuple

from eosframe.engine.runtime.native import Pointer, Record, advance, call, copy, helper, routine, scratch
from eosframe.numerics.linear import solve_in_place
from eosframe.phase.mixture import Phase
from eosframe.phase.stability import TOLERANCE, StabilityTest
from eosframe.solvers.equilibrium import system as eq
from eosframe.solvers.equilibrium.system import LN_RHO, LN_T, Constraints, Point, System
from eosframe.solvers.equilibrium.watch import Watch, is_in_range

#: With less of one component in both phases, a binary's curve has reached the other.
PURE = 1e-4
DENSEST = 0.97  # of max_density
DIFFERENCE = 1e-6  # for the rates of packings and mole fractions
FIRST_SHARE = 0.5  # of the longest step

# The longest step
_LONGEST_IN_LN_T = 0.02
_LONGEST_IN_LN_P = 0.12
_LONGEST_IN_FRACTIONS = 0.02  # in mole fractions and in packings
_LONGEST_IN_ANY = 2.0  # in any one unknown

_GROWTH = 1.5  # of the step, after one that succeeds
_SMALLEST_SHARE = 1e-7  # of the longest step; a curve that needs a shorter one is lost
_LARGEST_CORRECTION = 0.4  # of a step; a point farther off may be on another curve
_NOISE = 1e-7  # in the unknowns
_CRITICAL_GAP = 0.02  # the amplitude at which a critical point is stepped over
_CLOSING = 0.3  # the part of the amplitude that a step loses on its way to one

# The layout of a `Point`
_NUMBER_COUNT = Point.number_count
_VECTOR_COUNT = Point.vector_count


class Course(NamedTuple):
    """A system, and the specification that holds all along its curve."""

    system: System
    solve: int  # a handle
    fixed: Constraints  # with room for a second plane


class Limits(NamedTuple):
    """A run ends before it passes any of these."""

    T_low: float
    T_high: float
    p_low: float
    p_high: float
    watch: Watch
    stops_at_pure: bool
    most_points: int


class Run(Record):
    """The state of a run of steps. Its n is the number of unknowns.

    A run ends near a critical point, or lost, or at a point that is pending.
    """

    count: int  # of the points so far, of which the last is where it goes on
    share: float  # of the longest step
    may_approach: bool  # whether the last point is known to have no critical point just ahead
    is_near_critical: bool
    is_lost: bool
    is_pending: bool  # the point after the last is solved, but may end the curve
    heading: Pointer


@routine
def find_tangent(course: Course, point: Point, heading: Pointer) -> None:
    eq.set_phases(course.system, point)
    eq.set_packing(course.system, point)
    _set_tangent(course, point, heading)


@routine
def take_step(course: Course, step: Pointer, normal: Pointer, point: Point) -> None:
    _step(course, step, normal, point)


@helper
def _set_tangent(course: Course, point: Point, heading: Pointer) -> None:
    """The heading becomes the tangent on its side, scaled to the longest step."""
    system, size = course.system, course.system.size
    eq.linearise(system, point)
    eq.constrain(system, point, course.fixed, size - 1)
    for unknown in range(size):
        eq.row_of(system, size - 1)[unknown] = heading[unknown]
        eq.row_of(system, unknown)[size] = 0.0 if unknown < size - 1 else -1.0
    solve_in_place(size, system.rows, heading)
    largest = rise = 0.0
    for unknown in range(size):
        largest = max(largest, abs(heading[unknown]))

    nearby = Point(point.n)
    copy(point, nearby)
    for unknown in range(size):
        heading[unknown] /= largest
        nearby.unknowns[unknown] += DIFFERENCE * heading[unknown]
        rise += point.p_slopes[unknown] * heading[unknown]
    eq.set_phases(system, nearby)
    eq.set_packing(system, nearby)
    in_fractions = 0.0
    for k in range(system.phases):
        in_fractions = max(in_fractions, abs(nearby.packing[k] - point.packing[k]))
    for entry in range(system.phases * system.mixture.n):
        in_fractions = max(in_fractions, abs(nearby.x[entry] - point.x[entry]))
    steps = max(
        abs(heading[size + LN_T]) / _LONGEST_IN_LN_T,
        abs(rise) / point.p / _LONGEST_IN_LN_P,
        in_fractions / DIFFERENCE / _LONGEST_IN_FRACTIONS,
        1 / _LONGEST_IN_ANY,
    )
    for unknown in range(size):
        heading[unknown] /= steps


@helper
def _step(course: Course, step: Pointer, normal: Pointer, point: Point) -> None:
    """Move the point by the step, and back to the curve on a plane with this normal, unless that is too far off."""
    size, guess = course.system.size, scratch(course.system.size)
    plane = advance(course.fixed.planes, 0 if course.fixed.p > 0 else size + 1)
    squares = longest = correction = 0.0
    for unknown in range(size):
        squares += normal[unknown] * normal[unknown]
    plane[size] = 0.0
    for unknown in range(size):
        guess[unknown] = point.unknowns[unknown] = point.unknowns[unknown] + step[unknown]
        plane[unknown] = normal[unknown] / math.sqrt(squares)
        plane[size] += plane[unknown] * guess[unknown]
        longest = max(longest, abs(step[unknown]))
    call(course.solve, course.system, course.fixed, point)
    for unknown in range(size):
        correction = max(correction, abs(point.unknowns[unknown] - guess[unknown]))
    point.is_solved &= correction < _LARGEST_CORRECTION * longest + _NOISE


@routine
def run_on(course: Course, test: StabilityTest, limits: Limits, room: int, points: Pointer, run: Run) -> None:
    """Step along the curve until something may end it. The `points` lie one after another, each with this `room`."""
    size, step = course.system.size, scratch(course.system.size)
    run.is_near_critical = run.is_lost = run.is_pending = False
    while not run.is_pending:
        point = Point(room, advance(points, (run.count - 1) * (_NUMBER_COUNT + _VECTOR_COUNT * room)))
        following = Point(room, advance(points, run.count * (_NUMBER_COUNT + _VECTOR_COUNT * room)))
        _set_tangent(course, point, run.heading)
        closing = 0.0  # the part of the amplitude that a step loses
        for unknown in range(size):
            closing -= point.amplitude_gradient[unknown] * run.heading[unknown] / point.amplitude
        if closing > _CLOSING and point.amplitude < 1.5 * _CRITICAL_GAP and not run.may_approach:
            run.is_near_critical = True
            return
        length = run.share
        if closing > 0:  # stop short of where the phases would be one
            length = min(length, max(1 - _CRITICAL_GAP / point.amplitude, _CLOSING) / closing)

        for unknown in range(size):
            step[unknown] = length * run.heading[unknown]
        copy(point, following)
        _step(course, step, step, following)
        if not following.is_solved:
            run.share = length / 2
            run.is_lost = not run.share >= _SMALLEST_SHARE
            if run.is_lost:
                return
            continue
        run.share = min(1.0, _GROWTH * run.share)
        run.may_approach = False
        is_full = run.count + 1 >= limits.most_points
        run.is_pending = is_full or not _is_uneventful(course.system, test, limits, point, following)
        run.count += not run.is_pending


@helper
def _is_uneventful(system: System, test: StabilityTest, limits: Limits, point: Point, following: Point) -> bool:
    """Whether `Continuation` would surely add the following point and go on."""
    n = system.mixture.n
    if not (limits.T_low <= following.T <= limits.T_high and limits.p_low <= following.p <= limits.p_high):
        return False
    for unknown in range((system.phases - 1) * n, system.size + LN_RHO):
        if not 0 <= following.unknowns[unknown] <= 1:
            return False
    for k in range(system.phases):
        is_valid = is_in_range(limits.watch, following.T, following.rho[k], advance(following.x, k * n))
        if not (is_valid and following.packing[k] <= DENSEST):
            return False
    for i in range(n if limits.stops_at_pure else 0):
        most = max(following.x[i], following.x[n + i])
        if most < PURE and most < max(point.x[i], point.x[n + i]):
            return False
    return eq.lowest_distance(system, test, following, Phase(n)) >= -TOLERANCE
