"""Lines of text as cells, whatever the delimiter."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator, Sequence

from eosframe.errors import InputError
from eosframe.files.numbers import is_number

WHITE_SPACE = " "  # as a delimiter, it stands for any run of spaces and tabs
#: These never stand inside a number, as a comma or a space may.
_SURE_DELIMITERS = (";", "\t", "|")

_DELIMITERS = ("\t", ";", ",", "|", WHITE_SPACE)  # of two that fit equally well, the earlier is taken
_LONGEST_LINE = 100_000  # characters; the csv module refuses cells that are not much longer
# The delimiter is judged from a sample, which includes the end in case a long preamble fills the start.
_FIRST_LINES, _LAST_LINES, _FIRST_CELLS = 400, 20, 100
_END_OF_FILE = "\x1a"  # as DOS programs mark it

_IN_BRACKETS = r"\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]|\{[^}]*\}"
_WORD = re.compile(rf"(?:[^\s(\[{{]|{_IN_BRACKETS})+")


def lines_of(text: str, name: str) -> list[str]:
    """Each ends in a line feed, whatever the file's line ending."""
    lines = io.StringIO(text.rstrip(_END_OF_FILE), newline=None).readlines()
    longest = max(map(len, lines), default=0)
    if longest > _LONGEST_LINE:
        raise InputError(f"{name} has a line of {longest} characters, and the limit is {_LONGEST_LINE}")
    return lines


def find_delimiter(lines: Sequence[str]) -> str:
    """The one that turns most of the lines into rows of numbers."""
    ends = [*lines[:_FIRST_LINES], *lines[_FIRST_LINES:][-_LAST_LINES:]]
    sample = [line for line in ends if line.strip() and not line.startswith("#")]
    return max(_DELIMITERS, key=lambda delimiter: sum(_score(line, delimiter) for line in sample))


def delimiter_of_line(line: str) -> str:
    """For a line that has no words among its numbers, or no numbers to judge by."""
    for delimiter in _SURE_DELIMITERS:
        if delimiter in line:
            return delimiter
    words = line.split()
    has_decimal_commas = len(words) > 1 and all(is_number(word) and word == word.strip(",") for word in words)
    return "," if "," in line and not has_decimal_commas else WHITE_SPACE


def _score(line: str, delimiter: str) -> float:
    """The share of the cells that are numbers, and a whole point more if the delimiter can be nothing else."""
    cells = [cell for cell in split_line(line, delimiter)[:_FIRST_CELLS] if cell.strip()]
    count = sum(map(is_number, cells))
    if len(cells) < 2 or not count:
        return 0.0
    return count / len(cells) + (delimiter in _SURE_DELIMITERS)


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITE_SPACE:
        return line.split()
    return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])


def split_lines(lines: Sequence[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line. A quoted cell may run over several."""
    if delimiter == WHITE_SPACE:
        yield from enumerate(map(str.split, lines), 1)
        return
    unquoted = (_defused(line, delimiter) if line[:1] == "#" else line for line in lines)
    reader = csv.reader(unquoted, delimiter=delimiter, skipinitialspace=True, strict=delimiter != "\t")
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name} is no table ({error}); is a quotation mark unmatched?") from error


def _defused(line: str, delimiter: str) -> str:
    """A quotation mark in a comment must not swallow the lines after it. A row whose label is #2 keeps its quotes."""
    with contextlib.suppress(csv.Error):
        if '"' not in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))[0]:
            return line
    return line.replace('"', "")


def split_titles(text: str) -> list[str]:
    """A header whose titles are set apart by spaces, which may also stand before a unit or inside it."""
    titles: list[str] = []
    for word in _WORD.findall(text.lstrip("# ")):
        is_unit_of_last = titles and (word[0] in "([{/" or titles[-1].endswith("/"))
        if is_unit_of_last:
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return titles
