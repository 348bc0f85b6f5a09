"""What follows from the side of its isotherm's loop on which the stable root lies, at fixed composition.

That side changes at the boiling point, and the loop ends at the critical point. Bisection finds either, with no solver
of phase equilibrium.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array, Mask, compositions
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import SAME_ROOT, Choice, Side, find_density
from eosframe.phase.formula import Formula
from eosframe.phase.stability import find_tangent

_HALVINGS = 60  # of a logarithm's range, down to rounding
_LOWEST_PRESSURE = 1e-250  # over RT max_density
_MOST_STEPS = 16  # by a factor of 2 in T, in search of a loop or its end
_OTHER_PACKING = 1e-3  # relative


class Boiling(NamedTuple):
    """NaN where there is no such point."""

    T: Array
    p: Array
    rho_liquid: Array


def boiling_at_T(formula: Formula, T: Array, x: Array) -> Boiling:
    highest = formula.gas_constant * T * formula.max_density(T, x)  # no vapour is that dense
    p = _edge(lambda p: _side(formula, T, p, x) == Side.VAPOR.value, _LOWEST_PRESSURE * highest, highest)
    return _boiling(formula, T, p, x)


def boiling_at_p(formula: Formula, p: Array, x: Array, T_start: Array) -> Boiling:
    def is_liquid(T: Array) -> Mask:
        return np.asarray(_side(formula, T, p, x) == Side.LIQUID.value)

    return _boiling(formula, _edge(is_liquid, *_straddling(is_liquid, T_start)), p, x)


def _boiling(formula: Formula, T: Array, p: Array, x: Array) -> Boiling:
    liquid, vapor = (find_density(formula, T, p, x, choice) for choice in (Choice.CONDENSED, Choice.VAPOR))
    coexist = (liquid.side == Side.LIQUID.value) & np.isclose(liquid.gibbs, vapor.gibbs, rtol=1e-9, atol=1e-9)
    return Boiling(*(np.where(coexist, values, np.nan) for values in (T, p, liquid.rho)))


def phase_names(eos: CompiledEos, T: Array, rho: Array, p: Array, x: Array) -> NDArray[np.str_]:
    """Each is "vapor", "liquid" or "supercritical"; or empty for a state that is no root of its own pressure."""
    formula = eos.formula
    thinnest, densest = (find_density(formula, T, p, x, choice) for choice in (Choice.THINNEST, Choice.LIQUID))
    is_thinnest = np.isclose(thinnest.rho, rho, rtol=SAME_ROOT, atol=0)
    side = np.where(is_thinnest, thinnest.side, np.where(rho > thinnest.rho, densest.side, np.nan))
    if formula.has_false_phases:
        side[~is_thinnest & ~np.isclose(densest.rho, rho, rtol=SAME_ROOT, atol=0)] = np.nan
    side[rho == 0] = Side.VAPOR.value

    if (rows := np.flatnonzero((side == Side.UNKNOWN.value) & (np.count_nonzero(x, axis=1) > 1))).size:
        side[rows] = _opposite_of_incipient(eos, T[rows], rho[rows], p[rows], compositions(x, rows))
    if (rows := np.flatnonzero(side == Side.UNKNOWN.value)).size:
        is_compressed = p[rows] > _critical_pressures(formula, T[rows], compositions(x, rows))
        side[rows[~is_compressed]] = Side.VAPOR.value
    cases = [side == own.value for own in (Side.VAPOR, Side.LIQUID, Side.UNKNOWN)]
    return np.select(cases, ["vapor", "liquid", "supercritical"], "")


def _opposite_of_incipient(eos: CompiledEos, T: Array, rho: Array, p: Array, x: Array) -> Array:
    """A mixture near a boundary is a liquid if it would boil there, and a vapour if it would condense."""
    ratio = find_tangent(eos.composition, T, p, rho, x).packing * eos.formula.max_density(T, x) / rho
    cases = [ratio < 1 - _OTHER_PACKING, ratio > 1 + _OTHER_PACKING]
    return np.select(cases, [Side.LIQUID.value, Side.VAPOR.value], Side.UNKNOWN.value).astype(float)


def _critical_pressures(formula: Formula, T: Array, x: Array) -> Array:
    """Where the loop ends that each composition has below these temperatures; NaN if it has none."""
    distinct, which = np.unique(x, axis=0, return_inverse=True)
    coldest = np.full(len(distinct), np.inf)
    np.minimum.at(coldest, np.broadcast_to(which.ravel(), T.size), T)

    def has_loop(T: Array) -> Mask:
        thin_gas = 1e-3 * formula.gas_constant * T * formula.max_density(T, distinct)
        return np.asarray(_side(formula, T, thin_gas, distinct) != Side.UNKNOWN.value)

    critical_T = _edge(has_loop, *_straddling(has_loop, coldest))
    highest = formula.gas_constant * critical_T * formula.max_density(critical_T, distinct)
    p = _edge(lambda p: _side(formula, critical_T, p, distinct) == Side.VAPOR.value, 1e-6 * highest, highest)
    return np.asarray(p[which.ravel()])


def _side(formula: Formula, T: Array, p: Array, x: Array) -> Array:
    return find_density(formula, T, p, x, find_loops=True).side


def _straddling(holds: Callable[[Array], Mask], start: Array) -> tuple[Array, Array]:
    """The nearest two temperatures, a factor of 2 apart, of which it holds only at the colder; or NaN."""
    held_at_start, T, low = holds(start), start, np.full(start.size, np.nan)
    for _ in range(_MOST_STEPS):
        T = T * np.where(held_at_start, 2.0, 0.5)
        has_changed = np.isnan(low) & (holds(T) != held_at_start)
        low[has_changed] = np.where(held_at_start, T / 2, T)[has_changed]
        if not np.isnan(low).any():
            break
    return low, 2 * low


def _edge(holds: Callable[[Array], Mask], low: Array, high: Array) -> Array:
    """The highest value at which it holds, if it does so at `low` and not at `high`."""
    for _ in range(_HALVINGS):
        middle = np.sqrt(low) * np.sqrt(high)
        is_inside = holds(middle)
        low, high = np.where(is_inside, middle, low), np.where(is_inside, high, middle)
    return low
