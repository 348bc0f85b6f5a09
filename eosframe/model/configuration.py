"""From a constructor's arguments to the numbers of a model."""

import dataclasses
import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError, PluginError, UnitError
from eosframe.model import declarations, heat_capacities, substances
from eosframe.model.core import Configuration, Schema, configuration_of, in_system
from eosframe.model.declarations import Parameter, ParameterSet
from eosframe.model.labels import Labels
from eosframe.model.substances import Substance
from eosframe.units import quantities
from eosframe.units.system import ReducedBasis, Units, UnitSystem

MOST_COMPONENTS = 100
_LONGEST_LIST = 20

#: Keywords that every model takes, in `replace` too.
DATA_KEYWORDS = ("ideal_cp", "molar_mass")


def configure(
    schema: Schema, substance: Any, units: Units | None, parameter_set: str | None, keywords: dict[str, Any]
) -> Configuration:
    """Take each parameter from the keywords, else the substance, else the parameter set, else its default."""
    _check_keywords(schema, keywords)
    chosen = _parameter_set(schema, parameter_set)
    if schema.foundation is not None:
        return _configure_on_foundation(schema, substance, units, chosen, keywords)
    check_units(units := "pint" if units is None else units)
    table = schema.substances if chosen.substances is None else chosen.substances
    found = [_find(schema, table, text, keywords) for text in _names(schema, substance)]
    entries = [entry for _, entry in found]
    values, sources = stored_values(schema, chosen, entries)
    masses = [entry.get("molar_mass", identity.molar_mass) for identity, entry in found]
    molar_masses = None if not found or None in masses else np.array([_molar_mass(mass) for mass in masses])

    system = UnitSystem(units).following(*keywords.values())
    if units == "reduced":
        system = UnitSystem(units, reduced_basis(schema, values, molar_masses) or _own_basis(schema, values))
    count = len(found) or _count(schema, keywords, system)
    options = default_options(schema)
    start = Configuration(
        system, count, tuple(identity for identity, _ in found), values, options, sources, molar_masses
    )
    # The scales follow from the parameters, and a heat capacity in reduced units from the scales.
    scaled = reconfigure(schema, start, {**keywords, "ideal_cp": None})
    basis = reduced_basis(schema, scaled.values, scaled.molar_masses)
    if system.basis is not None:
        basis = dataclasses.replace(basis or system.basis, physical=system.basis.physical)
    scaled = dataclasses.replace(scaled, system=dataclasses.replace(system, basis=basis))
    return (
        scaled if keywords.get("ideal_cp") is None else reconfigure(schema, scaled, {"ideal_cp": keywords["ideal_cp"]})
    )


def _configure_on_foundation(
    schema: Schema, substance: Any, units: Units | None, chosen: ParameterSet, keywords: dict[str, Any]
) -> Configuration:
    name = schema.foundation
    assert name is not None
    if name not in keywords:
        raise InputError(f"{schema.name} needs {name}: give one, or its name")
    if substance is not None:
        raise InputError(f"{schema.name} takes its substance from its {name}; name it there")
    foundation = declarations.read_option(name, schema.options[name], keywords[name])
    system = configuration_of(foundation if units is None else foundation.with_units(units)).system
    values, sources = stored_values(schema, chosen, [])
    start = Configuration(system, 1, (), values, default_options(schema), sources)
    return reconfigure(schema, start, keywords)


def default_options(schema: Schema) -> dict[str, Any]:
    return {name: option.default for name, option in schema.options.items() if option.default is not ...}


def _with_foundation(schema: Schema, old: Configuration, keywords: dict[str, Any]) -> Configuration:
    """Take the components from a new foundation, or apply keywords such as "potential.n" to the present one."""
    if (name := schema.foundation) is None:
        return old
    if name in keywords:
        foundation = declarations.read_option(name, schema.options[name], keywords[name])
        theirs = configuration_of(foundation)
        check_same_world(old.system, theirs.system, f"the new {name}")
        if (theirs.count, theirs.substances) != (old.count, old.substances):
            old = dataclasses.replace(old, molar_masses=None, ideal_cp=None)
        old = _built_on(old, name, foundation)
    # The foundation needs the mass too, for its quantum corrections.
    changes = {key: keywords[key] for key in DATA_KEYWORDS if keywords.get(key) is not None}
    changes |= {key.partition(".")[2]: value for key, value in keywords.items() if key.startswith(f"{name}.")}
    return _built_on(old, name, in_system(old.options[name], old.system).replace(**changes)) if changes else old


