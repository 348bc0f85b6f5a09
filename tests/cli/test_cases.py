"""--input and --units."""

import csv
import datetime
import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import eosframe as ef

METHANE = "state PR methane --properties Z --format csv --input"
T, P = ef.Quantity([25.5, -40.0], "degC"), ef.Quantity([60.0, 30.25], "bar")


def table(printed):
    return pd.read_csv(io.StringIO(printed.out))


FILES = {
    "plain": "case,T [degC],p [bar]\na,25.5,60\nb,-40,30.25\n",
    "semicolons": "sep=;\r\nMy cases;;\r\n;;\r\ncase;Temperature (°C);Pressure (bar);\r\n"
    "a;25,5;60;\r\n;;\r\nb;-40;30,25;\r\n",
    "a row of units": "case\tT\tP\n\t°C\tkPa\na\t25.5\t6000\nb\t−40\t3025\n",
    "spaces": "# two cases\ncase  T (K)  p (MPa)\na  298.65  6\nb  233.15  3.025\n",
    "suffixes": "P_BAR,case,T_C\n60,a,25.5\n30.25,b,-40\n",
}


@pytest.mark.parametrize("name", FILES)
def test_cases_give_the_same_however_they_were_saved(command, name):
    Path("cases.csv").write_text(FILES[name], encoding="cp1252" if name == "semicolons" else "utf-8")
    got = table(command(f"{METHANE} cases.csv"))
    assert list(got) == ["case", "T [K]", "p [Pa]", "Z", "error"]
    assert got["case"].tolist() == ["a", "b"]
    np.testing.assert_allclose(got["Z"], ef.eos("PR", "methane").state(T, p=P).Z, rtol=1e-12)


def test_other_columns_stay_text(command):
    texts = ["=SUM(A1)", "007", "+49 30", "@x", "-A1", "#2", 'cold, "wet"', "1.10", "-5", "two\nlines"]
    with Path("cases.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["=label", "T [K]", "p [bar]", "Z", "t [s]"], *([t, 300, 1, t, 5] for t in texts)])
    header, *rows = csv.reader(io.StringIO(command(f"{METHANE} cases.csv").out))
    assert header[:3] == ["'=label", "Z (input)", "t [s]"]
    expected = ["'=SUM(A1)", "007", "'+49 30", "'@x", "'-A1", *texts[5:]]
    assert [row[0] for row in rows] == [row[1] for row in rows] == expected
    as_json = json.loads(command(f"{METHANE} cases.csv --format json").out)
    assert [row["=label"] for row in as_json["states"]["rows"]] == texts


def test_a_workbook_with_dates_and_percent_cells(command):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Cases")
    sheet.append(["day", "p [bar]", "Vapour fraction", "x_methane"])
    sheet.append([datetime.datetime(2024, 2, 1), 20, 0.3, 0.4])
    sheet["C2"].number_format = sheet["D2"].number_format = "0%"
    book.save("cases.xlsx")
    got = table(command("flash PR methane propane --input cases.xlsx --format csv")).iloc[0]
    expected = ef.flash(ef.eos("PR", ["methane", "propane"]), p="20 bar", vapor_fraction=0.3, z=[0.4, 0.6])
    assert (got["day"], got["T [K]"]) == ("2024-02-01", pytest.approx(expected.T.m, rel=1e-12))


def test_a_row_that_fails_is_marked_and_the_others_go_on(command):
    rows = ["80,20,-300", "50,20,-300", "50,50,-30000", "50,50,hot", "50,50,", "-1,101,0", "50,49.5,-300"]
    Path("feeds.csv").write_text("\n".join(["C1,C3,h [kJ/kg]", *rows]))
    printed = command('flash PR C1 C3 --input feeds.csv --p "20 bar" --units kJ/kg --format csv', 1)
    got = table(printed)
    causes = ["", "sums to 70", "has no such state", "'hot' is no number", "is empty", "below zero", ""]
    assert all(cause in text and bool(cause) == bool(text) for cause, text in zip(causes, got["error"].fillna("")))  # noqa: B905
    assert got["T [K]"].notna().tolist() == [not cause for cause in causes]
    assert got["specific_enthalpy [kJ/kg]"][2] == -30000
    feeds = [[0.8, 0.2], [50 / 99.5, 49.5 / 99.5]]
    expected = ef.flash(ef.eos("PR", ["C1", "C3"]), h="-300 kJ/kg", p="20 bar", z=feeds)
    np.testing.assert_allclose(got["T [K]"].dropna(), expected.T.m, rtol=1e-10)
    assert "5 of 7 cases failed" in printed.err
    assert "line 8 is over 0.1 % off" in printed.err


def test_compositions_by_mass_and_in_several_units(command):
    Path("feeds.csv").write_text("T [K],methane [wt %],ethane [wt %],CO2 [ppmw]\n300,90,9.9,1000\n")
    got = table(command('state PR C1 C2 CO2 --input feeds.csv --p "1 bar" --properties mass_fractions --format csv'))
    np.testing.assert_allclose(got.filter(like="mass_fractions").iloc[0], [0.9, 0.099, 0.001], rtol=1e-12)


def test_each_case_may_have_its_own_machine(command):
    Path("stages.csv").write_text("T [K],p [bar],compress_to [bar],efficiency [%]\n300,40,120,80\n300,40,20,80\n")
    got = table(command("flash PR methane --input stages.csv --units bar,kJ/kg --format csv", 1))
    assert (got["p_inlet [bar]"][0], got["p [bar]"][0]) == pytest.approx((40, 120))
    assert got["specific_work [kJ/kg]"][0] == pytest.approx(226.873, rel=1e-4)  # CoolProp's Peng-Robinson
    assert "cannot lower the pressure" in got["error"][1]


def test_cases_in_reduced_units(command):
    Path("cases.csv").write_text("T*,rho*\n2,0.5\n")
    got = table(command("state ljd --reduced --input cases.csv --properties Z --format csv"))
    assert got["Z"][0] == pytest.approx(ef.eos("ljd", units="reduced").state(2, rho=0.5).Z, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("T,p\n300,1\n", "", "the column 'T' has no unit"),
        ("T [K],p [barg]\n300,1\n", "", "absolute"),
        ("T [K],p [bar],rho [kg/m3]\n300,1,2\n", "", "give T, p, rho; --columns"),
        ("T [K],note\n300,a\n", "", "give T; add a flag"),
        ("T [K],T [degF],p [bar]\n300,80,1\n", "", "both give T"),
        ("T [K],p [bar]\n300,1\n", '--p "2 bar"', "both --p and a column"),
        ("T [K]\n300\n", '--p "2,3 bar"', "--p takes one value"),
        ("T [K],p [bar],x_ethane\n300,1,0.1\n", "", "is no component of this model"),
        ("T [K]\tp [Pa]\n300\t1,500\n", "", "may have decimals or thousands"),
        ("T [K],p [bar]\n300,1\nT [degC],p [bar]\n30,1\n", "", "another header"),
        ("300,1\n310,2\n", "", "name them with --columns"),
        ("T [K],p [bar]\n300,1\n", "--plot a.png", "--plot draws a grid"),
    ],
)
def test_a_doubtful_table_is_refused(command, text, flags, cause):
    Path("cases.csv").write_text(text)
    assert cause in command(f"{METHANE} cases.csv {flags}", 2).err


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        ("300,10\n", "T [K], p [bar]"),
        ("T,reading (bar),rho [kg/m3]\n300,10,7\n", "T=K, reading (bar)=p, rho [kg/m3]="),
    ],
)
def test_the_user_can_name_the_columns(command, text, titles):
    Path("cases.csv").write_text(text)
    got = table(command(f'{METHANE} cases.csv --columns "{titles}"'))
    assert (got["T [K]"][0], got["p [Pa]"][0]) == (300, 1e6)


