"""Measured second virial coefficients, as they are given, and the strengths of the tail that they imply."""

import dataclasses
import re
from typing import Any

import numpy as np
import pint

import eosframe as ef

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")


@dataclasses.dataclass(frozen=True, eq=False)
class TailStrengths:
    """The values of alpha that give a measured B2. Each is a plain number, in the shape of the inputs.

    Attributes
    ----------
    value
        The root that the paper takes (eq 16). It is zero for the B2 of the plain square well.
    other_root
        The second root of eq 13. It is below -18.4 T*, where the tail is so repulsive that the series fails.
        It is None with `order=1`, whose B2 is linear in alpha.
    reduced_T
        kT/epsilon, against which the paper's Figure 2 shows alpha.
    """

    value: Any
    other_root: Any
    reduced_T: Any


def require_one_order(T: Any, B2: Any) -> None:
    """pandas pairs its columns by label, and we pair them by position. Where the two differ, we refuse."""
    bare = (column.magnitude if isinstance(column, pint.Quantity) else column for column in (T, B2))
    first, second = (list(column.index) if hasattr(column, "iloc") else [] for column in bare)
    if first != second and len(first) == len(second) and set(first) == set(second):
        raise ef.InputError(
            "T and B2 have the same pandas labels in different orders, but inputs are paired by position; "
            "give them one order with .reindex(), or pass .to_numpy() to pair them as they stand"
        )


def read_virial(B2: Any, units: str) -> Any:
    """Plain numbers: in m^3/mol, or as they are for a model in reduced units."""
    if isinstance(B2, list | tuple):
        rows = [read_virial(one, units) for one in B2]
        if len({row.shape for row in rows}) > 1:
            raise ef.InputError("the rows of B2 must all have one length")
        return np.array(rows)
    if isinstance(B2, str) and (match := _NUMBER_AND_UNIT.fullmatch(B2)):
        number, unit = match.groups()
        B2 = ef.Quantity(float(number), ef.files.parse_unit(unit)) if unit else float(number)
    if hasattr(getattr(B2, "dtype", None), "units"):  # a column of pint-pandas
        B2 = B2.array.quantity
    if isinstance(B2, pint.Quantity):
        return _in_si(B2, units)
    numbers = np.ma.asarray(B2)
    if numbers.dtype.kind not in "iuf":
        raise ef.InputError(f"B2 must be real numbers or a quantity, not {B2!r}")
    if units == "pint":
        raise ef.UnitError(
            "B2 needs a unit, as in ef.Quantity(-4.6, 'cm^3/mol'); "
            "a model made with units='si' or units='reduced' takes plain numbers"
        )
    return np.ma.filled(numbers.astype(float), np.nan)


def _in_si(B2: Any, units: str) -> Any:
    if units == "reduced":
        raise ef.UnitError(f"this model works in reduced units, so B2 must be a plain number, not in {B2.units}")
    if not B2.is_compatible_with("m^3/mol"):
        raise ef.UnitError(f"B2 must be a volume per mole, such as cm^3/mol, not in {B2.units}")
    return read_virial(B2.m_as("m^3/mol"), "si")
