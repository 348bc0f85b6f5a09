"""The terms that SAFT models share, for any plugin to use. All are in SI, and exact at zero density."""

from typing import Any

import numpy as np

import eosframe as ef

from ._association import Sites, association

__all__ = ["Sites", "association", "close_packed_density", "contact_values", "hard_chains", "hard_spheres", "packing"]

CLOSE_PACKING = np.pi / (3 * np.sqrt(2))


def packing(rho: Any, segments: Any, d: Any) -> Any:
    """The share of the volume that the segments fill.

    Parameters
    ----------
    rho, segments, d
        The molar density; x times each molecule's number of segments; and the segments' diameters in m.

    Returns
    -------
    float
        The packing fraction.

    Examples
    --------
    >>> import numpy as np
    >>> from eosframe_saft import terms
    >>> print(f"{terms.packing(2e4, np.ones(1), np.array([3e-10])):.4f}")
    0.1703
    """
    return _moment(segments, d, 3) * rho


def close_packed_density(segments: Any, d: Any) -> Any:
    """The density at which the segments fill as much as close-packed spheres do. It suits `max_density`.

    Parameters
    ----------
    segments, d
        As in `packing`.

    Returns
    -------
    float
        The molar density.

    Examples
    --------
    >>> import numpy as np
    >>> from eosframe_saft import terms
    >>> print(f"{terms.close_packed_density(np.ones(1), np.array([3e-10])):.0f}")
    86976
    """
    return CLOSE_PACKING / _moment(segments, d, 3)


def hard_spheres(rho: Any, segments: Any, d: Any) -> Any:
    """The mixture of unbonded segments, after Boublik (1970) and Mansoori and co-workers (1971).

    Parameters
    ----------
    rho, segments, d
        As in `packing`.

    Returns
    -------
    float
        Its part of A_res / nRT.

    Examples
    --------
    >>> import numpy as np
    >>> from eosframe_saft import terms
    >>> print(f"{terms.hard_spheres(2e4, np.ones(1), np.array([3e-10])):.3f}")
    0.863
    """
    s0, s1, s2, s3 = (_moment(segments, d, k) for k in range(4))
    eta = s3 * rho
    # The density is cancelled from the ratios of the zetas. As printed, the term is 0/0 for the dilute gas.
    lengths, areas = s1 * s2 / (s0 * s3), (s2 / s3) ** 2 * s2 / s0
    return np.sum(segments) * ((3 * lengths + areas / (1 - eta)) * eta / (1 - eta) + (areas - 1) * np.log1p(-eta))


def contact_values(rho: Any, segments: Any, d: Any) -> Any:
    """That mixture's radial distribution function at contact.

    Parameters
    ----------
    rho, segments, d
        As in `packing`.

    Returns
    -------
    ndarray
        One value for each pair, in shape (n, n).

    Examples
    --------
    >>> import numpy as np
    >>> from eosframe_saft import terms
    >>> print(terms.contact_values(2e4, np.ones(1), np.array([3e-10])).round(3))
    [[1.602]]
    """
    void = 1 - packing(rho, segments, d)
    q = np.outer(d, d) / (d[:, None] + d) * (_moment(segments, d, 2) * rho / void)
    return (1 + q * (3 + 2 * q)) / void


def hard_chains(rho: Any, x: Any, m: Any, d: Any) -> Any:
    """What joining the hard segments into chains adds, by Wertheim's first-order theory.

    Parameters
    ----------
    rho, x, m, d
        The molar density, the mole fractions, each molecule's number of segments, and their diameters in m.

    Returns
    -------
    float
        Its part of A_res / nRT.

    Examples
    --------
    >>> import numpy as np
    >>> from eosframe_saft import terms
    >>> print(f"{terms.hard_chains(1e4, np.ones(1), np.array([2.0]), np.array([3e-10])):.3f}")
    -0.471
    """
    eta = packing(rho, x * m, d)
    q = d / 2 * (_moment(x * m, d, 2) * rho) / (1 - eta)
    ln_contact_values = np.log1p(q * (3 + 2 * q)) - np.log1p(-eta)
    return -((x * (m - 1)) @ ln_contact_values)


def _moment(segments: Any, d: Any, k: int) -> Any:
    """zeta_k over the molar density."""
    return np.pi / 6 * ef.N_A * (segments @ d**k)
