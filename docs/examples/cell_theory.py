"""Cell theories against simulation and measurement: the tables and figures of their two papers.

Run `python cell_theory.py [FOLDER]`. The figures go to FOLDER, or to the current one.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import eosframe as ef
from eosframe_modified_ljd import coordination_numbers

DATA = Path(__file__).parent / "data"
CUBICS = ("van-der-waals", "redlich-kwong", "soave-redlich-kwong", "peng-robinson")
THEORIES = {
    "original": ef.eos("ljd", units="reduced"),
    "modified": ef.eos("modified-ljd", units="reduced"),
    "modified, refit": ef.eos("modified-ljd", units="reduced", parameter_set="refit"),
}


def percent(computed, reference):
    return 100 * np.mean(np.abs(computed / reference - 1))


def show(title, table, digits):
    print(f"\n{title}\n{table.to_string(float_format=lambda value: f'{value:.{digits}f}')}")


def against_simulation(folder):
    data = pd.read_csv(DATA / "verlet_states.csv", comment="#")
    states = {name: eos.state(data["T"], rho=data["rho"]) for name, eos in THEORIES.items()}
    Z = pd.DataFrame({name: state.Z for name, state in states.items()})
    u = pd.DataFrame({name: state.residual_internal_energy for name, state in states.items()})

    points = {"Z": pd.concat([data["Z_sim"], Z], axis=1), "U_res/Nε": pd.concat([data["u_sim"], u], axis=1)}
    table = pd.concat(points, axis=1).set_index([data["rho"], data["T"]])
    show("Verlet's 39 simulated states", table.rename(columns={"Z_sim": "Verlet", "u_sim": "Verlet"}), 3)

    summary = {
        "Z, %": Z.apply(percent, reference=data["Z_sim"]),
        "Z, absolute": Z.sub(data["Z_sim"], axis=0).abs().mean(),
        "U, %": u.apply(percent, reference=data["u_sim"]),
    }
    show("Mean absolute deviation from simulation (some Z are near zero)", pd.DataFrame(summary), 2)
    printed = {
        name: {
            "Z": np.abs(Z[name] - data[f"Z_{suffix}"]).max(),
            "U_res/NkT": np.abs(u[name] / data["T"] - data[f"U_{suffix}"]).max(),
        }
        for name, suffix in (("original", "orig"), ("modified", "mod"))
    }
    show("Largest difference from the paper's own columns", pd.DataFrame(printed).T, 3)
    print("The paper's original column used an unconverged quadrature; its modified column is not reproducible.")

    figure, panels = plt.subplots(1, 2, figsize=(10, 4.6), layout="constrained")
    for axes, values, simulated, label in zip(panels, (Z, u), ("Z_sim", "u_sim"), ("Z", "U_res / Nε"), strict=True):
        axes.axline((data[simulated].mean(),) * 2, slope=1, color="0.6", linewidth=1)
        for name, marker in zip(THEORIES, "o^x", strict=True):
            axes.plot(data[simulated], values[name], marker, markerfacecolor="none", label=name)
        axes.set(xlabel=f"{label}, simulated", ylabel=f"{label}, cell theory")
    panels[0].legend()
    figure.suptitle("Cell theories against Verlet's simulations")
    figure.savefig(folder / "cell_theory_simulation.png", dpi=130)


def against_measurement():
    data = pd.read_csv(DATA / "measured_states.csv", comment="#")
    tables = []
    for fluid, rows in data.groupby("fluid", sort=False):
        revised = ef.eos("revised-ljd", fluid)
        sigma, epsilon = revised.parameters["sigma"], revised.parameters["epsilon"]
        T, rho = rows["T"].to_numpy() * epsilon, 1 / (rows["v"].to_numpy() * sigma**3)
        models = {"original": ef.eos("ljd", sigma=sigma, epsilon=epsilon), "revised": revised}
        models |= {name: ef.eos(name, fluid) for name in CUBICS}
        Z = {name: eos.state(T, rho=rho).Z for name, eos in models.items()}
        tables.append(rows.assign(**Z))
    table = pd.concat(tables).set_index(["fluid", "T", "v"])
    names = ["original", "revised", *CUBICS]

    roots = [coordination_numbers(T, 1 / v, Z) for (_, T, v), Z in table["Z_exp"].items()]
    table[["C, small", "C, large"]] = roots
    columns = ["Z_exp", *names, "C, small", "C, large"]
    short = dict(zip(["Z_exp", *CUBICS], ["measured", "vdW", "RK", "SRK", "PR"], strict=True))
    show("Z at the measured states, and the coordination numbers that give it", table[columns].rename(columns=short), 3)

    deviations = 100 * (table[names].div(table["Z_exp"], axis=0) - 1).abs()
    by_fluid = deviations.groupby("fluid", sort=False).mean()
    show("Mean absolute deviation from the measured Z, %", by_fluid.rename(columns=short), 1)
    print("At v = 1.29 nitrogen is nearly at the van der Waals covolume, where that pressure diverges.")
    matches = int(np.sum(np.abs(table["revised"] - table["Z_new"]) <= 0.01))
    print(f"The revised theory is within 0.01 of the paper's column at {matches} of {len(table)} states.")
    print(f"Three shells are within {np.abs(table['original'] - table['Z_orig']).max():.3f} of its original column.")


def isotherms(folder):
    volumes = np.linspace(0.95, 4, 400)
    figure, panels = plt.subplots(1, 2, figsize=(10, 4.6), layout="constrained", sharey=True)
    for axes, T in zip(panels, (1.0, 1.3), strict=True):
        for coordination in range(10, 15):
            p = THEORIES["original"].replace(coordination=coordination).pressure(T, 1 / volumes)
            axes.plot(volumes, p, label=f"C = {coordination}")
        axes.set(title=f"T* = {T}", xlabel="v*", ylim=(-1.6, 2.5))
    panels[0].set_ylabel("p*")
    panels[0].legend()
    figure.suptitle("Isotherms of three-shell cell theory for coordination numbers 10 to 14")
    figure.savefig(folder / "cell_theory_isotherms.png", dpi=130)


if __name__ == "__main__":
    output = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    output.mkdir(parents=True, exist_ok=True)
    # Verlet's states reach a little beyond the range that the modified theory declares.
    warnings.simplefilter("ignore", ef.ExtrapolationWarning)
    against_simulation(output)
    against_measurement()
    isotherms(output)
