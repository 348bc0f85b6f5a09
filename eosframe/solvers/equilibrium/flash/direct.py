"""One flash from its two numbers to its phases, with no Python in between.

It makes the first attempt of `at_temperature` or `any_pair`, and the checks of their callers. It declines whatever
needs a second attempt, an error or a warning. A pair that may have several answers is always declined, but for a pure
fluid's vapour fraction.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, call, helper, routine
from eosframe.phase import mixture as mix
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import Side
from eosframe.phase.ideal_table import NO_TABLE, IdealTable
from eosframe.phase.scalars import extrapolates_ideal_gas
from eosframe.solvers.equilibrium.flash import coexisting as co
from eosframe.solvers.equilibrium.flash.any_pair import CALORIC, RISING, AnyPair
from eosframe.solvers.equilibrium.flash.at_temperature import BALANCED, critical_constants
from eosframe.solvers.equilibrium.flash.coexisting import Coexisting, phase_of
from eosframe.solvers.equilibrium.flash.conditions import Condition, Kind, Model, Problem
from eosframe.solvers.equilibrium.flash.line import Solver, Task, as_one_phase
from eosframe.solvers.equilibrium.flash.multiphase import (
    NO_MULTIPHASE,
    flash_one,
    new_multiphase,
    start_from_a_pair,
)
from eosframe.solvers.equilibrium.flash.pure import flash_plainly
from eosframe.solvers.equilibrium.flash.search import new_solver
from eosframe.solvers.equilibrium.phase_set import report_phase
from eosframe.solvers.equilibrium.saturation.plain import PlainFluid
from eosframe.solvers.equilibrium.watch import CAVEAT, RANGES, Watch, is_in_range
from eosframe.status import Status

AT_T_AND_P = (Kind.PRESSURE, Kind.TEMPERATURE)


class Method(enum.IntEnum):
    """What follows if the stored curve does not settle it."""

    NONE = enum.auto()
    ONE_PHASE = enum.auto()  # these three are at T and p
    TWO_PHASES = enum.auto()
    MANY_PHASES = enum.auto()
    SEARCH = enum.auto()


class Start(NamedTuple):
    """Where a search starts, and the ranges that it keeps to."""

    T_scales: Array  # by component
    p: float
    T_low: float
    T_high: float
    p_low: float
    p_high: float


class Direct(NamedTuple):
    solver: Solver
    method: Method
    held: Kind
    sought: Kind
    held_unit: float  # a value over its unit is that of a `Condition`
    sought_unit: float
    max_phases: int
    start: Start
    watch: Watch
    critical_constants: Array  # see that function
    room: int  # the n of a `Coexisting`


def is_direct(eos: CompiledEos, kinds: tuple[Kind, Kind]) -> bool:
    return kinds == AT_T_AND_P or kinds in RISING or (eos.components == 1 and kinds[1] == Kind.VAPOR_FRACTION)


def new_direct(
    eos: CompiledEos, kinds: tuple[Kind, Kind], max_phases: int, fluid: PlainFluid, watch: Watch, table: IdealTable
) -> Direct:
    """Each thread needs its own. It compiles only what its method needs."""
    n = eos.components
    start = Start(T_scales=np.zeros(eos.components), p=math.nan, T_low=0.0, T_high=math.inf, p_low=0.0, p_high=math.inf)
    if kinds in RISING:
        method = Method.SEARCH
        solver = new_solver(eos, table, fluid)
        start = search_start(eos, kinds)
    else:
        method = Method.NONE
        if kinds == AT_T_AND_P:
            method = Method.ONE_PHASE if n == 1 else Method.TWO_PHASES if max_phases <= 2 else Method.MANY_PHASES
        model = Model(mix.new_mixture(eos.composition), 0, NO_TABLE)
        multiphase = new_multiphase(n) if n > 1 and method != Method.NONE else NO_MULTIPHASE
        solver = Solver(
            model=model,
            multiphase=multiphase,
            memory=np.empty(1),
            flash_one=flash_one.handle if method == Method.MANY_PHASES else 0,
            settle=0,
            solve_one=0,
            fluid=fluid,
            flash_plainly=flash_plainly.handle if fluid.steps else 0,
        )
    held, sought = kinds
    held_unit, sought_unit = (eos.formula.gas_constant if kind in CALORIC else 1.0 for kind in kinds)
    room = co.ROOM * mix.Phase.size_for(n)
    return Direct(
        solver=solver,
        method=method,
        held=held,
        sought=sought,
        held_unit=held_unit,
        sought_unit=sought_unit,
        max_phases=max_phases,
        start=start,
        watch=watch,
        critical_constants=critical_constants(eos),
        room=room,
    )


def _of_each_component(eos: CompiledEos, kinds: tuple[Kind, Kind]) -> list[AnyPair]:
    return [AnyPair(eos, kinds, held=np.ones(1), sought=np.ones(1), z=x[None]) for x in np.eye(eos.components)]


def search_start(eos: CompiledEos, kinds: tuple[Kind, Kind]) -> Start:
    """The start of a search for any feed. Its ranges are those that every composition has in its first attempt."""

    def find(eos: CompiledEos) -> Start:
        alone = _of_each_component(eos, kinds)
        T_scales, pressures = np.array([pair.start for pair in alone]).T.copy()
        T_ranges, p_ranges = np.array([[pair.attempts[0], pair.pressures] for pair in alone]).transpose(1, 2, 0)
        ends = T_ranges[0].max(), T_ranges[1].min(), p_ranges[0].max(), p_ranges[1].min()
        return Start(T_scales, float(pressures.min()), *map(float, ends))

    return eos.once(("start of a search", kinds), find)


@helper
def flash_directly(direct: Direct, held: float, sought: float, z: Pointer, found: Coexisting) -> bool:
    """Returns whether `found` is the answer. Its phases are then by rising packing."""
    solver, start = direct.solver, direct.start
    conditions = Condition(direct.held, held / direct.held_unit), Condition(direct.sought, sought / direct.sought_unit)
    if not (_is_possible(conditions[0]) and _is_possible(conditions[1])):
        return False
    T_low, T_high = (held, held) if direct.held == Kind.TEMPERATURE else (start.T_low, start.T_high)
    p_low, p_high = (held, held) if direct.held == Kind.PRESSURE else (start.p_low, start.p_high)
    problem = Problem(*conditions, T_low, T_high, p_low, p_high)

    found.status = Status.NOT_CONVERGED.value
    if direct.method == Method.SEARCH:
        T = 0.0
        for i in range(solver.model.mixture.n):
            T += z[i] * start.T_scales[i]
        found.T, found.p = min(max(T, T_low), T_high), min(max(start.p, p_low), p_high)
        call(solver.solve_one, solver, Task.ANSWER, problem, z, found)
    elif solver.flash_plainly:
        call(solver.flash_plainly, solver.model, solver.fluid, problem, z, found)
    if found.status != Status.SOLVED.value and direct.sought == Kind.TEMPERATURE:
        found.T, found.p = sought, held
        _at_T_and_p(direct, z, found)
    return (
        found.status == Status.SOLVED.value and found.count <= direct.max_phases and _is_sound(direct.watch, z, found)
    )


@helper
def _is_possible(condition: Condition) -> bool:
    is_positive = (
        condition.kind == Kind.TEMPERATURE or condition.kind == Kind.PRESSURE or condition.kind == Kind.DENSITY
    )
    return math.isfinite(condition.value) and (condition.value > 0 or not is_positive)


@helper
def _at_T_and_p(direct: Direct, z: Pointer, found: Coexisting) -> None:
    solver = direct.solver
    if direct.method == Method.ONE_PHASE:
        as_one_phase(solver, z, found)
    elif direct.method == Method.MANY_PHASES:
        call(solver.flash_one, solver.model.mixture, solver.multiphase, z, found)
    else:
        start_from_a_pair(mix.at_conditions(solver.model.mixture, found.T, found.p), solver.multiphase, z, True, found)
        co.sort_by_packing(found)


@helper
def _is_sound(watch: Watch, z: Pointer, found: Coexisting) -> bool:
    """Whether the phases add up to the feed, and call for no warning."""
    n = phase_of(found, 0).n
    if watch.flags[RANGES] != 0 and extrapolates_ideal_gas(watch.heat_capacity_ranges, n, found.T, z):
        return False
    for i in range(n):
        moles = 0.0
        for k in range(found.count):
            moles += phase_of(found, k).amount * phase_of(found, k).x[i]
        if not abs(moles - z[i]) <= BALANCED:
            return False
    for k in range(found.count):
        if not is_in_range(watch, found.T, phase_of(found, k).rho, phase_of(found, k).x):
            return False
    return found.count == 1 or watch.flags[CAVEAT] == 0


@helper
def first_place(direct: Direct, found: Coexisting) -> int:
    """As in `at_temperature.named`: 1 for a lone liquid, and else 0. It is -1 if that cannot be told yet."""
    phase = phase_of(found, 0)
    if found.count > 1 or found.side != Side.UNKNOWN.value or phase.n == 1:
        return int(found.count == 1 and found.side == Side.LIQUID.value)
    volume = weighted_T = 0.0
    for i in range(phase.n):
        volume += phase.x[i] * direct.critical_constants[phase.n + i]
        weighted_T += phase.x[i] * direct.critical_constants[phase.n + i] * direct.critical_constants[i]
    return -1 if math.isnan(weighted_T) else int(found.T * volume < weighted_T and phase.rho * volume > 1)


@routine
def report_flash(direct: Direct, given: Pointer, z: Pointer, out: Pointer, check: Pointer) -> None:
    """The flash of a builtin. It writes the outputs of a `PointOfPhases`, and a check of zero unless it declines."""
    found = Coexisting(direct.room)
    if not flash_directly(direct, given[0], given[1], z, found):
        return
    first = first_place(direct, found)
    if first >= 0:
        out[0], out[1] = found.T, found.p
        for place in range(max(direct.max_phases, 2)):
            is_there = 0 <= place - first < found.count
            report_phase(phase_of(found, place - first if is_there else 0), is_there, place, out)
        check[0] = 0.0
