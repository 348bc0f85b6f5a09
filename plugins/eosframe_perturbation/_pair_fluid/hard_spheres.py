"""The structure of hard spheres of unit diameter, after Verlet and Weis (1972), at fixed packing fractions.

Arrays have those `PACKINGS` on a first axis. The wavenumbers and their weights are part of the theory's definition.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

import eosframe as ef

from .._split import Array

DENSEST = 0.55
POSITIONS = chebyshev.chebpts1(24)
PACKINGS = DENSEST * (1 + POSITIONS) / 2
DENSITIES = 6 * PACKINGS / np.pi

WAVENUMBERS = 0.15 * (np.arange(512) + 0.5)
#: For integrals over d^3q / (2 pi)^3. They fade out smoothly.
WEIGHTS = 0.15 * WAVENUMBERS**2 / (2 * np.pi**2) * np.exp(-36 * (WAVENUMBERS / 76.8) ** 16)
#: Beyond this distance the spheres have no structure.
REACH = 8.0

_FINE = np.append(np.linspace(1, 2, 200, endpoint=False), np.linspace(2, REACH, 400))


class Structure(NamedTuple):
    basis: Array  # the transforms of 1, x, x^2 and x^3 inside a sphere
    factor: Array  # S(q)
    screening: Array  # S^2 - 1, times the weights
    inverse_hessian: Array  # of the ring energy in that basis
    cavity: Callable[[Array], Array]  # y(x)


def compressibility(eta: Array) -> Array:
    """Z - 1, by Carnahan and Starling."""
    return eta * (4 - 2 * eta) / (1 - eta) ** 3


def sinc(x: Array, scale: float = 1.0) -> Array:
    """sin(qx) / qx, on the axes (x, q)."""
    phase = np.outer(scale * x, WAVENUMBERS)
    return np.asarray(np.sin(phase) / phase)


@functools.cache
def structure() -> Structure:
    x, weights = ef.math.gauss_legendre(16, np.linspace(0, 1, 9))
    basis = 4 * np.pi * (weights * x ** np.arange(2, 6)[:, None]) @ sinc(x)

    e = (PACKINGS - PACKINGS**2 / 16)[:, None]  # the spheres of Percus and Yevick are a little smaller
    direct = (6 * e * (1 + e / 2) ** 2 * basis[1] - (1 + 2 * e) ** 2 * (basis[0] + e * basis[3] / 2)) / (1 - e) ** 4
    factor = 1 / (1 - 6 * e * direct / np.pi)

    screening, powers = WEIGHTS * (factor**2 - 1), np.arange(4)
    hessian = 4 * np.pi / (powers[:, None] + powers + 3) + (screening[:, None] * basis) @ basis.T
    return Structure(basis, factor, screening, np.linalg.inv(hessian), _cavity(e, WEIGHTS * (factor - 1) * direct))


def _cavity(e: Array, indirect: Array) -> Callable[[Array], Array]:
    """From the weighted transform of the indirect correlation. Inside the core, ln y goes on as a straight line."""
    from scipy.interpolate import CubicSpline

    amplitude = 0.75 * e**2 * (1 - 0.7117 * e - 0.114 * e**2) / (1 - e) ** 4
    decay = 24 * amplitude * (1 - e) ** 2 / (e * (1 + e / 2)) * (_FINE - 1)
    stretched = np.append(_FINE, REACH * np.linspace(1.002, 1.02, 10))  # the smaller spheres are read farther out
    of_smaller = sinc(stretched) @ indirect.T
    stretches = np.cbrt(PACKINGS / e[:, 0])
    smooth = [
        CubicSpline(stretched, own)(_FINE * stretch) for own, stretch in zip(of_smaller.T, stretches, strict=True)
    ]
    outside = CubicSpline(_FINE, 1 + np.array(smooth) + amplitude / _FINE * np.exp(-decay) * np.cos(decay), axis=1)
    rate = (outside(1.0, 1) / outside(1.0))[:, None]

    def cavity(x: Array) -> Array:
        return np.where(x > REACH, 1.0, outside(np.clip(x, 1, REACH)) * np.exp(rate * np.minimum(x - 1, 0)))

    return cavity
