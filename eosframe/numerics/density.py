"""The density at a given temperature and pressure, for any shape of isotherm.

The isotherm is sampled on a grid from zero to max_density. An interval that may hide a turning point
near the wanted pressure is halved until it cannot, which resolves a loop however close the critical
point is. Every rising crossing is then refined inside its bracket, and the roots are compared.

Pressures here are p/RT.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from ..engine.formula import Formula, contiguous_states
from ..engine.native import Pointer, advance, call, helper, routine
from ..units.constants import R
from ..units.quantities import Array


class Choice(enum.IntEnum):
    STABLE = 0  # the root of lowest Gibbs energy
    LIQUID = 1  # the densest root, unless it is the vapour of an isotherm that has a liquid branch
    VAPOR = 2  # the root on the branch that starts at zero density


class Outcome(enum.IntEnum):
    FOUND = 0
    NO_ROOT = 1
    WRONG_PHASE = 2
    UNDEFINED = 3  # the inputs or the formula are not finite
    FAILED = 4


class Roots(NamedTuple):
    rho: Array
    gibbs: Array  # a_res + ln(rho) + Z: g/RT, up to a function of T and x
    outcome: Array


_GRID = 32  # points, from zero to just below max_density
_TOP = 1 - 2.0**-40  # max_density itself is often a pole
_STACK = 192  # the grid and the pending midpoints
_BUDGET = 20_000  # midpoints on one isotherm
_ITERATIONS = 200
_STEP_TOLERANCE = 1e-8  # Halley's method leaves an error of about its cube
_NARROWEST = 1e-13
_ROUNDING = 4e-16
_OUTPUTS = 4


def find_density(formula: Formula, T: Array, p: Array, x: Array, choice: Choice = Choice.STABLE) -> Roots:
    """The chosen root for each state. It is NaN unless the outcome is FOUND."""
    T, p, x = contiguous_states(formula.components, T, p, x)
    with np.errstate(all="ignore"):
        target = p / (R * T)
    kernel = formula.isotherm
    roots = Roots(np.empty(T.size), np.empty(T.size), np.empty(T.size))
    scratch = np.empty(kernel.workspace_size), np.empty(_STACK), np.empty(_OUTPUTS * _STACK)
    x_stride = formula.components if len(x) > 1 else 0
    _solve_all(kernel.prepare, kernel.evaluate, kernel.data, *scratch, choice, T.size, T, target, x, x_stride, *roots)
    return roots


class _Isotherm(NamedTuple):
    """A prepared kernel, and a stack of densities with their outputs."""

    evaluate: int
    data: Pointer
    workspace: Pointer
    densities: Pointer
    outputs: Pointer


class _Point(NamedTuple):
    rho: float
    P: float
    slope: float
    curvature: float
    helmholtz: float


@helper
def _stored(isotherm: _Isotherm, slot: int) -> _Point:
    out = advance(isotherm.outputs, _OUTPUTS * slot)
    return _Point(isotherm.densities[slot], out[0], out[1], out[2], out[3])


@helper
def _probe(isotherm: _Isotherm, slot: int, rho: float) -> _Point:
    isotherm.densities[slot] = rho
    out = advance(isotherm.outputs, _OUTPUTS * slot)
    call(isotherm.evaluate, 1, advance(isotherm.densities, slot), isotherm.data, isotherm.workspace, out)
    return _stored(isotherm, slot)


@helper
def _is_defined(point: _Point) -> bool:
    return math.isfinite(point.P + point.slope + point.curvature + point.helmholtz)


@helper
def _may_turn(left: _Point, right: _Point) -> bool:
    """Whether the slope may change sign between two points."""
    if (left.slope > 0) != (right.slope > 0):
        return True
    sign, width = (1.0 if left.slope > 0 else -1.0), right.rho - left.rho
    if sign * (right.P - left.P) < 0.5 * width * min(abs(left.slope), abs(right.slope)):
        return True  # flatter on average than at either end
    if not sign * left.curvature < 0 < sign * right.curvature:
        return False
    return abs(left.slope) < 2 * width * abs(left.curvature) or abs(right.slope) < 2 * width * abs(right.curvature)


@helper
def _needs_midpoint(left: _Point, right: _Point, target: float, find_loops: bool) -> bool:
    width = right.rho - left.rho
    if width < _NARROWEST * right.rho:
        return False
    if not (_is_defined(left) and _is_defined(right)):
        return _is_defined(left) or _is_defined(right)  # close in on the edge of the formula's domain
    if not _may_turn(left, right):
        return False
    reach = width * (max(abs(left.slope), abs(right.slope)) + width * max(abs(left.curvature), abs(right.curvature)))
    if reach < _ROUNDING * (right.rho + abs(right.P)):
        return False
    if find_loops and left.slope > 0 and right.slope > 0:
        return True
    return min(left.P, right.P) - reach <= target <= max(left.P, right.P) + reach


@helper
def _refine(isotherm: _Isotherm, slot: int, left: _Point, right: _Point, target: float) -> tuple[float, float]:
    """Halley's method inside a bracket. Gives the root and its Gibbs energy, or NaN."""
    point, low, high, previous = left, left.rho, right.rho, math.inf
    for _ in range(_ITERATIONS):
        newton = (target - point.P) / point.slope
        bend = 0.5 * newton * point.curvature / point.slope
        step = newton / (1 + bend) if bend > -0.5 else newton
        # Beside a pole the step is tiny too, but the bend is not.
        converged = point.slope > 0 and abs(step) <= _STEP_TOLERANCE * point.rho and abs(bend) < 1e-4
        # At a critical point rounding decides the step, but the pressure is met.
        met = abs(target - point.P) <= _ROUNDING * abs(target)
        if converged or met or high - low <= _ROUNDING * high:
            if not (converged or abs(target - point.P) <= 1e-12 * (point.rho + abs(target))):
                break  # the isotherm jumps across the target
            # In this form the Gibbs energy is stationary at the root, so the last step does not matter.
            gibbs = point.helmholtz + math.log(point.rho) + target / point.rho
            return point.rho + (step if converged else 0.0), gibbs
        if not (low < point.rho + step < high and abs(step) < previous):
            step = 0.5 * (low + high) - point.rho
        previous = abs(step)
        point = _probe(isotherm, slot, point.rho + step)
        if point.P < target:
            low = point.rho
        else:
            high = point.rho
    return math.nan, math.nan


