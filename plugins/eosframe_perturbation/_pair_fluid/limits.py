"""Which potentials and temperatures the theory takes, and which of those it was tested on.

Temperatures are over the well's depth. A doubt is a message with a place for the potential's name.
"""

import itertools
from collections.abc import Callable

import numpy as np

import eosframe as ef

from .._split import Array
from . import terms
from .well import Well

# The range is in units of T0, at which B2 = -6 v. That is 0.95 to 1.25 times the critical temperature.
COLDEST = 0.35
_HOTTEST = 50.0
_SOFTEST = -0.5  # the top is lowered until the spheres' misfit is within this
_COOLING = 1.5  # by this factor at a time
_LOWEST_TOP = 1.7
_LOWEST_TESTED_TOP = 4.0

# The width of the square well that is most alike
_NARROWEST = 1.12
_NARROWEST_TESTED = 1.22

# The quantum correction's share of B2 at T0
_MOST_QUANTUM = 0.3
_MOST_QUANTUM_TESTED = 0.08


def characteristic_temperature(well: Well, second_virial: Callable[[Array], Array]) -> float:
    """T0, at which B2 = -6 v."""
    from scipy.interpolate import CubicSpline

    T = np.geomspace(0.1, 1000, 120)
    roots = CubicSpline(np.log(T), np.arcsinh(second_virial(T) / well.volume(T) + 6)).roots(extrapolate=False)
    if not roots.size:
        raise ef.InputError(f"the attraction of {well.name} is too weak, or too strong, to give this theory a liquid")
    return float(np.exp(roots[-1]))


def hottest(well: Well, T0: float) -> float:
    for steps in itertools.count():
        top = _HOTTEST / _COOLING**steps
        if top < _LOWEST_TOP:
            break
        if terms.softness(well, top * T0) >= _SOFTEST:
            return top * T0
    raise ef.InputError(f"the core of {well.name} is too soft for a theory that starts from hard spheres")


def doubts_about_well(well: Well) -> list[str]:
    narrow = f"is like a square well of width {well.width:.3g} sigma"
    if well.width < _NARROWEST:
        raise ef.InputError(f"the well of {well.name} {narrow}, which is too narrow for this theory")
    doubts = []
    if well.width < _NARROWEST_TESTED:
        doubts.append(f"the well of {{}} {narrow}, which is narrower than any that this theory was tested on")
    if well.has_barrier:
        doubts.append("{} has a barrier or a second well, and this theory was tested on no such potential")
    return doubts


def doubts_about_quantum(well: Well, near_critical: ef.Virial) -> list[str]:
    share = float(abs(near_critical.quantum_terms[0] / near_critical.classical))
    if share > _MOST_QUANTUM:
        raise ef.InputError(
            f"the atoms of {well.name} are too light for a first quantum correction, which is {share:.0%} of B2 near "
            "the critical point; quantum=0 gives the classical fluid"
        )
    doubt = (
        f"the quantum correction of {{}} is {share:.0%} of B2 near the critical point, and higher orders are missing"
    )
    return [doubt] if share > _MOST_QUANTUM_TESTED else []


def doubts_about_core(T0: float, top: float) -> list[str]:
    doubt = "the core of {} is softer than any that this theory was tested on, and its range ends early"
    return [doubt] if top < _LOWEST_TESTED_TOP * T0 else []
