"""The values that a model's class knows: those of substances, of their pairs, and of parameter sets and files."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import AmbiguityWarning, ExtrapolationWarning, InputError, PluginError, collect_warnings, warn
from eosframe.model import declarations, substances
from eosframe.model.core import Configuration, Schema
from eosframe.model.declarations import ParameterSet, is_of_pairs
from eosframe.model.messages import missing_message, suggestion
from eosframe.model.pseudo_components import PseudoComponent
from eosframe.model.substances import Substance
from eosframe.units.system import UnitSystem

Entry = Mapping[str, Any]
Table = Mapping[str, Entry]

_LONGEST_LIST = 20
_MOST_PAIRS_LISTED = 6
_OWN_SOURCES = ("given", "a fit", "default")
#: What an entry may hold besides parameters.
_REMARKS = ("source", "molar_mass", "cas", "aliases", "fitted_with", "warning", "refusal")


class Found(NamedTuple):
    """The substance that a user means, and the model's entry for it."""

    substance: Substance
    entry: Entry
    key: str = ""  # in the table


def parameter_set(schema: Schema, name: str | ParameterSet | None, file: Any) -> ParameterSet:
    if file is not None:
        paths = list(file) if isinstance(file, list | tuple) else [file]
        if name is not None:
            raise InputError("give parameter_set or parameter_file, not both")
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputError(f"parameter_file must be a path or a list of paths, not {file!r}")
        return schema.read_parameter_files(paths)
    if isinstance(name, ParameterSet):
        return name
    if name is None:
        return next(iter(schema.parameter_sets.values()), ParameterSet())
    if name not in schema.parameter_sets:
        known = ", ".join(map(repr, schema.parameter_sets)) or "none"
        raise InputError(f"{schema.name} has no parameter set {name!r}; it has {known}")
    return schema.parameter_sets[name]


# Substances


def find(schema: Schema, chosen: ParameterSet, named: str | Substance, keywords: Mapping[str, Any]) -> Found:
    table = schema.substances if chosen.substances is None else chosen.substances
    if isinstance(named, PseudoComponent):
        return _looked_up(schema, table, named, keywords)
    text = named if isinstance(named, str) else named.cas or named.name
    if key := key_in(table, text):
        return Found(substances.of_entry(key, table[key].get("cas")), _heeded(table[key]), key)
    if (substance := substances.identify(text)) is None:
        if key := next((key for key, row in table.items() if row.get("cas") == text.strip()), None):
            return find(schema, chosen, key, keywords)
        raise InputError(
            f"unknown substance {text!r}{suggestion(text, list(table))}: give a name, a formula or a CAS number"
            + _what_it_has(schema, table)
        )
    if keys := _keys_of(substance, table):
        if len(keys) > 1:
            warn(f"{text!r} is taken to mean {keys[0]}; the others of that substance are {keys[1:]}", AmbiguityWarning)
        return Found(substance, _heeded(table[keys[0]]), keys[0])
    return _looked_up(schema, table, substance, keywords)


def _looked_up(schema: Schema, table: Table, substance: Substance, keywords: Mapping[str, Any]) -> Found:
    """For a substance that is not in the model's table."""
    entry = schema.look_up(substance)
    # A default is no value for this substance if the table gives every other substance its own.
    tabulated = [name for name in schema.parameters if table and all(name in row for row in table.values())]
    if missing := [name for name in tabulated if name not in keywords and entry.get(name) is None]:
        message = missing_message(schema, missing, (substance,), sets_with(schema, missing, [substance]))
        raise InputError(message + _what_it_has(schema, table))
    return Found(substance, _heeded(entry))


def key_in(table: Table, text: str) -> str | None:
    """That of the entry with this name or alias, in any letter case."""
    name = text.strip().casefold()
    by_alias = (key for key, row in table.items() if name in map(str.casefold, row.get("aliases", ())))
    return next((key for key in table if key.casefold() == name), None) or next(by_alias, None)


def _heeded(entry: Entry) -> Entry:
    if "refusal" in entry:
        raise InputError(entry["refusal"])
    if "warning" in entry:
        warn(entry["warning"], ExtrapolationWarning)
    return entry


def sets_with(schema: Schema, names: Sequence[str], wanted: Sequence[Substance]) -> list[str]:
    """The parameter sets that have these parameters for all of these substances."""

    def has_them(table: Table) -> bool:
        return all(any(set(names) <= table[key].keys() for key in _keys_of(one, table)) for one in wanted)

    return [name for name, known in schema.parameter_sets.items() if known.substances and has_them(known.substances)]


