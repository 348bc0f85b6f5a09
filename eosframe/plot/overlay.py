"""Measured points on top of a figure."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.data.dataset import DataSet
from eosframe.errors import AmbiguityWarning, InputError, warn
from eosframe.fitting.series import Series, measured
from eosframe.model.base import Model
from eosframe.plot import styles
from eosframe.plot.arguments import Named
from eosframe.plot.panel import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURED: dict[str, Any] = {"linestyle": "", "markersize": 4.5, "markerfacecolor": "white", "elinewidth": 0.7}


class Coordinate(NamedTuple):
    """Values in SI, and their standard uncertainties or NaN."""

    values: Array
    spread: Array


class Points(NamedTuple):
    across: Coordinate
    up: Coordinate
    rows: Mask  # those that belong in the figure
    kind: str = ""  # for the legend
    is_second_phase: bool = False


#: From one series, the points that a figure of this model can show.
Picker = Callable[[Model, Series], Iterable[Points]]


def gather(data: DataSet | None, named: Named, pick: Picker, needed: str) -> list[list[Points]]:
    """For each model, the points of its substances. `needed` says what the figure can show, for the error."""
    if data is None:
        return [[] for _ in named]
    if not isinstance(data, DataSet):
        raise InputError(f"data must be a data set, as made by ef.read_data(...), not {type(data).__name__}")
    by_model: list[list[Points]] = []
    refusals, known = [], []
    for _, model in named:
        try:
            all_series, notes = measured(data, model, None)
        except InputError as error:  # the data may be for another of the models
            refusals.append(error)
            all_series, notes = [], []
        known += all_series
        picked = (_complete(points) for series in all_series for points in pick(model, series))
        by_model.append([points for points in picked if points.rows.any()])
        for note in notes:
            if "taken to be the model's" in note:  # a figure has no notes in which to say so
                warn(note, AmbiguityWarning)
    if not known:
        raise refusals[0]
    if not any(by_model):
        raise InputError(f"the data have nothing for this figure, which shows {needed}; they have {_contents(known)}")
    return by_model


def _complete(points: Points) -> Points:
    return points._replace(rows=points.rows & np.isfinite(points.across.values + points.up.values))


def _contents(all_series: list[Series]) -> str:
    keys = ", ".join(dict.fromkeys(series.key for series in all_series))
    if any(series.is_reduced for series in all_series):
        return keys
    spans = [_span("T", np.concatenate([series.conditions["T"] for series in all_series]), "K")]
    pressures = np.concatenate([[], *(series.tie.p for series in all_series if series.tie)])
    if np.isfinite(pressures).any():
        spans.append(_span("p", pressures, "Pa"))
    return f"{keys} at {' and '.join(spans)}"


def _span(name: str, values: Array, unit: str) -> str:
    ends = dict.fromkeys(f"{end:.6g}" for end in (np.nanmin(values), np.nanmax(values)))
    return f"{name} = {' to '.join(ends)} {unit}"


def draw(axes: "Axes", panels: Sequence[Panel], named: Named, by_model: list[list[Points]]) -> None:
    """Points that several models share are drawn once. Those of different substances take their models' names."""
    distinct: dict[bytes, tuple[int, Points, list[Array]]] = {}
    for k, (panel, own) in enumerate(zip(panels, by_model, strict=True)):
        for points in own:
            shown = _shown(panel, points)
            distinct.setdefault(np.array(shown[:2], np.float32).tobytes(), (k, points, shown))
    is_shared = len({k for k, _, _ in distinct.values()}) == 1
    labelled = set()
    for k, points, (across, up, across_spread, up_spread) in distinct.values():
        label = styles.joined("data", None if is_shared else named[k][0], points.kind)
        axes.errorbar(
            across,
            up,
            xerr=bars(across_spread),
            yerr=bars(up_spread),
            marker="D" if points.is_second_phase else "o",
            color="black" if is_shared else styles.colour(k),
            label=None if label in labelled else label,
            zorder=3,
            **MEASURED,
        )
        labelled.add(label)
        _widen(axes, across, up)


def bars(spread: Array) -> Array | None:
    return spread if np.any(spread > 0) else None


def _shown(panel: Panel, points: Points) -> list[Array]:
    """Both coordinates, and then their uncertainties."""
    both = (points.across, points.up)
    values = [panel.shown(axis, one.values[points.rows]) for axis, one in enumerate(both)]
    spreads = [panel.shown_difference(axis, one.spread[points.rows]) for axis, one in enumerate(both)]
    return values + spreads


def _widen(axes: "Axes", across: Array, up: Array, margin: float = 0.04) -> None:
    """A view that was fixed for the curves must still hold every point."""
    places = styles.in_view(axes, np.column_stack([across, up]))
    low, high = places.min(axis=0), places.max(axis=0)
    room = margin * (np.maximum(high, 1) - np.minimum(low, 0))
    corners = [np.where(low < 0, low - room, 0.0), np.where(high > 1, high + room, 1.0)]
    if np.isfinite(corners).all() and (np.any(low < 0) or np.any(high > 1)):
        limits = (axes.transScale + axes.transLimits).inverted().transform(corners)
        axes.set(xlim=limits[:, 0], ylim=limits[:, 1])
