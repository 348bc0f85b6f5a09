"""What the surfaces of molecules and of atoms share."""

import math
from typing import Any

import numpy as np

import eosframe as ef

ANGSTROM, KELVIN = ef.constant(1, "angstrom"), ef.constant(1, "K")
BOHR, HARTREE = 0.529177210903 * ANGSTROM, 315775.02480407 * KELVIN  # the second over k


def tang_toennies(n: int, x: Any) -> Any:
    """The damping of an r^-n term."""
    return 1 - damped_share(n, x)


def damped_share(n: int, x: Any) -> Any:
    """What the damping takes away: exp(-x) times the exponential series up to x^n."""
    return np.exp(-x) * np.polyval([1 / math.factorial(k) for k in range(n, -1, -1)], x)
