"""The split of a feed into any number of phases at given T and p, after Michelsen and Mollerup (2007).

It starts from the first pair that `split` finds. While the stability test finds a phase below the tangent plane, a
little of that phase is added and the Gibbs energy is minimised again. A phase whose amount reaches zero is dropped.

The variables are the moles n_ik of each component in each phase but its *host*, the one that holds most of it. With
a_k for the amounts, the gradient is ln f_ik - ln f_i,host, and the Hessian of one phase is

    d ln f_ik / dn_jk = delta_ij / n_ik + (N d ln phi_i/dn_j - 1) / a_k.
"""

import math
from typing import NamedTuple

from eosframe.arrays import Array
from eosframe.engine.program import contiguous_states, rows_of
from eosframe.engine.runtime.native import Pointer, advance, call, copy, helper, routine, scratch
from eosframe.phase import isotherm as iso
from eosframe.phase import mixture as mix
from eosframe.phase.composition import Composition
from eosframe.phase.density import Choice, Side
from eosframe.phase.descent import BACKTRACK, is_progress, substitution_step
from eosframe.phase.mixture import Mixture, Phase, new_mixture
from eosframe.phase.scaled_hessian import Hessian, new_hessian, newton_step
from eosframe.phase.stability import StabilityTest, new_stability_test
from eosframe.solvers.equilibrium.flash import coexisting as co
from eosframe.solvers.equilibrium.flash.coexisting import MOST_PHASES, Coexisting, Found, ln_fugacity, phase_of
from eosframe.solvers.equilibrium.flash.split import ACCEPTED, CEASED, CONVERGED, Split, split_all
from eosframe.status import Status

_MOST_ADDITIONS = 16  # each lowers the Gibbs energy, so more would mean a circle within rounding
_LARGEST_START = 0.5  # the share of any component that a new phase may take at first
_STARTS = 12  # each with less of the new phase than the last
_START_SHRINK = 0.2  # what each keeps of the last one's amount

# The descent. The residual is the largest difference in ln f, and has the tolerances of `split`.
_ITERATIONS = 300
_SHORTEST_LENGTH = 1e-10  # of a step
_LONGEST_CHANGE = 1.0  # in ln x, beyond what successive substitution would do
_VANISHED = 1e-12  # what a step leaves of an amount that it was meant to empty

_RECORD = Coexisting.number_count


class Multiphase(NamedTuple):
    """What this solver needs besides the model."""

    test: StabilityTest
    two_phases: int  # the handle of `split_all`
    hessian: Hessian  # with room for all the variables
    matrix: Pointer  # n by n


#: For a pure fluid.
NO_MULTIPHASE = Multiphase(StabilityTest(0, new_hessian(1)), 0, new_hessian(1), new_hessian(1).matrix)


def new_multiphase(components: int) -> Multiphase:
    """Each thread needs its own."""
    hessian, matrix = new_hessian(MOST_PHASES * components), new_hessian(components).matrix
    return Multiphase(new_stability_test(components), split_all.handle, hessian, matrix)


def find_phases(composition: Composition, T: Array, p: Array, z: Array, phases: int) -> Found:
    """Flash at positive pressures. The result has room for so many phases, by rising packing."""
    n = composition.count
    T, p, z = contiguous_states(n, T, p, z)

    def solve(part: slice, room: int, memory: Array) -> None:
        model, feeds = new_mixture(composition), rows_of(z, part)
        _flash_all(model, flash_one.handle, new_multiphase(n), len(memory), T[part], p[part], *feeds, room, memory)

    return co.collected(T.size, n, phases, solve)


@routine
def _flash_all(
    model: Mixture,
    handle: int,
    solver: Multiphase,
    states: int,
    T: Pointer,
    p: Pointer,
    z: Pointer,
    z_stride: int,
    room: int,
    memory: Pointer,
) -> None:
    for state in range(states):
        found = Coexisting(room, advance(memory, state * (_RECORD + room)))
        found.T = T[state]
        found.p = p[state]
        call(handle, model, solver, advance(z, state * z_stride), found)


@routine
def flash_one(model: Mixture, solver: Multiphase, z: Pointer, found: Coexisting) -> None:
    """Complete `found` from its T and p."""
    mixture = mix.at_conditions(model, found.T, found.p)
    start_from_a_pair(mixture, solver, z, False, found)
    if found.status != Status.SOLVED.value and found.count > 0:
        found.status = _add_phases(mixture, solver, z, found).value
    co.sort_by_packing(found)


