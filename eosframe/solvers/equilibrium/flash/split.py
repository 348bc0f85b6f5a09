"""The split of a feed into two phases at given T and p, after Michelsen (1982).

For given K-values, the Rachford-Rice equation fixes the phases' amounts a and b and their compositions x and y. The
K-values are then moved to the minimum of the Gibbs energy, whose gradient in the moles of the second phase is

    ln f_i(y) - ln f_i(x) = ln K_i + ln phi_i(y) - ln phi_i(x).

The split starts from the incipient phase of the stability test, below the feed's Gibbs energy, and only goes down: so
it cannot end in the trivial solution. The pair is then tested for stability in its turn.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.program import contiguous_states, rows_of
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, advance, copy, helper, routine, scratch
from eosframe.phase import mixture as mix
from eosframe.phase.composition import Composition
from eosframe.phase.density import Choice, Side
from eosframe.phase.descent import BACKTRACK, SUBSTITUTIONS, TOLERANCE, first_length, is_progress, substitution_step
from eosframe.phase.mixture import Mixture, Phase, apart, is_present, new_mixture
from eosframe.phase.scaled_hessian import Hessian, newton_step
from eosframe.phase.stability import CLEARLY_UNSTABLE, StabilityTest, find_incipient_phase, new_stability_test
from eosframe.solvers.equilibrium.flash.rachford_rice import balance
from eosframe.status import Status

# The start.
_STARTS = 12  # each with less of the second phase than the last
_START_SHRINK = 0.2
_ROUNDING = 1e-11  # in g/RT: splits this close are equally low

# The descent. The residual is the largest difference in ln f.
_ITERATIONS = 200
CONVERGED = 2e-13  # residual; about the rounding of a short formula
ACCEPTED = 2e-11  # residual, once it has ceased to fall; a long formula gets no lower
CEASED = 0.5  # a step that leaves more than this of a residual that small has met rounding
_SLOW = 0.05  # substitution gives way to Newton's method if a step leaves more than this of the residual
_SHORTEST_LENGTH = 1e-12  # of a step; less would change nothing

# In mole fractions plus relative density.
TRIVIAL = 1e-6  # two phases this close are one
_SAME_PHASE = 1e-7  # a phase this close to one of the last pair was found again

_MOST_PAIRS = 8  # each is lower than the last, so more would mean a circle within rounding


class Split(NamedTuple):
    """On the axes (state, phase, component). The phases are in no order, but the absent ones come last."""

    status: Array
    amounts: Array  # moles in a mole of feed
    rho: Array
    packing: Array  # rho / max_density
    x: Array
    side: Array  # a Side, of the least packed phase; UNKNOWN if nothing that was seen at this T and p tells
    distance: Array  # of the next phase that could form, from the tangent plane
    softness: Array  # of a lone phase; see Tangent


class _Pair(NamedTuple):
    """What is known of two phases that balance the feed."""

    first_amount: float
    second_amount: float
    gibbs: float  # g/RT, less the feed's
    residual: float


_NO_PAIR = _Pair(math.nan, math.nan, math.nan, math.nan)


def blank_split(states: int, phases: int, components: int) -> Split:
    by_phase = states, phases
    shapes: list[Any] = [
        (states,),
        by_phase,
        by_phase,
        by_phase,
        (*by_phase, components),
        (states,),
        (states,),
        (states,),
    ]
    split = Split(*map(np.empty, shapes))
    for column in split:
        column.fill(math.nan)
    return split


def find_split(composition: Composition, T: Array, p: Array, z: Array) -> Split:
    """At positive pressures. With TOO_MANY_PHASES, the result is the best pair, which is not stable."""
    n = composition.count
    T, p, z = contiguous_states(n, T, p, z)
    z, z_stride = rows_of(z, slice(None))
    split = blank_split(T.size, 2, n)

    def work(part: slice) -> None:
        model, test = new_mixture(composition), new_stability_test(n)
        split_all(model, test, True, part.start, part.stop, T, p, z, z_stride, split)

    in_blocks(T.size, mix.GRAIN, work)
    return split


@routine
def split_all(
    model: Mixture,
    test: StabilityTest,
    tests_the_pair: bool,
    start: int,
    stop: int,
    T: Pointer,
    p: Pointer,
    z: Pointer,
    z_stride: int,
    split: Split,
) -> None:
    """Unless it `tests_the_pair`, it ends with TOO_MANY_PHASES at the first pair that it finds."""
    for state in range(start, stop):
        mixture = mix.at_conditions(model, T[state], p[state])
        split.status[state] = _flash(mixture, test, tests_the_pair, advance(z, state * z_stride), split, state).value


@helper
def _flash(mixture: Mixture, test: StabilityTest, tests_the_pair: bool, z: Pointer, split: Split, state: int) -> Status:
    """Fill in one state of `split`."""
    n = mixture.n
    feed = Phase(n)
    incipient = Phase(n)
    first = Phase(n)
    second = Phase(n)

    present = mix.set_fractions(feed, z)
    root = mix.solve_density(mixture, feed, Choice.STABLE, True)
    if root.status != Status.SOLVED:
        return root.status
    _report(split, state, 0, feed, 1.0)
    split.amounts[2 * state + 1] = 0.0
    split.side[state] = root.side.value
    split.distance[state] = split.softness[state] = math.inf
    if present <= 1:
        return Status.SOLVED

    # Test the feed, and split it. Only if that fails does the test go on to its lowest trial.
    pair = _NO_PAIR
    for low_enough in (CLEARLY_UNSTABLE, -math.inf):
        distance, split.softness[state] = find_incipient_phase(mixture, test, feed, feed, incipient, low_enough)
        split.distance[state] = distance
        if math.isnan(distance):
            return Status.NOT_CONVERGED
        if distance >= -TOLERANCE:
            if root.side == Side.UNKNOWN and math.isfinite(distance):  # the opposite of the phase that would form
                split.side[state] = (Side.LIQUID if incipient.packing < feed.packing else Side.VAPOR).value
            return Status.SOLVED
        copy(feed, first)
        copy(incipient, second)
        pair = _minimise(mixture, test.hessian, feed, first, second, distance)
        if pair.first_amount > 0:
            break
    else:
        return Status.NOT_CONVERGED

    # Test the pair. A phase below its plane may lead to a better one.
    for _ in range(_MOST_PAIRS):
        _report(split, state, 0, first, 1 - pair.second_amount)
        _report(split, state, 1, second, pair.second_amount)
        if not tests_the_pair:
            return Status.TOO_MANY_PHASES
        distance = find_incipient_phase(mixture, test, first, second, incipient, -math.inf).distance
        if math.isnan(distance):
            return Status.NOT_CONVERGED
        if distance >= -TOLERANCE:
            return Status.SOLVED
        pair = _better_pair(mixture, test.hessian, feed, first, second, pair, incipient, distance)
        if math.isnan(pair.gibbs):
            # By the phase rule, a binary has three phases only on a line.
            return Status.TOO_MANY_PHASES if present > 2 else Status.NOT_CONVERGED
    return Status.NOT_CONVERGED


@helper
def _report(split: Split, state: int, place: int, phase: Phase, amount: float) -> None:
    """Write a state's first phase (place 0) or its second (place 1)."""
    index = 2 * state + place
    split.amounts[index] = amount
    split.rho[index] = phase.rho
    split.packing[index] = phase.packing
    for i in range(phase.n):
        split.x[index * phase.n + i] = phase.x[i]


