"""What the error of an approximated energy, such as a table's, does to a virial coefficient."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.pair.compiled import CompiledPotential
from eosframe.units.constants import N_A

#: In length scales: where the error of an energy is sampled. A few digits of its integral are enough.
_ERROR_GRID = np.geomspace(1e-2, 1e2, 8000)


class _MayerNorms(NamedTuple):
    """Of one pair's Mayer function f, by temperature. The integrals are over all space."""

    error: Array  # the integral of the size of its error
    absolute: Array  # that of |f|
    square: Array  # that of f^2
    largest: Array  # the maximum of |f|


def error_from_energies(
    model: CompiledPotential, errors: Mapping[tuple[int, int], Callable[[Array], Array]], T: Array, order: int
) -> Array:
    """A bound on what the errors of some pairs' energies do to the coefficients of `by_component`, to first order.

    Each bond of each cluster carries the error in turn, and the Cauchy-Schwarz inequality bounds the other bonds.
    """
    used = errors if order == 2 else model.pairs
    norms = {key: _mayer_norms(model, key, errors.get(key), T) for key in used}
    bound = np.zeros((T.size, *[model.components] * order))
    for molecules in itertools.product(range(model.components), repeat=order):
        bonds = [norms[key] for key in itertools.combinations(sorted(molecules), 2) if key in norms]
        if order == 2:
            part = sum(bond.error for bond in bonds) / 2
        elif order == 3:
            part = sum(a.error * np.sqrt(b.square * c.square) for a, b, c in itertools.permutations(bonds)) / 6
        elif order > 4 or len(set(molecules)) > 1:  # a bound would be far too wide, so this only scales that of B3
            size = np.max([bond.absolute for bond in bonds], axis=0) / 2
            part = sum(bond.error * bond.square for bond in bonds) / 3 * size ** (order - 3)
        else:  # a pure fluid, with three clusters of four bonds, six of five and one of six
            f = bonds[0]
            part = f.error * f.absolute * f.square * (3 * 4 + 6 * 5 * f.largest + 6 * f.largest**2) / 8
        place: Any = (..., *molecules)
        bound[place] = part * N_A ** (order - 1)
    return bound


@np.errstate(all="ignore")
def _mayer_norms(
    model: CompiledPotential, key: tuple[int, int], error: Callable[[Array], Array] | None, T: Array
) -> _MayerNorms:
    radial = model.radial(*key)
    r = radial.length * _ERROR_GRID
    volumes = 4 * math.pi * r**2 * np.gradient(r)
    doubt = np.zeros(r.size)
    if error is not None:
        between = (r >= radial.core) & (r < radial.cutoff)
        doubt[between] = np.abs(error(r[between]))
    fixed = None if radial.depends_on_T else radial.energy_anywhere(r, 1.0)
    rows = np.full((T.size, len(_MayerNorms._fields)), np.nan)
    for k in np.flatnonzero((T > 0) & np.isfinite(T)):
        boltzmann = np.exp(-(radial.energy_anywhere(r, T[k]) if fixed is None else fixed) / T[k])
        f, of_f = np.abs(boltzmann - 1), np.where(boltzmann > 0, boltzmann * doubt / T[k], 0.0)
        rows[k] = volumes @ of_f, volumes @ f, volumes @ f**2, f.max()
    return _MayerNorms(*rows.T)
