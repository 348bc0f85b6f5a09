"""Every critical point of a fluid of fixed composition, without a guess.

At a critical point both of these vanish:

    F = (dp/drho) / RT    and    G = dF/dfill,

where `fill` is the density as a fraction of the grid's reach. The plane of ln T (upward) and fill (to the right) is
covered with cells. Those in which F and G can both vanish are divided twice more, and Newton's method starts from
each that remains.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.llvm.layouts import ISOTHERM_ROW
from eosframe.engine.runtime.native import Pointer, Record, advance, call, helper, routine
from eosframe.phase.formula import Formula

NEARBY = 12  # smallest cells; Newton's method went astray if it ends farther than this from its start

_COLUMNS = 48  # points on a row of the first grid
_PARTS = 7  # of a cell's side, which then has one vector of points
_DIVISIONS = 2
_WALL_STIFFNESS = 10.0  # F above this, which is 1 for the ideal gas, may be the soaring pressure near max_density

_NEWTON_STEPS = 60  # at a very flat critical point it converges only linearly
_LONGEST_LN_T_STEP = 0.1  # about one cell of the first grid
_LONGEST_FILL_STEP = 0.02  # likewise
_G_ROUNDING = 100  # times that of F, since it is a higher derivative

# Either pair of tolerances ends it. Rounding limits the step at a very flat critical point, and the residuals at a
# very steep one.
_FLAT_STEP = 1e-8
_FLAT_RESIDUAL = 1e-11
_STEEP_STEP = 1e-10
_STEEP_RESIDUAL = 1e-7

_SAME_POINT = 1e-6  # relative, in T and rho: one point, reached from two cells

# Where each of the kernel's rows of output starts. Its derivatives are in rho, not in fill.
_F, _F_RHO, _F_LN_T, _F_RHO_LN_T, _F_RHO_RHO, _OUTPUT_SIZE = (row * ISOTHERM_ROW for row in range(6))

# The corners of a cell, going round it.
_CORNERS = 4
_CORNER_UP = (0, 0, 1, 1)
_CORNER_RIGHT = (0, 1, 1, 0)


class Strays(NamedTuple):
    """The smallest cells from which Newton's method went astray, by their lower left corners."""

    ln_T: Array
    fill: Array
    rho: Array  # on the cell's left side
    F: Array  # on the axes (cell, corner), going round the cell
    G: Array


class Critical(NamedTuple):
    """The critical points that were found. `height` and `width` are the smallest cells', in ln T and in `fill`."""

    T: Array
    rho: Array
    fill: Array  # rho as a fraction of the grid's reach
    third_derivative: Array  # of the pressure in the density
    strays: Strays
    height: float
    width: float
    is_defined: bool  # whether the formula is finite anywhere on the grid


class _Sampler(NamedTuple):
    """What evaluates F and G along an isotherm: a model's kernels (see `layouts.isotherm`), and memory for one row."""

    prepare_kernel: int
    evaluate_kernel: int
    data: Pointer
    x: Pointer
    reach: float  # the density at a fill of 1, over max_density
    workspace: Pointer
    densities: Pointer
    outputs: Pointer


class _Cell(NamedTuple):
    """A rectangle in ln T and fill, given by its lower left corner and its size."""

    ln_T: float
    fill: float
    height: float
    width: float


class _Conditions(NamedTuple):
    """F and G at one point, and their slopes. That of F in fill is G."""

    F: float
    G: float
    F_ln_T: float
    G_ln_T: float
    G_fill: float


class _Signs(NamedTuple):
    """A bit for each point of a row, set if this may be so within one cell of the point."""

    F_negative: int
    F_positive: int
    G_negative: int
    G_positive: int
    off_wall: int  # on the wall the pressure soars toward max_density, and its slopes say nothing of a zero


class _Point(NamedTuple):
    T: float
    rho: float
    fill: float
    third_derivative: float


class _Pending(Record):
    """A stack of the cells that are still to be examined."""

    count: int
    ln_T: Pointer
    fill: Pointer
    divisions: Pointer  # how often a cell of the first grid was divided to give this one


class _Points(NamedTuple):
    T: Array
    rho: Array
    fill: Array
    third_derivative: Array


class _Tally(Record):
    """The counts go on beyond the room that there is for points and for strays, so that the caller can make more."""

    points: int
    strays: int
    is_defined: bool


_NO_SIGNS = _Signs(0, 0, 0, 0, 0)
_NO_POINT = _Point(math.nan, math.nan, math.nan, math.nan)


