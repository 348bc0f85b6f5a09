"""ThermoML holds each measured quantity of a tie line in a set of its own. Here they come together again."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from eosframe.data.dataset import Column, Table
from eosframe.data.titles import FRACTIONS

_OF_A_TIE = ("T", "p", "vapor_pressure", *FRACTIONS)


def joined(tables: list[Table], notes: list[str]) -> list[Table]:
    """With each set of vapour compositions completed by the set that has the same points, or else left out."""
    kept = []
    for table in tables:
        if not _has(table, "y") or (_has(table, "T") and _has(table, "x")):
            kept.append(table)
        elif whole := next(
            filter(None, (_completed(table, other) for other in tables if _may_join(table, other))), None
        ):
            kept.append(whole)
            if lost := table.lines.size - whole.lines.size:
                notes.append(f"{table.source}: {lost} vapour compositions were left out, as they have no single liquid")
        else:
            notes.append(f"{table.source}: the vapour's composition was left out, as no set has its liquid and T")
    return kept


def _has(table: Table, name: str) -> bool:
    return any(column.name == name for column in table.columns.values())


def _may_join(vapors: Table, other: Table) -> bool:
    is_of_liquids = all(_has(other, name) for name in ("T", "vapor_pressure", "x")) and not _has(other, "y")
    is_only_that = all(column.name in _OF_A_TIE for column in other.columns.values())
    return is_of_liquids and is_only_that and set(vapors.labels["substance"]) == set(other.labels["substance"])


def _completed(vapors: Table, liquids: Table) -> Table | None:
    """The vapours beside their liquids' T and x. The pressure stays with the liquids alone, so as to count once."""
    own = {"vapor_pressure" if key == "p" else key: one for key, one in vapors.columns.items() if one.name != "y"}
    if not own.keys() <= liquids.columns.keys():
        return None
    points, others = _points(own.values()), _points(liquids.columns[key] for key in own)
    if points == others:
        pairs = list(enumerate(range(len(others))))
    else:
        pairs = [(row, others.index(point)) for row, point in enumerate(points) if others.count(point) == 1]
    if not pairs:
        return None
    rows, theirs = np.array(pairs).T

    def chosen(table: Table, names: tuple[str, ...], at: np.ndarray) -> dict[str, Column]:
        return {
            key: dataclasses.replace(column, values=column.values[at], uncertainty=column.uncertainty[at])
            for key, column in table.columns.items()
            if column.name in names
        }

    columns = chosen(liquids, ("T", "x"), theirs) | chosen(vapors, ("y",), rows)
    labels = {name: values[rows] for name, values in vapors.labels.items()}
    return dataclasses.replace(vapors, lines=vapors.lines[rows], columns=columns, labels=labels, given=None)


def _points(columns: Iterable[Column]) -> list[tuple[float, ...]]:
    return list(zip(*(column.values.tolist() for column in columns), strict=True))
