"""For a plugin's `eosframe_commands`: read values and print results as the built-in commands do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eosframe.cli import arguments, output
from eosframe.cli.notes import mention_unused_units
from eosframe.errors import InputError

__all__ = ["print_table", "read_values"]


def read_values(text: str, flag: str, example_unit: str = "") -> Any:
    """Read the text of a flag: a number, a list or start:stop:count, with its unit.

    Parameters
    ----------
    text
        What the user typed.
    flag
        Its name, for messages.
    example_unit
        A unit that messages show. With one, a missing unit is an error.

    Returns
    -------
    Quantity or array
        A quantity; or plain numbers if the text has no unit.

    Raises
    ------
    InputError
        If the text is none of those forms.
    UnitError
        If its unit is unknown, or is needed and missing.

    Examples
    --------
    >>> import eosframe as ef
    >>> print(ef.commands.read_values("300:400:3 K", "--T", "K"))
    [300.0 350.0 400.0] kelvin
    """
    return arguments.read_values(text, flag, example_unit)


def print_table(
    heading: str,
    columns: Sequence[tuple[str, str, Any]],
    *,
    notes: Sequence[str] = (),
    format: str = "table",
    units: str | None = None,
) -> None:
    """Print columns as the built-in commands do.

    Parameters
    ----------
    heading
        The first line.
    columns
        Each is a name, a unit and plain values.
    notes
        Sentences to print below them.
    format
        "table", "csv" or "json", in which the table is under "results".
    units
        The text of a flag `--units`, such as "degC,bar". Each column takes the one that fits it.

    Raises
    ------
    InputError
        If the format is none of those.
    UnitError
        If one of `units` is unknown.

    Examples
    --------
    >>> import eosframe as ef
    >>> ef.commands.print_table("Boiling", [("T", "K", [87.3])], format="csv")
    T [K]
    87.3
    """
    if format not in tuple(arguments.Format):
        raise InputError(f"--format must be table, csv or json, not {format!r}")
    flat = [(name, unit, np.ravel(values)) for name, unit, values in columns]
    table = output.Table("Results", flat, list(notes)).in_units(arguments.read_units(units))
    output.emit(arguments.Format(format), heading, table)
    mention_unused_units(units, table)
