"""A second model in the place of data: its values at the user's states, or at those that suit the fluid."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask, compositions
from eosframe.data.dataset import DataSet
from eosframe.data.titles import KINDS
from eosframe.errors import ExtrapolationWarning, InputError, warn
from eosframe.fitting.grid import critical_point_of, grid_for
from eosframe.fitting.pairing import places_in, require_like_units
from eosframe.fitting.predict import predict
from eosframe.fitting.series import SATURATED, VIRIALS, Measured, Series, size_of
from eosframe.model.arguments import compiled_eos, labelled
from eosframe.model.base import Model, compiled
from eosframe.model.core import system_of
from eosframe.model.potential import PairPotential
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import Roots, Side, find_density
from eosframe.phase.properties import Properties
from eosframe.state.alignment import require_aligned
from eosframe.state.inputs import INPUT_UNITS, Inputs
from eosframe.status import Status
from eosframe.units.system import Value

_OF_MIXTURES_AT_SATURATION = ("vapor_pressure", "rho_liquid")
_AT_SATURATION = (*_OF_MIXTURES_AT_SATURATION, "rho_vapor", "enthalpy_of_vaporization")
_USUAL_OF_ONE_PHASE = ("rho", "cp", "speed_of_sound")
_OF_ONE_PHASE = tuple(
    name for name in KINDS if name not in ("T", "p", "x", "y", "volume", "excess_enthalpy", *VIRIALS, *SATURATED)
)


class Request(NamedTuple):
    """The user's arguments, as they were given."""

    T: Value
    p: Value
    x: Value
    properties: Sequence[str] | str | None


@dataclasses.dataclass(frozen=True, eq=False)
class Standard:
    """The model that stands for the truth. Its `series` are in its own SI, and in the order of its own components."""

    label: str
    model: Model
    series: tuple[Series, ...]
    notes: tuple[str, ...]

    def seen_by(self, model: Model) -> Measured:
        """For another model's components and in its SI, which differs from this one's in reduced units."""
        notes = list(self.notes)
        require_like_units(model, self.model)
        places = places_in(self.model, model, notes)
        converted = [
            dataclasses.replace(
                series,
                values=series.values * _factor(series.unit, self.model, model),
                conditions=_converted(series.conditions, self.model, model),
                x=series.x[:, places],
            )
            for series in self.series
        ]
        return Measured(converted, notes)


def standard_if_model(data: object, model: Model, request: Request) -> Standard | None:
    """`request` is in the units of `model`, and in the order of its components."""
    if isinstance(data, Model):
        return _standard(data, model, request)
    if isinstance(data, DataSet) and any(value is not None for value in (request.T, request.p, request.x)):
        raise InputError("T, p and x are for a comparison with a second model; a data set has its own states")
    return None


def _standard(other: Model, model: Model, request: Request) -> Standard:
    require_like_units(model, other)
    order = np.argsort(places_in(other, model, []))
    inputs = _read_states(model, request)
    keys = _keys(model, other, request)
    x = inputs.x[:, order]
    if request.T is None:
        states = _default_states(other, x, keys)
    else:
        states = dict.fromkeys(keys, _converted(inputs.given, model, other))

    sampler = _Sampler(str(labelled([other])[0][0]), other, is_default=request.T is None)
    found = []
    for key, conditions in states.items():
        try:
            found.append(sampler.series(key, conditions, x))
        except InputError as error:
            if request.properties is not None:
                raise InputError(f"{sampler.label} has no {key}: {error}") from error
            sampler.notes.append(f"{sampler.label} has no {key}: {error}")
    found = [series for series in found if series.values.size]
    notes = [*(_extents(found, other) if request.T is None else ()), *sampler.all_notes()]
    if not found:
        raise InputError(f"there is nothing to compare, so give other states or properties: {'; '.join(notes)}")
    if sampler.extrapolated:
        notes.append(f"{sampler.label} is itself outside its range at some states of {', '.join(sampler.extrapolated)}")
        warn(notes[-1], ExtrapolationWarning)
    if any(series.key in _AT_SATURATION for series in found):
        notes += filter(None, [compiled_eos(other).facts.caveat("saturation")])
    return Standard(sampler.label, other, tuple(found), tuple(notes))


