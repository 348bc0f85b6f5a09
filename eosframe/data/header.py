"""Find the row of a sheet that has the titles, and any row of units below it."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from eosframe.data.sheets import Sheet
from eosframe.data.titles import KINDS, may_be_unit, read_title, tidy
from eosframe.data.workbook import UNCOMPUTED, uncomputed_error
from eosframe.errors import InputError
from eosframe.files import numbers
from eosframe.files.delimited import split_titles

SEARCHED_ROWS = 300  # more than any preamble has, and few enough to try each as a header
#: Such as #DIV/0!, #NAME? and #N/A, in a spreadsheet's various languages.
_SPREADSHEET_ERROR = re.compile(r"#(?:[^\W\d]|[/0¡¿])+[!?]|#N/[AVD]|#NV|#{3,}")
_UNIT_BETWEEN_SPACES = re.compile(r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)|\S+")


class Header(NamedTuple):
    body_start: int  # the index of the first row below it
    texts: list[str]  # the titles, with any second row of units folded in
    lines_passed: Sequence[int] = ()  # the lines of numbers above it


def find_header(sheet: Sheet, expected_titles: Iterable[Any] = ()) -> Header:
    """`expected_titles` are those that the user has mentioned. A sheet without a header gets empty titles."""
    rows = sheet.rows[:SEARCHED_ROWS]
    with_numbers = [k for k, row in enumerate(rows) if not is_comment(row) and _count_numbers(row)]
    if not with_numbers:
        for line, row in zip(sheet.lines, rows, strict=False):
            if UNCOMPUTED in row:
                raise uncomputed_error(line)
        raise InputError(f"there are no numbers in its first {SEARCHED_ROWS} {sheet.word}s")
    # One number may be a year in a caption. It takes two to make a row of data.
    data_rows = [k for k in with_numbers if _count_numbers(rows[k]) > 1]
    first_data, last = (data_rows or with_numbers)[0], with_numbers[-1]
    width = len(rows[last])

    candidates = {k: _as_titles(sheet, row, width) for k, row in enumerate(rows[:last]) if _count_numbers(row) < 2}
    top = _best_candidate(rows, candidates, first_data, {tidy(str(title)).casefold() for title in expected_titles})
    if top is None:
        return Header(first_data, [""] * width)

    texts = candidates[top]
    lines_passed = [sheet.lines[k] for k in data_rows if k < top]
    if (units := _as_units(sheet, rows[top + 1])) is None:
        return Header(top + 1, texts, lines_passed)
    if sheet.is_split_at_spaces and len(units) != len(texts):
        raise InputError(f"line {sheet.lines[top + 1]} needs one unit for each column; write - where there is none")
    pairs = itertools.zip_longest(texts, units[: len(texts)], fillvalue="")
    return Header(top + 2, [f"{text} [{unit}]" if unit.strip("-") else text for text, unit in pairs], lines_passed)


def has_header(sheet: Sheet) -> bool:
    return any(_count_quantities(row) for row in sheet.rows[:SEARCHED_ROWS])


def is_like_a_header(row: Sequence[Any]) -> bool:
    """Whether a row of text has titles or units."""
    cells = [tidy(str(cell)) for cell in row if not numbers.is_missing(cell)]
    return _count_quantities(cells) > 1 or (len(cells) > 1 and all(map(may_be_unit, cells)))


def is_comment(row: Sequence[Any]) -> bool:
    first = row[0]
    if not (isinstance(first, str) and first.lstrip().startswith("#")):
        return False
    return len(row) == 1 or not _SPREADSHEET_ERROR.fullmatch(first.strip())


def is_rule(cell: str) -> bool:
    """Whether a cell is empty, or part of a line drawn across the table."""
    return not cell.strip("-=_: ")


def _best_candidate(
    rows: Sequence[Sequence[Any]], candidates: dict[int, list[str]], first_data: int, expected: set[str]
) -> int | None:
    scores = {}
    for k, texts in candidates.items():
        mentioned = expected & {text.casefold() for text in texts}
        scores[k] = _count_quantities(texts) + len(mentioned)

    def merit(k: int) -> tuple[bool, int, int]:
        is_convincing = scores[k] > 1 and not is_comment(rows[k])
        nearness = -abs(k - first_data)
        return is_convincing, scores[k], nearness

    if any(scores.values()):
        return max(scores, key=merit)
    above = first_data - 1
    return above if above in candidates and not is_comment(rows[above]) else None


def _count_numbers(row: Sequence[Any]) -> int:
    return sum(map(numbers.is_number, row))


def _count_quantities(cells: Sequence[Any]) -> int:
    """How many known quantities a row names, if T is among them."""
    names = [read_title(cell).name for cell in cells if isinstance(cell, str) and not numbers.is_number(cell)]
    return sum(name in KINDS for name in names) if "T" in names else 0


def _texts(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else tidy(str(cell)) for cell in row]


def _as_titles(sheet: Sheet, row: Sequence[Any], width: int) -> list[str]:
    texts = _texts(row)
    # A header may be set apart by spaces even where the numbers are not.
    is_in_one_cell = sheet.delimiter is not None and width > 1 and sum(map(bool, texts)) == 1
    return split_titles(" ".join(texts)) if sheet.is_split_at_spaces or is_in_one_cell else texts


def _as_units(sheet: Sheet, row: Sequence[Any]) -> list[str] | None:
    """Without their brackets; or None if it is no row of units."""
    texts = _texts(row)
    if sheet.is_split_at_spaces:
        texts = _UNIT_BETWEEN_SPACES.findall(" ".join(texts))
    has_numbers = any(numbers.is_number(text) and text != "1" for text in texts)  # 1 is the unit of a plain number
    if has_numbers or all(map(is_rule, texts)) or not any(map(may_be_unit, texts)):
        return None
    return [text[1:-1] if text[:1] in "([{" and text[-1:] in ")]}" else text for text in texts]
