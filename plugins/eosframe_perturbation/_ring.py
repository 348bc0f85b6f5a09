"""The free energy of the ring equation. Distances are over that of the minimum, and energies over its depth.

It runs on traced values, and on plain arrays of densities.
"""

from typing import Any, NamedTuple

import numpy as np

from ._diameters import hard_spheres

#: The grid is part of the equation's definition. Its weights, for integrals over d^3k / (2 pi)^3, fade out smoothly.
WAVENUMBERS = 0.2 * (np.arange(400) + 0.5)
_WEIGHTS = 0.2 * WAVENUMBERS**2 / (2 * np.pi**2) * np.exp(-36 * (WAVENUMBERS / 80) ** 8)

#: Beyond this packing fraction the pressure turns over.
DENSEST = 0.55
_FADING = 25.0  # the one adjusted constant: how fast the remainder of B2 fades with the packing fraction
_BALL = 4 * np.pi / 3


class Tables(NamedTuple):
    repulsion: Any  # u + 1, inside the minimum
    square_weights: Any  # there, for integrals of r^2 dr
    cube_weights: Any  # and of r^3 dr
    attraction: Any  # u, outside
    volume_weights: Any
    transform: Any  # of the attraction, at the wavenumbers


def core_volume(tables: Tables, beta: Any) -> Any:
    """The cube of the diameter that has the repulsion's second virial coefficient."""
    return 1 - 3 * (tables.square_weights @ np.exp(-beta * tables.repulsion))


def helmholtz(tables: Tables, beta: Any, rho: Any) -> Any:
    """Hard spheres, the mean attraction, two optimised ring terms, and what B2 still lacks."""
    D3, D4 = core_volume(tables, beta), 1 - 4 * (tables.cube_weights @ np.exp(-beta * tables.repulsion))
    dilute = np.pi / 6 * rho * D3
    contact_slope = -4.5 * dilute * (1 + dilute) / ((1 - dilute) * (1 + dilute / 2))
    d = D3 ** (1 / 3) * np.exp(0.25 * contact_slope * (D4 / D3 ** (4 / 3) - 1))  # Tang's condition, linearised
    eta = np.pi / 6 * rho * d**3

    def remainder(y: Any) -> Any:
        return np.expm1(y) - y - y**2 / 2

    u, weights = tables.attraction, tables.volume_weights
    mean, square, cube = _structure_sums(tables.transform, d, eta)
    first = beta * rho / 2 * (weights @ u - _BALL + mean)
    second = -(beta**2) * rho / 4 * (weights @ u**2 + _BALL + square)
    third = beta**3 * rho**2 / 6 * cube
    rest = -rho / 2 * (_BALL * (1 - D3) * remainder(beta) + weights @ remainder(-beta * u))
    return hard_spheres(eta) + first + second + third + rest * np.exp(-_FADING * eta**2)


def _structure_sums(w: Any, d: Any, eta: Any) -> tuple[Any, Any, Any]:
    """What the structure of hard spheres adds to each order. Inside them, the attraction is chosen to minimise it."""
    volume, size, packing = 4 * np.pi * d**3, np.expand_dims(d, -1), np.expand_dims(eta, -1)
    q = WAVENUMBERS * size
    sin, cos, inverse = np.sin(q), np.cos(q), 1 / WAVENUMBERS * (1 / size)
    h = _total_correlation(q, sin, cos, packing)
    S = 1 + 24 * packing * h
    # The transforms of 1, r/d and (r/d)^2 inside a sphere, over 4 pi d^3.
    constant = (sin * inverse - cos) * inverse**2
    linear = constant + (sin + 2 * (cos - 1) * inverse) * inverse**3
    basis = constant, linear, constant + (2 * sin - 6 * constant * q) * inverse**3

    excess = _WEIGHTS * (S**2 - 1)
    matrix = {
        (n, m): 1 / (n + m + 3) + volume * np.sum(excess * basis[n] * basis[m], axis=-1)
        for n in range(3)
        for m in range(n + 1)
    }
    right = [np.sum(excess * w * basis[n], axis=-1) - 1 / (n + 3) for n in range(3)]
    gamma = _solve_symmetric(matrix, right)
    optimised = w - sum(np.expand_dims(volume * gamma[n], -1) * basis[n] for n in range(3))
    square = np.sum(excess * w**2, axis=-1) - volume * sum(right[n] * gamma[n] for n in range(3))
    return volume * (h @ (_WEIGHTS * w)), square, (S * optimised) ** 3 @ _WEIGHTS


def _total_correlation(q: Any, sin: Any, cos: Any, eta: Any) -> Any:
    """The Percus-Yevick h(k), over 4 pi d^3."""
    a, b = 1 + 2 * eta, (1 + eta / 2) * q
    N_real, N_imaginary = a * cos + b * sin, b * cos - a * sin
    M_real = 12 * eta * (N_real - a) - 6 * eta * (1 - eta) * q**2
    M_imaginary = 12 * eta * N_imaginary + q * (18 * eta**2 - (1 - eta) ** 2 * q**2)
    return -(N_real * M_real + N_imaginary * M_imaginary) / (M_real**2 + M_imaginary**2)


def _solve_symmetric(A: dict[tuple[int, int], Any], b: list[Any]) -> list[Any]:
    """Three equations by elimination, entry by entry."""
    p, q = A[1, 0] / A[0, 0], A[2, 0] / A[0, 0]
    pivot, across, b1 = A[1, 1] - p * A[1, 0], A[2, 1] - q * A[1, 0], b[1] - p * b[0]
    third = (b[2] - q * b[0] - across / pivot * b1) / (A[2, 2] - q * A[2, 0] - across**2 / pivot)
    second = (b1 - across * third) / pivot
    return [b[0] / A[0, 0] - p * second - q * third, second, third]
