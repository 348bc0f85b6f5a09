"""Diameters, the mean spherical approximation and the ring equation, against an independent program."""

import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from eosframe_perturbation import diameter
from support import close, extrapolating, from_energy, lennard_jones, read_table, reduced_potential

KINDS = {"bh": "barker-henderson", "csp": "cotterman", "sb": "de-souza", "tang": "tang"}
POTENTIALS = {
    "lj": reduced_potential("lennard-jones"),
    "mie_20_6": reduced_potential("mie", n=20),
    "exp6_14": reduced_potential("exp-6", alpha=14),
    "lj_shifted_2.5": from_energy(lambda self, r: lennard_jones(r) - lennard_jones(2.5), cutoff=2.5),
    "square_well_1.5": reduced_potential("square-well"),
    "yukawa_1.8": reduced_potential("yukawa"),
}


def fmsa(kind="bh", **keywords):
    return ef.eos("fmsa", diameter=KINDS[kind], units="reduced", **keywords)


def ring(potential):
    return ef.eos("perturbation", potential=potential)


def assert_state(eos, row, tolerance, x=None):
    state = eos.state(row.T, rho=row.rho, x=x)
    found = state.residual_helmholtz_energy / row.T, state.Z, state.residual_internal_energy
    assert found == close((row.a_res, row.Z, row.U_res), rel=tolerance, abs=tolerance)


@extrapolating
@pytest.mark.parametrize("kind", ["bh", "csp", "sb"])
def test_diameters_and_their_slopes(kind):
    rows = read_table("diameters_lj.csv")
    found = diameter(rows["T"], KINDS[kind])
    assert (found.value, found.dT) == (close(rows[f"d_{kind}"], rel=1e-10), close(rows[f"dd_{kind}_dT"], rel=1e-8))


def test_tangs_diameter():
    rows = read_table("diameters_density.csv")
    found = diameter(rows["T"], "tang", rho=rows.rho)
    assert found.value == close(rows.d, rel=1e-9)
    assert found.value[:4] == close(rows.d_printed[:4], abs=1e-4)
    colder, warmer = (diameter(rows["T"] * factor, "tang", rho=rows.rho).value for factor in (1 - 1e-5, 1 + 1e-5))
    assert found.dT == close((warmer - colder) / (2e-5 * rows["T"]), rel=1e-7)


@given(
    st.sampled_from([("bh", 1 / 24), ("csp", 0.03393), ("sb", 0.03692), ("tang", 1 / 24)]),
    st.floats(-6, -3),
    st.floats(0, 1),
)
def test_every_diameter_tends_to_sigma(case, decade, rho):
    (kind, slope), T = case, 10**decade
    assert (1 - diameter(T, KINDS[kind], rho=rho if kind == "tang" else None).value) / T == close(slope, rel=2e-3)


def test_diameters_in_physical_units_and_their_ranges():
    found = diameter("119.8 K", substance="argon")
    assert found.value.m_as("angstrom") == close(3.405 * 0.973004070589)
    assert found.dT.m_as("angstrom/K") == close(-3.405 / 119.8 * 0.0193889275077)
    with pytest.warns(ef.ExtrapolationWarning, match="T\\* = 15"):
        diameter(16, "cotterman")
    mixture = fmsa("sb", epsilon=[1, 1 / 3])
    mixture.pressure(3.5, 0.1, [1, 0])
    with pytest.warns(ef.ExtrapolationWarning, match="T\\* = 4"):  # the second component is at T* = 10.5
        mixture.pressure(3.5, 0.1, [0.5, 0.5])
    for keywords in ({"kind": "tang"}, {"rho": 0.5}, {"kind": "other"}):
        with pytest.raises(ef.InputError):
            diameter(1, **keywords)


@extrapolating
@pytest.mark.slow
def test_fmsa():
    for row in read_table("fmsa_fluid.csv").itertuples():
        assert_state(fmsa(row.diameter), row, 1e-8)
    for row in read_table("fmsa_chain.csv").itertuples():
        assert_state(fmsa(row.diameter, m=row.m), row, 1e-8)
    for row in read_table("fmsa_mixture.csv").itertuples():
        mixture = fmsa(row.diameter, m=[row.m1, row.m2], sigma=[1, row.sigma2], epsilon=[1, row.eps2])
        assert_state(mixture, row, 1e-8, [row.x1, 1 - row.x1])


@pytest.mark.slow
@given(st.floats(0.5, 4), st.floats(0, 1), st.sampled_from([1, 4, 100]), ef.testing.compositions(2))
def test_identical_components_are_the_pure_fluid(T, segments, m, x):
    pure, twins = fmsa(m=m).state(T, rho=segments / m), fmsa(m=[m, m]).state(T, rho=segments / m, x=x)
    assert (twins.Z, twins.residual_entropy) == close((pure.Z, pure.residual_entropy), rel=1e-11, abs=1e-11)


