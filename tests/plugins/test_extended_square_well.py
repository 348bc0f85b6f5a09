import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from support import ROOT, close, extrapolating, read_table

pytestmark = extrapolating
ESW, B0 = ef.eos("extended-sw", units="reduced"), 2 * math.pi / 3
CONSTANT = {"alpha0": 1, "alpha1": 0, "alpha2": 0}


def paper(name):
    return pd.read_csv(ROOT / "docs/examples/data" / name, comment="#")


def test_states():
    for (alpha, order), rows in read_table("esw_states.csv").groupby(["alpha", "order"]):
        eos = ESW.replace(order=order, **({} if alpha == "eq17" else CONSTANT))
        s = eos.state(rows["Tstar"], rho=6 / math.pi * rows["y"])
        got = [s.residual_helmholtz_energy / s.T, s.Z, s.residual_internal_energy / s.T, s.residual_cv]
        assert np.transpose(got) == close(rows[["a_res", "Z", "U_res_NkT", "Cv_res_Nk"]], rel=1e-11)


def test_b2_of_the_equation_and_of_the_potential():
    rows = read_table("esw_b2.csv")
    T, result = rows["Tstar"].to_numpy(), ef.virial(ESW, rows["Tstar"])
    got = np.transpose([result.value, T * result.dT, T**2 * result.d2T]) / B0
    assert got == close(rows[["Bstar", "T_dBstar", "T2_d2Bstar"]], rel=1e-11)
    integral = ef.virial(ef.potential("extended-square-well", units="reduced"), T).value / B0
    assert integral == close(rows["Bstar_integral"], rel=1e-11)


def test_real_gases():
    for gas, rows in read_table("esw_real_b2.csv").groupby("fluid"):
        eos = ef.eos("extended-sw", gas, units="si")
        assert 1e6 * ef.virial(eos, rows["T_K"]).value == close(rows["B_model_plus"], abs=5e-4)
        assert 1e6 * ef.virial(eos.replace(alpha0=-0.34), rows["T_K"]).value == close(rows["B_model_minus"], abs=5e-4)
        refit = 1e6 * ef.virial(ef.eos("extended-sw", gas, parameter_set="refit", units="si"), rows["T_K"]).value
        assert refit == close(rows["B_reference"], abs=2.5)
    with pytest.raises(ef.InputError, match="nitric oxide"):
        ef.eos("extended-sw", "NO", parameter_set="refit")


def test_table_1():
    for row in read_table("esw_table1.csv").itertuples():
        sigma, epsilon, *_ = ef.eos("extended-sw", row.fluid, units="si").parameters.values()
        assert (sigma, epsilon) == close((row.sigma_A * 1e-10, row.eps_k_K))
        assert B0 * sigma**3 * 6.02214076e29 == close(row.b0_cm3mol, rel=0.008)


def test_tables_2_and_3():
    for row in paper("esw_pure_gases.csv").itertuples():
        T = ef.inversion_temperature(ef.eos("extended-sw", row.fluid, units="si"), kind="joule")
        assert (T, T) == (close(row.T_model_calc, abs=0.005), close(row.T_model, rel=0.005))
    for row in paper("esw_mixtures.csv").itertuples():
        eos = ef.eos("extended-sw", row.mixture.split("+"), units="si")
        assert ef.inversion_temperature(eos, kind="joule", x=[0.5, 0.5]) == close(row.T_model_calc, abs=0.005)


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, (0.9628710365, 0.1265849793, 0.07551241669)),
        ({"order": 1}, (1.048707069, 0.1452063825, 0.1192240227)),
        (CONSTANT, (0.9909643347, 0.1274683250, 0.07886100491)),
    ],
)
def test_the_critical_point(keywords, expected):
    point = ef.critical_point(ESW.replace(**keywords))
    assert (point.T, math.pi / 6 * point.rho, point.p) == close(expected)


def test_the_spurious_critical_point_is_not_stable():
    (spurious,) = [point for point in ef.critical_points(ESW) if point.T < 0.5]
    assert (spurious.T, spurious.stable) == (close(0.10558, rel=1e-4), False)


def test_both_mixture_rules():
    eos, x = ef.eos("extended-sw", sigma=[1, 1.2], epsilon=[1, 1.5], units="reduced"), [0.4, 0.6]
    ours, papers = (model.state(2.0, rho=0.3, x=x) for model in (eos, eos.replace(mixing="linear", order=1)))
    assert (ours.residual_helmholtz_energy / 2, ours.Z) == close((-0.3789193998551, 1.051800007481))
    assert ef.virial(eos, 2.0, x=x).value == close(-2.196822001025)
    assert (papers.residual_helmholtz_energy / 2, papers.Z) == close((-0.276835722381, 1.028808593163))


@given(st.floats(1, 50), st.floats(0, 0.5), st.floats(0, 1), st.sampled_from(["quadratic", "linear"]))
def test_identical_components_mix_to_the_pure_fluid(T, rho, x0, mixing):
    order = 2 if mixing == "quadratic" else 1
    mixed = ef.eos("extended-sw", sigma=[1, 1], mixing=mixing, order=order, units="reduced").state(
        T, rho=rho, x=[x0, 1 - x0]
    )
    pure = ESW.replace(order=order).state(T, rho=rho)
    assert (mixed.Z, mixed.residual_cv) == close((pure.Z, pure.residual_cv), abs=1e-14)


