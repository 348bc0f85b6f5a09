"""The classic spherical potentials, and tabulated ones."""

import eosframe as ef

from ._hard import HardSphere, SquareWell, Sutherland, Yukawa
from ._soft import Exp6, LennardJones, Mie, Morse
from ._table import Table

__all__ = ["Exp6", "HardSphere", "LennardJones", "Mie", "Morse", "SquareWell", "Sutherland", "Table", "Yukawa"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.SphericalPotential]]:
    return {
        "hard-sphere": HardSphere,
        "square-well": SquareWell,
        "sutherland": Sutherland,
        "yukawa": Yukawa,
        "lennard-jones": LennardJones,
        "mie": Mie,
        "exp-6": Exp6,
        "morse": Morse,
        "table": Table,
    }
