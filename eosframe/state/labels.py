"""Compositions that name their components: a dict, a namedtuple, a pandas Series or DataFrame, or a list of those."""

import contextlib
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from eosframe.arrays import PLAIN_NUMBERS, Array
from eosframe.errors import InputError, collect_warnings
from eosframe.phase.compiled import CompiledModel


def is_labelled(x: Any) -> bool:
    if isinstance(x, list | tuple):
        return hasattr(x, "_fields") or any(type(row) not in PLAIN_NUMBERS and is_labelled(row) for row in x)
    if isinstance(x, Mapping):
        return True
    pandas = sys.modules.get("pandas")  # without it x is none of its objects, and importing it is slow
    if pandas is None or not isinstance(x, pandas.Series | pandas.DataFrame):
        return False
    labels = list(x.keys())
    return labels != list(range(len(labels)))  # pandas numbers what nobody has named


def in_models_order(model: CompiledModel, x: Any, read: Callable[[Any], Array]) -> Array:
    """The fractions with the components on the last axis. One that is left out is zero. `read` takes bare values."""
    if not is_labelled(x):
        return read(x)
    if isinstance(x, tuple) and hasattr(x, "_fields"):
        fields = tuple(x._fields)
        names = model.remembered("fields", fields, lambda: _labels_of_fields(model, fields))
        return in_models_order(model, tuple(x) if names is None else dict(zip(names, x, strict=True)), read)
    if isinstance(x, list | tuple):
        rows = [in_models_order(model, row, read) for row in x]
        if len({row.shape for row in rows}) > 1:
            raise InputError("the compositions in this list differ in shape; give one whole composition in each entry")
        return np.array(rows)

    columns = [np.zeros(())] * model.components
    labels: dict[int, Any] = {}
    for label, values in x.items():
        index = model.facts.component_index(label)
        if index in labels:
            raise InputError(f"the composition names one component twice, as {labels[index]!r} and {label!r}")
        labels[index], columns[index] = label, read(values)
    try:
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        shapes = ", ".join(f"{label} {columns[index].shape}" for index, label in labels.items())
        raise InputError(f"the shapes of the mole fractions do not broadcast: {shapes}") from None


def _labels_of_fields(model: CompiledModel, fields: tuple[str, ...]) -> list[str] | None:
    """The labels that a namedtuple's fields stand for, or None if it is to be read by position."""
    labels = [_as_label(model, field) for field in fields]
    named = {place: label for place, label in enumerate(labels) if label is not None}
    if not named:
        return None
    unknown = [field for field, label in zip(fields, labels, strict=True) if label is None]
    if not unknown:
        return list(named.values())
    # pandas turns a title such as n-butane into _1. If it is the only one and the rest are in order, it has its place.
    is_one_renamed = len(unknown) == 1 and unknown[0].startswith("_") and len(fields) == model.components
    if is_one_renamed and all(model.facts.component_index(label) == place for place, label in named.items()):
        return None
    raise InputError(
        f"the field {unknown[0]!r} of this namedtuple is no component of the model, though others are; give a dict or "
        "the DataFrame itself, since itertuples adds the field Index and renames titles such as 'n-butane'"
    )


def _as_label(model: CompiledModel, field: str) -> str | None:
    """The spelling in which a field names a component, if any. A field can hold neither a space nor a hyphen."""
    if field.startswith("_"):
        return None
    for label in dict.fromkeys([field, field.replace("_", " "), field.replace("_", "-")]):
        with contextlib.suppress(InputError), collect_warnings():
            model.facts.component_index(label)
            return label
    return None
