"""Michelsen's tangent-plane test (1982): is there a phase below the plane that touches the Gibbs energy at x?

A trial phase of composition w lies above that plane by the tangent-plane distance, in g/RT:

    tpd(w) = sum_i w_i (ln w_i + ln phi_i(w) - ln x_i - ln phi_i(x))

The tested phase is stable if no minimum of tpd is negative. The lowest minimum other than the phase itself is the
incipient phase. Minima are sought from several starts, by successive substitution and then Newton's method. The
starts need no correlation of K-values: `_Start` lists them, and `far_root` adds two beside a critical point.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.program import contiguous_states, rows_of
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, advance, call, copy, helper, routine, scratch
from eosframe.phase import isotherm as iso
from eosframe.phase import mixture as mix
from eosframe.phase.composition import Composition
from eosframe.phase.density import Choice, Side
from eosframe.phase.descent import BACKTRACK, SUBSTITUTIONS, first_length, is_progress, substitution_step
from eosframe.phase.descent import TOLERANCE as TOLERANCE
from eosframe.phase.far_root import find_far_root
from eosframe.phase.mixture import Mixture, Phase, is_present, new_mixture
from eosframe.phase.scaled_hessian import Hessian, new_hessian, newton_step, smallest_eigenvalue
from eosframe.status import Status

#: A tangent-plane distance. A phase this low will usually do for a start, without the other trials.
CLEARLY_UNSTABLE = -1e-4

# The starts.
_LN_IMPURITY = -20.0  # of the other components in a pure start; they must be present to grow
_SOFT_EIGENVALUE = 0.3  # an ideal mixture has 1; below this, a spinodal is near and a minimum may lie close by
_EIGENVECTOR_STEPS = (0.3, -0.3)  # in ln x: far enough to leave the tested phase's own minimum
_SMALLEST_SCALE = 0.1  # of sqrt(x_i), lest the eigenvector throw a trace too far
#: Shares of the tested phase. A third phase may hide between two others, most often near the lighter one.
_SHARES_BETWEEN = (0.0, 0.1, 0.4, 0.8)
_NEAR_CRITICAL = 0.1  # in softness; a stiffer phase has a loop so wide that its own composition finds the far root
_TINY = 1e-300  # a mole fraction that is about to underflow
_UNSTABLE_EIGENVALUE = -1e-2  # clearly inside the spinodal, so some trial should have found a lower phase

# The descent. The residual is the largest entry of the gradient.
_ITERATIONS = 150
_CONVERGED = 1e-10  # residual; the distance is then right to about its square
_ROUGH = 0.03  # residual, of a phase that is low enough to start a split from
_ACCEPTED_AT_LAST = 1e-7  # residual, when the iterations have run out
_ACCEPTED_WHEN_STALLED = 1e-6  # residual, when no step makes progress; with more, the trial is at an edge
_SLOW = 0.1  # substitution gives way to Newton's method if a step leaves more than this of the residual
_FAITHFUL_STEPS = 4  # so long, a trial that loses its root seeks the kind it started on, and then the stable one
_SHORTEST_LENGTH = 1e-9  # of a step; a trial that needs less is at the edge of the formula's domain
_SMALLEST_CHANGE = 1e-14  # in ln x; less is lost in rounding
_STRIDE = 0.4  # the most of the way to a known phase that one step may cover

# A trial that falls into a known phase is abandoned early.
_BOWL_FLOOR = -0.1 * TOLERANCE  # a trial below this may be on its way to a lower phase
_BOWL_RIM = 1e-3  # above this distance, the bowl is no longer a parabola
_BOWL_PACKING = 0.2  # relative; a trial whose packing differs by more is on another root
_BOWL_MISFIT = 0.2  # relative to the parabola
_SAME_PHASE = 1e-6  # in mole fractions and relative density; there rounding would decide the fit

# At the critical point of a nearly pure fluid, rounding moves the density so far that a trial never settles.
_ON_THE_PLANE = 1e-13  # in the distance
_CRITICAL_NOISE = 1e-3  # in the relative density
_ON_THE_SPINODAL = 1e-12  # in softness; the eigenvalue is then a ratio of two rounding errors


class Tangent(NamedTuple):
    """The lowest stationary point other than the tested phase itself, by state."""

    distance: Array  # infinite if there is none, and NaN if the test failed
    softness: Array  # the Hessian's smallest eigenvalue times dP/drho: it vanishes on either kind of spinodal
    rho: Array
    packing: Array
    x: Array


class Stability(NamedTuple):
    """The distance and the softness of one state, as in `Tangent`."""

    distance: float
    softness: float


class StabilityTest(NamedTuple):
    """What a routine needs in order to `find_incipient_phase`."""

    handle: int
    hessian: Hessian


def new_stability_test(components: int) -> StabilityTest:
    """Each thread needs its own."""
    return StabilityTest(_test_one.handle, new_hessian(components))


class Known(NamedTuple):
    """The phases that lie on the tangent plane."""

    tested: Phase
    partner: Phase
    others: int  # how many more
    memory: Pointer  # where those lie, one after another
    is_repeated: bool  # if another two of them have been tested, the starts that depend on neither are not needed


class _Start(enum.IntEnum):
    IDEAL_GAS = enum.auto()  # with the tested phase's fugacities
    SAME_COMPOSITION = enum.auto()  # on another density root
    PURE = enum.auto()  # each component by itself
    ALONG_EIGENVECTOR = enum.auto()  # a step either way along the softest change of composition
    BETWEEN = enum.auto()  # on the way from another phase to the tested one


class _Trial(NamedTuple):
    start: _Start
    variant: int  # which component, direction or share
    root: Choice


class _Distance(NamedTuple):
    tpd: float
    residual: float


_STALLED = _Distance(math.nan, math.nan)
_MIXED_TRIALS = 3 + len(_EIGENVECTOR_STEPS) + len(_SHARES_BETWEEN)  # all of `_plan` but the pure ones


def find_tangent(composition: Composition, T: Array, p: Array, rho: Array, x: Array) -> Tangent:
    """Test phases of positive pressure and density."""
    n = composition.count
    T, p, x = contiguous_states(n, T, p, x)
    _, rho, _ = contiguous_states(n, T, rho, x)
    x, x_stride = rows_of(x, slice(None))
    tangent = Tangent(
        distance=np.empty(T.size),
        softness=np.empty(T.size),
        rho=np.empty(T.size),
        packing=np.empty(T.size),
        x=np.empty((T.size, n)),
    )
    for column in tangent:
        column.fill(math.nan)

    def work(part: slice) -> None:
        _test_all(
            new_mixture(composition), new_stability_test(n), part.start, part.stop, T, p, rho, x, x_stride, tangent
        )

    in_blocks(T.size, mix.GRAIN, work)
    return tangent


@routine
def _test_all(
    model: Mixture,
    test: StabilityTest,
    start: int,
    stop: int,
    T: Pointer,
    p: Pointer,
    rho: Pointer,
    x: Pointer,
    x_stride: int,
    tangent: Tangent,
) -> None:
    n = model.n
    tested = Phase(n)
    incipient = Phase(n)
    for state in range(start, stop):
        mixture = mix.at_conditions(model, T[state], p[state])
        mix.set_fractions(tested, advance(x, state * x_stride))
        iso.prepare(mixture.isotherm, mixture.T, tested.x)
        if not mix.set_density(mixture, tested, rho[state]):
            continue
        stability = find_incipient_phase(mixture, test, tested, tested, incipient, -math.inf)
        tangent.distance[state] = stability.distance
        tangent.softness[state] = stability.softness
        if math.isfinite(stability.distance):
            tangent.rho[state] = incipient.rho
            tangent.packing[state] = incipient.packing
            for i in range(n):
                tangent.x[state * n + i] = incipient.x[i]


@helper
def find_incipient_phase(
    mixture: Mixture, test: StabilityTest, tested: Phase, partner: Phase, incipient: Phase, low_enough: float
) -> Stability:
    """Seek the lowest minimum other than `tested` and `partner`, and leave it in `incipient`.

    The partner coexists with the tested phase, or is that phase again. A distance below `low_enough` ends the search.
    """
    return find_beside(
        mixture, test, Known(tested, partner, others=0, memory=tested.x, is_repeated=False), incipient, low_enough
    )


@helper
def find_beside(mixture: Mixture, test: StabilityTest, known: Known, incipient: Phase, low_enough: float) -> Stability:
    """As `find_incipient_phase`, beside any number of known phases."""
    verdict = scratch(2)
    call(test.handle, mixture, test.hessian, known, incipient, low_enough, verdict)
    return Stability(verdict[0], verdict[1])


@routine
def _test_one(
    mixture: Mixture, hessian: Hessian, known: Known, incipient: Phase, low_enough: float, verdict: Pointer
) -> None:
    tested, partner = known.tested, known.partner
    n = mixture.n
    trial = Phase(n)
    soft_direction = scratch(n)  # in ln x
    dP_drho = _set_hessian(mixture, hessian, tested)
    eigenvalue = smallest_eigenvalue(hessian, soft_direction)
    for i in range(n):
        soft_direction[i] /= max(hessian.scales[i], _SMALLEST_SCALE)

    is_alone = tested.rho == partner.rho
    second_phase = incipient if is_alone else partner
    lowest = math.inf
    has_failed = is_condensed = False
    for number in range(n + _MIXED_TRIALS):
        plan = _plan(number, n)
        if known.is_repeated and not _depends_on_the_pair(plan):
            continue
        if plan.start == _Start.PURE and not is_present(tested, plan.variant):
            continue
        if plan.start == _Start.ALONG_EIGENVECTOR and eigenvalue > _SOFT_EIGENVALUE:
            continue
        if plan.start == _Start.BETWEEN and is_alone and lowest == math.inf:
            break  # no second phase is known

        if plan.start == _Start.SAME_COMPOSITION and plan.root == Choice.CONDENSED and is_condensed:
            continue  # it would repeat the last trial

        _set_start(trial, plan, tested, second_phase, soft_direction)
        root = mix.solve_density(mixture, trial, plan.root, False)
        is_condensed = root.side != Side.VAPOR
        if root.status != Status.SOLVED:
            continue
        distance = _descend(mixture, hessian, trial, known, plan.root, low_enough)
        has_failed |= math.isnan(distance)
        if distance < lowest:
            lowest = distance
            copy(trial, incipient)
        if lowest < low_enough:
            break

    softness = eigenvalue * dP_drho
    if lowest >= -TOLERANCE and is_alone and softness < _NEAR_CRITICAL:
        for direction in (1.0, -1.0):
            if find_far_root(mixture, tested, direction, trial):
                distance = _descend(mixture, hessian, trial, known, Choice.STABLE, low_enough)
                if distance < lowest:
                    lowest = distance
                    copy(trial, incipient)

    # One trial can show that a phase is unstable, but it takes all to show that it is stable.
    is_inside_spinodal = eigenvalue < _UNSTABLE_EIGENVALUE and abs(softness) > _ON_THE_SPINODAL
    if lowest >= -TOLERANCE and (has_failed or is_inside_spinodal):
        lowest = math.nan
    verdict[0], verdict[1] = Stability(lowest, softness)


@helper
def _known_phase(known: Known, k: int) -> Phase:
    if k < 2:
        return known.partner if k else known.tested
    n = known.tested.n
    return Phase(n, advance(known.memory, (k - 2) * mix.phase_size(n)))


@helper
def _plan(number: int, n: int) -> _Trial:
    """The trials, in their order."""
    if number == 0:
        return _Trial(_Start.IDEAL_GAS, 0, Choice.THINNEST)
    if number == 1:
        return _Trial(_Start.SAME_COMPOSITION, 0, Choice.STABLE)
    if number == 2:
        return _Trial(_Start.SAME_COMPOSITION, 0, Choice.CONDENSED)
    component = number - 3
    if component < n:
        return _Trial(_Start.PURE, component, Choice.CONDENSED)
    direction = component - n
    if direction < len(_EIGENVECTOR_STEPS):
        return _Trial(_Start.ALONG_EIGENVECTOR, direction, Choice.STABLE)
    share = direction - len(_EIGENVECTOR_STEPS)
    return _Trial(_Start.BETWEEN, share, Choice.STABLE if share == 0 else Choice.CONDENSED)


@helper
def _depends_on_the_pair(plan: _Trial) -> bool:
    return plan.start == _Start.ALONG_EIGENVECTOR or (plan.start == _Start.BETWEEN and plan.variant > 0)


@helper
def _set_start(trial: Phase, plan: _Trial, tested: Phase, second_phase: Phase, soft_direction: Pointer) -> None:
    """Give the trial phase its first composition."""
    for i in range(trial.n):
        if not is_present(tested, i):
            ln_amount = -math.inf
        elif plan.start == _Start.IDEAL_GAS:
            ln_amount = tested.ln_x[i] + tested.ln_phi[i]
        elif plan.start == _Start.SAME_COMPOSITION:
            ln_amount = tested.ln_x[i]
        elif plan.start == _Start.PURE:
            ln_amount = 0.0 if i == plan.variant else _LN_IMPURITY
        elif plan.start == _Start.ALONG_EIGENVECTOR:
            ln_amount = tested.ln_x[i] + _EIGENVECTOR_STEPS[plan.variant] * soft_direction[i]
        else:
            share = _SHARES_BETWEEN[plan.variant]
            ln_amount = math.log((1 - share) * second_phase.x[i] + share * tested.x[i] + _TINY)
        trial.ln_x[i] = ln_amount
    mix.normalise(trial)


@helper
def _set_hessian(mixture: Mixture, hessian: Hessian, phase: Phase) -> float:
    """Set the distance's Hessian in 2 sqrt(n_i), which is I + sqrt(x_i x_j) N d ln(phi_i)/dn_j. Returns dP/drho."""
    n = mixture.n
    for i in range(n):
        hessian.scales[i] = math.sqrt(phase.x[i])
    for entry in range(n * n):
        hessian.matrix[entry] = 0.0
    return mix.add_ln_phi_derivatives(mixture, phase, 1.0, hessian.matrix)


