"""The units in which a user wants to see results. Each column or axis takes the one that fits its dimension."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eosframe.errors import InputError, UnitError
from eosframe.units import quantities
from eosframe.units.parser import parse_unit

#: A column in kelvins with such a name is a temperature. Any other is an energy over k or a difference.
_TEMPERATURE = re.compile(r"T(_(?!uncertainty)\w+|c)?|.*temperature", re.IGNORECASE)
_ROUNDING = 1e-14  # relative to an offset; what is left of 273.15 K after a few operations is 0 degC


class Scale(NamedTuple):
    """A unit as the user wrote it. A value in it is `factor` times the SI value, plus `offset`."""

    text: str
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, si: Any) -> Any:
        if not self.offset:
            return si if self.factor == 1 else np.asarray(si, float) * self.factor
        shifted = np.asarray(si, float) * self.factor + self.offset
        return np.where(np.abs(shifted) < _ROUNDING * abs(self.offset), 0.0, shifted)[()]


class PreferredUnits:
    """From a list of units, or one text with commas between them. None leaves everything in SI."""

    def __init__(self, units: Sequence[Any] | str | None = None) -> None:
        if not isinstance(units, str | list | tuple | None):
            raise InputError(f"units must be a list of units, as in ['degC', 'bar', 'kJ/kg'], not {units!r}")
        texts = units.split(",") if isinstance(units, str) else [_text_of(unit) for unit in units or ()]
        self._by_dimension: dict[Any, tuple[str, Any]] = {}
        for text in filter(None, map(str.strip, texts)):
            unit = parse_unit(text, like="K", in_header=True)
            if not unit.dimensionality:
                raise UnitError(f"{text!r} has no dimension, so it fits no result; plain numbers stay as they are")
            if (other := self._by_dimension.setdefault(unit.dimensionality, (text, unit))[0]) != text:
                raise UnitError(f"{other!r} and {text!r} are units of the same kind; give one of them")

    def __bool__(self) -> bool:
        return bool(self._by_dimension)

    def fits(self, si_unit: str) -> bool:
        return self._of_kind(si_unit) is not None

    def scale(self, name: str, si_unit: str) -> Scale | None:
        """For the result of this name, or None if no unit fits it. Reduced units are left alone."""
        if (chosen := self._of_kind(si_unit)) is None:
            return None
        text, unit = chosen
        zero, one = (float(quantities.application_quantity()(value, si_unit).m_as(unit)) for value in (0.0, 1.0))
        if not zero:
            return Scale(text, one)
        quantity = quantities.application_quantity()
        factor = 1 / float((quantity(1.0, unit) - quantity(0.0, unit)).m_as(si_unit))  # one less zero would lose digits
        return Scale(text, factor, zero) if _TEMPERATURE.fullmatch(name) else None

    def column(self, name: str, si_unit: str, values: Any) -> tuple[str, str, Any]:
        scale = self.scale(name, si_unit)
        return (name, si_unit, values) if scale is None else (name, scale.text, scale(values))

    def _of_kind(self, si_unit: str) -> tuple[str, Any] | None:
        if not self or si_unit in ("", "reduced"):
            return None
        return self._by_dimension.get(quantities.application_quantity()(1.0, si_unit).dimensionality)


def _text_of(unit: Any) -> str:
    if not (isinstance(unit, str) or hasattr(unit, "dimensionality")) or hasattr(unit, "magnitude"):
        raise InputError(f"each of units must be a unit, such as 'bar', not {unit!r}")
    return unit if isinstance(unit, str) else f"{unit:~C}"
