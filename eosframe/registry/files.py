"""Models in TOML files. A file is data: it names a class, but nothing in it is imported or evaluated."""

import contextlib
import dataclasses
import os
import shutil
import tomllib
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eosframe.errors import EosframeError, InputError
from eosframe.files.text import read_text
from eosframe.model import declarations
from eosframe.model.base import Model, restore, schema_of
from eosframe.model.configuration import MOST_COMPONENTS, check_units, default_options, reconfigure
from eosframe.model.core import Configuration, configuration_of, core_of
from eosframe.model.declarations import ParameterSet
from eosframe.model.potential import PairPotential
from eosframe.model.pseudo_components import pseudo_component
from eosframe.model.stored import stored_values
from eosframe.model.substances import Substance
from eosframe.phase.ideal_gas import HeatCapacity
from eosframe.registry.discovery import discover
from eosframe.registry.lookup import model_class
from eosframe.units import quantities
from eosframe.units.constants import R
from eosframe.units.system import ReducedBasis, UnitSystem

FORMAT, VERSION = "eosframe-model", 1
_KEYS = {
    "format",
    "version",
    "model",
    "package",
    "class",
    "units",
    "scales",
    "components",
    "parameters",
    "options",
    "pairs",
    "reference_state",
    "is_unlike_pair",
}
_OF_ANY_COMPONENT = {"name", "cas", "formula", "molar_mass", "ideal_cp"}
_OF_A_PSEUDO_COMPONENT = ("Tc", "pc", "omega")


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model to a TOML file, with every parameter in full.

    Parameters
    ----------
    model
        An equation of state or a pair potential.
    path
        The file. An existing one is replaced whole, or not at all.

    Raises
    ------
    InputError
        If the file cannot be written, or the model holds something that a file cannot, such as a function.

    Examples
    --------
    >>> import eosframe as ef
    >>> ef.save(ef.eos("peng-robinson", "methane"), "methane.toml")
    >>> ef.load("methane.toml").components[0].name
    'methane'
    """
    import tomli_w

    if not isinstance(model, Model):
        raise InputError(f"save takes the model and then the path, but got {model!r} for the model")
    text = tomli_w.dumps({"format": FORMAT, "version": VERSION, **_described(model)})
    target = Path(path).expanduser().resolve()
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
    try:
        partial.write_text(text, encoding="utf-8")
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)!r}: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def load(path: str | os.PathLike[str], model: type[Model] | None = None) -> Any:
    """Read a saved model. Nothing in the file is imported or evaluated.

    Parameters
    ----------
    path
        A file that `ef.save` wrote, in this release or an earlier one.
    model
        Its class, if that is neither installed, registered nor already defined.

    Returns
    -------
    Model
        The model, in the units that it was saved in.

    Raises
    ------
    InputError
        If the file cannot be read, is damaged, or names a class that is not here.
    PluginError
        If the plugin of its class cannot be loaded.

    Examples
    --------
    >>> import eosframe as ef
    >>> ef.save(ef.potential("mie", n=14, units="reduced"), "mie.toml")
    >>> ef.load("mie.toml").parameters["n"]
    14.0
    """
    text = read_text(path)
    try:
        document = tomllib.loads(text)
        if document.get("format") != FORMAT:
            raise InputError(f'it lacks the line format = "{FORMAT}", so ef.save did not write it')
        if document["version"] != VERSION:
            raise InputError(
                f"it has format version {document['version']!r}, and this release reads {VERSION}; upgrade eosframe"
            )
        return _built(document, model)
    except EosframeError as error:
        raise type(error)(f"cannot load {os.fspath(path)!r}: {error}") from error
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        fault = f"the entry {error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"cannot load {os.fspath(path)!r}, which is damaged or no model file: {fault}") from error


# Writing


def _described(model: Model) -> dict[str, Any]:
    configuration, parameters = configuration_of(model), core_of(model).schema.parameters
    basis = configuration.system.basis
    document = _identity(type(model)) | {"units": model.units}
    if configuration.reference_state:
        document["reference_state"] = configuration.reference_state
    if configuration.is_unlike_pair and getattr(model, "spin", None) is not None:
        document["is_unlike_pair"] = True
    if basis is not None:
        document["scales"] = dataclasses.asdict(basis)
    document["components"] = [_component(configuration, i) for i in range(configuration.count)]
    document["parameters"] = {
        name: {
            "value": (value.reshape(parameters[name].shape) if configuration.count == 1 else value).tolist(),
            "unit": declarations.si_unit_of(name, parameters[name]),
            "source": configuration.sources.get(name, ""),
        }
        for name, value in configuration.values.items()
    }
    document["options"] = {name: _encoded(name, value) for name, value in configuration.options.items()}
    if configuration.pairs:
        document["pairs"] = [
            {"between": list(key), "potential": _described(p)} for key, p in configuration.pairs.items()
        ]
    return document


def _identity(cls: type[Model]) -> dict[str, Any]:
    catalogue = discover()
    for name, info in (*catalogue.items(), *catalogue.qualified.items()):
        if info.model is cls:
            return {"model": name, "package": info.package, "class": _path_of(cls)}
    return {"class": _path_of(cls)}


def _path_of(cls: type) -> str:
    module = "eosframe" if cls.__module__.startswith("eosframe.") else cls.__module__  # private modules may move
    return f"{module}.{cls.__qualname__}"


def _component(configuration: Configuration, i: int) -> dict[str, Any]:
    entry = dataclasses.asdict(configuration.substances[i]) if configuration.substances else {}
    entry["molar_mass"] = None if configuration.molar_masses is None else float(configuration.molar_masses[i])
    if configuration.ideal_cp and (given := configuration.ideal_cp[i]):
        if callable(given.cp):
            raise InputError(
                "a function as ideal_cp cannot be saved, since a file holds no code; "
                "save the model without it, and add it after loading with replace(ideal_cp=...)"
            )
        entry["ideal_cp"] = given.cp
    return {key: value for key, value in entry.items() if value is not None}


def _encoded(name: str, value: Any) -> Any:
    if isinstance(value, Model):
        return _described(value)
    if value is None:
        return {"none": True}
    if isinstance(value, list | tuple | np.ndarray):
        return [_encoded(name, item) for item in value]
    if isinstance(value, str | bool | int | float | np.number | np.bool_):
        return value.item() if isinstance(value, np.generic) else value
    raise InputError(
        f"the option {name} is a {type(value).__name__}, which a file cannot hold; make it text or numbers"
    )


# Reading


def _built(document: Mapping[str, Any], cls: type[Model] | None = None) -> Model:
    if unknown := set(document) - _KEYS:
        raise InputError(f"it has an unknown entry, {unknown.pop()!r}")
    cls = cls or _class_of(document)
    schema, components = schema_of(cls), document["components"]
    check_units(document["units"])
    if (
        not 1
        <= len(components)
        <= (MOST_COMPONENTS if schema.takes_mixtures or schema.foundation or issubclass(cls, PairPotential) else 1)
    ):
        raise InputError(f"{cls.__name__} cannot have {len(components)} components")
    system = UnitSystem(document["units"], ReducedBasis(**document["scales"]) if "scales" in document else None)
    if system.basis and not all(0 < scale < np.inf for scale in dataclasses.astuple(system.basis)[:3]):
        raise InputError("its scales must be positive")
    if system.units == "reduced" and system.basis is None:
        raise KeyError("scales")

    values, sources = stored_values(schema, ParameterSet(), [])  # for a parameter that is newer than the file
    for name, entry in document["parameters"].items():
        if name not in schema.parameters:
            raise InputError(f"{cls.__name__} has no parameter {name!r}; it has {', '.join(schema.parameters)}")
        value = quantities.application_quantity()(
            quantities.plain(entry["value"], name), quantities.parse_unit(entry["unit"])
        )
        values[name] = declarations.read_given(name, schema.parameters[name], value, UnitSystem("si"))
        sources[name] = str(entry.get("source", ""))
    start = Configuration(system, len(components), (), values, default_options(schema), sources)
    options = {name: _decoded(value) for name, value in document["options"].items()}
    if unknown := set(options) - set(schema.options):
        raise InputError(f"{cls.__name__} has no option {unknown.pop()!r}")
    keywords = options | {key: document[key] for key in document.keys() & {"reference_state"}}
    configuration = _with_components(reconfigure(schema, start, keywords), components)
    pairs = {
        (int(pair["between"][0]), int(pair["between"][1])): _built(pair["potential"])
        for pair in document.get("pairs", ())
    }
    if not all(0 <= i <= j < len(components) and isinstance(p, PairPotential) for (i, j), p in pairs.items()):
        raise InputError("each of its pairs must be a potential between two of its components, the lower number first")
    is_unlike_pair = document.get("is_unlike_pair") is True
    return restore(cls, dataclasses.replace(configuration, pairs=pairs, is_unlike_pair=is_unlike_pair))


def _with_components(configuration: Configuration, entries: list[Mapping[str, Any]]) -> Configuration:
    if unknown := {key for entry in entries for key in entry} - {*_OF_ANY_COMPONENT, *_OF_A_PSEUDO_COMPONENT}:
        raise InputError(f"a component has an unknown entry, {unknown.pop()!r}")
    if not all(
        0 < entry.get("molar_mass", 1) < np.inf and R < entry.get("ideal_cp", 2 * R) < np.inf for entry in entries
    ):
        raise InputError("a molar_mass must be positive, in kg/mol, and an ideal_cp above R, in J/(mol K)")
    named = [_substance(entry) for entry in entries if "name" in entry]
    masses = [float(entry["molar_mass"]) for entry in entries if "molar_mass" in entry]
    cp = tuple(HeatCapacity(float(e["ideal_cp"]), "given as ideal_cp") if "ideal_cp" in e else None for e in entries)
    return dataclasses.replace(
        configuration,
        substances=tuple(named) if len(named) == len(entries) else (),
        molar_masses=np.array(masses) if len(masses) == len(entries) else None,
        ideal_cp=cp if any(cp) else None,
    )


def _substance(entry: Mapping[str, Any]) -> Substance:
    if entry.keys() & _OF_A_PSEUDO_COMPONENT:
        return pseudo_component(entry["name"], **{key: entry[key] for key in ("molar_mass", *_OF_A_PSEUDO_COMPONENT)})
    return Substance(entry["name"], entry.get("cas"), entry.get("formula"), entry.get("molar_mass"))


def _decoded(value: Any) -> Any:
    if isinstance(value, dict):
        return None if value == {"none": True} else _built(value)
    return tuple(map(_decoded, value)) if isinstance(value, list) else value


def _class_of(document: Mapping[str, Any]) -> type[Model]:
    """By name, from the package that wrote it if that is here. Failing that, the latest class defined with its path."""
    catalogue, name = discover(), document.get("model")
    defined = [cls for cls in _subclasses(Model) if _path_of(cls) == document.get("class")]
    if name is not None:
        package = str(document.get("package", ""))
        for info in catalogue.qualified.values():
            if info.model and info.name == name and info.package.split()[:1] == package.split()[:1]:
                return info.model
        if not defined or (name in catalogue and catalogue[name].model in defined):
            return model_class(name)
    if not defined:
        raise InputError(f"its class, {document['class']}, is not defined here; import it first, or pass it as model=")
    if len(defined) > 1 and "<locals>" in document["class"]:  # each call of a factory makes another model
        raise InputError(f"several classes here are called {document['class']}; pass the right one as model=")
    return defined[-1]


def _subclasses(cls: type[Model]) -> Iterator[type[Model]]:
    for subclass in cls.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)
