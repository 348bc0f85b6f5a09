"""The compiled part of an `Equilibrium`: its phases, its equations, and Newton's method. See `equations` for all three.

With F_ij, U_i and P_i as in `flash.newton`, and w_kj = ln rho_kj, phase k has

    d mu_ki = sum_j F_ij x_j dw_kj - U_i d ln T
    dP_k / rho_k = sum_j x_j P_j dw_kj - beta dZ/dbeta d ln T
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, Record, advance, call, helper, routine, scratch
from eosframe.numerics.linear import solve_in_place
from eosframe.phase import isotherm as iso
from eosframe.phase import mixture as mix
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.mixture import Mixture, Phase, new_mixture
from eosframe.phase.stability import StabilityTest, find_incipient_phase

#: Counted from the end of the unknowns.
LN_RHO, LN_T, SHIFT = -3, -2, -1
#: Times rho RT of the thinnest phase; see `pressure_scale`.
LEAST_PRESSURE_SCALE = 0.1

_ITERATIONS = 25
_TRIVIAL = 1e-6  # below this amplitude, two phases are one
_CONVERGED = 2e-11  # on the residuals
_SMALL_STEP = 1e-3  # of the amplitude; beside the trivial solution the residuals are small too, but the step is not
_EXACT_STEP = 1e-12
_NOISY_STEPS = 3  # near a critical point, steps end in noise and never get that small


class System(NamedTuple):
    mixture: Mixture
    phases: int
    size: int  # of the unknowns
    rows: Array  # `size` rows, each of so many slopes and a residual; the equations come first


class Point(Record):
    """The phases at one value of the unknowns. Its n is `room_for` the system."""

    T: float
    p: float
    amplitude: float
    is_solved: bool
    z: Pointer
    unknowns: Pointer
    rho: Pointer
    packing: Pointer
    x: Pointer  # on the axes (phase, component)
    p_slopes: Pointer
    amplitude_gradient: Pointer


class Constraints(NamedTuple):
    """The specifications that complete the equations."""

    p: float  # NaN if it is free
    planes: Array  # each is a normal, and its product with the unknowns


def new_system(eos: CompiledEos, phases: int, size: int) -> System:
    """Each thread needs its own."""
    return System(new_mixture(eos.composition), phases, size, np.empty((size, size + 1)))


def own_system(eos: CompiledEos, phases: int, size: int) -> System:
    """This thread's system for a model. It is made once, and then kept."""
    kept = vars(eos.once("systems", lambda _: threading.local()))
    if (key := f"{phases} {size}") not in kept:
        kept[key] = new_system(eos, phases, size)
    system: System = kept[key]
    return system


@helper
def room_for(size: int, components: int) -> int:
    return size + components


@helper
def row_of(system: System, row: int) -> Pointer:
    return advance(system.rows, row * (system.size + 1))


@helper
def equation_count(system: System) -> int:
    return (system.phases - 1) * (system.mixture.n + 1)


# The phases


@helper
def set_phases(system: System, point: Point) -> None:
    """T, the densities, the mole fractions and the amplitude, from the unknowns."""
    n, size, unknowns = system.mixture.n, system.size, point.unknowns
    ratios = (system.phases - 1) * n
    point.T = math.exp(unknowns[size + LN_T])
    first_amount = point.z[0] * math.exp(unknowns[size + SHIFT])
    total = first_amount
    for i in range(1, n):
        total += point.z[i]
    scale = math.exp(unknowns[size + LN_RHO]) / total

    for i in range(n):  # so far, x holds each component's density
        for k in range(1, system.phases):
            point.x[k * n + i] = math.exp(unknowns[(k - 1) * n + i])
        spread = 1.0
        for k in range(1, size + LN_RHO - ratios + 1):
            spread += unknowns[ratios + k - 1] * (point.x[k * n + i] - 1)
        point.x[i] = scale * (point.z[i] if i else first_amount) / spread if point.z[i] > 0 else 0.0
        for k in range(1, system.phases):
            point.x[k * n + i] = point.x[i] * point.x[k * n + i] if point.x[i] > 0 else 0.0
    for k in range(system.phases):
        point.rho[k] = 0.0
        for i in range(n):
            point.rho[k] += point.x[k * n + i]
        for i in range(n):
            point.x[k * n + i] /= point.rho[k]
    _set_amplitude(system, point)


@helper
def _ln_ratio(point: Point, n: int, first: int, second: int, i: int) -> float:
    """Of a component's density in the second phase to that in the first."""
    return point.unknowns[(second - 1) * n + i] - (point.unknowns[(first - 1) * n + i] if first else 0.0)


