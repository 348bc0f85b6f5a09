"""Ab initio pair potentials, and the water content of methane that one of them gives."""

from collections.abc import Callable

import eosframe as ef

from ._bundled import AbInitio, MethaneWater
from ._gas import MethaneWaterVirial
from ._helium import Helium
from ._noble_gas import NobleGas
from ._site_site import SiteSite
from ._water import WaterContent, water_content, water_dew_point

__all__ = [
    "AbInitio",
    "Helium",
    "MethaneWater",
    "MethaneWaterVirial",
    "NobleGas",
    "SiteSite",
    "WaterContent",
    "water_content",
    "water_dew_point",
]


@ef.hookimpl
def eosframe_models() -> dict[str, type[ef.Model]]:
    return {
        "ab-initio": AbInitio,
        "helium": Helium,
        "methane-water": MethaneWater,
        "methane-water-virial": MethaneWaterVirial,
        "noble-gas": NobleGas,
        "site-site": SiteSite,
    }


@ef.hookimpl
def eosframe_commands() -> dict[str, Callable[..., None]]:
    from ._command import water_content_command  # only the command line needs Typer

    return {"water-content": water_content_command}
