"""The Soave-Redlich-Kwong equation with Wertheim's association term."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import eosframe as ef
from eosframe_cubic import SoaveRedlichKwong, linear_kij
from eosframe_saft import terms

_OMEGA_A, _OMEGA_B = 1 / (9 * (math.cbrt(2) - 1)), (math.cbrt(2) - 1) / 3
_KAPPA = (-0.176, 1.574, 0.480)  # Soave's, by falling power of omega

#: By name: alcohols, phenols, acids, amides, and amines with a hydrogen on their nitrogen.
_ASSOCIATING = re.compile(
    r"ammonia|hydrazine|aniline|hydrogen (fluoride|peroxide)|deuterium oxide|heavy water"
    r"|.*(?<!thi)ol|.* acid|.*amide|(?!tri(?!ethanol)).*amine"
)


class Cpa(ef.EquationOfState):
    """Cubic plus association. A substance without published parameters is described by Soave's equation alone."""

    a0 = ef.Parameter("Pa m^6/mol^2", per="component", bounds=(0, None), description="attraction at Tc")
    b = ef.Parameter("m^3/mol", per="component", bounds=(1e-12, None), description="covolume")
    c1 = ef.Parameter(per="component", description="a = a0 (1 + c1 (1 - sqrt(T/Tc)))^2")
    Tc = ef.Parameter("K", per="component", bounds=(1e-6, None), description="the temperature that reduces T in a")
    kij = ef.Parameter(per="pair", default=0, description="a_ij = sqrt(a_i a_j) (1 - kij)")
    kij_T = linear_kij.SLOPE
    na = ef.Parameter(per="component", default=0, bounds=(0, None), description="number of sites a, which bond with b")
    nb = ef.Parameter(per="component", default=0, bounds=(0, None), description="number of sites b")
    beta_ab = ef.Parameter(per="component", default=0, bounds=(0, None), description="bonding volume")
    epsilon_ab = ef.Parameter("J/mol", per="component", default=0, bounds=(0, None), description="bond energy")
    beta_ab_ij = ef.Parameter(
        per="pair", default=0, bounds=(0, None), description="bonding volume of an unlike pair; zero for the rule CR-1"
    )
    epsilon_ab_ij = ef.Parameter(
        "J/mol", per="pair", default=0, bounds=(0, None), description="bond energy of an unlike pair; zero for CR-1"
    )
    radial = ef.Option(
        "simplified", choices=("simplified", "carnahan-starling"), description="the distribution function at contact"
    )
    kij_form = linear_kij.FORM

    substances = ef.files.parameter_table(
        Path(__file__).with_name("fluids.csv"),
        source="Kontogeorgis and co-workers (2006)",
        fitted_with={"radial": "simplified"},
    )
    example = {"substance": ["water", "methanol"]}
    citations = (
        "Kontogeorgis and co-workers (2006), Ten Years with the CPA (Cubic-Plus-Association) Equation of State, "
        "Part 1, doi:10.1021/ie051305v",
    )
    published_values = (
        ef.PublishedValue(
            lambda eos: eos.helmholtz_derivatives("300 K", "55500 mol/m^3").value,
            -9.576950471241307,
            rel=1e-10,
            of={"substance": "water"},
            source="teqp",
        ),
    )

    @classmethod
    def look_up(cls, substance: ef.Substance) -> Mapping[str, Any]:
        constants = SoaveRedlichKwong.look_up(substance)
        Tc, pc, omega = constants["Tc"], constants["pc"], constants["omega"]
        entry = {"Tc": Tc, "na": 0, "nb": 0, "beta_ab": 0, "epsilon_ab": 0, "source": constants["source"]}
        if Tc and pc:
            entry |= {"a0": _OMEGA_A * (ef.R * Tc) ** 2 / pc, "b": _OMEGA_B * ef.R * Tc / pc}
        if omega is not None:
            entry["c1"] = np.polyval(_KAPPA, omega)
        if _ASSOCIATING.fullmatch(substance.name.lower()):
            entry["warning"] = (
                f"{substance.name} forms hydrogen bonds, but CPA has no parameters for it. Unless you give them all, "
                "it is described by Soave's equation, without association"
            )
        return entry

    def prepare(self) -> None:
        self.sites = terms.Sites.of(self.na, self.nb, self.beta_ab, self.beta_ab_ij)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        root_alpha = 1 + self.c1 * (1 - np.sqrt(T / self.Tc))
        # Far above Tc it turns negative, and sqrt(a_i a_j) does not.
        weighted = x * np.sqrt(self.a0) * (np.abs(root_alpha) if len(x) > 1 else root_alpha)
        kij = linear_kij.at(self, T, declared_by=Cpa)
        a, b = weighted @ (1 - kij) @ weighted, x @ self.b
        cubic = -np.log1p(-b * rho) - a / (b * ef.R * T) * np.log1p(b * rho)
        strengths = self._contact_value(b * rho / 4) * self._bonds(T)
        return cubic + terms.association(rho, x, strengths, self.na, self.nb, self.sites)

    def max_density(self, T: Any, x: Any) -> Any:
        return 1 / (x @ self.b)

    def _contact_value(self, eta: Any) -> Any:
        return 1 / (1 - 1.9 * eta) if self.radial == "simplified" else (1 - eta / 2) / (1 - eta) ** 3

    def _bonds(self, T: Any) -> Any:
        """Each pair's bonding volume times its Mayer function, by the rule CR-1."""
        root_beta = np.sqrt(self.beta_ab)
        beta = np.where(self.beta_ab_ij > 0, self.beta_ab_ij, np.outer(root_beta, root_beta))
        energy = np.where(self.epsilon_ab_ij > 0, self.epsilon_ab_ij, (self.epsilon_ab[:, None] + self.epsilon_ab) / 2)
        return (self.b[:, None] + self.b) / 2 * beta * np.expm1(energy / (ef.R * T))