@helper
def _distance(trial: Phase, tested: Phase, gradient: Pointer) -> _Distance:
    """The trial's tangent-plane distance. It also sets the gradient, which vanishes at a stationary point."""
    tpd = 0.0
    for i in range(trial.n):
        gradient[i] = 0.0
        if is_present(tested, i):
            gradient[i] = (trial.ln_x[i] - tested.ln_x[i]) + (trial.ln_phi[i] - tested.ln_phi[i])
        tpd += trial.x[i] * gradient[i]
    residual = 0.0
    for i in range(trial.n):
        if is_present(tested, i):
            gradient[i] -= tpd
        residual = max(residual, abs(gradient[i]))
    return _Distance(tpd, residual)


@helper
def _descend(mixture: Mixture, hessian: Hessian, trial: Phase, known: Known, root: Choice, low_enough: float) -> float:
    """Move the trial to a minimum, and return its distance: infinity if it finds no new phase, and NaN on failure."""
    n = mixture.n
    gradient = scratch(n)
    step = scratch(n)  # in ln x
    tested = known.tested
    here = _distance(trial, tested, gradient)
    use_newton = False
    for iteration in range(_ITERATIONS):
        for k in range(2 + known.others):
            if _falls_into(trial, _known_phase(known, k), here.tpd, gradient):
                return math.inf
        if here.residual < _CONVERGED or (here.tpd < low_enough and here.residual < min(_ROUGH, -here.tpd)):
            return here.tpd

        if use_newton:
            _set_hessian(mixture, hessian, trial)
            use_newton = newton_step(hessian, gradient, step)
        if not use_newton:
            substitution_step(n, gradient, step)

        fallback = root if iteration < _FAITHFUL_STEPS else Choice.STABLE
        there = _line_search(mixture, trial, known, here, gradient, step, fallback)
        if math.isnan(there.tpd):
            return here.tpd if here.tpd < -TOLERANCE or here.residual < _ACCEPTED_WHEN_STALLED else math.inf
        if iteration + 1 >= SUBSTITUTIONS and there.residual > _SLOW * here.residual:
            use_newton = True
        here = there
    if here.tpd < -TOLERANCE or here.residual < _ACCEPTED_AT_LAST:
        return here.tpd
    is_tested_phase = abs(here.tpd) < _ON_THE_PLANE and abs(trial.rho - tested.rho) < _CRITICAL_NOISE * tested.rho
    return math.inf if is_tested_phase else math.nan


