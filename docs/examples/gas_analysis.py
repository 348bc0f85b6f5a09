"""A laboratory's gas analysis to its density, dew point and envelope: python gas_analysis.py [FOLDER]"""

import sys
from pathlib import Path

import eosframe as ef

# Mole percent, invented for this example. It sums to 99.98.
analysis = {"C1": 89.08, "C2": 5.2, "C3": 1.9, "iC4": 0.3, "nC4": 0.5, "N2": 1.2, "CO2": 1.8}
gas = ef.eos("peng-robinson", list(analysis), kij="published")  # "gerg-2008" is more accurate: 3 % less dense
z = gas.composition(analysis)

pipeline = gas.state("15 degC", p="70 bar", x=z)
print(f"Density at 15 °C and 70 bar: {pipeline.mass_density:.2f~P}")
print(f"Dew point at 40 bar: {ef.dew_point(gas, z, p='40 bar').T.to('degC'):.1f~P}")

ax = ef.plot.phase_diagram(gas, x=z, T_range=("-140 degC", "20 degC"), units=["degC", "bar"])
ax.figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "envelope.png")
