"""The normal bubble or dew point of a feed: solved from its `crossing`, and verified once.

At a given pressure, or a temperature whose isotherm has no loop, it is first solved at a typical temperature, and then
followed along the envelope. It declines in any doubt, and the whole `Line` is then searched.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, advance, call, copy, helper, routine, scratch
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
from eosframe.solvers.equilibrium.saturation.at_pressure import TYPICAL_LIQUID_T
from eosframe.solvers.equilibrium.saturation.coexistence import Transitions
from eosframe.solvers.equilibrium.system import LN_RHO, LN_T, SHIFT, Constraints, Point, System
from eosframe.solvers.equilibrium.watch import Watch, is_in_range
from eosframe.solvers.search import DENSE_RANGE, Interval, Search, temperature_scale

# The start, by successive substitution
_SUBSTITUTIONS = 12
_NEAR_ENOUGH = 0.2  # in ln p; after a step this small, Newton's method takes over
_LONGEST_SUBSTITUTION = 3.0  # in ln p

# The way along the envelope
_STRIDE_IN_LN_T = 0.08
_STRIDE_IN_LN_P = 1.0
_MOST_STRIDES = 40
_MOST_FAILURES = 3  # each cuts the stride to a third


class Direct(NamedTuple):
    """All that compiled code needs to solve for one kind of bubble or dew point."""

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


def new_direct(eos: CompiledEos, is_dew: bool, is_isothermal: bool, ends: Interval | None, watch: Watch) -> Direct:
    """Each thread needs its own. Without `ends`, the range is the part that every composition's default one has."""
    n = eos.components
    scales, highest_p = eos.once("scales of the components", _scales)
    default = (DENSE_RANGE[0] * scales.max(), DENSE_RANGE[1] * scales.min())
    low, high = ends or ((LOWEST_PRESSURE, highest_p) if is_isothermal else default)
    return Direct(
        system=eq.new_system(eos, phases=2, size=n + 3),
        test=new_stability_test(n),
        transitions=coexistence.solve_all.handle,
        solve=eq.solve.handle,
        is_dew=is_dew,
        is_isothermal=is_isothermal,
        T_scales=scales,
        low=float(low),
        high=float(high),
        watch=watch,
    )


def _scales(eos: CompiledEos) -> tuple[Array, float]:
    """Each component's temperature scale, and the lowest of their default ranges' highest pressures."""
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
    """Each state has a row of `out`, as the outputs of a `PointOfPhases`, and a check that becomes zero if solved."""
    n = job.system.mixture.n
    point, phase = Point(eq.room_for(job.system.size, n)), Phase(n)
    for state in range(start, stop):
        for i in range(n):
            point.z[i] = z[state * z_stride + i]
        if not (_solve_from_crossing(job, given[state], point) and _is_verified(job, point)):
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
def _solve_from_crossing(job: Direct, given: float, point: Point) -> bool:
    """Solve for the point at the given T or p, in strides from a typical T if need be. Returns whether it could."""
    present, typical_T = 0, 0.0
    for i in range(job.system.mixture.n):
        present += point.z[i] > 0
        typical_T += TYPICAL_LIQUID_T * point.z[i] * job.T_scales[i]
    if not (present > 1 and 0 < given < math.inf):
        return False
    if job.is_isothermal and _start_at(job, given, point) and _solve_at(job, given, math.nan, point):
        return True
    if not (_start_at(job, typical_T, point) and _solve_at(job, typical_T, math.nan, point)):
        return False

    trial, failures = Point(point.n), 0
    stride = _STRIDE_IN_LN_T if job.is_isothermal else _STRIDE_IN_LN_P
    for _ in range(_MOST_STRIDES):
        here = point.T if job.is_isothermal else point.p
        way = math.log(given / here)
        there = given if abs(way) <= stride else here * math.exp(math.copysign(stride, way))
        copy(point, trial)
        if _solve_at(job, there, math.nan, trial) if job.is_isothermal else _solve_at(job, math.nan, there, trial):
            copy(trial, point)
            if there == given:
                return True
        elif failures == _MOST_FAILURES:
            break
        else:
            stride, failures = min(stride, abs(way)) / 3, failures + 1
    return False


