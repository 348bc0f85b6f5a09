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
from eosframe.phase.compiled import CompiledModel
from eosframe.phase.density import Side, find_density
from eosframe.plot import canvas, styles
from eosframe.plot.panel import Panel
from eosframe.solvers.equilibrium.api import Saturation
from eosframe.solvers.equilibrium.boundary.api import BinaryDiagram, PhaseEnvelope, phase_envelope
from eosframe.solvers.equilibrium.flash.api.result import total
from eosframe.solvers.equilibrium.saturation.api import branches
from eosframe.solvers.equilibrium.saturation.curves import NEARLY_CRITICAL
from eosframe.state.inputs import Inputs
from eosframe.state.state import State, si_of
from eosframe.units.system import UnitSystem, Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLANES = {"rho-T": ("rho", "T"), "T-p": ("T", "p")}
#: The kinds of line, which are also their variants in `styles.look`.
BUBBLE, DEW, THIRD_PHASE = range(3)
_KIND_NAMES = ("bubble points", "dew points", "third phase appears")
HEADROOM = 2.5  # a view ends this far above the last landmark, since two liquids may stay apart up to any pressure
_NAMES = ("T", "p", "rho")
_CRITICAL = {"marker": "o", "linestyle": "", "markersize": 6, "markeredgecolor": "black", "zorder": 2.5}
_THREE_PHASES = {"marker": ".", "markevery": None, "fillstyle": "full", "linestyle": "-", "linewidth": 0.8}
_NEARLY_PURE = 1 - 1e-9


class Outline(NamedTuple):
    """Lines, each with its kind, and critical points; all as properties by name, in SI."""

    lines: list[tuple[dict[str, Array], int]]
    critical: list[dict[str, Array]]
    top: float  # the highest pressure worth showing, if the lines run off
    fluid: tuple[CompiledModel, Array]
    names: Sequence[str] = ("",)  # of the kinds of line


def _values(state: State, rows: Any = slice(None), names: Sequence[str] = _NAMES) -> dict[str, Array]:
    return {name: getattr(si_of(state), name)[rows] for name in names}


