"""One pair's part of the equation, as Chebyshev series in ln T and in the packing fraction eta.

With v for a molecule's volume, the pure fluid of the pair has

    a_res = a_CS(eta) + rho (B2 - 4 v) + rho eta (excess(T, eta) + repair(T) exp(-40 eta))

`excess` is what the terms add beyond B2, and `repair` makes B3 exact. A table is in the units of the potential's own
length and energy, so it serves every potential of the same shape.
"""

import collections
import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

import eosframe as ef

from .._diameters import hard_spheres as carnahan_starling
from .._split import Array
from . import terms
from .hard_spheres import DENSEST, PACKINGS, POSITIONS
from .real_gases import QuantumTerm, ThreeBodyTerm
from .well import Well

FADING = 40.0  # of the repair, with eta

# The range, in units of the temperature at which B2 = -6 v. That is 0.95 to 1.25 times the critical one.
_COLDEST, _HOTTEST = 0.35, 50.0
_SOFTEST, _COOLING = -0.5, 1.5  # the top is lowered by the second until the spheres' misfit is within the first
_LOWEST_TOP, _LOWEST_TESTED_TOP = 1.7, 4.0
_OF_TERMS, _OF_B2, _OF_B3 = 24, 48, 32  # how many temperatures

# The widths of square wells, and a quantum correction's share of B2
_NARROWEST, _NARROWEST_TESTED = 1.12, 1.22
_MOST_QUANTUM, _MOST_QUANTUM_TESTED = 0.3, 0.08

# What tells two shapes apart, in units of the potential's length
_PROBES = np.geomspace(0.3, 30, 3000)
_PROBE_TRIANGLES = np.array([[1.1, 1.1, 1.1], [1.05, 1.3, 1.9], [1.2, 1.25, 2.4], [1.5, 2.1, 2.6], [3, 4, 5]])
_SAME_SHAPE = 1e-11
_KEPT: collections.deque[tuple[Array, "Table"]] = collections.deque(maxlen=64)


class Values(NamedTuple):
    """With the temperatures on a last axis. The last two have their series in eta on a first one."""

    volume: Array
    second: Array  # B2
    repair: Array
    excess: Array
    of_three_bodies: Array  # the part of the excess that is theirs


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    low: float
    high: float
    depth: float
    series: Values  # B2 and B3 are scaled by their `growth`, and B3 is in the place of the repair
    doubts: tuple[str, ...]  # each needs the potential's name

    def at(self, T: Array) -> Values:
        position = 2 * np.log(T / self.low) / np.log(self.high / self.low) - 1
        volume, second, third, excess, of_three = (chebyshev.chebval(position, own) for own in self.series)
        excess, of_three = volume * excess, volume * of_three
        repair = third * growth(self.depth, T, 3) / (2 * volume) - 5 * volume - chebyshev.chebval(-1, excess)
        return Values(volume, second * growth(self.depth, T, 2), repair, excess, of_three)

    @functools.cached_property
    def coldest_sound(self) -> float:
        """Below it, an isotherm has over two spinodals or ends under tension."""
        T, eta = np.geomspace(self.low, min(self.high, self.low * 0.8 / _COLDEST), 60), np.linspace(0.001, DENSEST, 200)
        v, B2, repair, excess, _ = (own[..., None] for own in self.at(T))
        beyond_B2 = chebyshev.chebval(2 * eta / DENSEST - 1, excess[..., 0]) + repair * np.exp(-FADING * eta)
        a = np.log(eta) + carnahan_starling(eta) + eta / v * (B2 - 4 * v + eta * beyond_B2)
        spinodals = np.count_nonzero(np.diff(np.diff(eta * a, 2) > 0, prepend=True), axis=1)
        last_faulty = np.flatnonzero((spinodals > 2) | (a[:, -1] < a[:, -2])).max(initial=-1)
        return float(T[min(last_faulty + 1, T.size - 1)])


def growth(depth: float, T: Array, order: int) -> Array:
    """About how a virial coefficient grows on cooling. Dividing by it spreads a series' error evenly."""
    return np.asarray(np.exp((order - 1) * depth / T))


def nodes(low: float, high: float, count: int) -> Array:
    return np.asarray(low * (high / low) ** ((1 + chebyshev.chebpts1(count)) / 2))


def series_through(values: Array) -> Array:
    """From values at Chebyshev's points on the last axis, to the coefficients on that axis."""
    return values @ _inverse_vandermonde(values.shape[-1]).T


@functools.cache
def _inverse_vandermonde(count: int) -> Array:
    return np.asarray(np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1)), float)


def sizes_of(potential: ef.SphericalPotential) -> tuple[float, float]:
    """The length and the energy that a table is in units of."""
    (own,) = potential.sizes
    return float(own.length), float(own.energy)


def table_of(potential: ef.SphericalPotential, quantum: int) -> Table:
    """A shape that was tabulated lately is not tabulated again."""
    shape = _shape_of(potential, quantum)
    for known, table in list(_KEPT):
        if known.shape == shape.shape and np.allclose(known, shape, _SAME_SHAPE, _SAME_SHAPE):
            return table
    with ef.collect_warnings(ef.ExtrapolationWarning):  # the model has a range of its own
        table = _tabulated(potential, quantum)
    _KEPT.append((shape, table))
    return table


