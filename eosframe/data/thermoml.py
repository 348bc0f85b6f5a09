"""IUPAC's ThermoML files, as in NIST's archive.

A file has data sets. Each has constraints (which are constant), variables, properties, and a row of values for
each point. Every property of a set becomes one table.
"""

import contextlib
import dataclasses
import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from eosframe.arrays import Array
from eosframe.data.columns import RawColumn, in_si
from eosframe.data.dataset import DataSet, Table
from eosframe.data.thermoml_ties import joined
from eosframe.data.titles import Title
from eosframe.errors import InputError, UnitError

_NORMAL_BOILING = "normal boiling temperature"
_NAMES = {
    "temperature": "T",
    "boiling temperature at pressure p": "T",
    _NORMAL_BOILING: "T",
    "pressure": "p",
    "mole fraction": "x",
    "mass fraction": "x",  # which is converted
    "mass density": "rho",
    "amount density": "rho",
    "molar volume": "volume",
    "specific volume": "volume",
    "compressibility factor": "Z",
    "vapor or sublimation pressure": "vapor_pressure",
    "molar enthalpy of vaporization or sublimation": "enthalpy_of_vaporization",
    "speed of sound": "speed_of_sound",
    "molar heat capacity at constant pressure": "cp",
    "specific heat capacity at constant pressure": "cp",
    "molar heat capacity at constant volume": "cv",
    "specific heat capacity at constant volume": "cv",
    "joule-thomson coefficient": "joule_thomson",
    "2nd virial coefficient": "B2",
    "3rd virial coefficient": "B3",
    "2nd acoustic virial coefficient": "acoustic_virial",
    "excess molar enthalpy (molar enthalpy of mixing)": "excess_enthalpy",
    "interaction virial coefficient": "B12",
}
_SIDES = {"Liquid": "liquid", "Gas": "vapor"}
_OF_BOTH_PHASES = ("vapor_pressure", "enthalpy_of_vaporization")
_USUAL_COVERAGE = 2  # of an expanded uncertainty, for about 95 %
_ATMOSPHERE = 101325.0  # Pa, at which a boiling temperature is the normal one


class _LeftOut(Exception):
    """Why a property of a data set is of no use."""


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<", text))


def read(text: str, name: str, substance: str | None = None) -> DataSet:
    """With a `substance`, only its sets. A mixture is named as in "methane + ethane"."""
    report = _parsed(text, name)
    compounds = {_identity(compound): compound for compound in report.findall("Compound")}
    tables: list[Table] = []
    notes: list[str] = []
    for number, data_set in enumerate(report.findall("PureOrMixtureData"), 1):
        source = f"{name}, set {number}"
        for measured in data_set.findall("Property"):
            try:
                tables.append(_table(data_set, measured, compounds, source, notes))
            except _LeftOut as reason:
                notes.append(f"{source}: {_text(measured, './/ePropName')} was left out, as {reason}")
            except (ValueError, KeyError) as error:
                kind = type(error) if isinstance(error, UnitError) else InputError
                raise kind(f"{source} is not valid: {error}") from None
    if tables := joined(tables, notes):
        return DataSet(tuple(tables if substance is None else _only(substance, tables, name)), (), tuple(notes))
    if notes:
        raise InputError("; ".join(notes) + ". Nothing remains to compare a fluid with.")
    raise InputError(f"{name} has no data")


def _only(substance: str, tables: list[Table], name: str) -> list[Table]:
    labelled = [(str(table.labels["substance"][0]), table) for table in tables if table.lines.size]
    if kept := [table for label, table in labelled if label.casefold() == str(substance).strip().casefold()]:
        return [dataclasses.replace(table, other_compounds=()) for table in kept]  # the user has chosen among them
    present = ", ".join(dict.fromkeys(repr(label) for label, _ in labelled))
    raise InputError(f"{name} has no usable set for {substance!r}, only for {present}")


