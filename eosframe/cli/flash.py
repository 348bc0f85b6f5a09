"""eosframe flash"""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from eosframe.cli import arguments as a
from eosframe.cli import notes
from eosframe.cli.output import Column, Table, describe, emit
from eosframe.errors import InputError, MissingData
from eosframe.model.arguments import require_eos
from eosframe.model.equation_of_state import EquationOfState
from eosframe.plot import canvas
from eosframe.solvers.equilibrium.api import table_of, whole_of
from eosframe.solvers.equilibrium.flash.api import machines
from eosframe.solvers.equilibrium.flash.api.flash import flash as solve
from eosframe.solvers.equilibrium.flash.api.request import LISTED_PAIRS, PAIRS
from eosframe.solvers.equilibrium.flash.api.result import Flash, by_place, phase_columns, total, work_of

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
    "--throttle-to": machines.throttle,
    "--compress-to": machines.compress,
    "--expand-to": machines.expand,
}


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
    z: Annotated[str | None, typer.Option("--z", "--x", metavar="Z1,Z2...", help="The feed's mole fractions.")] = None,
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
) -> None:
    """The stable phases of a feed, at every combination of two conditions.

    The pairs are --p with --T, --h, --s, --u, --rho or --vapor-fraction; --T with --rho, --s, --h or --vapor-fraction;
    --rho with --u, --h or --s; and --h with --s.

    Example: eosframe flash PR methane propane --z 0.5,0.5 --p "20 bar" --vapor-fraction 0.3
    """
    canvas.check_file(plot)
    eos = require_eos(a.make_model(name, substances, settings, reduced))
    given = _read_conditions(eos, dict(zip(_CONDITIONS, (T, h, s, u, rho, vapor_fraction, p), strict=True)))
    ranges = {"T_range": a.read_flag(T_range, "--T-range", eos), "p_range": a.read_flag(p_range, "--p-range", eos)}
    result = solve(eos, z=a.read_flag(z, "--z", eos), max_phases=max_phases, **given, **ranges)
    outlets = {flag: text for flag, text in zip(_MACHINES, (throttle_to, compress_to, expand_to), strict=True) if text}
    if efficiency is not None and not (compress_to or expand_to):
        raise InputError("--efficiency goes with --compress-to or --expand-to")
    if outlets:
        result = _through_a_machine(eos, result, outlets, efficiency)

    notes.mention_unset_pairs(eos)
    notes.mention_freezing(eos, *by_place(result))
    columns = _columns(result, given, has_work=bool(compress_to or expand_to))
    table = Table("Flash", columns, notes.on_liquid_named_vapor(result))
    if plot:
        varying = ["p"] if outlets else [key for key, values in given.items() if np.ndim(values)] or ["T"]
        up = "vapor_fraction" if outlets or vapor_fraction is None else "T" if T is None else "p"
        _draw(plot, describe(name, eos), result, table, [_CONDITIONS[key][0] for key in varying], up)
    if output == a.Format.table and not result.shape:
        emit(output, describe(name, eos), *_of_one_state(result, table, [part.name for part in eos.components]))
        return
    if output == a.Format.table:  # an absent phase is no undefined value
        table.columns = [(title, unit, _with_gaps(values)) for title, unit, values in table.columns]
    emit(output, describe(name, eos), table)


def _read_conditions(eos: EquationOfState, texts: dict[str, str | None]) -> dict[str, Any]:
    """The two of them, shaped to make a grid."""
    flags = {key: "--" + key.replace("_", "-") for key, text in texts.items() if text is not None}
    if not any(set(pair) == set(flags) for pair in PAIRS):
        raise InputError(
            f'give two conditions, as in --T "25 degC" --p "50 bar". The pairs are {LISTED_PAIRS.replace("_", "-")}'
        )
    (first, slow), (second, fast) = ((key, a.read_flag(texts[key], flag, eos)) for key, flag in flags.items())
    a.check_grid_size(slow, fast)
    return {first: slow.reshape(-1, 1) if np.ndim(slow) and np.ndim(fast) else slow, second: fast}


def _through_a_machine(eos: EquationOfState, inlet: Flash, outlets: dict[str, str], efficiency: float | None) -> Flash:
    if len(outlets) > 1:
        raise InputError(f"give only one of {' and '.join(outlets)}")
    ((flag, text),) = outlets.items()
    if inlet.shape:
        raise InputError(f"{flag} takes one inlet: give one value of each condition")
    keywords = {} if efficiency is None else {"efficiency": efficiency}
    return _MACHINES[flag](inlet, a.read_flag(text, flag, eos), **keywords)


def _columns(result: Flash, given: dict[str, Any], *, has_work: bool) -> list[tuple[str, str, Any]]:
    table, whole = table_of(result), whole_of(result)

    def of_the_whole(*keys: str) -> list[tuple[str, str, Any]]:
        return [whole.column(*_CONDITIONS[key], total(result, _CONDITIONS[key][0])) for key in keys]

    place = [name for name, _, _ in table].index("rho_liquid")
    added = []
    with contextlib.suppress(MissingData):
        added += of_the_whole("h", "s")
    added += of_the_whole(*(key for key in ("u", "rho") if key in given))
    if has_work:
        added.append(whole.column("work", "J/mol", work_of(result)))
    return [*table[:place], *added, *table[place:]]


def _with_gaps(values: Any) -> list[float | None]:
    return [None if np.isnan(value) else value for value in np.ravel(values).tolist()]


def _of_one_state(result: Flash, table: Table, components: list[str]) -> list[Table]:
    """The whole; and each phase that is present, with its share and its composition."""
    shown = {name for name, _ in _CONDITIONS.values()} | {"work"}
    names, units, values = zip(*(column for column in table.columns if column[0] in shown), strict=True)
    of_whole = [Column("property", "", names), Column("value", "", _with_gaps(values)), Column("unit", "", units)]

    return [Table("Flash", of_whole), Table("Phases", phase_columns(result, components), table.notes)]


def _draw(file: Path, title: str, result: Flash, table: Table, varying: list[str], up: str) -> None:
    """Against the last of the `varying` columns, with one line for each value of the other."""
    by_name = {
        name: (unit, values.reshape(-1, result.shape[-1] if result.shape else 1))
        for name, unit, values in table.columns
    }
    across, named = varying[-1], varying[0] if len(varying) > 1 else "T"
    with canvas.figure(file, title, 1) as (axes,):
        show_x, show_y = canvas.label(axes, (across, by_name[across][0]), (up, by_name[up][0]))
        for xs, ys, held in zip(by_name[across][1], by_name[up][1], by_name[named][1], strict=True):
            is_held = np.allclose(held, held[0], rtol=1e-7, atol=0)
            label = canvas.value_text(named, held[0], by_name[named][0]) if is_held else None
            axes.plot(show_x(xs), show_y(ys), marker="." if xs.size < 30 else None, label=label)
        canvas.legend(axes)
