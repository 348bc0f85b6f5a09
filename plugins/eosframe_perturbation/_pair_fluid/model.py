"""The equation of state: a mixture of hard spheres, and a sum over the pairs' tables."""

import itertools
from typing import Any

import numpy as np

import eosframe as ef

from .._chebyshev import growth, series_through, temperatures
from .._diameters import hard_spheres as carnahan_starling
from .._split import Array
from .hard_spheres import DENSEST
from .shapes import table_of
from .table import FADING, Table, Values, sizes_of

_TERMS = 32  # of each series in ln T
_INSIDE = 1 - 1e-3  # of the half range of a series; at its very ends, arccos has no slope
_AVOGADRO = float(ef.N_A)  # the tables are plain numbers, in m^3/mol
_KELVIN = ef.constant(1, "K")
_MOLAR_VOLUME = ef.constant(1, "m^3/mol")


class PairFluid(ef.EquationOfState):
    """The fluid of any spherical potential that has a well, or of a mixture of them.

    The theory is our own and unpublished, and has ten fitted constants. On simulated fluids, the critical temperature
    is within 2 %, the liquid's density within 3 % and the vapour pressure within 6 %. The critical pressure and density
    are poor.
    """

    potential = ef.Option(kind=ef.PairPotential, description="a spherical potential or a mixture, or its name")
    quantum = ef.Option(None, choices=(None, 0, 1), description="order in hbar^2; None is 1 if the potential has any")

    has_false_phases = True
    example = {"potential": "lennard-jones", "potential.sigma": [1, 1.1], "units": "reduced"}
    citations = (
        "Weeks, Chandler and Andersen (1971), Role of Repulsive Forces in Determining the Equilibrium Structure of "
        "Simple Liquids",
        "Andersen and Chandler (1972), Optimized Cluster Expansions for Classical Fluids",
        "Verlet and Weis (1972), Equilibrium Theory of Simple Liquids",
        "Mansoori, Carnahan, Starling and Leland (1971), Equilibrium Thermodynamic Properties of the Mixture of Hard "
        "Spheres",
    )

    def prepare(self) -> None:
        keys = list(itertools.combinations_with_replacement(range(len(self.components)), 2))
        pairs = {key: self._spherical(self.potential.pair(*key)) for key in keys}
        tables = {key: self._table_of(pair) for key, pair in pairs.items()}
        energies = {key: sizes_of(pair)[1] for key, pair in pairs.items()}

        ends = np.array([np.multiply([own.low, own.high], energies[key]) for key, own in tables.items()])
        low, high = ends[:, 0].max(), ends[:, 1].min()
        if not low < high and len(pairs) == 1:
            raise ef.InputError("the potential's own range ends below the temperatures at which it has a liquid")
        if not low < high:
            raise ef.InputError("the pairs' well depths differ so much that their tables have no temperature in common")
        self._middle, self._half_range = float(np.sqrt(low * high)), float(np.log(high / low) / 2)
        self._depth = max(float(own.depth * energies[key]) for key, own in tables.items())
        self._coldest_sound = max(float(own.coldest_sound * energies[key]) for key, own in tables.items())

        T = temperatures(low, high, _TERMS)
        values = {}
        for key, pair in pairs.items():
            length, energy = sizes_of(pair)
            values[key] = Values(*(_AVOGADRO * length**3 * own for own in tables[key].at(T / energy)))
        self._volumes = series_through(np.array([values[key].volume for key in keys]))
        self._seconds = series_through(np.array([values[key].second for key in keys]) / growth(self._depth, T, 2))
        self._repairs = series_through(np.array([values[key].repair for key in keys]) / growth(self._depth, T, 3))
        self._excesses = series_through(np.array([_excess(key, pairs, values) for key in keys]))

    def _spherical(self, pair: ef.PairPotential) -> ef.SphericalPotential:
        name, instead = type(pair).__name__, "; the virial equation describes its dilute gas"
        if not isinstance(pair, ef.SphericalPotential):
            raise ef.InputError(f"this theory needs a spherical potential, which {name} is not{instead}")
        if pair.depends_on_temperature:
            raise ef.InputError(f"this theory needs a potential that does not depend on T, as {name} does{instead}")
        return pair

    def _table_of(self, pair: ef.SphericalPotential) -> Table:
        table = table_of(pair, int(bool(pair.default_quantum if self.quantum is None else self.quantum)))
        for doubt in table.doubts:
            ef.warn(doubt.format(type(pair).__name__), ef.ExtrapolationWarning)
        return table

    @property
    def monatomic(self) -> bool:
        return bool(self.potential.monatomic)

    @property
    def validity(self) -> ef.Validity:
        low, high = self._middle * np.exp(self._half_range * _INSIDE * np.array([-1, 1]) * (1 - 1e-9))
        note = "When colder, its isotherms have a second loop. Its tables end a little below that, and at the top."
        return ef.Validity(T=(max(low, self._coldest_sound, self.potential.temperature_limits[0]), high), note=note)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        position = self._position(T)
        polynomials = _polynomials(position)
        volumes = self._volumes @ polynomials * _MOLAR_VOLUME
        like_volumes = self._like_volumes(polynomials)
        sizes = like_volumes ** (1 / 3)
        eta = rho * (x @ like_volumes)
        cooling = np.exp(self._depth * _KELVIN / T)  # the growth of B2, by which its series was divided

        # Each pair adds to the terms of the equation in `table`, by its share of all pairs.
        second = repair = non_additive = excess = 0.0
        for place, (i, j) in enumerate(itertools.combinations_with_replacement(range(len(x)), 2)):
            share = x[i] * x[j] * (1 if i == j else 2)
            B2 = self._seconds[place] @ polynomials * cooling * _MOLAR_VOLUME
            second += share * (B2 - 4 * volumes[place])
            repair += share * (self._repairs[place] @ polynomials) * cooling**2
            excess += share * self._excesses[place]
            if i != j:  # the mixture of hard spheres has taken the mean of their diameters
                non_additive += share * 4 * (volumes[place] - ((sizes[i] + sizes[j]) / 2) ** 3)

        beyond_B2 = _series_in(2 * eta / DENSEST - 1, excess, polynomials) + repair * np.exp(-FADING * eta)
        contact_value = (1 - eta / 2) / (1 - eta) ** 3
        of_pairs = second + eta * beyond_B2 * _MOLAR_VOLUME + non_additive * contact_value
        return np.where(np.abs(position) <= _INSIDE, _hard_spheres(eta, x, sizes) + rho * of_pairs, np.nan)

    def max_density(self, T: Any, x: Any) -> Any:
        return DENSEST / (x @ self._like_volumes(_polynomials(self._position(T))))

    def _position(self, T: Any) -> Any:
        """ln T, scaled so that the series' range is [-1, 1]."""
        return np.log(T / (self._middle * _KELVIN)) / self._half_range

    def _like_volumes(self, polynomials: Any) -> Any:
        keys = itertools.combinations_with_replacement(range(len(self.components)), 2)
        likes = [place for place, (i, j) in enumerate(keys) if i == j]
        return np.stack([self._volumes[place] @ polynomials for place in likes]) * _MOLAR_VOLUME