@pytest.mark.slow
@given(st.floats(0.5, 4), st.floats(0, 1))
def test_a_chain_of_one_segment_is_the_simple_fluid(T, rho):
    """a_res is linear in m at one density of segments, so longer chains give the simple fluid's without using it."""
    dimer, trimer = (fmsa(m=m).state(T, rho=rho / m).residual_helmholtz_energy for m in (2, 3))
    assert fmsa().state(T, rho=rho).residual_helmholtz_energy == close(2 * dimer - trimer, rel=1e-11, abs=1e-12)


@extrapolating
def test_a_fit_that_fails_when_hot_keeps_its_critical_point():
    assert ef.critical_point(fmsa("sb")).T == close(1.38954, rel=1e-3)


@pytest.mark.slow
def test_fmsa_against_simulated_chains():
    for row in read_table("bh_simulation_checks.csv").itertuples():
        state = fmsa(m=[row.m] * 2, epsilon=[1, row.eps2]).state(row.T, rho=row.rho_segments / row.m, x=[0.5, 0.5])
        pressure, energy = (0.012, 0.034) if row.eps2 < 1 else (0.11 if row.m == 100 else 0.025, 0.02)
        assert (state.p, state.residual_internal_energy / row.m) == (
            close(row.P, pressure),
            close(row.U_per_segment, energy),
        )


@pytest.mark.parametrize("name", POTENTIALS)
def test_the_ring_equation(name):
    eos = ring(POTENTIALS[name])
    for row in read_table("bh_pair_eos.csv").query("potential == @name").itertuples():
        assert_state(eos, row, 1e-7)


@pytest.mark.parametrize(
    "row", [*read_table("bh_phase_points.csv").itertuples()], ids=lambda row: f"{row.potential} {row.model}"
)
def test_phase_points(row):
    eos = fmsa() if row.model == "fmsa_bh" else ring(POTENTIALS[row.potential])
    critical, saturated = ef.critical_point(eos), ef.saturation(eos, row.T_sat)
    closest = ef.saturation(eos, critical.T * (1 - 1e-7))
    assert closest.vapor.rho < critical.rho < closest.liquid.rho < 1.01 * closest.vapor.rho
    assert (critical.T, critical.rho, critical.p) == close((row.Tc, row.rho_c, row.p_c), rel=1e-4)
    assert (saturated.liquid.rho, saturated.vapor.rho, saturated.p) == close(
        (row.rho_liquid, row.rho_vapour, row.p_sat), 1e-6
    )


@pytest.mark.slow
def test_a_table_in_physical_units_compiles_nothing_new(caplog):
    assert ring(POTENTIALS["lj"]).pressure(2, 0.5) > 0
    r = np.linspace(0.75, 5, 200)
    table = ef.potential("table", r=3.4 * r, u=120 * lennard_jones(r), length_unit="angstrom", energy_unit="K")
    with caplog.at_level(logging.INFO, "eosframe"):
        eos = ring(table)
        eos.pressure("240 K", "1 mol/L")
    assert not caplog.records
    assert ef.critical_point(eos).T.m_as("K") / 120 == close(1.36071, rel=1e-4)
    assert ef.virial(eos, "120 K").value.magnitude == close(ef.virial(table, "120 K").value.magnitude, rel=3e-4)


def test_it_warns_where_it_is_unreliable():
    for width in (1.25, 1.375):
        with pytest.warns(ef.ExtrapolationWarning, match="narrow"):
            ring(reduced_potential("square-well", width=width))
    assert ring(reduced_potential("mie", n=32)).pressure(0.6, 0.001) > 0
    with pytest.warns(ef.ExtrapolationWarning, match="second loop"):
        ef.saturation(ring(POTENTIALS["square_well_1.5"]), 0.4 * 1.2614)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ring(reduced_potential("hard-sphere")), "no well"),
        (lambda: ring(from_energy(lambda self, r: r**-12)), "no well"),
        (lambda: ring(reduced_potential("lennard-jones", sigma=[1, 1.2])), "pure fluid"),
        (lambda: ring(reduced_potential("extended-square-well")), "temperature"),
        (lambda: ring(reduced_potential("sutherland", m=3)), "tail"),
        (lambda: ring(reduced_potential("sutherland", m=3.1)), "tail"),
        (lambda: ring(ef.potential("ab-initio", "N2")), "spherical"),
        (lambda: fmsa("tang", m=[1, 2]), "pure fluid"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(ef.InputError, match=words):
        make()


def test_saturation_is_found_in_the_noise_of_a_long_formula():
    eos = ef.eos("perturbation", "argon", potential="lennard-jones", units="si")
    critical = ef.critical_point(eos)
    boiling = ef.saturation(eos, p=critical.p * np.geomspace(0.01, 0.95, 20))
    assert ef.saturation(eos, T=boiling.T).p == close(boiling.p)
    near = ef.saturation(eos, T=critical.T * (1 - np.linspace(1.2e-4, 2.6e-4, 100)))
    assert near.liquid.ln_fugacity_coefficients == close(near.vapor.ln_fugacity_coefficients, abs=1e-10)