@helper
def _start_at(job: Direct, T: float, point: Point) -> bool:
    """Set the unknowns from the crossing, with the pressure moved until the incipient fractions nearly sum to 1."""
    mixture, size = job.system.mixture, job.system.size
    at, crossing = scratch(1), Transitions(scratch(1), scratch(1), scratch(1), scratch(1), scratch(1))  # type: ignore[arg-type]
    at[0], crossing.p[0] = T, math.nan
    call(job.transitions, mixture.isotherm, 1, False, 0, 1, at, point.z, 0, crossing)
    p = crossing.p[0]
    if not p > 0:
        return False

    feed, incipient = Phase(mixture.n), Phase(mixture.n)
    vapor, liquid = (feed, incipient) if job.is_dew else (incipient, feed)
    mixture = mix.at_conditions(mixture, T, p)
    mix.set_fractions(feed, point.z)
    mix.set_fractions(incipient, point.z)
    if not (mix.set_density(mixture, vapor, crossing.thin[0]) and mix.set_density(mixture, liquid, crossing.dense[0])):
        return False
    for _ in range(_SUBSTITUTIONS):
        for i in range(mixture.n):
            incipient.ln_x[i] = feed.ln_x[i] + feed.ln_phi[i] - incipient.ln_phi[i]
        step = mix.normalise(incipient) / (mixture.P / incipient.rho - mixture.P / feed.rho)
        change = math.exp(min(max(step, -_LONGEST_SUBSTITUTION), _LONGEST_SUBSTITUTION))
        p, vapor.rho, vapor.packing = p * change, vapor.rho * min(change, 1.0), vapor.packing * min(change, 1.0)
        mixture = mix.at_conditions(mixture, T, p)
        has_vapor = mix.follow_density(mixture, vapor, vapor, Choice.THINNEST)
        if not (has_vapor and mix.follow_density(mixture, liquid, liquid, Choice.CONDENSED)):
            return False
        if abs(step) < _NEAR_ENOUGH:
            break

    for i in range(mixture.n):
        ln_K = incipient.ln_x[i] - feed.ln_x[i] if mix.is_present(feed, i) else 0.0
        point.unknowns[i] = ln_K + math.log(incipient.rho / feed.rho)
    point.unknowns[size + LN_RHO], point.unknowns[size + LN_T] = math.log(feed.rho), math.log(T)
    point.unknowns[size + SHIFT] = 0.0
    return True


@helper
def _solve_at(job: Direct, T: float, p: float, point: Point) -> bool:
    """One of T and p is NaN. Returns whether the result is of the right kind, and far from a critical point."""
    size = job.system.size
    planes = scratch(2 * (size + 1))
    for entry in range(2 * (size + 1)):
        planes[entry] = 0.0
    of_T = advance(planes, size + 1)
    planes[size + SHIFT], of_T[size + LN_T], of_T[size] = 1.0, 1.0, math.log(T)
    call(job.solve, job.system, Constraints(p, planes), point)  # type: ignore[arg-type]
    return point.is_solved and point.amplitude >= NEAR and (point.packing[1] > point.packing[0]) == job.is_dew


@helper
def _is_verified(job: Direct, point: Point) -> bool:
    """Whether it is the stable, normal boundary, and has a vapour."""
    if not job.low <= (point.p if job.is_isothermal else point.T) <= job.high:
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
    if not _incipient_distance(mixture, mix.at_conditions(mixture, T, p), point) > _incipient_distance(
        mixture, mixture, point
    ):
        return False
    return eq.lowest_distance(job.system, job.test, point, Phase(mixture.n)) >= -TOLERANCE


@helper
def _incipient_distance(here: Mixture, there: Mixture, point: Point) -> float:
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
