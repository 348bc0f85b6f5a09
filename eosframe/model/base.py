"""What equations of state share with every other kind of model: parameters, options, substances and units."""

import abc
import dataclasses
import functools
import itertools
import os
import reprlib
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, NoReturn, Self, TypeVar

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError, PluginError, UnitError
from eosframe.model.binding import Binding, Tracer, Watchable, shapes_of
from eosframe.model.configuration import DATA_KEYWORDS, check_units, configure, no_reduced_units, replaced
from eosframe.model.core import Configuration, Core, Schema, attributes_of, configuration_of, core_of, in_system
from eosframe.model.declarations import Option, Parameter, ParameterSet, PublishedValue, si_unit_of
from eosframe.model.notebook import as_html
from eosframe.model.read_only_dict import ReadOnlyDict
from eosframe.model.substances import Substance
from eosframe.phase.compiled import CompiledModel
from eosframe.units.system import AuthorArray, AuthorFloat, Units, Value

_Model = TypeVar("_Model", bound="Model")
#: Members of every model's interface that a prepared table may stand for.
DECLARATIONS = ("validity", "waivers")
_NONE: Mapping[str, Any] = MappingProxyType({})
_CONSTRUCTOR_KEYWORDS = ("substance", "unlike", "units", "parameter_set", "source", *DATA_KEYWORDS)


@dataclasses.dataclass(frozen=True)
class Scales:
    """A length, and an energy over k."""

    length: Value
    energy: Value


