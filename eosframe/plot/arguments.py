"""The arguments that the public figures share."""

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from eosframe.errors import InputError, UnitError
from eosframe.model.arguments import Models, labelled
from eosframe.model.base import Model
from eosframe.plot import canvas
from eosframe.units.preferred import PreferredUnits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Named: TypeAlias = list[tuple[str | None, Model]]
UnitList: TypeAlias = Sequence[str] | None


def read_models(models: Models) -> Named:
    found = labelled(models)
    if len({model.units == "reduced" for _, model in found}) > 1:
        raise UnitError("models in reduced and in physical units cannot share axes; switch one by with_units(...)")
    return found


def shown_in(units: UnitList) -> contextlib.AbstractContextManager[None]:
    """Without units, those of a command that is drawing stay in force."""
    return contextlib.nullcontext() if units is None else canvas.in_units(PreferredUnits(units))


def given_or_new(ax: "Axes | None", inches: tuple[float, float] | None = None) -> "Axes":
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=inches, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax
