"""eosframe state"""

from collections.abc import Collection
from typing import Annotated, Any, cast

import numpy as np
import typer

from eosframe.cli import arguments as a
from eosframe.cli import cases, feed, files, notes
from eosframe.cli.output import Table, describe, emit, turned
from eosframe.errors import InputError
from eosframe.model.arguments import require_eos
from eosframe.model.equation_of_state import Phase
from eosframe.state.inputs import Errors
from eosframe.state.state import PROPERTY_UNITS, State, columns, si_of
from eosframe.units.preferred import PreferredUnits

#: What fits across a terminal, for many states.
_BRIEF = ("T", "p", "rho", "Z", "stable", "enthalpy", "cp", "speed_of_sound", "joule_thomson")
_PER_MASS = {"rho": "mass_density", "enthalpy": "specific_enthalpy", "cp": "specific_cp"}


def state(
    name: a.ModelName,
    substances: a.Substances = None,
    T: a.Temperatures = None,
    p: a.Pressures = None,
    rho: Annotated[str | None, typer.Option("--rho", metavar="VALUES", help="Molar, mass or number densities.")] = None,
    x: feed.Fractions = None,
    phase: Annotated[str | None, typer.Option(metavar="liquid|vapor", help="That root, even if metastable.")] = None,
    properties: Annotated[str | None, typer.Option(metavar="NAMES", help="What to show, as in Z,cp.")] = None,
    settings: a.Settings = None,
    reduced: a.Reduced = False,
    output: a.OutputFormat = a.Format.table,
    plot: a.PlotFile = None,
    units: a.Units = None,
    basis: feed.Basis = None,
    pseudo: feed.Pseudo = None,
    file: cases.Input = None,
    titles: cases.Titles = None,
    sheet: files.SheetName = None,
    decimal: files.Decimal = None,
) -> None:
    """Properties at every combination of --T with --p or with --rho, or for each row of --input.

    \b
    Examples:
      eosframe state peng-robinson CO2 --T "25 degC" --p "60,70 bar" --units degC,bar,kJ/kg
      eosframe state peng-robinson --x "C1=90,C2=6,N2=4" --input cases.csv --format csv
    """
    if plot:
        from eosframe.plot import canvas  # it brings every solver with it

        canvas.check_file(plot)
    source = cases.Source(file, titles, sheet, decimal)
    source.check(plot)
    mixture = feed.Feed.read(x, basis, has_cases=bool(file), sheet=sheet)
    model, fractions = feed.mixture(name, substances, settings, reduced, mixture, pseudo)
    eos, preferred = require_eos(model), a.read_units(units, model)
    flags = {key: a.read_flag(text, f"--{key}", eos) for key, text in (("T", T), ("p", p), ("rho", rho))}
    chosen = [word.strip() for word in properties.split(",")] if properties else []
    is_brief = output == a.Format.table and not chosen

    def solve(conditions: dict[str, Any], x: Any, errors: Errors) -> cases.Solved:
        states = eos.state(**conditions, x=x, phase=cast(Phase, phase), errors=errors)
        table = columns(states, list(dict.fromkeys([*conditions, *chosen])) if chosen else None, preferred)
        if is_brief and states.shape:
            table = _brief(table, preferred)
        return cases.Solved(table, np.isfinite(si_of(states).rho + si_of(states).p), states)

    batch = cases.Batch.read(source, eos, flags, fractions, basis) if file else None
    if batch:
        _require_a_pair(batch.conditions, is_from_file=True)
        found, _, states = batch.solve(solve)
        table = batch.table("States", found, batch.given("x"), preferred)
    else:
        found, _, states = solve(grid := _grid(flags), fractions, "raise")
        table = Table("States", found).in_units(preferred)
        if plot:
            given = "p" if rho is None else "rho"
            _draw(plot, states, given, chosen, np.ndim(grid[given]) > 0, describe(name, eos), preferred)
    notes.mention_unused_units(units, table)
    table.notes += notes.on_splitting(states)
    if output == a.Format.table and not states.shape:
        table = turned(table.title, table.columns, table.notes)
    elif is_brief:
        table.notes.append("--properties chooses other columns; --format csv has them all.")
    emit(output, describe(name, eos), table)
    notes.mention_unset_pairs(eos)
    notes.mention_freezing(eos, states)
    if batch:
        batch.report_failures()


def _require_a_pair(names: Collection[str], *, is_from_file: bool = False) -> None:
    if set(names) in ({"T", "p"}, {"T", "rho"}):
        return
    if is_from_file:
        raise InputError(f"a state needs T and one of p and rho. {cases.what_was_found(names)}")
    raise InputError('give --T and one of --p and --rho, as in --T "25 degC" --p "50 bar"')


def _grid(flags: dict[str, Any]) -> dict[str, Any]:
    conditions = {key: values for key, values in flags.items() if values is not None}
    _require_a_pair(conditions)
    a.check_grid_size(*conditions.values())
    if all(map(np.ndim, conditions.values())):
        conditions["T"] = conditions["T"].reshape(-1, 1)
    return conditions


def _brief(table: list[tuple[str, str, Any]], units: PreferredUnits) -> list[tuple[str, str, Any]]:
    by_name = {column[0]: column for column in table}
    names = [_per_mass_if_preferred(name, units) for name in _BRIEF]
    return [by_name[name] for name in names if name in by_name]


def _per_mass_if_preferred(name: str, units: PreferredUnits) -> str:
    return _PER_MASS[name] if name in _PER_MASS and units.fits(PROPERTY_UNITS[_PER_MASS[name]]) else name


def _draw(
    file: Any, states: State, given: str, chosen: list[str], along_given: bool, title: str, units: PreferredUnits
) -> None:
    """One panel per property, against the input that varies; one line per temperature if both do."""
    from eosframe.plot import canvas

    across = _per_mass_if_preferred(given, units) if along_given else "T"
    names = [
        name
        for name in chosen or [_per_mass_if_preferred("rho", units) if given == "p" else "p", "Z"]
        if name != across
    ]
    (_, across_unit, across_values), (_, T_unit, T), *panels = columns(states, [across, "T", *names])
    shape = (-1, states.shape[-1] if states.shape else 1)
    with canvas.figure(file, title, len(panels), units) as all_axes:
        for axes, (name, unit, values) in zip(all_axes, panels, strict=True):
            show_x, show_y = canvas.label(axes, (across, across_unit), (name, unit))
            for line, (xs, ys) in enumerate(zip(across_values.reshape(shape), values.reshape(shape), strict=True)):
                label = canvas.value_text("T", T.reshape(shape)[line, 0], T_unit) if along_given else None
                axes.plot(show_x(xs), show_y(ys), marker="." if xs.size < 30 else None, label=label)
            canvas.legend(axes)
