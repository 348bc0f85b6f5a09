"""Write the tables of docs/choosing-a-model.md: python docs/generate/accuracy.py

They hold the deviations of the engineering models from the reference equations of some typical pure fluids.
"""

import functools
import warnings
from pathlib import Path

import numpy as np
from tables import table

import eosframe as ef

PAGE = Path(__file__).parents[1] / "choosing-a-model.md"
START, END = "<!-- Written by docs/generate/accuracy.py, from here -->", "<!-- to here. -->"
FLUIDS = "argon", "methane", "propane", "decane", "CO2", "R134a", "methanol", "water"
TRIPLE_POINTS = {"argon": 83.81, "CO2": 216.6}  # in K; those of the others are below COLDEST
COLDEST, HOTTEST = 0.5, 0.9  # of the saturated states, over Tc
SUPERCRITICAL = 1.08  # over Tc; the range of decane's reference equation ends just above


def all_but(*missing):
    return [fluid for fluid in FLUIDS if fluid not in missing]


#: By title: the name, the keywords, and the fluids for which the model has parameters of its own.
MODELS = {
    "`peng-robinson`": ("peng-robinson", {}, FLUIDS),
    "`peng-robinson`, Twu": ("peng-robinson", {"parameter_set": "twu"}, FLUIDS),
    "`soave-redlich-kwong`": ("soave-redlich-kwong", {}, FLUIDS),
    "`cpa`": ("cpa", {}, ["methanol", "water"]),
    "`pc-saft`": ("pc-saft", {}, all_but("R134a")),
    "`pc-saft`, Esper": ("pc-saft", {"parameter_set": "esper-2023"}, FLUIDS),
    "`saft-vr-mie`": ("saft-vr-mie", {}, all_but("argon", "R134a", "water")),
    "`gerg-2008`": ("gerg-2008", {}, all_but("R134a", "methanol")),
    "`pair-fluid`, Lennard-Jones": ("pair-fluid", {"potential": "lennard-jones"}, ["argon", "methane"]),
}
QUANTITIES = (
    "Vapour pressure",
    "Density of the saturated liquid",
    "Speed of sound in the saturated liquid",
    "Density of the gas",
    "Density of the supercritical fluid",
    "Critical temperature",
)


@functools.cache
def reference(fluid):
    return ef.eos("reference", fluid, units="si")


@functools.cache
def properties(eos, fluid):
    """The QUANTITIES, at states that are set by the critical point of the fluid's reference equation."""
    critical = ef.critical_point(reference(fluid))
    coldest = TRIPLE_POINTS.get(fluid, COLDEST * critical.T)
    boiling = ef.saturation(eos, np.linspace(coldest, HOTTEST * critical.T, 9))
    T_gas = critical.T * np.array([[HOTTEST], [1], [SUPERCRITICAL]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ef.AmbiguityWarning)  # Soave's alpha can give a second, far hotter one
        Tc = ef.critical_point(eos).T
    return (
        boiling.p,
        boiling.liquid.rho,
        boiling.liquid.speed_of_sound,
        eos.density(T_gas, critical.p * np.array([0.1, 0.2, 0.3])),
        eos.density(SUPERCRITICAL * critical.T, critical.p * np.linspace(1, 3, 5)),
        Tc,
    )


def cells(title, fluid):
    """For each quantity, the mean absolute deviation in percent. A single value keeps its sign."""
    name, keywords, fluids = MODELS[title]
    if fluid not in fluids:
        return [""] * len(QUANTITIES)
    found = properties(ef.eos(name, fluid, units="si", **keywords), fluid)
    expected = properties(reference(fluid), fluid)
    *curves, Tc = (100 * (ours / real - 1) for ours, real in zip(found, expected, strict=True))
    return [*(f"{np.abs(curve).mean():.1f}" for curve in curves), f"{Tc:+.1f}" if abs(Tc) >= 0.05 else "0.0"]


def tables():
    rows = {title: [cells(title, fluid) for fluid in FLUIDS] for title in MODELS}
    for index, quantity in enumerate(QUANTITIES):
        yield f"### {quantity}"
        yield table(["Model", *FLUIDS], [[title, *(own[index] for own in row)] for title, row in rows.items()])


def updated(page):
    """The page, with fresh tables between its markers."""
    before, after = page[: page.index(START)], page[page.index(END) :]
    return before + "\n\n".join([START, *tables(), after])


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
