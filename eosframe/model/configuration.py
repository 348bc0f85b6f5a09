"""From a constructor's arguments to the numbers of a model."""

import dataclasses
from collections.abc import KeysView, Mapping
from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError, UnitError
from eosframe.model import declarations, heat_capacities, stored
from eosframe.model.core import Configuration, Schema, configuration_of, in_system
from eosframe.model.declarations import Parameter, ParameterSet, is_of_pairs, is_used_with
from eosframe.model.labels import Labels
from eosframe.model.messages import missing_message, suggestion
from eosframe.model.substances import Substance
from eosframe.phase.reference_states import CONVENTIONS
from eosframe.units import quantities
from eosframe.units.system import ReducedBasis, Units, UnitSystem

MOST_COMPONENTS = 100

#: Keywords that every model takes, in `replace` too.
DATA_KEYWORDS = ("ideal_cp", "molar_mass")


def configure(
    schema: Schema, substance: Any, units: Units | None, parameter_set: str | None, keywords: dict[str, Any]
) -> Configuration:
    """Take each parameter from the keywords, else the substance, else the parameter set, else its default."""
    is_declared = "parameter_file" in (*schema.parameters, *schema.options)  # an author's own comes first
    file = None if is_declared else keywords.pop("parameter_file", None)
    _check_keywords(schema, keywords)
    chosen = stored.parameter_set(schema, parameter_set, file)
    keywords = {name: value for name, value in chosen.values.items() if name in schema.options} | keywords
    if schema.foundation is not None:
        return _configure_on_foundation(schema, substance, units, chosen, keywords)
    check_units(units := "pint" if units is None else units)
    found = [stored.find(schema, chosen, named, keywords) for named in _names(schema, substance)]
    values, sources = stored.stored_values(schema, chosen, found)
    masses = [one.entry.get("molar_mass", one.substance.molar_mass) for one in found]
    molar_masses = None if not found or None in masses else np.array([_molar_mass(mass) for mass in masses])

    system = UnitSystem(units).following(*keywords.values())
    if units == "reduced":
        system = UnitSystem(units, reduced_basis(schema, values, molar_masses) or _own_basis(schema, values))
    count = len(found) or _count(schema, keywords, system)
    named, options = tuple(one.substance for one in found), default_options(schema)
    origin = next((name for name, known in schema.parameter_sets.items() if known is chosen), chosen.source or None)
    start = Configuration(system, count, named, values, options, sources, molar_masses, parameter_set=origin)
    # The scales follow from the parameters, and a heat capacity in reduced units from the scales.
    scaled = reconfigure(schema, start, {**keywords, "ideal_cp": None})
    for one in found:
        if one.entry.keys() & schema.parameters.keys() - keywords.keys():
            stored.warn_of_other_choices(scaled, [one.entry], f"the parameters of {one.substance.name}")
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
    values, sources = stored.stored_values(schema, chosen, [])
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
    chosen = {
        name: declarations.read_option(name, schema.options[name], value)
        for name, value in keywords.items()
        if name in schema.options and name != schema.foundation
    }
    old = dataclasses.replace(old, options=old.options | chosen)
    used = {name: parameter for name, parameter in schema.parameters.items() if is_used_with(parameter, old.options)}
    values, sources = stored.defaults(schema, used.keys() - old.values.keys(), system)
    old = dataclasses.replace(old, values=values | old.values, sources=sources | old.sources)
    if schema.looks_up_pairs and old.substances:  # without a default, the published value is the only one
        keywords = {name: "published" for name in used.keys() - old.values.keys() if is_of_pairs(used[name])} | keywords

    values, sources = dict(old.values), dict(old.sources)
    for name, given in keywords.items():
        if name in used:
            values[name], sources[name] = _read_keyword(schema, old, name, given)
        elif name in schema.parameters:
            _refuse_unused(schema, old, name, given)
    if missing := [name for name in (*used, *schema.options) if name not in values | old.options]:
        raise InputError(
            missing_message(schema, missing, old.substances, stored.sets_with(schema, missing, old.substances))
        )
    values = {name: declarations.shaped(name, parameter, values[name], count) for name, parameter in used.items()}
    for name, parameter in used.items():
        declarations.check_bounds(name, parameter, schema.in_si[name], values[name], system)

    new = dataclasses.replace(old, values=values, sources={name: sources[name] for name in used if name in sources})
    if (molar_mass := keywords.get("molar_mass")) is not None:
        masses = system.read(Labels(schema, old).in_order("molar_mass", molar_mass), "kg/mol", "molar_mass")
        if masses.size != count or masses.ndim > 1 or not np.all((masses > 0) & np.isfinite(masses)):
            raise InputError(f"molar_mass must be one positive number for each of the {count} component(s)")
        new = dataclasses.replace(new, molar_masses=masses.flatten())
    if (ideal_cp := keywords.get("ideal_cp")) is not None:
        new = dataclasses.replace(new, ideal_cp=heat_capacities.from_user(ideal_cp, count, system))
    if "reference_state" in keywords.keys() - {*schema.parameters, *schema.options}:  # an author's own comes first
        new = dataclasses.replace(new, reference_state=_read_reference_state(keywords["reference_state"], system))
    return new


