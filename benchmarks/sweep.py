"""Random states of density, saturation and flash, judged by the peers: python sweep.py [STATES] [SEED]

For Peng-Robinson and PC-SAFT, with 1 to 10 components; a quarter of the states are near a critical point.
teqp evaluates the equations that each of our answers must satisfy. FeOs solves the same problem and tests our
phases for stability; where it finds something else, the Gibbs energy by teqp decides.
"""

import collections
import sys
import warnings

import feos
import numpy as np
from peers import MOLAR, PA, K, R, to_feos, to_teqp

import eosframe as ef

FLUIDS = ["methane", "ethane", "propane", "butane", "pentane", "hexane", "octane", "decane", "N2", "CO2", "benzene"]
STATES_PER_MODEL = 25
BOUNDARIES = ["bubble_point", "dew_point"]
#: In g/RT. FeOs's constants of PC-SAFT differ from teqp's and ours by 1e-10.
MARGIN = 2e-9


class Case:
    """One fluid in all three libraries. A phase is (amount, density, mole fractions)."""

    tolerance = 1e-9

    @classmethod
    def random(cls, model, count, rng):
        kij = np.triu(rng.choice([0, 0, 0.02, 0.06, -0.02], (count, count)), 1)
        names = rng.choice(FLUIDS, count, replace=False).tolist()
        return cls(model, names, kij + kij.T, rng.dirichlet(np.ones(count)), rng)

    def __init__(self, model, names, kij, z, rng):
        self.names, self.z, self.rng = names, z, rng
        self.eos = ef.eos(model, names, kij=kij, units="si")
        self.teqp, self.feos = to_teqp(self.eos), to_feos(self.eos)
        self.Tc = self.z @ [ef.Substance.named(name).critical_temperature for name in self.names]
        self.critical = next((point for point in ef.critical_points(self.eos, x=self.z) if point.stable), None)

    def conditions(self):
        rng = self.rng
        if self.critical and rng.random() < 0.25:
            offsets = rng.choice([-1, 1], 2) * 10 ** (rng.uniform(-6, -1.5) + rng.uniform(-0.5, 0.5, 2))
            return self.critical.T * (1 + offsets[0]), self.critical.p * (1 + offsets[1])
        return self.Tc * rng.uniform(0.45, 1.3), 10 ** rng.uniform(4, 7.6)

    def residual(self, T, rho, x):
        """a_res and Z - 1."""
        return self.teqp.get_Ar00(T, rho, x), self.teqp.get_Ar01(T, rho, x)

    def ln_f(self, T, rho, x):
        return np.log(rho * x) + self.teqp.build_Psir_gradient_autodiff(T, rho * x) / (R * T)

    def gibbs(self, T, p, phases):
        """At equilibrium it is the sum of x ln_f."""
        return sum(
            amount * (self.residual(T, rho, x)[0] + x @ np.log(rho * x) + p / (rho * R * T) - 1)
            for amount, rho, x in phases
        )

    def satisfies(self, T, p, phases, tolerance=None):
        """Each phase has the pressure, and all have the same fugacities."""
        misfits = [1 + self.residual(T, rho, x)[1] - p / (rho * R * T) for _, rho, x in phases]
        spreads = np.ptp([self.ln_f(T, rho, x) for _, rho, x in phases], axis=0)
        return np.abs([*misfits, *spreads]).max() < (tolerance or self.tolerance)

    def is_possible(self, T, phases):
        """FeOs also finds PC-SAFT's false phases beyond close packing, where our model ends."""
        return all(rho < self.eos.max_density(T, x) for _, rho, x in phases)

    def their_state(self, T, x, **given):
        return feos.State(self.feos, T * K, composition=x.tolist(), **given)

    def has_lower_phase(self, T, p, rho, x):
        """Whether FeOs finds a phase below the tangent plane."""
        trials = attempt(lambda: self.their_state(T, x, density=rho * MOLAR).stability_analysis()) or []
        return any(
            self.gibbs(T, p, [trial]) < trial[2] @ self.ln_f(T, rho, x) - MARGIN
            for trial in map(read, trials)
            if self.is_possible(T, [trial])
        )

    def judge(self, jobs, model, number, tallies):
        for job in jobs:
            try:
                result = job(self)
            except ef.ConvergenceError as error:
                result = "ConvergenceError"
                print(error, file=sys.stderr)
            if result in ("WRONG", "ConvergenceError"):
                print(result, job.__name__, model, self.names, f"case {number}", file=sys.stderr)
            tallies[model, job.__name__][result] += 1


def attempt(call):
    try:
        return call()
    except RuntimeError:  # FeOs has failed, or found one phase
        return None


def read(state, amount=1.0):
    return amount, state.density / MOLAR, np.array(state.molefracs)


def verdict(ours, theirs):
    """From the two Gibbs energies."""
    if theirs is None:
        return "verified; FeOs gave no answer"
    return "WRONG" if theirs < ours - MARGIN else "agree" if theirs < ours + MARGIN else "verified; FeOs is less stable"


def density(case):
    T, p = case.conditions()
    ours = [(1.0, case.eos.density(T, p, case.z), case.z)]
    theirs = attempt(lambda: case.their_state(T, case.z, pressure=p * PA))
    if not case.satisfies(T, p, ours):
        return "WRONG"
    return verdict(case.gibbs(T, p, ours), theirs and case.gibbs(T, p, [read(theirs)]))


