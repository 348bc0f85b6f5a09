"""How a chart looks."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.model.core import configuration_of
from eosframe.plot import diagrams, overlay, styles
from eosframe.plot.charts.fluid import Fluid, States, rows_of
from eosframe.plot.charts.frame import Frame
from eosframe.plot.charts.isolines import Isoline
from eosframe.plot.charts.lettering import Lettering
from eosframe.plot.charts.window import Dome

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Family(NamedTuple):
    colour: str
    ink: str  # of its numbers: darker, so that a minus sign is not taken for a dash
    dashes: Any
    label_at: float  # the share of the way along a line, from its lowest pressure or temperature


_FAMILIES = {
    "T": _Family("#0072B2", "#004A75", "-", 0.0),
    "p": _Family("#0072B2", "#004A75", "-", 1.0),
    "s": _Family("#D99000", "#6B4400", (0, (9, 2)), 0.9),
    "h": _Family("#D99000", "#6B4400", (0, (9, 2)), 0.0),
    "vapor_fraction": _Family("0.35", "0.15", (0, (1, 1.5)), 0.08),
}
_WIDE_ENOUGH = 0.1  # of the chart, for a second number
_PATH_COLOUR = "#C1272D"
_MOST_NUMBERED = 20  # of a longer path, only the ends are


class Contents(NamedTuple):
    dome: Dome
    isolines: list[Isoline]
    corners: States
    legs: list[States]
    measured: States


def draw(axes: "Axes", frame: Frame, fluid: Fluid, contents: Contents) -> None:
    axes.set_title(_title(fluid), fontsize="medium", parse_math=False)
    lettering = Lettering(axes)
    _draw_dome(axes, frame, fluid, contents.dome)
    _draw_path(axes, frame, contents)
    if contents.measured["T"].size:
        look = {key: value for key, value in overlay.MEASURED.items() if key != "elinewidth"}
        axes.plot(*frame.points(contents.measured).T, "o", color="black", label="states of the data", zorder=4, **look)
    for line in axes.lines:
        lettering.keep_clear(np.asarray(line.get_xydata()), is_joined=line.get_linestyle() != "None")

    drawn, named = [], set()
    for name, level, states in contents.isolines:
        family, points, text = _FAMILIES[name], frame.points(states), f"{level:g}"
        label = None if name in named else _name_of(name, frame, fluid)
        look = {"color": family.colour, "linestyle": family.dashes, "linewidth": 0.7, "zorder": 1.8}
        (line,) = axes.plot(*points.T, label=label, gid=f"{name} = {text}", **look)
        drawn.append((name, line, text.replace("-", "\N{MINUS SIGN}")))
        named.add(name)
    lettering.legend(fontsize="small", framealpha=1.0)

    corners = frame.points(contents.corners)
    for k, point in enumerate(corners):
        if len(corners) <= _MOST_NUMBERED or k in (0, len(corners) - 1):
            lettering.number(point, str(k + 1), _PATH_COLOUR)
    for name, line, text in sorted(drawn, key=lambda entry: entry[0] != "vapor_fraction"):  # these have least room
        family, points = _FAMILIES[name], np.asarray(line.get_xydata())
        has_number = False
        if fluid.is_pure and name in ("T", "p") and (first := _step_across_dome(axes, points)) is not None:
            step = points[first : first + 2]
            has_number = lettering.along(step[np.argsort(step[:, 0])], text, family.ink, share=0.45)
            points = np.insert(points, first + 1, np.nan, axis=0)
        has_number |= lettering.along(points, text, family.ink, family.label_at)
        if not has_number and name != "vapor_fraction":  # which can be counted
            line.remove()


def _step_across_dome(axes: "Axes", points: Array) -> int | None:
    """A pure fluid's isotherm or isobar has one long step."""
    steps = np.nan_to_num(np.abs(np.diff(np.clip(styles.in_view(axes, points)[:, 0], 0, 1))))
    return int(np.argmax(steps)) if steps.max() > _WIDE_ENOUGH else None


def _draw_dome(axes: "Axes", frame: Frame, fluid: Fluid, dome: Dome) -> None:
    named = set()
    for states, kind in sorted(dome.lines, key=lambda entry: entry[1]):
        name = "saturation" if fluid.is_pure else dome.names[kind]
        look: dict[str, Any] = {"color": "0.5" if kind == diagrams.DEW else "black", "linewidth": 1.8, "zorder": 3}
        axes.plot(*frame.points(states).T, label=None if name in named else name, gid=name, **look)
        named.add(name)
    for k in range(dome.critical["T"].size):
        point = frame.points(rows_of(dome.critical, [k]))
        axes.plot(*point.T, "o", color="black", markersize=5, zorder=3, gid="critical point")


def _draw_path(axes: "Axes", frame: Frame, contents: Contents) -> None:
    for k, leg in enumerate(contents.legs, 1):
        axes.plot(*frame.points(leg).T, color=_PATH_COLOUR, linewidth=2.2, zorder=5, gid=f"leg {k}")
    if contents.corners["T"].size:
        look: dict[str, Any] = {"color": _PATH_COLOUR, "markeredgecolor": "white", "markersize": 7, "zorder": 6}
        axes.plot(*frame.points(contents.corners).T, "s", gid="path", **look)


def _name_of(name: str, frame: Frame, fluid: Fluid) -> str:
    if name != "vapor_fraction":
        return frame.title_of(name)
    return "vapour fraction" if fluid.is_pure else "vapour fraction, by moles"


def _title(fluid: Fluid) -> str:
    """It says what the numbers depend on."""
    configuration = configuration_of(fluid.model)
    parts = [
        substance.name if fluid.is_pure else f"{share:.3g} {substance.name}"
        for substance, share in zip(configuration.substances, fluid.x[0], strict=False)
        if share
    ]
    feed = " + ".join(parts) if len(parts) <= 3 else f"{len(parts)} components"
    details = [fluid.eos.name]
    details += ["mole fractions"] * (1 < len(parts) <= 3)
    details += [f"{configuration.reference_state} reference state"] * bool(configuration.reference_state)
    return f"{feed} ({', '.join(details)})" if feed else ", ".join(details)
