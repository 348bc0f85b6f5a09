"""One pair of labelled axes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from eosframe.arrays import Array
from eosframe.phase.compiled import CompiledModel
from eosframe.plot import canvas
from eosframe.state.state import PROPERTY_UNITS, State, si_of
from eosframe.units.system import UnitSystem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = PROPERTY_UNITS | {"x1, y1": "", "r": "m", "d": "m", "u/k": "K"}
_DEGREE_TICKS = (0, 1000, -200, 10_000, 100, 500, -100, 200, 2000, 5000, -250, -400, -300, -450, 100_000)  # best first
_LEAST_TICK_GAP = 0.1  # of the axis


def _log_above(zero: float, values: Array) -> Array:
    return np.log(np.maximum(values - zero, np.finfo(float).tiny))


def _exp_above(zero: float, logarithms: Array) -> Array:
    return zero + np.exp(logarithms)


def _degree_ticks(zero: float, limits: tuple[float, float]) -> list[int]:
    low, high = _log_above(zero, np.array(limits))
    places: dict[int, float] = {}
    for tick in _DEGREE_TICKS:
        place = (_log_above(zero, np.array(tick)) - low) / (high - low)
        if tick > zero and all(abs(place - other) > _LEAST_TICK_GAP for other in places.values()):
            places[tick] = place
    return sorted(places)


def shows_mass_density(system: UnitSystem) -> bool:
    preferred = canvas.preferred_units()
    return system.units != "reduced" and preferred.fits("kg/m^3") and not preferred.fits("mol/m^3")


class Panel:
    """Labelled axes that take molar SI values. A density axis needs the `fluid`: a model and its composition."""

    def __init__(
        self,
        axes: "Axes",
        system: UnitSystem,
        title: str,
        across: str,
        up: str,
        up_unit: str = "",
        *,
        fluid: tuple[CompiledModel, Array] | None = None,
    ) -> None:
        self._axes, self._system = axes, system
        self._units, self._factors = [_UNITS[across], up_unit or _UNITS[up]], [1.0, 1.0]
        if across == "rho" and fluid and shows_mass_density(system):
            model, x = fluid
            self._units[0], self._factors[0] = "kg/m^3", float(x[0] @ model.facts.molar_masses())
        self._scales = canvas.label(axes, (across, system.label(self._units[0])), (up, system.label(self._units[1])))
        if title:
            axes.set_title(title, fontsize="medium")

    def shown(self, axis: int, values: Any) -> Any:
        return self._scales[axis](self._magnitude(axis, values))

    def shown_difference(self, axis: int, values: Any) -> Any:
        return self._scales[axis].factor * self._magnitude(axis, values)

    def _magnitude(self, axis: int, values: Any) -> Any:
        return self._factors[axis] * self._system.magnitude(values, self._units[axis])

    def make_logarithmic(self) -> None:
        """Both axes, once the curves are drawn. In °C or °F the logarithm is still that of the absolute temperature."""
        from matplotlib.ticker import FixedLocator, LogFormatter

        setters = (self._axes.set_xscale, self._axes.set_yscale)
        for set_scale, axis, scale in zip(setters, (self._axes.xaxis, self._axes.yaxis), self._scales, strict=True):
            if not scale.offset:
                set_scale("log")
                if axis is self._axes.xaxis:  # labels such as 2 x 10^2 would overlap
                    axis.set_major_formatter(LogFormatter())
                    axis.set_minor_formatter(LogFormatter())
                continue
            set_scale("function", functions=(partial(_log_above, scale.offset), partial(_exp_above, scale.offset)))
            axis.set_major_locator(FixedLocator(_degree_ticks(scale.offset, axis.get_data_interval())))

    def plot(self, across: Any, up: Any, *args: Any, **style: Any) -> Any:
        """Returns the line's colour."""
        return self._axes.plot(self.shown(0, across), self.shown(1, up), *args, **style)[0].get_color()

    def mark_temperatures(self, marks: Mapping[str, float], grid: Array) -> None:
        for k, (label, mark) in enumerate(marks.items()):
            position = self._scales[0](mark)
            if self.shown(0, grid[0]) <= position <= self.shown(0, grid[-1]):
                self._axes.axvline(position, color=f"C{k + 1}", linestyle="--", linewidth=1, label=label)
        canvas.legend(self._axes)

    def mark_critical(self, points: Sequence[State], across: str, up: str) -> None:
        for is_stable, label in ((False, "critical point, not stable"), (True, "critical point")):
            if chosen := [si_of(point) for point in points if point.stable == is_stable]:
                values = (np.concatenate([getattr(si, name) for si in chosen]) for name in (across, up))
                self.plot(*values, "o", color="black", markerfacecolor=None if is_stable else "white", label=label)
