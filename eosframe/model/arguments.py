"""Models as the arguments of public calls."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from eosframe.errors import InputError
from eosframe.model.base import Model, compiled
from eosframe.model.core import configuration_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.model.potential import PairPotential
from eosframe.pair.compiled import CompiledPotential
from eosframe.phase.compiled import CompiledEos

Models: TypeAlias = Model | Sequence[Model] | Mapping[str, Model]


def require_model(model: Any) -> Model:
    if not isinstance(model, EquationOfState | PairPotential):
        raise InputError(f"this needs a model, as made by ef.eos(...) or ef.potential(...), not {model!r}")
    return model


def labelled(models: Models) -> list[tuple[str | None, Model]]:
    """Each model with its label. One model alone needs none."""
    if isinstance(models, Mapping):
        found: list[tuple[str | None, Model]] = [(str(key), require_model(model)) for key, model in models.items()]
    elif isinstance(models, list | tuple):
        names = [_name(require_model(model)) for model in models]
        numbered = (f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names, 1))
        found = list(zip(numbered, models, strict=True))
    else:
        found = [(None, require_model(models))]
    if not found:
        raise InputError("this needs at least one model")
    return found


def _name(model: Model) -> str:
    substances = " + ".join(substance.name for substance in configuration_of(model).substances)
    return ", ".join(filter(None, [type(model).__name__, substances]))


def require_eos(model: Any) -> EquationOfState:
    if isinstance(model, PairPotential):
        raise InputError(
            f"{type(model).__name__} is a pair potential, which gives only the limit of low density, as "
            "its report shows. This needs an equation of state: "
            "choose one that is built on a potential, and give it this one as potential=."
        )
    if not isinstance(model, EquationOfState):
        raise InputError(f"this needs an equation of state, as made by ef.eos(...), not {model!r}")
    return model


def compiled_eos(model: Any) -> CompiledEos:
    if type(known := getattr(model, "__dict__", {}).get("_compiled_model")) is CompiledEos:  # `isinstance` is slow here
        return known
    eos = compiled(require_eos(model))
    assert isinstance(eos, CompiledEos)
    return eos


def compiled_potential(model: PairPotential) -> CompiledPotential:
    potential = compiled(model)
    assert isinstance(potential, CompiledPotential)
    return potential