@helper
def _better_pair(
    mixture: Mixture,
    hessian: Hessian,
    feed: Phase,
    first: Phase,
    second: Phase,
    pair: _Pair,
    incipient: Phase,
    distance: float,
) -> _Pair:
    """Let the incipient phase replace either one, or begin another split of the feed. NaN if none is lower.

    A lower pair is left in `first` and `second`.
    """
    kept = Phase(mixture.n)
    added = Phase(mixture.n)
    for partner in (first, second, feed):
        copy(partner, kept)
        copy(incipient, added)
        rival = _minimise(mixture, hessian, feed, kept, added, distance)
        is_added_known = min(apart(added, first), apart(added, second)) < _SAME_PHASE
        is_kept_known = min(apart(kept, first), apart(kept, second)) < _SAME_PHASE
        if rival.gibbs < pair.gibbs + _ROUNDING and not (is_added_known and is_kept_known):
            copy(kept, first)
            copy(added, second)
            return rival
    return _NO_PAIR


@helper
def _minimise(mixture: Mixture, hessian: Hessian, feed: Phase, first: Phase, second: Phase, distance: float) -> _Pair:
    """Move two phases to a minimum of the Gibbs energy; NaN on failure.

    At the start the second has this tangent-plane distance from the first, and they need not balance the feed.
    """
    n = mixture.n
    gradient = scratch(n)
    step = scratch(n)  # in ln K
    pair = _start_below_feed(mixture, feed, first, second, distance)
    if math.isnan(pair.gibbs):
        return _NO_PAIR

    use_newton = False
    last_residual = math.inf
    for iteration in range(_ITERATIONS):
        if pair.residual < CONVERGED or CEASED * last_residual < pair.residual < ACCEPTED:
            return pair if apart(first, second) > TRIVIAL else _NO_PAIR
        if iteration + 1 >= SUBSTITUTIONS and pair.residual > _SLOW * last_residual:
            use_newton = True
        last_residual = pair.residual

        for i in range(n):
            gradient[i] = 0.0
            if is_present(feed, i):
                gradient[i] = second.ln_x[i] - first.ln_x[i] + second.ln_phi[i] - first.ln_phi[i]
        if use_newton:
            use_newton = _newton_step_in_ln_K(mixture, hessian, feed, first, second, pair, gradient, step)
        if not use_newton:
            substitution_step(n, gradient, step)

        moved = _line_search(mixture, feed, first, second, pair, gradient, step)
        if math.isnan(moved.gibbs):
            return pair if pair.residual < ACCEPTED else _NO_PAIR
        pair = moved
    return _NO_PAIR


