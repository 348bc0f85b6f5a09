"""A column must not come to mean something else than its title says."""

import pandas as pd
import pytest

import eosframe as ef
from eosframe.cli import main
from support import close

PROPANE = ef.eos("peng-robinson", "propane", units="si")
GAS = ef.eos("peng-robinson", ["methane", "propane"], units="si")


def data(columns):
    return ef.read_data(pd.DataFrame(columns))


def largest_deviation(model, columns):
    return ef.compare(model, data(columns)).summary["maximum"].abs().max()


@pytest.mark.parametrize(("T", "p"), [([300, 300], [10, 30]), ([250, 300], [10, 10])])
def test_a_compressed_liquid_is_not_taken_as_saturated(T, p):
    with pytest.raises(ef.InputError, match="p is no vapour pressure"):
        ef.compare(PROPANE, data({"T (K)": T, "P (MPa)": p, "Liquid density (kg/m3)": [511.6, 541.1]}))


def test_a_pressure_that_is_taken_as_the_vapours_is_noted():
    result = ef.compare(PROPANE, data({"T (K)": [250, 300], "P (kPa)": [218, 998], "rho (liquid) [kg/m3]": [558, 489]}))
    assert set(result.summary["property"]) == {"vapor_pressure", "rho_liquid"}
    assert "taken as saturated" in result.notes[0]


def test_a_density_that_nothing_uses_warns():
    with pytest.warns(ef.AmbiguityWarning, match="rho_liquid"):
        ef.compare(PROPANE, data({"T (K)": [300], "Psat (kPa)": [997.7], "density (kg/m3)": [489.4]}))


@pytest.mark.parametrize(
    ("title", "cell", "message"),
    [
        ("p (gauge) [bar]", 1, "gauge"),
        ("p (g) [bar]", 1, "gauge"),
        ("p [psig]", 1, "psig is a gauge"),
        ("p (x1000) [Pa]", 1, "without a factor"),
        ("B (×10^6) [m3/mol]", 1, "without a factor"),
        ("P (Mbar)", 1, "megabar or millibar"),
        ("p [Pa]", "10⁵", "no number"),
    ],
)
def test_what_changes_a_number_is_not_dropped(title, cell, message):
    with pytest.raises((ef.UnitError, ef.InputError), match=message):
        data({"T [K]": [300], title: [cell]})


def test_a_mere_remark_is():
    assert data({"T (ITS-90) [K]": [300], "p (exp) [bar]": [2]})["p"].m_as("Pa") == close([2e5])


@pytest.mark.parametrize(
    "composition", [{"x (propane) [mol/mol]": [0.2]}, {"x1": [0.2], "fluid": ["propane + methane"]}]
)
def test_a_mole_fraction_is_that_of_the_component_that_the_file_names(composition):
    state = {"T [K]": [350], "p [Pa]": [5e6], "rho [mol/m3]": [GAS.density(350, 5e6, [0.8, 0.2])]}
    assert largest_deviation(GAS, state | composition) < 1e-9


@pytest.mark.parametrize("label", ["saturated liquid", "Sat. Liq.", "L"])
def test_names_of_the_liquid(label):
    cp = PROPANE.state(300, p=9e5, phase="liquid").cp
    assert largest_deviation(PROPANE, {"T [K]": [300], "p [Pa]": [9e5], "cp [J/mol/K]": [cp], "phase": [label]}) < 1e-9


def test_what_does_not_count_is_noted():
    columns = {"T [K]": [350], "p [bar]": [50], "Z": [0.9], "x1": [0.8], "phase": ["solid"]}
    notes = " ".join(ef.compare(GAS, data(columns)).notes)
    assert "'solid' is neither" in notes


@pytest.mark.parametrize("title", ["y", "y2", "y_methane", "y1 [mol/mol]"])
def test_a_vapours_composition_marks_bubble_pressures(title):
    p = ef.bubble_point(GAS, [0.2, 0.8], T=270).p
    compared = ef.compare(
        GAS, data({"T [K]": [270], "p [Pa]": [p], "x1": [0.2], title: [0.2 if title == "y2" else 0.8]})
    )
    assert abs(compared.summary.set_index("property")["maximum"]["vapor_pressure"]) < 1e-7


def test_the_command_line_drops_no_argument(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "b.csv").write_text("T [K],B2 [cm3/mol]\n200,-47.6\n300,-15.5\n400,-1.0\n600,12.0\n")
    command = "fit b.csv --model lennard-jones --substance Ar --free sigma --free epsilon --save ar.toml --bounds"

    assert main([*command.split(), "epsilon=125, K", "--bounds", "sigma=,4 angstrom"]) == 0
    assert "r_sigma" in capsys.readouterr().out
    assert ef.load("ar.toml").parameters["epsilon"].m_as("K") == close(125)
    assert main(["compare", "b.csv", "--model", "ar.toml", "--substance", "neon"]) == 2


@pytest.mark.parametrize(
    ("model", "columns", "message"),
    [
        (PROPANE, {"T [K]": [300], "p [bar]": [1]}, "nothing to compare"),
        (PROPANE, {"T [K]": [300], "cp [J/mol/K]": [70]}, "nothing to compare"),
        (PROPANE, {"T*": [1], "B2*": [-5]}, "reduced units, which PengRobinson does not have"),
        (PROPANE, {"T [K]": [300], "B2 [cm3/mol]": [-400], "x1": [0.5]}, "the model has one component"),
        (GAS, {"T [K]": [300], "B2 [cm3/mol]": [-400]}, "needs mole fractions"),
    ],
)
def test_data_that_do_not_suit_the_model(model, columns, message):
    with pytest.raises(ef.EosframeError, match=message):
        ef.compare(model, data(columns))
