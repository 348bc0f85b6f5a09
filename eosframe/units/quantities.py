"""Turn what users pass (pint quantities, text such as "25 degC", lists, arrays) into SI arrays."""

import functools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pint

from eosframe.arrays import PLAIN_NUMBERS, Array
from eosframe.errors import InputError, UnitError
from eosframe.units.constants import PLANCK, SPEED_OF_LIGHT, R, k_B
from eosframe.units.parser import gauge_error, pint_spelling, unit_in
from eosframe.units.parser import parse_unit as parse_unit
from eosframe.units.parser import refuse_gauge as refuse_gauge

_BASE_UNITS = {
    "[length]": "m",
    "[mass]": "kg",
    "[time]": "s",
    "[temperature]": "K",
    "[substance]": "mol",
    "[current]": "A",
}
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)

#: The forms in which people quote an energy, and the kelvins in one SI unit of each.
KELVINS_PER = {"K": 1.0, "J": 1 / k_B, "J/mol": 1 / R, "1/m": PLANCK * SPEED_OF_LIGHT / k_B}


def application_quantity() -> Any:
    """The Quantity class of pint's application registry, which the user may replace at any time."""
    return pint.get_application_registry().Quantity  # type: ignore[no-untyped-call]


@functools.cache
def dimensions(unit: str) -> dict[str, float]:
    """The exponents of the SI base units in `unit`."""
    exponents = parse_unit(unit).dimensionality
    if unknown := set(exponents) - set(_BASE_UNITS):
        raise UnitError(f"{unit!r} has the dimension {unknown.pop()}, which has no place in thermodynamics")
    return {_BASE_UNITS[name]: power for name, power in exponents.items()}


@functools.cache
def si_unit(unit: str) -> str:
    """The coherent SI unit of the same dimensions, as pint spells it: `unit` itself, if it is one."""
    base = " * ".join(f"{name}^{power}" if power != 1 else name for name, power in dimensions(unit).items())
    spelling = pint_spelling(unit)
    one = make(application_quantity(), 1.0, spelling).m_as(_unit_of(application_quantity(), base))
    return spelling if abs(one - 1) < 1e-14 else base


def from_declared(value: Any, unit: str) -> Array:
    """SI values of bare numbers that are known to be in `unit`."""
    magnitude = np.asarray(value, float)
    if si_unit(unit) == unit:
        return magnitude
    return np.asarray(
        application_quantity()(magnitude, parse_unit(unit)).m_as(_unit_of(application_quantity(), si_unit(unit)))
    )


def as_quantity(value: Any, name: str, like: str | Sequence[str] = ()) -> Any | None:
    """`value` as one pint quantity, or None if it is bare numbers. For `like`, see `parse_unit`."""
    if isinstance(value, pint.Quantity):
        return value
    if hasattr(value, "isna") and hasattr(column := getattr(value, "array", value), "quantity"):
        return _of_pint_pandas(column.quantity)
    if isinstance(value, str):
        if not (match := _NUMBER_AND_UNIT.fullmatch(value)):
            raise InputError(f"{name} must be a number, or a number and its unit, not {value!r}")
        number, unit = float(match[1]), match[2].strip()
        return application_quantity()(number, parse_unit(unit, like=like)) if unit else None
    if isinstance(value, list | tuple) and not all(isinstance(item, float | int) for item in value):
        return _joined([as_quantity(item, name, like) for item in value], name)
    return None


def _of_pint_pandas(quantity: Any) -> Any:
    """Its magnitude may be one of pandas' arrays, with another mark than NaN for what is missing."""
    numbers = quantity.magnitude
    if hasattr(numbers, "isna"):
        numbers = numbers.to_numpy(float, na_value=np.nan)
    return type(quantity)(numbers, quantity.units)


def _joined(items: list[Any], name: str) -> Any | None:
    if all(item is None for item in items):
        return None
    if any(item is None for item in items):
        raise UnitError(f"{name} mixes quantities with bare numbers; give every entry its unit")
    unit = next((si_unit(unit) for unit in ("K", "Pa") if _fits(items[0], unit)), str(items[0].units))
    return make(type(items[0]), plain([to_si(item, unit, name) for item in items], name), unit)