def saturation(case):
    """A pure fluid's, or a mixture's bubble or dew point."""
    T, _ = case.conditions()
    kind = "pure" if len(case.z) == 1 else case.rng.choice(BOUNDARIES)
    if kind == "pure":
        T = T if T < case.critical.T else case.critical.T**2 / T
    theirs = attempt(lambda: getattr(feos.PhaseEquilibrium, kind)(case.feos, T * K, *[case.z][: kind != "pure"]))
    if theirs:
        their_p, pair = theirs.vapor.pressure() / PA, [read(theirs.liquid), read(theirs.vapor)]
        packings = [rho / case.eos.max_density(T, x) for _, rho, x in pair]
        is_sound = packings[0] > 1.001 * packings[1] and case.satisfies(T, their_p, pair, 1e-7)
        theirs = is_sound and not case.has_lower_phase(T, their_p, *pair[0][1:])
    p_range = (1e-20, 2 * their_p) if theirs and their_p > 3e8 else None  # beyond where we look by default
    try:
        found = (
            ef.saturation(case.eos, T) if kind == "pure" else getattr(ef, kind)(case.eos, case.z, T=T, p_range=p_range)
        )
    except ef.NoSolutionError:
        # Our own test may overrule FeOs's, if it can show a split of lower Gibbs energy.
        return "WRONG" if theirs and not splits_lower(case, T, their_p) else "none, and FeOs has no stable one"
    ours = [(1.0, phase.rho, phase.x) for phase in (found.liquid, found.vapor)]
    if not case.satisfies(T, found.p, ours) or (kind != "pure" and case.has_lower_phase(T, found.p, *ours[0][1:])):
        return "WRONG"
    if np.allclose(found.liquid.rho * found.liquid.x, found.vapor.rho * found.vapor.x, rtol=1e-6):  # trivial
        return "WRONG"
    if theirs and abs(their_p / found.p - 1) > 1e-5:
        if kind != "pure" and splits_lower(case, T, their_p):
            return "verified; FeOs is less stable"
        return "WRONG" if kind == "pure" or their_p < found.p else "verified; FeOs gave a higher boundary"
    return "agree" if theirs else "verified; FeOs gave no answer"


def phases_of(result):
    pairs = zip(result.fractions, result.phases, strict=True)
    return [(amount, phase.rho, phase.x) for amount, phase in pairs if np.isfinite(phase.rho)]


def splits_lower(case, T, p):
    feed = [(1.0, case.eos.density(T, p, case.z), case.z)]
    split = ef.flash(case.eos, T=T, p=p, z=case.z, max_phases=6, errors="nan")
    return split.phase_count != 1 and not case.gibbs(T, p, phases_of(split)) >= case.gibbs(T, p, feed) - 1e-14


def flash(case):
    return flash_at(case, *case.conditions())


def flash_at(case, T, p):
    feed = attempt(lambda: case.their_state(T, case.z, pressure=p * PA))
    split = attempt(feed.tp_flash) if feed and len(case.z) > 1 else None
    theirs = feed and [read(feed)]
    if split:
        liquid, vapor = read(split.liquid), read(split.vapor)
        share = (case.z - liquid[2]) @ (vapor[2] - liquid[2]) / np.sum((vapor[2] - liquid[2]) ** 2)
        theirs = [(1 - share, *liquid[1:]), (share, *vapor[1:])] if 0 < share < 1 else theirs
    try:
        ours = phases_of(ef.flash(case.eos, T=T, p=p, z=case.z))
    except ef.NoSolutionError as error:
        if "no density for the phase" in str(error):
            return (
                "WRONG" if split and case.is_possible(T, theirs) else "none: the model lacks the new phase, as in FeOs"
            )
        if len(ours := phases_of(ef.flash(case.eos, T=T, p=p, z=case.z, max_phases=6))) < 3:
            return "WRONG"
    is_balanced = np.abs(sum(amount * x for amount, _, x in ours) - case.z).max() < 1e-10
    if not (is_balanced and case.satisfies(T, p, ours)) or (
        len(case.z) > 1 and case.has_lower_phase(T, p, *ours[0][1:])
    ):
        return "WRONG"
    their_gibbs = case.gibbs(T, p, theirs) if theirs and case.is_possible(T, theirs) else None
    result = verdict(case.gibbs(T, p, ours), their_gibbs)
    return result if result == "WRONG" or len(ours) < 3 else f"verified, with {len(ours)} phases"


def cases(states, seed, counts=range(1, 11)):
    for which, model in enumerate(("peng-robinson", "pc-saft")):
        for number in range(states // STATES_PER_MODEL):
            rng = np.random.default_rng([seed, which, number])
            yield model, number, Case.random(model, counts[number % len(counts)], rng)


def flash_states(case):
    """The T and p of a case's flashes in `sweep`, without its other jobs."""
    for _ in range(STATES_PER_MODEL):
        case.conditions(), case.conditions()
        if len(case.z) > 1:
            case.rng.choice(BOUNDARIES)
        yield case.conditions()


def sweep(states, seed=0, counts=range(1, 11)):
    """The tally of verdicts for each model and job."""
    tallies = collections.defaultdict(collections.Counter)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ef.EosframeWarning)
        for model, number, case in cases(states, seed, counts):
            case.judge((density, saturation, flash) * STATES_PER_MODEL, model, number, tallies)
    return tallies


def is_met(tallies):
    return all(not tally["WRONG"] and tally["ConvergenceError"] < 1e-3 * tally.total() for tally in tallies.values())


def print_tallies(tallies):
    for (model, job), tally in tallies.items():
        print(f"\n{model}, {job}", *(f"{count:8}  {result}" for result, count in tally.most_common()), sep="\n")


if __name__ == "__main__":
    tallies = sweep(*(int(word) for word in sys.argv[1:] or ["10000"]))
    print_tallies(tallies)
    sys.exit(not is_met(tallies))
