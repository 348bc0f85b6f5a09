"""Virial coefficients in SI, from either kind of model. Every low-density solver starts from `mixed` or `by_component`.

A coefficient that a model does not have at all is an InputError, and a defect of its energy a PluginError.
"""

import itertools
from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.pair.compiled import CompiledPotential
from eosframe.phase.compiled import CompiledEos, CompiledModel
from eosframe.solvers.virial import of_cluster, of_equation, of_pair
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.series import EXACT, Coefficients, Quantum, term_count
from eosframe.solvers.virial.spherical.quantum import HIGHEST_ORDER
from eosframe.solvers.virial.triple import Triple
from eosframe.units.constants import N_A

_MOST_SAMPLED = 4**7  # entries of one coefficient of a mixture, from B4 on


def mixed(
    model: CompiledModel,
    T: Array,
    x: Array,
    order: int = 2,
    quantum_order: Quantum | None = None,
    sampling: Sampling | None = None,
    like: CompiledPotential | None = None,
) -> Coefficients:
    """The coefficient of the mixture. `x` has shape (1, n) or (temperatures, n)."""
    if isinstance(model, CompiledEos):
        _refuse_quantum(quantum_order)
        return Coefficients.plain(of_equation.by_fraction(model, T, x, order))
    parts = by_component(model, T, x, order, quantum_order, sampling, like)
    return Coefficients(*(contracted(values, x, order) for values in parts))


@np.errstate(invalid="ignore")
def contracted(values: Array, x: Array, order: int) -> Array:
    """The sum over the last `order` axes, each weighted by the mole fractions."""
    for axes_left in range(order, 0, -1):
        fractions = x.reshape(len(x), *[1] * (axes_left - 1), -1)
        values = np.sum(np.where(fractions == 0, 0.0, values * fractions), axis=-1)
    return values


def by_component(
    model: CompiledModel,
    T: Array,
    x: Array,
    order: int,
    quantum_order: Quantum | None,
    sampling: Sampling | None = None,
    like: CompiledPotential | None = None,
) -> Coefficients:
    """The coefficients with `order` trailing axes for the components. Only those of an equation may depend on x."""
    if isinstance(model, CompiledEos):
        _refuse_quantum(quantum_order)
        return Coefficients.plain(of_equation.cross(model, T, x, order))
    assert isinstance(model, CompiledPotential)
    _check_potential_order(order, model.components, quantum_order)
    sampling = sampling or Sampling()
    if isinstance(quantum_order, bool):
        quantum_order = int(quantum_order)
    orders = {
        key: pair.default_quantum if quantum_order is None and order == 2 else quantum_order or 0
        for key, pair in model.pairs.items()
    }
    terms = max(map(term_count, orders.values()))
    whole = _undefined((T.size, *[model.components] * order), terms)
    is_possible = (T > 0) & np.isfinite(T)
    distinct, inverse = np.unique(T[is_possible], return_inverse=True)
    if not distinct.size:
        return whole
    for molecules in itertools.combinations_with_replacement(range(model.components), order):
        key = molecules[0], molecules[1]
        if order == 2:
            part = of_pair.second_virial(model, key, distinct, orders[key], sampling)
        elif order == 3:
            part = of_cluster.third_virial(Triple(model, molecules, like), distinct, bool(terms), sampling)
        else:
            part = of_cluster.higher_virial(model, molecules, distinct, bool(terms), sampling)
        missing = np.zeros((terms - len(part.quantum_terms), distinct.size))
        part = part._replace(quantum_terms=np.vstack([part.quantum_terms, missing]))
        for index in set(itertools.permutations(molecules)):
            place: Any = (..., is_possible, *index)
            for target, values in zip(whole, part, strict=True):
                with np.errstate(over="ignore"):
                    target[place] = values[..., inverse] * N_A ** (order - 1)
    return whole


def _undefined(shape: tuple[int, ...], quantum_terms: int) -> Coefficients:
    blank = Coefficients.plain(np.empty((3, *shape)))._replace(quantum_terms=np.empty((quantum_terms, *shape)))
    return Coefficients(*(np.full_like(values, np.nan) for values in blank))


def _check_potential_order(order: int, components: int, quantum_order: Any) -> None:
    if order > 3 and components**order > _MOST_SAMPLED:
        most = int(_MOST_SAMPLED ** (1 / order) + 1e-9)
        raise InputError(
            f"B{order} is sampled for each kind of cluster, so a mixture may have {most} components at most"
        )
    is_order = isinstance(quantum_order, int | np.integer) and 0 <= quantum_order <= HIGHEST_ORDER
    is_exact = isinstance(quantum_order, str) and quantum_order == EXACT
    if not (quantum_order is None or is_order or is_exact):
        raise InputError(
            f"quantum is the order in hbar^2, from 0 to {HIGHEST_ORDER}, or 'exact', not {quantum_order!r}"
        )
    if order > 2 and quantum_order not in (None, 0, 1):
        raise InputError(f"B{order} has a quantum correction of first order only; use quantum=0 or 1")


def _refuse_quantum(quantum_order: Quantum | None) -> None:
    if quantum_order not in (None, 0):
        raise InputError("a quantum correction needs a pair potential; leave out quantum= for an equation of state")
