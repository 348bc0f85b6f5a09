"""What the commands say where numbers alone would mislead, and input at the edge of what they take."""

import csv
import io
import shlex

import pytest

import eosframe as ef
from eosframe.cli import main
from eosframe.cli.arguments import Format, read_values
from eosframe.cli.output import Column, Table, emit

GAS = "peng-robinson methane propane --x 0.5,0.5"


def printed(capsys, command, status=0):
    assert main(shlex.split(command)) == status
    return " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize(
    ("command", "words", "unremarkable"),
    [
        (f'state {GAS} --p "30 bar" --properties cp --T "340,280 K"', "Row 2 is not stable", '--T "340 K"'),
        (f'state {GAS} --p "1 bar" --T "300 K"', "every kij is zero", "--set kij=0"),
        (f'virial {GAS} --T "300 K"', "every kij is zero", "--set kij=0.01"),
        ('state peng-robinson CO2 --p "9 bar" --T "210 K"', "triple point of carbon dioxide (216.59", '--T "220 K"'),
        ('saturation peng-robinson water --T "270 K"', "triple point of water (273.16 K)", '--T "274 K"'),
        ('flash peng-robinson water hexane --z 0.5,0.5 --p "1 bar" --T "300 K"', "vapor is a liquid", '--T "400 K"'),
    ],
)
def test_a_note_appears_only_where_it_applies(capsys, command, words, unremarkable):
    assert words in printed(capsys, command)
    assert words.removeprefix("Row 2 is ") not in printed(capsys, f"{command} {unremarkable}")


def test_a_flash_shows_that_its_vapor_is_a_liquid():
    wet = ef.eos("peng-robinson", ["water", "hexane"], units="si")
    assert "(a liquid)" in repr(ef.flash(wet, T=300, p=1e5, z=[0.5, 0.5]))
    assert "(a liquid in 1 of 2 states)" in repr(ef.flash(wet, T=[300, 400], p=1e5, z=[0.5, 0.5]))


@pytest.mark.parametrize("text", ["1,500 psi", "14,696 psi", "101,325 Pa", "1,500 K", "-12,500 J/mol", "5, 2,500 psi"])
def test_a_list_that_may_be_one_number_is_refused(text):
    with pytest.raises(ef.InputError, match="ambiguous"):
        read_values(text, "--p", "bar")


@pytest.mark.parametrize("text", ["1, 500 psi", "250,300 K", "77,300 K", "50,100 bar", "100,200 kPa", "1,1500 psi"])
def test_other_lists_are_lists(text):
    assert read_values(text, "--p", "bar").shape == (2,)


def test_a_carriage_return_stays_in_its_cell(capsys):
    emit(Format.csv, "", Table("", [Column("file", "", ["a\r=1+1"]), Column("n", "", [1])]))
    assert list(csv.reader(io.StringIO(capsys.readouterr().out, newline=""))) == [["file", "n"], ["a\r=1+1", "1"]]


def test_a_range_may_span_all_floats(capsys):
    model = 'van-der-waals --set "Tc=151.25 K" --set "pc=50 bar"'
    assert "151.25 5000000" in printed(capsys, f'critical {model} --T-range "1e-300,1e300 K"')


def test_a_path_that_is_too_long_gets_a_message(capsys, tmp_path):
    assert "at most 240" in printed(capsys, f"new {tmp_path / ('a' * 300)}", 2)
    assert "cannot write" in printed(capsys, f"new {tmp_path / ('a' * 300) / 'mine'}", 2)


def test_a_character_that_the_terminal_lacks_is_escaped(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp932")
    monkeypatch.setattr("sys.stdout", stream)
    assert main(["models", "mie"]) == 0
    stream.flush()
    assert (b"\\x" in stream.buffer.getvalue(), stream.errors) == (True, "strict")


@pytest.mark.parametrize("text", ["500,1,500 psi", "1,500,2,500 psi", "2,500,1,500.5 psi", "-12,500,-11,500 J/mol"])
def test_a_thousands_comma_inside_a_list_is_refused(text):
    with pytest.raises(ef.InputError, match="ambiguous"):
        read_values(text, "--p", "bar")


@pytest.mark.parametrize(
    "text", ["1,100,200 bar", "300,200,100 psi", "500,50,5 psi", "300,77,300 K", "500, 1, 500 psi"]
)
def test_longer_lists_are_lists(text):
    assert read_values(text, "--p", "bar").m.tolist() == [float(n) for n in text.rpartition(" ")[0].split(",")]


@pytest.mark.parametrize(
    ("command", "is_noted"),
    [("compare", True), ("compare --set kij=0", False), ("fit --free omega[1]", True), ("fit --free kij[0,1]", False)],
)
def test_compare_and_fit_note_a_kij_left_at_zero(capsys, tmp_path, monkeypatch, command, is_noted):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "b.csv").write_text("T [K],x_1,B2 [cm3/mol]\n280,0.5,-210\n320,0.5,-165\n360,0.5,-130\n")
    text = printed(capsys, f"{command} b.csv --model peng-robinson --substance methane --substance propane")
    assert ("every kij is zero" in text) == is_noted
