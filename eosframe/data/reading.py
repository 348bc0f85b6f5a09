"""Find the table in a user's file, and what its columns are."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from ..errors import AmbiguityWarning, InputError, UnitError, warn
from . import numbers, sheets, thermoml
from .columns import Raw, understood
from .dataset import DataSet, Table
from .sheets import Sheet
from .spellings import read_unit
from .titles import KINDS, LABELS, Title, read_title, tidy

Columns: TypeAlias = Sequence[str | None] | Mapping[Any, str | None] | None

_HEAD = 300  # rows in which the header is sought
_NAMING = 'columns=["T [K]", "B2 [cm3/mol]"] or --columns "T [K], B2 [cm3/mol]"'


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

    Args:
        columns: What the file does not say: a title for each column in turn, or a dict from some of the file's
            titles (or numbers, from 1) to better ones, as in {"Temp": "T [K]"}. None leaves a column out.
        sheet: The sheet of a workbook that has several tables.
        where: Keep only the rows with these values, as in {"fluid": "Ar"}.
        units: What columns without a unit are in.
        given: Which of p and rho is a condition, and not a result, if the file has both. By default it is p,
            unless the file is in reduced units or only p has an uncertainty.
        decimal: The decimal sign, where the file leaves it open.
    """
    for name, value, choices in (
        ("units", units, ("si", "reduced")),
        ("given", given, ("p", "rho")),
        ("decimal", decimal, ".,"),
    ):
        if value is not None and value not in tuple(choices):
            raise InputError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {value!r}")
    if isinstance(columns, str):
        raise InputError(f"columns is a list or a dict, as in {_NAMING}")
    if hasattr(path, "itertuples"):
        name, found = "the frame", [sheets.of_frame(path)]
    elif isinstance(path, str | os.PathLike):
        file = Path(path).expanduser()
        name, data = file.name, sheets.read_bytes(file)
        if data.startswith(b"PK\x03\x04"):
            found = sheets.of_workbook(data, name)
        elif (text := sheets.decode(data, name))[:2000].lstrip().startswith("<"):
            if columns or sheet or where:
                raise InputError(f"{name} is XML, which takes no columns, sheet or where")
            return thermoml.read(text, name)
        else:
            found = sheets.of_text(text, name)
    else:
        raise InputError(f"read_data takes the name of a file or a pandas frame, not {type(path).__name__}")
    chosen = _choose(found, sheet, name)
    source = name if chosen.name == name else f"{name}, sheet {chosen.name}"
    try:
        return _Reader(chosen, source, columns).read(where or {}, units, given, decimal)
    except (InputError, UnitError) as error:
        raise type(error)(f"{source}: {error}") from None


def _choose(found: list[Sheet], wanted: str | None, name: str) -> Sheet:
    listed = ", ".join(repr(sheet.name) for sheet in found)
    if wanted is not None:
        found = [sheet for sheet in found if sheet.name.casefold() == str(wanted).casefold()]
        if not found:
            raise InputError(f"{name} has no sheet {wanted!r}, only {listed}")
    if not (found := [sheet for sheet in found if sheet.rows]):
        raise InputError(f"{name} is empty")
    if len(found) > 1:
        found = [sheet for sheet in found if any(_score(row) for row in sheet.rows[:_HEAD])] or found
    if len(found) > 1:
        raise InputError(
            f"{name} has the tables {', '.join(repr(s.name) for s in found)}; choose one with sheet= or --sheet"
        )
    return found[0]


def _score(cells: Sequence[Any]) -> int:
    """How many known quantities a row names, if T is among them."""
    names = [read_title(cell).name for cell in cells if isinstance(cell, str) and not numbers.is_number(cell)]
    return sum(name in KINDS for name in names) if "T" in names else 0


