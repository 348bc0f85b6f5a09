"""What solvers may ask of a model besides its formula: masses, heat capacities, scales and its range, all in SI."""

import functools
from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import MissingData, PluginError
from eosframe.model import heat_capacities
from eosframe.model.base import Model, compiled
from eosframe.model.core import core_of
from eosframe.model.declarations import si_unit_of
from eosframe.model.labels import Labels
from eosframe.model.validity import Validity, range_of
from eosframe.phase.ideal_gas import IdealGas, OwnIdealPart
from eosframe.phase.limits import Range
from eosframe.units import quantities
from eosframe.units.constants import N_A, R

#: Where each pure ideal gas has zero enthalpy and entropy, in K and Pa. In reduced units it is T* = p* = 1.
_REFERENCE_STATE = 298.15, 1e5


def declared_scale(model: Model, role: str) -> Array | None:
    """Each component's parameter with this role, if there is one: the "length" in m, or the "energy" in K."""
    core = core_of(model)
    if (name := core.schema.with_role(role)) is None:
        return None
    factor = quantities.kelvins_per(si_unit_of(name, core.schema.parameters[name])) if role == "energy" else 1.0
    return np.broadcast_to(core.configuration.values[name] * factor, core.configuration.count)


class ModelFacts:
    """The `Facts` of any model."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def recipe(self) -> tuple[Any, ...]:
        return compiled, (self.model,)

    def component_names(self) -> list[str]:
        return [part.name for part in core_of(self.model).configuration.components]

    def component_index(self, label: Any) -> int:
        core = core_of(self.model)
        return Labels(core.schema, core.configuration).index(label)

    def molar_masses(self) -> Array:
        configuration = core_of(self.model).configuration
        if configuration.molar_masses is not None:
            return configuration.molar_masses
        if configuration.system.basis and self.model.units == "reduced" and configuration.count == 1:
            return np.array([configuration.system.basis.molar_mass])
        raise MissingData("this needs the molar mass: name the substance, or give the model molar_mass=")

    def ideal_gas(self) -> IdealGas:
        return self._ideal_gas(R, None)

    def _ideal_gas(self, gas_constant: float, own: OwnIdealPart | None) -> IdealGas:
        model, configuration = self.model, core_of(self.model).configuration
        is_reduced = model.units == "reduced"
        given = configuration.ideal_cp or [None] * configuration.count
        parts = []
        for substance, part in zip(model.components, given, strict=True):
            if part is None and own is None:
                is_reduced_atom = is_reduced and substance.cas is None and model.monatomic
                part = heat_capacities.MONATOMIC if is_reduced_atom else heat_capacities.of_substance(substance)
            if part is None and own is None:
                whose = f" of {substance.name}" if configuration.substances else ""
                raise MissingData(
                    f"this needs the ideal-gas heat capacity{whose}: give the model ideal_cp=, a constant or a "
                    "function of T" + ("" if whose else ", or name the substance")
                )
            parts.append(part)
        basis = configuration.system.basis
        T0, p0 = (basis.size("K"), basis.size("Pa")) if basis and is_reduced else _REFERENCE_STATE
        return IdealGas(parts, T0, p0, gas_constant, own)

    def scale(self, role: str) -> Array | None:
        """Each component's "length" in m or "energy" in K: the model's own, or that of the one it is built on."""
        core = core_of(self.model)
        if (own := declared_scale(self.model, role)) is not None or core.schema.foundation is None:
            return own
        return compiled(core.configuration.options[core.schema.foundation]).facts.scale(role)

    @functools.cached_property
    def validity(self) -> Validity | None:
        if not isinstance(validity := self.model.validity, Validity | None):
            name = type(self.model).__name__
            raise PluginError(f"{name}.validity must be an ef.Validity, as in ef.Validity(T=(90, 400))")
        return validity

    def valid_range(self, T: Array, x: Array) -> Range | None:
        if self.validity is None:
            return None
        if not self.validity.reduced:
            return range_of(self.validity, T, x, {})
        energy, volume = (x @ size for size in self.molecular_sizes)
        return range_of(self.validity, T, x, {"T": energy, "rho": 1 / volume, "p": R * energy / volume})

    @functools.cached_property
    def molecular_sizes(self) -> tuple[Array, Array]:
        """Each component's energy in K and its length cubed in m^3/mol."""
        length, energy = self.scale("length"), self.scale("energy")
        if length is None or energy is None:
            raise PluginError(f"a reduced validity needs parameters of {type(self.model).__name__} with both roles")
        return energy, N_A * length**3
