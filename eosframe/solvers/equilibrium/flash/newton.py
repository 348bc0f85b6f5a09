"""Newton's method on the equations of any number of phases with two conditions: the compiled form of `Equilibrium`.

The unknowns are ln T, ln p, and for each phase its amount and the logarithm of each component's density. The equations
are the balances, equal fugacities, each phase's pressure, and the conditions. T and p are unknowns like the others, so
it does not matter whether they decide the amounts: a pure fluid may boil, and a binary lie on its three-phase line.

With F, P and P_i as in `phase.mixture`, U_i = beta dF_i/dbeta, and w_j = ln rho_j:

    d ln f_i = dw_i + sum_j F_ij x_j dw_j - U_i d ln T
    dP / rho = sum_j x_j P_j dw_j - rho a_br d ln T

It finds the solution near its start, and does not test whether that is stable.
"""

import math
from typing import NamedTuple

from eosframe.engine.runtime.native import Pointer, advance, call, copy, helper, routine, scratch
from eosframe.numerics.linear import solve_in_place
from eosframe.phase import isotherm as iso
from eosframe.phase import mixture as mix
from eosframe.phase.density import Choice
from eosframe.phase.mixture import Mixture, Phase, is_present
from eosframe.phase.scalars import Residual
from eosframe.solvers.equilibrium.flash import coexisting as co
from eosframe.solvers.equilibrium.flash import conditions as cond
from eosframe.solvers.equilibrium.flash.coexisting import Coexisting, ln_fugacity, phase_of
from eosframe.solvers.equilibrium.flash.conditions import Condition, Kind, Model, Problem
from eosframe.solvers.equilibrium.flash.split import ACCEPTED, CEASED
from eosframe.status import Status

# The residual is the largest of all the equations'.
_ITERATIONS = 40
_EXACT = 1e-14
_LAST_STEP = 1e-7  # it leaves its square, which is rounding

# A step's limits
_LONGEST_IN_LN_T = 0.15
_LONGEST_IN_LN_RHO = 1.5  # also in ln p, unless all phases are liquids
_BOLDER_ALONE = 2.5  # one phase may take so much longer steps
_DEEPEST_FALL = 0.1  # of the pressure of liquids
_MOST_HALVINGS = 5  # in all; a phase that needs more is running into its spinodal

_STIFF = 1.5  # dP/drho. The pressure of a stiffer phase is so far from linear that its density is solved anew.
_SMALL_STEP = 1e-3  # except after a step as small as this
_FLAT = -1e-10  # dP/drho at a critical point, with its rounding
_JUST_BOILING = 0.9  # of a liquid's bubble pressure

_NEGLIGIBLE = 1e-11  # a negative amount that holds less than this of each component is rounding
_STRIKES = 3  # a phase is dropped if so many steps in a row would make its amount negative


class _System(NamedTuple):
    """Rows of `size` slopes and a residual. Each phase has n + 1 rows and columns, and the last two are shared."""

    size: int
    entries: Pointer


def system_size(components: int) -> int:
    """The memory that `settle` needs."""
    size = co.ROOM * (components + 1) + 2
    return size * (size + 1)


@routine
def settle(model: Model, memory: Pointer, problem: Problem, z: Pointer, found: Coexisting) -> None:
    """Move the phases until they meet the problem's conditions. On failure they are left at the last sound step."""
    found.status = Status.NOT_CONVERGED.value
    n = model.mixture.n
    step = scratch(co.ROOM * (n + 1) + 2)
    stiffness = scratch(co.ROOM)
    halvings = strikes = 0
    last_residual = last_step = math.inf
    for _ in range(_ITERATIONS):
        if co.merge_twins(found) or (found.count == 1 and cond.is_fraction(problem.sought.kind)):
            return
        system = _System(found.count * (n + 1) + 2, memory)
        residual = _linearise(model, problem, z, found, system, stiffness)
        is_rounding = last_step < _LAST_STEP or residual > CEASED * last_residual
        if residual < _EXACT or (residual < ACCEPTED and is_rounding):
            if _finish(model.mixture, problem, found):
                found.status = Status.SOLVED.value
            return
        last_residual = residual
        if not solve_in_place(system.size, system.entries, step):
            return
        last_step = 0.0
        for unknown in range(system.size):
            last_step = max(last_step, abs(step[unknown]))

        leaving = _leaving_phase(problem, z, found, step)
        strikes = strikes + 1 if leaving >= 0 and phase_of(found, leaving).amount == 0 else 0
        if strikes == _STRIKES:
            co.drop_phase(found, leaving)
            strikes = 0
            last_residual = last_step = math.inf
        elif _is_under_tension(model.mixture, problem, found, step, stiffness):
            return
        else:
            length = _first_length(found, step, stiffness)
            while not _move(model.mixture, problem, z, found, step, length, stiffness):
                length /= 2
                halvings += 1
                if halvings > _MOST_HALVINGS:
                    return


