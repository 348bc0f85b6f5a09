"""Files with the quirks of those that people really have. Their numbers are our own, from the reference equations."""

import numpy as np
import openpyxl
import pytest

import eosframe as ef
from support import close

WEBBOOK = {  # each title with its unit per mole and per mass
    "Density": ("rho", "mol/l", "mass_density", "kg/m3"),
    "Volume": ("molar_volume", "l/mol", None, "m3/kg"),
    "Enthalpy": ("enthalpy", "kJ/mol", "specific_enthalpy", "kJ/kg"),
    "Cv": ("cv", "J/mol*K", "specific_cv", "J/g*K"),
    "Cp": ("cp", "J/mol*K", "specific_cp", "J/g*K"),
    "Sound Spd.": ("speed_of_sound", "m/s", "speed_of_sound", "m/s"),
    "Joule-Thomson": ("joule_thomson", "K/MPa", "joule_thomson", "K/MPa"),
}
IN_SI = {"mol/l": 1e3, "l/mol": 1e-3, "kJ/mol": 1e3, "kJ/kg": 1e3, "J/g*K": 1e3, "K/MPa": 1e-6}

pytestmark = pytest.mark.filterwarnings("ignore::eosframe.errors.AmbiguityWarning")


@pytest.fixture(scope="module")
def co2():
    return ef.eos("reference", "CO2", units="si")


@pytest.fixture
def saved(tmp_path):
    def save(lines, name="data.csv", ending="\n"):
        (tmp_path / name).write_bytes((ending.join(lines) + ending).encode())
        return tmp_path / name

    return save


def webbook_columns(state, per_mass, phase=""):
    columns = {}
    for title, names in WEBBOOK.items():
        name, unit = names[2:] if per_mass else names[:2]
        values = getattr(state, name) if name else 1 / state.mass_density
        columns[f"{title} ({phase}{unit})"] = values / IN_SI.get(unit, 1)
    return columns | {f"Therm. Cond. ({phase}W/m*K)": 0 * state.T + 0.02}


def lines_of(columns, separator="\t"):
    return [separator.join(columns), *(separator.join(map(str, row)) for row in zip(*columns.values(), strict=True))]


def assert_agrees(eos, data, properties):
    summary = ef.compare(eos, data).summary.set_index("property")
    assert set(properties) <= set(summary.index)
    assert summary["rms"].max() < 1e-6


@pytest.mark.parametrize("per_mass", [False, True])
def test_a_webbook_isotherm_that_crosses_the_dome(co2, saved, per_mass):
    """It has tabs despite its name, and the saturation pressure twice. `J/mol*K` means J/(mol K)."""
    boiling = ef.saturation(co2, 280.0)
    states = co2.state(280.0, rho=np.array([100.0, boiling.vapor.rho, boiling.liquid.rho, 21_000.0]))
    columns = {"Temperature (K)": states.T, "Pressure (MPa)": states.p / 1e6} | webbook_columns(states, per_mass)
    data = ef.read_data(saved(lines_of(columns | {"Phase": ["vapor", "vapor", "liquid", "liquid"]})))
    assert len(data) == 4
    assert_agrees(co2, data, ["rho", "cv", "cp", "speed_of_sound", "joule_thomson"])


def test_a_webbook_isobar_whose_owner_replaced_the_phases_by_zeros(co2, saved):
    states = co2.state(np.array([300.0, 301.0]), p=1e5)
    columns = {"Temperature (K)": states.T, "Pressure (MPa)": [0.1, 0.1]} | webbook_columns(states, True)
    assert_agrees(co2, ef.read_data(saved(lines_of(columns | {"Phase": [0, 0]}), "data.txt")), ["rho", "cp"])


@pytest.mark.parametrize(("T", "per_mass"), [([250.0, 270.0], False), ([248.0], True)])
def test_a_webbook_saturation_table(co2, saved, T, per_mass):
    """Its phases stand inside the units' brackets, where `l` is first a liquid and then a litre."""
    boiling = ef.saturation(co2, T)
    columns = {"Temperature (K)": T, "Pressure (MPa)": boiling.p / 1e6}
    columns |= webbook_columns(boiling.liquid, per_mass, "l, ") | webbook_columns(boiling.vapor, per_mass, "v, ")
    assert_agrees(co2, ef.read_data(saved(lines_of(columns))), ["vapor_pressure", "rho_liquid", "rho_vapor"])


def test_spaces_in_the_header_and_tabs_in_the_rows(co2, saved):
    boiling = ef.saturation(co2, [250.0, 270.0])
    columns = dict(enumerate([boiling.T, boiling.liquid.mass_density, boiling.vapor.mass_density, boiling.p / 1e5]))
    rows = lines_of({str(key): values for key, values in columns.items()})[1:]
    data = ef.read_data(saved(["T (K) rhol (kg/m3) rhov (kg/m3) Psat (bar)", *rows], "data.txt"))
    assert_agrees(co2, data, ["vapor_pressure", "rho_liquid", "rho_vapor"])


