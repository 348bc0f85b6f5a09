"""Cubic plus association, of Kontogeorgis and co-workers."""

import eosframe as ef

from ._cpa import Cpa

__all__ = ["Cpa"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"cpa": Cpa}
