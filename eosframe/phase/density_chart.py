"""The stable densities of many states of one composition, without a search of every isotherm.

The full search runs at the nodes of a chart in ln T and ln p. A cell of the chart whose four corners lie on one branch
of their isotherms holds no phase transition. A state in such a cell starts from the corners' densities, and must end
between them. Every other state gets the full search, so the chart changes a result only by rounding.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array, Mask
from eosframe.engine.program import contiguous_states
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, helper, routine
from eosframe.phase import isotherm as iso
from eosframe.phase.density import Choice, Roots, Side, find_density
from eosframe.phase.formula import Formula
from eosframe.phase.isotherm import Isotherm, new_isotherm
from eosframe.status import Status

FEWEST_STATES = 2000  # for fewer, the chart costs more than it saves
_STATES_PER_CELL = 20  # on average; this sets the size of the chart
_FEWEST_PER_CELL = 5  # if the range of T needs so many cells that each has fewer, no chart is made
_WIDEST_CELL = 0.1  # in ln T; a wider one might hold a whole region of another phase
_MOST_CELLS = 20_000
_LEAST_SPAN = 1e-6  # in ln T or ln p, so that an isotherm or an isobar has cells too
_LIQUID_SPREAD = 0.15  # in ln rho; the corners of a wider cell may reach into the loop of its colder edge
_MARGIN = 0.01  # in ln rho, beyond the corners, since a liquid's density may have a maximum between them
_GRAIN = 1024  # states in the smallest block


class StableRoots(NamedTuple):
    rho: Array
    status: Array


class _Axis(NamedTuple):
    """In the logarithm of T or p."""

    start: float
    spacing: float
    cells: int

    @property
    def nodes(self) -> Array:
        return np.exp(self.start + self.spacing * np.arange(self.cells + 1))


class _Chart(NamedTuple):
    T: _Axis
    p: _Axis
    ln_rho: Array  # by node, on the axes (T, p)
    lowest: Array  # by cell, the bracket of its densities; NaN unless it is in one phase
    highest: Array


def find_stable_density(formula: Formula, T: Array, p: Array, x: Array) -> StableRoots:
    """As `find_density`, and faster for a long array."""
    if T.size < FEWEST_STATES or len(x) > 1 or (chart := _chart_for(formula, T, p, x)) is None:
        roots = find_density(formula, T, p, x)
        return StableRoots(roots.rho, roots.status)
    T, p, x = contiguous_states(formula.components, T, p, x)
    rho = np.empty(T.size)

    def work(part: slice) -> None:
        _solve_in_cells(new_isotherm(formula), chart, part.start, part.stop, T, p, x, rho)

    in_blocks(T.size, _GRAIN, work)
    status = np.full(T.size, float(Status.SOLVED))
    if (left := np.flatnonzero(np.isnan(rho))).size:
        roots = find_density(formula, T[left], p[left], x)
        rho[left], status[left] = roots.rho, roots.status
    return StableRoots(rho, status)


@np.errstate(all="ignore")
def _chart_for(formula: Formula, T: Array, p: Array, x: Array) -> _Chart | None:
    """A chart that covers the states; or None if no state is possible, or if they are too far apart."""
    ends = np.log([_positive_range(T), _positive_range(p)])
    if not np.isfinite(ends).all():
        return None
    spans = np.maximum(ends[:, 1] - ends[:, 0], _LEAST_SPAN) * (1 + _LEAST_SPAN)  # the highest lies inside a cell
    varies = spans > 2 * _LEAST_SPAN
    cells = min(T.size // _STATES_PER_CELL, _MOST_CELLS)
    counts = np.where(varies, math.isqrt(cells) if varies.all() else cells // 2, 1)
    counts[0] = max(counts[0], math.ceil(spans[0] / _WIDEST_CELL))
    if counts.prod() > T.size / _FEWEST_PER_CELL:
        return None
    T_axis, p_axis = map(_Axis, ends[:, 0].tolist(), (spans / counts).tolist(), counts.tolist())

    T_nodes, p_nodes = np.meshgrid(T_axis.nodes, p_axis.nodes, indexing="ij")
    nodes = find_density(formula, T_nodes.ravel(), p_nodes.ravel(), x, find_loops=True)
    nodes = Roots(*(values.reshape(T_nodes.shape) for values in nodes))
    ln_rho = np.log(nodes.rho)
    lowest, highest = _corners(ln_rho).min(axis=0), _corners(ln_rho).max(axis=0)
    is_liquid = _is_liquid(nodes, formula.has_false_phases) & (highest - lowest < _LIQUID_SPREAD)
    has_no_loop = np.all(_corners(nodes.side) == Side.UNKNOWN.value, axis=0)
    lowest[~(has_no_loop | is_liquid | _is_vapor(formula, T_nodes, p_nodes, x, nodes.side))] = np.nan
    return _Chart(T_axis, p_axis, ln_rho, lowest=np.exp(lowest - _MARGIN), highest=np.exp(highest + _MARGIN))


def _positive_range(values: Array) -> tuple[float, float]:
    is_usable = (values > 0) & (values < np.inf)
    return values.min(where=is_usable, initial=np.inf), values.max(where=is_usable, initial=0.0)


def _corners(by_node: NDArray[Any]) -> NDArray[Any]:
    """For each cell, on a first axis: the two of its colder edge, and then the two of its hotter one."""
    return np.stack([by_node[:-1, :-1], by_node[:-1, 1:], by_node[1:, :-1], by_node[1:, 1:]])


def _is_liquid(nodes: Roots, has_false_phases: bool) -> Mask:
    """Whether each cell's corners lie on one liquid branch. False branches come and go, so they are not counted."""
    branches = _corners(nodes.branch)
    is_on_one_branch = np.all(branches == branches[0], axis=0) | has_false_phases
    return np.asarray(np.all(_corners(nodes.side) == Side.LIQUID.value, axis=0) & is_on_one_branch)


