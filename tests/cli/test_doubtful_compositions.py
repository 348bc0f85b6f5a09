"""A composition in a file is read as it was meant, or refused. In the texts, | separates the lines."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

ANALYSIS = 'state PR --set kij=0 --T "300 K" --p "1 bar" --properties x --format csv --x'
CASES = "state PR C1 C2 C3 --set kij=0 --properties x --format csv --input"
MOLES = np.array([80, 15, 5]) / np.array([16.04246, 30.06904, 44.09562])
BY_MOLE, BY_MASS = [0.8, 0.15, 0.05], MOLES / MOLES.sum()
WITH_TRACE = np.array([90, 10, 5e-4]) / 100.0005
DOWN = "C1,80|C2,15|C3,5"
CONDITIONS = "T [degC],p [bar]"


def saved(text):
    Path("g.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return "g.csv"


def workbook(rows, formats, name="Sheet"):
    book = openpyxl.Workbook()
    book.active.title = name
    for cells in rows:
        book.active.append(cells)
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    book.save("g.xlsx")
    return "g.xlsx"


def table(printed):
    return pd.read_csv(io.StringIO(printed.out), keep_default_na=False)


def assert_fractions(printed, expected):
    np.testing.assert_allclose(table(printed).filter(regex=r"^x_\d").iloc[0].to_numpy(float), expected, rtol=1e-6)


# An analysis

TITLES = (
    "WtPct;WeightPercent;%w;w;w_i;Massen-%;% poids;% peso;Flow [t/d];klb/hr;TPD;PPH;LiqVol%;VolPct;GPM;bbl/d;Area %"
)


@pytest.mark.parametrize(
    "text",
    [
        *(f"Component,{title}|{DOWN}" for title in TITLES.split(";")),
        "Component,Peak area,Unit|C1,80,%|C2,15,%|C3,5,%",
        "Analyte,Area|,%|" + DOWN,
        "Component %w|C1 80|C2 15|C3 5",
        "C1,80,TPD|C2,15,TPD|C3,5,TPD",
        "C1 [t/d],C2 [t/d],C3 [t/d]|80,15,5",
        "C1,C2,C3|80,15,5|GPM,GPM,GPM",
        "C1,C2,C3|80,15,5|All values in wt %",
        f"{DOWN}|All values in wt %",
        f"{DOWN}|Basis: weight",
        f"{DOWN}|Basis,weight",
        f"{DOWN}|Total (wt %),100",
        f"# In wt % and not in mol %|{DOWN}",
        "Component,Amount,Remark|C1,80,mass|C2,15,mass|C3,5,mass",
        "C1,C2,C3,Unit|80,15,5,Tagestonnen",
        "Area %,C1,C2,C3|well,80,15,5",
        f"Flow in t/d|{DOWN}",
    ],
)
def test_an_analysis_that_may_be_by_mass_needs_a_basis(command, text):
    assert "with --basis" in command(f"{ANALYSIS} {saved(text)}", 2).err
    assert_fractions(command(f"{ANALYSIS} g.csv --basis mass"), BY_MASS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((f"Component,{title}|{DOWN}", BY_MOLE) for title in ("%", "Result (%)", "Amount", "z_i", "Concentration")),
        ("Component,mol %,Method|C1,80,GC/MS|C2,15,mass spec|C3,5,max 9 ppm", BY_MOLE),
        ("Component,mol %|Methane (C1),80|Ethane (C2H6),15|C3,5|Total,100", BY_MOLE),
        ("Sample No,C1,C2,C3|17,80,15,5", BY_MOLE),
        ("C1,C2,C3|80,15,5|wt %,wt %,wt %", BY_MASS),
        ("Component,Amount,Basis|C1,80,mass|C2,15,mass|C3,5,mass", BY_MASS),
        ("Component,%,Basis|C1,80,mass|C2,15,mass|C3,5,mass", BY_MASS),
        ("C1 wt%,C2 wt%,C3 wt%|80,15,5", BY_MASS),
        ("Component,kg/min|C1,800|C2,150|C3,50|Total,1000", BY_MASS),
        ("C1,C2,H2S|90,10,5|%,%,ppm", WITH_TRACE),
        ("%,%,ppm|C1,C2,H2S|90,10,5", WITH_TRACE),
        ("Component,mol %|C1,90|C2,10|H2S (ppm),5", WITH_TRACE),
        ("Component,Result,Unit|C1,90,mol %|C2,10,mol %|H2S,5,ppm (v/v)", WITH_TRACE),
    ],
)
def test_an_analysis_is_read_as_it_was_meant(command, text, expected):
    assert_fractions(command(f"{ANALYSIS} {saved(text)}"), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C1 [kg/h],C2 [kg/h],C6+ [kg/h]|900,100,300*", "column 3: the amount of C6+, '300*', is no number"),
        ("C1,C2,C3,C6+|90,8,1.95,<0.05", "the amount of C6+, '<0.05', is no number"),
        ("C1,C2,Rest|90,9.95,<0.05", "the amount of Rest"),
        ("C1,C2,C3|90,10,n/a", "the amount of C3, 'n/a', is no number"),
        ("Component,Amount|C1,90|C2,10|C3,#N/A", "line 4: the amount of C3, '#N/A', is no number"),
        ("Component,Amount|C1,60|C2,8|C3,2|Total,100", "sum to 70, but its total is 100"),
        ("C1,C2,C3,Total|60,8,2,100", "sum to 70, but its total is 100"),
        ("Component,mol %,ppm|C1,90,|C2,10,|H2S,0.00,40", "line 4: H2S is in the column 'ppm'"),
        ("Component,mol %,ppm|C1,90,|C2,10,|H2S,,40", "line 4: H2S is in the column 'ppm'"),
        ("Component,,mol %|C1,,90|C2,,10|H2S,<,0.1", "the amount of H2S, '< 0.1', is no number"),
        ("Component,mol %,Note|C1,90,|C2,10,|H2S,5,mg/Nm3", "H2S (line 4) is in 'mg/Nm3'"),
        ("C1,C2,H2S|90,10,5|,,ppm", "C2 (line 1, column 2) has no unit"),
        ("Component,mol %|C1,90|C2,10|H2S,5|H2S is in ppm", "speaks of ppm, but no amount has that unit"),
        ("Component,%|C1,90|C2,10|H2S,5 ppmw", "some amounts are by mass"),
        ("Component,mol %|C1,90|C2,8|Subtotal,98|N2,2", "'Subtotal' in line 4"),
        ("Component,Amount|C1,90|C2,8|Total hydrocarbons,98|N2,2|Total,100", "'Total hydrocarbons' in line 4"),
        ("Component,mol %|C1,90|C2,10|Heating value,39.5", "'Heating value' in line 4"),
        ("Component,mol %|C1,90|C2,9|Hexanes plus,1", "g.csv, line 4: "),
        ("Component,mol %|C1,90|C2,9|Hexanes plus,1", "--pseudo"),
        ("Component,mol %|C1,90|Butane (iC4),10", "g.csv, line 3: unknown substance 'Butane (iC4)'"),
    ],
)
def test_an_analysis_loses_nothing(command, text, cause):
    assert cause in command(f"{ANALYSIS} {saved(text)}", 2).err


def test_the_reading_of_an_analysis_is_told(command):
    messages = command(f"{ANALYSIS} {saved('Component,Amount|C1,90|C2,10|C3,|Total,100|H2S,4 ppm')}").err
    assert "note: g.csv: 2 components from the column 'Amount', taken to be by mole\n" in messages
    assert "nothing from 'C3' in line 4, since it has no amount" in messages
    assert "nothing from 'H2S' in line 6, since it is below the total" in messages
    assert "3 components from line 2, by mass" in command(f"{ANALYSIS} {saved('C1,C2,C3|8,1,1')} --basis mass").err


def test_the_formats_and_the_sheets_of_an_analysis_count(command):
    rows = [["C1", 80], ["C2", 15], ["C3", 5]]
    by_mass = dict.fromkeys(["B1", "B2", "B3"], '0.0" wt%"')
    assert_fractions(command(f"{ANALYSIS} {workbook(rows, by_mass)}"), BY_MASS)
    assert "with --basis" in command(f"{ANALYSIS} {workbook(rows, {}, 'wt %')}", 2).err
    traces = [["Component", "mol %"], ["C1", 90], ["C2", 10], ["H2S", 5]]
    for number_format in ('0" ppm"', r"0\ \p\p\m"):
        assert_fractions(command(f"{ANALYSIS} {workbook(traces, {'B4': number_format})}"), WITH_TRACE)

    book = openpyxl.load_workbook("g.xlsx")
    book.create_sheet("Second")
    for cells in rows:
        book["Second"].append(cells)
    book.save("g.xlsx")
    assert "--sheet" in command(f"{ANALYSIS} g.xlsx", 2).err
    assert_fractions(command(f"{ANALYSIS} g.xlsx --sheet Second"), BY_MOLE)


# A table of cases


@pytest.mark.parametrize(
    "text",
    [
        f"Composition in wt %|{CONDITIONS},C1,C2,C3|20,30,80,15,5",
        f",,wt %,wt %,wt %|{CONDITIONS},C1,C2,C3|20,30,80,15,5",
        f"{CONDITIONS},C1,C2,C3,Unit|20,30,80,15,5,wt %",
        f"{CONDITIONS},C1,C2,C3,Unit|20,30,80,15,5,Tagestonnen",
        f"{CONDITIONS},C1,C2,C3|20,30,80,15,5|20,30,80 wt%,15 wt%,5 wt%",
        f"{CONDITIONS},C1,C2,C3,Basis|20,30,80,15,5,mass",
        f"{CONDITIONS},C1,C2,C3,Total [wt %]|20,30,80,15,5,100",
        f"{CONDITIONS},C1,C2,C3|20,30,80,15,5|# by weight",
        f"{CONDITIONS},C1 [t/d],C2 [t/d],C3 [t/d]|20,30,800,150,50",
    ],
)
def test_cases_that_may_be_by_mass_need_a_basis(command, text):
    assert "with --basis" in command(f"{CASES} {saved(text)}", 2).err
    assert_fractions(command(f"{CASES} g.csv --basis mass"), BY_MASS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{CONDITIONS},C1 wt%,C2 wt%,C3_wt%|20,30,80,15,5", BY_MASS),
        (f"{CONDITIONS},C1 kg/h,C2 kg/h,C3 kg/h,Total kg/h|20,30,800,150,50,1000", BY_MASS),
        (f"{CONDITIONS},Methane (C1) [mol %],C2 mol %,C3 ppm|20,30,90,10,5", WITH_TRACE),
        (f"well,{CONDITIONS},C1,C2,C3|G-12,20,30,80,15,5", BY_MOLE),
        ("T,rho,Flow,C1,C2,C3|degC,kg/m3,kg/h,,,|20,3,700,80,15,5", BY_MOLE),
    ],
)
def test_cases_are_read_as_they_were_meant(command, text, expected):
    assert_fractions(command(f"{CASES} {saved(text)}"), expected)


@pytest.mark.parametrize(
    ("titles", "cause"),
    [
        ("C1 [kg/h],C3 [kg/h],C6+ [kg/h]", "'C6+ [kg/h]' is no component"),
        ("C1 [kg/h],C3 [kg/h],Rest [kg/h]", "'Rest [kg/h]' is no component"),
        ("C1 [kg/h],C3 [kg/h],H2S ppm", "'H2S ppm' is no component"),
        ("C1 [kg/h],C2 [kg/h],C3 [t/d]", "the column 'C3 [t/d]' is in 't/d'"),
    ],
)
def test_flows_lose_no_component(command, titles, cause):
    assert cause in command(f"{CASES} {saved(f'{CONDITIONS},{titles}|20,3,90,7,50')}", 2).err


def test_what_the_cases_lack_is_told(command):
    messages = command(f"{CASES} {saved(f'{CONDITIONS},C1,C3,C6+,H2S ppm|20,30,90,9.95,0.05,4')}").err
    assert "'C6+' is no component" in messages
    assert "'H2S ppm' is no component" in messages
    assert "note: g.csv has no column for ethane" in messages
    assert "list them after the model" in command("state PR --set kij=0 --input g.csv", 2).err
    binary = command(f"state PR C1 C3 --format csv --input {saved(f'{CONDITIONS},C1|20,30,90|20,30,0.9')}", 1)
    assert table(binary)["error"].tolist() == ["C1 is above 1; if it is in percent, its title needs [%]", ""]


def test_rows_may_not_differ_in_their_basis(command):
    text = f"{CONDITIONS},C1,C2,C3,Unit|20,30,80,15,5,wt %|20,30,80,15,5,mol %"
    assert "partly by mass and partly by mole" in command(f"{CASES} {saved(text)} --basis mass", 2).err


def test_only_an_empty_cell_is_zero(command):
    rows = "|".join(f"20,30,90,10,{cell}" for cell in ("", "#N/A", "n/a", "nan"))
    errors = table(command(f"{CASES} {saved(f'{CONDITIONS},C1,C2,C3|{rows}')}", 1))["error"]
    assert [error.partition(";")[0] for error in errors] == ["", "C3 is '#N/A'", "C3 is 'n/a'", "C3 is 'nan'"]


def test_the_formats_and_the_sheets_of_cases_count(command):
    rows = [["T [degC]", "p [bar]", "C1", "C2", "C3"], [20, 30, 80, 15, 5]]
    by_mass = dict.fromkeys(["C2", "D2", "E2"], '0.0" wt%"') | {"B2": '0" bar"'}
    assert_fractions(command(f"{CASES} {workbook(rows, by_mass)}"), BY_MASS)
    assert "with --basis" in command(f"{CASES} {workbook(rows, {}, 'wt %')}", 2).err
    with_a_trace = workbook(rows, {"E2": '0" mg/Nm3"'})
    assert "'5 mg/Nm3' is no number" in command(f"{CASES} {with_a_trace} --basis mole", 1).out
