"""The parameters that a fit may move."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.model import declarations
from eosframe.model.base import Model, derived
from eosframe.model.core import configuration_of, core_of, system_of
from eosframe.model.declarations import is_of_pairs
from eosframe.model.labels import Labels
from eosframe.model.messages import suggestion
from eosframe.units import quantities

_Model = TypeVar("_Model", bound=Model)

_NAME = re.compile(r"[^,\[\s]+(?:\[[^\]]*\])?")  # such as sigma or kij[0,1], whose comma separates no names


@dataclasses.dataclass(frozen=True)
class Free:
    """One number, in SI."""

    label: str
    owner: str  # the option that holds the model that it belongs to, or "" for the model itself
    name: str
    entries: tuple[int, ...]  # flat positions in the parameter; a pair has two
    unit: str
    start: float
    low: float
    high: float

    @property
    def scale(self) -> float:
        return abs(self.start) or 1.0


class _Bounds(NamedTuple):
    """In SI."""

    low: float
    high: float


def read_free(model: Model, names: Sequence[str] | str, bounds: Mapping[str, Any]) -> list[Free]:
    texts = _NAME.findall(names) if isinstance(names, str) else list(names)
    free = [entry for text in texts for entry in _entries(model, _without_spaces(str(text)), bounds)]
    places = {(entry.owner, entry.name, min(entry.entries)) for entry in free}
    if not free or len(places) < len(free):
        raise InputError("free must name each parameter to fit once, as in free=['sigma', 'epsilon']")
    labels = {entry.label for entry in free}
    whole_arrays = {label.partition("[")[0] for label in labels}
    if unknown := [key for key in bounds if key not in labels | whole_arrays]:
        raise InputError(f"there are bounds for {unknown[0]}, which is not free")
    return free


def _without_spaces(text: str) -> str:
    """Only those inside a substance's name stay."""
    return re.sub(r"(?<![a-zA-Z])\s+|\s+(?![a-zA-Z])", "", text)


def _entries(model: Model, text: str, bounds: Mapping[str, Any]) -> list[Free]:
    """The numbers that one name frees. It has the form owner.name[index], where owner and index are optional."""
    whole = text.partition("[")[0]
    owner, _, name = whole.rpartition(".")
    holder = _holder(model, whole)
    parameter = core_of(holder).schema.parameters[name]
    values = configuration_of(holder).values[name]
    unit = declarations.si_unit_of(name, parameter)
    found = []
    for place, label in _labels(text, holder, name).items():
        given = bounds.get(label, bounds.get(whole, (None, None)))
        low, high = _read_bounds(model, name, parameter, label, given)
        if not (low < high and math.isfinite(values[place])):
            raise InputError(f"{label} needs a finite start, and bounds that leave it room")
        start = min(max(float(values[place]), low), high)
        found.append(Free(label, owner, name, _flat_positions(parameter, place, values.shape), unit, start, low, high))
    return found


def _holder(model: Model, whole: str) -> Model:
    """The model that has this parameter: the one given, or the one that it is founded on, as in potential.n."""
    owner, _, name = whole.rpartition(".")
    foundation = core_of(model).schema.foundation
    holder: Model = configuration_of(model).options[owner] if owner and owner == foundation else model
    if owner in ("", foundation) and name in configuration_of(holder).values:
        return holder
    if (
        (declared := getattr(type(holder), name, None))
        and isinstance(declared, declarations.Parameter)
        and declared.when
    ):
        needed = ", ".join(f"{option}={choice!r}" for option, choice in declared.when.items())
        raise InputError(f"{type(holder).__name__} has {name} only with {needed}; make the model with that")
    known = list(configuration_of(model).values)
    if foundation:
        known += [f"{foundation}.{key}" for key in model.options[foundation].parameters]
    raise InputError(
        f"{type(model).__name__} has no parameter {whole!r}{suggestion(whole, known)}; it has {', '.join(known)}"
    )


