"""B2 of the van der Waals gas is linear in a and b, so weighted least squares has a closed form."""

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from support import A, B, R, VanDerWaals, close

T = np.linspace(200, 600, 8)
B2 = B - A / (R * T) + 1e-7 * np.random.default_rng(0).normal(size=T.size)


def fit(free="a,b", **columns):
    return ef.fit(VanDerWaals(units="si"), ef.read_data(pd.DataFrame({"T": T, "B2": B2} | columns), units="si"), free)


def assert_weighted_by(result, spread, rel=1e-6):
    design = np.transpose([-1 / (R * T), np.ones(T.size)]) / spread[:, None]
    assert list(result.values.values()) == close(np.linalg.lstsq(design, B2 / spread)[0], rel)
    assert result.covariance == close(np.linalg.inv(design.T @ design), 1e3 * rel)


def test_the_uncertainty_of_T_counts_by_its_effect():
    result = fit(u_B2=np.full(T.size, 2e-7), u_T=np.full(T.size, 1.0))
    assert_weighted_by(result, np.hypot(2e-7, A / (R * T**2)))


def test_a_missing_uncertainty_is_the_median_one():
    stated = np.array([np.nan, 2, 2, 3, 3, 3, 5, 9]) * 1e-7
    result = fit(u_B2=stated)
    assert_weighted_by(result, np.nan_to_num(stated, nan=3e-7))
    assert "take the median one" in result.comparison.notes[0]
    assert repr(result).startswith("<Fit of VanDerWaals: a = 0.13")


def test_a_property_that_the_model_lacks_is_left_out_with_a_warning():
    with pytest.warns(ef.AmbiguityWarning, match="has no cp.*left out"):
        result = fit(u_B2=np.full(T.size, 2e-7), p=np.full(T.size, 1e5), cp=np.full(T.size, 29.0))
    assert_weighted_by(result, np.full(T.size, 2e-7))


def test_a_parameter_of_a_models_potential():
    b0, depth = 2 * np.pi / 3 * 6.02214076e23 * 3e-10**3, np.expm1(90 / T)
    data = ef.read_data(pd.DataFrame({"T": T, "B2": b0 * (1 - (1.7**3 - 1) * depth)}), units="si")
    start = ef.eos("virial", potential=ef.potential("square-well", sigma=3e-10, epsilon=90, units="si"))
    assert ef.fit(start, data, "potential.width").values["potential.width"] == close(1.7, 1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit("a[3]"), "names no entry"),
        (lambda: fit().predict("-B2", 300), "is no property"),
        (lambda: fit().predict("B2", 300, p=1e5), "needs T alone"),
        (lambda: fit().predict("B3", 300, scatter=True), "was not fitted"),
        (lambda: fit(B2=[*B2[:2], *[np.nan] * 6]), "too few for 2 parameters"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ef.InputError, match=message):
        call()
