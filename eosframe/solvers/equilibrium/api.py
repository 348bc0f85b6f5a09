"""What users get from the solvers of phase equilibrium, and the arguments that those share."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np

from eosframe.arrays import Array, has_nan
from eosframe.engine.runtime.builtin import Builtin
from eosframe.engine.runtime.native import routines_are_compiled
from eosframe.errors import AmbiguityWarning, InputError, warn
from eosframe.model.base import compiled
from eosframe.model.core import configuration_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.phase.compiled import CompiledEos
from eosframe.solvers.equilibrium.phase_set import LIQUID, VAPOR, PhaseSet, PointOfPhases
from eosframe.state.alignment import require_aligned
from eosframe.state.diagnosis import warn_outside_range
from eosframe.state.frames import frame, html_of_columns
from eosframe.state.inputs import INPUT_UNITS, Errors, Inputs
from eosframe.state.single import Single, one_in_si
from eosframe.state.state import State, columns, flat_of, make_state, si_of, single_state, state_of
from eosframe.units.preferred import PreferredUnits
from eosframe.units.system import UnitSystem, Value

if TYPE_CHECKING:
    import pandas as pd

#: A name, a unit, and flat magnitudes.
Column: TypeAlias = tuple[str, str, Any]

_SPECIFIC_LATENT_HEAT = "specific_enthalpy_of_vaporization"


@dataclasses.dataclass(frozen=True, eq=False)
class Whole:
    """What is behind a result: the T, p and feed of its states, with their shape and units; and the phases' amounts."""

    inputs: Inputs
    amounts: Array

    @classmethod
    def of(cls, call: Inputs, found: PhaseSet) -> "Whole":
        """It shares T and p, so `found` must have its own."""
        given = {"T": found.T, "p": found.p}
        return cls(Inputs(call.system, call.shape, given, call.x.copy(), "nan", call.row_labels), found.amounts)

    def column(self, name: str, unit: str, values: Array) -> Column:
        return name, self.inputs.system.label(unit), self.inputs.system.magnitude(values, unit)


