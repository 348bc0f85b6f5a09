"""A fitted model, with its band, through the data of one property."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eosframe.arrays import Array, compositions
from eosframe.fitting.compare import Part
from eosframe.fitting.estimate import Estimate
from eosframe.plot import canvas, conditions, overlay, runs, styles
from eosframe.plot.conditions import COMPOSITION, UNITS, Axis
from eosframe.plot.runs import Plan, Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 8
_MANY_POINTS = 100  # more are drawn smaller
_LOGARITHMIC_FROM = 10  # the ratio of the highest vapour pressure to the lowest


def draw(axes: "Axes", estimate: Estimate, parts: list[Part]) -> None:
    """A curve for each isotherm, isobar or composition. Scattered rows have the model's values beside them."""
    plan, all_runs = runs.plan_for(parts, _MOST_CURVES) or (Plan(conditions.varying(parts)), [])
    figure = _Figure(axes, estimate, plan, parts[0])
    legend: dict[str, Any] = {}
    names = [figure.name_of(run) for run in all_runs]
    numbers = {name: k for k, name in enumerate(dict.fromkeys(names))}
    for run, name in zip(all_runs, names, strict=True):
        k, is_alone = numbers[name], len(numbers) == 1
        look = {"color": "black" if is_alone else styles.colour(k), "marker": "o" if is_alone else styles.SHAPES[k]}
        legend.setdefault(f"{figure.source}{', ' * bool(name)}{name}", figure.draw_rows(run, look))
    for run, name in zip(all_runs, names, strict=True):
        for label, handle in figure.draw_curve(run, styles.colour(numbers[name])).items():
            legend.setdefault(label, handle)
    for part in () if all_runs else parts:
        everything = Run(part, np.arange(part.series.values.size), {})
        legend.setdefault(figure.source, figure.draw_rows(everything, {"color": "black", "marker": "o"}))
        legend.setdefault(figure.meaning, figure.draw_values(part))
    for label, handle in legend.items():
        handle.set_label(label)

    values = np.concatenate([part.series.values for part in parts])
    is_wide = values.max() > _LOGARITHMIC_FROM * values.min()
    if parts[0].series.key == "vapor_pressure" and plan.across == "T" and is_wide:
        axes.set_yscale("log")
    canvas.legend(axes)


class _Figure:
    def __init__(self, axes: "Axes", estimate: Estimate, plan: Plan, first: Part) -> None:
        self._axes, self._estimate, self._plan, series = axes, estimate, plan, first.series
        self._shows_T = plan.is_isobaric and series.name == "vapor_pressure"  # since that is the same in every row
        self._across = Axis.of(plan.across, UNITS[plan.across], first)
        self._up = Axis.of("T", "K", first) if self._shows_T else Axis.of(series.key, series.unit, first)
        canvas.label(axes, self._across.title, self._up.title)
        self._has_band = not series.is_computed  # without noise, a band would mislead
        self.source = series.source if series.is_computed else "data"
        self.meaning = "fit, with its 95 % band" if self._has_band else "fit"

    def name_of(self, run: Run) -> str:
        texts = []
        for name, level in run.held.items():
            axis, series = Axis.of(name, UNITS[name], run.part), run.part.series
            value = axis.shown(run.part, np.array([level]), UNITS[name], compositions(series.x, run.rows[:1]))[0]
            texts.append(f"{canvas.symbol_of(*axis.title)} = {value:.5g} {canvas.scale_of(*axis.title).text}".rstrip())
        return ", ".join(texts)

    def draw_rows(self, run: Run, look: dict[str, Any]) -> Any:
        part, series, name = run.part, run.part.series, self._plan.across
        nothing = np.full(series.values.size, np.nan)
        across_spread = series.spreads.get(name, nothing)
        if name == COMPOSITION and "x" in series.spreads and series.x.shape[1] == 2:
            across_spread = series.spreads["x"].max(axis=1)
        values, spread = series.values, series.uncertainty
        if self._shows_T:
            values, spread = series.conditions["T"], series.spreads.get("T", nothing)
        across, up = self._shown(part, conditions.values_of(series, name), values, series.x)
        xerr = self._across.difference(part, across_spread, UNITS[name], series.x)[run.rows]
        yerr = self._height(part, spread, series.x)[run.rows]
        style: dict[str, Any] = (
            overlay.MEASURED | look | ({"markersize": 2.5} if series.values.size > _MANY_POINTS else {})
        )
        return self._axes.errorbar(across[run.rows], up[run.rows], overlay.bars(yerr), overlay.bars(xerr), **style)

    def draw_curve(self, run: Run, colour: str) -> dict[str, Any]:
        """Returns the legend's entries."""
        curve = runs.curve_of(self._estimate, self._plan, run)
        across, up = self._shown(run.part, curve.across, curve.values, curve.x)
        is_inside = ~curve.extrapolates
        entries = {self.meaning: self._axes.plot(across, np.where(is_inside, up, np.nan), color=colour, zorder=3)[0]}
        if not is_inside.all():
            is_joined = ~(is_inside & np.append(is_inside[1:], True) & np.append(True, is_inside[:-1]))
            outside = np.where(is_joined, up, np.nan)
            entries["outside the model's range"] = self._axes.plot(across, outside, ":", color=colour, zorder=3)[0]
        if self._has_band:
            spread = self._height(run.part, curve.half_width, curve.x)
            if not np.isfinite(spread[np.isfinite(up)]).any():
                canvas.remark(self._axes, "the band is unbounded")
            self._axes.fill_between(across, up - spread, up + spread, color=colour, alpha=0.25, linewidth=0)
        return entries

    def draw_values(self, part: Part) -> Any:
        series = part.series
        across, up = self._shown(part, conditions.values_of(series, self._plan.across), part.found.values, series.x)
        spread = self._height(part, self._estimate.band(series).half_width, series.x) if self._has_band else None
        return self._axes.errorbar(across, up, spread, fmt="_", color=styles.colour(0), elinewidth=1.5, zorder=3)

    def _shown(self, part: Part, across: Array, up: Array, x: Array) -> tuple[Array, Array]:
        unit = "K" if self._shows_T else part.series.unit
        return self._across.shown(part, across, UNITS[self._plan.across], x), self._up.shown(part, up, unit, x)

    def _height(self, part: Part, spread: Array, x: Array) -> Array:
        return self._up.difference(part, spread, "K" if self._shows_T else part.series.unit, x)
