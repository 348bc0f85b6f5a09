"""From a new potential to its critical point and a saturation curve, compilation included; and arrays of pressures."""

import os
import subprocess
import sys
import tempfile

import numpy as np
from timing import best_times, check

import eosframe as ef

#: The solvers' own code is compiled once per installation, so a cubic equation does that beforehand.
PRELUDE = "import eosframe as ef; ef.saturation_curve(ef.eos('van-der-waals', 'argon')).liquid.stable"
JOB = """
import logging, resource, sys, time
start = time.perf_counter()
import eosframe as ef
compiled = []
logging.getLogger("eosframe").addFilter(lambda record: compiled.append(record.getMessage()))
logging.getLogger("eosframe").setLevel(logging.INFO)
for name in ("mie", "yukawa"):
    eos = ef.eos(sys.argv[1], potential=name, units="reduced")
    ef.critical_point(eos), ef.saturation_curve(eos, points=50)
    print(time.perf_counter() - start, compiled.count(f"compiling {type(eos).__name__}"))
    start, compiled = time.perf_counter(), []
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6))
"""
#: Seconds and gigabytes.
TARGETS = {"pair-fluid": (4, 0.4), "perturbation": (10, 1)}


def first_use(model, seconds, gigabytes):
    with tempfile.TemporaryDirectory() as cache:
        options = {"env": os.environ | {"EOSFRAME_CACHE_DIR": cache}, "check": True, "text": True}
        subprocess.run([sys.executable, "-c", PRELUDE], **options)
        printed = subprocess.run([sys.executable, "-c", JOB, model], stdout=subprocess.PIPE, **options).stdout
    first, _, second, kernels, peak = map(float, printed.split())
    yield check(f"{model}: seconds from launch to a first saturation curve", first, at_most=seconds)
    yield check(f"{model}: seconds to that of a second potential", second, at_most=seconds)
    yield check(f"{model}: kernels that the second compiles", kernels, at_most=0)
    yield check(f"{model}: gigabytes", peak, at_most=gigabytes)


def verdicts():
    for model, targets in TARGETS.items():
        yield from first_use(model, *targets)
    T, rho = np.linspace(1, 3, 20_000), np.linspace(0, 0.8, 20_000)
    new, old = (ef.eos(model, potential="lennard-jones", units="reduced") for model in TARGETS)
    with ef.threads(1):
        new.pressure(T, rho), old.pressure(T, rho)
        ours, theirs = best_times(lambda: new.pressure(T, rho), lambda: old.pressure(T, rho))
        (rescaling,) = best_times(lambda: new.replace(**{"potential.sigma": 1.1}))
    print(f"pair-fluid: {1e6 * ours / T.size:.2f} us for a pressure, and {1e3 * rescaling:.1f} ms for a new sigma")
    yield check("pair-fluid: pressures, over the speed of perturbation", theirs / ours, at_least=20)


if __name__ == "__main__":
    sys.exit(not all([*verdicts()]))
