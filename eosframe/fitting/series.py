"""What a data set measures and at which conditions, for a model's components and in its SI."""

import contextlib
import dataclasses
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eosframe.arrays import Array, Mask
from eosframe.data.dataset import Column, DataSet, Table, listed_lines, tables_of
from eosframe.data.titles import FRACTIONS
from eosframe.errors import AmbiguityWarning, InputError, MissingData, UnitError, warn
from eosframe.fitting.composition import components_of, mole_fractions, own_rows
from eosframe.fitting.tie_lines import Tie, seem_to_be_liquids
from eosframe.model.base import Model, compiled
from eosframe.model.core import system_of
from eosframe.phase.compiled import CompiledEos
from eosframe.units.constants import R

#: The virial coefficients, with their order.
VIRIALS = {"B2": 2, "phi": 2, "B12": 2, "phi12": 2, "B3": 3, "acoustic_virial": 2}
SATURATED = ("vapor_pressure", "enthalpy_of_vaporization")
_CROSSING_ZERO = (*VIRIALS, "joule_thomson", "isothermal_joule_thomson", "thermal_expansivity", "excess_enthalpy")
#: A zero among these is a rounded or a missing value, from which no deviation in percent can be taken.
_NEVER_ZERO = (*SATURATED, "rho", "speed_of_sound", "cp", "cv")

_LIQUID, _VAPOR, _STABLE = 1, -1, 0
_PHASE_LABELS = {
    _LIQUID: r"(.* )?(l|liq|liquid)",
    _VAPOR: r"(.* )?(v|vap|vapou?r|g|gas)",
    _STABLE: r"|fluid|(super)?critical( .*)?",
}
_TWO_LIQUIDS, _VAPOR_AND_LIQUID = r"lle|l ?l|liquid liquid|two liquids", r"vle|vapou?r liquid"
_TWO_PHASES = r"[+/&]|liq.* vap|vap.* liq"
_VAPOR_COMPOSITION = re.compile(r"[yY](\d+|[_ ].+?)? ?([(\[].*)?")

#: Every vapour pressure rises faster than T to this power. A pressure that falls below the share of that is none.
_LEAST_POWER, _LEAST_RISE = 3, 0.8
#: Of the rise in ln p that Clausius and Clapeyron give for an ideal vapour. A real vapour's is steeper still.
_SHARE_OF_CLAPEYRON = 0.5
#: In ln p. The weather or the scatter of measurements may move a pressure so far, so a smaller change shows nothing.
_DRIFT = 0.05


@dataclasses.dataclass(frozen=True, eq=False)
class Series:
    """One property at some points. All is in SI."""

    name: str
    side: str  # "liquid" or "vapor", for a saturated phase
    unit: str
    values: Array
    uncertainty: Array
    conditions: dict[str, Array]  # T, and perhaps p or rho
    x: Array
    source: str = ""
    lines: NDArray[np.int64] = dataclasses.field(default_factory=lambda: np.zeros(0, int))
    spreads: dict[str, Array] = dataclasses.field(default_factory=dict)  # the uncertainties of the conditions, and of x
    #: Which root is meant at a given p: 1 or -1 for the liquid or the vapour, and a density that is near it.
    phase: Any = 0
    near: Any = np.nan
    is_reduced: bool = False
    is_computed: bool = False  # by a second model, whose stable root is then the `phase`
    #: For a mixture's phase equilibrium, all that was measured; and which component a series of x or y is about.
    tie: Tie | None = None
    component: int = 0

    @property
    def key(self) -> str:
        if self.name in FRACTIONS:
            return f"{self.name}_{self.component + 1}"
        return f"{self.name}_{self.side}" if self.side else self.name

    @property
    def is_absolute(self) -> bool:
        """Whether deviations are absolute, since the quantity can cross zero."""
        is_by_kind = self.name in (*_CROSSING_ZERO, *FRACTIONS) or self.name.startswith("residual")
        return is_by_kind or bool(np.any(self.values <= 0))


