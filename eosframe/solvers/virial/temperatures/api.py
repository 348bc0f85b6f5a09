"""The temperatures that the second virial coefficient defines, as users ask for them."""

from typing import Any, Literal

import numpy as np

from eosframe.errors import EosframeError, InputError, NoSolutionError
from eosframe.model.base import Model
from eosframe.solvers.api import SearchInUnits
from eosframe.solvers.search import DILUTE_RANGE
from eosframe.solvers.virial.api.arguments import read_sampling
from eosframe.solvers.virial.api.diagnosis import checked_coefficient
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.series import Quantum
from eosframe.solvers.virial.temperatures.lowest_rise import Rise, lowest_rise
from eosframe.solvers.virial.temperatures.plain_rise import plain_rise
from eosframe.state.inputs import Inputs
from eosframe.status import Status
from eosframe.units.messages import shown_by
from eosframe.units.system import Value

#: For each kind: its name, and what does not happen if there is none.
_WORDS = {
    "boyle": ("Boyle temperature", "B does not rise through zero"),
    "joule-thomson": ("Joule-Thomson inversion temperature", "B - T dB/dT does not rise through zero"),
    "joule": ("Joule inversion temperature", "B has no maximum"),
}


def boyle_temperature(
    model: Model,
    *,
    x: Value = None,
    T_range: Value = None,
    quantum: Quantum | None = None,
    tolerance: Value = None,
    seed: int = 0,
    executor: Any = None,
) -> Value:
    """The lowest temperature at which the second virial coefficient B rises through zero.

    Parameters
    ----------
    model
        An equation of state or a pair potential.
    x
        The mole fractions of a mixture.
    T_range
        The lowest and highest temperature of the search. By default they are 0.02 and 1000 times the model's scale.
    quantum, tolerance, seed, executor
        They apply to B, as in `virial`.

    Returns
    -------
    Value
        One temperature.

    Raises
    ------
    NoSolutionError
        If there is none in the range.
    InputError
        If B is finite nowhere in the range, or the answer lies where its quantum series diverges.

    Examples
    --------
    >>> import eosframe as ef
    >>> print(f"{ef.boyle_temperature(ef.potential('lennard-jones', units='reduced')):.4f}")
    3.4179
    """
    search = SearchInUnits.read(model, x, T_range, DILUTE_RANGE)
    return _temperature(search, "boyle", quantum, read_sampling(model, tolerance, seed, executor))


def inversion_temperature(
    model: Model,
    kind: Literal["joule-thomson", "joule"] = "joule-thomson",
    *,
    x: Value = None,
    T_range: Value = None,
    quantum: Quantum | None = None,
    tolerance: Value = None,
    seed: int = 0,
    executor: Any = None,
) -> Value:
    """An inversion temperature at zero pressure.

    Parameters
    ----------
    model, x, T_range, quantum, tolerance, seed, executor
        As in `boyle_temperature`.
    kind
        Above the "joule-thomson" one, throttling warms the gas: it is the lowest T at which B - T dB/dT rises through
        zero. Above the "joule" one, free expansion does: it is the lowest maximum of B.

    Returns
    -------
    Value
        One temperature.

    Raises
    ------
    NoSolutionError, InputError
        As in `boyle_temperature`.

    Examples
    --------
    >>> import eosframe as ef
    >>> print(f"{ef.inversion_temperature(ef.potential('lennard-jones', units='reduced')):.4f}")
    6.4308
    """
    if kind not in ("joule-thomson", "joule"):
        raise InputError(f"kind must be 'joule-thomson' or 'joule', not {kind!r}")
    search = SearchInUnits.read(model, x, T_range, DILUTE_RANGE)
    return _temperature(search, kind, quantum, read_sampling(model, tolerance, seed, executor))


def _temperature(search: SearchInUnits, kind: str, quantum: Quantum | None, sampling: Sampling) -> Value:
    if quantum is None and (T := plain_rise(search, kind)) is not None:
        return search.system.write_one(T, "K")
    with shown_by(search.system.show):
        rise = lowest_rise(search, kind, quantum, sampling)
    if rise.status != Status.SOLVED:
        raise _why_none(search, kind, rise)
    inputs = Inputs(search.system, (), {"T": np.array([rise.T])}, search.x)
    checked_coefficient(search.model, inputs, 2, quantum, rise.sampling)  # for its warnings
    return inputs.write(inputs.T, "K")


def _why_none(search: SearchInUnits, kind: str, rise: Rise) -> EosframeError:
    name, (title, absence) = search.model.name, _WORDS[kind]
    if rise.status == Status.UNDEFINED:
        return InputError(f"the second virial coefficient of {name} is not finite {search.range_text}")
    if rise.status == Status.DIVERGES:
        return InputError(
            f"the {title} of {name} lies below T = {search.system.show(rise.T, 'K')}, where its "
            "quantum series diverges; quantum='exact' gives it, and quantum=0 the classical one"
        )
    if rise.is_ideal:
        return NoSolutionError(f"{name} has no {title}: its second virial coefficient is zero everywhere")
    return NoSolutionError(f"{name} has no {title}: {absence} {search.range_text}")