@helper
def _start_below_feed(mixture: Mixture, feed: Phase, first: Phase, second: Phase, distance: float) -> _Pair:
    """Move the phases to a first split that is no higher than the feed; NaN if there is none.

    The K-values are those of the two phases times exp(-distance). The nearer that is to 1, the less of the second.
    """
    n = mixture.n
    ln_K = scratch(n)
    new_first = Phase(n)
    new_second = Phase(n)
    for _ in range(_STARTS):
        for i in range(n):
            ln_K[i] = second.ln_x[i] - first.ln_x[i] - distance if is_present(feed, i) else 0.0
        pair = _pair_at(mixture, feed, ln_K, first, second, new_first, new_second)
        if pair.gibbs < _ROUNDING:
            copy(new_first, first)
            copy(new_second, second)
            return pair
        distance *= _START_SHRINK
    return _NO_PAIR


@helper
def _newton_step_in_ln_K(
    mixture: Mixture,
    hessian: Hessian,
    feed: Phase,
    first: Phase,
    second: Phase,
    pair: _Pair,
    gradient: Pointer,
    step: Pointer,
) -> bool:
    """Newton's step in the moles that pass to the second phase, as a change of ln K. Returns whether it is finite.

    The Hessian in those moles is 1/S^2 + M, where S_i^2 = a b x_i y_i / z_i and
    M_ij = (N d ln phi_i(x)/dn_j - 1) / a + (N d ln phi_i(y)/dn_j - 1) / b.
    """
    n = mixture.n
    for i in range(n):
        hessian.scales[i] = 0.0
        if is_present(feed, i):
            hessian.scales[i] = math.sqrt(pair.first_amount * pair.second_amount * first.x[i] * second.x[i] / feed.x[i])
    for entry in range(n * n):
        hessian.matrix[entry] = 0.0
    mix.add_ln_phi_derivatives(mixture, first, 1 / pair.first_amount, hessian.matrix)
    mix.add_ln_phi_derivatives(mixture, second, 1 / pair.second_amount, hessian.matrix)
    inverse_amounts = 1 / pair.first_amount + 1 / pair.second_amount
    for entry in range(n * n):
        hessian.matrix[entry] -= inverse_amounts
    if not newton_step(hessian, gradient, step):
        return False

    # So far the step is in the logarithm of each component's ratio of moles. The amounts of the phases change too.
    moles_passed = 0.0
    for i in range(n):
        moles_passed += hessian.scales[i] * hessian.scales[i] * step[i]
    for i in range(n):
        step[i] = step[i] - inverse_amounts * moles_passed if is_present(feed, i) else 0.0
    return True


@helper
def _line_search(
    mixture: Mixture, feed: Phase, first: Phase, second: Phase, pair: _Pair, gradient: Pointer, step: Pointer
) -> _Pair:
    """Move the phases by as much of the step as makes progress. NaN if none of it does."""
    n = mixture.n
    ln_K = scratch(n)
    new_first = Phase(n)
    new_second = Phase(n)
    length = first_length(n, gradient, step)
    while length >= _SHORTEST_LENGTH:
        for i in range(n):
            ln_K[i] = second.ln_x[i] - first.ln_x[i] + length * step[i] if is_present(feed, i) else 0.0
        moved = _pair_at(mixture, feed, ln_K, first, second, new_first, new_second)
        if is_progress(moved.gibbs - pair.gibbs, moved.residual / pair.residual):
            copy(new_first, first)
            copy(new_second, second)
            return moved
        length *= BACKTRACK
    return _NO_PAIR


@helper
def _pair_at(
    mixture: Mixture, feed: Phase, ln_K: Pointer, first: Phase, second: Phase, new_first: Phase, new_second: Phase
) -> _Pair:
    """Set the new phases for these K-values, on the roots beside those of `first` and `second`; or return NaN."""
    amounts = balance(feed.x, ln_K, new_first, new_second)
    if not amounts.first > 0:
        return _NO_PAIR
    if not mix.follow_density(mixture, new_first, first, Choice.STABLE):
        return _NO_PAIR
    if not mix.follow_density(mixture, new_second, second, Choice.STABLE):
        return _NO_PAIR

    gibbs = 0.0
    residual = 0.0
    for i in range(mixture.n):
        if is_present(feed, i):
            # Each ln f is taken relative to the feed's, so that the sum is small and keeps its digits.
            ln_f_first = (new_first.ln_x[i] - feed.ln_x[i]) + (new_first.ln_phi[i] - feed.ln_phi[i])
            ln_f_second = (new_second.ln_x[i] - feed.ln_x[i]) + (new_second.ln_phi[i] - feed.ln_phi[i])
            gibbs += amounts.first * new_first.x[i] * ln_f_first + amounts.second * new_second.x[i] * ln_f_second
            residual = max(residual, abs(ln_f_second - ln_f_first))
    return _Pair(amounts.first, amounts.second, gibbs, residual)
