"""What a model's class declares: parameters, options and named sets of values."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError, PluginError, UnitError
from eosframe.units import quantities
from eosframe.units.system import UnitSystem

_AXES = {None: 0, "component": 1, "pair": 2, "ordered-pair": 2}


@dataclasses.dataclass(frozen=True)
class Parameter:
    """A number of a model. Inside the model it is a plain SI value; changing it compiles nothing.

    Parameters
    ----------
    unit
        The unit of `default`, of `bounds` and of bare numbers in the model's `substances`.
    per
        None for one number, "component" for shape (n,), "pair" for a symmetric (n, n) array with a zero diagonal, or
        "ordered-pair" for one that need not be symmetric. A model with any of the last three accepts mixtures.
    role
        "length" or "energy" marks the parameters that define reduced units.
    default
        The value when neither a keyword nor the substance gives one.
    bounds
        The lowest and highest values allowed, with None for an open end.
    description
        A few words for reports.
    shape
        For a table of coefficients, such as (5,). Its axes follow those of `per`.
    when
        The options with which the model has this parameter, as in {"alpha": "twu"}. By default it always has.
    """

    unit: str = ""
    _: dataclasses.KW_ONLY
    per: Literal["component", "pair", "ordered-pair"] | None = None
    role: Literal["length", "energy"] | None = None
    default: Any = None
    bounds: tuple[float | None, float | None] = (None, None)
    description: str = ""
    shape: tuple[int, ...] = ()
    when: Mapping[str, Any] | None = dataclasses.field(default=None, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.unit, str):
            raise PluginError(f"a Parameter's first argument is its unit as text, not {self.unit!r}")
        if not isinstance(self.bounds, Sequence) or len(self.bounds) != 2:
            raise PluginError(f"bounds must be (lowest, highest), with None for an open end, not {self.bounds!r}")
        if self.per not in tuple(_AXES):
            raise PluginError(f"per must be None, 'component', 'pair' or 'ordered-pair', not {self.per!r}")
        if self.role not in (None, "length", "energy") or (self.role and is_of_pairs(self)):
            raise PluginError(f"role must be None, 'length' or 'energy', and a pair has none; got {self.role!r}")
        if not isinstance(self.shape, tuple) or not all(isinstance(n, int) and n > 0 for n in self.shape):
            raise PluginError(f"shape must be a tuple of positive whole numbers, such as (5,), not {self.shape!r}")
        if self.role and (self.shape or self.when):
            raise PluginError("a parameter with a role is one number that the model always has: drop shape and when")

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        # A model's own __dict__ holds the value and takes precedence; this tells type checkers so.
        return self


@dataclasses.dataclass(frozen=True)
class Option:
    """A choice that changes the formula. Inside the model it is an ordinary Python value, so `if` may test it.

    Parameters
    ----------
    default
        The value when no keyword gives one. Without a default, the user must choose.
    choices
        The values allowed, or None for any.
    kind
        A class of models, such as `ef.PairPotential`, for an option that holds the model that this one is built on.
        Components, masses, heat capacities and reduced units are then that model's, and inside this one it works in
        plain SI. `ef.eos` also takes its name, and keywords such as "potential.n".
    description
        A few words for reports.
    """

    default: Any = dataclasses.field(default=...)
    _: dataclasses.KW_ONLY
    choices: Sequence[Any] | None = None
    kind: type | None = None
    description: str = ""

    def __post_init__(self) -> None:
        if self.choices is not None and self.default is not ... and self.default not in self.choices:
            raise PluginError(f"an Option's default, {self.default!r}, must be among its choices")

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self


@dataclasses.dataclass(frozen=True)
class ParameterSet:
    """One of a model's `parameter_sets`, which users choose with `parameter_set=`.

    Parameters
    ----------
    values
        Parameters and options that replace the defaults, for every substance.
    substances
        A table that takes the place of the model's `substances`.
    source
        Where the numbers come from.
    pairs
        The parameters of pairs, by the two substances' names or CAS numbers. They apply without being asked for.
    """

    values: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    substances: Mapping[str, Mapping[str, Any]] | None = None
    source: str = ""
    pairs: Mapping[tuple[str, str], Mapping[str, Any]] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True)
class PublishedValue:
    """A number from outside that the model must reproduce; one of its `published_values`.

    Parameters
    ----------
    compute
        A function of the model, such as `lambda eos: ef.critical_point(eos).T`.
    expected
        The published value, as a quantity, as text such as "151.1 K", or as a plain number.
    rel
        The relative difference that is allowed.
    of
        The constructor's arguments for the model that `compute` gets. By default it is the class's `example`.
    source
        Where the number was published.
    """

    compute: Callable[[Any], Any]
    expected: Any
    _: dataclasses.KW_ONLY
    rel: float
    of: Mapping[str, Any] | None = None
    source: str = ""


def is_of_pairs(parameter: Parameter) -> bool:
    return _AXES[parameter.per] == 2


def is_used_with(parameter: Parameter, options: Mapping[str, Any]) -> bool:
    return all(options.get(name) == choice for name, choice in (parameter.when or {}).items())


def read_option(name: str, option: Option, value: Any) -> Any:
    """The choice that the user means. Its text will do, as the command line has nothing else."""
    if option.kind is not None and not isinstance(value, option.kind):
        raise InputError(f"{name} must be a {option.kind.__name__}, as made by ef.potential(...), not {value!r}")
    if option.choices is None:
        is_whole_number = type(option.default) is int and isinstance(value, str) and value.isdecimal()
        return int(value) if is_whole_number else value
    for choice in option.choices:
        if str(choice).casefold() == str(value).casefold() or (np.ndim(value) == 0 and choice == value):
            return choice
    raise InputError(f"{name} must be one of {', '.join(map(repr, option.choices))}, not {value!r}")


def si_unit_of(name: str, parameter: Parameter) -> str:
    """The unit in which the model sees the parameter."""
    try:
        unit = quantities.si_unit(parameter.unit)
        if parameter.role == "energy":
            quantities.kelvins_per(unit)
        if parameter.role == "length" and quantities.dimensions(unit) != {"m": 1}:
            raise UnitError(f"a length cannot be in {parameter.unit!r}")
    except UnitError as error:
        raise PluginError(f"the parameter {name} is declared wrongly: {error}") from error
    return unit


def read_declared(name: str, parameter: Parameter, value: Any) -> Array:
    """An author's value in SI: a quantity, or bare numbers in the declared unit."""
    si_unit_of(name, parameter)
    if quantities.as_quantity(value, name) is None:
        try:
            return quantities.from_declared(value, parameter.unit)
        except (ValueError, TypeError) as error:
            raise PluginError(f"a table lists {name} as {value!r}; it takes numbers, in rows of one length") from error
    return read_given(name, parameter, value, UnitSystem("si"))