def _keys_of(substance: Substance, table: Table) -> list[str]:
    return [
        key
        for key, row in table.items()
        if not isinstance(substance, PseudoComponent)
        and (row["cas"] == substance.cas if "cas" in row else substances.match_exactly(key) == substance)
    ]


def _what_it_has(schema: Schema, table: Table) -> str:
    if len(table) <= _LONGEST_LIST:
        return f"; {schema.name} has parameters for {', '.join(table)}" if table else ""
    where = ", which `eosframe models NAME` lists" if table is schema.substances else ""
    return f"; {schema.name} has parameters for {len(table)} fluids{where}"


def stored_values(
    schema: Schema, chosen: ParameterSet, found: Sequence[Found]
) -> tuple[dict[str, Array], dict[str, str]]:
    """The values that the class knows without keywords, and their sources."""
    _check_names(schema, chosen.values.keys() - schema.options.keys())
    for one in found:
        _check_names(schema, one.entry)
    values, sources, entries = {}, {}, _pairs_in_set(chosen, found)
    for name, parameter in schema.parameters.items():
        fallback = (chosen.values[name], chosen.source) if name in chosen.values else (parameter.default, "default")
        picks = [
            fallback if entry.get(name) is None else (entry[name], entry.get("source", chosen.source))
            for _, entry, _ in found
        ] or [fallback]
        if any(value is None for value, _ in picks):
            continue
        if parameter.per == "component" and found:
            pairs = zip(picks, found, strict=True)
            values[name] = np.array([_entry_value(schema, name, pick[0], one.substance.name) for pick, one in pairs])
        else:
            first, *others = (declarations.read_declared(name, parameter, value) for value, _ in picks)
            if not all(np.array_equal(first, other) for other in others):
                raise PluginError(f"{name} differs between the substances, so {schema.name} must declare it per=")
            has_own = bool(found) and found[0].entry.get(name) is not None and not parameter.per
            values[name] = _entry_value(schema, name, picks[0][0], found[0].substance.name) if has_own else first
        sources[name] = _joined([source for _, source in picks])
        if is_of_pairs(parameter) and entries:
            named = [one.substance for one in found]
            values[name], listed, _ = _pair_values(schema, name, named, entries, values[name])
            sources[name] = chosen.source if listed else sources[name]
    return values, sources


def defaults(schema: Schema, names: Set[str], system: UnitSystem) -> tuple[dict[str, Array], dict[str, str]]:
    """Those of the parameters that another choice of options has brought in, and their sources."""
    values = {}
    for name in names:
        parameter = schema.parameters[name]
        has_meaning = system.is_physical or not parameter.unit or not np.any(parameter.default)
        if parameter.when and parameter.default is not None and has_meaning:
            values[name] = declarations.read_declared(name, parameter, parameter.default)
    return values, dict.fromkeys(values, "default")


def _check_names(schema: Schema, names: Any) -> None:
    if unknown := set(names) - {*schema.parameters, *_REMARKS}:
        raise PluginError(f"{schema.name} lists a value for {unknown.pop()!r}, which is not among its parameters")


def _entry_value(schema: Schema, name: str, value: Any, whose: str) -> Array:
    """That of one substance or pair, in SI."""
    parameter = schema.parameters[name]
    numbers = declarations.read_declared(name, parameter, value)
    if numbers.shape not in ((), parameter.shape):
        declared = f"with shape {parameter.shape}" if parameter.shape else "as one number"
        raise PluginError(
            f"{schema.name} lists {name} of {whose} with shape {numbers.shape}, but declares it {declared}. Declare "
            "a table as ef.Parameter(shape=(k,)), and give every substance k numbers, padded with zeros if need be"
        )
    return np.broadcast_to(numbers, parameter.shape)


def _joined(sources: Sequence[str]) -> str:
    """A default among published values is no source worth naming."""
    named = [source for source in dict.fromkeys(sources) if source]
    return "; ".join(source for source in named if source != "default" or len(named) == 1)


def warn_of_other_choices(configuration: Configuration, entries: Sequence[Entry], what: str) -> None:
    """Values hold only with the options, and beside the parameter set, that they were fitted with."""
    choices = {**configuration.options, "parameter_set": configuration.parameter_set}
    for entry in entries:
        for name, theirs in entry.get("fitted_with", {}).items():
            if choices.get(name) not in (None, theirs):
                warn(
                    f"{what} were fitted with {name}={theirs!r}, and may be far off with {choices[name]!r}; "
                    "check the results against measurements",
                    ExtrapolationWarning,
                )
                return


