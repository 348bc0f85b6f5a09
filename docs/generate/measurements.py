"""Our numbers beside other people's measurements and simulations. Each part yields paragraphs."""

import numpy as np
import pandas as pd
from tables import table

import eosframe as ef
from eosframe_ab_initio import water_content

CURVES = {"Zeno": "zeno", "Boyle": "boyle", "Charles": "joule-thomson", "Amagat": "joule"}
REFERENCES = "lj-thol", "lj-kolafa-nezbeda"


def read(folder, name):
    return pd.read_csv(folder / name, comment="#")


def simulated_saturation(folder):
    return read(folder, "lj_saturation_nist_srsw.csv")[::50]  # neighbours are not independent


def measured_virials(folder):
    return read(folder, "b2_measured.csv").query("origin == 'measured' and suspect == 0")


def lennard_jones_models(folder):
    states = read(folder, "lj_pvt_gottschalk2019.csv").query("region == 'fluid' and rho <= 0.9")
    saturated, is_gas, rows = simulated_saturation(folder), (states.rho < 0.3).to_numpy(), []
    for name in ("ljd", "modified-ljd", "fmsa", "perturbation", *REFERENCES):
        eos = ef.eos(name, units="reduced", **({"potential": "lennard-jones"} if name == "perturbation" else {}))
        found, boiling = eos.state(states["T"], rho=states.rho), ef.saturation(eos, saturated["T"], errors="nan")
        misses = np.abs([found.Z - states.p / (states.rho * states["T"]), found.residual_internal_energy - states.e])
        cells = [f"{miss[part].mean():.4f}" for miss in misses for part in (is_gas, ~is_gas)]
        ratios = boiling.p / saturated.p_sat, boiling.liquid.rho / saturated.rho_liq
        rows.append([f"`{name}`", *cells, *(f"{100 * np.abs(ratio.to_numpy() - 1).max():.1f} %" for ratio in ratios)])
    yield "### All our Lennard-Jones models"
    yield (
        "The first four columns are mean absolute errors at the fluid states that Gottschalk (2019) simulated, for T* "
        f"from 0.69 to 6.4: {is_gas.sum():,} of the gas, with ρ* under 0.3, and {(~is_gas).sum():,} up to 0.9. The "
        "last two are the largest errors from NIST's simulated saturation, for T* from 0.7 to 1.2. Many of these "
        "states are outside the range of `modified-ljd`."
    )
    yield table(["Model", "Z, gas", "Z, dense", "U*, gas", "U*, dense", "Vapour pressure", "Liquid density"], rows)


def reference_equations(folder):
    def row(title, simulated, computed):
        deviations = [100 * np.abs(values / simulated.to_numpy() - 1) for values in computed]
        return [title, len(simulated), *(f"{d.mean():.2f} / {d.max():.2f}" for d in deviations)]

    models, points = [ef.eos(name, units="reduced") for name in REFERENCES], simulated_saturation(folder)
    found = [ef.saturation(eos, points["T"]) for eos in models]
    rows = [
        row("Vapour pressure", points.p_sat, [saturation.p for saturation in found]),
        row("Liquid density", points.rho_liq, [saturation.liquid.rho for saturation in found]),
        row("Vapour density", points.rho_vap, [saturation.vapor.rho for saturation in found]),
    ]
    for name, points in read(folder, "lj_characteristic_curves.csv").groupby("curve", sort=False):
        curves = [ef.characteristic_curve(eos, CURVES[name], points=2000) for eos in models]
        inside = points[points.rho < min(curve.rho.max() for curve in curves)]
        rows.append(
            row(f"T of the `{CURVES[name]}` curve", inside["T"], [np.interp(inside.rho, c.rho, c.T) for c in curves])
        )
    yield "### The Lennard-Jones reference equations"
    yield (
        "Deviations in percent, mean / largest. The saturation is NIST's again. The characteristic curves were "
        "simulated by Stephan and Urschel (2023), and are compared at equal density."
    )
    yield table(["Quantity", "Points", *(f"`{name}`" for name in REFERENCES)], rows)


