"""Multiparameter equations of state for real fluids: the reference equations of pure ones, and GERG-2008."""

import eosframe as ef

from ._gerg import Gerg2008
from ._reference import Reference

__all__ = ["Gerg2008", "Reference"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"reference": Reference, "gerg-2008": Gerg2008}