class Measured(NamedTuple):
    series: list[Series]
    notes: list[str]  # on what they leave out


def measured(data: object, model: Model, wanted: Sequence[str] | str | None) -> Measured:
    if not isinstance(data, DataSet):
        raise InputError(
            f"this needs a data set, as made by ef.read_data(...), or a second model, not {type(data).__name__}"
        )
    found: list[Series] = []
    notes: list[str] = []
    tables = tables_of(data)
    for table, own in zip(tables, own_rows(tables, model, notes), strict=True):
        if own.any():
            found += _of_table(table, own, model, notes)
    known = list(dict.fromkeys(series.key for series in found))
    if not known:
        raise InputError(
            f"the data have only {', '.join(data.columns)}, so there is nothing to compare. If p is a vapour pressure, "
            "or rho that of a saturated phase, rename it with columns= or --columns to vapor_pressure, rho_liquid or "
            f"rho_vapor. Ignored were: {', '.join(data.ignored) or 'none'}" + "".join(f". {note}" for note in notes)
        )
    if wanted is None:
        return Measured(found, notes)
    if isinstance(wanted, str):
        wanted = [wanted]
    if unknown := [name for name in wanted if name not in known and not any(is_meant(one, name) for one in found)]:
        raise InputError(f"the data have no property {unknown[0]!r}, only {', '.join(known)}")
    return Measured([series for series in found if any(is_meant(series, name) for name in wanted)], notes)


def is_meant(series: Series, name: str) -> bool:
    """The name y stands for y_1 and any other."""
    return name == series.key or (name in FRACTIONS and name == series.name)


def size_of(unit: str, model: Model, is_reduced: bool) -> float:
    """One of the data's units, in the model's SI."""
    system = system_of(model)
    if not is_reduced and not system.is_physical:
        raise UnitError("the data are in physical units, but the model was made in reduced ones; name its substance")
    if is_reduced and system.basis is None:
        raise UnitError(f"the data are in reduced units, which {type(model).__name__} does not have")
    return system.basis.size(unit) if is_reduced and unit and system.basis else 1.0