def test_units_after_a_slash_and_a_repeated_row(co2, saved):
    T = np.array([250.0, 260.0, 260.0])
    columns = {"temperature / K": T, "vapor_pressure / bar": ef.saturation(co2, T).p / 1e5}
    data = ef.read_data(saved(lines_of(columns, ","), ending="\r\n"))
    assert len(data) == 3
    assert_agrees(co2, data, ["vapor_pressure"])


def test_a_workbook_with_units_in_braces_and_a_first_sheet_of_constants(co2, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "constants"
    book.active.append(["Tc", 304.13])
    for title in ("gas", "solid"):
        book.create_sheet(title).append(["Temperature {K} ", " Pressure {MPa}", "Density {kg/m^3}", "Viscosity {Pa·s}"])
        book[title].append([300, 1, float(co2.state(300.0, p=1e6).mass_density), 1.5e-5])
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(ef.InputError, match=r"'gas', 'solid'"):
        ef.read_data(tmp_path / "book.xlsx")
    assert_agrees(co2, ef.read_data(tmp_path / "book.xlsx", sheet="gas"), ["rho"])


@pytest.mark.parametrize(
    ("lines", "columns"),
    [
        (["Temperatura,B(segundo coef. virial) [cm³/mol]", "300.0,-121.5", "250.0,-184.25"], ["T [K]", "B2 [cm3/mol]"]),
        ([" 300.00000 -121.50000    1.00000", " 250.00000 -184.25000    1.00000"], ["T [K]", "B2 [cm3/mol]", None]),
        (
            ["ID,StandardDeviation,Temperature,Name,B", "20,10,300,CO2,-121.5", "21,10,250,CO2,-184.25"],
            {"Temperature": "K", "B": "B2 [cm3/mol]"},
        ),
    ],
    ids=["Portuguese", "no header", "no units"],
)
def test_a_file_without_its_units_is_read_once_they_are_named(saved, lines, columns):
    with pytest.raises(ef.EosframeError, match=r"data\.csv"):
        ef.read_data(saved(lines))
    data = ef.read_data(saved(lines), columns=columns)
    assert (data["T"].m_as("K").tolist(), data["B2"].m_as("cm^3/mol")) == ([300, 250], close([-121.5, -184.25]))


def test_a_hash_in_the_header_two_temperatures_and_rows_of_commas(saved):
    header = "Fluid,Dataset,#T(K),P(MPa),rho(kg/m3),Z,Run,JT,T (  C)"
    rows = ["CO2,A 1988,300.15,2.5,,,1,10.5,27", "CO2,A 1988,290.15,1.5,,,1,11.5,17", *[",,,,,,,,"] * 30]
    path = saved([header, *rows], ending="\r\n")
    data = ef.read_data(path, columns={"JT": "joule_thomson [K/MPa]", "T (  C)": None})
    assert data["T"].m_as("K") == close([300.15, 290.15])
    assert data["joule_thomson"].m_as("K/MPa") == close([10.5, 11.5])


def lennard_jones(r):
    """In K, at r in angstrom."""
    return 480 * ((3.4 / r) ** 12 - (3.4 / r) ** 6)


def test_tables_of_pair_energies(saved):
    r = np.linspace(2.4, 12, 161)
    kelvins, eV, kJ, kcal = lennard_jones(r), 11604.51812, 120.2723550, 503.2195335

    def lammps(unit):
        return [f"{k} {at} {u / unit} 0.0" for k, (at, u) in enumerate(zip(r, kelvins, strict=True), 1)]

    bare = saved([f"{at},{u / kJ}" for at, u in zip(r, kelvins, strict=True)], "bare.csv")
    metal = saved(["# DATE: 2026-01-01 UNITS: metal", "# ", "", "ARAR", "N 161", "", *lammps(eV)], "metal.table")
    unnamed = saved(["# Header information", "", "1_1", "N 161 R 2.4 12.0", "", *lammps(kcal)], "unnamed.table")
    with pytest.raises(ef.EosframeError, match="unit"):
        ef.potential("table", path=unnamed)
    for keywords in (
        {"path": bare, "length_unit": "angstrom", "energy_unit": "kJ/mol"},
        {"path": metal},
        {"path": unnamed, "length_unit": "angstrom", "energy_unit": "kcal/mol"},
    ):
        assert ef.potential("table", **keywords).pair_energy("3.9 angstrom").m_as("K") == close(
            lennard_jones(3.9), 1e-6
        )
