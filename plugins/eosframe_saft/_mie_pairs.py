"""The perturbation terms of SAFT-VR Mie, for pairs of segments.

Here z is the paper's zeta_x, the packing fraction of one fluid of the diameters d, and w is the same for sigma.
"""

from typing import Any

import numpy as np

import eosframe as ef

#: The universal constants, as in teqp. A row of _A is for a power of z, and its columns for powers of 1/lambda.
_A = (
    (0.81096, 1.7888, -37.578, 92.284),
    (1.0205, -19.341, 151.26, -463.5),
    (-1.9057, 22.845, -228.14, 973.92),
    (1.0885, -6.1962, 106.98, -677.64),
)
_PHI = (
    (7.5365557, -37.60463, 71.745953, -46.83552, -2.467982, -0.50272, 8.0956883),
    (-359.44, 1825.6, -3168.0, 1884.2, -0.82376, -3.1935, 3.709),
    (1550.9, -5070.1, 6534.6, -3288.7, -2.7171, 2.0883, 0.0),
    (-1.19932, 9.063632, -17.9482, 11.34027, 20.52142, -56.6377, 40.53683),
    (-1911.28, 21390.175, -51320.7, 37064.54, 1103.742, -3264.61, 2556.181),
    (9236.9, -129430.0, 357230.0, -315530.0, 1390.2, -4518.2, 4241.6),
)
_PHI_7 = (10.0, 10.0, 0.57, -6.7, -8.0)

_OPAQUE = -np.log(np.finfo(float).eps)  # an energy over kT whose Boltzmann factor is lost in rounding
_RULES = {"ten-point": ef.math.gauss_legendre(10), "converged": ef.math.gauss_legendre(32)}


def diameter(e: Any, lambda_r: Any, lambda_a: Any, rule: str) -> Any:
    """Barker and Henderson's, over sigma. `e` is epsilon / kT."""
    height = _prefactor(lambda_r, lambda_a) * e
    u = _OPAQUE / height
    # Inside the core the integrand is 1. In y = r^-lambda_r, it ends where y - y^(lambda_a/lambda_r) = u.
    ratio = lambda_a / lambda_r
    y = ef.math.root(lambda y: y - _power(y, ratio) - u, u + _power(2 * u + 2, ratio), positive=True)
    core, (nodes, weights) = _power(y, -1 / lambda_r), _RULES[rule]
    r = core + (1 - core) * nodes
    energy = height * (_power(r, -lambda_r) - _power(r, -lambda_a))
    return 1 - (1 - core) * (weights @ np.exp(-energy))


class MiePairs:
    """Each argument has one entry for each pair. `e` is epsilon / kT."""

    def __init__(self, sigma: Any, d: Any, e: Any, lambda_r: Any, lambda_a: Any) -> None:
        self.sigma, self.d, self.e, self.r, self.a = sigma, d, e, lambda_r, lambda_a
        self.x0 = sigma / d
        self.C = _prefactor(lambda_r, lambda_a)
        self.alpha = self.C * (1 / (lambda_a - 3) - 1 / (lambda_r - 3))

    def perturbation(self, segment_density: Any, z: Any, w: Any) -> Any:
        """a1 + a2 + a3, each over its power of kT."""
        f1, f2, f3, f4, f5, f6 = (
            np.polyval(phi[3::-1], self.alpha) / np.polyval([*phi[:3:-1], 1], self.alpha) for phi in _PHI
        )
        depth, correction = self.e * self.C, 1 + f1 * w + f2 * w**5 + f3 * w**8
        first_two = depth * self._first(z) + depth**2 / 2 * _compressibility(z) * correction * self._second(z)
        third = -(self.e**3) * f4 * w * np.exp((f5 + f6 * w) * w)
        return 2 * np.pi * self.d**3 * segment_density * first_two + third

    def ln_contact_values(self, z: Any, w: Any) -> Any:
        """Of the Mie fluid's g at sigma, for like pairs. The density is cancelled from g1 and g2."""
        r, a, e, F = self.r, self.a, self.e, self._sutherland
        g1 = self.C * (3 * ef.math.derivative(lambda z: z * self._first(z), z) - a * F(a, z) + r * F(r, z))
        slope = ef.math.derivative(lambda z: z * _compressibility(z) * self._second(z), z)
        virial = a * F(2 * a, z) - (a + r) * F(a + r, z) + r * F(2 * r, z)
        g2 = self.C**2 * (1.5 * slope - _compressibility(z) * virial)
        p0, p1, p2, p3, p4 = _PHI_7
        gamma = p0 * (1 - np.tanh(p1 * (p2 - self.alpha))) * np.expm1(e) * (w * np.exp((p3 + p4 * w) * w))
        ln_hard = _ln_hard_sphere_g(self.x0, z)
        return ln_hard + (e * g1 + e**2 * (1 + gamma) * g2) * np.exp(-ln_hard)

    def _first(self, z: Any) -> Any:
        return self._sutherland(self.a, z) - self._sutherland(self.r, z)

    def _second(self, z: Any) -> Any:
        F = self._sutherland
        return F(2 * self.a, z) - 2 * F(self.a + self.r, z) + F(2 * self.r, z)

    def _sutherland(self, exponent: Any, z: Any) -> Any:
        """x0^lambda (a1_S + B), over 2 pi rho_s epsilon d^3."""
        x0, scale = self.x0, _power(self.x0, exponent)
        y = z * np.polyval([np.polyval(row[::-1], 1 / exponent) for row in _A[::-1]], z)  # the effective packing
        near = (scale - x0**3) / (exponent - 3)  # the paper's I and J, times x0^lambda
        far = (scale - (exponent - 3) * x0**4 + (exponent - 4) * x0**3) / ((exponent - 3) * (exponent - 4))
        slope_at_contact = 4.5 * z * (1 + z) / (1 - z) ** 3
        return near * _contact_value(z) - far * slope_at_contact - scale / (exponent - 3) * _contact_value(y)


def _prefactor(lambda_r: Any, lambda_a: Any) -> Any:
    return lambda_r / (lambda_r - lambda_a) * _power(lambda_r / lambda_a, lambda_a / (lambda_r - lambda_a))


def _power(base: Any, exponent: Any) -> Any:
    """Powers of one base then share its logarithm."""
    return np.exp(exponent * np.log(base))


def _contact_value(z: Any) -> Any:
    void = 1 / (1 - z)
    return void**2 * (1 + void) / 2  # (1 - z/2) / (1 - z)^3


def _compressibility(z: Any) -> Any:
    return (1 - z) ** 4 / np.polyval([1, -4, 4, 4, 1], z)


def _ln_hard_sphere_g(x0: Any, z: Any) -> Any:
    """At the distance x0 d."""
    cube = (1 - z) ** 3
    k0 = -np.log1p(-z) + z * np.polyval([-2, 9, -39, 42], z) / (6 * cube)
    k1 = z * np.polyval([1, 0, 6, -12], z) / (2 * cube)
    k2 = -3 * z**2 / (8 * (1 - z) ** 2)
    k3 = z * np.polyval([-1, 0, 3, 3], z) / (6 * cube)
    return k0 + x0 * k1 + x0**2 * k2 + x0**3 * k3
