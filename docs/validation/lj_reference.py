"""The Lennard-Jones reference equations beside simulations: python lj_reference.py --data DIR

DIR holds lj_saturation_nist_srsw.csv and lj_characteristic_curves.csv, which do not come with eosframe.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import eosframe as ef

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--data", type=Path, required=True)
folder = parser.parse_args().data
warnings.simplefilter("ignore", ef.ExtrapolationWarning)

MODELS = [ef.eos(name, units="reduced") for name in ("lj-thol", "lj-kolafa-nezbeda")]
KINDS = {"Zeno": "zeno", "Boyle": "boyle", "Charles": "joule-thomson", "Amagat": "joule"}


def row(title, simulated, computed):
    deviations = [100 * np.abs(values / simulated.to_numpy() - 1) for values in computed]
    print(f"| {title} | {len(simulated)} |", *(f"{d.mean():.2f} / {d.max():.2f} |" for d in deviations))


print("| Quantity | Points | `lj-thol` | `lj-kolafa-nezbeda` |")
points = pd.read_csv(folder / "lj_saturation_nist_srsw.csv", comment="#")[::50]  # neighbours are not independent
found = [ef.saturation(eos, points["T"]) for eos in MODELS]
row("Vapour pressure", points.p_sat, [saturation.p for saturation in found])
row("Liquid density", points.rho_liq, [saturation.liquid.rho for saturation in found])
row("Vapour density", points.rho_vap, [saturation.vapor.rho for saturation in found])

for name, points in pd.read_csv(folder / "lj_characteristic_curves.csv", comment="#").groupby("curve", sort=False):
    curves = [ef.characteristic_curve(eos, KINDS[name], points=2000) for eos in MODELS]
    inside = points[points.rho < min(curve.rho.max() for curve in curves)]
    row(f"T of the `{KINDS[name]}` curve", inside["T"], [np.interp(inside.rho, c.rho, c.T) for c in curves])
