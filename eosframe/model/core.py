"""The inside of a model: what its class declares, what was chosen for it, and the formula that it is bound to.

A model's own attributes belong to its author, so the library keeps all of this in one private `Core`.
"""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from eosframe.arrays import Array
from eosframe.model.binding import Binding
from eosframe.model.declarations import InSi, Option, Parameter, ParameterSet
from eosframe.model.substances import Substance
from eosframe.phase.ideal_gas import HeatCapacity
from eosframe.units.system import UnitSystem

_Model = TypeVar("_Model")


@dataclasses.dataclass(frozen=True)
class Schema:
    """What a model's class declares."""

    name: str
    parameters: dict[str, Parameter]
    options: dict[str, Option]
    substances: Mapping[str, Mapping[str, Any]]
    parameter_sets: Mapping[str, ParameterSet]
    look_up: Callable[[Substance], Mapping[str, Any]]
    look_up_pair: Callable[[Substance, Substance], Mapping[str, Any] | None]
    read_parameter_files: Callable[[Sequence[Any]], ParameterSet]

    @functools.cached_property
    def in_si(self) -> dict[str, InSi]:
        return {name: InSi.of(name, parameter) for name, parameter in self.parameters.items()}

    def with_role(self, role: str) -> str | None:
        return next((name for name, parameter in self.parameters.items() if parameter.role == role), None)

    @functools.cached_property
    def foundation(self) -> str | None:
        """The option that holds the model on which this one is built."""
        return next((name for name, option in self.options.items() if option.kind), None)

    @property
    def looks_up(self) -> bool:
        """Whether the class has a `look_up` of its own."""
        return self.look_up.__module__.partition(".")[0] != "eosframe"

    @property
    def looks_up_pairs(self) -> bool:
        return self.look_up_pair.__module__.partition(".")[0] != "eosframe"

    @property
    def takes_mixtures(self) -> bool:
        return any(parameter.per for parameter in self.parameters.values())


@dataclasses.dataclass(frozen=True, eq=False)
class Configuration:
    """All that distinguishes one model from another of its class. Numbers are SI."""

    system: UnitSystem
    count: int
    substances: tuple[Substance, ...] = ()
    values: dict[str, Array] = dataclasses.field(default_factory=dict)
    options: dict[str, Any] = dataclasses.field(default_factory=dict)
    sources: dict[str, str] = dataclasses.field(default_factory=dict)
    molar_masses: Array | None = None
    ideal_cp: tuple[HeatCapacity | None, ...] | None = None
    #: The potentials that were given for pairs (i, j) of a mixture, with i <= j.
    pairs: dict[tuple[int, int], Any] = dataclasses.field(default_factory=dict)
    #: The name of the set, or the file, that the substances' values came from. A saved model does not keep it.
    parameter_set: str | None = None
    #: The name of the convention for the zeros of enthalpy and entropy, unless they are those of the ideal gas.
    reference_state: str | None = None
    #: Whether this pure potential stands for an unlike pair of a mixture, whose atoms have no exchange.
    is_unlike_pair: bool = False

    @property
    def components(self) -> tuple[Substance, ...]:
        """The substances, or else placeholders."""
        return self.substances or tuple(Substance(f"component {i + 1}") for i in range(self.count))

    def changed(self, **fields: Any) -> "Configuration":
        """As `dataclasses.replace`, in a fifth of the time."""
        copy = object.__new__(Configuration)
        object.__setattr__(copy, "__dict__", self.__dict__ | fields)
        return copy


class Core:
    """It is filled while the model is made, and never changes after that.

    Attributes
    ----------
    tables
        What `prepare()` has set.
    inputs
        The numbers that the compiled formula reads at run time: the parameters, and the tables of floats.
    binding
        The formula. A potential that cannot be traced has none, and a mixture of potentials has its first.
    pairs
        For a mixture of potentials, the pure potential of each pair (i, j) with i <= j.
    energy
        For a pure potential, gives its energy as the integrators see it.
    """

    def __init__(self, schema: Schema, configuration: Configuration) -> None:
        self.schema = schema
        self.configuration = configuration
        self.tables: dict[str, Any] = {}
        self.inputs: dict[str, Any] = {}
        self.binding: Binding | None = None
        self.pairs: dict[tuple[int, int], Any] = {}
        self.energy: Any = None


def core_of(model: Any) -> Core:
    core: Core = model._model_core  # noqa: SLF001  (a public attribute could be an author's)
    return core


def configuration_of(model: Any) -> Configuration:
    return core_of(model).configuration


def system_of(model: Any) -> UnitSystem:
    system: UnitSystem = model._model_core.configuration.system  # noqa: SLF001  (as in `core_of`, which costs a call)
    return system


def attributes_of(model: Any) -> dict[str, Any]:
    """Its parameters, options and tables as its author sees them, and its core; without anything that is cached."""
    core, own = core_of(model), vars(model)
    names = (*core.configuration.values, *core.configuration.options, *core.tables)
    return {name: own[name] for name in names} | {"_model_core": core}


def in_system(model: _Model, system: UnitSystem, **changes: Any) -> _Model:
    """The same model, tables and formula and all, in any unit system. `changes` must not concern the formula."""
    core = object.__new__(Core)
    vars(core).update(vars(core_of(model)), configuration=configuration_of(model).changed(system=system, **changes))
    copy = object.__new__(type(model))
    vars(copy).update(attributes_of(model), _model_core=core)
    return copy