def _parsed(text: str, name: str) -> Element:
    """The root, with the namespace taken off every tag."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{name} declares a DTD or entities, which are never expanded; ThermoML needs neither"
        ) from None
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is damaged XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "DataReport":
        raise InputError(f"{name} is XML or HTML, but not ThermoML; save the table as CSV")
    return root


def _table(data_set: Element, measured: Element, compounds: dict[str, Element], source: str, notes: list[str]) -> Table:
    label = _text(measured, ".//ePropName")
    title = _title(label, measured, compounds)
    is_boiling = title.name == "T"
    is_multiphase = len(_fluid_phases(data_set)) > 1 or is_boiling
    side = _SIDES.get(_text(measured, ".//ePropPhase"), "")
    is_composition = title.name == "x"
    if not _text(measured, "ePresentation").startswith("Direct value"):
        raise _LeftOut("it is stated relative to another state")
    if is_composition and not (is_multiphase and side and _words(label) == "mole fraction"):
        raise _LeftOut("it is a composition, but no mole fraction of a liquid or a vapour beside the other")
    if is_composition and side == "vapor":
        title = dataclasses.replace(title, name="y")

    points = data_set.findall("NumValues")
    components = [compounds[_identity(component)] for component in data_set.findall("Component")]
    elements = [*data_set.findall("Variable"), *data_set.findall("Constraint")]
    frequencies = [e for e in elements if title.name == "speed_of_sound" and _words(_label(e)) == "frequency"]
    conditions = [
        column
        for element in elements
        if element not in frequencies
        for column in _condition(element, points, compounds, is_multiphase)
    ]
    conditions = _by_moles(conditions, components)
    if title.name == "x" and any(condition.title.name == "x" for condition in conditions):
        raise _LeftOut("the liquid's composition is partly given and partly measured")
    if is_boiling or title.name == "x":
        conditions = _as_vapor_pressure(conditions, label, len(points))
    fixed = {condition.title.name for condition in conditions}
    if "T" not in fixed and not is_boiling and title.name != "y":
        raise _LeftOut("it is not at a given temperature")
    is_saturated = is_multiphase and not is_composition and not fixed & {"p", "rho"}
    if is_saturated and title.name not in ("T", *_OF_BOTH_PHASES):
        title = dataclasses.replace(title, side=side)

    entries = _entries(points, "PropertyValue", "nPropNumber", measured)
    values = RawColumn(title.name, title, _numbers(entries, "nPropValue"))
    uncertainty = _uncertainty_of(values, entries, measured)
    converted = in_si([*conditions, values, uncertainty], units=None, place=lambda row: f"point {row + 1}")
    if frequencies:
        notes.append(f"{source}: the frequency of the sound was ignored; a model gives the limit of low frequency")

    substances = " + ".join(map(_name, components))
    labels = {
        "substance": np.full(len(points), substances),
        "phase": np.full(len(points), "" if is_composition else side),
    }
    given = "rho" if title.name == "p" else next((name for name in ("p", "rho") if name in fixed), None)
    lines = np.arange(1, len(points) + 1)
    strangers = [compound for compound in compounds.values() if compound not in components]
    names = tuple(name.text.strip() for other in strangers for name in other.iterfind("sCommonName") if name.text)
    return Table(source, lines, converted.columns, labels=labels, given=given, other_compounds=names)


def _as_vapor_pressure(conditions: list[RawColumn], label: str, count: int) -> list[RawColumn]:
    """A boiling temperature at a pressure is that vapour pressure, or bubble pressure. So is a gas's solubility."""
    if not any(column.title.name == "p" for column in conditions):
        if _words(label) != _NORMAL_BOILING:
            raise _LeftOut("it is not at a given pressure")
        conditions = [*conditions, RawColumn("Pressure", Title("p", "Pa"), np.full(count, _ATMOSPHERE))]
    return [
        column._replace(title=dataclasses.replace(column.title, name="vapor_pressure"))
        if column.title.name == "p"
        else column
        for column in conditions
    ]


def _by_moles(conditions: list[RawColumn], components: list[Element]) -> list[RawColumn]:
    """With mole fractions in the place of any mass fractions."""
    others = [column for column in conditions if _words(column.text) != "mass fraction"]
    by_mass = {
        column.title.component: column.values
        for column in conditions
        if _words(column.text) == "mass fraction" and not column.title.is_uncertainty
    }
    if not by_mass:
        return conditions
    names = [_name(component) for component in components]
    if len(set(names) - set(by_mass)) > 1 or any(column.title.name == "x" for column in others):
        raise _LeftOut("its mass fractions do not give the whole composition")
    rest: Array = 1 - np.sum(list(by_mass.values()), axis=0)
    amounts = {
        name: by_mass.get(name, rest) / _molar_mass(component)
        for name, component in zip(names, components, strict=True)
    }
    total = np.sum(list(amounts.values()), axis=0)
    fractions = [RawColumn("Mole fraction", Title("x", component=name), amounts[name] / total) for name in by_mass]
    return [*others, *fractions]


