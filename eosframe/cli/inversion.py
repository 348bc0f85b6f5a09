"""eosframe inversion"""

from typing import Annotated, Any

import numpy as np
import typer

from eosframe.cli import arguments as a
from eosframe.cli import feed
from eosframe.cli.notes import mention_unset_pairs
from eosframe.cli.output import Table, by_branch, describe, emit, whereabouts
from eosframe.cli.virial import column
from eosframe.errors import InputError, NoSolutionError
from eosframe.model.arguments import require_eos
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.plot import canvas, panels
from eosframe.solvers.api import SearchInUnits
from eosframe.solvers.curves.api import characteristic_branches, inversion_temperatures
from eosframe.solvers.search import DENSE_RANGE
from eosframe.state.state import State, columns
from eosframe.units.preferred import PreferredUnits

_MOST_PRESSURES = 1000


def inversion(
    name: a.ModelName,
    substances: a.Substances = None,
    p: a.Pressures = None,
    points: Annotated[int, typer.Option(min=3, max=100_000, help="Rows for each branch of the curve.")] = 25,
    x: feed.Fractions = None,
    T_range: a.TemperatureRange = None,
    settings: a.Settings = None,
    reduced: a.Reduced = False,
    output: a.OutputFormat = a.Format.table,
    plot: a.PlotFile = None,
    units: a.Units = None,
    basis: feed.Basis = None,
    pseudo: feed.Pseudo = None,
) -> None:
    """The Joule-Thomson inversion curve; with --p, the inversion temperatures at those pressures.

    \b
    Example:
      eosframe inversion peng-robinson nitrogen --p "50:200:4 bar"
    """
    canvas.check_file(plot)
    model, fractions = feed.mixture(name, substances, settings, reduced, feed.Feed.read(x, basis), pseudo)
    eos, preferred = require_eos(model), a.read_units(units, model)
    mention_unset_pairs(eos)
    where = {"x": fractions, "T_range": a.read_flag(T_range, "--T-range", eos)}
    search = SearchInUnits.read(eos, where["x"], where["T_range"], DENSE_RANGE)
    if p is None:
        table = curve_table(characteristic_branches(eos, "joule-thomson", points=points, **where), preferred)
    else:
        table = _at_pressures(eos, a.read_flag(p, "--p", eos), where)
    if not table.rows:
        at = "" if p is None else f" at {p}"
        raise NoSolutionError(f"{name} has no Joule-Thomson inversion{at} {search.range_text}")
    if plot:
        with canvas.figure(plot, describe(name, eos), 1, preferred) as (axes,):
            panels.inversion(axes, search)
    emit(output, describe(name, eos), table.in_units(preferred))


def curve_table(branches: list[State], units: PreferredUnits) -> Table:
    return Table(
        "Joule-Thomson inversion curve", by_branch([columns(branch, whereabouts(units)) for branch in branches])
    )


def _at_pressures(eos: EquationOfState, pressures: Any, where: dict[str, Any]) -> Table:
    system = system_of(eos)
    in_si = system.read(pressures, "Pa", "p").ravel()
    if in_si.size > _MOST_PRESSURES:
        raise InputError(f"--p takes at most {_MOST_PRESSURES} pressures here; without it you get the whole curve")
    found = [column(eos, "T", "K", inversion_temperatures(eos, system.write(p, "Pa"), **where)).values for p in in_si]
    repeated = system.magnitude(np.repeat(in_si, [len(T) for T in found]), "Pa")
    table = Table("Inversion temperatures", [column(eos, "p", "Pa", repeated), column(eos, "T", "K", np.hstack(found))])
    if without := [system.show(p, "Pa") for p, T in zip(in_si, found, strict=True) if not len(T)]:
        table.notes.append(f"There is none at {', '.join(without)}.")
    return table
