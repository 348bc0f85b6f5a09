"""The same solvers on three kinds of model: python overview.py [FOLDER]"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import eosframe as ef

figure, (pure, mixture, potentials) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")

ef.plot.phase_diagram({name: ef.eos(name, "propane") for name in ("van-der-waals", "peng-robinson", "pc-saft")}, pure)
pure.set_title("Propane")

gas = ef.eos("peng-robinson", ["methane", "ethane", "propane"])
ef.plot.phase_diagram(gas, mixture, x=[0.8, 0.12, 0.08])
mixture.set_title("A natural gas")

fluids = {f"Mie {n}-6": ef.eos("perturbation", potential=ef.potential("mie", n=n, units="reduced")) for n in (12, 20)}
ef.plot.phase_diagram(fluids, potentials)
potentials.set_title("From a pair potential alone")

figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "overview.png", dpi=110)
