"""One pair's part of the equation, as Chebyshev series in ln T and in the packing fraction eta.

With v for a molecule's volume, the pure fluid of the pair has

    a_res = a_CS(eta) + rho (B2 - 4 v) + rho eta (excess(T, eta) + repair(T) exp(-40 eta))

`excess` is what the terms add beyond B2, and `repair` makes B3 exact. A table is in the units of the potential's own
length and energy, so it serves every potential of the same shape.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

import eosframe as ef

from .._chebyshev import growth, series_through, temperatures
from .._diameters import hard_spheres as carnahan_starling
from .._split import Array
from . import limits, terms
from .hard_spheres import DENSEST, PACKINGS, POSITIONS
from .real_gases import QuantumTerm, ThreeBodyTerm
from .well import Well

FADING = 40.0  # of the repair, with eta

# How many temperatures each series has
_OF_TERMS = 24
_OF_B2 = 48
_OF_B3 = 32

_WARMEST_FAULTY = 0.8  # times T0: no isotherm above it has a second loop


class Values(NamedTuple):
    """With the temperatures on a last axis. The last two have their series in eta on a first one."""

    volume: Array
    second: Array  # B2
    repair: Array
    excess: Array
    of_three_bodies: Array  # the part of the excess that is theirs


class Series(NamedTuple):
    """With the series in ln T on a first axis. The last two are over v, and have their series in eta on a second."""

    volume: Array
    second: Array  # B2 over its `growth`
    third: Array  # B3 over its `growth`
    excess: Array
    of_three_bodies: Array


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    low: float
    high: float
    depth: float
    series: Series
    doubts: tuple[str, ...]  # each needs the potential's name

    def at(self, T: Array) -> Values:
        position = 2 * np.log(T / self.low) / np.log(self.high / self.low) - 1
        found = Series(*(chebyshev.chebval(position, own) for own in self.series))
        volume, excess = found.volume, found.volume * found.excess
        B3 = found.third * growth(self.depth, T, 3)
        dilute_excess = chebyshev.chebval(-1, excess)
        return Values(
            volume=volume,
            second=found.second * growth(self.depth, T, 2),
            repair=B3 / (2 * volume) - 5 * volume - dilute_excess,  # hard spheres have B3 = 10 v^2
            excess=excess,
            of_three_bodies=volume * found.of_three_bodies,
        )

    @functools.cached_property
    def coldest_sound(self) -> float:
        """Below this temperature, an isotherm has over two spinodals or ends under tension."""
        T = np.geomspace(self.low, min(self.high, self.low * _WARMEST_FAULTY / limits.COLDEST), 60)
        eta = np.linspace(0.001, DENSEST, 200)
        v, B2, repair, excess, _ = (own[..., None] for own in self.at(T))
        beyond_B2 = chebyshev.chebval(2 * eta / DENSEST - 1, excess[..., 0]) + repair * np.exp(-FADING * eta)
        a = np.log(eta) + carnahan_starling(eta) + eta / v * (B2 - 4 * v + eta * beyond_B2)
        is_stable = np.diff(eta * a, 2) > 0
        spinodals = np.count_nonzero(np.diff(is_stable, prepend=True), axis=1)
        ends_under_tension = a[:, -1] < a[:, -2]
        last_faulty = np.flatnonzero((spinodals > 2) | ends_under_tension).max(initial=-1)
        return float(T[min(last_faulty + 1, T.size - 1)])


def sizes_of(potential: ef.SphericalPotential) -> tuple[float, float]:
    """The length and the energy that a table is in units of."""
    (own,) = potential.sizes
    return float(own.length), float(own.energy)


def tabulated(potential: ef.SphericalPotential, quantum: int) -> Table:
    length, energy = sizes_of(potential)
    ef.virial(potential, energy, quantum=0)  # it names an undeclared jump or hole, and a tail that has no integral
    well = Well(potential)
    unit = float(ef.N_A) * well.distance**3

    def virial(T: Array, order: int = 2, quantum: int = quantum) -> ef.Virial:
        return ef.virial(potential, T * well.depth, order, quantum)

    doubts = limits.doubts_about_well(well)
    T0 = limits.characteristic_temperature(well, lambda T: virial(T, quantum=0).value / unit)
    top = limits.hottest(well, T0)
    doubts += limits.doubts_about_core(T0, top)
    if quantum:
        doubts += limits.doubts_about_quantum(well, virial(np.array(T0)))

    low = limits.COLDEST * T0
    high = min(top, potential.temperature_limits[1] / well.depth)
    for_terms, for_B2, for_B3 = (temperatures(low, high, count) for count in (_OF_TERMS, _OF_B2, _OF_B3))
    of_quantum = virial(for_terms).quantum_terms[0] / unit if quantum else None
    of_pairs, of_three = _excesses(well, for_terms, of_quantum)
    size = (well.distance / length) ** 3
    series = Series(
        volume=series_through(well.volume(for_B2) * size),
        second=series_through(virial(for_B2).value / growth(1, for_B2, 2) / unit * size),
        third=series_through(virial(for_B3, 3).value / growth(1, for_B3, 3) / unit**2 * size**2),
        excess=series_through(of_pairs + of_three).T,
        of_three_bodies=series_through(of_three).T,
    )
    depth = well.depth / energy
    return Table(low * depth, high * depth, depth, series, tuple(doubts))


def _excesses(well: Well, T: Array, of_quantum: Array | None) -> tuple[Array, Array]:
    """Over v, on the axes (series in eta, T): that of the pairs with any quantum term, and that of three bodies."""
    further: list[Callable[[terms.Spheres], Array]] = [] if of_quantum is None else [QuantumTerm(well)]
    if has_three_body := callable(well.potential.three_body_energy):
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
    at_zero = np.asarray(chebyshev.chebval(-1, series.T))
    return series_through((a_res / PACKINGS - at_zero[:, None]) / PACKINGS)[:, : POSITIONS.size - 1].T
