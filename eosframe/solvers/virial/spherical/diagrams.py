"""Sums of cluster diagrams, each as a list of products that one compiled loop works through for many clusters.

A set of molecules is a bit mask. Pairs and triples are in the order of `itertools.combinations`.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, advance, routine

_CLUSTERS_AT_A_TIME = 32  # so that all rows stay in the processor's cache


class Plan(NamedTuple):
    """Row 0 is zero and row 1 is one. Then come the inputs, and then a row for each step: a + sign b c."""

    inputs: int
    length: int
    steps: Array  # rows of (a, sign, b, c)
    result: int
    other_result: int


class _Planner:
    """A number is the row that it stands in."""

    ZERO, ONE = 0, 1

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self.steps: list[tuple[int, int, int, int]] = []

    def plus(self, a: int, b: int, c: int = ONE, sign: int = 1) -> int:
        self.steps.append((a, sign, b, c))
        return 1 + self.inputs + len(self.steps)

    def times(self, b: int, c: int) -> int:
        return self.plus(self.ZERO, b, c)


def subsets(members: int) -> Iterator[int]:
    """All, from the whole down to the empty one."""
    part = members
    while part:
        yield part
        part = (part - 1) & members
    yield 0


def _mask(molecules: tuple[int, ...]) -> int:
    return sum(1 << k for k in molecules)


@functools.cache
def plan_for(molecules: int, has_triples: bool) -> Plan:
    """Its inputs are the Mayer function of each pair, and then the three-body Boltzmann factor of each triple.

    Its results are the sum of all biconnected graphs, and the sum over pairs of those that Percus and Yevick keep.
    """
    sizes = (2, 3) if has_triples else (2,)
    groups = [_mask(group) for size in sizes for group in itertools.combinations(range(molecules), size)]
    planner, inputs = _Planner(len(groups)), {group: 2 + place for place, group in enumerate(groups)}
    mayer = {group: row for group, row in inputs.items() if group.bit_count() == 2}
    factors = inputs | {pair: planner.plus(planner.ONE, row) for pair, row in mayer.items()}
    results = _biconnected(planner, molecules, factors), _percus_yevick(planner, molecules, mayer)
    return Plan(len(groups), len(planner.steps), np.array(planner.steps, float), *results)


def _biconnected(planner: _Planner, molecules: int, factors: dict[int, int]) -> int:
    """By the recursion of Wheatley (2013), from the Boltzmann factor of each set."""
    everyone = (1 << molecules) - 1
    sums = {0: planner.ONE}
    for members in range(1, everyone + 1):
        lowest = members & -members
        sums[members] = sums[members ^ lowest]
        for group in (group for group in factors if group & lowest and group & members == group):
            sums[members] = planner.times(sums[members], factors[group])

    # First the graphs that are not connected go, and then those that each molecule alone holds together.
    for joint in (0, *(1 << k for k in range(molecules))):
        before = dict(sums)
        for members in sorted(subsets(everyone ^ joint))[1:]:
            lowest = members & -members
            for others in list(subsets(members ^ lowest))[1:]:
                part, rest = others | lowest, members ^ lowest ^ others
                whole = members | joint
                sums[whole] = planner.plus(sums[whole], sums[part | joint], before[rest | joint], -1)
    return sums[everyone]


def _percus_yevick(planner: _Planner, molecules: int, mayer: dict[int, int]) -> int:
    """With c = f t and h = c + t, where t joins i and j by way of a set: the sum of c_ik h_kj over its splits."""

    @functools.cache
    def indirect(pair: int, between: int) -> int:
        i, total = pair & -pair, planner.ZERO
        for k in (1 << bit for bit in range(molecules) if between >> bit & 1):
            for part in subsets(between ^ k):
                total = planner.plus(total, direct(i | k, part), whole(k | pair ^ i, between ^ k ^ part))
        return total

    @functools.cache
    def direct(pair: int, between: int) -> int:
        return planner.times(mayer[pair], indirect(pair, between)) if between else mayer[pair]

    @functools.cache
    def whole(pair: int, between: int) -> int:
        return planner.plus(direct(pair, between), indirect(pair, between)) if between else mayer[pair]

    everyone = (1 << molecules) - 1
    return functools.reduce(planner.plus, (direct(pair, everyone ^ pair) for pair in mayer))


def evaluate(plan: Plan, inputs: Array) -> Array:
    """Both results, for inputs on a first axis. The number of clusters must be a multiple of 32."""
    flat = np.ascontiguousarray(inputs).reshape(plan.inputs, -1)
    rows, results = np.empty((2 + plan.inputs + plan.length, _CLUSTERS_AT_A_TIME)), np.empty((2, flat.shape[1]))
    rows[0], rows[1] = 0.0, 1.0
    assert flat.shape[1] % _CLUSTERS_AT_A_TIME == 0
    _evaluate(plan, flat.shape[1], _CLUSTERS_AT_A_TIME, flat, rows, results)
    return results.reshape(2, *inputs.shape[1:])


@routine
def _evaluate(plan: Plan, clusters: int, width: int, inputs: Pointer, rows: Pointer, results: Pointer) -> None:
    for start in range(0, clusters, width):
        for row in range(plan.inputs):
            for k in range(width):
                rows[(2 + row) * width + k] = inputs[row * clusters + start + k]
        for number in range(plan.length):
            step = advance(plan.steps, 4 * number)
            a = advance(rows, int(step[0]) * width)
            b = advance(rows, int(step[2]) * width)
            c = advance(rows, int(step[3]) * width)
            sign, out = step[1], advance(rows, (2 + plan.inputs + number) * width)
            for k in range(width):
                out[k] = a[k] + sign * b[k] * c[k]
        for k in range(width):
            results[start + k] = rows[plan.result * width + k]
            results[clusters + start + k] = rows[plan.other_result * width + k]
