"""The standard uncertainty of each point, by which a fit weighs it."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.data.titles import FRACTIONS
from eosframe.errors import InputError
from eosframe.fitting.predict import predict
from eosframe.fitting.series import Series, size_of
from eosframe.model.base import Model
from eosframe.units import quantities
from eosframe.units.system import UnitSystem

_ASSUMED = 0.01  # relative; it only weighs properties against each other, since the errors are then rescaled


class Weights(NamedTuple):
    uncertainty: Array  # of each point, in SI
    is_stated: bool  # rather than assumed


def weights(model: Model, series: Series, override: Any, notes: list[str]) -> Weights:
    """`override` is the user's uncertainty, or a dict of them by property, which takes the place of the file's."""
    by_name = override if isinstance(override, Mapping) else {series.key: override}
    given = by_name.get(series.key, by_name.get(series.name) if series.name in FRACTIONS else None)
    if series.name in FRACTIONS and not isinstance(override, Mapping) and not _is_percentage(given):
        given = None  # one quantity for all is meant for the pressures
    uncertainty = series.uncertainty if given is None else _read_uncertainty(model, series, given)
    sizes = _sizes(series)
    is_missing = np.isnan(uncertainty)
    of_composition = _effect_of_composition(model, series, by_name.get("x"))
    if is_missing.all():
        return Weights(np.hypot(_ASSUMED * sizes, of_composition), is_stated=False)
    if is_missing.any():
        notes.append(
            f"{series.source}: {is_missing.sum()} values of {series.key} have no uncertainty, and take the median one"
        )
        median = np.median((uncertainty / sizes)[~is_missing])
        uncertainty = np.where(is_missing, sizes * median, uncertainty)
    for name, of_condition in series.spreads.items():
        if name != "x" and np.any(step := np.nan_to_num(of_condition)):
            uncertainty = np.hypot(uncertainty, _effect_of(model, series, name, step))
    return Weights(np.hypot(uncertainty, of_composition), is_stated=True)


def _is_percentage(given: Any) -> bool:
    return isinstance(given, str) and given.strip().endswith("%")


def _read_uncertainty(model: Model, series: Series, given: Any) -> Array:
    """From a percentage or a quantity."""
    sizes = _sizes(series) if series.name in FRACTIONS else np.abs(series.values)  # a pure end has y = 0
    if _is_percentage(given):
        percent = float(quantities.plain(given.strip()[:-1], "uncertainty"))
        uncertainty = sizes * percent / 100
    else:
        system = UnitSystem("si" if series.is_reduced or model.units == "si" else "pint")
        in_si = system.read(given, series.unit, "uncertainty") * size_of(series.unit, model, series.is_reduced)
        uncertainty = in_si + np.zeros_like(sizes)
    if not np.all(uncertainty > 0):
        raise InputError(f"the uncertainty of {series.key} must be positive at every point")
    return np.asarray(uncertainty)


def _sizes(series: Series) -> Array:
    """What a relative uncertainty refers to: each value, or their root mean square if they can cross zero."""
    sizes = np.abs(series.values)
    if series.is_absolute:
        return np.full(sizes.size, np.sqrt(np.mean(sizes**2)) or 1.0)
    return sizes


def _effect_of(model: Model, series: Series, condition: str, step: Array) -> Array:
    """The uncertainty of T or p counts by what it does to the starting model."""

    def values_at(changed: Array) -> Array:
        conditions = series.conditions | {condition: changed}
        return predict(model, dataclasses.replace(series, conditions=conditions)).values

    above = values_at(series.conditions[condition] + step)
    below = values_at(series.conditions[condition] - step)
    return np.asarray(np.nan_to_num(above - below) / 2)


def _effect_of_composition(model: Model, series: Series, given: Any) -> Array:
    """Likewise that of x, which the user may have `given` for all rows. A pure fluid's composition is exact."""
    total, (rows, n) = np.zeros(series.values.size), series.x.shape
    spreads = series.spreads.get("x", np.zeros((rows, n)))
    if n == 1 or (series.tie and series.tie.are_liquids):
        return total
    if given is not None:
        spread = UnitSystem("si").read(given, "", "the uncertainty of x")
        if spread.ndim or not 0 <= spread < 1:
            raise InputError(f"the uncertainty of x must be one mole fraction, such as 0.002, not {given!r}")
        spreads = np.where(np.arange(n) < n - 1, spread, 0.0) + np.zeros((rows, 1))
    for i in np.flatnonzero(spreads.any(axis=0)):
        own = series.x[:, [i]]
        is_mixed = ((own > 0) & (own < 1)).ravel()
        towards_pure = np.divide(np.eye(n)[i] - series.x, 1 - own, out=np.zeros((rows, n)), where=is_mixed[:, None])
        step = np.minimum(spreads[:, [i]], np.minimum(own, 1 - own) / 2)
        shifted = (dataclasses.replace(series, x=series.x + sign * step * towards_pure) for sign in (1, -1))
        above, below = (predict(model, one) for one in shifted)
        slope = np.divide(above.values - below.values, 2 * step[:, 0], out=np.zeros(rows), where=step[:, 0] > 0)
        total = np.hypot(total, np.nan_to_num(slope) * spreads[:, i])
    return total
