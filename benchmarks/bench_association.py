"""Associating fluids and SAFT-VR Mie beside FeOs, and what it takes to compile them: python bench_association.py"""

import sys
import tempfile

import one_thread  # noqa: F401

# isort: split
import numpy as np
from bench_start import launch
from routes import Feos, Ours
from timing import check, compare

import eosframe as ef

FIVE = ["water", "methanol", "ethanol", "1-propanol", "1-butanol"]
MIXED_SCHEMES = {"na": {"water": 2, "methanol": 2}, "nb": {"water": 2}, "kappa_ab": {"water": 0.004, "methanol": 0.02}}
#: The arguments of ef.eos, the mole fractions, and the targets for densities and flashes.
CASES = {
    "PC-SAFT, water": (("pc-saft", "water", {}), [1.0], 8, None),
    "SAFT-VR Mie, ethane": (("saft-vr-mie", "ethane", {}), [1.0], 8, None),
    "SAFT-VR Mie, methanol": (("saft-vr-mie", "methanol", {}), [1.0], 8, None),
    "SAFT-VR Mie, 3": (("saft-vr-mie", ["ethane", "hexane", "ethanol"], {}), [0.3, 0.6, 0.1], 8, 2),
    "PC-SAFT, water + methanol": (("pc-saft", FIVE[:2], {}), [0.4, 0.6], 4, 2),
    "PC-SAFT, 5 with 2B sites": (("pc-saft", FIVE, {}), [0.2] * 5, 4, 2),
    "PC-SAFT, 5 with 4C, 3B and 2B": (("pc-saft", FIVE, MIXED_SCHEMES), [0.2] * 5, 4, 2),
}
FIRST_NUMBERS = """
import resource, time
start = time.perf_counter()
import eosframe as ef
eos, x = ef.eos("pc-saft", {!r}, units="si", **{!r}), [0.2] * 5
for step in (lambda: eos.density(350, 1e5, x), lambda: ef.flash(eos, T=358, p=1e5, z=x)):
    step()
    print(time.perf_counter() - start)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def speeds(word):
    u = np.random.default_rng(0).random((2, 10_000))
    for title, ((model, substances, keywords), x, *targets) in CASES.items():
        if word not in title:
            continue
        eos = ef.eos(model, substances, units="si", **keywords)
        ours, theirs = Ours(eos, x), Feos(eos, x)
        states = 280 + 320 * u[0], 10 ** (4.5 + 3 * u[1])
        found = [*ours.density(*states)], [*theirs.density(*states)]
        yield compare(f"density, {title}", *found, target=targets[0]).verdict == "met"
        if targets[1]:
            states = around_the_boiling_range(eos, x, u[:, :500])
            found = [*ours.flash(*states)], [*theirs.flash(*states)]
            yield compare(f"flash, {title}", *found, target=targets[1]).verdict == "met"


def around_the_boiling_range(eos, x, u):
    """About half of these states split. Those with three phases are left out."""
    T, knots, share = 330 + 120 * u[0], np.linspace(330, 450, 7), 2 * u[1] - 0.5
    ends = [np.log(solver(eos, x, T=knots, errors="nan").p) for solver in (ef.bubble_point, ef.dew_point)]
    bubble, dew = (np.interp(T, knots[np.isfinite(end)], end[np.isfinite(end)]) for end in ends)
    p = np.exp(share * bubble + (1 - share) * dew)
    is_solved = np.isfinite(ef.flash(eos, T=T, p=p, z=x, errors="nan").vapor_fraction)
    return T[is_solved], p[is_solved]


def first_numbers():
    """With an empty cache, so the solvers compile too."""
    for title, keywords in (("2B sites", {}), ("mixed schemes", MIXED_SCHEMES)):
        with tempfile.TemporaryDirectory() as cache:
            _, done = launch(cache, "-c", FIRST_NUMBERS.format(FIVE, keywords))
        density, flash, gigabytes = map(float, done.stdout.split())
        yield check(f"five components, {title}: seconds to the first density", density, at_most=10)
        yield check(f"five components, {title}: seconds to the first flash", flash, at_most=30)
        yield check(f"five components, {title}: gigabytes", gigabytes, at_most=1)


if __name__ == "__main__":
    sys.exit(not all([*speeds(sys.argv[1])] if sys.argv[1:] else [*speeds(""), *first_numbers()]))
