"""The four classic cubic equations of state, with today's alpha functions and mixing rules for two of them."""

import eosframe as ef

from . import linear_kij
from ._models import PengRobinson, RedlichKwong, SoaveRedlichKwong, VanDerWaals

__all__ = ["PengRobinson", "RedlichKwong", "SoaveRedlichKwong", "VanDerWaals", "linear_kij"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {
        "van-der-waals": VanDerWaals,
        "redlich-kwong": RedlichKwong,
        "soave-redlich-kwong": SoaveRedlichKwong,
        "peng-robinson": PengRobinson,
    }
