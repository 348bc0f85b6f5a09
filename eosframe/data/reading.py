"""From a user's file to a data set."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from eosframe.data import sheets, thermoml
from eosframe.data.body import Body, find_body
from eosframe.data.columns import RawColumn, in_si
from eosframe.data.dataset import DataSet, IgnoredColumn, Table, listed_lines
from eosframe.data.header import Header, find_header, has_header
from eosframe.data.naming import NAMING_EXAMPLE, Columns, name_columns, position, require_temperature, untitled
from eosframe.data.sheets import Sheet
from eosframe.data.titles import KINDS, LABELS, Title, factor_of_number, header_unit, is_in_percent
from eosframe.data.workbook import Percentage
from eosframe.errors import AmbiguityWarning, InputError, UnitError, warn
from eosframe.files import numbers
from eosframe.files.text import decode, read_bytes


class _Options(NamedTuple):
    """What the user has said about a table. See `read_data`."""

    columns: Columns
    where: Mapping[str, Any]
    units: str | None
    given: str | None
    decimal: str | None


def read_data(
    path: Any,
    *,
    columns: Columns = None,
    sheet: str | None = None,
    where: Mapping[str, Any] | None = None,
    units: Literal["si", "reduced"] | None = None,
    given: Literal["p", "rho"] | None = None,
    decimal: Literal[".", ","] | None = None,
) -> DataSet:
    """Read a table of text, an .xlsx workbook, a ThermoML file or a pandas frame. Units come from the header.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        The file, or the frame. A column of pint-pandas has its unit already.
    columns : list or dict, optional
        What the file does not say: a title for each column in turn, or a dict from some of the file's titles
        (or numbers, from 1) to better ones, as in `{"Temp": "T [K]"}`. None leaves a column out.
    sheet : str, optional
        The sheet of a workbook that has several tables.
    where : dict, optional
        Keep only the rows with these values, as in `{"fluid": "Ar"}`. A ThermoML file takes only "substance".
    units : {"si", "reduced"}, optional
        What columns without a unit are in.
    given : {"p", "rho"}, optional
        Which of p and rho is a condition, and not a result, if the file has both. By default it is p, unless
        the file is in reduced units or only p has an uncertainty.
    decimal : {".", ","}, optional
        The decimal sign, where the file leaves it open.

    Returns
    -------
    DataSet
        The columns in SI or reduced units, for `ef.compare` and `ef.fit`.

    Raises
    ------
    InputError
        If the file cannot be read, has no temperatures, or has a cell that is no number or is impossible.
        The message names the line.
    UnitError
        If a column's unit is missing, unknown or of the wrong kind.

    Warns
    -----
    AmbiguityWarning
        If text among the numbers, or numbers above the header, were left out.

    Examples
    --------
    >>> import eosframe as ef
    >>> from pathlib import Path
    >>> _ = Path("b2.csv").write_text("T (degC);B (cm3/mol);run\\n-73,15;-47,6;a\\n26,85;-15,5;b\\n")
    >>> data = ef.read_data("b2.csv")
    >>> data
    <DataSet of 2 rows: T, B2; ignored: run>
    >>> data["T"].m_as("K").round(2).tolist()
    [200.0, 300.0]
    >>> len(ef.read_data("b2.csv", where={"run": "a"}))
    1
    """
    _check_choice("units", units, "si", "reduced")
    _check_choice("given", given, "p", "rho")
    _check_choice("decimal", decimal, ".", ",")
    if isinstance(columns, str):
        raise InputError(f"columns is a list or a dict, as in {NAMING_EXAMPLE}")
    options = _Options(columns, where or {}, units, given, decimal)

    if hasattr(path, "itertuples"):  # a frame, told without importing pandas
        frame = sheets.of_frame(path)
        return _read_one_of([frame], sheet, frame.name, options)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_data takes the name of a file or a pandas frame, not {type(path).__name__}")

    file = Path(path).expanduser()
    data = read_bytes(file)
    if sheets.is_workbook(data, file.name):
        return _read_one_of(sheets.of_workbook(data, file.name), sheet, file.name, options)
    text = decode(data, file.name)
    if not thermoml.is_xml(text):
        return _read_one_of(sheets.of_text(text, file.name), sheet, file.name, options)
    if columns or sheet or set(options.where) - {"substance"}:
        raise InputError(f"{file.name} is XML, which takes no columns or sheet, and in where only a substance")
    return thermoml.read(text, file.name, options.where.get("substance"))


def _check_choice(name: str, value: Any, first: str, second: str) -> None:
    if value not in (None, first, second):
        raise InputError(f"{name} must be {first!r} or {second!r}, not {value!r}")


def _read_one_of(found: list[Sheet], wanted: str | None, name: str, options: _Options) -> DataSet:
    sheet = sheets.choose(found, wanted, name, has_header)
    source = name if sheet.name == name else f"{name}, sheet {sheet.name}"
    try:
        return _read_sheet(sheet, source, options)
    except (InputError, UnitError) as error:
        raise type(error)(f"{source}: {error}") from None


def _read_sheet(sheet: Sheet, source: str, options: _Options) -> DataSet:
    header = find_header(sheet, options.columns if isinstance(options.columns, Mapping) else ())
    headings = name_columns(header.texts, options.columns)
    if not sheet.is_own:
        require_temperature(headings)
    body = find_body(sheet, header.body_start, headings)
    notes = _report_omissions(header, body, source)

    for title, wanted in options.where.items():
        body = body.where(title, wanted)
    if not body.rows:
        raise InputError("there are no numbers below its header")
    # Spreadsheets write semicolons where the comma is taken.
    table = _table(body, source, options, usual_sign="," if sheet.delimiter == ";" else None)
    return DataSet((table,), tuple(table.others), tuple(notes))


def _report_omissions(header: Header, body: Body, source: str) -> list[str]:
    """A note on each kind of row that was left out; and a warning too, unless the file marks it as a comment."""
    notes = []
    if header.lines_passed:
        notes.append(
            f"{source}: the numbers above the header, in {body.word} {listed_lines(header.lines_passed)}, were left out"
        )
    if body.lines_of_text:
        notes.append(f"{source}: {body.word} {listed_lines(body.lines_of_text)}: text without numbers was left out")
    for note in notes:
        warn(note, AmbiguityWarning)
    if body.comment_count:
        notes.append(f"{source}: {body.comment_count} {body.word}s that begin with # were left out")
    return notes


def _table(body: Body, source: str, options: _Options, usual_sign: str | None) -> Table:
    cells = [_as_shown(body, k) for k in range(len(body.headings))]
    of_quantities = {k: cells[k] for k, heading in enumerate(body.headings) if heading.title.name in KINDS}
    sign = options.decimal or numbers.decimal_sign(of_quantities, usual_sign, body.place)

    raws = []
    labels = {}
    ignored = {}
    for k, (text, title, _) in enumerate(body.headings):
        if title.name != "T" and all(map(numbers.is_missing, cells[k])):
            if text != untitled(k):  # or else it is only a delimiter at the end of each line
                ignored[text] = IgnoredColumn("", np.full(len(body.rows), np.nan))
        elif title.name in KINDS:
            values = numbers.floats(cells[k], sign, partial(body.place, column=k))
            raws.append(RawColumn(text, title, values))
        elif title.name in LABELS and title.name not in labels:
            labels[title.name] = np.array([str(cell or "").strip() for cell in cells[k]])
        else:
            ignored[text] = _as_it_is(cells[k], title, sign)

    converted = in_si(raws, options.units, body.place)
    for raw in raws:
        if raw.text in converted.unused:
            ignored[raw.text] = _as_it_is(raw.values.tolist(), raw.title, ".")
    if "T" in converted.columns:
        gaps = np.flatnonzero(~np.isfinite(converted.columns["T"].values))
        if gaps.size:
            raise InputError(f"{body.place(gaps[0])} has no temperature; fill it in, or delete the {body.word}")
    lines = np.array(body.lines)
    overlooked = _overlooked(body, ignored, options)
    return Table(source, lines, converted.columns, converted.is_reduced, labels, ignored, options.given, overlooked)


def _overlooked(body: Body, ignored: Mapping[str, IgnoredColumn], options: _Options) -> tuple[str, ...]:
    """The ignored columns of numbers, but for those that the user has left out or has picked rows by."""
    texts = [heading.text for heading in body.headings]
    mentioned = {texts[position(texts, title)] for title in options.where}
    mentioned |= {heading.text for heading in body.headings if heading.is_left_out}
    return tuple(
        text
        for text, column in ignored.items()
        if text not in mentioned and column.values.dtype == float and not np.isnan(column.values).all()
    )


def _as_shown(body: Body, column: int) -> Sequence[Any]:
    """The cells of a column. One that a spreadsheet shows as 85 % is 85 under a title in percent, and else 0.85."""
    cells = [row[column] for row in body.rows]
    title = body.headings[column].title
    first = next((row for row, cell in enumerate(cells) if isinstance(cell, Percentage)), None)
    if first is None:
        return cells
    if is_in_percent(title):
        return [100 * cell if isinstance(cell, Percentage) else cell for cell in cells]
    if title.name in KINDS and title.unit not in (None, "relative", "reduced") and factor_of_number(title) != 1:
        raise InputError(
            f"{body.place(first, column)} is shown in percent, but its unit is {title.unit}; "
            "correct the cell's format or the title"
        )
    return cells


def _as_it_is(cells: Sequence[Any], title: Title, sign: str) -> IgnoredColumn:
    """Numbers with their unit if it has both, and else its cells."""
    try:
        values = numbers.floats(cells, sign, place=str)
    except InputError:
        return IgnoredColumn("", np.array(cells, object))
    if title.unit == "reduced":
        return IgnoredColumn("reduced", values)
    with contextlib.suppress(UnitError):
        return IgnoredColumn(header_unit(title.unit or ""), values)
    return IgnoredColumn("", values)
