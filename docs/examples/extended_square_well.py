"""The extended square well: the tables of Parsafar and Ahadzadeh beside our values, and their figures.

Run `python extended_square_well.py [FOLDER]`. The figure goes to FOLDER, or to the current one.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import eosframe as ef

DATA = Path(__file__).parent / "data"
Q = ef.Quantity


def inversion_table(file, title):
    """The paper's "inversion temperature" is the maximum of B2. The Joule-Thomson one is far lower."""
    rows = []
    for name, paper in pd.read_csv(DATA / file, comment="#", index_col=0).iterrows():
        gases = name.split("+")
        eos, x = ef.eos("extended-sw", gases), np.full(len(gases), 1 / len(gases))
        ours = ef.inversion_temperature(eos, kind="joule", x=x).m_as("K")
        rows.append(
            {
                "gas": name,
                "reported": "" if np.isnan(paper["T_reported"]) else "{:.0f} ± {:.0f}".format(*paper[:2]),
                "paper's model": f"{paper['T_model']:.0f} ± {paper['pm_model']:.0f}",
                "ours": f"{ours:.1f}",
                "difference, %": f"{100 * (ours / paper['T_model'] - 1):+.1f}",
                "Joule-Thomson inversion": f"{ef.inversion_temperature(eos, x=x).m_as('K'):.1f}",
            }
        )
    print(f"\n{title}\n{pd.DataFrame(rows).to_string(index=False)}")


def parameter_table():
    print("Table 1: parameters\n gas  epsilon/k, K  sigma, Å  b0, cm³/mol")
    for gas in ("He", "CO", "NO", "O2", "N2"):
        parameters = ef.eos("extended-sw", gas).parameters
        b0 = (2 * np.pi / 3 * parameters["sigma"] ** 3 * Q(ef.N_A, "1/mol")).m_as("cm^3/mol")
        print(f"{gas:>4}{parameters['epsilon'].m_as('K'):14.1f}{parameters['sigma'].m_as('angstrom'):10.2f}{b0:13.1f}")


def draw(folder):
    figure, ((virial, throttle), (compressibility, energy)) = plt.subplots(
        2, 2, figsize=(11, 8.4), layout="constrained"
    )
    extended = ef.eos("extended-sw", units="reduced")
    constant = extended.replace(alpha0=1, alpha1=0, alpha2=0)
    models = {
        "extended square well, α(T)": extended,
        "its potential, integrated exactly": ef.potential("extended-square-well", units="reduced"),
        "constant α = 1": constant,
        "Lennard-Jones": ef.potential("lennard-jones", units="reduced"),
    }
    T = np.geomspace(1, 100, 120)
    for (label, model), style in zip(models.items(), ("-", ":", "--", "-."), strict=True):
        virial.semilogx(T, ef.virial(model, T).value / (2 * np.pi / 3), style, label=label)
    virial.set(xlabel="T*", ylabel="B₂ / b₀", ylim=(-1.5, 1), title="Second virial coefficient")

    kelvins = Q(np.linspace(200, 1000, 100), "K")
    for color, gas in enumerate(("N2", "O2", "CO")):
        for parameter_set, style in (("published", "-"), ("refit", "--")):
            mu = ef.joule_thomson(ef.eos("extended-sw", gas, parameter_set=parameter_set), kelvins)
            throttle.plot(kelvins.m, mu.m_as("K/MPa"), style, color=f"C{color}", label=f"{gas}, {parameter_set}")
    throttle.set(xlabel="T [K]", ylabel="μ [K/MPa]", title="Joule-Thomson coefficient at zero pressure")

    packing = np.linspace(0, 0.3, 100)
    for color, temperature in enumerate((1.5, 2, 5)):
        for order, style in ((2, "-"), (1, "--")):
            state = extended.replace(order=order).state(temperature, rho=6 / np.pi * packing)
            line = {"linestyle": style, "color": f"C{color}", "label": f"T* = {temperature}, order {order}"}
            compressibility.plot(packing, state.Z, **line)
            energy.plot(packing, state.residual_internal_energy, **line)
    for axes, label, title in ((compressibility, "Z", "Compressibility factor"), (energy, "U_res / Nε", "Energy")):
        axes.axvspan(0.1, 0.3, color="0.93", label="outside the model's range")
        axes.set(xlabel="packing fraction", ylabel=label, title=title, xlim=(0, 0.3))
    for axes in (virial, throttle):
        axes.axhline(0, color="0.6", linewidth=0.8)
    for axes in figure.axes:
        axes.legend(fontsize="small")
    figure.savefig(folder / "extended_square_well.png", dpi=130)


if __name__ == "__main__":
    output = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    output.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", ef.ExtrapolationWarning)  # the figures go beyond the range on purpose
    parameter_table()
    inversion_table("esw_pure_gases.csv", "Table 2: the temperature of the maximum of B2 (Joule inversion), in K")
    inversion_table(
        "esw_mixtures.csv", "Table 3: the same for equimolar mixtures. The paper's values do not reproduce."
    )
    draw(output)
