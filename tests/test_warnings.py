import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eosframe as ef
from eosframe_ab_initio import water_content
from support import VanDerWaals


def test_collecting_takes_its_own_kind_on_its_own_thread():
    with (
        warnings.catch_warnings(record=True, action="always") as shown,
        ef.collect_warnings(ef.ExtrapolationWarning) as collected,
    ):
        ef.warn("mine", ef.ExtrapolationWarning)
        ef.warn("another kind", ef.AmbiguityWarning)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(ef.warn, "another thread", ef.ExtrapolationWarning)
    assert (collected, [str(warning.message) for warning in shown]) == (["mine"], ["another kind", "another thread"])


def test_a_plugin_warns_at_the_users_line_even_after_calls_on_threads():
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda T: water_content(T, 1e5, units="si"), range(280, 360)))
    with pytest.raises(ef.ExtrapolationWarning):  # by the filters that were in force before
        water_content(350, 1e7, units="si")
    with pytest.warns(ef.ExtrapolationWarning) as shown:
        water_content(350, 1e7, units="si")
    assert shown[0].filename == __file__


def test_a_long_array_counts_every_state_outside_a_range_that_moves():
    class Bounded(VanDerWaals):
        validity = ef.Validity(rho=(None, lambda T, x: T / 10))

    eos = Bounded(a=0.1, b=3e-5, units="si")
    T, rho = np.full(100_000, 500.0), np.full(100_000, 45.0)
    T[[70_000, 99_999]] = 400.0, 300.0
    with pytest.warns(ef.ExtrapolationWarning, match=r"2 of 100000 states lie .*rho up to 40 .*T = 400 K"):
        eos.pressure(T, rho)
