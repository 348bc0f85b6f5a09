"""Phase diagrams of one model."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import ConvergenceError, ExtrapolationWarning, NoSolutionError, collect_warnings
from eosframe.model.base import compiled
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.plot import canvas
from eosframe.plot.panel import Panel
from eosframe.solvers.equilibrium.api import Saturation
from eosframe.solvers.equilibrium.boundary.api import BinaryDiagram, phase_envelope
from eosframe.solvers.equilibrium.flash.api.result import total
from eosframe.solvers.equilibrium.saturation.api import branches
from eosframe.solvers.equilibrium.saturation.curves import NEARLY_CRITICAL
from eosframe.state.inputs import Inputs
from eosframe.state.state import State, si_of
from eosframe.units.system import UnitSystem, Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLANES = {"rho-T": ("rho", "T"), "T-p": ("T", "p")}
_THIRD_PHASE = ":"
_CRITICAL = {"marker": "o", "linestyle": "", "markersize": 5}


class Outline(NamedTuple):
    """Lines, each with a style, and critical points; all as T, p and rho in SI."""

    lines: list[tuple[dict[str, Array], str]]
    critical: list[dict[str, Array]]
    top: float  # the highest pressure worth showing, if the lines run off


def _values(state: State, rows: Any = slice(None)) -> dict[str, Array]:
    return {name: getattr(si_of(state), name)[rows] for name in ("T", "p", "rho")}


def _joined(*parts: dict[str, Array]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _is_one_component(eos: EquationOfState, x: Value) -> bool:
    return bool(np.count_nonzero(Inputs.read(system_of(eos), compiled(eos), x).x) == 1)


def outline(eos: EquationOfState, x: Value, T_range: Value, p_range: Value = None, max_phases: int = 2) -> Outline:
    if len(eos.components) == 1 or (x is not None and _is_one_component(eos, x)):
        curves = branches(eos, x, T_range, 200, with_artefacts=False)
        closing = [
            curve for curve in curves if si_of(curve.liquid).rho[-1] < NEARLY_CRITICAL * si_of(curve.vapor).rho[-1]
        ]
        ends = [_joined(_values(curve.liquid, [-1]), _values(curve.vapor, [-1])) for curve in closing]
        critical = [{name: values.mean(keepdims=True) for name, values in end.items()} for end in ends]
        return Outline([(_both_sides(curve, curve in closing), "-") for curve in curves], critical, np.inf)

    envelope = phase_envelope(eos, x, T_range=T_range, p_range=p_range, max_phases=max_phases)
    liquid, vapor, is_dew = _values(envelope.liquid), _values(envelope.vapor), envelope.is_dew
    feed = liquid | {"rho": np.where(is_dew, vapor["rho"], liquid["rho"])}
    is_cut = (np.abs(np.diff(np.log(feed["p"]))) > 0.2) | (np.abs(np.diff(np.log(feed["T"]))) > 0.04)  # by a range
    gaps = 1 + np.flatnonzero(is_cut)
    feed, is_dew = {name: np.insert(v, gaps, np.nan) for name, v in feed.items()}, np.insert(is_dew, gaps, is_dew[gaps])
    edges = [0, *(1 + np.flatnonzero(np.diff(is_dew))), is_dew.size]
    lines = [
        ({name: values[max(start - 1, 0) : stop] for name, values in feed.items()}, "--" if is_dew[start] else "-")
        for start, stop in itertools.pairwise(edges)
    ]
    for inner in envelope.inner_boundaries:
        lines.append((_values(inner.vapor) | {"rho": total(inner, "rho")}, _THIRD_PHASE))
    landmarks = (*envelope.critical_points, envelope.cricondentherm, envelope.cricondenbar)
    top = 2.5 * max((si_of(state).p[0] for state in landmarks if state is not None), default=np.inf)
    return Outline(lines, [_values(point) for point in envelope.critical_points], top)


def _both_sides(curve: Saturation, closes: bool) -> dict[str, Array]:
    line = _joined(_values(curve.vapor), _values(curve.liquid, slice(None, None, -1)))
    is_gap = np.abs(np.diff(line["rho"])) > 0.1 * line["rho"].max()  # at a triple point
    is_gap[curve.shape[0] - 1] = not closes
    return {name: np.insert(values, 1 + np.flatnonzero(is_gap), np.nan) for name, values in line.items()}


def draw(axes: "Axes", system: UnitSystem, found: Outline, plane: str, label: str | None, title: str = "") -> None:
    (across, up), colour = PLANES[plane], None
    panel = Panel(axes, system, title, across, up)
    for line, style in sorted(found.lines, key=lambda entry: entry[1]):
        colour = panel.plot(line[across], line[up], style, color=colour, label=None if colour else label)
    for point in found.critical:
        panel.plot(point[across], point[up], color=colour, **_CRITICAL)
    if up == "p" and found.top < max(np.nanmax(line["p"]) for line, _ in found.lines):
        axes.set_ylim(0, panel.shown(1, found.top))
    canvas.legend(axes)


def both_planes(
    all_axes: Sequence["Axes"],
    eos: EquationOfState,
    x: Value,
    T_range: Value,
    p_range: Value = None,
    max_phases: int = 2,
) -> None:
    """For a command, whose table has given the warnings and said why there may be nothing to draw."""
    try:
        with collect_warnings(ExtrapolationWarning):
            found = outline(eos, x, T_range, p_range, max_phases)
    except (NoSolutionError, ConvergenceError):
        found = None
    styles = {style for _, style in found.lines} if found else set()
    title = f"Phase envelope (dew points dashed{', third phase dotted' * (_THIRD_PHASE in styles)})"
    titles = (title, title) if "--" in styles else ("Phase diagram", "Coexistence pressure")
    for axes, plane, title in zip(all_axes, PLANES, titles, strict=True):
        if found:
            draw(axes, system_of(eos), found, plane, None, title)
        else:
            Panel(axes, system_of(eos), title, *PLANES[plane])
            canvas.remark(axes, "none was found")


def draw_binary(axes: "Axes", system: UnitSystem, diagram: BinaryDiagram, up: str, label: str | None) -> None:
    """The denser phase is a full line, and the other a dashed one."""
    panel, colour = Panel(axes, system, "", "x1, y1", up), None
    for branch in diagram.branches:
        for phase, style in ((si_of(branch.liquid), "-"), (si_of(branch.vapor), "--")):
            colour = panel.plot(phase.x[:, 0], getattr(phase, up), style, color=colour, label=None if colour else label)
    for point in diagram.three_phase_points:
        panel.plot(si_of(point).x[:, 0], getattr(si_of(point), up), ".-", color=colour, linewidth=0.8)
    for point in diagram.critical_points:
        panel.plot(si_of(point).x[:, 0], getattr(si_of(point), up), color=colour, **_CRITICAL)
    axes.set_xlim(0, 1)
    if not diagram.branches:
        canvas.remark(axes, "one phase everywhere")
    elif up == "p" and diagram.three_phase_points:  # two liquids may stay apart up to any pressure
        top = 2.5 * max(si_of(point).p[0] for point in (*diagram.three_phase_points, *diagram.critical_points))
        if top < max(si_of(branch.liquid).p.max() for branch in diagram.branches):
            axes.set_ylim(0, panel.shown(1, top))
    canvas.legend(axes)
