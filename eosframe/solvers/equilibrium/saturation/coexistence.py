"""Every pair of coexisting phases on an isotherm of fixed composition, for any shape of isotherm.

The isotherm is cut at its spinodals into rising branches. On each, the Gibbs energy is a function of the pressure
P = p/RT, with the slope

    d(g/RT)/d ln P = P / rho.

That is smaller on the denser branch, so two branches cross at most once. From the vapour, the stable phase passes at
each step to the branch that crosses it at the lowest pressure.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from eosframe.arrays import Array
from eosframe.engine.program import contiguous_states, rows_of
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, advance, helper, routine
from eosframe.phase import isotherm as iso
from eosframe.phase.formula import Formula
from eosframe.phase.isotherm import NOISE, ROUNDING, Isotherm, Point, Refined, new_isotherm
from eosframe.solvers.equilibrium.saturation import single_loop
from eosframe.solvers.equilibrium.saturation.branches import MOST_ENDS, Branch, Ends, branch_of, find_branches
from eosframe.solvers.equilibrium.saturation.single_loop import Coexistence, no_coexistence
from eosframe.status import Status

_GRAIN = 256  # states in the smallest block

# Where the only branch of an isotherm ends, as a fraction of max_density.
_WHOLE_RANGE = 0.999  # beyond this, it has no loop
_NO_RANGE = 1e-12  # below this, the formula is defined nowhere

# The crossing of two branches.
_ITERATIONS = 200  # enough even if every step is a bisection
_LOWEST_PRESSURE = 1e-290  # a little above underflow
_LOWEST_LOOP = 30 * ROUNDING  # relative height; rounding hides the phases of a lower loop
_NOISY_STEP = 100 * NOISE  # in ln P: what noise in g/RT causes when the phases' Z differ by 0.01
_CRITICAL_STEP = 1e-10  # in ln P; a crossing this close outside the bracket is that of a vanishing loop
_DISTINCT = 1.1  # ratio of densities above which the gap in Gibbs energy has the rounding of its large terms
_WIDE_BRACKET = 4  # ratio of pressures above which bisection is in ln P
_FAR_BELOW = 0.1  # ratio of pressures; from so far above, the vapour's step would be lost in rounding

_NARROW = 0.05  # phases this close are compared by the area between them, since their Gibbs energies cancel
_NODES, _WEIGHTS = (tuple(values.tolist()) for values in leggauss(8))


class Transitions(NamedTuple):
    """On the axes (state, transition), by rising pressure, and padded with NaN."""

    p: Array
    thin: Array
    dense: Array
    status: Array  # by state: SOLVED if it has as many as were asked for, and otherwise why its list ends
    limits: Array  # on a third axis, the spinodal densities of the two phases, if they were asked for


def find_transitions(formula: Formula, T: Array, x: Array, most: int = 1, *, with_limits: bool = False) -> Transitions:
    """The first so many stable transitions of each isotherm. The very first is that of the vapour."""
    T, _, x = contiguous_states(formula.components, T, T, x)
    x, x_stride = rows_of(x, slice(None))
    p = np.full((T.size, most), np.nan)  # apart from the densities, whose memory it would keep
    thin, dense = np.full((2, T.size, most), np.nan)
    limits = np.full((T.size, most, 2), np.nan) if with_limits else np.empty((T.size, most, 0))
    found = Transitions(p, thin, dense, np.empty(T.size), limits)

    def work(part: slice) -> None:
        solve_all(new_isotherm(formula), most, bool(with_limits), part.start, part.stop, T, x, x_stride, found)

    in_blocks(T.size, _GRAIN, work)
    return found


@routine
def solve_all(
    isotherm: Isotherm,
    most: int,
    with_limits: bool,
    start: int,
    stop: int,
    T: Pointer,
    x: Pointer,
    x_stride: int,
    found: Transitions,
) -> None:
    for state in range(start, stop):
        iso.prepare(isotherm, T[state], advance(x, state * x_stride))
        RT = iso.RT(isotherm, T[state])
        found.status[state] = _solve(isotherm, RT, most, with_limits, found, state * most).value


@helper
def _solve(isotherm: Isotherm, RT: float, most: int, with_limits: bool, found: Transitions, first_index: int) -> Status:
    """Write the transitions of a prepared isotherm into `found`, from `first_index` on."""
    if not 0 < iso.max_density(isotherm) < math.inf:
        return Status.UNDEFINED
    iso.sample_grid(isotherm)
    if most == 1 and not with_limits:
        pair = single_loop.solve(isotherm)
        if pair.P > 0:
            _report(found, first_index, pair, RT)
            return Status.SOLVED

    ends = Ends(MOST_ENDS)
    branches = find_branches(isotherm, ends)
    if branches == 0:
        return Status.NOT_CONVERGED
    if branches == 1:
        reach = branch_of(ends, 0).high.rho / iso.max_density(isotherm)
        if reach > _WHOLE_RANGE:
            return Status.SUPERCRITICAL
        return Status.NO_TRANSITION if reach > _NO_RANGE else Status.UNDEFINED

    first_real_branch = branches - 1 if isotherm.has_false_phases else 1  # after the vapour
    stable = 0
    for index in range(first_index, first_index + most):
        lowest = no_coexistence(Status.NO_TRANSITION)
        successor = stable
        for other in range(max(stable + 1, first_real_branch), branches):
            pair = _crossing(isotherm, branch_of(ends, stable), branch_of(ends, other), stable == 0)
            if pair.status == Status.NO_TRANSITION:
                continue
            if pair.status != Status.SOLVED:
                return pair.status
            if successor == stable or pair.P < lowest.P:
                lowest = pair
                successor = other
        if successor == stable:
            return Status.NO_TRANSITION

        _report(found, index, lowest, RT)
        if with_limits:
            found.limits[2 * index] = branch_of(ends, stable).high.rho
            found.limits[2 * index + 1] = branch_of(ends, successor).low.rho
        stable = successor
    return Status.SOLVED


@helper
def _report(found: Transitions, index: int, pair: Coexistence, RT: float) -> None:
    found.p[index] = pair.P * RT
    found.thin[index] = pair.thin_rho
    found.dense[index] = pair.dense_rho


@helper
def _crossing(isotherm: Isotherm, thin_branch: Branch, dense_branch: Branch, is_vapor: bool) -> Coexistence:
    """Where two branches have the same Gibbs energy: Newton's method in ln P, with bisection as its safeguard."""
    # The pressures that both branches have.
    lowest = max(thin_branch.low.P, dense_branch.low.P, _LOWEST_PRESSURE)
    highest = min(thin_branch.high.P, dense_branch.high.P)
    if abs(highest - lowest) < _LOWEST_LOOP * highest:
        return no_coexistence(Status.CRITICAL)
    if not lowest < highest:
        return no_coexistence(Status.NO_TRANSITION)

    low = lowest
    high = highest
    P = 0.5 * (low + high)
    thin_start = thin_branch.low
    dense_start = dense_branch.low
    for _ in range(_ITERATIONS):
        thin = _on_branch(isotherm, thin_branch, thin_start, P)
        dense = _on_branch(isotherm, dense_branch, dense_start, P)
        if math.isnan(thin.rho + dense.rho):
            break
        gap = _gibbs_gap(isotherm, thin.beside, dense.beside, P)
        step = gap / (P / thin.rho - P / dense.rho)

        rounding = ROUNDING
        if dense.rho > _DISTINCT * thin.rho:
            rounding *= 4 + abs(dense.beside.helmholtz) + abs(math.log(P))  # the sizes of the gap's terms
        if abs(step) <= 2 * rounding:
            return Coexistence(P, thin.rho, dense.rho, Status.SOLVED)
        if high - low <= 2 * ROUNDING * high:
            status = _judge_closed_bracket(P, gap, step, lowest < low and high < highest)
            return Coexistence(P, thin.rho, dense.rho, status) if status == Status.SOLVED else no_coexistence(status)

        if step > 0:
            low = P
        else:
            high = P
        P *= math.exp(step)
        if not low < P < high:
            P = math.sqrt(low) * math.sqrt(high) if high > _WIDE_BRACKET * low else 0.5 * (low + high)
        thin_start = thin_branch.low if is_vapor and P < _FAR_BELOW * thin.beside.P else thin.beside
        dense_start = dense.beside
    return no_coexistence(Status.NOT_CONVERGED)


