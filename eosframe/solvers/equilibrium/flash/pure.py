"""The flash of a pure fluid whose saturation curve is stored. It needs no search of an isotherm.

The curve tells the phase. For one phase at given p, Newton's method runs in T and ln rho, and is kept out of the
two-phase region. Whatever is in doubt is declined, and left to `search`.
"""

import math
from typing import NamedTuple

from eosframe.engine.runtime.native import Pointer, helper, routine
from eosframe.phase import isotherm as iso
from eosframe.phase.density import Side
from eosframe.phase.scalars import Residual, residual_at
from eosframe.solvers.equilibrium.flash import conditions as cond
from eosframe.solvers.equilibrium.flash.coexisting import Coexisting, phase_of
from eosframe.solvers.equilibrium.flash.conditions import Condition, Kind, Model, Problem
from eosframe.solvers.equilibrium.saturation.plain import PlainFluid, gap_at
from eosframe.solvers.equilibrium.saturation.stored import Boiling, boiling_at_p, boiling_at_T
from eosframe.status import Status

_ON_THE_CURVE = 1e-9  # relative, or in the vapour fraction; nearer than this, rounding would decide the phase
_ITERATIONS = 30
_LAST_STEP = 3e-8  # it leaves its square, which is rounding
_LONGEST_IN_LN_T = 0.7  # of a step of Newton's method
_LONGEST_IN_LN_RHO = 1.5
_LONGEST_OF_A_LIQUID = 0.3  # in ln rho, where a step compresses a liquid
_GAS_LIKE_Z = 0.2  # above it, ln p is nearer to linear in the unknowns than p is
_ABOVE_THE_END = 1.05  # in T: a start on an isobar that passes the curve


class _Point(NamedTuple):
    T: float
    rho: float
    d: Residual


@routine
def flash_plainly(model: Model, fluid: PlainFluid, problem: Problem, z: Pointer, found: Coexisting) -> None:
    """Flash a pure fluid with the help of its stored curve. It ends with NOT_CONVERGED where it declines.

    The phases have no true `packing`, and may lack `ln_phi`.
    """
    held, sought = problem.held, problem.sought
    found.count = 0
    if sought.kind == Kind.VAPOR_FRACTION:
        curve = fluid.curve
        point = boiling_at_T(curve, held.value) if held.kind == Kind.TEMPERATURE else boiling_at_p(curve, held.value)
        if 0 <= sought.value <= 1 and point.T > 0:
            _boil(point, sought.value, found)
    elif held.kind == Kind.PRESSURE and sought.kind == Kind.TEMPERATURE:
        _at_T_and_p(model, fluid, sought.value, held.value, z, found)
    elif held.kind == Kind.PRESSURE and (cond.is_energy(sought.kind) or sought.kind == Kind.ENTROPY):
        _along_isobar(model, fluid, held.value, sought, z, found)
    is_in_range = problem.T_low <= found.T <= problem.T_high
    found.status = (Status.SOLVED if found.count > 0 and is_in_range else Status.NOT_CONVERGED).value


@helper
def _add(found: Coexisting, rho: float, amount: float) -> None:
    phase = phase_of(found, found.count)
    phase.rho, phase.amount = rho, amount
    phase.packing = found.count  # which keeps their order
    phase.x[0], phase.ln_x[0], phase.ln_phi[0] = 1.0, 0.0, math.nan
    found.count += 1


@helper
def _boil(point: Boiling, vapor_fraction: float, found: Coexisting) -> None:
    found.T, found.p, found.side = point.T, point.p, Side.UNKNOWN.value
    _add(found, point.vapor, vapor_fraction)
    _add(found, point.liquid, 1 - vapor_fraction)


@helper
def _keep_if_stable(fluid: PlainFluid, T: float, rho: float, p: float, found: Coexisting) -> None:
    gap = gap_at(fluid, T)
    if rho < gap.densest and not gap.vapor <= rho <= gap.liquid:
        found.T, found.p = T, p
        found.side = (Side.VAPOR if rho < gap.vapor else Side.LIQUID if T < fluid.curve.T_end else Side.UNKNOWN).value
        _add(found, rho, 1.0)


@helper
def _at_T_and_p(model: Model, fluid: PlainFluid, T: float, p: float, z: Pointer, found: Coexisting) -> None:
    isotherm, gap = model.mixture.isotherm, gap_at(fluid, T)
    P = p / iso.RT(isotherm, T)
    if not (gap.densest > 0 and 0 < P < math.inf):
        return
    if gap.liquid == 0:
        low, high, start, side = 0.0, gap.densest, min(P, 0.5 * gap.densest), Side.UNKNOWN
    elif p > gap.p * (1 + _ON_THE_CURVE):
        low, high, start, side = gap.liquid, gap.densest, gap.liquid, Side.LIQUID
    elif p < gap.p * (1 - _ON_THE_CURVE):
        low, high, start, side = 0.0, gap.vapor, min(P, gap.vapor), Side.VAPOR
    else:
        return
    iso.prepare(isotherm, T, z)
    rho = iso.refine(isotherm, 0, iso.probe(isotherm, 0, start), low, high, P).rho
    if rho > 0:
        found.T, found.p, found.side = T, p, side.value
        _add(found, rho, 1.0)


