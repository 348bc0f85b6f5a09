"""The pairwise-additive third virial coefficient of three molecules, at one temperature.

C = -(8 pi^2 / 3) times the integral of f_a(r) f_b(s) f_c(t) r s t over all triangles with sides r, s and t.
A sine transform is fast where it converges. Nested Gauss rules serve every other potential.
"""

import collections
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array
from eosframe.numerics.quadrature import gauss_legendre
from eosframe.pair.radial import RadialFunction
from eosframe.solvers.virial.spherical.mayer import HUGE_EXPONENT, Integral, mayer_anywhere, product
from eosframe.solvers.virial.spherical.panels import Panels, resolve
from eosframe.solvers.virial.spherical.quantum import curvature

_TOLERANCE = 1e-9  # relative to the integral of the absolute value
_MOST_PANELS = 60

# The transform
_RANGE = 64  # in length scales
_POINTS = 16384
_ROUNDING = 1e-13  # relative

# The nested rules
_NODE_COUNTS = (8, 12, 18)  # per panel; each rule is checked against the one before
_TAIL_DOUBLINGS = np.arange(1, 20)
_NEGLIGIBLE_TAIL = 1e-16  # of f^2 r^3, with r in units of the tail's beginning
_PIECES = 4  # polynomials of the antiderivative in each panel
_DEGREE = 8
#: The antiderivative's error does not show between rules. It is taken as this, plus a share of the panels' error.
_ANTIDERIVATIVE_ERROR = 1e-11
_SHARE_OF_PANEL_ERROR = 0.01


class Sampled(NamedTuple):
    """A series at the points h, 2h, ..., which are distances or wavenumbers."""

    series: Array
    at: Array


class _Estimate(NamedTuple):
    integral: Integral
    size: float  # the integral of the absolute value


class Side(NamedTuple):
    """The Mayer function of a pair; or with a reduced mass, the term in hbar^2 of that."""

    panels: Panels
    reduced_mass: float | None = None

    def series(self, r: Array, T: float) -> Array:
        radial, wall = self.panels.radial, self.panels.wall
        if self.reduced_mass is None:
            return mayer_anywhere(radial, wall, r, T)
        series, between = np.zeros((3, *r.shape)), (r > wall) & (r < radial.cutoff)
        x = np.minimum(radial.energy(r[between], T) / T, HUGE_EXPONENT)
        change = -np.exp(-x) * curvature(radial, self.reduced_mass, r[between]) / T**2
        series[:, between] = np.where(x < HUGE_EXPONENT, change, 0.0) * np.stack([x**0, 2 - x, 2 - 4 * x + x * x])
        return series


def third_virial(radials: Sequence[RadialFunction], T: float) -> Integral:
    """For the three potentials between the molecules."""
    return _integral(_sides(radials, T), T)


def quantum_term(radials: Sequence[RadialFunction], reduced_masses: Sequence[float], T: float) -> Integral:
    """The term in hbar^2, in which each pair in turn has its correction."""
    sides = _sides(radials, T)
    corrected = [Side(side.panels, mass) for side, mass in zip(sides, reduced_masses, strict=True)]
    series, error = np.zeros(3), 0.0
    for side, count in collections.Counter(corrected).items():
        k = corrected.index(side)
        part = _integral([side, *sides[:k], *sides[k + 1 :]], T)
        series, error = series + count * part.series, error + count * part.error
    return Integral(series, error)


def _sides(radials: Sequence[RadialFunction], T: float) -> list[Side]:
    resolved = {
        radial: resolve(radial, np.array([T]), tolerance=_TOLERANCE, most_panels=_MOST_PANELS)
        for radial in set(radials)
    }
    return [Side(resolved[radial]) for radial in radials]


@np.errstate(over="ignore", invalid="ignore")
def _integral(sides: Sequence[Side], T: float) -> Integral:
    if not any(side.panels.declared_breaks for side in sides):
        integral, size = _by_transform(sides, T)
        if not integral.error > _TOLERANCE * size:  # an overflow to NaN is final too
            return integral
    return _by_nested_rules(sides, T)


# By Fourier transform


def sine_transform(f: Array, r: Array) -> Sampled:
    """The three-dimensional Fourier transform of f, which is sampled at r = h, 2h, ..."""
    from scipy.fft import dst

    k = np.pi * np.arange(1, r.size + 1) / (r[-1] + r[0])
    return Sampled(2 * np.pi * r[0] * dst(r * f, type=1) / k, k)


def sample_evenly(side: Side, length: float, T: float) -> list[Sampled]:
    """The Mayer series in full; and, to show the error, at half the resolution and over half the range."""
    r = _RANGE * length * np.arange(1, _POINTS) / _POINTS
    f = side.series(r, T)
    half = _POINTS // 2 - 1
    return [Sampled(f, r), Sampled(f[:, 1::2], r[1::2]), Sampled(f[:, :half], r[:half])]


def _by_transform(sides: Sequence[Side], T: float) -> _Estimate:
    """C = -1 / (6 pi^2) times the integral of the three transforms' product, k^2 dk."""
    length = max(side.panels.radial.length for side in sides)
    transforms = {side: [sine_transform(*sample) for sample in sample_evenly(side, length, T)] for side in set(sides)}
    terms = []
    for a, b, c in zip(*(transforms[side] for side in sides), strict=True):
        k = a.at
        triple = product(product(a.series, b.series), c.series)
        terms.append(-triple * k**2 * k[0] / (6 * math.pi**2))
    full, *halved = (term.sum(axis=1) for term in terms)
    size = float(np.abs(terms[0][0]).sum())
    error = sum(np.abs(other[0] - full[0]) for other in halved) + _ROUNDING * size
    return _Estimate(Integral(full, error), size)