def _built_on(old: Configuration, name: str, foundation: Any) -> Configuration:
    """With the foundation's components, and with their masses and heat capacities if it has any."""
    theirs = {
        key: getattr(configuration_of(foundation), key) for key in ("count", "substances", "molar_masses", "ideal_cp")
    }
    inherited = {key: value for key, value in theirs.items() if value is not None}
    return dataclasses.replace(old, options={**old.options, name: foundation}, **inherited)


def check_same_world(system: UnitSystem, other: UnitSystem, what: str) -> None:
    """Models can be combined if all have a physical size, or none has."""
    if system.is_physical != other.is_physical:
        raise UnitError(f"{what} cannot be used here: one model was made in reduced units, the other in physical ones")


def reconfigure(schema: Schema, old: Configuration, keywords: dict[str, Any]) -> Configuration:
    """Apply keywords, and check the whole. The unit system, and with it the reduced scales, stay."""
    _check_keywords(schema, keywords)
    old = _with_foundation(schema, old, keywords)
    system, count = old.system, old.count
    by_component = {*schema.parameters, "molar_mass"} & keywords.keys()
    keywords = keywords | {name: Labels(schema, old).in_order(name, keywords[name]) for name in by_component}
    values, options, sources = dict(old.values), dict(old.options), dict(old.sources)
    for name, value in keywords.items():
        if name in schema.options and name != schema.foundation:
            options[name] = declarations.read_option(name, schema.options[name], value)
        elif name in schema.parameters:
            values[name] = declarations.read_given(name, schema.parameters[name], value, system)
            _check_one_for_all(name, schema.parameters[name], values[name], old)
            sources[name] = "given"
    if missing := [name for name in (*schema.parameters, *schema.options) if name not in values | options]:
        raise InputError(_missing_message(schema, missing, old.substances))
    for name, parameter in schema.parameters.items():
        values[name] = declarations.shaped(name, parameter, values[name], count)
        declarations.check_bounds(name, parameter, schema.in_si[name], values[name], system)

    values = {name: values[name] for name in schema.parameters}
    new = dataclasses.replace(old, values=values, options=options, sources=sources)
    if (molar_mass := keywords.get("molar_mass")) is not None:
        masses = system.read(molar_mass, "kg/mol", "molar_mass")
        if masses.size != count or masses.ndim > 1 or not np.all((masses > 0) & np.isfinite(masses)):
            raise InputError(f"molar_mass must be one positive number for each of the {count} component(s)")
        new = dataclasses.replace(new, molar_masses=masses.flatten())
    if (ideal_cp := keywords.get("ideal_cp")) is not None:
        new = dataclasses.replace(new, ideal_cp=heat_capacities.from_user(ideal_cp, count, system))
    return new


def replaced(schema: Schema, old: Configuration, keywords: dict[str, Any]) -> Configuration:
    """The same for a finished configuration. If only parameters change, the others need no second check."""
    if not keywords.keys() <= schema.parameters.keys():
        return reconfigure(schema, old, keywords)
    values, sources = old.values.copy(), old.sources.copy()
    for name, given in keywords.items():
        parameter, in_si = schema.parameters[name], schema.in_si[name]
        ordered = given if type(given) is float else Labels(schema, old).in_order(name, given)
        value = old.system.read(ordered, in_si.unit, name, energy=parameter.role == "energy")
        _check_one_for_all(name, parameter, value, old)
        values[name] = declarations.shaped(name, parameter, value, old.count)
        declarations.check_bounds(name, parameter, in_si, values[name], old.system)
        sources[name] = "given"
    return old.changed(values=values, sources=sources)


