"""The states that a user puts on a chart, and the legs between them."""

import itertools
from typing import Any

import numpy as np

from eosframe.errors import ExtrapolationWarning, InputError, collect_warnings
from eosframe.phase.properties import Properties
from eosframe.plot.charts.fluid import NAMES, Fluid, States, chained, rows_of, states_of
from eosframe.solvers.equilibrium.api import whole_of
from eosframe.solvers.equilibrium.flash.api.result import Flash, by_place
from eosframe.state.state import State, si_of

_SAME = 1e-6  # in ln p, h / RT, s / R and x; solvers are closer, and no chart shows the difference
_LEG_POINTS = 200


def read_path(fluid: Fluid, path: Any) -> States:
    """An array of states counts as its elements."""
    if path is None:
        return chained()
    items = [path] if isinstance(path, State | Flash) else path
    if not isinstance(items, list | tuple):
        raise InputError(f"path must be a list of States or results of flashes, not {type(path).__name__}")
    with collect_warnings(ExtrapolationWarning):  # they were given when the states were made
        return chained(*(_read(fluid, item, f"item {k} of the path") for k, item in enumerate(items, 1)))


def _read(fluid: Fluid, item: Any, which: str) -> States:
    if not isinstance(item, State | Flash):
        raise InputError(f"{which} must be a State or the result of a flash, not {type(item).__name__}")
    phases = [si_of(phase) for phase in (by_place(item) if isinstance(item, Flash) else [item])]
    feed = whole_of(item).inputs.x if isinstance(item, Flash) else phases[0].x
    if feed.shape[1] != fluid.x.shape[1] or np.abs(feed - fluid.x).max(initial=0.0) > _SAME:
        raise InputError(f"{which} has another composition than the chart, so it has no place on it")
    for phase in phases:
        _require_the_charts_model(fluid, phase, which)
    own = phases[0]
    if isinstance(item, Flash):
        states = states_of(item)
    else:
        states = {"T": own.T, "p": own.p, "h": own.enthalpy, "s": own.entropy}
    if not (np.isfinite([states[name] for name in NAMES]).all() and np.all(states["p"] > 0)):
        raise InputError(f"{which} has a state that failed or whose pressure is not above zero")
    return states


@np.errstate(all="ignore")
def _require_the_charts_model(fluid: Fluid, phase: Properties, which: str) -> None:
    """At the phase's T, density and composition, the chart's model must give its p, h and s."""
    if not (is_present := np.isfinite(phase.rho) & (phase.rho > 0)).any():
        return
    T, rho, x = phase.T[is_present], phase.rho[is_present], phase.x if len(phase.x) == 1 else phase.x[is_present]
    theirs, ours = (Properties(eos, T, rho, eos.formula.pressure(T, rho, x), x) for eos in (phase.eos, fluid.eos))
    R = ours.gas_constant
    if not np.all(np.abs(theirs.p - ours.p) <= _SAME * rho * R * T):
        raise InputError(
            f"{which} is a state of another model, substance or set of parameters than the chart's, so it would be "
            "misplaced; make the path and the chart with one model"
        )
    gaps = (theirs.enthalpy - ours.enthalpy) / T, theirs.entropy - ours.entropy
    if not np.all(np.abs(gaps) <= _SAME * R):
        raise InputError(
            f"{which} has another reference state or ideal-gas heat capacity than the chart, so it would be "
            "misplaced; make the path and the chart with one model"
        )


def _shared(fluid: Fluid, first: States, second: States) -> list[str]:
    R = fluid.eos.formula.gas_constant
    sizes: dict[str, Any] = {"p": first["p"], "h": R * first["T"], "s": R}
    return [name for name, size in sizes.items() if np.abs(first[name] - second[name]) <= _SAME * size]


def corners(fluid: Fluid, path: States) -> States:
    """The states to number. One that closes a cycle is its first again."""
    is_closed = path["T"].size > 1 and len(_shared(fluid, rows_of(path, [0]), rows_of(path, [-1]))) > 1
    return rows_of(path, slice(-1)) if is_closed else path


def legs(fluid: Fluid, path: States) -> list[States]:
    """Each follows the isobar, isenthalp or isentrope that its ends share, and is otherwise only its ends."""
    found = []
    for first, second in itertools.pairwise(rows_of(path, [k]) for k in range(path["T"].size)):
        between = chained()
        if len(shared := _shared(fluid, first, second)) == 1:
            (held,) = shared
            along, spaced = ("h", np.linspace) if held == "p" else ("p", np.geomspace)
            steps = spaced(first[along][0], second[along][0], _LEG_POINTS)[1:-1]
            between = fluid.at(**{held: first[held], along: steps}, keeps_to_range=False).states
        found.append(chained(first, between, second))
    return found
