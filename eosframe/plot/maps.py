"""The deviations of one model from another, in colour over T and p."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eosframe.arrays import Array
from eosframe.fitting.compare import Part
from eosframe.fitting.grid import critical_point_of
from eosframe.fitting.standard import Standard
from eosframe.model.arguments import compiled_eos
from eosframe.model.core import system_of
from eosframe.plot import canvas
from eosframe.plot.panel import Panel
from eosframe.solvers.equilibrium.saturation.at_temperature import saturate_at_T

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURED_PERCENTILE = 95  # the scale ends here, so that a few states near the critical point do not wash out the rest
_LEAST_SCALE = 1e-12  # of the values; smaller deviations are rounding, and stay white
_LEAST_FILL = 0.5  # states that fill this much of the table of their T and p are drawn as its cells
_LINE_POINTS = 100
_MARK: dict[str, Any] = {"color": "black", "markerfacecolor": "white", "markeredgewidth": 0.6}  # shows on any colour
_NO_VALUE = "0.8"  # a grey, since white is no deviation


def is_map(part: Part) -> bool:
    """Whether the states spread over a plane of T and p, in which each has a place of its own."""
    series = part.series
    if not series.is_computed or "p" not in series.conditions or np.ptp(series.x, axis=0).any():
        return False
    return all(np.ptp(series.conditions[name]) > 0 for name in ("T", "p"))


def draw(axes: "Axes", part: Part, standard: Standard, is_absolute: bool) -> None:
    series = part.series
    title = f"{series.key.replace('_', ' ')}: {part.label}\nagainst {standard.label}"
    panel = Panel(axes, system_of(part.model), title, "T", "p")
    T, p = panel.shown(0, series.conditions["T"]), panel.shown(1, series.conditions["p"])
    axes.set_yscale("log")
    axes.grid(visible=False)

    text, show = canvas.axis_text("deviation", part.unit if is_absolute else "%")
    values = show(part.deviations(is_absolute))
    whole = show(np.abs(part.shown(series.values)).max()) if is_absolute else 100
    _colour(axes, T, p, values, text, _LEAST_SCALE * whole)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # the saturation line may go far beyond the states

    if len(standard.model.components) == 1:
        _draw_saturation(axes, standard)
    is_failed = np.isnan(values)
    marks = (
        (part.found.extrapolates, ".", 4, "extrapolated"),
        (part.is_other_phase & ~is_failed, "o", 4, "metastable"),
        (is_failed, "X", 6, "failed"),
    )
    for chosen, marker, size, meaning in marks:
        if chosen.any():
            axes.plot(T[chosen], p[chosen], marker, markersize=size, label=f"{chosen.sum()} {meaning}", **_MARK)
    if axes.get_legend_handles_labels()[1]:
        axes.legend(fontsize="small", loc="lower right")  # the dilute gas, where models differ least


def _colour(axes: "Axes", T: Array, p: Array, values: Array, text: str, least: float) -> None:
    sizes = np.abs(values[np.isfinite(values)])
    limit = max(float(np.percentile(sizes, _COLOURED_PERCENTILE)), least) if sizes.size else 1.0
    style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    temperatures, columns = np.unique(T, return_inverse=True)
    pressures, rows = np.unique(p, return_inverse=True)
    image: Any
    if T.size > _LEAST_FILL * temperatures.size * pressures.size:
        cells = np.full((pressures.size, temperatures.size), np.nan)
        cells[rows, columns] = values
        axes.set_facecolor(_NO_VALUE)
        image = axes.pcolormesh(_edges(temperatures), np.exp(_edges(np.log(pressures))), cells, **style)
    else:
        image = axes.scatter(T, p, c=values, edgecolors="0.3", linewidths=0.3, plotnonfinite=True, **style)
    is_clipped = sizes.size and sizes.max() > limit
    if is_clipped:
        text += f", from {np.nanmin(values):.3g} to {np.nanmax(values):.3g}"
    axes.figure.colorbar(image, ax=axes, label=text, extend="both" if is_clipped else "neither")


def _edges(centres: Array) -> Array:
    middles = (centres[:-1] + centres[1:]) / 2
    return np.hstack([2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]])


def _draw_saturation(axes: "Axes", standard: Standard) -> None:
    """The standard's, since it decides which phase is compared."""
    eos, x = compiled_eos(standard.model), np.ones((1, 1))
    if (critical := critical_point_of(eos, x)) is None:
        return
    panel = Panel(axes, system_of(standard.model), "", "T", "p")
    axes.grid(visible=False)
    coldest = min(series.conditions["T"].min() for series in standard.series)
    if coldest < critical.T:
        T = np.linspace(coldest, critical.T, _LINE_POINTS)
        p = np.append(saturate_at_T(eos.formula, T[:-1], x).p, critical.p)
        panel.plot(T, p, color="black", linewidth=1.2, label="saturation")
    panel.plot(critical.T, critical.p, "o", color="black", markeredgecolor="white", label="critical point")
