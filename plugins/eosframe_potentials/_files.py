"""Read a tabulated potential from a two-column text file or a LAMMPS pair table."""

import codecs
import csv
import os
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import eosframe as ef

_LARGEST_FILE = 200_000_000  # bytes
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|[-+]?(inf|nan)", re.IGNORECASE)
_LAMMPS_COUNT = re.compile(r"N\s+(\d+)(\s.*)?")
_LAMMPS_UNITS = {
    "metal": ("angstrom", "eV"),
    "real": ("angstrom", "kcal/mol"),
    "si": ("m", "J"),
    "cgs": ("cm", "erg"),
    "electron": ("bohr", "hartree"),
    "lj": ("reduced", "reduced"),
}
#: A column's title: a name, and then its unit in brackets or after a slash or an underscore.
_TITLE = re.compile(
    r"\s*[^\s(\[{/_]+(?:[^(\[{]*[(\[{](?P<inside>[^)\]}]+)[)\]}]|(?:/k_?B?)?\s*[/_]\s*(?P<after>.+))\s*"
)
_KNOWN_UNITS = "angstrom nm pm m bohr K eV meV hartree J J/mol kJ/mol kcal/mol cm^-1 1/cm"
_SPELLINGS = {unit.lower(): unit for unit in _KNOWN_UNITS.split()}
_SPELLINGS |= {"a": "angstrom", "å": "angstrom", "ang": "angstrom", "cm-1": "1/cm", "eh": "hartree"}


class Points(NamedTuple):
    r: NDArray[np.float64]
    u: NDArray[np.float64]
    places: list[str]  # where each point stands, for messages
    length_unit: str | None = None
    energy_unit: str | None = None
    is_truncated: bool = False  # its format says that the energy is zero beyond the last point


def read_points(path: str | os.PathLike[str], keyword: str | None) -> Points:
    lines = (
        unicodedata.normalize("NFKC", _read_text(Path(path).expanduser())).replace("\N{MINUS SIGN}", "-").splitlines()
    )
    content = [(number, text) for number, line in enumerate(lines, 1) if (text := line.partition("#")[0].strip())]
    name = Path(path).name
    if any(_LAMMPS_COUNT.fullmatch(text) for _, text in content):
        return _read_lammps(name, lines, content, keyword)
    if keyword is not None:
        raise ef.InputError(f"keyword= picks a section of a LAMMPS table, and {name} is not one")
    return _read_columns(name, lines, content)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise ef.InputError(f"cannot read the table {str(path)!r}: {error.strerror}") from error
    if len(data) > _LARGEST_FILE:
        raise ef.InputError(f"{path.name} is larger than the limit of {_LARGEST_FILE // 10**6} MB; thin out its rows")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise ef.InputError(f"{path.name} is not a text file; save it as CSV, in UTF-8")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _numbers(cells: list[str]) -> list[float] | None:
    if not cells or not all(_NUMBER.fullmatch(cell) for cell in cells):
        return None
    return [float(cell.lower().replace("d", "e")) for cell in cells]


def _cells(text: str) -> list[str]:
    """Unless commas separate the entries, a comma is a decimal sign."""
    return [cell.replace(",", ".") if re.fullmatch(r"[-+\deE]*,[-+\deE]+", cell) else cell for cell in _entries(text)]


