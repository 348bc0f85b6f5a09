"""The perturbed-chain statistical associating fluid theory of Gross and Sadowski."""

import eosframe as ef

from ._pc_saft import PcSaft

__all__ = ["PcSaft"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"pc-saft": PcSaft}
