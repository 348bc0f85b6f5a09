"""The point at which a feed would boil if it could not change its composition.

Its liquid and its vapour have equal Gibbs energies there, so it lies between the bubble point and the dew point,
however close those are. That makes it a start for both, which no grid has to find.
"""

import math

import numpy as np

from eosframe.arrays import Array
from eosframe.phase.compiled import CompiledEos
from eosframe.solvers.equilibrium.equations import LN_RHO, Equilibrium
from eosframe.solvers.equilibrium.phase_set import LIQUID, VAPOR, PhaseSet
from eosframe.solvers.equilibrium.saturation.at_pressure import VaporCurve, boil
from eosframe.solvers.equilibrium.saturation.at_temperature import of_pure_fluid, saturate_at_T
from eosframe.solvers.search import DENSE_RANGE, Interval, Search
from eosframe.status import Status, Unsolved


def crossing_at_T(eos: CompiledEos, z: Array, T: float) -> PhaseSet | None:
    """None if the isotherm of z has no loop."""
    found = saturate_at_T(eos.formula, np.array([T]), z)
    return found if found.status[0] == Status.SOLVED else None


def crossing_at_p(eos: CompiledEos, z: Array, p: float, T_range: Interval) -> PhaseSet | None:
    try:
        curve = VaporCurve.of(Search.within(eos, z, T_range, DENSE_RANGE))
    except Unsolved:
        return None
    pressures = np.array([p])
    T, rho_vapor, rho_liquid = boil(curve, pressures)
    solved = np.full(1, float(Status.SOLVED))
    return of_pure_fluid(T, pressures, (rho_vapor, rho_liquid), z, solved) if np.isfinite(T[0]) else None


@np.errstate(all="ignore")
def start_from(eos: CompiledEos, crossing: PhaseSet, is_dew: bool) -> Equilibrium:
    """A guess of the dew point or the bubble point, from the K-values of the crossing."""
    order = [VAPOR, LIQUID] if is_dew else [LIQUID, VAPOR]
    rho, x = crossing.rho[0, order], crossing.x[0, order]
    start = Equilibrium.of(eos, x[0], float(crossing.T[0]), rho, x)
    if not is_dew or not 0 < start.rho[1] < math.inf:
        return start
    return start.moved(math.log(rho[1] / start.rho[1]) * start.axis(LN_RHO))  # the gas yields, and not the liquid
