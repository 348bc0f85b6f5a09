"""Curves in the plane of T and density on which some criterion vanishes.

A curve is first drawn roughly, as a contour on a grid of ln T and rho / max_density. That finds every branch,
also one that never reaches zero density. Each point is then moved onto the exact curve by Newton's method.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.phase.formula import max_density_kernel, pressure_kernel
from eosframe.phase.properties import Properties
from eosframe.solvers.polyline import TOLERANCE, Criterion, Polyline, find_states
from eosframe.solvers.search import HIGHEST_FILL, Search
from eosframe.status import Status, Unsolved

SAMPLES_PER_CELL = 4

_ROWS_PER_DECADE = 32
_CELLS_IN_A_ROW = 96
_BLOCK = 4096  # points; Python handles Ctrl-C between two blocks


class Points(NamedTuple):
    """Of a curve of one composition."""

    T: Array
    rho: Array

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        return cls(np.hstack([[], *(part.T for part in parts)]), np.hstack([[], *(part.rho for part in parts)]))


class Grid(NamedTuple):
    """Its nodes lie on the axes (row, column). The first column has zero density."""

    rows: int
    columns: int
    T: Array  # by row
    cell_fill: float  # the width of a cell, over max_density


class Contour:
    """A rough curve in units of grid cells, with a position along it that runs from 0 to `length`."""

    def __init__(self, search: Search, grid: Grid, criterion: Criterion, vertices: Array) -> None:
        self.search = search
        self.columns, self.rows = vertices.T.copy()
        self.cell_height = math.log(search.T_high / search.T_low) / (grid.rows - 1)  # in ln T
        steps = vertices[1:] - vertices[:-1]
        distances = np.zeros(len(vertices))
        np.hypot(steps[:, 0], steps[:, 1]).cumsum(out=distances[1:])
        self.length = float(distances[-1])
        self.polyline = Polyline(
            vertices=len(vertices),
            columns=self.columns,
            rows=self.rows,
            distances=distances,
            T_low=search.T_low,
            top_row=grid.rows - 1,
            cell_height=self.cell_height,
            cell_fill=grid.cell_fill,
            criterion=criterion,
            max_density_kernel=max_density_kernel(search.formula.program),
            pressure_kernel=pressure_kernel(search.formula.program),
        )

    def positions(self) -> Array:
        """Enough to see every feature that the grid can."""
        return self.length * even_fractions(2 + int(SAMPLES_PER_CELL * self.length))

    def exact(self, positions: Array, tolerance: float = TOLERANCE) -> Properties:
        """The states on the true curve beside the given positions; NaN where there is none."""
        positions = np.ascontiguousarray(positions, float)
        T, rho, p = np.empty(positions.size), np.empty(positions.size), np.empty(positions.size)
        for start in range(0, positions.size, _BLOCK):
            count = min(_BLOCK, positions.size - start)
            find_states(self.polyline, tolerance, count, positions[start:], T[start:], rho[start:], p[start:])
        return Properties(self.search.eos, T, rho, p, self.search.x)


def even_fractions(count: int) -> Array:
    """From 0 to 1, in a fraction of the time of np.linspace."""
    return np.arange(count) / (count - 1)


def grid_of(search: Search) -> Grid:
    T = search.temperatures(_ROWS_PER_DECADE)
    return Grid(T.size, _CELLS_IN_A_ROW + 1, T, search.reach * HIGHEST_FILL / _CELLS_IN_A_ROW)


def contours(search: Search, grid: Grid, criterion: Criterion, on_grid: Array) -> list[Contour]:
    """It ends with UNDEFINED if the criterion is finite nowhere."""
    found = (Contour(search, grid, criterion, vertices) for vertices in _zero_lines(on_grid))
    return [contour for contour in found if contour.length > 0]


def _zero_lines(on_grid: Array) -> Any:
    """The vertices of each, as rows of (column, row)."""
    import contourpy

    is_finite = np.isfinite(on_grid)
    if not is_finite.any():
        raise Unsolved(Status.UNDEFINED)
    # `contourpy.contour_generator` would take several times as long to read its arguments as this takes to draw.
    generator = contourpy.SerialContourGenerator(
        *_nodes(*on_grid.shape),
        on_grid,
        ~is_finite,
        corner_mask=True,
        line_type=contourpy.LineType.Separate,
        fill_type=contourpy.FillType.OuterOffset,
        quad_as_tri=False,
        z_interp=contourpy.ZInterp.Linear,
    )
    return generator.lines(0.0)


@functools.lru_cache(maxsize=4)
def _nodes(rows: int, columns: int) -> tuple[Array, Array]:
    """The column and the row of each."""
    row, column = np.indices((rows, columns), float)
    return column, row
