"""An author's mistake shows their line and the fix."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.special

import eosframe as ef
from support import from_function


def uses_math(self, T, rho, x):
    return rho * math.exp(-1 / T)  # here


def uses_if(self, T, rho, x):
    if rho > 0:  # here
        return rho
    return 0


def uses_max(self, T, rho, x):
    return max(rho, 0.1)  # here


def uses_quad_limit(self, T, rho, x):
    return scipy.integrate.quad(np.exp, 0, rho)[0]  # here


def uses_quad_integrand(self, T, rho, x):
    return rho * scipy.integrate.quad(lambda r: np.exp(-r / T), 0, 1)[0]  # here


def uses_brentq(self, T, rho, x):
    return scipy.optimize.brentq(lambda z: z - rho, 0, 1)  # here


def uses_interp(self, T, rho, x):
    return rho * np.interp(T, [1, 2], [3, 4])  # here


def uses_gamma(self, T, rho, x):
    return rho * scipy.special.gamma(T)  # here


def fills_a_float_array(self, T, rho, x):
    values = np.zeros(2)
    values[0] = rho  # here
    return values.sum()


def mixes_floats_into_an_array(self, T, rho, x):
    return np.exp(np.array([1.0, rho])).sum()  # here


def masks(self, T, rho, x):
    return rho * x[x > 0].sum()  # here


def counts_with_a_parameter(self, T, rho, x):
    return sum(rho for _ in range(self.c[0]))  # here


def changes_a_parameter(self, T, rho, x):
    x *= 2  # here
    return rho


def uses_a_quantity(self, T, rho, x):
    return rho * ef.Quantity(3, "angstrom")  # here


def falls_back(self, T, rho, x):
    try:
        return rho * math.exp(1 / T)  # here
    except Exception:
        return 0.0


def writes_through_a_lost_view(self, T, rho, x):
    values = x * rho
    view = np.atleast_1d(values)
    view *= 2  # here
    return values.sum()


def uses_logsumexp(self, T, rho, x):
    return scipy.special.logsumexp(x * rho)  # here


def uses_the_users_units(self, T, rho, x):
    return rho * self.parameters["c"]  # here


def masks_a_table(self, T, rho, x):
    return np.sum(rho * np.ma.array([1.0, 2.0], mask=[0, 1]))  # here


def misspells(self, T, rho, x):
    return rho * self.sigma  # here


@pytest.mark.parametrize(
    ("formula", "fix"),
    [
        (uses_math, "np.exp, not math.exp"),
        (uses_if, "np.where"),
        (uses_max, "np.maximum"),
        (uses_quad_limit, "ef.math.integral"),
        (uses_quad_integrand, "ef.math.integral"),
        (uses_brentq, "ef.math.root"),
        (uses_interp, "ef.math.spline"),
        (uses_gamma, "gamma cannot be compiled"),
        (fills_a_float_array, "np.zeros_like"),
        (mixes_floats_into_an_array, "np.stack"),
        (masks, "np.where"),
        (counts_with_a_parameter, "ef.Option"),
        (changes_a_parameter, "read-only"),
        (uses_a_quantity, "ef.constant"),
        (falls_back, "np.exp, not math.exp"),
        (writes_through_a_lost_view, "read-only"),
        (uses_logsumexp, "logsumexp cannot be compiled"),
        (uses_the_users_units, "use the attribute"),
        (masks_a_table, "masked array"),
        (misspells, "no attribute 'sigma'"),
    ],
)
def test_the_error_has_the_line_and_the_fix(formula, fix):
    with pytest.raises(ef.PluginError, match=fix) as error:
        from_function(formula).pressure(1.0, 0.5)
    assert f"in {formula.__name__}" in str(error.value)
    assert str(error.value).endswith("# here")


@pytest.mark.parametrize(
    ("formula", "fix"), [(lambda self, T, rho, x: rho * self.c, "x @ self.b"), (lambda self, T, rho, x: None, "return")]
)
def test_the_result_must_be_one_number(formula, fix):
    with pytest.raises(ef.PluginError, match=fix):
        from_function(formula).pressure(1.0, 0.5)


def test_a_value_kept_from_another_trace_is_refused():
    memory = {}

    def formula(self, T, rho, x):
        return rho * memory.setdefault("size", 2 * self.c[0])

    assert ef.virial(from_function(formula).replace(c=3), 1.0).value == 6
    with pytest.raises(ef.PluginError, match="prepare"):
        from_function(formula).pressure(1.0, 0.5)


@pytest.mark.parametrize(
    "formula",
    [
        lambda self, T, rho, x: np.where(rho > 0, np.log1p(rho) ** 2 / rho, 0.0),
        lambda self, T, rho, x: np.where(rho == 0, 0.0, 1e-5 * rho),
        lambda self, T, rho, x: np.abs(rho),
        lambda self, T, rho, x: rho * np.log1p(rho) / (rho + 1e-12),
        lambda self, T, rho, x: 1 - np.log1p(rho) / (rho + 1e-12),
    ],
)
def test_a_special_case_at_zero_density_cannot_zero_the_virials(formula):
    eos = from_function(formula)
    for call in (lambda: ef.virial(eos, 1.0), lambda: eos.state(1.0, rho=0).isothermal_joule_thomson):
        with pytest.raises(ef.PluginError, match="not smooth at zero density"):
            call()


def test_a_guard_is_refused_only_at_zero_density():
    eos = from_function(lambda self, T, rho, x: 1 - np.log1p(rho) / (rho + 1e-12))
    assert eos.state(1.0, rho=0.5).Z == pytest.approx(1 + 2 * np.log(1.5) - 1 / 1.5)


def test_a_special_case_in_a_higher_virial():
    eos = from_function(lambda self, T, rho, x: rho + np.where(rho > 0, rho**3, 0))
    assert ef.virial(eos, 1.0).value == 1
    with pytest.raises(ef.PluginError, match="not smooth at zero density"):
        ef.virial(eos, 1.0, 4)


@pytest.mark.parametrize("guard", [lambda x: np.where(x > 0, x, 0), lambda x: np.clip(x, 1e-30, 1), np.abs])
def test_a_special_case_at_a_zero_mole_fraction(guard):
    state = from_function(lambda self, T, rho, x: rho * (guard(x) @ self.c), components=2).state(1, rho=0.1, x=[1, 0])
    with pytest.raises(ef.PluginError, match="zero mole fraction"):
        _ = state.ln_fugacity_coefficients


@pytest.mark.parametrize("limit", [np.inf, -1.0])
def test_max_density_must_be_a_density(limit):
    eos = from_function(lambda self, T, rho, x: 0.0, limit=limit)
    for call in (lambda: eos.pressure(1, 1), lambda: eos.density(1, 1), lambda: ef.critical_points(eos)):
        with pytest.raises(ef.PluginError, match="max_density"):
            call()


@pytest.mark.parametrize("prepare", [lambda self: np.ones(3), lambda self: {"state": 3.0}, lambda self: {"c": 3.0}])
def test_mistakes_in_prepare(prepare):
    with pytest.raises(ef.PluginError, match="prepare"):
        from_function(lambda self, T, rho, x: rho, prepare=prepare)


@pytest.mark.parametrize("guard", [1e-9, 1e-8, 1e-7, 1e-6, 1e-5])
@pytest.mark.parametrize(
    "formula",
    [lambda e, g: 1 - np.log1p(e) / (e + g), lambda e, g: (e - np.log1p(e)) / (e + g)],
    ids=["value", "slope"],
)
def test_a_wide_guard_is_refused(formula, guard):
    eos = from_function(lambda self, T, rho, x: formula(rho, self.c[0])).replace(c=[guard])
    with pytest.raises(ef.PluginError, match="not smooth at zero density"):
        ef.virial(eos, 1.0)


@pytest.mark.parametrize("share", [1, 1e-3, 1e-6, 1e-7, 1e-8])
def test_association_is_no_guard(share):
    def associating(self, T, rho, x):
        unbonded = 2 / (1 + np.sqrt(1 + 4 * x[0] * rho / T))
        return 2 * x[0] * (np.log(unbonded) - unbonded / 2 + 0.5) - 4 * np.log1p(-rho)

    K = np.geomspace(1e-2, 1e14, 161)
    found = ef.virial(from_function(associating, components=2), 1 / K, x=[share, 1 - share])
    assert found.value == pytest.approx(4 - K * share**2, rel=1e-9, abs=1e-9)


def test_a_constant_offset_is_no_guard():
    eos = from_function(lambda self, T, rho, x: 1 / T + rho + rho**2)
    assert ef.virial(eos, np.geomspace(1, 1e6, 3000)).value == pytest.approx(1)