def _excess(key: tuple[int, int], pairs: dict[Any, ef.SphericalPotential], values: dict[Any, Values]) -> Array:
    """An unlike pair without a three-body energy takes the mean of its components' terms, if both have one."""
    likes = [(i, i) for i in key]
    if not callable(pairs[key].three_body_energy) and all(callable(pairs[like].three_body_energy) for like in likes):
        return values[key].excess + sum(values[like].of_three_bodies for like in likes) / 2
    return values[key].excess


def _polynomials(position: Any) -> Any:
    """Chebyshev's, as cos(k angle), which compiles as a loop. Outside the range, any finite values serve."""
    return np.cos(np.arange(_TERMS) * np.arccos(np.where(np.abs(position) <= _INSIDE, position, 0.0)))


def _series_in(position: Any, rows: Any, polynomials: Any) -> Any:
    """Clenshaw's sum. Each coefficient is itself a series in ln T."""
    later = latest = 0.0
    for k in range(len(rows) - 1, 0, -1):
        later, latest = (rows[k] @ polynomials - latest) + 2 * position * later, later
    return rows[0] @ polynomials + position * later - latest


def _hard_spheres(eta: Any, x: Any, sizes: Any) -> Any:
    """Of any sizes, by Boublik and by Mansoori and co-workers."""
    if len(x) == 1:
        return carnahan_starling(eta)
    m1, m2, m3 = (x @ sizes**k for k in (1, 2, 3))
    kappa = m2**3 / m3**2
    return (kappa - 1) * np.log1p(-eta) + 3 * m1 * m2 / m3 * eta / (1 - eta) + kappa * eta / (1 - eta) ** 2
