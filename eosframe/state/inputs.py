"""The inputs of one public call: broadcast, flattened and in SI. Results leave through it too."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array, compositions, has_nan
from eosframe.errors import EosframeError, InputError
from eosframe.phase.compiled import CompiledModel
from eosframe.state.labels import in_models_order, is_labelled
from eosframe.units.system import UnitSystem, Value

Errors: TypeAlias = Literal["raise", "nan"]

#: Why a state failed: the kind of error, and the cause with its fix.
Reason: TypeAlias = tuple[type[EosframeError], str]

INPUT_UNITS = {"T": "K", "rho": "mol/m^3", "p": "Pa", "r": "m", "vapor_fraction": ""}
INPUT_UNITS |= {"h": "J/mol", "u": "J/mol", "s": "J/(mol K)", "r12": "m", "r13": "m", "r23": "m"}
SUM_TOLERANCE = 1e-6  # admits fractions in single precision, which are then normalised


@dataclasses.dataclass(frozen=True, eq=False)
class Inputs:
    """The `given` values are flat. `x` has shape (1, n), or (size, n) if the composition varies."""

    system: UnitSystem
    shape: tuple[int, ...]
    given: dict[str, Array]
    x: Array
    errors: Errors = "raise"
    row_labels: Any = None  # a pandas Index, for a result with one axis

    @classmethod
    def read(
        cls, system: UnitSystem, model: CompiledModel | int, x: Any, errors: Errors = "raise", **given: Array
    ) -> Self:
        """Broadcast the SI inputs with the user's composition. A count may stand for the model if x has no labels."""
        read_errors(errors)
        components = model if isinstance(model, int) else model.components
        if x is not None and is_labelled(x):
            assert not isinstance(model, int), "only a model can match labels"
            x = in_models_order(model, x, lambda values: system.read(values, "", "x"))
        fractions = _read_fractions(system, components, x)
        shapes = {name: value.shape for name, value in given.items()} | {"x": fractions.shape[:-1]}
        try:
            distinct = set(shapes.values()) - {()}
            shape = np.broadcast_shapes(*distinct) if len(distinct) > 1 else next(iter(distinct), ())
        except ValueError:
            listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
            raise InputError(f"the shapes do not broadcast: {listed}; for a grid, use T[:, None]") from None
        flat = {name: (v if v.shape == shape else np.broadcast_to(v, shape)).ravel() for name, v in given.items()}
        if fractions.size != components:
            fractions = np.broadcast_to(fractions, (*shape, components))
        inputs = cls(system, shape, flat, fractions.reshape(-1, components), errors)
        return inputs if x is None else inputs.normalised()

    def labelled(self, index: Any) -> Self:
        """With the index that `require_aligned` has returned, if it fits."""
        return self if index is None or self.shape != (len(index),) else dataclasses.replace(self, row_labels=index)

    def normalised(self) -> Self:
        with np.errstate(invalid="ignore"):
            totals = self.x.sum(axis=1)
        bad = ~((np.abs(totals - 1) <= SUM_TOLERANCE) & (self.x.min(axis=1) >= 0))
        if not np.count_nonzero(bad):
            return type(self)(self.system, self.shape, self.given, self.x / totals[:, None], self.errors)

        def diagnose(index: int) -> Reason:
            total = totals[index % totals.size]
            if np.all(self.x[index % totals.size] >= 0) and 0 < total < np.inf:
                return InputError, f"mole fractions must sum to 1, not {total:.10g}; divide amounts by their sum"
            return InputError, "mole fractions must lie between 0 and 1, and sum to 1"

        self.require(np.broadcast_to(~bad, self.size), diagnose)
        return dataclasses.replace(self, x=self.x / np.where(bad, np.nan, totals)[:, None])

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> Array:
        """The temperatures, with NaN where the composition was refused, so that every result is NaN there."""
        return self.usable("T")

    def usable(self, name: str) -> Array:
        values = self.given[name]
        is_refused = self.errors == "nan" and has_nan(self.x[:, 0])
        return np.where(np.isnan(self.x[:, 0]), np.nan, values) if is_refused else values

    def composition(self, index: int) -> Array:
        """The composition of one element, with shape (1, n)."""
        return self.x[[index % len(self.x)]]

    def compositions(self, chosen: Any) -> Array:
        return compositions(self.x, chosen)

    def require(self, good: NDArray[np.bool_], diagnose: Callable[[int], Reason]) -> None:
        """Raise for the first element that is not good, unless the caller asked for NaN. `diagnose` takes its index."""
        if self.errors == "raise" and np.count_nonzero(good) < good.size:
            index = int(np.argmin(good))
            kind, reason = self._bad_input(index) or diagnose(index)
            failures = int(np.count_nonzero(~good))
            others = f" ({failures} of {self.size} states fail)" if self.size > 1 else ""
            raise kind(f"at {self.describe(index)}{others}: {reason}")

    def _bad_input(self, index: int) -> Reason | None:
        for name, values in self.given.items():
            if not np.isfinite(values[index]):
                return InputError, f"{name} must be a finite number"
            if name == "T" and values[index] <= 0:
                return InputError, "T must be above absolute zero"
            if name == "rho" and values[index] < 0:
                return InputError, "rho cannot be negative"
        return None

    def describe(self, index: int) -> str:
        """One element, with its position if there are several."""
        parts = [
            f"{name} = {self.system.show(values[index], INPUT_UNITS[name])}" for name, values in self.given.items()
        ]
        if self.x.shape[1] > 1 or self.composition(index)[0, 0] != 1:
            parts.append(f"x = ({', '.join(f'{fraction:.7g}' for fraction in self.composition(index)[0])})")
        if self.shape:
            position = tuple(int(i) for i in np.unravel_index(index, self.shape))
            parts.insert(0, f"index {position[0] if len(position) == 1 else position}")
        return ", ".join(parts)

    def write(self, values: Any, unit: str) -> Value:
        """Flat SI results in the caller's shape and units. Further axes stay last."""
        return self.system.write(values.reshape(self.shape + values.shape[1:]), unit)


def read_errors(errors: Errors) -> Errors:
    if errors not in ("raise", "nan"):
        raise InputError(f"errors must be 'raise' or 'nan', not {errors!r}")
    return errors


def _read_fractions(system: UnitSystem, components: int, x: Any) -> Array:
    if x is None:
        if components > 1:
            raise InputError(f"this mixture has {components} components: give their mole fractions as x")
        return np.ones(1)
    fractions = np.atleast_1d(system.read(x, "", "x"))
    if fractions.shape[-1] != components:
        raise InputError(
            f"x has {fractions.shape[-1]} mole fractions on its last axis, but the model has {components} "
            f"component{'s' * (components > 1)}"
        )
    return fractions
