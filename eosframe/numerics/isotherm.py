"""Compiled steps along one isotherm, at fixed composition. Pressures here are p/RT.

The isotherm is sampled on a grid from zero to max_density. An interval that may hide a turning point
is halved until it cannot, which resolves a loop however close the critical point is.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engine.formula import Formula
from ..engine.native import Pointer, advance, call, helper
from ..units.quantities import Array

GRID = 32  # points, from zero to just below max_density
STACK = 192  # the grid and the pending midpoints
BUDGET = 20_000  # midpoints on one isotherm
OUTPUTS = 4
ROUNDING = 4e-16
_TOP = 1 - 2.0**-40  # max_density itself is often a pole
_ITERATIONS = 200
_STEP_TOLERANCE = 1e-8  # Halley's method leaves an error of about its cube
_NARROWEST = 1e-13
_NOISE = 1e-10  # in Z: what a fitted formula's terms may lose as they cancel


class Isotherm(NamedTuple):
    """A prepared kernel, and a stack of densities with their outputs."""

    evaluate: int
    data: Pointer
    workspace: Pointer
    densities: Pointer
    outputs: Pointer
    has_false_phases: bool


class Point(NamedTuple):
    rho: float
    P: float
    slope: float
    curvature: float
    helmholtz: float


def new_scratch(formula: Formula) -> Array:
    """Memory for an Isotherm."""
    scratch = np.empty(1 + (1 + OUTPUTS) * STACK + formula.isotherm.workspace_size)
    scratch[0] = formula.has_false_phases
    return scratch


@helper
def isotherm_in(scratch: Pointer, evaluate: int, data: Pointer) -> Isotherm:
    stack = advance(scratch, 1)
    return Isotherm(evaluate, data, advance(stack, (1 + OUTPUTS) * STACK), stack, advance(stack, STACK), scratch[0] > 0)


@helper
def stored(isotherm: Isotherm, slot: int) -> Point:
    out = advance(isotherm.outputs, OUTPUTS * slot)
    return Point(isotherm.densities[slot], out[0], out[1], out[2], out[3])


@helper
def probe(isotherm: Isotherm, slot: int, rho: float) -> Point:
    isotherm.densities[slot] = rho
    out = advance(isotherm.outputs, OUTPUTS * slot)
    call(isotherm.evaluate, 1, advance(isotherm.densities, slot), isotherm.data, isotherm.workspace, out)
    return stored(isotherm, slot)


@helper
def is_defined(point: Point) -> bool:
    return math.isfinite(point.P + point.slope + point.curvature + point.helmholtz)


@helper
def gibbs_energy(point: Point, target: float) -> float:
    """g/RT, up to a function of T and x. In this form it is stationary at the root, so a point beside that serves."""
    return point.helmholtz + math.log(point.rho) + target / point.rho


@helper
def _may_turn(left: Point, right: Point) -> bool:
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
def needs_midpoint(left: Point, right: Point, target: float, find_loops: bool) -> bool:
    width = right.rho - left.rho
    if width < _NARROWEST * right.rho:
        return False
    if not (is_defined(left) and is_defined(right)):
        return is_defined(left) or is_defined(right)  # close in on the edge of the formula's domain
    if not _may_turn(left, right):
        return False
    reach = width * (max(abs(left.slope), abs(right.slope)) + width * max(abs(left.curvature), abs(right.curvature)))
    if reach < ROUNDING * (right.rho + abs(right.P)):
        return False
    if find_loops and left.slope > 0 and right.slope > 0:
        return True
    return min(left.P, right.P) - reach <= target <= max(left.P, right.P) + reach


@helper
def refine(isotherm: Isotherm, slot: int, point: Point, low: float, high: float, target: float) -> tuple[float, Point]:
    """Halley's method from a point inside a bracket. Gives the root, or NaN, and the last point that it probed."""
    previous = math.inf
    for _ in range(_ITERATIONS):
        newton = (target - point.P) / point.slope
        bend = 0.5 * newton * point.curvature / point.slope
        step = newton / (1 + bend) if bend > -0.5 else newton
        # Beside a pole the step is tiny too, but the bend is not.
        converged = point.slope > 0 and abs(step) <= _STEP_TOLERANCE * point.rho and abs(bend) < 1e-4
        # At a critical point rounding decides the step, but the pressure is met.
        met = abs(target - point.P) <= ROUNDING * abs(target)
        if converged or met or high - low <= ROUNDING * high:
            if not (converged or abs(target - point.P) <= _NOISE * (point.rho + abs(target))):
                break  # the isotherm jumps across the target
            return point.rho + (step if converged else 0.0), point
        if not (low < point.rho + step < high and abs(step) < previous):
            step = 0.5 * (low + high) - point.rho
        previous = abs(step)
        point = probe(isotherm, slot, point.rho + step)
        if point.P < target:
            low = point.rho
        else:
            high = point.rho
    return math.nan, point


@helper
def sample_grid(isotherm: Isotherm, max_density: float) -> Point:
    """Fill the stack with the lowest density on top, and return the point at zero density."""
    for slot in range(GRID):
        isotherm.densities[slot] = max_density * _TOP * (GRID - 1 - slot) / (GRID - 1)
    call(isotherm.evaluate, GRID, isotherm.densities, isotherm.data, isotherm.workspace, isotherm.outputs)
    # The ideal gas is known, even for a formula that is 0/0 there.
    curvature = stored(isotherm, GRID - 1).curvature
    return Point(0.0, 0.0, 1.0, curvature if math.isfinite(curvature) else 0.0, 0.0)
