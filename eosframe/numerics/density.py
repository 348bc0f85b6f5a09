"""The density at a given temperature and pressure, for any shape of isotherm.

Every rising crossing of the isotherm is refined inside its bracket, and the roots are compared.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from ..engine.formula import Formula, contiguous_states
from ..engine.native import Pointer, advance, call, helper, routine
from ..units.constants import R
from ..units.quantities import Array
from . import isotherm as iso
from .isotherm import BUDGET, GRID, STACK, Isotherm


class Choice(enum.IntEnum):
    STABLE = 0  # the root of lowest Gibbs energy
    LIQUID = 1  # the densest root, unless it is the vapour of an isotherm that has a liquid branch
    VAPOR = 2  # the root on the branch that starts at zero density
    CONDENSED = 3  # the most stable root beyond that branch, or else the one on it
    THINNEST = 4


class Outcome(enum.IntEnum):
    FOUND = 0
    NO_ROOT = 1
    WRONG_PHASE = 2
    UNDEFINED = 3  # the inputs or the formula are not finite
    FAILED = 4
    THREE_PHASES = 5


class Roots(NamedTuple):
    rho: Array
    gibbs: Array  # a_res + ln(rho) + Z: g/RT, up to a function of T and x
    outcome: Array
    side: Array  # as in Root


class Root(NamedTuple):
    rho: float
    gibbs: float
    outcome: Outcome
    side: int  # 1 beyond a loop of the isotherm, -1 before one, and 0 if none was seen


def find_density(
    formula: Formula, T: Array, p: Array, x: Array, choice: Choice = Choice.STABLE, *, find_loops: bool = False
) -> Roots:
    """The chosen root for each state. It is NaN unless the outcome is FOUND."""
    T, p, x = contiguous_states(formula.components, T, p, x)
    with np.errstate(all="ignore"):
        target = p / (R * T)
    kernel = formula.isotherm
    roots = Roots(*np.empty((4, T.size)))
    scratch, x_stride = iso.new_scratch(formula), formula.components if len(x) > 1 else 0
    options = choice, find_loops or choice != Choice.STABLE
    _solve_all(kernel.prepare, kernel.evaluate, kernel.data, scratch, *options, T.size, T, target, x, x_stride, *roots)
    return roots


@helper
def _failure(outcome: Outcome) -> Root:
    return Root(math.nan, math.nan, outcome, 0)


@helper
def solve(isotherm: Isotherm, target: float, choice: int, find_loops: bool) -> Root:
    """On a prepared isotherm. Unless `find_loops`, a small loop far from the target may go unseen."""
    max_density = isotherm.workspace[0]
    if not (0 < max_density < math.inf and math.isfinite(target)):
        return _failure(Outcome.UNDEFINED)
    left = iso.sample_grid(isotherm, max_density)
    best, best_gibbs = (0.0, -math.inf) if target == 0 else (math.nan, math.inf)
    vapor, vapor_gibbs = best, best_gibbs
    branch = best_branch = 0  # rising branches are counted from zero density
    is_defined, top, midpoints = False, GRID - 2, 0
    while top >= 0:
        right = iso.stored(isotherm, top)
        if top < STACK - 2 and iso.needs_midpoint(left, right, target, find_loops):
            top, midpoints = top + 1, midpoints + 1
            if midpoints > BUDGET:
                return _failure(Outcome.FAILED)
            iso.probe(isotherm, top, 0.5 * (left.rho + right.rho))
            continue
        if iso.is_defined(right):
            is_defined = True
            if right.slope > 0 and not left.slope > 0:
                branch += 1
                if branch == 1:
                    vapor, vapor_gibbs = best, best_gibbs
                elif isotherm.has_false_phases:  # so the last branch was no phase
                    best, best_gibbs, best_branch = vapor, vapor_gibbs, 0
            if iso.is_defined(left) and left.P < target <= right.P:
                rho, beside = iso.refine(isotherm, top + 1, left, left.rho, right.rho, target)
                if math.isnan(rho):
                    return _failure(Outcome.FAILED)
                gibbs = iso.gibbs_energy(beside, target)
                if choice == Choice.CONDENSED:
                    is_better = best_branch == 0 or gibbs < best_gibbs
                else:
                    is_better = choice == Choice.LIQUID or (choice == Choice.STABLE and gibbs < best_gibbs)
                if is_better or math.isnan(best):
                    best, best_gibbs, best_branch = rho, gibbs, branch
        left, top = right, top - 1

    side = 1 if best_branch > 0 else -1 if branch > 0 else 0
    if not is_defined:
        return _failure(Outcome.UNDEFINED)
    if math.isnan(best):
        return _failure(Outcome.NO_ROOT)
    if (choice == Choice.VAPOR and side > 0) or (choice == Choice.LIQUID and side < 0):
        return _failure(Outcome.WRONG_PHASE)
    return Root(best, best_gibbs, Outcome.FOUND, side)


@routine
def _solve_all(
    prepare: int,
    evaluate: int,
    data: Pointer,
    scratch: Pointer,
    choice: int,
    find_loops: int,
    count: int,
    T: Pointer,
    target: Pointer,
    x: Pointer,
    x_stride: int,
    rho: Pointer,
    gibbs: Pointer,
    outcome: Pointer,
    side: Pointer,
) -> None:
    isotherm = iso.isotherm_in(scratch, evaluate, data)
    for i in range(count):
        call(prepare, T[i], advance(x, i * x_stride), data, isotherm.workspace)
        root = solve(isotherm, target[i], choice, find_loops > 0)
        rho[i], gibbs[i], outcome[i], side[i] = root.rho, root.gibbs, root.outcome.value, root.side