@helper
def _set_amplitude(system: System, point: Point) -> None:
    """The root mean square of the differences in ln rho_ki, between the two most similar phases."""
    n, least = system.mixture.n, math.inf
    a, b = 0, 1
    for second in range(1, system.phases):
        for first in range(second):
            square = 0.0
            for i in range(n):
                ln_ratio = _ln_ratio(point, n, first, second, i)
                square += 0.5 * (point.x[first * n + i] + point.x[second * n + i]) * ln_ratio * ln_ratio
            if not square >= least:
                least, a, b = square, first, second
    point.amplitude = math.sqrt(least)
    for unknown in range(system.size):
        point.amplitude_gradient[unknown] = 0.0
    for i in range(n):
        slope = 0.5 * (point.x[a * n + i] + point.x[b * n + i]) * _ln_ratio(point, n, a, b, i) / point.amplitude
        point.amplitude_gradient[(b - 1) * n + i] = slope
        if a:
            point.amplitude_gradient[(a - 1) * n + i] = -slope


@helper
def set_packing(system: System, point: Point) -> None:
    isotherm = system.mixture.isotherm
    for k in range(system.phases):
        iso.prepare(isotherm, point.T, advance(point.x, k * system.mixture.n))
        point.packing[k] = point.rho[k] / iso.max_density(isotherm)


# The equations


@helper
def _add_slopes(system: System, point: Point, k: int, weights: Pointer, factor: float, row: Pointer) -> None:
    """Add the slopes of factor * sum_j weights_j w_kj. What a phase takes from the feed, the first one loses."""
    n, size = system.mixture.n, system.size
    ratios = (system.phases - 1) * n
    first_share = others_share = 0.0  # of the feed's density
    for j in range(n):
        weight = factor * weights[j]
        in_first = in_feed = point.rho[0] * point.x[j]
        for other in range(1, size + LN_RHO - ratios + 1):
            in_feed += point.unknowns[ratios + other - 1] * (point.rho[other] * point.x[other * n + j] - in_first)
        for other in range(1, size + LN_RHO - ratios + 1 if in_feed > 0 else 0):
            in_other = point.rho[other] * point.x[other * n + j]
            row[(other - 1) * n + j] -= weight * point.unknowns[ratios + other - 1] * in_other / in_feed
            row[ratios + other - 1] -= weight * (in_other - in_first) / in_feed
        if k:
            row[(k - 1) * n + j] += weight
        row[size + LN_RHO] += weight
        first_share += 0.0 if j else in_feed
        others_share += in_feed if j else 0.0
    for j in range(n):
        row[size + SHIFT] += factor * weights[j] * (-first_share if j else others_share) / (first_share + others_share)


@helper
def linearise(system: System, point: Point) -> None:
    """Set the phases, the rows of the equations, and p with its slopes.

    The scale of the pressures counts as constant, which is exact where they are equal.
    """
    mixture, size, n = system.mixture, system.size, system.mixture.n
    ratios = (system.phases - 1) * n
    set_phases(system, point)
    for entry in range(equation_count(system) * (size + 1)):
        system.rows[entry] = 0.0
    thinnest = 0  # a liquid's pressure is a small difference of large terms, so the thinnest phase gives p
    for k in range(system.phases):
        thinnest = k if point.rho[k] < point.rho[thinnest] else thinnest
    for entry in range(ratios):
        row_of(system, entry)[entry] = 1.0
        row_of(system, entry)[size] = point.unknowns[entry] if point.z[entry % n] > 0 else 0.0

    weights, P_weights, potentials = scratch(n), scratch(n), scratch(n + 1)
    for k in range(system.phases):
        rho, x, F_ij = point.rho[k], advance(point.x, k * n), mixture.kernel_output
        call(mixture.gradient_kernel, point.T, rho, x, mixture.isotherm.data, potentials)
        call(mixture.hessian_kernel, point.T, rho, x, mixture.isotherm.data, F_ij)
        sign, first_later, last_later = (1.0, k, k) if k else (-1.0, 1, system.phases - 1)
        for j in range(n):
            P_weights[j] = x[j]
        for i in range(n):
            if point.z[i] > 0:
                for j in range(n):
                    weights[j] = F_ij[i * mixture.lanes + j] * x[j] if point.z[j] > 0 else 0.0
                    P_weights[j] += x[i] * weights[j]  # Gibbs-Duhem
                for later in range(first_later, last_later + 1):
                    row = row_of(system, (later - 1) * n + i)
                    _add_slopes(system, point, k, weights, sign, row)
                    row[size + LN_T] -= sign * F_ij[i * mixture.lanes + n]
                    row[size] += sign * potentials[i]

        Z, Z_by_beta = potentials[n], F_ij[n * mixture.lanes + n]
        for later in range(first_later, last_later + 1):
            row, factor = row_of(system, ratios + later - 1), sign * rho / (point.rho[later] + point.rho[0])
            _add_slopes(system, point, k, P_weights, factor, row)
            row[size + LN_T] -= factor * Z_by_beta
            row[size] += factor * Z
        if k == thinnest:
            ideal_p = rho * iso.RT(mixture.isotherm, point.T)
            for unknown in range(size):
                point.p_slopes[unknown] = 0.0
            _add_slopes(system, point, k, P_weights, ideal_p, point.p_slopes)
            point.p_slopes[size + LN_T] = ideal_p * (Z - Z_by_beta)
            point.p = ideal_p * Z