def _read_reference_state(name: Any, system: UnitSystem) -> str | None:
    if name is None:
        return None
    if not isinstance(name, str) or name.strip().upper() not in CONVENTIONS:
        raise InputError(f"reference_state must be {', '.join(map(repr, CONVENTIONS))} or None, not {name!r}")
    if not system.is_physical:
        raise UnitError("a model that was made in reduced units has no reference_state, which is at a physical T or p")
    return name.strip().upper()


def replaced(schema: Schema, old: Configuration, keywords: dict[str, Any]) -> Configuration:
    """The same for a finished configuration. If only parameters change, the others need no second check."""
    if not keywords.keys() <= old.values.keys():
        new = reconfigure(schema, old, keywords)
        if keywords.keys() & schema.options.keys():
            stored.warn_after_new_options(schema, new)
        return new
    values, sources = old.values.copy(), old.sources.copy()
    for name, given in keywords.items():
        parameter = schema.parameters[name]
        value, sources[name] = _read_keyword(schema, old, name, given)
        values[name] = declarations.shaped(name, parameter, value, old.count)
        declarations.check_bounds(name, parameter, schema.in_si[name], values[name], old.system)
    return old.changed(values=values, sources=sources)


def _read_keyword(schema: Schema, old: Configuration, name: str, given: Any) -> tuple[Array, str]:
    """A parameter's value in SI, and its source."""
    parameter = schema.parameters[name]
    if type(given) is not float:
        if _asks_for_published(parameter, given):
            return stored.published_pairs(schema, old, name)
        if isinstance(given, Mapping) and parameter.per:
            return _with_entries(schema, old, name, given), "given"
        given = Labels(schema, old).in_order(name, given)
    value = old.system.read(given, schema.in_si[name].unit, name, energy=parameter.role == "energy")
    _check_one_for_all(name, parameter, value, old)
    return value, "given"


def _asks_for_published(parameter: Parameter, given: Any) -> bool:
    return is_of_pairs(parameter) and isinstance(given, str) and given.strip().casefold() == "published"


def _with_entries(schema: Schema, old: Configuration, name: str, given: Mapping[Any, Any]) -> Array:
    """The present values, with those that a dict names by component or by pair."""
    parameter, labels = schema.parameters[name], Labels(schema, old)
    values = declarations.shaped(name, parameter, old.values.get(name, np.array(np.nan)), old.count).copy()
    taken: set[tuple[int, ...]] = set()
    for key, entry in given.items():
        if is_of_pairs(parameter) and not (isinstance(key, tuple) and len(key) == 2):
            raise InputError(f"{name} is of pairs, so its keys are two names, as in ('CO2', 'methane'), not {key!r}")
        place = tuple(map(labels.index, key if is_of_pairs(parameter) else [key]))
        if place in taken or len(set(place)) < len(place):
            raise InputError(f"{name} names {key!r} twice" if place in taken else f"{key!r} is no unlike pair")
        value = declarations.read_given(name, parameter, entry, old.system)
        if value.shape != parameter.shape:
            raise InputError(f"{name} of {key!r} must have shape {parameter.shape}, not {value.shape}")
        for own in {place, place[::-1]} if parameter.per == "pair" else {place}:
            values[own] = value
            taken.add(own)
    if name not in old.values and np.isnan(values).any():
        raise InputError(f"{name} has no default, so it needs a value for every {parameter.per}")
    return values


