import hashlib
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import eosframe as ef
from eosframe.engine.llvm import cache
from support import run_python

CONTENT = bytes(100_000)  # eight of these fit into nine tenths of a megabyte, and nine into the whole
HOUR = 3600


@pytest.fixture
def directory(tmp_path, monkeypatch):
    monkeypatch.setenv("EOSFRAME_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("EOSFRAME_CACHE_MB", "1")
    return cache._private_directory()


def key(number):
    return hashlib.sha256(str(number).encode()).hexdigest()


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def size(directory):
    return sum(path.stat().st_size for path in directory.iterdir())


def test_the_entries_that_were_used_last_stay(directory):
    for number in range(8):
        cache.write(key(number), CONTENT)
        age(directory / key(number), HOUR - number)
    assert cache.read(key(0)) == CONTENT
    for number in (8, 9):
        cache.write(key(number), CONTENT)
    assert [number for number in range(10) if cache.read(key(number)) is None] == [1, 2]


def test_one_process_never_exceeds_the_limit_and_seldom_lists_the_directory(directory, monkeypatch):
    listings, files_in = [], cache._files_in
    monkeypatch.setattr(cache, "_files_in", lambda folder: listings.append(folder) or files_in(folder))
    for number in range(200):
        cache.write(key(number), bytes(8000))
        assert cache.read(key(number)) is not None
        assert size(directory) <= 1e6
    assert size(directory) > 0.8e6
    assert len(listings) < 20


@pytest.mark.parametrize(("setting", "kept"), [("0", 0), ("0.5", 4), ("inf", 12), ("", 12)])
def test_the_environment_sets_the_limit(directory, monkeypatch, setting, kept):
    monkeypatch.setenv("EOSFRAME_CACHE_MB", setting)
    for number in range(12):
        cache.write(key(number), CONTENT)
    assert len(list(directory.iterdir())) == kept


@pytest.mark.parametrize("setting", ["2 GB", "-1", "nan"])
def test_a_limit_that_is_no_size_is_reported(directory, monkeypatch, setting):
    monkeypatch.setenv("EOSFRAME_CACHE_MB", setting)
    with pytest.warns(ef.EosframeWarning, match=f"EOSFRAME_CACHE_MB must be a number of megabytes.*'{setting}'"):
        cache.write(key(0), CONTENT)
    assert cache.read(key(0)) == CONTENT


def test_only_our_own_abandoned_files_are_deleted(directory):
    ages = {"tmpa1_b2c3d.partial": 2 * HOUR, "tmpe4f5g6h7.partial": 1, "film.partial": 2 * HOUR, "notes": 2 * HOUR}
    for name, seconds in ages.items():
        (directory / name).write_bytes(10 * CONTENT)
        age(directory / name, seconds)
    cache.write(key(0), CONTENT)
    assert {path.name for path in directory.iterdir()} == {key(0), "tmpe4f5g6h7.partial", "film.partial", "notes"}


def test_a_read_only_cache_is_read_even_if_it_is_too_large(directory, monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError("read-only")

    cache.write(key(0), CONTENT)
    monkeypatch.setenv("EOSFRAME_CACHE_MB", "0")
    for owner, name in ((os, "utime"), (os, "replace"), (Path, "unlink")):
        monkeypatch.setattr(owner, name, refuse)
    cache.write(key(1), CONTENT)
    assert [cache.read(key(0)), cache.read(key(1))] == [CONTENT, None]


def test_processes_prune_at_once(directory):
    script = """
        from eosframe.engine.llvm import cache
        for number in range(300):
            key, content = f"{number % 40:064x}", bytes([number % 40]) * 100_000
            cache.write(key, content)
            assert cache.read(key) in (content, None)
    """
    with ThreadPoolExecutor() as pool:
        list(pool.map(run_python, [script] * 3))
    assert 0 < size(directory) <= 1e6
    assert not list(directory.glob("*.partial"))
