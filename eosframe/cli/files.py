"""The flags with which `compare` and `fit` read users' files, and the tables that both print."""

import dataclasses
import functools
import operator
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eosframe.cli.output import Column, Table
from eosframe.data.dataset import DataSet
from eosframe.data.reading import read_data
from eosframe.errors import InputError
from eosframe.model.base import Model
from eosframe.units.preferred import PreferredUnits

if TYPE_CHECKING:
    from eosframe.fitting.compare import Comparison

Files = Annotated[list[Path] | None, typer.Argument(metavar="FILE", help="CSV, a table of text, .xlsx or ThermoML.")]
Substances = Annotated[list[str] | None, typer.Option("--substance", metavar="NAME", help="Repeat it for a mixture.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        metavar="TITLES",
        help='What the header does not say: "T [K], B2 [cm3/mol]" for all, or "Temp=T [K]" for some. '
        "Give it once, or once for each file.",
    ),
]
SheetName = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")]
Where = Annotated[list[str] | None, typer.Option("--where", metavar="COLUMN=VALUE", help="Keep only such rows.")]
Given = Annotated[str | None, typer.Option("--given", metavar="p|rho", help="The condition, in a file with both.")]
Decimal = Annotated[str | None, typer.Option("--decimal", metavar=".|,", help="The decimal sign, if it is ambiguous.")]
Properties = Annotated[str | None, typer.Option("--properties", metavar="NAMES", help="Only these, as in rho,cp.")]
Points = Annotated[bool, typer.Option("--points", help="Print every point instead of the summary.")]

#: The columns of a comparison whose unit changes from row to row, by the column that has it.
_IN_UNIT_OF = {
    "unit": ("measured", "u_measured", "computed", "mean_absolute", "rms", "bias", "maximum"),
    "deviation_unit": ("deviation",),
}
_NO_DIFFERENCES = ("measured", "computed")


def items(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    return [item.strip() for item in re.split(r",(?![^(\[{]*[)\]}])", text)]


def pairs(texts: list[str], flag: str) -> dict[str, str]:
    if odd := [text for text in texts if "=" not in text]:
        raise InputError(f"{flag} takes NAME=VALUE, not {odd[0]!r}")
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)}


def titles(text: str | None) -> dict[str, str] | list[str] | None:
    """What one --columns says: a title for each column, or better ones for some."""
    if not text:
        return None
    return pairs(items(text), "--columns") if "=" in text else items(text)


def read(
    files: list[Path], columns: list[str] | None, where: list[str] | None, reduced: bool, **options: Any
) -> DataSet:
    if columns and len(columns) not in (1, len(files)):
        raise InputError(f"give --columns once, or once for each of the {len(files)} files")
    options |= {"where": pairs(where or [], "--where"), "units": "reduced" if reduced else None}
    sets = []
    for file, text in zip(files, (columns or [""]) * len(files), strict=False):
        sets.append(read_data(file, columns=titles(text), **options))
    return functools.reduce(operator.add, sets)


def table_of(comparison: "Comparison", data: DataSet | Model, *, points: bool) -> Table:
    frame = comparison.points if points else comparison.summary
    titles = ((name, *re.findall(r"\[(.*)\]", name), "") for name in frame)
    columns = [Column(name.partition(" [")[0], unit, frame[name].tolist()) for name, unit, *_ in titles]
    ignored = data.ignored if isinstance(data, DataSet) else ()
    notes = [f"Ignored columns: {', '.join(dict.fromkeys(ignored))}"] * bool(ignored)
    return Table("Points" if points else "Summary", columns, [f"{note}." for note in (*notes, *comparison.notes)])


def in_units(table: Table, units: PreferredUnits) -> Table:
    """A table of `table_of`, from SI. Differences take no offset, as from kelvins to degrees Celsius."""
    cells = {name: list(values) for name, _, values in table.columns}
    scale_of = functools.cache(units.scale)
    for title in _IN_UNIT_OF.keys() & cells.keys():
        for row, (key, unit) in enumerate(zip(cells["property"], cells[title], strict=True)):
            if (scale := scale_of(key, unit)) is None:
                continue
            cells[title][row] = scale.text
            for name in cells.keys() & _IN_UNIT_OF[title]:
                value = cells[name][row]
                cells[name][row] = float(scale(value)) if name in _NO_DIFFERENCES else value * scale.factor
    columns = [Column(name, unit, cells[name]) for name, unit, _ in table.columns]
    return dataclasses.replace(table, columns=columns).in_units(units)
