"""How curves that share axes are told apart: in colour, in grey print, and by the colour-blind."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eosframe.arrays import Array
from eosframe.plot import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Okabe and Ito's, with dark and light ones in turn.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#555555")
#: Circles and diamonds are kept for critical points and for data.
SHAPES = ("s", "^", "v", "P", "X", "<", ">", "*")
DASHES = ("-", "--", ":", "-.")
_FILLS = ("full", "none", "left", "top")
_MARKER_GAP = 0.22  # along a curve, in widths of the axes
_STAGGER = 0.38  # of that gap from one curve to the next, so that curves that coincide do not hide each other's markers
_MOST_LEGEND_ENTRIES = 30


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def first_free(axes: "Axes") -> int:
    """The number of the first colour that an earlier call has not taken."""
    return len({str(line.get_color()) for line in axes.lines} & set(COLOURS))


def look(number: int, variant: int = 0, *, is_marked: bool) -> dict[str, Any]:
    """The `number` picks a curve's colour and marker, and the `variant` its dashes and how the marker is filled."""
    style: dict[str, Any] = {"color": colour(number), "linestyle": DASHES[variant % len(DASHES)]}
    if is_marked:
        style |= {"marker": SHAPES[number % len(SHAPES)], "fillstyle": _FILLS[variant % len(_FILLS)]}
        style |= {"markersize": 4.5, "markevery": []}  # until the view is known
    return style


def in_family(first: int, curve: int, curves: int, model: int, models: int) -> dict[str, Any]:
    """The look of one of a model's curves. The colour goes with the curve, or with the model if each has only one."""
    return look(first + (curve if curves > 1 else model), model, is_marked=curves * models > 1)


def joined(*words: str | None) -> str | None:
    """A legend's entry."""
    return ", ".join(filter(None, words)) or None


def in_view(axes: "Axes", points: Array) -> Array:
    """Rows of shown values, as shares of the width and the height of the axes."""
    axes.get_xlim()  # which settles automatic limits
    with np.errstate(all="ignore"):
        return np.asarray((axes.transScale + axes.transLimits).transform(points))


def finish(axes: "Axes") -> None:
    """Spread a few markers along the visible part of each curve, and name the curves."""
    waiting = [line for line in axes.lines if isinstance(line.get_markevery(), list)]
    for k, line in enumerate(waiting):
        places = in_view(axes, np.asarray(line.get_xydata()))
        visible = np.flatnonzero(np.all((places >= 0) & (places <= 1), axis=1))
        if visible.size < 2:
            line.set_markevery(visible.tolist())
            continue
        steps = np.hypot(*np.diff(places[visible], axis=0).T)
        along = np.append(0.0, np.cumsum(np.where(np.diff(visible) == 1, steps, 0.0)))
        gap = min(_MARKER_GAP, along[-1] / 2) or _MARKER_GAP
        wanted = np.arange(gap * (0.5 + _STAGGER * k) % gap, along[-1], gap)
        line.set_markevery(np.unique(visible[np.searchsorted(along, wanted)]).tolist())
    canvas.legend(axes, _MOST_LEGEND_ENTRIES)
