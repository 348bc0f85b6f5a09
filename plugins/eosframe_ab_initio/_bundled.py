"""The surfaces that come with the plugin."""

from collections.abc import Sequence
from typing import Any

import eosframe as ef

from ._helium import Helium
from ._noble_gas import NobleGas
from ._site_site import SiteSite
from ._surface_file import bundled_text

PAPER = (
    "Akin-Ojo, Harvey and Szalewicz (2006), "
    "Methane-water cross second virial coefficient with quantum corrections from an ab initio potential"
)
_FILES = {"CH4": "methane", "N2": "nitrogen", "CO2": "carbon-dioxide"}
_KNOWN = "CH4, N2, CO2, He, helium-3, Ne, Ar, Kr and Xe"
_HELIUM = ("He", "[3He]")


class MethaneWater(SiteSite):
    """The SAPT surface of one methane and one water molecule. Its virial coefficient is the cross one, B12.

    The paper's quantum correction is 1.7 times ours, and a path integral confirms ours.
    """

    example = {}
    citations = (
        "Akin-Ojo and Szalewicz (2005), "
        "Potential energy surface and second virial coefficient of methane-water from ab initio calculations",
        PAPER,
    )
    published_values = (
        ef.PublishedValue(
            lambda pair: ef.virial(pair, "298.15 K", tolerance="0.1 cm^3/mol").classical,
            "-49.29 cm^3/mol",
            rel=0.012,
            source="Akin-Ojo, Harvey and Szalewicz (2006), Table I",
        ),
    )

    def __init__(self, substance: None = None, **keywords: Any) -> None:
        if substance is not None or "path" in keywords:
            raise ef.InputError("methane-water is one fixed pair, and takes no substance and no path")
        super().__init__(surface=bundled_text("methane-water"), **keywords)


class AbInitio(SiteSite):
    """The ab initio pair potential of CH4, N2, CO2, He, helium-3, Ne, Ar, Kr or Xe, by substance.

    The molecules are rigid site-site surfaces. The noble gases are spherical, and so have B4 to B7 too.
    Argon and krypton take three_body=True.
    """

    substances = {name: {} for name in ("nitrogen", "methane", "carbon dioxide", *NobleGas.substances)}
    example = {"substance": "nitrogen"}
    citations = (
        "CH4: Hellmann, Bich and Vogel (2008), J. Chem. Phys. 128, 214303",
        "N2: Hellmann (2013), Mol. Phys. 111, 387",
        "CO2: Hellmann (2014), Chem. Phys. Lett. 613, 133",
    )

    def __new__(cls, substance: str | Sequence[str] | None = None, **keywords: Any) -> Any:
        names = [substance] if isinstance(substance, str) else list(substance or ())
        formulas = [_formula(name) for name in names]
        if names and set(formulas) <= set(_HELIUM):
            return Helium(names, **keywords)
        if len(names) == 1:
            return super().__new__(cls) if formulas[0] in _FILES else NobleGas(substance, **keywords)
        if not names or (unlike := keywords.pop("unlike", None)) is None:
            raise ef.InputError(f"name one of {_KNOWN}; a mixture needs its unlike potential too, as unlike=")
        return ef.PotentialMixture([cls(name, **keywords) for name in names], unlike=unlike)

    def __init__(self, substance: str | Sequence[str] | None = None, **keywords: Any) -> None:
        (name,) = [substance] if isinstance(substance, str) else substance or ()
        if keywords.pop("three_body", False):
            raise ef.InputError(f"{name} has no three-body energy here; only argon and krypton have")
        super().__init__(substance, surface=bundled_text(_FILES[_formula(name)]), **keywords)


def _formula(name: str) -> str:
    found = ef.Substance.named("helium" if str(name).casefold() == "helium-4" else name)
    if found.formula not in (*_FILES, *_HELIUM, "Ne", "Ar", "Kr", "Xe"):
        raise ef.InputError(f"there is no ab initio potential for {found.name} here, only for {_KNOWN}")
    return str(found.formula)
