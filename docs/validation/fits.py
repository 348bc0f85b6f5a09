"""Fits to measurements: python fits.py --data DIR

DIR holds b2_measured.csv, vapour_pressure_measured.csv and saturated_liquid_density_measured.csv, which do not come
with eosframe. Rows that their compilers mark as suspect are left out.
"""

import argparse
import warnings
from pathlib import Path

import eosframe as ef

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--data", type=Path, required=True)
folder = parser.parse_args().data
warnings.simplefilter("ignore", ef.ExtrapolationWarning)


def read(name, **options):
    return ef.read_data(folder / name, where={"suspect": 0}, **options)


def row(title, start, data, free, factor, **options):
    fit = ef.fit(start, data, free, **options)
    sigma, epsilon = (
        f"{fit.values[name].m_as(unit):.{digits}f} ± {fit.errors[name].m_as(unit):.{digits}f}"
        for name, unit, digits in (("sigma", "angstrom", 3), ("epsilon", "K", 1))
    )
    before, after = ef.compare(start, data).summary, fit.comparison.summary
    changes = "; ".join(f"{factor * a:.2f} → {factor * b:.2f}" for a, b in zip(before.rms, after.rms, strict=True))
    print(f"| {title} | {after['count'].sum()} | {sigma} | {epsilon} | {fit.reduced_chi_square:.1f} | {changes} |")


print("| Fit | Points | σ / Å | ε/k / K | Reduced χ² | rms, published → fitted |")
virials = read("b2_measured.csv")
row("`lennard-jones`, argon", ef.potential("lennard-jones", "argon"), virials, "sigma,epsilon", 1e6)
for gas in ("N2", "O2", "CO"):
    row(f"`extended-sw`, {gas}", ef.eos("extended-sw", gas), virials, "sigma,epsilon", 1e6)
saturated = read("vapour_pressure_measured.csv", columns={"p_kPa": "vapor_pressure"}) + read(
    "saturated_liquid_density_measured.csv", columns={"rho_kg_m3": "rho_liquid"}
)
row("`pc-saft`, ethane", ef.eos("pc-saft", "ethane"), saturated, "m,sigma,epsilon", 1, uncertainty="1 %")
