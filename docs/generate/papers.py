"""Our numbers beside the tables of the five papers. Each function yields paragraphs."""

from pathlib import Path

import numpy as np
import pandas as pd
from tables import beside, table

import eosframe as ef
from eosframe_perturbation import diameter

DATA = Path(__file__).parents[1] / "examples/data"
CUBICS = {"vdW": "van-der-waals", "RK": "redlich-kwong", "SRK": "soave-redlich-kwong", "PR": "peng-robinson"}


def read(name):
    return pd.read_csv(DATA / name, comment="#")


def percent(computed, reference):
    return 100 * np.mean(np.abs(computed / reference - 1))


def modified_cell_theory():
    data = read("verlet_states.csv")
    models = {
        "`ljd`": ef.eos("ljd", units="reduced"),
        "`modified-ljd`": ef.eos("modified-ljd", units="reduced"),
        "`modified-ljd`, refit": ef.eos("modified-ljd", units="reduced", parameter_set="refit"),
    }
    states = {name: eos.state(data["T"], rho=data.rho) for name, eos in models.items()}
    columns = [
        (ours, data[f"{symbol}_{suffix}"])
        for state, suffix in zip(states.values(), ("orig", "mod"), strict=False)
        for symbol, ours in (("Z", state.Z), ("U", state.residual_internal_energy / state.T))
    ]
    gaps = [f"{np.abs(ours - theirs).max():.2f}" for ours, theirs in columns]
    yield "### Modified cell theory: Aghamiri, Modarress and Mansoori"
    yield (
        f"**Table 1 does not reproduce.** For the original theory the paper's Z is up to {gaps[0]} off, from an "
        f"unconverged quadrature. For the [modified one](models/modified-ljd.md) its Z is up to {gaps[2]} off and its "
        f"U/NkT {gaps[3]}, for no reason that we could find."
    )
    yield table(
        ["ρ*", "T*", "Z, `ljd`", "U/NkT", "Z, `modified-ljd`", "U/NkT"],
        [[row.rho, row.T, *(beside(a[k], b[k], 2) for a, b in columns)] for k, row in enumerate(data.itertuples())],
    )
    yield "Mean absolute deviation from Verlet's simulations of the same states, some of which have Z near zero:"
    yield table(
        ["Model", "Z", "Z, %", "Energy, %"],
        [
            [
                name,
                f"{np.abs(state.Z - data.Z_sim).mean():.2f}",
                f"{percent(state.Z, data.Z_sim):.0f}",
                f"{percent(state.residual_internal_energy, data.u_sim):.1f}",
            ]
            for name, state in states.items()
        ],
    )


def revised_cell_theory():
    points, means, matches = [], [], 0
    for fluid, rows in read("measured_states.csv").groupby("fluid", sort=False):
        revised = ef.eos("revised-ljd", fluid)
        sigma, epsilon = revised.parameters["sigma"], revised.parameters["epsilon"]
        T, rho = rows["T"].to_numpy() * epsilon, 1 / (rows.v.to_numpy() * sigma**3)
        models = ef.eos("ljd", sigma=sigma, epsilon=epsilon), revised, *(ef.eos(c, fluid) for c in CUBICS.values())
        Z = [eos.state(T, rho=rho).Z for eos in models]
        matches += np.sum(np.abs(Z[1] - rows.Z_new) <= 0.01)
        means.append([fluid, *(f"{percent(values, rows.Z_exp):.1f}" for values in Z)])
        for row, original, new in zip(rows.itertuples(), Z[0], Z[1], strict=True):
            ours = beside(original, row.Z_orig, 2), beside(new, row.Z_new, 2)
            points.append([fluid, row.T, row.v, f"{row.Z_exp:.2f}", *ours])
    yield "### Revised cell theory: Vakili-Nezhaad"
    yield (
        f"Tables I to III reproduce within 0.01 at {matches} of {len(points)} states. "
        "**The others are dense hydrogen, and we could not find why.**"
    )
    yield table(["Fluid", "T*", "v*", "Z, measured", "`ljd`", "`revised-ljd`"], points)
    yield "Mean absolute deviation from the measured Z, in %. The cubic equations were not fitted to it."
    yield table(["Fluid", "`ljd`", "`revised-ljd`", *CUBICS], means)


