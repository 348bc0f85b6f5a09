"""The arguments that commands share, and how their text becomes models and quantities."""

import enum
import itertools
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from eosframe.arrays import Array
from eosframe.errors import InputError, UnitError
from eosframe.model.base import Model, schema_of
from eosframe.model.core import system_of
from eosframe.model.declarations import is_of_pairs
from eosframe.model.substances import Substance
from eosframe.registry.files import load
from eosframe.registry.lookup import make, model_class, models
from eosframe.units import quantities
from eosframe.units.preferred import PreferredUnits

_MOST_VALUES = 1_000_000
_LONGEST_FILE_NAME = 250  # the file system raises for a longer one
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_VALUES = re.compile(rf"(\[[\s\d.,eE+\[\]-]*\]|{_NUMBER}(?:\s*[,:]\s*{_NUMBER})*)\s*(.*)", re.DOTALL)
_WITH_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_LEADING_DIGITS = re.compile(r"[-+]?\d{1,2}")  # with three, every falling list such as 300,200,100 would be suspect
# People write four digits in any unit, and six only in a small one: "101,325 Pa", but not "100,200 kPa".
_ALWAYS_PLAUSIBLE, _RARELY_PLAUSIBLE = 1e4, 1e5
_HIGH_PRESSURE, _HIGHEST_PRESSURE = 1e8, 1e9  # in Pa
_ENTRY = re.compile(r"(?P<key>[\w.]+) ?\[(?P<labels>.+)\]")  # kij[CO2,methane]
_SYNTAX = "a number, a list such as 1,2,5, or start:stop:count, followed by its unit"
_EXAMPLE_UNITS = {
    "--T": "K",
    "--T-range": "K",
    "--p": "bar",
    "--rho": "mol/L",
    "--h": "J/mol",
    "--s": "J/mol/K",
    "--u": "J/mol",
    "--throttle-to": "bar",
    "--compress-to": "bar",
    "--expand-to": "bar",
    "--p-range": "bar",
}
_ALSO_PER_MASS = {"J/mol/K": ("J/mol/K", "J/kg/K")}
_DATA_UNITS = {"ideal_cp": "J/mol/K", "molar_mass": "g/mol"}


class Format(enum.StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A name from `eosframe models`, or a saved model file.")
]
Substances = Annotated[list[str] | None, typer.Argument(metavar="SUBSTANCE", help="Names, formulas or CAS numbers.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help='A parameter or option, as in "sigma=3.405 angstrom" or "kij[CO2,methane]=0.1". Repeatable.',
    ),
]
Reduced = Annotated[bool, typer.Option("--reduced", help="Work in reduced units: plain numbers in and out.")]
Temperatures = Annotated[
    str | None, typer.Option("--T", metavar="VALUES", help='Temperatures: "25 degC", "250,300 K" or "100:500:9 K".')
]
Pressures = Annotated[
    str | None, typer.Option("--p", metavar="VALUES", help='Absolute pressures: "1 bar", "1,5 MPa" or "1:200:50 bar".')
]
TemperatureRange = Annotated[
    str | None, typer.Option("--T-range", metavar="LOW,HIGH", help='Where to search, as in "50,2000 K".')
]
PressureRange = Annotated[
    str | None, typer.Option("--p-range", metavar="LOW,HIGH", help='Where to search, as in "1,100 bar".')
]
OutputFormat = Annotated[Format, typer.Option("--format", help="csv and json keep every digit.")]
Units = Annotated[
    str | None, typer.Option("--units", metavar="UNITS", help="For tables and figures, as in degC,bar,kJ/kg.")
]
PlotFile = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Draw a figure: .png, .pdf or .svg.")]


