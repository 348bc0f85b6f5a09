"""A table of vapour-liquid equilibria to a kij with its error: python fit_kij.py [FOLDER]"""

import sys
from pathlib import Path

import eosframe as ef

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
data = ef.read_data(Path(__file__).parent / "data/vle_propane_dodecane.csv")  # the file credits its source

fit = ef.fit(ef.eos("peng-robinson", ["propane", "dodecane"]), data, "kij")
print(fit.to_frame().round(4))
print(fit.comparison)

diagram = ef.plot.binary_diagram(fit.model, T="457.65 K", data=data, units=["bar"])
diagram.figure.savefig(folder / "diagram.png")
ef.plot.fit(fit, property="vapor_pressure", units=["bar"]).figure.savefig(folder / "band.png")
