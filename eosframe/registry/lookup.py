"""Models by name."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError, PluginError
from ..model.base import Model
from ..model.configuration import suggestion
from ..model.equation_of_state import EquationOfState
from ..units.door import Units
from .discovery import ModelInfo, discover


def models() -> Mapping[str, ModelInfo]:
    """What is installed, by name, and what failed to load."""
    return discover()


def eos(
    name: str,
    /,
    substance: str | Sequence[str] | None = None,
    *,
    units: Units = "pint",
    parameter_set: str | None = None,
    **keywords: Any,
) -> EquationOfState:
    """Make an installed equation of state.

    Args:
        name: One of the names in `ef.models()`.
        substance: A name, a formula or a CAS number; or a list of them, for a mixture.
        units: "pint" for quantities, "si" for plain SI numbers, or "reduced".
        parameter_set: One of the model's named sets of parameters.
        **keywords: Parameters and options, which override the substance's; also `ideal_cp` and `molar_mass`.
    """
    model = model_class(name)
    if not issubclass(model, EquationOfState):
        raise InputError(f"{name} is not an equation of state")
    return model(substance, units=units, parameter_set=parameter_set, **keywords)


def model_class(name: str) -> type[Model]:
    catalogue = discover()
    if not isinstance(name, str):
        raise InputError(f"a model's name is text, not {name!r}; a class is called directly, with the same keywords")
    if info := catalogue.get(name):
        if info.model is None:
            raise PluginError(f"{name} (from {info.package}) is unavailable: {info.error}") from info._cause
        return info.model
    working = [known for known, info in catalogue.items() if info.model]
    message = f"no model is called {name!r}{suggestion(name, working)}; installed are {', '.join(working) or 'none'}"
    if broken := catalogue._broken_plugins:  # which names they would have claimed, nobody can tell
        causes = "; ".join(f"in {info.package}, {info.error}" for info in broken)
        raise PluginError(f"{message}. It may belong to a broken package: {causes}") from broken[0]._cause
    raise InputError(message)
