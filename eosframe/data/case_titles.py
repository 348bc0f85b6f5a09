"""What a title means in a table of cases: a condition, the amount of a component, or neither."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from eosframe.data import amounts
from eosframe.data.amounts import measure_of
from eosframe.data.component_names import is_substance, name_and_unit
from eosframe.data.titles import KINDS, Title, read_title, titled_as, without_unit
from eosframe.errors import InputError, UnitError, collect_warnings
from eosframe.phase.compiled import CompiledModel
from eosframe.units.parser import parse_unit

#: The SI units that each condition may be in. The first is the molar one.
CONDITION_UNITS = {
    "T": ("K",),
    "p": ("Pa",),
    "rho": KINDS["rho"].units,
    "h": ("J/mol", "J/kg"),
    "s": ("J/(mol K)", "J/(kg K)"),
    "u": ("J/mol", "J/kg"),
    "vapor_fraction": ("",),
    "throttle_to": ("Pa",),
    "compress_to": ("Pa",),
    "expand_to": ("Pa",),
    "efficiency": ("",),
}
#: Without spaces or punctuation. T, p and rho have the spellings that they have in any data file.
_SPELLINGS = {
    "h": "h enthalpy specificenthalpy molarenthalpy",
    "s": "s entropy specificentropy molarentropy",
    "u": "u internalenergy specificinternalenergy molarinternalenergy",
    "vapor_fraction": "vaporfraction vapourfraction vf",
    "throttle_to": "throttleto",
    "compress_to": "compressto",
    "expand_to": "expandto",
    "efficiency": "efficiency isentropicefficiency",
}
_TITLES = {spelling: Title(name) for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_FRACTION = re.compile(r"(?P<letter>[xyzw])(?:[_ ](?P<name>.+)|(?P<number>\d+)|\((?P<inside>.+)\))", re.IGNORECASE)


class Condition(NamedTuple):
    name: str
    unit: str | None  # as written


class Amount(NamedTuple):
    component: int
    unit: str
    basis: str  # "mass" if it is titled w, and else empty
    is_of_feed: bool  # titled z


def condition_of(text: str, wanted: Sequence[str]) -> Condition | None:
    """None for another column, also if its unit is of another kind: t [s] is no temperature, and h [m] no enthalpy."""
    title = titled_as(text, _TITLES) or read_title(text)
    if title.name not in wanted or title.is_uncertainty or title.is_negated or title.side or title.is_boiling:
        return None
    units = CONDITION_UNITS[title.name]
    if title.unit not in (None, "reduced") and units != ("",):
        try:
            unit = parse_unit(str(title.unit), like=units, in_header=True)
        except UnitError:
            return Condition(title.name, title.unit)  # which is refused later, with its cause
        if not any(map(unit.is_compatible_with, units)):
            return None
    return Condition(title.name, title.unit)


def amount_of(text: str, model: CompiledModel) -> Amount | None:
    name, unit = name_and_unit(text)
    if amounts.is_something_else(unit):
        return None
    marked = _FRACTION.fullmatch(name)
    basis = "mass" if marked and marked["letter"] in "wW" else ""
    label = name
    if marked:
        label = f"x_{marked['number'] or marked['name'] or marked['inside']}"
    elif name == "x" and model.components == 2 and (measure_of(unit) or amounts.is_neutral(unit)):  # not x [m]
        label = "x_1"
    try:
        with collect_warnings():
            component = model.facts.component_index(label)
    except InputError as error:
        is_share = bool((basis or measure_of(unit).basis) and measure_of(unit).percents) and not amounts.is_total(name)
        if is_share or (marked and (marked["number"] or is_substance(label[2:]))):
            raise InputError(f"the column {text!r}: {error}") from None
        return None
    return Amount(component, unit, basis, is_of_feed=bool(marked) and name[0] in "zZ")


def corrected(title: str, correction: str | None) -> str:
    """The user may give a whole title, a name alone, a unit alone, or nothing to pass the column through."""
    if correction in (None, "", "-"):
        return ""
    (name, unit), (new_name, new_unit) = without_unit(title), without_unit(str(correction))
    if not new_name or (read_title(title).name and not new_unit and not _is_a_name(new_name)):
        return f"{name} [{new_unit or new_name}]"
    return f"{new_name} [{new_unit or unit}]" if new_unit or unit else new_name


def _is_a_name(text: str) -> bool:
    return bool(titled_as(text, _TITLES) or read_title(text).name)
