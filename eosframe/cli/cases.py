"""--input: a table of cases. A row that fails is marked with its cause, and the others go on."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from eosframe.arrays import Array, Mask
from eosframe.cli import arguments as a
from eosframe.cli import files, notes
from eosframe.cli.output import Column, Table
from eosframe.data.case_titles import CONDITION_UNITS
from eosframe.data.cases import Reading, read_cases
from eosframe.errors import ConvergenceError, InputError, MissingData, NoSolutionError, collect_warnings
from eosframe.model.base import compiled
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.state.frames import column_title
from eosframe.state.inputs import Errors
from eosframe.units import quantities
from eosframe.units.constants import N_A
from eosframe.units.preferred import PreferredUnits

Input = Annotated[
    Path | None,
    typer.Option(
        "--input", metavar="FILE", help='A table with one case to a row, and titles such as "T [degC]" and "p [bar]".'
    ),
]
Titles = Annotated[
    str | None,
    typer.Option("--columns", metavar="TITLES", help='For --input, what its header does not say: "Temp=T [K]".'),
]

#: The column of each condition in a result, if it is molar and if it is by mass.
_COLUMN_NAMES = {
    "h": ("enthalpy", "specific_enthalpy"),
    "s": ("entropy", "specific_entropy"),
    "u": ("internal_energy", "specific_internal_energy"),
    "rho": ("rho", "mass_density"),
}


class Solved(NamedTuple):
    columns: Sequence[tuple[str, str, Any]]
    has_succeeded: Mask
    result: Any


#: From the conditions by name, the mole fractions, and what is to become of errors.
Solver = Callable[[dict[str, Any], Any, Errors], Solved]


class Source(NamedTuple):
    """The flags that say where the cases are."""

    file: Path | None
    columns: str | None
    sheet: str | None
    decimal: str | None

    def check(self, plot: Path | None) -> None:
        if self.file and plot:
            raise InputError("--plot draws a grid, and the cases of --input are none; leave one of them out")
        for flag in ("columns", "decimal"):
            if getattr(self, flag) and not self.file:
                raise InputError(f"--{flag} is for the file of --input")


@dataclasses.dataclass(frozen=True, eq=False)
class Batch:
    """The cases of a file, with what the flags give for them all."""

    eos: EquationOfState
    conditions: dict[str, tuple[Array, str]]  # one value for each case, in SI or reduced units; and their SI unit
    fractions: Any  # one row for each case, if the file has them
    others: list[tuple[str, list[str]]]
    faults: dict[int, str]  # by the index of the case
    count: int

    @classmethod
    def read(cls, source: Source, eos: EquationOfState, flags: Mapping[str, Any], x: Any, basis: str | None) -> "Batch":
        """`flags` has every condition that the command takes, with the value of its flag or None."""
        assert source.file is not None
        options = (eos.units == "reduced", basis, files.titles(source.columns), source.sheet, source.decimal)
        cases = read_cases(source.file, Reading(compiled(eos), list(flags), *options))
        conditions = dict(cases.conditions)
        for name, value in flags.items():
            if value is not None and name in conditions:
                raise InputError(f"both {a.flag_of(name)} and a column of {source.file.name} give {name}; keep one")
            if value is not None:
                conditions[name] = _for_every_case(name, value, cases.count)
        if x is not None and cases.fractions is not None:
            raise InputError(f"both --x and the columns of {source.file.name} give the composition; keep one")
        if x is None and cases.fractions is None and len(eos.components) > 1:
            example = f"x_{eos.components[0].name}"
            raise InputError(f"a mixture needs --x, or a column for each component with a title such as {example}")
        if cases.absent:
            notes.mention(f"{source.file.name} has no column for {' or '.join(cases.absent)}, which is taken as zero")
        ordered = {name: _as_molar(*conditions[name]) for name in flags if name in conditions}
        fractions = x if cases.fractions is None else cases.fractions
        return cls(eos, ordered, fractions, cases.others, dict(cases.faults), cases.count)

    def solve(self, solver: Solver) -> Solved:
        """All at once. Each case that fails is then run alone, to learn the cause."""
        try:
            solved = solver(*self._arguments(slice(None)), "nan")
        except (NoSolutionError, ConvergenceError):  # some properties raise for a single state, whatever was asked
            self._find_causes(solver, range(self.count))
            solved = solver(*self._arguments(slice(None)), "nan")
        failed = np.flatnonzero(~solved.has_succeeded).tolist()
        self._find_causes(solver, failed)
        for row in failed:
            self.faults.setdefault(row, "the solver did not converge")
        return solved

    def table(
        self, title: str, results: Sequence[tuple[str, str, Any]], given: Sequence[Column], units: PreferredUnits
    ) -> Table:
        """The user's other columns, what was given, the results, and the cause of each failure."""
        known = {column.name for column in given}
        own = [column for column in results if column[0] not in known]
        columns: list[tuple[str, str, Any]] = []
        for name, unit, values in (units.column(*column) for column in given):
            columns.append((name, unit, [None if value != value else value for value in values.tolist()]))
        for name, unit, values in (units.column(*column) for column in own):
            cells = np.asarray(values).tolist()
            columns.append((name, unit, [None if row in self.faults else cell for row, cell in enumerate(cells)]))
        columns.append(("error", "", [self.faults.get(row, "") for row in range(self.count)]))

        taken = {name for name, _, _ in columns} | {column_title(name, unit) for name, unit, _ in columns}
        others = []
        for name, cells in self.others:
            while name in taken:
                name += " (input)"
            taken.add(name)
            others.append(Column(name, "", cells))
        return Table(title, [*others, *columns])

    def given(self, letter: str, at_inlet: Collection[str] = ()) -> list[Column]:
        """The conditions, and the composition if it varies, as columns. They stand even where a case has failed."""
        system, columns = system_of(self.eos), []
        for name, (values, unit) in self.conditions.items():
            title = _COLUMN_NAMES[name]["kg" in unit] if name in _COLUMN_NAMES else name
            columns.append(Column(f"{title}_inlet" if name in at_inlet else title, system.label(unit), values))
        if np.ndim(self.fractions) == 2:
            columns += [Column(f"{letter}_{i}", "", values) for i, values in enumerate(self.fractions.T, 1)]
        return columns

    def report_failures(self) -> None:
        if self.faults:
            raise NoSolutionError(f"{len(self.faults)} of {self.count} cases failed; the last column says why")

    def _arguments(self, rows: int | slice) -> tuple[dict[str, Any], Any]:
        """Of one case or of all. One that is known to fail is NaN, so that the others keep their places."""
        blank = np.zeros(self.count) if isinstance(rows, slice) else 0.0
        if isinstance(blank, np.ndarray):
            blank[list(self.faults)] = np.nan
        conditions = {}
        for name, (values, unit) in self.conditions.items():
            is_plain = not unit or self.eos.units == "reduced"
            chosen = values[rows] + blank
            conditions[name] = chosen if is_plain else quantities.application_quantity()(chosen, unit)
        return conditions, self.fractions[rows] if np.ndim(self.fractions) == 2 else self.fractions

    def _find_causes(self, solver: Solver, rows: Sequence[int]) -> None:
        for row in (row for row in rows if row not in self.faults):
            try:
                with collect_warnings():
                    solver(*self._arguments(row), "raise")
            except MissingData:
                raise
            except (InputError, NoSolutionError, ConvergenceError) as error:
                self.faults[row] = str(error)


def what_was_found(names: Collection[str]) -> str:
    """For a message about conditions that are no pair."""
    found = f"The file and the flags give {', '.join(names) or 'none'}"
    if len(names) > 2:
        return f'{found}; --columns "TITLE=" passes a column through unread'
    return f'{found}; add a flag that holds for every case, or name a column as in --columns "TITLE=T [K]"'


def _for_every_case(name: str, value: Any, count: int) -> tuple[Array, str]:
    if np.size(value) != 1:
        raise InputError(f"beside --input, {a.flag_of(name)} takes one value, which holds for every case")
    unit = CONDITION_UNITS[name][0]
    if (quantity := quantities.as_quantity(value, name)) is not None:
        unit = quantities.matching_unit(quantity, CONDITION_UNITS[name], a.flag_of(name))
        value = quantities.to_si(quantity, unit, name)
    return np.full(count, np.ravel(value)[0], float), unit


def _as_molar(values: Array, unit: str) -> tuple[Array, str]:
    """Of a number density. Any other values stay as they are."""
    return (values / N_A, "mol/m^3") if unit == "1/m^3" else (values, unit)
