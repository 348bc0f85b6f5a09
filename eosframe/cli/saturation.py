"""eosframe saturation"""

from typing import Annotated, Any

import numpy as np
import typer

from eosframe.cli import arguments as a
from eosframe.cli import feed
from eosframe.cli.notes import mention_freezing, mention_unset_pairs, mention_unused_units
from eosframe.cli.output import Column, Table, by_branch, describe, emit, stacked, whereabouts
from eosframe.errors import InputError, NoSolutionError
from eosframe.model.arguments import require_eos
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.plot import canvas, diagrams
from eosframe.solvers.equilibrium.api import table_of
from eosframe.solvers.equilibrium.boundary.api import (
    BinaryDiagram,
    PhaseEnvelope,
    binary_diagram,
    bubble_point,
    dew_point,
    phase_envelope,
)
from eosframe.solvers.equilibrium.saturation.api import branches, triple_points
from eosframe.solvers.equilibrium.saturation.api import saturation as saturate
from eosframe.state.state import State, columns, si_of
from eosframe.units.preferred import PreferredUnits

_MOST_VALUES = 1000


def saturation(
    name: a.ModelName,
    substances: a.Substances = None,
    T: a.Temperatures = None,
    p: a.Pressures = None,
    x: feed.Fractions = None,
    points: Annotated[int, typer.Option(min=3, max=100_000, help="Rows for a pure fluid's whole curve.")] = 25,
    T_range: a.TemperatureRange = None,
    p_range: a.PressureRange = None,
    max_phases: Annotated[int, typer.Option(help="With 3, an envelope shows where a third phase appears.")] = 2,
    settings: a.Settings = None,
    reduced: a.Reduced = False,
    output: a.OutputFormat = a.Format.table,
    plot: a.PlotFile = None,
    units: a.Units = None,
    basis: feed.Basis = None,
    pseudo: feed.Pseudo = None,
) -> None:
    """Coexisting phases at --T or --p, or else the whole curve.

    For a mixture with --x these are the bubble and dew points, or the envelope.
    For a binary without --x, one --T gives the p-x-y diagram, and one --p the T-x-y diagram.

    \b
    Examples:
      eosframe saturation peng-robinson propane --T "0,25 degC" --units degC,bar
      eosframe saturation peng-robinson --x "C1=90,C2=6,C3=4" --plot envelope.png
    """
    canvas.check_file(plot)
    model, fractions = feed.mixture(name, substances, settings, reduced, feed.Feed.read(x, basis), pseudo)
    eos, preferred = require_eos(model), a.read_units(units, model)
    if T is not None and p is not None:
        raise InputError("give --T or --p, not both; `eosframe flash` takes both")
    given = {key: a.read_flag(text, f"--{key}", eos) for key, text in (("T", T), ("p", p)) if text is not None}
    ranges = {"T_range": a.read_flag(T_range, "--T-range", eos), "p_range": a.read_flag(p_range, "--p-range", eos)}
    count, heading = len(eos.components), describe(name, eos)
    mention_unset_pairs(eos)
    is_envelope = count > 1 and np.count_nonzero(fractions) > 1 and not given
    if max_phases != 2 and not is_envelope:
        raise InputError("--max-phases is for a mixture's envelope: give --x, and neither --T nor --p")
    if fractions is None and count == 2 and given:
        diagram = binary_diagram(eos, **given, **ranges)
        if not diagram.branches:
            raise NoSolutionError(f"at {T or p} the mixture is one phase at every composition")
        if plot:
            with canvas.figure(plot, f"{heading}, at {T or p}", 1, preferred) as (axes,):
                diagrams.draw_binary(axes, system_of(eos), diagram, "T" if T is None else "p", None)
        table = _of_binary(diagram, preferred).in_units(preferred)
        emit(output, heading, table)
        mention_unused_units(units, table)
        return
    if fractions is None and count > 1:
        raise InputError("a mixture needs --x; or for a binary, one --T or --p for its diagram")
    if is_envelope:
        table = _envelope(phase_envelope(eos, fractions, **ranges, max_phases=max_phases), preferred)
    elif count > 1 and np.count_nonzero(fractions) > 1:
        table = _points(eos, fractions, given, ranges, preferred)
    elif given:
        found = saturate(eos, **given, x=fractions, T_range=ranges["T_range"])
        mention_freezing(eos, found.liquid)
        table = Table("Saturation", table_of(found, None, preferred))
    else:
        table = curve_of_pure_fluid(eos, fractions, ranges["T_range"], points, preferred)
    if plot:
        with canvas.figure(plot, heading, 2, preferred) as both:
            diagrams.both_planes(both, eos, fractions, **ranges, max_phases=max_phases)
    table = table.in_units(preferred)
    emit(output, heading, table)
    mention_unused_units(units, table)


