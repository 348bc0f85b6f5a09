"""Virial coefficients that have been checked: what is not finite raises or is NaN, and what is doubtful warns."""

from collections.abc import Callable

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.errors import AmbiguityWarning, ExtrapolationWarning, InputError, warn
from eosframe.model.base import Model
from eosframe.model.core import configuration_of
from eosframe.model.potential import PairPotential
from eosframe.pair.compiled import CompiledPotential
from eosframe.phase.compiled import CompiledEos, CompiledModel
from eosframe.solvers.virial import coefficients, of_equation
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.series import EXACT, Coefficients, OutOfReach, Quantum
from eosframe.state.diagnosis import warn_outside_range, why_undefined
from eosframe.state.inputs import Inputs, Reason
from eosframe.units.messages import shown_by

_ROUNDING = 1e-9  # relative: a smaller change with composition is none


def checked_coefficient(
    model: CompiledModel,
    inputs: Inputs,
    order: int,
    quantum: Quantum | None = None,
    sampling: Sampling | None = None,
    like: CompiledPotential | None = None,
    *,
    warns: bool = True,
) -> Coefficients:
    """The coefficient of the mixture."""
    found = _within_reach(inputs, lambda T: coefficients.mixed(model, T, inputs.x, order, quantum, sampling, like))
    is_finite = _require_finite(model, inputs, found)
    if warns:
        _warn_if_classical(model, order, quantum)
        _warn_if_doubtful(model, inputs, found, is_finite)
    if warns and like is not None:
        _warn_outside_range(like, inputs, is_finite)
    return found


def checked_cross_coefficients(
    model: CompiledModel, inputs: Inputs, order: int, quantum: Quantum | None, sampling: Sampling, *, is_x_given: bool
) -> Coefficients:
    """The coefficients with `order` last axes for the components."""
    found = _within_reach(inputs, lambda T: coefficients.by_component(model, T, inputs.x, order, quantum, sampling))
    if not is_x_given and isinstance(model, CompiledEos) and _depends_on_x(model, inputs.T, order, found):
        warn(
            f"the cross virials of {model.name} depend on composition; these are for equal mole "
            "fractions. Pass x= to choose.",
            AmbiguityWarning,
        )
    _warn_if_classical(model, order, quantum)
    _warn_if_doubtful(model, inputs, found, _require_finite(model, inputs, found))
    return found


def warn_of_three_bodies(model: Model, order: int, like: PairPotential | None = None) -> None:
    """Warn where a three-body energy is left out, or is not the one that a mixture would take."""
    if order == 2 or not isinstance(model, PairPotential):
        return
    has_own = callable(model.three_body_energy)
    given = configuration_of(model).pairs
    if like is not None and callable(like.three_body_energy) and not has_own:
        doubt = "this C112 is additive, since the three-body energy of like= is that of three like molecules"
    elif like is not None and has_own and configuration_of(model).is_unlike_pair:
        doubt = (
            "this C112 has the three-body energy of a pure gas with the unlike pair's parameters. ef.cross_virial of "
            "the mixture takes the geometric mean of the components' own, and gives another value."
        )
    elif any(i != j and callable(pair.three_body_energy) for (i, j), pair in given.items()):
        doubt = (
            "the three-body energy of a potential in unlike= does not count here: unlike molecules take the geometric "
            "mean of the components' own. For a C112 with that energy, use ef.virial(pair, T, order=3, like=...)."
        )
    else:
        return
    warn(doubt, AmbiguityWarning)


def warn_of_classical_acoustic(model: CompiledModel, quantum: Quantum | None) -> None:
    """For the third acoustic coefficient, in which `quantum` applies to B2 alone."""
    if quantum != 0 and _has_light_atoms(model):
        warn(
            f"this third acoustic coefficient of {model.name} has a classical B3, which for atoms so light is poor at "
            "room temperature, and meaningless in the cold. With quantum=0, B2 is classical too.",
            AmbiguityWarning,
        )


