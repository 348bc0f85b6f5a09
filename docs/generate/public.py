"""The public names, for the tests that pin them and check their docstrings."""

import functools
import importlib
import importlib.metadata
import inspect
import re

import typer

import eosframe as ef
from eosframe.cli.app import _application


def modules():
    points = importlib.metadata.distribution("eosframe").entry_points.select(group="eosframe")
    parts = (f"eosframe.{name}" for name in ("math", "plot", "testing", "commands", "files"))
    plugins = sorted([*(point.value for point in points), "eosframe_saft.terms"])
    return [importlib.import_module(name) for name in ("eosframe", *parts, *plugins)]


def objects(module):
    pairs = ((name, getattr(module, name)) for name in sorted(module.__all__, key=str.lower))
    return [(name, value) for name, value in pairs if not inspect.ismodule(value)]


def is_class(value):
    return inspect.isclass(value) and value.__module__.startswith("eosframe")


@functools.cache
def classes():
    return {value for module in modules() for _, value in objects(module) if is_class(value)}


def public_base(kind):
    return next((base for base in kind.__mro__[1:] if base in classes()), None)


def owners(kind):
    """The class and its private bases, from the most general."""
    inherited = getattr(public_base(kind), "__mro__", ())
    return [base for base in reversed(kind.__mro__) if is_class(base) and base not in inherited]


def members(kind):
    """Those that it adds to its public base. A field without a default is None."""
    found = {}
    for owner in owners(kind):
        found |= dict.fromkeys(inspect.get_annotations(owner)) | vars(owner)
    return {name: value for name, value in found.items() if not name.startswith("_")}


def function_of(value):
    value = value.__func__ if isinstance(value, classmethod | staticmethod) else value
    return value if callable(value) and inspect.isfunction(inspect.unwrap(value)) else None


def signature(function):
    """Without annotations or `self`."""
    parameters = inspect.signature(function).parameters.values()
    kept = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return re.sub(r"<[^<>]*>", "...", str(inspect.Signature(kept)))


def constructor(kind):
    """Its signature, if users call the class and it does not just inherit that of all models."""
    declarations = ef.Molecule, ef.Option, ef.Parameter, ef.ParameterSet, ef.PublishedValue, ef.Validity
    is_model = issubclass(kind, ef.Model) and any("__init__" in vars(owner) for owner in owners(kind))
    return signature(kind.__init__) if is_model or kind in declarations else ""


def lines():
    """One for each name, member and command."""
    for name, command in sorted(typer.main.get_command(_application()).commands.items()):
        yield " ".join(["$ eosframe", name, *(spelling for option in command.params for spelling in option.opts)])
    for module in modules():
        for name, value in objects(module):
            path = f"{module.__name__}.{name}"
            if not is_class(value):
                yield path + (signature(value) if function_of(value) else "")
                continue
            yield path + constructor(value)
            for key, member in sorted(members(value).items()):
                yield f"{path}.{key}" + (signature(function_of(member)) if function_of(member) else "")