def _molar_mass(compound: Element) -> float:
    """In g/mol, from the formula that the file gives."""
    from chemicals.elements import molecular_weight, nested_formula_parser

    with contextlib.suppress(ValueError, KeyError, IndexError):
        if mass := molecular_weight(nested_formula_parser(_text(compound, "sFormulaMolec"))):
            return float(mass)
    raise _LeftOut(f"its composition is by mass, and the file has no formula of {_name(compound)} that we can read")


def _fluid_phases(data_set: Element) -> list[str]:
    phases = [(phase.text or "").strip() for phase in data_set.iterfind("PhaseID/ePhase")]
    for phase in phases:
        if phase not in _SIDES and not phase.startswith("Fluid"):
            raise _LeftOut(f"its phase is {phase!r}, and we model no solid, ideal gas or second liquid")
    return phases


def _condition(
    element: Element, points: list[Element], compounds: dict[str, Element], is_multiphase: bool
) -> tuple[RawColumn, RawColumn]:
    """A variable or a constraint, with a value for each point; and its uncertainty."""
    label = _label(element)
    title = _title(label, element, compounds)
    if element.tag == "Variable":
        entries = _entries(points, "VariableValue", "nVarNumber", element)
        values = _numbers(entries, "nVarValue")
        phase = _text(element, ".//eVarPhase")
    else:
        entries = [element] * len(points)
        values = np.full(len(points), float(_text(element, "nConstraintValue")))
        phase = _text(element, ".//eConstraintPhase")
    if title.name == "x" and is_multiphase and phase == "Gas":
        raise _LeftOut("it is at a given composition of the vapour")
    column = RawColumn(label, title, values)
    return column, _uncertainty_of(column, entries, element)


def _label(condition: Element) -> str:
    kind = condition.find(f".//{condition.tag}Type")
    if kind is None:
        raise ValueError(f"a {condition.tag} has no type")
    return "".join(kind.itertext()).strip()


def _words(label: str) -> str:
    """Without the unit, and in lower case, since files differ in their capitals."""
    return label.partition(", ")[0].lower()


def _title(label: str, element: Element, compounds: dict[str, Element]) -> Title:
    """`label` is like "Mass density, kg/m3"."""
    if (name := _NAMES.get(_words(label))) is None:
        raise _LeftOut(f"eosframe has no {_words(label)}")
    component = _name(compounds[_identity(element)]) if name == "x" else ""
    return Title(name, label.partition(", ")[2] or None, component=component)


def _name(compound: Element) -> str:
    return _text(compound, "sCommonName")


def _uncertainty_of(column: RawColumn, entries: Sequence[Element | None], declaration: Element) -> RawColumn:
    title = dataclasses.replace(column.title, coverage=1.0)
    return RawColumn(column.text, title, _uncertainties(entries, declaration))


def _uncertainties(entries: Sequence[Element | None], declaration: Element) -> Array:
    """The standard ones. A combined uncertainty is preferred to the property's own."""
    standard = _numbers(entries, ".//nCombStdUncertValue", ".//nStdUncertValue")
    expanded = _numbers(entries, ".//nCombExpandUncertValue", ".//nExpandUncertValue")
    coverage = float(_text(declaration, ".//nCombCoverageFactor", ".//nCoverageFactor") or _USUAL_COVERAGE)
    return np.where(np.isnan(standard), expanded / coverage, standard)


def _entries(points: list[Element], tag: str, number_tag: str, declaration: Element) -> list[Element | None]:
    """What each point has for one variable or property, which it refers to by number."""
    number = _text(declaration, number_tag)
    return [
        next((entry for entry in point.iterfind(tag) if _text(entry, number_tag) == number), None) for point in points
    ]


def _numbers(entries: Sequence[Element | None], *paths: str) -> Array:
    texts = ("" if entry is None else _text(entry, *paths) for entry in entries)
    return np.array([float(text or "nan") for text in texts])


def _identity(element: Element) -> str:
    """Of the compound that an element is, or refers to."""
    return _text(element, ".//nOrgNum", ".//nCASRNum", ".//nCompIndex")


def _text(element: Element, *paths: str) -> str:
    """At the first of the paths that has any."""
    for path in paths:
        if text := element.findtext(path, "").strip():
            return text
    return ""
