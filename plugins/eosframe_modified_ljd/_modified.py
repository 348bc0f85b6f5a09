"""The modified theory of Aghamiri, Modarress and Mansoori."""

from typing import Any

import numpy as np

import eosframe as ef
from eosframe_ljd import Cell, CellTheory

from ._limit import density_limit

_CELL = Cell(shells=3)
_CLOSE_PACKED_VOLUME = np.sqrt(2)  # the paper prints 1/sqrt(2), but its table needs this


class ModifiedLJD(CellTheory):
    """Three-shell cell theory with a coordination number that depends on T and density.

    C = 12 + (a0/T + a1 T)(v - sqrt 2) + a2 T (rho - 1/sqrt 2) in reduced units, with v = 1/rho.
    It is good for the dense fluid only: in the gas C is negative, and there is no true critical point.
    """

    a0 = ef.Parameter(default=1.27021, description="coefficient of (v - sqrt 2)/T in C")
    a1 = ef.Parameter(default=-2.77872, description="coefficient of T (v - sqrt 2) in C")
    a2 = ef.Parameter(default=-6.17568, description="coefficient of T (rho - 1/sqrt 2) in C")

    substances = ef.LENNARD_JONES_GASES
    parameter_sets = {
        "published": ef.ParameterSet(),
        "refit": ef.ParameterSet(
            {"a0": 0.98048, "a1": -3.21177, "a2": -7.62280}, source="our fit to Verlet's 39 simulated states"
        ),
    }
    validity = ef.Validity(
        T=(0.6, 3), rho=(0.4, 0.9), reduced=True, note="It was fitted to the dense fluid, and is unphysical elsewhere."
    )
    citations = (
        "Aghamiri, Modarress and Mansoori, The Modified Lennard-Jones and Devonshire Equation of State",
        'Verlet (1967), Computer "Experiments" on Classical Fluids I',
    )

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        T, rho = self.reduced(T, rho)
        constant, linear, quadratic = self._K_rho(T)
        return _CELL.helmholtz(constant + rho * (linear + rho * quadratic), rho)

    def max_reduced_density(self, T: Any) -> Any:
        return density_limit(*self._K_rho(T))

    def _K_rho(self, T: Any) -> tuple[Any, Any, Any]:
        """C rho / T of eq 20, as a polynomial in rho, which unlike C is finite at zero density."""
        by_volume = self.a0 / T**2 + self.a1
        return by_volume, 12 / T - by_volume * _CLOSE_PACKED_VOLUME - self.a2 / _CLOSE_PACKED_VOLUME, self.a2
