"""SAFT-VR Mie, of Lafitte and co-workers (2013): chains of Mie segments, to third order in the attraction."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import eosframe as ef
from eosframe_cubic import linear_kij

from . import _feos, terms
from ._kelvins import require_kelvins_for_linear_kij
from ._mie_pairs import MiePairs, diameter

_IN_FEOS = {"m": "m", "sigma": "sigma", "epsilon_k": "epsilon", "lr": "lambda_r", "la": "lambda_a"}
_IN_FEOS |= {"na": "na", "nb": "nb", "rc_ab": "rc_ab", "epsilon_k_ab": "epsilon_ab"}
_SITE_DISTANCE = 0.4  # from the centre of a segment, in sigma


class SaftVrMie(ef.EquationOfState):
    """SAFT for chains of Mie segments of variable range, with association, for pure fluids and mixtures."""

    m = ef.Parameter(per="component", bounds=(0.1, None), description="number of segments")
    sigma = ef.Parameter("angstrom", per="component", role="length", description="segment diameter")
    epsilon = ef.Parameter("K", per="component", role="energy", description="segment energy over k")
    lambda_r = ef.Parameter(per="component", bounds=(4.1, None), description="repulsive exponent")
    lambda_a = ef.Parameter(per="component", default=6, bounds=(4.01, None), description="attractive exponent")
    kij = ef.Parameter(per="pair", default=0, description="an unlike epsilon is that of the rule times 1 - kij")
    kij_T = linear_kij.SLOPE
    na = ef.Parameter(per="component", default=0, bounds=(0, None), description="number of sites a, which bond with b")
    nb = ef.Parameter(per="component", default=0, bounds=(0, None), description="number of sites b")
    rc_ab = ef.Parameter(per="component", default=0, bounds=(0, 1), description="range of a bond, over sigma")
    epsilon_ab = ef.Parameter("K", per="component", default=0, bounds=(0, None), description="bond energy over k")
    diameter = ef.Option(
        "ten-point", choices=("ten-point", "converged"), description="the integral for d; the first as in teqp and FeOs"
    )
    kij_form = linear_kij.FORM

    aliases = ("SAFTVRMie",)
    substances = ef.files.parameter_table(
        Path(__file__).with_name("lafitte2013.csv"), source="Lafitte and co-workers (2013)"
    )
    example = {"substance": ["ethane", "methanol"]}
    citations = ("Lafitte and co-workers (2013), SAFT-VR Mie, doi:10.1063/1.4819786",)
    validity = ef.Validity(
        fill=(None, 0.55 / terms.CLOSE_PACKING),
        note="Beyond a packing fraction of about 0.55 a fluid freezes, and the equation has false loops and phases.",
    )
    published_values = (
        ef.PublishedValue(
            lambda eos: eos.helmholtz_derivatives("250 K", "15500 mol/m^3").value,
            -2.402234272445984,
            rel=1e-12,
            of={"substance": "ethane"},
            source="teqp",
        ),
    )

    @classmethod
    def read_parameter_files(cls, paths: Sequence[str | os.PathLike[str]]) -> ef.ParameterSet:
        return _feos.read(paths, _IN_FEOS, {"k_ij": "kij"})

    @property
    def monatomic(self) -> bool:
        return bool(np.all(self.m == 1))

    def prepare(self) -> None:
        if np.any(self.lambda_r <= self.lambda_a):
            raise ef.InputError("lambda_r must be greater than lambda_a")
        require_kelvins_for_linear_kij(self)
        self.sites = terms.Sites.of(self.na, self.nb, self.rc_ab)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        d, segments = self._diameters(T), x * self.m
        i, j = np.triu_indices(len(x))  # each pair once
        pairs, m = self._pairs(T, d, i, j), np.sum(segments)
        shares = np.where(i == j, 1, 2) * segments[i] * segments[j] / m
        z, w = (np.pi / 6 * ef.N_A * (shares @ size**3) * rho for size in (pairs.d, pairs.sigma))

        monomers = terms.hard_spheres(rho, segments, d) + shares @ pairs.perturbation(ef.N_A * m * rho, z, w)
        like = np.arange(len(x))
        total = monomers - (x * (self.m - 1)) @ self._pairs(T, d, like, like).ln_contact_values(z, w)
        if self.sites:
            strengths = ef.N_A * terms.contact_values(rho, segments, d) * self._bonds(T, d)
            total = total + terms.association(rho, x, strengths, self.na, self.nb, self.sites)
        return total

    def max_density(self, T: Any, x: Any) -> Any:
        return terms.close_packed_density(x * self.m, self._diameters(T))

    def _diameters(self, T: Any) -> Any:
        each = zip(self.epsilon / T, self.lambda_r, self.lambda_a, strict=True)
        return self.sigma * np.stack([diameter(*own, self.diameter) for own in each])

    def _pairs(self, T: Any, d: Any, i: Any, j: Any) -> MiePairs:
        """The combining rules, for the pairs of components i and j."""

        def mean(values: Any) -> Any:
            return np.where(i == j, values[i], (values[i] + values[j]) / 2)

        def geometric_mean(values: Any) -> Any:
            return np.where(i == j, values[i], np.sqrt(values[i] * values[j]))

        sigma = mean(self.sigma)
        kij = linear_kij.at(self, T, declared_by=SaftVrMie)
        epsilon = geometric_mean(self.epsilon) * (geometric_mean(self.sigma) / sigma) ** 3 * (1 - kij[i, j])
        lambda_r, lambda_a = (3 + geometric_mean(exponent - 3) for exponent in (self.lambda_r, self.lambda_a))
        return MiePairs(sigma, mean(d), epsilon / T, lambda_r, lambda_a)

    def _bonds(self, T: Any, d: Any) -> Any:
        """Each pair's bonding volume times its Mayer function. The sites are square wells off the segments' centres."""
        d, c, h = ((v[:, None] + v) / 2 for v in (d, self.rc_ab * self.sigma, _SITE_DISTANCE * self.sigma))
        reach = c + 2 * h
        logarithmic = np.log(reach / d) * (6 * c**3 + 18 * c**2 * h - 24 * h**3)
        polynomial = (reach - d) * (22 * h**2 - 5 * c * h - 7 * h * d - 8 * c**2 + c * d + d**2)
        root_energy = np.sqrt(self.epsilon_ab)
        volume = (reach > d) * np.pi * d**2 / (18 * h**2) * (logarithmic + polynomial)  # else the sites cannot meet
        return volume * np.expm1(np.outer(root_energy, root_energy) / T)
