"""Random mixtures in GERG-2008, judged by teqp: python sweep_gerg.py [STATES] [SEED]

teqp evaluates the equations that each flash, bubble point and dew point must satisfy. Its isotherm must also show that
each phase is the thinnest or the densest root, and no false one. Compressed liquefied natural gas must be stable.
"""

import collections
import sys
import warnings

import numpy as np
import teqp
from sweep import phases_of, print_tallies

import eosframe as ef

R = 8.314472
IN_TEQP = {"CO2": "carbondioxide", "N2": "nitrogen", "butane": "n-butane", "hexane": "n-hexane"}
IN_TEQP |= {"H2S": "hydrogensulfide"}
#: Each with the fractions around which its feeds lie, and its range of temperatures.
MIXTURES = [
    (["methane", "N2", "ethane", "propane", "butane"], [0.9, 0.01, 0.06, 0.02, 0.01], (100, 260)),
    (["CO2", "N2", "methane"], [0.9, 0.05, 0.05], (220, 310)),
    (["methane", "H2S", "hexane"], [0.6, 0.1, 0.3], (220, 480)),
]
STATES_PER_FEED = 20
HIGHEST_PRESSURE = 70e6  # of the paper's range


class Judge:
    def __init__(self, names):
        self.eos = ef.eos("gerg-2008", names, units="si")
        self.teqp = teqp.make_model({"kind": "GERG2008resid", "model": {"names": [IN_TEQP.get(n, n) for n in names]}})

    def slope(self, T, rho, x):
        _, first, second = self.teqp.get_Ar02n(T, rho, x)
        return 1 + 2 * first + second

    def is_outer(self, T, rho, x):
        """Whether the isotherm rises all the way from zero to here, or from here on."""
        below, above = np.linspace(0, rho, 60)[1:], rho * np.linspace(1, 1.15, 20)
        is_dense = rho > 0.25 * self.eos.max_density(T, x)
        is_vapor = all(self.slope(T, own, x) > -1e-6 for own in below)
        return is_vapor or (is_dense and all(self.slope(T, own, x) > -1e-6 for own in above))

    def accepts(self, T, p, phases):
        misfits = [1 + self.teqp.get_Ar01(T, rho, x) - p / (rho * R * T) for _, rho, x in phases]
        ln_f = [np.log(rho * x) + self.teqp.build_Psir_gradient_autodiff(T, rho * x) / (R * T) for _, rho, x in phases]
        are_met = np.abs([*misfits, *np.ptp(ln_f, axis=0)]).max() < 1e-8
        return are_met and all(self.is_outer(T, rho, x) for _, rho, x in phases)

    def boundary(self, solver, z, T):
        """A verdict, and the pressure."""
        try:
            found = solver(self.eos, z, T=T)
        except (ef.NoSolutionError, ef.ConvergenceError) as error:
            return type(error).__name__, None
        phases = [(1.0, phase.rho, phase.x) for phase in (found.liquid, found.vapor)]
        return "verified" if self.accepts(T, found.p, phases) else "WRONG", found.p

    def flash(self, z, T, p, bubble, dew):
        try:
            found = ef.flash(self.eos, T=T, p=p, z=z)
        except (ef.NoSolutionError, ef.ConvergenceError) as error:
            return type(error).__name__
        bound_one_region = bubble and dew and bubble < HIGHEST_PRESSURE  # far beyond it, the fluid may split again
        is_misplaced = bound_one_region and found.two_phase != (dew < p < bubble)
        return "verified" if self.accepts(T, p, phases_of(found)) and not is_misplaced else "WRONG"


def compressed_lng(count, rng):
    names, fractions, _ = MIXTURES[0]
    T, p = rng.uniform(100, 160, count), rng.uniform(3e6, 3e7, count)  # it boils below 2 MPa
    states = ef.eos("gerg-2008", names, units="si").state(T, p=p, x=rng.dirichlet(100 * np.array(fractions), count))
    return collections.Counter(np.where(states.stable, "stable", "WRONG").tolist())


def sweep(states, seed=0, mixtures=MIXTURES):
    tallies, rng = collections.defaultdict(collections.Counter), np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ef.EosframeWarning)
        tallies["compressed LNG", "stability"] = compressed_lng(10 * states, rng)
        for names, fractions, T_range in mixtures:
            judge, title = Judge(names), " + ".join(names)
            for _ in range(states // STATES_PER_FEED):
                z, T = rng.dirichlet(50 * np.array(fractions)), rng.uniform(*T_range)
                verdicts = {}
                verdicts["bubble point"], bubble = judge.boundary(ef.bubble_point, z, T)
                verdicts["dew point"], dew = judge.boundary(ef.dew_point, z, T)
                flashes = [(f"flash at {p}", judge.flash(z, T, p, bubble, dew)) for p in 10 ** rng.uniform(4, 7.5, 20)]
                for job, verdict in (*verdicts.items(), *flashes):
                    tallies[title, job.partition(" at")[0]][verdict] += 1
                    if verdict in ("WRONG", "ConvergenceError") or (verdict != "verified" and "flash" in job):
                        print(verdict, job, names, z.tolist(), T, file=sys.stderr)
    return tallies


def is_met(tallies):
    return not any(tally["WRONG"] or tally["ConvergenceError"] for tally in tallies.values())


if __name__ == "__main__":
    tallies = sweep(*(int(word) for word in sys.argv[1:] or ["2000"]))
    print_tallies(tallies)
    sys.exit(not is_met(tallies))
