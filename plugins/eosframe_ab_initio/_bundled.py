"""The surfaces that come with the plugin."""

from collections.abc import Sequence
from typing import Any

import eosframe as ef

from ._noble_gas import NobleGas
from ._site_site import SiteSite
from ._surface_file import bundled_text

PAPER = (
    "Akin-Ojo, Harvey and Szalewicz (2006), "
    "Methane-water cross second virial coefficient with quantum corrections from an ab initio potential"
)
_FILES = {"CH4": "methane", "N2": "nitrogen", "CO2": "carbon-dioxide"}
_KNOWN = "CH4, N2, CO2, Ne, Ar, Kr and Xe"


class MethaneWater(SiteSite):
    """The SAPT surface of one methane and one water molecule. Its virial coefficient is the cross one, B12.

    Our quantum correction is 0.6 times the paper's, for a reason that we could not find.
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
    """The ab initio pair potential of CH4, N2, CO2, Ne, Ar, Kr or Xe, by substance.

    The molecules are rigid site-site surfaces. The noble gases are spherical, and so have B3 and B4 too.
    """

    substances = {name: {} for name in ("nitrogen", "methane", "carbon dioxide", *NobleGas.substances)}
    example = {"substance": "nitrogen"}
    citations = (
        "CH4: Hellmann, Bich and Vogel (2008), J. Chem. Phys. 128, 214303",
        "N2: Hellmann (2013), Mol. Phys. 111, 387",
        "CO2: Hellmann (2014), Chem. Phys. Lett. 613, 133",
    )

    def __new__(cls, substance: str | Sequence[str] | None = None, **keywords: Any) -> Any:
        return super().__new__(cls) if _formula(substance) in _FILES else NobleGas(substance, **keywords)

    def __init__(self, substance: str | Sequence[str] | None = None, **keywords: Any) -> None:
        super().__init__(substance, surface=bundled_text(_FILES[_formula(substance)]), **keywords)


def _formula(substance: str | Sequence[str] | None) -> str:
    names = [substance] if isinstance(substance, str) else list(substance or ())
    if len(names) != 1:
        raise ef.InputError(f"name one of {_KNOWN}; a mixture needs ef.PotentialMixture, with its unlike potential")
    found = ef.Substance.named(names[0])
    if found.formula not in (*_FILES, "Ne", "Ar", "Kr", "Xe"):
        raise ef.InputError(f"there is no ab initio potential for {found.name} here, only for {_KNOWN}")
    return str(found.formula)
