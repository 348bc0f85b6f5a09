"""The sample files hold Peng-Robinson propane from a separate code, to seven digits."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from support import close

SAMPLES = Path(__file__).parents[1] / "fixtures" / "faults"
PROPANE = ef.eos("peng-robinson", "propane", units="si")
ROUNDING = 1e-3  # percent; the seventh digit of a temperature moves a vapour pressure by a quarter of this
COUNTS = {
    "title_tsat.csv": {"vapor_pressure": 4},
    "title_celsius.csv": {"vapor_pressure": 4},
    "title_deltahv.csv": {"vapor_pressure": 4, "enthalpy_of_vaporization": 4},
    "pressure_beside_hvap.csv": {"vapor_pressure": 4, "enthalpy_of_vaporization": 4},
    "title_urho.csv": {"rho_liquid": 4},
    "title_specific_volume.csv": {"vapor_pressure": 4, "rho_liquid": 4, "rho_vapor": 4},
    "thermoml_boiling_temperature.xml": {"vapor_pressure": 3},
    "thermoml_second_virial.xml": {"B2": 3},
}


def data(table, **options):
    return ef.read_data(pd.DataFrame(table), **options)


def counts(comparison):
    return dict(comparison.summary[["property", "count"]].values)


@pytest.mark.parametrize("name", COUNTS)
def test_every_column_is_compared(name):
    sample = ef.read_data(SAMPLES / name)
    result = ef.compare(PROPANE, sample)
    assert (counts(result), sample.ignored) == (COUNTS[name], ())
    assert result.points["computed"].tolist() == close(result.points["measured"].tolist(), ROUNDING / 100)


@pytest.mark.parametrize("name", [name for name in [*COUNTS, "zero_vapour_density.csv"] if name.endswith(".csv")])
def test_another_separator_encoding_or_decimal_sign_changes_nothing(name, tmp_path):
    text, expected = (SAMPLES / name).read_text(), ef.read_data(SAMPLES / name).to_frame()
    text = text.replace("Deg. C", "°C").replace("m3", "m³")  # so that the encodings differ
    signs = [",.", ";.", ";,", "\t.", "\t,", "|.", "|,"]
    for (separator, decimal), encoding in itertools.product(signs, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]):
        (tmp_path / name).write_text(text.translate(str.maketrans(",.", separator + decimal)), encoding=encoding)
        assert ef.read_data(tmp_path / name).to_frame().equals(expected), (separator, decimal, encoding)


def test_a_zero_is_no_measurement():
    result = ef.compare(PROPANE, ef.read_data(SAMPLES / "zero_vapour_density.csv"))
    vapor = result.summary.set_index("property").loc["rho_vapor"]
    assert (vapor["count"], vapor["unit"], vapor["mean_absolute"]) == (3, "%", close(0.0152, 0, 5e-5))
    assert "rho_vapor is zero in line 2, 3" in result.notes[0]


@pytest.mark.parametrize("title", ["psat [bar]", "Hvap [kJ/mol]", "Cp (l, J/mol*K)", "Sound Spd. (v, m/s)"])
def test_nor_is_it_of_other_positive_properties(title):
    result = ef.compare(PROPANE, data({"T [K]": [110, 250], title: [0, 2]}))
    assert result.summary[["count", "unit"]].values.tolist() == [[1, "%"]]


def test_an_infinite_cell_is_left_out_with_a_note():
    result = ef.compare(PROPANE, data({"T [K]": [300, 369.89], "Cp (l, J/mol*K)": ["120", "infinite"]}))
    assert counts(result) == {"cp_liquid": 1}
    assert "infinite in 1 rows" in result.notes[0]


def test_a_row_of_totals_is_refused():
    with pytest.raises(ef.InputError, match="row 2 is a total"):
        data({"run": ["a", "b", "Total"], "T [K]": [200, 300, 500], "B2 [cm3/mol]": [-47, -15, -62]})


def test_a_slip_in_a_label_is_named():
    table = {"fluid": ["Ar", "Ar.", "Kr"], "T [K]": 300, "B2 [cm3/mol]": -15}
    assert "'Ar.', 'Kr'" in ef.compare(ef.eos("peng-robinson", "argon"), data(table)).notes[0]


def test_an_uncertainty_finds_the_only_column_that_it_can_belong_to():
    assert ef.read_data(SAMPLES / "title_urho.csv").uncertainty("rho_liquid").m_as("mol/m^3") == close([5, 5, 10, 20])
    boiling = data({"Tsat [K]": [300], "uT [K]": 0.1, "p [kPa]": 998, "Up [kPa]": 4})
    assert data({"T (K)": [300], "RHO (KG/M3)": 2, "URHO (%)": 1}).uncertainty("rho").m_as("kg/m^3") == close([0.02])
    assert boiling.uncertainty("T").m_as("K") == close([0.1])
    assert boiling.uncertainty("vapor_pressure").m_as("kPa") == close([2])
    both = data({"T [K]": [300], "rho_l [kg/m3]": 489, "rho_v [kg/m3]": 22, "urho [kg/m3]": 1, "Up (m/s)": 3})
    assert set(both.ignored) == {"urho [kg/m3]", "Up (m/s)"}
    assert np.isnan(both.uncertainty("rho_liquid").magnitude).all()


def test_tsat_beside_a_temperature_is_a_remark():
    superheated = data({"Tsat [K]": [231], "T [K]": 300, "p [bar]": 1})
    assert (superheated.columns, superheated.ignored) == (("T", "p"), ("Tsat [K]",))


def test_the_rooms_pressure_beside_an_enthalpy_of_vaporization_is_no_vapour_pressure():
    result = ef.compare(PROPANE, data({"T [K]": [220, 250], "p [bar]": 1, "Hvap [kJ/mol]": [19.1, 17.9]}))
    assert counts(result) == {"enthalpy_of_vaporization": 2}
    assert "p was left out" in result.notes[0]


@pytest.mark.parametrize(
    ("title", "value"),
    [("°C", 26.85), ("(°F)", 80.33), ("T (DEG. C)", 26.85), ("Temperature (R)", 540), ("T [Rankine]", 540)],
)
def test_titles_of_300_kelvins(title, value):
    assert data({title: [value], "psat [bar]": [10]})["T"].m_as("K") == close([300])


def test_an_argument_in_c_is_in_degrees():
    assert ef.eos("peng-robinson", "propane").state("25 C", p="1 bar").T.m_as("K") == close(298.15)


# A pound is 0.45359237 kg and a foot 0.3048 m. A Btu/(lb °R) is 4186.8 J/(kg K), within 2e-7 for the ISO Btu.
@pytest.mark.parametrize(
    ("title", "name", "unit", "value"),
    [
        ("Cp (Btu/lbm*R)", "cp", "J/(kg K)", 4186.8),
        ("Cp (Btu/lb-mole*R)", "cp", "J/(mol K)", 4.1868),
        ("Density (lb-mole/ft3)", "rho", "mol/m^3", 453.59237 / 0.3048**3),
        ("Volume (ft3/lbmol)", "rho", "mol/m^3", 453.59237 / 0.3048**3),
        ("Volume (m3/kg-mol)", "rho", "mol/m^3", 1000),
        ("Joule-Thomson (R/bar)", "joule_thomson", "K/bar", 1 / 1.8),
        ("cp/R", "cp", "J/(mol K)", 8.314462618),
    ],
)
def test_english_units(title, name, unit, value):
    assert data({"T [K]": [300], title: [1]})[name].m_as(unit) == close([value], 2e-7)


def test_a_fit_warns_of_numbers_that_it_cannot_use():
    table = pd.read_csv(SAMPLES / "title_tsat.csv").assign(**{"eta [Pa s]": 1e-4, "operator": "N.", "run": 1})
    with pytest.warns(ef.AmbiguityWarning, match=r"under 'eta \[Pa s\]', 'run'\. "):
        warned = ef.fit(PROPANE, data(table), "omega")
    quiet = ef.fit(PROPANE, data(table, columns={"eta [Pa s]": None}, where={"run": 1}), "omega")
    assert [warned.values["omega"], quiet.values["omega"]] == close([0.1521, 0.1521], 1e-5)


@pytest.mark.parametrize(("unit", "size"), [("kJ/mol", 1), ("kJ/kg", 1 / 0.086175)])
@pytest.mark.parametrize(
    ("T", "p", "is_vapor_pressure"),
    [
        ([293.15, 298.15, 303.15], [101.325] * 3, False),
        ([293.15, 298.15, 303.15], [98.0, 101.0, 104.0], False),  # faster than T^1.5, far slower than Clapeyron
        ([298.15, 298.15, 298.25], [100.1, 100.4, 101.3], False),
        ([298.15], [101.325], False),
        ([293.15, 298.15, 303.15], [16.2, 20.2, 24.9], True),  # hexane's, by Antoine's equation
        ([303.15, 293.15, 293.15], [24.9, 16.0, 16.3], True),
    ],
)
def test_a_pressure_beside_an_enthalpy_must_follow_clapeyron(T, p, is_vapor_pressure, unit, size):
    hexane = ef.eos("peng-robinson", "hexane", units="si")
    result = ef.compare(hexane, data({"T (K)": T, "p (kPa)": p, f"Hvap ({unit})": 31.55 * size}))
    assert counts(result).get("vapor_pressure", 0) == len(T) * is_vapor_pressure
    assert ("rename it" in result.notes[0]) != is_vapor_pressure
