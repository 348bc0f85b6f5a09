"""The lowest temperature at which a sum of B2 and its slope rises through zero."""

from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.numerics.roots import crossings
from eosframe.pair.compiled import CompiledPotential
from eosframe.solvers.search import Search
from eosframe.solvers.virial.coefficients import mixed
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.series import Coefficients, Quantum
from eosframe.status import Status

#: Of B and of beta dB/dbeta.
WEIGHTS = {"boyle": (1, 0), "joule-thomson": (1, 1), "joule": (0, 1)}

POINTS_PER_DECADE = 40
_ROUNDING, _WORST_ROUNDING = 1e-14, 1e-9  # the second bounds what a model's own error may count for


class Rise(NamedTuple):
    """With DIVERGES, T is that below which the answer must lie."""

    status: Status
    T: float = np.nan
    is_ideal: bool = False  # B2 is zero everywhere
    sampling: Sampling | None = None  # that with which it was found


def lowest_rise(search: Search, kind: str, quantum: Quantum | None, sampling: Sampling) -> Rise:
    """A sampled B is first drawn roughly, then refined at the root. One set of samples serves each whole search."""
    rise = _locate(search, kind, quantum, sampling.for_search())
    is_sampled = isinstance(search.model, CompiledPotential) and search.model.has_rigid_molecules
    if is_sampled and rise.status == Status.SOLVED:
        return _locate(search, kind, quantum, sampling.for_search(rise.T))
    return rise


def _locate(search: Search, kind: str, quantum: Quantum | None, sampling: Sampling) -> Rise:
    def second_virial(T: Array) -> Coefficients:
        return mixed(search.model, T, search.x, 2, quantum, sampling)

    weights, grid = WEIGHTS[kind], search.temperatures(POINTS_PER_DECADE)
    with np.errstate(all="ignore"):
        sampled = second_virial(grid)
        series = sampled.series[:2]
        series[:, ~np.isfinite(series).all(axis=0)] = np.nan
        values = weights @ series
    if np.isnan(series).all():
        return Rise(Status.UNDEFINED)
    if not np.any(np.abs(series) > 0):
        return Rise(Status.NO_ROOT, is_ideal=True)

    # What is zero in theory may be rounding noise of either sign, and a diverging series has zeros of its own.
    size = np.abs(series).sum(axis=0)
    values[np.abs(values) <= _ROUNDING * size + np.minimum(sampled.error, _WORST_ROUNDING * size)] = 0.0
    unreliable = np.flatnonzero(sampled.diverging >= 1).max(initial=-1) + 1
    values[:unreliable] = np.nan

    found = crossings(lambda T: np.asarray(weights @ second_virial(T).series[:2]), grid, values)
    if rises := [crossing.at for crossing in found if crossing.rising]:
        # Below its range, a fitted equation may swing through zero where the fluid does not.
        coldest = search.valid_part(grid[0], grid[-1]).T_low
        return Rise(Status.SOLVED, min(rises, key=lambda T: (T < coldest, T)), sampling=sampling)
    if unreliable and not np.any(values < 0):
        return Rise(Status.DIVERGES, grid[unreliable - 1])
    return Rise(Status.NO_ROOT)