def extended_square_well():
    rows = []
    for name, reported, _, theirs, spread, _ in (*read("esw_pure_gases.csv").values, *read("esw_mixtures.csv").values):
        gases = name.split("+")
        ours = ef.inversion_temperature(
            ef.eos("extended-sw", gases, units="si"), "joule", x=np.full(len(gases), 1 / len(gases))
        )
        given = "" if np.isnan(reported) else f"{reported:.0f}"
        rows.append([name, given, f"{theirs} ± {spread}", f"{ours:.0f}", f"{100 * (ours / theirs - 1):+.1f}"])
    yield "### The extended square well: Parsafar and Ahadzadeh"
    yield (
        "The temperature at which B2 has its maximum, in K. Table 2, of pure gases, reproduces. "
        "**Table 3, of mixtures, does not**; we take them as equimolar."
    )
    yield table(["Gas", "Reported value", "The paper's model", "Ours", "Difference, %"], rows)


def diameters():
    printed = {0: 0.8841, 0.4: 0.8828, 0.8: 0.8808, 1: 0.8794}
    yield "### Hard-sphere diameters: Tang"
    yield "The density-dependent diameter at T* = 15 reproduces; the paper cuts off its digits."
    yield table(
        ["ρ*", "d/σ"], [[rho, f"{diameter(15, 'tang', rho=rho).value:.5f} ({d})"] for rho, d in printed.items()]
    )
    yield (
        "The paper prints no equation of state, and the rest of its results are figures. Of the gaps in Z that its "
        "text gives, **our reconstruction matches each only with a different denominator.**"
    )
    rows, models = [], [ef.eos("fmsa", diameter=kind, units="reduced") for kind in ("barker-henderson", "tang")]
    for T, rho, gap in (20, 1.765, 31), (100, 2.5, 100):
        exact, tang = (eos.state(T, rho=rho).Z for eos in models)
        rows.append(
            [T, rho, f"{exact:.2f}", f"{tang:.2f}", *(f"{100 * (exact - tang) / Z:.0f}" for Z in (exact, tang)), gap]
        )
    yield table(
        ["T*", "ρ*", "Z, Barker–Henderson", "Z, Tang", "Gap, % of the first", "Of the second", "The paper's"], rows
    )


def methane_water():
    pair = ef.potential("methane-water", units="si")
    yield "### Methane–water: Akin-Ojo, Harvey and Szalewicz"
    yield (
        "Tables I and II, in cm³/mol. The classical values and the uncertainties agree closely. "
        "**The paper's quantum correction is [1.7 times ours](models/ab-initio.md#where-we-differ-from-the-paper),** "
        "and a [path integral](#the-quantum-correction-of-methanewater) confirms ours."
    )
    for name, value, uncertainty in ("B12", "value", "uncertainty"), ("φ12", "phi", "phi_uncertainty"):
        paper = read(f"methane_water_table{1 if name == 'B12' else 2}.csv").to_numpy()
        classical, total = ef.virial(pair, paper[:, 0], quantum=0), ef.virial(pair, paper[:, 0])
        ours = 1e6 * np.transpose([getattr(classical, value), getattr(total, value), getattr(total, uncertainty)])
        rows = [[T, *map(beside, row, theirs, [2] * 3)] for row, (T, *theirs) in zip(ours, paper, strict=True)]
        yield table(["T [K]", f"{name}, classical", name, "Uncertainty"], rows)


def section():
    yield "## The papers"
    yield "A cell such as 1.23 (1.25) is our value, and then the paper's."
    for part in modified_cell_theory, revised_cell_theory, extended_square_well, diameters, methane_water:
        yield from part()