def _refuse_unused(schema: Schema, old: Configuration, name: str, given: Any) -> None:
    """A value that the options would ignore is a slip, unless it is the default or the model usually needs it."""
    parameter = schema.parameters[name]
    if parameter.default is None and is_used_with(parameter, default_options(schema)):
        return
    if parameter.default is not None and not (isinstance(given, Mapping) or _asks_for_published(parameter, given)):
        value = declarations.read_given(name, parameter, given, old.system)
        if np.all(value == declarations.read_declared(name, parameter, parameter.default)):
            return
    needed = " and ".join(f"{option}={choice!r}" for option, choice in (parameter.when or {}).items())
    raise InputError(f"{schema.name} uses {name} only with {needed}; choose that, or leave {name} out")


def check_units(units: Any) -> None:
    if units not in ("pint", "si", "reduced"):
        raise InputError(f"units must be 'pint', 'si' or 'reduced', not {units!r}")


def no_reduced_units(schema: Schema) -> UnitError:
    return UnitError(
        f"{schema.name} has no reduced units: they come from parameters with role='length' and role='energy'. "
        "Use physical units"
    )


def _check_keywords(schema: Schema, keywords: Mapping[str, Any]) -> None:
    known = [*schema.parameters, *schema.options, *DATA_KEYWORDS, "reference_state"]
    if unknown := [name for name in keywords if name not in known and name.partition(".")[0] != schema.foundation]:
        raise InputError(
            f"{schema.name} has no parameter {unknown[0]!r}{suggestion(unknown[0], known)}; it takes {', '.join(known)}"
        )


def _check_one_for_all(name: str, parameter: Parameter, value: Array, old: Configuration) -> None:
    """Refuse one number for all components or pairs where that is more likely a slip than meant."""
    if value.ndim > len(parameter.shape):
        return
    present = old.values.get(name, value)
    if parameter.per == "component" and len(old.substances) > 1 and present.ndim > len(parameter.shape):
        if np.any(present != present[0]):
            raise InputError(f"{name} needs one value for each of the {old.count} substances")
    elif is_of_pairs(parameter) and old.count != 2 and value.any() and not np.any(parameter.default):
        raise InputError(f"one number for {name} suits a binary mixture; this model has {old.count} component(s)")


def _names(schema: Schema, substance: Any) -> list[str | Substance]:
    if substance is None:
        return []
    is_listed = isinstance(substance, list | tuple | np.ndarray | KeysView) or hasattr(substance, "get_loc")  # an Index
    names = list(substance) if is_listed else [substance]
    if not names or not all(isinstance(name, Substance) or (isinstance(name, str) and name.strip()) for name in names):
        raise InputError(f"a substance is a name, a formula or a CAS number, or a list of them, not {substance!r}")
    _check_count(schema, len(names))
    return [name if isinstance(name, Substance) else str(name) for name in names]


def _count(schema: Schema, keywords: Mapping[str, Any], system: UnitSystem) -> int:
    """The number of components that the keywords imply."""
    lengths = {
        name: len(value)
        for name, parameter in schema.parameters.items()
        if parameter.per
        and name in keywords
        and not (isinstance(keywords[name], Mapping) or _asks_for_published(parameter, keywords[name]))
        and (value := declarations.read_given(name, parameter, keywords[name], system)).ndim > len(parameter.shape)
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
