"""The states at which two models are compared if the user names none. They follow the fluid's critical point."""

from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.phase.compiled import CompiledEos, CompiledModel
from eosframe.phase.properties import Properties
from eosframe.solvers.critical.points import find_critical_points
from eosframe.solvers.search import DENSE_RANGE, Search, temperature_scale
from eosframe.status import Unsolved

# In units of the critical temperature
_COLDEST = 0.45  # further down, tiny vapour pressures would outweigh all else in percent
_LAST_BOILING = 0.98  # nearer, a model whose critical point is slightly lower has no saturation
_LAST_BUBBLING = 0.9  # a mixture's own critical point may lie below the mean of its components'
_HOTTEST = 2.5
_PRESSURES = (0.01, 10.0)  # in units of the critical pressure
_OF_A_POTENTIAL = (0.7, 10.0)  # temperatures, in units of the depth of its well

_TEMPERATURE_COUNT = 25
_PRESSURE_COUNT = 20  # so many put no row on the critical pressure, where cp diverges


class CriticalPoint(NamedTuple):
    T: float
    p: float
    rho: float


class Grid(NamedTuple):
    """The axes, in the model's SI."""

    boiling: Array  # the temperatures along saturation
    T: Array
    p: Array


def critical_point_of(eos: CompiledEos, x: Array) -> CriticalPoint | None:
    """Of a pure fluid: the stable one of lowest density, and in the model's range if any is."""
    try:
        T, rho, is_concave = find_critical_points(Search.within(eos, x, None, DENSE_RANGE))
    except Unsolved:
        return None
    if not T.size:
        return None
    p = eos.formula.pressure(T, rho, x)
    is_stable, _ = Properties(eos, T, rho, p, x).stability
    stable = np.flatnonzero(is_stable & (is_concave == 0)).tolist()
    in_range = [k for k in stable if eos.covers(T[[k]], rho[[k]], p[[k]], x)]
    return next((CriticalPoint(float(T[k]), float(p[k]), float(rho[k])) for k in in_range or stable), None)


def grid_for(model: CompiledModel, x: Array) -> Grid:
    """For one composition. A potential has only temperatures."""
    if not isinstance(model, CompiledEos):
        T = temperature_scale(model, x) * np.geomspace(*_OF_A_POTENTIAL, _TEMPERATURE_COUNT)
        return Grid(np.zeros(0), T, np.zeros(0))
    Tc, pc, _ = _mean_critical_point(model, x)
    valid = model.facts.valid_range(np.array([Tc]), x)
    bounds = valid.bounds if valid else {}

    def within_range(name: str, low: float, high: float) -> tuple[float, float]:
        lowest, highest = (float(np.ravel(end)[0]) for end in bounds.get(name, (0, np.inf)))
        # Without an overlap the points stay as they are, and are left out later, with a note.
        return (max(low, lowest), min(high, highest)) if lowest < high and low < highest else (low, high)

    last = _LAST_BOILING if np.count_nonzero(x) == 1 else _LAST_BUBBLING
    return Grid(
        boiling=np.linspace(*within_range("T", _COLDEST * Tc, last * Tc), _TEMPERATURE_COUNT),
        T=np.linspace(*within_range("T", _COLDEST * Tc, _HOTTEST * Tc), _TEMPERATURE_COUNT),
        p=np.geomspace(*within_range("p", _PRESSURES[0] * pc, _PRESSURES[1] * pc), _PRESSURE_COUNT),
    )


def _mean_critical_point(eos: CompiledEos, x: Array) -> CriticalPoint:
    """By Kay's rule, since a mixture may have no critical point of its own."""
    is_present = x[0] > 0
    points = [critical_point_of(eos, alone[None]) for alone in np.eye(eos.components)[is_present]]
    if None in points:
        raise InputError(
            f"no critical point of {eos.name} was found, from which to choose the states; "
            "give them with T= and p=, or --T and --p"
        )
    return CriticalPoint(*(x[0, is_present] @ np.array(points)).tolist())
