"""Coefficients from ab initio potentials beside the reference equations. Each function yields paragraphs."""

import numpy as np
from tables import table

import eosframe as ef


def helium():
    T = np.array([3, 5, 10, 20, 50, 100, 273.16, 1000])
    ours, real = (
        ef.virial(ef.potential("helium", units="si"), T),
        ef.virial(ef.eos("reference", "helium", units="si"), T),
    )
    columns = 1e6 * np.transpose([ours.value, ours.uncertainty, real.value])
    yield "### B2 of helium"
    yield (
        "In cm³/mol. The uncertainty is that which the potential's authors state. The reference equation was fitted to "
        "many properties at once, and its B2 is the less certain of the two."
    )
    rows = [
        [f"{t:g}", f"{B:.4f}", f"{doubt:.4f}", f"{other:.4f}"] for t, (B, doubt, other) in zip(T, columns, strict=True)
    ]
    yield table(["T [K]", "Exact quantum B2", "Uncertainty", "Reference equation"], rows)


def argon_b3():
    T, argon = np.array([120, 150, 200, 273.15, 500, 700]), ef.potential("ab-initio", "argon", units="si")
    whole = ef.virial(argon.replace(three_body=True), T, 3, quantum=1)
    real = ef.virial(ef.eos("reference", "argon", units="si"), T, 3)
    columns = 1e12 * np.transpose([ef.virial(argon, T, 3).value, whole.classical, whole.value, real.value])
    yield "### B3 of argon"
    yield "In cm⁶/mol². **Below 230 K the reference equation is over 1 % away.**"
    rows = [[f"{t:g}", *(f"{value:.1f}" for value in row)] for t, row in zip(T, columns, strict=True)]
    yield table(["T [K]", "Pairs alone", "With three-body forces", "And the term in ħ²", "Reference equation"], rows)


def argon_series():
    T, rho = 500.0, np.array([2e3, 5e3, 1e4, 1.5e4])
    argon = ef.potential("ab-initio", "argon", three_body=True, units="si")
    real = ef.eos("reference", "argon", units="si").state(T, rho=rho)
    Z, variance, rows = 1.0, 0.0, []
    for order in range(2, 8):
        found = ef.virial(argon, T, order, quantum=int(order < 5))
        Z, variance = Z + found.value * rho ** (order - 1), variance + (found.error * rho ** (order - 1)) ** 2
        cells = zip(100 * (Z / real.Z - 1), 100 * np.sqrt(variance) / real.Z, strict=True)
        rows.append([f"B{order}", *(f"{off:.2f}" + f" ± {error:.2f}" * bool(error > 0.005) for off, error in cells)])
    yield "### The virial series of argon"
    yield (
        f"The deviation of Z from the reference equation at {T:g} K, in percent, as terms are added. All have "
        "three-body forces, and those up to B4 have the term in ħ². A ± is the 95 % interval of the sampling."
    )
    yield table(["Up to", *(f"{d / 1e3:g} mol/L, {p / 1e6:.0f} MPa" for d, p in zip(rho, real.p, strict=True))], rows)


def methane_water():
    T, paper = np.array([233.16, 298.15, 373.15]), (4.95, 2.39, 1.31)
    pair = ef.potential("methane-water", units="si")
    (whole,), (term,) = (ef.virial(pair, T, quantum=q, tolerance=0.02e-6).quantum_terms for q in ("exact", 1))
    yield "### The quantum correction of methane–water"
    yield (
        "In cm³/mol, within about 0.01. **The path integral confirms our term in ħ², and not the paper's.** The higher "
        "orders lower the correction a little, and cannot make up the paper's factor of 1.7. The path integral samples "
        "its difference from that term, and a test finds the term itself from small rings, without any force or "
        "torque. A separate program that samples the whole correction gave 2.734, 1.345 and 0.755."
    )
    rows = [[t, f"{1e6 * a:.2f}", f"{1e6 * b:.2f}", c] for t, a, b, c in zip(T, whole, term, paper, strict=True)]
    yield table(["T [K]", "Path integral", "Our term in ħ²", "Akin-Ojo, Harvey and Szalewicz"], rows)


def section():
    yield "## First principles"
    for part in helium, argon_b3, argon_series, methane_water:
        yield from part()
