"""eosframe fit"""

import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from eosframe.cli import against, feed
from eosframe.cli import arguments as a
from eosframe.cli import files as f
from eosframe.cli.notes import mention_unset_pairs, mention_unused_units
from eosframe.cli.output import Column, Table, describe, emit
from eosframe.errors import InputError
from eosframe.fitting.compare import standard_in
from eosframe.fitting.fit import fit as fit_model
from eosframe.fitting.fitted import Fit, estimate_of
from eosframe.model.core import system_of
from eosframe.plot import canvas, residuals
from eosframe.registry.files import save


def fit(
    files: f.Files = None,
    *,
    name: Annotated[str, typer.Option("--model", metavar="MODEL", help="A name or a saved model: the start.")],
    free: Annotated[list[str], typer.Option(metavar="NAMES", help='What to fit, as in "sigma,epsilon,kij[0,1]".')],
    substances: f.Substances = None,
    bounds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOW,HIGH", help='As in "sigma=3,4 angstrom", or "m=1," with an open end. Repeatable.'
        ),
    ] = None,
    loss: Annotated[
        str, typer.Option(metavar="linear|huber|soft_l1|cauchy", help="All but linear resist outliers.")
    ] = "linear",
    uncertainty: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help='In the place of the file\'s: "1 %", or "B2=2 cm^3/mol, rho=0.1 %".'),
    ] = None,
    target: Annotated[Path | None, typer.Option("--save", metavar="FILE", help="Write the fitted model.")] = None,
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
    """Fit a model's parameters to the data in your files, with their errors, or to a second model.

    \b
    Example:
      eosframe fit measured.csv --model peng-robinson --substance N2 --free omega
    """
    canvas.check_file(plot)
    of_files = {"columns": columns, "sheet": sheet, "where": where, "given": given, "decimal": decimal}
    against.require_one_source(files, other, of_files, {"T": T, "p": p, "x": x})
    if target and not target.expanduser().parent.is_dir():
        raise InputError(f"cannot save the model: the folder {str(target.parent)!r} does not exist")
    if (
        target
        and target.expanduser().exists()
        and any(file.exists() and target.expanduser().samefile(file) for file in files or ())
    ):
        raise InputError(f"--save would overwrite the data in {target.name}; give another name, such as fitted.toml")
    if target and other and Path(other).expanduser().resolve() == target.expanduser().resolve():
        raise InputError(f"--save would overwrite the model of --against, {other}; give another name")
    measured = f.read(files, columns, where, reduced, sheet=sheet, given=given, decimal=decimal) if files else None
    model = a.make_model(name, substances, settings, reduced)
    preferred = a.read_units(units, model)
    data = against.other_model(str(other), model) if measured is None else measured
    options: dict[str, Any] = {
        "bounds": {key: _bounds(text) for key, text in f.pairs(bounds or [], "--bounds").items()},
        "uncertainty": f.pairs(f.items(uncertainty), "--uncertainty") if "=" in (uncertainty or "") else uncertainty,  # type: ignore[arg-type]
        "properties": f.items(properties) if properties else None,
        "loss": loss,
        **against.states(model, T, p, x, basis),
    }
    result, heading = fit_model(model, data, ",".join(free), **options), describe(name, model)
    if other:
        heading += f", against {other}"
    if target:
        save(result.model, target)
    if plot:
        keys = residuals.properties_of(result.comparison)
        with canvas.figure(plot, heading, 2 * len(keys), preferred) as all_axes:
            for left, right, key in zip(all_axes[::2], all_axes[1::2], keys, strict=True):
                residuals.fitted(left, result, key)
                residuals.deviations(result, right, property=key)
    table = f.in_units(f.table_of(result.comparison, data, points=points), preferred)
    emit(output, heading, _parameters(result), table)
    mention_unused_units(units, table)
    mention_unset_pairs(result.model)


def _bounds(text: str) -> Any:
    low, comma, rest = (part.strip() for part in text.partition(","))
    if not comma and text.count(":") == 1:
        raise InputError(f'--bounds needs a comma between the lowest and highest value, as in "m=1,3", not {text!r}')
    if comma and not low:
        return None, a.read_values(rest, "--bounds", "")
    if comma and not re.match(r"[-+.\d]", rest):
        return a.read_values(f"{low} {rest}", "--bounds", ""), None
    return a.read_values(text, "--bounds", "")


def _parameters(result: Fit) -> Table:
    system, names = system_of(result.model), list(result.values)
    numbers = {"value": result.values, "error": result.errors}
    numbers |= {
        title: {name: ends[k] for name, ends in result.intervals.items()} for k, title in enumerate(("low", "high"))
    }
    columns = [Column("name", "", names)]
    columns += [
        Column(title, "", np.array([getattr(v, "magnitude", v) for v in values.values()], float))
        for title, values in numbers.items()
    ]
    columns.append(Column("unit", "", [system.label(entry.unit) for entry in estimate_of(result).problem.free]))
    columns += [
        Column(f"r_{name}", "", np.asarray(row))
        for name, row in zip(names, result.correlation, strict=True)
        if len(names) > 1
    ]
    meaning = (
        "The error is the standard one, low to high is the 95 % interval, and r is the correlation. They take the "
        "deviations for independent noise, so they are too narrow if the model is systematically off."
    )
    if standard_in(result.comparison):
        meaning = (
            "A second model has no noise, so error, low and high are no uncertainties. With r, the correlation, they "
            "show only how firmly these states hold each parameter."
        )
    notes = [
        f"The reduced chi-square is {result.reduced_chi_square:.4g}, "
        f"with {result.degrees_of_freedom} degrees of freedom.",
        meaning,
    ]
    return Table("Parameters", columns, notes)