@helper
def _sample_grid(isotherm: _Isotherm, max_density: float) -> _Point:
    """Fill the stack with the lowest density on top, and return the point at zero density."""
    for slot in range(_GRID):
        isotherm.densities[slot] = max_density * _TOP * (_GRID - 1 - slot) / (_GRID - 1)
    call(isotherm.evaluate, _GRID, isotherm.densities, isotherm.data, isotherm.workspace, isotherm.outputs)
    # The ideal gas is known, even for a formula that is 0/0 there.
    curvature = _stored(isotherm, _GRID - 1).curvature
    return _Point(0.0, 0.0, 1.0, curvature if math.isfinite(curvature) else 0.0, 0.0)


@helper
def _solve(isotherm: _Isotherm, target: float, choice: int) -> tuple[float, float, Outcome]:
    max_density = isotherm.workspace[0]
    if not (0 < max_density < math.inf and math.isfinite(target)):
        return math.nan, math.nan, Outcome.UNDEFINED
    left = _sample_grid(isotherm, max_density)
    best, best_gibbs = (0.0, -math.inf) if target == 0 else (math.nan, math.inf)
    branch = best_branch = 0  # rising branches are counted from zero density
    is_defined, top, midpoints = False, _GRID - 2, 0
    while top >= 0:
        right = _stored(isotherm, top)
        if top < _STACK - 2 and _needs_midpoint(left, right, target, choice != Choice.STABLE):
            top, midpoints = top + 1, midpoints + 1
            if midpoints > _BUDGET:
                return math.nan, math.nan, Outcome.FAILED
            _probe(isotherm, top, 0.5 * (left.rho + right.rho))
            continue
        if _is_defined(right):
            is_defined = True
            if right.slope > 0 and not left.slope > 0:
                branch += 1
            if _is_defined(left) and left.P < target <= right.P:
                rho, gibbs = _refine(isotherm, top + 1, left, right, target)
                if math.isnan(rho):
                    return math.nan, math.nan, Outcome.FAILED
                if choice == Choice.LIQUID or math.isnan(best) or (choice == Choice.STABLE and gibbs < best_gibbs):
                    best, best_gibbs, best_branch = rho, gibbs, branch
        left, top = right, top - 1

    if not is_defined:
        return math.nan, math.nan, Outcome.UNDEFINED
    if math.isnan(best):
        return math.nan, math.nan, Outcome.NO_ROOT
    if (choice == Choice.VAPOR and best_branch > 0) or (choice == Choice.LIQUID and best_branch == 0 and branch > 0):
        return math.nan, math.nan, Outcome.WRONG_PHASE
    return best, best_gibbs, Outcome.FOUND


@routine
def _solve_all(
    prepare: int,
    evaluate: int,
    data: Pointer,
    workspace: Pointer,
    densities: Pointer,
    outputs: Pointer,
    choice: int,
    count: int,
    T: Pointer,
    target: Pointer,
    x: Pointer,
    x_stride: int,
    rho: Pointer,
    gibbs: Pointer,
    outcome: Pointer,
) -> None:
    isotherm = _Isotherm(evaluate, data, workspace, densities, outputs)
    for i in range(count):
        call(prepare, T[i], advance(x, i * x_stride), data, workspace)
        rho[i], gibbs[i], result = _solve(isotherm, target[i], choice)
        outcome[i] = result.value
