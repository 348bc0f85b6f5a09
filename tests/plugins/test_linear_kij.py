"""k_ij(T) = kij + kij_T (T - 298.15 K). The reference is the model with a constant kij, set anew at each T."""

import pandas as pd
import pytest

import eosframe as ef
from eosframe_cubic import PengRobinson
from support import R, close

NAMES, X, RHO = ["methane", "ethane"], [0.4, 0.6], 3000.0
KIJ, SLOPE = 0.03, 4e-4
LINEAR = {"kij_form": "linear", "kij": KIJ, "kij_T": SLOPE}


def kij_at(T):
    return KIJ + SLOPE * (T - 298.15)


@pytest.mark.parametrize("name", ["vdW", "PR", "cpa", "pc-saft"])
def test_it_is_the_constant_model_at_each_temperature(name):
    linear, constant = ef.eos(name, NAMES, **LINEAR, units="si"), ef.eos(name, NAMES, units="si")
    assert "kij_T" not in constant.parameters

    def reference(T):
        return constant.replace(kij=kij_at(T)).state(T, rho=RHO, x=X)

    for T in (280.0, 400.0):
        state, expected = linear.state(T, rho=RHO, x=X), reference(T)
        assert state.p == close(expected.p, rel=1e-13)
        assert state.ln_fugacity_coefficients == close(expected.ln_fugacity_coefficients, rel=1e-12)

        step = 0.01
        colder, warmer = (reference(t).residual_helmholtz_energy / t for t in (T - step, T + step))
        enthalpy = -(T**2) * (warmer - colder) / (2 * step) + R * T * (expected.Z - 1)
        assert state.residual_enthalpy == close(enthalpy, rel=1e-8)


@pytest.mark.parametrize("name", ["RK", "SRK", pytest.param("saft-vr-mie", marks=pytest.mark.slow)])
def test_the_other_equations_have_its_pressure(name):
    linear, constant = ef.eos(name, NAMES, **LINEAR, units="si"), ef.eos(name, NAMES, kij=kij_at(400), units="si")
    assert linear.pressure(400, RHO, X) == close(constant.pressure(400, RHO, X), rel=1e-13)


def test_a_fit_recovers_both_from_bubble_pressures():
    constant = ef.eos("PR", NAMES, units="si")
    rows = [
        (T, x, ef.bubble_point(constant.replace(kij=kij_at(T)), [x, 1 - x], T=T).p)
        for T in (180.0, 210.0, 240.0)
        for x in (0.1, 0.3)
    ]
    data = ef.read_data(pd.DataFrame(rows, columns=["T [K]", "x_1", "vapor_pressure [Pa]"]))
    fit = ef.fit(constant.replace(kij_form="linear"), data, ["kij", "kij_T"])
    assert [fit.values["kij[0,1]"], fit.values["kij_T[0,1]"]] == close([KIJ, SLOPE], rel=1e-6)


def test_it_is_set_by_names_and_saved(tmp_path):
    gas = ef.eos("PR", [*NAMES, "CO2"], kij_form="linear", kij_T={("CO2", "methane"): "1e-4 1/degR"})
    ef.save(gas, tmp_path / "gas.toml")
    loaded = ef.load(tmp_path / "gas.toml")
    assert loaded.options["kij_form"] == "linear"
    assert loaded.parameters["kij_T"].m_as("1/K") == close([[0, 0, 1.8e-4], [0, 0, 0], [1.8e-4, 0, 0]])


def test_a_file_without_the_option_loads(tmp_path):
    ef.save(ef.eos("PR", NAMES, kij=KIJ), path := tmp_path / "gas.toml")
    path.write_text(path.read_text().replace('kij_form = "constant"', ""))
    assert ef.load(path).options["kij_form"] == "constant"


def test_reduced_units_keep_the_reference_temperature():
    si = ef.eos("pc-saft", NAMES, **LINEAR, units="si")
    epsilon, sigma = si.scales.energy, si.scales.length
    reduced = ef.eos("pc-saft", NAMES, **LINEAR | {"kij_T": SLOPE * epsilon}, units="reduced")
    Z = reduced.state(400 / epsilon, rho=RHO * ef.N_A * sigma**3, x=X).Z
    assert Z == close(ef.eos("pc-saft", NAMES, kij=kij_at(400), units="si").state(400, rho=RHO, x=X).Z)


@pytest.mark.parametrize(("name", "more"), [("pc-saft", {}), ("saft-vr-mie", {"lambda_r": 12})])
def test_a_model_without_kelvins_refuses_it(name, more):
    with pytest.raises(ef.UnitError, match=r"refers to 298\.15 K"):
        ef.eos(name, m=[1, 2], **more, kij_form="linear", units="reduced")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"kij_T": SLOPE}, "only with kij_form='linear'"), ({"kij_form": "linear", "mixing": "huron-vidal"}, "no kij")],
)
def test_a_slope_that_would_be_ignored_is_refused(keywords, words):
    with pytest.raises(ef.InputError, match=words):
        ef.eos("PR", NAMES, **keywords, units="si")


def test_the_slope_of_a_subclass_is_not_applied_twice():
    class Mine(PengRobinson):
        kij_form = ef.Option("linear", choices=("constant", "linear"))
        kij_T = ef.Parameter("1/K", per="pair", default=0)

        def residual_helmholtz(self, T, rho, x):
            return super().residual_helmholtz(T, rho, x) + 1e-3 * rho * T * (x @ self.kij_T @ x)

    own_term = 1e-3 * RHO * 400 * 2 * X[0] * X[1] * SLOPE
    plain = ef.eos("PR", NAMES, units="si").pressure(400, RHO, X)
    assert Mine(NAMES, kij_T=SLOPE, units="si").pressure(400, RHO, X) == close(plain + RHO * R * 400 * own_term)
