"""From the text of a unit to a unit.

A text has up to two readings. One is pint's. The other is what people mean when they write `kg/m3`, `KPA`, `°C`
or `J/mol*K`. The few texts that have both are settled by where they stand, and by the dimensions that are expected.
"""

import contextlib
import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pint

from eosframe.errors import GaugePressure, UnitError

LONGEST_UNIT = 200  # characters

_GAUGE = re.compile(r"gauge|\bg\b\)|(?:\b|_)(?:[mkhG]?(?:bar|pa|atm)|psi)[ _]?g\b", re.IGNORECASE)
_ABSOLUTE = re.compile(r"\b(psi|m?bar)(?:a\b|[ _]?\(a\))")
# pint evaluates the arithmetic in a unit's text, so a tower of powers would never return.
_TOWER = re.compile(r"(?:\*\*|\^)[\s\d.()+*/-]*(?:\*\*|\^)")
_NAMES_AND_POWERS = re.compile(r"[\w *^/().-]+")

_DEGREE_SIGN = re.compile(r"(?:°|\bdeg(?:rees?)?\.?)[ _]*(?=[CFKRcfkr]\b)", re.IGNORECASE)
#: As in lb-mole. In kg-mol-1 the first hyphen is a product, and in kg-mol-K the second.
_MOLE_BY_MASS = re.compile(r"(?<![^\W\d])(lb|kg)m?(?:mole?|-mole?(?![\^\d]|-\d))(?![^\W\d_])", re.IGNORECASE)
_BRACKETED_POWER = re.compile(r"\^[({](-?\d)[)}]")
_BETWEEN_FACTORS = re.compile(r"[()*·⋅._]|-(?=[^\W\d])")
_FACTOR = re.compile(r"(?P<name>°?[^\W\d_]+)(?:\^?(?P<power>-?\d))?")

_IN_ANY_CASE = (
    "K Pa kPa MPa GPa hPa bar mbar kbar atm torr mmHg psi mol kmol mmol g kg lb m cm dm mm nm km ft angstrom L mL "
    "s J kJ cal kcal Btu"
)
#: pint's name for each word, by its lower case.
_NAMES = {
    **{name.lower(): name for name in _IN_ANY_CASE.split()},
    **dict.fromkeys(["c", "°c", "degc", "oc", "celsius"], "degC"),
    **dict.fromkeys(["f", "°f", "degf", "fahrenheit"], "degF"),
    **dict.fromkeys(["°k", "kelvin"], "K"),
    **{
        "°r": "degR",
        "rankine": "degR",
        "psia": "psi",
        "bara": "bar",
        "mole": "mol",
        "å": "angstrom",
        "sec": "s",
        "lbm": "lb",
    },
    **{"litre": "L", "liter": "L", "cc": "mL"},
    **{"kgmol": "kmol", "lbmol": "lbmol"},
}
#: These hold only where the kind of quantity is known: elsewhere A may be an ampere, and MeV is meant as it stands.
_MOLECULAR_NAMES = {
    **{name.lower(): name for name in ("pm", "bohr", "eV", "meV", "hartree")},
    **{"a": "angstrom", "ang": "angstrom", "eh": "hartree"},
}
#: The unit of a difference on each scale of temperature that has an offset.
DEGREE_SIZES = {"degC": "K", "degF": "degR"}


class _Factor(NamedTuple):
    name: str
    power: int


def parse_unit(text: str, *, like: str | Sequence[str] = (), in_header: bool = False) -> Any:
    """Read a unit, in pint's syntax or as people write it: `kg/m3`, `cm3 mol-1`, `KPA`, `deg C`.

    A few texts can be read in two ways. To pint, `J/mol*K` is J K/mol and `C` is a coulomb, but most people mean
    J/(mol K) and a degree Celsius. pint's reading is taken, unless `like` or `in_header` says otherwise.

    Parameters
    ----------
    text : str
        The unit, without a number.
    like : str or sequence of str, optional
        Units of the expected kind, in pint's syntax. A reading with the dimensions of one of them is preferred.
        If there is none, the text is still read, so check the result's dimensions.
    in_header : bool, optional
        Whether the text comes from a table's header, where people's reading is preferred to pint's.

    Returns
    -------
    pint.Unit
        A unit of pint's application registry.

    Raises
    ------
    UnitError
        If the text is no unit, has a numerical factor, is longer than 200 characters, or is a gauge pressure.

    Examples
    --------
    >>> import eosframe as ef
    >>> print(ef.files.parse_unit("kg/m3"))
    kilogram / meter ** 3
    >>> print(ef.files.parse_unit("A"), ef.files.parse_unit("A", like="m"))
    ampere angstrom
    >>> ef.files.parse_unit("J/mol*K", in_header=True) == ef.files.parse_unit("J/(mol K)")
    True
    """
    return _pint_unit(pint_spelling(text, like=like, in_header=in_header))


