"""What all pair potentials share, whatever the shape of their molecules: mixtures and masses."""

import abc
import dataclasses
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NoReturn, Self

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError, PluginError
from eosframe.model.base import DECLARATIONS, Model, Scales, derived, read_only, select
from eosframe.model.binding import Binding, Deferred, shapes_of
from eosframe.model.configuration import MOST_COMPONENTS, check_same_world, configure, replaced
from eosframe.model.core import Configuration, Schema, attributes_of, configuration_of, core_of, in_system, system_of
from eosframe.model.declarations import si_unit_of
from eosframe.model.facts import ModelFacts
from eosframe.model.substances import Substance
from eosframe.pair.compiled import CompiledPotential
from eosframe.pair.radial import RadialFunction
from eosframe.pair.surface import Surface
from eosframe.pair.three_body import ThreeBody, compiled_three_body, sampled_three_body, trace_three_body
from eosframe.phase.compiled import ROOM_TEMPERATURE
from eosframe.phase.limits import Range
from eosframe.state.inputs import Inputs
from eosframe.units import quantities
from eosframe.units.system import Units, Value

PAIR_DECLARATIONS = (*DECLARATIONS, "masses", "three_body_energy", "triple_energy")

_STRAIGHT = 1e-12  # by so much, rounding may take three molecules in a line beyond a triangle


