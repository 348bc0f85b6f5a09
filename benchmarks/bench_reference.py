"""Reference equations beside CoolProp, GERG-2008 beside pyaga8, and their first use: python bench_reference.py"""

import sys
import tempfile

import one_thread  # noqa: F401

# isort: split
import CoolProp.CoolProp as coolprop
import numpy as np
import pyaga8
from bench_start import launch
from routes import pairs
from timing import Job, check, compare

import eosframe as ef

#: The example gas of AGA Report No. 8, by pyaga8's names and then ours.
GAS = {
    "methane": ("methane", 0.77824),
    "nitrogen": ("nitrogen", 0.02),
    "carbon_dioxide": ("CO2", 0.06),
    "ethane": ("ethane", 0.08),
    "propane": ("propane", 0.03),
    "isobutane": ("isobutane", 0.0015),
    "n_butane": ("butane", 0.003),
    "isopentane": ("isopentane", 0.0005),
    "n_pentane": ("pentane", 0.00165),
    "hexane": ("hexane", 0.00215),
    "heptane": ("heptane", 0.00088),
    "octane": ("octane", 0.00024),
    "nonane": ("nonane", 0.00015),
    "decane": ("decane", 0.00009),
    "hydrogen": ("hydrogen", 0.004),
    "oxygen": ("oxygen", 0.005),
    "carbon_monoxide": ("CO", 0.002),
    "water": ("water", 0.0001),
    "hydrogen_sulfide": ("H2S", 0.0025),
    "helium": ("helium", 0.007),
    "argon": ("argon", 0.001),
}
NAMES, FRACTIONS = (list(column) for column in zip(*GAS.values(), strict=True))
FIRST_USE = """
import resource, time
start = time.perf_counter()
import eosframe as ef
eos, x = ef.eos({!r}, {!r}, units="si"), {!r}
for step in ({}):
    step()
    print(time.perf_counter() - start)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def their_gas():
    composition, gas = pyaga8.Composition(), pyaga8.Gerg2008()
    for name, (_, fraction) in GAS.items():
        setattr(composition, name, fraction)
    gas.set_composition(composition)
    return gas


def pure(name):
    eos, u = ef.eos("reference", name, units="si"), np.random.default_rng(0).random((2, 20_000))
    critical, solver, equation = ef.critical_point(eos), *(coolprop.AbstractState("HEOS", name) for _ in range(2))
    equation.specify_phase(coolprop.iphase_gas)  # its fastest route, which looks for no second phase
    coldest, hottest = 0.8 * critical.T, min(1.6 * critical.T, solver.Tmax())
    T, p = coldest + (hottest - coldest) * u[0], critical.p * 10 ** (2.5 * u[1] - 2)
    rho = eos.density(T, p)

    def looped(state, inputs, first, read):
        states = pairs(first, T)
        return lambda: [state.update(inputs, a, b) or read() for a, b in states]

    ours = Job("eosframe", lambda: eos.pressure(T, rho))
    theirs = [
        Job("CoolProp, loop", looped(equation, coolprop.DmolarT_INPUTS, rho, equation.p)),
        Job("CoolProp, array", lambda: coolprop.PropsSI("P", "T|gas", T[:2000], "Dmolar", rho[:2000], name)),
    ]
    yield compare(f"pressure, {name}", [ours], theirs, target=20).verdict == "met"
    ours = Job("eosframe", lambda: eos.density(T[:10_000], p[:10_000]))
    theirs = [Job("CoolProp, loop", looped(solver, coolprop.PT_INPUTS, p, solver.rhomolar), tolerance=1e-7)]
    yield compare(f"stable density, {name}", [ours], theirs, target=4).verdict == "met"


def natural_gas():
    eos, gas, u = ef.eos("gerg-2008", NAMES, units="si"), their_gas(), np.random.default_rng(0).random((2, 2000))
    T, p = 280 + 120 * u[0], 10 ** (5 + 2.5 * u[1])

    def density(T, p):
        gas.temperature, gas.pressure = T, p / 1000
        gas.calc_density(0)
        return 1000 * gas.d

    states = pairs(T, p)
    theirs = Job("pyaga8, loop", lambda: [density(*state) for state in states])
    ours = Job("eosframe", lambda: eos.density(T, p, FRACTIONS))
    yield compare("density, GERG-2008 with 21 components", [ours], [theirs], target=1).verdict == "met"


def first_use():
    """The solvers are compiled already, as they are once for each installation."""
    state, flash = "lambda: eos.state(400, p=1e6, x=x).cp,", "lambda: ef.flash(eos, T=275, p=3e6, z=x),"
    with tempfile.TemporaryDirectory() as cache:
        launch(cache, "-c", FIRST_USE.format("peng-robinson", NAMES[:2], [0.5, 0.5], state + flash))
        for name in ("R134a", "water"):
            _, done = launch(cache, "-c", FIRST_USE.format("reference", name, None, state))
            yield check(f"{name}, never used: seconds to its first state", float(done.stdout.split()[0]), at_most=3)
        steps = "lambda: eos.density(400, 1e6, x)," + flash
        _, done = launch(cache, "-c", FIRST_USE.format("gerg-2008", NAMES, FRACTIONS, steps))
    density, split, gigabytes = map(float, done.stdout.split())
    yield check("21 components: seconds to the first density", density, at_most=10)
    yield check("21 components: seconds to the first flash", split, at_most=60)
    yield check("21 components: gigabytes", gigabytes, at_most=2)


if __name__ == "__main__":
    speeds = [*pure("CO2"), *pure("water"), *pure("nitrogen"), *pure("R134a"), *natural_gas()]
    sys.exit(not all([*speeds, *([] if sys.argv[1:] == ["speeds"] else first_use())]))
