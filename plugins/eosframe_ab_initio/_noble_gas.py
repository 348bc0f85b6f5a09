"""The modified Tang-Toennies potentials of the Rostock group."""

import tomllib
from collections.abc import Sequence
from typing import Any

import numpy as np

import eosframe as ef

from . import _three_body
from ._damping import ANGSTROM, KELVIN, tang_toennies
from ._surface_file import bundled_text

_FITS = tomllib.loads(bundled_text("noble-gases"))
_OPAQUE = 25  # the guard at r_core is felt once the energy there is under this many kT


class NobleGas(ef.SphericalPotential):
    """The ab initio potential of neon, argon, krypton or xenon. `ab-initio` gives the same for these gases."""

    three_body = ef.Option(False, choices=(False, True), description="whether argon or krypton has three-body forces")

    substances = {name: {} for name in ("argon", "neon", "krypton", "xenon")}
    citations = (
        *(f"{symbol}: {fit['source']}" for symbol, fit in _FITS.items()),
        "Three-body energy of Ar: Jaeger, Hellmann, Bich & Vogel (2011), J. Chem. Phys. 135, 084308",
    )
    default_quantum = 1
    length_scale = 3.5e-10
    published_values = (
        ef.PublishedValue(
            lambda argon: ef.virial(argon, "273.15 K").value,
            "-21.1919 cm^3/mol",
            rel=1e-4,
            source="the fit of Jaeger et al. (2011) to their B2 of argon",
        ),
    )

    def __init__(self, substance: str | Sequence[str] | None = None, **keywords: Any) -> None:
        if not isinstance(substance, str | None) and len(substance) != 1:
            raise ef.InputError("ab initio potentials have no combining rule; use ef.PotentialMixture with unlike=")
        super().__init__(substance, **keywords)

    def prepare(self) -> None:
        if (fit := _FITS.get(self.components[0].formula or "")) is None:
            raise ef.InputError(
                f"name one of the noble gases {', '.join(self.substances)}. They have no combining rule, so a mixture "
                "needs the potential of each unlike pair, as unlike="
            )
        self._fit, self.hard_core = fit, fit["r_core"] * 1e-10
        note = "When hotter, molecules reach the artificial hard core inside which the fit fails."
        self.validity = ef.Validity(T=(None, float(_kelvins(fit, fit["r_core"])) / _OPAQUE), note=note)
        self._formula = self.components[0].formula or ""
        if not self.three_body:
            self.three_body_energy = None  # type: ignore[assignment, method-assign]
        elif self._formula not in _three_body.BY_FORMULA:
            raise ef.InputError(f"{self.components[0].name} has no three-body energy here; only argon and krypton have")

    def energy(self, r: Any) -> Any:
        return _kelvins(self._fit, r / ANGSTROM) * KELVIN

    def three_body_energy(self, r12: Any, r13: Any, r23: Any) -> Any:
        return _three_body.BY_FORMULA[self._formula](r12, r13, r23)


def _kelvins(fit: dict[str, Any], x: Any) -> Any:
    """The energy at x angstrom."""
    repulsion = fit["A"] * np.exp(fit["a1"] * x + fit["a2"] * x**2 + fit["am1"] / x + fit["am2"] / x**2)
    terms = zip(range(6, 18, 2), fit["C"], strict=True)
    return repulsion - sum(C * tang_toennies(n, fit["b"] * x) / x**n for n, C in terms)
