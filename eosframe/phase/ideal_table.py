"""The ideal gas for compiled solvers, which cannot call a heat capacity that is a user's function.

Each component's cp is a Chebyshev series on panels in ln T. A panel is halved until its series has converged, which
closes in on any kink or jump. The enthalpy and the entropy are the integrals of those series.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, advance, helper, scratch
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.ideal_gas import Correlation, HeatCapacity, IdealGas, warnings_of_this_thread

_TERMS = 18  # of the integrals; the series of cp has one less
_NODES = chebyshev.chebpts1(_TERMS - 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 2)).T
_TO_INTEGRAL = _TO_SERIES @ chebyshev.chebint(np.eye(_TERMS - 1), lbnd=-1, axis=1)

_USUAL_REACH = 20  # a factor in T, to either side of the reference state
_WIDEST_PANEL = 0.5
_NARROWEST_PANEL = 1e-12
_TOLERANCE = 1e-13  # of a panel's last terms times its width, relative to cp
_MOST_PANELS = 5000  # a heat capacity that needs more is noisy


class IdealTable(NamedTuple):
    panels: int
    edges: Array  # in ln T
    series: Array  # on the axes (panel, component, field of IdealPart, term); NaN where cp is not defined


class IdealPart(NamedTuple):
    """Of the unmixed components, over R. The entropy is that at a density of 1 mol/m^3."""

    cp: float
    enthalpy: float
    entropy: float


#: For a flash that needs no heat capacities.
NO_TABLE = IdealTable(0, np.zeros(1), np.zeros(1))


def ideal_table(eos: CompiledEos, T_low: float, T_high: float) -> IdealTable:
    """It covers at least this range."""
    gas = eos.facts.ideal_gas()
    # Whole units of ln T from the reference state, so that neither the table nor a result moves with the range.
    ends = min(math.floor(math.log(T_low / gas.T0)), -1), max(math.ceil(math.log(T_high / gas.T0)), 1)
    if not is_fixed(gas):
        return _tabulated(gas, ends)
    if gas.own is None and gas.offsets is None:  # so models that differ only in their parameters share it
        return _shared_table(tuple(gas.components), gas.T0, gas.p0, gas.gas_constant, ends)
    return eos.remembered("ideal table", ends, lambda: _tabulated(gas, ends))


def usual_table(eos: CompiledEos) -> IdealTable | None:
    """For the temperatures that are commonly asked for; or None if a heat capacity may change from call to call."""
    gas = eos.facts.ideal_gas()
    return ideal_table(eos, gas.T0 / _USUAL_REACH, gas.T0 * _USUAL_REACH) if is_fixed(gas) else None


def is_fixed(gas: IdealGas) -> bool:
    return all(cp.is_compiled for cp in _correlations(gas))


def _correlations(gas: IdealGas) -> list[Correlation]:
    return [part.cp for part in gas.components if part and isinstance(part.cp, Correlation)]


@functools.lru_cache(maxsize=32)
def _shared_table(
    components: tuple[HeatCapacity | None, ...], T0: float, p0: float, gas_constant: float, ends: tuple[int, int]
) -> IdealTable:
    return _tabulated(IdealGas(components, T0, p0, gas_constant), ends)


def _tabulated(gas: IdealGas, ends: tuple[int, int]) -> IdealTable:
    width = min([_WIDEST_PANEL, *(cp.widest_panel / 2 for cp in _correlations(gas))])
    edges = math.log(gas.T0) + width * np.arange(round(ends[0] / width), round(ends[1] / width) + 1)
    with warnings_of_this_thread(), np.errstate(all="ignore"):  # they would be about states that nobody asked for
        return _integrated(gas, *_converged_panels(gas, edges))


def _converged_panels(gas: IdealGas, edges: Array) -> tuple[Array, Array]:
    """Their edges, and cp at their nodes on the axes (panel, component, node)."""
    cp = _sampled(gas, edges[:-1], edges[1:])
    while len(cp) < _MOST_PANELS:
        widths, series = np.diff(edges)[:, None], np.abs(cp @ _TO_SERIES)
        is_rough = widths * series[..., -2:].sum(axis=2) > _TOLERANCE * series.max(axis=2)
        is_defined = np.isfinite(series[..., 0])
        beside = np.pad(is_defined, ((1, 1), (0, 0)))
        touches_T0 = np.isin(np.stack([edges[:-1], edges[1:]], axis=1), math.log(gas.T0)).any(axis=1, keepdims=True)
        holds_an_end = ~is_defined & (beside[:-2] | beside[2:] | touches_T0)
        halved = np.flatnonzero(np.any((is_rough | holds_an_end) & (widths > _NARROWEST_PANEL), axis=1))
        if not halved.size:
            break
        low, high = edges[halved], edges[halved + 1]
        middle = (low + high) / 2
        cp[halved] = _sampled(gas, low, middle)
        cp, edges = np.insert(cp, halved + 1, _sampled(gas, middle, high), axis=0), np.insert(edges, halved + 1, middle)
    return edges, cp


def _temperatures(low: Array, high: Array) -> Array:
    return np.asarray(np.exp(low[:, None] + (high - low)[:, None] * (1 + _NODES) / 2))


def _sampled(gas: IdealGas, low: Array, high: Array) -> Array:
    T = _temperatures(low, high)
    return np.stack([_cp_where_defined(gas, T, x[None]) for x in np.eye(len(gas.components))], axis=1)


def _cp_where_defined(gas: IdealGas, T: Array, x: Array) -> Array:
    """T has a row for each panel."""
    try:
        return gas.cp(T.ravel(), x).reshape(T.shape) / gas.gas_constant
    except Exception:  # a user's function may refuse a temperature in any way
        if len(T) == 1:
            return np.full(T.shape, np.nan)
        return np.concatenate([_cp_where_defined(gas, half, x) for half in np.array_split(T, 2)])


def _integrated(gas: IdealGas, edges: Array, cp: Array) -> IdealTable:
    half_widths = np.diff(edges)[:, None, None] / 2
    enthalpy = half_widths * (cp * _temperatures(edges[:-1], edges[1:])[:, None]) @ _TO_INTEGRAL
    entropy = half_widths * cp @ _TO_INTEGRAL
    first_above = int(np.searchsorted(edges, math.log(gas.T0)))
    for integral in (enthalpy, entropy):  # outward from T0, so that an undefined panel spoils only what lies beyond it
        rises = integral.sum(axis=2)
        integral[first_above + 1 :, :, 0] += np.cumsum(rises[first_above:-1], axis=0)
        integral[:first_above, :, 0] -= np.cumsum(rises[:first_above][::-1], axis=0)[::-1]
    entropy[..., 0] += math.log(gas.p0 / gas.gas_constant)
    for integral, offsets in zip((enthalpy, entropy), gas.offsets or (), strict=False):
        integral[..., 0] += offsets / gas.gas_constant
    of_cp = np.pad(cp @ _TO_SERIES, ((0, 0), (0, 0), (0, 1)))
    return IdealTable(len(cp), edges, np.stack([of_cp, enthalpy, entropy], axis=2))


@helper
def ideal_part(table: IdealTable, n: int, z: Pointer, T: float) -> IdealPart:
    """Of n components with the mole fractions z. It is NaN outside the table."""
    ln_T = math.log(T)
    low = 0
    high = table.panels
    if not (high > 0 and table.edges[0] <= ln_T <= table.edges[high]):
        return IdealPart(math.nan, math.nan, math.nan)
    while high - low > 1:
        middle = (low + high) // 2
        if table.edges[middle] <= ln_T:
            low = middle
        else:
            high = middle

    polynomials = scratch(_TERMS)
    polynomials[0] = 1.0
    polynomials[1] = 2 * (ln_T - table.edges[low]) / (table.edges[high] - table.edges[low]) - 1
    for k in range(2, _TERMS):
        polynomials[k] = 2 * polynomials[1] * polynomials[k - 1] - polynomials[k - 2]
    cp = enthalpy = entropy = 0.0
    for i in range(n):
        if z[i] > 0:
            series = advance(table.series, 3 * _TERMS * (low * n + i))
            for k in range(_TERMS):
                cp += z[i] * series[k] * polynomials[k]
                enthalpy += z[i] * series[_TERMS + k] * polynomials[k]
                entropy += z[i] * series[2 * _TERMS + k] * polynomials[k]
    return IdealPart(cp, enthalpy, entropy - ln_T)
