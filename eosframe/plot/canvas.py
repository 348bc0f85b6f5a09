"""Figures in files, with units on their axes."""

import contextlib
import contextvars
import io
import math
import textwrap
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eosframe.errors import InputError, UnitError
from eosframe.units.preferred import PreferredUnits, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
_MOST_LEGEND_ENTRIES = 12

#: SI units that make awkward axes: what to show instead, and how many of those are one.
_CUSTOMARY = {
    "Pa": ("MPa", 1e-6),
    "mol/m^3": ("mol/L", 1e-3),
    "K/Pa": ("K/MPa", 1e6),
    "1/Pa": ("1/MPa", 1e6),
    "m^3/mol": ("cm³/mol", 1e6),
    "m^6/mol^2": ("cm⁶/mol²", 1e12),
    "m^9/mol^3": ("cm⁹/mol³", 1e18),
    "m^12/mol^4": ("cm¹²/mol⁴", 1e24),
    "m": ("Å", 1e10),
    "kg/m^3": ("kg/m³", 1.0),
}
_SYMBOLS = {"rho": "ρ", "phi": "φ", "x1, y1": "x₁, y₁", "B2": "B₂", "B3": "B₃", "B4": "B₄", "B5": "B₅"}
_SYMBOLS |= {"x_1": "x₁", "x_2": "x₂", "y_1": "y₁", "y_2": "y₂"}
#: How units are typed, and how they are printed.
_TYPOGRAPHY = {"degC": "°C", "degF": "°F", "degR": "°R", "**": "^", "^2": "²", "^3": "³", "^6": "⁶", "*": " "}
_TYPOGRAPHY |= {"m3": "m³", "ft3": "ft³"}

_preferred: contextvars.ContextVar[PreferredUnits | None] = contextvars.ContextVar("preferred_units", default=None)
#: What each axis was last labelled with: the name, the unit of the values that were given, and the text.
_labelled: "weakref.WeakKeyDictionary[Any, tuple[str, str, str]]" = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def in_units(preferred: PreferredUnits) -> Iterator[None]:
    """Whatever is labelled inside takes the one of these units that fits it."""
    token = _preferred.set(preferred)
    try:
        yield
    finally:
        _preferred.reset(token)


def preferred_units() -> PreferredUnits:
    return _preferred.get() or PreferredUnits()


def check_file(file: Path | None) -> None:
    """Refuse a figure's name before the work is done."""
    if file is None:
        return
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot tell the format of the figure {str(file)!r}; end its name in .png, .pdf or .svg")
    if not file.parent.is_dir():
        raise InputError(f"cannot write the figure: the folder {str(file.parent)!r} does not exist")


@contextlib.contextmanager
def figure(file: Path, title: str, panels: int, units: PreferredUnits | None = None) -> Iterator[list["Axes"]]:
    """Axes to draw on, two abreast. The file is written only once the drawing is complete."""
    from matplotlib.figure import Figure

    across = min(max(panels, 1), 2)
    down = math.ceil(max(panels, 1) / across)
    drawing = Figure(figsize=(1 + 5 * across, 0.4 + 4 * down), layout="constrained")
    drawing.suptitle(textwrap.fill(title, 60 * across), parse_math=False)
    with in_units(units or preferred_units()):
        yield [drawing.add_subplot(down, across, k + 1) for k in range(panels)]
    image = io.BytesIO()
    drawing.savefig(image, format=file.suffix[1:].lower(), dpi=130)
    try:
        file.write_bytes(image.getvalue())
    except OSError as error:
        raise InputError(f"cannot write the figure {str(file)!r}: {error.strerror}") from error


def scale_of(name: str, unit: str) -> Scale:
    """From values in `unit`, which is an SI unit or "reduced", to those that a figure shows."""
    if unit == "reduced":
        return Scale("")
    if (chosen := preferred_units().scale(name, unit)) is None:
        return Scale(*_CUSTOMARY.get(unit, (unit, 1.0)))
    text = chosen.text
    for typed, printed in _TYPOGRAPHY.items():
        text = text.replace(typed, printed)
    return chosen._replace(text=text)


def symbol_of(name: str, unit: str = "") -> str:
    symbol = _SYMBOLS.get(name, name.replace("_", " "))
    return f"{symbol.removesuffix('/k')}*" if unit == "reduced" else symbol


def axis_text(name: str, unit: str) -> tuple[str, Scale]:
    """The label of an axis or a colour bar, and what turns the values into those that it shows."""
    symbol, scale = symbol_of(name, unit), scale_of(name, unit)
    return f"{symbol} [{scale.text}]" if scale.text else symbol, scale


def label(axes: "Axes", across: tuple[str, str], up: tuple[str, str]) -> tuple[Scale, Scale]:
    """Label both axes, each from a name and a unit. Returns the functions from values in that unit to shown ones."""
    (across_text, across_scale), (up_text, up_scale) = axis_text(*across), axis_text(*up)
    for axis, (name, unit), text in ((axes.xaxis, across, across_text), (axes.yaxis, up, up_text)):
        if axes.has_data():
            _refuse_another_unit(axis, name, unit, text)
        _labelled[axis] = name, unit, text
    axes.set(xlabel=across_text, ylabel=up_text)
    axes.grid(alpha=0.25)
    return across_scale, up_scale


def _refuse_another_unit(axis: Any, name: str, unit: str, text: str) -> None:
    """A new label would belie the curves that are already there."""
    old_name, old_unit, old_text = _labelled.get(axis, (name, unit, text))
    is_same_quantity = name == old_name and (unit == old_unit or name in ("rho", "h", "s"))  # per mole or per mass
    if is_same_quantity and text != old_text and "reduced" not in (unit, old_unit):
        raise UnitError(f"these axes already show {old_text}, and cannot also show {text}; give both the same units=")


def value_text(name: str, value: float, unit: str) -> str:
    scale = scale_of(name, unit)
    shown = round(float(scale(value)), 9) + 0.0 if scale.offset else scale(value)  # 32 °F is 0 °C, and not 6e-14
    return f"{symbol_of(name, unit)} = {shown:.4g} {scale.text}".rstrip()


def curve(axes: "Axes", across: tuple[str, str, Any], up: tuple[str, str, Any], *, zero_line: bool = False) -> None:
    """Draw one column (name, unit, values) against another."""
    show_across, show_up = label(axes, across[:2], up[:2])
    order = across[2].argsort()
    if zero_line:
        axes.axhline(0, color="0.6", linewidth=0.8)
    axes.plot(show_across(across[2][order]), show_up(up[2][order]), marker="." if order.size < 30 else None)


def legend(axes: "Axes", most: int = _MOST_LEGEND_ENTRIES) -> None:
    count = len(axes.get_legend_handles_labels()[1])
    if 0 < count <= most:
        is_long = count > _MOST_LEGEND_ENTRIES
        axes.legend(fontsize="x-small" if is_long else "small", ncols=2 if is_long else 1)


def remark(axes: "Axes", text: str) -> None:
    """Say why a panel shows little."""
    axes.text(0.5, 0.7, text, transform=axes.transAxes, ha="center", color="0.3")