def _extents(all_series: list[Series], model: Model) -> list[str]:
    """Statistics mean little without their states, and the user did not choose these."""
    system = system_of(model)
    keys: dict[str, list[str]] = {}
    for series in all_series:
        spans = []
        for name, values in series.conditions.items():
            unit = INPUT_UNITS[name]
            low, high = system.magnitude(values.min(), unit), system.magnitude(values.max(), unit)
            spans.append(f"{name} from {low:.4g} to {high:.4g} {system.label(unit)}")
        keys.setdefault(" and ".join(spans), []).append(series.key)
    return [f"{', '.join(names)}: compared at {span}" for span, names in keys.items()]


def _factor(unit: str, source: Model, target: Model) -> float:
    """Two models in reduced units are compared at the same reduced numbers."""
    is_reduced = source.units == "reduced"
    return size_of(unit, target, is_reduced) / size_of(unit, source, is_reduced)


def _converted(conditions: dict[str, Array], source: Model, target: Model) -> dict[str, Array]:
    return {name: values * _factor(INPUT_UNITS[name], source, target) for name, values in conditions.items()}


def _read_states(model: Model, request: Request) -> Inputs:
    T, p, x, _ = request
    if T is None and p is not None:
        raise InputError("p needs T beside it; T alone means along saturation, and neither means states that suit")
    require_aligned(x, T=T, p=p)
    system = system_of(model)
    values = {name: value for name, value in (("T", T), ("p", p)) if value is not None}
    given = {name: system.read(value, INPUT_UNITS[name], name) for name, value in values.items()}
    inputs = Inputs.read(system, compiled(model), x, "raise", **given)
    if not inputs.size:
        raise InputError("there are no states to compare at; give at least one")
    if T is None and inputs.size > 1:
        raise InputError("without T this takes one composition; for several, give T too")
    for column in inputs.given.values():
        inputs.require(np.isfinite(column) & (column > 0), lambda _: (InputError, "p must be positive"))
    return inputs


def _keys(model: Model, other: Model, request: Request) -> list[str]:
    """The properties to compare."""
    is_dilute = isinstance(model, PairPotential) or isinstance(other, PairPotential)
    saturated = _AT_SATURATION if len(model.components) == 1 else _OF_MIXTURES_AT_SATURATION
    usual: tuple[str, ...]
    possible: tuple[str, ...]
    if is_dilute and request.p is not None:
        raise InputError("a pair potential has only virial coefficients, which depend on T alone; leave out p")
    if is_dilute:
        usual, possible, case = ("B2",), tuple(VIRIALS), "with a pair potential"
    elif request.T is None:
        usual, possible, case = (*saturated, *_USUAL_OF_ONE_PHASE), (*saturated, *_OF_ONE_PHASE, *VIRIALS), "here"
    elif request.p is None:
        usual, possible, case = saturated, (*saturated, *VIRIALS), "at T without p"
    else:
        usual, possible, case = _USUAL_OF_ONE_PHASE, _OF_ONE_PHASE, "at both T and p"
    wanted = [request.properties] if isinstance(request.properties, str) else request.properties
    if wanted is None:
        return list(usual)
    if (unknown := [name for name in wanted if name not in possible]) or not len(wanted):
        fault = f"{unknown[0]!r} cannot be compared {case}" if unknown else "properties is empty"
        raise InputError(f"{fault}; choose among {', '.join(possible)}")
    return list(dict.fromkeys(wanted))


