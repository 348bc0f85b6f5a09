"""Virial coefficients as the solvers hand them on.

A *series* has three rows: B, beta dB/dbeta and beta^2 d2B/dbeta2, with beta = 1/T. It is NaN where B is undefined.
"""

from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError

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
    sampled: Array  # positive where the value comes from random samples
    uncertainty: Array  # two rows: the model's own for B and for phi, or zero
    quantum_terms: Array  # one row for each order that was added, or one for all of an exact correction

    @classmethod
    def plain(cls, series: Array, error: Array | None = None, *, is_sampled: bool = False) -> "Coefficients":
        """Classical, with no doubts and no uncertainty of the model's."""
        shape = series.shape[1:]
        return cls(
            series=series,
            error=np.zeros(shape) if error is None else error,
            diverging=np.zeros(shape),
            unguarded=np.zeros(shape),
            sampled=np.full(shape, float(is_sampled)),
            uncertainty=np.zeros((2, *shape)),
            quantum_terms=np.zeros((0, *shape)),
        )


class OutOfReach(InputError):
    """A method refuses some temperatures, and would serve at the others."""

    def __init__(self, message: str, temperatures: Array) -> None:
        super().__init__(message)
        self.temperatures = temperatures


def term_count(quantum: Quantum) -> int:
    return quantum if isinstance(quantum, int | np.integer) else 1