@helper
def start_from_a_pair(
    mixture: Mixture, solver: Multiphase, z: Pointer, tests_the_pair: bool, found: Coexisting
) -> None:
    """Set `found` to the two phases of `split`, or to the feed alone. It has no phase if the feed has no density."""
    n = mixture.n
    T, p = scratch(1), scratch(1)
    T[0], p[0] = found.T, found.p
    status, side, distance, softness = scratch(1), scratch(1), scratch(1), scratch(1)
    split = Split(status, scratch(2), scratch(2), scratch(2), scratch(2 * n), side, distance, softness)  # type: ignore[arg-type]
    split.amounts[0] = split.amounts[1] = side[0] = 0.0
    distance[0] = softness[0] = math.nan
    call(solver.two_phases, mixture, solver.test, tests_the_pair, 0, 1, T, p, z, 0, split)

    found.count = 0
    for k in range(2):
        if split.amounts[k] > 0:
            phase = phase_of(found, k)
            mix.set_fractions(phase, advance(split.x, k * n))
            iso.prepare(mixture.isotherm, mixture.T, phase.x)
            mix.set_density(mixture, phase, split.rho[k])
            phase.amount = split.amounts[k]
            found.count += 1
    found.status = int(split.status[0])
    found.side = int(split.side[0])
    found.distance = split.distance[0]
    found.softness = split.softness[0]


@helper
def _add_phases(mixture: Mixture, solver: Multiphase, z: Pointer, found: Coexisting) -> Status:
    incipient = Phase(mixture.n)
    for _ in range(_MOST_ADDITIONS):
        found.distance = co.lowest_distance(mixture, solver.test, found, incipient)
        if math.isnan(found.distance):
            break
        if found.distance >= 0:
            co.sort_by_packing(found)
            could_boil = math.isfinite(found.distance) and incipient.packing < phase_of(found, 0).packing
            found.side = (Side.LIQUID if could_boil else Side.UNKNOWN).value
            return Status.SOLVED
        if not (_add_a_little(mixture, z, found, incipient) and _minimise(mixture, solver, z, found)):
            break
        if found.count > MOST_PHASES:
            return Status.TOO_MANY_PHASES
    return Status.NOT_CONVERGED


@helper
def _add_a_little(mixture: Mixture, z: Pointer, found: Coexisting, incipient: Phase) -> bool:
    """Add so little of the incipient phase that the Gibbs energy does not rise. Returns whether it could."""
    moved = Coexisting(found.n)
    amount = math.inf
    for i in range(mixture.n):
        if z[i] > 0:
            amount = min(amount, z[i] / incipient.x[i])
    amount *= min(_LARGEST_START, -found.distance)
    for _ in range(_STARTS):
        copy(found, moved)
        co.add_phase(moved, incipient, amount)
        if _complete(mixture, z, moved) and is_progress(_gibbs(moved, found) - _gibbs(found, found), 1.0):
            copy(moved, found)
            return True
        amount *= _START_SHRINK
    return False


@helper
def _complete(mixture: Mixture, z: Pointer, moved: Coexisting) -> bool:
    """Balance the phases, and put each on the root beside its old one. Returns whether it could."""
    co.rebalance(moved, z)
    for k in range(moved.count):
        if not mix.follow_density(mixture, phase_of(moved, k), phase_of(moved, k), Choice.STABLE):
            return False
    return True


@helper
def _gibbs(found: Coexisting, reference: Coexisting) -> float:
    """g/RT, above the tangent plane of the reference's first phase, so that the sum is small and keeps its digits."""
    plane = phase_of(reference, 0)
    total = 0.0
    for k in range(found.count):
        phase = phase_of(found, k)
        for i in range(phase.n):
            total += phase.amount * phase.x[i] * (ln_fugacity(phase, i) - ln_fugacity(plane, i))
    return total


@helper
def _residual(found: Coexisting) -> float:
    first = phase_of(found, 0)
    largest = 0.0
    for k in range(1, found.count):
        for i in range(first.n):
            largest = max(largest, abs(ln_fugacity(phase_of(found, k), i) - ln_fugacity(first, i)))
    return largest


@helper
def _minimise(mixture: Mixture, solver: Multiphase, z: Pointer, found: Coexisting) -> bool:
    """Move the phases to a minimum of the Gibbs energy. Returns whether it could."""
    rates = scratch(co.ROOM * mixture.n)  # dn_ik / n_ik, on the axes (phase, component)
    last_residual = math.inf
    for _ in range(_ITERATIONS):
        if co.merge_twins(found) and not _complete(mixture, z, found):
            return False
        residual = _residual(found)
        if residual < CONVERGED or CEASED * last_residual < residual < ACCEPTED:
            return True
        last_residual = residual
        for is_newton in (True, False):
            if _set_rates(mixture, solver, found, is_newton, rates) and _line_search(mixture, z, found, rates):
                break
        else:
            return residual < ACCEPTED
    return False


