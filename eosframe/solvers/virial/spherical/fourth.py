"""The fourth virial coefficient of a pure, smooth potential, at one temperature.

B4 = -(3 D4 + 6 D5 + D6) / 8. The ring D4 and the ring with a diagonal D5 are convolutions. The complete graph D6
is expanded in Legendre polynomials, after Barker and Monaghan (1962).
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import ConvergenceError
from eosframe.numerics.quadrature import gauss_legendre
from eosframe.pair.radial import RadialFunction
from eosframe.solvers.virial.spherical.mayer import Integral, mayer_anywhere, product
from eosframe.solvers.virial.spherical.panels import Panels, resolve
from eosframe.solvers.virial.spherical.third import Side, sample_evenly, sine_transform


class _Rule(NamedTuple):
    """For the complete graph."""

    nodes: int  # in each radial panel
    degree: int  # of the highest Legendre polynomial
    angles: int


_FINE = _Rule(nodes=10, degree=48, angles=192)
_COARSE = _Rule(nodes=8, degree=38, angles=150)  # its difference from the fine one is the error
_WORST_ERROR = 1e-3  # relative; a result with more is refused
_LEAST_ERROR = 1e-9  # relative; it is claimed even if the rules agree
_ROWS = 2000  # pairs of distances at a time, which bounds the memory

# The radial panels
_PANEL_TOLERANCE = 1e-6
_MOST_PANELS = 24
_INNER_PANELS = 5  # of equal width, up to the length scale
_OUTER_EDGES = 1.25 ** np.arange(1, 21)  # in length scales
_NEGLIGIBLE_TAIL = 1e-11  # of |f r|^3, with r in length scales
_INNERMOST_EDGE = 0.1  # in length scales: the potential's own edges inside it are dropped
_CLEARANCE = 0.09  # relative: an added edge keeps this far from the potential's own


@np.errstate(over="ignore", invalid="ignore")
def fourth_virial(radial: RadialFunction, T: float) -> Integral:
    panels = _panels_to_scale(radial, T)
    if panels.declared_breaks:
        raise ConvergenceError(f"this rule for B4 needs a smooth potential, which {radial.name} is not")
    rings, *other_rings = (_rings(*sample) for sample in sample_evenly(Side(panels), panels.radial.length, T))
    complete = _complete_graph(panels, T, _FINE)
    other_complete = _complete_graph(panels, T, _COARSE)
    error = abs(complete[0] - other_complete[0]) + sum(abs(other[0] - rings[0]) for other in other_rings)
    size = abs(rings[0]) + abs(complete[0])
    if error > _WORST_ERROR * size:
        raise ConvergenceError(
            f"B4 of {radial.name} did not converge: its repulsion is too steep, or its tail too long"
        )
    return Integral(-(rings + complete) / 8, (error + _LEAST_ERROR * size) / 8)


def _panels_to_scale(radial: RadialFunction, T: float) -> Panels:
    """The grids here are not adaptive, so a length scale that is far from the extent of f is replaced by it."""
    panels = resolve(radial, np.array([T]), tolerance=_PANEL_TOLERANCE, most_panels=_MOST_PANELS)
    if (diameter := panels.diameter(T)) != radial.length:
        rescaled = dataclasses.replace(radial, length=diameter)
        return resolve(rescaled, np.array([T]), tolerance=_PANEL_TOLERANCE, most_panels=_MOST_PANELS)
    return panels


def _rings(f: Array, r: Array) -> Array:
    """3 D4 + 6 D5. Both have two chains of two bonds between opposite corners."""
    transform, k = sine_transform(f, r)
    chain = sine_transform(product(transform, transform), k).series / (2 * math.pi) ** 3
    ring = product(chain, chain)
    return np.asarray((3 * ring + 6 * product(f, ring)) @ (4 * math.pi * r[0] * r**2))


def _complete_graph(panels: Panels, T: float, rule: _Rule) -> Array:
    """D6, with one molecule at the origin: the sum over l of (2 l + 1) times the trace of M_l^3.

    M_l is the l-th Legendre moment of the bond between two other molecules, times the bond of one to the origin.
    """
    r, weights = gauss_legendre(rule.nodes, _radial_edges(panels, T))
    moments = _legendre_moments(panels, T, r, rule)
    to_origin = mayer_anywhere(panels.radial, panels.wall, r, T) * (4 * math.pi * weights * r**2)
    total = np.zeros(3)
    for order in range(rule.degree + 1):
        M = product(moments[:, order], to_origin[:, None, :])
        trace = product(product(M, M, np.matmul), M.transpose(0, 2, 1)).sum(axis=(1, 2))
        total += (2 * order + 1) * trace
    return total


def _legendre_moments(panels: Panels, T: float, r: Array, rule: _Rule) -> Array:
    """Of f between two molecules, in their angle at the origin. The axes are (series, order, r, r)."""
    cosines, angle_weights = gauss_legendre(rule.angles, (-1, 1))
    projection = np.polynomial.legendre.legvander(cosines, rule.degree) * angle_weights[:, None] / 2
    moments = np.empty((3, rule.degree + 1, r.size, r.size))
    rows, columns = np.triu_indices(r.size)
    for start in range(0, rows.size, _ROWS):
        i, j = rows[start : start + _ROWS], columns[start : start + _ROWS]
        distances = np.sqrt((r[i, None] - r[j, None]) ** 2 + 2 * (r[i] * r[j])[:, None] * (1 - cosines))
        f = mayer_anywhere(panels.radial, panels.wall, distances, T)
        moments[:, :, i, j] = moments[:, :, j, i] = (f @ projection).transpose(0, 2, 1)
    return moments


def _radial_edges(panels: Panels, T: float) -> Array:
    """The potential's panels, cut no wider than a quarter of r, out to where three long bonds no longer matter."""
    length = panels.radial.length
    ladder = np.append(np.linspace(0, length, _INNER_PANELS + 1), length * _OUTER_EDGES)
    f = mayer_anywhere(panels.radial, panels.wall, np.minimum(ladder, panels.edges[-1]), T)[0]
    last_felt = np.flatnonzero(np.abs(f * ladder / length) ** 3 > _NEGLIGIBLE_TAIL).max(initial=_INNER_PANELS)
    end = ladder[min(last_felt + 1, ladder.size - 1)]

    own = panels.edges[(panels.edges > _INNERMOST_EDGE * length) & (panels.edges < end)]
    gaps = np.abs(ladder[:, None] - own).min(axis=1, initial=math.inf)
    is_clear = gaps > _CLEARANCE * np.maximum(ladder, length)
    return np.union1d([0.0, end, *own], ladder[is_clear & (ladder < end)])
