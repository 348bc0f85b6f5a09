"""Feeds whose two-phase region is narrow: close-boiling, azeotropic and nearly pure ones.

The expected values are from Newton's method in 40 digits, or from teqp.
"""

import numpy as np
import pytest

import eosframe as ef
from eosframe.solvers.equilibrium.boundary.lines import Line
from support import close


def pr(*names, **keywords):
    return ef.eos("peng-robinson", list(names), units="si", **keywords)


@pytest.fixture(scope="module")
def azeotropic():
    return pr("CO2", "ethane", kij=0.13)


@pytest.mark.parametrize(
    ("names", "kij", "solver", "z", "given", "expected", "densities"),
    [
        (("propane", "propylene"), 0, ef.dew_point, 1 - 1e-6, {"T": 300}, 997429.976809, None),
        (("CO2", "nitrogen"), 0, ef.bubble_point, 0.9999, {"T": 304.05}, 7367152.58849, (9971.894, 9021.747)),
        (("R1234yf", "R134a"), 0.02, ef.bubble_point, 0.53, {"T": 368.3}, 3642760.06572, (4088.350, 3661.643)),
        (("propane", "propylene"), 0, ef.bubble_point, 0.5, {"p": 4.402e6}, 367.084478191, (4763.154, 4610.450)),
        (("CO2", "ethane"), 0.13, ef.bubble_point, 0.7, {"p": 6.12e6}, 291.643880258, (8401.713, 7979.581)),
        (("CO2", "ethane"), 0.13, ef.dew_point, 0.7, {"p": 6.12e6}, 291.645144233, None),
    ],
)
def test_both_boundaries_of_a_narrow_region(names, kij, solver, z, given, expected, densities):
    found = solver(pr(*names, kij=kij), [z, 1 - z], **given)
    assert (found.p if "T" in given else found.T) == close(expected, 1e-11)
    if densities:
        assert (found.liquid.rho, found.vapor.rho) == pytest.approx(densities, abs=1e-3)


def test_the_xylenes_and_a_feed_beside_an_azeotrope(azeotropic):
    assert ef.bubble_point(pr("m-xylene", "p-xylene"), [0.001, 0.999], p=101325).T == pytest.approx(
        411.672722, abs=1e-6
    )
    assert ef.bubble_point(azeotropic, [0.66636, 0.33364], T=250).p == pytest.approx(2139456.5, abs=0.1)


@pytest.mark.parametrize("solver", [ef.bubble_point, ef.dew_point])
@pytest.mark.parametrize("trace", [1e-10, 1e-12, 1e-15])
def test_a_trace_leaves_the_pure_fluids_saturation(solver, trace):
    pure, mixture = ef.saturation(pr("propane"), 280), pr("propane", "methane")
    assert solver(mixture, [1 - trace, trace], T=280).p == close(pure.p, 1e-8)
    assert solver(mixture, [1 - trace, trace], p=pure.p).T == close(280, 1e-8)


def test_a_flash_across_a_narrow_region_beside_the_critical_point(azeotropic):
    T = [291.6438, 291.6442, 291.6445, 291.6448, 291.6452]
    fractions = ef.flash(azeotropic, T=T, p=6.12e6, z=[0.7, 0.3]).vapor_fraction
    assert fractions[2] == pytest.approx(0.436366, abs=1e-6)
    assert 0 < fractions[1] < fractions[2] < fractions[3] < 1
    assert set(fractions[[0, 4]]) <= {0, 1}


def test_an_enthalpy_flash_beside_an_azeotrope(azeotropic):
    found = ef.flash(azeotropic, p=2139456.5, h=-8689.2045, z=[0.66626, 0.33374])
    assert found.T == pytest.approx(250, abs=1e-4)
    assert 0 < found.vapor_fraction < 1


@pytest.mark.parametrize("trace", [1e-11, 1e-10, 1e-9])
def test_a_heavy_trace_does_not_change_a_throttle(trace):
    found = ef.throttle(pr("propane", "decane").state(281, p=2e6, x=[1 - trace, trace]), 0.58e6)
    assert found.vapor_fraction == pytest.approx(0.007615, abs=1e-6)


