"""How dense a cell may get when its number of neighbours C can turn negative.

A negative C presses the molecule against the wall of its cell, where the quadrature has few nodes.
Up to rho* = 0.7 the rule still holds. Beyond that, the model ends at the first density where C < 0.
"""

from typing import Any

import numpy as np

from eosframe_ljd import CellTheory

_ALWAYS_SAFE = 0.7 + 1e-9  # the limit is exclusive, and 0.7 itself is to be inside


def density_limit(constant: Any, linear: Any, quadratic: Any) -> Any:
    """The limit of rho*, given the coefficients of C rho* as a polynomial in rho*."""
    value = constant + _ALWAYS_SAFE * (linear + _ALWAYS_SAFE * quadratic)
    slope = linear + 2 * _ALWAYS_SAFE * quadratic
    discriminant = slope**2 - 4 * value * quadratic
    # The first zero beyond the safe density lies at a distance of 2 value / descent, if that is positive.
    descent = np.where(discriminant < 0, 0.0, np.sqrt(np.abs(discriminant)) - slope)
    room = CellTheory.DENSEST - _ALWAYS_SAFE
    ends_early = descent * room > 2 * value
    distance = np.where(ends_early, 2 * value / np.where(descent > 0, descent, 1.0), room)
    return _ALWAYS_SAFE + np.where(value < 0, 0.0, distance)