def curve_of_pure_fluid(eos: EquationOfState, x: Any, T_range: Any, points: int, units: PreferredUnits) -> Table:
    curves = branches(eos, x, T_range, points, with_artefacts=False)
    triple = triple_points(eos, x=x, T_range=T_range) if len(curves) > 1 else []
    rows = by_branch([table_of(curve, None, units) for curve in curves])
    return Table("Saturation", rows, _notes("Three phases", triple, units))


def landmarks(envelope: PhaseEnvelope, units: PreferredUnits) -> Table:
    named = [
        ("cricondentherm", envelope.cricondentherm),
        ("cricondenbar", envelope.cricondenbar),
        *(("critical point", point) for point in envelope.critical_points),
        *(("three phases", phases[0]) for phases in envelope.three_phase_points),
    ]
    states = {k: state for k, (_, state) in enumerate(named) if state is not None}
    values = stacked([columns(state, whereabouts(units)) for state in states.values()])
    notes = ["Its pressure has no maximum within the range."] * (envelope.cricondenbar is None)
    return Table("Phase envelope", [Column("point", "", [named[k][0] for k in states]), *values], notes)


def _envelope(envelope: PhaseEnvelope, units: PreferredUnits) -> Table:
    notes = _notes("Critical point", envelope.critical_points, units)
    notes += _notes("Three phases", envelope.three_phase_points, units)
    for title, state in (("Cricondenbar", envelope.cricondenbar), ("Cricondentherm", envelope.cricondentherm)):
        notes += _notes(title, [] if state is None else [state], units)
    kinds = Column("kind", "", np.where(envelope.is_dew, "dew", "bubble"))
    outer = table_of(envelope, None, units)
    parts = [[kinds, *outer]]
    for number, inner in enumerate(envelope.inner_boundaries, 1):
        own = {name: values for name, _, values in table_of(inner, None, units)}
        kinds = Column("kind", "", np.full(inner.shape, f"third phase {number}"))
        parts.append([kinds, *((name, unit, own[name]) for name, unit, _ in outer)])
    if envelope.inner_boundaries:
        notes.append("Where a third phase appears, the columns are those of the two least closely packed phases.")
    return Table("Phase envelope", stacked(parts), notes)


def _of_binary(diagram: BinaryDiagram, units: PreferredUnits) -> Table:
    notes = _notes("Critical point", diagram.critical_points, units, with_x=True)
    notes += _notes("Three phases", diagram.three_phase_points, units, with_x=True)
    notes += _notes("Azeotrope", [azeotrope.liquid for azeotrope in diagram.azeotropes], units, with_x=True)
    return Table("Binary diagram", by_branch([table_of(branch, None, units) for branch in diagram.branches]), notes)


def _notes(title: str, points: Any, units: PreferredUnits, *, with_x: bool = False) -> list[str]:
    def text(point: State) -> str:
        shown = (units.column(*column) for column in columns(point, ["T", "p"]))
        parts = [f"{name} = {values[0]:.7g} {unit}".removesuffix(" reduced") for name, unit, values in shown]
        if with_x:
            parts.append(f"x_1 = {', '.join(f'{x:.5g}' for x in si_of(point).x[:, 0])}")
        return f"{title}: {', '.join(parts)}."

    return [text(point) for point in points]


def _points(
    eos: EquationOfState, z: Any, given: dict[str, Any], ranges: dict[str, Any], units: PreferredUnits
) -> Table:
    """Every bubble and dew point at each value."""
    ((key, values),), system = given.items(), system_of(eos)
    unit = "K" if key == "T" else "Pa"
    if (in_si := system.read(values, unit, key).ravel()).size > _MOST_VALUES:
        raise InputError(f"--{key} takes at most {_MOST_VALUES} values here; without it you get the whole envelope")
    parts: list[list[tuple[str, str, Any]]] = []
    without, liquids = [], []
    for value in in_si:
        before = len(parts)
        for kind, solver in (("bubble", bubble_point), ("dew", dew_point)):
            for branch in ("normal", "retrograde"):
                try:
                    found = solver(eos, z, branch=branch, **{key: system.write(value, unit)}, **ranges)
                except NoSolutionError:
                    continue
                parts.append(
                    [("kind", "", [f"{branch} {kind}".removeprefix("normal ")]), *table_of(found, None, units)]
                )
                liquids.append(found.liquid)
        without += [system.show(value, unit)] * (len(parts) == before)
    if not parts:
        raise NoSolutionError(
            f"there is no bubble or dew point at {', '.join(without)}; leave out --{key} for the envelope"
        )
    mention_freezing(eos, *liquids)
    return Table("Bubble and dew points", stacked(parts), [f"There is none at {', '.join(without)}."] * bool(without))
