"""A model as a notebook shows it: a column for each component, and a row for each parameter."""

import itertools
import reprlib
from typing import Any

from eosframe.model.core import Configuration, Schema
from eosframe.model.declarations import is_of_pairs, si_unit_of
from eosframe.state.frames import MOST_ROWS_SHOWN, column_title, html_table


def as_html(name: str, schema: Schema, configuration: Configuration) -> str:
    system, names = configuration.system, [part.name for part in configuration.components]
    rows: list[list[Any]] = []
    remarks = [f"{key} = {reprlib.repr(value)}" for key, value in configuration.options.items()]
    for key, si in configuration.values.items():
        parameter, unit = schema.parameters[key], si_unit_of(key, schema.parameters[key])
        title, values = column_title(key, system.label(unit)), system.magnitude(si, unit)
        if configuration.sources.get(key) == "default" and not si.any():
            continue  # a term that is switched off
        if parameter.shape:
            remarks.append(f"{key} is a table of shape {parameter.shape}")
        elif is_of_pairs(parameter):
            order = itertools.combinations if parameter.per == "pair" else itertools.permutations
            pairs = [f"{names[i]} + {names[j]} {values[i, j]:.7g}" for i, j in order(range(len(names)), 2) if si[i, j]]
            listed = ", ".join(pairs[:MOST_ROWS_SHOWN]) + " and more" * (len(pairs) > MOST_ROWS_SHOWN)
            remarks.append(f"{title}: {listed or 0}")
        else:
            rows.append([title, *(values.tolist() if parameter.per else [values] * len(names))])
    remarks += [f"reference_state = {configuration.reference_state!r}"] * bool(configuration.reference_state)
    return html_table(name, ["", *names], rows, "; ".join([*remarks, f"units = {system.units!r}"]))
