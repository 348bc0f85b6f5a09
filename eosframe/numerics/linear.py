"""A dense linear system, for compiled solvers."""

import math

from eosframe.engine.runtime.native import Pointer, advance, helper


@helper
def solve_in_place(size: int, rows: Pointer, step: Pointer) -> bool:
    """Newton's step, by Gaussian elimination. Each row has `size` slopes and then a residual, and is overwritten.

    Returns whether the step is finite.
    """
    width = size + 1
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if abs(rows[row * width + column]) > abs(rows[best * width + column]):
                best = row
        pivot, other = advance(rows, column * width), advance(rows, best * width)
        for k in range(column, width):
            pivot[k], other[k] = other[k], pivot[k]
        for row in range(column + 1, size):
            below = advance(rows, row * width)
            if below[column] != 0:
                factor = below[column] / pivot[column]
                for k in range(column + 1, width):
                    below[k] -= factor * pivot[k]

    total = 0.0
    for row in range(size - 1, -1, -1):
        entries = advance(rows, row * width)
        value = -entries[size]
        for k in range(row + 1, size):
            value -= entries[k] * step[k]
        step[row] = value / entries[row]
        total += step[row]
    return math.isfinite(total)
