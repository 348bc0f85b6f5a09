"""The arrays that every layer passes. States are on the first axis; a composition that all share has one row."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]

#: The exact types of one bare number. A subclass may carry a meaning.
PLAIN_NUMBERS = (float, int, np.float64)


def compositions(x: Array, chosen: Any) -> Array:
    """Those of the chosen states, or the one that all share."""
    return x[chosen] if len(x) > 1 else x


def has_nan(values: Array) -> bool:
    """In one pass, and with no array of truth values."""
    return bool(values.size) and math.isnan(np.minimum.reduce(values, None))
