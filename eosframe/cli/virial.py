"""eosframe virial"""

from typing import Annotated, Any

import numpy as np
import typer

from eosframe.cli import arguments as a
from eosframe.cli import feed, sampling
from eosframe.cli.notes import mention_unset_pairs, mention_unused_units
from eosframe.cli.output import Column, Table, describe, emit
from eosframe.model.base import Model, compiled
from eosframe.model.core import system_of
from eosframe.model.potential import PairPotential, pairs_of
from eosframe.plot import canvas
from eosframe.solvers.search import temperature_scale
from eosframe.solvers.virial.api import calls as solver
from eosframe.solvers.virial.units import units_of
from eosframe.state.inputs import Inputs

_DEFAULT_MULTIPLES = (0.7, 1, 1.5, 2, 3, 5, 10)

Quantum = Annotated[
    str | None,
    typer.Option(metavar="ORDER", help="A potential's correction: an order in hbar^2 from 0 to 3, or exact for B2."),
]
Like = Annotated[
    str | None,
    typer.Option(metavar="POTENTIAL", help='For C112 of an unlike pair, the like one: "ab-initio methane", or a file.'),
]


def virial(
    name: a.ModelName,
    substances: a.Substances = None,
    T: a.Temperatures = None,
    order: Annotated[int, typer.Option(help="2 for B2, 3 for B3, and so on to 7.")] = 2,
    quantum: Quantum = None,
    x: feed.Fractions = None,
    tolerance: sampling.Tolerance = None,
    seed: sampling.Seed = 0,
    scheduler: sampling.Scheduler = None,
    settings: a.Settings = None,
    reduced: a.Reduced = False,
    output: a.OutputFormat = a.Format.table,
    plot: a.PlotFile = None,
    units: a.Units = None,
    basis: feed.Basis = None,
    pseudo: feed.Pseudo = None,
    like: Like = None,
) -> None:
    """A virial coefficient B, its temperature derivatives, and phi = B - T dB/dT.

    \b
    Example:
      eosframe virial lennard-jones argon --T "100:500:5 K" --units cm3/mol
      eosframe virial ab-initio helium --T "4,20 K" --units cm3/mol
    """
    canvas.check_file(plot)
    model, fractions = feed.mixture(name, substances, settings, reduced, feed.Feed.read(x, basis), pseudo)
    preferred = a.read_units(units, model)
    mention_unset_pairs(model)
    temperatures = typical_temperatures(model, fractions) if T is None else a.read_flag(T, "--T", model)
    with sampling.keywords(model, tolerance, seed, scheduler, order) as keywords:
        keywords["like"] = None if like is None else _like_potential(like, reduced)
        result = solver.virial(model, temperatures, order, _quantum(quantum), x=fractions, **keywords)
    B, si_units = "C112" if like else f"B{order}", units_of(order)
    table = Table(
        "Virial coefficients",
        [
            temperature_column(model, temperatures),
            column(model, B, si_units[0], result.value),
            column(model, f"d{B}/dT", si_units[1], result.dT),
            column(model, f"d2{B}/dT2", si_units[2], result.d2T),
            column(model, "phi", si_units[0], result.phi),
        ],
    )
    if isinstance(model, PairPotential):
        extra = {"classical": result.classical} if result.quantum_terms else {}
        extra["error"] = result.error
        extra |= {} if result.uncertainty is None else {"uncertainty": result.uncertainty}
        added = [column(model, title, si_units[0], values) for title, values in extra.items()]
        table.columns = [*table.columns, *added]
        if order > 2 and not any(callable(pair.three_body_energy) for pair in pairs_of(model).values()):
            table.notes.append(
                f"{B} is that of pair energies alone, and lacks the three-body forces of real molecules."
            )
    if plot:
        with canvas.figure(plot, describe(name, model), 2, preferred) as all_axes:
            for axes, shown in zip(all_axes, (table.columns[1], table.columns[4]), strict=True):
                canvas.curve(axes, table.columns[0], shown, zero_line=True)
    table = table.in_units(preferred)
    emit(output, describe(name, model), table)
    mention_unused_units(units, table)


def _quantum(text: str | None) -> Any:
    """The solver refuses what is neither an order nor "exact"."""
    if text is None:
        return None
    return int(text) if text.strip().isdecimal() else text.strip().casefold()


def _like_potential(text: str, reduced: bool) -> Model:
    name, _, substance = (text, "", "") if a.is_saved_model(text) else text.strip().partition(" ")
    return a.make_model(name, [substance.strip()] if substance else None, None, reduced)


def typical_temperatures(model: Model, x: Any) -> Any:
    """Round temperatures from the liquid's to the hot gas's, or across the model's own range."""
    system = system_of(model)
    fractions = Inputs.read(system, compiled(model), x).x
    T = temperature_scale(compiled(model), fractions) * np.array(_DEFAULT_MULTIPLES)
    low, high = compiled(model).valid_temperatures(T, fractions)
    digits = 2
    if low > 0 and high < np.inf and np.sum((T < low) | (T > high)) > 1:
        T, digits = np.geomspace(1.005 * low, 0.995 * high, T.size), 3
    rounded = np.array([float(f"{system.magnitude(temperature, 'K'):.{digits}g}") for temperature in T])
    return rounded if model.units == "reduced" else system.write(rounded, "K")


def column(model: Model, name: str, unit: str, result: Any) -> Column:
    """A solver's result, which is in SI or reduced units already."""
    return Column(name, system_of(model).label(unit), np.ravel(getattr(result, "magnitude", result)))


def temperature_column(model: Model, T: Any) -> Column:
    return column(model, "T", "K", T if model.units == "reduced" else system_of(model).read(T, "K", "T"))
