"""What a command says beside its numbers, where they could mislead."""

import sys
from typing import TYPE_CHECKING

import numpy as np

from eosframe.arrays import Mask
from eosframe.cli.output import Table
from eosframe.model import chemicals_tables
from eosframe.model.base import Model, schema_of
from eosframe.model.core import configuration_of
from eosframe.model.declarations import is_of_pairs
from eosframe.state.state import State, flat_of, si_of

if TYPE_CHECKING:
    from eosframe.solvers.equilibrium.flash.api.result import Flash

_MOST_ROWS_LISTED = 10
#: The tables of measured triple points in `chemicals`, best first.
_TRIPLE_POINT_SOURCES = ("HEOS", "STAVELEY", "WEBBOOK")
#: Helium-4 and helium-3 stay liquid under their own vapour. What the tables list is no freezing point.
_NEVER_FREEZING = ("7440-59-7", "14762-55-1")


def on_splitting(states: State) -> list[str]:
    if not (splits := flat_of(states).would_split()).any():
        return []
    return [
        f"{_rows(splits)} not stable, and would split or change phase. The properties are those of one phase; "
        "`eosframe flash` gives the equilibrium."
    ]


def on_liquid_named_vapor(result: "Flash") -> list[str]:
    from eosframe.solvers.equilibrium.flash.api.result import vapor_is_liquid  # other commands need no flash

    if not (is_liquid := vapor_is_liquid(result)).any():
        return []
    return [f"{_rows(is_liquid)} without a gas: the phase named vapor is a liquid."]


def _rows(chosen: Mask) -> str:
    """The start of a sentence about these rows of a table."""
    if chosen.size == 1:
        return "This state is"
    numbers = np.flatnonzero(chosen) + 1
    listed = ", ".join(map(str, numbers[:_MOST_ROWS_LISTED]))
    if numbers.size > _MOST_ROWS_LISTED:
        listed += f" and {numbers.size - _MOST_ROWS_LISTED} more"
    return f"Row {listed} is" if numbers.size == 1 else f"Rows {listed} are"


def mention_unset_pairs(model: Model) -> None:
    """For a mixture whose parameters of pairs were all left at zero."""
    configuration, schema = configuration_of(model), schema_of(type(model))
    names = [name for name in configuration.values if is_of_pairs(schema.parameters[name])]
    names = [name for name in names if not np.any(schema.parameters[name].default)]
    is_set = any(
        configuration.sources.get(name) in ("given", "a fit") or configuration.values[name].any() for name in names
    )
    if names and configuration.count > 1 and not is_set:
        published = f", or try --set {names[0]}=published" if schema.looks_up_pairs else ""
        mention(
            f"every {names[0]} is zero, which can be far off for unlike molecules; "
            f"give values with --set {names[0]}=...{published}"
        )


def mention_unused_units(units: str | None, table: Table) -> None:
    """`units` is the text of --units. A table may give the units of its rows in a column."""
    shown = {unit for _, unit, _ in table.columns}
    shown |= {unit for name, _, values in table.columns if name.endswith("unit") for unit in values}
    if unused := [text for text in map(str.strip, (units or "").split(",")) if text and text not in shown]:
        mention(f"--units has {' and '.join(unused)}, which no column of this table can take")


def mention_freezing(model: Model, *states: State) -> None:
    """For the components that are present in a state below their triple point."""
    frozen = []
    for i, substance in enumerate(model.components):
        if (T := _triple_point(substance.cas)) is None:
            continue
        if any(np.any((si.T < T) & (si.x[:, i] > 0)) for si in map(si_of, states)):
            frozen.append(f"{substance.name} ({T:g} K)")
    if frozen:
        mention(f"T is below the triple point of {' and '.join(frozen)}; a solid may form, which is not computed")


def _triple_point(cas: str | None) -> float | None:
    """In K."""
    if cas is None or cas in _NEVER_FREEZING:
        return None
    measured = (chemicals_tables.constant(cas, "Tt", source) for source in _TRIPLE_POINT_SOURCES)
    return next(filter(None, measured), None)


def mention(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
