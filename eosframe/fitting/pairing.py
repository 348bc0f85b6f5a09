"""Whether two models can be compared, and which component of one is which of the other."""

from eosframe.errors import InputError, UnitError
from eosframe.model.base import Model
from eosframe.model.core import configuration_of
from eosframe.model.substances import Substance


def require_like_units(model: Model, other: Model) -> None:
    """Quantities and plain SI go together. Reduced numbers mean something only beside reduced numbers."""
    if (model.units == "reduced") != (other.units == "reduced"):
        reduced, physical = (model, other) if model.units == "reduced" else (other, model)
        raise UnitError(
            f"{type(reduced).__name__} works in reduced units, and {type(physical).__name__} in physical ones; "
            "make both from a substance without units='reduced' or --reduced, or both with it"
        )


def places_in(other: Model, model: Model, notes: list[str]) -> list[int]:
    """For each of the model's components, its place among the other's."""
    own, others = model.components, other.components
    is_named = [bool(configuration_of(each).substances) for each in (model, other)]
    if len(own) == len(others) and not all(is_named):
        if any(is_named):
            unnamed, named = (other, model) if is_named[0] else (model, other)
            notes.append(f"{type(unnamed).__name__} names no substance, and was taken to be for {_listed(named)}")
        return list(range(len(own)))
    places = [k for part in own for k, candidate in enumerate(others) if _is_same(part, candidate)]
    if len(own) != len(others) or sorted(places) != list(range(len(own))):
        raise InputError(
            f"{type(model).__name__} is a model of {_listed(model)}, but {type(other).__name__} is one of "
            f"{_listed(other)}; make both for the same substances"
        )
    return places


def _is_same(first: Substance, second: Substance) -> bool:
    if first.cas and second.cas:
        return first.cas == second.cas
    return first.name.casefold() == second.name.casefold()


def _listed(model: Model) -> str:
    return " + ".join(part.name for part in model.components)
