"""Associating mixtures of two to five components, judged by FeOs: python sweep_association.py [STATES] [SEED]

The jobs are those of sweep.py, for PC-SAFT with both sets of parameters and for SAFT-VR Mie. teqp has no association
in these, so FeOs also evaluates the equations that each of our answers must satisfy.
"""

import collections
import sys
import warnings

import feos
import numpy as np
import si_units as si
from peers import MOLAR, PA, K, R, to_feos
from sweep import Case, density, flash, is_met, print_tallies, saturation

import eosframe as ef

ALCOHOLS = ["methanol", "ethanol", "1-propanol", "1-butanol"]
INERT = ["methane", "propane", "hexane", "CO2", "benzene"]
#: For each title, the model with its keywords, its associating fluids, and its others.
MODELS = {
    "pc-saft": (("pc-saft", {}), ["water", "acetic acid", "1-octanol", "ethylamine", *ALCOHOLS], INERT),
    "pc-saft, esper-2023": (
        ("pc-saft", {"parameter_set": "esper-2023"}),
        ["water", "methanol", "ethanol", "2-methoxyethanol", "ethylene glycol"],
        ["acetone", "ethyl acetate", "hexane", "methane"],
    ),
    "saft-vr-mie": (("saft-vr-mie", {}), ALCOHOLS, INERT),
}
STATES_PER_MIXTURE = 25


class AssociatingCase(Case):
    #: FeOs's constants of PC-SAFT have more digits than ours, which moves Z of liquid water by 3e-9.
    tolerance = 2e-8

    def __init__(self, title, count, rng):
        (model, keywords), associating, others = MODELS[title]
        with_sites = rng.integers(max(1, count - len(others)), min(count, len(associating)) + 1)
        names = [*rng.choice(associating, with_sites, replace=False), *rng.choice(others, count - with_sites, False)]
        kij = np.triu(rng.choice([0, 0, 0.02, 0.06, -0.02], (count, count)), 1)
        self.names, self.z, self.rng = list(map(str, names)), rng.dirichlet(np.ones(count)), rng
        self.eos = ef.eos(model, self.names, kij=kij + kij.T, units="si", **keywords)
        self.feos = to_feos(self.eos)
        self.Tc = self.z @ [ef.Substance.named(name).critical_temperature for name in self.names]
        self.critical = next((point for point in ef.critical_points(self.eos, x=self.z) if point.stable), None)

    def residual(self, T, rho, x):
        state, part = self.their_state(T, x, density=rho * MOLAR), feos.Contributions.Residual
        RT = si.RGAS * T * K
        return state.molar_helmholtz_energy(part) / RT, state.pressure(part) / PA / (rho * R * T)

    def ln_f(self, T, rho, x):
        potentials = self.their_state(T, x, density=rho * MOLAR).chemical_potential(feos.Contributions.Residual)
        return np.log(rho * x) + potentials / (si.RGAS * T * K)


def sweep(states, seed=0, titles=tuple(MODELS)):
    """The tally of verdicts for each model and job."""
    tallies = collections.defaultdict(collections.Counter)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ef.EosframeWarning)
        for title in titles:
            for number in range(states // STATES_PER_MIXTURE):
                rng = np.random.default_rng([seed, list(MODELS).index(title), number])
                case = AssociatingCase(title, 2 + number % 4, rng)
                case.judge((density, saturation, flash) * STATES_PER_MIXTURE, title, number, tallies)
    return tallies


if __name__ == "__main__":
    tallies = sweep(*(int(word) for word in sys.argv[1:] or ["500"]))
    print_tallies(tallies)
    sys.exit(not is_met(tallies))
