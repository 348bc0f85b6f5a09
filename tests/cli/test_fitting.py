import io
import shlex

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from eosframe.cli import main
from support import close

FIT = "fit b.csv --model lennard-jones --substance argon --free sigma,epsilon"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(shlex.split(command)) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    made = 'virial lennard-jones argon --set "sigma=3.5 angstrom" --set "epsilon=110 K" --T "150,200,300,500 K"'
    (tmp_path / "b.csv").write_text(run(f"{made} --format csv"))
    return run


def test_a_fit_is_saved_drawn_and_used(run, tmp_path):
    run(f'{FIT} --save fitted.toml --plot fit.png --bounds "sigma=3,4 angstrom" --uncertainty "B2=1 cm^3/mol"')
    assert ef.load("fitted.toml").parameters["sigma"].m_as("angstrom") == close(3.5, 1e-8)
    assert (tmp_path / "fit.png").stat().st_size
    assert f"{3.417928 * 110:.3f}" in run("report fitted.toml")  # Boyle's temperature
    both = "compare b.csv --model fitted.toml --model peng-robinson --substance argon --properties B2 --plot both.png"
    saved, cubic = pd.read_csv(io.StringIO(run(f"{both} --format csv")))["rms"]
    assert saved < 1e-12 < 1e-6 < cubic


def test_saving_never_harms_the_data(run, tmp_path):
    before = (tmp_path / "b.csv").read_bytes()
    assert "overwrite" in run(f"{FIT} --save b.csv", 2)
    assert (tmp_path / "b.csv").read_bytes() == before


@pytest.mark.parametrize(
    "command",
    [
        'state peng-robinson propane --T "250,400 K" --p "1,50 bar"',
        "state lj-thol --reduced --T 2 --rho 0.1,0.5",
        'virial peng-robinson propane --T "250,400 K" --order 3',
        "critical peng-robinson propane",
        "inversion peng-robinson propane",
        "saturation peng-robinson propane",
        'saturation peng-robinson methane propane --x 0.5,0.5 --T "250 K"',
        'flash peng-robinson methane propane --x 0.5,0.5 --T "250 K" --p "1,20 bar"',
        'water-content --T "300 K" --p "10,50 bar"',
        "report peng-robinson propane",
        "compare b.csv --model lennard-jones --substance argon",
        "compare b.csv --model lennard-jones --substance argon --points",
        FIT,
    ],
)
def test_every_csv_reads_back(run, tmp_path, command):
    (tmp_path / "out.csv").write_text(run(f"{command} --format csv"))
    written = pd.read_csv("out.csv", dtype=str)
    if "section" in written:
        cells = written.dropna(subset="row").fillna({"unit": ""}).groupby(["section", "quantity", "unit"])["value"]
    else:
        cells = [((None, *title.rstrip("]").partition(" [")[::2]), written[title]) for title in written]
    checked = 0
    for (section, name, unit), texts in cells:
        if pd.to_numeric(texts, errors="coerce").isna().any():
            continue
        column = ef.read_data("out.csv", sheet=section)[name]
        values = column if unit in ("", "reduced") else column.m_as(unit)
        assert np.array_equal(values, [float(text) for text in texts]), (section, name)
        checked += 1
    assert checked > 1
