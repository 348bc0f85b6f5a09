"""--units reaches every number or says that it does not, and --set amends a whole parameter."""

import io
from pathlib import Path

import pandas as pd
import pytest

import eosframe as ef


def table(printed):
    return pd.read_csv(io.StringIO(printed.out))


def test_the_points_of_a_comparison_take_the_units(command):
    Path("data.csv").write_text("T [degC],psat [bar],u(psat) [bar]\n0,4.7,0.1\n")
    line = "compare data.csv --model PR --substance propane --points --format csv"
    si, got = table(command(line)).iloc[0], table(command(f"{line} --units degC,bar")).iloc[0]
    assert got[["T [degC]", "measured", "u_measured"]].tolist() == pytest.approx([0, 4.7, 0.1])
    assert (got["computed"], got["unit"]) == (pytest.approx(si["computed"] / 1e5), "bar")
    assert (got["deviation"], got["deviation_unit"]) == (si["deviation"], "%")


def test_absolute_deviations_take_the_units(command):
    Path("data.csv").write_text("T [K],B2 [cm3/mol]\n300,-380\n")
    line = "compare data.csv --model PR --substance propane --format csv"
    si, printed = table(command(line)).iloc[0], command(f"{line} --units cm3/mol")
    assert table(printed).iloc[0][["bias", "unit"]].tolist() == [pytest.approx(si["bias"] * 1e6), "cm3/mol"]
    assert "--units" not in printed.err


def test_the_water_content_takes_units(command):
    line = 'water-content --y "100 ppm" --p "10 bar" --format csv'
    si, got = table(command(line)).iloc[0], table(command(f"{line} --units degC,bar")).iloc[0]
    assert got[["T [degC]", "p [bar]"]].tolist() == pytest.approx([si["T [K]"] - 273.15, 10])
    assert got["T_uncertainty [K]"] == si["T_uncertainty [K]"]


def test_a_unit_that_fits_nothing_is_mentioned(command):
    assert "--units has cm3/g, which no column" in command('virial PR C3 --T "300 K" --units degC,cm3/g').err


def test_the_ice_point_is_zero_in_a_note(command):
    assert "Critical point: T = 0 degC" in command('saturation PR C1 C3 --T "0 degC" --units degC,bar').out


def test_one_pair_replaces_a_published_one(command):
    kij = ef.eos("PR", ["C1", "C2", "CO2"], kij="published", units="si").parameters["kij"].copy()
    assert kij[0, 2]
    kij[0, 1] = kij[1, 0] = 0.1
    expected = ef.eos("PR", ["C1", "C2", "CO2"], kij=kij, units="si").state(300, p=5e6, x=[0.4, 0.3, 0.3]).Z
    line = 'state PR --x "C1=4,C2=3,CO2=3" --T "300 K" --p "50 bar" --properties Z --format csv'
    got = table(command(f'{line} --set "kij[C1,C2]=0.1" --set kij=published'))
    assert got["Z"][0] == pytest.approx(expected, rel=1e-12)
