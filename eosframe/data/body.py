"""The rows of numbers below a header."""

import contextlib
import dataclasses
from collections.abc import Sequence
from typing import Any

from eosframe.data.header import is_comment, is_like_a_header, is_rule
from eosframe.data.naming import Heading, position
from eosframe.data.sheets import Sheet
from eosframe.data.titles import KINDS, LABELS
from eosframe.data.workbook import UNCOMPUTED, uncomputed_error
from eosframe.errors import InputError
from eosframe.files.numbers import is_missing, is_number

_VALUES_SHOWN = 20  # in a message


@dataclasses.dataclass(frozen=True, eq=False)
class Body:
    """Every row has one cell for each heading."""

    headings: Sequence[Heading]
    word: str  # "line" or "row"
    lines: Sequence[int]
    rows: Sequence[Sequence[Any]]
    lines_of_text: Sequence[int]  # which were left out, as were the comments
    comment_count: int

    def place(self, row: int, column: int | None = None) -> str:
        """For a message."""
        line = f"{self.word} {self.lines[row]}"
        return line if column is None else f"{line}, column {self.headings[column].text!r}"

    def where(self, title: str, wanted: Any) -> "Body":
        """Only the rows that have this value in that column."""
        column = position([heading.text for heading in self.headings], title)
        kept = [k for k, row in enumerate(self.rows) if _is_same(row[column], wanted)]
        if not kept:
            present = list(dict.fromkeys(str(row[column]) for row in self.rows))
            raise InputError(f"no row has {title} = {wanted}; there are {', '.join(present[:_VALUES_SHOWN])}")
        return dataclasses.replace(self, lines=[self.lines[k] for k in kept], rows=[self.rows[k] for k in kept])


def find_body(sheet: Sheet, start: int, headings: Sequence[Heading]) -> Body:
    """A row counts if it has a number for one of the quantities."""
    width = len(headings)
    quantities = [k for k, heading in enumerate(headings) if heading.title.name in KINDS] or range(width)
    used = [*quantities, *(k for k, heading in enumerate(headings) if heading.title.name in LABELS)]
    lines: list[int] = []
    rows: list[Sequence[Any]] = []
    lines_of_text = []
    comment_count = 0
    for line, row in zip(sheet.lines[start:], sheet.rows[start:], strict=True):
        if UNCOMPUTED in row and not is_comment(row) and any(row[k] == UNCOMPUTED for k in used if k < len(row)):
            raise uncomputed_error(line)
        if not is_comment(row) and _has_number(row, quantities):
            lines.append(line)
            rows.append(row if len(row) == width else fitted_row(row, width, sheet, line))
            continue
        repeats_header = row in sheet.rows[:start]  # as on each page of a print-out
        if rows and not repeats_header and is_like_a_header(row):
            raise InputError(f"{sheet.word} {line} begins a table with another header; put each in its own file")
        if is_comment(row):
            comment_count += 1
        elif not all(is_missing(cell) or is_rule(str(cell)) for cell in row):
            lines_of_text.append(line)
    if len(rows) > 1 and _is_total(rows[-1]) and not any(map(_is_total, rows[:-1])):
        raise InputError(f"{sheet.word} {lines[-1]} is a total, and no measurement; delete it, or begin it with #")
    return Body(headings, sheet.word, lines, rows, lines_of_text, comment_count)


def _is_total(row: Sequence[Any]) -> bool:
    return any(isinstance(cell, str) and cell.strip(": ").lower() in ("total", "totals", "sum") for cell in row)


def _has_number(row: Sequence[Any], columns: Sequence[int]) -> bool:
    return any(is_number(row[k]) for k in columns if k < len(row))


def fitted_row(row: Sequence[Any], width: int, sheet: Sheet, line: int) -> Sequence[Any]:
    """With empty cells added or dropped at the end. Between spaces, nobody can tell which cell is the empty one."""
    if sheet.is_split_at_spaces or not all(map(is_missing, row[width:])):
        hint = "; with decimal commas, separate the columns by semicolons" if sheet.delimiter == "," else ""
        raise InputError(f"{sheet.word} {line} has {len(row)} cells, but the header has {width}{hint}")
    return (*row, *[None] * width)[:width]


def _is_same(cell: Any, wanted: Any) -> bool:
    with contextlib.suppress(ValueError, TypeError):
        return float(cell) == float(wanted)
    return str(cell).strip().casefold() == str(wanted).strip().casefold()
