"""Laws for every kind of model."""

import contextlib
import functools
import io
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.tracing import mistakes
from eosframe.engine.tracing.dimensions import Analysis, DimensionError, analyse
from eosframe.errors import EosframeError, InputError
from eosframe.model.base import Model, run_prepare, schema_of
from eosframe.model.core import configuration_of, core_of, in_system
from eosframe.model.declarations import PublishedValue
from eosframe.model.equation_of_state import EquationOfState
from eosframe.model.potential import PairPotential, pairs_of
from eosframe.model.rigid import RigidPotential, surface_of
from eosframe.model.spherical import SphericalPotential, radial_of
from eosframe.registry.files import load, save
from eosframe.registry.lookup import make
from eosframe.testing import rigid_laws
from eosframe.testing.equation_laws import FILLS, grid, second_order
from eosframe.testing.law import Broken, Inapplicable, Subject, differing, law
from eosframe.units import quantities
from eosframe.units.dimensional import Constant, ConstantArray

_KELVIN, _METRE, _DENSITY = {"K": 1}, {"m": 1}, {"mol": 1, "m": -3}


def example_of(cls: type[Model]) -> Model:
    """A typical model of a class: its `example`, or else the first that can be made without being told anything."""
    if cls.example is not None:
        return made_with(cls, cls.example)
    schema = schema_of(cls)
    tables = [s.substances for s in schema.parameter_sets.values() if s.substances is not None][:1]
    names = [*(schema.substances or next(iter(tables), {})), *["methane"] * schema.looks_up]
    for arguments in (*({"substance": name} for name in names[:1]), {}, {"units": "reduced"}):
        try:
            return made_with(cls, arguments)
        except EosframeError:
            if "substance" in arguments:
                raise
    raise InputError(f"{cls.__name__} cannot be made without parameters: give them, or give the class an `example`")


def made_with(cls: type[Model], arguments: Any) -> Model:
    keywords = dict(arguments)
    return make(cls, keywords.pop("substance", None), keywords.pop("units", None), keywords)


def fingerprint(model: Any, subject: Subject) -> Array:
    """Values that depend on everything in the model. Computing them compiles it."""
    if isinstance(model, EquationOfState):
        return np.asarray(second_order(model, *grid(subject, FILLS), subject.x)[0])
    return np.concatenate([_energies(pair, subject.temperatures[1]) for pair in pairs_of(model).values()])


def _energies(pair: Any, T: float) -> Array:
    if isinstance(pair, RigidPotential):
        return surface_of(pair).energies(rigid_laws.probe_poses(surface_of(pair)))
    return np.asarray(radial_of(pair).energy_anywhere(radial_of(pair).length * np.geomspace(0.9, 4, 20), T))


@law("compiles", Model, "the formula uses something that needs an actual number")
def compiles(subject: Subject) -> None:
    """The model's functions can be evaluated by the solvers."""
    try:
        fingerprint(subject.model, subject)
    except EosframeError as error:
        raise Broken(str(error)) from error


@law(
    "dimensions",
    Model,
    "ef.R or ef.N_A is forgotten, a power is wrong, or a dimensional number is written without ef.constant",
)
def dimensions(subject: Subject) -> str | None:
    """With units attached to its inputs, the formula is dimensionally consistent."""
    model, inferred, remarks = subject.model, set(), []
    if isinstance(model, EquationOfState):
        inferred = _analysed(model, functools.partial(_analyse_equation, x=subject.x[0]))
    elif not (traceable := {type(pair): pair for pair in pairs_of(model).values() if pair.traceable}):
        raise Inapplicable("the potential is not traceable")
    else:
        if untried := [f"({i + 1}, {j + 1})" for (i, j), pair in pairs_of(model).items() if not pair.traceable]:
            remarks.append(f"the pairs of components that are not traceable were skipped: {', '.join(untried)}")
        for pair in traceable.values():
            if isinstance(pair, RigidPotential):
                inferred |= _analysed(pair, functools.partial(rigid_laws.analyse_surface, surface=surface_of(pair)))
            elif isinstance(pair, SphericalPotential):
                inferred |= _analysed(
                    pair, functools.partial(_analyse_potential, depends_on_T=radial_of(pair).depends_on_T)
                )
    if inferred:
        remarks.append(f"the dimensions of {', '.join(sorted(inferred))} were inferred, not checked")
    return "; ".join(remarks) or None


def _analyse_equation(analysis: Analysis, eos: Any, x: Array) -> None:
    # The values matter only as exponents, where T and rho may not stand with dimensions anyway.
    T, rho, fractions = (
        analysis.value(np.nan, _KELVIN),
        analysis.value(np.nan, _DENSITY),
        analysis.value(x * np.nan, {}),
    )
    analysis.require(eos.residual_helmholtz(T, rho, fractions), {}, "the result of residual_helmholtz")
    analysis.require(eos.max_density(T, fractions), _DENSITY, "the result of max_density")
    if (ideal := eos.ideal_helmholtz(T)) is not None:
        analysis.require(ideal, {}, "the result of ideal_helmholtz")


