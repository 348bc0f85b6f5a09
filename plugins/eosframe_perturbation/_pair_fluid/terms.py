"""The terms of the theory on one isotherm.

Lengths are in units of a diameter d, and n is the density in those. The attraction is phi = -w / T. Inside the core it
is replaced by the cubic that keeps the core empty, and the spheres' structure screens it to C (Andersen and Chandler,
1972). With <F> for an integral over the space outside the core, and [F] for one over the wavenumbers:

    a1 = -(n/2) <y phi>        a2 = -(n/4) <phi C>                 h2 = -(n/4) <(y - 1) C^2>
    a3 = -[z^3] / (6 n)        a4 = -[z^4 / (1 + z^2)] / (8 n)     with z = n S p, and p the transform of phi
    e3 = -(n/12) <y C^3>       e4 = -(n/2) <y (e^C - 1 - C - C^2/2 - C^3/6)>
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

import eosframe as ef

from .._chebyshev import series_through
from .._diameters import hard_spheres as carnahan_starling
from .._split import Array
from . import hard_spheres as hs
from .hard_spheres import DENSITIES, PACKINGS, REACH
from .well import Well

_EDGES = np.union1d(np.linspace(1, REACH, 71), [1.025, 1.05])
_NODES = 8  # in each panel
_TAIL_NODES = 24

# The search for the diameter
_LARGEST_SHRINK = 0.2  # of a trial, in ln d
_TYPICAL_SOFTNESS = 0.6  # a softer core has trials of nearly that shrink
_ITERATIONS = 40
_DAMPING = 0.8


class Terms(NamedTuple):
    a1: Array
    a2: Array
    h2: Array
    a3: Array
    a4: Array
    e3: Array
    e4: Array


class Isotherm(NamedTuple):
    """By packing fraction eta0 of the spheres that have the repulsion's B2."""

    eta: Array  # that of the spheres whose structure fits best
    soft: Array  # what the difference between the two adds
    terms: Terms
    further: Array  # a row for each further term


class Spheres:
    """The fluid at one temperature, as spheres of the diameter d at each of the PACKINGS."""

    def __init__(self, well: Well, T: float, d: float) -> None:
        self.well, self.T, self.d = well, T, d
        corners = np.append(well.breaks, 1.0) / d
        self._edges = np.union1d(_EDGES, corners[(corners > 1) & (corners < REACH)])
        self._x, weights = ef.math.gauss_legendre(_NODES, self._edges)
        self._volumes = 4 * np.pi * weights * self._x**2
        self._y = hs.structure().cavity(self._x)

    @functools.cached_property
    def misfit(self) -> Array:
        """M, which vanishes at the diameter of Weeks, Chandler and Andersen."""
        x, weights = self.well.inner / self.d, self.well.inner_weights / self.d
        of_the_repulsion = hs.structure().cavity(x) @ (4 * np.pi * weights * x**2 * self.well.penetration(self.T))
        of_spheres = self._y @ (self._volumes * (self._x * self.d < 1))
        return np.asarray(-DENSITIES / 2 * (of_the_repulsion - of_spheres))

    @property
    def terms(self) -> Terms:
        phi, y, n = self._phi(self._x), self._y, DENSITIES
        C = phi + self._chains @ self._sinc.T
        z = n[:, None] * hs.structure().factor * self._transform
        far, far_volumes = self._tail
        return Terms(
            a1=-n / 2 * (y @ (self._volumes * phi) + far_volumes @ far),
            a2=-n / 4 * (C @ (self._volumes * phi) + far_volumes @ far**2),
            h2=-n / 4 * (((y - 1) * C * C) @ self._volumes),
            a3=-(z * z * z) @ hs.WEIGHTS / (6 * n),
            a4=-((z * z) ** 2 / (1 + z * z)) @ hs.WEIGHTS / (8 * n),
            e3=-n / 12 * ((y * C * C * C) @ self._volumes),
            e4=-n / 2 * ((y * (np.expm1(C) - C * (1 + C / 2 * (1 + C / 3)))) @ self._volumes),
        )

    def pair_distribution(self, r: Array) -> Array:
        """g by the exponential approximation, which is exact at zero density. r is in the well's units."""
        x = r / self.d
        chains = self._chains @ hs.sinc(np.maximum(x, 1)).T * (x < REACH)
        return np.asarray(hs.structure().cavity(x) * np.exp(chains - self.well.energy(r) / self.T))

    def _phi(self, x: Array) -> Array:
        return -self.well.attraction(x * self.d) / self.T

    @functools.cached_property
    def _sinc(self) -> Array:
        return np.vstack([_sinc_on_panel(*panel) for panel in itertools.pairwise(self._edges.tolist())])

    @functools.cached_property
    def _tail(self) -> tuple[Array, Array]:
        """phi beyond the structure's reach, and the volumes of its nodes. The variable is 1 / sqrt(x)."""
        corners = np.sqrt(REACH * self.d / self.well.breaks)
        t, weights = ef.math.gauss_legendre(_TAIL_NODES, np.union1d([0, 1], corners[corners < 1]))
        x = REACH / t**2
        return self._phi(x), 8 * np.pi * weights * x**3 / t

    @functools.cached_property
    def _transform(self) -> Array:
        """p."""
        spheres, (far, far_volumes) = hs.structure(), self._tail
        outside = (self._volumes * self._phi(self._x)) @ self._sinc + far_volumes @ far * np.exp(
            -32 * hs.WAVENUMBERS**2
        )
        pull = (spheres.screening * outside) @ spheres.basis.T
        return np.asarray(outside - np.einsum("ekl,el->ek", spheres.inverse_hessian, pull) @ spheres.basis)

    @property
    def _chains(self) -> Array:
        """The weighted transform of C - phi."""
        return hs.structure().screening * self._transform


