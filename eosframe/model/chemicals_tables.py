"""What we ask of the tables in `chemicals`. Loading them takes most of a second, so the answers go into the cache."""

import csv
import functools
import hashlib
import importlib.metadata
import importlib.resources
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar, cast

from eosframe.engine.llvm import cache

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")

#: The constants of the fluids that have a reference equation, which `chemicals` prefers to all its other compilations.
_PREFERRED_SOURCE, _PREFERRED_FILE = "HEOS", "Misc/heos_constants.tsv"


class Record(NamedTuple):
    """The identity of a substance. Its molar mass is in g/mol."""

    common_name: str
    iupac_name: str
    cas: str
    formula: str | None
    molar_mass: float


def _key(*question: object) -> str:
    return hashlib.sha256(repr((question, _edition())).encode()).hexdigest()


@functools.cache
def _edition() -> tuple[str, str]:
    """An answer depends on the tables, and on how this file asks."""
    return importlib.metadata.version("chemicals"), hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


def _remembered(look_up: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """For a function whose answer JSON gives back unchanged."""

    @functools.cache
    def recall(*arguments: Any, **keywords: Any) -> Any:
        key = _key(look_up.__name__, arguments, keywords)
        if (stored := cache.read(key)) is not None:
            return json.loads(stored)
        answer = look_up(*arguments, **keywords)
        cache.write(key, json.dumps(answer).encode())
        return answer

    return cast(Callable[_Arguments, _Answer], recall)


def by_cas(cas: str, *, thorough: bool) -> Record | None:
    return _search("search_CAS", cas, thorough=thorough)


def by_name(name: str, *, thorough: bool) -> Record | None:
    return _search("search_name", name, thorough=thorough)


def _search(method: str, text: str, *, thorough: bool) -> Record | None:
    """A thorough search loads the large table if the small one fails, which takes two seconds."""
    key = _key(method, text)
    if (stored := cache.read(key)) is not None:
        return Record(*json.loads(stored))
    from chemicals.identifiers import get_pubchem_db

    database = get_pubchem_db()
    if not (found := getattr(database, method)(text, autoload=thorough)):
        return None
    record = _record(found)
    # Loading the large table changes what later searches find, so the cache must not stand in for that.
    if not database.finished_loading:
        cache.write(key, json.dumps(record).encode())
    return record


def isomers(formula: str) -> list[Record]:
    """The formula is spelled as `chemicals` spells it."""
    from chemicals.identifiers import get_pubchem_db

    database = get_pubchem_db()
    database.search_formula(formula)  # loads the large table if the small one lacks it
    return [_record(found) for found in database.CAS_index.values() if found.formula == formula]


def _record(found: Any) -> Record:
    return Record(found.common_name, found.iupac_name, found.CASs, found.formula, found.MW)


@_remembered
def best_source(cas: str, name: str) -> str | None:
    """The first compilation that has the constant `name`, such as "Tc"."""
    if _preferred_constant(cas, name) is not None:
        return _PREFERRED_SOURCE
    import chemicals

    return next(iter(getattr(chemicals, f"{name}_methods")(cas)), None)


@_remembered
def constant(cas: str, name: str, source: str) -> float | None:
    """In SI, from that compilation."""
    if source == _PREFERRED_SOURCE and (value := _preferred_constant(cas, name)) is not None:
        return value
    import chemicals

    value = getattr(chemicals, name)(cas, method=source)
    return None if value is None else float(value)


def _preferred_constant(cas: str, name: str) -> float | None:
    text = _preferred_table().get(cas, {}).get(name)
    return float(text) if text else None


@functools.cache
def _preferred_table() -> dict[str, dict[str, str]]:
    """A short cut for common fluids. `chemicals` reads this small file only with pandas and twenty large ones."""
    file = importlib.resources.files("chemicals") / _PREFERRED_FILE
    if not file.is_file():  # a later release may move it
        return {}
    rows = csv.DictReader(file.read_text(encoding="utf-8").splitlines(), delimiter="\t")
    return {row["CAS"]: row for row in rows}


@_remembered
def heat_capacity_row(cas: str, table: str, columns: tuple[str, ...]) -> list[float] | None:
    from chemicals import heat_capacity

    rows = getattr(heat_capacity, table)
    return [float(rows.at[cas, column]) for column in columns] if cas in rows.index else None