def make_model(
    name: str, substances: Sequence[str | Substance] | None, settings: list[str] | None, reduced: bool
) -> Model:
    texts: dict[str, str] = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            raise InputError(f'--set takes NAME=VALUE, as in --set "sigma=3.405 angstrom", not {setting!r}')
        if key in texts or key.rpartition(".")[2] in ("units", "substance"):
            raise InputError(f"{key} is set twice" if key in texts else f"--set cannot set {key}; see --help")
        texts[key] = text
    if name.endswith(".py"):
        raise InputError(f"{name} is source code; install its package, and give the name that `eosframe models` lists")
    if not is_saved_model(name):
        model = model_class(name)
        keywords, amendments = _read_settings(model, texts, reduced)
        made = make(model, list(substances or ()) or None, "reduced" if reduced else "pint", keywords)
        return made.replace(**amendments) if amendments else made
    if substances:
        raise InputError(f"{name} is a saved model, which has its substances already; leave them out")
    saved: Model = load(name)
    reduced = reduced or not system_of(saved).is_physical
    saved = saved.with_units("reduced" if reduced else "pint")
    foundation = saved.options.get(schema_of(type(saved)).foundation or "")
    for changes in filter(None, _read_settings(type(saved), texts, reduced, foundation)):
        saved = saved.replace(**changes)
    return saved


def is_saved_model(name: str) -> bool:
    """An installed name wins over a file that happens to have it."""
    return name not in models() and (name.lower().endswith(".toml") or Path(name).is_file())


