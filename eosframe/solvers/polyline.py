"""Compiled steps from a rough curve, drawn through the cells of a grid, onto the exact one beside it."""

import math
from typing import NamedTuple

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, advance, call, helper, routine, scratch
from eosframe.phase.zero_density import max_density_at

#: On the last step of Newton's method, in cells.
TOLERANCE = 1e-11

_NEWTON_STEPS = 30
_ACCEPTED = 1e3 * TOLERANCE  # where rounding keeps the steps larger
_FARTHEST = 4  # cells; a point that moves more may have left for another curve


class Criterion(NamedTuple):
    """What vanishes on the curve, as a routine of (criterion, T, rho, out).

    The routine leaves the value in `out`, and after it the slopes in ln T and in rho. The last four fields are its own.
    """

    handle: int
    data: Array
    x: Array
    prepare_kernel: int
    kernel: int
    constants: Array
    memory: Array


class Polyline(NamedTuple):
    """Its vertices are in units of cells, with T_low and zero density at the origin."""

    vertices: int
    columns: Array
    rows: Array
    distances: Array  # along it, from the first vertex
    T_low: float
    top_row: float
    cell_height: float  # in ln T
    cell_fill: float  # the width of a cell, over max_density
    criterion: Criterion
    max_density_kernel: int
    pressure_kernel: int


class OnCurve(NamedTuple):
    """T and p are NaN if there is no such state."""

    T: float
    rho: float
    p: float


class _Place(NamedTuple):
    column: float
    row: float


@routine
def find_states(
    line: Polyline, tolerance: float, count: int, positions: Pointer, T: Pointer, rho: Pointer, p: Pointer
) -> None:
    for k in range(count):
        T[k], rho[k], p[k] = state_beside(line, positions[k], tolerance)


@helper
def state_beside(line: Polyline, position: float, tolerance: float) -> OnCurve:
    """By Newton's method along the gradient."""
    criterion = line.criterion
    column, row = _place_at(line, position)
    T = line.T_low * math.exp(row * line.cell_height)
    cell_width = line.cell_fill * max_density_at(line.max_density_kernel, criterion.data, T, criterion.x)
    rho = column * cell_width
    # Near an edge of the grid, move mostly along it, so as to stay inside and to end exactly on it.
    width = cell_width * min(column, 1.0)
    height = line.cell_height * min(row, line.top_row - row, 1.0)

    out = scratch(3)
    step = moved = 0.0
    for _ in range(_NEWTON_STEPS):
        call(criterion.handle, criterion, T, rho, out)
        value, by_ln_T, by_rho = out[0], out[1], out[2]
        if value == 0:
            step = 0.0
            break
        up = by_ln_T * height
        right = 0.0 if column == 0 else by_rho * width
        norm = _hypot(up, right)
        step = value / norm
        T *= math.exp(-step * up / norm * height)
        rho -= step * right / norm * width
        moved += abs(step)
        if not abs(step) > tolerance:
            break

    if not (abs(step) <= max(tolerance, _ACCEPTED) and moved < _FARTHEST):
        return OnCurve(math.nan, rho, math.nan)
    out[0], out[1] = T, rho
    call(line.pressure_kernel, 1, out, advance(out, 1), criterion.x, criterion.data, advance(out, 2), 1)
    return OnCurve(T, rho, out[2])


@helper
def _place_at(line: Polyline, position: float) -> _Place:
    before, after = 0, line.vertices - 1
    if position >= line.distances[after]:
        return _Place(line.columns[after], line.rows[after])
    while after - before > 1:
        middle = (before + after) // 2
        if line.distances[middle] <= position:
            before = middle
        else:
            after = middle
    share = (position - line.distances[before]) / (line.distances[after] - line.distances[before])
    column = line.columns[before] + share * (line.columns[after] - line.columns[before])
    return _Place(column, line.rows[before] + share * (line.rows[after] - line.rows[before]))


@helper
def _hypot(first: float, second: float) -> float:
    """The squares themselves may overflow."""
    scale = abs(first) + abs(second)
    first, second = first / scale, second / scale
    return scale * math.sqrt(first * first + second * second)
