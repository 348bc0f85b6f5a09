"""A model of a dozen lines, beside real methane: python demo.py [FOLDER]"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import eosframe as ef


class RedlichKwong(ef.EquationOfState):
    Tc = ef.Parameter("K")
    pc = ef.Parameter("Pa")

    def residual_helmholtz(self, T, rho, x):  # A_res / nRT
        packing = rho / self.max_density(T, x)
        return -np.log1p(-packing) - 4.93396 * (self.Tc / T) ** 1.5 * np.log1p(packing)

    def max_density(self, T, x):
        return self.pc / (0.08664 * ef.R * self.Tc)


ours, real = RedlichKwong("methane", Tc="190.564 K", pc="45.992 bar"), ef.eos("reference", "methane")

questions = {
    "Boiling point at 1 atm": lambda eos: ef.saturation(eos, p="1 atm").T,
    "Density of that liquid": lambda eos: ef.saturation(eos, p="1 atm").liquid.mass_density,
    "Speed of sound at 25 °C, 50 bar": lambda eos: eos.state("25 degC", p="50 bar").speed_of_sound,
    "The same gas, throttled to 1 bar": lambda eos: ef.throttle(eos.state("25 degC", p="50 bar"), "1 bar").T,
    "Boyle temperature": ef.boyle_temperature,
}
print(f"{'Methane':34}{'Redlich-Kwong':>16}{'reference':>16}")
for question, answer in questions.items():
    print(f"{question:34}" + "".join(f"{answer(eos):.1f~P}".rjust(16) for eos in (ours, real)))

figure, (coexistence, inversion, density) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
both = {"Redlich-Kwong": ours, "reference": real}
ef.plot.phase_diagram(both, coexistence, T_range=("91 K", "200 K")).set_title("Vapour and liquid")
with ef.collect_warnings(ef.ExtrapolationWarning):  # the reference's curve reaches the end of its range
    ef.plot.characteristic_curves(both, inversion, kinds=["joule-thomson"])
inversion.set(title="Joule-Thomson inversion", xscale="linear", yscale="linear", ylim=(0, 60))
ef.plot.deviations(ef.compare(ours, real), density, property="rho").set_title("Deviation in density")
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "demo.png", dpi=110)
