"""PC-SAFT without association. Equation numbers are those of the appendix of Gross and Sadowski (2001)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import eosframe as ef

from . import _fluids

_CLOSE_PACKING = np.pi / (3 * np.sqrt(2))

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


class PcSaft(ef.EquationOfState):
    """Perturbed-chain SAFT, for non-associating fluids and their mixtures."""

    m = ef.Parameter(per="component", bounds=(0.1, None), description="number of segments")
    sigma = ef.Parameter("angstrom", per="component", role="length", description="segment diameter")
    epsilon = ef.Parameter("K", per="component", role="energy", description="segment energy over k")
    kij = ef.Parameter(per="pair", default=0, description="epsilon_ij = sqrt(epsilon_i epsilon_j) (1 - kij)")

    substances = _fluids.TABLE
    example = {"substance": ["methane", "propane"]}
    citations = ("Gross and Sadowski (2001), Perturbed-Chain SAFT, doi:10.1021/ie0003887",)
    validity = ef.Validity(
        fill=(None, 0.55 / _CLOSE_PACKING),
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
    )

    @classmethod
    def look_up(cls, substance: ef.Substance) -> Mapping[str, Any]:
        _fluids.refuse_associating(substance)
        return {}

    @property
    def monatomic(self) -> bool:
        return bool(np.all(self.m == 1))

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        d, segments = self._diameters(T), x * self.m
        moments = [np.pi / 6 * ef.N_A * (segments @ d**k) for k in range(4)]  # zeta_k over rho (A.8)
        mean_m, eta = np.sum(segments), moments[3] * rho
        chains = (x * (self.m - 1)) @ _ln_contact_values(d, moments[2] * rho, eta)
        return mean_m * _hard_spheres(moments, eta) - chains + self._dispersion(T, rho, segments, eta)  # A.3, A.4

    def max_density(self, T: Any, x: Any) -> Any:
        return _CLOSE_PACKING / (np.pi / 6 * ef.N_A * ((x * self.m) @ self._diameters(T) ** 3))

    def _diameters(self, T: Any) -> Any:
        return self.sigma * (1 - 0.12 * np.exp(-3 * self.epsilon / T))  # A.9

    def _dispersion(self, T: Any, rho: Any, segments: Any, eta: Any) -> Any:
        """A.10 to A.19."""
        m, root = np.sum(segments), np.sqrt(self.epsilon)
        energies, volumes = np.outer(root, root) * (1 - self.kij), ((self.sigma[:, None] + self.sigma) / 2) ** 3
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


def _hard_spheres(moments: list[Any], eta: Any) -> Any:
    """A.6, with the density cancelled from the ratios of the zetas: as printed, it is 0/0 for the dilute gas."""
    s0, s1, s2, s3 = moments
    lengths, areas = s1 * s2 / (s0 * s3), (s2 / s3) ** 2 * s2 / s0
    return (3 * lengths + areas / (1 - eta)) * eta / (1 - eta) + (areas - 1) * np.log1p(-eta)


def _ln_contact_values(d: Any, zeta2: Any, eta: Any) -> Any:
    """A.7 for like pairs."""
    q = d / 2 * zeta2 / (1 - eta)
    return np.log1p(q * (3 + 2 * q)) - np.log1p(-eta)