@helper
def _set_rates(mixture: Mixture, solver: Multiphase, found: Coexisting, is_newton: bool, rates: Pointer) -> bool:
    """Set the step's dn_ik / n_ik, by Newton's method or else down the gradient. Returns whether they are finite."""
    n = mixture.n
    size = (found.count - 1) * n
    hosts = scratch(n)
    for i in range(n):
        hosts[i] = 0
        for k in range(found.count):
            if _moles(found, k, i) > _moles(found, int(hosts[i]), i):
                hosts[i] = k

    hessian = Hessian(size, solver.hessian.scales, solver.hessian.matrix, solver.hessian.cholesky)
    gradient = scratch(size)
    step = scratch(size)
    for place in range(found.count - 1):
        for i in range(n):
            own, of_host = phase_of(found, _phase_at(place, hosts[i])), phase_of(found, int(hosts[i]))
            hessian.scales[place * n + i] = math.sqrt(own.amount * own.x[i])
            gradient[place * n + i] = ln_fugacity(own, i) - ln_fugacity(of_host, i)
    substitution_step(size, gradient, step)
    if is_newton:
        _set_hessian(mixture, solver.matrix, found, hosts, hessian)
        if not newton_step(hessian, gradient, step):
            return False

    for i in range(n):
        host = int(hosts[i])
        rates[host * n + i] = 0.0
        for place in range(found.count - 1):
            k = _phase_at(place, hosts[i])
            rates[k * n + i] = 0.0
            if _moles(found, host, i) > 0:
                rates[k * n + i] = step[place * n + i]
                rates[host * n + i] -= step[place * n + i] * _moles(found, k, i) / _moles(found, host, i)
    return True


@helper
def _moles(found: Coexisting, k: int, component: int) -> float:
    return phase_of(found, k).amount * phase_of(found, k).x[component]


@helper
def _phase_at(place: int, host: float) -> int:
    """The variables lie on the axes (place, component). The places are the phases but the component's host."""
    return place if place < host else place + 1


@helper
def _set_hessian(mixture: Mixture, of_phase: Pointer, found: Coexisting, hosts: Pointer, hessian: Hessian) -> None:
    """Set the Hessian's matrix M, which is all but the terms 1 / n_ik of the variables themselves."""
    n = mixture.n
    size = hessian.n
    for entry in range(size * size):
        hessian.matrix[entry] = 0.0
    gains = scratch(size)  # what the phase gains from a rise of each variable
    for k in range(found.count):
        phase = phase_of(found, k)
        for entry in range(n * n):
            of_phase[entry] = -1 / phase.amount
        mix.add_ln_phi_derivatives(mixture, phase, 1 / phase.amount, of_phase)
        for i in range(n):
            if hosts[i] == k and phase.x[i] > 0:
                of_phase[i * n + i] += 1 / _moles(found, k, i)
            for place in range(found.count - 1):
                gains[place * n + i] = 1.0 if _phase_at(place, hosts[i]) == k else -1.0 if hosts[i] == k else 0.0

        for row in range(size):
            if gains[row] != 0:
                slopes = advance(of_phase, row % n * n)
                for first in range(0, size, n):
                    for j in range(n):
                        hessian.matrix[row * size + first + j] += gains[row] * gains[first + j] * slopes[j]


@helper
def _line_search(mixture: Mixture, z: Pointer, found: Coexisting, rates: Pointer) -> bool:
    """Move the phases by as much of the step as makes progress. Returns whether any of it does.

    An amount changes linearly, so that it can reach zero. A composition changes in its logarithms, lest a trace do so.
    """
    n = mixture.n
    moved = Coexisting(found.n)
    growths = scratch(found.count)  # of the amounts, relative
    residual = _residual(found)
    length = 1.0
    for k in range(found.count):
        growths[k] = 0.0
        for i in range(n):
            growths[k] += phase_of(found, k).x[i] * rates[k * n + i]
        if growths[k] * length < -1:
            length = -1 / growths[k]
        for i in range(n):
            change = abs(rates[k * n + i] - growths[k]) if z[i] > 0 else 0.0
            if change > (_LONGEST_CHANGE + residual) * max(1.0, growths[k]):
                length = min(length, (_LONGEST_CHANGE + residual) / change)

    gibbs = _gibbs(found, found)
    shortest = _SHORTEST_LENGTH * length
    while length > shortest:
        copy(found, moved)
        for k in range(found.count - 1, -1, -1):
            phase = phase_of(moved, k)
            factor = 1 + length * growths[k]
            phase.amount *= factor
            for i in range(n):
                phase.ln_x[i] += length * (rates[k * n + i] - growths[k]) / max(factor, 1.0)
            mix.normalise(phase)
            if factor < _VANISHED:
                co.drop_phase(moved, k)
        if _complete(mixture, z, moved) and is_progress(_gibbs(moved, found) - gibbs, _residual(moved) / residual):
            copy(moved, found)
            return True
        length *= BACKTRACK
    return False
