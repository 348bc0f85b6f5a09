import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import eosframe as ef
from eosframe_ab_initio import water_content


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
