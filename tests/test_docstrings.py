"""Every public function says what it takes, gives and raises, and has an example that runs."""

import doctest
import inspect
import re
import sys

import public
import pytest

import eosframe as ef

INTERFACES = (ef.Model, ef.EquationOfState, ef.PairPotential, ef.SphericalPotential, ef.RigidPotential)
#: Authors write these, and the manual describes them.
HOOKS = {"residual_helmholtz", "max_density", "energy", "prepare", "look_up", "look_up_pair", "read_parameter_files"}
HOOKS |= {"ideal_helmholtz", "energy_uncertainty", "three_body_energy"}
WITHOUT_ERRORS = {"collect_warnings", "models", "stop_gradient", "to_frame", "warn"}


def functions():
    for module in public.modules():
        for name, value in public.objects(module):
            if public.function_of(value):
                yield f"{module.__name__}.{name}", value
            elif public.is_class(value):
                for key, member in public.members(value).items():
                    if public.function_of(member) and not (key in HOOKS and issubclass(value, INTERFACES)):
                        yield f"{module.__name__}.{name}.{key}", public.function_of(member)


FUNCTIONS = dict(functions())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_section_and_every_parameter(name):
    text = inspect.getdoc(FUNCTIONS[name]) or ""
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.MULTILINE | re.DOTALL))
    signature = inspect.signature(FUNCTIONS[name])
    parameters = set(signature.parameters) - {"self", "cls"}
    headings = re.findall(r"^\S[^:\n]*", sections.get("Parameters", ""), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(headings))) == parameters
    assert "Examples" in sections
    assert {"Returns", "Yields"} & sections.keys() or signature.return_annotation is None or name == "eosframe.threads"
    is_part_of_a_formula = name.count(".") >= 2 and not name.startswith("eosframe.")
    assert "Raises" in sections or is_part_of_a_formula or name.rpartition(".")[2] in WITHOUT_ERRORS


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(FUNCTIONS[name]) or "", {}, name, None, 0)
    report = []
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        example, out=report.append
    )
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    assert results.attempted
    assert not results.failed, "".join(report)
