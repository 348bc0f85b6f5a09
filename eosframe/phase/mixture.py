"""Compiled steps on the phases of a mixture at given T and p, shared by the stability test and the flash.

With F = A_res/RT for one mole in all, its derivatives F_i and F_ij in the mole numbers at constant T and V, and
P = p/RT:

    ln(phi_i P) = ln(rho) + F_i
    N d ln(phi_i)/dn_j = F_ij + 1 - P_i P_j / sum_k x_k P_k    at constant T and p, where P_i = 1 + sum_j F_ij x_j

Compositions are kept as logarithms too, so that a trace keeps its digits. An absent component has a logarithm of
minus infinity, and takes no part.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.engine.runtime.native import Pointer, Record, call, helper, scratch
from eosframe.phase import isotherm as iso
from eosframe.phase.composition import Composition
from eosframe.phase.density import SAME_ROOT, Choice, Root, find_root, no_root
from eosframe.phase.isotherm import STRONGEST_BEND, Isotherm, new_isotherm
from eosframe.status import Status

GRAIN = 4  # states in the smallest block

# Following a root from one composition to the next.
_DENSE_PACKING = 0.1  # a denser phase keeps its packing as its composition changes; a gas keeps its density
_LIKELY_LIQUID = 0.25  # a packing; it only decides which search comes first
_FOLLOWING_STEPS = 8  # a root that needs more is not near
_LONGEST_STEP = 0.5  # relative; a longer one may land on another branch
_STEP_TOLERANCE = 2e-5  # relative; Halley's method leaves about its cube
_BEND_TOLERANCE = 5e-5  # beside a pole the step is tiny too, but the bend is not


class Phase(Record):
    """`Phase(n)` is scratch memory for a phase of n components."""

    rho: float
    packing: float  # rho / max_density
    amount: float  # moles in a mole of feed, where a solver needs that
    x: Pointer
    ln_x: Pointer
    ln_phi: Pointer  # ln(phi_i P). All phases have the same P, so it cancels wherever two are compared.


# The layout of a `Phase`
_NUMBER_COUNT = Phase.number_count
_VECTOR_COUNT = Phase.vector_count


@helper
def phase_size(n: int) -> int:
    return _NUMBER_COUNT + _VECTOR_COUNT * n


@helper
def components_in(size: int) -> int:
    return (size - _NUMBER_COUNT) // _VECTOR_COUNT


class Mixture(NamedTuple):
    """A model's kernels (see `Composition`), at one temperature and pressure."""

    n: int  # components
    isotherm: Isotherm
    gradient_kernel: int
    hessian_kernel: int
    kernel_output: Pointer
    lanes: int  # the length of a row in the Hessian kernel's output
    T: float
    P: float


def new_mixture(composition: Composition) -> Mixture:
    """Each thread needs its own. `at_conditions` gives it a temperature and a pressure."""
    n = composition.count
    isotherm = new_isotherm(composition.formula)
    gradient_kernel = composition.gradient_kernel.address
    hessian_kernel = composition.hessian_kernel.address
    kernel_output = np.empty((n + 1) * composition.lanes)
    return Mixture(
        n, isotherm, gradient_kernel, hessian_kernel, kernel_output, composition.lanes, T=math.nan, P=math.nan
    )


@helper
def at_conditions(mixture: Mixture, T: float, p: float) -> Mixture:
    return Mixture(
        mixture.n,
        mixture.isotherm,
        mixture.gradient_kernel,
        mixture.hessian_kernel,
        mixture.kernel_output,
        mixture.lanes,
        T,
        p / iso.RT(mixture.isotherm, T),
    )


@helper
def is_present(phase: Phase, component: int) -> bool:
    return phase.ln_x[component] > -math.inf


@helper
def set_fractions(phase: Phase, x: Pointer) -> int:
    """Returns the number of components that are present."""
    present = 0
    for i in range(phase.n):
        phase.x[i] = x[i]
        if x[i] > 0:
            phase.ln_x[i] = math.log(x[i])
            present += 1
        else:
            phase.ln_x[i] = -math.inf
    return present


@helper
def normalise(phase: Phase) -> float:
    """Take `ln_x` as the logarithms of any amounts, and make mole fractions of them. Returns ln of their sum."""
    ln_largest = -math.inf  # taken out first, so that nothing overflows
    for i in range(phase.n):
        ln_largest = max(ln_largest, phase.ln_x[i])
    total = 0.0
    for i in range(phase.n):
        phase.x[i] = math.exp(phase.ln_x[i] - ln_largest)
        total += phase.x[i]
    ln_total = ln_largest + math.log(total)
    for i in range(phase.n):
        phase.x[i] /= total
        phase.ln_x[i] -= ln_total
    return ln_total


