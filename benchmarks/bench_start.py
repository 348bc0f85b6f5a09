"""Start-up, beside `python -c "import scipy.optimize, pint"`; and the way of a new model to its first numbers."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from timing import check

REFERENCE = "-c", "import scipy.optimize, pint"
STATE = "-m", "eosframe", "state", "peng-robinson", "methane", "--T", "25 degC", "--p", "50 bar"
FIRST_FLASH = """
import eosframe as ef
ef.flash(ef.eos("PR", ["methane", "propane", "butane"], units="si"), T=280.0, p=3e6, z=[0.4, 0.3, 0.3])
"""
FIRST_NUMBERS = """
import sys, time, warnings
start = time.perf_counter()
import eosframe as ef
warnings.simplefilter("ignore")
eos = ef.eos({})
for step in (lambda: eos.pressure({T}, {rho}), lambda: eos.density({T}, {p}), lambda: ef.critical_point(eos)):
    step()
    print(time.perf_counter() - start)
"""
REDUCED = {"T": 2.0, "rho": 0.5, "p": 1.0}
MODELS = {
    "pc-saft": FIRST_NUMBERS.format("'pc-saft', m=2, sigma=3.6e-10, epsilon=208, units='si'", T=300, rho=100, p=1e6),
    **{name: FIRST_NUMBERS.format(f"'{name}', units='reduced'", **REDUCED) for name in ("ljd", "fmsa")},
    "revised-ljd": FIRST_NUMBERS.format("'revised-ljd', 'argon', units='reduced'", **REDUCED),
    "fmsa, tang": FIRST_NUMBERS.format("'fmsa', diameter='tang', units='reduced'", **REDUCED),
    "perturbation": FIRST_NUMBERS.format("'perturbation', potential='mie', units='reduced'", **REDUCED),
}


def launch(cache, *arguments):
    """The seconds that it took, and what it printed."""
    environment = {**os.environ, "EOSFRAME_CACHE_DIR": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True, text=True)
    return time.perf_counter() - start, done


def first_flash():
    with tempfile.TemporaryDirectory() as empty_cache:
        return launch(empty_cache, "-c", FIRST_FLASH)[0]


def verdicts(cache):
    launch(cache, "-m", "eosframe", "models")
    first, done = launch(cache, *STATE)
    commands = REFERENCE, ("-c", "import eosframe"), STATE
    reference, bare, warm = np.min([[launch(cache, *command)[0] for command in commands] for _ in range(7)], axis=0)
    print(f"\nThe reference takes {reference:.2f} s. The first run says: {done.stderr.strip()}")
    yield "ompiling" in done.stderr
    yield check("import eosframe, over the reference", bare / reference, at_most=1)
    yield check("eosframe state on a warm cache, over the reference", warm / reference, at_most=2)
    yield check("the first run after installing, over the reference", first / reference, at_most=30)
    flash = min(first_flash() for _ in range(3))
    yield check("the first flash after installing: seconds from launch", flash, at_most=4)

    launch(cache, "-m", "eosframe", "critical", "van-der-waals", "argon")  # the solvers compile once per installation
    for name, script in MODELS.items():
        cold, again = (np.array(launch(cache, "-c", script)[1].stdout.split(), float) for _ in range(2))
        for step, seconds, target in zip(("pressure", "density", "critical point"), cold, (1, 3, 10), strict=True):
            yield check(f"{name}, never seen: seconds to its {step}", seconds, at_most=target)
        yield check(f"{name}, seen before: seconds to all three", again[-1], at_most=1.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not all([*verdicts(folder)]))
