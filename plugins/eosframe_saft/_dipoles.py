"""The dipole term of Gross and Vrabec (2006): the Pade approximant a2 / (1 - a3/a2) of a series in the moment."""

from typing import Any

import numpy as np

import eosframe as ef

#: The universal constants, as in FeOs: a row for each power of the packing fraction.
_A = (
    (0.30435038064, 0.95346405973, -1.16100802773),
    (-0.13585877707, -1.8396383192, 4.5258606732),
    (1.44933285154, 2.0131180118, 0.97512223853),
    (0.35569769252, -7.37249576667, -12.2810377713),
    (-2.06533084541, 8.23741345333, 5.9397574742),
)
_B = (
    (0.21879385627, -0.58731641193, 3.486957558),
    (-1.18964307357, 1.24891317047, -14.9159739347),
    (1.16268885692, -0.50852797392, 15.37202186),
)
_C = (
    (-0.06467735252, -0.95208758351, -0.62609792333),
    (0.19758818347, 2.99242575222, 1.29246858189),
    (-0.80875619458, -2.38026356489, 1.654278309),
    (0.69028490492, -0.27012609786, -3.43967436378),
)

_DEBYE = ef.constant(1, "debye")
_SQUARED_DEBYE = ef.constant(1e-49, "J m^3")  # over 4 pi epsilon_0
_MOST_SEGMENTS = 2.0  # a dipole reaches over no more
_SHORT, _COLDEST = 1.8, (0.53, 0.3)  # kT/epsilon, for fewer segments than that and for more
_STRONGEST = 1e8  # in the reduced moment squared, which is of order 10 for real molecules
_NO_DIPOLES = ef.constant(1e-150, "m^3/mol")  # keeps 0/0 away where every polar component is absent


def dipoles(T: Any, rho: Any, eta: Any, x: Any, m: Any, sigma: Any, epsilon: Any, moment: Any) -> Any:
    """The arrays are those of the polar components."""
    w = x * (moment / _DEBYE) ** 2 * _SQUARED_DEBYE / ef.k_B / m
    M, sizes = np.minimum(m, _MOST_SEGMENTS), (sigma[:, None] + sigma) / 2

    pairs, pair_M = np.outer(w, w) / sizes**3, np.sqrt(np.outer(M, M))
    energies = np.sqrt(np.outer(epsilon, epsilon))
    J2 = _polynomial(_A, pairs, pair_M, eta) + _polynomial(_B, pairs * energies, pair_M, eta) / T
    triples = np.einsum("i,j,k,ij,ik,jk->ijk", w, w, w, 1 / sizes, 1 / sizes, 1 / sizes)
    J3 = _polynomial(_C, triples, np.einsum("i,j,k->ijk", M, M, M) ** (1 / 3), eta)

    second = -np.pi * ef.N_A * J2 / T**2  # a2 / rho
    third = -4 / 3 * (np.pi * ef.N_A) ** 2 * rho * J3 / T**3  # a3 / rho
    # In this form the quotient is of fourth order in x, so its guard moves no fugacity and no cross virial.
    return rho * (second + third + third**2 / (second - third - _NO_DIPOLES))


def require_plausible(sigma: Any, epsilon: Any, moment: Any) -> None:
    energies = (moment / _DEBYE) ** 2 * _SQUARED_DEBYE / ef.k_B / sigma**3
    if np.any(energies > _STRONGEST * np.maximum(epsilon, 1.0)):
        raise ef.InputError("this dipole_moment is impossibly large; in SI, one debye is 3.33564e-30 C m")


def coldest(m: Any, epsilon: Any) -> float:
    """In K. Not far below, a2 changes its sign at some density, and the approximant gets a pole."""
    return float(np.max(epsilon * np.where(m < _SHORT, *_COLDEST)))


def _polynomial(table: Any, weights: Any, M: Any, eta: Any) -> Any:
    """Its weighted sum over the pairs or triples. They are summed first, so that they need no density."""
    first = (M - 1) / M
    sums = np.sum(weights), np.sum(weights * first), np.sum(weights * (first * (M - 2) / M))
    return np.polyval([sum(c * total for c, total in zip(row, sums, strict=True)) for row in table[::-1]], eta)
