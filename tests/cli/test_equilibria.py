import io
import shlex

import pandas as pd
import pytest

from eosframe.cli import main
from support import close

GAS = "peng-robinson methane propane"


def table(capsys, command):
    assert main([*shlex.split(command), "--format", "csv"]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_saturation(capsys):
    assert table(capsys, 'saturation peng-robinson propane --T "300 K"')["p [Pa]"][0] == close(997429.798841)
    assert table(capsys, "saturation ljd --reduced --points 3")["branch"].tolist() == [1, 1, 1, 2, 2, 2]
    assert "branch" not in table(capsys, "saturation pc-saft propane")  # its second curve is an artefact
    points = table(capsys, f'saturation {GAS} --x 0.5,0.5 --T "250,325,400 K"')
    assert points["kind"].tolist() == ["bubble", "dew", "dew", "retrograde dew"]


def test_flash(capsys):
    found = table(capsys, f'flash {GAS} --z 0.5,0.5 --T "280,340 K" --p "3 MPa"')
    assert found["vapor_fraction"].tolist() == close([0.576658204, 1], rel=1e-8)
    back = table(capsys, f'flash {GAS} --z 0.5,0.5 --h "{found["enthalpy [J/mol]"][0]} J/mol" --p "30 bar"')
    assert back["T [K]"][0] == close(280)
    outlet = table(capsys, f'flash {GAS} --z 0.5,0.5 --T "280 K" --p "3 MPa" --throttle-to "1 bar"')
    assert (outlet["enthalpy [J/mol]"][0], outlet["T [K]"][0] < 280) == (close(found["enthalpy [J/mol]"][0]), True)


def test_flash_at_other_pairs_and_through_machines(capsys):
    found = table(capsys, f'flash {GAS} --z 0.5,0.5 --vapor-fraction 0,0.576658204 --p "3 MPa"')
    assert found["T [K]"][1] == close(280, rel=1e-8)
    vessel = table(capsys, f'flash {GAS} --z 0.5,0.5 --rho "80 kg/m3" --u "-300 kJ/kg"')
    assert vessel["internal_energy [J/mol]"][0] == close(-300 * 30.06904)
    inlet = f'flash {GAS} --z 0.5,0.5 --T "340 K" --p "3 MPa"'
    ideal, real = (table(capsys, f'{inlet} --expand-to "5 bar" --efficiency {share}') for share in (1, 0.8))
    assert ideal["entropy [J/(mol K)]"][0] == close(table(capsys, inlet)["entropy [J/(mol K)]"][0])
    assert real["work [J/mol]"][0] == close(0.8 * ideal["work [J/mol]"][0])


def test_three_phases_are_named_in_the_table(capsys):
    wet = "peng-robinson methane hexane water --x 0.4,0.3,0.3 --max-phases 3"
    assert main(shlex.split(f'flash {wet} --T "300 K" --p "20 bar"')) == 0
    header, shares, *_, water = capsys.readouterr().out.partition("Phases\n")[2].splitlines()
    assert header.split() == ["feed", "vapor", "liquid", "liquid2"]
    assert sum(map(float, shares.split()[-3:])) == close(1, rel=1e-6)
    assert (water.split()[:3], float(water.split()[-1])) == (["x", "of", "water"], close(1, rel=1e-3))
    assert "third phase 1" in table(capsys, f"saturation {wet}")["kind"].tolist()


@pytest.mark.parametrize(
    "command",
    [
        f"saturation {GAS} --x 0.5,0.5",
        f'saturation {GAS} --T "280 K"',
        f'flash {GAS} --z 0.5,0.5 --T "250,280 K" --p "1:80:9 bar"',
    ],
)
def test_figures(command, tmp_path):
    assert main([*shlex.split(command), "--plot", str(tmp_path / "figure.svg")]) == 0
    assert "p [MPa]" in (tmp_path / "figure.svg").read_text()


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ('saturation peng-robinson propane --T "380 K"', 1, "supercritical"),
        (f'saturation {GAS} --T "400 K"', 1, "one phase"),
        (f"saturation {GAS}", 2, "--x"),
        (f'flash {GAS} --z 0.5,0.5 --T "300 K"', 2, "--p"),
        (f'flash {GAS} --z 0.5,0.5 --T "300 K" --u "0 J/mol"', 2, "rho with u, h or s"),
        (f'flash {GAS} --z 0.5,0.5 --T "300 K" --p "1 bar" --efficiency 0.8', 2, "--compress-to"),
        ('flash peng-robinson methane hexane water --z 0.4,0.3,0.3 --T "300 K" --p "20 bar"', 1, "third phase"),
    ],
)
def test_failures(capsys, command, status, words):
    assert main(shlex.split(command)) == status
    assert words in capsys.readouterr().err
