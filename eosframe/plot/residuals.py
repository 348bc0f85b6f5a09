"""Models beside data, or beside a second model."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eosframe.errors import InputError
from eosframe.fitting.compare import Comparison, Part, is_absolute_in, parts_of, standard_in
from eosframe.fitting.fitted import Fit, estimate_of
from eosframe.fitting.series import is_meant
from eosframe.plot import bands, canvas, conditions, maps, styles
from eosframe.plot.arguments import UnitList, given_or_new, shown_in
from eosframe.plot.conditions import Axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 20_000


def deviations(
    result: Comparison | Fit,
    ax: "Axes | None" = None,
    *,
    property: str | None = None,
    model: str | None = None,
    units: UnitList = None,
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
    units
        Such as ["degC", "bar", "kg/m^3"]. Each axis takes the one that fits it.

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
    key = _key_of(comparison, property)
    parts = [part for part in parts_of(comparison) if part.series.key == key and model in (None, part.label)]
    if not parts:
        known = dict.fromkeys(part.label for part in parts_of(comparison) if part.series.key == key)
        raise InputError(f"there is no model {model!r}, only {', '.join(map(repr, known))}")
    is_absolute, standard = is_absolute_in(parts_of(comparison), key), standard_in(comparison)
    with shown_in(units):
        ax = given_or_new(ax)
        if standard and maps.is_map(parts[0]):
            maps.draw(ax, parts[0], standard, is_absolute)
            return ax
        _draw_points(ax, parts, is_absolute, "deviation" if standard else "model - data")
    name = canvas.symbol_of(key) if parts[0].series.tie else key.replace("_", " ")
    ax.set_title(name + (f"\nagainst {standard.label}" if standard else ""), fontsize="medium")
    return ax


def fit(result: Fit, ax: "Axes | None" = None, *, property: str | None = None, units: UnitList = None) -> "Axes":
    """The data of one property, and the fitted model's curve with its 95 % band.

    Each isotherm, isobar or composition in the data has a curve of its own. A binary's liquid and vapour are drawn
    against the liquid's composition, and along an isobar "vapor_pressure" is shown as the bubble temperature.
    Rows that lie on no few curves have the model's value and band beside each.

    Parameters
    ----------
    result
        From `ef.fit`. A fit to a second model has no band, since its values have no noise.
    ax
        The matplotlib Axes to draw on. By default a new figure is made.
    property
        The one to draw. By default it is the first.
    units
        Such as ["degC", "bar", "kg/m^3"]. Each axis takes the one that fits it.

    Returns
    -------
    Axes
        Those that were drawn on.

    Raises
    ------
    InputError
        If the result is no fit, or has no such property.

    Examples
    --------
    >>> import eosframe as ef
    >>> import pandas as pd
    >>> table = {"T [K]": [200, 250, 300, 400, 500], "B2 [cm^3/mol]": [-48.2, -28.0, -15.5, -0.9, 7.3]}
    >>> result = ef.fit(ef.potential("lennard-jones", "argon"), ef.read_data(pd.DataFrame(table)), "sigma,epsilon")
    >>> ef.plot.fit(result, units=["degC"]).get_xlabel()
    'T [°C]'
    """
    if not isinstance(result, Fit):
        raise InputError(f"this draws the result of ef.fit, not {type(result).__name__}")
    key = _key_of(result.comparison, property)
    with shown_in(units):
        ax = given_or_new(ax)
        fitted(ax, result, key)
    return ax


def fitted(axes: "Axes", result: Fit, key: str) -> None:
    bands.draw(axes, estimate_of(result), [part for part in parts_of(result.comparison) if part.series.key == key])


def _key_of(comparison: Comparison, name: str | None) -> str:
    for part in parts_of(comparison):
        if not name or is_meant(part.series, name):
            return part.series.key
    raise InputError(f"there is no property {name!r}, only {', '.join(properties_of(comparison))}")


def _draw_points(ax: "Axes", parts: list[Part], is_absolute: bool, up_name: str) -> None:
    labels, name = list(dict.fromkeys(part.label for part in parts)), conditions.varying(parts)
    across, up = Axis.of(name, conditions.UNITS[name], parts[0]), Axis.of(up_name, parts[0].series.unit, parts[0])
    canvas.label(ax, across.title, up.title if is_absolute else (up_name, "%"))
    ax.axhline(0, color="0.6", linewidth=0.8)
    for k, part in enumerate(parts):
        series, number = part.series, labels.index(part.label)
        positions = across.shown(part, conditions.values_of(series, name), conditions.UNITS[name], series.x)
        if is_absolute:
            values = up.difference(part, part.found.values - series.values, series.unit, series.x)
        else:
            values = part.deviations(is_absolute)
        outside, failed = part.found.extrapolates, np.isnan(part.found.values)
        marker = ("o", *styles.SHAPES)[number % (1 + len(styles.SHAPES))]
        style: dict[str, Any] = {
            "color": styles.colour(number),
            "markersize": 3.5,
            "rasterized": positions.size > _MOST_MARKERS,
        }
        is_first = len(labels) > 1 and part.label not in (other.label for other in parts[:k])
        ax.plot(positions[~outside], values[~outside], marker, label=part.label if is_first else None, **style)
        if outside.any():
            ax.plot(
                positions[outside],
                values[outside],
                marker,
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
