"""What a title, a unit or a cell says about the amount of a component: "mol %", "wt-%", "4 ppm"."""

import re
from typing import Any, NamedTuple

from eosframe.data.titles import tidy
from eosframe.data.workbook import Percentage
from eosframe.errors import InputError
from eosframe.files import numbers
from eosframe.model import substances

_BASES = {
    "mole": r"[kmµμu]?mol(?:e|es|ar|ecular|frac\w*|prozent|anteil)?|lbmol|ppm[vm]ol|ppmv|ppbv",
    "mass": r"masse?|mass(?:frac\w*|enanteil)|ma|wt|wgt|weight|gew|w/w|m/m|[km]?g|lb|t/h|tonnes?|ppmwt?|ppbw",
    "volume": r"vol|volume|v/v|lv",
}
#: How many percent one of each is. A number in percent or fractions is a share of the whole; kg/h is not.
_PERCENTS = {
    r"%|percent\w*|pct|\w*prozent": 1.0,
    r"ppm\w*|[µμu]mol/mol|mg/kg": 1e-4,
    r"ppb\w*|nmol/mol": 1e-7,
    r"mmol/mol|g/kg|‰": 0.1,
    r"cmol/mol": 1.0,
    r"\w*frac\w*|mol/mol|kmol/kmol|kg/kg": 100.0,
}
_NOT_AN_AMOUNT = r"u|unc\w*|err\w*|sd|std|dev\w*|±|\+/-|limit|lod|loq|min|max|density|[km]?j|btu"
_NUMBER_AND_UNIT = re.compile(r"(?P<number>[-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?(?P<unit>[^\d\s.,].*)")
_TOTAL = re.compile(r"(?:total|totals|sum|summe|gesamt|σ|∑)[ :]*(?:[(\[%].*)?", re.IGNORECASE)


class Measure(NamedTuple):
    basis: str | None = None  # "mole", "mass" or "volume"
    percents: float | None = None  # in one unit; None if that is not said, or the unit is no share

    def __bool__(self) -> bool:
        return self.basis is not None or self.percents is not None

    def completed_by(self, other: "Measure") -> "Measure":
        return Measure(self.basis or other.basis, self.percents or other.percents)


def measure_of(text: str) -> Measure:
    bases = bases_in(text)
    percents = next((size for pattern, size in _PERCENTS.items() if _has_word(text, pattern)), None)
    return Measure(bases[0] if len(bases) == 1 else None, percents)


def bases_in(text: str) -> list[str]:
    return [basis for basis, pattern in _BASES.items() if _has_word(text, pattern)]


def is_something_else(title: str) -> bool:
    """Whether a column is plainly no amount, as a molar mass or an uncertainty is not."""
    return len(bases_in(title)) > 1 or _has_word(title, _NOT_AN_AMOUNT) or _has_word(title, "mw")


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(name.strip()))


def is_substance(text: str) -> bool:
    """A quick test, which knows the common ones. A lone letter is rather a symbol, and No a number, than an element."""
    if len(text) < 2 or text in ("No", "In") or numbers.is_missing(text):
        return False
    return substances.is_formula(text) or substances.match_exactly(text) is not None


def _has_word(text: str, pattern: str) -> bool:
    words = tidy(f"/{text}").casefold().replace("_", " ").replace("%", " % ")  # the slash shields a leading %
    return bool(re.search(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])", words))


def split_amount(cell: Any) -> tuple[Any, Measure]:
    """The number in a cell, and what the cell itself says of its unit. Any other cell comes back as it is."""
    if isinstance(cell, Percentage):
        return 100 * cell, Measure(percents=1.0)
    match = _NUMBER_AND_UNIT.fullmatch(numbers.plain(cell)) if isinstance(cell, str) else None
    if match and numbers.is_number(match["number"]) and (measure := measure_of(match["unit"])).percents:
        return match["number"], measure
    return cell, Measure()


def common_basis(measures: list[Measure], given: str | None) -> str | None:
    """`given` is what --basis says."""
    stated = {measure.basis for measure in measures} - {None}
    if len(stated) > 1:
        raise InputError(f"the amounts are partly by {' and partly by '.join(sorted(map(str, stated)))}; use one basis")
    basis = next(iter(stated), None)
    if basis == "volume":
        if given != "mole":
            raise InputError(
                "the amounts are by volume. For a gas, --basis mole takes them for mole fractions, which is exact "
                "only if it is ideal; for a liquid, convert them to mass"
            )
        return given
    if basis and given and basis != given:
        raise InputError(f"the amounts are by {basis}, but --basis says {given}; leave --basis out")
    return basis or given


def percent_factors(measures: list[Measure]) -> list[float] | None:
    """What turns each amount into percent; or None if no unit is a share of the whole."""
    sizes = [measure.percents for measure in measures]
    if all(size is None for size in sizes):
        return None
    if None in sizes:
        raise InputError("some amounts are in percent, ppm or fractions, and others do not say; give each its unit")
    return [size for size in sizes if size is not None]
