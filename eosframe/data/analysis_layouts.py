"""Where the components and their amounts stand in the file of an analysis: down the page, or side by side."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from eosframe.data import amounts
from eosframe.data.amounts import is_like_a_unit, measure_of, split_amount
from eosframe.data.component_names import is_component, is_substance, name_and_unit
from eosframe.data.header import is_comment, is_rule
from eosframe.data.sheets import Sheet, text_of
from eosframe.data.titles import tidy
from eosframe.data.workbook import UNCOMPUTED, uncomputed_error
from eosframe.errors import AmbiguityWarning, InputError, warn
from eosframe.files import numbers
from eosframe.files.delimited import split_titles

MOST_ROWS = 1000
NOT_DETECTED = ("nd", "n.d.", "n.d", "n/d", "nil", "not detected")
_NAME_TITLE = re.compile(r"(?:component|compound|substance|constituent|species|name|fluid|gas|komponente)s?(?: name)?")
_LABEL_TITLE = re.compile(r"(?:.*[ _])?(?:sample|no|nr|number|id|#|date|year|run|well)\.?")
_BOUND = re.compile(r"[<>≤≥]\D*")  # as a cell of its own: < or <LOD
_MARKED_NUMBER = re.compile(r"\W*\d[\d.,]*\W*")  # <0.05 or 300*
_EXAMPLE = "a column of components and one of amounts, as in methane,89.1"


class Entry(NamedTuple):
    """One component, as it was written."""

    place: str  # for a message
    name: str
    cell: Any
    units: Sequence[str] = ()  # from the cells around it
    title: str = ""  # what the title of its column says of the amounts


class Listing(NamedTuple):
    entries: list[Entry]
    origin: str = ""  # the column or the row of the amounts
    total: Any = None  # the cell that has their sum
    remarks: str = ""  # the text around the table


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
    def has_name_title(self) -> bool:
        return any(_NAME_TITLE.fullmatch(text.casefold()) for text in self.texts)

    @property
    def names_a_component(self) -> bool:
        return any(is_component(name_and_unit(text)[0]) for text in self.texts)

    @property
    def has_amount(self) -> bool:
        return any(map(_is_amount, self.cells))


def listing_of(sheet: Sheet, basis: str | None) -> Listing:
    """`basis` chooses between a column by mole and one by mass."""
    rows = _rows(sheet)
    top = next((k for k, row in enumerate(rows) if _names_several_components(row)), None)
    listing = _listed_down(rows, sheet.word, basis) if top is None else _listed_across(rows, sheet.word, top)
    if not listing.entries:
        raise InputError(f"it has no component with an amount; give {_EXAMPLE}")
    return listing


def _leave_out(name: str, place: str, reason: str) -> None:
    warn(f"the analysis takes nothing from {name[:40]!r} in {place}, since it {reason}", AmbiguityWarning)


def _remarks(rows: list[_Row], header: _Row) -> str:
    return text_of(row.cells for row in rows if not row.has_amount and row.line != header.line)


# Side by side


def _listed_across(rows: list[_Row], word: str, top: int) -> Listing:
    header, analyses = rows[top], [row for row in rows[top + 1 :] if row.has_amount]
    if len(analyses) != 1:
        raise InputError(
            f"it has {len(analyses)} rows of numbers below the components' names, and an analysis has one. "
            "For several, give the file to --input"
        )
    (values,) = analyses
    if any(map(_is_amount, values.cells[len(header.cells) :])):
        raise InputError("it has more numbers than names; with decimal commas, separate the columns by semicolons")
    totals = [values.cell(k) for k, title in enumerate(header.texts) if amounts.is_total(name_and_unit(title)[0])]
    columns = [k for k, title in enumerate(header.texts) if _is_of_a_component(title, values, k)]
    around = [row for row in rows if row is not header and not row.has_amount and any(row.texts[1:])]
    # Any text is a unit if it stands between the names and the numbers, or is the same for every component.
    of_units = [row for row in around if header.line < row.line < values.line or len(set(map(row.text, columns))) == 1]

    of_all = _unit_among_labels(header, values, columns)

    entries = []
    for k in columns:
        (name, unit), place = name_and_unit(header.text(k)), f"{word} {header.line}, column {k + 1}"
        units = [row.text(k) for row in around if row in of_units or is_like_a_unit(row.text(k))]
        units = [text for text in units if not is_rule(text)]
        if values.text(k):
            entries.append(Entry(place, name, values.cell(k), units, unit or of_all))
        else:
            _leave_out(name, place, "has no amount")
    return Listing(entries, f"{word} {values.line}", next(iter(totals), None), _remarks(rows, header))


def _is_of_a_component(title: str, values: _Row, column: int) -> bool:
    """In doubt it is, so that it is refused and not lost."""
    name, unit = name_and_unit(title)
    if is_component(name):
        return True
    if amounts.is_total(name) or _LABEL_TITLE.fullmatch(title.casefold()):
        return False
    text = values.text(column)
    is_marked = _MARKED_NUMBER.fullmatch(text) or (is_like_a_unit(unit) and re.search(r"\d", text))
    return _is_amount(values.cell(column)) or bool(is_marked)


def _unit_among_labels(header: _Row, values: _Row, columns: list[int]) -> str:
    """As in a column Unit, or in the row "Flow t/d, 80, 20"."""
    labels = [k for k in range(len(header.cells)) if k not in columns and not _is_amount(values.cell(k))]
    units = [values.text(k) for k in labels if amounts.is_title_of_units(header.text(k))]
    texts = [row.text(k) for row in (header, values) for k in labels]
    units += [text for text in texts if is_like_a_unit(text) or is_like_a_unit(name_and_unit(text)[1])]
    return " ".join(dict.fromkeys(units))


# Down the page


def _listed_down(rows: list[_Row], word: str, basis: str | None) -> Listing:
    start, header = _header(rows)
    end = next((k for k, row in enumerate(rows) if k > start and any(map(amounts.is_total, row.texts))), len(rows))
    body = [row for row in rows[start:end] if row.texts != header.texts]
    name_column = _name_column(header, body)
    column = _amount_column(header, body, name_column, basis)

    entries = []
    for row in body:
        name, place, cell = row.text(name_column), f"{word} {row.line}", row.cell(column)
        if cell == UNCOMPUTED:
            raise uncomputed_error(row.line)
        if header.cells and any(map(_is_amount, row.cells[len(header.cells) :])):
            raise InputError(
                f"{place} has more numbers than the header has titles; "
                "with decimal commas, separate the columns by semicolons"
            )
        if other := _title_of_lost_amount(header, row, column):
            raise InputError(f"{place}: {name} is in the column {other!r}; move it among the others, as in 40 ppm")
        is_remark = bool(measure_of(row.text(column))) and not re.search(r"\d", row.text(column))  # Basis,weight
        if not row.text(column) or is_remark:
            _leave_out(name or " ".join(row.texts).strip(), place, "has no amount")
        elif not name:
            raise InputError(f"{place} has an amount, but names no component")
        else:
            bound = next(filter(_BOUND.fullmatch, row.texts), row.text(column))
            cell = cell if bound == row.text(column) else f"{bound} {cell}"
            entries.append(
                Entry(place, name, cell, _units_beside(header, row, name_column, column), header.text(column))
            )
    for row in rows[end + 1 :]:
        if row.has_amount or is_component(row.text(name_column)):
            _leave_out(row.text(name_column), f"{word} {row.line}", "is below the total")

    origin = f"the column {header.text(column)!r}" if header.text(column) else f"column {column + 1}"
    return Listing(entries, origin, rows[end].cell(column) if end < len(rows) else None, _remarks(rows, header))


def _title_of_lost_amount(header: _Row, row: _Row, column: int) -> str | None:
    """Of another column that has what the chosen one lacks. Beside a zero, another percentage is only rounding."""
    if _is_above_zero(row.cell(column)):
        return None
    for k, title in enumerate(header.texts):
        if measure_of(title) and not amounts.is_something_else(title) and _is_above_zero(row.cell(k)):
            is_rounding = row.text(column) and (measure_of(title).percents or 0) >= 1
            if not is_rounding:
                return title
    return None


def _units_beside(header: _Row, row: _Row, name_column: int, column: int) -> list[str]:
    units = []
    for k, text in enumerate(row.texts):
        if k in (name_column, column) or is_rule(text) or _is_amount(row.cell(k)) or _BOUND.fullmatch(text):
            continue
        follows_amount = k == column + 1
        is_of_another_number = k > 0 and not follows_amount and _is_amount(row.cell(k - 1)) and not header.text(k)
        is_lone_word = follows_amount and not header.text(k) and text.isalpha() and not is_substance(text)
        is_titled = amounts.is_title_of_units(header.text(k))
        if is_titled or is_lone_word or (is_like_a_unit(text) and not is_of_another_number):
            units.append(text)
    return units


def _header(rows: list[_Row]) -> tuple[int, _Row]:
    """Where the components begin, and the titles above them, with any row of units folded in."""
    first = next((k for k, row in enumerate(rows) if row.has_amount and row.names_a_component), None)
    if first is None:  # the model may know names that the database does not
        first = next((k for k, row in enumerate(rows) if row.has_amount), None)
    if first is None:
        raise InputError(f"it has no amounts; give {_EXAMPLE}")
    of_titles = [k for k, row in enumerate(rows[:first]) if _may_be_titles(row)]
    if not of_titles:
        is_entry = [row.has_amount or _Row(row.line, row.cells[:-1]).names_a_component for row in rows[: first + 1]]
        return is_entry.index(True), _Row(0, ())
    last = of_titles[-1]
    titles = rows[last].texts
    if last - 1 in of_titles and not rows[last].has_name_title:
        upper = rows[last - 1]
        if upper.has_name_title or not rows[last].text(0):
            columns = range(max(len(titles), len(upper.cells)))
            titles = [f"{upper.text(k)} {rows[last].text(k)}".strip(" -") for k in columns]
    return last + 1, _Row(rows[last].line, titles)


def _may_be_titles(row: _Row) -> bool:
    if row.has_amount or not any(row.texts[1:]):
        return False
    return row.has_name_title or not row.names_a_component  # a title such as PPH looks like a formula


def _name_column(header: _Row, body: list[_Row]) -> int:
    titled = [k for k, text in enumerate(header.texts) if _NAME_TITLE.fullmatch(text.casefold())]
    first = next(row for row in body if row.has_amount)
    of_text = [k for k, text in enumerate(first.texts) if text and not _is_amount(text)]
    of_substances = [k for k in of_text if is_component(name_and_unit(first.text(k))[0])]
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
    apart = 1 if _NAME_TITLE.fullmatch(row.text(0).casefold()) else 0  # a % after "Component" is the next title
    joined = re.sub(r" (?=%|frac|percent)", "_", " ".join(row.texts[apart:]), flags=re.IGNORECASE)
    return _Row(row.line, [*row.texts[:apart], *split_titles(joined)])


def has_amounts(sheet: Sheet) -> bool:
    return any(_is_amount(cell) for row in sheet.rows[:MOST_ROWS] for cell in row)


def _is_amount(cell: Any) -> bool:
    return numbers.is_number(split_amount(cell)[0])


def _is_above_zero(cell: Any) -> bool:
    return _is_amount(cell) and bool(re.match(r"[^eE]*[1-9]", str(split_amount(cell)[0])))


def _names_several_components(row: _Row) -> bool:
    if row.has_amount:
        return False
    has_no_amount_written = not any(text.casefold() in NOT_DETECTED or text[:1] == "<" for text in row.texts)
    names = {name_and_unit(text)[0] for text in row.texts}
    return has_no_amount_written and sum(map(is_component, names)) > 1
