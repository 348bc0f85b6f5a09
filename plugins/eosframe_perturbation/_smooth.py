"""A virial coefficient that comes from quadrature, as one Chebyshev series over the whole range of temperatures."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

import eosframe as ef

from ._split import Array

_DEGREES = (32, 64, 128)  # each reuses the last one's points
_TOLERANCE = {2: 1e-12, 3: 1e-9, 4: 1e-6}  # by order: of the last Chebyshev coefficients, relative to the values
_ROUNDING = 1e-15  # of the largest coefficient


def series(evaluate: Callable[[Array], tuple[Array, Array]], order: int) -> Array:
    """With the degree on a first axis. `evaluate` gives rows of values and of their errors, at positions in [-1, 1]."""
    positions = _points(_DEGREES[0])
    values, errors = evaluate(positions)
    noise = np.median(errors, axis=0).max()
    for degree in _DEGREES:
        if degree > _DEGREES[0]:
            between = _points(degree)[1::2]
            positions, values = np.append(positions, between), np.vstack([values, evaluate(between)[0]])
        found = np.linalg.solve(chebyshev.chebvander(positions, degree), values)
        # The error is about the same everywhere, so the hot end must not drown in the cold one's.
        hot = np.abs(values[positions > 0]).max(axis=0)
        if np.all(np.abs(found[-4:]) <= _TOLERANCE[order] * hot + noise):
            found[np.abs(found) < _ROUNDING * np.abs(found).max(axis=0)] = 0.0  # or a constant would get a slope
            return np.asarray(found, float)
    raise ef.ConvergenceError(f"B{order} could not be interpolated over so wide a range; narrow T_min and T_max")


def _points(degree: int) -> Array:
    return np.cos(np.linspace(0, np.pi, degree + 1))
