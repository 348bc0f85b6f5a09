"""The terms that SAFT models share, for any plugin to use. Each is a part of A_res / nRT, and is exact at zero density.

Everywhere `rho` is the molar density, `x` the mole fractions, `segments` is x times each molecule's number of segments,
and `d` holds the segments' diameters in m.
"""

from typing import Any

import numpy as np

import eosframe as ef

from ._association import Sites, association

__all__ = ["Sites", "association", "close_packed_density", "contact_values", "hard_chains", "hard_spheres", "packing"]

CLOSE_PACKING = np.pi / (3 * np.sqrt(2))


def packing(rho: Any, segments: Any, d: Any) -> Any:
    """The share of the volume that the segments fill."""
    return _moment(segments, d, 3) * rho


def close_packed_density(segments: Any, d: Any) -> Any:
    """The molar density at which they fill as much as close-packed spheres do. It suits `max_density`."""
    return CLOSE_PACKING / _moment(segments, d, 3)


def hard_spheres(rho: Any, segments: Any, d: Any) -> Any:
    """The mixture of unbonded segments, after Boublik (1970) and Mansoori and co-workers (1971)."""
    s0, s1, s2, s3 = (_moment(segments, d, k) for k in range(4))
    eta = s3 * rho
    # The density is cancelled from the ratios of the zetas. As printed, the term is 0/0 for the dilute gas.
    lengths, areas = s1 * s2 / (s0 * s3), (s2 / s3) ** 2 * s2 / s0
    return np.sum(segments) * ((3 * lengths + areas / (1 - eta)) * eta / (1 - eta) + (areas - 1) * np.log1p(-eta))


def contact_values(rho: Any, segments: Any, d: Any) -> Any:
    """That mixture's radial distribution function at contact, with shape (n, n)."""
    void = 1 - packing(rho, segments, d)
    q = np.outer(d, d) / (d[:, None] + d) * (_moment(segments, d, 2) * rho / void)
    return (1 + q * (3 + 2 * q)) / void


def hard_chains(rho: Any, x: Any, m: Any, d: Any) -> Any:
    """What joining m hard segments into each molecule adds, by Wertheim's first-order theory."""
    eta = packing(rho, x * m, d)
    q = d / 2 * (_moment(x * m, d, 2) * rho) / (1 - eta)
    ln_contact_values = np.log1p(q * (3 + 2 * q)) - np.log1p(-eta)
    return -((x * (m - 1)) @ ln_contact_values)


def _moment(segments: Any, d: Any, k: int) -> Any:
    """zeta_k over the molar density."""
    return np.pi / 6 * ef.N_A * (segments @ d**k)
