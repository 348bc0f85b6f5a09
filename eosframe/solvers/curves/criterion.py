"""What vanishes on each of Brown's characteristic curves, as compiled code.

With a_r = da_res/drho, a_br = beta d(a_r)/dbeta and so on, each curve is a contour of

    u a_r + v rho a_rr + w a_br = 0

with its own `WEIGHTS`.
"""

import math

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.graph.derivatives import Partial
from eosframe.engine.llvm.layouts import ISOTHERM_ROW
from eosframe.engine.runtime.native import Pointer, advance, call, helper, routine
from eosframe.solvers.contour import Grid
from eosframe.solvers.polyline import Criterion
from eosframe.solvers.search import Search

WEIGHTS = {
    "joule-thomson": (1, 1, 1),  # (dZ/dT) at constant p
    "joule": (0, 0, 1),  # (dZ/dT) at constant density
    "boyle": (1, 1, 0),  # (dZ/drho) at constant T
    "zeno": (1, 0, 0),  # Z - 1
}

_PARTIALS = (Partial(0, 1), Partial(0, 2), Partial(0, 3), Partial(1, 1), Partial(1, 2), Partial(2, 1))
_ROUNDING = 1e-14
_ROWS_AT_A_TIME = 16  # Python handles Ctrl-C between two calls

# Where each part of the criterion's memory starts: the kernel's rows of output, its densities, and its workspace.
_A_R, _A_RR, _A_RRR, _A_BR, _A_BRR, _A_BBR, _DENSITIES, _WORKSPACE = (row * ISOTHERM_ROW for row in range(8))


def new_criterion(search: Search, kind: str) -> Criterion:
    kernel = search.formula.partials_along_isotherms(_PARTIALS)
    weights = np.array(WEIGHTS[kind], float)
    memory = np.empty(_WORKSPACE + kernel.workspace_size)
    x = np.ascontiguousarray(search.x)
    return Criterion(
        handle=_at_one_state.handle,
        data=kernel.data,
        x=x,
        prepare_kernel=kernel.prepare,
        kernel=kernel.evaluate,
        constants=weights,
        memory=memory,
    )


def on_grid(criterion: Criterion, grid: Grid) -> Array:
    values, by_column = np.empty((grid.rows, grid.columns)), np.empty(grid.rows)
    for start in range(0, grid.rows, _ROWS_AT_A_TIME):
        _on_rows(criterion, grid, start, min(start + _ROWS_AT_A_TIME, grid.rows), values, by_column)
    # Where B2 is zero at all temperatures, zero density satisfies every criterion, but is no branch.
    if not values[:, 0].any():
        values[:, 0] = by_column
    return values


@routine
def _on_rows(criterion: Criterion, grid: Grid, start: int, stop: int, values: Pointer, by_column: Pointer) -> None:
    """`by_column` gets the slope of each row at zero density."""
    densities = advance(criterion.memory, _DENSITIES)
    for row in range(start, stop):
        spacing = grid.cell_fill * _prepare(criterion, grid.T[row])
        for column in range(grid.columns):
            densities[column] = column * spacing
        _evaluate(criterion, grid.columns)
        for column in range(grid.columns):
            value = _value(criterion, column)
            values[row * grid.columns + column] = value if 0 < spacing < math.inf else math.nan
        by_column[row] = spacing * _by_rho(criterion, 0)


@routine
def _at_one_state(criterion: Criterion, T: float, rho: float, out: Pointer) -> None:
    if not 0 <= rho < _prepare(criterion, T) < math.inf:
        out[0] = out[1] = out[2] = math.nan
        return
    criterion.memory[_DENSITIES] = rho
    _evaluate(criterion, 1)
    out[0], out[1], out[2] = _value(criterion, 0), _by_ln_T(criterion, 0), _by_rho(criterion, 0)


@helper
def _prepare(criterion: Criterion, T: float) -> float:
    """Choose the isotherm, and return its max_density."""
    workspace = advance(criterion.memory, _WORKSPACE)
    call(criterion.prepare_kernel, T, criterion.x, criterion.data, workspace)
    return workspace[0]  # where the kernel leaves it


@helper
def _evaluate(criterion: Criterion, count: int) -> None:
    memory = criterion.memory
    call(criterion.kernel, count, advance(memory, _DENSITIES), criterion.data, advance(memory, _WORKSPACE), memory)


@helper
def _weights(criterion: Criterion) -> tuple[float, float, float]:
    return criterion.constants[0], criterion.constants[1], criterion.constants[2]


@helper
def _value(criterion: Criterion, column: int) -> float:
    u, v, w = _weights(criterion)
    d = advance(criterion.memory, column)
    a_r, rho_a_rr, a_br = d[_A_R], d[_DENSITIES] * d[_A_RR], d[_A_BR]
    value = u * a_r + v * rho_a_rr + w * a_br
    is_rounding = abs(value) <= _ROUNDING * (abs(a_r) + abs(rho_a_rr) + abs(a_br))
    return 0.0 if is_rounding else value


@helper
def _by_ln_T(criterion: Criterion, column: int) -> float:
    u, v, w = _weights(criterion)
    d = advance(criterion.memory, column)
    return -(u * d[_A_BR] + v * d[_DENSITIES] * d[_A_BRR] + w * (d[_A_BR] + d[_A_BBR]))


@helper
def _by_rho(criterion: Criterion, column: int) -> float:
    u, v, w = _weights(criterion)
    d = advance(criterion.memory, column)
    return u * d[_A_RR] + v * (d[_A_RR] + d[_DENSITIES] * d[_A_RRR]) + w * d[_A_BRR]
