"""Chebyshev series through values at Chebyshev's points."""

import functools
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ._split import Array


def temperatures(low: float, high: float, count: int) -> Array:
    """The points of a series in ln T."""
    return np.asarray(low * (high / low) ** ((1 + chebyshev.chebpts1(count)) / 2))


def series_through(values: Array) -> Array:
    """From values at Chebyshev's points on the last axis, to the coefficients on that axis."""
    return values @ _inverse_vandermonde(values.shape[-1]).T


@functools.cache
def _inverse_vandermonde(count: int) -> Array:
    return np.asarray(np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1)), float)


def growth(depth: float, T: Any, order: int) -> Any:
    """About how a virial coefficient grows on cooling. Dividing by it spreads a series' error evenly."""
    return np.exp((order - 1) * depth / T)
