"""From a user's temperatures and densities to the reduced ones in which the papers write C."""

from typing import Any

import numpy as np

import eosframe as ef
from eosframe_ljd import CellTheory


def reduced_state(model: CellTheory, T: Any, rho: Any) -> tuple[Any, Any]:
    """T* and rho*. The state checks and broadcasts the inputs, and warns outside the model's range."""
    state = model.state(T, rho=rho)
    T, rho = state.T, state.rho
    if model.units == "reduced":  # after `replace`, sigma and epsilon need not be 1
        T, rho = T / model.parameters["epsilon"], rho * model.parameters["sigma"] ** 3
    elif model.units == "pint":
        T, rho = model.reduced(T.m_as("K"), rho.m_as("mol/m^3"))
    else:
        T, rho = model.reduced(T, rho)
    if np.any(rho == 0):
        raise ef.InputError("the coordination number grows with the volume without bound; give a rho above zero")
    return T, rho
