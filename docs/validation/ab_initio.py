"""Argon's B2 and the water content of methane beside measurements: python ab_initio.py --data DIR

DIR holds b2_measured.csv and methane_water_content.csv, which are other people's and do not come with eosframe.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import eosframe as ef
from eosframe_ab_initio import water_content

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--data", type=Path, required=True)
folder = parser.parse_args().data
warnings.simplefilter("ignore", ef.ExtrapolationWarning)


def signed(value, digits):
    return f"{value:+.{digits}f}".replace("-", "−")


argon = pd.read_csv(folder / "b2_measured.csv", comment="#").query("fluid == 'Ar' and origin == 'measured'")
argon = argon[argon.suspect == 0]
argon["off"] = 1e6 * ef.virial(ef.potential("ab-initio", "Ar", units="si"), argon.T_K).value - argon.B_cm3_mol
print("| T [K] | Points | Median difference [cm³/mol] | Median of its size | Within the point's uncertainty |")
for span, rows in argon.groupby(pd.cut(argon.T_K, [75, 150, 300, 1224], right=False), observed=True):
    size = rows.off.abs()
    print(
        f"| {span.left} to {span.right:,} | {len(rows)} | {signed(rows.off.median(), 2)} | {size.median():.2f} "
        f"| {100 * np.mean(size <= rows.u_B_cm3_mol):.0f} % |"
    )


def computed(row):
    try:
        return water_content(row.T_K, 1e5 * row.p_bar, units="si").y
    except ef.NoSolutionError:
        return np.nan


water = pd.read_csv(folder / "methane_water_content.csv", comment="#")
water["off"] = 100 * (water.apply(computed, axis=1) / water.y_water - 1)
print("\n| p [MPa] | Points | Refused, as the series has no gas | Median deviation | Median of its size | Largest |")
for span, rows in water.groupby(pd.cut(water.p_bar / 10, [0, 5, 10, 20, 50, 134]), observed=True):
    size = rows.off.abs()
    print(
        f"| {span.left} to {span.right} | {len(rows)} | {size.isna().sum()} | {signed(rows.off.median(), 1)} % "
        f"| {size.median():.1f} % | {size.max():.0f} % |"
    )
