"""eosframe compare"""

from typing import Annotated

import typer

from eosframe.cli import against, feed
from eosframe.cli import arguments as a
from eosframe.cli import files as f
from eosframe.cli.notes import mention_unset_pairs, mention_unused_units
from eosframe.cli.output import emit
from eosframe.errors import InputError
from eosframe.fitting.compare import compare as compare_models
from eosframe.model.base import Model
from eosframe.model.substances import Substance
from eosframe.plot import canvas, residuals


def compare(
    files: f.Files = None,
    *,
    names: Annotated[list[str], typer.Option("--model", metavar="MODEL", help="A name or a saved model. Repeatable.")],
    substances: f.Substances = None,
    columns: f.Columns = None,
    sheet: f.SheetName = None,
    where: f.Where = None,
    given: f.Given = None,
    decimal: f.Decimal = None,
    properties: f.Properties = None,
    points: f.Points = False,
    settings: a.Settings = None,
    reduced: a.Reduced = False,
    output: a.OutputFormat = a.Format.table,
    plot: a.PlotFile = None,
    other: against.Against = None,
    T: a.Temperatures = None,
    p: a.Pressures = None,
    x: feed.Fractions = None,
    basis: feed.Basis = None,
    units: a.Units = None,
) -> None:
    """How far models are from the data in your files, or from a second model.

    With several models, --set MODEL:NAME=VALUE is for one of them.

    \b
    Examples:
      eosframe compare measured.csv --model peng-robinson --substance N2
      eosframe compare --against reference --model peng-robinson --substance N2
    """
    canvas.check_file(plot)
    of_files = {"columns": columns, "sheet": sheet, "where": where, "given": given, "decimal": decimal}
    against.require_one_source(files, other, of_files, {"T": T, "p": p, "x": x})
    measured = f.read(files, columns, where, reduced, sheet=sheet, given=given, decimal=decimal) if files else None
    models = {}
    owners = [(text.partition("=")[0].rpartition(":")[0], text) for text in settings or ()]
    for owner, text in owners:
        if owner not in ("", *names):
            raise InputError(f"--set {text} is for {owner}, which is not among the models")
    for name in names:
        own = [text.removeprefix(f"{name}:") for owner, text in owners if owner in ("", name)]
        models[name] = a.make_model(name, None if a.is_saved_model(name) else substances, own, reduced)
        if substances and a.is_saved_model(name):
            _require_same_substances(name, models[name], substances)
    first, preferred = models[names[0]], a.read_units(units, *models.values())
    data = against.other_model(str(other), first) if measured is None else measured
    wanted = f.items(properties) if properties else None
    result = compare_models(models, data, properties=wanted, **against.states(first, T, p, x, basis))
    sources = [file.name for file in files] if files else [f"against {other}"]
    heading = ", ".join([*sources, *([" + ".join(substances)] if substances else [])])
    if plot:
        panels = residuals.panels_of(result)
        with canvas.figure(plot, heading, len(panels), preferred) as all_axes:
            for axes, (key, label) in zip(all_axes, panels, strict=True):
                residuals.deviations(result, axes, property=key, model=label)
    table = f.in_units(f.table_of(result, data, points=points), preferred)
    emit(output, heading, table)
    mention_unused_units(units, table)
    for model in models.values():
        mention_unset_pairs(model)


def _require_same_substances(name: str, saved: Model, substances: list[str]) -> None:
    known = [part.cas for part in saved.components]
    if all(known) and known != [Substance.named(text).cas for text in substances]:
        own = " + ".join(part.name for part in saved.components)
        raise InputError(f"{name} is a model of {own}, which --substance cannot change")