@given(st.floats(0.5, 100))
def test_without_its_tail_b2_is_the_square_wells_to_second_order(T):
    eos = ESW.replace(alpha0=0, alpha1=0, alpha2=0)
    assert ef.virial(eos, T).value == close(B0 * (1 - (1.4**3 - 1) * (1 / T + 1 / (2 * T**2))), abs=1e-14)


@pytest.mark.filterwarnings("error::eosframe.errors.ExtrapolationWarning")
def test_the_range():
    ESW.pressure([1.4, 50], 0.19)
    unequal = ef.eos("extended-sw", sigma=[1, 4], units="reduced")
    unequal.pressure(2.0, 0.05, [1, 0])
    for call in (
        lambda: ESW.pressure(1.3, 0.1),
        lambda: ESW.pressure(2, 0.2),
        lambda: unequal.pressure(2, 0.05, [0.999, 0.001]),
    ):
        with pytest.warns(ef.ExtrapolationWarning):
            call()
    with pytest.raises(ef.InputError, match="only below"):
        ESW.pressure(2.0, 6.01 / math.pi)


def test_alpha_from_b2_is_that_of_the_table_whatever_the_models_own():
    rows = read_table("esw_b2.csv")
    alpha = ESW.replace(**CONSTANT).tail_strength_from_virial(rows["Tstar"], B0 * rows["Bstar"])
    assert alpha.value == close(rows["alpha"], rel=1e-12)
    scaled = ESW.replace(sigma=2, epsilon=3).tail_strength_from_virial(3 * rows["Tstar"], 8 * B0 * rows["Bstar"])
    assert scaled.value == close(rows["alpha"], rel=1e-12)


def test_both_roots_are_those_of_equation_16():
    T, B = np.array([[1.5], [4.0]]), np.array([-3.0, -1.5])
    root = 0.06135 * np.sqrt(130750 * T**2 - 40750 * B * T**2 - 71068 * T - 35534)
    alpha = ESW.tail_strength_from_virial(T, B0 * B)
    assert alpha.value == close(-18.4 * T + root, rel=2e-3)  # the paper rounds 3 K1 = 0.2397 to 0.24
    assert alpha.other_root == close(-18.4 * T - root, rel=2e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_every_alpha_gives_the_b2_back(order):
    eos = ESW.replace(order=order, **CONSTANT)
    alpha = eos.tail_strength_from_virial(2.0, 1.5)
    assert (alpha.other_root is None) == (order == 1)
    for root in [alpha.value, alpha.other_root][:order]:
        assert ef.virial(eos.replace(alpha0=root), 2.0).value == close(1.5, rel=1e-12)


def test_alpha_from_b2_in_physical_units():
    row = read_table("esw_b2.csv").query("Tstar == 2").iloc[0]
    T, B2 = 2 * 134.4, float(row["Bstar"]) * B0 * 6.02214076e23 * 3.69e-10**3
    nitrogen, expected = ef.eos("extended-sw", "nitrogen"), close(row["alpha"], rel=1e-12)
    for measured in (ef.Quantity(1e3 * B2, "L/mol"), f"{1e6 * B2} cm3/mol", [ef.Quantity(B2, "m^3/mol")]):
        assert nitrogen.tail_strength_from_virial(ef.Quantity(T - 273.15, "degC"), measured).value == expected
    alpha = nitrogen.with_units("si").tail_strength_from_virial(T, B2)
    assert (alpha.value, alpha.reduced_T) == (expected, close(2))


def test_a_b2_above_the_top_of_the_parabola_has_no_alpha():
    highest = B0 * (1 - 1.744 / 2 - 0.872 / 4 + 1.5 * 0.0799049778641615**2 / 0.00434775192309685)
    with pytest.raises(ef.NoSolutionError, match=f"at most {highest:.6g}"):
        ESW.tail_strength_from_virial(2, [0, highest + 1e-6])
    alpha = ESW.tail_strength_from_virial([2, 2, 2, -2], [highest - 1e-6, highest + 1e-6, -np.inf, 0], errors="nan")
    assert np.isnan([alpha.value, alpha.other_root]).tolist() == [[False, True, True, True]] * 2


@pytest.mark.parametrize(
    ("gas", "units", "T", "B2", "error", "words"),
    [
        (["N2", "O2"], "si", 300, 0, ef.InputError, "pure gas"),
        ("N2", "si", 300, np.nan, ef.InputError, "finite"),
        ("N2", "si", 300, None, ef.InputError, "real numbers"),
        ("N2", "si", -300, 0, ef.InputError, "T"),
        ("N2", "si", [300, 400], [0, 0, 0], ef.InputError, "one B2 for each T"),
        ("N2", "si", 300, [[0], [0, 0]], ef.InputError, "one length"),
        ("N2", "si", pd.Series([300, 400]), pd.Series([0, 1e-5], index=[1, 0]), ef.InputError, "different orders"),
        ("N2", "pint", "300 K", -4.6, ef.UnitError, "needs a unit"),
        ("N2", "pint", "300 K", "-4.6 cm^3/g", ef.UnitError, "volume per mole"),
        ("N2", "reduced", 2, "-4.6 cm^3/mol", ef.UnitError, "plain number"),
    ],
)
def test_what_gives_no_alpha(gas, units, T, B2, error, words):
    with pytest.raises(error, match=words):
        ef.eos("extended-sw", gas, units=units).tail_strength_from_virial(T, B2)
