"""Whether a phase is stable against small changes, from the Helmholtz energy's Hessian in the mole numbers.

The Hessian is scaled by the square roots of the mole fractions, so that the ideal gas's is the unit matrix. Its
smallest eigenvalue vanishes on the spinodal. At a critical point, so does the third derivative along its eigenvector
(Heidemann and Khalil, 1980). All states of a call share one composition.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.program import contiguous_states
from eosframe.engine.runtime.native import Pointer, advance, call, helper, routine, scratch
from eosframe.numerics.eigen import diagonalise
from eosframe.phase.composition import Composition

_LEAST_FACTOR = 1e-2  # of any other eigenvalue, so that only the smallest can change the sign


class Hessians(NamedTuple):
    """A model's kernel (see `Composition`) at one composition, and the memory for one state at a time."""

    n: int
    lanes: int
    kernel: int
    data: Array
    x: Array
    memory: Array  # for the kernel's output, the scaled Hessian, and its eigenvectors


class Modes(NamedTuple):
    """By state."""

    determinant: Array  # as `signed_determinant`
    softest: Array  # as `softest_mode`


def new_hessians(composition: Composition, x: Array) -> Hessians:
    """Each thread needs its own."""
    n, lanes = composition.count, composition.lanes
    x = np.ascontiguousarray(x, float).reshape(n)
    memory = np.empty((n + 1) * lanes + 2 * n * n)
    return Hessians(
        n, lanes, kernel=composition.hessian_kernel.address, data=composition.formula.data, x=x, memory=memory
    )


def signed_determinant(composition: Composition, T: Array, rho: Array, x: Array) -> Array:
    """The Hessian's determinant, kept to the sign of its smallest eigenvalue, which alone would have kinks."""
    return _modes(composition, T, rho, x).determinant


def softest_mode(composition: Composition, T: Array, rho: Array, x: Array) -> Array:
    """The unit eigenvector of the smallest eigenvalue, or zero where the Hessian is not finite."""
    return _modes(composition, T, rho, x).softest


def cubic_form(composition: Composition, T: Array, rho: Array, x: Array, modes: Array) -> Array:
    """The third derivative of the Helmholtz energy along the modes, the ideal gas's part included."""
    T, rho, x = contiguous_states(composition.count, T, rho, x)
    modes = np.ascontiguousarray(modes, float).reshape(T.size, composition.count)
    values = np.empty(T.size)
    kernel = composition.cubic_kernel.address
    _find_cubic_forms(composition.count, kernel, composition.formula.data, x, T.size, T, rho, modes, values)
    return values


def _modes(composition: Composition, T: Array, rho: Array, x: Array) -> Modes:
    T, rho, x = contiguous_states(composition.count, T, rho, x)
    modes = Modes(np.empty(T.size), np.empty((T.size, composition.count)))
    _find_modes(new_hessians(composition, x), T.size, T, rho, modes)
    return modes


@routine
def _find_modes(hessians: Hessians, count: int, T: Pointer, rho: Pointer, modes: Modes) -> None:
    for state in range(count):
        mode = advance(modes.softest, state * hessians.n)
        modes.determinant[state] = find_mode(hessians, T[state], rho[state], mode)


@helper
def find_mode(hessians: Hessians, T: float, rho: float, mode: Pointer) -> float:
    """Set the softest mode of one state, and return its signed determinant."""
    n = hessians.n
    matrix = advance(hessians.memory, (n + 1) * hessians.lanes)
    vectors = advance(matrix, n * n)
    for i in range(n):
        mode[i] = 0.0
    size = _set_scaled_hessian(hessians, T, rho, matrix)
    if size == 0:
        return math.nan
    diagonalise(size, matrix, vectors)

    softest = 0
    for k in range(size):
        if matrix[k * size + k] < matrix[softest * size + softest]:
            softest = k
    determinant = 1.0
    for k in range(size):
        eigenvalue = matrix[k * size + k]
        determinant *= eigenvalue if k == softest else max(eigenvalue, _LEAST_FACTOR)

    entry = softest * size
    for i in range(n):
        if hessians.x[i] > 0:
            mode[i] = vectors[entry]
            entry += 1
    return determinant


@helper
def _set_scaled_hessian(hessians: Hessians, T: float, rho: float, matrix: Pointer) -> int:
    """Of the components that are present. Returns their number, or zero if the Hessian is not finite."""
    x, F_ij = hessians.x, hessians.memory
    call(hessians.kernel, T, rho, x, hessians.data, F_ij)
    roots, present = scratch(hessians.n), scratch(hessians.n)
    size = 0
    for i in range(hessians.n):
        if x[i] > 0:
            roots[size], present[size] = math.sqrt(x[i]), i
            size += 1
    for i in range(size):
        for j in range(i + 1):
            entry = float(i == j) + roots[i] * roots[j] * F_ij[int(present[i]) * hessians.lanes + int(present[j])]
            if not math.isfinite(entry):
                return 0
            matrix[i * size + j] = matrix[j * size + i] = entry
    return size


@routine
def _find_cubic_forms(
    n: int, kernel: int, data: Pointer, x: Pointer, count: int, T: Pointer, rho: Pointer, modes: Pointer, out: Pointer
) -> None:
    fractions_and_moles = scratch(2 * n)  # as the kernel takes them
    for state in range(count):
        ideal = 0.0
        for i in range(n):
            entry = modes[state * n + i]
            fractions_and_moles[i] = x[i]
            fractions_and_moles[n + i] = math.sqrt(x[i]) * entry
            if x[i] > 0:
                ideal += entry * entry * entry / math.sqrt(x[i])
        call(kernel, T[state], rho[state], fractions_and_moles, data, advance(out, state))
        out[state] -= ideal
