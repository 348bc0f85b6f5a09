"""Equations of state that are built on a pair potential, and the hard-sphere diameters behind them."""

import eosframe as ef

from ._fmsa import Fmsa
from ._pair_fluid import PairFluid
from ._perturbation import Perturbation
from ._standalone import Diameter, diameter
from ._virial import VirialEquation

__all__ = ["Diameter", "Fmsa", "PairFluid", "Perturbation", "VirialEquation", "diameter"]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.EquationOfState]]:
    return {"fmsa": Fmsa, "pair-fluid": PairFluid, "perturbation": Perturbation, "virial": VirialEquation}
