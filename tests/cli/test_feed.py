"""Compositions as laboratories give them, pseudo-components, and parameters by name."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import eosframe as ef

STATE = 'state PR C1 C2 CO2 --T "300 K" --p "50 bar" --properties x --format csv'
BY_MOLE = np.array([89.1, 9.2, 1.68]) / 99.98
MOLAR_MASSES = np.array([16.04246, 30.06904, 44.0095])
BY_MASS = BY_MOLE / MOLAR_MASSES / np.sum(BY_MOLE / MOLAR_MASSES)


def row(printed):
    return pd.read_csv(io.StringIO(printed.out)).iloc[0]


def fractions(printed):
    return row(printed).filter(like="x_").to_numpy(float)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ('--x "C1=89.1,C2=9.2,CO2=1.68"', BY_MOLE),
        ('--x "carbon dioxide = 1.68 %, Methane = 89.1 %, ethane = 9.2 %,"', BY_MOLE),
        ('--x "C1=89,1; C2=9,2; CO2=1,68"', BY_MOLE),
        ('--x "C1=89.1%,C2=9.2%,CO2=16800 ppm"', BY_MOLE),
        ('--x "C1=89.1,C2=9.2,CO2=1.68" --basis mass', BY_MASS),
        ('--x "C1=89.1 wt%,C2=9.2 wt%,CO2=1.68 wt%"', BY_MASS),
        ("--x 89.1,9.2,1.68 --basis mass", BY_MASS),
        ('--x "CO2=1,C1=3"', [0.75, 0, 0.25]),
    ],
)
def test_a_typed_analysis(command, flags, expected):
    np.testing.assert_allclose(fractions(command(f"{STATE} {flags}")), expected, rtol=1e-6)


FILES = {
    "no header": "C1,89.1\nC2,9.2\nCO2,1.68\n",
    "semicolons": "Component;mol %\r\nMethane;89,100\r\nEthane;9,200\r\nCarbon dioxide;1,680\r\n",
    "points between semicolons": "Component;mol %\nMethane;89.100\nEthane;9.200\nCarbon dioxide;1.680\n",
    "spaces": "name  mol %\nmethane  89.1\nethane   9.2\ncarbon dioxide  1.68\n",
    "percent signs": "Gas\tShare\nC1\t89.1%\nC2\t9.2%\nCO2\t1.68%\n",
    "a row of units": "Component,Amount,Molar mass\n,mol %,g/mol\nC1,89.1,16\nC2,9.2,30\nCO2,1.68,44\n",
    "a column of units": "Analyte,Result,Unit\nC1,89.1,mol%\nC2,9.2,mol%\nCO2,16800,ppm\n",
    "a certificate": "Certificate,,,\nSample no.,1234,,\n,,,\nNo,Component,wt %,mol %,u (mol %)\n1,C1,78,89.1,0.1\n"
    "2,C2,18,9.2,0.1\n3,CO2,4,1.68,0.1\n,Total,100,99.98,\n",
    "across": "sample,C1,C2,CO2,Total\nwell A,89.1,9.2,1.68,99.98\n",
    "across, with units": "Well 7\nC1 [mol %];C2 [mol %];CO2 [ppm]\n89,1;9,2;16800\n",
}


@pytest.mark.parametrize("name", FILES)
def test_an_analysis_in_a_file(command, name):
    Path("2024 gas.csv").write_text(FILES[name], encoding="utf-16" if name == "percent signs" else "utf-8")
    printed = command(f'{STATE} --x "2024 gas.csv"')
    np.testing.assert_allclose(fractions(printed), BY_MOLE, rtol=1e-12)
    assert "warning" not in printed.err


def test_an_analysis_by_mass_in_a_workbook(command):
    book = openpyxl.Workbook()
    for cells in (["Component", "Weight %"], ["C1", 0.891], ["C2", 0.092], ["CO2", 0.0168]):
        book.active.append(cells)
        book.active.cell(book.active.max_row, 2).number_format = "0.00%"
    book.create_sheet("Notes").append(["Sampled at the inlet"])
    book.save("gas.xlsx")
    np.testing.assert_allclose(fractions(command(f"{STATE} --x gas.xlsx")), BY_MASS, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("C1,89.1\nC2,9.2\nCO2,<0.01\n", "", "line 3: the amount of CO2, '<0.01', is no number"),
        ("C1,89.1x\nC2,9.2\nCO2,1.68\n", "", "line 1: the amount of C1"),
        ("name,mol %\nC1,89,1\nC2,9,2\n", "", "with decimal commas, separate the columns by semicolons"),
        ("C1,89,1\nC2,9,2\n", "", "with decimal commas, separate the columns by semicolons"),
        ("name,A,B\nC1,90,80\nC2,10,20\n", "", "'A' and 'B' may each be the amounts"),
        ("C1,C2\n90,10\n80,20\n", "", "give the file to --input"),
        ("name,vol %\nC1,90\nC2,10\n", "", "by volume"),
        ("name,wt %\nC1,90\nC2,10\n", "--basis mole", "by mass, but --basis says mole"),
        ("Composition by weight\nC1,90\nC2,10\n", "", "speaks of mass; say which they are with --basis"),
        ("name,mol %\nC1,70\nC2,10\n", "", "sum to 80 %"),
        ("C1\t999,500\nC2\t500\n", "", "may have decimals or thousands"),
        ("C1,90\nC2,5\nc2,5\n", "", "c2 is listed twice"),
        ("C1,90\nC2,5\nH2S,5\n", "", "'H2S' is no component of this model"),
        ("C1,90\n" * 1001, "", "the limit for an analysis is 1000"),
    ],
)
def test_a_doubtful_analysis_is_refused(command, text, flags, cause):
    Path("gas.csv").write_text(text)
    assert cause in command(f"{STATE} --x gas.csv {flags}", 2).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ('--x "C1=89,1,C2=10,9"', "with semicolons"),
        ("--x absent.csv", "there is no file 'absent.csv'"),
        ("--x 89.1,9.2,1.7", "must sum to 1"),
        ("--basis mass", "give --x too"),
        ('--x "C1=1" --pseudo "C7+: Tc=590 K"', "a name and four constants"),
        ('--x "C1=1" --set "kij[C1]=0.1"', "must name two components"),
        ("--x 2024.csv", "there is no file '2024.csv'"),
        ('--x "C1=1" --set "kij[C1,C2]=0,1"', "the decimal sign is a point"),
        ('--x "C1=1" --set kij=0,1', "the decimal sign is a point"),
        ('--x "C1=90,C2=8,methane=2"', "methane is listed twice, also as C1"),
        ('--x "C1=1" --sheet Gas', "--sheet is for the file of --input or of --x"),
    ],
)
def test_a_doubtful_flag_is_refused(command, flags, cause):
    assert cause in command(f"{STATE} {flags}", 2).err


def test_a_sum_that_is_off_is_mentioned(command):
    assert "sums to 98, not 100" in command(f'{STATE} --x "C1=90,C2=8"').err


def test_the_components_come_from_the_analysis(command):
    heavy = ef.pseudo_component("C7+", molar_mass="120 g/mol", Tc="590 K", pc="27 bar", omega=0.38)
    kij = [[0, 0.1, 0.03], [0.1, 0, 0], [0.03, 0, 0]]
    expected = ef.eos("PR", ["methane", "CO2", heavy], kij=kij).state("500 K", p="50 bar", x=[0.9, 0.08, 0.02])
    printed = command(
        'state PR --x "C1=90,CO2=8,C7+=2" --pseudo "c7+: molar_mass=120 g/mol, Tc=590 K, pc=27 bar, omega=0.38" '
        '--set "kij[CO2,methane]=0.1" --set "kij[0,2]=0.03" --T "500 K" --p "50 bar" --format csv'
    )
    assert row(printed)["mass_density [kg/m^3]"] == pytest.approx(expected.mass_density.m, rel=1e-12)