class Model(Watchable, abc.ABC):
    """A set of parameters with their units. Models are immutable, picklable and safe to share between threads.

    Parameters
    ----------
    substance
        A name, a formula, a CAS number or an `ef.pseudo_component`; or a list of them, for a mixture.
    units
        "pint" for quantities (the default), "si" for plain SI numbers, or "reduced".
    parameter_set
        The name of one of the model's `parameter_sets`, or an `ef.ParameterSet` of your own.
    **keywords
        Parameters and options, which override the substance's. `ideal_cp` (a constant or a function of T) and
        `molar_mass` supply or override those data, for each component. `parameter_file` is a path, or a list of
        them, for a model that reads such files. `reference_state` is "IIR", "ASHRAE" or "NBP", and moves the zeros of
        enthalpy and entropy.
    """

    #: References, as text.
    citations: ClassVar[Sequence[str]] = ()
    #: Parameters by substance. An entry may also have a "source", a "molar_mass", a "cas" number, "aliases", the
    #: options that it was "fitted_with", and the text of a "warning" or of a "refusal".
    substances: ClassVar[Mapping[str, Mapping[str, Any]]] = MappingProxyType({})
    #: Named alternatives. The first is the default.
    parameter_sets: ClassVar[Mapping[str, ParameterSet]] = MappingProxyType({})

    #: The constructor's arguments for a typical model, which the conformance kit checks if it is given none.
    example: ClassVar[Mapping[str, Any] | None] = None
    #: Numbers that the conformance kit requires of the model.
    published_values: ClassVar[Sequence[PublishedValue]] = ()
    #: The conformance laws that the model need not meet, each with its reason.
    waivers: Mapping[str, str] = MappingProxyType({})
    #: Where the model is known to hold: an `ef.Validity`. It may be a property, or be set in `prepare()`.
    validity: Any = None

    #: Members of the interface that a parameter or a prepared table may stand for.
    _DECLARATIONS: ClassVar[tuple[str, ...]] = DECLARATIONS
    #: The names of all its members.
    _interface: ClassVar[frozenset[str]] = frozenset()

    _model_core: Core

    # What an author may override

    @property
    def monatomic(self) -> bool:
        """Whether the ideal-gas cp defaults to 5/2 in reduced units. A model of chains sets it to False."""
        return True

    @classmethod
    def look_up(cls, substance: Substance) -> Mapping[str, Any]:
        """Parameters for a substance that is not in `substances`, with None for any that is unknown."""
        return {}

    @classmethod
    def look_up_pair(cls, a: Substance, b: Substance) -> Mapping[str, Any] | None:
        """The published parameters of two substances, or None. It is asked in both orders."""
        return None

    @classmethod
    def read_parameter_files(cls, paths: Sequence[str | os.PathLike[str]]) -> ParameterSet:
        """The parameters in the files that a user gives as `parameter_file`."""
        raise InputError(f"{cls.__name__} reads no parameter_file; give its parameters as keywords")

    def prepare(self) -> Mapping[str, Any] | None:
        """Compute tables once per model, with any Python code. Assign them to `self`, or return them by name.

        Floats and float arrays become run-time data of the compiled formula, as parameters do.
        """
        return None

    # Making models

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        schema = cls._schema()
        ours = (base for base in cls.__mro__ if base.__module__.partition(".")[0] == "eosframe")
        cls._interface = frozenset(name for base in ours for name in vars(base))
        for name in (*schema.parameters, *schema.options):
            is_taken = name in cls._interface and (name not in cls._DECLARATIONS or name in DECLARATIONS)
            if is_taken or name in _CONSTRUCTOR_KEYWORDS or name.startswith("_"):
                raise PluginError(f"{cls.__name__} declares {name!r}, a name that the interface uses; choose another")
        for name, parameter in schema.parameters.items():
            if unknown := set(parameter.when or ()) - schema.options.keys():
                raise PluginError(f"{name} of {cls.__name__} has {unknown.pop()!r} in its when=, which is no option")
        for role in ("length", "energy"):
            if len(names := [name for name, p in schema.parameters.items() if p.role == role]) > 1:
                raise PluginError(f"only one parameter of {cls.__name__} can have role={role!r}, not all of {names}")

    @classmethod
    def _schema(cls) -> Schema:
        members = {name: member for base in reversed(cls.__mro__) for name, member in vars(base).items()}
        declared = ((name, member) for name, member in members.items() if isinstance(member, Parameter))
        parameters = [(name, own) for name, member in declared if (own := _as_inherited(cls, name, member))]
        return Schema(
            cls.__name__,
            dict(sorted(parameters, key=lambda item: item[1].role is None)),
            {name: member for name, member in members.items() if isinstance(member, Option)},
            cls.substances,
            cls.parameter_sets,
            cls.look_up,
            cls.look_up_pair,
            cls.read_parameter_files,
        )

    def __init__(
        self,
        substance: str | Substance | Sequence[str | Substance] | None = None,
        *,
        units: Units | None = None,
        parameter_set: str | None = None,
        **keywords: Any,
    ) -> None:
        schema = self._schema()
        self._adopt(schema, configure(schema, substance, units, parameter_set, keywords))

    def _adopt(self, schema: Schema, configuration: Configuration, known: Binding | None = None) -> None:
        """Become the model of this configuration. A `known` formula is kept if it fits, and else ours is traced."""
        state = self.__dict__
        state["_model_core"] = core = Core(schema, configuration)
        for name, option in configuration.options.items():
            state[name] = option
            if isinstance(option, Model):  # inside this one, it works in SI
                state[name] = in_system(option, dataclasses.replace(configuration.system, units="si"))
        core.inputs = self._as_the_author_sees(configuration.values)
        for name, seen in core.inputs.items():
            state[name] = seen.view(AuthorArray) if seen.ndim else AuthorFloat(seen)
        self._prepare_and_bind(known)

    def _as_the_author_sees(self, values: Mapping[str, Array]) -> dict[str, Any]:
        return dict(values)

    def _prepare_and_bind(self, known: Binding | None) -> None:
        """Each kind of model calls `_run_prepare`, and then `_bind_formula` with its own way of tracing."""
        self._run_prepare()

    def _run_prepare(self) -> None:
        if type(self).prepare is not Model.prepare and (tables := run_prepare(self)):
            self._model_core.tables = tables
            self._model_core.inputs |= {name: table for name, table in tables.items() if _is_float_data(table)}

    def _bind_formula(self, known: Binding | None, tracer: Tracer, more_inputs: Mapping[str, Any] = _NONE) -> Binding:
        """The formula's inputs are the core's, and then `more_inputs`."""
        core = self._model_core
        shape: object = core.configuration.count, *core.configuration.values  # which decide the parameters' shapes
        if core.tables or more_inputs:
            shape = shape, shapes_of({**core.inputs, **more_inputs}), tuple(core.tables)
        if known is None or not known.fits(self, shape):
            shapes, attributes = shapes_of({**core.inputs, **more_inputs}), attributes_of(self) | {"_stands_in": True}
            known = Binding.traced(self, attributes, shape, functools.partial(tracer, shapes))
        core.binding = known
        return known

    @functools.cached_property
    def _compiled_model(self) -> CompiledModel:
        """Each kind of model has its own."""
        raise InputError(f"this needs an equation of state or a pair potential, not {self!r}")

    def replace(self, **keywords: Any) -> Self:
        """A new model with other parameters or options. Its reduced scales are this model's.

        It keeps this model's compiled formula, unless a new option changes that. `prepare()` runs again.

        Parameters
        ----------
        **keywords
            Parameters in the model's units, options, `ideal_cp` and `molar_mass`. A parameter of the model that
            this one is built on has a name such as "potential.n".

        Returns
        -------
        Model
            A model of the same class and units. This one does not change.

        Raises
        ------
        InputError
            If a name is unknown, or a value is out of bounds or has the wrong shape.
        UnitError
            If a value's unit is missing or of the wrong kind.
        PluginError
            If the formula has been edited since this model was made.

        Examples
        --------
        >>> import eosframe as ef
        >>> propane = ef.eos("pc-saft", "propane", units="si")
        >>> propane.replace(m=2.1).parameters["m"], propane.parameters["m"]
        (2.1, 2.002)
        """
        core = self._model_core
        return _made(type(self), core.schema, replaced(core.schema, core.configuration, keywords), _unedited(self))

    def with_units(self, units: Units) -> Self:
        """The same model in other units. It shares this model's compiled formula and its tables.

        Parameters
        ----------
        units
            "pint" for quantities, "si" for plain SI numbers, or "reduced".

        Returns
        -------
        Model
            A model of the same class.

        Raises
        ------
        UnitError
            If the model has no reduced units, or was made in them and so has no physical size.
        InputError
            If `units` is none of the three.

        Examples
        --------
        >>> import eosframe as ef
        >>> argon = ef.potential("lennard-jones", "argon")
        >>> print(f"{ef.boyle_temperature(argon.with_units('reduced')):.3f}")
        3.418
        """
        check_units(units)
        system = self._configuration.system
        if units == "reduced" and system.basis is None:
            raise no_reduced_units(self._model_core.schema)
        if units != "reduced" and not system.is_physical:
            raise UnitError(
                "this model was made in reduced units, so it has no physical size; make it from a substance, "
                "or with its parameters as quantities"
            )
        return in_system(self, dataclasses.replace(system, units=units))

    @property
    def _configuration(self) -> Configuration:
        return self._model_core.configuration

    # What a user may ask

    @property
    def units(self) -> Units:
        """The kind of numbers that the model takes and returns."""
        return self._configuration.system.units

    @property
    def parameters(self) -> Mapping[str, Value]:
        """The parameters in the model's units. A pure fluid shows scalars."""
        if "_assigned" in vars(self) or "_stands_in" in vars(self):
            raise PluginError("self.parameters is in the user's units; inside a model, use the attribute (self.sigma)")
        configuration, shown = self._configuration, {}
        for name, value in configuration.values.items():
            parameter = self._model_core.schema.parameters[name]
            own = value.reshape(parameter.shape) if configuration.count == 1 else value
            shown[name] = configuration.system.write(own.copy(), si_unit_of(name, parameter))
        return ReadOnlyDict(shown)

    @property
    def options(self) -> Mapping[str, Any]:
        """The choices that were made."""
        system, chosen = self._configuration.system, self._configuration.options
        return ReadOnlyDict({name: in_system(v, system) if isinstance(v, Model) else v for name, v in chosen.items()})

    @property
    def components(self) -> tuple[Substance, ...]:
        """The substances that the names were matched to. Without names, they are "component 1" and so on.

        Each has the molar mass that this model uses.
        """
        configuration = self._configuration
        named = configuration.components
        if configuration.molar_masses is None or not configuration.system.is_physical:
            return named
        masses = configuration.molar_masses.tolist()
        return tuple(dataclasses.replace(part, molar_mass=mass) for part, mass in zip(named, masses, strict=True))

    @property
    def scales(self) -> Scales | None:
        """The length and energy that are 1 in reduced units, fixed when the model was made; None if it has none."""
        system = self._configuration.system
        if system.basis is None:
            return None
        if system.units == "reduced":
            system = dataclasses.replace(system, units="pint" if system.basis.physical else "si")
        assert system.basis is not None
        return Scales(system.write(system.basis.length, "m"), system.write(system.basis.temperature, "K"))

    def __repr__(self) -> str:
        configuration = self._configuration
        names = [substance.name for substance in configuration.substances]
        parts = [repr(names[0] if len(names) == 1 else names)] if names else []
        for name, value in self.parameters.items():
            if configuration.sources.get(name) == "default" and not configuration.values[name].any():
                continue  # a term that is switched off
            numbers = np.array2string(np.asarray(getattr(value, "magnitude", value)), separator=", ", threshold=20)
            unit = si_unit_of(name, getattr(type(self), name)) if hasattr(value, "magnitude") else ""
            parts.append(f"{name}={' '.join(numbers.split())} {unit}".rstrip())
        parts += [
            f"{name}={value if isinstance(value, Model) else reprlib.repr(value)}"
            for name, value in self.options.items()
        ]
        parts += [f"reference_state={configuration.reference_state!r}"] if configuration.reference_state else []
        parts += [f"unlike={configuration.pairs}"] if configuration.pairs else []
        return f"<{type(self).__name__}({', '.join([*parts, f'units={self.units!r}'])})>"

    def _repr_html_(self) -> str:
        return as_html(type(self).__name__, self._model_core.schema, self._configuration)

    def __setattr__(self, name: str, value: Any) -> None:
        state = vars(self)
        if "_assigned" not in state:
            self._refuse_change(name)
        configuration = self._model_core.configuration
        is_ours = name in self._interface and name not in self._DECLARATIONS
        if is_ours or name in configuration.values or name in configuration.options:
            raise PluginError(f"prepare() cannot set {name}, which is a parameter or part of the interface; rename it")
        state[name] = value
        state["_assigned"].add(name)

    def __delattr__(self, name: str) -> NoReturn:
        self._refuse_change(name)

    def _refuse_change(self, name: str) -> NoReturn:
        raise AttributeError(
            f"a model never changes: model.replace({name}=...) makes a new one. (An author sets tables in prepare().)"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        _unedited(self)
        return restore, (type(self), self._configuration)

    def __deepcopy__(self, memo: object = None) -> Self:
        """A model never changes, so its copy need not be traced."""
        return in_system(self, self._configuration.system)

    __copy__ = __deepcopy__


# What the rest of the library asks. These are functions, since every public attribute of a model is its author's.


def _as_inherited(cls: type[Model], name: str, parameter: Parameter) -> Parameter | None:
    """If a subclass takes the name of an option for something else, that option's default decides the `when`."""
    if not parameter.when:
        return parameter
    owner, when = next(base for base in cls.__mro__ if name in vars(base)), dict(parameter.when)
    for key, choice in parameter.when.items():
        original, present = getattr(owner, key, None), getattr(cls, key, None)
        has_the_choice = isinstance(present, Option) and choice in (present.choices or [choice])
        if isinstance(original, Option) and not has_the_choice and when.pop(key) != original.default:
            return None
    return parameter if when == parameter.when else dataclasses.replace(parameter, when=when)


def schema_of(cls: type[Model]) -> Schema:
    return cls._schema()


def compiled(model: Model) -> CompiledModel:
    """All that a solver may see of the model."""
    return model._compiled_model  # noqa: SLF001  (a public attribute could be an author's)


def _made(cls: type[_Model], schema: Schema, configuration: Configuration, known: Binding | None) -> _Model:
    model = object.__new__(cls)
    model._adopt(schema, configuration, known)
    return model


def _unedited(model: Model) -> Binding | None:
    """Its binding, if its class still has the same formula. A copy could have only the new one, and would differ."""
    core = model._model_core  # noqa: SLF001  (`replace` has no time for a call)
    if (known := core.binding) is None or not known.sources.were_edited():
        return known
    present = core_of(_made(type(model), core.schema, core.configuration, None)).binding
    if known.program.error is None and present and (present.program.error or present.program() is not known.program()):
        raise PluginError(
            f"the formula of {type(model).__name__}, or a constant that it names, has been edited since this model was "
            "made, so a copy or a fit would be of another equation. Make the model anew; or, to keep several "
            "variants, declare what varies as an ef.Parameter or an ef.Option"
        )
    return present


def restore(cls: type[_Model], configuration: Configuration) -> _Model:
    """A model from a file or a pickle. Its formula is traced now."""
    for value in configuration.values.values():
        value.setflags(write=False)  # unpickling resets it
    return _made(cls, schema_of(cls), configuration, None)


def derived(model: _Model, configuration: Configuration) -> _Model:
    """Another model of the same class, which keeps this one's formula if that fits. The values must be read-only."""
    core = core_of(model)
    return _made(type(model), core.schema, configuration, _unedited(model))


def select(model: _Model, indices: Sequence[int]) -> _Model:
    """The mixture of these components, in this order. One may occur twice."""
    whole, parameters, chosen = configuration_of(model), core_of(model).schema.parameters, list(indices)
    keys: dict[str | None, Any] = {None: ..., "component": chosen}
    keys["pair"] = keys["ordered-pair"] = np.ix_(chosen, chosen)
    pairs = itertools.combinations_with_replacement(enumerate(chosen), 2)
    given = {(a, b): whole.pairs.get((min(i, j), max(i, j))) for (a, i), (b, j) in pairs}
    part = whole.changed(
        count=len(chosen),
        substances=whole.substances and tuple(whole.substances[i] for i in chosen),
        values={name: read_only(value[keys[parameters[name].per]]) for name, value in whole.values.items()},
        options={name: select(v, chosen) if isinstance(v, Model) else v for name, v in whole.options.items()},
        molar_masses=None if whole.molar_masses is None else whole.molar_masses[chosen],
        ideal_cp=whole.ideal_cp and tuple(whole.ideal_cp[i] for i in chosen),
        pairs={key: pair for key, pair in given.items() if pair is not None},
    )
    return derived(model, part)


def run_prepare(model: Model) -> dict[str, Any]:
    """Let the author's `prepare()` set its tables, and return them."""
    state = vars(model)
    state["_assigned"] = assigned = set[str]()  # while it exists, __setattr__ allows assignments
    if (returned := model.prepare()) is not None:
        if not isinstance(returned, Mapping):
            raise PluginError(f"prepare() of {type(model).__name__} must assign its tables to self, or return a dict")
        for name, table in returned.items():
            setattr(model, name, table)
    del state["_assigned"]
    if not assigned:
        return {}
    tables = {name: read_only(state[name]) for name in sorted(assigned)}
    state.update(tables)
    return tables


def _is_float_data(table: Any) -> bool:
    return isinstance(table, float) or (
        isinstance(table, np.ndarray) and not np.ma.isMaskedArray(table) and table.dtype.kind == "f"
    )


def read_only(table: Any) -> Any:
    """A copy that cannot be changed, if it is an array."""
    if isinstance(table, np.ndarray):
        table = table.copy()
        table.flags.writeable = False
    return table
