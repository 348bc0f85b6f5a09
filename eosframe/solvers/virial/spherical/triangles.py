"""What a three-body energy u3 adds to the third virial coefficient.

With U2 for the sum of the three pair energies, and U = U2 + u3, it is

    -(8 pi^2 / 3) times the integral of exp(-U2 / T) expm1(-u3 / T) r12 r13 r23 over all triangles.

In the term in hbar^2, that product of exponentials gives way to -hbar^2 / (24 m T^3) times the change that u3 makes in
exp(-U / T) G, where G is the sum of the squared forces on the three atoms.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array, Mask
from eosframe.errors import InputError, PluginError
from eosframe.numerics.quadrature import gauss_legendre
from eosframe.pair.radial import BY_DISTANCE, RadialFunction
from eosframe.pair.three_body import ThreeBody
from eosframe.solvers.virial.spherical.extent import HoleError, TailError
from eosframe.solvers.virial.spherical.mayer import HUGE_EXPONENT
from eosframe.solvers.virial.spherical.panels import resolve
from eosframe.units.messages import Message, Si

_NODES = (6, 8, 12, 16)  # in each panel. The rules are tried in turn, and their differences are the error.
_AGREEMENT = 1e-4  # of the integrand's size; rules that never agree so well have met a jump
_BEYOND_CHANCE = 1e-6  # of the same; if the last two rules agree so well, the earlier ones no longer count
_TOLERANCE = 1e-8  # of each pair's own panels
_MOST_PANELS = 30  # of those
_CLEARANCE = 0.01  # in ln r: a panel that no break demands is at least so wide
_NEAR = 0.2 * np.arange(1, 8)  # in ln r beyond the diameter: edges for u3, which may reach farther than any pair
_FAR = np.array([2.0, 2.75, 3.75, 5.0, 7.0])
_NEGLIGIBLE_TAIL = 1e-5  # of the whole, in the last panel
_IN_THE_WALL = 30.0  # in kT: pairs of so much energy keep the molecules out
_REACHED = 7.0  # in kT: unless u3 brings the sum below this


class Parts(NamedTuple):
    """Series, and the error of their sum."""

    classical: Array
    quantum: Array
    error: Array


class _Sums(NamedTuple):
    """Over some triangles, with temperatures on a last axis."""

    classical: Array  # a series
    quantum: Array  # a series
    size: Array  # the integral of the classical integrand's absolute value
    tail: Array  # the classical part in the last panel


class _Triangles(NamedTuple):
    """All that the integrand needs of each, for any temperature."""

    weights: Array
    is_far: Mask
    pair_energy: Array
    three_body: Array
    forces: Array  # G of the pairs alone
    more_forces: Array  # what u3 adds to that


@np.errstate(all="ignore")
def three_body_parts(radials: Sequence[RadialFunction], energy: ThreeBody, T: Array, area: float = 0.0) -> Parts:
    """For the pairs 12, 13 and 23. `area` is hbar^2 / (24 m k) for three like atoms, or zero for no quantum term."""
    name = radials[0].name
    if any(radial.depends_on_T for radial in radials):
        raise InputError(f"{name} depends on temperature, so it takes no three-body energy")
    resolved = {radial: resolve(radial, T, tolerance=_TOLERANCE, most_panels=_MOST_PANELS) for radial in set(radials)}
    walls = [resolved[radial].wall for radial in radials]
    diameter = max(panels.diameter(T.min()) for panels in resolved.values())
    fixed = [r for panels in resolved.values() for r in (panels.wall, *panels.declared_breaks)]
    wanted = [r for panels in resolved.values() for r in panels.edges if r < diameter * math.exp(_NEAR[-1])]
    edges = _edges(fixed, [*wanted, *(diameter * np.exp(np.append(_NEAR, _FAR)))])

    def integrate(nodes: int) -> _Sums:
        parts = []
        for low, high in itertools.pairwise(edges):  # of the shortest side, which bounds the memory
            triangles = _triangles(radials, walls, energy, *_rule(nodes, low, high, edges), edges[-2], area > 0)
            by_temperature = [_sums(name, triangles, area, temperature) for temperature in T]
            parts.append([np.transpose(values) for values in zip(*by_temperature, strict=True)])
        return _Sums(*(np.sum(values, axis=0) for values in zip(*parts, strict=True)))

    earlier = [integrate(_NODES[0])]
    for fine in map(integrate, _NODES[1:]):
        if np.any(np.abs(fine.tail) > _NEGLIGIBLE_TAIL * fine.size):
            raise TailError(f"the three-body energy of {name} decays too slowly; it must vanish as any molecule leaves")
        differences = np.abs([fine.classical[0] - coarse.classical[0] for coarse in earlier])
        if not np.any(differences[-1] > _AGREEMENT * fine.size):
            error = np.where(differences[-1] < _BEYOND_CHANCE * fine.size, differences[-1], differences.max(axis=0))
            quantum_error = np.abs(fine.quantum[0] - earlier[-1].quantum[0])
            return Parts(fine.classical, fine.quantum, error + quantum_error + np.abs(fine.tail))
        earlier.append(fine)
    raise PluginError(
        f"the three-body energy of {name} seems to jump, or to have a sharp kink. Add each length of a side at which "
        "it does to `breaks`, or switch it off smoothly."
    )


def refuse_collapse(name: str, of_pairs: Array, of_three: Array, T: float) -> None:
    """From the two energies of some triangles, over kT."""
    if np.isnan(of_three).any():
        raise PluginError(f"the three-body energy of {name} is NaN for a triangle that the molecules can form")
    if np.any((of_pairs > _IN_THE_WALL) & (of_pairs + of_three < _REACHED)):
        raise HoleError(
            Message(
                "at T = ",
                Si(T, "K"),
                f", the three-body energy of {name} overcomes the repulsion of its pairs. Damp it at short range.",
            )
        )


def _edges(fixed: Sequence[float], wanted: Sequence[float]) -> Array:
    edges = np.unique(fixed)
    for r in wanted:
        if r > edges[0] and np.abs(np.log(edges / r)).min() > _CLEARANCE:
            edges = np.union1d(edges, r)
    return edges


def _rule(nodes: int, low: float, high: float, edges: Array) -> tuple[Array, Array]:
    """Rows of sides c <= b <= a, with c between two edges; and their weights for a b c da db dc."""
    _, c, weights = _between(nodes, np.array([low]), np.array([high]), edges)
    owner, b, b_weights = _between(nodes, c, np.full(c.size, edges[-1]), edges)
    c, weights = c[owner], weights[owner] * b_weights
    owner, a, a_weights = _between(nodes, b, b + c, edges)
    return np.column_stack([c[owner], b[owner], a]), weights[owner] * a_weights


def _between(nodes: int, starts: Array, stops: Array, edges: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """For each interval, Gauss rules in ln r that are cut at the edges: the intervals' indices, r, and weights."""
    cuts = np.clip(np.concatenate([[0.0], edges, [math.inf]]), starts[:, None], stops[:, None])
    owner, panel = np.nonzero(np.diff(cuts, axis=1) > 0)
    widths = np.log(cuts[owner, panel + 1] / cuts[owner, panel])[:, None]
    points, weights = gauss_legendre(nodes)
    r = cuts[owner, panel, None] * np.exp(widths * points)
    return owner.repeat(nodes), r.ravel(), (widths * weights * r * r).ravel()