def _joined(*parts: dict[str, Array]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def outline(
    eos: EquationOfState,
    x: Value,
    T_range: Value,
    p_range: Value = None,
    max_phases: int = 2,
    also: Sequence[str] = (),
) -> Outline:
    """It has T, p and rho, and `also` these molar properties."""
    fluid, names = (compiled(eos), Inputs.read(system_of(eos), compiled(eos), x).x), (*_NAMES, *also)
    if np.count_nonzero(fluid[1]) == 1:
        curves = branches(eos, x, T_range, 200, with_artefacts=False)
        closing = [
            curve for curve in curves if si_of(curve.liquid).rho[-1] < NEARLY_CRITICAL * si_of(curve.vapor).rho[-1]
        ]
        ends = [_joined(_values(curve.liquid, [-1], names), _values(curve.vapor, [-1], names)) for curve in closing]
        critical = [{name: values.mean(keepdims=True) for name, values in end.items()} for end in ends]
        lines = [(_both_sides(curve, curve in closing, names), BUBBLE) for curve in curves]
        return Outline(lines, critical, np.inf, fluid)

    envelope = phase_envelope(eos, x, T_range=T_range, p_range=p_range, max_phases=max_phases)
    liquid, vapor, is_dew = _values(envelope.liquid, names=names), _values(envelope.vapor, names=names), envelope.is_dew
    feed = liquid | {name: np.where(is_dew, vapor[name], liquid[name]) for name in ("rho", *also)}
    is_cut = (np.abs(np.diff(np.log(feed["p"]))) > 0.2) | (np.abs(np.diff(np.log(feed["T"]))) > 0.04)  # by a range
    gaps = 1 + np.flatnonzero(is_cut)
    feed, is_dew = {name: np.insert(v, gaps, np.nan) for name, v in feed.items()}, np.insert(is_dew, gaps, is_dew[gaps])
    edges = [0, *(1 + np.flatnonzero(np.diff(is_dew))), is_dew.size]
    lines = [
        ({name: values[max(start - 1, 0) : stop] for name, values in feed.items()}, DEW if is_dew[start] else BUBBLE)
        for start, stop in itertools.pairwise(edges)
    ]
    for inner in envelope.inner_boundaries:
        lines.append((_values(inner.vapor) | {name: total(inner, name) for name in ("rho", *also)}, THIRD_PHASE))
    landmarks = (*envelope.critical_points, envelope.cricondentherm, envelope.cricondenbar)
    top = HEADROOM * max((si_of(state).p[0] for state in landmarks if state is not None), default=np.inf)
    return Outline(
        lines,
        [_values(point, names=names) for point in envelope.critical_points],
        top,
        fluid,
        _names_of_kinds(envelope),
    )


def _names_of_kinds(envelope: PhaseEnvelope) -> list[str]:
    """Beyond a point of three phases, an envelope may go on as the boundary of two liquids."""
    names, lighter = list(_KIND_NAMES), si_of(envelope.vapor)
    if envelope.three_phase_points:
        root = find_density(lighter.eos.formula, lighter.T, lighter.p, lighter.x, find_loops=True)
        is_liquid = (root.side == Side.LIQUID.value) & np.isclose(root.rho, lighter.rho)
        for kind, is_own in ((BUBBLE, ~envelope.is_dew), (DEW, envelope.is_dew)):
            names[kind] += " or two liquids" * bool(np.any(is_liquid & is_own))
    return names


def _both_sides(curve: Saturation, closes: bool, names: Sequence[str]) -> dict[str, Array]:
    line = _joined(_values(curve.vapor, names=names), _values(curve.liquid, slice(None, None, -1), names))
    is_gap = np.abs(np.diff(line["rho"])) > 0.1 * line["rho"].max()  # at a triple point
    is_gap[curve.shape[0] - 1] = not closes
    return {name: np.insert(values, 1 + np.flatnonzero(is_gap), np.nan) for name, values in line.items()}


class _Pens:
    """The looks of one model's kinds of line, each of which is named once.

    A model that is alone gives each kind a colour. One of several has one colour, and a marker.
    """

    def __init__(self, axes: "Axes", label: str | None, names: Sequence[str], *, is_alone: bool) -> None:
        self._number, self._label, self._names, self._is_alone = styles.first_free(axes), label, names, is_alone
        self._named: set[int] = set()

    def __call__(self, kind: int) -> dict[str, Any]:
        label = None if kind in self._named else styles.joined(self._label, self._names[kind])
        self._named.add(kind)
        number = self._number + kind if self._is_alone else self._number
        return styles.look(number, kind, is_marked=not self._is_alone) | {"label": label}

    @property
    def of_points(self) -> str:
        return styles.colour(self._number)


def draw(
    axes: "Axes",
    system: UnitSystem,
    found: Outline,
    plane: str,
    label: str | None,
    title: str = "",
    *,
    is_alone: bool = True,
) -> Panel:
    across, up = PLANES[plane]
    panel = Panel(axes, system, title, across, up, fluid=found.fluid)
    pens = _Pens(axes, label, found.names, is_alone=is_alone)
    for line, kind in sorted(found.lines, key=lambda entry: entry[1]):
        panel.plot(line[across], line[up], **pens(kind))
    for point in found.critical:
        panel.plot(point[across], point[up], color=pens.of_points, **_CRITICAL)
    if up == "p" and found.top < max(np.nanmax(line["p"]) for line, _ in found.lines):
        axes.set_ylim(0, panel.shown(1, found.top))
    return panel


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
    kinds = {kind for _, kind in found.lines} if found else set()
    title = f"Phase envelope (dew points dashed{', third phase dotted' * (THIRD_PHASE in kinds)})"
    titles = (title, title) if DEW in kinds else ("Phase diagram", "Coexistence pressure")
    for axes, plane, title in zip(all_axes, PLANES, titles, strict=True):
        if found:
            draw(axes, system_of(eos), found, plane, None, title)
            styles.finish(axes)
        else:
            Panel(axes, system_of(eos), title, *PLANES[plane])
            canvas.remark(axes, "none was found")


def draw_binary(
    axes: "Axes", system: UnitSystem, diagram: BinaryDiagram, up: str, label: str | None, *, is_alone: bool = True
) -> Panel:
    """The denser phase is a full line, and the other a dashed one."""
    panel = Panel(axes, system, "", "x1, y1", up)
    pens = _Pens(axes, label, (*_names_of_sides(diagram), "three phases"), is_alone=is_alone)
    for branch in diagram.branches:
        for phase, kind in ((si_of(branch.liquid), BUBBLE), (si_of(branch.vapor), DEW)):
            panel.plot(phase.x[:, 0], getattr(phase, up), **pens(kind))
    for point in map(si_of, diagram.three_phase_points):
        panel.plot(point.x[:, 0], getattr(point, up), **pens(THIRD_PHASE) | _THREE_PHASES)
    for point in map(si_of, diagram.critical_points):
        panel.plot(point.x[:, 0], getattr(point, up), color=pens.of_points, **_CRITICAL)
    axes.set_xlim(0, 1)
    if not diagram.branches:
        canvas.remark(axes, "one phase everywhere")
    elif up == "p" and diagram.three_phase_points:
        top = HEADROOM * max(si_of(point).p[0] for point in (*diagram.three_phase_points, *diagram.critical_points))
        if top < max(si_of(branch.liquid).p.max() for branch in diagram.branches):
            axes.set_ylim(0, panel.shown(1, top))
    styles.finish(axes)
    return panel


def _names_of_sides(diagram: BinaryDiagram) -> tuple[str, str]:
    """Only a curve that reaches a pure component is surely one of a liquid and its vapour."""
    all_boil = all(si_of(branch.liquid).x.max() > _NEARLY_PURE for branch in diagram.branches)
    return (
        ("liquid", "vapour")
        if all_boil and not diagram.three_phase_points
        else ("more closely packed", "less closely packed")
    )