def check_units(units: Any) -> None:
    if units not in ("pint", "si", "reduced"):
        raise InputError(f"units must be 'pint', 'si' or 'reduced', not {units!r}")


def no_reduced_units(schema: Schema) -> UnitError:
    return UnitError(
        f"{schema.name} has no reduced units: they come from parameters with role='length' and role='energy'. "
        "Use physical units"
    )


def suggestion(word: str, known: Sequence[str]) -> str:
    by_case = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_case, n=1)
    return f" (did you mean {by_case[close[0]]!r}?)" if close else ""


def _check_keywords(schema: Schema, keywords: Mapping[str, Any]) -> None:
    known = [*schema.parameters, *schema.options, *DATA_KEYWORDS]
    if unknown := [name for name in keywords if name not in known and name.partition(".")[0] != schema.foundation]:
        raise InputError(
            f"{schema.name} has no parameter {unknown[0]!r}{suggestion(unknown[0], known)}; it takes {', '.join(known)}"
        )


def _check_one_for_all(name: str, parameter: Parameter, value: Array, old: Configuration) -> None:
    """Refuse one number for all components or pairs where that is more likely a slip than meant."""
    if value.ndim:
        return
    if parameter.per == "component" and len(old.substances) > 1 and np.ptp(old.values.get(name, 0.0)) > 0:
        raise InputError(f"{name} needs one value for each of the {old.count} substances")
    if parameter.per == "pair" and old.count != 2 and value != 0:
        raise InputError(f"one number for {name} suits a binary mixture; this model has {old.count} component(s)")


def _missing_message(schema: Schema, missing: list[str], named: tuple[Substance, ...]) -> str:
    listed = ", ".join(missing)
    if named:
        return f"{schema.name} has no {listed} for {' and '.join(s.name for s in named)}: give each as a keyword"
    ways = ["give each as a keyword"]
    if schema.substances or schema.looks_up:
        ways.append("name a substance")
    if set(missing) <= {schema.with_role("length"), schema.with_role("energy")}:
        ways.append("work in reduced units")
    return f"{schema.name} needs {listed}: {', or '.join(ways)}"


def _parameter_set(schema: Schema, name: str | None) -> ParameterSet:
    if name is None:
        return next(iter(schema.parameter_sets.values()), ParameterSet())
    if name not in schema.parameter_sets:
        known = ", ".join(map(repr, schema.parameter_sets)) or "none"
        raise InputError(f"{schema.name} has no parameter set {name!r}; it has {known}")
    return schema.parameter_sets[name]


def _names(schema: Schema, substance: Any) -> list[str]:
    if substance is None:
        return []
    names = list(substance) if isinstance(substance, list | tuple | np.ndarray) else [substance]
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"a substance is a name, a formula or a CAS number, or a list of them, not {substance!r}")
    _check_count(schema, len(names))
    return [str(name) for name in names]


def _count(schema: Schema, keywords: Mapping[str, Any], system: UnitSystem) -> int:
    """The number of components that the keywords imply."""
    lengths = {
        name: len(value)
        for name, parameter in schema.parameters.items()
        if parameter.per
        and name in keywords
        and (value := declarations.read_given(name, parameter, keywords[name], system)).ndim
    }
    if schema.takes_mixtures and keywords.get("molar_mass") is not None:
        masses = system.read(keywords["molar_mass"], "kg/mol", "molar_mass")
        lengths |= {"molar_mass": len(masses)} if masses.ndim else {}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        listed = ", ".join(f"{name} has {n}" for name, n in lengths.items())
        raise InputError(f"every parameter needs one entry for each component, but {listed}")
    _check_count(schema, count := max(lengths.values(), default=1))
    return count


def _check_count(schema: Schema, count: int) -> None:
    if count > 1 and not schema.takes_mixtures:
        raise InputError(f"{schema.name} has no mixing rule, so it takes one substance, not {count}")
    if count > MOST_COMPONENTS:
        raise InputError(f"a mixture may have at most {MOST_COMPONENTS} components, not {count}; lump some together")