def read_given(name: str, parameter: Parameter, value: Any, system: UnitSystem) -> Array:
    """A user's value in SI."""
    return system.read(value, si_unit_of(name, parameter), name, energy=parameter.role == "energy")


class InSi(NamedTuple):
    """A parameter's unit and bounds as the model sees them. Finding those takes longer than using them."""

    unit: str
    low: float
    high: float

    @classmethod
    def of(cls, name: str, parameter: Parameter) -> "InSi":
        unit = si_unit_of(name, parameter)
        low, high = (
            open_end if bound is None else float(quantities.from_declared(bound, parameter.unit))
            for bound, open_end in zip(parameter.bounds, (-math.inf, math.inf), strict=True)
        )
        return cls(unit, low, high)


def shaped(name: str, parameter: Parameter, value: Array, components: int) -> Array:
    """A read-only copy in the shape that the model sees. One value stands for every component or pair."""
    shape = (components,) * _AXES[parameter.per] + parameter.shape
    is_one_for_all = value.shape != shape
    if is_one_for_all and value.shape not in ((), parameter.shape):
        each = "table" if parameter.shape else "value"
        wanted = f"one {each} per {parameter.per}, in shape {shape}" if parameter.per else f"a table of shape {shape}"
        raise InputError(f"{name} must be {wanted if shape else 'one number'}, but it has shape {value.shape}")
    result = np.empty(shape)
    result[...] = value
    if is_of_pairs(parameter) and is_one_for_all:
        result.reshape(components**2, -1)[:: components + 1] = 0.0
    elif parameter.per == "pair" and (result.diagonal().any() or not _is_symmetric(result)):
        raise InputError(f"{name} must be symmetric with a zero diagonal, as in [[0, 0.01], [0.01, 0]]")
    elif parameter.per == "ordered-pair" and result.diagonal().any():
        raise InputError(f"{name} is of unlike pairs, so its diagonal must be zero, as in [[0, -100], [400, 0]]")
    result.setflags(write=False)
    return result


def _is_symmetric(matrix: Array) -> bool:
    mirror = matrix.swapaxes(0, 1)
    return matrix.tobytes() == mirror.tobytes() or np.allclose(matrix, mirror, rtol=1e-12, atol=0, equal_nan=True)


def check_bounds(name: str, parameter: Parameter, in_si: InSi, value: Array, system: UnitSystem) -> None:
    unit, low, high = in_si
    entries = (value[~np.eye(len(value), dtype=bool)] if is_of_pairs(parameter) else value).ravel().tolist()
    for entry in entries:
        if math.isnan(entry) or (math.isinf(entry) and not np.any(np.equal(entry, parameter.default))):
            rule = "a finite number"
        elif (parameter.role == "length" and entry <= 0) or (parameter.role == "energy" and entry < 0):
            rule = "positive"
        elif not low <= entry <= high:
            rule = f"at least {system.show(low, unit)}" if entry < low else f"at most {system.show(high, unit)}"
        else:
            continue
        raise InputError(f"{name} must be {rule}, not {system.show(entry, unit)}")