@pytest.mark.parametrize("T_range", [None, (220, 320), (270, 320), (280, 320)])
def test_no_cricondenbar_lies_below_a_pressure_at_which_the_feed_boils(T_range):
    with pytest.warns(ef.ExtrapolationWarning, match="quantum gas"):
        gas, z = pr("CO2", "hydrogen"), [0.95, 0.05]
    assert ef.bubble_point(gas, z, T=[240, 220]).p == close([10330709.989, 13887337.735], 1e-10)
    assert ef.phase_envelope(gas, z, T_range=T_range).cricondenbar is None


def test_a_range_around_the_true_extremes_keeps_them():
    gas, z = pr("methane", "ethane", "propane", "nitrogen"), [0.85, 0.08, 0.05, 0.02]
    envelope = ef.phase_envelope(gas, z, T_range=(215, 270))
    for name, extreme in (("p", envelope.cricondenbar.p), ("T", envelope.cricondentherm.T)):
        found = ef.dew_point(gas, z, **{name: extreme * np.array([1 - 1e-5, 1 + 1e-5])}, errors="nan")
        assert np.isfinite(found.liquid.rho).tolist() == [True, False]


def test_a_drop_of_nearly_pure_water():
    gas, z = pr("CO2", "water", kij=0.19), [0.999, 0.001]
    assert ef.dew_point(gas, z, T=290).p == close(2011692.39787, 1e-10)
    assert 1 - ef.flash(gas, T=290, p=2015700, z=z).vapor_fraction == close(1.487636e-6, 1e-6)


def test_an_enthalpy_flash_of_the_butanes():
    found = ef.flash(pr("butane", "isobutane", ideal_cp=[98.5, 96.6]), h=-12000, p=2e5, z=[0.6, 0.4])
    assert (found.T, found.vapor_fraction) == close((287.3924876, 0.49846239), 1e-8)


def test_the_envelope_of_a_wet_gas():
    kij = np.zeros((4, 4))
    kij[0, 1:] = kij[1:, 0] = 0.5
    gas, z = pr("water", "methane", "propane", "hexane", kij=kij), [0.0005, 0.8795, 0.1, 0.02]
    assert ef.dew_point(gas, z, p=[4e6, 16e6]).T == close([317.814820785, 305.601443388], 1e-10)
    corners = [(corner.T[0], corner.p[0]) for corner in ef.phase_envelope(gas, z).three_phase_points]
    assert close((302.506269, 11121492.7), 1e-8) in corners


def test_a_bubble_point_at_high_pressure_is_not_the_trivial_one():
    parameters = {"m": [2.0729, 4.6627], "sigma": [2.7852e-10, 3.8384e-10], "epsilon": [169.21, 243.87]}
    found = ef.bubble_point(ef.eos("pc-saft", **parameters, kij=0.128, units="si"), [0.74, 0.26], T=500)
    assert (found.p, found.vapor.x[0]) == close((17408709.96, 0.78942659), 1e-8)


def test_a_flash_inside_the_spinodal_where_no_phase_lies_clearly_lower():
    gas, z, T = pr("benzene", "cyclohexane", kij=0.025), [0.24353972, 0.75646028], 552.2787
    ends = ef.bubble_point(gas, z, T=T), ef.dew_point(gas, z, T=T)
    found = ef.flash(gas, T=T, p=(ends[0].p + ends[1].p) / 2, z=z)
    assert found.vapor_fraction == pytest.approx(0.5, abs=0.1)  # across so narrow a region, all is linear in p


def test_the_critical_point_of_a_nearly_pure_fluid_is_stable():
    gas = ef.eos("pc-saft", ["pentane", "isopentane"], units="si")
    assert ef.critical_point(gas, x=[1 - 1e-7, 1e-7], T_range=(400, 500)).stable


def test_a_region_that_the_search_overlooks_is_not_said_to_be_absent(monkeypatch):
    monkeypatch.setattr(Line, "boundaries", lambda *arguments: [])
    with pytest.raises(ef.ConvergenceError):
        ef.bubble_point(pr("propane", "methane"), [1 - 1e-12, 1e-12], T=280, branch="retrograde")
