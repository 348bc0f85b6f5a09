"""A mixture's `signed_determinant` on a grid, computed only at the nodes that decide its contours.

A coarse grid comes first. Its lines are filled in where the sign changes, and where the values turn back near zero.
From there each contour is followed from cell to cell. Every other node takes the value of a neighbour, which has its
sign. The edge of the formula's domain counts as a contour too.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, Record, helper, routine, scratch
from eosframe.numerics.roots import may_hide_roots
from eosframe.phase.local_stability import Hessians, find_mode
from eosframe.phase.zero_density import max_density_at
from eosframe.solvers.contour import Grid

STRIDE = 4  # cells from one line of the coarse grid to the next

_UNKNOWN = math.inf  # a value that has not been computed


class _Pending(Record):
    """A stack of the nodes whose cells are still to be examined."""

    count: int
    nodes: Pointer


class _SparseGrid(NamedTuple):
    """A grid in T and density, with the determinants that are known so far and the means to compute more."""

    grid: Grid
    hessians: Hessians
    max_density_kernel: int
    spacings: Array  # by row, the density from one column to the next
    values: Array
    pending: _Pending


def determinants_on(grid: Grid, hessians: Hessians, max_density_kernel: int, stride: int = STRIDE) -> Array:
    """The determinants on the axes (row, column). With a stride of 1, every node is computed."""
    values = np.full((grid.rows, grid.columns), _UNKNOWN)
    pending = _Pending(values.size)
    sparse = _SparseGrid(
        grid, hessians, max_density_kernel, spacings=np.empty(grid.rows), values=values, pending=pending
    )
    _fill(sparse, stride)
    return values


@routine
def _fill(sparse: _SparseGrid, stride: int) -> None:
    grid, hessians = sparse.grid, sparse.hessians
    for row in range(grid.rows):
        limit = max_density_at(sparse.max_density_kernel, hessians.data, grid.T[row], hessians.x)
        sparse.spacings[row] = grid.cell_fill * limit

    for row in range(0, grid.rows + stride - 1, stride):
        for column in range(0, grid.columns + stride - 1, stride):
            _examine_coarse_node(sparse, min(row, grid.rows - 1), min(column, grid.columns - 1), stride)

    while sparse.pending.count > 0:
        sparse.pending.count -= 1
        node = int(sparse.pending.nodes[sparse.pending.count])
        row, column = node // grid.columns, node % grid.columns
        for cell_row in range(max(row - 1, 0), min(row + 1, grid.rows - 1)):
            for cell_column in range(max(column - 1, 0), min(column + 1, grid.columns - 1)):
                if _has_contour(sparse, cell_row, cell_column, sparse.values[node]):
                    _compute_box(sparse, cell_row, cell_row + 1, cell_column, cell_column + 1)

    for node in range(grid.rows * grid.columns):
        if sparse.values[node] == _UNKNOWN:
            is_first_in_row = node % grid.columns == 0
            sparse.values[node] = sparse.values[node - grid.columns if is_first_in_row else node - 1]


@helper
def _examine_coarse_node(sparse: _SparseGrid, row: int, column: int, stride: int) -> None:
    """Compute the nodes toward its neighbours, wherever a contour may pass."""
    below, above = _neighbours(row, sparse.grid.rows, stride)
    left, right = _neighbours(column, sparse.grid.columns, stride)
    here = _determinant_at(sparse, row, column)
    if _sign(here) != _sign(_determinant_at(sparse, above, column)):
        _compute_box(sparse, row, above, column, column)
    if _sign(here) != _sign(_determinant_at(sparse, row, right)):
        _compute_box(sparse, row, row, column, right)

    if not _turns_back(
        _determinant_at(sparse, below, column), here, _determinant_at(sparse, above, column), below == row, above == row
    ):
        below = above = row
    if not _turns_back(
        _determinant_at(sparse, row, left), here, _determinant_at(sparse, row, right), left == column, right == column
    ):
        left = right = column
    _compute_box(sparse, below, above, left, right)


@helper
def _neighbours(index: int, count: int, stride: int) -> tuple[int, int]:
    """The coarse lines before and after this one. At an edge of the grid, one of them is the line itself."""
    return max((index - 1) // stride * stride, 0), min(index + stride, count - 1)


@helper
def _turns_back(before: float, here: float, after: float, is_first: bool, is_last: bool) -> bool:
    """Whether the values may reach zero unseen around a node. At an edge, its one neighbour counts for both."""
    return may_hide_roots(after if is_first else before, here, before if is_last else after)


@helper
def _has_contour(sparse: _SparseGrid, row: int, column: int, at_one_corner: float) -> bool:
    """Whether a known corner of a cell differs in sign from `at_one_corner`, so that a contour crosses the cell."""
    for up in range(2):
        for right in range(2):
            value = sparse.values[(row + up) * sparse.grid.columns + column + right]
            if value != _UNKNOWN and _sign(value) != _sign(at_one_corner):
                return True
    return False


@helper
def _sign(value: float) -> int:
    """1 for a positive value, -1 for any other number, and 0 for NaN, which is outside the formula's domain."""
    return int(value > 0) - int(value <= 0)


@helper
def _compute_box(sparse: _SparseGrid, lowest_row: int, highest_row: int, first_column: int, last_column: int) -> None:
    for row in range(lowest_row, highest_row + 1):
        for column in range(first_column, last_column + 1):
            _determinant_at(sparse, row, column)


@helper
def _determinant_at(sparse: _SparseGrid, row: int, column: int) -> float:
    """The determinant at a node. The first request computes it, and marks the node's cells for examination."""
    node = row * sparse.grid.columns + column
    if sparse.values[node] == _UNKNOWN:
        mode = scratch(sparse.hessians.n)
        value = find_mode(sparse.hessians, sparse.grid.T[row], column * sparse.spacings[row], mode)
        sparse.values[node] = value if math.isfinite(value) else math.nan
        sparse.pending.nodes[sparse.pending.count] = node
        sparse.pending.count += 1
    return float(sparse.values[node])