@dataclasses.dataclass(frozen=True, eq=False)
class _Reading:
    """A table, as it is understood for one model."""

    table: Table
    model: Model
    own: Mask  # the rows of the model's substances
    columns: dict[str, Column]
    x: Array
    phases: NDArray[np.int64]
    tie: Tie | None

    def series(self, key: str, condition_names: list[str], notes: list[str]) -> Series:
        """One column, in the rows where it and its conditions are filled in."""
        table, column = self.table, self.columns[key]
        fractions = self._fractions_for(column)
        conditions = {name: self._condition(name) for name in condition_names}
        is_of_liquids = column.name in FRACTIONS and self.tie is not None and self.tie.are_liquids
        has_conditions = np.isfinite(sum(conditions.values()) + (0 if is_of_liquids else fractions.sum(axis=1)))
        rows = self.own & np.isfinite(column.values) & has_conditions
        if lacking := np.count_nonzero(self.own & ~rows):
            notes.append(f"{table.source}: {key} or its conditions are empty or infinite in {lacking} rows")
        is_zero = rows & (column.values == 0)
        if column.name in _NEVER_ZERO and is_zero.any():
            lines = listed_lines(table.lines[is_zero].tolist())
            notes.append(f"{table.source}: {key} is zero in line {lines}, which is no measurement and was left out")
            rows &= ~is_zero
        size = size_of(column.unit, self.model, table.is_reduced)
        spreads = {name: self._uncertainty_of(name) for name in condition_names}
        spreads |= {} if is_of_liquids else self._uncertainties_of_x()
        return Series(
            name=column.name,
            side=column.side,
            unit=column.unit,
            values=size * column.values[rows],
            uncertainty=size * column.uncertainty[rows],
            conditions={name: values[rows] for name, values in conditions.items()},
            x=fractions[rows] if self.x.shape[1] > 1 else np.ones((1, 1)),
            source=table.source,
            lines=table.lines[rows],
            spreads={name: values[rows] for name, values in spreads.items()},
            phase=self.phases[rows],
            near=self._condition("rho")[rows] if "rho" in self.columns else np.nan,
            is_reduced=table.is_reduced,
            tie=self.tie.rows(rows) if self.tie and column.name in ("vapor_pressure", *FRACTIONS) else None,
            component=self._component_of(column, rows) if column.name in FRACTIONS else 0,
        )

    def _component_of(self, column: Column, rows: Mask) -> int:
        places = np.unique(components_of(column, self.table, self.own, self.model)[rows])
        if places.size > 1:
            raise InputError(
                f"{self.table.source}: {column.name}_{column.component} is of another component in different rows; "
                "name it in the title, as in y_methane, or pick one mixture with where="
            )
        return int(places[0]) if places.size else 0

    def _uncertainties_of_x(self) -> dict[str, Array]:
        """By row and component, if any is stated. A binary's second column repeats its first."""
        spreads = np.zeros(self.x.shape)
        columns = [one for one in self.columns.values() if one.name == "x" and np.isfinite(one.uncertainty).any()]
        for column in columns[: self.x.shape[1] - 1]:
            places = components_of(column, self.table, self.own, self.model)
            spreads[np.arange(places.size), places] = np.nan_to_num(column.uncertainty)
        return {"x": spreads} if spreads.any() else {}

    def _fractions_for(self, column: Column) -> Array:
        if column.name in ("B12", "phi12"):  # a cross coefficient needs no composition from the table
            return np.full(self.x.shape, 1 / self.x.shape[1])
        if np.isnan(self.x[self.own]).all():
            raise InputError(
                f"the model is a mixture, so {self.table.source} needs mole fractions, in columns x_1, x_2..."
            )
        return self.x

    def _condition(self, name: str) -> Array:
        return self._in_molar_si(self.columns[name].values, self.columns[name].unit)

    def _uncertainty_of(self, name: str) -> Array:
        return self._in_molar_si(self.columns[name].uncertainty, self.columns[name].unit)

    def _in_molar_si(self, values: Array, unit: str) -> Array:
        values = values * size_of(unit, self.model, self.table.is_reduced)
        if unit == "kg/m^3":
            return np.asarray(values / (self.x @ compiled(self.model).facts.molar_masses()))
        return values


def _of_table(table: Table, own: Mask, model: Model, notes: list[str]) -> list[Series]:
    x = mole_fractions(table, own, model)
    if "T" not in table.columns or "vapor_fraction" in table.others:  # the phases of a flash are not saturated feeds
        return []
    columns = dict(table.columns)
    has_plain_p = "p" in columns and "vapor_pressure" not in columns
    is_p_in_doubt = has_plain_p and _is_p_beside_vaporization(table)
    tie = _tie(table, own, model, x) if x.shape[1] > 1 else None
    if tie and tie.are_liquids:
        notes.append(f"{table.source}: x and y were taken as two liquids, and are compared at the measured T and p")
    elif has_plain_p and (_is_saturated(table) or (is_p_in_doubt and _rises_as_vapor_pressure(table, own, model, x))):
        columns["vapor_pressure"] = dataclasses.replace(columns.pop("p"), name="vapor_pressure")
        notes.append(f"{table.source}: the phases were taken as saturated, and p as their vapour pressure")
        if x.shape[1] == 1:
            _require_boiling(table, own)

    reading = _Reading(table, model, own, columns, x, _phases(table, notes), tie)
    given = _given_variable(table, columns)
    all_series = []
    for name in FRACTIONS if tie and tie.are_liquids else ("y",) if tie else ():
        keys = [key for key, column in columns.items() if column.name == name]
        conditions = ["T", "p"] if tie and tie.are_liquids else ["T"]
        all_series += [reading.series(key, conditions, notes) for key in keys[: x.shape[1] - 1]]  # they sum to 1
    for key, column in columns.items():
        if column.name in ("T", *FRACTIONS) or key == given:
            continue
        if column.name in VIRIALS or column.name in SATURATED or column.side:
            all_series.append(reading.series(key, ["T"], notes))
        elif given is not None:
            all_series.append(reading.series(key, ["T", given], notes))
        else:
            notes.append(f"{table.source}: {key} was left out, as there is no pressure or density for it")

    found = sorted((series for series in all_series if series.values.size), key=lambda series: series.name in FRACTIONS)
    if found and given and not any(given in series.conditions for series in all_series):
        reason = "no property depends on it"
        if given == "p" and is_p_in_doubt:
            reason = (
                "these rows do not show it rising with T as a vapour pressure does; "
                "if it is one, rename it with columns= or --columns to vapor_pressure"
            )
        notes.append(f"{table.source}: {given} was left out, as {reason}")
        if given == "rho":
            warn(f"{notes[-1]}; if it is a saturated phase's, name it rho_liquid or rho_vapor", AmbiguityWarning)
    return found


