"""A text, a workbook or a frame as rows of cells."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from eosframe.data.titles import read_title, unit_of
from eosframe.data.workbook import Formatted, pages_of
from eosframe.errors import InputError, UnitError
from eosframe.files import delimited
from eosframe.files.text import LARGEST_FILE, decode, read_bytes

MOST_COLUMNS = 2_000
#: The header of the one long table that our commands write when they have several.
_LONG_FORM = ("section", "row", "quantity", "value", "unit")
# How files of these formats begin.
_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"


@dataclasses.dataclass(frozen=True, eq=False)
class Sheet:
    """Rows that are not empty, each with its line. A comment keeps its # on the first cell."""

    name: str
    lines: Sequence[int]
    rows: Sequence[Sequence[Any]]
    delimiter: str | None = None  # None if the cells were never one text
    is_section: bool = False  # of a long table of ours
    is_hidden: bool = False  # in its workbook

    @property
    def word(self) -> str:
        """What messages call a row."""
        return "row" if self.delimiter is None else "line"

    @property
    def tab(self) -> str:
        """Its name in a workbook. The name of a text is that of its file."""
        return self.name if self.delimiter is None else ""

    @property
    def is_split_at_spaces(self) -> bool:
        """If so, a title may be in several cells, and no cell can be empty."""
        return self.delimiter == delimited.WHITE_SPACE

    @property
    def is_own(self) -> bool:
        """Whether one of our commands wrote it, so that it is no mistake if it has no temperature."""
        return self.is_section or list(self.rows[0][:2]) == ["model", "property"]


def of_file(path: Path, largest: int = LARGEST_FILE) -> list[Sheet]:
    data = read_bytes(path.expanduser(), largest)
    return of_workbook(data, path.name) if is_workbook(data, path.name) else of_text(decode(data, path.name), path.name)


def is_workbook(data: bytes, name: str) -> bool:
    if data.startswith(_XLS):
        raise InputError(f"{name} is in Excel's old format; save it as .xlsx or CSV")
    return data.startswith(_XLSX)


def choose(
    found: list[Sheet],
    wanted: str | None,
    name: str,
    is_table: Callable[[Sheet], bool],
    fix: str = "choose one with sheet= or --sheet",
) -> Sheet:
    """The one that the user has named, or else the only one that has the kind of table which is sought."""
    candidates = found
    if wanted is not None:
        candidates = [sheet for sheet in found if sheet.name.casefold() == str(wanted).casefold()]
        if not candidates:
            raise InputError(f"{name} has no sheet {wanted!r}, only {_names(found)}")
    candidates = [sheet for sheet in candidates if sheet.rows]
    if not candidates:
        raise InputError(f"{name} is empty")
    if len(candidates) > 1:
        tables = [sheet for sheet in candidates if is_table(sheet)]
        if not all(sheet.is_hidden for sheet in tables):  # a sheet that the user cannot see is never preferred
            candidates = tables
    if len(candidates) > 1:
        raise InputError(f"{name} has the tables {_names(candidates)}; {fix}")
    return candidates[0]


def _names(found: list[Sheet]) -> str:
    return ", ".join(repr(sheet.name) + (" (hidden)" if sheet.is_hidden else "") for sheet in found)


def text_of(rows: Iterable[Iterable[Any]]) -> str:
    """All that a reader sees in these rows as text, with the words in number formats."""
    cells = (cell.suffix if isinstance(cell, Formatted) else cell for row in rows for cell in row)
    return " | ".join(dict.fromkeys(cell for cell in cells if isinstance(cell, str)))


def of_text(text: str, name: str) -> list[Sheet]:
    lines = delimited.lines_of(text, name)
    delimiter = delimited.find_delimiter(lines)
    sheet = _sheet(name, delimited.split_lines(lines, delimiter, name), delimiter)
    is_long_form = bool(sheet.rows) and sheet.rows[0] == _LONG_FORM
    return _sections(sheet) if is_long_form else [sheet]


def of_workbook(data: bytes, name: str) -> list[Sheet]:
    return [
        dataclasses.replace(_sheet(page.name, page.rows.items()), is_hidden=page.is_hidden)
        for page in pages_of(data, name)
    ]


def of_frame(frame: Any) -> Sheet:
    """Rows are numbered from 0, by position."""
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index()
    titles = [_frame_title(label) for label in frame.columns]
    frame = frame.copy(deep=False)
    for k, dtype in enumerate(frame.dtypes):
        if hasattr(dtype, "units"):  # a column of pint-pandas
            titles[k] = _with_unit(titles[k], dtype.units)
            frame.isetitem(k, frame.iloc[:, k].array.quantity.magnitude)
    with_none_for_gaps = frame.astype(object).where(frame.notna(), None)
    body = with_none_for_gaps.itertuples(index=False, name=None)
    return _sheet("the frame", [(-1, titles), *enumerate(body)])


def _with_unit(title: str, unit: Any) -> str:
    if read_title(title).unit is None:
        return f"{title} [{format(unit, '~C') or '-'}]"
    if unit != type(unit)(unit_of(read_title(title))):
        raise UnitError(f"the column {title!r} holds values in {unit}; take the unit out of its title")
    return title


def _frame_title(label: Any) -> str:
    """Of two levels of labels, the second is the unit."""
    match label:
        case (title, unit) if unit:
            return f"{title} [{unit}]"
        case (title, *_):
            return str(title)
    return str(label)


def _sheet(name: str, numbered_rows: Iterable[tuple[int, Sequence[Any]]], delimiter: str | None = None) -> Sheet:
    lines, rows = [], []
    for line, row in numbered_rows:
        if all(map(_is_blank, row)):
            continue
        if len(row) > MOST_COLUMNS:
            raise InputError(f"{name}, line {line}, has {len(row)} columns, and the limit is {MOST_COLUMNS}")
        lines.append(line)
        rows.append(tuple(row))
    return Sheet(name, lines, rows, delimiter)


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


class _Record(NamedTuple):
    """One row of a section, which the long form spreads over several lines."""

    first_line: int
    values: dict[str, str]  # by title


def _sections(long_form: Sheet) -> list[Sheet]:
    sections: dict[str, dict[str, _Record]] = {}
    for line, cells in zip(long_form.lines[1:], long_form.rows[1:], strict=True):
        if len(cells) != len(_LONG_FORM):
            raise InputError(f"{long_form.name}, line {line}: expected the five columns {', '.join(_LONG_FORM)}")
        section, row, quantity, value, unit = cells
        if row:  # a note has none
            records = sections.setdefault(section, {})
            record = records.setdefault(row, _Record(line, {}))
            record.values[f"{quantity} [{unit}]" if unit else quantity] = value
    return [_section(name, list(records.values())) for name, records in sections.items()]


def _section(name: str, records: list[_Record]) -> Sheet:
    titles = list(dict.fromkeys(title for record in records for title in record.values))
    body = [(record.first_line, [record.values.get(title, "") for title in titles]) for record in records]
    return dataclasses.replace(_sheet(name, [(1, titles), *body]), is_section=True)