def find_critical(
    formula: Formula, x: Array, T_low: float, T_high: float, rows: int, reach: float, top: float, room: int = 32
) -> Critical:
    """Search a grid of so many `rows` in T, at densities up to the fraction `top` of `reach` times max_density.

    There is `room` for so many points and strays at first. If that is too little, the search is repeated with more.
    """
    height = math.log(T_high / T_low) / (rows - 1)
    width = top / (_COLUMNS - 1)
    first_cell = _Cell(math.log(T_low), 0.0, height, width)
    pending = _Pending(rows * _COLUMNS + _DIVISIONS * _PARTS**2)
    points = _Points(np.empty(room), np.empty(room), np.empty(room), np.empty(room))
    by_corner = room, _CORNERS
    strays = Strays(
        ln_T=np.empty(room), fill=np.empty(room), rho=np.empty(room), F=np.empty(by_corner), G=np.empty(by_corner)
    )
    tally = _Tally(0)
    _search(_new_sampler(formula, x, reach), first_cell, rows, pending, room, points, strays, tally)

    found = tally.points
    astray = tally.strays
    if found > room or astray > room:
        return find_critical(formula, x, T_low, T_high, rows, reach, top, max(found, astray))
    T, rho, fill, third_derivative = [column[:found] for column in points]
    strays = Strays(*[column[:astray] for column in strays])
    parts = _PARTS**_DIVISIONS
    return Critical(
        T=T,
        rho=rho,
        fill=fill,
        third_derivative=third_derivative,
        strays=strays,
        height=height / parts,
        width=width / parts,
        is_defined=tally.is_defined,
    )


def _new_sampler(formula: Formula, x: Array, reach: float) -> _Sampler:
    kernel = formula.criticality
    workspace = np.empty(kernel.workspace_size)
    densities = np.empty(ISOTHERM_ROW)
    outputs = np.empty(_OUTPUT_SIZE)
    x = np.ascontiguousarray(x)
    return _Sampler(
        prepare_kernel=kernel.prepare,
        evaluate_kernel=kernel.evaluate,
        data=kernel.data,
        x=x,
        reach=reach,
        workspace=workspace,
        densities=densities,
        outputs=outputs,
    )


@routine
def _search(
    sampler: _Sampler,
    first_cell: _Cell,
    rows: int,
    pending: _Pending,
    room: int,
    points: _Points,
    strays: Strays,
    tally: _Tally,
) -> None:
    tally.is_defined = _scan_grid(sampler, first_cell, rows, _COLUMNS, 0, pending)
    while pending.count > 0:
        pending.count -= 1
        ln_T = pending.ln_T[pending.count]
        fill = pending.fill[pending.count]
        divisions = int(pending.divisions[pending.count])
        if divisions < _DIVISIONS:
            first_part = _cell_at(ln_T, fill, first_cell, divisions + 1)
            tally.is_defined |= _scan_grid(sampler, first_part, _PARTS + 1, _PARTS + 1, divisions + 1, pending)
            continue

        cell = _cell_at(ln_T, fill, first_cell, divisions)
        point = _newton(sampler, math.exp(ln_T + cell.height / 2), fill + cell.width / 2)
        if _is_new(point, points, min(tally.points, room)):
            if tally.points < room:
                _report_point(points, tally.points, point)
            tally.points += 1

        is_near_in_T = abs(math.log(point.T) - ln_T) < NEARBY * cell.height
        is_near_in_fill = abs(point.fill - fill) < NEARBY * cell.width
        if not (is_near_in_T and is_near_in_fill):
            if tally.strays < room:
                _report_stray(strays, tally.strays, sampler, cell)
            tally.strays += 1


@helper
def _cell_at(ln_T: float, fill: float, first_cell: _Cell, divisions: int) -> _Cell:
    parts = float(_PARTS) ** divisions
    return _Cell(ln_T, fill, first_cell.height / parts, first_cell.width / parts)


@helper
def _prepare(sampler: _Sampler, T: float) -> float:
    """Choose the isotherm, and return its density at a fill of 1."""
    call(sampler.prepare_kernel, T, sampler.x, sampler.data, sampler.workspace)
    max_density = sampler.workspace[0]  # where the kernel leaves it
    return max_density * sampler.reach


@helper
def _sample(sampler: _Sampler, first_rho: float, spacing: float, count: int) -> None:
    for column in range(count):
        sampler.densities[column] = first_rho + column * spacing
    call(sampler.evaluate_kernel, count, sampler.densities, sampler.data, sampler.workspace, sampler.outputs)


@helper
def _conditions(sampler: _Sampler, column: int, full_rho: float) -> _Conditions:
    """F, G and their slopes at a point that has been sampled. `full_rho` is the density at a fill of 1."""
    out = advance(sampler.outputs, column)
    return _Conditions(
        F=out[_F],
        G=full_rho * out[_F_RHO],
        F_ln_T=out[_F_LN_T],
        G_ln_T=full_rho * out[_F_RHO_LN_T],
        G_fill=full_rho * full_rho * out[_F_RHO_RHO],
    )


