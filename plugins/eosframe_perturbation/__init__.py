"""Equations of state that are built on a pair potential."""

import eosframe as ef

from ._virial import VirialEquation

__all__ = ["VirialEquation"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"virial": VirialEquation}
