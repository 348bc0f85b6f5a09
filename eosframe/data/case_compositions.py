"""From the components' columns in a table of cases to the mole fractions of each row."""

import itertools
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.data.amounts import is_neutral, measure_of
from eosframe.data.basis import Stated, basis_of, percent_factors
from eosframe.data.case_titles import Amount
from eosframe.errors import AmbiguityWarning, warn
from eosframe.phase.compiled import CompiledModel
from eosframe.state.analysis import is_closed, is_near_a_whole, mole_fractions


class AmountColumn(NamedTuple):
    title: str
    meaning: Amount
    values: Array  # NaN where a cell has no number
    own_units: list[str]  # of each cell, and mostly empty

    @property
    def stated(self) -> Stated:
        """If the title has no unit of a share, the first cell that has one speaks for the column."""
        unit = self.meaning.unit
        if not measure_of(unit).percents:
            unit = f"{unit} {next(filter(None, self.own_units), '')}".strip()
        return Stated(f"the column {self.title!r}", unit, self.meaning.basis)


class Compositions:
    """An empty cell is zero. In a binary with one column, the other component is the rest."""

    def __init__(self, model: CompiledModel, columns: list[AmountColumn], remarks: str, faults: dict[int, str]) -> None:
        """`remarks` is the file's other text. `faults` gains the rows whose composition is impossible."""
        self.model, self.columns, self.remarks, self.faults = model, columns, remarks, faults
        stated = [column.stated for column in columns]
        self.factors = percent_factors(stated, remarks)
        self.are_flows = self.factors is None and not any(is_neutral(amount.unit) for amount in stated)
        self.has_rest = model.components == 2 and len(columns) == 1 and not self.are_flows

    @property
    def absent(self) -> list[str]:
        present = {column.meaning.component for column in self.columns}
        names = self.model.facts.component_names()
        return [] if self.has_rest else [name for i, name in enumerate(names) if i not in present]

    def basis(self, given: str | None, units_of_rows: Collection[str]) -> str | None:
        """`units_of_rows` are the cells of any column titled Unit or Basis."""
        if self.model.components == 1:
            return None
        stated = []
        for column in self.columns:
            title = f"{column.meaning.unit} {column.meaning.basis}".strip()
            units = set(itertools.compress(column.own_units, ~np.isnan(column.values))) or {""}
            stated += [Stated(f"the column {column.title!r}", unit, title) for unit in sorted(units)]
        if not all(amount.measure.basis for amount in stated):
            stated += [Stated("a row", unit) for unit in sorted(units_of_rows)]
        return basis_of(stated, given, self.remarks)

    def mole_fractions(self, basis: str | None, lines_of: Callable[[Sequence[int]], str]) -> Array:
        """NaN in a row that has a fault. `lines_of` words some rows for a message."""
        table = self._amounts()
        totals = table.sum(axis=1)
        is_possible = (table.min(axis=1) >= 0) & (totals > 0) & np.isfinite(totals)
        for row in np.flatnonzero(~is_possible).tolist():
            self.faults.setdefault(row, "its composition is empty, or has an amount below zero or above the whole")
        if not self.are_flows:
            self._check_sums(totals, lines_of)
        is_good = np.array([row not in self.faults for row in range(len(totals))])
        fractions = np.full(table.shape, np.nan)
        fractions[is_good] = mole_fractions(self.model, table[is_good] / totals[is_good, None], basis)
        return fractions

    def _amounts(self) -> Array:
        """On the axes (row, component), and in percent if their units are shares."""
        first = self.columns[0]
        table = np.zeros((len(first.values), self.model.components))
        for place, column in enumerate(self.columns):
            table[:, column.meaning.component] = column.values
            if self.factors:
                sizes = [measure_of(unit).percents or self.factors[place] for unit in column.own_units]
                table[:, column.meaning.component] *= sizes
        if self.has_rest:
            table[:, 1 - first.meaning.component] = (100 if self.factors else 1) - table[:, first.meaning.component]
        if self.has_rest and not self.factors:
            for row in np.flatnonzero(first.values > 1).tolist():
                self.faults.setdefault(row, f"{first.title} is above 1; if it is in percent, its title needs [%]")
        table[np.isnan(table)] = 0
        return table

    def _check_sums(self, totals: Array, lines_of: Callable[[Sequence[int]], str]) -> None:
        for row in np.flatnonzero(~is_near_a_whole(totals)).tolist():
            self.faults.setdefault(row, f"its composition sums to {totals[row]:.6g}, which is neither 1 nor 100")
        if rescaled := [row for row in np.flatnonzero(~is_closed(totals)).tolist() if row not in self.faults]:
            warn(
                f"the composition in {lines_of(rescaled)} is over 0.1 % off the whole, and was "
                "scaled to make up for that. Is a component missing, or counted twice?",
                AmbiguityWarning,
            )
