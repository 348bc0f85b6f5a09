"""The conditions at which a series was measured, and how a figure of a comparison shows them and its values."""

from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.fitting.compare import Part
from eosframe.fitting.series import Series, size_of
from eosframe.model.base import compiled
from eosframe.plot import canvas

COMPOSITION = "x₁"
UNITS = {"T": "K", "p": "Pa", "rho": "mol/m^3", COMPOSITION: ""}
_PER_MASS = {"mol/m^3": "kg/m^3", "J/mol": "J/kg", "J/(mol K)": "J/(kg K)"}
_POWER_OF_MASS = {"kg/m^3": 1, "J/kg": -1, "J/(kg K)": -1}
_OTHER_BASIS = _PER_MASS | {specific: molar for molar, specific in _PER_MASS.items()}


def has_composition(series: Series) -> bool:
    """Whether it is among the conditions. That of two liquids is a result."""
    return series.x.shape[1] > 1 and not (series.tie and series.tie.are_liquids)


def boils(series: Series) -> bool:
    """Whether it is of a mixture's liquid and vapour."""
    return series.tie is not None and not series.tie.are_liquids


def values_of(series: Series, name: str) -> Array:
    return np.broadcast_to(series.x[:, 0], series.values.shape) if name == COMPOSITION else series.conditions[name]


def shared(parts: list[Part]) -> list[str]:
    names = [name for name in parts[0].series.conditions if all(name in part.series.conditions for part in parts)]
    return names + [COMPOSITION] * all(has_composition(part.series) for part in parts)


def varying(parts: list[Part]) -> str:
    """The condition with the most distinct values; but along an isobar of boiling mixtures, T follows x."""

    def distinct(name: str) -> int:
        values = np.concatenate([values_of(part.series, name) for part in parts])
        return np.unique(values.astype("f2" if name == "T" else "f4")).size

    if all(boils(part.series) for part in parts) and 2 * distinct(COMPOSITION) > distinct("T"):
        return COMPOSITION
    return max(shared(parts), key=distinct)


class Axis(NamedTuple):
    """One quantity in one unit, whatever units its several series came in."""

    name: str
    si_unit: str
    is_reduced: bool

    @classmethod
    def of(cls, name: str, si_unit: str, first: Part) -> "Axis":
        """As the first series has it, unless only the other of per mole and per mass has a preferred unit."""
        preferred, other = canvas.preferred_units(), _OTHER_BASIS.get(si_unit)
        if other and not first.series.is_reduced and preferred.fits(other) and not preferred.fits(si_unit):
            si_unit = other
        return cls(name, si_unit, first.series.is_reduced)

    @property
    def title(self) -> tuple[str, str]:
        """For `canvas`."""
        return self.name, "reduced" if self.is_reduced and self.si_unit else self.si_unit

    def difference(self, part: Part, values: Array, unit: str, x: Array) -> Array:
        """Of values in the model's SI `unit`, at the compositions x."""
        if unit != self.si_unit:
            power = _POWER_OF_MASS.get(self.si_unit, 0) - _POWER_OF_MASS.get(unit, 0)
            values = values * (x @ compiled(part.model).facts.molar_masses()) ** power
        return values * canvas.scale_of(*self.title).factor / size_of(self.si_unit, part.model, self.is_reduced)

    def shown(self, part: Part, values: Array, unit: str, x: Array) -> Array:
        return self.difference(part, values, unit, x) + canvas.scale_of(*self.title).offset
