"""Lennard-Jones parameters of common gases, for any model's `substances`.

Those in `chemicals` were fitted to transport properties, and do not describe an equation of state.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

_SOURCE = "second virial coefficients; Hirschfelder, Curtiss and Bird (1954), Molecular Theory of Gases and Liquids"
_SIGMA_AND_EPSILON = {  # angstrom, K
    "helium": (2.556, 10.22),
    "neon": (2.749, 35.60),
    "argon": (3.405, 119.8),
    "krypton": (3.60, 171.0),
    "xenon": (4.100, 221.0),
    "hydrogen": (2.928, 37.00),
    "nitrogen": (3.698, 95.05),
    "oxygen": (3.58, 117.5),
    "carbon monoxide": (3.763, 100.2),
    "nitric oxide": (3.17, 131.0),
    "carbon dioxide": (4.486, 189.0),
    "methane": (3.817, 148.2),
}

LENNARD_JONES_GASES: Mapping[str, Mapping[str, Any]] = MappingProxyType(
    {
        name: MappingProxyType({"sigma": f"{sigma} angstrom", "epsilon": f"{epsilon} K", "source": _SOURCE})
        for name, (sigma, epsilon) in _SIGMA_AND_EPSILON.items()
    }
)
