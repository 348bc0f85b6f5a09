import json
import subprocess
import sys
import textwrap
import zipfile

import pytest

import eosframe as ef
from support import R, VanDerWaals, close, run_python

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
    "exiting": "import sys; sys.exit(3)",
    "listy": GOOD.format(models="[Own]"),
    "eager": GOOD.format(models="{'eager': Own}").replace("    class Own", "    ef.models()\n    class Own"),
    "unmarked": "def eosframe_models(): return {}",
    "first": GOOD.format(models="{'shared': Own, 'only-first': Own}"),
    "second": GOOD.format(models="{'shared': Own}"),
    "confused": GOOD.format(models="{'number': 5, 'abstract': ef.EquationOfState, 'fine': Own}"),
}


def wheel(folder, name, source):
    path, metadata = folder / f"{name}_package-1.0-py3-none-any.whl", f"{name}_package-1.0.dist-info"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(f"plugin_{name}.py", textwrap.dedent(source))
        archive.writestr(f"{metadata}/METADATA", f"Metadata-Version: 2.1\nName: {name}-package\nVersion: 1.0\n")
        archive.writestr(f"{metadata}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{metadata}/entry_points.txt", f"[eosframe]\n{name} = plugin_{name}\n")
        archive.writestr(f"{metadata}/RECORD", "")
    return path


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder into which pip has installed all these packages."""
    wheels, target = tmp_path_factory.mktemp("wheels"), tmp_path_factory.mktemp("site")
    files = [wheel(wheels, name, source) for name, source in PLUGINS.items()]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-compile", "--target", target, *files],
        check=True,
    )
    return target


@pytest.fixture(scope="module")
def outcomes(site):
    """What each name gives."""
    script = """
        import json, eosframe as ef, plugin_eager
        outcomes = {"listing": str(ef.models()), "bundled": ef.eos("ljd", units="reduced").pressure(2.0, 0.0)}
        good = "my-vdw only-first fine second_package:shared eager"
        for name in f"{good} listy failing exiting unmarked shared number abstract its-model".split():
            try:
                outcomes[name] = ef.eos(name, units="si").pressure(300, 1000)
            except ef.PluginError as error:
                outcomes[name] = f"{error} <- {error.__cause__!r}"
        print(json.dumps(outcomes))
    """
    return json.loads(run_python(script, site))


@pytest.mark.parametrize("name", ["my-vdw", "only-first", "fine", "second_package:shared", "eager"])
def test_good_models_work_beside_broken_ones(outcomes, name):
    assert (outcomes[name], outcomes["bundled"]) == (close(2441296.26596), 0)


def test_disabling_a_plugin_settles_a_clash_and_keeps_it_from_being_imported(site, tmp_path):
    script = f"""
        import sys, eosframe as ef
        ef.save(ef.eos("shared"), {str(tmp_path / "model.toml")!r})
        print(ef.models()["shared"].package, "plugin_first" in sys.modules, ef.models()["first"].error)
    """
    output = run_python(script, site, EOSFRAME_DISABLE="First_Package, failing")
    assert output.strip() == "second-package 1.0 False the plugin plugin_first is disabled by EOSFRAME_DISABLE"
    # The file remembers whose model it was, even once the clash is back.
    script = f"import eosframe as ef; print(type(ef.load({str(tmp_path / 'model.toml')!r})).__module__)"
    assert run_python(script, site).strip() == "plugin_second"


def test_an_edit_to_an_installed_model_takes_effect(tmp_path):
    """Even one to a constant in a helper, which leaves the class's own source as it was."""
    results = []
    for factor in (1, 3):
        source = GOOD.format(models="{'edited': Own}").replace(
            "pass", "residual_helmholtz = lambda s, T, rho, x: helper(rho)"
        )
        zipfile.ZipFile(
            wheel(tmp_path, "edited", f"{source}\n    def helper(rho): return {factor}e-5 * rho")
        ).extractall(tmp_path)
        script = "import eosframe as ef; print(ef.virial(ef.eos('edited', units='si'), 300).value)"
        results.append(float(run_python(script, tmp_path, PYTHONDONTWRITEBYTECODE="1")))
    assert results == close([1e-5, 3e-5])


def test_registering_at_run_time():
    redefined = type("Redefined", (VanDerWaals,), {"residual_helmholtz": lambda self, T, rho, x: 0.0})
    try:
        for cls, pressure in ((VanDerWaals, 2441296.26596), (redefined, 3e5 * R)):
            ef.register("in-a-notebook", cls)
            assert ef.eos("in-a-notebook", units="si").pressure(300, 1000) == close(pressure)
        with pytest.raises(ef.InputError, match="override=True"):
            ef.register("ljd", VanDerWaals)
        ef.register("ljd", VanDerWaals, override=True)
        assert (ef.models(refresh=True)["ljd"].model, ef.eos("eosframe:ljd", "argon").shells) == (VanDerWaals, 3)
        with pytest.raises(ef.PluginError, match="not a subclass"):
            ef.register("instance", VanDerWaals())
    finally:
        ef.register("in-a-notebook", None)
        ef.register("ljd", None)
    assert "in-a-notebook" not in ef.models()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("failing", ["failing-package", "a_module_that_is_missing"]),
        ("exiting", ["exiting-package", "SystemExit"]),
        ("listy", ["must return a dict"]),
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