# By nested Gauss rules


class _Triangles(NamedTuple):
    """A rule for the longest side r and the middle side s, whose nodes are on the axes (panel of s, node)."""

    r: Array
    r_weights: Array  # for r dr
    s: Array
    s_weights: Array  # for s ds
    owner: NDArray[np.intp]  # for each panel of s, the index of its r


def _by_nested_rules(sides: Sequence[Side], T: float) -> Integral:
    """With the sides ordered r >= s >= t, the integral over t is a difference of an antiderivative."""
    distinct = set(sides)
    edges = np.unique(np.concatenate([_edges(side.panels, T) for side in distinct]))
    outer_edges = _edges_of_longest_side(sides, edges)
    antiderivatives = {side: _antiderivative(side, edges, T) for side in distinct}
    orderings = collections.Counter(itertools.permutations(sides))
    previous = math.inf
    for nodes in _NODE_COUNTS:
        r, r_weights, s, s_weights, owner = _triangles(nodes, outer_edges, edges)
        longest, middle, shortest = {}, {}, {}
        for side, antiderivative in antiderivatives.items():
            longest[side] = side.series(r, T)[:, owner] * r_weights[owner]
            middle[side] = side.series(s, T) * s_weights
            shortest[side] = antiderivative(s) - antiderivative(r[owner, None] - s)
        terms = sum(
            count * product(longest[a], product(middle[b], shortest[c]).sum(axis=-1))
            for (a, b, c), count in orderings.items()
        ) * (-8 * math.pi**2 / 3)
        series = np.sum(terms, axis=1)
        size = np.sum(np.abs(terms), axis=1)[0]
        error = np.abs(series[0] - previous)
        if not error > _TOLERANCE * size:
            break
        previous = series[0]
    unseen = _ANTIDERIVATIVE_ERROR + _SHARE_OF_PANEL_ERROR * max(side.panels.error for side in sides)
    return Integral(series, error + unseen * size)


def _edges_of_longest_side(sides: Sequence[Side], edges: Array) -> Array:
    """The integrand in r also changes where the two shorter sides, laid end to end, both reach an edge or a break."""
    breaks = np.unique([r for side in sides for r in side.panels.declared_breaks])
    sums_of_breaks = np.add.outer(breaks, breaks).ravel()
    outer_edges = np.unique(np.concatenate([[0.0], edges, 2 * edges, sums_of_breaks]))
    return np.asarray(outer_edges[outer_edges <= edges[-1]])


def _triangles(nodes: int, outer_edges: Array, edges: Array) -> _Triangles:
    """For each r, s runs from r/2 to r. It is cut wherever s or r - s meets an edge."""
    r, r_weights = gauss_legendre(nodes, outer_edges)
    cuts = np.hstack([np.broadcast_to(edges, (r.size, edges.size)), r[:, None] - edges, np.outer(r, [0.5, 1])])
    cuts = np.sort(np.clip(cuts, r[:, None] / 2, r[:, None]), axis=1)
    owner, panel = np.nonzero(np.diff(cuts, axis=1) > 0)
    starts = cuts[owner, panel, None]
    widths = cuts[owner, panel + 1, None] - starts
    points, weights = gauss_legendre(nodes)
    s = starts + widths * points
    return _Triangles(r, r * r_weights, s, s * widths * weights, owner)


def _edges(side: Panels, T: float) -> Array:
    """The side's edges, with the tail in panels of ratio 2 up to where two long sides no longer matter."""
    edges = side.edges
    far = max(4 * side.radial.length, 2 * side.wall, *side.radial.breaks)
    if edges[-1] <= far or math.isfinite(side.radial.cutoff):
        tail = far * 2.0 ** np.arange(math.log2(max(edges[-1] / far, 1.0)))
        return np.union1d(edges, tail)
    tail = far * 2.0**_TAIL_DOUBLINGS
    f = mayer_anywhere(side.radial, side.wall, np.minimum(tail, edges[-1]), T)[0]
    last_felt = np.flatnonzero(f**2 * (tail / far) ** 3 > _NEGLIGIBLE_TAIL).max(initial=0)
    end = tail[min(last_felt + 1, tail.size - 1)]
    return np.union1d(edges[edges < end], tail[tail <= end])


def _antiderivative(side: Side, edges: Array, T: float) -> Callable[[Array], Array]:
    """The integral of f(t) t dt from zero, as a series."""
    from scipy.interpolate import PPoly

    coarse = np.append(0.0, edges)
    knots = np.unique(coarse[:-1, None] + np.diff(coarse)[:, None] * np.arange(_PIECES) / _PIECES)
    knots = np.append(knots[knots < edges[-1]], edges[-1])
    widths = np.diff(knots)

    # Between two knots, a polynomial goes through the integrand at the Gauss points.
    points, _ = gauss_legendre(_DEGREE + 1)
    t = knots[:-1, None] + widths[:, None] * points
    values = side.series(t, T) * t
    coefficients = np.linalg.solve(np.vander(points), values.reshape(-1, points.size).T).reshape(-1, 3, widths.size)

    # In units of the length scale, or the powers of a narrow panel's width would underflow.
    scale = side.panels.radial.length
    scaled = coefficients / (widths / scale) ** np.arange(_DEGREE, -1, -1)[:, None, None]
    integral = PPoly(scaled.transpose(0, 2, 1) * scale, knots / scale).antiderivative()
    return lambda t: np.moveaxis(integral(t / scale), -1, 0)
