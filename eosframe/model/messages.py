"""The words of errors that several steps in making a model share."""

import difflib
from collections.abc import Sequence

from eosframe.model.core import Schema
from eosframe.model.substances import Substance


def suggestion(word: str, known: Sequence[str]) -> str:
    by_case = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_case, n=1)
    return f" (did you mean {by_case[close[0]]!r}?)" if close else ""


def missing_message(schema: Schema, missing: Sequence[str], named: Sequence[Substance], sets: Sequence[str]) -> str:
    """`sets` are the parameter sets that have what is missing."""
    listed, ways = ", ".join(missing), ["give each as a keyword (on the command line, with --set)"]
    if named:
        ways += [f"use parameter_set={name!r}" for name in sets]
        return f"{schema.name} has no {listed} for {' and '.join(s.name for s in named)}: {', or '.join(ways)}"
    if schema.substances or schema.looks_up:
        ways.append("name a substance")
    if set(missing) <= {schema.with_role("length"), schema.with_role("energy")}:
        ways.append("work in reduced units")
    return f"{schema.name} needs {listed}: {', or '.join(ways)}"
