"""All that a solver may see of a model. Its numbers are SI, and it knows nothing of the user's units."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import PluginError
from eosframe.phase.composition import Composition
from eosframe.phase.formula import Formula
from eosframe.phase.ideal_gas import IdealGas
from eosframe.phase.limits import Range
from eosframe.phase.zero_density import Smoothness, are_smooth, new_smoothness

_Found = TypeVar("_Found")

#: In K: the scale of a search, for a model that has no other.
ROOM_TEMPERATURE = 300.0


class Facts(Protocol):
    """What is known of a model besides its formula. Each is looked up when it is needed, and may raise MissingData."""

    def molar_masses(self) -> Array: ...

    def ideal_gas(self) -> IdealGas: ...

    def component_names(self) -> list[str]: ...

    def component_index(self, label: Any) -> int:
        """The place of the component that a user's label names."""

    def scale(self, role: str) -> Array | None:
        """Each component's "length" in m or "energy" in K, if the model has one."""

    def valid_range(self, T: Array, x: Array) -> Range | None: ...

    def recipe(self) -> tuple[Any, ...]:
        """For pickle: how another process makes the compiled model again."""


class CompiledModel:
    """What equations of state and potentials share."""

    def __init__(self, name: str, components: int, facts: Facts) -> None:
        self.name = name
        self.components = components
        self.facts = facts
        self._memo: dict[str, tuple[Hashable, Any]] = {}
        self._kept: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return self.facts.recipe()

    def remembered(self, what: str, conditions: Hashable, find: Callable[[], _Found]) -> _Found:
        """What a solver has learnt of the model as a whole. Only the latest conditions are kept."""
        if (known := self._memo.get(what)) is None or known[0] != conditions:
            known = self._memo[what] = conditions, find()
        found: _Found = known[1]
        return found

    def once(self, key: Hashable, make: Callable[..., _Found], *arguments: Any) -> _Found:
        """What `make(self, *arguments)` gave when this key was first asked for. The keys must be few."""
        try:
            found: _Found = self._kept[key]
        except KeyError:
            found = self._kept.setdefault(key, make(self, *arguments))
        return found

    def covers(self, T: Array, rho: Array, p: Array, x: Array) -> bool:
        """Whether all these states lie in the model's range."""
        valid = self.facts.valid_range(T, x)
        return valid is None or not valid.outside(T=T, rho=rho, p=p).any()

    def valid_temperatures(self, T: Array, x: Array) -> tuple[float, float]:
        """The ends of the model's range at the first state, or zero and infinity if it states none."""
        valid = self.facts.valid_range(T[:1], x)
        low, high = (valid.bounds if valid else {}).get("T", (0, np.inf))
        return float(np.ravel(low)[0]), float(np.ravel(high)[0])


class EosFacts(Facts, Protocol):
    def states_a_range(self) -> bool: ...

    def caveat(self, kind: str) -> str | None: ...

    def kernel_limits(self) -> Array | None:
        """That range as `Limits.flat`, or None if no kernel can check it."""


class CompiledEos(CompiledModel):
    """An equation of state: its `formula`, the derivatives of that in `composition`, and its `facts`."""

    facts: EosFacts

    def __init__(self, name: str, formula: Formula, facts: EosFacts) -> None:
        super().__init__(name, formula.components, facts)
        self.formula = formula

    @functools.cached_property
    def composition(self) -> Composition:
        return Composition(self.formula)

    @property
    def has_range(self) -> bool:
        return self.facts.states_a_range()

    @functools.cached_property
    def in_range(self) -> Array | None:
        """The parameter vector with which a kernel gives NaN outside the model's range; None if it cannot tell."""
        if not self.has_range:
            return self.formula.data
        limits = self.facts.kernel_limits()
        return None if limits is None else self.formula.limited(limits)

    def check_max_density(self, limits: Array) -> None:
        if not np.any((limits > 0) & np.isfinite(limits)):
            raise PluginError(
                f"the max_density of {self.name} must be positive and finite, not {limits[0]}: "
                "return about the density of close packing, in mol/m^3"
            )

    def smoothness(self, order: int) -> Smoothness:
        return self.once(("smoothness", order), lambda eos: new_smoothness(eos.formula, order))

    def check_zero_density(self, T: Array, x: Array, order: int = 2) -> None:
        """Refuse a formula with a branch or a guard at zero density, as far as the virials up to `order` feel it."""
        if not are_smooth(self.smoothness(order), T, x):
            raise PluginError(
                f"the formula of {self.name} is not smooth at zero density, so its virial coefficients would be "
                "wrong. Remove the special case (np.where(rho > 0, ...), abs, + 1e-12) and cancel any 0/0 by hand."
            )
