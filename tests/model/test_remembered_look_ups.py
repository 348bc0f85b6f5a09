import chemicals
import pytest
from chemicals.identifiers import get_pubchem_db

from eosframe.model import chemicals_tables
from support import run_python

METHANE = "74-82-8"


@pytest.fixture
def entries(tmp_path, monkeypatch):
    """A function that lists the files of a cache that is empty at first."""
    monkeypatch.setenv("EOSFRAME_CACHE_DIR", str(tmp_path))
    return lambda: [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.fixture
def ask(entries, monkeypatch):
    """A function that asks as a new process would. It returns the answer, and whether `chemicals` had to give it."""
    calls, Tc = [], chemicals.Tc
    monkeypatch.setattr(chemicals, "Tc", lambda cas, method: calls.append(cas) or Tc(cas, method=method))

    def ask():
        calls.clear()
        chemicals_tables.constant.cache_clear()
        return chemicals_tables.constant(METHANE, "Tc", "IUPAC"), bool(calls)

    return ask


def test_a_damaged_entry_costs_one_look_up(ask, entries):
    assert [ask(), ask()] == [(190.564, True), (190.564, False)]
    (entry,) = entries()
    entry.write_bytes(entry.read_bytes().replace(b"190.564", b"190.565"))
    assert [ask(), ask()] == [(190.564, True), (190.564, False)]


def test_another_release_of_chemicals_is_asked_anew(ask, monkeypatch):
    ask()
    monkeypatch.setattr(chemicals_tables, "_edition", chemicals_tables._edition.__wrapped__)
    monkeypatch.setattr("importlib.metadata.version", lambda package: "99")
    assert ask() == (190.564, True)


def test_a_search_is_remembered_only_from_the_small_table(entries, monkeypatch):
    for is_large_loaded, count in ((True, 0), (False, 1)):
        monkeypatch.setattr(get_pubchem_db(), "loaded_main_db", is_large_loaded)
        assert chemicals_tables.by_name("methane", thorough=True).cas == METHANE
        assert chemicals_tables.by_name("no such thing", thorough=False) is None
        assert len(entries()) == count


@pytest.mark.parametrize("name", ["Tc", "Pc", "omega", "Tt"])
def test_the_short_cut_for_common_fluids_gives_what_chemicals_gives(name):
    fluids = chemicals_tables._preferred_table()
    assert len(fluids) > 100
    for cas in fluids:
        value = chemicals_tables._preferred_constant(cas, name)
        assert value == getattr(chemicals, name)(cas, method="HEOS")
        assert value is None or getattr(chemicals, f"{name}_methods")(cas)[0] == "HEOS"


def test_a_second_command_prints_the_same_and_imports_little(entries):
    script = """
        import contextlib, sys
        from eosframe.cli import main
        with contextlib.redirect_stderr(sys.stdout):
            main(["state", "peng-robinson", "methane", "--T", "85 K", "--p", "50 bar", "--format", "json"])
        print(*sys.modules)
    """
    (notice, *first, _), (*second, modules) = (run_python(script).splitlines() for _ in range(2))
    assert "compiling" in notice
    assert second == first
    assert "triple point of methane (90.6941 K)" in second[-1]
    assert not {"chemicals", "pandas", "eosframe.plot", "eosframe.fitting", "eosframe.cli.flash"} & set(modules.split())