def _tie(table: Table, own: Mask, model: Model, x: Array) -> Tie | None:
    """What a table has of a mixture's two phases, if it is about those. Its labels or the model tell their kind."""
    has_y = any(column.name == "y" for column in table.columns.values())
    if not (has_y or "vapor_pressure" in table.columns or _is_saturated(table)):
        return None
    nothing = np.full(table.lines.size, np.nan)
    T = table.columns["T"].values * size_of("K", model, table.is_reduced)
    pressures = table.columns.get("vapor_pressure") or table.columns.get("p")
    p = nothing if pressures is None else pressures.values * size_of("Pa", model, table.is_reduced)
    tie = Tie(T, p, x, mole_fractions(table, own, model, "y") if has_y else np.full(x.shape, np.nan))
    inside = compiled(model)
    if not (has_y and "p" in table.columns and isinstance(inside, CompiledEos) and inside.components == 2):
        return tie
    labels = {_words(label) for label in table.labels.get("phase", np.full(table.lines.size, ""))[own].tolist()}
    says_liquids = any(re.fullmatch(_TWO_LIQUIDS, label) for label in labels)
    says_vapor = any(re.fullmatch(_VAPOR_AND_LIQUID, label) for label in labels)
    if says_liquids and says_vapor:
        raise InputError(f"{table.source} has rows of VLE and of LLE; read each kind with where=, and add the two sets")
    return tie._replace(are_liquids=says_liquids or (not says_vapor and seem_to_be_liquids(inside, tie.rows(own))))