@dataclasses.dataclass(frozen=True, eq=False)
class TwoPhases:
    #: The more closely packed phase.
    liquid: State
    #: The less closely packed phase, which may be a liquid too.
    vapor: State
    _whole: Whole = dataclasses.field(repr=False)

    @property
    def T(self) -> Value:
        """Temperature."""
        return self._whole.inputs.write(self._whole.inputs.given["T"].copy(), "K")

    @property
    def p(self) -> Value:
        """Absolute pressure."""
        return self._whole.inputs.write(self._whole.inputs.given["p"].copy(), "Pa")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the inputs were broadcast."""
        return self._whole.inputs.shape

    def to_frame(
        self, properties: Sequence[str] | None = None, *, units: Sequence[str] | None = None
    ) -> "pd.DataFrame":
        """A table with one row per state, and units in the column names.

        Parameters
        ----------
        properties
            The names of its columns: those of the default table, or attributes such as "specific_enthalpy" of a flash.
        units
            As in `State.to_frame`.

        Returns
        -------
        pandas.DataFrame
            By default T, p, and each phase's density and composition, in SI or reduced units.

        Raises
        ------
        InputError
            If a name is unknown.

        Examples
        --------
        >>> import eosframe as ef
        >>> list(ef.saturation(ef.eos("peng-robinson", "propane"), "300 K").to_frame().columns)[:3]
        ['T [K]', 'p [Pa]', 'rho_liquid [mol/m^3]']
        """
        return frame(table_of(self, properties, PreferredUnits(units)), self._whole.inputs, units)

    def _repr_html_(self) -> str:
        return html_of_columns(
            f"{type(self).__name__} of {si_of(self.vapor).eos.name}", self._columns(), self._whole.inputs
        )

    def _further_columns(self) -> Mapping[str, Callable[[], Column]]:
        """Those that a table has only on request."""

        def mass_density(name: str, phase: State) -> Column:
            return self._whole.column(name, "kg/m^3", flat_of(phase).values("mass_density"))

        phases = {"mass_density_liquid": self.liquid, "mass_density_vapor": self.vapor}
        return {name: functools.partial(mass_density, name, phase) for name, phase in phases.items()}

    def _per_mass(self) -> Mapping[str, str]:
        """Those of the further columns that a table gets if the user prefers their unit; and that unit in SI."""
        return dict.fromkeys(["mass_density_liquid", "mass_density_vapor"], "kg/m^3")

    def _columns(self) -> list[Column]:
        whole = self._whole
        table = [whole.column(name, INPUT_UNITS[name], whole.inputs.given[name]) for name in ("T", "p")]
        table.append(whole.column("rho_liquid", "mol/m^3", si_of(self.liquid).rho))
        table.append(whole.column("rho_vapor", "mol/m^3", si_of(self.vapor).rho))
        if whole.inputs.x.shape[1] > 1:
            table += columns(self.liquid, "x")
            table += [("y" + name.removeprefix("x"), unit, values) for name, unit, values in columns(self.vapor, "x")]
        return table


@dataclasses.dataclass(frozen=True, eq=False)
class Saturation(TwoPhases):
    """Two phases that coexist, or an array of such pairs."""

    @property
    def enthalpy_of_vaporization(self) -> Value:
        """The molar enthalpy that boils a pure fluid. It needs no ideal-gas heat capacity."""
        if not _is_pure(self):
            raise InputError("a mixture boils over a range; take the enthalpies of its dew point and bubble point")
        return self._whole.inputs.write(_latent_heat(self), "J/mol")

    def _columns(self) -> list[Column]:
        table = super()._columns()
        if _is_pure(self):
            table.append(self._whole.column("enthalpy_of_vaporization", "J/mol", _latent_heat(self)))
        return table

    def _further_columns(self) -> Mapping[str, Callable[[], Column]]:
        def latent_heat() -> Column:
            return self._whole.column(_SPECIFIC_LATENT_HEAT, "J/kg", _latent_heat(self) / si_of(self.liquid).molar_mass)

        return {**super()._further_columns(), **({_SPECIFIC_LATENT_HEAT: latent_heat} if _is_pure(self) else {})}

    def _per_mass(self) -> Mapping[str, str]:
        return {**super()._per_mass(), **({_SPECIFIC_LATENT_HEAT: "J/kg"} if _is_pure(self) else {})}


class OfOneState:
    """A result that a builtin has found. It makes the arrays of its `_general` form only when they are needed."""

    _eos: CompiledEos
    _system: UnitSystem
    _errors: Errors
    _numbers: Sequence[float]  # these two are of its `_point`
    _start: int
    _general: Any

    @classmethod
    def of(cls, eos: CompiledEos, system: UnitSystem, errors: Errors, numbers: Sequence[float], inputs: int) -> Self:
        result = object.__new__(cls)
        result.__dict__.update(
            _eos=eos, _system=system, _errors=errors, _numbers=numbers, _start=inputs + eos.components
        )
        return result

    @property
    def _point(self) -> PointOfPhases:
        return PointOfPhases(self._numbers, self._start, self._eos.components)

    @property
    def T(self) -> Value:
        return self._system.write_one(self._numbers[self._start], "K")

    @property
    def p(self) -> Value:
        return self._system.write_one(self._numbers[self._start + 1], "Pa")

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @functools.cached_property
    def liquid(self) -> State:
        return single_state(self._single(LIQUID)) if self._point.phase(LIQUID)[1] > 0 else self._general.liquid

    @functools.cached_property
    def vapor(self) -> State:
        return single_state(self._single(VAPOR)) if self._point.phase(VAPOR)[1] > 0 else self._general.vapor

    @functools.cached_property
    def _whole(self) -> Whole:
        return whole_of(self._general)

    def _single(self, place: int) -> Single:
        numbers, start, _ = self._point
        _, rho, *x = self._point.phase(place)
        return Single(self._eos, self._system, numbers[start], rho, numbers[start + 1], x, "p", self._errors)

    def _call(self) -> Inputs:
        return Inputs(self._system, (), {}, np.array([self._point.feed]), self._errors)

    def __repr__(self) -> str:
        return repr(self._general)

    def __reduce__(self) -> Any:
        return copy.copy, (self._general,)


class OneSaturation(OfOneState, Saturation):
    @functools.cached_property
    def _general(self) -> Saturation:
        return Saturation(*two_phases(self._eos, self._call(), self._point.phase_set()))


def one_saturation(
    eos: CompiledEos, system: UnitSystem, find: Builtin, T: Any, p: Any, x: Any, errors: Errors
) -> Saturation | None:
    """At T or at p, from a builtin that gives a `PointOfPhases`; or None if the general way must decide."""
    numbers = find(one_in_si(system, T, "K") if p is None else one_in_si(system, p, "Pa"), x)
    if numbers is None or errors not in ("raise", "nan"):
        return None
    return OneSaturation.of(eos, system.following(T, p), errors, numbers, inputs=1)


def has_builtins(eos: CompiledEos) -> bool:
    """Whether compiled code can tell that two phases need no warning."""
    return routines_are_compiled() and eos.in_range is not None and not eos.facts.caveat("saturation")


def whole_of(result: TwoPhases) -> Whole:
    return result._whole  # noqa: SLF001  (a public attribute would be a promise to users)


def _is_pure(result: Saturation) -> bool:
    return bool(np.all(np.count_nonzero(si_of(result.liquid).x > 0, axis=1) <= 1))


def _latent_heat(result: Saturation) -> Array:
    liquid, vapor = (flat_of(phase).values("residual_enthalpy") for phase in (result.liquid, result.vapor))
    return np.asarray(vapor - liquid)


def table_of(
    result: TwoPhases, properties: Sequence[str] | None = None, preferred: PreferredUnits | None = None
) -> list[Column]:
    """The columns are not converted. The `preferred` units only add to the default ones."""
    table, further = result._columns(), result._further_columns()  # noqa: SLF001  (as in `whole_of`)
    if properties is None:
        per_mass = result._per_mass() if preferred and whole_of(result).inputs.system.units != "reduced" else {}  # noqa: SLF001
        return table + [further[name]() for name, unit in per_mass.items() if preferred and preferred.fits(unit)]
    usual, names = {column[0]: column for column in table}, [properties] if isinstance(properties, str) else properties
    if unknown := [name for name in names if name not in usual and name not in further]:
        raise InputError(f"this result has no column {unknown[0]!r}; choose from {', '.join([*usual, *further])}")
    return [usual[name] if name in usual else further[name]() for name in names]


# From a solver's PhaseSet to what the user gets


def states_of_phases(eos: CompiledEos, call: Inputs, found: PhaseSet, *, warns: bool = True) -> list[State]:
    """One for each place on the phase axis, in the shape and units of the call; with one warning for them all.

    They share T and p, so `found` must have its own.
    """
    whole = {"T": found.T, "p": found.p}
    states, has_warned = [], not warns
    for phase in reversed(range(found.rho.shape[1])):
        rho, x = found.rho[:, phase].copy(), found.x[:, phase].copy()
        given, errors = whole, call.errors
        if has_nan(rho):
            is_absent, errors = np.isnan(rho), "nan"
            given = {name: np.where(is_absent, np.nan, values) for name, values in given.items()}
            x = np.where(is_absent[:, None], np.nan, x) if eos.components > 1 else x
        inputs = Inputs(call.system, call.shape, given, x, errors, call.row_labels)
        states.append(state_of(eos, inputs, rho, given["p"]))
        has_warned = has_warned or (eos.has_range and warn_outside_range(eos, inputs, rho, found.p))
    if warns and (caveat := eos.facts.caveat("saturation")) and np.isfinite(found.rho[:, :2].sum(axis=1)).any():
        warn(caveat, AmbiguityWarning)
    return states[::-1]


def two_phases(eos: CompiledEos, call: Inputs, found: PhaseSet) -> tuple[State, State, Whole]:
    """The fields of a result."""
    found = found.with_own_conditions()
    vapor, liquid = states_of_phases(eos, call, found)
    return liquid, vapor, Whole.of(call, found)


def saturation_along(eos: CompiledEos, system: UnitSystem, found: PhaseSet, *, is_single: bool = False) -> Saturation:
    """The points of a curve, or a single one."""
    call = Inputs(system, () if is_single else found.T.shape, {}, found.x[:, LIQUID])
    return Saturation(*two_phases(eos, call, found))


def phases_as_states(eos: CompiledEos, system: UnitSystem, point: PhaseSet) -> State:
    """The phases of one state, as an array. It does not warn."""
    (rho,), (x,) = point.rho, point.x
    given = {"T": point.T.repeat(rho.size), "p": point.p.repeat(rho.size)}
    return make_state(eos, Inputs(system, rho.shape, given, x), rho, given["p"])


# Arguments


def read_T_or_p(eos: EquationOfState, what: str, T: Any, p: Any, x: Any, errors: Errors) -> Inputs:
    if (T is None) == (p is None):
        raise InputError(f"{what} needs exactly one of T and p")
    configuration = configuration_of(eos)
    system = configuration.system.following(T, p)
    index = require_aligned(x, T=T, p=p)
    name, value = ("T", T) if p is None else ("p", p)
    inputs = Inputs.read(system, compiled(eos), x, errors, **{name: system.read(value, INPUT_UNITS[name], name)})
    require_positive(inputs, name)
    return inputs.labelled(index)


def require_positive(inputs: Inputs, name: str) -> None:
    values = inputs.given[name]
    inputs.require((values > 0) & (values < np.inf), lambda _: (InputError, "p is absolute, and must be above zero"))