@functools.lru_cache(maxsize=256)
def _sinc_on_panel(low: float, high: float) -> Array:
    """Nearly all panels are the same for every potential and temperature."""
    return hs.sinc(ef.math.gauss_legendre(_NODES, (low, high))[0])


def softness(well: Well, T: float) -> float:
    """The misfit of the densest spheres of the dilute diameter, over their Z - 1."""
    return _softness(Spheres(well, T, _dilute_diameter(well, T)))


def _softness(spheres: Spheres) -> float:
    return float(spheres.misfit[-1] / hs.compressibility(PACKINGS)[-1])


def _dilute_diameter(well: Well, T: float) -> float:
    return 1.0 if well.is_hard else float(np.cbrt(6 / np.pi * well.volume(T)))


def isotherm(well: Well, T: float, eta0: Array, further: list[Callable[[Spheres], Array]]) -> Isotherm:
    """The terms are found at three diameters, and interpolated to that at which the misfit vanishes."""
    dilute = Spheres(well, T, _dilute_diameter(well, T))
    shrinks = np.zeros(1)  # of the trials, in ln d
    if not well.is_hard:
        shrinks = _LARGEST_SHRINK * np.tanh(_softness(dilute) / _TYPICAL_SOFTNESS) * np.array([0, 0.5, 1])
    trials = [dilute, *(Spheres(well, T, dilute.d * np.exp(shrink)) for shrink in shrinks[1:])]

    def interpolant(values: list[Any]) -> Callable[[Array], Any]:
        """From each trial's values at the PACKINGS: a function of the shrink at each eta0."""
        series = np.tensordot(np.linalg.inv(np.vander(shrinks)), series_through(np.array(values)), 1)

        def at(shrink: Array) -> Any:
            in_eta = chebyshev.chebvander(2 * eta0 * np.exp(3 * shrink) / hs.DENSEST - 1, PACKINGS.size - 1)
            return np.einsum("d...k,ek,ed->...e", series, in_eta, np.vander(shrink, shrinks.size))

        return at

    misfit = interpolant([own.misfit for own in trials])
    shrink = np.zeros(eta0.size)
    for _ in range(0 if well.is_hard else _ITERATIONS):
        shrink += _DAMPING * misfit(shrink) / (3 * hs.compressibility(eta0 * np.exp(3 * shrink)))
    eta = eta0 * np.exp(3 * shrink)
    return Isotherm(
        eta=eta,
        soft=carnahan_starling(eta) - carnahan_starling(eta0),
        terms=Terms(*interpolant([own.terms for own in trials])(shrink)),
        further=np.array([interpolant([term(own) for own in trials])(shrink) for term in further]),
    )


def weighted_sum(found: Isotherm) -> Array:
    """What the terms add to the dilute spheres' a_res. The ten fitted constants cancel each other strongly."""
    X, (a1, a2, h2, a3, a4, e3, e4) = 2 * found.eta, found.terms
    return np.asarray(
        found.soft
        + a2
        + h2
        + (1 - 0.0202 * X + 0.0422 * X**2 - 0.0265 * X**3) * a1
        + (6.8998 + 4.0932 * X - 14.0314 * X**2) * a3
        + (-10.505 + 26.1555 * X**2) * a4
        + (1 + 1.8118 * X) * e3
        + (1 - 8.2443 * X**2) * e4
    )