def test_a_column_that_seems_to_count_but_does_not_is_mentioned(command):
    Path("cases.csv").write_text("fluid,T [K],p [bar],C1,H2S\nethane,300,1,99.95,0.05\n")
    warnings = command(f"{METHANE} cases.csv").err
    assert "'fluid' is only copied" in warnings
    assert "'H2S' is no component" in warnings


def test_results_in_the_users_units(command):
    """The IIR state is defined by 200 kJ/kg; the rest is from CoolProp."""
    flags = '--T "0 degC" --units degF,bar,kJ/kg,kg/m3 --format csv'
    got = table(command(f"flash reference R134a --set reference_state=IIR --vapor-fraction 0 {flags}")).iloc[0]
    assert got[["T [degF]", "specific_enthalpy [kJ/kg]"]].tolist() == pytest.approx([32, 200])
    got = table(command(f"saturation reference R134a {flags}")).iloc[0]
    titles = ["p [bar]", "mass_density_liquid [kg/m3]", "specific_enthalpy_of_vaporization [kJ/kg]"]
    assert got[titles].tolist() == pytest.approx([2.928032, 1294.777, 198.6035], rel=1e-6)


def test_figures_and_notes_take_the_units_too(command):
    command('state PR methane --T "300 K" --p "1:50:3 bar" --units psi,lb/ft3 --plot a.svg')
    assert all(label in Path("a.svg").read_text("utf-8") for label in ("p [psi]", "mass density [lb/ft³]"))
    note = command('saturation PR --x "C1=1,C3=1" --units degC,bar').out.split("Cricondentherm: ")[1]
    assert note.split()[3::4] == ["degC,", "bar."]
    assert "leave out --units" in command("critical ljd --reduced --units bar", 2).err