def _is_comment(row: Sequence[Any]) -> bool:
    """A spreadsheet's error, such as #DIV/0!, is none."""
    is_marked = isinstance(row[0], str) and row[0].lstrip().startswith("#")
    return is_marked and not re.fullmatch(
        r"#(?:[^\W\d]|[/0¡¿])+[!?]|#N/[AVD]|#NV|#{3,}", row[0].strip() * (len(row) > 1)
    )


def _is_data(row: Sequence[Any]) -> bool:
    return not _is_comment(row) and any(map(numbers.is_number, row))


class _Reader:
    def __init__(self, sheet: Sheet, source: str, columns: Columns) -> None:
        self.sheet, self.source, self.notes = sheet, source, list[str]()
        self.word = "row" if sheet.delimiter is None else "line"
        start, self.texts = self._header(columns)
        self.titles = self._titles(columns)
        self.lines, self.rows = self._body(start)

    def _as_titles(self, row: Sequence[Any], width: int) -> list[str]:
        cells = ["" if cell is None else tidy(str(cell)) for cell in row]
        if self.sheet.delimiter == " " or (self.sheet.delimiter and sum(map(bool, cells)) == 1 < width):
            return sheets.split_titles(" ".join(cells))
        return cells

    def _header(self, columns: Columns) -> tuple[int, list[str]]:
        """Where the data start, and the titles, with any second row of units folded in."""
        head = self.sheet.rows[:_HEAD]
        if not (numeric := [k for k, row in enumerate(head) if _is_data(row)]):
            raise InputError(f"there are no numbers in its first {_HEAD} {self.word}s")
        width, keys = (
            len(head[numeric[-1]]),
            {tidy(str(key)).casefold() for key in columns} if isinstance(columns, Mapping) else set(),
        )
        candidates = {
            k: self._as_titles(row, width)
            for k, row in enumerate(head[: numeric[-1]])
            if sum(map(numbers.is_number, row)) < 2
        }
        scores = {k: _score(cells) + len(keys & {cell.casefold() for cell in cells}) for k, cells in candidates.items()}
        first = next((k for k in numeric if sum(map(numbers.is_number, head[k])) > 1), numeric[0])
        if any(scores.values()):
            top = max(scores, key=lambda k: (scores[k] > 1 and not _is_comment(head[k]), scores[k], -abs(k - first)))
        elif first and first - 1 in candidates and not _is_comment(head[first - 1]):
            top = first - 1
        else:
            return first, [""] * width
        if skipped := [
            str(self.sheet.lines[k]) for k in numeric if k < top and sum(map(numbers.is_number, head[k])) > 1
        ]:
            self._leave_out(f"the numbers above the header, in {self.word} {', '.join(skipped[:5])}, were left out")
        texts, below = candidates[top], ["" if cell is None else tidy(str(cell)) for cell in head[top + 1]]
        if self.sheet.delimiter == " ":
            below = re.findall(r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)|\S+", " ".join(below))
        is_rule = all(not cell.strip("-=_: ") for cell in below)
        if (
            is_rule
            or any(numbers.is_number(cell) and cell != "1" for cell in below)
            or not any(map(_may_be_unit, below))
        ):
            return top + 1, texts
        if self.sheet.delimiter == " " and len(below) != len(texts):
            raise InputError(
                f"line {self.sheet.lines[top + 1]} needs one unit for each column; write - where there is none"
            )
        units = [cell[1:-1] if cell[:1] in "([{" and cell[-1:] in ")]}" else cell for cell in below] + [""] * len(texts)
        return top + 2, [
            f"{text} [{unit}]" if unit.strip("-") else text for text, unit in zip(texts, units, strict=False)
        ]

    def _titles(self, columns: Columns) -> list[Title]:
        if isinstance(columns, Mapping):
            named = {self._column(key): text for key, text in columns.items()}
        else:
            named = dict(enumerate(columns or ()))
            if columns is not None and len(named) != len(self.texts):
                raise InputError(f"it has {len(self.texts)} columns, but {len(named)} are named; '-' leaves one out")
        self.texts = [
            text or str(named.get(k) or "").strip("-") or f"column {k + 1}" for k, text in enumerate(self.texts)
        ]
        before = [read_title(text) for text in self.texts]
        titles = before.copy()
        for k, text in named.items():
            new, old = read_title(str(text or "")), titles[k]
            if text in (None, "", "-") or new.name:
                own_unit = old.unit or (
                    self.texts[k].partition("_")[2] if _may_be_unit(self.texts[k].partition("_")[2]) else None
                )
                titles[k] = dataclasses.replace(new, unit=new.unit or own_unit)
            elif old.name and _may_be_unit(str(text)):
                titles[k] = dataclasses.replace(old, unit=str(text).strip("[] "))
            else:
                known = ", ".join([*KINDS, "rho_liquid", "rho_vapor"])
                raise InputError(f"{text!r} names no quantity that we know; choose from {known}")
        renamed = {before[k].key: titles[k] for k in named if before[k].name and not before[k].coverage}
        for k, title in enumerate(titles):  # an uncertainty follows its column
            if title.coverage and k not in named and (new := renamed.get(title.key, Title())).name:
                titles[k] = dataclasses.replace(new, unit=title.unit, coverage=title.coverage)
        if {text[:2] for text in self.texts} & {"B3", "B4"} and not any(title.name == "B2" for title in titles):
            titles = [Title(unit=t.unit) if t.name == "phi" else t for t in titles]  # it is that coefficient's
        results = [
            title for title in titles if title.name in KINDS and not title.coverage and title.name not in ("T", "x")
        ]
        results = [title for title in results if title.name != "p"] or results
        if len(results) == 1 and sum(title.name == "?" for title in titles) == 1:  # it can only be of that one
            titles = [
                dataclasses.replace(results[0], unit=t.unit, coverage=1.0) if t.name == "?" and t.unit else t
                for t in titles
            ]
        if not any(title.name == "T" for title in titles) and not self.sheet.is_own:
            found = (
                "it has no header"
                if self.texts[0] == "column 1"
                else f"none of {', '.join(self.texts[:12])} is a temperature"
            )
            if {"r", "distance"} & {re.split(r"[\W_]", text.lower())[0] for text in self.texts}:
                raise InputError(f"{found}. If it is a pair potential, load it with ef.potential('table', ...)")
            raise InputError(f"{found}. Name the columns with their units, as in {_NAMING}")
        return titles

    def _column(self, key: Any) -> int:
        if (text := tidy(str(key)).casefold()) in (known := [title.casefold() for title in self.texts]):
            return known.index(text)
        if text.isdigit() and 1 <= int(text) <= len(known):
            return int(text) - 1
        raise InputError(f"it has no column {key!r}, only {', '.join(map(repr, self.texts))}")

    def _body(self, start: int) -> tuple[list[int], list[Sequence[Any]]]:
        width, used = (
            len(self.texts),
            [k for k, title in enumerate(self.titles) if title.name in KINDS] or range(len(self.texts)),
        )
        lines, rows, skipped, comments = [], [], [], 0
        for line, row in zip(self.sheet.lines[start:], self.sheet.rows[start:], strict=True):
            if _is_comment(row):
                comments += 1
                continue
            if not any(numbers.is_number(row[k]) for k in used if k < len(row)):
                if any(not numbers.is_missing(cell) and str(cell).strip("-=_: ") for cell in row):
                    skipped.append(str(line))
                continue
            if len(row) != width:
                if any(not numbers.is_missing(cell) for cell in row[width:]) or self.sheet.delimiter == " ":
                    fix = (
                        "; with decimal commas, separate the columns by semicolons"
                        if self.sheet.delimiter == ","
                        else ""
                    )
                    raise InputError(f"{self.word} {line} has {len(row)} cells, but the header has {width}{fix}")
                row = (*row, *[None] * width)[:width]
            lines.append(line)
            rows.append(row)
        if skipped:
            listed = ", ".join(skipped[:5]) + " and more" * (len(skipped) > 5)
            self._leave_out(f"{self.word} {listed}: text without numbers was left out")
        if comments:
            self.notes.append(f"{self.source}: {comments} {self.word}s that begin with # were left out")
        return lines, rows

    def _leave_out(self, note: str) -> None:
        self.notes.append(f"{self.source}: {note}")
        warn(self.notes[-1], AmbiguityWarning)

    def _keep(self, where: Mapping[str, Any]) -> None:
        for key, wanted in where.items():
            k = self._column(key)
            chosen = [j for j, row in enumerate(self.rows) if _is_same(row[k], wanted)]
            if not chosen:
                present = ", ".join(list(dict.fromkeys(str(row[k]) for row in self.rows))[:20])
                raise InputError(f"no row has {key} = {wanted}; there are {present}")
            self.lines, self.rows = [self.lines[j] for j in chosen], [self.rows[j] for j in chosen]

    def read(self, where: Mapping[str, Any], units: str | None, given: str | None, decimal: str | None) -> DataSet:
        self._keep(where)
        if not self.rows:
            raise InputError("there are no numbers below its header")
        cells, used = (
            list(zip(*self.rows, strict=True)),
            [k for k, title in enumerate(self.titles) if title.name in KINDS],
        )

        def place(row: int, k: int | None = None) -> str:
            return f"{self.word} {self.lines[row]}" + ("" if k is None else f", column {self.texts[k]!r}")

        usual = "," if self.sheet.delimiter == ";" else None
        sign = decimal or numbers.decimal_sign([cells[k] for k in used], usual, lambda row, j: place(row, used[j]))
        raws, labels, others = [], {}, dict[str, tuple[str, Any]]()
        for k, (text, title) in enumerate(zip(self.texts, self.titles, strict=True)):
            if all(map(numbers.is_missing, cells[k])) and title.name != "T":
                others |= {} if text == f"column {k + 1}" else {text: ("", np.full(len(self.rows), np.nan))}
            elif k in used:
                raws.append(Raw(text, title, numbers.floats(cells[k], sign, lambda row, k=k: place(row, k))))  # type: ignore[misc]
            elif title.name in LABELS and title.name not in labels:
                labels[title.name] = np.array([str(cell or "").strip() for cell in cells[k]])
            else:
                others[text] = _as_it_is(cells[k], title, sign)
        columns, is_reduced, repeats = understood(raws, units, place)
        others |= {raw.text: _as_it_is(raw.values.tolist(), raw.title, ".") for raw in raws if raw.text in repeats}
        for row in np.flatnonzero(~np.isfinite(columns["T"].values)) if "T" in columns else ():
            raise InputError(f"{place(int(row))} has no temperature; fill it in, or delete the {self.word}")
        table = Table(self.source, np.array(self.lines), columns, is_reduced, labels, others, given)
        return DataSet((table,), tuple(others), tuple(self.notes))


def _may_be_unit(text: str) -> bool:
    with contextlib.suppress(UnitError):
        return text.strip("[]() ") in ("reduced", "%") or bool(read_unit(text.strip("[]{} ")))
    return False


def _is_same(cell: Any, wanted: Any) -> bool:
    with contextlib.suppress(ValueError, TypeError):
        return float(cell) == float(wanted)
    return str(cell).strip().casefold() == str(wanted).strip().casefold()


def _as_it_is(cells: Sequence[Any], title: Title, sign: str) -> tuple[str, Any]:
    """An ignored column: numbers with their unit if it has both, and else its cells."""
    try:
        values = numbers.floats(cells, sign, str)
    except InputError:
        return "", np.array(cells, object)
    with contextlib.suppress(UnitError):
        return ("reduced" if title.unit == "reduced" else read_unit(title.unit) if title.unit else ""), values
    return "", values