class PairPotential(Model):
    """The energy of two molecules. Subclass one of its kinds, such as `SphericalPotential`.

    An author always writes one pair, with scalar parameters. Given several substances or lists of parameters,
    the object stands for the mixture, and `pair(i, j)` is one of its pairs.

    Parameters
    ----------
    unlike
        The potentials of unlike pairs, as {(i, j): potential}, or just the one of a binary mixture. Other pairs follow
        `combine`. The remaining arguments are those of every model.
    """

    #: False for code that cannot be traced, such as Fortran or SciPy's splines. It is then called on plain
    #: arrays, with a leading batch axis, and differentiated numerically.
    traceable: ClassVar[bool] = True
    #: The order in hbar^2 of the correction that B2 gets by default: 0 for an effective potential,
    #: whose fit has absorbed it, and 1 or more, or "exact", for an ab initio one.
    default_quantum: ClassVar[int | Literal["exact"]] = 0
    #: The molar masses of the two molecules in kg/mol, for a class that has its own. They default to the substance's.
    masses: Any = None
    #: Optionally a method of (r12, r13, r23), the distances in m between three molecules' centres of mass. It gives
    #: their energy over k beyond that of the three pairs, in K. `prepare()` may set it to None, to switch it off.
    three_body_energy: Any = None

    _DECLARATIONS: ClassVar[tuple[str, ...]] = PAIR_DECLARATIONS

    @abc.abstractmethod
    def _bind_energy(self, known: Binding | None) -> RadialFunction | Surface:
        """The energy of a pure potential, as the integrators see it."""

    @classmethod
    def combine(cls, name: str, first: float, second: float) -> float:
        """A parameter of an unlike pair, from its two different values for the like pairs, in SI.

        These are the Lorentz-Berthelot rules: the geometric mean for energies, and the arithmetic mean for
        lengths and pure numbers. An author overrides this method to use other rules.

        Parameters
        ----------
        name
            The parameter.
        first, second
            Its values for the two like pairs, in SI.

        Returns
        -------
        float
            Its value for the unlike pair, in SI.

        Raises
        ------
        InputError
            If there is no rule for a parameter of these dimensions.

        Examples
        --------
        >>> import eosframe as ef
        >>> ef.models()["lennard-jones"].model.combine("epsilon", 100.0, 144.0)
        120.0
        """
        dimensions = quantities.dimensions(si_unit_of(name, getattr(cls, name)))
        is_energy = any(dimensions == quantities.dimensions(unit) for unit in ("K", "J", "J/mol"))
        if (is_energy or getattr(cls, name).role == "energy") and min(first, second) >= 0:
            return math.sqrt(first * second)
        if dimensions in ({}, {"m": 1}):
            return (first + second) / 2
        raise InputError(f"{cls.__name__} has no combining rule for {name}; give the pair's own potential as unlike=")

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for name in cls._schema().parameters:
            if getattr(cls, name).per:
                raise PluginError(f"{cls.__name__} describes one pair, so {name} takes no per=; mixtures are automatic")

    @classmethod
    def _schema(cls) -> Schema:
        schema = super()._schema()
        by_component = {name: dataclasses.replace(p, per="component") for name, p in schema.parameters.items()}
        return dataclasses.replace(schema, parameters=by_component)

    def __init__(
        self,
        substance: str | Sequence[str] | None = None,
        *,
        units: Units | None = None,
        parameter_set: str | None = None,
        unlike: Any = None,
        **keywords: Any,
    ) -> None:
        schema = self._schema()
        self._adopt(schema, _with_unlike(configure(schema, substance, units, parameter_set, keywords), unlike))

    def replace(self, *, unlike: Any = None, **keywords: Any) -> Self:
        """A new potential with other parameters, options or unlike pairs. Its reduced scales are this one's.

        Parameters
        ----------
        unlike
            The potentials of unlike pairs, as for the constructor. They are added to those that this one has.
        **keywords
            As in `Model.replace`.

        Returns
        -------
        PairPotential
            A potential of the same class and units. This one does not change.

        Raises
        ------
        InputError, UnitError
            As in `Model.replace`.

        Examples
        --------
        >>> import eosframe as ef
        >>> ef.potential("mie", n=12, units="reduced").replace(n=14).parameters["n"]
        14.0
        """
        return derived(self, _with_unlike(replaced(self._model_core.schema, self._configuration, keywords), unlike))

    def pair(self, i: int, j: int) -> "PairPotential":
        """The potential between two components, in this model's units.

        Parameters
        ----------
        i, j
            The components, counted from 0, in either order.

        Returns
        -------
        PairPotential
            A pure potential.

        Raises
        ------
        InputError
            If there is no such component.

        Examples
        --------
        >>> import eosframe as ef
        >>> mixture = ef.potential("lennard-jones", sigma=[1.0, 1.2], epsilon=[1.0, 4.0], units="reduced")
        >>> print(f"{mixture.pair(0, 1).parameters['epsilon']:.3f}")
        2.000
        """
        whole = self._configuration
        pair = pairs_of(self)[_ordered((i, j), whole.count)]
        changes: dict[str, Any] = {"is_unlike_pair": True} if i != j else {}
        if i != j and whole.molar_masses is not None:  # twice the reduced mass gives the pair's quantum corrections
            changes["molar_masses"] = np.array([2 / np.sum(1 / whole.molar_masses[[i, j]])])
        return in_system(pair, whole.system, **changes)

    def triple_energy(self, r12: Value, r13: Value, r23: Value) -> Value:
        """The three-body energy over k at the sides of some triangles, in the model's units.

        Parameters
        ----------
        r12, r13, r23
            The distances between three molecules. They broadcast, and must lie outside any core.

        Returns
        -------
        Value
            What the three have beyond the energies of their pairs. It is zero if the potential defines none.

        Raises
        ------
        InputError
            If the potential is a mixture, or the energy is undefined for a triangle.

        Examples
        --------
        >>> import eosframe as ef
        >>> argon = ef.potential("ab-initio", "argon", three_body=True)
        >>> print(f"{argon.triple_energy('3.75 angstrom', '3.75 angstrom', '3.75 angstrom'):.3f~P}")
        4.979 K
        """
        if self._configuration.count > 1:
            raise InputError("a mixture has several potentials; choose one with .pair(i, i)")
        system, names = self._configuration.system.following(r12, r13, r23), ("r12", "r13", "r23")
        given = {name: system.read(r, "m", name) for name, r in zip(names, (r12, r13, r23), strict=True)}
        inputs = Inputs.read(system, 1, None, "raise", **given)
        sides, (energy,) = np.column_stack([inputs.given[name] for name in names]), self._compiled_model.three_bodies
        is_triangle = (sides.min(axis=1) > 0) & (2 * sides.max(axis=1) <= (1 + _STRAIGHT) * sides.sum(axis=1))
        inputs.require(is_triangle, lambda _: (InputError, "these are not the sides of a triangle"))
        energies = np.zeros(len(sides)) if energy is None else energy(sides)[0]
        inputs.require(~np.isnan(energies), lambda _: (InputError, "the three-body energy is undefined here"))
        return inputs.write(energies, "K")

    @property
    def sizes(self) -> tuple[Scales, ...]:
        """Each component's length scale and energy scale (over k), in the model's units."""
        write, pairs = self._configuration.system.write, self._compiled_model.pairs
        likes = (pairs[i, i] for i in range(self._configuration.count))
        return tuple(Scales(write(like.length, "m"), write(like.energy_scale, "K")) for like in likes)

    @property
    def temperature_limits(self) -> tuple[Value, Value]:
        """The lowest and highest temperature at which every pair is valid, in the model's units."""
        valid = _PotentialFacts(self).valid_range(np.ones(1), np.ones((1, 1)))
        low, high = valid.bounds.get("T", (0.0, math.inf)) if valid else (0.0, math.inf)
        system = self._configuration.system
        return system.write(max(float(np.max(low)), 0.0), "K"), system.write(float(np.min(high)), "K")

    def _as_the_author_sees(self, values: Mapping[str, Array]) -> dict[str, Any]:
        return {name: value[0, ...] if len(value) == 1 else value for name, value in values.items()}

    def _prepare_and_bind(self, known: Binding | None) -> None:
        core, configuration = self._model_core, self._configuration
        if configuration.count == 1:
            self._run_prepare()
            core.energy = Deferred(lambda: self._bind_energy(known))
            if not configuration.pairs:
                return
        # The author's code runs for each pair instead, and now, so that it can refuse their parameters.
        core.binding = known
        likes = []
        for i in range(configuration.count):
            if (like := configuration.pairs.get((i, i))) is None:
                like = select(self, [i])
                core.binding = core_of(like).binding  # so that the next need not be traced
            likes.append(like)
        for i, j in itertools.combinations_with_replacement(range(configuration.count), 2):
            given = likes[i] if i == j else configuration.pairs.get((i, j))
            core.pairs[i, j] = given or _combined(likes[i], likes[j], (i, j))

    @functools.cached_property
    def _compiled_model(self) -> CompiledPotential:
        facts = _PotentialFacts(self)
        energies = {key: core_of(pair).energy() for key, pair in pairs_of(self).items()}
        typical = 1.0 if self.units == "reduced" else ROOM_TEMPERATURE
        likes = [pairs_of(self)[i, i] for i in range(self._configuration.count)]
        three_bodies, spins = [_three_body_of(like) for like in likes], [_spin_of(like) for like in likes]
        return CompiledPotential(type(self).__name__, energies, three_bodies, spins, facts, facts.reduced_mass, typical)


