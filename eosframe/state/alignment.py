"""pandas pairs its objects by label, and we pair inputs by position. Where the two differ, we refuse."""

import itertools
import sys
from collections.abc import Mapping
from typing import Any

import pint

from eosframe.errors import InputError


def require_aligned(x: Any, **given: Any) -> Any:
    """Refuse inputs, as the user gave them, whose labels would pair them otherwise. `x` is the composition.

    Returns the index of their rows, if all that have one agree on it; or else None.
    """
    pandas = sys.modules.get("pandas")  # without it nothing is one of its objects, and importing it is slow
    if pandas is None:
        return None
    if isinstance(x, Mapping):
        given |= {f"the mole fraction of {label}": values for label, values in x.items()}
    bare = {name: value.magnitude if isinstance(value, pint.Quantity) else value for name, value in given.items()}
    axes = {name: value.axes for name, value in bare.items() if isinstance(value, pandas.Series | pandas.DataFrame)}
    if isinstance(x, pandas.DataFrame):
        axes["the composition"] = [x.index]  # its columns are the components
    for first, second in itertools.combinations(axes, 2):
        for own, other in zip(axes[first][::-1], axes[second][::-1], strict=False):  # as they broadcast
            if disagreement := _disagreement(own, other):
                raise InputError(
                    f"{first} and {second} have {disagreement}, but inputs are paired by position; "
                    "give them one index with .reindex(), or pass .to_numpy() to pair them as they stand"
                )
    index, *others = [own[0] for own in axes.values() if len(own) == 1] or [None]
    return index if index is not None and all(index.equals(other) for other in others) else None


def _disagreement(own: Any, other: Any) -> str | None:
    """Numbers that overlap in part are no conflict: they are mostly the row numbers that a filter has left."""
    if len(own) != len(other) or own.equals(other):
        return None
    if set(own) == set(other):
        return "the same pandas labels in different orders"
    if own.dtype.kind not in "iuf" and not set(own).isdisjoint(other):
        return "pandas labels that agree only in part"
    return None