def second_virials(folder):
    measured, errors = measured_virials(folder), {}
    for gas in ("Ar", "N2", "O2", "CO", "CH4", "H2", "CO2"):
        potential = ef.potential("lennard-jones", gas, units="si")
        rows = measured[(measured.fluid == gas) & (measured.T_K > 1.5 * potential.parameters["epsilon"])]
        errors[gas] = f"{np.median(np.abs(1e6 * ef.virial(potential, rows.T_K).value - rows.B_cm3_mol)):.1f}"
    yield "### Second virial coefficients"
    yield (
        "The measurements were compiled by Pineda and co-workers (2017, CC BY 4.0). Those that are derived, or marked "
        "as suspect, are left out. This is the median error of the classical `lennard-jones` above T* = 1.5:"
    )
    yield table(["", *errors], [["cm³/mol", *errors.values()]])

    argon, rows = measured.query("fluid == 'Ar'"), []
    argon = argon.assign(
        off=1e6 * ef.virial(ef.potential("ab-initio", "Ar", units="si"), argon.T_K).value - argon.B_cm3_mol
    )
    for span, part in argon.groupby(pd.cut(argon.T_K, [75, 150, 300, 1224], right=False), observed=True):
        size = part.off.abs()
        within = f"{100 * np.mean(size <= part.u_B_cm3_mol):.0f} %"
        rows.append(
            [f"{span.left} to {span.right:,}", len(part), f"{part.off.median():+.2f}", f"{size.median():.2f}", within]
        )
    yield "The `ab-initio` argon, less the measurements:"
    yield table(["T [K]", "Points", "Median [cm³/mol]", "Median of its size", "Within the point's uncertainty"], rows)


def water_in_methane(folder):
    def computed(row):
        try:
            return water_content(row.T_K, 1e5 * row.p_bar, units="si").y
        except ef.NoSolutionError:
            return np.nan

    water, rows = read(folder, "methane_water_content.csv"), []
    water["off"] = 100 * (water.apply(computed, axis=1) / water.y_water - 1)
    for span, part in water.groupby(pd.cut(water.p_bar / 10, [0, 5, 10, 20, 50, 134]), observed=True):
        size = part.off.abs()
        figures = f"{part.off.median():+.1f} %", f"{size.median():.1f} %", f"{size.max():.0f} %"
        rows.append([f"{span.left} to {span.right}", len(part), size.isna().sum(), *figures])
    yield "### Water in methane"
    yield (
        f"`water_content` with the paper's B12, against {len(water)} measurements from 278 to 511 K by eight groups, "
        "compiled in J. Moortgat's GasBrineBench (doi:10.5281/zenodo.22834145, CC BY 4.0). Some of the sets differ "
        "from each other by 30 %. **Above 10 MPa the series often has no gas, and above 50 MPa it is useless.**"
    )
    yield table(["p [MPa]", "Points", "Refused", "Median deviation", "Median of its size", "Largest"], rows)


def fits(folder):
    def data(name, **options):
        return ef.read_data(folder / name, where={"suspect": 0}, **options)

    def row(title, start, points, free, factor, **options):
        fit = ef.fit(start, points, free, **options)
        parameters = (
            f"{fit.values[name].m_as(unit):.{digits}f} ± {fit.errors[name].m_as(unit):.{digits}f}"
            for name, unit, digits in (("sigma", "angstrom", 3), ("epsilon", "K", 1))
        )
        before, after = ef.compare(start, points).summary, fit.comparison.summary
        changes = "; ".join(f"{factor * a:.2f} → {factor * b:.2f}" for a, b in zip(before.rms, after.rms, strict=True))
        return [title, after["count"].sum(), *parameters, f"{fit.reduced_chi_square:.1f}", changes]

    virials, both = data("b2_measured.csv"), "sigma,epsilon"
    saturated = data("vapour_pressure_measured.csv", columns={"p_kPa": "vapor_pressure"})
    saturated += data("saturated_liquid_density_measured.csv", columns={"rho_kg_m3": "rho_liquid"})
    rows = [
        row("`lennard-jones`, argon", ef.potential("lennard-jones", "argon"), virials, both, 1e6),
        *(row(f"`extended-sw`, {gas}", ef.eos("extended-sw", gas), virials, both, 1e6) for gas in ("N2", "O2", "CO")),
        row("`pc-saft`, ethane", ef.eos("pc-saft", "ethane"), saturated, f"m,{both}", 1, uncertainty="1 %"),
    ]
    yield "### Fits"
    yield (
        "The first four are to the B2 above, with their uncertainties; the rms is in cm³/mol. Ethane's vapour "
        "pressures and liquid densities are those of NIST's Thermodynamics Research Center, at 1 % each, with m free "
        "too; their rms are in percent. Argon's χ² shows a model that is systematically off, most of all below 100 K."
    )
    yield table(["Fit", "Points", "σ / Å", "ε/k / K", "Reduced χ²", "rms, published → fitted"], rows)


def section(folder):
    yield "## Measurements and simulations"
    for part in lennard_jones_models, reference_equations, second_virials, water_in_methane, fits:
        yield from part(folder)
