import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from eosframe_modified_ljd import coordination_numbers
from support import ROOT, close, extrapolating, read_table

pytestmark = extrapolating
MODELS = {
    "ljd1": ef.eos("ljd", shells=1, units="reduced"),
    "ljd3": ef.eos("ljd", units="reduced"),
    "modified_published": ef.eos("modified-ljd", units="reduced"),
    "modified_refit": ef.eos("modified-ljd", parameter_set="refit", units="reduced"),
    **{f"revised_{gas}": ef.eos("revised-ljd", gas, units="reduced") for gas in ("Ar", "N2", "H2")},
}
WALL = (3 / (4 * math.pi * math.sqrt(2))) ** (2 / 3)
temperatures, shell_counts = st.floats(0.3, 100), st.sampled_from([1, 3])


def fields(y, shells):
    """L and M as the papers print them."""
    terms = [(1, 1, 1), (2, 1 / 128, 1 / 16), (3, 2 / 729, 2 / 27)][:shells]
    L = sum(a * (np.polyval([1, 12, 25.2, 12, 1], y / k) / (1 - y / k) ** 10 - 1) for k, a, _ in terms)
    M = sum(b * ((1 + y / k) / (1 - y / k) ** 4 - 1) for k, _, b in terms)
    return L, M


def dilute_strength(shells):
    """B + 2 <M> in a cell without field: a_res tends to -K rho^2 times this."""
    mean = mpmath.quad(lambda x: 3 * x**2 * fields(WALL * float(x) ** 2, shells)[1], [0, 1])
    return (1.0 if shells == 1 else 1.2045) + 2 * float(mean)


STRENGTH = {shells: dilute_strength(shells) for shells in (1, 3)}


def paper(name):
    return pd.read_csv(ROOT / "docs/examples/data" / name, comment="#")


@pytest.mark.parametrize("name", MODELS)
def test_reference_values(name):
    rows = read_table("ljd_reference_values.csv").query("model == @name")
    T = rows["T"].to_numpy()
    state = MODELS[name].state(T, rho=rows["rho"])
    computed = {
        "a_res": state.residual_helmholtz_energy / T,
        "Z": state.Z,
        "U_res": state.residual_internal_energy / T,
        "cv_res": state.residual_cv,
        "Z_minus_1": (state.residual_enthalpy - state.residual_internal_energy) / T,
    }
    assert len(rows) >= 10
    for column, values in computed.items():
        assert values == close(rows[column], rel=1e-10), column


@pytest.mark.parametrize("name", list(MODELS)[:4])
def test_all_critical_points(name):
    rows = read_table("ljd_critical_points.csv").query("model == @name").sort_values("rho")
    points = ef.critical_points(MODELS[name])
    assert np.array([[s.T, s.rho, s.p, s.Z] for s in points]) == close(rows[["T", "rho", "p", "Z"]], rel=1e-6)
    if name.startswith("ljd"):
        assert [point.stable for point in points] == rows["kind"].isin(["dense", "dilute"]).tolist()


def test_the_closed_forms_have_the_published_constants():
    assert (24 * STRENGTH[1], 24 * STRENGTH[3]) == close((119.25789, 127.44949), rel=1e-7)


@given(temperatures, shell_counts, st.floats(1, 20))
def test_the_original_theory_has_only_odd_virials(T, shells, coordination):
    eos = MODELS[f"ljd{shells}"].replace(coordination=coordination)
    B2, B3, B4 = (ef.virial(eos, T, order).value for order in (2, 3, 4))
    assert (B2, B3, B4) == (0, close(-2 * coordination / T * STRENGTH[shells], rel=1e-12), 0)
    assert eos.state(T, rho=1e-7).residual_helmholtz_energy / T / 1e-7 == close(B3 * 1e-7 / 2)


@pytest.mark.parametrize("solver", [ef.boyle_temperature, ef.inversion_temperature])
def test_the_original_theory_has_no_boyle_temperature(solver):
    with pytest.raises(ef.NoSolutionError, match="zero everywhere"):
        solver(MODELS["ljd3"])


@given(temperatures, st.floats(0.5, 2), st.floats(-4, -1), st.floats(-8, -4))
def test_the_second_virial_of_the_modified_theory(T, a0, a1, a2):
    eos = MODELS["modified_published"].replace(a0=a0, a1=a1, a2=a2)
    assert ef.virial(eos, T).value == close(-STRENGTH[3] * (a0 / T**2 + a1), rel=1e-12, abs=1e-13)
    assert ef.boyle_temperature(eos) == close(math.sqrt(-a0 / a1), rel=1e-12)


