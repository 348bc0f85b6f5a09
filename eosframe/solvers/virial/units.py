"""The SI units of virial coefficients."""

import functools

from eosframe.units.constants import N_A
from eosframe.units.messages import Si


@functools.cache
def units_of(order: int) -> tuple[str, str, str]:
    """Those of B and of its two temperature derivatives."""
    volume, moles = f"m^{3 * (order - 1)}", "mol" if order == 2 else f"mol^{order - 1}"
    return f"{volume}/{moles}", f"{volume}/({moles} K)", f"{volume}/({moles} K^2)"


def per_mole(order: int) -> Si:
    """The factor from a coefficient per molecule to the molar one, with the unit of that."""
    return Si(N_A ** (order - 1), units_of(order)[0])
