"""The logarithm of the Jost function F_l of each partial wave, at complex energies off the spectrum.

With q = l (l + 1) / r^2 + u / xi, the solution of phi'' = (q + kappa^2) phi that decays outward is followed inward to a
hard wall at a, by Magnus's method of fourth order. phi_0 is the same with u = 0, on the same steps so that their errors
cancel. With k_l for the modified spherical Bessel function,

    F_l = phi(a) / phi_0(a) * (kappa a)^(l + 1) k_l(kappa a) / (2 l - 1)!!
"""

import math
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.native import Pointer, advance, helper, routine, scratch

_GAUSS_POINTS = 0.5 + math.sqrt(3) / 6 * np.array([-1.0, 1.0])
_COMMUTATOR = math.sqrt(3) / 12
_SMALL_SQUARE = 0.5  # of an exponent; then the series below are good to 1e-13
_COSH = tuple(1 / math.factorial(2 * k) for k in range(6, -1, -1))
_SINH = tuple(1 / math.factorial(2 * k + 1) for k in range(6, -1, -1))
_HUGE = 1e100
_WAVES_IN_A_BLOCK = 16


class Steps(NamedTuple):
    """From the outside in. Each has two Gauss points, which lie on a last axis."""

    number: int
    widths: Array  # negative
    inverse_squares: Array  # of the distances
    potentials: Array  # u / xi


class _Complex(NamedTuple):
    """Compiled code has real numbers only."""

    re: float
    im: float


def gauss_points(edges: Array) -> Array:
    """Of the steps between falling distances."""
    return np.asarray(edges[:-1, None] + np.diff(edges)[:, None] * _GAUSS_POINTS)


def ln_jost(edges: Array, potentials: Array, kappa: Any, waves: int) -> Any:
    """On the axes (l, kappa). The `potentials` are u / xi at the `gauss_points`, and the last edge is the wall."""
    outermost, wall = edges[0], edges[-1]
    orders = np.arange(waves)[:, None]
    slopes = -kappa / _bessel_ratios(kappa * outermost, waves) - orders / outermost  # of ln(r k_l)
    factors = kappa * wall * _bessel_ratios(kappa * wall, waves) / (2 * orders - 1)
    factors[0] = 1.0
    of_the_wall = np.cumsum(np.log(factors), axis=0) - kappa * wall

    steps = Steps(edges.size - 1, np.diff(edges), gauss_points(edges) ** -2, np.ascontiguousarray(potentials))
    of_the_potential = np.zeros(slopes.shape, complex)
    arrays = (kappa**2).view(float), slopes.view(float), of_the_potential.view(float)
    in_blocks(waves, _WAVES_IN_A_BLOCK, lambda part: _follow(steps, part.start, part.stop, kappa.size, *arrays))
    return of_the_wall + of_the_potential


def _bessel_ratios(x: Any, waves: int) -> Any:
    """k_l / k_(l-1), by the upward recurrence."""
    ratios = np.ones((waves, x.size), complex)
    for order in range(1, waves):
        ratios[order] = 1 / ratios[order - 1] + (2 * order - 1) / x
    return ratios


@routine
def _follow(
    steps: Steps, first: int, stop: int, energies: int, kappa_squares: Pointer, slopes: Pointer, out: Pointer
) -> None:
    """Add ln(phi / phi_0) to `out`. The last three hold complex numbers, each as two."""
    with_u, without_u, ratios = scratch(2 * energies), scratch(2 * energies), scratch(2 * energies)
    for wave in range(first, stop):
        barrier, logarithms = float(wave * (wave + 1)), advance(out, 2 * energies * wave)
        for j in range(energies):
            _store(with_u, j, _load(slopes, energies * wave + j))
            _store(without_u, j, _load(with_u, j))
            _store(ratios, j, _Complex(1.0, 0.0))
        for step in range(steps.number):
            h, u = steps.widths[step], advance(steps.potentials, 2 * step)
            outer, inner = barrier * steps.inverse_squares[2 * step], barrier * steps.inverse_squares[2 * step + 1]
            for j in range(energies):
                growth = _step(h, outer + u[0], inner + u[1], _load(kappa_squares, j), advance(with_u, 2 * j))
                free_growth = _step(h, outer, inner, _load(kappa_squares, j), advance(without_u, 2 * j))
                ratio = _times(_load(ratios, j), _over(growth, free_growth))
                # The logarithm is taken long before the phase could leave its principal branch.
                if step == steps.number - 1 or not (abs(ratio.im) < ratio.re and 1 / _HUGE < ratio.re < _HUGE):
                    logarithms[2 * j] += 0.5 * math.log(ratio.re * ratio.re + ratio.im * ratio.im)
                    logarithms[2 * j + 1] += math.atan2(ratio.im, ratio.re)
                    ratio = _Complex(1.0, 0.0)
                _store(ratios, j, ratio)


@helper
def _step(h: float, q_outer: float, q_inner: float, kappa_square: _Complex, slope: Pointer) -> _Complex:
    """Move on the slope y of ln phi, and return the factor by which phi grows."""
    d, y = _COMMUTATOR * h * h * (q_outer - q_inner), _load(slope, 0)
    hQ = _Complex(h * (0.5 * (q_outer + q_inner) + kappa_square.re), h * kappa_square.im)
    cosh, sinh = _hyperbolic(_Complex(d * d + h * hQ.re, h * hQ.im))
    growth = _plus(cosh, _times(sinh, _Complex(d + h * y.re, h * y.im)))
    derivative = _plus(_times(cosh, y), _times(sinh, _Complex(hQ.re - d * y.re, hQ.im - d * y.im)))
    _store(slope, 0, _over(derivative, growth))
    return growth


@helper
def _hyperbolic(square: _Complex) -> tuple[_Complex, _Complex]:
    """cosh(w) and sinh(w) / w, from w^2: by their series at a fraction of w, which is then doubled."""
    doublings = 0
    while _SMALL_SQUARE < abs(square.re) + abs(square.im) < math.inf:
        square, doublings = _Complex(0.25 * square.re, 0.25 * square.im), doublings + 1
    cosh, sinh = _Complex(_COSH[0], 0.0), _Complex(_SINH[0], 0.0)
    for k in range(1, len(_COSH)):
        cosh, sinh = _times(cosh, square), _times(sinh, square)
        cosh, sinh = _Complex(cosh.re + _COSH[k], cosh.im), _Complex(sinh.re + _SINH[k], sinh.im)
    for _ in range(doublings):
        sinh, cosh = _times(sinh, cosh), _times(cosh, cosh)
        cosh = _Complex(2 * cosh.re - 1, 2 * cosh.im)
    return cosh, sinh


@helper
def _plus(a: _Complex, b: _Complex) -> _Complex:
    return _Complex(a.re + b.re, a.im + b.im)


@helper
def _times(a: _Complex, b: _Complex) -> _Complex:
    return _Complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


@helper
def _over(a: _Complex, b: _Complex) -> _Complex:
    inverse = 1 / (b.re * b.re + b.im * b.im)
    return _times(a, _Complex(b.re * inverse, -b.im * inverse))


@helper
def _load(numbers: Pointer, index: int) -> _Complex:
    return _Complex(numbers[2 * index], numbers[2 * index + 1])


@helper
def _store(numbers: Pointer, index: int, value: _Complex) -> None:
    numbers[2 * index], numbers[2 * index + 1] = value
