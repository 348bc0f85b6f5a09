"""The rows that complete the equations of an `Equilibrium`. A new kind of flash or boundary adds its own here."""

import math

from eosframe.arrays import Array
from eosframe.solvers.equilibrium.equations import LN_T, SHIFT, Isobar, Plane, Specification


def holding(index: int, value: float) -> Specification:
    """One unknown has this value."""
    return Plane(int(index), float(value))


#: The feed is z itself.
given_feed = holding(SHIFT, 0.0)


def at_temperature(T: float) -> Specification:
    return holding(LN_T, math.log(T))


def at_pressure(p: float) -> Specification:
    return Isobar(float(p))


def on_plane(normal: Array, through: Array) -> Specification:
    """The unknowns lie on a plane. Continuation puts one across its curve."""
    return Plane(normal, float(normal @ through))
