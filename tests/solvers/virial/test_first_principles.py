"""Every row of fixtures/first_principles.csv. Those that take long run only with -m slow."""

import functools
import math

import pytest

import eosframe as ef
from eosframe_ab_initio import AbInitio, MethaneWater, NobleGas
from support import hard_atoms, read_table, triple_dipole

ROWS = list(read_table("first_principles.csv").itertuples(index=False))
#: The systems and temperatures that CI has time for. A number stands for the order at that temperature.
QUICK = {
    "He4": {(2, 1), (2, 2), (2, 1000)},
    "He3": {(2, 1), (2, 2)},
    "He3-He4": {(2, 1)},
    "hard-2A-4u-spin0": {(2, 1)},
    "hard-2A-4u-spin1/2": {(2, 1)},
    "hard-2A-4u-nospin": {(2, 10)},
    "Ar": {(2, 100), (3, 150), (4, 500)},
    "Kr": {(3, 500)},
    "hard-sphere": {(4, 1), (5, 1)},
    "lennard-jones": {(6, 5)},
}


def ab_initio(substance, **keywords):
    return ef.potential("ab-initio", substance, units="si", **keywords)


def with_triple_dipole(cls, C9):
    """C9 is in K angstrom^9."""
    return type("TripleDipole", (cls,), {"three_body_energy": triple_dipole(C9, 1e-10)})


@functools.cache
def model(system, has_three_body):
    if system in ("Ar", "Kr"):
        return ab_initio(system, three_body=has_three_body)
    if system in ("hard-sphere", "lennard-jones"):
        return ef.potential(system, units="reduced")
    return {
        "He4": lambda: ab_initio("helium"),
        "He3": lambda: ab_initio("helium-3"),
        "He3-He4": lambda: ab_initio(["helium-3", "helium-4"]).pair(0, 1),
        "hard-2A-4u-spin0": lambda: hard_atoms(0),
        "hard-2A-4u-spin1/2": lambda: hard_atoms(0.5),
        "hard-2A-4u-nospin": lambda: hard_atoms(None),
        "Ne": lambda: ab_initio("neon"),
        "Ar-ATM": lambda: with_triple_dipole(NobleGas, 7.32e5)("argon", three_body=True, units="si"),
        "CH4": lambda: ab_initio("methane"),
        "CH4-ATM": lambda: with_triple_dipole(AbInitio, 1.68e6)("methane", units="si"),
        "CH4-H2O": lambda: MethaneWater(units="si"),
        "CH4-CH4-H2O": lambda: MethaneWater(units="si"),
        "CH4-CH4-H2O-ATM": lambda: with_triple_dipole(MethaneWater, 1e6)(units="si"),
    }[system]()


def order_of(row):
    return int(row.quantity.partition("B")[2][0])


virial = functools.cache(ef.virial)


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(
            row,
            id=f"{row.system} {row.quantity} {row.T:g}",
            marks=() if (order_of(row), row.T) in QUICK.get(row.system, ()) else pytest.mark.slow,
        )
        for row in ROWS
    ],
)
def test_an_expected_value(row):
    order, T = order_of(row), float(row.T)
    potential = model(row.system, order > 2 and "additive" not in row.quantity)
    like = model("CH4", False) if row.system.startswith("CH4-CH4") else None
    found = virial(potential, T, order, "exact" if order == 2 else int("hbar2" in row.quantity), like=like)
    values = {
        "TdB2": lambda: T * found.dT,
        "T2d2B2": lambda: T**2 * found.d2T,
        "B2_uncertainty": lambda: found.uncertainty,
        "B2_minus_classical": lambda: found.value - found.classical,
        "B2_exchange": lambda: (
            found.value - ef.virial(ab_initio([potential.components[0].name] * 2).pair(0, 1), T).value
        ),
    }
    unit = 1 if potential.units == "reduced" else 1e-6 ** (order - 1)
    value = values.get(row.quantity, lambda: found.value)() / unit
    is_sampled = order > 3 or isinstance(potential, ef.RigidPotential)
    own = found.error / 1.96 / unit if is_sampled else 0.0  # a quadrature gets no credit for its error
    assert abs(value - row.value) <= 4 * math.hypot(row.error, own)
    assert math.isnan(row.outside) or abs(value - row.outside) <= row.allow + 4 * own
