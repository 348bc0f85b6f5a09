"""Compositions as laboratories give them, and pseudo-components."""

import pickle

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from support import VanDerWaals, close

Q = ef.Quantity
GAS = ef.eos("peng-robinson", ["C1", "nC4", "N2"])
MASSES = np.array([16.04246, 58.1222, 28.0134])
HEAVY = ef.pseudo_component("C7+", molar_mass=Q(120, "g/mol"), Tc=Q(590, "K"), pc=Q(27, "bar"), omega=0.38)


@pytest.mark.parametrize(
    ("cas", "codes"),
    [
        ("74-82-8", "C1 c1"),
        ("75-28-5", "iC4 IC4 i-C4 isoC4"),
        ("106-97-8", "nC4 NC4 n-C4"),
        ("463-82-1", "neoC5"),
        ("110-54-3", "C6 nC6"),
        ("112-95-8", "C20"),
    ],
)
def test_the_codes_of_alkanes(cas, codes):
    assert {ef.Substance.named(code).cas for code in codes.split()} == {cas}


def test_the_codes_work_in_a_model_with_its_own_table():
    assert ef.eos("pc-saft", "iC4").parameters == ef.eos("pc-saft", "isobutane").parameters
    with pytest.raises(ef.InputError, match="pseudo_component"):
        ef.eos("peng-robinson", ["C1", "C6+"])


def test_fractions_percent_and_amounts():
    expected = close([0.9, 0.0, 0.1])
    assert GAS.composition({"N2": 9.998, "methane": 89.982}) == expected  # it sums to 99.98
    assert GAS.composition(pd.Series({"n2": 0.1, "c1": 0.9})) == expected
    assert GAS.composition([18, 0, 2]) == expected
    assert GAS.composition({"C1": "9 kmol/h", "N2": Q(1000, "mol/h")}) == expected
    assert GAS.composition(pd.DataFrame({"N2": [10, 50], "C1": [90, 50]})) == close([[0.9, 0, 0.1], [0.5, 0, 0.5]])


def test_by_mass():
    expected = close([50, 30, 20] / MASSES / np.sum([50, 30, 20] / MASSES))
    assert GAS.composition([50, 30, 20], basis="mass") == expected
    assert GAS.composition(Q([5, 3, 2], "t/h")) == expected
    state = GAS.state("500 K", p="1 bar", x=GAS.composition([50, 30, 20], basis="mass"))
    assert state.mass_fractions == close([0.5, 0.3, 0.2])


@pytest.mark.parametrize("analysis", [[90, 5, 4.8], [0.9, 0.05, 0.06], Q([90, 5, 4.8], "percent")])
def test_a_sum_that_is_a_little_off_warns(analysis):
    with pytest.warns(ef.AmbiguityWarning, match="sums to"):
        assert GAS.composition(analysis).sum() == close(1)


@pytest.mark.parametrize(
    ("analysis", "keywords", "message"),
    [
        ({"C2": 1}, {}, "no component"),
        ([1, 2], {}, "3 components"),
        ([1, -2, 3], {}, "not negative"),
        ([1, np.nan, 3], {}, "write 0"),
        ([0, 0, 0], {}, "zero"),
        ([1, 2, 3], {"basis": "volume"}, "'mole' or 'mass'"),
        (Q([1, 2, 3], "kg"), {"basis": "mole"}, "by mass"),
        ({"C1": "1 kg", "N2": "1 mol"}, {}, "mixes"),
    ],
)
def test_refusals(analysis, keywords, message):
    with pytest.raises((ef.InputError, ef.UnitError), match=message):
        GAS.composition(analysis, **keywords)


def test_a_pseudo_component_with_the_constants_of_decane_is_decane(tmp_path):
    real = ef.Substance.named("decane")
    constants = {"Tc": real.critical_temperature, "pc": real.critical_pressure, "omega": real.acentric_factor}
    lump = ef.pseudo_component("heavy end", molar_mass=real.molar_mass, **constants)
    oil = ef.eos("peng-robinson", ["methane", lump], kij={("heavy end", "C1"): 0.04})
    ef.save(oil, tmp_path / "oil.toml")
    theirs = ef.flash(ef.eos("peng-robinson", ["methane", "decane"], kij=0.04), T="350 K", p="50 bar", z=[0.6, 0.4])
    for model in (oil, ef.load(tmp_path / "oil.toml"), pickle.loads(pickle.dumps(oil))):
        ours = ef.flash(model, T="350 K", p="50 bar", z={"HEAVY END": 0.4, "C1": 0.6})
        assert (ours.vapor_fraction, ours.specific_enthalpy.m) == close(
            (theirs.vapor_fraction, theirs.specific_enthalpy.m)
        )


def test_a_pseudo_components_heat_capacity_per_mass_is_a_paraffins():
    cp = [ef.eos("peng-robinson", one).state("400 K", rho="0 mol/L").specific_cp.m for one in (HEAVY, "octane")]
    assert cp[0] == close(cp[1], rel=0.01)


def test_what_a_pseudo_component_cannot_be():
    with pytest.raises(ef.InputError, match="120 g/mol"):
        ef.pseudo_component("C7+", molar_mass=120, Tc=590, pc=2.7e6, omega=0.38)
    with pytest.raises(ef.InputError, match="27 bar"):
        ef.pseudo_component("C7+", molar_mass=0.12, Tc=590, pc=27, omega=0.38)
    with pytest.raises(ef.InputError, match="C7"):
        ef.eos("pc-saft", ["methane", HEAVY])


def test_an_authors_own_names_come_first():
    class Own(VanDerWaals):
        composition = ef.Parameter(default=2)
        reference_state = ef.Option("theirs")

    model = Own(composition=3, reference_state="other", units="si")
    assert (model.parameters["composition"], model.options["reference_state"]) == (3, "other")
