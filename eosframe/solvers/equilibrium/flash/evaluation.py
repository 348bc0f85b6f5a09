"""Any properties at the answers of direct flashes: the machine code of an evaluator."""

import math
from typing import NamedTuple

from eosframe.arrays import Array
from eosframe.engine.runtime.native import Pointer, helper, routine, scratch
from eosframe.phase.scalars import PLACES, Scalars, Source, set_derived, set_scalars
from eosframe.solvers.equilibrium.flash.coexisting import Coexisting, phase_of
from eosframe.solvers.equilibrium.flash.direct import Direct, first_place, flash_directly

_SCALARS = Scalars.number_count
_PHASE_COUNT, _VAPOR_FRACTION, _VAPOR_MASS_FRACTION, _VALUES = range(_SCALARS, _SCALARS + 4)
#: The place of each output among the values of one state.
OUTPUTS = PLACES | {
    "phase_count": _PHASE_COUNT,
    "vapor_fraction": _VAPOR_FRACTION,
    "vapor_mass_fraction": _VAPOR_MASS_FRACTION,
}


class Evaluation(NamedTuple):
    direct: Direct
    source: Source
    z: Array
    held_place: int  # among the two inputs
    input_sizes: Array  # what one of the user's units is, in SI and per mole
    outputs: int
    places: Array  # of each output, as in OUTPUTS
    output_sizes: Array


@routine
def evaluate_all(
    job: Evaluation, start: int, stop: int, row: int, given: Pointer, out: Pointer, check: Pointer
) -> None:
    """The inputs and the outputs lie in rows of this length. A state's check becomes zero unless it is declined."""
    found, values = Coexisting(job.direct.room), scratch(_VALUES)
    held_place, sought_place = job.held_place, 1 - job.held_place
    for state in range(start, stop):
        held = given[held_place * row + state] * job.input_sizes[held_place]
        sought = given[sought_place * row + state] * job.input_sizes[sought_place]
        if flash_directly(job.direct, held, sought, job.z, found):
            _set_values(job, found, values)
            lacks_ideal_gas = job.source.ideal_table.panels > 0 and math.isnan(Scalars(0, values).enthalpy)
            check[state] = math.nan if lacks_ideal_gas else 0.0
            for k in range(job.outputs):
                place = int(job.places[k])
                out[k * row + state] = values[place] / job.output_sizes[k]
                if place >= _VAPOR_FRACTION and math.isnan(values[place]):
                    check[state] = math.nan


@helper
def _set_values(job: Evaluation, found: Coexisting, values: Pointer) -> None:
    """A first bubble or drop has no amount, and so leaves the other phase its properties."""
    whole = Scalars(0, values)
    volume = enthalpy = entropy = energy = molar_mass = vapor_mass = 0.0
    with_amounts = 0
    for k in range(found.count):
        phase = phase_of(found, k)
        if phase.amount > 0:
            set_scalars(job.source, found.T, phase.rho, found.p, phase.x, whole)
            with_amounts += 1
            volume += phase.amount / phase.rho
            enthalpy += phase.amount * whole.enthalpy
            entropy += phase.amount * whole.entropy
            energy += phase.amount * whole.internal_energy
            molar_mass += phase.amount * whole.molar_mass
            vapor_mass += phase.amount * whole.molar_mass if k == 0 else 0.0

    if with_amounts > 1:
        for place in range(_SCALARS):
            values[place] = math.nan
        whole.T, whole.p, whole.rho, whole.molar_volume = found.T, found.p, 1 / volume, volume
        whole.molar_mass, whole.mass_density = molar_mass, molar_mass / volume
        whole.enthalpy, whole.entropy, whole.internal_energy = enthalpy, entropy, energy
        set_derived(whole)

    first = first_place(job.direct, found)
    fraction = phase_of(found, 0).amount if first == 0 else 0.0 if first > 0 else math.nan
    values[_PHASE_COUNT] = found.count
    values[_VAPOR_FRACTION] = fraction
    values[_VAPOR_MASS_FRACTION] = vapor_mass / molar_mass if with_amounts > 1 else fraction
