"""Flashes with up to six phases, against thermo's: python sweep_multiphase.py [FEEDS] [SEED] [STATES OF sweep.py]

The feeds are wet or rich in CO2, in Peng-Robinson. teqp evaluates the equations that each of our answers must satisfy.
Where thermo finds something else, the Gibbs energy by teqp decides. The states of `sweep.py` that have over two phases
follow. thermo has no PC-SAFT, so those of that model are judged as in `sweep.py`.
"""

import collections
import sys
import warnings

import numpy as np
import sweep
import thermo
from peers import to_teqp

import eosframe as ef

#: Roughly as in the literature. Other pairs have none.
KIJ = {("water", "CO2"): 0.19, ("water", "H2S"): 0.04, ("water", "nitrogen"): 0.48, ("CO2", "H2S"): 0.1}
KIJ_WITH_ALKANES = {"water": 0.5, "CO2": 0.115, "H2S": 0.07, "nitrogen": 0.06}
#: Substances, the weights of their random fractions, and the ranges of T and p.
FAMILIES = {
    "wet oil": (["water", "methane", "propane", "butane", "decane"], [1, 1, 1, 1, 1], (275, 550), (1e5, 3e7)),
    "wet gas": (["water", "nitrogen", "methane", "ethane", "hexane"], [0.3, 1, 16, 2, 1], (240, 380), (5e5, 2e7)),
    "CO2 and oil": (["CO2", "methane", "ethane", "decane", "hexadecane"], [16, 1, 1, 1, 1], (240, 320), (1e6, 1.2e7)),
    "wet CO2 and oil": (["water", "CO2", "methane", "decane", "hexadecane"], [2, 16, 1, 1, 1], (260, 310), (2e6, 9e6)),
    "sour gas": (["water", "H2S", "CO2", "methane", "butane"], [1, 6, 1, 8, 0.3], (170, 300), (1e6, 1e7)),
}
#: In g/RT. thermo stops iterating when its fugacities agree to about 1e-6.
MARGIN = 1e-8


def model_of(names):
    alkanes = [name for name in names if name not in KIJ_WITH_ALKANES]
    kij = {(name, other): value for name, value in KIJ_WITH_ALKANES.items() if name in names for other in alkanes}
    kij |= {pair: value for pair, value in KIJ.items() if set(pair) <= set(names)}
    return ef.eos("peng-robinson", names, kij=kij, units="si")


def to_thermo(eos, liquids=3):
    values = {name: np.asarray(value).tolist() for name, value in eos.parameters.items()}
    own = {"Tcs": values["Tc"], "Pcs": values["pc"], "omegas": values["omega"]}
    masses, numbers = zip(*((1000 * part.molar_mass, part.cas) for part in eos.components), strict=True)
    constants = thermo.ChemicalConstantsPackage(**own, MWs=list(masses), CASs=list(numbers))
    correlations = thermo.PropertyCorrelationsPackage(constants, skip_missing=True)
    gas, liquid = (kind(thermo.PRMIX, own | {"kijs": values["kij"]}) for kind in (thermo.CEOSGas, thermo.CEOSLiquid))
    return thermo.FlashVLN(constants, correlations, liquids=[liquid] * liquids, gas=gas)


class Judge(sweep.Case):
    def __init__(self, eos):
        self.eos, self.teqp, self.thermo = eos, to_teqp(eos), to_thermo(eos)

    def theirs(self, T, p, z):
        """None if thermo fails, or its phases do not add up to the feed."""
        try:
            found = self.thermo.flash(T=T, P=p, zs=z.tolist())
        except Exception:  # it fails in many ways
            return None
        phases = [(share, 1 / own.V(), np.array(own.zs)) for share, own in zip(found.betas, found.phases, strict=True)]
        is_sound = min(found.betas) >= 0 and np.abs(sum(share * x for share, _, x in phases) - z).max() < 1e-7
        return phases if is_sound else None

    def verdict(self, T, p, z):
        found = ef.flash(self.eos, T=T, p=p, z=z, max_phases=6, errors="nan")
        if not (ours := sweep.phases_of(found)):
            return "ConvergenceError"
        if not self.satisfies(T, p, ours) or np.abs(sum(share * x for share, _, x in ours) - z).max() > 1e-10:
            return "WRONG"
        count = f"{len(ours)} phases"
        if (theirs := self.theirs(T, p, z)) is None:
            return f"{count}, verified; thermo gave no answer"
        # Their height above our tangent plane, which an error in their balance does not change.
        ln_f = self.ln_f(T, *ours[0][1:])
        height = sum(share * (self.gibbs(T, p, [(1.0, rho, x + 1e-300)]) - x @ ln_f) for share, rho, x in theirs)
        if not height > -sweep.MARGIN:
            return "WRONG"
        is_same = len(theirs) == len(ours) and height < MARGIN
        return f"{count}, agree" if is_same else f"{count}, verified; thermo's Gibbs energy is higher"


def of_families(feeds, seed, tallies):
    for number, (title, (names, weights, T_range, p_range)) in enumerate(FAMILIES.items()):
        judge, rng = Judge(model_of(names)), np.random.default_rng([seed, number])
        for _ in range(feeds // len(FAMILIES)):
            state = rng.uniform(*T_range), np.exp(rng.uniform(*np.log(p_range))), rng.dirichlet(weights) + 0.0
            record(tallies["peng-robinson", title], judge.verdict(*state), title, *state[:2], state[2].tolist())


def of_the_general_sweep(states, tallies):
    for model, number, case in sweep.cases(states, 0):
        T, p = np.transpose(list(sweep.flash_states(case)))
        counts = ef.flash(case.eos, T=T, p=p, z=case.z, max_phases=6, errors="nan").phase_count
        for k in np.flatnonzero((counts > 2) | (counts == 0)):
            try:
                state = float(T[k]), float(p[k])
                is_cubic = model == "peng-robinson"
                verdict = Judge(case.eos).verdict(*state, case.z) if is_cubic else sweep.flash_at(case, *state)
            except ef.ConvergenceError:
                verdict = "ConvergenceError"
            record(tallies[model, "states of sweep.py"], verdict, model, number, *state)


def record(tally, verdict, *place):
    tally[verdict] += 1
    if verdict in ("WRONG", "ConvergenceError"):
        print(verdict, *place, file=sys.stderr)


def run(feeds=10_000, seed=0, states=10_000):
    tallies = collections.defaultdict(collections.Counter)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # thermo's too
        of_families(feeds, seed, tallies)
        of_the_general_sweep(states, tallies)
    return tallies


if __name__ == "__main__":
    tallies = run(*map(int, sys.argv[1:]))
    sweep.print_tallies(tallies)
    sys.exit(any(tally["WRONG"] or tally["ConvergenceError"] for tally in tallies.values()))
