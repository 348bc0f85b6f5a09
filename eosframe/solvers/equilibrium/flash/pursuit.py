"""Newton's method for a flash, with the phases that it turns out to need.

Where it ends, the stability test or the flash at T and p tells which phases are missing, and it goes on with them.
"""

import math

from eosframe.engine.runtime.native import Pointer, call, copy, helper
from eosframe.phase import isotherm as iso
from eosframe.phase import mixture as mix
from eosframe.phase.density import SAME_ROOT, Choice, Side
from eosframe.phase.mixture import Phase, apart
from eosframe.phase.stability import TOLERANCE
from eosframe.solvers.equilibrium.flash import coexisting as co
from eosframe.solvers.equilibrium.flash import conditions as cond
from eosframe.solvers.equilibrium.flash.coexisting import Coexisting, phase_of
from eosframe.solvers.equilibrium.flash.conditions import Kind, Problem
from eosframe.solvers.equilibrium.flash.line import Solver, as_one_phase, flash_at_T_and_p
from eosframe.solvers.equilibrium.flash.split import TRIVIAL
from eosframe.status import Status

_LATER_ROUNDS = 2  # of Newton's method, from a point of a search
_OTHER_ROOT = 0.1  # relative; a phase that has not converged differs from its own root by less
_GAS_LIKE_Z = 0.1  # for a start inside the loop of an isotherm


@helper
def start_alone(solver: Solver, problem: Problem, z: Pointer, found: Coexisting) -> bool:
    """One phase at the start, with the given density if there is one and the isotherm rises there."""
    given = problem.held if problem.held.kind == Kind.DENSITY else problem.sought
    if given.kind == Kind.DENSITY and problem.held.kind != Kind.PRESSURE:
        isotherm = solver.model.mixture.isotherm
        iso.prepare(isotherm, found.T, z)
        P = _GAS_LIKE_Z * given.value
        if given.value < iso.max_density(isotherm):
            point = iso.probe(isotherm, 0, given.value)
            P = point.P if point.P > 0 and point.slope > 0 else P
        found.p = min(max(P * iso.RT(isotherm, found.T), problem.p_low), problem.p_high)
    return as_one_phase(solver, z, found)


@helper
def pursue(solver: Solver, problem: Problem, z: Pointer, found: Coexisting, rounds: int) -> bool:
    """Whether Newton's method leads from these phases to a stable solution, which is then left in `found`.

    Otherwise only the T and p of `found` mean anything: they are where the pursuit ended.
    """
    check = Coexisting(found.n)
    incipient = Phase(solver.model.mixture.n)
    for _ in range(rounds):
        if cond.is_fraction(problem.sought.kind) and found.count == 1:
            break
        call(solver.settle, solver.model, solver.memory, problem, z, found)
        is_settled = found.status == Status.SOLVED.value
        if is_settled and found.count > 1 and _is_stable(solver, found, incipient):
            return True

        check.T = found.T
        check.p = found.p
        flash_at_T_and_p(solver, z, check)
        if check.status != Status.SOLVED.value:
            break
        if is_settled and found.count == 1 and check.count == 1 and _is_as_low(found, check):
            return True
        # Where T and p do not decide the amounts, the flash has lost a phase that belongs.
        if check.count <= found.count and (is_settled or found.count == 1):
            adopt_farthest(solver, check, found, TRIVIAL if is_settled else _OTHER_ROOT)
        copy(check, found)
    return False


@helper
def _is_stable(solver: Solver, found: Coexisting, incipient: Phase) -> bool:
    mixture = mix.at_conditions(solver.model.mixture, found.T, found.p)
    if mixture.n > 1:
        return co.lowest_distance(mixture, solver.multiphase.test, found, incipient) >= 0
    own = phase_of(found, 0)
    copy(own, incipient)
    is_solved = mix.solve_density(mixture, incipient, Choice.STABLE, False).status == Status.SOLVED
    return is_solved and incipient.ln_phi[0] > own.ln_phi[0] - TOLERANCE


@helper
def _is_as_low(found: Coexisting, stable: Coexisting) -> bool:
    """Whether a lone phase is the stable one, or coexists with it. It then gets its `side`."""
    own, other = phase_of(found, 0), phase_of(stable, 0)
    if abs(own.rho - other.rho) < TRIVIAL * own.rho:
        found.side = stable.side
        return True
    height = 0.0
    for i in range(own.n):
        height += own.x[i] * (own.ln_phi[i] - other.ln_phi[i])
    gap = abs(own.rho - other.rho) / max(own.rho, other.rho)
    if gap < SAME_ROOT:  # at a critical point, T and p hardly tell the density
        found.side = stable.side
        return height < TOLERANCE
    found.side = (Side.LIQUID if own.rho > other.rho else Side.VAPOR).value
    return height < TOLERANCE * gap * gap  # the more alike two phases are, the more of the other a height stands for


@helper
def farthest_of(found: Coexisting, others: Coexisting) -> tuple[int, float]:
    """Which of the other phases is the farthest from all that are found, and how far."""
    farthest = 0
    largest = -1.0
    for k in range(others.count):
        nearest = math.inf
        for own in range(found.count):
            first, second = phase_of(found, own), phase_of(others, k)
            nearest = min(nearest, max(apart(first, second), apart(second, first)))
        if nearest > largest:
            farthest, largest = k, nearest
    return farthest, largest


@helper
def adopt_farthest(solver: Solver, found: Coexisting, others: Coexisting, least: float) -> bool:
    """Add to `found`, with no amount, the phase of `others` that is farthest from its own. Returns whether it did.

    That phase must be at least `least` apart from them, and have a root here.
    """
    k, distance = farthest_of(found, others)
    if distance < least or found.count >= co.MOST_PHASES:
        return False
    mixture = mix.at_conditions(solver.model.mixture, found.T, found.p)
    phase = Phase(mixture.n)
    copy(phase_of(others, k), phase)
    is_followed = mix.follow_density(mixture, phase, phase_of(others, k), Choice.STABLE)
    if not is_followed or abs(phase.packing - phase_of(others, k).packing) > _OTHER_ROOT:
        copy(phase_of(others, k), phase)  # its own density is then the better start
        iso.prepare(mixture.isotherm, found.T, phase.x)
        if not mix.set_density(mixture, phase, phase.rho):
            return False
    co.add_phase(found, phase, 0.0)
    co.sort_by_packing(found)
    return True


@helper
def leads_to_answer(solver: Solver, problem: Problem, z: Pointer, point: Coexisting, found: Coexisting) -> bool:
    """Whether the pursuit from a point of the line succeeds. Only then does `found` change."""
    trial = Coexisting(point.n)
    copy(point, trial)
    lacks_the_vapor = problem.sought.kind == Kind.VAPOR_FRACTION and point.side == Side.LIQUID.value
    if lacks_the_vapor or not pursue(solver, problem, z, trial, _LATER_ROUNDS):
        return False
    copy(trial, found)
    return True
