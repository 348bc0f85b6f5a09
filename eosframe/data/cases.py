"""A table with one case to a row: its conditions, its composition, and the user's other columns."""

import contextlib
import dataclasses
import datetime
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.data import amounts, sheets
from eosframe.data.amounts import is_neutral, measure_of, split_amount
from eosframe.data.body import fitted_row
from eosframe.data.case_compositions import AmountColumn, Compositions
from eosframe.data.case_titles import CONDITION_UNITS, Condition, amount_of, condition_of, corrected
from eosframe.data.component_names import mentions_a_component, name_and_unit
from eosframe.data.dataset import listed_lines
from eosframe.data.header import SEARCHED_ROWS, find_header, is_comment, is_like_a_header, is_rule
from eosframe.data.naming import Columns, by_position, untitled
from eosframe.data.sheets import Sheet
from eosframe.data.titles import LABELS, read_title, tidy
from eosframe.data.workbook import UNCOMPUTED, Formatted, Percentage, uncomputed_error
from eosframe.errors import AmbiguityWarning, InputError, UnitError, warn
from eosframe.files import numbers
from eosframe.phase.compiled import CompiledModel
from eosframe.units import quantities
from eosframe.units.parser import parse_unit

MOST_CASES = 1_000_000


@dataclasses.dataclass(frozen=True, eq=False)
class Cases:
    """Where a row has a fault, its composition or one of its conditions is NaN."""

    conditions: dict[str, tuple[Array, str]]  # the values, and their SI unit
    fractions: Array | None  # by mole, if the file has them
    others: list[tuple[str, list[str]]]  # the title and the cells of each column that is none of those
    faults: dict[int, str]  # by the index of the row
    absent: list[str]  # the components that are zero for want of a column

    @property
    def count(self) -> int:
        return len(self.fractions if self.fractions is not None else next(iter(self.conditions.values()))[0])


class Reading(NamedTuple):
    """What the command and the user say about a table."""

    model: CompiledModel
    conditions: Sequence[str]  # those that the command takes
    is_reduced: bool = False
    basis: str | None = None
    columns: Columns = None
    sheet: str | None = None
    decimal: str | None = None


def read_cases(path: Path, reading: Reading) -> Cases:
    if reading.decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', not {reading.decimal!r}")
    found = sheets.of_file(path)
    sheet = sheets.choose(found, reading.sheet, path.name, lambda sheet: bool(_known_titles(sheet, reading)))
    try:
        return _Reader(sheet, reading).cases()
    except (InputError, UnitError) as error:
        raise type(error)(f"{path.name}: {error}") from None


def _known_titles(sheet: Sheet, reading: Reading) -> set[str]:
    """The cells near the top that may be titles which we can use. They show where the header is."""
    cells = {cell for row in sheet.rows[:SEARCHED_ROWS] if not any(map(numbers.is_number, row)) for cell in row}
    known = set()
    for text in (cell for cell in cells if isinstance(cell, str)):
        with contextlib.suppress(InputError, UnitError):
            if condition_of(text, reading.conditions) or amount_of(text, reading.model):
                known.add(text)
    return known


