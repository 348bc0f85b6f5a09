"""The revised theory of Vakili-Nezhaad."""

from typing import Any, NamedTuple

import eosframe as ef
from eosframe_ljd import Cell, CellTheory

from ._limit import density_limit
from ._states import reduced_state

_CELL = Cell(shells=1)
_DENSITY_NODES = 96  # 32 suffice in the fitted range, but the integrand steepens where C changes sign at low T


class _Fit(NamedTuple):
    c: tuple[float, float, float, float]
    sigma: str
    epsilon: str
    T: tuple[float, float]
    v: tuple[float, float]


# Table IV, with the ranges of Tables I-III. The paper omits sigma and epsilon: these reproduce its measured Z.
_FITS = {
    "argon": _Fit((0.915, -0.58, -0.265, 0.204), "3.418 angstrom", "124.0 K", (2.808, 3.413), (1.488, 2.944)),
    "nitrogen": _Fit((0.549, -0.82, 0.020, 0.231), "3.681 angstrom", "91.46 K", (2.987, 4.080), (1.290, 3.998)),
    "hydrogen": _Fit((2.559, -0.93, -0.850, 0.45), "2.968 angstrom", "33.3 K", (8.20, 12.71), (1.878, 4.082)),
}
_SOURCE = "Vakili-Nezhaad (2007), Table IV; sigma and epsilon inferred from its data"


class RevisedLJD(CellTheory):
    """One-shell cell theory with a coordination number fitted to measured compressibility factors.

    C = c0 + c1 v + (c2 + c3 v) T in reduced units, with v = 1/rho, enters the pressure equation of constant C.
    The Helmholtz energy is our integral of that pressure. Its energies and heat capacities are unusable.
    """

    c0 = ef.Parameter(description="constant term of C")
    c1 = ef.Parameter(description="coefficient of v in C")
    c2 = ef.Parameter(description="coefficient of T in C")
    c3 = ef.Parameter(description="coefficient of v T in C")

    substances = {
        name: {f"c{i}": c for i, c in enumerate(fit.c)}
        | {"sigma": fit.sigma, "epsilon": fit.epsilon, "source": _SOURCE}
        for name, fit in _FITS.items()
    }
    published_values = (
        ef.PublishedValue(
            lambda eos: eos.state(3.413, rho=1 / 1.851).Z,
            1.88,
            rel=0.005,
            of={"substance": "argon", "units": "reduced"},
            source="Vakili-Nezhaad (2007), Table I",
        ),
    )
    citations = (
        "Vakili-Nezhaad (2007), "
        "Investigation of the Role of Coordination Number in the Lennard-Jones-Devonshire Theory",
    )

    @property
    def validity(self) -> ef.Validity | None:
        fit = _FITS.get(self.components[0].name)
        if fit is None:
            return None
        note = "It is a correlation of Z in that range, and collapses outside."
        return ef.Validity(T=fit.T, rho=(1 / fit.v[1], 1 / fit.v[0]), reduced=True, note=note)

    def coordination_number(self, T: Any, rho: Any) -> Any:
        """C, the number of nearest neighbours that the theory assumes at a state.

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
        >>> argon = ef.eos("revised-ljd", "argon", units="reduced")
        >>> print(f"{argon.coordination_number(3.0, 0.5):.3f}")
        0.184
        """
        T, rho = reduced_state(self, T, rho)
        constant, linear = self._K_rho(T)
        return T * (constant / rho + linear)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        T, rho = self.reduced(T, rho)
        constant, linear = self._K_rho(T)
        return ef.math.integral(lambda r: _CELL.excess_pressure(constant + linear * r, r), 0, rho, _DENSITY_NODES)

    def max_reduced_density(self, T: Any) -> Any:
        return density_limit(*self._K_rho(T), 0.0)

    def _K_rho(self, T: Any) -> tuple[Any, Any]:
        """C rho / T as a polynomial in rho."""
        return self.c1 / T + self.c3, self.c0 / T + self.c2
