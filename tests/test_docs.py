"""The README and the manual run as written, and print what they show.

Blocks marked `python` are executed, `pycon` are doctests, and `console` are commands with their output,
in which `...` stands for any text. The blocks of one page share their variables and their folder.
"""

import doctest
import os
import re
import runpy
import shlex
import sys

import pytest

from eosframe.cli import main
from support import ROOT

# The first plugin installs packages, so tests/follow_tutorial.py runs it, in an environment of its own.
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").rglob("*.md")) - {ROOT / "docs/first-plugin.md"})]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
EXAMPLES = {  # some of what each script prints, and its figures
    "cell_theory.py": (["36 of 41 states"], 2),
    "extended_square_well.py": (["2165.8", "2455.1"], 1),
    "hard_sphere_diameters.py": (["-2.07     -1.07", "23.73   16.51"], 3),
    "methane_water.py": (["-47.50 (-46.90)", "(-103.24)"], 1),
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {"__name__": "page"}
    for link in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", text):
        assert (page.parent / link).exists(), link
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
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
                assert main(shlex.split(command)) == 0, command
                printed = capsys.readouterr().out
                assert not shown or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.mark.parametrize("script", sorted((ROOT / "docs/examples").glob("*.py")), ids=lambda script: script.name)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(sys, "argv", [script.name, str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    (phrases, figures), printed = EXAMPLES[script.name], capsys.readouterr().out
    assert [phrase for phrase in phrases if phrase not in printed] == []
    assert len(list(tmp_path.glob("*.png"))) == figures


@pytest.mark.skipif(
    "EOSFRAME_REFERENCE_DATA" not in os.environ, reason="needs other people's data; see docs/architecture.md"
)
@pytest.mark.parametrize("script", sorted((ROOT / "docs/validation").glob("*.py")), ids=lambda script: script.name)
def test_the_manual_shows_what_a_validation_prints(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script.name, "--data", os.environ["EOSFRAME_REFERENCE_DATA"]])
    runpy.run_path(str(script), run_name="__main__")
    manual, printed = {line for page in PAGES for line in page.read_text().splitlines()}, capsys.readouterr().out
    assert printed
    assert [line for line in printed.splitlines() if line not in manual] == []
