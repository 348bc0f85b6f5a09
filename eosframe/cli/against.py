"""A second model in the place of files, for `compare`, `fit` and `report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from eosframe.cli import arguments as a
from eosframe.cli.feed import Feed
from eosframe.cli.files import table_of
from eosframe.cli.output import Table
from eosframe.errors import InputError, PluginError
from eosframe.fitting.compare import compare
from eosframe.model.base import Model
from eosframe.model.core import configuration_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.registry.lookup import model_class

_REFERENCE = "reference"
_REPORTED = ("property", "count", "failed", "extrapolated", "unit", "mean_absolute", "bias", "maximum")

Against = Annotated[
    str | None,
    typer.Option(
        "--against",
        metavar="MODEL",
        help="In the place of files: a name such as reference, or a saved model. "
        "--T and --p give every combination, and --T alone saturation.",
    ),
]


def require_one_source(
    files: list[Path] | None, against: str | None, of_files: dict[str, Any], of_models: dict[str, Any]
) -> None:
    """The dicts have the flags that belong to each source, by name without the dashes."""
    if bool(files) == (against is not None):
        raise InputError("give either files of data, or a second model as in --against reference")
    for flag, value in (of_models if files else of_files).items():
        if value:
            raise InputError(f"--{flag} is for {'--against, not for files' if files else 'files, not for --against'}")


def other_model(name: str, model: Model) -> Model:
    """A saved one as it is, and a named one for the substances of `model`."""
    substances = [] if a.is_saved_model(name) else configuration_of(model).substances
    return a.make_model(name, [part.cas or part.name for part in substances], None, model.units == "reduced")


def states(model: Model, T: str | None, p: str | None, x: str | None, basis: str | None) -> dict[str, Any]:
    """The keywords of `compare` and `fit`, with every combination of the temperatures and the pressures."""
    temperatures, pressures = a.read_flag(T, "--T", model), a.read_flag(p, "--p", model)
    if temperatures is not None and pressures is not None:
        a.check_grid_size(temperatures, pressures)
        temperatures = temperatures.reshape(-1, 1)
    return {"T": temperatures, "p": pressures, "x": Feed.read(x, basis).fractions(model)}


def reference_for(model: Model) -> Model | None:
    """The reference equation of the model's fluid, if it is installed and is not the model itself."""
    is_named_fluid = isinstance(model, EquationOfState) and len(configuration_of(model).substances) == 1
    if not is_named_fluid or model.units == "reduced":
        return None
    try:
        return None if isinstance(model, model_class(_REFERENCE)) else other_model(_REFERENCE, model)
    except (InputError, PluginError):
        return None


def fill_with_deviations(table: Table, model: Model, reference: Model) -> None:
    try:
        found = table_of(compare(model, reference), reference, points=False)
    except InputError as error:  # the rest of a report is worth having
        table.notes.append(f"{error}.")
        return
    table.columns = [column for column in found.columns if column[0] in _REPORTED]
    table.notes += [*found.notes, f"`eosframe compare --against {_REFERENCE}` lists and draws every point."]