def _triangles(
    radials: Sequence[RadialFunction],
    walls: Sequence[float],
    energy: ThreeBody,
    sides: Array,
    weights: Array,
    far: float,
    has_forces: bool,
) -> _Triangles:
    """In each way in which the sorted sides can belong to the pairs. For like molecules one way stands for all."""
    ways = [(0, 1, 2)] if len(set(radials)) == 1 else list(itertools.permutations(range(3)))
    is_far = np.tile(sides[:, 1] > far, len(ways))
    sides, weights = np.vstack([sides[:, way] for way in ways]), np.tile(weights, len(ways)) * (6 / len(ways))
    is_open = np.all(sides > walls, axis=1)
    sides, weights = sides[is_open], weights[is_open] * (-8 * math.pi**2 / 3)

    pair_energy = sum(radial.energy_anywhere(r, 1.0) for radial, r in zip(radials, sides.T, strict=True))
    three_body, *slopes = energy(sides, slopes=has_forces)
    forces = more_forces = np.zeros(())
    if has_forces:
        r = sides.T
        of_pairs = np.zeros(r.shape)
        of_pairs[r < radials[0].cutoff] = radials[0].evaluate(BY_DISTANCE, r[r < radials[0].cutoff], 1.0)[1]
        forces = _product_of_forces(r, of_pairs, of_pairs)
        more_forces = _product_of_forces(r, np.array(slopes), 2 * of_pairs + slopes)
    return _Triangles(weights, is_far[is_open], np.asarray(pair_energy), three_body, forces, more_forces)


def _product_of_forces(r: Array, first: Array, second: Array) -> Array:
    """Of two energies, summed over the atoms, from their slopes in the sides."""
    total = 2 * np.sum(first * second, axis=0)
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        cosine = (r[j] ** 2 + r[k] ** 2 - r[i] ** 2) / (2 * r[j] * r[k])
        total += (first[j] * second[k] + first[k] * second[j]) * cosine
    return np.asarray(total)


def _sums(name: str, triangles: _Triangles, area: float, T: float) -> _Sums:
    x2, x3 = triangles.pair_energy / T, triangles.three_body / T
    refuse_collapse(name, x2, x3, T)
    change, whole = boltzmann_change(x2, x3)
    quantum = np.zeros(3)
    if area:
        w, by_beta, curvature = (change * triangles.forces + whole * triangles.more_forces) @ triangles.weights
        quantum = -area / T**3 * np.array([w, 3 * w + by_beta, 6 * w + 6 * by_beta + curvature])
    return _Sums(
        classical=change @ triangles.weights,
        quantum=quantum,
        size=np.abs(change[0]) @ np.abs(triangles.weights),
        tail=change[0] @ (triangles.weights * triangles.is_far),
    )


def boltzmann_change(x2: Array, x3: Array) -> tuple[Array, Array]:
    """The series of exp(-x2) expm1(-x3), and of exp(-x2 - x3). Neither factor is formed alone, lest it overflow."""
    lower = x2 + np.minimum(x3, 0.0)
    is_reached = lower < HUGE_EXPONENT
    x2, x3 = np.where(is_reached, x2, 0.0), np.where(is_reached, np.minimum(x3, HUGE_EXPONENT), 0.0)
    change = np.exp(-np.where(is_reached, lower, 0.0)) * np.sign(x3) * np.expm1(-np.abs(x3))
    whole = np.exp(-x2 - x3) * is_reached
    return (
        np.stack([change, -x2 * change - x3 * whole, x2 * x2 * change + x3 * (2 * x2 + x3) * whole]),
        np.stack([whole, -(x2 + x3) * whole, (x2 + x3) ** 2 * whole]),
    )
