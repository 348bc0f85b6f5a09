"""Where the stored curve alone tells whether a state of a pure fluid is stable.

That is so below the density at which the liquid's branch of the isotherm ends, or another transition begins. This
limit is found on a ladder of isotherms, and each step takes the lowest of those around it.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, helper, routine
from eosframe.phase import isotherm as iso
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.isotherm import Isotherm, new_isotherm
from eosframe.solvers.equilibrium.saturation.branches import MOST_ENDS, Ends, branch_of, find_branches
from eosframe.solvers.equilibrium.saturation.coexistence import find_transitions
from eosframe.solvers.equilibrium.saturation.stored import NO_CURVE, StoredCurve, boiling_at_T, stored_curve
from eosframe.status import Status

_SPACING = 0.025  # in ln T
_HOTTEST = 20.0  # times the end of the curve, unless the model's range ends first
_SHORT_OF_THE_LIMIT = 0.98
_BEYOND_THE_END = 1 + 1e-4  # in T; so far above the end of the curve, no loop is lost in rounding
_INSIDE_THE_PIECE = 1 - 1e-12


class PlainFluid(NamedTuple):
    curve: StoredCurve
    T_top: float  # the highest temperature of the curve that is stored
    ln_T_low: float
    steps: int
    densest: Array  # by step; NaN where the isotherms are not plain


class Gap(NamedTuple):
    """A state is stable if its density is at most the vapour's, or between the liquid's and the densest."""

    vapor: float
    liquid: float
    densest: float  # NaN if nothing is known
    p: float  # NaN unless the two are coexisting phases


NOT_PLAIN = PlainFluid(NO_CURVE, T_top=math.nan, ln_T_low=math.nan, steps=0, densest=np.zeros(1))


def plain_fluid(eos: CompiledEos) -> PlainFluid:
    return eos.once("plain fluid", _surveyed)


def _surveyed(eos: CompiledEos) -> PlainFluid:
    curve, pure = stored_curve(eos), np.ones((1, 1))
    if not curve.pieces or not (stored := np.flatnonzero(np.isfinite(curve.series[:, 0, 0]))).size:
        return NOT_PLAIN
    T_top, T_low = curve.T_end / (1 + curve.edges[[stored[0], -1]] ** 2)
    T_high = min(_HOTTEST * curve.T_end, eos.valid_temperatures(np.array([T_low]), pure)[1])
    steps = max(math.ceil(math.log(T_high / T_low) / _SPACING), 1)
    T = T_low * np.exp(_SPACING * np.arange(steps + 1))

    found = find_transitions(eos.formula, T, pure, 2)
    boils = T < curve.T_end
    is_complete = np.isin(found.status, (Status.SOLVED, Status.SUPERCRITICAL, Status.NO_TRANSITION))
    densest = np.empty(T.size)
    _ends_of_branches(new_isotherm(eos.formula), T.size, T, np.where(boils, found.dense[:, 0], 0.0), pure, densest)
    next_transition = np.where(boils, found.thin[:, 1], found.thin[:, 0])
    densest = np.where(is_complete, np.minimum(densest, np.nan_to_num(next_transition, nan=np.inf)), np.nan)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(densest, 1, mode="edge"), 4)
    limits = _SHORT_OF_THE_LIMIT * around.min(axis=1)
    return PlainFluid(
        curve, T_top=float(T_top * _INSIDE_THE_PIECE), ln_T_low=math.log(T_low), steps=steps, densest=limits
    )


@routine
def _ends_of_branches(isotherm: Isotherm, count: int, T: Pointer, rho: Pointer, x: Pointer, densest: Pointer) -> None:
    """For each state, set `densest` to where the rising branch that holds its density ends; NaN if none holds it."""
    ends = Ends(MOST_ENDS)
    for state in range(count):
        densest[state] = math.nan
        iso.prepare(isotherm, T[state], x)
        if 0 < iso.max_density(isotherm) < math.inf:
            iso.sample_grid(isotherm)
            ends.count = 0
            for number in range(find_branches(isotherm, ends)):
                branch = branch_of(ends, number)
                if branch.low.rho <= rho[state] <= branch.high.rho:
                    densest[state] = branch.high.rho


@helper
def gap_at(fluid: PlainFluid, T: float) -> Gap:
    """The densities between which a single phase is not stable at T.

    Between the top of the stored curve and the critical point, the gap of that top serves, since it only narrows.
    """
    step = (math.log(T) - fluid.ln_T_low) / _SPACING
    if not 0 <= step < fluid.steps:
        return Gap(math.nan, math.nan, math.nan, math.nan)
    densest = fluid.densest[int(step)]
    if T > _BEYOND_THE_END * fluid.curve.T_end:
        return Gap(0.0, 0.0, densest, math.nan)
    point = boiling_at_T(fluid.curve, min(T, fluid.T_top))
    is_known = point.liquid < densest
    return Gap(point.vapor, point.liquid, densest if is_known else math.nan, point.p if T <= fluid.T_top else math.nan)
