"""PC-SAFT. Equation numbers are those of the appendix of Gross and Sadowski (2001)."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import eosframe as ef
from eosframe_cubic import linear_kij

from . import _feos, terms
from ._dipoles import coldest, dipoles, require_plausible
from ._kelvins import require_kelvins_for_linear_kij

_HERE = Path(__file__).parent
_GROSS = {
    **ef.files.parameter_table(_HERE / "gross2001.csv", source="Gross and Sadowski (2001)"),
    **ef.files.parameter_table(_HERE / "gross2002.csv", source="Gross and Sadowski (2002)"),
}
_KIJ = ef.files.parameter_table(
    _HERE / "gross2002_kij.csv", source="Gross and Sadowski (2002)", fitted_with={"parameter_set": "gross-sadowski"}
)
_IN_FEOS = {"m": "m", "sigma": "sigma", "epsilon_k": "epsilon", "mu": "dipole_moment"}
_IN_FEOS |= {"na": "na", "nb": "nb", "kappa_ab": "kappa_ab", "epsilon_k_ab": "epsilon_ab"}
_PAIRS_IN_FEOS = {"k_ij": "kij", "kappa_ab": "kappa_ab_ij", "epsilon_k_ab": "epsilon_ab_ij"}

#: The universal constants, as in teqp: a row for each power of the packing fraction.
_A = (
    (0.9105631445, -0.3084016918, -0.0906148351),
    (0.6361281449, 0.1860531159, 0.4527842806),
    (2.6861347891, -2.5030047259, 0.5962700728),
    (-26.547362491, 21.419793629, -1.7241829131),
    (97.759208784, -65.255885330, -4.1302112531),
    (-159.59154087, 83.318680481, 13.776631870),
    (91.297774084, -33.746922930, -8.6728470368),
)
_B = (
    (0.7240946941, -0.5755498075, 0.0976883116),
    (2.2382791861, 0.6995095521, -0.2557574982),
    (-4.0025849485, 3.8925673390, -9.1558561530),
    (-21.003576815, -17.215471648, 20.642075974),
    (26.855641363, 192.67226447, -38.804430052),
    (206.55133841, -161.82646165, 93.626774077),
    (-355.60235612, -165.20769346, -29.666905585),
)


def _zero_or_more(unit: str, per: Any, description: str) -> Any:
    return ef.Parameter(unit, per=per, default=0, bounds=(0, None), description=description)


class PcSaft(ef.EquationOfState):
    """Perturbed-chain SAFT, with association and dipoles, for pure fluids and mixtures."""

    m = ef.Parameter(per="component", bounds=(0.1, None), description="number of segments")
    sigma = ef.Parameter("angstrom", per="component", role="length", description="segment diameter")
    epsilon = ef.Parameter("K", per="component", role="energy", description="segment energy over k")
    kij = ef.Parameter(per="pair", default=0, description="epsilon_ij = sqrt(epsilon_i epsilon_j) (1 - kij)")
    kij_T = linear_kij.SLOPE
    na = _zero_or_more("", "component", "number of sites of the kind a, which bond with b")
    nb = _zero_or_more("", "component", "number of sites of the kind b")
    kappa_ab = _zero_or_more("", "component", "bonding volume")
    epsilon_ab = _zero_or_more("K", "component", "bond energy over k")
    kappa_ab_ij = _zero_or_more("", "pair", "bonding volume of an unlike pair; zero for the combining rule")
    epsilon_ab_ij = _zero_or_more("K", "pair", "bond energy of an unlike pair; zero for the combining rule")
    dipole_moment = _zero_or_more("debye", "component", "dipole moment")
    kij_form = linear_kij.FORM

    aliases = ("PCSAFT",)
    substances = _GROSS
    parameter_sets = {
        "gross-sadowski": ef.ParameterSet(source="Gross and Sadowski (2001, 2002)"),
        "esper-2023": ef.ParameterSet(
            substances=ef.files.parameter_table(_HERE / "esper2023.csv"), source="Esper and co-workers (2023)"
        ),
    }
    example = {"substance": ["methane", "propane"]}
    citations = (
        "Gross and Sadowski (2001), Perturbed-Chain SAFT, doi:10.1021/ie0003887",
        "Gross and Sadowski (2002), association, doi:10.1021/ie010954d",
        "Gross and Vrabec (2006), dipoles, doi:10.1002/aic.10683",
        "Esper and co-workers (2023), parameters of 1,842 substances, doi:10.1021/acs.iecr.3c02255",
    )
    validity = ef.Validity(
        fill=(None, 0.55 / terms.CLOSE_PACKING),
        note="Beyond a packing fraction of about 0.55 a fluid freezes, and the equation has false loops and phases.",
    )
    published_values = (
        ef.PublishedValue(
            lambda eos: eos.pressure("375.140027 K", "4732.4158 mol/m^3"),
            "4.6077298 MPa",
            rel=1e-7,
            of={"substance": "propane"},
            source="the critical point in teqp and FeOs",
        ),
        ef.PublishedValue(
            lambda eos: eos.helmholtz_derivatives("300 K", "51500 mol/m^3").value,
            -9.46221452623949,
            rel=3e-9,
            of={"substance": "water"},
            source="FeOs",
        ),
    )

    #: The sites that bond, and the components that have a dipole.
    _sites = terms.Sites()
    _polar: Sequence[int] = ()

    @classmethod
    def look_up_pair(cls, a: ef.Substance, b: ef.Substance) -> Mapping[str, Any] | None:
        return _KIJ.get((a.cas, b.cas))

    @classmethod
    def read_parameter_files(cls, paths: Sequence[str | os.PathLike[str]]) -> ef.ParameterSet:
        return _feos.read(paths, _IN_FEOS, _PAIRS_IN_FEOS)

    @property
    def monatomic(self) -> bool:
        return bool(np.all(self.m == 1))

    def __init_subclass__(cls, **keywords: Any) -> None:
        """A subclass's prepare() need not call ours."""
        super().__init_subclass__(**keywords)
        if theirs := vars(cls).get("prepare"):

            def prepare(self: PcSaft) -> Any:
                PcSaft.prepare(self)
                return theirs(self)

            cls.prepare = prepare  # type: ignore[method-assign]

    def prepare(self) -> None:
        """A term that no component has is not compiled. Nor is one that a subclass adds to the formula by itself."""
        require_kelvins_for_linear_kij(self)
        may_associate = not self._has_its_own("na", "nb", "kappa_ab", "epsilon_ab")
        if may_associate and (sites := terms.Sites.of(self.na, self.nb, self.kappa_ab, self.kappa_ab_ij)):
            self._sites = sites
        moments = self.dipole_moment.tolist()
        if any(moments) and not self._has_its_own("dipole_moment"):
            self._polar = [i for i, moment in enumerate(moments) if moment]
            m, sigma, epsilon, moment = (v[self._polar] for v in (self.m, self.sigma, self.epsilon, self.dipole_moment))
            require_plausible(sigma, epsilon, moment)
            if type(self).validity is PcSaft.validity:
                note = f"{PcSaft.validity.note} In the cold, the dipole term has poles."
                self.validity = dataclasses.replace(PcSaft.validity, T=(coldest(m, epsilon), None), note=note)

    def _has_its_own(self, *names: str) -> bool:
        cls = type(self)
        has_a_formula = cls.residual_helmholtz is not PcSaft.residual_helmholtz
        return has_a_formula and any(getattr(cls, name) is not getattr(PcSaft, name) for name in names)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        d, segments = self._diameters(T), x * self.m
        eta = terms.packing(rho, segments, d)
        hard = terms.hard_spheres(rho, segments, d) + terms.hard_chains(rho, x, self.m, d)  # A.4
        total = hard + self._dispersion(T, rho, segments, eta)  # A.3
        if self._sites:
            strengths = ef.N_A * terms.contact_values(rho, segments, d) * self._bonds(T)
            total = total + terms.association(rho, x, strengths, self.na, self.nb, self._sites)
        if self._polar:
            of_polar = (values[self._polar] for values in (x, self.m, self.sigma, self.epsilon, self.dipole_moment))
            total = total + dipoles(T, rho, eta, *of_polar)
        return total

    def max_density(self, T: Any, x: Any) -> Any:
        return terms.close_packed_density(x * self.m, self._diameters(T))

    def _bonds(self, T: Any) -> Any:
        """Each pair's bonding volume times its Mayer function, by the rules of Wolbach and Sandler."""
        root_kappa, root_volume = np.sqrt(self.kappa_ab), self.sigma**1.5
        kappa = np.where(self.kappa_ab_ij > 0, self.kappa_ab_ij, np.outer(root_kappa, root_kappa))
        energy = np.where(self.epsilon_ab_ij > 0, self.epsilon_ab_ij, (self.epsilon_ab[:, None] + self.epsilon_ab) / 2)
        return kappa * np.outer(root_volume, root_volume) * np.expm1(energy / T)

    def _diameters(self, T: Any) -> Any:
        return self.sigma * (1 - 0.12 * np.exp(-3 * self.epsilon / T))  # A.9

    def _dispersion(self, T: Any, rho: Any, segments: Any, eta: Any) -> Any:
        """A.10 to A.19."""
        m, root = np.sum(segments), np.sqrt(self.epsilon)
        kij = linear_kij.at(self, T, declared_by=PcSaft)
        energies, volumes = np.outer(root, root) * (1 - kij), ((self.sigma[:, None] + self.sigma) / 2) ** 3
        first, second = (segments @ (energies**k * volumes) @ segments for k in (1, 2))
        I1, I2 = (
            np.polyval([c0 + (m - 1) / m * (c1 + (m - 2) / m * c2) for c0, c1, c2 in table[::-1]], eta)
            for table in (_A, _B)
        )
        stiffness = (
            1
            + m * eta * (8 - 2 * eta) / (1 - eta) ** 4
            + (1 - m) * eta * np.polyval([-2, 12, -27, 20], eta) / ((1 - eta) * (2 - eta)) ** 2
        )
        return -np.pi * ef.N_A * rho * (2 * I1 * first / T + m * I2 * second / stiffness / T**2)
