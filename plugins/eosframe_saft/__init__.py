"""Statistical associating fluid theories: PC-SAFT and SAFT-VR Mie, and in `terms` the parts that such models share."""

import eosframe as ef

from . import terms
from ._pc_saft import PcSaft
from ._vr_mie import SaftVrMie

__all__ = ["PcSaft", "SaftVrMie", "terms"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"pc-saft": PcSaft, "saft-vr-mie": SaftVrMie}
