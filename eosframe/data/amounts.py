"""What a title, a unit or a cell says about the amount of a component: "mol %", "wt-%", "4 ppm"."""

import functools
import re
from typing import Any, NamedTuple

from eosframe.data.titles import tidy
from eosframe.data.workbook import Percentage
from eosframe.files import numbers

_BASES = {
    "mole": r"[kmµμu]?mol(?:e|es|ar|ecular|frac\w*|prozent|anteil)?|lbmol|ppm[vm]ol|ppmv|ppbv",
    "mass": r"masse?|mass(?:frac\w*|enanteil)|ma|wt|wgt|weight|gew|w/w|m/m|[km]?g|lb|t/h|tonnes?|ppmwt?|ppbw",
    "volume": r"vol|volume|v/v|lv",
}
#: Enough to raise a doubt, though not to read a unit by.
_HINTS = {
    "mass": r"(?:wt|weight|mass|gew|poids|peso)\w*|% w|w %|t/[a-z]+|tp[dh]|tons?|klb|lbs",
    "volume": r"(?:liq)?vol\w*|bbl|gpm",
}
_NO_TAG = r"(?!-?\d)"  # G-12 is a well, and LV101 a valve
#: How many percent one of each is. A number in percent or fractions is a share of the whole; kg/h is not.
_PERCENTS = {
    r"%|percent\w*|pct|\w*prozent": 1.0,
    r"ppm\w*|[µμu]mol/mol|mg/kg": 1e-4,
    r"ppb\w*|nmol/mol": 1e-7,
    r"mmol/mol|g/kg|‰": 0.1,
    r"cmol/mol": 1.0,
    r"\w*frac\w*|mol/mol|kmol/kmol|kg/kg": 100.0,
}
#: The words that suggest no basis. A title with any other word may mean mass or volume, in some language or trade.
_NEUTRAL = re.compile(
    r"(?:amount|share|value|result|content|concentration|composition|fraction|percentage)s?|analysis|quantity|conc|frac"
    r"|percent|per|cent|pct|ppm|ppb|normali[sz]ed|in|[xyz]?i?|anteil|gehalt|wert|prozent"
)
_NOT_AN_AMOUNT = r"u|unc\w*|err\w*|sd|std|dev\w*|±|\+/-|limit|lod|loq|(?<!/)min|max|density|[km]?j|btu|mw"
_NUMBER_AND_UNIT = re.compile(r"(?P<number>[-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?(?P<unit>[^\d\s.,].*)")
_FREE_NUMBER = re.compile(r"(?<![\w/^.,-])\d")  # as in "below 5 ppm", but not in mg/Nm3
_RATIO = re.compile(r"\S*[a-zµμ][23²³]?/\w.*")  # t/d or mg/Nm3, but not GC/MS
_TOTAL = re.compile(r"(?:total|totals|sum|summe|gesamt|σ|∑)[ :]*(?:[(\[%].*)?", re.IGNORECASE)


class Measure(NamedTuple):
    basis: str | None = None  # "mole", "mass" or "volume"
    percents: float | None = None  # in one unit; None if that is not said, or the unit is no share

    def __bool__(self) -> bool:
        return self.basis is not None or self.percents is not None

    @property
    def is_of_traces(self) -> bool:
        return self.percents is not None and self.percents < 1


@functools.lru_cache(maxsize=1024)  # a table of cases asks for each of its cells
def measure_of(text: str) -> Measure:
    bases = _bases_in(text)
    percents = next((size for pattern, size in _PERCENTS.items() if _find_word(text, pattern)), None)
    return Measure(bases[0] if len(bases) == 1 else None, percents)


def _bases_in(text: str) -> list[str]:
    return [basis for basis, pattern in _BASES.items() if _find_word(text, pattern)]


def hints_in(text: str) -> dict[str, str]:
    """The first word that suggests mass, and the first that suggests volume, by that basis."""
    words = {basis: _find_word(text, f"(?:{_BASES[basis]}|{pattern}){_NO_TAG}") for basis, pattern in _HINTS.items()}
    return {basis: word for basis, word in words.items() if word}


def is_neutral(title: str) -> bool:
    return all(map(_NEUTRAL.fullmatch, re.findall(r"[^\W\d_]+", title.casefold())))


def is_only_a_basis(unit: str) -> bool:
    """Whether it says nothing of the size of the unit."""
    return unit.casefold() in ("", "mole", "molar", "mass", "weight")


def is_like_a_unit(text: str) -> bool:
    """Whether it may be the unit of an amount, even one that we cannot convert."""
    if numbers.is_missing(text) or _FREE_NUMBER.search(text) or is_something_else(text):
        return False
    return bool(measure_of(text).percents or _RATIO.fullmatch(text))


def is_something_else(title: str) -> bool:
    """Whether a column is plainly no amount, as a molar mass or an uncertainty is not."""
    return len(_bases_in(title)) > 1 or bool(_find_word(title, _NOT_AN_AMOUNT))


def is_title_of_units(title: str) -> bool:
    return title.casefold() in ("unit", "units", "einheit", "uom", "basis")


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(name.strip()))


def _find_word(text: str, pattern: str) -> str | None:
    words = tidy(f"/{text}".replace("_", " ").replace("%", " % ")).casefold()  # the slash shields a leading %
    match = re.search(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])", words)
    return match[0] if match else None


def split_amount(cell: Any) -> tuple[Any, str]:
    """The number in a cell, and the unit of a share that the cell itself has. Any other cell comes back as it is."""
    if isinstance(cell, Percentage):
        return 100 * cell, f"% {cell.suffix}".strip()
    match = _NUMBER_AND_UNIT.fullmatch(numbers.plain(cell)) if isinstance(cell, str) else None
    if match and numbers.is_number(match["number"]) and measure_of(match["unit"]).percents:
        return match["number"], match["unit"]
    return cell, ""
