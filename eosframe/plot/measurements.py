"""Which rows of a series belong in which figure, and where."""

from collections.abc import Iterator, Sequence

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.fitting.predict import is_cross
from eosframe.fitting.series import Series
from eosframe.model.arguments import compiled_eos
from eosframe.model.base import Model, compiled
from eosframe.model.core import system_of
from eosframe.plot.overlay import Coordinate, Points
from eosframe.state.inputs import Inputs
from eosframe.units.system import Value

#: Rows this close, relatively, are at one T or p. So 323 K is 323.15 K, but 1 bar is not 1 atm.
SAME = {"T": 1e-3, "p": 5e-3, "rho": 5e-3}
SAME_FRACTION = 2e-3

#: What marks a state as one on a characteristic curve.
_ON_CURVE = {"zeno": {"Z": 1.0}, "joule-thomson": {"joule_thomson": 0.0, "isothermal_joule_thomson": 0.0}}


def of_phase_diagram(model: Model, series: Series, *, x: Value, plane: str) -> Iterator[Points]:
    feed, T = composition(model, x), condition(series, "T")
    is_pure = np.count_nonzero(feed) == 1
    if plane == "T-p" and series.name == "vapor_pressure":
        yield Points(T, _value(model, series), has_composition(series, feed), "" if is_pure else "bubble points")
        if series.tie and not is_pure:
            yield Points(T, _value(model, series), _is_near(series.tie.y, feed), "dew points", is_second_phase=True)
    # A mixture's x is its liquid's, so the vapour beside it lies on another envelope.
    if plane == "rho-T" and series.name == "rho" and (series.side == "liquid" or (series.side and is_pure)):
        yield Points(_value(model, series), T, has_composition(series, feed))


def of_binary_diagram(model: Model, series: Series, *, held: str, level: Value) -> Iterator[Points]:
    """Each phase's points come from the series that has their uncertainty."""
    if (tie := series.tie) is None:
        return
    is_there = is_same(held, getattr(tie, held), system_of(model).read(level, {"T": "K", "p": "Pa"}[held], held))
    name = "p" if held == "T" else "T"
    if name in series.conditions:
        up = condition(series, name)
    else:
        up = _value(model, series) if series.name == "vapor_pressure" else _exact(tie.p)
    if series.name == "vapor_pressure":
        spread = series.spreads["x"].max(axis=1) if "x" in series.spreads else np.nan * tie.T
        yield Points(Coordinate(tie.x[:, 0], spread), up, is_there, "liquid")
    else:  # in a binary, both mole fractions are equally uncertain
        fractions = Coordinate(getattr(tie, series.name)[:, 0], series.uncertainty)
        kind = {"x": "first liquid", "y": "second liquid"}[series.name] if tie.are_liquids else "vapour"
        yield Points(fractions, up, is_there, kind, is_second_phase=series.name == "y")


def of_isotherms(model: Model, series: Series, *, x: Value, T: Value) -> Iterator[Points]:
    if state := _density_and_pressure(model, series):
        drawn = system_of(model).read(T, "K", "T").ravel()
        is_on_one = is_same("T", series.conditions["T"][:, None], drawn).any(axis=1)
        yield Points(*state, is_on_one & has_composition(series, composition(model, x)))


def of_characteristic_curves(model: Model, series: Series, *, x: Value, kinds: Sequence[str]) -> Iterator[Points]:
    for kind in kinds:
        if (mark := _ON_CURVE.get(kind, {}).get(series.name)) is None:
            continue
        if state := _density_and_pressure(model, series):
            p = state[1]
        elif "p" in series.conditions:
            p = condition(series, "p")
        else:
            continue
        rows = (series.values == mark) & (p.values > 0) & has_composition(series, composition(model, x))
        yield Points(condition(series, "T"), p, rows, kind, is_second_phase=kind == "zeno")


def of_virial(model: Model, series: Series, *, x: Value, order: int) -> Iterator[Points]:
    is_of_unlike_pair = series.name == "B12" and len(model.components) == 1 and not is_cross(compiled(model), series)
    if series.name == f"B{order}" or (order == 2 and is_of_unlike_pair):
        yield Points(condition(series, "T"), _value(model, series), has_composition(series, composition(model, x)))


def _density_and_pressure(model: Model, series: Series) -> tuple[Coordinate, Coordinate] | None:
    """If the series has both."""
    if series.name == "rho" and "p" in series.conditions:
        return _value(model, series), condition(series, "p")
    if series.name == "p" and "rho" in series.conditions:
        return condition(series, "rho"), _value(model, series)
    if series.name != "Z":
        return None
    p_over_rho = series.values * compiled_eos(model).formula.gas_constant * series.conditions["T"]
    relative = np.abs(series.uncertainty / series.values)
    if "p" in series.conditions:
        rho = series.conditions["p"] / p_over_rho
        return Coordinate(rho, relative * rho), condition(series, "p")
    p = series.conditions["rho"] * p_over_rho
    return condition(series, "rho"), Coordinate(p, relative * np.abs(p))


def _value(model: Model, series: Series) -> Coordinate:
    """A density is made molar."""
    size = series.x @ compiled(model).facts.molar_masses() if series.unit == "kg/m^3" else 1.0
    return Coordinate(series.values / size, series.uncertainty / size)


def condition(series: Series, name: str) -> Coordinate:
    values = series.conditions[name]
    return Coordinate(values, series.spreads.get(name, np.nan * values))


def _exact(values: Array) -> Coordinate:
    return Coordinate(values, np.nan * values)


def composition(model: Model, x: Value) -> Array:
    return Inputs.read(system_of(model), compiled(model), x).x


def has_composition(series: Series, x: Array) -> Mask:
    return np.broadcast_to(_is_near(series.x, x), series.values.shape)


def _is_near(fractions: Array, x: Array) -> Mask:
    return np.asarray(np.abs(fractions - x[0]).max(axis=1) <= SAME_FRACTION)


def is_same(name: str, values: Array, level: Array) -> Mask:
    return np.asarray(np.abs(values - level) <= SAME[name] * np.abs(level))