@given(temperatures, st.floats(-1, 0), st.floats(0.1, 0.5))
def test_the_second_virial_of_the_revised_theory(T, c1, c3):
    eos = MODELS["revised_Ar"].replace(c1=c1, c3=c3)
    assert ef.virial(eos, T).value == close(-2 * STRENGTH[1] * (c1 / T + c3), rel=1e-12, abs=1e-13)


@given(st.floats(0.1, 0.69), st.floats(-3.5, -2), st.floats(-8, -5))
def test_the_high_temperature_limit_of_the_modified_theory(rho, a1, a2):
    x, weights = np.polynomial.legendre.leggauss(400)
    x, weights = (x + 1) / 2, weights / 2
    L, M = fields(WALL * x**2, 3)

    def limit(r):
        K = a1 * (1 / r - math.sqrt(2)) + a2 * (r - 1 / math.sqrt(2))
        return K * (1.011 * r**4 / 2 - 1.2045 * r**2) - np.log(
            weights @ (3 * x**2 * np.exp(-K * (L * r**4 - 2 * M * r**2)))
        )

    state = MODELS["modified_published"].replace(a1=a1, a2=a2).state(1e13, rho=rho)
    assert state.Z == close(1 + rho * limit(rho + 1e-30j).imag / 1e-30, rel=1e-8, abs=1e-8)
    assert abs(state.residual_internal_energy / state.T) < 1e-9


def test_states_where_the_quadrature_fails_are_refused():
    rho = np.linspace(0.71, 1.5, 80)
    C = 12 + (0.127021 - 27.7872) * (1 / rho - math.sqrt(2)) - 61.7568 * (rho - 1 / math.sqrt(2))  # at T = 10
    assert np.isnan(MODELS["modified_published"].pressure(10, rho, errors="nan")).tolist() == (C < 0).tolist()
    assert C[0] > 0 > C[-1]
    assert MODELS["revised_H2"].state(9.7, rho=0.7).Z == close(-14, rel=0.03)
    with pytest.raises(ef.InputError, match=r"only below a density of 0\.7"):
        MODELS["revised_H2"].state(9.7, rho=0.71)


def test_the_revised_pressure_is_the_papers_equation_even_far_from_its_range():
    T, rho = 0.3, np.array([0.3, 0.7, 1.5])
    C = 0.915 - 0.58 / rho + (-0.265 + 0.204 / rho) * T
    expected = [MODELS["ljd1"].replace(coordination=c).state(T, rho=r).Z for c, r in zip(C[1:], rho[1:], strict=True)]
    assert MODELS["revised_Ar"].state(T, rho=rho[1:]).Z == close(expected, rel=1e-11)
    assert len(ef.critical_points(MODELS["revised_Ar"])) == 1  # the error of the density integral would make 18


def test_aghamiris_table_reproduces_as_far_as_it_can():
    rows = paper("verlet_states.csv")
    for name, suffix, limits in (("ljd3", "orig", (0.36, 0.045)), ("modified_published", "mod", (0.29, 0.195))):
        state = MODELS[name].state(rows["T"], rho=rows["rho"])
        assert state.Z == close(rows[f"Z_{suffix}"], abs=limits[0])
        assert state.residual_internal_energy / state.T == close(rows[f"U_{suffix}"], abs=limits[1])


def test_the_papers_original_columns_come_from_a_ten_point_rule():
    rows = paper("verlet_states.csv")
    y, weights = ef.math.gauss_legendre(10, (0, 0.3))
    (L, M), K, rho = fields(y, 3), 12 / rows["T"].to_numpy(), rows["rho"].to_numpy()
    density = weights * np.sqrt(y) * np.exp(-K[:, None] * (np.outer(rho**4, L) - 2 * np.outer(rho**2, M)))
    repulsion, attraction = ((density @ f / density.sum(axis=1)) * rho**n for f, n in ((L, 4), (M, 2)))
    Z = 1 + 2 * K * (1.011 * rho**4 + 2 * repulsion - 1.2045 * rho**2 - 2 * attraction)
    assert Z == close(rows["Z_orig"], abs=0.015)
    assert K * (1.011 * rho**4 / 2 - 1.2045 * rho**2 + repulsion - 2 * attraction) == close(rows["U_orig"], abs=0.006)


@pytest.mark.parametrize(("name", "objective"), [("modified_published", 3.768), ("modified_refit", 1.906)])
def test_the_objective_of_the_fit(name, objective):
    rows = paper("verlet_states.csv")
    state = MODELS[name].state(rows["T"], rho=rows["rho"])
    squares = (state.Z / rows["Z_sim"] - 1) ** 2 + (state.residual_internal_energy / rows["u_sim"] - 1) ** 2
    assert squares.sum() == close(objective, abs=5e-4)


