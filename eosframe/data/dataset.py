"""What was read from a file."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array
from eosframe.data.titles import read_title
from eosframe.errors import InputError
from eosframe.state.frames import column_title
from eosframe.units import quantities
from eosframe.units.system import Value

if TYPE_CHECKING:
    import pandas as pd

_LINES_SHOWN = 5  # in a note


@dataclasses.dataclass(frozen=True, eq=False)
class Column:
    """Values in the SI `unit`; or in reduced units, of that unit's kind. NaN marks an empty cell."""

    name: str
    unit: str
    values: Array
    uncertainty: Array  # the standard one, or NaN
    side: str = ""
    component: str = ""


class IgnoredColumn(NamedTuple):
    unit: str  # as pint spells it; or "reduced"; or empty, if there is none that we can read
    values: Any  # numbers, or else the cells as they are


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """The rows of one sheet, or of one property in a ThermoML file."""

    source: str
    lines: NDArray[np.int64]
    columns: Mapping[str, Column]
    is_reduced: bool = False
    labels: Mapping[str, NDArray[np.str_]] = dataclasses.field(default_factory=dict)  # "phase" and "substance"
    #: The columns that no model is compared with, by title.
    others: Mapping[str, IgnoredColumn] = dataclasses.field(default_factory=dict)
    given: str | None = None  # which of p and rho is the condition, if the user has said
    overlooked: tuple[str, ...] = ()  # those of `others` that have numbers, and that the user may expect to count
    other_compounds: tuple[str, ...] = ()  # the names of those that the file lists, and that these rows are not about


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DataSet:
    """Measured or computed values, from `ef.read_data`.

    `data["T"]` is a column as a quantity in SI, or as plain reduced numbers. An ignored column is there too.
    `len(data)` counts the rows. `a + b` joins two sets, with NaN where one of them lacks a column.

    Attributes
    ----------
    ignored : tuple of str
        The titles of the columns that no model is compared with.
    notes : tuple of str
        What else was left out, and why.

    Examples
    --------
    >>> import eosframe as ef
    >>> import pandas as pd
    >>> virial = ef.read_data(pd.DataFrame({"T [K]": [200, 300], "B [cm3/mol]": [-47.6, -15.5]}))
    >>> boiling = ef.read_data(pd.DataFrame({"T [K]": [100], "psat [bar]": [3.24]}))
    >>> both = virial + boiling
    >>> both
    <DataSet of 3 rows: T, B2, vapor_pressure>
    >>> both["vapor_pressure"].m_as("kPa").round().tolist()
    [nan, nan, 324.0]
    """

    _tables: tuple[Table, ...]
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that were understood."""
        return tuple(dict.fromkeys(key for table in self._tables for key in table.columns))

    def __len__(self) -> int:
        return sum(table.lines.size for table in self._tables)

    def __add__(self, other: "DataSet") -> "DataSet":
        if not isinstance(other, DataSet):
            return NotImplemented
        return DataSet(self._tables + other._tables, self.ignored + other.ignored, self.notes + other.notes)

    def __getitem__(self, name: str) -> Value:
        column = self._joined(name, with_ignored=True)
        return _with_unit(column.values, column.unit)

    def uncertainty(self, name: str) -> Value:
        """The standard uncertainties of a column.

        Parameters
        ----------
        name : str
            One of `columns`.

        Returns
        -------
        Quantity or ndarray
            One for each row, in the column's unit, with NaN where there is none.

        Raises
        ------
        InputError
            If there is no such column, or if joined sets have it in different kinds of unit.

        Examples
        --------
        >>> import eosframe as ef
        >>> import pandas as pd
        >>> data = ef.read_data(pd.DataFrame({"T [K]": [100], "psat [kPa]": [324], "u(psat) [%]": [0.5]}))
        >>> data.uncertainty("vapor_pressure").m_as("kPa").round(2).tolist()
        [1.62]
        """
        column = self._joined(name)
        return _with_unit(column.uncertainty, column.unit)

    def to_frame(self) -> "pd.DataFrame":
        """The columns that were understood, with their units in the titles.

        Returns
        -------
        pandas.DataFrame
            In SI or reduced units. A column that has uncertainties is followed by them.

        Raises
        ------
        InputError
            If joined sets have a column in different kinds of unit.

        Examples
        --------
        >>> import eosframe as ef
        >>> import pandas as pd
        >>> ef.read_data(pd.DataFrame({"T [K]": [100], "psat [kPa]": [324]})).to_frame()
           T [K]  vapor_pressure [Pa]
        0  100.0             324000.0
        """
        import pandas as pd

        by_title = {}
        for name in self.columns:
            column = self._joined(name, with_ignored=True)
            by_title[column_title(name, column.unit)] = column.values
            if not np.isnan(column.uncertainty).all():
                by_title[column_title(f"u({name})", column.unit)] = column.uncertainty
        return pd.DataFrame(by_title)

    def __repr__(self) -> str:
        ignored = f"; ignored: {', '.join(self.ignored)}" if self.ignored else ""
        return f"<DataSet of {len(self)} rows: {', '.join(self.columns)}{ignored}>"

    def _joined(self, name: str, *, with_ignored: bool = False) -> Column:
        """The column through all tables. Its unit is "reduced" if they are."""
        values, uncertainties, units = [], [], set()
        for table in self._tables:
            gaps = np.full(table.lines.size, np.nan)
            if column := table.columns.get(name) or _by_title(table, name):
                values.append(column.values)
                uncertainties.append(column.uncertainty)
                units.add("reduced" if table.is_reduced and column.unit else column.unit)
            elif with_ignored and (ignored := _ignored_column(table, name)):
                values.append(ignored.values)
                uncertainties.append(gaps)
                units.add(ignored.unit)
            else:
                values.append(gaps)
                uncertainties.append(gaps)
        if not units:
            raise InputError(f"there is no column {name!r}, only {', '.join([*self.columns, *self.ignored])}")
        if len(units) > 1:
            raise InputError(f"{name} is in several kinds of unit")
        return Column(name, units.pop(), np.concatenate(values), np.concatenate(uncertainties))


def tables_of(data: DataSet) -> tuple[Table, ...]:
    """For the library's own use."""
    return data._tables  # noqa: SLF001 (a function, so that the tables stay out of the public interface)


def listed_lines(lines: Sequence[int]) -> str:
    shown = ", ".join(map(str, lines[:_LINES_SHOWN]))
    return f"{shown} and more" if len(lines) > _LINES_SHOWN else shown


def _by_title(table: Table, name: str) -> Column | None:
    """A vapour's composition may be asked for as its file calls it, such as y or y1."""
    is_kept_as_it_is = _ignored_column(table, name) is not None or not isinstance(name, str)
    if is_kept_as_it_is or (title := read_title(name)).is_uncertainty or title.name != "y":
        return None
    return table.columns.get(title.key)


def _ignored_column(table: Table, name: str) -> IgnoredColumn | None:
    """By its title, with or without a unit in square brackets."""
    for title, column in table.others.items():
        if name in (title, title.partition(" [")[0]):
            return column
    return None


def _with_unit(values: Any, unit: str) -> Value:
    return values if unit in ("", "reduced") else quantities.application_quantity()(values, unit)