@helper
def _point_at(model: Model, T: float, rho: float, z: Pointer) -> _Point:
    return _Point(T, rho, residual_at(model.second_order_kernel, model.mixture.isotherm.data, T, rho, z))


@helper
def _own_share(kind: Kind, point: _Point, p_over_R: float) -> float:
    """The part of the property that is not the ideal gas's function of T, as in `conditions.own_share`."""
    if kind == Kind.ENTROPY:
        return point.d.a_b - point.d.a - math.log(point.rho)
    return point.T * point.d.a_b + (p_over_R / point.rho if kind == Kind.ENTHALPY else 0.0)


@helper
def _along_isobar(model: Model, fluid: PlainFluid, p: float, sought: Condition, z: Pointer, found: Coexisting) -> None:
    p_over_R = p / iso.RT(model.mixture.isotherm, 1.0)
    boiling = boiling_at_p(fluid.curve, p)
    if boiling.T > 0:
        wanted = sought.value - cond.ideal_share(model, sought.kind, z, boiling.T).value
        start, side = _point_at(model, boiling.T, boiling.vapor, z), Side.VAPOR
        of_vapor = _own_share(sought.kind, start, p_over_R)
        if wanted <= of_vapor:
            start, side = _point_at(model, boiling.T, boiling.liquid, z), Side.LIQUID
            of_liquid = _own_share(sought.kind, start, p_over_R)
            fraction = (wanted - of_liquid) / (of_vapor - of_liquid)
            if fraction > -_ON_THE_CURVE:
                if _ON_THE_CURVE < fraction < 1 - _ON_THE_CURVE:
                    _boil(boiling, fraction, found)
                return
    elif p > 0:
        T = _ABOVE_THE_END * fluid.curve.T_end
        top = gap_at(fluid, fluid.T_top)
        is_above = p > top.p
        rho = 0.5 * (top.vapor + top.liquid) * min(math.sqrt(p / top.p), 2.0) if is_above else p_over_R / T
        start, side = _point_at(model, T, rho, z), Side.LIQUID if is_above else Side.VAPOR
    else:
        return
    T, rho = _newton(model, fluid, p_over_R, sought, z, start, side)
    _keep_if_stable(fluid, T, rho, p, found)


@helper
def _newton(
    model: Model, fluid: PlainFluid, p_over_R: float, sought: Condition, z: Pointer, point: _Point, side: Side
) -> tuple[float, float]:
    """T and the density, or NaN. A step into the two-phase region ends on its edge, on this `side`."""
    for _ in range(_ITERATIONS):
        T, rho, d = point
        Z, wanted_Z = 1 + rho * d.a_r, p_over_R / (rho * T)
        p_by_T, p_by_rho = Z - rho * d.a_br, 1 + rho * (2 * d.a_r + rho * d.a_rr)
        is_gas_like = min(Z, wanted_Z) > _GAS_LIKE_Z and p_by_rho < 2 * Z
        p_excess = Z * math.log(Z / wanted_Z) if is_gas_like else Z - wanted_Z

        ideal = cond.ideal_share(model, sought.kind, z, T)
        excess = ideal.value + _own_share(sought.kind, point, p_over_R) - sought.value
        if sought.kind == Kind.ENTROPY:
            by_T, by_rho = ideal.slope - d.a_bb, rho * (d.a_br - d.a_r) - 1
        else:
            by_T = ideal.slope - T * d.a_bb
            by_rho = T * (rho * d.a_br - (wanted_Z if sought.kind == Kind.ENTHALPY else 0.0))

        determinant = p_by_T * by_rho - p_by_rho * by_T
        in_ln_T = (p_by_rho * excess - by_rho * p_excess) / determinant
        in_ln_rho = (by_T * p_excess - p_by_T * excess) / determinant
        if abs(in_ln_T) + abs(in_ln_rho) < _LAST_STEP:
            return T * (1 + in_ln_T), rho * (1 + in_ln_rho)
        if not abs(in_ln_T) + abs(in_ln_rho) < math.inf:
            break

        longest = _LONGEST_IN_LN_RHO if is_gas_like or in_ln_rho < 0 else _LONGEST_OF_A_LIQUID
        length = min(1.0, _LONGEST_IN_LN_T / abs(in_ln_T), longest / abs(in_ln_rho))
        if is_gas_like and sought.kind != Kind.ENTROPY and in_ln_T > 0:  # a gas's energy is linear in T
            length *= math.log1p(length * in_ln_T) / (length * in_ln_T)
        T = max(T * math.exp(length * in_ln_T), math.exp(fluid.ln_T_low) * (1 + _ON_THE_CURVE))
        rho *= math.exp(length * in_ln_rho)
        gap = gap_at(fluid, T)
        if gap.liquid > 0:
            rho = max(rho, gap.liquid) if side == Side.LIQUID else min(rho, gap.vapor)
        point = _point_at(model, T, min(rho, gap.densest), z)
    return math.nan, math.nan
