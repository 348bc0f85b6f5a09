"""The arguments that the calls for virial coefficients share."""

from typing import Any

import numpy as np

from eosframe.errors import InputError, UnitError
from eosframe.model.arguments import compiled_potential, require_model
from eosframe.model.base import Model, compiled
from eosframe.model.configuration import check_same_world
from eosframe.model.core import configuration_of, system_of
from eosframe.model.potential import PairPotential
from eosframe.pair.compiled import CompiledPotential
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.units import units_of
from eosframe.state.alignment import require_aligned
from eosframe.state.inputs import Errors, Inputs
from eosframe.units.system import UnitSystem

_USUAL_SAMPLING = Sampling()


def read_order(order: Any, highest: int) -> int:
    if not isinstance(order, (int, np.integer)) or not 2 <= order <= highest:
        raise InputError(f"order must be a whole number from 2 to {highest}, not {order!r}")
    return int(order)


def read_temperatures(model: Model, T: Any, x: Any, errors: Errors) -> Inputs:
    configuration = configuration_of(require_model(model))
    require_aligned(x, T=T)
    system = configuration.system.following(T)
    return Inputs.read(system, compiled(model), x, errors, T=system.read(T, "K", "T"))


def read_sampling(model: Model, tolerance: Any, seed: Any, executor: Any, order: int = 2) -> Sampling:
    if tolerance is None and executor is None and type(seed) is int and seed == _USUAL_SAMPLING.seed:
        return _USUAL_SAMPLING
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, zero or more, not {seed!r}")
    if tolerance is None:
        return Sampling(None, int(seed), executor)
    system = system_of(require_model(model))
    try:
        half_width = system.read(tolerance, units_of(order)[0], "tolerance")
    except UnitError as error:
        if not _is_for_b2(system, tolerance):
            raise
        return Sampling(None, int(seed), executor, wrong_unit=error)
    if half_width.ndim or not 0 < half_width < np.inf:
        raise InputError(f"tolerance must be one positive number in the unit of B{order}, as its error is")
    return Sampling(float(half_width), int(seed), executor)


def _is_for_b2(system: UnitSystem, tolerance: Any) -> bool:
    """Such a tolerance may go with any call, as long as nothing else is sampled."""
    try:
        system.read(tolerance, units_of(2)[0], "tolerance")
    except UnitError:
        return False
    return True


def read_like(model: Model, like: Any, order: int) -> CompiledPotential | None:
    if like is None:
        return None
    if order != 3 or not all(isinstance(own, PairPotential) and len(own.components) == 1 for own in (model, like)):
        raise InputError(
            "like= gives C112, so it needs order=3 and two pure potentials: that of the unlike pair as the model, and "
            "that between two molecules of the first kind. For a mixture, use ef.cross_virial."
        )
    check_same_world(system_of(model), system_of(like), "like")
    return compiled_potential(like)
