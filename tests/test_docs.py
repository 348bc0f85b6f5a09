"""The README and the manual run as written, and print what they show.

Blocks marked `python` are executed, `pycon` are doctests, and `console` are commands with their output,
in which `...` stands for any text. A `text` block with a title is saved as a file of that name.
The blocks of one page share their variables and their folder.
The commands of `sh` blocks install and test, so they must be among those that the scripts in .ci run.
"""

import doctest
import importlib
import os
import re
import runpy
import shlex
import sys
from pathlib import Path

import accuracy
import measurements
import papers
import public
import pytest
import sources

from eosframe.cli import main
from support import ROOT, extrapolating

# The first plugin installs packages, so tests/follow_tutorial.py runs it, in an environment of its own.
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").rglob("*.md")) - {ROOT / "docs/first-plugin.md"})]
CI_COMMANDS = {
    line.partition("#")[0].strip()
    for script in ("run", "wheel")
    for line in (ROOT / ".ci" / script).read_text().splitlines()
}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
EXAMPLES = {  # some of what each script prints, and its figures
    "argon_krypton.py": (["ends in a critical point"], 1),
    "cell_theory.py": (["36 of 41 states"], 2),
    "demo.py": (["115.1 K         111.7 K"], 1),
    "extended_square_well.py": (["2165.8", "2455.1"], 1),
    "fit_kij.py": (["kij[0,1]"], 2),
    "gas_analysis.py": (["kg/m³"], 1),
    "hard_sphere_diameters.py": (["-2.07     -1.07", "23.73   16.51"], 3),
    "methane_water.py": (["-47.50 (-46.90)", "(-103.24)"], 1),
    "refrigeration_cycle.py": (["56.719 °C, 437.751 kJ/kg", "COP: 3.02210"], 1),  # as CoolProp has them
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {"__name__": "page"}
    for link in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", text):
        assert (page.parent / link).exists(), link
    for language, block in re.findall(r"^```(.*?)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(block, names)
        elif language == "pycon":
            test, report = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0), []
            runner = doctest.DocTestRunner(optionflags=FLAGS)
            assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
            names = test.globs
        elif language == "console":
            for command, shown in re.findall(r"^\$ eosframe (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
                capsys.readouterr()
                error = re.search(r"^error: .*\n", shown, re.MULTILINE)
                assert main(shlex.split(command)) == (1 if error else 0), command
                printed, messages = capsys.readouterr()
                printed += messages.splitlines(keepends=True)[-1] if error else ""
                assert not shown or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
            assert all(line.startswith("$ eosframe") for line in block.splitlines() if line.startswith("$"))
        elif titled := re.fullmatch(r'text title="(.*)"', language):
            Path(titled[1]).write_text(block, "utf-8")
        else:
            assert language == "sh"
            assert {line.partition("#")[0].strip() for line in block.splitlines()} <= CI_COMMANDS


@pytest.mark.parametrize("script", sorted((ROOT / "docs/examples").glob("*.py")), ids=lambda script: script.name)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(sys, "argv", [script.name, str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    (phrases, figures), printed = EXAMPLES[script.name], capsys.readouterr().out
    assert [phrase for phrase in phrases if phrase not in printed] == []
    assert len(list(tmp_path.glob("*.png"))) == figures


def test_the_api_reference_has_every_public_module():
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(module.__name__ for module in public.modules())


def assert_in_validation(paragraphs):
    page = (ROOT / "docs/validation.md").read_text("utf-8")
    assert [paragraph for paragraph in paragraphs if paragraph not in page] == []


@pytest.mark.slow
@extrapolating
@pytest.mark.parametrize("part", ["first_principles", "simulated"])
def test_a_long_part_of_the_validation_is_current(part):
    assert_in_validation(importlib.import_module(part).section())


@extrapolating
def test_the_validation_against_the_papers_is_current():
    assert_in_validation(papers.section())


@extrapolating
def test_the_validation_against_the_peers_is_current():
    libraries = pytest.importorskip("libraries", reason="needs the peers", exc_type=ModuleNotFoundError)
    assert_in_validation(libraries.section())


@pytest.mark.slow
@extrapolating
def test_the_validation_of_the_newer_models_is_current():
    newer_models = pytest.importorskip("newer_models", reason="needs the peers", exc_type=ModuleNotFoundError)
    assert_in_validation(newer_models.section())


def test_the_validation_names_the_sources_of_every_bundled_model():
    assert_in_validation(sources.section())
    pages = {page.name for page in (ROOT / "docs/models").glob("*.md")}
    assert pages == set(re.findall(r"\(models/([\w-]+\.md)", "".join(sources.section())))


@pytest.mark.slow
def test_the_tables_for_choosing_a_model_are_current():
    page = accuracy.PAGE.read_text("utf-8")
    assert accuracy.updated(page) == page


@extrapolating
@pytest.mark.skipif("EOSFRAME_REFERENCE_DATA" not in os.environ, reason="needs outside data; see docs/contributing.md")
def test_the_validation_against_outside_data_is_current():
    assert_in_validation(measurements.section(Path(os.environ["EOSFRAME_REFERENCE_DATA"])))
