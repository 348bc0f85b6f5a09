import json
import textwrap

import pytest

import eosframe as ef
from support import close, run_python

GOOD = """
    import eosframe as ef
    from support import VanDerWaals

    class Own(VanDerWaals):
        pass

    @ef.hookimpl
    def eosframe_models():
        return {models}
"""
PLUGINS = {
    "good": GOOD.format(models="{'my-vdw': Own}"),
    "failing": "import a_module_that_is_missing",
    "exiting": "raise SystemExit(3)",
    "unmarked": "def eosframe_models(): return {}",
    "first": GOOD.format(models="{'shared': Own, 'only-first': Own}"),
    "second": GOOD.format(models="{'shared': Own}"),
    "confused": GOOD.format(models="{'number': 5, 'abstract': ef.EquationOfState, 'fine': Own}"),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """What each name gives, in a process where all these packages are installed."""
    site = tmp_path_factory.mktemp("site")
    for name, source in PLUGINS.items():
        (site / f"plugin_{name}.py").write_text(textwrap.dedent(source))
        (metadata := site / f"{name}_package-1.0.dist-info").mkdir()
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}-package\nVersion: 1.0\n")
        (metadata / "entry_points.txt").write_text(f"[eosframe]\n{name} = plugin_{name}\n")
    script = """
        import json, eosframe as ef
        outcomes = {"listing": str(ef.models()), "bundled": ef.eos("ljd", units="reduced").pressure(2.0, 0.0)}
        for name in "my-vdw only-first fine failing exiting unmarked shared number abstract its-model".split():
            try:
                outcomes[name] = ef.eos(name, units="si").pressure(300, 1000)
            except ef.PluginError as error:
                outcomes[name] = f"{error} <- {error.__cause__!r}"
        print(json.dumps(outcomes))
    """
    return json.loads(run_python(script, site))


def test_good_models_work_beside_broken_ones(outcomes):
    assert [outcomes[name] for name in ("my-vdw", "only-first", "fine", "bundled")] == close([2441296.26596] * 3 + [0])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("failing", ["failing-package", "a_module_that_is_missing"]),
        ("exiting", ["exiting-package", "SystemExit"]),
        ("unmarked", ["@ef.hookimpl"]),
        ("shared", ["first-package", "second-package"]),
        ("number", ["confused-package", "not a subclass"]),
        ("abstract", ["max_density and residual_helmholtz"]),
    ],
)
def test_a_failure_is_listed_and_raised_with_its_cause(outcomes, name, words):
    (listed,) = [line for line in outcomes["listing"].splitlines() if line.startswith(f"{name} ")]
    assert all(word in text for word in words for text in (listed, outcomes[name]))


def test_an_unknown_name_may_belong_to_a_broken_plugin(outcomes):
    assert "a_module_that_is_missing" in outcomes["its-model"]
    assert "<- ModuleNotFoundError" in outcomes["failing"]


def test_a_misspelt_name():
    with pytest.raises(ef.InputError, match="did you mean 'peng-robinson'"):
        ef.eos("Peng_Robinson", "methane")


def test_bundled_plugins_come_only_through_their_entry_points():
    output = run_python("""
        import importlib.metadata, sys, eosframe as ef
        importlib.metadata.entry_points = lambda group: []
        print(len(ef.models()), [name for name in sys.modules if name.startswith("eosframe_")])
    """)
    assert output.strip() == "0 []"
