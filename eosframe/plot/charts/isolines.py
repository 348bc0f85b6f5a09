"""Lines along which one quantity keeps a round value."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.plot.charts.fluid import NAMES, Fluid, States, chained, rows_of
from eosframe.plot.charts.frame import Frame, steps_in_a_decade
from eosframe.plot.charts.window import Dome, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS = {"T": 19, "p": 10, "h": 15, "s": 14}
_FULL_WIDTH = 6.5  # inches
_ROUNDING = 1e-9
_FRACTIONS = np.arange(1, 10) / 10
_FIRST_POINTS = 40
_HALVINGS = 12  # these put the corner of a line within a ten-thousandth of the chart from the dome
_LONGEST_STEP = 0.02  # of the chart
_LONGEST_STEP_OF_A_FRACTION = 0.2  # a longer one is a jump to another of several answers
_NEARLY_TOP = 1e-4  # in ln p, below the top of the dome


class Isoline(NamedTuple):
    name: str
    level: float  # as it is shown
    states: States


def isolines(axes: "Axes", frame: Frame, fluid: Fluid, dome: Dome, window: Window) -> list[Isoline]:
    """Those of the axes' view, which is already set."""

    def places(states: States) -> Array:
        return frame.places(axes, states)

    lines, room = [], float(np.clip(axes.bbox.width / axes.figure.dpi / _FULL_WIDTH, 0.5, 1))
    for name, (low, high) in _spans(axes, frame, fluid, dome, window).items():
        shown = _round_values(name, frame.scales[name](low), frame.scales[name](high), room)
        along = "T" if name == "p" else "p"
        # A pure fluid's isenthalp goes on to the edge, at pressures that no isobar shows. A mixture's dome does not.
        ends = (window.p[0] / 100, window.p[1]) if name == "h" and fluid.is_pure else getattr(window, along)
        found = _traced(fluid, name, frame.in_si(name, shown), along, ends, places)
        lines += [Isoline(name, level, states) for level, states in zip(shown, found, strict=True)]
    return lines + _of_vapor_fractions(fluid, dome, window, places)


def _spans(axes: "Axes", frame: Frame, fluid: Fluid, dome: Dome, window: Window) -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each kind of line."""
    (_, T_high), (p_low, p_high) = window
    inside = window.part_of(dome.points)
    T = np.minimum([T_high, T_high], fluid.bounds("T", T_high)[1])
    known = chained(inside, fluid.at(T=T, p=np.array([p_low, p_high]), keeps_to_range=False).states)
    if frame.up == "T":
        return {"p": window.p, "h": (np.nanmin(known["h"]), np.nanmax(known["h"]))}
    right = frame.in_si("h", np.array(axes.get_xlim()[1:]))
    hottest = fluid.at(p=np.array([p_high]), h=right, keeps_to_range=False).states["T"]
    hottest = np.fmin(np.fmax(hottest[0], T_high), fluid.bounds("T", T_high)[1])
    # In the liquid, isentropes would run beside the isotherms.
    s_low = inside["s"][np.argmax(inside["p"])] if inside["s"].size else np.nanmin(known["s"])
    return {"T": (window.T[0], hottest), "s": (s_low, np.nanmax(known["s"]))}


def _round_values(name: str, low: float, high: float, room: float) -> Array:
    """Narrow axes have `room` for only a share of the lines."""
    from matplotlib.ticker import MaxNLocator

    if name == "p" and high > 10 * low:
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        values = np.outer(decades, steps_in_a_decade(high / low)).ravel()
    else:
        locator = MaxNLocator(round(room * _MOST_LEVELS[name]), steps=[1, 2, 2.5, 5, 10])
        values = np.array(locator.tick_values(low, high))
        values[np.abs(values) < _ROUNDING * (high - low)] = 0.0
    return np.asarray(values[(low <= values) & (values <= high)])


def _traced(
    fluid: Fluid, name: str, levels: Array, along: str, ends: tuple[float, float], places: Callable[[States], Array]
) -> list[States]:
    """All lines at once. A step is halved if it looks long, or if it crosses the dome or the end of the range.

    In a pure fluid the step across the dome stays, and is the level part of an isotherm or an isobar.
    """
    line = np.repeat(np.arange(levels.size), _FIRST_POINTS)
    position = np.tile(np.geomspace(*ends, _FIRST_POINTS), levels.size)
    states, count = fluid.at(**{name: levels[line], along: position}, keeps_to_range=True)
    for _ in range(_HALVINGS):
        shown = np.clip(places(states), -_LONGEST_STEP, 1 + _LONGEST_STEP)
        is_long = np.hypot(*np.diff(shown, axis=0).T) > _LONGEST_STEP
        steps = np.flatnonzero((is_long | (np.diff(count) != 0)) & (np.diff(line) == 0))
        if not steps.size:
            break
        middles = np.sqrt(position[steps] * position[steps + 1])
        new = fluid.at(**{name: levels[line[steps]], along: middles}, keeps_to_range=True)
        states = {key: np.insert(states[key], steps + 1, new.states[key]) for key in NAMES}
        count, position = np.insert(count, steps + 1, new.phase_count), np.insert(position, steps + 1, middles)
        line = np.insert(line, steps + 1, line[steps])
    return [rows_of(states, line == k) for k in range(levels.size)]


def _of_vapor_fractions(fluid: Fluid, dome: Dome, window: Window, places: Callable[[States], Array]) -> list[Isoline]:
    """On isobars that all the lines share, since each costs a mixture a hundred flashes. They crowd towards the top."""
    top, bottom = dome.highest("p"), max(window.p[0], dome.points["p"].min())
    if bottom >= top:
        return []
    depths = np.linspace(np.sqrt(np.log(top / bottom)), np.sqrt(_NEARLY_TOP), _FIRST_POINTS) ** 2
    states = fluid.at(p=top * np.exp(-depths), vapor_fraction=_FRACTIONS[:, None]).states
    lines = []
    for k, fraction in enumerate(_FRACTIONS):
        own = rows_of(states, slice(k * depths.size, (k + 1) * depths.size))
        jumps = 1 + np.flatnonzero(np.hypot(*np.diff(places(own), axis=0).T) > _LONGEST_STEP_OF_A_FRACTION)
        lines.append(Isoline("vapor_fraction", fraction, {key: np.insert(own[key], jumps, np.nan) for key in NAMES}))
    return lines
