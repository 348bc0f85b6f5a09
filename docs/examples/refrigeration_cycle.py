"""An R134a refrigerator, its coefficient of performance and its chart: python refrigeration_cycle.py [FOLDER]"""

import sys
from pathlib import Path

import eosframe as ef

r134a = ef.eos("reference", "R134a", reference_state="IIR")

suction = ef.flash(r134a, T="-10 degC", vapor_fraction=1)
liquid = ef.flash(r134a, T="40 degC", vapor_fraction=0)
discharge = ef.compress(suction, liquid.p, efficiency=0.75)
expanded = ef.throttle(liquid, suction.p)

cooling = suction.specific_enthalpy - expanded.specific_enthalpy
work = discharge.specific_enthalpy - suction.specific_enthalpy
print(f"Discharge: {discharge.T.to('degC'):.3f~P}, {discharge.specific_enthalpy.to('kJ/kg'):.3f~P}")
print(f"COP: {(cooling / work).m_as(''):.5f}")

ax = ef.plot.chart(r134a, "p-h", path=[suction, discharge, liquid, expanded, suction], units=["degC", "bar"])
ax.set_title("R134a")
ax.figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "cycle.png")
