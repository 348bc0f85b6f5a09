"""eosframe flash"""

import contextlib
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from eosframe.cli import arguments as a
from eosframe.cli import cases, feed, files, notes
from eosframe.cli.output import Table, describe, emit, turned
from eosframe.errors import InputError, MissingData
from eosframe.model.arguments import require_eos
from eosframe.model.equation_of_state import EquationOfState
from eosframe.plot import canvas
from eosframe.solvers.equilibrium.api import table_of, whole_of
from eosframe.solvers.equilibrium.flash.api import machines
from eosframe.solvers.equilibrium.flash.api.flash import flash as flash_feed
from eosframe.solvers.equilibrium.flash.api.request import LISTED_PAIRS, PAIRS
from eosframe.solvers.equilibrium.flash.api.result import OF_THE_WHOLE, Flash, by_place, phase_columns, total, work_of
from eosframe.state.inputs import Errors
from eosframe.units.preferred import PreferredUnits

#: The column of each condition, and its unit. If two conditions vary, the earlier one varies more slowly.
_CONDITIONS = {
    "T": ("T", "K"),
    "h": ("enthalpy", "J/mol"),
    "s": ("entropy", "J/(mol K)"),
    "u": ("internal_energy", "J/mol"),
    "rho": ("rho", "mol/m^3"),
    "vapor_fraction": ("vapor_fraction", ""),
    "p": ("p", "Pa"),
}
_MACHINES: dict[str, Callable[..., Flash]] = {
    "throttle_to": machines.throttle,
    "compress_to": machines.compress,
    "expand_to": machines.expand,
}
_WITH_WORK = ("compress_to", "expand_to")


def _values(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="VALUES", help=text)