@helper
def constrain(system: System, point: Point, constraints: Constraints, rows: int) -> None:
    """Set the rows after the equations, up to this number in all."""
    size, place, plane = system.size, equation_count(system), advance(constraints.planes, 0)
    if constraints.p > 0:
        scale, row = pressure_scale(system, point, constraints.p), row_of(system, place)
        for unknown in range(size):
            row[unknown] = point.p_slopes[unknown] / scale
        row[size] = (point.p - constraints.p) / scale
        place += 1
    for number in range(place, rows):
        row = row_of(system, number)
        row[size] = -plane[size]
        for unknown in range(size):
            row[unknown] = plane[unknown]
            row[size] += plane[unknown] * point.unknowns[unknown]
        plane = advance(plane, size + 1)


@helper
def pressure_scale(system: System, point: Point, p: float) -> float:
    """Between two liquids, rounding is in proportion to rho RT instead of p."""
    thinnest = math.inf
    for k in range(system.phases):
        thinnest = min(thinnest, point.rho[k])
    return max(p, point.p, LEAST_PRESSURE_SCALE * thinnest * iso.RT(system.mixture.isotherm, point.T))


@routine
def evaluate(system: System, point: Point) -> None:
    linearise(system, point)
    set_packing(system, point)


@routine
def solve(system: System, constraints: Constraints, point: Point) -> None:
    """Newton's method. The point `is_solved` if the equations hold, for real phases that differ."""
    size, step, quiet_steps = system.size, scratch(system.size), 0
    point.is_solved = False
    for _ in range(_ITERATIONS):
        linearise(system, point)
        constrain(system, point, constraints, size)
        residual = length = 0.0
        for row in range(size):
            residual = max(residual, abs(row_of(system, row)[size]))
        if not (point.amplitude >= _TRIVIAL and solve_in_place(size, system.rows, step)):
            return
        for unknown in range(size):
            length = max(length, abs(step[unknown]))
        is_quiet = residual < _CONVERGED and length < _SMALL_STEP * point.amplitude
        quiet_steps = quiet_steps + 1 if is_quiet else 0
        if is_quiet and (length < _EXACT_STEP or quiet_steps > _NOISY_STEPS):
            set_packing(system, point)
            point.is_solved = point.p > 0 and not _has_a_false_phase(system, point)
            return
        for unknown in range(size):
            point.unknowns[unknown] += step[unknown] / max(1.0, length)


@helper
def _has_a_false_phase(system: System, point: Point) -> bool:
    isotherm = system.mixture.isotherm
    for k in range(system.phases if isotherm.has_false_phases else 0):
        iso.prepare(isotherm, point.T, advance(point.x, k * system.mixture.n))
        if not mix.is_on_outer_branch(isotherm, point.p / iso.RT(isotherm, point.T), point.rho[k]):
            return True
    return False


# Stability


@helper
def set_phase(mixture: Mixture, point: Point, k: int, phase: Phase) -> bool:
    """Set `phase` to the point's phase k. Returns whether its fugacities are finite."""
    mix.set_fractions(phase, advance(point.x, k * mixture.n))
    iso.prepare(mixture.isotherm, mixture.T, phase.x)
    return mix.set_density(mixture, phase, point.rho[k])


@helper
def lowest_distance(system: System, test: StabilityTest, point: Point, trial: Phase) -> float:
    """The lowest tangent-plane distance of a further phase, which is left in `trial`; NaN if the test fails."""
    mixture = mix.at_conditions(system.mixture, point.T, point.p)
    first, second = Phase(mixture.n), Phase(mixture.n)
    if not set_phase(mixture, point, 0, first):
        return math.nan
    # A trial may be abandoned on its way to the second phase, unless a trace in that has underflowed.
    is_known = set_phase(mixture, point, 1, second)
    for i in range(mixture.n):
        is_known &= mix.is_present(second, i) == mix.is_present(first, i)
    return find_incipient_phase(mixture, test, first, second if is_known else first, trial, -math.inf).distance
