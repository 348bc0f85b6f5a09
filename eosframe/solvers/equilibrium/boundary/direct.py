"""The normal bubble or dew point of a feed whose isotherm has a loop: solved from its `crossing`, and verified once.

It declines in any doubt, and the whole `Line` is then searched.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, advance, call, helper, routine, scratch
from eosframe.phase import isotherm as iso
from eosframe.phase import mixture as mix
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import SAME_ROOT, Choice, Side, find_root
from eosframe.phase.mixture import Mixture, Phase
from eosframe.phase.stability import TOLERANCE, StabilityTest, new_stability_test
from eosframe.solvers.equilibrium import system as eq
from eosframe.solvers.equilibrium.boundary.lines import JUST_OUTSIDE
from eosframe.solvers.equilibrium.boundary.scan import LOWEST_PRESSURE
from eosframe.solvers.equilibrium.near_critical import NEAR
from eosframe.solvers.equilibrium.phase_set import LIQUID, VAPOR, report_phase
from eosframe.solvers.equilibrium.saturation import coexistence
from eosframe.solvers.equilibrium.saturation.coexistence import Transitions
from eosframe.solvers.equilibrium.system import LN_RHO, LN_T, SHIFT, Constraints, Point, System
from eosframe.solvers.equilibrium.watch import Watch, is_in_range
from eosframe.solvers.search import DENSE_RANGE, Interval, Search, temperature_scale

# The crossing at a given pressure, by the secant method on ln p against 1/T
_TYPICAL = 0.7  # times the temperature scale, where a real fluid has a liquid
_TYPICAL_SLOPE = 9.0  # d ln p / d ln T there
_CROSSINGS, _NEAR_ENOUGH = 14, 1e-3  # in ln p; it is only a start


class Direct(NamedTuple):
    system: System
    test: StabilityTest
    transitions: int  # these two are handles
    solve: int
    is_dew: bool
    is_isothermal: bool
    T_scales: Array  # by component
    low: float  # the range of the p or T that is sought
    high: float
    watch: Watch


class _Crossing(NamedTuple):
    T: float
    p: float
    vapor: float  # the densities
    liquid: float


def new_direct(eos: CompiledEos, is_dew: bool, is_isothermal: bool, ends: Interval | None, watch: Watch) -> Direct:
    """Each thread needs its own. Without `ends`, the range is the part that every composition's default one has."""
    n, (scales, highest_p) = eos.components, eos.once("scales of the components", _scales)
    default = (DENSE_RANGE[0] * scales.max(), DENSE_RANGE[1] * scales.min())
    low, high = ends or ((LOWEST_PRESSURE, highest_p) if is_isothermal else default)
    tools = eq.new_system(eos, 2, n + 3), new_stability_test(n), coexistence.solve_all.handle, eq.solve.handle
    return Direct(*tools, is_dew, is_isothermal, scales, float(low), float(high), watch)


def _scales(eos: CompiledEos) -> tuple[Array, float]:
    scales, pressures = np.empty((2, eos.components))
    for i, x in enumerate(np.eye(eos.components)[:, None]):
        scales[i] = temperature_scale(eos, x)
        pressures[i] = Search.within(eos, x, None, DENSE_RANGE).pressures(None)[1]
    return scales, float(pressures.min())


@routine
def solve_all(
    job: Direct,
    start: int,
    stop: int,
    given: Pointer,
    z: Pointer,
    z_stride: int,
    row: int,
    out: Pointer,
    check: Pointer,
) -> None:
    """Each state has a row of `out`, as the outputs of a `PointOfPhases`. Its check becomes zero unless it is declined."""
    n = job.system.mixture.n
    point, phase = Point(eq.room_for(job.system.size, n)), Phase(n)
    for state in range(start, stop):
        for i in range(n):
            point.z[i] = z[state * z_stride + i]
        if not (_solved(job, given[state], point) and _is_verified(job, point)):
            continue
        own = advance(out, state * row)
        own[0], own[1] = (given[state], point.p) if job.is_isothermal else (point.T, given[state])
        check[state] = 0.0
        for k in range(2):
            mix.set_fractions(phase, advance(point.x, k * n))
            phase.rho, phase.amount = point.rho[k], 1 - k
            report_phase(phase, True, VAPOR if job.is_dew == (k == 0) else LIQUID, own)
            if not is_in_range(job.watch, point.T, phase.rho, phase.x):
                check[state] = math.nan


@helper
def _crossing_at_T(job: Direct, T: float, z: Pointer) -> _Crossing:
    at, found = scratch(1), Transitions(scratch(1), scratch(1), scratch(1), scratch(1), scratch(1))  # type: ignore[arg-type]
    at[0] = T
    found.p[0] = found.thin[0] = found.dense[0] = math.nan
    call(job.transitions, job.system.mixture.isotherm, 1, False, 0, 1, at, z, 0, found)
    return _Crossing(T, found.p[0], found.thin[0], found.dense[0])


