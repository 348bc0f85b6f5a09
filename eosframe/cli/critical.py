"""eosframe critical"""

from eosframe.cli import arguments as a
from eosframe.cli import feed
from eosframe.cli.notes import mention_unset_pairs
from eosframe.cli.output import Column, Table, describe, emit, stacked, whereabouts
from eosframe.errors import NoSolutionError
from eosframe.model.arguments import require_eos
from eosframe.plot import canvas, panels
from eosframe.solvers.api import SearchInUnits
from eosframe.solvers.critical.api import critical_points
from eosframe.solvers.search import DENSE_RANGE
from eosframe.state.state import State, columns
from eosframe.units.preferred import PreferredUnits


def critical(
    name: a.ModelName,
    substances: a.Substances = None,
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
    """Every critical point, by rising density, and whether it is stable.

    \b
    Example:
      eosframe critical peng-robinson CO2 --units degC,bar,kg/m3
    """
    canvas.check_file(plot)
    model, fractions = feed.mixture(name, substances, settings, reduced, feed.Feed.read(x, basis), pseudo)
    eos, preferred = require_eos(model), a.read_units(units, model)
    mention_unset_pairs(eos)
    bounds = a.read_flag(T_range, "--T-range", eos)
    points = critical_points(eos, x=fractions, T_range=bounds)
    search = SearchInUnits.read(eos, fractions, bounds, DENSE_RANGE)
    if not points:
        raise NoSolutionError(f"{name} has no critical point {search.range_text}")
    if plot:
        with canvas.figure(plot, describe(name, eos), 1, preferred) as (axes,):
            panels.isotherms(axes, search, points)
    emit(output, describe(name, eos), Table("Critical points", critical_columns(points, preferred)).in_units(preferred))


def critical_columns(points: list[State], units: PreferredUnits) -> list[Column]:
    return stacked([columns(point, [*whereabouts(units), "Z", "stable"]) for point in points])
