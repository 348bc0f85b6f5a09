"""Which rows of a table are about a model's components, and their mole fractions."""

from collections.abc import Sequence

import numpy as np

from eosframe.arrays import Array, Mask, Rows
from eosframe.data.dataset import Column, Table
from eosframe.errors import EosframeError, InputError, collect_warnings
from eosframe.model.base import Model
from eosframe.model.core import configuration_of
from eosframe.model.substances import Substance

_SUM_TOLERANCE = 2e-3  # mole fractions that sum to 1 within this are normalised, and others refused
_NAMES_SHOWN = 20  # in a note
_ROUNDING = 1e-9  # a fraction no further below zero is zero


def own_rows(tables: Sequence[Table], model: Model, notes: list[str]) -> list[Mask]:
    """Of each table, those whose substances are all in the model. A mixture is labelled as in "methane + ethane"."""
    names = list(dict.fromkeys(name for table in tables for name in _labels(table)))
    own_names = [name for name in names if None not in _indices(name, model)]
    if names and not own_names and _may_be_the_models(names, model):
        _refuse_if_listed_apart(tables, names[0], model)
        own_names = names
        if configuration_of(model).substances and names[0]:
            notes.append(f"the data are for {names[0]!r}, a name that we do not know; it was taken to be the model's")

    masks = []
    for table in tables:
        labels = table.labels.get("substance")
        own = np.ones(table.lines.size, bool) if labels is None else np.isin(labels, own_names)
        if others := [name for name in _labels(table) if name not in own_names]:
            count = np.count_nonzero(~own)
            notes.append(f"{table.source}: {count} rows of other substances were left out: {_listed(others)}")
        masks.append(own)
    if not any(own.any() for own in masks):
        raise InputError(
            f"the data are for {', '.join(names)}; name the model's substance so, or pick rows with where="
        )
    return masks


def _labels(table: Table) -> list[str]:
    labels = table.labels.get("substance")
    return [] if labels is None else list(dict.fromkeys(labels.tolist()))


def _listed(names: Sequence[str]) -> str:
    """The names that we do not know come first, since they may be slips of the pen."""
    ordered = sorted(names, key=lambda name: _cas_number(name) is not None)
    return ", ".join(map(repr, ordered[:_NAMES_SHOWN])) + (" and more" if len(names) > _NAMES_SHOWN else "")


def _may_be_the_models(names: Sequence[str], model: Model) -> bool:
    """Whether all the labels are of one fluid, and nothing shows that it is another than the model's."""
    if len(names) > 1:
        fluids = {tuple(_cas_number(part) or part.casefold() for part in name.split(" + ")) for name in names}
        if len(fluids) > 1:
            return False
    if not configuration_of(model).substances:
        return True
    return not any(_cas_number(part) and _index(part, model) is None for part in names[0].split(" + "))


def _refuse_if_listed_apart(tables: Sequence[Table], label: str, model: Model) -> None:
    """An unknown name is not the model's substance if the file has another entry for that, even one without data."""
    if not configuration_of(model).substances:
        return
    for name in dict.fromkeys(name for table in tables for name in table.other_compounds):
        if _index(name, model) is not None:
            raise InputError(
                f"the data are for {label}; the file lists the model's {name} as another compound, and has no usable "
                f"set for it. To use them all the same, pick them with where={{'substance': {label!r}}} or --where"
            )


def mole_fractions(table: Table, own: Mask, model: Model, name: str = "x") -> Array:
    """From the columns of x or of y, on the axes (row, component of the model); NaN where the table does not tell."""
    x = _stated_fractions(table, own, model, name)
    is_open = np.isnan(x)
    is_the_rest = is_open & (is_open.sum(axis=1, keepdims=True) == 1)
    x = np.where(is_the_rest, 1 - np.nansum(x, axis=1, keepdims=True), x)

    is_wrong = (np.abs(x.sum(axis=1) - 1) > _SUM_TOLERANCE) | np.any(x < -_ROUNDING, axis=1)
    if is_wrong.any():
        line = table.lines[np.argmax(is_wrong)]
        is_mixture = len(model.components) > 1
        fix = "for percent, write [mol%]" if is_mixture else "the model has one component, so name the others too"
        raise InputError(f"{table.source}, line {line}: the mole fractions must sum to 1; {fix}")
    x = np.maximum(x, 0)
    return np.asarray(x / x.sum(axis=1, keepdims=True))


def _stated_fractions(table: Table, own: Mask, model: Model, name: str) -> Array:
    """Those in the table's columns, and zero for the components that a row's label leaves out."""
    n = len(model.components)
    columns = [column for column in table.columns.values() if column.name == name]
    labels = table.labels.get("substance", np.full(table.lines.size, ""))
    x = np.full((table.lines.size, n), np.nan)
    for label in np.unique(labels[own]).tolist():
        rows = labels == label
        named, order = _named(label, model)
        for column in columns:
            x[rows, _position(column.component, order, table, model)] = column.values[rows]
        if named:
            absent = [i for i in range(n) if i not in named]
            x[np.ix_(rows, absent)] = 0.0
    return x


def components_of(column: Column, table: Table, own: Mask, model: Model) -> Rows:
    """For each row, the model's component whose mole fraction the column has."""
    labels = table.labels.get("substance", np.full(table.lines.size, ""))
    places = np.zeros(table.lines.size, np.intp)
    for label in np.unique(labels[own]).tolist():
        places[labels == label] = _position(column.component, _named(label, model)[1], table, model)
    return places


def _named(label: str, model: Model) -> tuple[list[int | None], Sequence[int | None]]:
    """The components in a row's label, if all are known; and the order in which its numbered columns count them."""
    n = len(model.components)
    named = _indices(label, model) if label and n > 1 else []
    named = [] if None in named else named
    return named, named if len(named) > 1 else range(n)


def _position(component: str, order: Sequence[int | None], table: Table, model: Model) -> int:
    """Among the model's components, of one that a column names, or numbers from 1 in the given order."""
    i = dict(enumerate(order, 1)).get(int(component)) if component.isdigit() else _index(component, model)
    if i is None:
        names = ", ".join(part.name for part in model.components)
        raise InputError(f"{table.source} has the mole fraction of {component!r}, but the model has {names}")
    return i


def _indices(label: str, model: Model) -> list[int | None]:
    return [_index(name, model) for name in label.split(" + ")]


def _cas_number(name: str) -> str | None:
    with collect_warnings():
        try:
            return Substance.named(name).cas
        except EosframeError:
            return None


def _index(name: str, model: Model) -> int | None:
    """Among the model's components, by name or else by CAS number."""
    names = [part.name.casefold() for part in model.components]
    if name.casefold() in names:
        return names.index(name.casefold())
    cas = _cas_number(name) if configuration_of(model).substances else None
    return next((i for i, part in enumerate(model.components) if cas and part.cas == cas), None)
