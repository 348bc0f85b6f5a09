"""Which units a model's inputs and results are in."""

import dataclasses
import math
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pint

from eosframe.arrays import Array
from eosframe.errors import UnitError
from eosframe.units import quantities
from eosframe.units.constants import COULOMB, N_A, k_B

Units: TypeAlias = Literal["pint", "si", "reduced"]

#: A pint quantity, a float or an array, as the model's units and the inputs' shapes decide.
Value: TypeAlias = Any


@dataclasses.dataclass(frozen=True)
class ReducedBasis:
    """The SI sizes of the reduced units. A model made in reduced units has none, so the defaults stand in."""

    length: float = 1.0
    temperature: float = 1.0
    molar_mass: float = 1.0
    physical: bool = False

    def size(self, unit: str) -> float:
        """One reduced unit of this kind, in SI. Here k = 1, and the unit of amount is one molecule."""
        mass = self.molar_mass / N_A
        time = self.length * math.sqrt(mass / (k_B * self.temperature))
        exponents = dict(quantities.dimensions(unit))
        if charges := exponents.pop("A", 0):  # two unit charges at unit distance have unit energy
            exponents["s"] = exponents.get("s", 0) - charges
        charge = math.sqrt(k_B * self.temperature * self.length / COULOMB)
        # Trading time for energy first keeps T* and p* free of the arbitrary mass and of its rounding.
        energy = -exponents.pop("s", 0) / 2
        if energy % 1:
            energy, factor = 0, time ** (-2 * energy)
        else:
            factor = (k_B * self.temperature) ** energy
        return float(
            factor
            * charge**charges
            * self.length ** (exponents.get("m", 0) - 2 * energy)
            * mass ** (exponents.get("kg", 0) - energy)
            * self.temperature ** exponents.get("K", 0)
            / N_A ** exponents.get("mol", 0)
        )


class AuthorFloat(float):
    """A parameter as the model's author sees it: in SI, whatever the user's units."""

    def __repr__(self) -> str:
        return f"{float(self)!r} (plain SI; model.parameters has it in your units)"

    def __str__(self) -> str:
        return repr(float(self))


class AuthorArray(np.ndarray[Any, Any]):
    """The array counterpart of AuthorFloat."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)


@dataclasses.dataclass(frozen=True)
class UnitSystem:
    """Converts between the user's values and SI. Every `unit` below is a coherent SI unit."""

    units: Units
    basis: ReducedBasis | None = None
    quantity_class: Any = None  # the caller's registry; None is the application registry

    def __reduce__(self) -> tuple[Any, ...]:
        return UnitSystem, (self.units, self.basis)  # a registry cannot be pickled

    @property
    def is_physical(self) -> bool:
        """False for a model made in reduced units, whose SI values are stand-ins."""
        return self.basis is None or self.basis.physical

    def following(self, *values: Any) -> Self:
        """These units, answering in the registry of the first quantity among `values`."""
        for value in values:
            if type(value) is float:
                continue
            first = value[0] if isinstance(value, list | tuple) and value else value
            if isinstance(first, pint.Quantity):
                return type(self)(self.units, self.basis, type(first))
        return self

    def read(self, value: Any, unit: str, name: str, *, energy: bool = False) -> Array:
        """The user's value in SI. The result may be the user's own array: do not write to it."""
        quantity = None if type(value) in (np.ndarray, float) else quantities.as_quantity(value, name, like=unit)
        if quantity is None:
            return self._read_bare(value, unit, name)
        if self.units == "reduced" and unit:
            raise UnitError(
                f"this model works in reduced units, so {name} must be a plain number, not in {quantity.units}; "
                "for physical units make the model from a substance or from quantities, without units='reduced'"
            )
        return (quantities.energy_to_si if energy else quantities.to_si)(quantity, unit, name)

    def _read_bare(self, value: Any, unit: str, name: str) -> Array:
        numbers = quantities.plain(value, name)
        if not unit or self.units == "si":
            return numbers
        if self.units == "pint":
            shown = f"{float(numbers):g}" if numbers.ndim == 0 else "values"
            raise UnitError(
                f"{name} needs a unit, as in ef.Quantity({shown}, {unit!r}); "
                "a model made with units='si' or units='reduced' takes plain numbers"
            )
        if isinstance(value, AuthorFloat | AuthorArray):
            raise UnitError(
                f"{name} was given a model's attribute, which is in SI, but this model works in reduced units; "
                "take the value from model.parameters"
            )
        return numbers * self._size(unit)

    def read_density(self, value: Any) -> tuple[Array, bool]:
        """A molar or number density in mol/m^3, or a mass density in kg/m^3; and whether it is the latter."""
        quantity = quantities.as_quantity(value, "rho")
        if quantity is None or self.units == "reduced":
            return self.read(value, "mol/m^3", "rho"), False
        unit = quantities.matching_unit(quantity, ("mol/m^3", "kg/m^3", "1/m^3"), "rho")
        density = quantities.to_si(quantity, unit, "rho")
        return (density / N_A if unit == "1/m^3" else density), unit == "kg/m^3"

    def read_molar_or_specific(self, value: Any, molar: str, specific: str, name: str) -> tuple[Array, bool]:
        """In the one of these two units that fits, and whether that is the latter. A plain number is molar."""
        quantity = quantities.as_quantity(value, name, like=(molar, specific))
        if quantity is None or self.units == "reduced":
            return self.read(value, molar, name), False
        unit = quantities.matching_unit(quantity, (molar, specific), name)
        return quantities.to_si(quantity, unit, name), unit == specific

    def write(self, si: Any, unit: str) -> Value:
        """An SI value as the user gets it. Dimensionless values are plain numbers in every mode."""
        magnitude = self.magnitude(si, unit)
        if self.units == "pint" and unit:
            return quantities.make(self.quantity_class or quantities.application_quantity(), magnitude, unit)
        return magnitude

    def write_one(self, si: float, unit: str) -> Value:
        """The same for a float, and sooner."""
        if self.units == "si" or not unit:
            return si
        if self.units == "reduced":
            return si / self._size(unit)
        return quantities.make(self.quantity_class or quantities.application_quantity(), si, unit)

    def magnitude(self, si: Any, unit: str) -> Any:
        """The number that the user sees, without its unit."""
        value = si / self._size(unit) if self.units == "reduced" and unit else si
        return np.asarray(value).item() if np.ndim(value) == 0 else value

    def label(self, unit: str) -> str:
        """The unit of `magnitude`, for a table's header or an axis."""
        return "reduced" if self.units == "reduced" and unit else unit

    def show(self, si: float, unit: str) -> str:
        """One value, for a message."""
        return f"{self.magnitude(si, unit):.7g} {'' if self.units == 'reduced' else unit}".rstrip()

    def _size(self, unit: str) -> float:
        assert self.basis is not None
        return self.basis.size(unit)
