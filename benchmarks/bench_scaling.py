"""What units cost, what a second core gains, and how time and memory grow with the number of states."""

import functools
import sys
import time
import tracemalloc

import one_thread  # noqa: F401

# isort: split
import numpy as np
from jobs import states
from timing import best_times, check

import eosframe as ef

Q = ef.Quantity
MODELS = "peng-robinson", "pc-saft"


def units(model):
    plain, eos, (T, rho, p) = ef.eos(model, "propane", units="si"), ef.eos(model, "propane"), states(100_000)
    for name, given, unit in ("pressure", rho, "mol/m^3"), ("density", p, "Pa"):
        runs = (
            functools.partial(getattr(eos, name), Q(T, "K"), Q(given, unit)),
            functools.partial(getattr(plain, name), T, given),
        )
        runs[0]()
        yield check(f"{model}: {name} at 1e5 states, pint over plain", np.divide(*best_times(*runs)), at_most=1.5)
    one = Q(25.0, "degC"), Q(12.0, "mol/L")
    eos.pressure(*one)
    ratio = np.divide(*best_times(lambda: eos.pressure(*one), functools.partial(one[1].to, Q(1, "mol/m^3").units)))
    yield check(f"{model}: one pressure with pint, over one .to()", ratio, at_most=1)


def cores(model):
    eos, mixture = ef.eos(model, "propane", units="si"), ef.eos(model, ["methane", "ethane", "propane"], units="si")
    T, _, p = states(300_000)
    jobs = {
        "density": lambda: eos.density(T, p),
        "saturation": lambda: ef.saturation(eos, 0.7 * T),
        "flash": lambda: ef.flash(mixture, T=0.8 * T[:10_000], p=p[:10_000], z=[0.2, 0.3, 0.5]),
    }
    for name, job in jobs.items():
        job()
        ratio = np.divide(*best_times(*(ef.threads(count)(job) for count in (1, 2)), clock=time.perf_counter))
        yield check(f"{model}: {name}, two cores over one", ratio, at_least=1.7)


def growth(model):
    eos, small, large = ef.eos(model, "propane", units="si"), states(10**5), states(10**7)
    jobs = {  # with the number of arrays that go in and come out
        "pressure": (3, lambda T, rho, p: eos.pressure(T, rho)),
        "derivatives": (8, lambda T, rho, p: eos.helmholtz_derivatives(T, rho)),
        "density": (3, lambda T, rho, p: eos.density(T, p)),
        "saturation": (4, lambda T, rho, p: ef.saturation(eos, 0.7 * T)),
    }
    for name, (arrays, job) in jobs.items():
        job(*small)
        # As many small calls as make one large one, with the results kept: both then pay for fresh memory.
        runs = functools.partial(job, *large), lambda job=job: [job(*small) for _ in range(100)]
        # Several rounds, since a virtual machine can take over a second to hand out pages that have lain idle.
        ratio = np.divide(*best_times(*runs, rounds=3))
        yield check(f"{model}: {name}, time for 1e7 states over 100 times 1e5", ratio, at_most=1.5)
        tracemalloc.start()
        job(*large)
        peak, given = tracemalloc.get_traced_memory()[1], 1 if name == "saturation" else 2
        tracemalloc.stop()
        ratio = (peak / large[0].nbytes + given) / arrays
        yield check(f"{model}: {name}, peak memory over inputs and outputs", ratio, at_most=3)


if __name__ == "__main__":
    print()
    verdicts = [is_met for part in (units, cores, growth) for model in MODELS for is_met in part(model)]
    sys.exit(not all(verdicts))
