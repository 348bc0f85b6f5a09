"""The range in which a model is known to hold."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import PluginError
from ..units.door import Door
from ..units.quantities import Array

UNITS = {"T": "K", "rho": "mol/m^3", "p": "Pa"}
_SLACK = 1e-12  # a state on the edge stays inside after a change of units


@dataclasses.dataclass(frozen=True)
class Validity:
    """Where a model is known to hold. Outside, results come with an ExtrapolationWarning.

    Each range is (lowest, highest), with None for an open end. The bounds are plain SI numbers or
    quantities. With `reduced=True` they are T*, rho* and p* in the model's own length and energy
    parameters, which a mixture averages by mole fraction (the length as a volume).
    """

    T: tuple[Any, Any] = (None, None)
    rho: tuple[Any, Any] = (None, None)
    p: tuple[Any, Any] = (None, None)
    reduced: bool = False
    note: str = ""

    def __post_init__(self) -> None:
        for name in UNITS:
            if not hasattr(bounds := getattr(self, name), "__len__") or len(bounds) != 2:
                raise PluginError(f"the validity's {name} must be (lowest, highest), not {bounds!r}")


@dataclasses.dataclass(frozen=True, eq=False)
class Range:
    """A Validity in SI, for one composition or for one per state."""

    bounds: dict[str, tuple[Any, Any]]
    note: str
    reduced: bool = False  # the bounds are still to be scaled

    @classmethod
    def of(cls, validity: Validity) -> "Range":
        def in_si(name: str, bound: Any, open_end: float) -> Any:
            return open_end if bound is None else Door("si").read(bound, UNITS[name], name)

        given = {name: getattr(validity, name) for name in UNITS}
        bounds = {
            name: (in_si(name, low, -np.inf), in_si(name, high, np.inf))
            for name, (low, high) in given.items()
            if low is not None or high is not None
        }
        return cls(bounds, validity.note, validity.reduced)

    def scaled(self, **sizes: Array) -> "Range":
        bounds = {name: (low * sizes[name], high * sizes[name]) for name, (low, high) in self.bounds.items()}
        return Range(bounds, self.note)

    def outside(self, **values: Array) -> NDArray[np.bool_]:
        outside = np.zeros(values["T"].shape, bool)
        for name, (low, high) in self.bounds.items():
            outside |= (values[name] < low - _SLACK * np.abs(low)) | (values[name] > high + _SLACK * np.abs(high))
        return outside

    def describe(self, door: Door, index: int = 0) -> str:
        parts = []
        for name, bounds in self.bounds.items():
            low, high = (float(np.ravel(bound)[index % np.size(bound)]) for bound in bounds)
            lowest, highest = door.show(low, UNITS[name]), door.show(high, UNITS[name])
            if low == -np.inf:
                parts.append(f"{name} up to {highest}")
            else:
                parts.append(f"{name} from {lowest}" + ("" if high == np.inf else f" to {highest}"))
        return ", ".join(parts)
