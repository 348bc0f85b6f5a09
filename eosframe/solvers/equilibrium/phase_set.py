"""What every solver of phase equilibrium returns."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask, compositions
from eosframe.engine.runtime.native import Pointer, advance, helper
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.mixture import Phase
from eosframe.status import Status

#: The places on the phase axis of a result with two phases. The first is the less closely packed.
VAPOR, LIQUID = 0, 1


@dataclasses.dataclass(frozen=True, eq=False)
class PhaseSet:
    """Coexisting phases in SI, on the axes (state, phase, component). An absent phase is NaN, with an amount of zero.

    Attributes
    ----------
    x
        The mole fractions. If all states share them, the first axis has length 1.
    amounts
        The moles of each phase in a mole of feed, or NaN where no feed is given.
    status
        A `Status` for each state.
    """

    T: Array
    p: Array
    rho: Array
    x: Array
    amounts: Array
    status: Array

    @classmethod
    def unsolved(cls, states: int, phases: int, components: int, status: int) -> "PhaseSet":
        """NaN everywhere, for a solver to `fill`."""
        T, p = np.full((2, states), np.nan)
        rho, amounts = np.full((2, states, phases), np.nan)
        return cls(T, p, rho, np.full((states, phases, components), np.nan), amounts, np.full(states, float(status)))

    @classmethod
    def joined(cls, parts: Sequence["PhaseSet"]) -> "PhaseSet":
        """The states of all parts, one after another."""
        whole = [dataclasses.replace(part, x=part.x_by_state) for part in parts]
        return cls(*(np.concatenate([getattr(part, name) for part in whole]) for name in _FIELDS))

    @property
    def x_by_state(self) -> Array:
        return np.broadcast_to(self.x, (self.T.size, *self.x.shape[1:]))

    def states(self, rows: Any) -> "PhaseSet":
        x = compositions(self.x, rows)
        return PhaseSet(self.T[rows], self.p[rows], self.rho[rows], x, self.amounts[rows], self.status[rows])

    def with_own_conditions(self) -> "PhaseSet":
        """With copies of T and p, which may be the user's arrays."""
        return PhaseSet(self.T.copy(), self.p.copy(), self.rho, self.x, self.amounts, self.status)

    def phases(self, order: Any) -> "PhaseSet":
        """Some of the phases, or all in another order."""
        return PhaseSet(self.T, self.p, self.rho[:, order], self.x[:, order], self.amounts[:, order], self.status)

    def reordered(self, order: Any) -> "PhaseSet":
        """The same with an order for each state."""
        rho, amounts = (np.take_along_axis(values, order, axis=1) for values in (self.rho, self.amounts))
        x = np.take_along_axis(self.x_by_state, order[..., None], axis=1)
        return PhaseSet(self.T, self.p, rho, x, amounts, self.status)

    def with_room_for(self, phases: int) -> "PhaseSet":
        """With absent phases added, if it has fewer."""
        if (missing := phases - self.rho.shape[1]) <= 0:
            return self
        rho = np.pad(self.rho, ((0, 0), (0, missing)), constant_values=np.nan)
        x = np.pad(self.x_by_state, ((0, 0), (0, missing), (0, 0)), constant_values=np.nan)
        return PhaseSet(self.T, self.p, rho, x, np.pad(self.amounts, ((0, 0), (0, missing))), self.status)

    def is_outside_range(self, eos: CompiledEos) -> Mask:
        """Whether any phase lies outside the model's range."""
        is_outside = np.zeros(self.T.size, bool)
        for rho, x in zip(self.rho.T, self.x_by_state.swapaxes(0, 1), strict=True):
            if self.T.size and (valid := eos.facts.valid_range(self.T, x)):
                is_outside |= valid.outside(T=self.T, rho=rho, p=self.p)
        return is_outside

    def fill(self, rows: Any, part: "PhaseSet") -> None:
        """Put another set's states in these rows. This one must have an `x` for each state."""
        for name in _FIELDS:
            getattr(self, name)[rows] = getattr(part, name)

    def packing(self, eos: CompiledEos) -> Array:
        """Each phase's density over its max_density."""
        T = np.repeat(self.T, self.rho.shape[1])
        limits = eos.formula.max_density(T, self.x_by_state.reshape(T.size, eos.components))
        return self.rho / limits.reshape(self.rho.shape)


_FIELDS = [field.name for field in dataclasses.fields(PhaseSet)]


class PointOfPhases(NamedTuple):
    """One state of a `PhaseSet`, as a builtin returns it.

    The `numbers` are the builtin's inputs and the feed; T and p; and for each place its amount, density and fractions.
    """

    numbers: Sequence[float]
    start: int  # the index of T
    n: int

    @staticmethod
    def size(places: int, components: int) -> int:
        """Of the builtin's outputs."""
        return 2 + places * (2 + components)

    @property
    def feed(self) -> Sequence[float]:
        return self.numbers[self.start - self.n : self.start]

    def phase(self, place: int) -> Sequence[float]:
        first = self.start + 2 + place * (2 + self.n)
        return self.numbers[first : first + 2 + self.n]

    @property
    def places(self) -> int:
        return (len(self.numbers) - self.start - 2) // (2 + self.n)

    def phase_set(self) -> PhaseSet:
        return phase_set_in(np.array([self.numbers[self.start :]]), self.n)


def phase_set_in(outputs: Array, components: int) -> PhaseSet:
    """From a row of the outputs of a `PointOfPhases` for each state."""
    phases = outputs[:, 2:].reshape(len(outputs), (outputs.shape[1] - 2) // (2 + components), 2 + components)
    x = phases[..., 2:] if components > 1 else np.ones((1, phases.shape[1], 1))
    status = np.full(len(outputs), float(Status.SOLVED))
    return PhaseSet(outputs[:, 0], outputs[:, 1], phases[..., 1], x, phases[..., 0], status)


@helper
def report_phase(phase: Phase, is_there: bool, place: int, outputs: Pointer) -> None:
    """Into the outputs of a builtin, as `PointOfPhases` reads them."""
    own = advance(outputs, 2 + place * (2 + phase.n))
    own[0] = phase.amount if is_there else 0.0
    own[1] = phase.rho if is_there else math.nan
    for i in range(phase.n):
        own[2 + i] = phase.x[i] if is_there else math.nan
