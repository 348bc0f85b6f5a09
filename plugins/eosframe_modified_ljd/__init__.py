"""Cell theories in which the number of neighbours depends on the state."""

import eosframe as ef

from ._coordination import coordination_numbers
from ._modified import ModifiedLJD
from ._revised import RevisedLJD

__all__ = ["ModifiedLJD", "RevisedLJD", "coordination_numbers"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"modified-ljd": ModifiedLJD, "revised-ljd": RevisedLJD}
