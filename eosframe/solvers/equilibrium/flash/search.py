"""The flash with any two conditions, for any number of phases.

The `pursuit` from one phase goes first, and settles nearly every state. Behind it stands a slower search. Along the
`line` on which one condition holds, the other property rises with T or p, so a bracket always closes. The pursuit is
tried again from each point. Where the bracket closes on a jump, as when a pure fluid boils, it starts from the phases
of both ends together.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.program import rows_of
from eosframe.engine.runtime.native import Pointer, advance, call, copy, helper, routine
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import Side
from eosframe.phase.formula import SECOND_ORDER
from eosframe.phase.ideal_table import IdealTable
from eosframe.phase.mixture import apart, new_mixture
from eosframe.solvers.equilibrium.flash import coexisting as co
from eosframe.solvers.equilibrium.flash import conditions as cond
from eosframe.solvers.equilibrium.flash.coexisting import Coexisting, Found, phase_of
from eosframe.solvers.equilibrium.flash.conditions import MET, Condition, Kind, Model, Problem
from eosframe.solvers.equilibrium.flash.line import Solver, Task, excess_at, go_to, is_along_T, position_of
from eosframe.solvers.equilibrium.flash.multiphase import NO_MULTIPHASE, flash_one, new_multiphase
from eosframe.solvers.equilibrium.flash.newton import settle, system_size
from eosframe.solvers.equilibrium.flash.pure import flash_plainly
from eosframe.solvers.equilibrium.flash.pursuit import adopt_farthest, farthest_of, leads_to_answer, pursue, start_alone
from eosframe.solvers.equilibrium.flash.split import TRIVIAL
from eosframe.solvers.equilibrium.saturation.plain import NOT_PLAIN, PlainFluid, plain_fluid
from eosframe.solvers.equilibrium.saturation.stored import is_worth_storing
from eosframe.status import Status

_FIRST_ROUNDS = 5  # of the first pursuit

# The walk to a bracket. Its strides grow while they are short, and shrink where the model ends.
_FIRST_TRIES = (0.0, 5.0, -5.0, 10.0, -10.0, 20.0)  # in first strides, for a model that is not defined at the start
_T_STRIDES = (0.15, 0.4)  # the first and the longest, in ln T
_P_STRIDES = (1.0, 20.0)  # the same in ln p
_SHORTEST_STRIDE = 1e-7
_GROWTH = 1.5  # after a stride that succeeds
_SHRINKAGE = 0.3  # after one that fails

# Its closing
_MOST_POINTS = 150
_MOST_FAILURES = 10  # of the flash at T and p, which may not resolve a narrow region beside a critical point
_CLOSED = 1e-14  # in the logarithm
_NEAR = 0.06  # the phases of ends that are this close may coexist

# Where a phase only changes its name
_SAME_PHASES = 1e-4  # the two ends of a bracket have the same phases if none is farther `apart`
_OTHER_PHASE = 1e-2  # their first phases are different ones if they are farther `apart`
_SAME_AMOUNT = 1e-3  # in moles per mole of feed

_RECORD = Coexisting.number_count


class Searches(NamedTuple):
    """The two conditions of each state, with energies and entropies over R; the T and p to start from; their ranges."""

    held: Array
    sought: Array
    T: Array
    p: Array
    T_low: Array
    T_high: Array
    p_low: Array
    p_high: Array


def search(
    eos: CompiledEos, table: IdealTable, task: Task, kinds: tuple[Kind, Kind], given: Searches, z: Array, phases: int
) -> Found:
    """Flash each state. The `kinds` are the held condition's and the sought one's.

    With NO_ROOT, the result's `value` is the nearest that the line has.
    """
    n = eos.components
    given = Searches(*(np.ascontiguousarray(np.broadcast_to(values, given.held.shape), float) for values in given))
    z = np.ascontiguousarray(z, float)

    is_stored = task == Task.ANSWER and kinds[0] == Kind.PRESSURE and is_worth_storing(eos, given.held.size)
    fluid = plain_fluid(eos) if is_stored else NOT_PLAIN

    def solve(part: slice, room: int, memory: Array) -> None:
        solver = new_solver(eos, table, fluid)
        own = Searches(*(values[part] for values in given))
        _solve_all(solver, task, *kinds, len(memory), own, *rows_of(z, part), room, memory)

    return co.collected(given.held.size, n, phases, solve)


def new_solver(eos: CompiledEos, table: IdealTable, fluid: PlainFluid) -> Solver:
    """Each thread needs its own."""
    n = eos.components
    model = Model(new_mixture(eos.composition), eos.formula.partials_kernel(SECOND_ORDER), table)
    # A pure fluid needs none of the code for mixtures, which is slow to compile.
    multiphase, at_T_and_p = (new_multiphase(n), flash_one.handle) if n > 1 else (NO_MULTIPHASE, 0)
    return Solver(
        model=model,
        multiphase=multiphase,
        memory=np.empty(system_size(n)),
        flash_one=at_T_and_p,
        settle=settle.handle,
        solve_one=_solve_one.handle,
        fluid=fluid,
        flash_plainly=flash_plainly.handle if fluid.steps else 0,
    )


@routine
def _solve_all(
    solver: Solver,
    task: Task,
    held: Kind,
    sought: Kind,
    states: int,
    given: Searches,
    z: Pointer,
    z_stride: int,
    room: int,
    memory: Pointer,
) -> None:
    for k in range(states):
        found = Coexisting(room, advance(memory, k * (_RECORD + room)))
        found.T = given.T[k]
        found.p = given.p[k]
        conditions = Condition(held, given.held[k]), Condition(sought, given.sought[k])
        problem = Problem(*conditions, given.T_low[k], given.T_high[k], given.p_low[k], given.p_high[k])
        call(solver.solve_one, solver, task, problem, advance(z, k * z_stride), found)


@routine
def _solve_one(solver: Solver, task: Task, problem: Problem, z: Pointer, found: Coexisting) -> None:
    """Do the task for one state, starting from the T and p of `found`."""
    if task == Task.ANSWER and solver.flash_plainly:
        T, p = found.T, found.p
        call(solver.flash_plainly, solver.model, solver.fluid, problem, z, found)
        if found.status == Status.SOLVED.value:
            return
        found.T, found.p = T, p
    if problem.held.kind == Kind.TEMPERATURE:
        found.T = problem.held.value
    elif problem.held.kind == Kind.PRESSURE:
        found.p = problem.held.value

    far = Coexisting(found.n)
    if math.isnan(problem.held.value + problem.sought.value):
        status = Status.UNDEFINED
    elif task == Task.SAMPLE:
        go_to(solver, problem, z, position_of(problem, found), found)
        return
    elif task == Task.BRACKET:
        copy(found, far)
        go_to(solver, problem, z, math.log(problem.T_low if is_along_T(problem) else problem.p_low), found)
        go_to(solver, problem, z, math.log(problem.T_high if is_along_T(problem) else problem.p_high), far)
        status = _close_in(solver, problem, z, found, far)
    else:
        status = _from_the_start(solver, problem, z, found, far)
    found.status = status.value


@helper
def _from_the_start(solver: Solver, problem: Problem, z: Pointer, found: Coexisting, spare: Coexisting) -> Status:
    """Try the pursuit from the start, and then walk to a bracket and close it.

    A gas with a liquid's entropy lies at an absurd pressure, so an isentrope is joined before it is followed.
    """
    copy(found, spare)
    if problem.held.kind == Kind.ENTROPY:
        has_started = go_to(solver, problem, z, position_of(problem, spare), spare)
    else:
        has_started = start_alone(solver, problem, z, spare)
    if has_started and pursue(solver, problem, z, spare, _FIRST_ROUNDS):
        copy(spare, found)
        return Status.SOLVED
    status = _walk(solver, problem, z, found, spare)
    return _close_in(solver, problem, z, found, spare) if status == Status.NOT_CONVERGED else status


@helper
def _walk(solver: Solver, problem: Problem, z: Pointer, near: Coexisting, far: Coexisting) -> Status:
    """Stride along the line from `near` until the excess changes its sign.

    NOT_CONVERGED means that `near` and `far` are then a bracket.
    """
    low = math.log(problem.T_low if is_along_T(problem) else problem.p_low)
    high = math.log(problem.T_high if is_along_T(problem) else problem.p_high)
    stride, longest = _T_STRIDES if is_along_T(problem) else _P_STRIDES
    copy(near, far)
    for strides in _FIRST_TRIES:
        copy(far, near)
        if go_to(solver, problem, z, min(max(position_of(problem, far) + strides * stride, low), high), near):
            break
    else:
        return Status.NO_ROOT

    position = position_of(problem, near)
    direction = -1.0 if excess_at(problem, near) > 0 else 1.0
    while stride > _SHORTEST_STRIDE:
        following = min(max(position + direction * stride, low), high)
        if following == position:
            break
        copy(near, far)
        if not go_to(solver, problem, z, following, far):
            stride *= _SHRINKAGE
            continue
        if direction * excess_at(problem, far) >= 0:
            return Status.NOT_CONVERGED
        copy(far, near)
        position = following
        stride = min(_GROWTH * stride, longest)
    return Status.SOLVED if abs(excess_at(problem, near)) < MET else Status.NO_ROOT


@helper
def _close_in(solver: Solver, problem: Problem, z: Pointer, near: Coexisting, far: Coexisting) -> Status:
    """Narrow the bracket between two points, and leave the answer in `near`.

    NO_ROOT means that a phase only changes its name there.
    """
    if math.isnan(near.value + far.value):
        return Status.NOT_CONVERGED
    point = Coexisting(near.n)
    if abs(excess_at(problem, far)) < abs(excess_at(problem, near)):
        copy(far, point)
        copy(near, far)
        copy(point, near)
    if leads_to_answer(solver, problem, z, near, near) or leads_to_answer(solver, problem, z, far, near):
        return Status.SOLVED

    failures = 0
    for number in range(_MOST_POINTS):
        start = position_of(problem, near)
        width = position_of(problem, far) - start
        if abs(width) < _NEAR and _lies_in_a_jump(solver, problem, z, near, far):
            return Status.SOLVED
        if cond.is_fraction(problem.sought.kind) and _only_changes_name(near, far):
            return Status.NO_ROOT
        if abs(width) < _CLOSED * max(abs(start), 1.0) or failures > _MOST_FAILURES:
            break

        # Interpolation alone may crawl, so every other point halves the bracket.
        share = excess_at(problem, near) / (excess_at(problem, near) - excess_at(problem, far))
        if failures > 0:
            share = 0.5 + 0.49 * math.sin(2.4 * number)  # anywhere else
        elif number % 2 or not 0 < share < 1:
            share = 0.5
        copy(near, point)
        if not go_to(solver, problem, z, start + share * width, point):
            failures += 1
            continue
        failures = 0
        if leads_to_answer(solver, problem, z, point, near):
            return Status.SOLVED
        copy(point, near if (excess_at(problem, point) > 0) == (excess_at(problem, near) > 0) else far)

    if abs(excess_at(problem, far)) < abs(excess_at(problem, near)):
        copy(far, near)
    is_met = abs(excess_at(problem, near)) < MET and (near.count > 1 or not cond.is_fraction(problem.sought.kind))
    return Status.SOLVED if is_met else Status.NOT_CONVERGED


@helper
def _lies_in_a_jump(solver: Solver, problem: Problem, z: Pointer, near: Coexisting, far: Coexisting) -> bool:
    """Whether the phases of both ends together lead to the answer, which is then left in `near`."""
    both = Coexisting(near.n)
    for own, others in ((near, far), (far, near)):
        copy(own, both)
        if own.count >= others.count and adopt_farthest(solver, both, others, TRIVIAL):
            both.side = Side.UNKNOWN.value
            if leads_to_answer(solver, problem, z, both, near):
                return True
    return False


@helper
def _only_changes_name(near: Coexisting, far: Coexisting) -> bool:
    """Whether both have the same phases, and yet the first is a vapour in one only, or is another phase."""
    if near.count != far.count or farthest_of(near, far)[1] > _SAME_PHASES:
        return False
    first, other = phase_of(near, 0), phase_of(far, 0)
    if near.count > 1 and apart(first, other) > _OTHER_PHASE:
        return True
    return near.side != far.side and abs(first.amount - other.amount) < _SAME_AMOUNT
