"""The cells of an .xlsx workbook, as its user sees them."""

import bisect
import functools
import io
import re
import zipfile
from typing import Any, NamedTuple

from eosframe.errors import InputError
from eosframe.files.numbers import is_number
from eosframe.files.text import LARGEST_FILE

#: What stands for a formula whose value the workbook does not store.
UNCOMPUTED = "=?"

_LARGEST_UNPACKED = 2 * LARGEST_FILE  # bytes; a small workbook can unpack to any size
#: The parts of a number format that are shown as they stand. A percent sign in them scales nothing.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Formatted(float):
    """A number whose format says something of its unit."""

    suffix = ""  # the text that is shown with it, as by the format 0" ppm"


class Percentage(Formatted):
    """A number that is shown in percent: 0.85 for 85 %."""


class Page(NamedTuple):
    name: str
    rows: dict[int, list[Any]]  # by their numbers, from 1
    is_hidden: bool


class _Layout(NamedTuple):
    merged: list[str]  # ranges, such as A2:A5
    uncomputed: list[str]  # cells, such as B4


def pages_of(data: bytes, name: str) -> list[Page]:
    """Formulas count by the values that the spreadsheet stored for them."""
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(part.file_size for part in parts) > _LARGEST_UNPACKED:
            limit = _LARGEST_UNPACKED // 10**6
            raise InputError(f"{name} unpacks to more than the limit of {limit} MB; save it as CSV")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return [_page(worksheet) for worksheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(f"{name} is damaged, or no .xlsx workbook ({str(error)[:100]}); save it as CSV") from error


def uncomputed_error(row: int) -> InputError:
    return InputError(
        f"row {row} has a formula whose value is not stored; open the workbook in a spreadsheet program and save it"
    )


def _page(worksheet: Any) -> Page:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    worksheet.reset_dimensions()  # some programs state them wrongly
    rows = {number: list(map(_value, cells)) for number, cells in enumerate(worksheet.iter_rows(), 1) if cells}
    layout = _layout(worksheet)
    for coordinate in layout.uncomputed:
        row, column = coordinate_to_tuple(coordinate)
        _put(rows[row], column, UNCOMPUTED)

    # A merged cell holds for each row of data beside it. A merged title must not spill into the row of units.
    with_numbers = [number for number, cells in rows.items() if any(map(is_number, cells))]
    for merged in layout.merged:
        column, top, _, bottom = range_boundaries(merged)
        if column <= len(rows.get(top, ())):
            for row in with_numbers[bisect.bisect(with_numbers, top) : bisect.bisect(with_numbers, bottom)]:
                _put(rows[row], column, rows[top][column - 1])
    return Page(worksheet.title, rows, is_hidden=worksheet.sheet_state != "visible")


def _value(cell: Any) -> Any:
    if type(cell.value) not in (int, float):
        return cell.value
    is_percentage, suffix = _read_format(cell.number_format)
    if not (is_percentage or suffix):
        return cell.value
    number = Percentage(cell.value) if is_percentage else Formatted(cell.value)
    number.suffix = suffix
    return number


@functools.lru_cache
def _read_format(number_format: str) -> tuple[bool, str]:
    """Whether it scales a number to percent, and the words that it shows with a positive one."""
    parts = _LITERAL.findall(number_format.partition(";")[0])
    shown = "".join(part.strip('"\\') for part in parts if part[0] in '"\\').strip()
    has_words = re.search(r"[^\W\d_]|[%‰<>]", shown)
    return "%" in _LITERAL.sub("", number_format), shown if has_words else ""


def _put(cells: list[Any], column: int, value: Any) -> None:
    cells.extend([None] * (column - len(cells)))
    cells[column - 1] = value


def _layout(worksheet: Any) -> _Layout:
    """openpyxl tells these only of a workbook that it loads whole, with an object for each cell of each range."""
    from defusedxml.ElementTree import iterparse

    layout = _Layout([], [])
    with worksheet._get_source() as source:  # noqa: SLF001 (it has no public way to a sheet's XML)
        for _, element in iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                layout.merged.append(element.get("ref"))
            elif tag == "c" and element.find("{*}f") is not None:
                has_value = element.findtext("{*}v") or element.get("t") in ("str", "inlineStr")  # text may be empty
                if not has_value:
                    layout.uncomputed.append(element.get("r"))
            elif tag == "row":
                element.clear()
    return layout
