"""The critical point and the vapour pressure at 0.7 Tc of Esper's fluids, beside FeOs: python sweep_esper.py [COUNT]

Without a count it takes all 1,842. FeOs gets the same parameters, and no hint from our results.
"""

import collections
import sys
import warnings

import feos
import numpy as np
from peers import MOLAR, PA, K, to_feos

import eosframe as ef

TOLERANCE = 1e-6
FLUIDS = list(ef.models()["pc-saft"].model.parameter_sets["esper-2023"].substances)


def their_critical_points(model):
    """FeOs converges on one point from each start: first its own, and then others."""
    for start in (None, *(T * K for T in (400, 700, 1000, 1500))):
        try:
            state = feos.State.critical_point(model, initial_temperature=start)
        except RuntimeError:
            continue
        yield np.array([state.temperature / K, state.pressure() / PA, state.density / MOLAR])


def compare(name):
    """A verdict, and the largest relative difference."""
    eos = ef.eos("pc-saft", name, parameter_set="esper-2023", units="si")
    model, point = to_feos(eos), ef.critical_point(eos)
    differences = (np.abs(theirs / [point.T, point.p, point.rho] - 1).max() for theirs in their_critical_points(model))
    attempt, of_point = next(((k, size) for k, size in enumerate(differences) if size < TOLERANCE), (None, np.inf))
    try:
        their_p = feos.PhaseEquilibrium.pure(model, 0.7 * point.T * K).vapor.pressure() / PA
    except RuntimeError:
        return "FeOs finds no vapour pressure", np.inf
    difference = max(of_point, abs(their_p / ef.saturation(eos, 0.7 * point.T).p - 1))
    if difference >= TOLERANCE:
        return "DIFFERENT", difference
    return "agree" if attempt == 0 else "agree, once FeOs starts elsewhere", difference


def sweep(count=None, seed=0):
    """The fluids of each verdict, with their differences."""
    found = collections.defaultdict(dict)
    for name in FLUIDS if count is None else np.random.default_rng(seed).choice(FLUIDS, count, replace=False).tolist():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                verdict, difference = compare(name)
            except ef.EosframeError as error:
                verdict, difference = f"FAILED with {type(error).__name__}", np.inf
        kinds = sorted({warning.category.__name__ for warning in caught})
        found["; ".join([verdict, *kinds])][name] = difference
    return found


def is_met(found):
    return all(verdict.startswith("agree") for verdict in found)


if __name__ == "__main__":
    found = sweep(*map(int, sys.argv[1:]))
    for verdict, fluids in found.items():
        listed = "" if verdict == "agree" else f": {'; '.join(fluids)}"
        print(f"{len(fluids):6}  {verdict} (at most {max(fluids.values()):.1e}){listed}")
    sys.exit(not is_met(found))