def _three_body_of(potential: PairPotential) -> ThreeBody | None:
    """That of a pure potential. It is traced when it is first needed, since B2 does without."""
    name, inputs = type(potential).__name__, core_of(potential).inputs
    if not callable(potential.three_body_energy):
        return None
    if not potential.traceable:
        return sampled_three_body(name, potential.three_body_energy)
    attributes = attributes_of(potential) | {"_stands_in": True}
    tracer = functools.partial(trace_three_body, name, shapes_of(inputs))
    program = functools.cache(lambda: Binding.traced(potential, attributes, None, tracer).program())
    return compiled_three_body(program, inputs)


def _spin_of(potential: PairPotential) -> float | None:
    """That of a pure potential, unless its two atoms differ."""
    spin, masses = getattr(potential, "spin", None), potential.masses
    is_unlike = configuration_of(potential).is_unlike_pair or (masses is not None and masses[0] != masses[1])
    return None if is_unlike else spin


def pairs_of(potential: PairPotential) -> Mapping[tuple[int, int], PairPotential]:
    """The pure potential of each pair (i, j) with i <= j. Each is in the units that it was made in."""
    return core_of(potential).pairs or {(0, 0): potential}


class _PotentialFacts(ModelFacts):
    model: PairPotential

    def scale(self, role: str) -> Array:
        """Each kind of potential knows its length and energy, with or without parameters that have the roles."""
        pairs = pairs_of(self.model)
        likes = [core_of(pairs[i, i]).energy() for i in range(configuration_of(self.model).count)]
        return np.array([like.length if role == "length" else like.energy_scale for like in likes])

    def valid_range(self, T: Array, x: Array) -> Range | None:
        """That in which every pair is valid."""
        ranges = (ModelFacts.valid_range(facts, T, np.ones((1, 1))) for facts in self._of_pairs)
        known = [valid for valid in ranges if valid]
        return functools.reduce(Range.__and__, known) if known else None

    @functools.cached_property
    def _of_pairs(self) -> list["_PotentialFacts"]:
        return [_PotentialFacts(pair) for pair in pairs_of(self.model).values()]

    def reduced_mass(self, i: int, j: int) -> float:
        """Of a pair, in kg/mol."""
        configuration = configuration_of(self.model)
        if not configuration.system.is_physical:
            raise InputError(
                "a quantum correction needs the physical size and mass of the molecules: make the potential from "
                "a substance, or from quantities with molar_mass=, and then call with_units('reduced')"
            )
        own = pairs_of(self.model)[i, j].masses
        uses_own = own is not None and configuration.molar_masses is None
        first, second = own if uses_own else self.molar_masses()[[i, j]]
        return float(first * second / (first + second))


