"""What the surfaces of molecules and of atoms share."""

import math
from typing import Any

import numpy as np

import eosframe as ef

ANGSTROM, KELVIN = ef.constant(1, "angstrom"), ef.constant(1, "K")


def tang_toennies(n: int, x: Any) -> Any:
    """The damping of an r^-n term: 1 - exp(-x) times the exponential series up to x^n."""
    return 1 - np.exp(-x) * np.polyval([1 / math.factorial(k) for k in range(n, -1, -1)], x)
