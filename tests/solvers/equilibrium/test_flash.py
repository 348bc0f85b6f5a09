import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import eosframe as ef
from support import R, VanDerWaals, close, peng_robinson

GAS = peng_robinson("methane", "propane", ideal_cp=[35, 73])
SOUR = peng_robinson("methane", "hydrogen sulfide", kij=0.08, ideal_cp=35)
GRID = np.concatenate([expit(np.linspace(-20, -5, 20)), np.linspace(0.008, 0.992, 500), expit(np.linspace(5, 20, 20))])


def test_the_phases_of_methane_and_propane():
    found = ef.flash(GAS, T=[280, 340, 200], p=3e6, z=[0.5, 0.5])
    assert found.vapor_fraction == close([0.576658204, 1, 0], rel=1e-8)
    assert found.liquid.x[:, 0] == close([0.170804143, np.nan, 0.5], rel=1e-8)
    assert found.vapor.x[:, 0] == close([0.741672388, 0.5, np.nan], rel=1e-8)
    assert (found.vapor.rho[1], found.rho[1]) == close((1268.637769,) * 2)
    assert found.two_phase.tolist() == [True, False, False]
    assert GAS.state([280, 340, 200], p=3e6, x=[0.5, 0.5]).stable.tolist() == [False, True, True]
    assert np.isnan(pickle.loads(pickle.dumps(found)).liquid.cp[1])


@pytest.mark.parametrize(
    ("eos", "T", "p"),
    [
        *((SOUR, 190, p) for p in (1e5, 3.9e6, 4.0e6, 4.25e6, 4.4e6, 1e7)),  # around its line of three phases
        (GAS, 321.5, 8.53e6),
        (peng_robinson("hydrogen", "propane", kij=0.1), 30, 1.5e6),
        # A minimum that an undamped step leaps over.
        (ef.eos("pc-saft", ["CO2", "hexadecane"], kij=-0.05, units="si"), 321.408, 7.7773e6),
        (ef.eos("pc-saft", ["propane", "CO2"], kij=-0.02, units="si"), 337.07, 7.75e6),
    ],
)
def test_against_the_lowest_gibbs_energy_on_a_grid(eos, T, p):
    x = np.stack([GRID, 1 - GRID], axis=1)
    states = eos.state(T, p=p, x=x)
    ln_f = np.log(x) + states.ln_fugacity_coefficients
    gibbs = np.sum(x * ln_f, axis=1)
    assert not np.any(states.stable & (np.min(gibbs - ln_f @ x.T, axis=1) < -1e-9))

    found = ef.flash(eos, T=T, p=p, z=x)
    assert np.array_equal(found.two_phase, ~states.stable)
    of_liquid, of_vapor = (np.log(phase.x) + phase.ln_fugacity_coefficients for phase in (found.liquid, found.vapor))
    assert of_liquid[found.two_phase] == close(of_vapor[found.two_phase], abs=1e-9)
    assert np.min(gibbs - np.fmin(of_liquid, of_vapor) @ x.T) > -1e-9


@given(st.floats(150, 400), st.floats(4.5, 7.3), ef.testing.compositions(2), st.sampled_from(["h", "s"]))
def test_enthalpy_and_entropy_lead_back(T, decade, z, name):
    there = ef.flash(GAS, T=T, p=10**decade, z=z)
    back = ef.flash(GAS, p=10**decade, z=z, **{name: there.enthalpy if name == "h" else there.entropy})
    assert (back.T, back.vapor_fraction) == close((T, there.vapor_fraction), abs=1e-7)


@pytest.mark.parametrize("trace", [0, 1e-13, 1e-10])
def test_a_nearly_pure_fluid_boils_by_the_lever_rule(trace):
    saturated = ef.saturation(GAS, 300, x=[0, 1])
    h = 0.7 * saturated.liquid.enthalpy + 0.3 * saturated.vapor.enthalpy
    found = ef.flash(GAS, h=h, p=997429.798841, z=[trace, 1 - trace])
    assert (found.T, found.vapor_fraction, found.enthalpy) == close((300, 0.3, h), rel=1e-8)
    assert found.vapor.x * np.exp(found.vapor.ln_fugacity_coefficients) == close(
        found.liquid.x * np.exp(found.liquid.ln_fugacity_coefficients), rel=1e-8
    )


