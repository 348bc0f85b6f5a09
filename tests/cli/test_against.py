import json
import shlex

import pytest

import eosframe as ef
from eosframe.cli import against, main
from support import close

CUBIC = "--model peng-robinson --substance N2"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(shlex.split(command)) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_every_combination_is_compared_with_the_reference(run, tmp_path):
    states = '--T "90,300 K" --p "2,10 MPa" --properties rho'
    printed = run(f"compare {CUBIC} --against reference {states} --points --format json --plot map.png")
    densities = [row["measured"] for row in json.loads(printed)["points"]["rows"]]
    assert densities[::3] == close([26823.7742985, 3988.27324594], 1e-8)  # from CoolProp
    assert (tmp_path / "map.png").stat().st_size


def test_a_fit_to_a_saved_model(run):
    ef.save(ef.eos("peng-robinson", "N2", omega=0.06), "other.toml")
    command = f'fit {CUBIC} --against other.toml --free omega --T "70:120:4 K"'
    parameters = json.loads(run(f"{command} --format json"))["parameters"]
    assert parameters["rows"][0]["value"] == close(0.06, 1e-7)
    assert "no uncertainties" in parameters["notes"][1]
    assert "would overwrite" in run(f"{command} --save other.toml", 2)
    assert "same substances" in run("compare --model peng-robinson --substance argon --against other.toml", 2)


def test_the_report_has_the_deviations(run):
    rows = json.loads(run("report peng-robinson N2 --format json"))["deviations_from_the_reference"]["rows"]
    bias = {row["property"]: row["bias"] for row in rows}
    assert len(bias) == 7
    assert 5 < bias["rho_liquid"] < 15  # Peng and Robinson's liquids of small molecules are about a tenth too dense


def test_some_models_have_no_reference(monkeypatch):
    models = [
        ef.eos("reference", "N2"),
        ef.eos("peng-robinson", "aniline"),
        ef.eos("peng-robinson", ["N2", "argon"]),
        ef.eos("ljd", "argon", units="reduced"),
    ]
    assert [against.reference_for(model) for model in models] == [None] * 4
    monkeypatch.setattr(against, "_REFERENCE", "not-installed")
    assert against.reference_for(ef.eos("peng-robinson", "N2")) is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "either files"),
        ("a.csv --against reference", "either files"),
        ('a.csv --T "300 K"', "--T is for --against"),
        ("--against reference --sheet one", "--sheet is for files"),
    ],
)
def test_mistakes(run, arguments, message):
    assert message in run(f"compare {CUBIC} {arguments}", 2)
