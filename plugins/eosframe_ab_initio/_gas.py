"""Moist methane as an ordinary equation of state."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import eosframe as ef

from . import _correlations as correlations
from ._bundled import PAPER
from ._damping import KELVIN

HIGHEST_PRESSURE = 5e6  # Pa
_MOLAR_VOLUME = ef.constant(1, "m^3/mol")


class MethaneWaterVirial(ef.EquationOfState):
    """The gas mixture of methane and water, in that order: Z = 1 + B rho, with B from three correlations.

    It is one gas phase, and does not know when water would condense; water_content does.
    """

    b12 = ef.Option("published", choices=tuple(correlations.B12), description="the paper's eq 9, or our integrals")
    b12_shift = ef.Parameter("cm^3/mol", per="pair", default=0, description="added to B12, to see what its error does")

    example = {}
    validity = ef.Validity(
        T=correlations.B12_RANGE,
        p=(None, HIGHEST_PRESSURE),
        note="B12 is known for those temperatures only, and the series lacks the third coefficient.",
    )
    citations = (
        PAPER,
        "Setzmann and Wagner (1991), A new equation of state and tables of thermodynamic properties for methane",
        "Harvey and Lemmon (2004), Correlation for the second virial coefficient of water",
    )
    published_values = (
        ef.PublishedValue(
            lambda gas: ef.cross_virial(gas, "298.15 K").value[0, 1],
            "-46.90 cm^3/mol",
            rel=0.003,
            source="Akin-Ojo, Harvey and Szalewicz (2006), Table I",
        ),
    )

    def __init__(self, substance: str | Sequence[str] | None = None, **keywords: Any) -> None:
        super().__init__(["methane", "water"] if substance is None else substance, **keywords)

    def prepare(self) -> None:
        if not {substance.formula for substance in self.components} <= {"CH4", "H2O"}:
            raise ef.InputError("methane-water-virial is for methane and water only; leave out the substances")

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        kelvins, (low, high) = T / KELVIN, correlations.B12_RANGE
        methane = x @ np.array([float(substance.formula == "CH4") for substance in self.components])
        water = np.sum(x) - methane
        B = (
            methane**2 * correlations.B11(kelvins)
            + 2 * methane * water * correlations.B12[self.b12](kelvins)
            + water**2 * correlations.B22(kelvins)
        )
        # Outside its range the fit of B12 is wildly wrong: by 100 cm^3/mol at 150 K.
        inside = (kelvins > low - 1e-9) & (kelvins < high + 1e-9)
        return np.where(inside, rho * (B * _MOLAR_VOLUME + x @ self.b12_shift @ x), np.nan)

    def max_density(self, T: Any, x: Any) -> Any:
        return 3e4
