"""A chart's two axes, and the units in which it shows each quantity."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import MissingData
from eosframe.plot import canvas, styles
from eosframe.plot.charts.fluid import NAMES, UNITS, Fluid, States, chained
from eosframe.plot.charts.window import Dome, Window
from eosframe.units.preferred import Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: What is across, and what is up.
KINDS = {"p-h": ("h", "p"), "T-s": ("s", "T")}
_PER_MOLE = {"h": "kJ/mol", "s": "J/(mol K)"}
_PER_MASS = {"h": "kJ/kg", "s": "kJ/(kg K)"}
_MARGIN = 0.04  # of the width
_MOST_DECADES_WITH_STEPS = 5.2  # up to here a logarithmic scale is numbered 1, 2, 5


class _Basis(NamedTuple):
    unit: str
    factor: float  # from the molar SI value to this unit


class Frame:
    """It takes the preferred units that are in force when it is made."""

    def __init__(self, kind: str, fluid: Fluid) -> None:
        self.across, self.up = KINDS[kind]
        self._bases = {name: _basis(name, fluid) for name in NAMES}
        self.scales = {"vapor_fraction": Scale("")}
        for name, basis in self._bases.items():
            scale = canvas.scale_of(name, basis.unit)
            self.scales[name] = scale._replace(factor=scale.factor * basis.factor)

    def title_of(self, name: str) -> str:
        return canvas.axis_text(name, self._bases[name].unit)[0]

    def in_si(self, name: str, shown: Array) -> Array:
        return (shown - self.scales[name].offset) / self.scales[name].factor

    def points(self, states: States) -> Array:
        """A row for each state, as the axes show it."""
        return np.column_stack([self.scales[name](states[name]) for name in (self.across, self.up)])

    def places(self, axes: "Axes", states: States) -> Array:
        return styles.in_view(axes, self.points(states))

    def set_up(self, axes: "Axes", fluid: Fluid, dome: Dome, window: Window, held: States) -> None:
        canvas.label(axes, *((name, self._bases[name].unit) for name in (self.across, self.up)))
        axes.grid(alpha=0.15)
        (T_low, T_high), (p_low, p_high) = window
        T_low, T_high = np.clip(window.T, *fluid.bounds("T", T_high))
        # At the lowest pressure a hot gas has so much entropy that it would squeeze the dome.
        p_of_hottest = p_low if self.across == "h" else np.sqrt(p_low * p_high)
        corners = fluid.at(
            T=np.array([T_low, T_low, T_high, T_high]),
            p=np.array([p_low, p_high, p_of_hottest, p_high]),
            keeps_to_range=False,
        )
        # The cold liquid is left out where the dome bounds it, since it may split or freeze in the model.
        inside = window.part_of(dome.points)
        values = chained(inside, held)[self.across]
        values = np.append(values, corners.states[self.across][2 if inside["T"].size else 0 :])
        left, right = np.nanmin(values), np.nanmax(values)
        room = _MARGIN * (right - left)
        axes.set_xlim(self.scales[self.across](np.array([left - room, right + room])))
        if self.up == "p":
            _make_logarithmic(axes, p_high / p_low)
        axes.set_ylim(self.scales[self.up](np.array(getattr(window, self.up))))


def steps_in_a_decade(ratio: float) -> tuple[float, ...]:
    return (1.0, 2.0, 5.0) if np.log10(ratio) <= _MOST_DECADES_WITH_STEPS else (1.0,)


def _make_logarithmic(axes: "Axes", ratio: float) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=steps_in_a_decade(ratio), numticks=99))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _basis(name: str, fluid: Fluid) -> _Basis:
    if fluid.system.units == "reduced":
        return _Basis("reduced", fluid.system.magnitude(1.0, UNITS[name]))
    if name not in _PER_MASS:
        return _Basis(UNITS[name], 1.0)
    if molar_mass := _molar_mass_if_per_mass(name, fluid):
        return _Basis(_PER_MASS[name], 1e-3 / molar_mass)
    return _Basis(_PER_MOLE[name], 1e-3 if name == "h" else 1.0)


def _molar_mass_if_per_mass(name: str, fluid: Fluid) -> float | None:
    """A preferred unit of the quantity itself decides, or else one of the other of h and s."""
    preferred = canvas.preferred_units()
    for deciding in (name, *_PER_MASS):
        if preferred.fits(_PER_MASS[deciding]):
            return float(fluid.x[0] @ fluid.eos.facts.molar_masses())
        if preferred.fits(_PER_MOLE[deciding]):
            return None
    try:
        return float(fluid.x[0] @ fluid.eos.facts.molar_masses())
    except MissingData:
        return None
