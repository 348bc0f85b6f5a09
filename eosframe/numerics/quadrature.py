"""Quadrature rules."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.laguerre import laggauss
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike

from ..engine.primitives import stop_gradient
from ..errors import ConvergenceError, InputError
from ..units.quantities import Array

_PANEL_NODES = 12
_MOST_PANELS = 4096
_TOLERANCE = 1e-14
_legendre_rule = functools.cache(leggauss)


def gauss_legendre(n: int, edges: ArrayLike = (0.0, 1.0)) -> tuple[Array, Array]:
    """Nodes and weights of the n-point Gauss-Legendre rule on each panel between `edges`.

    The integral of f is `weights @ f(nodes)`. For limits that depend on the state, see `integral`.
    """
    points = np.asarray(edges, float)
    if points.ndim != 1 or points.size < 2 or not np.all(np.isfinite(points)) or np.any(np.diff(points) <= 0):
        raise InputError(f"edges must be two or more finite numbers in rising order, such as (0, 1), not {edges!r}")
    nodes, weights = _legendre_rule(_node_count(n))
    half_widths = np.diff(points)[:, None] / 2
    return (points[:-1, None] + half_widths * (1 + nodes)).ravel(), (half_widths * weights).ravel()


def gauss_laguerre(n: int) -> tuple[Array, Array]:
    """Nodes and weights such that `weights @ f(nodes)` is the integral of exp(-t) f(t) from 0 to infinity."""
    nodes, weights = laggauss(_node_count(n))
    return np.asarray(nodes, float), np.asarray(weights, float)


def clenshaw_curtis(intervals: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1], ends included. Every other node belongs to the rule of half the size."""
    angles, degrees = np.linspace(np.pi, 0, intervals + 1), np.arange(intervals + 1)
    moments = np.zeros(degrees.size)
    moments[::2] = 1 / (1 - degrees[::2] ** 2.0)
    return (1 + np.cos(angles)) / 2, np.linalg.solve(np.cos(np.outer(degrees, angles)), moments).astype(float)


def integral(function: Callable[[Any], Any], low: Any, high: Any, n: int = 32) -> Any:
    """The integral of `function` by the n-point Gauss-Legendre rule. The function takes an array of points.

    A limit may depend on the state. The derivative in it is the integrand there, free of the rule's error:
    so the integral of (Z - 1)/rho gives back Z exactly.
    """

    def by_rule(start: Any, stop: Any, count: int) -> Any:
        nodes, weights = gauss_legendre(count)
        return (stop - start) * (weights @ function(start + (stop - start) * nodes))

    held_low, held_high = stop_gradient(low), stop_gradient(high)
    total = by_rule(held_low, held_high, n)
    # These stretches have no length, but they carry the derivatives: three nodes are exact to sixth order.
    if not isinstance(high, int | float):
        total = total + by_rule(held_high, high, 3)
    if not isinstance(low, int | float):
        total = total - by_rule(held_low, low, 3)
    return total


def _node_count(n: int) -> int:
    if not isinstance(n, int | np.integer) or n < 1:
        raise InputError(f"the number of nodes must be a whole number of at least 1, not {n!r}")
    return operator.index(n)


def running_integral(function: Callable[[Array], Array], start: float, ends: Array) -> Array:
    """The integral from `start` to each of the finite `ends`, of a function that may have kinks and jumps."""
    nodes, weights = gauss_legendre(_PANEL_NODES)

    def panels(low: Array, high: Array) -> Array:
        points = low[:, None] + (high - low)[:, None] * nodes
        return np.asarray((high - low) * (function(points.ravel()).reshape(points.shape) @ weights))

    def edge_misses(low: Array, high: Array) -> Array:
        """What a break between an edge and its nearest node could cost: no Gauss rule sees it there."""
        gap = (high - low) * nodes[0]
        near = np.stack([low, high])[..., None] + np.stack([gap, -gap])[..., None] * np.linspace(0, 1, 7)
        return np.asarray(gap * np.abs(np.diff(function(near.ravel()).reshape(near.shape), 6)).sum(axis=(0, 2)))

    edges = np.unique([start, ends.min(initial=start), ends.max(initial=start)])
    while edges.size > 1:
        low, high = edges[:-1], edges[1:]
        middle, whole = (low + high) / 2, panels(low, high)
        error = np.abs(panels(low, middle) + panels(middle, high) - whole) + edge_misses(low, high)
        rough = (error > _TOLERANCE * np.abs(whole).sum()) & (low < middle) & (middle < high)
        if not rough.any():
            break
        edges = np.sort(np.concatenate([edges, middle[rough]]))
        if edges.size > _MOST_PANELS:
            raise ConvergenceError("the integral does not converge; is the function smooth between a few breaks?")
    else:
        return np.zeros(ends.shape)
    at_edges = np.concatenate([[0.0], np.cumsum(whole)])
    below = np.searchsorted(edges, ends, side="right") - 1
    return np.asarray(at_edges[below] - at_edges[np.searchsorted(edges, start)] + panels(edges[below], ends))
