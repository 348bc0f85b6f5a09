import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from support import A, B, R, VanDerWaals, close, from_function, peng_robinson

Q = ef.Quantity


def test_van_der_waals_to_fifth_order_at_exactly_zero_density():
    results = [ef.virial(VanDerWaals(), Q(300, "K"), order) for order in range(2, 6)]
    values = [result.value.m_as(f"(m^3/mol)^{n}") for n, result in enumerate(results, 1)]
    assert values == close([-2.23230136943e-5, 1.024e-9, 3.2768e-14, 1.048576e-18], rel=1e-11)


def test_temperature_derivatives():
    T = np.array([[100.0], [700.0]])
    result = ef.virial(VanDerWaals(), Q(T, "K"))
    assert result.dT.m_as("m^3/mol/K") == close(A / (R * T**2), rel=1e-14)
    assert result.d2T.m_as("m^3/mol/K^2") == close(-2 * A / (R * T**3), rel=1e-14)
    assert result.phi.m_as("m^3/mol") == close(B - 2 * A / (R * T), rel=1e-14)
    assert (result.classical.m, result.error.m, result.uncertainty) == (close(result.value.m), close(0 * T), None)


@given(st.floats(100, 900), st.floats(-0.2, 0.2), st.lists(st.floats(0, 1), min_size=2, max_size=2))
def test_cross_virials_of_van_der_waals(T, k, cuts):
    Tc, pc, kij = (
        np.array([190.0, 305, 370]),
        np.array([4.6e6, 4.9e6, 4.2e6]),
        k * np.array([[0, 1, 2], [1, 0, 3], [2, 3, 0]]),
    )
    eos, x = ef.eos("van-der-waals", Tc=Tc, pc=pc, kij=kij, units="si"), np.diff([0, *sorted(cuts), 1])
    a, b = 27 * (R * Tc) ** 2 / (64 * pc), R * Tc / (8 * pc)
    attraction = np.sqrt(np.outer(a, a)) * (1 - kij) / (R * T)
    for result in (ef.cross_virial(eos, T), ef.cross_virial(eos, T, x=x)):
        assert result.value == close(np.add.outer(b, b) / 2 - attraction, abs=1e-17)
        assert result.dT == close(attraction / T)
    assert ef.virial(eos, T, x=x).value == close(x @ result.value @ x, abs=1e-17)


def test_cross_virials_have_two_trailing_axes():
    assert ef.cross_virial(peng_robinson("methane", "ethane"), [200, 300, 400]).value.shape == (3, 2, 2)
    assert ef.cross_virial(VanDerWaals(units="si"), 300).value == close([[-2.23230136943e-5]])


def test_cross_virials_that_depend_on_composition_say_so():
    eos = from_function(lambda self, T, rho, x: rho * x[0] ** 3, components=2)
    with pytest.warns(ef.AmbiguityWarning, match="depend on composition"):
        ef.cross_virial(eos, 1.0)
    # Half the Hessian of n1^3 / (n1 + n2) at n = (1, 0).
    assert ef.cross_virial(eos, 1.0, x=[1, 0]).value == close([[1, -0.5], [-0.5, 1]])


@pytest.mark.parametrize("keywords", [{"order": 1}, {"order": 8}, {"order": 2.5}, {"quantum": 1}, {"T": -1}])
def test_refusals(keywords):
    with pytest.raises(ef.InputError):
        ef.virial(VanDerWaals(units="si"), **{"T": 300} | keywords)


def test_a_formula_that_is_0_over_0_gives_an_error_not_nan():
    with pytest.raises(ef.InputError, match="0/0 at zero density"):
        ef.virial(from_function(lambda self, T, rho, x: np.log1p(rho) ** 2 / rho), 1.0)


@given(st.floats(-2, 4))
def test_characteristic_temperatures_at_any_temperature_scale(decade):
    boyle = 10**decade
    eos = VanDerWaals(a=boyle * R * B, units="si")
    assert (ef.boyle_temperature(eos), ef.inversion_temperature(eos)) == close((boyle, 2 * boyle), rel=1e-13)
    with pytest.raises(ef.NoSolutionError, match="no maximum"):
        ef.inversion_temperature(eos, kind="joule")


def test_the_joule_inversion_of_peng_robinson_is_where_alpha_vanishes():
    kappa = 0.37464 + 1.54226 * 0.01142 - 0.26992 * 0.01142**2
    assert ef.inversion_temperature(peng_robinson("methane"), "joule") == close(190.564 * (1 + 1 / kappa) ** 2)


def test_the_lowest_rising_zero_is_taken_and_a_range_can_exclude_it():
    eos = from_function(lambda self, T, rho, x: rho * (T - 50) * (T - 100) * (T - 200) * (T - 400) / T**4 * 0.01)
    assert ef.boyle_temperature(eos, T_range=(10, 1000)) == close(100)
    assert ef.boyle_temperature(eos, T_range=(150, 1000)) == close(400)
    with pytest.raises(ef.NoSolutionError, match="between T = 150 K and 300 K"):
        ef.boyle_temperature(eos, T_range=(150, 300))


def test_rounding_noise_is_no_maximum():
    hard = from_function(lambda self, T, rho, x: rho * np.exp(np.log(3 * T)) / T)
    with pytest.raises(ef.NoSolutionError):
        ef.inversion_temperature(hard, "joule")
