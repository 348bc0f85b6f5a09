"""Excess Gibbs energies over RT, for Huron and Vidal's mixing rule. `tau` is a pure number here."""

from typing import Any

import numpy as np


def nrtl(x: Any, tau: Any, nonrandomness: Any) -> Any:
    """Renon and Prausnitz (1968)."""
    G = np.exp(-nonrandomness * tau)
    return x @ (x @ (tau * G) / (x @ G))


def wilson(x: Any, tau: Any, volumes: Any) -> Any:
    """Wilson (1964), less its combinatorial part, which the equation of state has already."""
    return -(x @ np.log(np.exp(-tau) @ (x * volumes) / (x @ volumes)))
