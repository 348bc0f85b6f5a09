"""The exact quantum second virial coefficient of two atoms, after Beth and Uhlenbeck.

With xi = hbar^2 / (2 mu k), the thermal wavelength L = sqrt(4 pi xi / T), and eta for the statistics,

    B = -(L^3 / 2) sum_l (2 l + 1) (1 + eta (-1)^l) S_l - eta L^3 / 16

S_l is the sum of exp(-E / T) over the bound states, and its integral over the change of the phase shift. Real phase
shifts need unwrapping and have narrow resonances. So S_l is found from the logarithm of the Jost function on a parabola
around the spectrum, which counts the bound states by itself. One parabola serves a *band* of temperatures (Weideman and
Trefethen, 2007). The far tail is classical.
"""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import PluginError
from eosframe.pair.radial import RadialFunction
from eosframe.solvers.virial.series import OutOfReach
from eosframe.solvers.virial.spherical.jost import gauss_points, ln_jost
from eosframe.solvers.virial.spherical.mayer import Integral, mayer_series
from eosframe.solvers.virial.spherical.panels import Panels, resolve
from eosframe.units.constants import HBAR_SQUARED
from eosframe.units.messages import Message, Si

# The parabola. With more points rounding would grow faster than their error falls.
_BAND = 3.0  # the ratio of its temperatures
_POINTS = 27
_HALF_LENGTH = math.sqrt(8 * _BAND + 1)
_BELOW_THE_LOWEST_LEVEL = 1.02
_ROUNDING = 1e-15  # of the sum of the terms' sizes

# The range of distances and of waves
_TUNNELLING_ENERGY = 25.0  # in kT: the wall is where a wave of this energy has decayed
_DECAY = 12.0  # by so many powers of e
_CLASSICAL_TAIL = 1e-5  # in kT
_BEYOND_THE_CORE = 1.5  # thermal wavelengths, within which exchange is felt
_FASTEST = 32.0  # in kT: the energy of the last wave that reaches the potential
_SPARE_WAVES = 8

# The steps
_WIDEST = 0.012  # in ln r
_LONGEST_PHASE = 0.7  # in radians, at a diameter
_FEWEST_IN_A_PANEL = 4
_TYPICAL_ENERGY = 10.0  # in kT: that of the wave whose phase sets the step
_MOST_WAVES = 200_000
_MOST_WORK = 1e8  # waves times steps; it takes minutes
_RICHARDSON = 2**4 - 1  # the steps' error is of fourth order, and they are halved
_BOX = 5.0  # thermal wavelengths beyond the potential, in which the ground state is sought


class Band(NamedTuple):
    """What gives B at any of its temperatures."""

    xi: float
    eta: float
    energies: Any  # minus those on the parabola, in K
    terms: Any  # by energy, the sum over the waves with its weight in the integral
    step_errors: Any  # what Richardson's extrapolation has added to those
    sizes: Array  # by energy, the same sum of absolute values
    tail: Panels
    tail_energy: float  # where it begins


def band_numbers(T: Array) -> Array:
    return np.asarray(np.floor(np.log(T) / math.log(_BAND)))


def statistics(spin: float | None) -> float:
    """eta: 1 for bosons without spin, -1/2 for fermions of spin 1/2, and 0 for atoms that can be told apart."""
    if spin is None:
        return 0.0
    if not (isinstance(spin, numbers.Real) and float(spin) >= 0 and 2 * float(spin) % 1 == 0):
        raise PluginError(f"a potential's spin must be None, or a multiple of 0.5 such as 0 or 0.5, not {spin!r}")
    return float((-1) ** round(2 * spin) / (2 * spin + 1))


def kinetic_area(reduced_mass: float) -> float:
    """xi, from a molar mass."""
    return HBAR_SQUARED / (2 * reduced_mass)


def thermal_wavelength(xi: float, T: Any) -> Any:
    return np.sqrt(4 * math.pi * xi / T)


@np.errstate(all="ignore")
def second_virial(band: Band, T: Array) -> Integral:
    """Per molecule, at temperatures in the band."""
    wavelength = thermal_wavelength(band.xi, T)
    b = np.outer(1 / T, band.energies)
    weights = np.exp(b) * (wavelength**3 / T)[:, None]
    series = np.real(_series_factors(5 / 2, b) * weights @ band.terms)
    of_the_ideal_gas = -band.eta * wavelength**3 / 16
    series += _series_factors(3 / 2, np.zeros(T.size)) * of_the_ideal_gas
    r, volumes = band.tail.rule(16, 3)
    series -= 2 * math.pi * mayer_series(band.tail.radial, r, T) @ volumes

    # To first order in the energy, the classical tail is exact.
    of_the_tail = 2 * math.pi * (band.tail_energy / T) ** 2 * band.tail.wall**2 * wavelength
    error = np.abs(np.real(weights @ band.step_errors)) + _ROUNDING * np.abs(weights) @ band.sizes + of_the_tail
    return Integral(series, error)


def _series_factors(power: float, b: Any) -> Any:
    """The series of beta^power exp(b) over its value, where b is proportional to beta."""
    return np.stack([np.ones_like(b), power + b, (power + b) ** 2 - power])