def pint_spelling(text: str, *, like: str | Sequence[str] = (), in_header: bool = False) -> str:
    """The text that pint itself reads as `parse_unit` reads this one."""
    if not isinstance(text, str):
        raise UnitError(f"a unit is text such as 'K', 'bar' or 'mol/m^3', not {text!r}")
    if len(text) > LONGEST_UNIT:
        raise UnitError(f"{text[:40]!r} is no unit; a unit may have at most {LONGEST_UNIT} characters")
    expected = (like,) if isinstance(like, str) else tuple(like)
    return _chosen_reading(text, expected, in_header, _registry())


@functools.lru_cache(maxsize=1024)
def _chosen_reading(text: str, expected: tuple[str, ...], in_header: bool, registry: Any) -> str:
    """The registry is an argument for the sake of the cache, since the user may replace it."""
    refuse_gauge(text)
    if _TOWER.search(text):
        raise UnitError(f"{text[:40]!r} is no unit; write one such as 'K', 'bar' or 'mol/m^3'")
    if in_header and re.search(r"(?<![^\W\d_])Mbar(?![^\W\d_])", text):
        raise UnitError("Mbar may be megabar or millibar; write mbar, or convert to GPa")

    by_pint = _ABSOLUTE.sub(r"\1", text)
    by_people = _as_people_mean_it(text, _names_for(text, expected))
    if not in_header:
        candidates = [by_pint, by_people]
    elif _NAMES_AND_POWERS.fullmatch(text):
        candidates = [by_people, by_pint]
    else:  # pint passes over commas and much else, and would find a unit in a remark
        candidates = [by_people]
    readings = [reading for reading in candidates if reading is not None and _is_known(reading)]
    if not readings:
        raise UnitError(f"unknown unit {text!r}; write one such as 'K', 'degC', 'bar' or 'kg/m3', without a factor")

    wanted = [_pint_unit(unit).dimensionality for unit in expected]
    fitting = [reading for reading in readings if _pint_unit(reading).dimensionality in wanted]
    return (fitting or readings)[0]


def _names_for(text: str, expected: tuple[str, ...]) -> Mapping[str, str]:
    names = _NAMES | _MOLECULAR_NAMES if expected else _NAMES
    # Alone, R may be the gas constant, as in cp/R; and a small r is usually a distance.
    is_rankine = expected == ("K",) or ("/" in text and "R" in text) or "btu" in text.lower()
    return names | {"r": "degR"} if is_rankine else names


def _as_people_mean_it(text: str, names: Mapping[str, str]) -> str | None:
    """In pint's syntax, or None if it is no product of powers. All that follows a slash divides."""
    factors = []
    for slashes_before, part in enumerate(_with_plain_signs(text).split("/")):
        for word in _BETWEEN_FACTORS.sub(" ", part).split():
            if word == "1" and not slashes_before:  # as in 1/K
                continue
            if not (match := _FACTOR.fullmatch(word)):
                return None
            name, power = match["name"], int(match["power"] or 1)
            if name != "mPa":  # in any other case it is a megapascal
                name = names.get(name.lower(), name)
            power = -power if slashes_before else power
            if name == "lbmol":  # which pint lacks
                factors += [_Factor("mol", power), _Factor("lb", power), _Factor("g", -power)]
            else:
                factors.append(_Factor(name, power))

    if len(factors) == 1 and factors[0].power == 1:
        return factors[0].name
    # Inside a product, a degree is a difference of temperatures.
    return " * ".join(f"{DEGREE_SIZES.get(factor.name, factor.name)}^{factor.power}" for factor in factors)


def _with_plain_signs(text: str) -> str:
    """With ° for a degree, ^ for a power, and / for a division."""
    text = text.replace("º", "°")  # before the normal form makes a letter of it
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    text = _DEGREE_SIGN.sub("°", text)
    text = _MOLE_BY_MASS.sub(r"\1mol", text)
    text = re.sub(r"(?i)\bdegrees?[ _](?=celsius|fahrenheit|kelvin|rankine)", "", text)
    text = _BRACKETED_POWER.sub(r"^\1", text.replace("**", "^"))
    text = re.sub(r"[ _]per[ _]", "/", text)
    text = text.replace("ms-1", "m/s")  # a speed, and not a frequency
    if "/" not in text and "-" not in text:
        text = text.replace("_", "/")  # as in kg_m3
    return text


def _registry() -> Any:
    return pint.get_application_registry().get()  # type: ignore[no-untyped-call]


def unit_in(registry: Any, spelling: str) -> Any:
    """Letter case counts first, even in a registry that ignores it and might take kg for a kilogauss."""
    with contextlib.suppress(Exception):  # they are of many kinds, and the next line raises them again
        return registry.parse_units(spelling, case_sensitive=True)
    return registry.Quantity(1.0, spelling).units


def _pint_unit(spelling: str) -> Any:
    return unit_in(_registry(), spelling)


def _is_known(spelling: str) -> bool:
    try:
        _pint_unit(spelling)
    except Exception:  # pint's parser raises errors of many kinds
        return False
    return True


def refuse_gauge(spelling: str) -> None:
    if _GAUGE.search(spelling):
        raise gauge_error(spelling)


def gauge_error(spelling: str) -> GaugePressure:
    return GaugePressure(
        f"{spelling} is a gauge pressure, but pressures must be absolute: "
        "add the ambient pressure (1.01325 bar at sea level) and use bar, psi or Pa"
    )
