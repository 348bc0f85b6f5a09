"""From titled columns of numbers to columns in SI."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array
from eosframe.data.dataset import Column
from eosframe.data.titles import FRACTIONS, KINDS, Title, factor_of_number, si_unit, unit_of
from eosframe.errors import InputError, UnitError
from eosframe.units import quantities
from eosframe.units.constants import N_A
from eosframe.units.parser import DEGREE_SIZES

#: The units of a relative uncertainty, as fractions.
_RELATIVE = {"%": 0.01, "percent": 0.01, "relative": 1.0}
_NEVER_NEGATIVE = ("T", "rho", "volume", "x", "y", "vapor_pressure")
_DENSITY_UNIT = {"m^3/mol": "mol/m^3", "m^3/kg": "kg/m^3"}  # for each unit of a volume
_SAME_COLUMN = 2e-3  # relative; a density and its volume, each rounded to four digits, agree this well


class RawColumn(NamedTuple):
    text: str  # the title as written
    title: Title
    values: Array


class Converted(NamedTuple):
    columns: dict[str, Column]  # by their keys
    is_reduced: bool
    unused: list[str]  # the titles of the columns that repeat another, or are the uncertainty of none


def in_si(raws: Sequence[RawColumn], units: str | None, place: Callable[[int], str]) -> Converted:
    """`units` is what columns without a unit are in, and `place` words a row for a message."""
    converter = _Converter(_is_reduced(raws, units), units == "si", place)
    measured = [raw for raw in raws if not raw.title.is_uncertainty]
    uncertainties = [raw for raw in raws if raw.title.is_uncertainty]

    columns: dict[str, Column] = {}
    texts, unused = {}, []
    # Volumes come last, so that a density is preferred to the volume that repeats it.
    for raw in sorted(measured, key=lambda raw: raw.title.name == "volume"):
        uncertainty = next((other for other in uncertainties if other.title.key == raw.title.key), None)
        column = _as_density(converter.column(raw, uncertainty))
        key = dataclasses.replace(raw.title, name=column.name).key
        if key not in columns:
            columns[key] = column
            texts[key] = raw.text
        elif _repeats(columns[key], column):
            unused.append(raw.text)
        else:
            raise InputError(
                f"the columns {texts[key]!r} and {raw.text!r} both give {key}, and differ; "
                f'leave one out, as in columns={{{raw.text!r}: None}} or --columns "{raw.text}="'
            )
    keys = {raw.title.key for raw in measured}
    unused += [raw.text for raw in uncertainties if raw.title.key not in keys]
    return Converted(columns, converter.is_reduced, unused)


def _is_reduced(raws: Sequence[RawColumn], units: str | None) -> bool:
    stated = {raw.title.unit == "reduced" for raw in raws if raw.title.unit and _has_dimensions(raw.title)}
    if len(stated) > 1:
        raise UnitError("some columns are in reduced units and some in physical ones; make them alike")
    return stated.pop() if stated else units == "reduced"


def _has_dimensions(title: Title) -> bool:
    is_relative = title.is_uncertainty and title.unit in _RELATIVE
    return not (KINDS[title.name].is_number or is_relative)


def _as_density(column: Column) -> Column:
    """Volumes and number densities become molar or mass densities. Other columns stay as they are."""
    if column.name == "volume":
        with np.errstate(divide="ignore", invalid="ignore"):
            density = 1 / column.values
            uncertainty = column.uncertainty / column.values**2
        unit = _DENSITY_UNIT[column.unit]
        return dataclasses.replace(column, name="rho", unit=unit, values=density, uncertainty=uncertainty)
    if column.unit == "1/m^3":
        density, uncertainty = column.values / N_A, column.uncertainty / N_A
        return dataclasses.replace(column, unit="mol/m^3", values=density, uncertainty=uncertainty)
    return column


def _repeats(first: Column, second: Column) -> bool:
    if first.unit != second.unit:  # one is molar and one by mass, which takes a molar mass to check
        return True
    return np.allclose(first.values, second.values, rtol=_SAME_COLUMN, atol=0, equal_nan=True)


@dataclasses.dataclass(frozen=True)
class _Converter:
    is_reduced: bool
    is_plain_si: bool  # whether a column without a unit is in SI
    place: Callable[[int], str]

    def column(self, raw: RawColumn, uncertainty: RawColumn | None) -> Column:
        title = raw.title
        unit = self._unit(raw)
        values = self._values(raw, -raw.values if title.is_negated else raw.values, unit)
        if uncertainty is None:
            return Column(title.name, unit, values, np.full(values.size, np.nan), title.side, title.component)

        # For a mole fraction, % is a unit like any other.
        if uncertainty.title.unit in _RELATIVE and title.name not in FRACTIONS:
            stated = np.abs(uncertainty.values * values) * _RELATIVE[str(uncertainty.title.unit)]
        elif self._unit(uncertainty) == unit:
            stated = self._values(uncertainty, uncertainty.values, unit)
        else:
            raise UnitError(f"{uncertainty.text!r} and {raw.text!r} must both be molar, or both by mass")
        standard = np.where(stated > 0, stated / uncertainty.title.coverage, np.nan)
        return Column(title.name, unit, values, standard, title.side, title.component)

    def _needs_no_conversion(self, title: Title) -> bool:
        return not KINDS[title.name].is_number and (self.is_reduced or (self.is_plain_si and title.unit is None))

    def _unit(self, raw: RawColumn) -> str:
        """The SI unit that the column will be in."""
        title = raw.title
        molar = KINDS[title.name].units[0]
        if self._needs_no_conversion(title):
            return molar
        if molar and title.unit is None:
            example = f"u({title.key}) [{molar}]" if title.is_uncertainty else f"{title.key} [{molar}]"
            raise UnitError(
                f"the column {raw.text!r} has no unit. Add it to the header, or name it: if it is in {molar}, that is "
                f'columns={{{raw.text!r}: "{example}"}} or --columns "{raw.text}={example}"; '
                "for reduced units, give units='reduced' or --reduced"
            )
        try:
            return si_unit(title)
        except UnitError as error:
            raise _wrong_unit(raw, error) from None

    def _values(self, raw: RawColumn, values: Array, unit: str) -> Array:
        if not self._needs_no_conversion(raw.title):
            try:
                values = _converted(values, raw.title, unit)
            except UnitError as error:
                raise _wrong_unit(raw, error) from None
        impossible = np.flatnonzero(_is_impossible(values, raw.title))
        if impossible.size:
            row = int(impossible[0])
            raise InputError(
                f"{self.place(row)}, column {raw.text!r}: {raw.values[row]:g} is impossible; correct it or its unit"
            )
        return values


def _converted(values: Array, title: Title, unit: str) -> Array:
    if not unit:
        return values * (factor_of_number(title) or 1.0)
    written = unit_of(title)
    if title.is_uncertainty:  # a difference of temperatures has no offset
        written = DEGREE_SIZES.get(written, written)
    return quantities.to_si(quantities.application_quantity()(values, written), unit, title.name)


def _is_impossible(values: Array, title: Title) -> NDArray[np.bool_]:
    if title.key == "T" and not title.is_uncertainty:
        return values <= 0
    if title.is_uncertainty or title.name in _NEVER_NEGATIVE:
        return values < 0
    return np.zeros(values.shape, bool)


def _wrong_unit(raw: RawColumn, error: UnitError) -> UnitError:
    return UnitError(f"the column {raw.text!r}: {error}. columns= or --columns can correct it or leave it out")