def _within_reach(inputs: Inputs, compute: Callable[[Array], Coefficients]) -> Coefficients:
    """With errors="nan", the temperatures that a method refuses are left out, and the others are computed."""
    T = inputs.T
    while True:
        try:
            with shown_by(inputs.system.show):
                return compute(T)
        except OutOfReach as refusal:
            if inputs.errors == "raise":
                raise InputError(*refusal.args) from None
            T = np.where(np.isin(T, refusal.temperatures), np.nan, T)


def _has_light_atoms(model: CompiledModel) -> bool:
    pairs = model.pairs.values() if isinstance(model, CompiledPotential) else ()
    return any(pair.default_quantum == EXACT for pair in pairs)


def _warn_outside_range(model: CompiledModel, inputs: Inputs, is_finite: Mask) -> None:
    zero_density = np.where(is_finite, 0.0, np.nan)
    warn_outside_range(model, inputs, zero_density, zero_density)


def _depends_on_x(eos: CompiledEos, T: Array, order: int, found: Coefficients) -> bool:
    if eos.components == 1:
        return False
    uneven = np.sqrt(np.arange(1.0, eos.components + 1))[None]
    change = of_equation.cross(eos, T, uneven / uneven.sum(), order) - found.series
    size = np.abs(found.series).max(axis=(0, *range(2, order + 2)), keepdims=True)  # at each temperature
    return bool(np.any(np.abs(change) > _ROUNDING * size))


def _warn_if_classical(model: CompiledModel, order: int, quantum: Quantum | None) -> None:
    if order > 2 and quantum is None and _has_light_atoms(model):
        warn(
            f"this B{order} of {model.name} is classical, although its atoms are so light that its B2 is exact by "
            "default. It is poor at room temperature, and meaningless in the cold. Ask for its term in hbar^2 with "
            "quantum=1, or confirm with quantum=0.",
            AmbiguityWarning,
        )


def _require_finite(model: CompiledModel, inputs: Inputs, found: Coefficients) -> Mask:
    def diagnose(index: int) -> Reason:
        if isinstance(model, CompiledEos):
            return why_undefined(model, inputs, index, 0.0)
        return InputError, f"exp(-u/kT) of {model.name} overflows or is undefined; the temperature is too low for it"

    is_finite = np.asarray(np.isfinite(found.series).all(axis=(0, *range(2, found.series.ndim))))
    inputs.require(is_finite, diagnose)
    found.error[~is_finite] = np.nan
    for rows in (found.series, found.quantum_terms, found.uncertainty):
        rows[:, ~is_finite] = np.nan
    return is_finite


def _warn_if_doubtful(model: CompiledModel, inputs: Inputs, found: Coefficients, is_finite: Mask) -> None:
    def at_temperatures(flags: Array) -> Mask:
        return np.asarray(is_finite & np.any(flags > 0, axis=tuple(range(1, flags.ndim))))

    if (diverges := at_temperatures(found.diverging)).any():
        hottest = int(np.argmax(np.where(diverges, inputs.T, 0)))
        place = inputs.describe(hottest) + (" and below" if diverges.sum() > 1 else "")
        warn(
            f"the quantum series of {model.name} diverges at {place}: "
            "its terms shrink slowly or not at all, so the result is not reliable. It needs a full quantum "
            "calculation, which for B2 is quantum='exact'.",
            ExtrapolationWarning,
        )
    elif (is_unguarded := at_temperatures(found.unguarded)).any():
        coolest = int(np.argmin(np.where(is_unguarded, inputs.T, np.inf)))
        warn(
            f"at {inputs.describe(coolest)}, the repulsive wall of {model.name} is under about 15 kT where its hard "
            "core or a hole or pocket begins, so the result depends on where we stop. If its energy is right "
            "everywhere, declare has_holes = False.",
            ExtrapolationWarning,
        )
    else:
        _warn_outside_range(model, inputs, is_finite)
