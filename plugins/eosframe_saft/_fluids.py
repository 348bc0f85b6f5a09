"""The 78 fluids of the 2001 paper, and those that the model cannot describe."""

import csv
import importlib.resources
import re

import eosframe as ef

#: By name: water, alcohols, phenols, acids, amides, and amines with a hydrogen on their nitrogen.
_ASSOCIATING = re.compile(
    r"water|ammonia|hydrazine|aniline|hydrogen (fluoride|peroxide)|deuterium oxide"
    r"|.*(?<!thi)ol|.* acid|.*amide|(?!tri).*amine"
)

_LINES = (importlib.resources.files(__package__) / "fluids.csv").read_text(encoding="utf-8").splitlines()

TABLE = {
    row["name"]: {
        "cas": row["cas"],
        "m": float(row["m"]),
        "sigma": float(row["sigma_A"]),
        "epsilon": float(row["eps_k_K"]),
        "source": "Gross and Sadowski (2001)",
    }
    for row in csv.DictReader(line for line in _LINES if not line.startswith("#"))
}


def refuse_associating(substance: ef.Substance) -> None:
    if _ASSOCIATING.fullmatch(substance.name.lower()):
        raise ef.InputError(
            f"{substance.name} is an associating fluid (it forms hydrogen bonds), and this PC-SAFT has no association "
            "term. Choose another model; or, to ignore association, give m, sigma and epsilon without the name."
        )
