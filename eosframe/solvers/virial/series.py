"""Virial coefficients as the solvers hand them on.

A *series* has three rows: B, beta dB/dbeta and beta^2 d2B/dbeta2, with beta = 1/T. It is NaN where B is undefined.
"""

from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np

from eosframe.arrays import Array

EXACT: Final = "exact"
#: The order in hbar^2 of a quantum correction, or all of it.
Quantum: TypeAlias = int | Literal["exact"]

#: A first quantum correction of more than this share of a coefficient's size is no small one.
LARGE_CORRECTION = 0.25


class Coefficients(NamedTuple):
    """Each array has temperatures on the axis before any components."""

    series: Array
    error: Array
    diverging: Array  # positive where the quantum series diverges
    unguarded: Array  # positive where molecules get past the wall that hides a surface's holes
    uncertainty: Array  # two rows: the model's own for B and for phi, or zero
    quantum_terms: Array  # one row for each order that was added, or one for all of an exact correction

    @classmethod
    def plain(cls, series: Array, error: Array | None = None) -> "Coefficients":
        """Classical, with no doubts and no uncertainty of the model's."""
        zeros = np.zeros((5, *series.shape[1:]))
        return cls(series, zeros[0] if error is None else error, zeros[1], zeros[2], zeros[3:], zeros[:0])


def term_count(quantum: Quantum) -> int:
    return quantum if isinstance(quantum, int | np.integer) else 1