def _refuse_doubtful_comma(name: str, rows: list[tuple[int, list[str]]]) -> None:
    """3,394 may be thousands, unless a distance or another energy shows that commas are decimal signs."""
    doubtful = [(number, u) for number, (_, u) in rows if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", u)]
    if doubtful and len(doubtful) == sum("," in cell for _, cells in rows for cell in cells):
        raise ef.InputError(
            f"{name}, line {doubtful[0][0]}: {doubtful[0][1]} may have decimals or thousands; "
            "write the energies with decimal points, and without separators"
        )


def _entries(text: str) -> list[str]:
    """Those of a row, without empty ones."""
    separator = next((mark for mark in ";\t|" if mark in text), None)
    if separator is None and "," in text and not re.fullmatch(r"\S*\d,\d\S* +\S+|\S*\d +\S*\d,\d\S*", text):
        separator = ","
    cells = text.split() if separator is None else next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return [entry for cell in cells if (entry := cell.strip().removeprefix("'"))]


def _read_columns(name: str, lines: list[str], content: list[tuple[int, str]]) -> Points:
    rows: list[list[float]] = []
    places: list[str] = []
    filled = [(number, text, cells) for number, text in content if (cells := _cells(text))]
    start = next((k for k, (_, _, cells) in enumerate(filled) if _NUMBER.fullmatch(cells[0])), len(filled))
    if 0 < start < len(filled) and len(above := filled[start - 1][2]) == 2 and _NUMBER.fullmatch(above[1]):
        start -= 1  # no title, but a first row with a spoilt distance
    for number, text, cells in filled[start:]:
        values = _numbers(cells)
        if values is None or len(values) != 2:
            raise ef.InputError(
                f"{name}, line {number}: expected two numbers, distance and energy, but found {text[:60]!r}"
            )
        rows.append(values)
        places.append(f"{name}, line {number}")
    if not rows:
        raise ef.InputError(f"{name} has no rows of two numbers, distance and energy")
    _refuse_doubtful_comma(name, [(number, _entries(text)) for number, text, _ in filled[start:]])
    r, u = np.array(rows).T
    # The nearest line above the numbers that names units is their header.
    for line in reversed(lines[: filled[start][0] - 1]):
        units = _header_units(line.lstrip("# \t"))
        if any(units):
            is_swapped = any(word in str(units[0]) for word in ("J", "eV", "cal", "K", "hartree"))
            return Points(u, r, places, units[1], units[0]) if is_swapped else Points(r, u, places, units[0], units[1])
    return Points(r, u, places)


def _header_units(line: str) -> list[str | None]:
    titles = _cells(line)
    if len(titles) != 2:  # spaces both separate the titles and stand inside them
        titles = re.findall(r"\S+(?:\s*[(\[{][^)\]}]*[)\]}]|\s+/\s+\S+)?", line)
    if len(titles) != 2:
        return [None, None]
    units = []
    for title in titles:
        match = _TITLE.fullmatch(title)
        text = (match["inside"] or match["after"] if match else title.strip("()[]")).strip()
        # Case matters only for meV, and no potential is in MeV. An unknown word is no unit, and is not guessed at.
        units.append(_SPELLINGS.get(title.lower()) or _SPELLINGS.get(text.lower().replace("_", "/").replace(" ", "")))
    return units


def _read_lammps(name: str, lines: list[str], content: list[tuple[int, str]], keyword: str | None) -> Points:
    starts = {
        content[k - 1][1].split()[0]: k for k, (_, text) in enumerate(content) if k and _LAMMPS_COUNT.fullmatch(text)
    }
    if keyword is None and len(starts) == 1:
        (keyword,) = starts
    if keyword not in starts:
        raise ef.InputError(f"choose a section of {name} with keyword=; it has {', '.join(starts) or 'none'}")
    number, text = content[starts[keyword]]
    _, count, *settings = text.split()
    body = content[starts[keyword] + 1 :][: int(count) + 1]
    rows = [_numbers(text.split()) for _, text in body]
    for k, row in enumerate(rows[: int(count)]):
        if row is None or len(row) != 4:
            raise ef.InputError(f"{name}, line {body[k][0]}: expected index, distance, energy and force")
    if len(rows) < int(count) or (len(rows) > int(count) and len(rows[-1] or ()) == 4):
        raise ef.InputError(f"{name}, line {number}: the section does not have the {count} rows that it announces")
    _, r, u, _ = np.array(rows[: int(count)], float).reshape(-1, 4).T
    if "BITMAP" in settings:
        raise ef.InputError(f"{name}, line {number}: BITMAP tables are not supported; write the table with R or RSQ")
    for style, power in (("R", 1), ("RSQ", 2)):  # with these, LAMMPS ignores the listed distances
        if style in settings:
            ends = _numbers(settings[settings.index(style) + 1 :][:2])
            if ends is None or len(ends) != 2:
                raise ef.InputError(f"{name}, line {number}: {style} must be followed by two distances")
            r = np.linspace(ends[0] ** power, ends[1] ** power, r.size) ** (1 / power)
    tag = re.search(r"UNITS:\s*(\w+)", "\n".join(lines[: content[0][0]]))
    length, energy = _LAMMPS_UNITS.get(tag[1] if tag else "", (None, None))
    return Points(r, u, [f"{name}, line {number}" for number, _ in body[: r.size]], length, energy, is_truncated=True)