@helper
def _scan_grid(sampler: _Sampler, cell: _Cell, rows: int, columns: int, divisions: int, pending: _Pending) -> bool:
    """Push each cell in which F and G can both vanish, on a grid of points that starts with `cell`.

    Returns whether the formula is finite at any of the points.
    """
    is_defined = False
    below = _NO_SIGNS
    for row in range(rows):
        full_rho = _prepare(sampler, math.exp(cell.ln_T + row * cell.height))
        _sample(sampler, cell.fill * full_rho, cell.width * full_rho, columns)
        above = _signs(sampler, cell, columns, full_rho)
        if (above.F_negative | above.F_positive) and full_rho < math.inf:
            is_defined = True

        suspects = _suspect_cells(below, above) if row > 0 else 0
        if suspects:
            for column in range(columns - 1):
                if (suspects >> column) & 1:
                    pending.ln_T[pending.count] = cell.ln_T + (row - 1) * cell.height
                    pending.fill[pending.count] = cell.fill + column * cell.width
                    pending.divisions[pending.count] = divisions
                    pending.count += 1
        below = above
    return is_defined


@helper
def _signs(sampler: _Sampler, cell: _Cell, columns: int, full_rho: float) -> _Signs:
    """The signs that F and G may have near each point of the sampled row. The loop has no jumps, so it vectorises."""
    F_negative = F_positive = G_negative = G_positive = off_wall = 0
    for column in range(columns):
        here = _conditions(sampler, column, full_rho)
        F_change_in_T = cell.height * abs(here.F_ln_T)
        G_change_in_T = cell.height * abs(here.G_ln_T)
        F_change = F_change_in_T + cell.width * abs(here.G) + cell.width * cell.width * abs(here.G_fill)
        G_change = G_change_in_T + cell.width * abs(here.G_fill)
        is_wall = (here.F > _WALL_STIFFNESS + F_change_in_T) & (here.G > G_change_in_T) & (here.G_fill > 0)

        F_negative |= int(here.F - F_change <= 0) << column
        F_positive |= int(here.F + F_change >= 0) << column
        G_negative |= int(here.G - G_change <= 0) << column
        G_positive |= int(here.G + G_change >= 0) << column
        off_wall |= int(not is_wall) << column
    return _Signs(F_negative, F_positive, G_negative, G_positive, off_wall)


@helper
def _suspect_cells(below: _Signs, above: _Signs) -> int:
    """A bit for each cell between two rows, set if each of the signs is possible at one of its corners."""
    suspects = -1  # all bits
    for sign in range(len(below)):
        on_left_side = below[sign] | above[sign]
        on_right_side = on_left_side >> 1
        suspects &= on_left_side | on_right_side
    return suspects


@helper
def _newton(sampler: _Sampler, T: float, fill: float) -> _Point:
    """Solve F = G = 0 from a start; NaN on failure."""
    full_rho = _prepare(sampler, T)
    for _ in range(_NEWTON_STEPS):
        if not 0 <= fill * sampler.reach < 1:
            break
        _sample(sampler, fill * full_rho, 0.0, 1)
        here = _conditions(sampler, 0, full_rho)
        determinant = here.F_ln_T * here.G_fill - here.G * here.G_ln_T
        ln_T_excess = (here.F * here.G_fill - here.G * here.G) / determinant
        fill_excess = (here.F_ln_T * here.G - here.G_ln_T * here.F) / determinant
        damping = max(1.0, abs(ln_T_excess) / _LONGEST_LN_T_STEP, abs(fill_excess) / _LONGEST_FILL_STEP)
        T *= math.exp(-ln_T_excess / damping)
        rho = (fill - fill_excess / damping) * full_rho

        step = abs(ln_T_excess) + abs(fill_excess)
        residual = max(abs(here.F), abs(here.G * fill) / _G_ROUNDING)
        if (step < _FLAT_STEP and residual < _FLAT_RESIDUAL) or (step < _STEEP_STEP and residual < _STEEP_RESIDUAL):
            return _Point(T, rho, fill, here.G_fill)

        # The slopes in T are at constant density, and max_density may change with T.
        full_rho = _prepare(sampler, T)
        fill = rho / full_rho
    return _NO_POINT


@helper
def _is_new(point: _Point, points: _Points, count: int) -> bool:
    for k in range(count):
        if max(abs(points.T[k] / point.T - 1), abs(points.rho[k] / point.rho - 1)) < _SAME_POINT:
            return False
    return math.isfinite(point.T + point.rho)


@helper
def _report_point(points: _Points, index: int, point: _Point) -> None:
    points.T[index] = point.T
    points.rho[index] = point.rho
    points.fill[index] = point.fill
    points.third_derivative[index] = point.third_derivative


@helper
def _report_stray(strays: Strays, index: int, sampler: _Sampler, cell: _Cell) -> None:
    """Record a cell with F and G at its corners, from which the caller can tell whether a zero lies inside."""
    strays.ln_T[index] = cell.ln_T
    strays.fill[index] = cell.fill
    for corner in range(_CORNERS):
        full_rho = _prepare(sampler, math.exp(cell.ln_T + _CORNER_UP[corner] * cell.height))
        _sample(sampler, (cell.fill + _CORNER_RIGHT[corner] * cell.width) * full_rho, 0.0, 1)
        here = _conditions(sampler, 0, full_rho)
        strays.F[_CORNERS * index + corner] = here.F
        strays.G[_CORNERS * index + corner] = here.G
    strays.rho[index] = cell.fill * full_rho
