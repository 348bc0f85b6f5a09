import logging
import os
import stat
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eosframe as ef
from eosframe.engine import program
from eosframe.engine.llvm import jit
from support import R, VanDerWaals, close, from_function, run_python

PRESSURE = 2441296.26596  # of the van der Waals gas at 300 K and 1000 mol/m^3, by mpmath


@pytest.fixture
def compilations(tmp_path, monkeypatch, caplog):
    """A function that counts the compilations of a call, as if it were the first in a new process."""
    monkeypatch.setenv("EOSFRAME_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "_loaded", type(jit._loaded)())
    caplog.set_level(logging.INFO, "eosframe")

    def count(call=lambda: VanDerWaals(units="si").pressure([300], 1000)[0], expected=PRESSURE):
        jit._loaded.clear()
        program._in_use.clear()
        caplog.clear()
        assert call() == close(expected)
        return sum("one state" not in record.getMessage() for record in caplog.records)  # that is compiled once in all

    return count


def entries(tmp_path):
    return [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_second_start_compiles_nothing(compilations, tmp_path):
    assert [compilations(), compilations()] == [1, 0]
    (entry,) = entries(tmp_path)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (entry, entry.parent)] == [0o600, 0o700]


def test_new_parameters_and_tables_compile_nothing(compilations):
    def prepare(self):
        self.table, self.short, self.number = np.linspace(0, self.c[0], 21), np.array([self.c[0], 0]), self.c[0] - 1

    eos = from_function(
        lambda self, T, rho, x: rho * (self.c[0] + self.table.mean() + self.short.sum() + self.number), prepare=prepare
    )
    counts = [compilations(lambda c=c: eos.replace(c=c).pressure(1, 0.5), R / 2 * (0.5 + 1.75 * c)) for c in (1, 2, 0)]
    assert counts == [1, 0, 0]


def test_a_changed_formula_is_compiled_anew(compilations):
    for factor in (1.0, 1.0 + 1e-6):
        eos = from_function(lambda self, T, rho, x, factor=factor: factor * rho)
        assert compilations(lambda eos=eos: eos.pressure(1, 0.5), R / 2 * (1 + factor / 2)) == 1


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:500] + b"\xff" * 8 + data[508:]],
    ids=["emptied", "truncated", "overwritten"],
)
def test_damage_costs_one_recompile(compilations, tmp_path, damage):
    compilations()
    (entry,) = entries(tmp_path)
    entry.write_bytes(damage(entry.read_bytes()))
    assert [compilations(), compilations()] == [1, 0]


def test_another_kernel_under_this_name_is_refused(compilations, tmp_path):
    compilations()
    compilations(lambda: from_function(lambda self, T, rho, x: rho).pressure([1], 0.5)[0], 0.75 * R)
    first, second = entries(tmp_path)
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0])
    first.write_bytes(contents[1])
    assert compilations() == 1


def test_an_unusable_cache_costs_recompiles(compilations, tmp_path):
    (tmp_path / "cache").write_text("a file, where the directory should be")
    assert [compilations(), compilations()] == [1, 1]


def test_a_cache_that_cannot_be_written_is_still_read(compilations, monkeypatch, tmp_path):
    compilations()

    def refuse(*args):
        raise PermissionError("read-only")

    monkeypatch.setattr(os, "replace", refuse)
    assert compilations() == 0
    assert compilations(lambda: from_function(lambda self, T, rho, x: rho).pressure(1, 0.5), 0.75 * R) == 1
    assert len(entries(tmp_path)) == 1


def test_a_cache_that_others_can_write_is_not_trusted(compilations, tmp_path):
    compilations()
    entries(tmp_path)[0].parent.chmod(0o777)
    assert compilations() == 1


def test_processes_share_a_cold_cache_and_a_warm_start_translates_nothing(tmp_path):
    script = """
        import sys, support
        print(support.VanDerWaals(units="si").density(300, 501325))
        print("eosframe.engine.runtime.translation" in sys.modules)
    """
    with ThreadPoolExecutor() as pool:
        cold = list(pool.map(lambda _: run_python(script, EOSFRAME_CACHE_DIR=str(tmp_path)), range(2)))
    warm = run_python(script, EOSFRAME_CACHE_DIR=str(tmp_path))
    assert [float(output.split()[0]) for output in (*cold, warm)] == close([201.886492045] * 3)
    assert warm.split()[1] == "False"


@pytest.mark.slow
def test_every_solver_is_cached_whole():
    script = """
        import sys, eosframe as ef, support
        pure, mixture = support.peng_robinson("propane"), support.peng_robinson("methane", "propane")
        pure.density(300, 1e5), ef.saturation(pure, 300), ef.critical_point(pure)
        ef.flash(mixture, T=250, p=1e6, z=[0.5, 0.5])
        print("eosframe.engine.runtime.translation" in sys.modules)
    """
    assert run_python(script) == "False\n" or run_python(script) == "False\n"


def test_the_key_of_a_routine_covers_files_at_any_depth(tmp_path):
    (helper := tmp_path / "package/inner/helper.py").parent.mkdir(parents=True)
    digests = set()
    for text in ("TOLERANCE = 1e-8", "TOLERANCE = 1e-9"):
        helper.write_text(text)
        digests.add(jit.source_digest.__wrapped__(tmp_path))
    assert len(digests) == 2


def test_importing_is_light():
    heavy = {"casadi", "chemicals", "llvmlite", "matplotlib", "numpy", "pandas", "pint", "scipy"}
    assert not heavy & set(run_python("import sys, eosframe; print(*sys.modules)").split())
    assert all(getattr(ef, name) is not None for name in ef.__all__)
