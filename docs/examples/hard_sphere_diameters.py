"""The findings of Tang (2002), by our reconstruction of his theory: python hard_sphere_diameters.py [FOLDER]"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import eosframe as ef
from eosframe_perturbation import diameter

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
warnings.simplefilter("ignore", ef.ExtrapolationWarning)  # leaving the fits' ranges is the point
STYLES = {"barker-henderson": "-", "cotterman": ":", "de-souza": "--"}


def fmsa(kind, **parameters):
    return ef.eos("fmsa", diameter=kind, units="reduced", **parameters)


# The fits follow the exact diameter further than they follow its slope.
figure, (values, slopes) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
T = np.linspace(0.01, 15, 200)
for kind, style in STYLES.items():
    found = diameter(T, kind)
    values.plot(T, found.value, style, label=kind)
    slopes.plot(T, found.dT, style)
values.set(xlabel="T*", ylabel="d / σ", title="The diameter")
slopes.set(xlabel="T*", ylabel="d(d/σ) / dT*", title="Its slope")
values.legend()
figure.savefig(folder / "diameters.png", dpi=130)

# A wrong slope spoils the energy and spares the pressure; in the mixture, one component is three times as hot.
FLUIDS = {
    "Lennard-Jones fluid": ({}, 1, None, (1.4, 3, 6)),
    "100-mer": ({"m": 100}, 100, None, (3, 4, 5)),
    "Equimolar 4-mers, ε₂ = ε₁/3": ({"m": [4, 4], "epsilon": [1, 1 / 3]}, 4, [0.5, 0.5], (2, 3.5)),
}
figure, axes = plt.subplots(2, 3, figsize=(13, 7.5), layout="constrained")
segments = np.linspace(0.3, 0.9, 61)
print(f"{'At a segment density of 0.9':32}{'T*':>4}{'p*, exact':>11}{'de Souza':>10}{'U*, exact':>11}{'de Souza':>10}")
for (title, (parameters, m, x, temperatures)), (pressure, energy) in zip(FLUIDS.items(), axes.T, strict=True):
    for colour, T in enumerate(temperatures):
        states = {kind: fmsa(kind, **parameters).state(T, rho=segments / m, x=x) for kind in STYLES}
        for kind, state in states.items():
            label = f"T* = {T}" if kind == "barker-henderson" else None
            pressure.plot(segments, state.p, STYLES[kind], color=f"C{colour}", label=label)
            energy.plot(segments, state.residual_internal_energy / m, STYLES[kind], color=f"C{colour}")
    exact, fitted = states["barker-henderson"][-1], states["de-souza"][-1]
    energies = (state.residual_internal_energy / m for state in (exact, fitted))
    print("{:32}{:4}{:11.2f}{:10.2f}{:11.2f}{:10.2f}".format(title, T, exact.p, fitted.p, *energies))
    pressure.set(title=title, ylabel="p*")
    energy.set(xlabel="density of segments, m ρ*", ylabel="residual U* per segment")
    pressure.legend()
figure.suptitle("Full: the exact diameter. Dotted: Cotterman's fit. Dashed: de Souza's.")
figure.savefig(folder / "pressure_and_energy.png", dpi=130)

# At extreme states, a diameter that is 1 or 2 % smaller changes the pressure greatly.
figure, (values, factors) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
print(f"\n{'T*':>4}{'ρ*':>7}{'d, exact':>10}{'Tang':>8}{'Z, exact':>10}{'Tang':>8}")
for colour, (T, densest) in enumerate([(15, 1.0), (20, 1.765), (100, 2.5)]):
    rho = np.linspace(0, densest, 60)
    d = np.full(rho.size, diameter(T).value), diameter(T, "tang", rho=rho).value
    Z = [fmsa(kind).state(T, rho=rho).Z for kind in ("barker-henderson", "tang")]
    for k, style in enumerate(("-", "-.")):
        values.plot(rho, d[k], style, color=f"C{colour}", label=None if k else f"T* = {T}")
        factors.plot(rho, Z[k], style, color=f"C{colour}")
    print(f"{T:4}{densest:7}{d[0][-1]:10.4f}{d[1][-1]:8.4f}{Z[0][-1]:10.2f}{Z[1][-1]:8.2f}")
values.set(xlabel="ρ*", ylabel="d / σ")
factors.set(xlabel="ρ*", ylabel="Z")
values.legend()
figure.suptitle("Full: Barker and Henderson's diameter. Dash-dotted: Tang's, which depends on density.")
figure.savefig(folder / "extreme_states.png", dpi=130)