@helper
def _finish(mixture: Mixture, problem: Problem, found: Coexisting) -> bool:
    """Tidy the amounts and the order of converged phases.

    Returns whether the phases are real, and the fraction that was asked for is still that of the thinnest.
    """
    mixture = mix.at_conditions(mixture, found.T, found.p)
    for k in range(found.count if mixture.isotherm.has_false_phases else 0):
        iso.prepare(mixture.isotherm, found.T, phase_of(found, k).x)
        if not mix.is_on_outer_branch(mixture.isotherm, mixture.P, phase_of(found, k).rho):
            return False

    if not cond.is_fraction(problem.sought.kind):
        for k in range(found.count - 1, -1, -1):
            if phase_of(found, k).amount == 0:
                co.drop_phase(found, k)
        co.sort_by_packing(found)
        return True

    others = 0.0
    for k in range(1, found.count):
        others += phase_of(found, k).amount
        if phase_of(found, k).packing < phase_of(found, 0).packing:
            return False
    phase_of(found, 0).amount = problem.sought.value
    for k in range(1, found.count):
        phase_of(found, k).amount *= (1 - problem.sought.value) / others if others > 0 else 0.0
    co.sort_by_packing(found)
    return True


# The equations


@helper
def _row(system: _System, row: int) -> Pointer:
    return advance(system.entries, row * (system.size + 1))


@helper
def _linearise(
    model: Model, problem: Problem, z: Pointer, found: Coexisting, system: _System, stiffness: Pointer
) -> float:
    """Fill in the system, and each phase's dP/drho. Returns the largest residual."""
    n = model.mixture.n
    size = system.size
    for entry in range(size * (size + 1)):
        system.entries[entry] = 0.0
    U_i = scratch(n)
    for k in range(found.count):
        phase = phase_of(found, k)
        d = cond.residual_of(model, found.T, phase)
        stiffness[k] = 1 + phase.rho * (2 * d.a_r + phase.rho * d.a_rr)
        F_ij = _composition_slopes(model.mixture, found, phase, d, U_i)
        _add_phase_rows(model.mixture, z, found, k, d, F_ij, U_i, system)
        for place in range(2):
            condition = problem.sought if place else problem.held
            _add_to_condition(model, condition.kind, found, k, d, U_i, _row(system, size - 2 + place), size)
    for i in range(n):
        _row(system, i)[size] -= 1.0 if z[i] > 0 else 0.0
    for place in range(2):
        condition = problem.sought if place else problem.held
        _complete_condition(model, condition, z, found, _row(system, size - 2 + place), size)

    largest = total = 0.0
    for row in range(size):
        largest = max(largest, abs(_row(system, row)[size]))
        total += _row(system, row)[size]
    return largest if math.isfinite(total) else math.inf


@helper
def _composition_slopes(mixture: Mixture, found: Coexisting, phase: Phase, d: Residual, U_i: Pointer) -> Pointer:
    """Set U_i, and return F_ij in rows of `lanes`. If the composition cannot change, their means serve."""
    n = mixture.n
    F_ij = mixture.kernel_output
    if n > 1 and found.count > 1:
        call(mixture.hessian_kernel, found.T, phase.rho, phase.x, mixture.isotherm.data, F_ij)
    else:
        for i in range(n):
            for j in range(n):
                F_ij[i * mixture.lanes + j] = phase.rho * (2 * d.a_r + phase.rho * d.a_rr)
            F_ij[i * mixture.lanes + n] = d.a_b + phase.rho * d.a_br
    for i in range(n):
        U_i[i] = F_ij[i * mixture.lanes + n] if is_present(phase, i) else 0.0
        for j in range(n):
            if not (is_present(phase, i) and is_present(phase, j)):
                F_ij[i * mixture.lanes + j] = 0.0
    return F_ij


