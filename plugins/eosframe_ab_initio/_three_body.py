"""The three-body energies of argon and krypton. Side i lies opposite atom i, whose angle has the cosine c[i]."""

import itertools
import tomllib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._damping import ANGSTROM, BOHR, HARTREE, KELVIN, tang_toennies
from ._surface_file import bundled_text

_FITS = tomllib.loads(bundled_text("three-body"))
_CYCLES = ((0, 1, 2), (1, 2, 0), (2, 0, 1))


def of_krypton(*sides: Any) -> Any:
    """The triple-dipole term, with an exponential part of the same dependence on the angles."""
    fit, r = _FITS["Kr"], [side / ANGSTROM for side in sides]
    c, product = _cosines(r), r[0] * r[1] * r[2]
    exchange = np.exp(-fit["alpha"] * sum(r)) * np.polyval(fit["A"][::-1], product ** (2 / 3))
    return (1 + 3 * c[0] * c[1] * c[2]) * (fit["C"] / product**3 + exchange) * KELVIN


def of_argon(*sides: Any) -> Any:
    """Exchange terms in Legendre polynomials, and five damped orders of dispersion."""
    fit, r = _FITS["Ar"], [side / BOHR for side in sides]
    c = _cosines(r)
    legendre, total = [_legendre(cosine) for cosine in c], 0.0
    for term in fit["exchange"]:
        orderings = itertools.permutations(term["k"])  # all six, even if some are alike
        angular = sum(legendre[0][i] * legendre[1][j] * legendre[2][k] for i, j, k in orderings)
        total = total + term["A"] * np.exp(-term["alpha"] * sum(r)) * angular
    for term in fit["dispersion"]:
        damped = {n: [tang_toennies(n, term["beta"] * side) / side**n for side in r] for n in (3, 4, 5)}
        total = total + term["Z"] * _dispersion("".join(map(str, term["l"])), c, damped)
    return total * HARTREE


def _cosines(r: Sequence[Any]) -> list[Any]:
    return [(r[j] ** 2 + r[k] ** 2 - r[i] ** 2) / (2 * r[j] * r[k]) for i, j, k in _CYCLES]


def _legendre(c: Any) -> list[Any]:
    P = [1.0, c]
    for n in range(1, 6):
        P.append(((2 * n + 1) * c * P[n] - n * P[n - 1]) / (n + 1))
    return P


def _dispersion(multipoles: str, c: Sequence[Any], D: dict[int, list[Any]]) -> Any:
    """Bell's geometric factors. D[n][i] is the damped power -n of side i."""
    c2 = [2 * cosine**2 - 1 for cosine in c]  # of twice the angle, and so on
    c3 = [cosine * (2 * double - 1) for cosine, double in zip(c, c2, strict=True)]
    # Of the difference between the other two angles, whose sum is pi less this one.
    d = [2 * c[j] * c[k] + c[i] for i, j, k in _CYCLES]
    d2 = [2 * cosine**2 - 1 for cosine in d]
    if multipoles == "111":
        return 3 * (1 + 3 * c[0] * c[1] * c[2]) * D[3][0] * D[3][1] * D[3][2]
    if multipoles == "222":
        angular = -27 + 220 * c[0] * c[1] * c[2] + 490 * c2[0] * c2[1] * c2[2] + 175 * sum(d2)
        return 15 / 128 * angular * D[5][0] * D[5][1] * D[5][2]
    total = 0.0
    for i, j, k in _CYCLES:
        if multipoles == "112":
            angular = 3 / 16 * (9 * c[i] - 25 * c3[i] + 6 * d[i] * (3 + 5 * c2[i]))
            total = total + angular * D[3][i] * D[4][j] * D[4][k]
        elif multipoles == "122":
            angular = 15 / 64 * (3 * (c[i] + 5 * c3[i]) + 20 * d[i] * (1 - 3 * c2[i]) + 70 * d2[i] * c[i])
            total = total + angular * D[5][i] * D[4][j] * D[4][k]
        else:
            angular = 5 / 32 * (9 + 8 * c2[i] - 49 * (2 * c2[i] ** 2 - 1) + 6 * d[i] * (9 * c[i] + 7 * c3[i]))
            total = total + angular * D[3][i] * D[5][j] * D[5][k]
    return total


BY_FORMULA = {"Ar": of_argon, "Kr": of_krypton}
