"""The pair potential of helium's isotopes, with adiabatic, relativistic, QED and retardation terms."""

import tomllib
from collections.abc import Sequence
from typing import Any

import numpy as np

import eosframe as ef

from ._damping import BOHR, HARTREE, damped_share
from ._surface_file import bundled_text

_FIT = tomllib.loads(bundled_text("helium"))
_NUCLEUS_OF_4, _NUCLEUS_OF_3 = 7294.29954, 5495.88528  # in electron masses


class Helium(ef.SphericalPotential):
    """The ab initio potential of helium-4, of helium-3, or of both. `ab-initio` gives the same for these gases.

    Its B2 is the exact quantum one, unless you ask otherwise. It has no three-body energy.
    """

    adiabatic_weight = ef.Parameter("", bounds=(0, None), description="helium-4's nuclear mass over the atom's")
    spin = ef.Parameter("", bounds=(0, None), description="of the nucleus")

    # The kinetic energy has the masses of the atoms, and B2 at 1 K feels their eighth digit.
    substances = {
        "helium": {"adiabatic_weight": 1, "spin": 0, "molar_mass": "4.00260325415 g/mol", "aliases": ("helium-4",)},
        "helium-3": {
            "adiabatic_weight": _NUCLEUS_OF_4 / _NUCLEUS_OF_3,
            "spin": 0.5,
            "molar_mass": "3.01602931914 g/mol",
        },
    }
    citations = ("Przybytek, Cencek, Jeziorski and Szalewicz (2017), Phys. Rev. Lett. 119, 123401",)
    default_quantum = "exact"
    length_scale = 2.64e-10
    hard_core = 0.5e-10
    validity = ef.Validity(T=(None, 12_000), note="When hotter, atoms reach the artificial hard core of the fit.")
    published_values = (
        ef.PublishedValue(
            lambda helium: ef.virial(helium, "273.16 K").value,
            "11.928088 cm^3/mol",
            rel=1e-5,
            source="Garberoglio's phase shifts in TAPPS, for the potential of Czachorowski et al. (2020)",
        ),
    )

    def __init__(self, substance: str | Sequence[str] | None = None, **keywords: Any) -> None:
        if keywords.pop("three_body", False):
            raise ef.InputError("helium has no three-body energy here; only argon and krypton have")
        super().__init__(substance or "helium", **keywords)

    def energy(self, r: Any) -> Any:
        parts = {name: _part(fit, r / BOHR) for name, fit in _FIT["part"].items()}
        return (parts["BO"] + self.adiabatic_weight * parts["AD"] + parts["REL"] + parts["QED"]) * HARTREE

    def energy_uncertainty(self, r: Any) -> Any:
        """Those of the four parts add in quadrature."""
        weights = {name: self.adiabatic_weight if name == "AD" else 1.0 for name in _FIT["part"]}
        squares = ((weights[name] * _uncertainty(fit, r / BOHR)) ** 2 for name, fit in _FIT["part"].items())
        return np.sqrt(sum(squares)) * HARTREE


def _part(fit: dict[str, Any], r: Any) -> Any:
    """Exponentials times polynomials, less a damped series in 1/r."""
    total = 0.0
    for a, coefficients in zip(fit["a"], np.transpose(fit["P"]).tolist(), strict=True):
        total = total + np.exp(-a * r) * sum(P * r**k for P, k in zip(coefficients, fit["powers"], strict=True))
    # Retardation takes over the leading power: it scales that of the clamped nuclei, and includes two others.
    leading = {"retarded": _retardation(r), "removed": 0.0, "damped": 1.0}[fit["leading"]]
    for place, (n, C) in enumerate(zip(fit["n"], fit["C"], strict=True)):
        total = total - C * ((1.0 if place else leading) - damped_share(n, fit["zeta"] * r)) / r**n
    return total


def _retardation(r: Any) -> Any:
    above, below = ([*_FIT["retardation"][key][::-1], 1.0] for key in "AB")
    return np.polyval(above, r) / np.polyval(below, r)


def _uncertainty(fit: dict[str, Any], r: Any) -> Any:
    (rate, size), *gaussians = fit["s"]
    return size * np.exp(-rate * r) + sum(size * np.exp(-rate * r**2) for rate, size in gaussians)
