import numpy as np
import pytest

import eosframe as ef
from support import VanDerWaals, close


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: ef.Parameter(3.4), "its unit as text"),
        (lambda: ef.Parameter("m", bounds=0), "bounds must be"),
        (lambda: ef.Parameter("m", per="molecule"), "per must be"),
        (lambda: ef.Parameter("m", role="size"), "role must be"),
        (lambda: ef.Option(3, choices=(1, 2)), "among its choices"),
        (lambda: ef.Validity(T=(300,)), "lowest, highest"),
    ],
)
def test_a_bad_declaration_is_refused_at_once(declare, message):
    with pytest.raises(ef.PluginError, match=message):
        declare()


@pytest.mark.parametrize(
    ("ideal_cp", "message"),
    [
        ([29.0, 30.0], "2 entries, but the model has 1"),
        ([[29.0, 30.0]], "one number or a function"),
        (lambda T: np.full(3, 29.0), "one value for each temperature"),
        (lambda T: float("warm"), "ideal_cp failed at T"),
    ],
)
def test_a_bad_heat_capacity(ideal_cp, message):
    with pytest.raises(ef.InputError, match=message):
        _ = VanDerWaals(units="si", ideal_cp=ideal_cp).state(300, rho=0).cp


def test_polings_polynomial_serves_where_there_is_no_trc_correlation():
    isobutylamine = VanDerWaals("78-81-9", units="si")
    assert isobutylamine.state(298.15, rho=0).cp == close(117.09, rel=1e-3)  # the book's own value at this temperature


def test_a_parameter_table_that_was_not_packaged_is_named(tmp_path):
    with pytest.raises(ef.PluginError, match=r"fluids\.csv cannot be read"):
        list(ef.files.parameter_table(tmp_path / "fluids.csv"))