@helper
def _line_search(
    mixture: Mixture,
    trial: Phase,
    known: Known,
    here: _Distance,
    gradient: Pointer,
    step: Pointer,
    fallback: Choice,
) -> _Distance:
    """Move the trial by as much of the step as makes progress, and update the gradient. NaN if none of it does."""
    n = mixture.n
    moved = Phase(n)
    length = first_length(n, gradient, step)
    while not (length < _SHORTEST_LENGTH or length * here.residual < _SMALLEST_CHANGE):
        for i in range(n):
            moved.ln_x[i] = trial.ln_x[i] + length * step[i]
        mix.normalise(moved)
        for k in range(2 + known.others):
            _hold_back(moved, trial, _known_phase(known, k))
        if mix.follow_density(mixture, moved, trial, fallback if length == 1 else Choice.STABLE):
            there = _distance(moved, known.tested, gradient)
            if is_progress(there.tpd - here.tpd, there.residual / here.residual):
                copy(moved, trial)
                return there
        length *= BACKTRACK
    return _STALLED


@helper
def _hold_back(moved: Phase, trial: Phase, known: Phase) -> None:
    """Let the move from `trial` go only part of the way to a known phase, lest it leap over a minimum."""
    apart = 2 * abs(trial.packing - known.packing)  # twice, as a change of composition counts in two fractions
    length = 0.0
    toward_known = 0.0
    for i in range(trial.n):
        apart += abs(known.x[i] - trial.x[i])
        length += abs(moved.x[i] - trial.x[i])
        toward_known += (moved.x[i] - trial.x[i]) * (known.x[i] - trial.x[i])
    if toward_known > 0 and length > _STRIDE * apart:
        allowed = _STRIDE * apart / length
        for i in range(trial.n):
            moved.x[i] = trial.x[i] + allowed * (moved.x[i] - trial.x[i])
            moved.ln_x[i] = math.log(moved.x[i]) if moved.x[i] > _TINY else trial.ln_x[i]


@helper
def _falls_into(trial: Phase, known: Phase, tpd: float, gradient: Pointer) -> bool:
    """Whether the trial is in the bowl around a known phase, and so heads for the trivial solution.

    That bowl is a parabola, on which twice the height equals the slope times the displacement.
    """
    if not (_BOWL_FLOOR < tpd < _BOWL_RIM and abs(trial.packing - known.packing) < _BOWL_PACKING * known.packing):
        return False
    slope_times_displacement = 0.0
    apart = 0.0
    for i in range(trial.n):
        slope_times_displacement += (trial.x[i] - known.x[i]) * gradient[i]
        apart += abs(trial.x[i] - known.x[i])
    if apart < _SAME_PHASE and abs(trial.rho - known.rho) < _SAME_PHASE * known.rho:
        return True
    return abs(2 * tpd - slope_times_displacement) < _BOWL_MISFIT * slope_times_displacement