def _analyse_potential(analysis: Analysis, potential: Any, depends_on_T: bool) -> None:
    inputs = [analysis.value(np.nan, _METRE), *[analysis.value(np.nan, _KELVIN)] * depends_on_T]
    analysis.require(potential.energy(*inputs), _KELVIN, "the result of energy, which is u/k,")


def _analysed(model: Model, run: Callable[[Analysis, Any], None]) -> set[str]:
    """Trace prepare() too, if it can be. Returns the tables that took whatever dimensions fit the formula."""
    core, inferred = core_of(model), set[str]()
    parameters = core.schema.parameters

    def traced(analysis: Analysis, traces_prepare: bool) -> None:
        inputs = {}
        inferred.clear()
        for name, value in core.inputs.items():
            own = core.tables.get(name)
            known = own.dimensions if isinstance(own, Constant | ConstantArray) else None
            if name in parameters:
                known = quantities.dimensions(parameters[name].unit)
            inputs[name] = analysis.value(value, known)
            inferred.update([name] * (known is None))
        copy = in_system(model, core.configuration.system)
        vars(copy).update(inputs, _stands_in=True)
        if traces_prepare:
            tables = run_prepare(copy)
            # What is still plain numbers may have had its dimensions from a table or a file.
            plain = {name: inputs[name] for name, v in tables.items() if name in inputs and not _is_traced(v)}
            vars(copy).update(plain)
            inferred.intersection_update(plain)
        run(analysis, copy)

    for traces_prepare in (True, False) if core.tables else (False,):
        try:
            analyse(len(model.components), functools.partial(traced, traces_prepare=traces_prepare))
        except DimensionError as error:
            raise Broken(f"{error}{mistakes.locate(error)[0]}") from error
        except (Exception, mistakes.Refusal) as error:
            if not traces_prepare:
                raise Inapplicable(f"the formula cannot be run with units attached: {error}") from error
        else:
            break
    return inferred


def _is_traced(table: Any) -> bool:
    return hasattr(table, "cells") or (isinstance(table, np.ndarray) and table.dtype == object)


@law("published-values", Model, "a coefficient, sign or unit is mistyped, here or in the paper")
def published_values(subject: Subject) -> None:
    """The model reproduces each of the `published_values` that its author lists."""
    cls = type(subject.model)
    if not cls.published_values:
        raise Inapplicable("the model lists none")
    misses = [miss for entry in cls.published_values if (miss := _miss(subject.model, entry))]
    if misses:
        raise Broken("; ".join(misses))


def _miss(model: Model, entry: PublishedValue) -> str | None:
    if entry.of is not None:
        model = made_with(type(model), entry.of)
    else:
        with contextlib.suppress(InputError):  # without a typical model, the values are of the one being checked
            model = example_of(type(model))
    got = entry.compute(model)
    expected, published = quantities.as_quantity(entry.expected, "expected"), entry.source or "a published value"
    if (expected is None) != (quantities.as_quantity(got, "the computed value") is None):
        return f"{published} is {entry.expected}, but we get {got}: only one has a unit"
    ours, theirs = got, entry.expected
    if expected is not None:  # on an absolute scale, since a relative difference in degC would mean nothing
        got = got.to(expected.units)
        ours, theirs = got.to_base_units().magnitude, expected.to_base_units().magnitude
    ours, theirs = quantities.plain(ours, "the computed value"), quantities.plain(theirs, "expected")
    if np.all(np.abs(ours - theirs) <= entry.rel * np.abs(theirs)):
        return None
    return f"{published} is {entry.expected} within {entry.rel:g} of itself, but we get {got}"


@law("pickling", Model, "an option or ideal_cp is a lambda or an open resource, or prepare() is not the same each time")
def pickling(subject: Subject) -> None:
    """A pickled copy, as sent to another process, gives the same values."""
    # Classes are passed by reference, so that one defined inside a test or a notebook cell can be checked.
    classes: list[type] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            if isinstance(value, type) and issubclass(value, Model):
                classes.append(value)
                return len(classes) - 1
            return None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, index: Any) -> type:
            return classes[int(index)]

    buffer = io.BytesIO()
    Pickler(buffer).dump(subject.model)
    _require_same(subject, Unpickler(io.BytesIO(buffer.getvalue())).load(), "pickled")


@law("save-load", Model, "an option is not text or numbers, or prepare() is not the same each time")
def save_load(subject: Subject) -> None:
    """A model that is saved and loaded again gives the same values."""
    if any(part and callable(part.cp) for part in configuration_of(subject.model).ideal_cp or ()):
        raise Inapplicable("this model was given a function as ideal_cp, which no file can hold")
    with tempfile.TemporaryDirectory() as folder:
        save(subject.model, Path(folder) / "model.toml")
        _require_same(subject, load(Path(folder) / "model.toml", type(subject.model)), "loaded")


def _require_same(subject: Subject, copy: Model, how: str) -> None:
    original, copied = fingerprint(subject.model, subject), fingerprint(copy, subject)
    name = "the energy" if isinstance(copy, PairPotential) else "a_res"
    for k in differing(original, copied, 1e-12):
        raise Broken(f"where {name} is {original[k]:.15g}, the {how} copy gives {copied[k]:.15g}")