def test_throttling_a_van_der_waals_gas():
    eos = VanDerWaals(units="si", ideal_cp=2.5 * R)
    found = ef.throttle(eos.state([300, 160], p=2e7), 1e5)
    assert (found.T[0], found.two_phase.tolist()) == (close(232.967648, abs=5e-7), [False, True])
    assert (found.T[1], found.enthalpy[1]) == close((ef.saturation(eos, p=1e5).T, eos.state(160, p=2e7).enthalpy))
    assert ef.throttle(ef.throttle(eos.state(160, p=2e7), 1e6), 1e5).vapor_fraction == close(found.vapor_fraction[1])
    with pytest.raises(ef.InputError, match="cannot raise"):
        ef.throttle(eos.state(300, p=1e5), 2e5)


def test_a_third_phase_is_reported():
    wet = ef.eos(
        "peng-robinson", ["methane", "hexane", "water"], kij=[[0, 0, 0.5], [0, 0, 0.5], [0.5, 0.5, 0]], units="si"
    )
    with pytest.raises(ef.NoSolutionError, match="third phase"):
        ef.flash(wet, T=300, p=2e6, z=[0.4, 0.3, 0.3])
    found = ef.flash(wet, T=300, p=2e6, z=[[0.4, 0.3, 0.3], [0, 0.5, 0.5]], errors="nan")
    assert found.vapor_fraction == close([np.nan, 0.5], rel=1e-2)  # hexane and water, as two liquids
    assert (found.liquid.x[1, 0], found.vapor.Z[1] < 0.2) == (0, True)

    (line,) = ef.binary_diagram(SOUR, p=3e6).three_phase_points
    with pytest.raises(ef.NoSolutionError, match="third phase"):
        ef.flash(SOUR, h=line.enthalpy.mean(), p=3e6, z=line.x.mean(axis=0))


def test_a_single_phase_is_named_as_the_boundary_beside_it():
    for solver, T, branch, factor, expected in [
        (ef.bubble_point, 315, None, 1 + 1e-6, 0),
        (ef.dew_point, 325, "retrograde", 1 + 1e-6, 1),
        (ef.dew_point, 325, "normal", 1 - 1e-6, 1),
    ]:
        p = solver(GAS, [0.5, 0.5], T=T, branch=branch).p
        assert ef.flash(GAS, T=T, p=p * factor, z=[0.5, 0.5]).vapor_fraction == expected
        assert 0 < abs(ef.flash(GAS, T=T, p=p / factor, z=[0.5, 0.5]).vapor_fraction - expected) < 1e-2
    assert ef.flash(GAS, T=[310, 500], p=5e7, z=[0.5, 0.5]).vapor_fraction.tolist() == [0, 1]


def test_twenty_components_flash_and_too_many_are_refused():
    """Ten copies each of methane and propane behave as the two do."""
    found = ef.flash(peng_robinson(*["methane", "propane"] * 10), T=280, p=3e6, z=np.full(20, 0.05))
    assert (found.vapor_fraction, found.liquid.x[::2].sum()) == close((0.576658204, 0.170804143), rel=1e-8)
    with pytest.raises(ef.InputError, match="at most 100 components"):
        ef.eos("pc-saft", ["methane"] * 101)


@pytest.mark.parametrize(
    ("keywords", "error"),
    [
        ({"T": 300, "z": None}, ef.InputError),
        ({"T": 300, "z": [5, 5]}, ef.InputError),
        ({"T": 300, "p": 0}, ef.InputError),
        ({"T": 300, "h": 0}, ef.InputError),
        ({}, ef.InputError),
        ({"h": np.nan}, ef.InputError),
        ({"h": -1e7}, ef.NoSolutionError),
    ],
)
def test_refusals(keywords, error):
    with pytest.raises(error):
        ef.flash(GAS, **{"p": 1e5, "z": [0.5, 0.5]} | keywords)


def test_a_phase_that_the_model_lacks_is_no_failure_to_converge():
    eos = ef.eos("pc-saft", ["decane", "N2"], kij=-0.02, units="si")
    assert np.isnan(eos.density(86, 2e5, [0.95, 0.05], errors="nan"))
    with pytest.raises(ef.NoSolutionError, match="no density for the phase that would form"):
        ef.flash(eos, T=86, p=2e5, z=[0.03, 0.97])


def test_a_property_of_one_phase_says_where_it_is():
    found = ef.flash(ef.eos("peng-robinson", "methane", units="si"), T=300.0, p=1e5)
    with pytest.raises(AttributeError, match=r"flash\.vapor\.cp"):
        _ = found.cp
    assert not hasattr(found, "work")
