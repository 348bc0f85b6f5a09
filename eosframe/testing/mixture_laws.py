"""Laws for the mixing rules of an equation of state."""

import dataclasses
import functools

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.model import declarations
from eosframe.model.arguments import compiled_eos
from eosframe.model.base import restore, select
from eosframe.model.core import configuration_of, core_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.testing.equation_laws import FILLS, second_order
from eosframe.testing.law import Broken, Inapplicable, Subject, differing, law
from eosframe.units.constants import R

_MOST_COMPONENTS = 3


@law("pure-limit", EquationOfState, "the mixing rule does not give a component's own parameters when it is alone")
def pure_limit(subject: Subject) -> str | None:
    """A mixture of one component is that pure fluid."""
    mixture = _mixture(subject)
    for i, x in enumerate(np.eye(mixture.x.size)):
        _compare(mixture, x, [i], np.ones(1), f"as the pure component {i + 1}")
    return _untried(subject)


@law("reordering", EquationOfState, "a component is singled out by its position, or a pair term is not symmetric")
def reordering(subject: Subject) -> str | None:
    """The order of the components does not matter."""
    mixture = _mixture(subject)
    order = np.roll(np.arange(mixture.x.size), 1).tolist()
    _compare(mixture, mixture.x[0], order, mixture.x[0, order], "with the components in another order")
    return _untried(subject)


@law("splitting", EquationOfState, "like and unlike pairs are treated differently, or a sum lacks its mole fractions")
def splitting(subject: Subject) -> str | None:
    """Dividing a component into two identical ones changes nothing."""
    mixture = _mixture(subject)
    x = mixture.x[0]
    split = np.concatenate([x[0] * np.array([0.3, 0.7]), x[1:]])
    _compare(mixture, x, [0, *range(x.size)], split, "with the first component split into two identical ones")
    return _untried(subject)


def _untried(subject: Subject) -> str | None:
    count = len(subject.model.components)
    return (
        f"only the first {_MOST_COMPONENTS} of the {count} components were tried" if count > _MOST_COMPONENTS else None
    )


def _compare(mixture: Subject, x: Array, indices: list[int], their_x: Array, how: str) -> None:
    other = select(mixture.model, indices)
    T, fills = np.repeat(mixture.temperatures, FILLS.size), np.tile(FILLS, mixture.temperatures.size)
    limits = [
        compiled_eos(model).formula.max_density(T, z[None]) for model, z in ((mixture.model, x), (other, their_x))
    ]
    for k in differing(limits[0], limits[1], 1e-8):
        own_limit, their_limit = (mixture.describe(x[None], T=T[k], rho=limit[k]) for limit in limits)
        raise Broken(f"max_density is at {own_limit}, but at {their_limit} {how}")
    rho = fills * np.minimum(*limits)
    own, theirs = second_order(mixture.model, T, rho, x[None])[0], second_order(other, T, rho, their_x[None])[0]
    if len(indices) > 1 and not np.isfinite(own).all():
        raise Inapplicable("the mixture's values are not finite")
    for k in differing(own, theirs, 1e-8, 1e-3):
        state = mixture.describe(x[None], T=T[k], rho=rho[k])
        raise Broken(f"at {state}, a_res is {own[k]:.12g}, but {theirs[k]:.12g} {how}")


@functools.lru_cache(maxsize=1)
def _mixture(subject: Subject) -> Subject:
    """The model itself, or for a pure fluid a binary with a second component that differs a little."""
    model, count = subject.model, len(subject.model.components)
    if count > 1:
        return subject if count <= _MOST_COMPONENTS else Subject(select(model, range(_MOST_COMPONENTS)))
    if not core_of(model).schema.takes_mixtures:
        raise Inapplicable("the model is a pure fluid, and has no parameter per component")
    twins = configuration_of(select(model, [0, 0]))
    values = dict(twins.values)
    for k, name in enumerate(values):
        parameter = core_of(model).schema.parameters[name]
        for change in (1.07 + 0.03 * k, 0.93) if parameter.per else ():
            trial = _made_unlike(parameter, values[name], change, subject.temperatures[1])
            try:
                declarations.check_bounds(name, parameter, core_of(model).schema.in_si[name], trial, twins.system)
            except InputError:
                continue
            values[name] = trial
            break
    return Subject(restore(type(model), dataclasses.replace(twins, values=values)))


def _made_unlike(parameter: declarations.Parameter, twins: Array, change: float, T: float) -> Array:
    """The values of two identical components, with the second one or their pair changed."""
    values = twins.copy()
    if parameter.per == "component":
        values[1] = values[1] * change if parameter.unit or values.any() else change - 1
        return values
    size = {"": 1.0, "K": T, "J/mol": R * T}.get(parameter.unit, 0.0)  # no other unit has an evident one
    default = declarations.read_declared("default", parameter, 0.0 if parameter.default is None else parameter.default)
    values[0, 1] = np.where(default == 0, size * (change - 1) / 4, default * change)
    values[1, 0] = values[0, 1] * (change if parameter.per == "ordered-pair" else 1)
    return values
