"""Tables I and II and the figures of Akin-Ojo, Harvey and Szalewicz (2006), from the ab initio surface.

Usage: python methane_water.py [FOLDER FOR THE FIGURE]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import eosframe as ef

pair = ef.potential("methane-water", units="si")
CM3 = 1e6  # per m^3


def read(name):
    lines = (Path(__file__).parent / "data" / f"methane_water_{name}.csv").read_text("utf-8").splitlines()
    return np.genfromtxt([line for line in lines if line[:1] != "#"], delimiter=",", names=True, dtype=None)


def computed(quantity, T):
    """The classical value, the total, and the uncertainty from scaling the surface by 6 %."""
    classical, total = ef.virial(pair, T, quantum=0), ef.virial(pair, T)
    if quantity == "B12":
        return CM3 * np.array([classical.value, total.value, total.uncertainty])
    return CM3 * np.array([classical.phi, total.phi, total.phi_uncertainty])


def show(quantity, paper, axes):
    print(f"\n{quantity} in cm^3/mol, ours and (the paper's)")
    print(f"{'T [K]':>7}{'classical':>20}{'total':>20}{'uncertainty':>20}")
    for (T, *theirs), ours in zip(paper, computed(quantity, paper["T_K"]).T, strict=True):
        print(f"{T:7.2f}" + "".join(f"{f'{a:.2f} ({b:.2f})':>20}" for a, b in zip(ours, theirs, strict=True)))

    measured = read("measured")
    measured = measured[measured["quantity"] == quantity]
    T = np.linspace(paper["T_K"].min() - 10, paper["T_K"].max() + 10, 100)
    classical, total, uncertainty = computed(quantity, T)
    axes.fill_between(T, total - uncertainty, total + uncertainty, color="0.88", label="the surface ± 6 %")
    axes.plot(T, total, "k", label="computed")
    axes.plot(T, classical, "k:", label="classical")
    axes.plot(paper["T_K"], paper[quantity], "k+", label="the paper")
    for source in dict.fromkeys(measured["source"]):
        rows = measured[measured["source"] == source]
        axes.errorbar(rows["T_K"], rows["value"], np.nan_to_num(rows["U95"]), fmt="o", ms=3, lw=0.7, label=source)
    axes.set(xlabel="T [K]", ylabel=f"{quantity.replace('phi', 'φ')} [cm³/mol]")
    axes.legend(fontsize="x-small", loc="lower right")


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 5.5), layout="constrained")
    show("B12", read("table1"), left)
    show("phi12", read("table2"), right)
    figure.savefig(folder / "methane_water.png", dpi=130)
