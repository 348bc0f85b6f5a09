"""Models beside data, or beside a second model."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from eosframe.errors import InputError
from eosframe.fitting.compare import Comparison, Part, is_absolute_in, parts_of, standard_in
from eosframe.fitting.fitted import Fit, estimate_of
from eosframe.plot import canvas, maps
from eosframe.plot.comparisons import given_or_new
from eosframe.units.preferred import Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 20_000


def deviations(
    result: Comparison | Fit, ax: "Axes | None" = None, *, property: str | None = None, model: str | None = None
) -> "Axes":
    """The deviations of a comparison or a fit, against whichever condition varies.

    Hollow points lie outside the model's range, and crosses at the bottom are where it fails.

    A comparison with a second model over T and p is drawn as a map, with that model's saturation line and critical
    point. Its colours span 95 % of the deviations, and the colour bar names the extremes.

    Parameters
    ----------
    result
        From `ef.compare` or `ef.fit`.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    property
        The one to draw. By default it is the first.
    model
        The label of the one model to draw, as in the summary. By default all are drawn, but a map shows the first.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    InputError
        If the result has no such property or model.

    Examples
    --------
    >>> import eosframe as ef
    >>> import pandas as pd
    >>> table = {"T [K]": [200, 250, 300, 400, 500], "B2 [cm^3/mol]": [-48.2, -28.0, -15.5, -0.9, 7.3]}
    >>> data = ef.read_data(pd.DataFrame(table))
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> ef.plot.deviations(ef.compare(argon, data)).get_title()
    'B2'
    """
    comparison = result.comparison if isinstance(result, Fit) else result
    if not isinstance(comparison, Comparison):
        raise InputError(f"this draws the result of ef.compare or ef.fit, not {type(result).__name__}")
    keys = properties_of(comparison)
    if (key := property or keys[0]) not in keys:
        raise InputError(f"there is no property {key!r}, only {', '.join(keys)}")
    parts = [part for part in parts_of(comparison) if part.series.key == key and model in (None, part.label)]
    if not parts:
        known = dict.fromkeys(part.label for part in parts_of(comparison) if part.series.key == key)
        raise InputError(f"there is no model {model!r}, only {', '.join(map(repr, known))}")
    ax, is_absolute, standard = given_or_new(ax), is_absolute_in(parts_of(comparison), key), standard_in(comparison)
    if standard and maps.is_map(parts[0]):
        maps.draw(ax, parts[0], standard, is_absolute)
    else:
        _draw_points(ax, parts, is_absolute, "deviation" if standard else "model - data")
        against = f"\nagainst {standard.label}" if standard else ""
        ax.set_title(key.replace("_", " ") + against, fontsize="medium")
    return ax


def _draw_points(ax: "Axes", parts: list[Part], is_absolute: bool, up: str) -> None:
    labels, across = list(dict.fromkeys(part.label for part in parts)), _varying(parts)
    ax.axhline(0, color="0.6", linewidth=0.8)
    for k, part in enumerate(parts):
        positions, show = _label(ax, part, across, up, part.unit if is_absolute else "%")
        style: dict[str, Any] = {
            "color": f"C{labels.index(part.label)}",
            "markersize": 3.5,
            "rasterized": positions.size > _MOST_MARKERS,
        }
        values, outside, failed = (
            show(part.deviations(is_absolute)),
            part.found.extrapolates,
            np.isnan(part.found.values),
        )
        is_first = len(labels) > 1 and part.label not in (other.label for other in parts[:k])
        ax.plot(positions[~outside], values[~outside], "o", label=part.label if is_first else None, **style)
        if outside.any():
            ax.plot(
                positions[outside],
                values[outside],
                "o",
                markerfacecolor="none",
                label=f"{outside.sum()} extrapolated",
                **style,
            )
        if failed.any():
            ax.plot(
                positions[failed],
                np.full(failed.sum(), 0.02),
                "x",
                transform=ax.get_xaxis_transform(),
                label=f"{failed.sum()} failed",
                **style,
            )
    canvas.legend(ax)


def panels_of(comparison: Comparison) -> list[tuple[str, str | None]]:
    """The property and the model of each figure that shows a part of the whole. Only a map needs a model's label."""
    panels = ((part.series.key, part.label if maps.is_map(part) else None) for part in parts_of(comparison))
    keys = properties_of(comparison)
    return sorted(dict.fromkeys(panels), key=lambda panel: keys.index(panel[0]))


def properties_of(comparison: Comparison) -> list[str]:
    return list(dict.fromkeys(part.series.key for part in parts_of(comparison)))


def fitted(axes: "Axes", result: Fit, key: str) -> None:
    """The data and the model: as a curve with its band where it depends on T alone, and else point by point."""
    parts = [part for part in parts_of(result.comparison) if part.series.key == key]
    across = _varying(parts)
    for k, part in enumerate(parts):
        series, (positions, show) = part.series, _label(axes, part, across, key, part.unit)
        values, spreads = show(part.shown(series.values)), show.factor * part.shown(series.uncertainty)
        name = series.source if series.is_computed else "data"
        axes.errorbar(
            positions, values, spreads, fmt="o", color="0.3", markersize=2.5, linewidth=0.6, label=None if k else name
        )
        if len(series.conditions) > 1 or series.x.shape[1] > 1:
            axes.plot(positions, show(part.shown(part.found.values)), "+", color="C0", label=None if k else "fit")
            continue
        meaning = "fit" if series.is_computed else "fit, with its 95 % band"  # without noise, a band would mislead
        T = np.linspace(series.conditions["T"].min(), series.conditions["T"].max(), 200)
        band = estimate_of(result).band(dataclasses.replace(series, conditions={"T": T}))
        curve, spread = show(part.shown(band.values)), show.factor * part.shown(band.half_width)
        shown_T = canvas.scale_of("T", "reduced" if series.is_reduced else "K")(part.shown(T, "K"))
        axes.plot(shown_T, curve, color="C0", label=None if k else meaning, zorder=3)
        if not series.is_computed:
            axes.fill_between(shown_T, curve - spread, curve + spread, color="C0", alpha=0.25)
    if key == "vapor_pressure":
        axes.set_yscale("log")
    canvas.legend(axes)


def _positions(part: Part, across: str) -> Any:
    return part.series.x[:, 0] if across == "x₁" else part.series.conditions[across]


def _varying(parts: list[Part]) -> str:
    """The condition with the most distinct values."""
    shared = [name for name in parts[0].series.conditions if all(name in part.series.conditions for part in parts)]
    shared += ["x₁"] * all(part.series.x.shape[1] > 1 for part in parts)
    return max(
        shared,
        key=lambda name: (
            np.unique(np.concatenate([_positions(p, name) for p in parts]).astype("f2" if name == "T" else "f4")).size
        ),
    )


def _label(axes: "Axes", part: Part, across: str, up: str, up_unit: str) -> tuple[Any, Scale]:
    unit = {"T": "K", "p": "Pa", "rho": "mol/m^3"}.get(across, "")
    shown = "reduced" if unit and part.series.is_reduced else unit
    show_across, show_up = canvas.label(axes, (across, shown), (up, up_unit))
    return show_across(part.shown(_positions(part, across), unit)), show_up