def _read_settings(
    model: type[Model], texts: dict[str, str], reduced: bool, foundation: Model | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Numbers for a parameter, a dict for some of its entries, and the text itself for anything else.

    The entries of a parameter that is also set as a whole come second, as amendments to the finished model.
    """
    keywords: dict[str, Any] = {}
    amendments: dict[str, Any] = {}
    for written, text in texts.items():
        entry = _ENTRY.fullmatch(written)
        key = entry["key"] if entry else written
        schema, (owner, _, name) = schema_of(model), key.rpartition(".")
        if owner == schema.foundation and owner in texts:
            schema = schema_of(model_class(texts[owner]))
        elif owner == schema.foundation and foundation is not None:
            schema = schema_of(type(foundation))
        parameter = schema.parameters.get(name)
        unit = _DATA_UNITS.get(name) if parameter is None else parameter.unit
        is_text = unit is None or text.casefold() == "published"
        value = text if is_text else read_values(text, f"--set {written}", "" if reduced else unit or "")
        takes_no_list = parameter is not None and not parameter.shape and (entry or is_of_pairs(parameter))
        if takes_no_list and np.ndim(value) == 1 and not text.startswith("["):
            raise InputError(f"--set {written} takes no list such as {text}; the decimal sign is a point")
        if entry is None:
            keywords[key] = value
        elif parameter is None or not parameter.per:
            raise InputError(f"--set {written}: {key} is no parameter that has a value for each component or pair")
        else:
            labels = _pair(entry["labels"], written) if is_of_pairs(parameter) else _label(entry["labels"])
            (amendments if key in texts else keywords).setdefault(key, {})[labels] = value
    return keywords, amendments


def _pair(text: str, written: str) -> tuple[str, ...]:
    names = text.split(",") if text.count(",") == 1 else text.split(", ")
    if len(names) != 2:
        raise InputError(
            f"--set {written} must name two components, as in kij[CO2,methane]. "
            "If a name has a comma, put a space after the comma between them"
        )
    return tuple(map(_label, names))


def _label(text: str) -> str:
    """A number counts the components from 0, as in --free."""
    return f"x_{int(text) + 1}" if text.strip().isdecimal() else text.strip()


def read_units(text: str | None, *models: Model) -> PreferredUnits:
    if text and any(model.units == "reduced" for model in models):
        raise InputError("a model in reduced units gives plain numbers; leave out --units")
    return PreferredUnits(text)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def is_values(text: str) -> bool:
    """Whether it is numbers with at most a unit, and so neither a file's name nor a list by names."""
    match = _VALUES.fullmatch(text.replace("\N{MINUS SIGN}", "-").strip())
    return bool(match) and "=" not in text and not Path(text[:_LONGEST_FILE_NAME]).is_file()


def read_flag(text: str | None, flag: str, model: Model) -> Any:
    """The value of --T, --p and their kin, or None if the flag is absent."""
    if text is None:
        return None
    return read_values(text, flag, "" if model.units == "reduced" else _EXAMPLE_UNITS.get(flag, ""))


def read_values(text: str, flag: str, example_unit: str) -> Any:
    """A quantity; or bare numbers, which will do only where there is no `example_unit`."""
    if not (match := _VALUES.fullmatch(text.replace("\N{MINUS SIGN}", "-").strip())) or match[2].startswith((",", ":")):
        raise InputError(f"{flag} takes {_SYNTAX}, not {text!r}")
    numbers = _numbers(match[1], flag)
    if not match[2]:
        if example_unit:
            raise UnitError(f'{flag} needs a unit, as in "{text.strip()} {example_unit}" with the quotes')
        return numbers
    unit = quantities.parse_unit(match[2], like=_ALSO_PER_MASS.get(example_unit, example_unit or ()))
    _refuse_thousands(match[1], unit, flag)
    return quantities.application_quantity()(numbers, unit)


def _refuse_thousands(text: str, unit: Any, flag: str) -> None:
    """Refuse a list that may as well be one number, as in "1,500 psi". Nobody means one by "250,300 K"."""
    if flag.endswith("-range") or flag.startswith(("--set", "--bounds")):  # these count their values
        return
    parts = re.split(r",\s+", text)
    for part in [*parts, *itertools.chain.from_iterable(map(_suspect_pairs, parts))]:
        if _WITH_THOUSANDS.fullmatch(part) and _is_plausible(abs(float(part.replace(",", ""))), unit):
            raise InputError(
                f"{flag}: {part} is ambiguous, since commas separate values; write {part.replace(',', '')} without "
                f'a thousands comma for one value, or "{part.replace(",", ", ")}" with a space for several'
            )


def _suspect_pairs(text: str) -> list[str]:
    """The neighbours that may be one number, in a list that does not rise: 1,500 in "500,1,500"."""
    items = [item.strip() for item in text.split(",")]
    if not all(re.fullmatch(_NUMBER, item) for item in items):  # a range or a matrix
        return []
    neighbours = list(itertools.pairwise(items))
    if all(float(first) < float(second) for first, second in neighbours):
        return []
    return [f"{first},{second}" for first, second in neighbours if _LEADING_DIGITS.fullmatch(first)]


def _is_plausible(number: float, unit: Any) -> bool:
    """Whether somebody might ask for this one value, of 1000 or more."""
    if number < _ALWAYS_PLAUSIBLE:
        return True
    if unit.is_compatible_with("pascal"):
        pascals = float(quantities.application_quantity()(number, unit).m_as("pascal"))
        return pascals < (_HIGHEST_PRESSURE if number < _RARELY_PLAUSIBLE else _HIGH_PRESSURE)
    return number < _RARELY_PLAUSIBLE and not unit.is_compatible_with("kelvin")


def _numbers(text: str, flag: str) -> Array:
    if text.startswith("["):
        try:
            return np.array(json.loads(re.sub(_NUMBER, lambda number: repr(float(number[0])), text)), float)
        except (ValueError, RecursionError):
            raise InputError(f"{flag}: {text} is no matrix; write one as [[0, 0.01], [0.01, 0]]") from None
    if re.search(r",0\d", text):
        raise InputError(f"{flag}: commas separate values, so write {text} without a thousands or decimal comma")
    parts = np.array([float(part) for part in re.split("[,:]", text)])
    if ":" not in text:
        return parts if "," in text else parts.reshape(())
    if "," in text or parts.size != 3 or not (parts[2].is_integer() and 2 <= parts[2] <= _MOST_VALUES):
        raise InputError(
            f"{flag}: a range is start:stop:count, with a whole count from 2 to {_MOST_VALUES}, not {text}"
        )
    return np.linspace(parts[0], parts[1], int(parts[2]))


def check_grid_size(*axes: Any) -> None:
    if (size := int(np.prod([np.size(getattr(axis, "magnitude", axis)) for axis in axes]))) > _MOST_VALUES:
        raise InputError(f"that makes {size} states, and the limit is {_MOST_VALUES}; use the library for more")