@np.errstate(all="ignore")
def solve_band(radial: RadialFunction, xi: float, eta: float, T: Array) -> Band:
    """The band that holds all these temperatures."""
    number = float(band_numbers(T)[0])
    coldest, hottest = _BAND**number, _BAND ** (number + 1)
    panels = resolve(radial, np.array([coldest, hottest]))
    wall, end = _wall(panels, xi, hottest), _end(panels, xi, coldest)
    size, depth = panels.diameter(hottest), radial.energy_scale
    waves = int(end * math.sqrt(_FASTEST * hottest / xi) + 2 * size * math.sqrt(depth / xi)) + _SPARE_WAVES
    width = min(_WIDEST, _LONGEST_PHASE * math.sqrt(xi / (_TYPICAL_ENERGY * hottest + depth)) / size)
    if waves > _MOST_WAVES or waves * math.log(end / wall) / width > _MOST_WORK:
        raise OutOfReach(
            Message(
                f"{radial.name} needs {waves} partial waves near T = ",
                Si(coldest, "K"),
                ", which is too many. It is nearly classical there; use quantum=0, or the series if it has one",
            ),
            T,
        )

    scale = math.pi * _POINTS * coldest / (4 * _HALF_LENGTH)
    s = 1 + 1j * _HALF_LENGTH * (np.arange(_POINTS) + 0.5) / _POINTS
    coarse, fine = (_edges(panels, wall, end, width, parts) for parts in (1, 2))
    lowest = _lowest_level(radial, xi, fine[::-1], end + _BOX * thermal_wavelength(xi, coldest))
    energies = scale * s * s - _BELOW_THE_LOWEST_LEVEL * lowest

    def logarithms(edges: Array) -> Any:
        """In units of the wall's distance."""
        potentials = radial.energy(gauss_points(edges), 1.0) * wall**2 / xi if edges.size > 1 else np.empty(0)
        return ln_jost(edges / wall, potentials, np.sqrt(energies / xi) * wall, waves)

    orders = np.arange(waves)
    degeneracies = (2 * orders + 1) * (1 + eta * (-1.0) ** orders)
    weights = s * scale * _HALF_LENGTH / (math.pi * _POINTS)
    rough, better = logarithms(coarse), logarithms(fine)
    extrapolation = weights * (degeneracies @ (better - rough)) / _RICHARDSON
    return Band(
        xi=xi,
        eta=eta,
        energies=energies,
        terms=weights * (degeneracies @ better) + extrapolation,
        step_errors=extrapolation,
        sizes=np.abs(weights) * (degeneracies @ np.abs(better)),
        tail=Panels(radial, np.append(end, panels.edges[panels.edges > end]), panels.error),
        tail_energy=float(radial.energy_anywhere(np.array([end]), 1.0)[0]),
    )


def _wall(panels: Panels, xi: float, T: float) -> float:
    """The hard core, or a distance so deep inside the classical wall that nothing tunnels there."""
    radial = panels.radial
    r = panels.wall * np.geomspace(1, 1e-3, 2000)[1:]
    r = r[r > radial.core]
    excess = np.nan_to_num(radial.energy_anywhere(r, 1.0), nan=math.inf) - _TUNNELLING_ENERGY * T
    decay = np.cumsum(np.sqrt(np.maximum(excess, 0) / xi) * -np.diff(r, prepend=panels.wall))
    reached = np.append(panels.wall, r[decay < _DECAY])
    return float(radial.core if radial.core > 0 and reached.size > r.size else reached[-1])


def _end(panels: Panels, xi: float, T: float) -> float:
    """Where the classical tail begins."""
    radial, (r, _) = panels.radial, panels.rule(16, 3)
    felt = np.flatnonzero(np.abs(radial.energy_anywhere(r, 1.0)) > _CLASSICAL_TAIL * T).max(initial=-1)
    beyond_the_core = max([panels.diameter(T), *radial.breaks]) + _BEYOND_THE_CORE * thermal_wavelength(xi, T)
    return float(min(max(np.append(r, panels.edges[-1])[felt + 1], beyond_the_core), radial.cutoff))


def _edges(panels: Panels, wall: float, end: float, width: float, parts: int) -> Array:
    """Falling distances, evenly in ln r between the panels' own edges. Each step is cut into so many `parts`."""
    own = np.append(panels.edges, panels.radial.breaks)
    corners = np.log(np.union1d([wall, end], own[(own > wall) & (own < end)]))
    counts = parts * np.maximum(np.ceil(np.diff(corners) / width), _FEWEST_IN_A_PANEL)
    places = np.append(0, np.cumsum(counts))
    return np.asarray(np.exp(np.interp(np.arange(places[-1] + 1), places, corners))[::-1])


def _lowest_level(radial: RadialFunction, xi: float, r: Array, box: float) -> float:
    """About the energy of the ground state, by finite differences; or zero if nothing is bound."""
    from scipy.linalg import eigvalsh_tridiagonal

    r = np.append(r, np.geomspace(r[-1], box, 200)[1:])
    r = r[np.diff(np.log(r), prepend=-math.inf) > 1e-6]  # the panels around a kink are too narrow for differences
    gaps = np.diff(r)
    cells = (gaps[1:] + gaps[:-1]) / 2
    diagonal = xi * (1 / gaps[1:] + 1 / gaps[:-1]) / cells + radial.energy_anywhere(r[1:-1], 1.0)
    beside = -xi / gaps[1:-1] / np.sqrt(cells[1:] * cells[:-1])
    return min(float(eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0), tol=1e-9)[0]), 0.0)