@helper
def _add_phase_rows(
    mixture: Mixture, z: Pointer, found: Coexisting, k: int, d: Residual, F_ij: Pointer, U_i: Pointer, system: _System
) -> None:
    """Phase k's terms in the balances, which are the first n rows; in the fugacities; and in its pressure."""
    n = mixture.n
    phase = phase_of(found, k)
    first = k * (n + 1)
    by_ln_T, by_ln_p, residual = system.size - 2, system.size - 1, system.size

    pressure = _row(system, first + n)
    Z = found.p / (phase.rho * iso.RT(mixture.isotherm, found.T))
    pressure[by_ln_T] = Z - phase.rho * d.a_br
    pressure[by_ln_p] = -Z
    pressure[residual] = 1 + phase.rho * d.a_r - Z

    for i in range(n):
        if not z[i] > 0:
            _row(system, first + i)[first + i] = 1.0
            continue
        P_i = 1.0
        for j in range(n):
            P_i += F_ij[i * mixture.lanes + j] * phase.x[j]
        pressure[first + i] = phase.x[i] * P_i

        balance = _row(system, i)
        share = phase.amount * phase.x[i] / z[i]
        for j in range(n):
            balance[first + j] = -share * phase.x[j]
        balance[first + i] += share
        balance[first + n] = phase.x[i] / z[i]
        balance[residual] += share

        # Each later phase's fugacity is compared with the first one's.
        sign = 1.0 if k > 0 else -1.0
        for later in range(max(k, 1), k + 1 if k > 0 else found.count):
            fugacity = _row(system, later * (n + 1) + i)
            for j in range(n):
                fugacity[first + j] = sign * F_ij[i * mixture.lanes + j] * phase.x[j]
            fugacity[first + i] += sign
            fugacity[by_ln_T] -= sign * U_i[i]
            fugacity[residual] += sign * ln_fugacity(phase, i)


@helper
def _add_to_condition(
    model: Model, kind: Kind, found: Coexisting, k: int, d: Residual, U_i: Pointer, row: Pointer, size: int
) -> None:
    """Phase k's part of a property of the whole, with its slopes."""
    if kind == Kind.TEMPERATURE or kind == Kind.PRESSURE or cond.is_fraction(kind):
        return
    phase = phase_of(found, k)
    first = k * (phase.n + 1)
    own = cond.own_share(model, kind, found, phase, d)
    for j in range(phase.n):
        partial = 0.0  # the slope of the part per volume, in the component's density
        if kind == Kind.ENTROPY:
            partial = U_i[j] - ln_fugacity(phase, j) - 1
        elif cond.is_energy(kind):
            partial = found.T * U_i[j]
        row[first + j] = phase.amount * phase.x[j] * (partial - own)
    row[first + phase.n] = own
    row[size] += phase.amount * own
    if kind != Kind.DENSITY:
        row[size - 2] -= phase.amount * d.a_bb * (found.T if cond.is_energy(kind) else 1.0)
    if kind == Kind.ENTHALPY:
        row[size - 1] += phase.amount * found.p / (phase.rho * iso.RT(model.mixture.isotherm, 1.0))


@helper
def _complete_condition(
    model: Model, condition: Condition, z: Pointer, found: Coexisting, row: Pointer, size: int
) -> None:
    """Add what belongs to no phase, and make the row a pure number. A given T or p holds from the start."""
    kind = condition.kind
    scale = 1.0
    if kind == Kind.TEMPERATURE:
        row[size - 2] = 1.0
    elif kind == Kind.PRESSURE:
        row[size - 1] = 1.0
    elif cond.is_fraction(kind):
        row[model.mixture.n] = 1.0
        row[size] = phase_of(found, 0).amount - condition.value
    elif kind == Kind.DENSITY:  # a gas's volume is linear in the logarithms, and a split's in the amounts
        volume, wanted = row[size], 1 / condition.value
        scale = volume if found.count == 1 else max(volume, wanted)
        row[size] = volume * math.log(volume / wanted) if found.count == 1 else volume - wanted
    else:
        ideal = cond.ideal_share(model, kind, z, found.T)
        row[size - 2] += ideal.slope
        row[size] += ideal.value - condition.value
        scale = found.T if cond.is_energy(kind) else 1.0
    for column in range(size + 1):
        row[column] /= scale


# The step


