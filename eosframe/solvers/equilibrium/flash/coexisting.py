"""The phases of one feed as compiled solvers hold them, and the steps that those solvers share."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, Record, advance, copy, helper
from eosframe.phase import mixture as mix
from eosframe.phase.mixture import Mixture, Phase, apart, is_present
from eosframe.phase.stability import CLEARLY_UNSTABLE, TOLERANCE, Known, StabilityTest, find_beside
from eosframe.solvers.equilibrium.flash.split import TRIVIAL, Split, blank_split

MOST_PHASES = 6
ROOM = MOST_PHASES + 1  # a phase that is added may be about to drive out another


class Coexisting(Record):
    """The phases of one feed at one T and p. Its n is the memory for ROOM phases; see `Split` for the last numbers."""

    T: float
    p: float
    count: int
    status: int
    value: float  # of the property that a search is for
    side: int
    distance: float
    softness: float
    phases: Pointer


class Found(NamedTuple):
    """Many `Coexisting`, as arrays. The `split` may have room for fewer phases than they `count`."""

    T: Array
    p: Array
    counts: Array
    value: Array
    split: Split


@helper
def phase_of(found: Coexisting, k: int) -> Phase:
    size = found.n // ROOM
    return Phase(mix.components_in(size), advance(found.phases, k * size))


@helper
def add_phase(found: Coexisting, phase: Phase, amount: float) -> None:
    added = phase_of(found, found.count)
    copy(phase, added)
    added.amount = amount
    found.count += 1


@helper
def drop_phase(found: Coexisting, k: int) -> None:
    """The others keep their order and their amounts."""
    found.count -= 1
    for place in range(k, found.count):
        copy(phase_of(found, place + 1), phase_of(found, place))


@helper
def sort_by_packing(found: Coexisting) -> None:
    spare = Phase(phase_of(found, 0).n)
    for last in range(found.count - 1, 0, -1):
        for k in range(last):
            if phase_of(found, k).packing > phase_of(found, k + 1).packing:
                copy(phase_of(found, k), spare)
                copy(phase_of(found, k + 1), phase_of(found, k))
                copy(spare, phase_of(found, k + 1))


@helper
def merge_twins(found: Coexisting) -> bool:
    """Make one phase of two that have become the same. Returns whether there were such."""
    for k in range(found.count):
        for earlier in range(k):
            if apart(phase_of(found, earlier), phase_of(found, k)) < TRIVIAL:
                phase_of(found, earlier).amount += phase_of(found, k).amount
                drop_phase(found, k)
                return True
    return False


@helper
def rebalance(found: Coexisting, z: Pointer) -> None:
    """Scale each component in all phases alike, so that they add up to the feed and keep their K-values.

    It reads the amounts and `ln_x`, which need not be normalised, and sets those and `x`.
    """
    n = phase_of(found, 0).n
    for i in range(n):
        if z[i] > 0:
            ln_largest = -math.inf
            for k in range(found.count):
                if phase_of(found, k).amount > 0:
                    ln_largest = max(ln_largest, phase_of(found, k).ln_x[i])
            total = 0.0
            for k in range(found.count):
                phase = phase_of(found, k)
                if phase.amount > 0:
                    total += phase.amount * math.exp(phase.ln_x[i] - ln_largest)
            for k in range(found.count):
                phase_of(found, k).ln_x[i] += math.log(z[i] / total) - ln_largest
    for k in range(found.count):
        phase = phase_of(found, k)
        ln_growth = mix.normalise(phase)
        if phase.amount > 0:
            phase.amount *= math.exp(ln_growth)


@helper
def ln_fugacity(phase: Phase, component: int) -> float:
    """Up to a term that all phases share. It is zero for an absent component."""
    return phase.ln_x[component] + phase.ln_phi[component] if is_present(phase, component) else 0.0


@helper
def lowest_distance(mixture: Mixture, test: StabilityTest, found: Coexisting, incipient: Phase) -> float:
    """The stability test of phases in equilibrium, with starts between each two. Negative if they are unstable.

    It leaves in `incipient` the first phase that it finds below their plane, or else the nearest new one above it.
    It gives NaN if it fails.
    """
    trial = Phase(mixture.n)
    rest = Coexisting(found.n)
    lowest = math.inf
    has_failed = is_repeated = False
    for k in range(found.count - 1, min(found.count - 2, 0), -1):
        for partner in range(max(k, 1)):
            copy(found, rest)
            drop_phase(rest, k)
            drop_phase(rest, partner)
            known = Known(phase_of(found, k), phase_of(found, partner), max(rest.count, 0), rest.phases, is_repeated)
            distance = find_beside(mixture, test, known, trial, CLEARLY_UNSTABLE).distance
            has_failed |= math.isnan(distance)
            is_repeated = True
            if distance < lowest:
                lowest = distance
                copy(trial, incipient)
            if lowest < -TOLERANCE:
                return lowest
    return math.nan if has_failed else max(lowest, 0.0)


def collected(states: int, components: int, phases: int, solve: Callable[[slice, int, Array], None]) -> Found:
    """Run `solve(part, room, memory)` on blocks of the states. It leaves a `Coexisting` in each row of the memory."""
    T, p, counts, value = np.empty((4, states))
    found = Found(T, p, counts, value, blank_split(states, phases, components))
    room = ROOM * Phase.size_for(components)

    def work(part: slice) -> None:
        memory = np.zeros((part.stop - part.start, Coexisting.size_for(room)))
        solve(part, room, memory)
        whole = Coexisting.columns(room, memory)
        each = Phase.columns(components, whole["phases"].reshape(len(memory), ROOM, -1)[:, :phases])
        is_there = np.arange(phases) < whole["count"][:, None]
        found.T[part], found.p[part] = whole["T"], whole["p"]
        found.counts[part], found.value[part] = whole["count"], whole["value"]
        for name in ("status", "side", "distance", "softness"):
            getattr(found.split, name)[part] = whole[name]
        found.split.amounts[part] = np.where(is_there, each["amount"], 0.0)
        found.split.rho[part] = np.where(is_there, each["rho"], np.nan)
        found.split.packing[part] = np.where(is_there, each["packing"], np.nan)
        found.split.x[part] = np.where(is_there[..., None], each["x"], np.nan)

    in_blocks(states, mix.GRAIN, work)
    return found