def test_vakilis_tables_reproduce_as_far_as_they_can():
    rows = paper("measured_states.csv")
    Z = np.array([MODELS[f"revised_{row.fluid}"].state(row.T, rho=1 / row.v).Z for row in rows.itertuples()])
    missed = rows[np.abs(Z - rows["Z_new"]) > 0.01]
    assert (len(rows), len(missed), set(missed["fluid"]), missed["v"].max()) == (41, 5, {"H2"}, 2.108)
    assert MODELS["ljd3"].state(rows["T"], rho=1 / rows["v"]).Z == close(rows["Z_orig"], abs=0.035)


def test_coordination_numbers():
    for row in read_table("ljd_coordination_numbers.csv").itertuples():
        assert coordination_numbers(row.T, 1 / row.v, row.Z_exp) == close([row.C_small, row.C_large], abs=1e-5)
    assert coordination_numbers(3.0, 0.4, 5.0).size == 0


def test_coordination_numbers_in_physical_units():
    argon = ef.eos("ljd", "argon", coordination=9)
    state = argon.state(ef.Quantity(50, "degC"), rho=ef.Quantity(800, "kg/m^3"))
    assert coordination_numbers("50 degC", "800 kg/m^3", state.Z, model=argon).tolist().count(close(9)) == 1


@pytest.mark.filterwarnings("error::eosframe.errors.ExtrapolationWarning")
def test_each_revised_set_has_its_own_range():
    MODELS["revised_H2"].pressure(9.7, 0.4)
    with pytest.warns(ef.ExtrapolationWarning, match="T from 2.808 to 3.413"):
        MODELS["revised_Ar"].pressure(9.7, 0.4)


def papers_coordination(T, v):
    """Eq 20 of Aghamiri and co-workers."""
    return 12 + (1.27021 / T - 2.77872 * T) * (v - math.sqrt(2)) - 6.17568 * T * (1 / v - 1 / math.sqrt(2))


def equation_21(T, v):
    C = papers_coordination(T, v)
    x, weights = np.polynomial.legendre.leggauss(400)
    x = (x + 1) / 2
    L, M = fields(WALL * x**2, 1)
    density = weights * x**2 * np.exp(-C / T * (L / v**4 - 2 * M / v**2))
    repulsion, attraction = ((1 + 2 * np.average(f, weights=density)) / v**n for f, n in ((L, 4), (M, 2)))
    from_volume = (1.27021 / T**2 - 2.77872) * v + 6.17568 / v
    return 1 + 2 * C / T * (repulsion - attraction) - from_volume / 2 * (repulsion - 2 * attraction)


def test_one_shell_gives_equation_21():
    eos = MODELS["modified_published"].replace(shells=1)
    for T, rho in [(0.8, 0.85), (2.5, 0.45), (3.0, 0.1), (10.0, 0.25)]:  # C < 0 at the last two
        assert eos.state(T, rho=rho).Z == close(equation_21(T, 1 / rho), rel=1e-10)


@pytest.mark.parametrize("name", ["modified_published", "modified_refit"])
def test_constants_of_three_shells_warn_with_one(name):
    with pytest.warns(ef.ExtrapolationWarning, match="fitted with shells=3"):
        MODELS[name].replace(shells=1)


@pytest.mark.filterwarnings("error")
def test_ones_own_constants_do_not_warn_with_one_shell():
    ef.eos("modified-ljd", shells=1, a0=-1.5702, a1=-4.68943, a2=-7.46933, units="reduced")


def test_the_coordination_number_in_every_unit_system():
    T, rho = np.array([[0.8], [2.0]]), np.array([0.5, 1 / math.sqrt(2), 0.85])
    expected = close(papers_coordination(T, 1 / rho), rel=1e-12)
    argon, kelvins, moles = ef.eos("modified-ljd", "argon"), 119.8 * T, rho / (6.02214076e23 * 3.405e-10**3)
    assert argon.coordination_number(ef.Quantity(kelvins - 273.15, "degC"), ef.Quantity(moles, "mmol/L")) == expected
    assert argon.with_units("si").coordination_number(kelvins, moles) == expected
    assert argon.with_units("reduced").coordination_number(T, rho) == expected
    assert argon.with_units("reduced").replace(sigma=2, epsilon=3).coordination_number(3 * T, rho / 8) == expected


def test_the_coordination_number_of_the_revised_theory():
    assert MODELS["revised_Ar"].coordination_number(3, 0.5) == close(0.915 - 0.58 * 2 + (-0.265 + 0.204 * 2) * 3)


@pytest.mark.parametrize(("T", "rho", "words"), [(1, 0, "above zero"), (-1, 0.5, "T"), (1, -0.5, "rho")])
def test_a_coordination_number_needs_a_state(T, rho, words):
    with pytest.raises(ef.InputError, match=words):
        MODELS["modified_published"].coordination_number(T, rho)