@helper
def _leaving_phase(problem: Problem, z: Pointer, found: Coexisting, step: Pointer) -> int:
    """The phase whose amount the step would make the most negative, or -1."""
    leaving = -1
    deepest = -_NEGLIGIBLE
    for k in range(1 if cond.is_fraction(problem.sought.kind) else 0, found.count):
        phase = phase_of(found, k)
        amount = phase.amount + step[k * (phase.n + 1) + phase.n]
        for i in range(phase.n):
            if z[i] > 0 and amount * phase.x[i] / z[i] < deepest:
                deepest = amount * phase.x[i] / z[i]
                leaving = k
    return leaving


@helper
def _are_liquids(found: Coexisting, stiffness: Pointer) -> bool:
    softest = math.inf
    for k in range(found.count):
        softest = min(softest, stiffness[k])
    return softest > _STIFF


@helper
def _is_under_tension(mixture: Mixture, problem: Problem, found: Coexisting, step: Pointer, stiffness: Pointer) -> bool:
    """Whether liquids head for a negative pressure. Then `found.p` is set to one at which they boil."""
    if not (_are_liquids(found, stiffness) and step[found.count * (mixture.n + 1) + 1] < -1):
        return False
    phase = phase_of(found, 0)
    fugacities = 0.0  # over RT
    for i in range(phase.n):
        fugacities += math.exp(phase.ln_x[i] + phase.ln_phi[i])
    bubble_p = fugacities * iso.RT(mixture.isotherm, found.T)
    found.p = max(min(found.p / 2, _JUST_BOILING * bubble_p), problem.p_low)
    return True


@helper
def _first_length(found: Coexisting, step: Pointer, stiffness: Pointer) -> float:
    """The fraction of the step to try first."""
    n = phase_of(found, 0).n
    by_ln_T, by_ln_p = step[found.count * (n + 1)], step[found.count * (n + 1) + 1]
    boldness = _BOLDER_ALONE if found.count == 1 else 1.0
    length = min(1.0, boldness * _LONGEST_IN_LN_T / abs(by_ln_T))
    if not _are_liquids(found, stiffness):
        length = min(length, boldness * _LONGEST_IN_LN_RHO / abs(by_ln_p))
    for k in range(found.count):
        phase = phase_of(found, k)
        for i in range(n):
            if is_present(phase, i):  # a trace may grow further, and shrink at will
                change = step[k * (n + 1) + i]
                reach = boldness * _LONGEST_IN_LN_RHO
                length = min(length, (reach - 0.5 * phase.ln_x[i] if change > 0 else reach / phase.x[i]) / abs(change))
    return length


@helper
def _move(
    mixture: Mixture, problem: Problem, z: Pointer, found: Coexisting, step: Pointer, length: float, stiffness: Pointer
) -> bool:
    """Take so much of the step, unless a phase would lose its root or the range holds it back.

    Returns whether the step was taken.
    """
    n = mixture.n
    moved = Coexisting(found.n)
    copy(found, moved)
    by_ln_T, by_ln_p = length * step[found.count * (n + 1)], length * step[found.count * (n + 1) + 1]
    if problem.held.kind != Kind.TEMPERATURE:
        moved.T *= math.exp(by_ln_T)
    if problem.held.kind != Kind.PRESSURE:
        moved.p *= max(1 + by_ln_p, _DEEPEST_FALL) if _are_liquids(found, stiffness) else math.exp(by_ln_p)
    if not (problem.T_low <= moved.T <= problem.T_high and problem.p_low <= moved.p <= problem.p_high):
        return False

    largest = abs(by_ln_T)
    for k in range(found.count):
        phase = phase_of(moved, k)
        phase.amount = max(phase.amount + length * step[k * (n + 1) + n], 0.0)
        for i in range(n):
            phase.ln_x[i] += length * step[k * (n + 1) + i]
            largest = max(largest, phase.x[i] * abs(length * step[k * (n + 1) + i]))
        phase.rho *= math.exp(mix.normalise(phase))
    co.rebalance(moved, z)

    mixture = mix.at_conditions(mixture, moved.T, moved.p)
    for k in range(found.count):
        phase = phase_of(moved, k)
        if stiffness[k] > _STIFF and largest > _SMALL_STEP:
            if not mix.follow_density(mixture, phase, phase_of(found, k), Choice.CONDENSED):
                return False
        else:
            iso.prepare(mixture.isotherm, moved.T, phase.x)
            is_possible = phase.rho < iso.max_density(mixture.isotherm) and mix.set_density(mixture, phase, phase.rho)
            if not (is_possible and iso.probe(mixture.isotherm, 0, phase.rho).slope > _FLAT):
                return False
    copy(moved, found)
    return True
