"""The temperatures that the second virial coefficient defines."""

from typing import Literal

import numpy as np

from ..errors import InputError, NoSolutionError
from ..model.base import Model
from ..numerics.roots import crossings
from ..state.batch import Batch
from ..units.door import Value
from ..units.quantities import Array
from .search import DILUTE_RANGE, Search
from .virial import coefficient

#: For each kind: its name, what happens there, and the weights of B and of beta dB/dbeta in what rises through zero.
_KINDS = {
    "boyle": ("Boyle temperature", "B does not rise through zero", (1, 0)),
    "joule-thomson": ("Joule-Thomson inversion temperature", "B - T dB/dT does not rise through zero", (1, 1)),
    "joule": ("Joule inversion temperature", "B has no maximum", (0, 1)),
}
_POINTS_PER_DECADE = 40
_ROUNDING = 1e-14


def boyle_temperature(model: Model, *, x: Value = None, T_range: Value = None) -> Value:
    """The lowest temperature at which the second virial coefficient B rises through zero."""
    return _lowest_rise(Search.over(model, x, T_range, DILUTE_RANGE), "boyle")


def inversion_temperature(
    model: Model, kind: Literal["joule-thomson", "joule"] = "joule-thomson", *, x: Value = None, T_range: Value = None
) -> Value:
    """An inversion temperature at zero pressure.

    Above the "joule-thomson" one, throttling warms the gas: it is the lowest T at which B - T dB/dT rises
    through zero. Above the "joule" one, free expansion does: it is the lowest maximum of B.
    """
    if kind not in ("joule-thomson", "joule"):
        raise InputError(f"kind must be 'joule-thomson' or 'joule', not {kind!r}")
    return _lowest_rise(Search.over(model, x, T_range, DILUTE_RANGE), kind)


def _lowest_rise(search: Search, kind: str) -> Value:
    name, absence, weights = _KINDS[kind]
    fluid = search.model._fluid

    def criterion(T: Array) -> Array:
        return np.asarray(weights @ coefficient(search.model, T, search.x)[:2])

    grid = search.temperatures(_POINTS_PER_DECADE)
    with np.errstate(all="ignore"):
        series = coefficient(search.model, grid, search.x)[:2]
        series[:, ~np.isfinite(series).all(axis=0)] = np.nan
        values = weights @ series
    if np.isnan(values).all():
        raise InputError(f"the second virial coefficient of {fluid.name} is not finite {search.range_text}")
    if not np.any(np.abs(series) > 0):
        raise NoSolutionError(f"{fluid.name} has no {name}: its second virial coefficient is zero everywhere")
    # What is zero in theory may be rounding noise of either sign.
    values[np.abs(values) <= _ROUNDING * np.abs(series).sum(axis=0)] = 0.0
    T = next((crossing.at for crossing in crossings(criterion, grid, values) if crossing.rising), None)
    if T is None:
        raise NoSolutionError(f"{fluid.name} has no {name}: {absence} {search.range_text}")
    batch = Batch(search.door, (), {"T": np.array([T])}, search.x)
    fluid.warn_if_extrapolating(batch, np.zeros(1), np.zeros(1))
    return batch.write(batch.T, "K")
