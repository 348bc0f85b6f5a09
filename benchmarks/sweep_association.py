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
from peers import MOLAR, PA, K, R, to_feos, to_teqp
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
RESIDUAL = feos.Contributions.Residual


class AssociatingCase(Case):
    def __init__(self, title, count, rng):
        (model, keywords), associating, others = MODELS[title]
        with_sites = rng.integers(max(1, count - len(others)), min(count, len(associating)) + 1)
        names = [*rng.choice(associating, with_sites, replace=False), *rng.choice(others, count - with_sites, False)]
        kij = np.triu(rng.choice([0, 0, 0.02, 0.06, -0.02], (count, count)), 1)
        self.names, self.z, self.rng = list(map(str, names)), rng.dirichlet(np.ones(count)), rng
        self.eos = ef.eos(model, self.names, kij=kij + kij.T, units="si", **keywords)
        self.feos, self.teqp = to_feos(self.eos), None
        if model == "pc-saft":
            self.teqp, self.inert = to_teqp(self.eos), to_feos(self.eos, is_inert=True)
        self.Tc = self.z @ [ef.Substance.named(name).critical_temperature for name in self.names]
        self.critical = next((point for point in ef.critical_points(self.eos, x=self.z) if point.stable), None)

    def residual(self, T, rho, x):
        return self._judged(_residual, Case.residual, T, rho, x)

    def ln_f(self, T, rho, x):
        return self._judged(_ln_f, Case.ln_f, T, rho, x)

    def _judged(self, by_feos, by_teqp, T, rho, x):
        """FeOs's constants of PC-SAFT have more digits than teqp's and ours, which moves a cold liquid's Z by 3e-8.

        So FeOs gives only what the sites and the dipoles add, and teqp the rest.
        """
        whole = by_feos(self.feos, T, rho, x)
        return whole + (by_teqp(self, T, rho, x) - by_feos(self.inert, T, rho, x)) if self.teqp else whole


def _residual(model, T, rho, x):
    state = feos.State(model, T * K, composition=x.tolist(), density=rho * MOLAR)
    energy = state.molar_helmholtz_energy(RESIDUAL) / (si.RGAS * T * K)
    return np.array([energy, state.pressure(RESIDUAL) / PA / (rho * R * T)])


def _ln_f(model, T, rho, x):
    state = feos.State(model, T * K, composition=x.tolist(), density=rho * MOLAR)
    return np.log(rho * x) + state.chemical_potential(RESIDUAL) / (si.RGAS * T * K)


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
    tallies = sweep(*(int(word) for word in sys.argv[1:] or ["200"]))
    print_tallies(tallies)
    sys.exit(not is_met(tallies))
