"""eosframe water-content"""

from typing import Annotated, Any

import numpy as np
import typer

import eosframe as ef

from ._water import read_mole_fractions, water_content, water_dew_point

_NOTES = (
    "ppm is by mole. Sm3 is ideal gas at 15 degC and 101.325 kPa, and scf at 60 degF and 14.696 psia.",
    "Uncertainties are 95 % half-widths from B12 alone; f is the enhancement factor.",
)
_MOST_STATES = 100_000


def water_content_command(
    T: Annotated[str | None, typer.Option("--T", metavar="VALUES", help='Temperatures, as in "0:40:5 degC".')] = None,
    y: Annotated[
        str | None,
        typer.Option("--y", metavar="VALUES", help='Water contents, for dew points: "50 ppm", mg/Sm3 or lb/MMscf.'),
    ] = None,
    p: Annotated[str | None, typer.Option("--p", metavar="VALUES", help='Absolute pressures, as in "40 bar".')] = None,
    b12: Annotated[str, typer.Option(metavar="published|recomputed", help="The paper's B12, or ours.")] = "published",
    over: Annotated[str | None, typer.Option(metavar="liquid|ice", help="By default, the stable one.")] = None,
    output: Annotated[str, typer.Option("--format", metavar="table|csv|json")] = "table",
    units: Annotated[str | None, typer.Option("--units", metavar="UNITS", help="As in degC,bar.")] = None,
) -> None:
    """The water content of saturated methane at --T, or its dew point at --y, for every --p.

    \b
    Example:
      eosframe water-content --T "0:40:5 degC" --p "40 bar"
    """
    if p is None or (T is None) == (y is None):
        raise ef.InputError('give --p and one of --T and --y, as in --T "25 degC" --p "40 bar"')
    pressures = ef.commands.read_values(p, "--p", "bar")
    first = ef.commands.read_values(T, "--T", "K") if T is not None else read_mole_fractions(str(y), "--y")
    if np.size(first) * np.size(pressures) > _MOST_STATES:
        raise ef.InputError(f"that makes more than {_MOST_STATES} states; use the library for more")
    options: dict[str, Any] = {"b12": b12, "over": over}
    both_vary = np.ndim(first) and np.ndim(pressures)
    result = (water_content if y is None else water_dew_point)(
        first.reshape(-1, 1) if both_vary else first, pressures, **options
    )
    columns = [
        ("T", "K", result.T.magnitude),
        ("p", "Pa", result.p.magnitude),
        ("over", "", result.over),
        ("y", "", result.y),
        ("ppm", "", result.ppm),
        ("mg/Sm3", "", result.mg_per_sm3),
        ("lb/MMscf", "", result.lb_per_mmscf),
        ("f", "", result.enhancement_factor),
        ("y_uncertainty", "", result.uncertainty)
        if y is None
        else ("T_uncertainty", "K", result.T_uncertainty.magnitude),
    ]
    ef.commands.print_table(f"Water in methane, with the {b12} B12", columns, notes=_NOTES, format=output, units=units)
