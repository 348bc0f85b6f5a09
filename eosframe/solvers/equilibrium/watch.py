"""What calls for a warning, so that compiled code can leave such a state to the general way."""

import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, advance, call, helper, scratch
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.formula import pressure_kernel
from eosframe.phase.scalars import heat_capacity_ranges

# The places of the `flags`
RANGES = 0  # whether to decline a state outside a range
CAVEAT = 1  # whether to decline a state with more than one phase


class Watch(NamedTuple):
    pressure_kernel: int  # it is NaN outside the model's range; 0 if there is none
    in_range: Array
    heat_capacity_ranges: Array
    flags: Array


def new_watch(eos: CompiledEos, is_caloric: bool = False) -> Watch:
    """The model's range is not watched if `eos.in_range` is None."""
    is_watched = eos.has_range and eos.in_range is not None
    kernel = pressure_kernel(eos.formula.program) if is_watched else 0
    flags = np.array([1.0, bool(eos.facts.caveat("saturation"))])
    data = eos.formula.data if eos.in_range is None else eos.in_range
    return Watch(kernel, data, heat_capacity_ranges(eos, is_caloric), flags)


@helper
def is_in_range(watch: Watch, T: float, rho: float, x: Pointer) -> bool:
    if not watch.pressure_kernel or watch.flags[RANGES] == 0:
        return True
    state = scratch(3)
    state[0], state[1] = T, rho
    call(watch.pressure_kernel, 1, state, advance(state, 1), x, watch.in_range, advance(state, 2), 1)
    return not math.isnan(state[2])
