"""The seconds of one core that the first-principles coefficients take, and their memory. Each model is new."""

import sys
import time
import tracemalloc

import one_thread  # noqa: F401

# isort: split
import numpy as np
from timing import check

import eosframe as ef


def ab_initio(substance, **keywords):
    return ef.potential("ab-initio", substance, units="si", **keywords)


def lennard_jones(order, tolerance):
    return ef.virial(ef.potential("lennard-jones", units="reduced"), 5.0, order, tolerance=tolerance)


def methane_water(tolerance, **keywords):
    return ef.virial(ef.potential("methane-water", units="si"), 298.15, tolerance=tolerance, **keywords)


def argon_b3(count):
    return ef.virial(ab_initio("argon", three_body=True), np.linspace(100, 1000, count), 3, quantum=1)


#: Each job, the argument that only warms it up, the real one, and its target.
JOBS = {
    "B2 of helium at 4 K": (lambda T: ef.virial(ab_initio("helium"), T), 1.0, 4.0, 2),
    "B2 of helium at 273.16 K": (lambda T: ef.virial(ab_initio("helium"), T), 1.0, 273.16, 2),
    "B3 of argon at 13 temperatures": (argon_b3, 1, 13, 2),
    "Lennard-Jones B5 at T* = 5, to 0.01": (lambda tolerance: lennard_jones(5, tolerance), 9, 0.01, 8),
    "Lennard-Jones B6 at T* = 5, to 0.05": (lambda tolerance: lennard_jones(6, tolerance), 9, 0.05, 15),
    "path-integral B12, to 0.02 cm^3/mol": (lambda limit: methane_water(limit, quantum="exact"), 1, 0.02e-6, 15),
    "C112, to 1 %": (lambda limit: methane_water(limit, order=3, like=ab_initio("methane")), 1, 12.8e-12, 40),
}


def peak_memory(tolerance):
    tracemalloc.start()
    lennard_jones(5, tolerance)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def verdicts():
    for title, (job, warming, real, target) in JOBS.items():
        job(warming)
        start = time.process_time()
        job(real)
        yield check(f"{title}: seconds", time.process_time() - start, at_most=target)
    yield check("peak memory with 20 times the samples", peak_memory(0.008) / peak_memory(0.036), at_most=1.5)


if __name__ == "__main__":
    sys.exit(not all([*verdicts()]))
