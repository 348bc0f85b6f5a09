"""The cell theory of Lennard-Jones and Devonshire."""

import eosframe as ef

from ._cell import Cell
from ._models import CellTheory, LennardJonesDevonshire

__all__ = ["Cell", "CellTheory", "LennardJonesDevonshire"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"ljd": LennardJonesDevonshire}
