"""Values are those of teqp, and of the formulas in 40 digits."""

import numpy as np
import pytest

import eosframe as ef
from eosframe_saft import PcSaft
from support import R, close, extrapolating


@pytest.mark.parametrize(("fluid", "expected"), [("methane", -0.2685576397248), ("hexane", -5.765044585958)])
def test_pc_saft(fluid, expected):
    assert ef.eos("pc-saft", fluid, units="si").state(300, rho=7500).residual_helmholtz_energy / (300 * R) == close(
        expected, rel=1e-11
    )


def test_the_artificial_critical_point_of_pc_saft_is_not_the_one_returned():
    propane = ef.eos("pc-saft", "propane", units="si")
    point = ef.critical_point(propane)
    assert (point.T, point.p, point.rho) == close((375.140027, 4.6077298e6, 4732.4158), rel=1e-8)
    with pytest.warns(ef.ExtrapolationWarning, match="false loops"):
        _, artefact = ef.critical_points(propane)
    assert (artefact.T, artefact.p) == close((105.1064, 836.82e6), rel=5e-6)


def test_pc_saft_at_zero_density():
    """A single segment has B2 = 4 eta / rho, less the two terms of dispersion at eta = 0."""
    e, sigma = 150.03 / 300, 3.7039e-10
    expected = (
        np.pi
        * 6.02214076e23
        * sigma**3
        * (2 / 3 * (1 - 0.12 * np.exp(-3 * e)) ** 3 - 2 * 0.9105631445 * e - 0.7240946941 * e * e)
    )
    assert ef.virial(ef.eos("pc-saft", "methane", units="si"), 300).value == close(expected)


def test_all_96_fluids_are_known_by_name_and_number_and_boil():
    assert len(PcSaft.substances) == 96
    for name, row in PcSaft.substances.items():
        eos = ef.eos("pc-saft", name, units="si")
        assert eos.components[0].cas == row["cas"]
        assert 70 < ef.saturation(eos, p=101325).T < 620
    assert ef.eos("pc-saft", "ethyl acetate").parameters["m"] == ef.eos("pc-saft", "141-78-6").parameters["m"] == 3.5375


@pytest.mark.parametrize(
    ("name", "values", "critical"),
    [
        ("lj-thol", (-2.573858281868, -0.3449033357542), (1.32, 0.130060)),
        ("lj-kolafa-nezbeda", (-2.575330250069, -0.3451250966495), (1.339648, 0.140530)),
    ],
)
def test_the_reference_equations(name, values, critical):
    eos = ef.eos(name, units="reduced")
    assert eos.state([1, 2], rho=[0.8, 0.4]).residual_helmholtz_energy / [1, 2] == close(values, rel=1e-12)
    point = ef.critical_point(eos)
    assert (point.T, point.p) == close(critical, abs=1e-6)
    assert ef.boyle_temperature(eos) == close(3.41792802305, rel=5e-4)
    assert ef.characteristic_curve(eos, "boyle", points=3).T[0] == close(3.41792802305, rel=5e-4)


@extrapolating
def test_thols_inner_loop_is_no_phase_and_no_critical_point():
    eos = ef.eos("lj-thol", units="reduced")
    assert [point.stable for point in ef.critical_points(eos) if abs(point.T - 1.303513) < 1e-6] == [False]
    other = ef.saturation(ef.eos("lj-kolafa-nezbeda", units="reduced"), [0.6, 0.67, 1.29])
    assert ef.saturation(eos, other.T).liquid.rho == close(other.liquid.rho, rel=0.015)
    T, p = np.linspace(0.67, 1.25, 30)[:, None], [5e-4, 0.2, 2]
    assert eos.density(T, p) == close(ef.eos("lj-kolafa-nezbeda", units="reduced").density(T, p), rel=0.01)
    assert not eos.state(0.67, rho=0.255).stable
