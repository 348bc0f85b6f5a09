"""The dome, and the temperatures and pressures that a chart spans around it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eosframe.errors import ExtrapolationWarning, NoSolutionError, collect_warnings
from eosframe.plot import diagrams
from eosframe.plot.charts.fluid import Fluid, States, chained, rows_of
from eosframe.solvers.search import Interval

# A default window, in units of the highest temperature and pressure of the dome
_COLDEST = (0.42, 0.55)  # between these it begins at the ice point, so that a steam chart holds a condenser
_ICE_POINT = 273.15
_HOTTEST = 1.35
_HIGHEST_P = 3.0
_LOWEST_P_OF_A_MIXTURE = 1e-3  # its dew pressure falls much further

#: By these factors a window reaches beyond the states that it must hold.
_ROOM = {"T": 1.04, "p": 1.6}


class Dome(NamedTuple):
    lines: list[tuple[States, int]]  # each with its kind, as in `diagrams`
    names: Sequence[str]  # of those kinds
    critical: States
    points: States  # of all lines, without those of two liquids that run off to high pressures

    def highest(self, name: str) -> float:
        return float(self.points[name].max())


class Window(NamedTuple):
    T: Interval
    p: Interval

    def part_of(self, states: States) -> States:
        T, p = states["T"], states["p"]
        return rows_of(states, (self.T[0] <= T) & (self.T[1] >= T) & (self.p[0] <= p) & (self.p[1] >= p))


def dome_of(fluid: Fluid, T_range: Interval | None = None, p_range: Interval | None = None) -> Dome:
    ranges = (ends and fluid.system.write(np.array(ends), unit) for ends, unit in ((T_range, "K"), (p_range, "Pa")))
    with collect_warnings(ExtrapolationWarning):  # what lies outside the range is left out
        found = diagrams.outline(fluid.model, fluid.x[0], next(ranges), next(ranges), also=("enthalpy", "entropy"))

    def in_range(line: States) -> States:
        gaps = np.where(fluid.is_outside(line["T"], line["rho"], line["p"]), np.nan, 0.0)
        return {"T": line["T"] + gaps, "p": line["p"] + gaps, "h": line["enthalpy"] + gaps, "s": line["entropy"] + gaps}

    lines = [(in_range(line), kind) for line, kind in found.lines]
    points = chained(*(line for line, _ in lines))
    if not np.isfinite(points["h"]).any():
        raise NoSolutionError(f"{fluid.eos.name} has no two phases inside its range, so it has no dome to chart")
    is_open = np.isinf(found.top) and not fluid.is_pure
    top = points["p"][np.nanargmax(points["T"])] if is_open else found.top / diagrams.HEADROOM
    points = rows_of(points, np.isfinite(points["h"]) & (points["p"] <= top))
    return Dome(lines, found.names, chained(*map(in_range, found.critical)), points)


def dome_down_to(fluid: Fluid, dome: Dome, window: Window) -> Dome:
    """Followed further, if the window reaches below where it begins by default."""
    if not fluid.is_pure:
        is_short = window.p[0] < dome.points["p"].min()
        return dome_of(fluid, p_range=(window.p[0], max(window.p[1], 2 * dome.highest("p")))) if is_short else dome
    coldest = max(window.T[0], fluid.bounds("T", dome.highest("T"))[0])
    is_short = coldest < dome.points["T"].min() and not np.isclose(coldest, dome.points["T"].min())
    return dome_of(fluid, T_range=(coldest, 2 * dome.highest("T"))) if is_short else dome


def window_for(fluid: Fluid, dome: Dome, held: States, T_range: Interval | None, p_range: Interval | None) -> Window:
    """It holds the states `held`, whatever the ranges."""
    T, p, T_top, p_top = dome.points["T"], dome.points["p"], dome.highest("T"), dome.highest("p")
    if p_range is None:
        coldest = T_range[0] if T_range else np.clip(_ICE_POINT, *(T_top * np.array(_COLDEST)))
        floor = 0.0 if fluid.is_pure else _LOWEST_P_OF_A_MIXTURE * p_top
        lowest = max(p[coldest <= T].min(initial=p_top / 2), floor)
        p_range = lowest, max(min(_HIGHEST_P * p_top, fluid.bounds("p", T_top)[1]), p_top)
    p_range = _holding(p_range, held, "p")
    if T_range is None:
        coldest = T[p >= p_range[0]].min(initial=0.9 * T_top)
        T_range = coldest, max(min(_HOTTEST * T_top, fluid.bounds("T", T_top)[1]), T_top)
    return Window(_holding(T_range, held, "T"), p_range)


def _holding(ends: Interval, states: States, name: str) -> Interval:
    values, room = states[name], _ROOM[name]
    return float(np.nanmin([ends[0], *values / room])), float(np.nanmax([ends[1], *values * room]))
