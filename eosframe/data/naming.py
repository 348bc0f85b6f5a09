"""Which quantity each column is: by its title, by what the user has said, and by its neighbours."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from eosframe.data.titles import (
    KINDS,
    UNNAMED_UNCERTAINTY,
    Title,
    is_scale_of_temperature,
    may_be_unit,
    read_title,
    tidy,
)
from eosframe.errors import InputError

Columns: TypeAlias = Sequence[str | None] | Mapping[Any, str | None] | None

NAMING_EXAMPLE = 'columns=["T [K]", "B2 [cm3/mol]"] or --columns "T [K], B2 [cm3/mol]"'
_TITLES_SHOWN = 12  # in a message


class Heading(NamedTuple):
    text: str  # the file's title; failing that the user's, or "column 3"
    title: Title  # what it means
    is_left_out: bool = False  # by the user


def name_columns(texts: list[str], columns: Columns) -> list[Heading]:
    given = by_position(texts, columns)
    texts = [text or str(given.get(k) or "").strip("-") or untitled(k) for k, text in enumerate(texts)]
    own = [read_title(text) for text in texts]

    titles = own.copy()
    for k, correction in given.items():
        titles[k] = _corrected(Heading(texts[k], own[k]), correction)

    # An uncertainty follows its column to the new name.
    renamed = {own[k].key: titles[k] for k in given if own[k].name and not own[k].is_uncertainty}
    for k, title in enumerate(titles):
        new = renamed.get(title.key, Title())
        if title.is_uncertainty and k not in given and new.name:
            titles[k] = dataclasses.replace(new, unit=title.unit, coverage=title.coverage)

    left_out = {k for k in given if not titles[k].name}
    titles = _with_temperature_from_unit(texts, titles, left_out)
    titles = _without_foreign_phi(texts, titles)
    titles = _with_saturation_settled(titles)
    titles = _with_uncertainty_matched(titles, keys_left_out={own[k].key for k in left_out})
    titles = _with_uncertainty_assigned(titles)
    return [Heading(text, titles[k], k in left_out) for k, text in enumerate(texts)]


def untitled(index: int) -> str:
    return f"column {index + 1}"


def position(texts: list[str], key: Any) -> int:
    """The index of the column that the user means by a title, or by a number from 1."""
    wanted = tidy(str(key)).casefold()
    known = [text.casefold() for text in texts]
    if wanted in known:
        return known.index(wanted)
    if wanted.isdigit() and 1 <= int(wanted) <= len(known):
        return int(wanted) - 1
    raise InputError(f"it has no column {key!r}, only {', '.join(map(repr, texts))}")


def require_temperature(headings: Sequence[Heading]) -> None:
    if any(heading.title.name == "T" for heading in headings):
        return
    texts = [heading.text for heading in headings]
    if texts[0] == untitled(0):
        found = "it has no header"
    else:
        found = f"none of {', '.join(texts[:_TITLES_SHOWN])} is a temperature"
    first_words = {re.split(r"[\W_]", text.lower())[0] for text in texts}
    if first_words & {"r", "distance"}:
        raise InputError(f"{found}. A table of a pair potential is a model, and loads with ef.potential")
    raise InputError(f"{found}. Name the columns with their units, as in {NAMING_EXAMPLE}")


def by_position(texts: list[str], columns: Columns) -> dict[int, str | None]:
    if columns is None:
        return {}
    if isinstance(columns, Mapping):
        return {position(texts, key): text for key, text in columns.items()}
    given = dict(enumerate(columns))
    if len(given) != len(texts):
        raise InputError(f"it has {len(texts)} columns, but {len(given)} are named; '-' leaves one out")
    return given


def _corrected(heading: Heading, correction: str | None) -> Title:
    """The user may give a whole title, a name alone, a unit alone, or nothing to leave the column out."""
    new = read_title(str(correction or ""))
    if new.name or correction in (None, "", "-"):
        suffix = heading.text.partition("_")[2]  # as in reading_kPa, whose name means nothing to us
        own_unit = heading.title.unit or (suffix if may_be_unit(suffix) else None)
        return dataclasses.replace(new, unit=new.unit or own_unit)
    if heading.title.name and may_be_unit(str(correction)):
        return dataclasses.replace(heading.title, unit=str(correction).strip("[] "))
    known = ", ".join([*KINDS, "rho_liquid", "rho_vapor"])
    raise InputError(f"{correction!r} names no quantity that we know; choose from {known}")


def _without_foreign_phi(texts: list[str], titles: list[Title]) -> list[Title]:
    """Beside B3 or B4 alone, phi is that coefficient's, and not the one of B2 that models are compared with."""
    has_higher = any(text.startswith(("B3", "B4")) for text in texts)
    if not has_higher or any(title.name == "B2" for title in titles):
        return titles
    return [Title(unit=title.unit) if title.name == "phi" else title for title in titles]


def _with_temperature_from_unit(texts: list[str], titles: list[Title], left_out: set[int]) -> list[Title]:
    """If no title names the temperature, one that is only °C or °F does."""
    if any(title.name == "T" and not title.is_uncertainty for title in titles):
        return titles
    scales = [k for k, text in enumerate(texts) if k not in left_out and is_scale_of_temperature(text)]
    if len(scales) != 1:
        return titles
    return [Title("T", texts[k].strip("()[] ")) if k in scales else title for k, title in enumerate(titles)]


def _with_saturation_settled(titles: list[Title]) -> list[Title]:
    """Beside a plain T, Tsat is only a remark. Without one it is the temperature, and p is the vapour pressure."""
    values = [title for title in titles if not title.is_uncertainty]
    if any(title.name == "T" and not title.is_boiling for title in values):
        return [Title(unit=title.unit) if title.is_boiling else title for title in titles]
    if not any(title.is_boiling for title in values) or any(title.name == "vapor_pressure" for title in values):
        return titles
    return [dataclasses.replace(title, name="vapor_pressure") if title.key == "p" else title for title in titles]


def _with_uncertainty_matched(titles: list[Title], keys_left_out: set[str]) -> list[Title]:
    """u(rho) belongs to rho_liquid if that is the only density, and u(p) to a vapour pressure if there is no p."""
    values = [title for title in titles if not title.is_uncertainty]
    taken = keys_left_out | {title.key for title in values}
    uncertain = {title.key for title in titles if title.is_uncertainty}

    def matched(title: Title) -> Title:
        if not title.is_uncertainty or title.key in taken or title.key != title.name:
            return title
        name = "vapor_pressure" if title.name == "p" else title.name
        owners = [value for value in values if value.name == name]
        if len(owners) != 1 or owners[0].key in uncertain:
            return title
        return dataclasses.replace(title, name=name, side=owners[0].side)

    return [matched(title) for title in titles]


def _with_uncertainty_assigned(titles: list[Title]) -> list[Title]:
    """If there is one result, a column such as "error [K]" can only be its uncertainty."""
    values = [title for title in titles if title.name in KINDS and not title.is_uncertainty]
    results = [title for title in values if title.name not in ("T", "x", "y")]
    results = [title for title in results if title.name != "p"] or results  # beside another, p is a condition
    unnamed = [title for title in titles if title.name == UNNAMED_UNCERTAINTY]
    if len(results) != 1 or len(unnamed) != 1 or not unnamed[0].unit:
        return titles
    assigned = dataclasses.replace(results[0], unit=unnamed[0].unit, coverage=1.0)
    return [assigned if title is unnamed[0] else title for title in titles]
