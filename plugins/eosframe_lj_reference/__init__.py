"""Equations that were fitted to simulations of the Lennard-Jones fluid, by which to judge the theories."""

import eosframe as ef

from ._kolafa_nezbeda import KolafaNezbeda
from ._thol import Thol

__all__ = ["KolafaNezbeda", "Thol"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"lj-thol": Thol, "lj-kolafa-nezbeda": KolafaNezbeda}
