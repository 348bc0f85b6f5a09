"""The integral of the diagrams that Percus and Yevick keep, by Fourier transforms.

It is the same recursion as in `diagrams`, with a convolution for each molecule that lies between two others. Only the
components of those matter, so a set of molecules is here a sorted tuple of components.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from eosframe.arrays import Array

_CELLS, _RANGE = 2**15, 64  # over so many diameters

#: From two components and some distances to Mayer functions, which may have any axes before the distances.
Mayer = Callable[[int, int, Array], Array]


def integral(molecules: tuple[int, ...], mayer: Mayer, jumps: Sequence[float], diameter: float) -> Array:
    """Over the positions of all molecules but one, and summed over all pairs."""
    from scipy.fft import dst

    width = _RANGE / _CELLS  # lengths are in diameters, or their powers would underflow
    r = width * (np.arange(_CELLS) + 0.5)
    k = math.pi / _RANGE * (np.arange(_CELLS) + 0.5)

    def transformed(values: Array) -> Array:
        return np.asarray(2 * math.pi * width * dst(r * values, type=4) / k)

    @functools.cache
    def f(i: int, j: int) -> Array:
        return _cell_means(lambda at: mayer(i, j, diameter * at), r, [jump / diameter for jump in jumps])

    @functools.cache
    def indirect(i: int, j: int, between: tuple[int, ...]) -> Array:
        """Its transform."""
        total: Array = np.zeros(())
        for (first, middle, rest), count in _splits(between).items():
            onward = direct(middle, j, rest) + (indirect(middle, j, rest) if rest else 0.0)
            total = total + count * direct(i, middle, first) * onward
        return total

    def direct_in_space(i: int, j: int, between: tuple[int, ...]) -> Array:
        if not between:
            return f(i, j)
        return np.asarray(f(i, j) * dst(k * indirect(i, j, between), type=4) / (4 * math.pi * _RANGE * r))

    @functools.cache
    def direct(i: int, j: int, between: tuple[int, ...]) -> Array:
        """Its transform."""
        return transformed(direct_in_space(i, j, between))

    @functools.cache
    def over_space(i: int, j: int, between: tuple[int, ...]) -> Array:
        return np.asarray(direct_in_space(i, j, between) @ (4 * math.pi * width * r**2))

    total: Array = np.zeros(())
    for a, b in itertools.combinations(range(len(molecules)), 2):
        others = tuple(own for place, own in enumerate(molecules) if place not in (a, b))
        total = total + over_space(molecules[a], molecules[b], others)
    return np.asarray(total * diameter ** (3 * len(molecules) - 3))


def _splits(between: tuple[int, ...]) -> dict[tuple[tuple[int, ...], int, tuple[int, ...]], int]:
    """In how many ways the molecules fall into those before a middle one, that one, and the rest."""
    counts: dict[tuple[tuple[int, ...], int, tuple[int, ...]], int] = {}
    for place, middle in enumerate(between):
        others = between[:place] + between[place + 1 :]
        for is_first in itertools.product((True, False), repeat=len(others)):
            first = tuple(itertools.compress(others, is_first))
            rest = tuple(own for own, chosen in zip(others, is_first, strict=True) if not chosen)
            counts[first, middle, rest] = counts.get((first, middle, rest), 0) + 1
    return counts


def _cell_means(function: Callable[[Array], Array], r: Array, jumps: Sequence[float]) -> Array:
    """The value in the middle of each cell; but for a cell with jumps, the mean of its parts."""
    values, width = function(r), 2 * r[0]
    for cell in {int(jump / width) for jump in jumps if jump < r[-1]}:
        ends = width * np.array([cell, cell + 1])
        edges = np.union1d(ends, np.clip(jumps, *ends))
        values[..., cell] = function((edges[1:] + edges[:-1]) / 2) @ np.diff(edges) / width
    return values
