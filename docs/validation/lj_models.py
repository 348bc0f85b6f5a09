"""All our Lennard-Jones models beside simulated states: python lj_models.py --data DIR

DIR holds lj_pvt_gottschalk2019.csv and lj_saturation_nist_srsw.csv, which do not come with eosframe.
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

states = pd.read_csv(folder / "lj_pvt_gottschalk2019.csv", comment="#").query("region == 'fluid' and rho <= 0.9")
saturated = pd.read_csv(folder / "lj_saturation_nist_srsw.csv", comment="#")[::50]
is_gas = (states.rho < 0.3).to_numpy()

print(
    f"| Model | Z, gas ({is_gas.sum()}) | Z, dense ({(~is_gas).sum()}) | U*, gas | U*, dense "
    "| Vapour pressure | Liquid density |"
)
for name in ("ljd", "modified-ljd", "fmsa", "perturbation", "lj-kolafa-nezbeda", "lj-thol"):
    eos = ef.eos(name, units="reduced", **({"potential": "lennard-jones"} if name == "perturbation" else {}))
    found, boiling = eos.state(states["T"], rho=states.rho), ef.saturation(eos, saturated["T"], errors="nan")
    misses = np.abs([found.Z - states.p / (states.rho * states["T"]), found.residual_internal_energy - states.e])
    cells = [f"{miss[part].mean():.4f}" for miss in misses for part in (is_gas, ~is_gas)]
    for ratio in (boiling.p / saturated.p_sat, boiling.liquid.rho / saturated.rho_liq):
        cells.append("none" if ratio.isna().any() else f"{100 * np.abs(ratio - 1).max():,.1f} %")
    print(f"| `{name}` |", *(f"{cell} |" for cell in cells))
