"""The points of the line on which a flash's first condition holds: an isobar, isotherm, isochore or isentrope.

Each is a flash at T and p; or, if the density or the entropy is held, a search along the isotherm or isobar there.
"""

import enum
import math
from typing import NamedTuple

from eosframe.engine.runtime.native import Pointer, call, helper
from eosframe.phase import isotherm as iso
from eosframe.phase import mixture as mix
from eosframe.phase.density import SAME_ROOT, Choice, Side, find_root
from eosframe.solvers.equilibrium.flash import conditions as cond
from eosframe.solvers.equilibrium.flash.coexisting import Coexisting, phase_of
from eosframe.solvers.equilibrium.flash.conditions import Condition, Kind, Model, Problem
from eosframe.solvers.equilibrium.flash.multiphase import Multiphase
from eosframe.solvers.equilibrium.saturation.plain import PlainFluid
from eosframe.status import Status

_LIQUID_PACKING = 0.3  # it names a phase that is far from any boundary

# The limits of a tangent-plane distance that stands for a vapour fraction
_NEAREST = 1e-14  # so that a single phase never has a fraction of exactly 0 or 1
_FARTHEST = 1.0  # the distance is infinite if no other phase is in sight


class Task(enum.IntEnum):
    SEARCH = enum.auto()  # from a start, for a property that rises along the line
    ANSWER = enum.auto()  # the same where no further step starts from the result, so that a stored curve may serve
    BRACKET = enum.auto()  # between the ends of the range, at which it lies on either side
    SAMPLE = enum.auto()  # only the value at the start


class Solver(NamedTuple):
    model: Model
    multiphase: Multiphase
    memory: Pointer
    flash_one: int  # these three are handles
    settle: int
    solve_one: int
    fluid: PlainFluid
    flash_plainly: int  # a handle, or 0 unless the fluid is pure and its curve is stored


@helper
def is_along_T(problem: Problem) -> bool:
    return problem.held.kind == Kind.PRESSURE or problem.held.kind == Kind.DENSITY


@helper
def position_of(problem: Problem, point: Coexisting) -> float:
    return math.log(point.T if is_along_T(problem) else point.p)


@helper
def excess_at(problem: Problem, point: Coexisting) -> float:
    return cond.excess_of(problem.sought, point.value, point.T)


@helper
def go_to(solver: Solver, problem: Problem, z: Pointer, position: float, point: Coexisting) -> bool:
    """Make `point` the equilibrium at this place on the line, with its `value`. Returns whether there is one."""
    if is_along_T(problem):
        point.T = math.exp(position) if position != math.log(point.T) else point.T
        here = Condition(Kind.TEMPERATURE, point.T)
    else:
        point.p = math.exp(position) if position != math.log(point.p) else point.p
        here = Condition(Kind.PRESSURE, point.p)
    if problem.held.kind == Kind.TEMPERATURE or problem.held.kind == Kind.PRESSURE:
        flash_at_T_and_p(solver, z, point)
    else:
        inner = Problem(here, problem.held, problem.T_low, problem.T_high, problem.p_low, problem.p_high)
        call(solver.solve_one, solver, Task.SEARCH, inner, z, point)

    point.value = math.nan
    if point.status == Status.SOLVED.value and cond.is_fraction(problem.sought.kind):
        point.value = _extended_fraction(solver, problem.sought.kind, point)
    elif point.status == Status.SOLVED.value:
        point.value = cond.value_of(solver.model, problem.sought.kind, z, point)
    return math.isfinite(point.value)


@helper
def flash_at_T_and_p(solver: Solver, z: Pointer, point: Coexisting) -> None:
    if solver.model.mixture.n > 1:
        call(solver.flash_one, solver.model.mixture, solver.multiphase, z, point)
    else:
        as_one_phase(solver, z, point)


@helper
def as_one_phase(solver: Solver, z: Pointer, point: Coexisting) -> bool:
    """The feed on its stable root."""
    phase = phase_of(point, 0)
    mix.set_fractions(phase, z)
    phase.amount = 1.0
    root = mix.solve_density(mix.at_conditions(solver.model.mixture, point.T, point.p), phase, Choice.STABLE, True)
    point.count = 1 if root.status == Status.SOLVED else 0
    point.status = root.status.value
    point.side = root.side.value
    point.distance = point.softness = math.inf
    return root.status == Status.SOLVED


@helper
def _extended_fraction(solver: Solver, kind: Kind, point: Coexisting) -> float:
    """The fraction of the vapour or the lighter liquid. It also sets the point's `side`.

    Beyond a boundary it goes on below 0 or above 1 by the next phase's distance, so that a search sees it change.
    """
    first = phase_of(point, 0)
    if point.count > 1 and point.side != Side.LIQUID.value:
        mixture = mix.at_conditions(solver.model.mixture, point.T, point.p)
        iso.prepare(mixture.isotherm, point.T, first.x)
        root = find_root(mixture.isotherm, mixture.P, Choice.STABLE, True)
        point.side = (root.side if abs(root.rho - first.rho) < SAME_ROOT * first.rho else Side.UNKNOWN).value
    elif point.side == Side.UNKNOWN.value:
        point.side = (Side.LIQUID if first.packing > _LIQUID_PACKING else Side.VAPOR).value

    beyond = min(max(point.distance, _NEAREST), _FARTHEST)
    if point.count > 1 and (kind == Kind.LIGHTER_FRACTION or point.side != Side.LIQUID.value):
        return first.amount
    return -beyond if point.side == Side.LIQUID.value else 1 + beyond
