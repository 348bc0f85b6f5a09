"""All that a solver may see of a model. Its numbers are SI, and it knows nothing of the user's units."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.engine.graph.derivatives import Partial
from eosframe.errors import PluginError
from eosframe.phase.composition import Composition
from eosframe.phase.formula import SECOND_ORDER, Formula
from eosframe.phase.ideal_gas import IdealGas
from eosframe.phase.limits import Range

_Found = TypeVar("_Found")

#: In K: the scale of a search, for a model that has no other.
ROOM_TEMPERATURE = 300.0

# For the test of smoothness at zero density
_NEARBY_FILL = 1e-6  # of max_density, or of the density at which B2 rho is 1 if that is less
_ROUNDING = 1e-9
_DILUTE_FILLS = 1e-5 * 3.0 ** np.arange(8)  # some lie far above a guard against 0/0, and yet where a_res is linear
_PLATEAU_FILL = 1e-3  # as _NEARBY_FILL; association has hardly begun there, however strong it is
_LEAST_STEP = 1e-3  # in the slope of a_res, relative to 1 + its size
_NOT_ZERO = 1e-6  # an a_res at zero density that is no rounding
_VANISHING = 0.01  # of that value; a limit below this is zero
_MARGIN = 20  # times the change that the next derivative explains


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

    @np.errstate(all="ignore")
    def check_zero_density(self, T: Array, x: Array, order: int = 2) -> None:
        """Refuse a formula with a branch or a guard at zero density, where its slopes would not be their limits.

        The derivatives behind the virial coefficients up to `order` must change, on the way to a small density,
        by no more than the next derivative there explains.
        """
        by_density = tuple(Partial(0, j) for j in range(1, order + 1))
        wanted = SECOND_ORDER if order == 2 else by_density  # that kernel is compiled anyway
        rows = [wanted.index(partial) for partial in by_density]
        limit = self.formula.max_density(T, x)

        def slopes(fill: Array) -> Array:
            """In the fraction of max_density."""
            return self.formula.partials(wanted, T, fill * limit, x)[rows] * limit ** np.arange(1, order + 1)[:, None]

        at_zero = slopes(np.zeros(T.size))[:-1]
        fill = _NEARBY_FILL / (1 + np.abs(at_zero[0]))
        nearby = slopes(fill)
        explained = _MARGIN * fill * np.abs(nearby[1:])
        rounding = _ROUNDING * np.maximum.accumulate(1 + np.abs(nearby[:-1]))
        if (
            np.any(np.abs(nearby[:-1] - at_zero) > explained + rounding)
            or self._jumps_at_zero_density(T, x, limit)
            or np.any(_slope_steps(slopes, at_zero[0]) & (np.count_nonzero(x, axis=1) == 1))
        ):
            raise PluginError(
                f"the formula of {self.name} is not smooth at zero density, so its virial coefficients would be "
                "wrong. Remove the special case (np.where(rho > 0, ...), abs, + 1e-12) and cancel any 0/0 by hand."
            )

    def _jumps_at_zero_density(self, T: Array, x: Array, limit: Array) -> bool:
        """Whether a_res tends to zero and yet has another value there, as 1 - log1p(e) / (e + 1e-12) does.

        Such a guard is smooth on its own tiny scale, so the derivatives at zero density do not betray it.
        """

        def a_res(fill: float) -> Array:
            values = self.formula.partials(SECOND_ORDER, T, fill * limit, x)
            return np.asarray(values[SECOND_ORDER.index(Partial(0, 0))])

        at_zero = np.abs(a_res(0.0))
        if not np.any(is_offset := at_zero > _NOT_ZERO):
            return False
        extrapolated = np.array([2 * a_res(fill) - a_res(2 * fill) for fill in _DILUTE_FILLS])
        vanishes = np.abs(extrapolated) < _VANISHING * at_zero
        # Curvature can cancel a true offset at one density, but not at the next as well.
        return bool(np.any(is_offset & vanishes[:-1] & vanishes[1:]))


def _slope_steps(slopes: Callable[[Array], Array], at_zero: Array) -> Mask:
    """Whether the slope of a_res settles at another value while a_res is still tiny: (e - log1p(e)) / (e + 1e-6).

    That shows a guard only in a pure fluid, whose association changes the slope where a_res is of order 1.
    In a mixture, a trace of a strongly associating component makes just such a step.
    """
    fill = _PLATEAU_FILL / (1 + np.abs(at_zero))
    slope, curvature = slopes(fill)[:2]
    drift = np.maximum(fill * np.abs(curvature), np.abs(slope - slopes(fill / 2)[0]))
    return np.asarray(np.abs(slope - at_zero) > _MARGIN * drift + _LEAST_STEP * (1 + np.abs(slope)))
