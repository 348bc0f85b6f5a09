"""A fluid from any spherical potential."""

import functools
import math
from typing import Any

import numpy as np

import eosframe as ef

from . import _ring
from ._split import split

#: The narrowest wells that were found to work; see `Split`. A square well must be about 1.45 sigma wide.
_NARROWEST, _SHORTEST_REACH = 1.37, 1.25
_COLDEST = 0.1  # times the well depth


class Perturbation(ef.EquationOfState):
    """The fluid of any spherical potential that has a well, by perturbation theory about hard spheres.

    The combination of terms is our own, and unpublished. For the potentials that were tried, the critical
    temperature is within 5 %, the liquid's density within 7 % and the vapour pressure within 15 %.
    """

    potential = ef.Option(kind=ef.PairPotential, description="a spherical potential, or its name")

    has_false_phases = True
    example = {"potential": "lennard-jones", "units": "reduced"}
    citations = (
        "Weeks, Chandler and Andersen (1971), Role of Repulsive Forces in Determining the Equilibrium Structure of "
        "Simple Liquids",
        "Andersen and Chandler (1972), Optimized Cluster Expansions for Classical Fluids",
        "Tang (2002), Role of the Barker-Henderson diameter in thermodynamics",
    )

    def prepare(self) -> None:
        potential, name = self.potential, type(self.potential).__name__
        instead = "; the virial equation describes its dilute gas"
        if len(self.components) > 1:
            raise ef.InputError(f"this theory is for a pure fluid, not a mixture{instead}")
        if not isinstance(potential, ef.SphericalPotential):
            raise ef.InputError(f"this theory needs a spherical potential, which {name} is not{instead}")
        if potential.depends_on_temperature:
            raise ef.InputError(
                f"this theory needs a potential that does not depend on temperature, as {name} does{instead}"
            )
        if potential.three_body_energy is not None:
            ef.warn(f"this theory leaves out the three-body energy of {name}", ef.AmbiguityWarning)
        # B2 names an undeclared jump or hole, and a tail that has no integral.
        with ef.collect_warnings(ef.ExtrapolationWarning):
            ef.virial(potential, potential.sizes[0].energy or 1.0, quantum=0)

        parts = split(potential)
        self._distance, self._depth = ef.constant(parts.distance, "m"), ef.constant(parts.depth, "K")
        for key, table in parts.tables._asdict().items():
            setattr(self, f"_{key}", table)
        if parts.width < _NARROWEST or parts.reach < _SHORTEST_REACH:
            ef.warn(
                f"the well of {name} is narrow, like a square well of width {parts.width:.3g} sigma, and this theory "
                "is unreliable for it: the critical temperature comes out too high, and isotherms gain false loops",
                ef.ExtrapolationWarning,
            )

    @property
    def monatomic(self) -> bool:
        return bool(self.potential.monatomic)

    @functools.cached_property
    def validity(self) -> ef.Validity:
        lowest, highest = self.potential.temperature_limits
        note = "When colder, its isotherms have a second loop, or its liquid is packed too closely for it."
        return ef.Validity(
            T=(max(lowest, self._coldest_sound_isotherm()), None if math.isinf(highest) else highest), note=note
        )

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        return _ring.helmholtz(self._ring_tables, self._depth / T, rho * ef.N_A * self._distance**3)

    def max_density(self, T: Any, x: Any) -> Any:
        return _ring.DENSEST / (
            np.pi / 6 * ef.N_A * self._distance**3 * _ring.core_volume(self._ring_tables, self._depth / T)
        )

    @property
    def _ring_tables(self) -> _ring.Tables:
        return _ring.Tables(*(getattr(self, f"_{key}") for key in _ring.Tables._fields))

    def _coldest_sound_isotherm(self) -> float:
        """About the temperature below which an isotherm has over two spinodals, or ends under tension."""
        tables, fills = self._ring_tables, np.linspace(0.002, 1, 64)

        def is_faulty(T: float) -> bool:
            rho = fills * _ring.DENSEST / (np.pi / 6 * _ring.core_volume(tables, 1 / T))
            a = np.log(rho) + _ring.helmholtz(tables, 1 / T, rho)
            return bool(np.count_nonzero(np.diff(np.diff(rho * a, 2) > 0, prepend=True)) > 2 or a[-1] < a[-2])

        # The critical temperature is under 0.15 times the integral of the attraction, as for van der Waals.
        hottest = 0.15 * (4 * np.pi / 3 - tables.volume_weights @ np.minimum(tables.attraction, 0))
        T, step = float(hottest), 1.15
        while T > _COLDEST and step > 1.01:
            if is_faulty(T / step):
                step = math.sqrt(step)
            else:
                T /= step
        return max(T, _COLDEST) * float(self._depth)