def flash(
    name: a.ModelName,
    substances: a.Substances = None,
    p: a.Pressures = None,
    T: a.Temperatures = None,
    h: Annotated[str | None, _values("--h", "Enthalpies, per mole or per mass.")] = None,
    s: Annotated[str | None, _values("--s", "Entropies, per mole or per mass.")] = None,
    u: Annotated[str | None, _values("--u", "Internal energies, per mole or per mass.")] = None,
    rho: Annotated[str | None, _values("--rho", "Molar or mass densities of the whole feed.")] = None,
    vapor_fraction: Annotated[str | None, _values("--vapor-fraction", "Moles of vapour in a mole of feed.")] = None,
    z: feed.FeedFractions = None,
    max_phases: Annotated[int, typer.Option(help="How many phases there may be, up to 6.")] = 2,
    throttle_to: Annotated[str | None, _values("--throttle-to", "Then throttle to these pressures.")] = None,
    compress_to: Annotated[str | None, _values("--compress-to", "Then compress to these pressures.")] = None,
    expand_to: Annotated[str | None, _values("--expand-to", "Then expand in a turbine to these pressures.")] = None,
    efficiency: Annotated[
        float | None, typer.Option(help="The isentropic efficiency of either machine, 1 by default.")
    ] = None,
    T_range: a.TemperatureRange = None,
    p_range: a.PressureRange = None,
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
    """The stable phases of a feed, at every combination of two conditions, or for each row of --input.

    The pairs are --p with --T, --h, --s, --u, --rho or --vapor-fraction; --T with --rho, --s, --h or --vapor-fraction;
    --rho with --u, --h or --s; and --h with --s.

    \b
    Examples:
      eosframe flash PR methane propane --z 0.5,0.5 --p "20 bar" --vapor-fraction 0.3
      eosframe flash PR --z "C1=80,C3=20" --input cases.csv --units degC,bar --format csv
    """
    canvas.check_file(plot)
    source = cases.Source(file, titles, sheet, decimal)
    source.check(plot)
    mixture = feed.Feed.read(z, basis, has_cases=bool(file), sheet=sheet)
    model, fractions = feed.mixture(name, substances, settings, reduced, mixture, pseudo)
    eos, preferred = require_eos(model), a.read_units(units, model)
    texts = (T, h, s, u, rho, vapor_fraction, p, throttle_to, compress_to, expand_to)
    flags = {
        key: a.read_flag(text, a.flag_of(key), eos) for key, text in zip([*_CONDITIONS, *_MACHINES], texts, strict=True)
    }
    flags["efficiency"] = efficiency
    ranges = {"T_range": a.read_flag(T_range, "--T-range", eos), "p_range": a.read_flag(p_range, "--p-range", eos)}

    def solve(given: dict[str, Any], z: Any, errors: Errors) -> cases.Solved:
        conditions = {key: values for key, values in given.items() if key in _CONDITIONS}
        result = flash_feed(eos, z=z, max_phases=max_phases, errors=errors, **conditions, **ranges)
        if machine := _machine_among(given):
            keywords = {"efficiency": given["efficiency"]} if "efficiency" in given else {}
            result = _MACHINES[machine](result, given[machine], errors=errors, **keywords)
        return cases.Solved(_columns(result, given, preferred), np.ravel(result.phase_count) > 0, result)

    batch = cases.Batch.read(source, eos, flags, fractions, basis) if file else None
    if batch:
        _check(batch.conditions, is_from_file=True)
        found, _, result = batch.solve(solve)
        has_machine = _machine_among(batch.conditions) is not None
        given = batch.given("z", at_inlet=_CONDITIONS if has_machine else ())
        table = batch.table("Flash", found, given, preferred)
    else:
        found, _, result = solve(grid := _grid(flags), fractions, "raise")
        table = Table("Flash", found).in_units(preferred)
        if plot:
            _draw(plot, describe(name, eos), result, found, grid, preferred)
    table.notes += notes.on_liquid_named_vapor(result)

    notes.mention_unused_units(units, table)
    notes.mention_unset_pairs(eos)
    notes.mention_freezing(eos, *by_place(result))
    if output == a.Format.table:  # an absent phase is no undefined value
        table.columns = [(title, unit, _with_gaps(values)) for title, unit, values in table.columns]
    is_one_state = output == a.Format.table and not result.shape
    emit(output, describe(name, eos), *(_of_one_state(eos, result, table, preferred) if is_one_state else [table]))
    if batch:
        batch.report_failures()


def _machine_among(names: Collection[str]) -> str | None:
    return next((name for name in names if name in _MACHINES), None)


def _check(names: Collection[str], *, is_from_file: bool = False) -> None:
    conditions = [name for name in names if name in _CONDITIONS]
    if not any(set(pair) == set(conditions) for pair in PAIRS):
        if is_from_file:
            raise InputError(f"a flash needs one of these pairs: {LISTED_PAIRS}. {cases.what_was_found(conditions)}")
        raise InputError(
            f'give two conditions, as in --T "25 degC" --p "50 bar". The pairs are {LISTED_PAIRS.replace("_", "-")}'
        )
    if len(outlets := [a.flag_of(name) for name in names if name in _MACHINES]) > 1:
        raise InputError(f"give only one of {' and '.join(outlets)}")
    if "efficiency" in names and _machine_among(names) not in _WITH_WORK:
        raise InputError("--efficiency goes with --compress-to or --expand-to")


def _grid(flags: dict[str, Any]) -> dict[str, Any]:
    """What was given, with the two conditions shaped to make a grid."""
    given = {key: values for key, values in flags.items() if values is not None}
    _check(given)
    first, second = (key for key in given if key in _CONDITIONS)
    a.check_grid_size(given[first], given[second])
    if (machine := _machine_among(given)) and (np.ndim(given[first]) or np.ndim(given[second])):
        raise InputError(f"{a.flag_of(machine)} takes one inlet: give one value of each condition, or use --input")
    if np.ndim(given[first]) and np.ndim(given[second]):
        given[first] = given[first].reshape(-1, 1)
    return given


def _columns(result: Flash, given: Collection[str], units: PreferredUnits) -> list[tuple[str, str, Any]]:
    table, whole = table_of(result, None, units), whole_of(result)

    def of_the_whole(*keys: str) -> list[tuple[str, str, Any]]:
        return [whole.column(*_CONDITIONS[key], total(result, _CONDITIONS[key][0])) for key in keys]

    place = [name for name, _, _ in table].index("rho_liquid")
    added = []
    with contextlib.suppress(MissingData):
        added += of_the_whole("h", "s")
    added += of_the_whole(*(key for key in ("u", "rho") if key in given))
    if _machine_among(given) in _WITH_WORK:
        added.append(whole.column("work", "J/mol", work_of(result)))
    return [*table[:place], *added, *table[place:]]


def _with_gaps(values: Any) -> list[Any]:
    cells = values.tolist() if isinstance(values, np.ndarray) else values
    return [None if cell != cell else cell for cell in cells]  # NaN differs from itself


def _of_one_state(eos: EquationOfState, result: Flash, table: Table, units: PreferredUnits) -> list[Table]:
    """The whole; and each phase that is present, with its share and its composition."""
    of_whole = [column for column in table.columns if column[0] in ("T", "p", "vapor_fraction", *OF_THE_WHOLE)]
    phases = phase_columns(result, [part.name for part in eos.components], units)
    return [turned("Flash", of_whole), Table("Phases", phases, table.notes)]


def _draw(
    file: Path,
    title: str,
    result: Flash,
    table: Sequence[tuple[str, str, Any]],
    given: dict[str, Any],
    units: PreferredUnits,
) -> None:
    """Against the last of the conditions that vary, with one line for each value of the other."""
    if _machine_among(given):
        varying, up = ["p"], "vapor_fraction"
    else:
        varying = [_CONDITIONS[key][0] for key, values in given.items() if np.ndim(values)] or ["T"]
        up = "vapor_fraction" if "vapor_fraction" not in given else "p" if "T" in given else "T"
    by_name = {
        name: (unit, values.reshape(-1, result.shape[-1] if result.shape else 1)) for name, unit, values in table
    }
    varying = [f"specific_{name}" if f"specific_{name}" in by_name else name for name in varying]
    across, named = varying[-1], varying[0] if len(varying) > 1 else "T"
    with canvas.figure(file, title, 1, units) as (axes,):
        show_x, show_y = canvas.label(axes, (across, by_name[across][0]), (up, by_name[up][0]))
        for xs, ys, held in zip(by_name[across][1], by_name[up][1], by_name[named][1], strict=True):
            is_held = np.allclose(held, held[0], rtol=1e-7, atol=0)
            label = canvas.value_text(named, held[0], by_name[named][0]) if is_held else None
            axes.plot(show_x(xs), show_y(ys), marker="." if xs.size < 30 else None, label=label)
        canvas.legend(axes)