@helper
def _crossing_at_p(job: Direct, p: float, z: Pointer) -> _Crossing:
    """Where the isotherm has no loop, the step is halved."""
    T = 0.0
    for i in range(job.system.mixture.n):
        T += _TYPICAL * z[i] * job.T_scales[i]
    last, slope = _crossing_at_T(job, T, z), -_TYPICAL_SLOPE * T
    step = math.log(p / last.p) / slope
    for _ in range(_CROSSINGS):
        if not abs(math.log(p / last.p)) > _NEAR_ENOUGH:
            return last
        found = _crossing_at_T(job, 1 / (1 / last.T + step), z)
        if found.p > 0:
            last, slope = found, math.log(found.p / last.p) / step
            step = math.log(p / last.p) / slope
        else:
            step /= 2
    return _Crossing(math.nan, math.nan, math.nan, math.nan)


@helper
def _solved(job: Direct, given: float, point: Point) -> bool:
    """The start is that of `crossing.start_from`."""
    system, size, mixture = job.system, job.system.size, job.system.mixture
    present = 0
    for i in range(mixture.n):
        present += point.z[i] > 0
    if not (present > 1 and 0 < given < math.inf):
        return False
    crossing = _crossing_at_T(job, given, point.z) if job.is_isothermal else _crossing_at_p(job, given, point.z)
    if not crossing.p > 0:
        return False

    of_feed, of_other = scratch(mixture.n + 1), scratch(mixture.n + 1)
    feed, other = (crossing.vapor, crossing.liquid) if job.is_dew else (crossing.liquid, crossing.vapor)
    call(mixture.gradient_kernel, crossing.T, feed, point.z, mixture.isotherm.data, of_feed)
    call(mixture.gradient_kernel, crossing.T, other, point.z, mixture.isotherm.data, of_other)
    for i in range(mixture.n):
        point.unknowns[i] = of_feed[i] - of_other[i] if point.z[i] > 0 else 0.0
    point.unknowns[size + LN_RHO], point.unknowns[size + LN_T] = math.log(feed), math.log(crossing.T)
    point.unknowns[size + SHIFT] = 0.0
    if job.is_dew:
        eq.set_phases(system, point)
        point.unknowns[size + LN_RHO] += math.log(other / point.rho[1])

    planes = scratch(2 * (size + 1))
    for entry in range(2 * (size + 1)):
        planes[entry] = 0.0
    planes[size + SHIFT] = 1.0
    planes[2 * size + 1 + LN_T], planes[2 * size + 1] = 1.0, math.log(crossing.T)
    call(job.solve, system, Constraints(math.nan if job.is_isothermal else given, planes), point)  # type: ignore[arg-type]
    return point.is_solved


@helper
def _is_verified(job: Direct, point: Point) -> bool:
    """Whether it is the stable, normal boundary of the kind that was asked for, and has a vapour."""
    is_in_range = job.low <= (point.p if job.is_isothermal else point.T) <= job.high
    if not (is_in_range and point.amplitude >= NEAR and (point.packing[1] > point.packing[0]) == job.is_dew):
        return False
    mixture = mix.at_conditions(job.system.mixture, point.T, point.p)
    thinner = int(not job.is_dew)
    iso.prepare(mixture.isotherm, point.T, advance(point.x, thinner * mixture.n))
    root = find_root(mixture.isotherm, mixture.P, Choice.STABLE, True)
    if root.side == Side.LIQUID and abs(root.rho / point.rho[thinner] - 1) <= SAME_ROOT:
        return False

    # Just beyond the normal boundary, the incipient phase lies above the feed's tangent plane.
    factor = 1 + (JUST_OUTSIDE if job.is_dew != job.is_isothermal else -JUST_OUTSIDE)
    T, p = (point.T, point.p * factor) if job.is_isothermal else (point.T * factor, point.p)
    if not _height(mixture, mix.at_conditions(mixture, T, p), point) > _height(mixture, mixture, point):
        return False
    return eq.lowest_distance(job.system, job.test, point, Phase(mixture.n)) >= -TOLERANCE


@helper
def _height(here: Mixture, there: Mixture, point: Point) -> float:
    """The tangent-plane distance of the incipient phase, if both keep their compositions on the way there; or NaN."""
    feed, incipient = Phase(here.n), Phase(here.n)
    for k in range(2):
        phase = incipient if k else feed
        if not (eq.set_phase(here, point, k, phase) and mix.follow_density(there, phase, phase, Choice.STABLE)):
            return math.nan
    height = 0.0
    for i in range(here.n):
        if incipient.x[i] > 0:
            height += incipient.x[i] * ((incipient.ln_x[i] - feed.ln_x[i]) + (incipient.ln_phi[i] - feed.ln_phi[i]))
    return height
