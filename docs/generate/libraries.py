"""Our numbers beside those of teqp, FeOs and CoolProp, on the jobs of the benchmark."""

import math
import sys
from pathlib import Path

import numpy as np
import teqp
from tables import table

import eosframe as ef

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
import jobs
import timing

PEERS = "teqp", "FeOs", "CoolProp"
TITLES = {
    "pressure": "Pressure",
    "derivatives": "Helmholtz energy and five derivatives",
    "density": "Stable density",
    "saturation": "Density of the saturated liquid",
    "critical_point": "Critical temperature",
    "flash": "Volume after a flash",
}
FLOOR = 1e-11  # below it, the figure would change with the processor


def bound(differences):
    return f"{10.0 ** math.ceil(math.log10(max(*differences, FLOOR))):.0e}" if differences else ""


def benchmark_rows():
    for job, model, count, _ in jobs.cases():
        if job in TITLES and count <= 3:
            ours, peers, scale = jobs.routes(job, model, count)
            found = dict(
                zip((peer.name for peer in peers), timing.differences([ours[0], *peers], scale)[1][1:], strict=True)
            )
            cells = (bound([value for name, value in found.items() if name.startswith(peer)]) for peer in PEERS)
            yield [TITLES[job], f"`{model}`", count, *cells]


def reference_rows():
    T, rho = (values.ravel() for values in np.meshgrid(np.linspace(0.7, 6, 10), np.linspace(0.01, 1, 10)))
    for name, kind in ("lj-thol", "LJ126_TholJPCRD2016"), ("lj-kolafa-nezbeda", "LJ126_KolafaNezbeda1994"):
        theirs = teqp.make_model({"kind": kind, "model": {}})
        Z = [1 + theirs.get_Ar01(*state, np.ones(1)) for state in zip(T, rho, strict=True)]
        difference = np.abs(ef.eos(name, units="reduced").state(T, rho=rho).Z - Z) / np.maximum(np.abs(Z), 1)
        yield [TITLES["pressure"], f"`{name}`", 1, bound([difference.max()]), "", ""]


def section():
    yield "## Other libraries"
    yield "### Properties and solvers"
    yield (
        "This table gives a bound on the largest relative difference, over the states of the "
        "[benchmark](performance.md). No bound below 1e-11 is shown, because it would depend on the processor. "
        "A pressure is taken relative to at least ρRT. FeOs's constants of PC-SAFT differ in the tenth digit. "
        "Its Peng–Robinson constants are rounded, so it was given parameters that make up for that. "
        "A [larger sweep](equilibria.md#methods-and-limits) covers mixtures and near-critical states."
    )
    yield table(["Quantity", "Model", "Components", *PEERS], [*benchmark_rows(), *reference_rows()])