class PotentialMixture(PairPotential):
    """A mixture of separately made potentials, which may be of different classes.

    Parameters
    ----------
    potentials
        One pure potential for each component. The first sets the reduced scales.
    unlike
        The potentials of unlike pairs, as {(i, j): potential}, or just the one of a binary mixture. Two components of
        the same class and options need none: they follow its combining rules.
    units
        By default, those of the first potential.
    """

    def __init__(self, potentials: Sequence[PairPotential], *, unlike: Any = None, units: Units | None = None) -> None:
        if not isinstance(potentials, Sequence) or not 2 <= len(potentials) <= MOST_COMPONENTS:
            raise InputError(f"a mixture takes a list of 2 to {MOST_COMPONENTS} potentials")
        first = _pure(potentials[0], None)
        system = system_of(first if units is None else first.with_units(units))
        parts = [configuration_of(_pure(potential, configuration_of(first))) for potential in potentials]
        masses = [part.molar_masses for part in parts if part.molar_masses is not None]
        named = [part.substances[0] if part.substances else None for part in parts]
        configuration = Configuration(
            system,
            len(parts),
            tuple(substance or Substance(f"component {i + 1}") for i, substance in enumerate(named)) * any(named),
            molar_masses=np.concatenate(masses) if len(masses) == len(parts) else None,
            ideal_cp=tuple(part.ideal_cp[0] if part.ideal_cp else None for part in parts),
            pairs={(i, i): potential for i, potential in enumerate(potentials)},
        )
        self._adopt(self._schema(), _with_unlike(configuration, unlike))

    @property
    def monatomic(self) -> bool:
        return all(pairs_of(self)[i, i].monatomic for i in range(self._configuration.count))

    def _bind_energy(self, known: Binding | None) -> NoReturn:
        raise InputError("a mixture has several potentials; choose one with .pair(i, j)")

    def __repr__(self) -> str:
        return f"<PotentialMixture({[self.pair(i, i) for i in range(self._configuration.count)]})>"


def _pure(potential: Any, beside: Configuration | None) -> PairPotential:
    if not isinstance(potential, PairPotential) or configuration_of(potential).count > 1:
        raise InputError(f"expected the potential of one pair, as made by ef.potential(...), not {potential!r}")
    if beside is not None:
        check_same_world(beside.system, system_of(potential), repr(potential))
    return potential


def _ordered(pair: Any, count: int) -> tuple[int, int]:
    if np.shape(pair) != (2,) or not all(isinstance(k, int | np.integer) and 0 <= k < count for k in pair):
        raise InputError(f"a pair is two component numbers from 0 to {count - 1}, such as (0, 1), not {pair!r}")
    return int(min(pair)), int(max(pair))


def _with_unlike(configuration: Configuration, unlike: Any) -> Configuration:
    if unlike is None:
        return configuration
    if not isinstance(unlike, Mapping) and configuration.count != 2:
        raise InputError("one potential as unlike= suits a binary mixture; otherwise give {(i, j): potential}")
    pairs = {}
    for key, potential in (unlike if isinstance(unlike, Mapping) else {(0, 1): unlike}).items():
        i, j = _ordered(key, configuration.count)
        if i == j or (i, j) in pairs:
            raise InputError(f"unlike= takes each pair of two different components once, but got {key}")
        pairs[i, j] = _pure(potential, configuration)
    return dataclasses.replace(configuration, pairs=configuration.pairs | pairs)


def _combined(first: PairPotential, second: PairPotential, key: tuple[int, int]) -> PairPotential:
    cls, a, b = type(first), configuration_of(first), configuration_of(second)
    if cls is not type(second) or a.options != b.options:
        raise InputError(f"no rule combines components {key}, which differ in kind; give unlike={{{key}: potential}}")

    def combined(name: str) -> Array:
        pairs = zip(a.values[name].ravel().tolist(), b.values[name].ravel().tolist(), strict=True)
        entries = [one if one == other else cls.combine(name, one, other) for one, other in pairs]
        return np.reshape(entries, a.values[name].shape)

    values = {name: read_only(combined(name)) for name in a.values}
    return derived(first, Configuration(a.system, 1, (), values, a.options, is_unlike_pair=True))