def _shape_of(potential: ef.SphericalPotential, quantum: int) -> Array:
    """Numbers that stay the same if only the potential's length and energy change."""
    (length, energy), declared = sizes_of(potential), potential.declared_distances
    if not energy > 0:
        raise ef.InputError(f"{type(potential).__name__} has no well, and this theory is for fluids that have one")
    distances = np.array([declared.hard_core, *declared.breaks, declared.cutoff]) / length
    parts = [distances, potential.pair_energy(length * _PROBES) / energy, [potential.temperature_limits[1] / energy]]
    if potential.three_body_energy is not None:
        parts.append(potential.triple_energy(*max(length, declared.hard_core) * _PROBE_TRIANGLES.T) / energy)
    if quantum:
        with ef.collect_warnings(ef.ExtrapolationWarning):
            parts.append([ef.virial(potential, energy, quantum=1).quantum_terms[0] / (float(ef.N_A) * length**3)])
    return np.concatenate(parts)


def _tabulated(potential: ef.SphericalPotential, quantum: int) -> Table:
    length, energy = sizes_of(potential)
    ef.virial(potential, energy, quantum=0)  # it names an undeclared jump or hole, and a tail that has no integral
    well = Well(potential)
    unit = float(ef.N_A) * well.distance**3

    def virial(T: Array, order: int = 2, quantum: int = quantum) -> ef.Virial:
        return ef.virial(potential, T * well.depth, order, quantum)

    doubts = _doubts_about(well)
    T0 = _characteristic_temperature(well, lambda T: virial(T, quantum=0).value / unit)
    low, high = _COLDEST * T0, min(_hottest(well, T0), potential.temperature_limits[1] / well.depth)
    if _hottest(well, T0) < _LOWEST_TESTED_TOP * T0:
        doubts.append("the core of {} is softer than any that this theory was tested on, and its range ends early")
    if quantum:
        doubts += _doubts_about_quantum(well, virial(np.array(T0)))

    T = nodes(low, high, _OF_TERMS)
    of_quantum = virial(T).quantum_terms[0] / unit if quantum else None
    of_pairs, of_three = _excesses(well, T, of_quantum)
    for_B2, for_B3 = nodes(low, high, _OF_B2), nodes(low, high, _OF_B3)
    size = (well.distance / length) ** 3
    values = Values(
        volume=well.volume(for_B2) * size,
        second=virial(for_B2).value / growth(1, for_B2, 2) / unit * size,
        repair=virial(for_B3, 3).value / growth(1, for_B3, 3) / unit**2 * size**2,
        excess=of_pairs + of_three,
        of_three_bodies=of_three,
    )
    depth = well.depth / energy
    return Table(low * depth, high * depth, depth, Values(*(series_through(own).T for own in values)), tuple(doubts))


def _excesses(well: Well, T: Array, of_quantum: Array | None) -> tuple[Array, Array]:
    """Over v, on the axes (series in eta, T): that of the pairs with any quantum term, and that of three bodies."""
    further: list[Callable[[terms.Spheres], Array]] = [] if of_quantum is None else [QuantumTerm(well)]
    if has_three_body := well.potential.three_body_energy is not None:
        further.append(ThreeBodyTerm(well))
    isotherms = [terms.isotherm(well, temperature, PACKINGS, further) for temperature in T.tolist()]
    of_pairs = np.array([terms.weighted_sum(own) for own in isotherms])
    if of_quantum is not None:
        of_pairs += of_quantum[:, None] * [own.further[0] for own in isotherms]
    of_three = np.array([own.further[-1] for own in isotherms]) if has_three_body else np.zeros(of_pairs.shape)
    return _beyond_b2(of_pairs), _beyond_b2(of_three)


def _beyond_b2(a_res: Array) -> Array:
    """The series of (a_res / eta less its limit at zero density) / eta."""
    series = series_through(a_res / PACKINGS)
    limits = np.asarray(chebyshev.chebval(-1, series.T))
    return series_through((a_res / PACKINGS - limits[:, None]) / PACKINGS)[:, : POSITIONS.size - 1].T


def _characteristic_temperature(well: Well, second_virial: Callable[[Array], Array]) -> float:
    """That at which B2 = -6 v."""
    from scipy.interpolate import CubicSpline

    T = np.geomspace(0.1, 1000, 120)
    roots = CubicSpline(np.log(T), np.arcsinh(second_virial(T) / well.volume(T) + 6)).roots(extrapolate=False)
    if not roots.size:
        raise ef.InputError(f"the attraction of {well.name} is too weak, or too strong, to give this theory a liquid")
    return float(np.exp(roots[-1]))


def _hottest(well: Well, T0: float) -> float:
    for steps in itertools.count():
        top = _HOTTEST / _COOLING**steps
        if top < _LOWEST_TOP:
            break
        if terms.softness(well, top * T0) >= _SOFTEST:
            return top * T0
    raise ef.InputError(f"the core of {well.name} is too soft for a theory that starts from hard spheres")


def _doubts_about(well: Well) -> list[str]:
    narrow = f"is like a square well of width {well.width:.3g} sigma"
    if well.width < _NARROWEST:
        raise ef.InputError(f"the well of {well.name} {narrow}, which is too narrow for this theory")
    doubts = []
    if well.width < _NARROWEST_TESTED:
        doubts.append(f"the well of {{}} {narrow}, which is narrower than any that this theory was tested on")
    if well.has_barrier:
        doubts.append("{} has a barrier or a second well, and this theory was tested on no such potential")
    return doubts


def _doubts_about_quantum(well: Well, near_critical: ef.Virial) -> list[str]:
    share = float(abs(near_critical.quantum_terms[0] / near_critical.classical))
    if share > _MOST_QUANTUM:
        raise ef.InputError(
            f"the atoms of {well.name} are too light for a first quantum correction, which is {share:.0%} of B2 near "
            "the critical point; quantum=0 gives the classical fluid"
        )
    doubt = (
        f"the quantum correction of {{}} is {share:.0%} of B2 near the critical point, and higher orders are missing"
    )
    return [doubt] if share > _MOST_QUANTUM_TESTED else []
