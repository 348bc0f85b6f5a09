"""Whether a state of a pure fluid is stable, for compiled solvers.

It is the test of `Properties.stability`, and a test holds the two together.
"""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, call, helper, routine, scratch
from eosframe.phase import isotherm as iso
from eosframe.phase.density import Choice, find_root
from eosframe.phase.descent import TOLERANCE
from eosframe.phase.formula import Formula
from eosframe.phase.isotherm import Isotherm, new_isotherm
from eosframe.phase.properties import Stability
from eosframe.status import Status

_GRAIN = 1024  # states in the smallest block


class PureTest(NamedTuple):
    """What a routine needs in order to ask for a `verdict`."""

    handle: int
    isotherm: Isotherm
    x: Array
    tolerance: float  # in g/RT


class Verdict(NamedTuple):
    is_stable: bool
    has_failed: bool


def new_pure_test(formula: Formula, x: Array, tolerance: float = TOLERANCE) -> PureTest:
    """Each thread needs its own."""
    return PureTest(_test_all.handle, new_isotherm(formula), x, tolerance)


def pure_stability(formula: Formula, T: Array, rho: Array, p: Array, x: Array) -> Stability:
    """All arrays are contiguous, and x has one row."""
    is_stable, status = np.empty(T.size), np.empty(T.size)

    def work(part: slice) -> None:
        _test_all(new_pure_test(formula, x), part.start, part.stop, T, rho, p, is_stable, status)

    in_blocks(T.size, _GRAIN, work)
    return Stability(is_stable > 0, status)


@helper
def verdict(test: PureTest, T: float, rho: float, p: float) -> Verdict:
    """On one state."""
    all_T, all_rho, all_p, is_stable, status = scratch(1), scratch(1), scratch(1), scratch(1), scratch(1)
    all_T[0], all_rho[0], all_p[0] = T, rho, p
    call(test.handle, test, 0, 1, all_T, all_rho, all_p, is_stable, status)
    return Verdict(is_stable[0] > 0, status[0] != Status.SOLVED.value)


@routine
def _test_all(
    test: PureTest, start: int, stop: int, T: Pointer, rho: Pointer, p: Pointer, is_stable: Pointer, status: Pointer
) -> None:
    isotherm = test.isotherm
    for state in range(start, stop):
        is_stable[state] = float(rho[state] == 0)
        status[state] = Status.SOLVED.value
        if not p[state] > 0:
            continue
        iso.prepare(isotherm, T[state], test.x)
        P = p[state] / iso.RT(isotherm, T[state])
        lowest = find_root(isotherm, P, Choice.STABLE, False)
        if lowest.status == Status.NOT_CONVERGED:
            status[state] = Status.NOT_CONVERGED.value

        point = iso.probe(isotherm, 0, rho[state])
        own = iso.gibbs_energy(point, P)
        # A false phase may lie below the lowest root that counts.
        excess = abs(own - lowest.gibbs) if isotherm.has_false_phases else own - lowest.gibbs
        is_lowest = math.isfinite(own) and excess <= test.tolerance * (1 + abs(own))
        is_stable[state] = float(is_lowest and point.slope > -test.tolerance)
