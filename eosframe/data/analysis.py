"""A laboratory's analysis, typed or in a file, as checked amounts and their basis."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from eosframe.data import sheets
from eosframe.data.amounts import is_only_a_basis, measure_of, split_amount
from eosframe.data.analysis_layouts import NOT_DETECTED, Entry, Listing, has_amounts, listing_of
from eosframe.data.basis import Stated, basis_of, percent_factors
from eosframe.data.component_names import identity, is_component, name_and_unit
from eosframe.data.workbook import Formatted
from eosframe.errors import InputError
from eosframe.files import numbers
from eosframe.state.analysis import is_near_a_whole

_LARGEST_FILE = 5_000_000  # bytes
_SAME_TOTAL = 5e-3  # relative; a dozen percentages with one decimal each may be this far off
_CHOOSE_SHEET = "save the one with the analysis as CSV, or choose it with --sheet in a state or a flash without --input"


class Analysis(NamedTuple):
    amounts: dict[str, float]  # by the components' names, as the user wrote them
    basis: str | None  # "mole" or "mass"
    places: dict[str, str]  # where each name stands, for a message
    note: str = ""  # how a file was read


def read_analysis(path: Path, basis: str | None, sheet_name: str | None = None) -> Analysis:
    """`basis` is what the user says, for a file that does not."""
    sheet = sheets.choose(sheets.of_file(path, _LARGEST_FILE), sheet_name, path.name, has_amounts, _CHOOSE_SHEET)
    try:
        listing = listing_of(sheet, basis)
        analysis = analysis_of(listing, basis, f"{sheet.tab} {sheets.text_of(sheet.rows)}")
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    count = len(analysis.amounts)
    how = f"by {analysis.basis}" if analysis.basis else "taken to be by mole"
    return analysis._replace(
        places={name: f"{path.name}, {place}" for name, place in analysis.places.items()},
        note=f"{path.name}: {count} component{'s' * (count > 1)} from {listing.origin}, {how}",
    )


def analysis_of(listing: Listing, basis: str | None, all_text: str = "") -> Analysis:
    entries = list(map(_with_own_units, listing.entries))
    stated = [Stated(f"{entry.name} ({entry.place})", " ".join(entry.units), entry.title) for entry in entries]
    factors = percent_factors(stated, listing.remarks)
    basis = basis_of(stated, basis, all_text)
    _refuse_repeats(entries)

    values = _values(entries)
    if factors:
        values = [value * factor for value, factor in zip(values, factors, strict=True)]
        if not is_near_a_whole(sum(values), (1, 100) if set(factors) == {1.0} else (100,)):
            raise InputError(f"the amounts sum to {sum(values):.6g} %; {_likely_cause(entries)}")
    total = split_amount(listing.total)[0]
    if numbers.is_number(total) and not _is_the_total(total, sum(values), factors or []):
        raise InputError(f"the amounts sum to {sum(values):.6g}, but its total is {total}; {_likely_cause(entries)}")
    by_name = {entry.name: value for entry, value in zip(entries, values, strict=True)}
    return Analysis(by_name, basis, {entry.name: entry.place for entry in entries})


def _with_own_units(entry: Entry) -> Entry:
    """A unit may also stand after the name, after the number, or in the number's format."""
    (name, after_name), (cell, after_number) = name_and_unit(entry.name), split_amount(entry.cell)
    in_format = cell.suffix if isinstance(cell, Formatted) else ""
    units = list(dict.fromkeys(filter(None, [after_name, after_number, in_format, *entry.units])))
    if len({measure_of(unit).percents for unit in units if not is_only_a_basis(unit)}) > 1:
        raise InputError(f"{entry.place}: {name} has the units {' and '.join(map(repr, units))}; keep one")
    return entry._replace(name=name, cell=cell, units=units)


def _refuse_repeats(entries: Sequence[Entry]) -> None:
    first: dict[str, Entry] = {}
    for entry in entries:
        if (other := first.setdefault(identity(entry.name).casefold(), entry)) is not entry:
            also = f", also as {other.name}" * (other.name != entry.name)
            raise InputError(f"{entry.place}: {entry.name} is listed twice{also}")


def _is_the_total(total: Any, found: float, factors: list[float]) -> bool:
    """The total may be in the unit of any of the amounts."""
    readings = [numbers.to_float(total, sign) for sign in numbers.possible_signs(total)] or [float(total)]
    return any(math.isclose(value * size, found, rel_tol=_SAME_TOTAL) for value in readings for size in {1, *factors})


def _likely_cause(entries: Sequence[Entry]) -> str:
    if strangers := [f"{entry.name!r} in {entry.place}" for entry in entries if not is_component(entry.name)]:
        return f"delete what is no component, such as a subtotal, and check {' and '.join(strangers)}"
    return "is a component missing, or a unit wrong?"


def _values(entries: Sequence[Entry]) -> list[float]:
    """Where every number is like 89,100, the sign is taken for a decimal one if that gives a sum near 1 or 100."""
    cells = [entry.cell for entry in entries]
    signs = [numbers.possible_signs(cell) for cell in cells]
    certain = next((own[0] for own in signs if len(own) == 1), None)
    marked = [cell for cell, own in zip(cells, signs, strict=True) if any(sign in cell for sign in own)]
    sign = certain or ("," if any("," in cell for cell in marked) else ".")
    values = []
    for entry, cell, own in zip(entries, cells, signs, strict=True):
        if isinstance(cell, str) and cell.strip().casefold() in NOT_DETECTED:
            values.append(0.0)
        elif sign in own or (numbers.is_number(cell) and not isinstance(cell, str)):
            values.append(numbers.to_float(cell, sign) if own else float(cell))
        else:
            hint = f"the others have the decimal sign {sign!r}" if own else "give one, which may be 0"
            raise InputError(f"{entry.place}: the amount of {entry.name}, {str(cell)[:40]!r}, is no number; {hint}")
    may_be_thousands = certain is None and 0 < len(marked) < len(cells)
    if may_be_thousands and not is_near_a_whole(sum(values)):
        raise InputError(f"{marked[0].strip()} may have decimals or thousands; write it without a thousands separator")
    return values
