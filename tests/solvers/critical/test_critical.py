import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from support import R, close, from_function, peng_robinson

CRITICAL_Z = {
    "van-der-waals": 3 / 8,
    "redlich-kwong": 1 / 3,
    "soave-redlich-kwong": 1 / 3,
    "peng-robinson": 0.3074013086987,
}


def test_no_rounded_constant_moves_the_critical_point():
    point = ef.critical_point(peng_robinson("propane"))
    assert (point.T, point.p, point.rho) == close((369.89, 4.2512e6, 4496.75317137), rel=1e-11)
    assert (point.stable, point.residual_cp, point.isothermal_compressibility) == (True, np.inf, np.inf)


@given(st.sampled_from(list(CRITICAL_Z)), st.floats(-5, 7), st.floats(3, 9), st.floats(-0.35, 0.6))
def test_a_cubic_returns_the_critical_point_that_went_in(name, T_decade, p_decade, omega):
    Tc, pc = 10**T_decade, 10**p_decade
    eos = ef.eos(name, Tc=Tc, pc=pc, units="si", **({"omega": omega} if name[0] in "sp" else {}))
    point = ef.critical_points(eos)[0]
    assert (point.T, point.p, point.Z, point.stable) == (close(Tc), close(pc), close(CRITICAL_Z[name]), True)


def test_soaves_alpha_gives_a_heavy_fluid_a_second_critical_point():
    kappa = 0.480 + 1.574 - 0.176
    eos = ef.eos("soave-redlich-kwong", Tc=800, pc=1e6, omega=1, units="si")
    assert [point.T for point in ef.critical_points(eos)] == close([800, 800 * ((kappa + 1) / (kappa - 1)) ** 2])
    with pytest.warns(ef.AmbiguityWarning, match="2 stable critical points"):
        assert ef.critical_point(eos).T == close(800)


def test_the_dilute_point_of_cell_theory_comes_with_a_warning():
    eos = ef.eos("ljd", units="reduced")
    with pytest.warns(ef.AmbiguityWarning, match="T = 1.305216"):
        assert ef.critical_point(eos).T == close(2.283547, rel=1e-6)
    assert ef.critical_point(eos, T_range=(1, 2)).T == close(1.305216, rel=1e-6)


@pytest.mark.parametrize("formula", [lambda self, T, rho, x: 0.0, lambda self, T, rho, x: -np.log1p(-rho)])
def test_a_fluid_without_attraction_has_none(formula):
    assert ef.critical_points(from_function(formula)) == []
    with pytest.raises(ef.NoSolutionError, match="no stable critical point"):
        ef.critical_point(from_function(formula))


@pytest.mark.parametrize("limit", [5.0, 1e3, 1e6])
def test_a_virial_series_in_closed_form_however_generous_its_limit(limit):
    """With B = -100/T and C = 4/3, dp/drho has a double zero at T = 50, rho = 1/2."""
    point = ef.critical_point(from_function(lambda self, T, rho, x: -100 / T * rho + 2 / 3 * rho**2, limit=limit))
    assert (point.T, point.rho, point.p) == close((50, 0.5, R * 25 / 3))


@pytest.mark.parametrize(
    "call",
    [
        lambda: ef.critical_points(peng_robinson("methane", "ethane")),
        lambda: ef.critical_points(peng_robinson("methane"), T_range=(300, 100)),
        lambda: ef.critical_points("methane"),
        lambda: ef.critical_points(from_function(lambda self, T, rho, x: rho * np.sqrt(-T))),
    ],
)
def test_refusals(call):
    with pytest.raises(ef.InputError):
        call()


@pytest.mark.filterwarnings("ignore::eosframe.ExtrapolationWarning")
def test_two_spinodals_that_nearly_touch_do_not_hide_the_critical_point():
    """They are PC-SAFT's false ones, at 61 K and 490 MPa. The expected point is FeOs's."""
    mixture = ef.eos("pc-saft", ["CO2", "ethylene"], kij=0.06, units="si")
    point = ef.critical_points(mixture, x=[0.16435117, 0.83564883])[0]
    assert (point.T, point.p, point.rho) == close((283.09116624, 5402660.5538, 7286.7881136), rel=1e-7)
