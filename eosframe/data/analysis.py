"""A laboratory's analysis in a file: a list of components with their amounts, or one row below their names."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from eosframe.data import amounts, sheets
from eosframe.data.amounts import is_substance, measure_of, split_amount
from eosframe.data.dataset import listed_lines
from eosframe.data.header import is_comment, is_rule
from eosframe.data.sheets import Sheet
from eosframe.data.titles import tidy, without_unit
from eosframe.data.workbook import UNCOMPUTED, uncomputed_error
from eosframe.errors import AmbiguityWarning, InputError, warn
from eosframe.files import numbers
from eosframe.files.delimited import split_titles
from eosframe.state.analysis import is_near_a_whole

MOST_ROWS = 1000
_LARGEST_FILE = 5_000_000  # bytes
_NAME_TITLE = re.compile(r"(?:component|compound|substance|constituent|species|name|fluid|gas|komponente)s?(?: name)?")
_UNIT_TITLE = re.compile(r"units?|einheit")
_NOT_DETECTED = ("nd", "n.d.", "n.d", "n/d", "nil", "not detected")
_EXAMPLE = "a column of components and one of amounts, as in methane,89.1"


class Analysis(NamedTuple):
    amounts: dict[str, float]  # by the components' names, as the user wrote them
    basis: str | None  # "mole" or "mass"


class Entry(NamedTuple):
    """One component, as it was written."""

    place: str  # for a message
    name: str
    cell: Any
    unit: str = ""  # from beside the cell, or from its title


class _Row(NamedTuple):
    line: int
    cells: Sequence[Any]

    def cell(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None

    def text(self, column: int) -> str:
        return "" if self.cell(column) is None else " ".join(str(self.cell(column)).split()).lstrip("'")

    @property
    def texts(self) -> list[str]:
        return [self.text(column) for column in range(len(self.cells))]

    @property
    def has_amount(self) -> bool:
        return any(map(_is_amount, self.cells))


def read_analysis(path: Path, basis: str | None) -> Analysis:
    """`basis` is what the user says, for a file that does not."""
    found = sheets.of_file(path, _LARGEST_FILE)
    sheet = sheets.choose(found, None, path.name, _has_amounts, fix="save the one with the analysis as CSV")
    try:
        rows = _rows(sheet)
        names = next((k for k, row in enumerate(rows) if _names_several_substances(row)), None)
        entries, above = _listed_down(rows, sheet.word, basis) if names is None else _listed_across(rows, names)
        return analysis_of(entries, basis, above)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def analysis_of(entries: Sequence[Entry], basis: str | None, text_above: str = "") -> Analysis:
    cells, own_measures = zip(*(split_amount(entry.cell) for entry in entries), strict=True)
    measures = [own.completed_by(measure_of(entry.unit)) for own, entry in zip(own_measures, entries, strict=True)]
    basis = amounts.common_basis(measures, basis)
    if basis is None and (others := set(amounts.bases_in(text_above)) - {"mole"}):
        raise InputError(f"the text above the amounts speaks of {min(others)}; say which they are with --basis")

    values = _values(entries, cells)
    factors = amounts.percent_factors(measures)
    if factors is None:
        if len({entry.unit.casefold() for entry in entries}) > 1:
            raise InputError("the amounts are in different units; give them in one, or in percent and ppm")
    else:
        values = [value * factor for value, factor in zip(values, factors, strict=True)]
        if not is_near_a_whole(sum(values), (1, 100) if set(factors) == {1.0} else (100,)):
            raise InputError(f"the amounts sum to {sum(values):.6g} %; is a component missing, or a unit wrong?")

    by_name: dict[str, float] = {}
    for entry, value in zip(entries, values, strict=True):
        if entry.name.casefold() in map(str.casefold, by_name):
            raise InputError(f"{entry.place}: {entry.name} is listed twice")
        by_name[entry.name] = value
    return Analysis(by_name, basis)


def _values(entries: Sequence[Entry], cells: Sequence[Any]) -> list[float]:
    """Where every number is like 89,100, the sign is taken for a decimal one if that gives a sum near 1 or 100."""
    signs = [numbers.possible_signs(cell) for cell in cells]
    certain = next((own[0] for own in signs if len(own) == 1), None)
    marked = [cell for cell, own in zip(cells, signs, strict=True) if any(sign in cell for sign in own)]
    sign = certain or ("," if any("," in cell for cell in marked) else ".")
    values = []
    for entry, cell, own in zip(entries, cells, signs, strict=True):
        if isinstance(cell, str) and cell.strip().casefold() in _NOT_DETECTED:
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


# The two layouts


def _listed_across(rows: list[_Row], top: int) -> tuple[list[Entry], str]:
    header, below = rows[top], rows[top + 1 :]
    analyses = [row for row in below if row.has_amount]
    if len(analyses) != 1:
        raise InputError(
            f"it has {len(analyses)} rows of numbers below the components' names, and an analysis has one. "
            "For several, give the file to --input"
        )
    units = below[0] if not below[0].has_amount else _Row(0, ())
    entries = []
    for column, title in enumerate(header.texts):
        (name, unit), cell = without_unit(title), analyses[0].cell(column)
        if not (numbers.is_missing(cell) or amounts.is_total(name)) and (_is_amount(cell) or is_substance(name)):
            entries.append(Entry(f"column {column + 1}", name, cell, unit or units.text(column)))
    if len(analyses[0].cells) > len(header.cells) and any(map(_is_amount, analyses[0].cells[len(header.cells) :])):
        raise InputError("it has more numbers than names; with decimal commas, separate the columns by semicolons")
    labels = [text for text in analyses[0].texts if not _is_amount(text)]  # as in the row "wt %, 80, 20"
    return entries, " ".join([*(text for row in rows[: top + 1] for text in row.texts), *labels])


def _listed_down(rows: list[_Row], word: str, basis: str | None) -> tuple[list[Entry], str]:
    start, header = _header(rows)
    end = next((k for k, row in enumerate(rows) if k > start and any(map(amounts.is_total, row.texts))), len(rows))
    body = rows[start:end]
    name_column = _name_column(header, body)
    column = _amount_column(header, body, name_column, basis)
    unit_column = next((k for k, text in enumerate(header.texts) if _UNIT_TITLE.fullmatch(text.casefold())), None)

    entries, left_out = [], [row.line for row in rows[end + 1 :] if row.has_amount]
    for row in body:
        if row.cell(column) == UNCOMPUTED:
            raise uncomputed_error(row.line)
        if header.cells and any(map(_is_amount, row.cells[len(header.cells) :])):
            raise InputError(
                f"{word} {row.line} has more numbers than the header has titles; "
                "with decimal commas, separate the columns by semicolons"
            )
        if numbers.is_missing(row.cell(column)) or row.texts == header.texts:
            left_out.append(row.line)
            continue
        if not row.text(name_column):
            raise InputError(f"{word} {row.line} has an amount, but names no component")
        beside = row.text(column + 1 if unit_column is None else unit_column)
        is_unit = unit_column is not None or (measure_of(beside).percents and not _is_amount(beside))
        unit = _joined_units(beside if is_unit else "", header.text(column))
        entries.append(Entry(f"{word} {row.line}", row.text(name_column), row.cell(column), unit))
    if left_out:
        warn(f"the analysis takes nothing from {word} {listed_lines(sorted(left_out))}", AmbiguityWarning)
    return entries, " ".join(text for row in rows[:start] for text in row.texts if not amounts.is_something_else(text))


def _joined_units(own: str, title: str) -> str:
    """A row's own unit wins over the title's, which may still tell the basis."""
    return f"{own} {'' if measure_of(own).basis else measure_of(title).basis or ''}".strip() if own else title


def _header(rows: list[_Row]) -> tuple[int, _Row]:
    """Where the components begin, and the titles above them, with any row of units folded in."""
    first = next((k for k, row in enumerate(rows) if row.has_amount and any(map(is_substance, row.texts))), None)
    if first is None:  # the model may know names that the database does not
        first = next((k for k, row in enumerate(rows) if row.has_amount), None)
    if first is None:
        raise InputError(f"it has no amounts; give {_EXAMPLE}")
    of_titles = [k for k, row in enumerate(rows[:first]) if _may_be_titles(row)]
    if not of_titles:
        is_entry = [row.has_amount or any(map(is_substance, row.texts[:-1])) for row in rows[: first + 1]]
        return is_entry.index(True), _Row(0, ())
    last = of_titles[-1]
    titles = rows[last].texts
    if last - 1 in of_titles and not any(_NAME_TITLE.fullmatch(text.casefold()) for text in titles):
        upper = rows[last - 1]
        if any(_NAME_TITLE.fullmatch(text.casefold()) for text in upper.texts):
            columns = range(max(len(titles), len(upper.cells)))
            titles = [f"{upper.text(k)} {rows[last].text(k)}".strip(" -") for k in columns]
    return last + 1, _Row(rows[last].line, titles)


def _may_be_titles(row: _Row) -> bool:
    has_title_beside_name = any(row.texts[1:])
    return has_title_beside_name and not row.has_amount and not any(map(is_substance, row.texts))


def _name_column(header: _Row, body: list[_Row]) -> int:
    titled = [k for k, text in enumerate(header.texts) if _NAME_TITLE.fullmatch(text.casefold())]
    first = next(row for row in body if row.has_amount)
    of_text = [k for k, text in enumerate(first.texts) if text and not _is_amount(text)]
    of_substances = [k for k in of_text if is_substance(first.text(k))]
    if not (titled or of_text):
        raise InputError(f"it names no components; give {_EXAMPLE}")
    return (titled or of_substances or of_text)[0]


def _amount_column(header: _Row, body: list[_Row], name_column: int, basis: str | None) -> int:
    width = max(len(row.cells) for row in body)
    columns = [k for k in range(width) if k != name_column and any(_is_amount(row.cell(k)) for row in body)]
    columns = [k for k in columns if not amounts.is_something_else(header.text(k))]
    if not columns:
        raise InputError(f"none of its columns is one of amounts; give {_EXAMPLE}")
    measures = {k: measure_of(header.text(k)) for k in columns}
    columns = [k for k in columns if measures[k]] or columns
    for wanted in (basis or "mole", "mass"):
        columns = [k for k in columns if measures[k].basis == wanted] or columns
    if len(columns) > 1:
        titles = " and ".join(repr(header.text(k)) if header.text(k) else f"column {k + 1}" for k in columns)
        raise InputError(
            f"{titles} may each be the amounts. Keep one, or title it mol % or mass %; "
            "with decimal commas, separate the columns by semicolons"
        )
    return columns[0]


# Cells


def _rows(sheet: Sheet) -> list[_Row]:
    if len(sheet.rows) > MOST_ROWS:
        raise InputError(f"it has {len(sheet.rows)} rows, and the limit for an analysis is {MOST_ROWS}")
    rows = [_Row(line, cells) for line, cells in zip(sheet.lines, sheet.rows, strict=True)]
    rows = [row for row in rows if not (is_comment(row.cells) and row.has_amount) and not all(map(is_rule, row.texts))]
    rows = [_Row(row.line, [tidy(row.text(0)), *row.cells[1:]]) if is_comment(row.cells) else row for row in rows]
    return [_rejoined(row) for row in rows] if sheet.is_split_at_spaces else rows


def _rejoined(row: _Row) -> _Row:
    """A line that was split at its spaces, where a name or a title may have spaces too."""
    if row.has_amount:
        first = next(k for k, cell in enumerate(row.cells) if _is_amount(cell))
        return _Row(row.line, [" ".join(row.cells[:first]), *row.cells[first:]] if first else row.cells)
    return _Row(row.line, split_titles(re.sub(r" (?=%|frac|percent)", "_", " ".join(row.texts), flags=re.IGNORECASE)))


def _has_amounts(sheet: Sheet) -> bool:
    return any(_is_amount(cell) for row in sheet.rows[:MOST_ROWS] for cell in row)


def _is_amount(cell: Any) -> bool:
    return numbers.is_number(split_amount(cell)[0])


def _names_several_substances(row: _Row) -> bool:
    if row.has_amount:
        return False
    has_no_amount_written = not any(text.casefold() in _NOT_DETECTED or text[:1] == "<" for text in row.texts)
    names = {without_unit(text)[0] for text in row.texts}
    return has_no_amount_written and sum(map(is_substance, names)) > 1