@helper
def _judge_closed_bracket(P: float, gap: float, step: float, is_inside: bool) -> Status:
    """The bracket has closed before the step vanished. `is_inside` says that both of its ends have moved."""
    if is_inside and abs(gap) < NOISE and abs(step) < _NOISY_STEP:
        return Status.SOLVED  # as well as a long formula allows
    if abs(step) < _CRITICAL_STEP:
        return Status.CRITICAL
    if P < 2 * _LOWEST_PRESSURE:
        return Status.UNDERFLOW
    return Status.NOT_CONVERGED if is_inside else Status.NO_TRANSITION


@helper
def _on_branch(isotherm: Isotherm, branch: Branch, start: Point, P: float) -> Refined:
    """The branch's density at a pressure, or its nearer end."""
    if P <= branch.low.P:
        return Refined(branch.low.rho, branch.low)
    if P >= branch.high.P:
        return Refined(branch.high.rho, branch.high)
    return iso.refine(isotherm, 0, start, branch.low.rho, branch.high.rho, P)


@helper
def _gibbs_gap(isotherm: Isotherm, thin: Point, dense: Point, P: float) -> float:
    """The dense phase's g/RT, less the thin one's."""
    half_width = 0.5 * (dense.rho - thin.rho)
    if 2 * half_width > _NARROW * dense.rho:
        return iso.gibbs_energy(dense, P) - iso.gibbs_energy(thin, P)

    # Maxwell's area, the integral of (P(rho) - P) / rho^2, by Gauss-Legendre quadrature.
    for node in range(len(_NODES)):
        isotherm.densities[node] = thin.rho + half_width * (1 + _NODES[node])
    iso.evaluate(isotherm, 0, len(_NODES))
    area = 0.0
    for node in range(len(_NODES)):
        point = iso.point_in(isotherm, node)
        area += _WEIGHTS[node] * (point.P - P) / (point.rho * point.rho)
    return half_width * area