def _find(
    schema: Schema, table: Mapping[str, Mapping[str, Any]], text: str, keywords: Mapping[str, Any]
) -> tuple[Substance, Mapping[str, Any]]:
    """The substance that the user means, and the model's entry for it."""
    if key := next((key for key in table if key.casefold() == text.strip().casefold()), None):
        cas = table[key].get("cas")
        return (substances.identify(cas) if cas else substances.match_exactly(key)) or Substance(key), table[key]
    listed = (
        ", ".join(table) if len(table) <= _LONGEST_LIST else f"{len(table)} fluids, which `eosframe models NAME` lists"
    )
    known = f"; {schema.name} has parameters for {listed}" if table else ""
    if (substance := substances.identify(text)) is None:
        raise InputError(
            f"unknown substance {text!r}{suggestion(text, list(table))}: give a name, a formula or a CAS number{known}"
        )
    for key, row in table.items():
        if row["cas"] == substance.cas if "cas" in row else substances.match_exactly(key) == substance:
            return substance, row
    entry = schema.look_up(substance)
    # A default is no value for this substance if the table gives every other substance its own.
    tabulated = [name for name in schema.parameters if table and all(name in row for row in table.values())]
    if missing := [name for name in tabulated if name not in keywords and entry.get(name) is None]:
        raise InputError(_missing_message(schema, missing, (substance,)) + known)
    return substance, entry


def stored_values(
    schema: Schema, chosen: ParameterSet, entries: list[Mapping[str, Any]]
) -> tuple[dict[str, Array], dict[str, str]]:
    """The values that the class knows without keywords, and their sources."""
    for row in (chosen.values, *entries):
        if unknown := set(row) - {*schema.parameters, "source", "molar_mass", "cas"}:
            raise PluginError(f"{schema.name} lists a value for {unknown.pop()!r}, which is not among its parameters")
    values, sources = {}, {}
    for name, parameter in schema.parameters.items():
        fallback = (chosen.values[name], chosen.source) if name in chosen.values else (parameter.default, "default")
        picks = [
            fallback if entry.get(name) is None else (entry[name], entry.get("source", chosen.source))
            for entry in entries
        ] or [fallback]
        if all(value is not None for value, _ in picks):
            numbers = np.array([declarations.read_declared(name, parameter, value) for value, _ in picks])
            is_shared = parameter.per != "component" or not entries
            if is_shared and np.any(numbers != numbers[0]):
                raise PluginError(f"{name} differs between the substances, so {schema.name} must declare it per=")
            values[name] = np.asarray(numbers[0]) if is_shared else numbers
            sources[name] = "; ".join(dict.fromkeys(source for _, source in picks if source))
    return values, sources


def _molar_mass(value: Any) -> float:
    return float(UnitSystem("si").read(value, "kg/mol", "molar_mass"))


def reduced_basis(schema: Schema, values: Mapping[str, Array], molar_masses: Array | None) -> ReducedBasis | None:
    """The scales of the first component. A model without an energy, such as hard spheres, takes 1 K."""
    length, energy = schema.with_role("length"), schema.with_role("energy")
    if length is None or length not in values or (energy is not None and energy not in values):
        return None
    temperature = 0.0
    if energy is not None:
        kelvins = quantities.kelvins_per(declarations.si_unit_of(energy, schema.parameters[energy]))
        temperature = float(values[energy].flat[0] * kelvins)
    mass = 1.0 if molar_masses is None else float(molar_masses[0])
    return ReducedBasis(float(values[length].flat[0]), temperature or 1.0, mass, physical=True)


def _own_basis(schema: Schema, values: dict[str, Array]) -> ReducedBasis:
    """The basis of a model made in reduced units. It sets the scale parameters in `values` to 1."""
    roles = schema.with_role("length"), schema.with_role("energy")
    if roles[0] is None:
        raise no_reduced_units(schema)
    basis = ReducedBasis()
    for name, parameter in schema.parameters.items():
        unit = declarations.si_unit_of(name, parameter)
        if name in roles:
            values[name] = np.asarray(basis.size(unit))
        elif unit and name in values and np.any(np.isfinite(values[name]) & (values[name] != 0)):
            del values[name]  # a default in physical units means nothing here
    return basis