def warn_after_new_options(schema: Schema, configuration: Configuration) -> None:
    """The same for a finished model, whose `sources` tell which of its values are still the published ones."""
    named, sources = configuration.substances, configuration.sources

    def in_use(entries: Iterable[Entry | None]) -> list[Entry]:
        return [e for e in entries if e and any(sources.get(name, "given") not in _OWN_SOURCES for name in e)]

    for substance in named:
        rows = (row for row in schema.substances.values() if substance.cas and row.get("cas") == substance.cas)
        warn_of_other_choices(configuration, in_use(rows), f"the parameters of {substance.name}")
    pairs = itertools.starmap(schema.look_up_pair, itertools.permutations(named, 2))
    warn_of_other_choices(configuration, in_use(pairs), "the published values of the pairs")


# Pairs


def published_pairs(schema: Schema, configuration: Configuration, name: str) -> tuple[Array, str]:
    """A parameter's values from `look_up_pair`, and their sources. The pairs that it lacks get the default."""
    parameter, named = schema.parameters[name], configuration.substances
    if not named and configuration.count > 1:
        raise InputError(f"{name}='published' needs the names of the substances")
    entries = {
        (i, j): entry
        for i, j in itertools.permutations(range(len(named)), 2)
        if (entry := schema.look_up_pair(named[i], named[j])) is not None
    }
    default = declarations.read_declared(name, parameter, 0.0 if parameter.default is None else parameter.default)
    values, used, lacking = _pair_values(schema, name, configuration.components, entries, default)
    if lacking:
        listed = ", ".join(lacking[:_MOST_PAIRS_LISTED])
        listed += f" and {len(lacking) - _MOST_PAIRS_LISTED} more pairs" * (len(lacking) > _MOST_PAIRS_LISTED)
        if parameter.default is None:
            raise InputError(f"{schema.name} has no published {name} for {listed}: give {name} as a keyword")
        warn(
            f"{schema.name} has no published {name} for {listed}, and takes {parameter.default}. "
            f"Give your own with replace({name}={{(first, second): value}})",
            ExtrapolationWarning,
        )
    warn_of_other_choices(configuration, used, f"the published values of {name}")
    return values, _joined([entry.get("source", "the model's table") for entry in used]) or "default"


def _pairs_in_set(chosen: ParameterSet, found: Sequence[Found]) -> dict[tuple[int, int], Entry]:
    """A set names a substance as its table does, or in any way that a user may."""
    if not chosen.pairs or len(found) < 2:
        return {}
    keys = {key.casefold() for key in chosen.substances or ()}

    def places_of(label: str) -> list[int]:
        if label.casefold() in keys:
            return [i for i, one in enumerate(found) if one.key.casefold() == label.casefold()]
        spellings = {label.casefold()}
        if not substances.is_cas(label):
            with contextlib.suppress(InputError), collect_warnings():
                spellings |= {meant.cas} if (meant := substances.identify(label)) and meant.cas else set()
        return [i for i, (known, _, key) in enumerate(found) if spellings & {key.casefold(), known.name, known.cas}]

    places = {label: places_of(label) for label in set(itertools.chain(*chosen.pairs))}
    entries = {(i, j): entry for (a, b), entry in chosen.pairs.items() for i in places[a] for j in places[b] if i != j}
    if not entries:
        warn(f"{chosen.source or 'the parameter set'} lists pairs, but none of these substances", AmbiguityWarning)
    return entries


def _pair_values(
    schema: Schema, name: str, named: Sequence[Substance], entries: Mapping[tuple[int, int], Entry], default: Array
) -> tuple[Array, list[Entry], list[str]]:
    """The matrix, the entries that went into it, and the names of the pairs that have none."""
    parameter = schema.parameters[name]
    values = declarations.shaped(name, parameter, default, len(named)).copy()
    is_ordered = parameter.per == "ordered-pair"
    used, lacking = [], []
    for i, j in (itertools.permutations if is_ordered else itertools.combinations)(range(len(named)), 2):
        pair, places = f"{named[i].name} + {named[j].name}", [(i, j)] if is_ordered else [(i, j), (j, i)]
        own = [entries[place] for place in places if place in entries]
        for entry in own:
            _check_names(schema, entry)
        if not (own := [entry for entry in own if entry.get(name) is not None or "refusal" in entry]):
            lacking.append(pair)
            continue
        _heeded(own[0])
        value, *others = (_entry_value(schema, name, entry[name], pair) for entry in own)
        if not all(np.array_equal(value, other) for other in others):
            raise PluginError(f"{name} of {pair} depends on their order, so {schema.name} needs per='ordered-pair'")
        for place in places:
            values[place] = value
        used.append(own[0])
    return values, used, lacking