def _labels(text: str, holder: Model, name: str) -> dict[tuple[int, ...], str]:
    """The entries that the text names, by their index. A symmetric pair (i, j) counts once, with i < j."""
    parameter, values = core_of(holder).schema.parameters[name], configuration_of(holder).values[name]
    whole, _, index = text.partition("[")
    places = list(np.ndindex(values.shape))
    if is_of_pairs(parameter):
        places = [(i, j, *rest) for i, j, *rest in places if i < j or (i > j and parameter.per == "ordered-pair")]
    hidden = int(parameter.per == "component" and bool(parameter.shape) and len(values) == 1)  # a pure fluid's axis
    if index:
        wanted = _read_index(index, holder, parameter)
        wanted = (0,) * (hidden and len(wanted) < values.ndim) + wanted
        wanted = (*sorted(wanted[:2]), *wanted[2:]) if parameter.per == "pair" else wanted
        if wanted in places:
            return {wanted: text}
    elif places:
        indices = {place: ",".join(map(str, place[hidden:])) for place in places}
        return {place: whole if values.size == 1 else f"{whole}[{index}]" for place, index in indices.items()}
    hint = f"; a pair is written {name}[0,1]" if is_of_pairs(parameter) else ""
    raise InputError(f"{text} names no entry of {name}, which has shape {values.shape[hidden:]}{hint}")


def _read_index(index: str, holder: Model, parameter: declarations.Parameter) -> tuple[int, ...]:
    """A component may be given by its name, as in kij[water,CO2]. A name on any other axis gives -1."""
    if not re.search("[a-zA-Z]", index):
        return tuple(map(int, re.findall(r"-?\d+", index)))
    component_axes = 2 if is_of_pairs(parameter) else int(parameter.per == "component")
    labels = Labels(core_of(holder).schema, configuration_of(holder))
    return tuple(
        int(part) if part.isdecimal() else labels.index(part.strip("'\"")) if axis < component_axes else -1
        for axis, part in enumerate(index.removesuffix("]").split(","))
    )


def _flat_positions(
    parameter: declarations.Parameter, place: tuple[int, ...], shape: tuple[int, ...]
) -> tuple[int, ...]:
    """Of an entry, and of its mirror image if it is a symmetric pair's."""
    if not place:
        return (0,)
    places = [place, (place[1], place[0], *place[2:])] if parameter.per == "pair" else [place]
    return tuple(sorted(int(np.ravel_multi_index(index, shape)) for index in places))


def _read_bounds(model: Model, name: str, parameter: declarations.Parameter, label: str, given: Any) -> _Bounds:
    """The tighter of the declared bounds and the user's."""
    if not np.iterable(given) or len(list(given)) != 2:
        raise InputError(f"the bounds of {label} must be (lowest, highest), with None for an open end")
    low, high = _declared_bounds(parameter)
    lowest, highest = given
    if lowest is not None:
        low = max(low, float(declarations.read_given(name, parameter, lowest, system_of(model))))
    if highest is not None:
        high = min(high, float(declarations.read_given(name, parameter, highest, system_of(model))))
    return _Bounds(low, high)


def _declared_bounds(parameter: declarations.Parameter) -> _Bounds:
    def in_si(end: Any, open_end: float) -> float:
        return open_end if end is None else float(quantities.from_declared(end, parameter.unit))

    lowest, highest = parameter.bounds
    open_below = 0.0 if parameter.role else -math.inf  # a length or energy scale is positive
    return _Bounds(in_si(lowest, open_below), in_si(highest, math.inf))


def with_values(model: _Model, free: Sequence[Free], values: Array, owner: str = "") -> _Model:
    """The model with these values of the free parameters. `owner` is the option that holds it, if any does."""
    configuration = configuration_of(model)
    parameters = dict(configuration.values)
    sources = dict(configuration.sources)
    for entry, value in zip(free, values, strict=True):
        if entry.owner == owner:
            changed = parameters[entry.name].copy()
            changed.flat[list(entry.entries)] = value
            changed.setflags(write=False)
            parameters[entry.name] = changed
            sources[entry.name] = "a fit"
    options = dict(configuration.options)
    if not owner:
        for option in {entry.owner for entry in free if entry.owner}:
            options[option] = with_values(options[option], free, values, option)
    return derived(model, configuration.changed(values=parameters, options=options, sources=sources))