class _Reader:
    def __init__(self, sheet: Sheet, reading: Reading) -> None:
        self.sheet, self.reading = sheet, reading
        mentioned = list(reading.columns) if isinstance(reading.columns, Mapping) else []
        header = find_header(sheet, [*_known_titles(sheet, reading), *mentioned])
        self.titles = [text or untitled(k) for k, text in enumerate(header.texts)]
        corrections = by_position(self.titles, reading.columns)
        meanings = [corrected(text, corrections[k]) if k in corrections else text for k, text in enumerate(self.titles)]

        conditions = {k: condition_of(text, reading.conditions) for k, text in enumerate(meanings) if text}
        self.conditions = {k: condition for k, condition in conditions.items() if condition}
        shares = {k: amount_of(meanings[k], reading.model) for k in conditions if k not in self.conditions}
        has_feed = any(share and share.is_of_feed for share in shares.values())
        self.amounts = {k: share for k, share in shares.items() if share and share.is_of_feed == has_feed}
        self.used = sorted([*self.conditions, *self.amounts])
        if not self.used:
            raise InputError(
                f"none of its columns, {', '.join(self.titles[:12])}, is a condition. Title them as in "
                '"T [degC]" and "p [bar]", or name them with --columns "T [degC], p [bar]"'
            )
        self._refuse_repeats({k: condition.name for k, condition in self.conditions.items()})
        self._refuse_repeats({k: f"component {share.component + 1}" for k, share in self.amounts.items()})
        self._check_unused([k for k in conditions if k not in self.used], [k for k in shares if shares[k] is None])

        self.start = header.body_start
        self.lines, self.rows = self._body(self.start, list(header.lines_passed))
        if sheet.delimiter is None:
            self.rows = [[self._as_shown(cell, k) for k, cell in enumerate(row)] for row in self.rows]
        self.cells = {k: [split_amount(row[k])[0] for row in self.rows] for k in self.used}
        usual_sign = "," if sheet.delimiter == ";" else None
        self.sign = reading.decimal or numbers.decimal_sign(self.cells, usual_sign, self._place)
        self.faults: dict[int, str] = {}

    def cases(self) -> Cases:
        conditions = {condition.name: self._in_si(k, condition) for k, condition in self.conditions.items()}
        fractions, absent = None, []
        if self.amounts:
            compositions = self._compositions()
            basis = compositions.basis(self.reading.basis, self._units_of_rows())
            fractions, absent = compositions.mole_fractions(basis, self._lines_of), compositions.absent
        others = [
            (title, [self._as_text(row[k]) for row in self.rows])
            for k, title in enumerate(self.titles)
            if k not in self.used
        ]
        is_kept = [any(cells) or not title.startswith("column ") for title, cells in others]  # or a last delimiter
        others = [other for other, kept in zip(others, is_kept, strict=True) if kept]
        return Cases(conditions, fractions, others, self.faults, absent)

    def _place(self, row: int, column: int) -> str:
        return f"{self.sheet.word} {self.lines[row]}, column {self.titles[column]!r}"

    def _refuse_repeats(self, meanings: dict[int, str]) -> None:
        first: dict[str, int] = {}
        for k, meaning in meanings.items():
            if first.setdefault(meaning, k) != k:
                raise InputError(
                    f"the columns {self.titles[first[meaning]]!r} and {self.titles[k]!r} both give {meaning}; "
                    f'pass one through unread with --columns "{k + 1}="'
                )

    def _check_unused(self, unused: list[int], unknown: list[int]) -> None:
        """For columns that a user may expect us to read. Flows have no sum that would show that one is lost."""
        units = {share.unit.casefold() for share in self.amounts.values()}
        flows = {unit for unit in units if not (is_neutral(unit) or measure_of(unit).percents)}
        for title in (self.titles[k] for k in unused):
            if read_title(title).name in LABELS:
                warn(f"the column {title!r} is only copied; it does not change what is computed", AmbiguityWarning)
        for k in unknown if self.amounts else ():
            title, (name, unit) = self.titles[k], name_and_unit(self.titles[k])
            is_stray = mentions_a_component(title)
            if flows and (is_stray or (unit.casefold() in flows and not amounts.is_total(name))):
                raise InputError(
                    f"the column {title!r} is no component of the model; list it among the substances, with --pseudo "
                    f'if it is a lump, or pass it through unread with --columns "{k + 1}="'
                )
            if is_stray:
                warn(f"the column {title!r} is no component of the model, and is only copied", AmbiguityWarning)

    def _body(self, start: int, left_out: list[int]) -> tuple[list[int], list[Sequence[Any]]]:
        """A row is a case if it has a number for a condition or a component. Its label may begin with #."""
        sheet, lines, rows = self.sheet, [], []
        if len(sheet.rows) - start > MOST_CASES:
            raise InputError(f"it has {len(sheet.rows) - start} rows, and the limit is {MOST_CASES}")
        for line, row in zip(sheet.lines[start:], sheet.rows[start:], strict=True):
            used = [split_amount(row[k])[0] for k in self.used if k < len(row)]
            if is_comment(row) and (0 in self.used or not any(map(numbers.is_number, used))):
                continue
            if UNCOMPUTED in row:
                raise uncomputed_error(line)
            is_total = isinstance(row[0], str) and amounts.is_total(row[0])
            if any(map(numbers.is_number, used)) and not is_total:
                lines.append(line)
                rows.append(row if len(row) == len(self.titles) else fitted_row(row, len(self.titles), sheet, line))
            elif rows and row not in sheet.rows[:start] and is_like_a_header(row):
                raise InputError(f"{sheet.word} {line} begins a table with another header; put each in its own file")
            elif not all(cell is None or is_rule(str(cell)) for cell in row):
                left_out.append(line)
        if not rows:
            raise InputError("there are no numbers below its header")
        if left_out:
            warn(f"{sheet.word} {listed_lines(left_out)} of the input is no case, and was left out", AmbiguityWarning)
        return lines, rows

    # Cells

    def _as_shown(self, cell: Any, column: int) -> Any:
        """An amount whose format has another unit than its title is the text that it would be in a CSV file."""
        if column in self.amounts and type(cell) is Formatted and cell.suffix != self.amounts[column].unit:
            return f"{cell:.15g} {cell.suffix}"
        return cell

    def _numbers(self, column: int) -> Array:
        """NaN for an empty cell, and for one that is no number, which is its row's fault."""
        with contextlib.suppress(InputError):
            return numbers.floats(self.cells[column], self.sign, place=str)
        values = np.full(len(self.rows), np.nan)
        for row, cell in enumerate(self.cells[column]):
            try:
                values[row] = numbers.floats([cell], self.sign, lambda _: self.titles[column])[0]
            except InputError as error:
                self.faults.setdefault(row, str(error))
        return values

    def _in_si(self, column: int, condition: Condition) -> tuple[Array, str]:
        values, title = self._numbers(column), self.titles[column]
        for row in np.flatnonzero(np.isnan(values)).tolist():
            self.faults.setdefault(row, f"{title} is empty")
        units = CONDITION_UNITS[condition.name]
        percents = [measure_of(split_amount(row[column])[1]).percents for row in self.rows]
        if units == ("",):
            measure = measure_of(condition.unit or "")
            if measure.basis not in (None, "mole") or (not measure and condition.unit not in (None, "-", "1")):
                raise UnitError(f"the column {title!r} must be a plain number or in percent, and by mole")
            return values * np.array([own or measure.percents or 100.0 for own in percents]) / 100, ""
        if any(percents):
            raise UnitError(f"the column {title!r} has cells in percent; correct their format")
        if self.reading.is_reduced != (condition.unit in (None, "reduced")):
            raise UnitError(_wrong_system(title, condition, self.reading.is_reduced))
        if self.reading.is_reduced:
            return values, units[0]
        try:
            unit = parse_unit(str(condition.unit), like=units, in_header=True)
        except UnitError as error:
            raise UnitError(f"the column {title!r}: {error}") from None
        quantity = quantities.application_quantity()(values, unit)
        si_unit = quantities.matching_unit(quantity, units, condition.name)
        return quantities.to_si(quantity, si_unit, condition.name), si_unit

    def _compositions(self) -> Compositions:
        columns = []
        for k, share in self.amounts.items():
            values = self._numbers(k)
            for row in np.flatnonzero(np.isnan(values)).tolist():
                if text := self._as_text(self.rows[row][k]).strip():
                    self.faults.setdefault(row, f"{self.titles[k]} is {text!r}; give a number, or empty it for zero")
            columns.append(AmountColumn(self.titles[k], share, values, [split_amount(row[k])[1] for row in self.rows]))
        return Compositions(self.reading.model, columns, self._remarks(), self.faults)

    def _units_of_rows(self) -> set[str]:
        columns = [k for k, title in enumerate(self.titles) if amounts.is_title_of_units(title)]
        return {self._as_text(row[k]).strip() for row in self.rows for k in columns}

    def _lines_of(self, rows: Sequence[int]) -> str:
        return f"{self.sheet.word} {listed_lines([self.lines[row] for row in rows])}"

    def _remarks(self) -> str:
        """The text that may be about the composition. The title of other numbers, such as kg/h, is about those."""
        sheet, titles = self.sheet, dict(enumerate(self.titles))
        others = {k: title for k, title in titles.items() if k not in self.amounts and not amounts.is_total(title)}
        others = {k: title for k, title in others.items() if self._has_numbers(k)}

        def is_of_others(cell: Any, column: int) -> bool:
            title = " ".join(others.values()) if sheet.is_split_at_spaces else others.get(column, "")
            return tidy(str(cell)).strip("()[]") in title

        above = [cell for row in sheet.rows[: self.start] for k, cell in enumerate(row) if not is_of_others(cell, k)]
        return f"{sheet.tab} {sheets.text_of([above, *sheet.rows[self.start :]])}"

    def _has_numbers(self, column: int) -> bool:
        return any(numbers.is_number(split_amount(row[column])[0]) for row in self.rows)

    def _as_text(self, cell: Any) -> str:
        """As the user wrote it, but with a decimal point."""
        if isinstance(cell, str):
            has_decimal_comma = self.sign == "," and re.fullmatch(r" *-?\d+,\d+(?:[eE][-+]?\d+)? *", cell)
            return cell.replace(",", ".") if has_decimal_comma else cell
        if isinstance(cell, Percentage):
            return f"{100 * cell:.15g}%"
        if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
            return cell.date().isoformat()
        return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _wrong_system(title: str, condition: Condition, is_reduced: bool) -> str:
    if is_reduced:
        return f"the column {title!r} has a unit, but the model works in reduced units"
    if condition.unit == "reduced":
        return f"the column {title!r} is in reduced units; give --reduced"
    example = f"{condition.name} [{CONDITION_UNITS[condition.name][0]}]"
    return (
        f'the column {title!r} has no unit. Add it to the header, or give --columns "{title}={example}"; '
        f'--columns "{title}=" passes it through unread'
    )
