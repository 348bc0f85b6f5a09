"""The SI units of virial coefficients."""

import functools


@functools.cache
def units_of(order: int) -> tuple[str, str, str]:
    """Those of B and of its two temperature derivatives."""
    volume, moles = f"m^{3 * (order - 1)}", "mol" if order == 2 else f"mol^{order - 1}"
    return f"{volume}/{moles}", f"{volume}/({moles} K)", f"{volume}/({moles} K^2)"