def _words(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|[+/&]", label.lower()))


def _is_saturated(table: Table) -> bool:
    """Whether it has a column of the liquid or the vapour."""
    has_side = any(column.side or column.name == "y" for column in table.columns.values())
    return has_side or any(_VAPOR_COMPOSITION.fullmatch(title) for title in table.others)


def _is_p_beside_vaporization(table: Table) -> bool:
    """Whether p can belong only to an enthalpy of vaporization. It is then the vapour's pressure, or the room's."""
    names = {column.name for column in table.columns.values()} - {"T", "p", *VIRIALS}
    return names == {"enthalpy_of_vaporization"} and table.given != "p"


def _rises_as_vapor_pressure(table: Table, own: Mask, model: Model, x: Array) -> bool:
    """Whether p follows d ln p / d ln T = Hvap / RT roughly, over a range that is wide enough to show it."""
    T, p = table.columns["T"].values, table.columns["p"].values
    rows = _by_temperature(table, own)
    if not rows.size or _too_low_to_boil(table, own).size:
        return False
    powers = np.fmax(_enthalpy_over_RT(table, model, x)[rows], _LEAST_POWER)  # which also fills empty cells
    steps = _SHARE_OF_CLAPEYRON * np.minimum(powers[:-1], powers[1:]) * np.diff(np.log(T[rows]))
    least_rise = np.append(0.0, np.cumsum(steps))
    excess = np.log(p[rows]) - least_rise
    never_lags = np.all(excess > np.maximum.accumulate(excess) - 2 * _DRIFT)  # two rows may err in opposite ways
    return bool(least_rise[-1] > _DRIFT and excess[-1] >= excess[0] and never_lags)


def _enthalpy_over_RT(table: Table, model: Model, x: Array) -> Array:
    """Of vaporization, in each row; NaN where it is not known."""
    column = next(column for column in table.columns.values() if column.name == "enthalpy_of_vaporization")
    enthalpy = column.values * size_of(column.unit, model, table.is_reduced)
    if column.unit == "J/kg":
        molar_mass = np.full(enthalpy.size, np.nan)
        with contextlib.suppress(MissingData):
            molar_mass = x @ compiled(model).facts.molar_masses()
        enthalpy = enthalpy * molar_mass
    T = table.columns["T"].values * size_of("K", model, table.is_reduced)
    return np.where(np.isfinite(enthalpy), enthalpy / (R * T), np.nan)


def _given_variable(table: Table, columns: dict[str, Column]) -> str | None:
    """Which of p and rho fixes the state, beside T. If both are there, the other is a measured property."""
    present = [name for name in ("p", "rho") if name in columns]
    if table.given in present:
        return table.given
    if len(present) < 2:
        return present[0] if present else None
    is_only_p_uncertain = np.isfinite(columns["p"].uncertainty).any() and np.isnan(columns["rho"].uncertainty).all()
    is_p_computed = table.is_reduced or is_only_p_uncertain
    return "rho" if is_p_computed else "p"


def _phases(table: Table, notes: list[str]) -> NDArray[np.int64]:
    """The root that each row's label asks for."""
    labels = table.labels.get("phase", np.full(table.lines.size, ""))
    codes = np.full(table.lines.size, _STABLE)
    for label in np.unique(labels).tolist():
        words = _words(label)
        if re.fullmatch(f"{_TWO_LIQUIDS}|{_VAPOR_AND_LIQUID}", words) and _is_saturated(table):
            continue
        code = next((code for code, pattern in _PHASE_LABELS.items() if re.fullmatch(pattern, words)), None)
        if code is None or re.search(_TWO_PHASES, words):
            notes.append(
                f"{table.source}: the phase {label!r} is neither liquid nor vapour, so the stable one is taken"
            )
        else:
            codes[labels == label] = code
    return codes


def _by_temperature(table: Table, own: Mask) -> NDArray[np.intp]:
    """The rows that have a pressure, by rising T, and then by falling p."""
    T, p = table.columns["T"].values, table.columns["p"].values
    rows = np.flatnonzero(own & (p > 0) & np.isfinite(p))
    return rows[np.lexsort((-p[rows], T[rows]))]


def _too_low_to_boil(table: Table, own: Mask) -> NDArray[np.intp]:
    """The rows in which p has not risen with T as a vapour pressure does."""
    T, p = table.columns["T"].values, table.columns["p"].values
    rows = _by_temperature(table, own)
    level = p[rows] / T[rows] ** _LEAST_POWER
    return rows[level < _LEAST_RISE * np.maximum.accumulate(level)]


def _require_boiling(table: Table, own: Mask) -> None:
    too_low = _too_low_to_boil(table, own)
    if too_low.size:
        raise InputError(
            f"{table.source}, line {table.lines[too_low[0]]}: a column of the liquid or the vapour means a saturated "
            "phase, but p is no vapour pressure. For a compressed fluid, give it a plain title such as rho, with "
            "columns= or --columns"
        )