def plain(value: Any, name: str) -> Array:
    """Bare numbers as a float array. Nothing that carries a meaning (a unit, a mask, an imaginary part) is dropped."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    if type(value) is float:
        return np.array(value)
    if isinstance(value, list | tuple) and not set(map(type, value)).issubset(PLAIN_NUMBERS):
        # NumPy would strip the arrays inside of their masks and units.
        value = [plain(item, name) if _is_array(item) else item for item in value]
    # An xarray Variable has attrs, but no coords.
    if hasattr(type(value), "dims") and (hasattr(value, "coords") or hasattr(value, "attrs")):
        raise InputError(
            f"{name} is an xarray {type(value).__name__}, whose units and named dimensions would be lost; align the "
            "inputs with xarray.broadcast and pass the .data of each, or use xarray.apply_ufunc"
        )
    if hasattr(value, "unit") or hasattr(value, "units") or hasattr(getattr(value, "dtype", None), "units"):
        raise UnitError(f"{name} is a {type(value).__name__} with units that we cannot read; pass a pint Quantity")
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(float), np.nan)
    try:
        array = np.asarray(value)
        if value is not None and array.dtype.kind in "fiuOU":
            return np.asarray(array, float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a real number or a regular array of them, not {repr(value)[:60]}")


def _is_array(item: Any) -> bool:
    return isinstance(item, list | tuple) or (hasattr(item, "__array__") and not isinstance(item, np.generic))


def _fits(quantity: Any, unit: str) -> bool:
    return bool(quantity.dimensionality == _unit_of(quantity.__class__, unit).dimensionality)


@functools.lru_cache(maxsize=512)
def _unit_of(quantity_class: Any, unit: str) -> Any:
    return unit_in(quantity_class._REGISTRY, unit)  # noqa: SLF001  (pint has no public way)


def make(quantity_class: Any, magnitude: Any, unit: str) -> Any:
    """A quantity, without parsing the unit again."""
    return quantity_class(magnitude, _container_of(quantity_class, unit))


@functools.lru_cache(maxsize=512)
def _container_of(quantity_class: Any, unit: str) -> Any:
    """The form of a unit that pint's constructor takes fastest."""
    return pint.util.to_units_container(_unit_of(quantity_class, unit))


def matching_unit(quantity: Any, units: tuple[str, ...], name: str) -> str:
    """The one among `units` to which the quantity converts."""
    for unit in units:
        if _fits(quantity, unit):
            return unit
    wanted = f"convertible to {' or '.join(units)}" if units[0] else "a plain number"
    raise UnitError(f"{name} must be {wanted}, not in {quantity.units}")


def to_si(quantity: Any, unit: str, name: str) -> Array:
    """The magnitude in the SI unit `unit`. It may be the quantity's own array."""
    if (linear := _linear(quantity, unit)) is None:
        return _converted(quantity, unit, name)
    magnitude, (scale, offset) = plain(quantity.magnitude, name), linear
    if scale == 1:
        return np.asarray(magnitude + offset) if offset else magnitude
    return np.asarray(magnitude * scale + offset if offset else magnitude * scale)


def one_in_si(quantity: Any, unit: str) -> float | None:
    """The same for a quantity of one number; None for all else, and for one that `to_si` would refuse."""
    if isinstance(quantity, pint.Quantity) and type(number := quantity.magnitude) in PLAIN_NUMBERS:
        linear = _linear(quantity, unit)
        return linear and number * linear[0] + linear[1]
    return None


def _linear(quantity: Any, unit: str) -> tuple[float, float] | None:
    """The scale and offset that lead to `unit`. pint takes longer to find them than a model to run."""
    # A context may redefine a unit. pint has no public way to ask for one, so without this name nothing is kept.
    active = getattr(quantity._REGISTRY, "_active_ctx", None)  # noqa: SLF001
    if getattr(active, "contexts", True):
        return None
    return _scale_and_offset(quantity.__class__, tuple(quantity.unit_items()), unit)


@functools.lru_cache(maxsize=512)
def _scale_and_offset(kind: Any, parts: tuple[Any, ...], unit: str) -> tuple[float, float] | None:
    """None unless they give pint's own results to the last digit."""
    numbers = np.array([0.0, 1.0, 0.1, 37.7, -61.3, 1234.56789])
    try:
        with np.errstate(all="ignore"):
            exact = _converted(kind(numbers, pint.util.UnitsContainer(dict(parts))), unit, "")
    except (pint.PintError, TypeError, ValueError):
        return None
    offset = float(exact[0])
    scale = 1.0 if offset else float(exact[1])
    return (scale, offset) if np.array_equal(numbers * scale + offset, exact) else None


def _converted(quantity: Any, unit: str, name: str) -> Array:
    matching_unit(quantity, (unit,), name)
    spelling = " ".join(part for part, _ in quantity.unit_items())
    if unit == "K" and "delta_" in spelling:
        raise UnitError(f"{name} is a temperature, but {quantity.units} is a difference; use K, degC or degF")
    if unit == "Pa":
        refuse_gauge(spelling)
        if _has_offset(quantity, unit):
            raise gauge_error(spelling)
    # Floats first: pint would convert a float32 or an integer array in its own precision.
    floats = type(quantity)(plain(quantity.magnitude, name), quantity.units)
    return np.asarray(floats.m_as(_unit_of(quantity.__class__, unit)))


def energy_to_si(quantity: Any, unit: str, name: str) -> Array:
    """Like to_si, for an energy that may be quoted as a temperature, per molecule, per mole or as a wavenumber."""
    given = matching_unit(quantity, tuple(KELVINS_PER), name)
    if given == "K" and _has_offset(quantity, "K"):
        raise UnitError(f"{name} is an energy, so {quantity.units} means nothing; give {name}/k in K")
    return to_si(quantity, given, name) * (KELVINS_PER[given] / kelvins_per(unit))


def kelvins_per(unit: str) -> float:
    """The temperature that equals one SI unit of an energy with the dimensions of `unit`."""
    return KELVINS_PER[matching_unit(make(application_quantity(), 1.0, unit), tuple(KELVINS_PER), "an energy")]


def _has_offset(quantity: Any, unit: str) -> bool:
    return bool(type(quantity)(0.0, quantity.units).m_as(_unit_of(quantity.__class__, unit)) != 0)
