"""The coexisting phases of a pure fluid at given temperatures; `coexistence` has the method."""

import numpy as np

from eosframe.arrays import Array
from eosframe.phase.formula import Formula
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.saturation.coexistence import find_transitions
from eosframe.status import Status

#: On one isotherm.
MOST_TRANSITIONS = 6

#: With these, the list of an isotherm's transitions is known to be complete.
_COMPLETE = (Status.SOLVED, Status.SUPERCRITICAL, Status.NO_TRANSITION, Status.CRITICAL)
_NAN = np.float64(np.nan).tobytes()


def saturate_at_T(formula: Formula, T: Array, x: Array, number: int = 1) -> PhaseSet:
    """The transition of this number on each isotherm, by rising pressure. The first is that of the vapour."""
    found = find_transitions(formula, T, x, number)
    return of_pure_fluid(T, found.p[:, -1], (found.thin[:, -1], found.dense[:, -1]), x, found.status)


def all_transitions(formula: Formula, T: Array, x: Array) -> tuple[list[PhaseSet], Status]:
    """Every stable transition of one isotherm, by rising pressure; and SOLVED if there is surely no other."""
    found = find_transitions(formula, T, x, MOST_TRANSITIONS)
    solved = np.full(1, float(Status.SOLVED))
    transitions = [
        of_pure_fluid(T, found.p[:, k], (found.thin[:, k], found.dense[:, k]), x, solved)
        for k in np.flatnonzero(np.isfinite(found.p))
    ]
    status = Status(int(found.status[0]))
    return transitions, Status.SOLVED if status in _COMPLETE else status


def of_pure_fluid(T: Array, p: Array, densities: Array | tuple[Array, Array], x: Array, status: Array) -> PhaseSet:
    """`densities` are the vapour's and then the liquid's. An array of those two rows is not copied."""
    rho = np.asarray(densities).T  # so that each phase's densities lie together
    no_feed = np.ndarray(rho.shape, buffer=_NAN, strides=(0, 0))  # np.broadcast_to, in a tenth of the time
    return PhaseSet(T, p, rho, x[:, None].repeat(2, axis=1), no_feed, status)
