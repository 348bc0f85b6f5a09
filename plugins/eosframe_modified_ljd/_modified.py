"""The modified theory of Aghamiri, Modarress and Mansoori."""

from typing import Any

import numpy as np

import eosframe as ef
from eosframe_ljd import Cell, CellTheory

from ._limit import density_limit
from ._states import reduced_state

_CELLS = {shells: Cell(shells) for shells in (1, 3)}
_CLOSE_PACKED_VOLUME = np.sqrt(2)  # the paper prints 1/sqrt(2), but its table needs this

# The constants of C. Both sets were fitted with three shells.
_PUBLISHED = {"a0": 1.27021, "a1": -2.77872, "a2": -6.17568}
_REFIT = {"a0": 0.98048, "a1": -3.21177, "a2": -7.62280}


class ModifiedLJD(CellTheory):
    """Cell theory, of three shells or one, with a coordination number that depends on T and density.

    C = 12 + (a0/T + a1 T)(v - sqrt 2) + a2 T (rho - 1/sqrt 2) in reduced units, with v = 1/rho.
    It is good for the dense fluid only: in the gas C is negative, and there is no true critical point.
    """

    a0 = ef.Parameter(default=_PUBLISHED["a0"], description="coefficient of (v - sqrt 2)/T in C")
    a1 = ef.Parameter(default=_PUBLISHED["a1"], description="coefficient of T (v - sqrt 2) in C")
    a2 = ef.Parameter(default=_PUBLISHED["a2"], description="coefficient of T (rho - 1/sqrt 2) in C")
    shells = ef.Option(3, choices=(1, 3), description="shells of neighbours: 1 is the paper's eq 21, and 3 its eq 22")

    substances = ef.LENNARD_JONES_GASES
    parameter_sets = {
        "published": ef.ParameterSet(),
        "refit": ef.ParameterSet(_REFIT, source="our fit to Verlet's 39 simulated states"),
    }
    validity = ef.Validity(
        T=(0.6, 3), rho=(0.4, 0.9), reduced=True, note="It was fitted to the dense fluid, and is unphysical elsewhere."
    )
    citations = (
        "Aghamiri, Modarress and Mansoori, The Modified Lennard-Jones and Devonshire Equation of State",
        'Verlet (1967), Computer "Experiments" on Classical Fluids I',
    )

    def prepare(self) -> None:
        if self.shells == 1 and {"a0": self.a0, "a1": self.a1, "a2": self.a2} in (_PUBLISHED, _REFIT):
            ef.warn(
                "these a0, a1 and a2 were fitted with shells=3, and are far off with shells=1; "
                "fit them again, or keep three shells",
                ef.ExtrapolationWarning,
            )

    def coordination_number(self, T: Any, rho: Any) -> Any:
        """C, the number of nearest neighbours that the theory assumes at a state (eq 20).

        It is a fitted function, and no count of molecules: in the gas it can be negative.

        Parameters
        ----------
        T : float, array_like or Quantity
            Temperature, in the model's units.
        rho : float, array_like or Quantity
            Density, in the model's units. The paper's volume v is 1/rho.

        Returns
        -------
        float or ndarray
            A plain number, in the shape to which the inputs broadcast.

        Raises
        ------
        InputError
            If the model has no such state, or if rho is zero, where C is infinite.
        UnitError
            If a value lacks its unit, or has one of the wrong kind.

        Examples
        --------
        >>> import eosframe as ef
        >>> argon = ef.eos("modified-ljd", "argon")
        >>> print(f"{argon.coordination_number('120 K', '35 mol/L'):.2f}")
        11.55
        """
        T, rho = reduced_state(self, T, rho)
        constant, linear, quadratic = self._K_rho(T)
        return T * (constant / rho + linear + quadratic * rho)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        T, rho = self.reduced(T, rho)
        constant, linear, quadratic = self._K_rho(T)
        return _CELLS[self.shells].helmholtz(constant + rho * (linear + rho * quadratic), rho)

    def max_reduced_density(self, T: Any) -> Any:
        return density_limit(*self._K_rho(T))

    def _K_rho(self, T: Any) -> tuple[Any, Any, Any]:
        """C rho / T of eq 20, as a polynomial in rho, which unlike C is finite at zero density."""
        by_volume = self.a0 / T**2 + self.a1
        return by_volume, 12 / T - by_volume * _CLOSE_PACKED_VOLUME - self.a2 / _CLOSE_PACKED_VOLUME, self.a2