def _is_vapor(formula: Formula, T: Array, p: Array, x: Array, side: Array) -> Mask:
    """Whether each cell is all vapour. Heating never condenses one, so the hotter edge may have lost its loop.

    That fails where a fitted equation loses its liquid in the cold, as water's does at 234 K.
    """
    is_vapor = side == Side.VAPOR.value
    has_liquid = np.zeros(side.shape, bool)
    has_liquid[is_vapor] = np.isfinite(find_density(formula, T[is_vapor], p[is_vapor], x, Choice.LIQUID).rho)
    gains_liquid = np.any(_corners(has_liquid)[2:] & ~_corners(has_liquid)[:2], axis=0)
    stays_thin = np.all(_corners(side)[2:] != Side.LIQUID.value, axis=0)
    return np.asarray(np.all(_corners(is_vapor)[:2], axis=0) & stays_thin & ~gains_liquid)


@routine
def _solve_in_cells(
    isotherm: Isotherm, chart: _Chart, start: int, stop: int, T: Pointer, p: Pointer, x: Pointer, rho: Pointer
) -> None:
    for state in range(start, stop):
        rho[state] = _solve_in_cell(isotherm, chart, T[state], p[state], x)


@helper
def _solve_in_cell(isotherm: Isotherm, chart: _Chart, T: float, p: float, x: Pointer) -> float:
    """The density of one state, refined from the corners of its cell; or NaN in any doubt."""
    along_T = (math.log(T) - chart.T.start) / chart.T.spacing
    along_p = (math.log(p) - chart.p.start) / chart.p.spacing
    if not (0 <= along_T < chart.T.cells and 0 <= along_p < chart.p.cells):
        return math.nan
    row = int(along_T)
    column = int(along_p)
    low = chart.lowest[row * chart.p.cells + column]
    high = chart.highest[row * chart.p.cells + column]
    if math.isnan(low):
        return math.nan

    corner = row * (chart.p.cells + 1) + column
    colder = _between(chart.ln_rho[corner], chart.ln_rho[corner + 1], along_p - column)
    corner += chart.p.cells + 1
    hotter = _between(chart.ln_rho[corner], chart.ln_rho[corner + 1], along_p - column)
    guess = math.exp(_between(colder, hotter, along_T - row))

    iso.prepare(isotherm, T, x)
    high = min(high, iso.max_density(isotherm))
    if not guess < high:
        return math.nan
    root = iso.refine(isotherm, 0, iso.probe(isotherm, 0, guess), low, high, p / iso.RT(isotherm, T))
    return root.rho if root.beside.slope > 0 and iso.is_defined(root.beside) else math.nan


@helper
def _between(first: float, second: float, share: float) -> float:
    return first + share * (second - first)
