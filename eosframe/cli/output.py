"""Results as tables, printed for people, as CSV or as JSON."""

import csv
import dataclasses
import json
import math
import re
import sys
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eosframe.cli.arguments import Format
from eosframe.model.base import Model
from eosframe.model.core import configuration_of
from eosframe.state.frames import column_title
from eosframe.units.preferred import PreferredUnits

_TEXT_WIDTH = 100
_NEGATIVE_NUMBER = re.compile(r"-(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?")


class Column(NamedTuple):
    name: str
    unit: str
    values: Any  # a sequence of numbers, text, truth values or None


@dataclasses.dataclass
class Table:
    """`notes` say what the rows cannot, such as why there are none."""

    title: str
    columns: Sequence[Column | tuple[str, str, Any]] = ()
    notes: list[str] = dataclasses.field(default_factory=list)

    def in_units(self, units: PreferredUnits) -> "Table":
        """From SI. A cell that is None stays so."""
        columns = []
        for name, unit, values in self.columns:
            if (scale := units.scale(name, unit)) is None:
                columns.append(Column(name, unit, values))
            elif isinstance(values, np.ndarray):
                columns.append(Column(name, scale.text, scale(values)))
            else:
                columns.append(Column(name, scale.text, [None if v is None else float(scale(v)) for v in values]))
        return dataclasses.replace(self, columns=columns)

    @property
    def headers(self) -> list[str]:
        return [column_title(name, unit) for name, unit, _ in self.columns]

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        lists = (values.tolist() if isinstance(values, np.ndarray) else values for _, _, values in self.columns)
        return list(zip(*lists, strict=True))


def stacked(parts: Sequence[Sequence[tuple[str, str, Any]]]) -> list[Column]:
    """Several sets of the same columns, one below the other."""
    return [
        Column(cells[0][0], cells[0][1], np.concatenate([values for _, _, values in cells]))
        for cells in zip(*parts, strict=True)
    ]


def by_branch(parts: Sequence[Sequence[tuple[str, str, Any]]]) -> list[Column]:
    """The same, and numbered if there are several."""
    numbers = [number for number, part in enumerate(parts, 1) for _ in part[0][2]]
    return [Column("branch", "", numbers)] * (len(parts) > 1) + stacked(parts)


def turned(title: str, columns: Sequence[tuple[str, str, Any]], notes: Sequence[str] = ()) -> Table:
    """A table of one row, down the page."""
    names, units, values = zip(*columns, strict=True)
    cells = [np.asarray(value).item() for value in values]
    return Table(
        title, [Column("property", "", names), Column("value", "", cells), Column("unit", "", units)], [*notes]
    )


def whereabouts(units: PreferredUnits) -> list[str]:
    """The properties that place a state."""
    return ["T", "p", "rho", *["mass_density"] * units.fits("kg/m^3")]


def describe(name: str, model: Model) -> str:
    """The model and what its substances were matched to."""
    substances = [s.name + (f" (CAS {s.cas})" if s.cas else "") for s in configuration_of(model).substances]
    return ", ".join(filter(None, [name, " + ".join(substances), "reduced units" * (model.units == "reduced")]))


def emit(output: Format, heading: str, *tables: Table) -> None:
    {Format.table: _print_text, Format.csv: _print_csv, Format.json: _print_json}[output](heading, tables)


def _print_text(heading: str, tables: Sequence[Table]) -> None:
    from rich.console import Console
    from rich.text import Text

    # Rich's own tables would shorten numbers to fit a narrow terminal, and are slow for long ones.
    console = Console(soft_wrap=True, highlight=False)
    console.print(Text(heading, "bold"))
    for table in tables:
        console.print(Text(f"\n{table.title}", "bold") if len(tables) > 1 else "")
        if rows := table.rows:
            header, *lines = _aligned(table.headers, rows)
            console.print(Text(header, "dim"))
            print("\n".join(lines))
        for note in table.notes:
            print(textwrap.fill(note, _TEXT_WIDTH, initial_indent="  ", subsequent_indent="    "))


def _aligned(headers: list[str], rows: list[tuple[Any, ...]]) -> list[str]:
    columns = []
    for header, values in zip(headers, zip(*rows, strict=True), strict=True):
        cells = [header, *map(_shown, values)]
        align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return ["  " + "  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, float):
        return "undefined" if math.isnan(value) else f"{value + 0.0:.7g}"
    return "none" if value is None else " ".join(str(value).split())


def _print_csv(heading: str, tables: Sequence[Table]) -> None:
    """One table as it is. Several go into one long table, so that the output is still a CSV file."""
    rows: list[Sequence[Any]]
    if len(tables) == 1:
        rows = [tables[0].headers, *tables[0].rows]
        for note in tables[0].notes:
            print(f"note: {note}", file=sys.stderr)
    else:
        rows = [("section", "row", "quantity", "value", "unit"), ("model", 1, "model", heading, "")]
        for table in tables:
            for number, row in enumerate(table.rows, 1):
                cells = zip(table.columns, row, strict=True)
                rows += [(table.title, number, name, value, unit) for (name, unit, _), value in cells]
            rows += [(table.title, "", "note", note, "") for note in table.notes]
    csv.writer(_Lines(), lineterminator="\r\n").writerows([_as_text(cell) for cell in row] for row in rows)


class _Lines:
    """Prints a CSV writer's rows. The writer quotes a carriage return only if its own rows end with one."""

    def write(self, row: str) -> None:
        print(row.removesuffix("\r\n"))


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    is_like_a_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_like_a_formula and not _NEGATIVE_NUMBER.fullmatch(cell) else cell


def _print_json(heading: str, tables: Sequence[Table]) -> None:
    document: dict[str, Any] = {"model": heading}
    for table in tables:
        names = [name for name, _, _ in table.columns]
        document[table.title.lower().replace(" ", "_").replace("-", "_")] = {
            "units": {name: unit for name, unit, _ in table.columns if unit},
            "rows": [dict(zip(names, map(_finite_or_none, row), strict=True)) for row in table.rows],
            "notes": table.notes,
        }
    print(json.dumps(document, indent=2, allow_nan=False))


def _finite_or_none(value: Any) -> Any:
    if isinstance(value, list):
        return [_finite_or_none(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