def _default_states(other: Model, x: Array, keys: list[str]) -> dict[str, dict[str, Array]]:
    grid = grid_for(compiled(other), x)
    plane = {"T": np.repeat(grid.T, grid.p.size), "p": np.tile(grid.p, grid.T.size)}
    return {key: plane if key in _OF_ONE_PHASE else {"T": grid.T if key in VIRIALS else grid.boiling} for key in keys}


def _with_gases(eos: CompiledEos, roots: Roots, x: Array) -> Array:
    """The sides, with a thin supercritical fluid as a vapour: a model with a higher Tc may condense there."""
    is_supercritical = roots.side == Side.UNKNOWN.value
    if not is_supercritical.any() or (critical := critical_point_of(eos, x)) is None:
        return roots.side
    return np.where(is_supercritical & (roots.rho < critical.rho), Side.VAPOR.value, roots.side)


class _OnePhase(NamedTuple):
    side: Array  # of the stable root
    splits: Mask
    is_untested: Mask


class _Sampler:
    """Computes the standard's series, and keeps account of the states that it leaves out."""

    def __init__(self, label: str, model: Model, is_default: bool) -> None:
        self.label, self._model, self._is_default = label, model, is_default
        self.notes: list[str] = []
        self.extrapolated: list[str] = []
        self._omissions: dict[str, list[str]] = {}  # the properties, by what was left out of them
        self._one_phase: _OnePhase | None = None  # all properties of one phase have the same states

    def series(self, key: str, conditions: dict[str, Array], x: Array) -> Series:
        name, _, side = key.partition("_") if key in ("rho_liquid", "rho_vapor") else (key, "", "")
        size = conditions["T"].size
        blank = np.full(size, np.nan)
        fractions = np.broadcast_to(x, (size, x.shape[1])).copy() if x.shape[1] > 1 else x
        whole = Series(name, side, KINDS[name].units[0], blank, blank, conditions, fractions)
        found = predict(self._model, whole)

        is_boiling = key in _AT_SATURATION
        faults = {"gives no saturation there" if is_boiling else "gives no value there": np.isnan(found.values)}
        if self._is_default:
            faults["is outside its range there"] = found.extrapolates
        sides = np.zeros(size)
        if "p" in conditions:
            self._one_phase = phase = self._one_phase or self._test(conditions["T"], conditions["p"], fractions)
            faults |= {"splits into two phases there": phase.splits, "could not be tested there": phase.is_untested}
            sides = phase.side
        kept = np.ones(size, bool)
        for reason, is_faulty in faults.items():
            if count := np.count_nonzero(is_faulty & kept):
                omission = f"{count} of {size} states were left out, as {self.label} {reason}"
                self._omissions.setdefault(omission, []).append(key)
            kept &= ~is_faulty
        if found.extrapolates[kept].any():
            self.extrapolated.append(key)
        return dataclasses.replace(
            whole,
            values=found.values[kept],
            uncertainty=blank[kept],
            conditions={condition: values[kept] for condition, values in conditions.items()},
            x=compositions(fractions, kept),
            source=self.label,
            lines=np.flatnonzero(kept) + 1,
            phase=sides[kept],
            is_reduced=self._model.units == "reduced",
            is_computed=True,
        )

    def all_notes(self) -> list[str]:
        return [*self.notes, *(f"{', '.join(keys)}: {omission}" for omission, keys in self._omissions.items())]

    @np.errstate(all="ignore")
    def _test(self, T: Array, p: Array, x: Array) -> _OnePhase:
        eos = compiled_eos(self._model)
        roots = find_density(eos.formula, T, p, x, find_loops=True)
        if eos.components == 1:
            return _OnePhase(_with_gases(eos, roots, x), np.zeros(T.size, bool), np.zeros(T.size, bool))
        is_stable, status = Properties(eos, T, roots.rho, p, x).stability
        is_tested = status == Status.SOLVED.value
        return _OnePhase(roots.side, ~is_stable & is_tested, ~is_tested)
