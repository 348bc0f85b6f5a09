"""The numbers on a chart's lines and states, each where it covers nothing else."""

from typing import TYPE_CHECKING, Any

import numpy as np

from eosframe.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths are in printer's points.
_FONT = 7.5
_LETTER_WIDTH = 0.62 * _FONT
_CLEARANCE = 0.62 * _FONT  # around the middle line of a text
_STEP = 3.0  # between the points that stand for a curve
_NUMBER_OFFSET = 10.0  # from a state to its number
_ENOUGH_ROOM = 9.0  # around a state's number
_MOST_BEND = 0.02  # by this share the chord under a text may be shorter than the line
_UPRIGHT = 0.05  # a line that leans less is read upwards
_MOST_POINTS = 2000
_DIRECTIONS = np.radians([45, 135, -45, -135, 0, 180, 90, -90])


def _evenly(curve: Array) -> Array:
    """Points at equal steps along the finite parts of a curve."""
    is_finite = np.isfinite(curve.sum(axis=1))
    pieces = [np.zeros((0, 2))]
    for rows in np.split(np.arange(len(curve)), 1 + np.flatnonzero(np.diff(is_finite))):
        if rows.size and is_finite[rows[0]]:
            along = np.append(0.0, np.cumsum(np.hypot(*np.diff(curve[rows], axis=0).T)))
            wanted = np.linspace(0, along[-1], min(1 + int(along[-1] / _STEP), _MOST_POINTS))
            pieces.append(np.column_stack([np.interp(wanted, along, values) for values in curve[rows].T]))
    return np.vstack(pieces)


class Lettering:
    """It takes points as the axes show them, and remembers what is covered."""

    def __init__(self, axes: "Axes") -> None:
        from matplotlib.transforms import Affine2D

        self._axes = axes
        self._size = np.array(axes.bbox.size) * 72 / axes.figure.dpi
        self._to_paper = axes.transScale + axes.transLimits + Affine2D().scale(*self._size)
        self._covered = np.zeros((0, 2))

    def keep_clear(self, curve: Array, *, is_joined: bool) -> None:
        points = self._to_paper.transform(curve)
        self._cover(_evenly(points) if is_joined else points[:_MOST_POINTS])

    def legend(self, **style: Any) -> None:
        """In the corner where it hides least of what is to be kept clear."""
        legend = self._axes.legend(**style)
        size = np.array(legend.get_window_extent().size) * 72 / self._axes.figure.dpi + _FONT
        right, top = self._size - size
        corners: dict[Any, Any] = {
            "upper left": (0, top),
            "lower right": (right, 0),
            "upper right": (right, top),
            "lower left": (0, 0),
        }

        def hidden(name: str) -> int:
            return int(np.all((self._covered > corners[name]) & (self._covered < corners[name] + size), axis=1).sum())

        best = min(corners, key=hidden)
        legend.set_loc(best)
        grid = np.meshgrid(*(np.arange(0, extent, _CLEARANCE) for extent in size))
        self._cover(np.reshape(grid, (2, -1)).T + corners[best])

    def number(self, point: Array, text: str, colour: str) -> None:
        offsets = _NUMBER_OFFSET * np.column_stack([np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)])
        places = self._to_paper.transform(point) + offsets
        best = int(np.argmax([min(self._room(place[None]), _ENOUGH_ROOM) for place in places]))
        style: dict[str, Any] = self._style(colour) | {"fontsize": 10, "fontweight": "bold", "zorder": 7}
        self._axes.annotate(text, tuple(point), tuple(offsets[best]), textcoords="offset points", **style)
        self._cover(places[best] + _STEP * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]))

    def along(self, curve: Array, text: str, colour: str, share: float) -> bool:
        """As near as there is room to this share of the way along the visible curve. False if there is none."""
        points = _evenly(self._to_paper.transform(curve))
        points = points[np.all((points >= 0) & (points <= self._size), axis=1)]
        reach = int(np.ceil((len(text) + 1) * _LETTER_WIDTH / 2 / _STEP))
        for k in sorted(range(reach, len(points) - reach), key=lambda k: abs(k - share * len(points))):
            stretch = points[k - reach : k + reach + 1]
            chord = stretch[-1] - stretch[0]
            if not np.isclose(np.hypot(*chord), 2 * reach * _STEP, rtol=_MOST_BEND):
                continue
            is_upright = abs(chord[0]) < _UPRIGHT * abs(chord[1])
            forwards = chord / np.hypot(*chord) * np.sign(chord[1] if is_upright else chord[0])
            if self._room(stretch) > _CLEARANCE + 1:
                self._write(points[k], forwards, text, colour)
                beside = np.array([-forwards[1], forwards[0]]) * _CLEARANCE / 2
                self._cover(np.vstack([stretch - beside, stretch + beside]))
                return True
        return False

    def _write(self, place: Array, forwards: Array, text: str, colour: str) -> None:
        """Its place and slope are those of the data, so that it stays on its line if the view changes."""
        here, ahead = self._to_paper.inverted().transform([place, place + 0.1 * forwards])
        angle = np.degrees(np.arctan2(*(ahead - here)[::-1]))
        turned = {"rotation": angle, "rotation_mode": "anchor", "transform_rotates_text": True}
        spaced = f" {text} "  # or a minus sign would be lost in the line
        self._axes.text(here[0], here[1], spaced, clip_on=True, **self._style(colour) | turned)

    @staticmethod
    def _style(colour: str) -> dict[str, Any]:
        ground = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
        return {"color": colour, "fontsize": _FONT, "ha": "center", "va": "center", "bbox": ground, "zorder": 2.5}

    def _cover(self, points: Array) -> None:
        self._covered = np.vstack([self._covered, points])

    def _room(self, points: Array) -> float:
        """The distance from these to the nearest edge or thing that is covered."""
        to_edge = min(points.min(), (self._size - points).min())
        return float(np.linalg.norm(points[:, None] - self._covered, axis=2).min(initial=to_edge))