@helper
def apart(first: Phase, second: Phase) -> float:
    """In mole fractions plus relative density."""
    total = abs(first.rho - second.rho) / first.rho
    for i in range(first.n):
        total += abs(first.x[i] - second.x[i])
    return total


@helper
def set_density(mixture: Mixture, phase: Phase, rho: float) -> bool:
    """Complete a phase whose isotherm has been prepared. Returns whether its fugacity coefficients are finite."""
    phase.rho = rho
    phase.packing = rho / iso.max_density(mixture.isotherm)
    F_i = mixture.kernel_output
    call(mixture.gradient_kernel, mixture.T, rho, phase.x, mixture.isotherm.data, F_i)
    ln_rho = math.log(rho)
    total = 0.0
    for i in range(phase.n):
        phase.ln_phi[i] = ln_rho + F_i[i] if is_present(phase, i) else 0.0
        total += phase.ln_phi[i]
    return math.isfinite(total)


@helper
def solve_density(mixture: Mixture, phase: Phase, choice: Choice, find_loops: bool) -> Root:
    """Complete a phase from its composition, by a search of its whole isotherm."""
    iso.prepare(mixture.isotherm, mixture.T, phase.x)
    root = find_root(mixture.isotherm, mixture.P, choice, find_loops)
    if root.status == Status.SOLVED and not set_density(mixture, phase, root.rho):
        return no_root(Status.UNDEFINED)
    return root


@helper
def follow_density(mixture: Mixture, phase: Phase, similar: Phase, fallback: Choice) -> bool:
    """Complete a phase on the root beside that of a similar phase, by Halley's method. Returns whether it could.

    Where there is no such root, `fallback` chooses one from the whole isotherm.
    """
    isotherm = mixture.isotherm
    iso.prepare(isotherm, mixture.T, phase.x)
    max_density = iso.max_density(isotherm)
    rho = similar.packing * max_density if similar.packing > _DENSE_PACKING else similar.rho
    for _ in range(_FOLLOWING_STEPS):
        if not 0 < rho < max_density:
            break
        point = iso.probe(isotherm, 0, rho)
        newton_step = (mixture.P - point.P) / point.slope
        bend = 0.5 * newton_step * point.curvature / point.slope
        if not (point.slope > 0 and bend > STRONGEST_BEND and abs(newton_step) < _LONGEST_STEP * rho):
            break
        rho += newton_step / (1 + bend)
        if abs(newton_step) < _STEP_TOLERANCE * rho and abs(bend) < _BEND_TOLERANCE:
            if isotherm.has_false_phases and not is_on_outer_branch(isotherm, mixture.P, rho):
                break
            return set_density(mixture, phase, rho)
    return solve_density(mixture, phase, fallback, False).status == Status.SOLVED


@helper
def is_on_outer_branch(isotherm: Isotherm, P: float, rho: float) -> bool:
    """Whether a root is the vapour's or the liquid's. Only a search of the whole isotherm can tell."""
    is_dense = rho > _LIKELY_LIQUID * iso.max_density(isotherm)
    for choice in (Choice.LIQUID, Choice.THINNEST) if is_dense else (Choice.THINNEST, Choice.LIQUID):
        if abs(find_root(isotherm, P, choice, False).rho - rho) < SAME_ROOT * rho:
            return True
    return False


@helper
def add_ln_phi_derivatives(mixture: Mixture, phase: Phase, weight: float, matrix: Pointer) -> float:
    """Add weight * N d ln(phi_i)/dn_j, at constant T and p, to an n by n matrix. Returns the phase's dP/drho."""
    n = mixture.n
    lanes = mixture.lanes
    F_ij = mixture.kernel_output
    call(mixture.hessian_kernel, mixture.T, phase.rho, phase.x, mixture.isotherm.data, F_ij)

    P_i = scratch(n)  # V dP/dn_i
    dP_drho = 0.0
    for i in range(n):
        P_i[i] = 1.0
        for j in range(n):
            if not (is_present(phase, i) and is_present(phase, j)):
                F_ij[i * lanes + j] = 0.0
            P_i[i] += F_ij[i * lanes + j] * phase.x[j]
        dP_drho += phase.x[i] * P_i[i]

    for i in range(n):
        for j in range(n):
            matrix[i * n + j] += weight * (F_ij[i * lanes + j] + 1 - P_i[i] * P_i[j] / dP_drho)
    return dP_drho
