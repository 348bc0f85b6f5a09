"""The eigenvalues and eigenvectors of a small symmetric matrix, by Jacobi's rotations, for compiled code."""

import math

from eosframe.engine.runtime.native import Pointer, helper

_SWEEPS = 30  # it converges quadratically, in about five
_NEGLIGIBLE = 1e-16  # of an entry, relative to the two on the diagonal that it couples


@helper
def diagonalise(n: int, matrix: Pointer, vectors: Pointer) -> None:
    """Leave the eigenvalues on the diagonal, in no order, and the unit eigenvectors in the rows of `vectors`."""
    for i in range(n):
        for j in range(n):
            vectors[i * n + j] = float(i == j)
    for _ in range(_SWEEPS):
        is_diagonal = True
        for i in range(1, n):
            for j in range(i):
                if abs(matrix[i * n + j]) > _NEGLIGIBLE * (abs(matrix[i * n + i]) + abs(matrix[j * n + j])):
                    _rotate(n, matrix, vectors, i, j)
                    is_diagonal = False
        if is_diagonal:
            return


@helper
def _rotate(n: int, matrix: Pointer, vectors: Pointer, i: int, j: int) -> None:
    """By the smaller angle that makes the entry (i, j) zero."""
    coupling = matrix[i * n + j]
    half_gap = (matrix[j * n + j] - matrix[i * n + i]) / 2
    tangent = coupling / (half_gap + math.copysign(math.sqrt(half_gap * half_gap + coupling * coupling), half_gap))
    cosine = 1 / math.sqrt(1 + tangent * tangent)
    sine = tangent * cosine

    matrix[i * n + i] -= tangent * coupling
    matrix[j * n + j] += tangent * coupling
    matrix[i * n + j] = matrix[j * n + i] = 0.0
    for k in range(n):
        if k != i and k != j:
            first, second = matrix[i * n + k], matrix[j * n + k]
            matrix[i * n + k] = matrix[k * n + i] = cosine * first - sine * second
            matrix[j * n + k] = matrix[k * n + j] = sine * first + cosine * second
        first, second = vectors[i * n + k], vectors[j * n + k]
        vectors[i * n + k] = cosine * first - sine * second
        vectors[j * n + k] = sine * first + cosine * second
