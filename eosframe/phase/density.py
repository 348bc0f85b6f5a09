"""The density at a given temperature and pressure, for any shape of isotherm.

The search walks along the isotherm from zero density, and counts its rising branches: branch 0 is the vapour's. Each
root of P(rho) = p/RT with dP/drho > 0 is refined inside its bracket. The roots are compared by their Gibbs energies,

    g/RT = a_res/RT + ln(rho) + Z + a function of T and x.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.program import contiguous_states, rows_of
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.builtin import Slots
from eosframe.engine.runtime.calls import Call
from eosframe.engine.runtime.native import Pointer, advance, helper, routine
from eosframe.phase import isotherm as iso
from eosframe.phase.formula import Formula
from eosframe.phase.isotherm import HALVING_SLOTS, MOST_MIDPOINTS, ZERO_SLOT, Isotherm, new_isotherm
from eosframe.status import Status

_GRAIN = 256  # states in the smallest block
SAME_ROOT = 1e-3  # relative; densities this close are one root, found twice


class Choice(enum.IntEnum):
    """Which root is wanted."""

    STABLE = 0  # the root of lowest Gibbs energy
    LIQUID = 1  # the densest root, unless it is the vapour of an isotherm that has a liquid branch
    VAPOR = 2  # the root on the branch that starts at zero density
    CONDENSED = 3  # the most stable root beyond that branch, or else the one on it
    THINNEST = 4  # the root of lowest density, on whichever branch


class Side(enum.IntEnum):
    """Where a root lies on its isotherm."""

    VAPOR = -1  # before a loop
    UNKNOWN = 0  # no loop was seen
    LIQUID = 1  # beyond a loop


class Roots(NamedTuple):
    """The chosen root of each state."""

    rho: Array
    gibbs: Array  # a_res + ln(rho) + Z: g/RT, up to a function of T and x
    status: Array
    side: Array  # a Side
    branch: Array  # how many loops lie before it


class Root(NamedTuple):
    rho: float
    gibbs: float
    status: Status
    side: Side
    branch: int


class _Candidate(NamedTuple):
    rho: float
    gibbs: float
    branch: int


_NO_CANDIDATE = _Candidate(math.nan, math.inf, 0)
_VACUUM = _Candidate(0.0, -math.inf, 0)  # the vapour at zero pressure


def find_density(
    formula: Formula, T: Array, p: Array, x: Array, choice: Choice = Choice.STABLE, *, find_loops: bool = False
) -> Roots:
    """The chosen root for each state. It is NaN unless the status is SOLVED.

    The search for the stable root may pass over a small loop far from p, and so miss the `side`, unless `find_loops`.
    """
    T, p, x = contiguous_states(formula.components, T, p, x)
    roots = Roots(*(np.empty(T.size) for _ in Roots._fields))
    find_loops = bool(find_loops) or choice != Choice.STABLE
    x, x_stride = rows_of(x, slice(None))

    def work(part: slice) -> None:
        _solve_all(new_isotherm(formula), choice, find_loops, part.start, part.stop, T, p, x, x_stride, roots)

    in_blocks(T.size, _GRAIN, work)
    return roots


def density_call(formula: Formula, slots: Slots, choice: Choice) -> Call:
    """`find_density` for a builtin of T and p, whose one output is the density. Its check is the Gibbs energy."""
    find_loops = choice != Choice.STABLE
    start, stop, x_stride = 0, 1, 0
    roots = Roots(rho=slots.outputs, gibbs=slots.check, status=np.empty(1), side=np.empty(1), branch=np.empty(1))
    states = start, stop, *slots.each_input, slots.x, x_stride
    return _solve_all.bound(new_isotherm(formula), choice, find_loops, *states, roots)


@routine
def _solve_all(
    isotherm: Isotherm,
    choice: Choice,
    find_loops: bool,
    start: int,
    stop: int,
    T: Pointer,
    p: Pointer,
    x: Pointer,
    x_stride: int,
    roots: Roots,
) -> None:
    for state in range(start, stop):
        iso.prepare(isotherm, T[state], advance(x, state * x_stride))
        root = find_root(isotherm, p[state] / iso.RT(isotherm, T[state]), choice, find_loops)
        roots.rho[state] = root.rho
        roots.gibbs[state] = root.gibbs
        roots.status[state] = root.status.value
        roots.side[state] = root.side.value
        roots.branch[state] = root.branch


@helper
def find_root(isotherm: Isotherm, P: float, choice: Choice, find_loops: bool) -> Root:
    """The chosen root of a prepared isotherm at the pressure P = p/RT."""
    if not (0 < iso.max_density(isotherm) < math.inf and math.isfinite(P)):
        return no_root(Status.UNDEFINED)
    iso.sample_grid(isotherm)
    events = iso.find_events(isotherm, P)

    best = _VACUUM if P == 0 else _NO_CANDIDATE
    vapor = best
    branch = 0
    midpoints = 0
    is_defined_anywhere = False

    # The walk looks at the interval from `left` to the point in `slot`.
    left = iso.point_in(isotherm, ZERO_SLOT)
    slot = ZERO_SLOT - 1
    grid_slot = ZERO_SLOT  # the end of the grid's interval that it is in; higher slots hold midpoints
    while slot >= 0:
        if slot < grid_slot:
            grid_slot = iso.next_event(events, slot)
            if grid_slot < slot:  # pass over the intervals in which nothing happens
                slot = grid_slot
                left = iso.point_in(isotherm, slot + 1)
                is_defined_anywhere = True
                continue

        right = iso.point_in(isotherm, slot)
        if slot < HALVING_SLOTS and iso.needs_midpoint(left, right, P, find_loops):
            midpoints += 1
            if midpoints > MOST_MIDPOINTS:
                return no_root(Status.NOT_CONVERGED)
            slot += 1
            iso.probe(isotherm, slot, 0.5 * (left.rho + right.rho))
            continue

        if iso.is_defined(right):
            is_defined_anywhere = True
            if right.slope > 0 and not left.slope > 0:
                branch += 1
                if branch == 1:
                    vapor = best
                elif isotherm.has_false_phases:  # so the last branch was no phase
                    best = vapor
            if iso.is_defined(left) and left.P < P <= right.P:
                refined = iso.refine(isotherm, slot + 1, left, left.rho, right.rho, P)
                if math.isnan(refined.rho):
                    return no_root(Status.NOT_CONVERGED)
                best = _preferred(choice, best, _Candidate(refined.rho, iso.gibbs_energy(refined.beside, P), branch))
        left = right
        slot -= 1

    if not is_defined_anywhere:
        return no_root(Status.UNDEFINED)
    return _accept(choice, best, branch > 0)


@helper
def _preferred(choice: Choice, thinner: _Candidate, denser: _Candidate) -> _Candidate:
    if math.isnan(thinner.rho) or choice == Choice.LIQUID:
        return denser
    if choice == Choice.CONDENSED and thinner.branch == 0:
        return denser
    if choice == Choice.VAPOR or choice == Choice.THINNEST:
        return thinner
    return denser if denser.gibbs < thinner.gibbs else thinner


@helper
def _accept(choice: Choice, best: _Candidate, has_loop: bool) -> Root:
    """The best candidate, unless it is on the wrong side of a loop."""
    if math.isnan(best.rho):
        return no_root(Status.NO_ROOT)
    side = Side.UNKNOWN
    if has_loop:
        side = Side.LIQUID if best.branch > 0 else Side.VAPOR
    if (choice == Choice.VAPOR and side == Side.LIQUID) or (choice == Choice.LIQUID and side == Side.VAPOR):
        return no_root(Status.WRONG_PHASE)
    return Root(best.rho, best.gibbs, Status.SOLVED, side, best.branch)


@helper
def no_root(status: Status) -> Root:
    return Root(math.nan, math.nan, status, Side.UNKNOWN, 0)
