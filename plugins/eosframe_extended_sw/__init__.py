"""The extended square well of Parsafar and Ahadzadeh: the equation of state, and the potential behind it."""

import eosframe as ef

from ._equation import ExtendedSW
from ._measured import TailStrengths
from ._potential import ExtendedSquareWell

__all__ = ["ExtendedSW", "ExtendedSquareWell", "TailStrengths"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.Model]]:
    return {"extended-sw": ExtendedSW, "extended-square-well": ExtendedSquareWell}
