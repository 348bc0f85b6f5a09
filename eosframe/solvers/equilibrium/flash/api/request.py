"""From the inputs of a flash to its result, with the errors and warnings of both."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import AmbiguityWarning, ConvergenceError, InputError, NoSolutionError, warn
from eosframe.phase.compiled import CompiledEos
from eosframe.solvers.api import range_text
from eosframe.solvers.equilibrium.flash.any_pair import Answers, AnyPair
from eosframe.solvers.equilibrium.flash.api.result import Flash, make_flash
from eosframe.solvers.equilibrium.flash.at_temperature import checked, flash_at_T, lacks_the_new_phase
from eosframe.solvers.equilibrium.flash.coexisting import MOST_PHASES
from eosframe.solvers.equilibrium.flash.conditions import Kind
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.saturation.api import why_not_saturated
from eosframe.solvers.search import Interval
from eosframe.state.diagnosis import warn_outside_heat_capacity, why_no_density
from eosframe.state.inputs import INPUT_UNITS, Inputs, Reason
from eosframe.status import Status

KINDS = {
    "T": Kind.TEMPERATURE,
    "p": Kind.PRESSURE,
    "rho": Kind.DENSITY,
    "u": Kind.ENERGY,
    "h": Kind.ENTHALPY,
    "s": Kind.ENTROPY,
    "vapor_fraction": Kind.VAPOR_FRACTION,
}
#: The first of each is held, while the solver seeks the second.
PAIRS = (
    *(("p", other) for other in ("T", "h", "s", "u", "rho", "vapor_fraction")),
    *(("T", other) for other in ("rho", "s", "h", "vapor_fraction")),
    *(("rho", other) for other in ("u", "h", "s")),
    ("s", "h"),
)
LISTED_PAIRS = (
    "p with T, h, s, u, rho or vapor_fraction; T with rho, s, h or vapor_fraction; rho with u, h or s; or h with s"
)
_PAIR_OF = {frozenset(pair): pair for pair in PAIRS}
_MOST_NAMED = 5  # of the other answers, in a warning


def read_max_phases(max_phases: Any) -> int:
    is_whole = isinstance(max_phases, int | np.integer) and not isinstance(max_phases, bool)
    if not (is_whole and 1 <= max_phases <= MOST_PHASES):
        raise InputError(f"max_phases must be a whole number from 1 to {MOST_PHASES}, not {max_phases!r}")
    return int(max_phases)


def pair_of(names: Any) -> tuple[str, str]:
    if pair := _PAIR_OF.get(frozenset(names)):
        return pair
    *first, last = names or ["nothing"]
    given = f"{', '.join(first)} and {last}" if first else f"{last} alone" if names else last
    raise InputError(f"a flash needs one of these pairs: {LISTED_PAIRS}. It was given {given}")


class Request(NamedTuple):
    """The `inputs` have the two conditions, molar and in SI."""

    eos: CompiledEos
    inputs: Inputs
    max_phases: int
    T_range: Interval | None = None
    p_range: Interval | None = None
    T_inlet: Array | None = None

    def result(self, work: Array | None = None) -> Flash:
        eos, inputs = self.eos, self.inputs
        found = self.solved()
        result = make_flash(eos, inputs, found, self.max_phases, work)
        if inputs.given.keys() & {"h", "s", "u"}:
            warn_outside_heat_capacity(eos.facts.ideal_gas(), inputs.system, found.T, inputs.x)
        return result

    def solved(self) -> PhaseSet:
        """It raises for the first state that fails, unless the caller asked for NaN."""
        eos, inputs = self.eos, self.inputs
        held, sought = pair = pair_of(inputs.given)
        values = {name: self._possible(name) for name in pair}
        problem = None
        if sought == "T":
            answers = Answers(*flash_at_T(eos, values["T"], values["p"], inputs.x, self.max_phases))
        else:
            if inputs.given.keys() & {"h", "s", "u"}:
                gas = eos.facts.ideal_gas()  # without heat capacities, refuse at once
                gas.cp(np.full(len(inputs.x), gas.T0), inputs.x)
            ranges = self.T_range, self.p_range, self.T_inlet
            problem = AnyPair(eos, (KINDS[held], KINDS[sought]), values[held], values[sought], inputs.x, *ranges)
            answers = problem.solve(self.max_phases)

        found = checked(answers.phases, inputs.x, answers.counts > self.max_phases)
        is_solved = found.status == Status.SOLVED.value
        inputs.require(is_solved, lambda index: self._why_none(problem, answers, index))
        if problem is not None:
            self._warn_of_others(answers, is_solved)
        # What was given stays, even where it was refused.
        T = inputs.given["T"] if "T" in pair else np.where(is_solved, found.T, np.nan)
        p = inputs.given["p"] if "p" in pair else np.where(is_solved, found.p, np.nan)
        x = found.x if eos.components > 1 else np.ones((1, found.rho.shape[1], 1))
        return PhaseSet(T, p, found.rho, x, found.amounts, found.status)

    def _possible(self, name: str) -> Array:
        """One condition's values, with NaN for those that are refused."""
        values = self.inputs.usable(name)
        is_possible = np.isfinite(values)
        rule = ""  # the inputs themselves word the plainest faults
        if name == "vapor_fraction":
            is_possible &= (values >= 0) & (values <= 1)
            rule = f"vapor_fraction must lie between 0 and 1. The pairs of a flash are {LISTED_PAIRS}"
        elif name in ("T", "p", "rho"):
            is_possible &= values > 0
            rule = "p is absolute, and must be above zero" if name == "p" else f"{name} must be above zero"
        if np.count_nonzero(is_possible) == values.size:
            return values
        self.inputs.require(is_possible, lambda _: (InputError, rule))
        return np.where(is_possible, values, np.nan)

    # Errors

    def _why_none(self, problem: AnyPair | None, answers: Answers, index: int) -> Reason:
        eos, inputs, found = self.eos, self.inputs, answers.phases
        status, z = found.status[index], inputs.composition(index)
        if status == Status.TOO_MANY_PHASES:
            return NoSolutionError, _too_many(answers.counts[index], self.max_phases)
        if problem is None:
            has_failed = status == Status.NOT_CONVERGED and z.size > 1
            if has_failed and lacks_the_new_phase(eos, found.T[[index]], found.p[[index]], z):
                return NoSolutionError, (
                    f"the feed is not stable, but {eos.name} has no density for the phase that would form. "
                    "Is a component far below its freezing point?"
                )
            return why_no_density(eos, inputs, index, status)
        if "vapor_fraction" in inputs.given and np.count_nonzero(z) == 1:
            if status == Status.NO_ROOT and "T" in inputs.given:
                return NoSolutionError, "its vapour pressure is not in p_range"
            held = {name: values for name, values in inputs.given.items() if name != "vapor_fraction"}
            return why_not_saturated(eos, dataclasses.replace(inputs, given=held), index, status, self.T_range)
        if status == Status.OUT_OF_RANGE:
            place = f"T = {inputs.system.show(found.T[index], 'K')}, p = {inputs.system.show(found.p[index], 'Pa')}"
            return NoSolutionError, f"the only such state is at {place}, outside T_range or p_range"
        if status == Status.NO_ROOT:
            return self._why_out_of_reach(problem, index)
        return ConvergenceError, (
            f"the solver did not converge; is a critical point near, or the formula of {eos.name} not smooth?"
        )

    def _why_out_of_reach(self, problem: AnyPair, index: int) -> Reason:
        system, (held, sought) = self.inputs.system, pair_of(self.inputs.given)
        highest = system.show(problem.pressures[1], "Pa")
        searched = {"T": range_text(problem.temperatures, system)}
        searched["p"] = "in p_range" if self.p_range else f"up to p = {highest}"
        where = " and ".join(text for name, text in searched.items() if name != held)
        none = f"{self.eos.name} has no such state {where}"
        if sought == "vapor_fraction":
            return NoSolutionError, (
                f"{none}: at this {held} the feed does not split in this proportion. "
                "ef.phase_envelope shows where it splits"
            )
        low, high = problem.reach(index)
        if math.isnan(low):
            return NoSolutionError, f"{none}, nor any with this {held}"
        if low < problem.sought[index] < high:
            return ConvergenceError, f"the solver did not converge; is the formula of {self.eos.name} smooth here?"
        about = "" if problem.has_one_answer else "about "  # the extremes are then those of some samples
        low_text, high_text = (system.show(end, INPUT_UNITS[sought]) for end in (low, high))
        return NoSolutionError, f"{none}: at this {held}, {sought} runs from {about}{low_text} to {high_text}"

    # Warnings

    def _warn_of_others(self, answers: Answers, is_solved: Any) -> None:
        inputs, others = self.inputs, answers.others
        if (among_liquids := np.flatnonzero(answers.is_between_liquids & is_solved)).size:
            place = inputs.describe(int(among_liquids[0])) + " and others" * (among_liquids.size > 1)
            warn(f"at {place}, no vapour has this fraction; it is that of the less packed liquid", AmbiguityWarning)
        if not (states := np.unique(others.state[is_solved[others.state]])).size:
            return
        index, name = int(states[0]), "p" if "T" in inputs.given else "T"

        def shown(value: float) -> str:
            return f"{name} = {inputs.system.show(value, INPUT_UNITS[name])}"

        own = np.flatnonzero(others.state == index)[:_MOST_NAMED]
        remarks = np.where(others.is_between_liquids, " (between liquids)", "")
        named = [f"{shown(getattr(others, name)[k])}{remarks[k]}" for k in own]
        count = f" ({states.size} of {inputs.size} states have several)" if inputs.size > 1 else ""
        warn(
            f"at {inputs.describe(index)} there is more than one answer{count}: this one is at "
            f"{shown(getattr(answers.phases, name)[index])}, and {'others are' if own.size > 1 else 'another is'} at "
            f"{' and '.join(named)}. {name}_range= picks one",
            AmbiguityWarning,
        )


def _too_many(count: float, max_phases: int) -> str:
    if not count > max_phases:  # the flash for two phases has only inferred it
        return "a third phase is present: no split into two is stable. Allow it with max_phases=3 or more"
    if count > MOST_PHASES:
        return f"more than {MOST_PHASES} phases are present, and eosframe computes no more"
    next_one = ("second", "third", "fourth", "fifth", "sixth")[max_phases - 1]
    return f"a {next_one} phase is present. Allow all {count:.0f} phases with max_phases={count:.0f}"
