"""eosframe state"""

from typing import Annotated, Any

import numpy as np
import typer

from eosframe.cli import arguments as a
from eosframe.cli import notes
from eosframe.cli.output import Column, Table, describe, emit
from eosframe.errors import InputError
from eosframe.model.arguments import require_eos
from eosframe.plot import canvas
from eosframe.state.state import State, columns

#: What fits across a terminal, for many states.
_BRIEF = ("T", "p", "rho", "Z", "stable", "enthalpy", "cp", "speed_of_sound", "joule_thomson")


def state(
    name: a.ModelName,
    substances: a.Substances = None,
    T: a.Temperatures = None,
    p: a.Pressures = None,
    rho: Annotated[str | None, typer.Option("--rho", metavar="VALUES", help="Molar, mass or number densities.")] = None,
    x: a.Fractions = None,
    phase: Annotated[str | None, typer.Option(metavar="liquid|vapor", help="That root, even if metastable.")] = None,
    properties: Annotated[str | None, typer.Option(metavar="NAMES", help="What to show, as in Z,cp.")] = None,
    settings: a.Settings = None,
    reduced: a.Reduced = False,
    output: a.OutputFormat = a.Format.table,
    plot: a.PlotFile = None,
) -> None:
    """Properties at every combination of --T with --p or with --rho."""
    canvas.check_file(plot)
    eos = require_eos(a.make_model(name, substances, settings, reduced))
    if T is None or (p is None) == (rho is None):
        raise InputError('give --T and one of --p and --rho, as in --T "25 degC" --p "50 bar"')
    given = "p" if rho is None else "rho"
    temperatures, others = a.read_flag(T, "--T", eos), a.read_flag(p or rho or "", f"--{given}", eos)
    a.check_grid_size(temperatures, others)
    if np.ndim(temperatures) and np.ndim(others):
        temperatures = temperatures.reshape(-1, 1)
    keywords: dict[str, Any] = {given: others, "x": a.read_flag(x, "--x", eos), "phase": phase}
    states = eos.state(temperatures, **keywords)

    chosen = [word.strip() for word in properties.split(",")] if properties else []
    table = Table("States", columns(states, list(dict.fromkeys(["T", given, *chosen])) if chosen else None))
    table.notes += notes.on_splitting(states)
    if output == a.Format.table and not states.shape:
        names, units, values = zip(*table.columns, strict=True)
        numbers = [value.item() for value in values]
        table.columns = [Column("property", "", names), Column("value", "", numbers), Column("unit", "", units)]
    elif output == a.Format.table and not chosen:
        table.columns = [column for column in table.columns if column[0] in _BRIEF]
        table.notes.append("--properties chooses other columns; --format csv has them all.")
    if plot:
        _draw(plot, states, given, chosen, np.ndim(others) > 0, describe(name, eos))
    emit(output, describe(name, eos), table)
    notes.mention_unset_pairs(eos)
    notes.mention_freezing(eos, states)


def _draw(file: Any, states: State, given: str, chosen: list[str], along_given: bool, title: str) -> None:
    """One panel per property, against the input that varies; one line per temperature if both do."""
    across = given if along_given else "T"
    names = [name for name in chosen or ["rho" if given == "p" else "p", "Z"] if name != across]
    (_, across_unit, across_values), (_, T_unit, T), *panels = columns(states, [across, "T", *names])
    shape = (-1, states.shape[-1] if states.shape else 1)
    with canvas.figure(file, title, len(panels)) as all_axes:
        for axes, (name, unit, values) in zip(all_axes, panels, strict=True):
            show_x, show_y = canvas.label(axes, (across, across_unit), (name, unit))
            for line, (xs, ys) in enumerate(zip(across_values.reshape(shape), values.reshape(shape), strict=True)):
                label = canvas.value_text("T", T.reshape(shape)[line, 0], T_unit) if along_given else None
                axes.plot(show_x(xs), show_y(ys), marker="." if xs.size < 30 else None, label=label)
            canvas.legend(axes)
