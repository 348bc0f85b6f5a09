import logging

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from support import ROOT, A, B, R, VanDerWaals, close, extrapolating, read_table

T = np.linspace(200, 600, 12)


def data(**columns):
    return ef.read_data(pd.DataFrame(columns), units="si")


def van_der_waals(a=A, b=B):
    return VanDerWaals(a=a, b=b, units="si")


def virials(noise=0.0, **more):
    return data(T=T, B2=B - A / (R * T) + noise, **more)


def test_statistics_of_a_comparison():
    rho, off = np.full(3, 1000.0), np.array([0.01, -0.02, 0.04])
    p = rho * R * T[:3] / (1 - B * rho) - A * rho**2
    measured = ef.read_data(pd.DataFrame({"T": T[:3], "rho": rho, "p": p / (1 + off)}), units="si", given="rho")
    result = ef.compare({"mine": van_der_waals()}, measured + virials(1e-6))
    relative, absolute = (row for _, row in result.summary.iterrows())
    assert relative[["mean_absolute", "rms", "bias", "maximum"]].tolist() == close([7 / 3, 7**0.5, 1, 4])
    assert (absolute["unit"], absolute["bias"]) == ("m^3/mol", close(-1e-6))
    assert result.points["deviation"][:3].tolist() == close(100 * off)


def test_points_that_fail_or_extrapolate_are_counted_and_drawn():
    result = ef.compare(ef.eos("lj-thol", units="reduced"), ef.read_data(pd.DataFrame({"T*": [0.6, 1, 2], "psat*": 1})))
    assert result.points["status"].tolist() == ["extrapolated", "ok", "failed"]
    assert result.summary[["count", "failed", "extrapolated"]].values.tolist() == [[3, 1, 1]]
    assert ef.plot.deviations(result).get_legend_handles_labels()[1] == ["1 extrapolated", "1 failed"]


def test_data_for_something_else_are_refused():
    argon = ef.eos("peng-robinson", "argon")
    with pytest.raises(ef.InputError, match="hydrogen"):
        ef.compare(argon, virials(x_hydrogen=0.3))
    with pytest.raises(ef.InputError, match="sum to 1"):
        ef.compare(argon, virials(x_1=0.3))
    with pytest.raises(ef.InputError, match="krypton"):
        ef.compare(argon, virials(fluid="krypton"))
    with pytest.raises(ef.UnitError, match="reduced"):
        ef.compare(ef.potential("lennard-jones", units="reduced"), virials())


def test_a_linear_problem_matches_linear_regression():
    u = np.linspace(1e-7, 4e-7, T.size)
    noise, design = 3 * u * np.random.default_rng(1).normal(size=T.size), np.column_stack([-1 / (R * T), T**0])
    shift, (squares,), *_ = np.linalg.lstsq(design / u[:, None], noise / u, rcond=None)
    covariance = np.linalg.inv((design.T / u**2) @ design) * squares / 10
    fit = ef.fit(van_der_waals(0.1, 2e-5), virials(noise, u_B2=u), "a,b")
    assert list(fit.values.values()) == close(shift + np.array([A, B]), 1e-8)
    assert fit.reduced_chi_square == close(squares / 10, 1e-8)
    assert fit.covariance == close(covariance, 1e-7)
    band, student = fit.predict("B2", T[0]), 2.228138852  # for 10 degrees of freedom
    assert band.high - band.value == close(student * np.sqrt(design[0] @ covariance @ design[0]), 1e-7)
    assert fit.predict("B2", T[0], scatter=True).high > band.high


def test_the_intervals_cover_the_truth():
    random, true = np.random.default_rng(0), {"a": A, "b": B}
    temperatures, rho = np.linspace(170, 300, 15), np.linspace(15000, 2000, 15)
    p, hits = rho * R * temperatures / (1 - B * rho) - A * rho**2, []
    for _ in range(200):
        noisy = data(T=temperatures, p=p, rho=rho * (1 + 0.002 * random.normal(size=15)), u_rho=0.002 * rho)
        intervals = ef.fit(van_der_waals(0.13, 3.1e-5), noisy, "a,b").intervals
        hits.append([low < true[name] < high for name, (low, high) in intervals.items()])
    assert np.all((np.mean(hits, axis=0) >= 0.9) & (np.mean(hits, axis=0) <= 0.99))


PURE, BINARY = ("peng-robinson", "propane"), ("peng-robinson", ["methane", "propane"])
WARM = np.linspace(250, 340, 6)


@pytest.mark.filterwarnings("ignore::eosframe.errors.AmbiguityWarning")
@pytest.mark.parametrize(
    ("model", "free", "columns"),
    [
        (PURE, "Tc,omega", {"vapor_pressure": 1, "rho_liquid": 1, "rho_vapor": 1, "enthalpy_of_vaporization": 1}),
        (PURE, "Tc,omega", {"p": 5e6, "rho [kg/m3]": 500, "cp": 1, "speed_of_sound": 1, "joule_thomson": 1}),
        (PURE, "Tc,omega", {"rho": 100, "Z": 1, "residual_internal_energy": 1, "B2": 1, "B3": 1, "phi": 1}),
        (BINARY, "kij,Tc[1]", {"x_1": 0.1, "vapor_pressure": 1, "rho_liquid": 1, "B12": 1, "B2": 1}),
        (("mie", None), "sigma,epsilon,n", {"B2": 1, "phi": 1}),
    ],
    ids=["saturation", "at p", "at rho", "mixture", "potential"],
)
def test_exact_jacobians_match_differences(model, free, columns):
    from eosframe.fitting import free as parameters
    from eosframe.fitting import problem, series

    name, substance = model
    made = (
        ef.potential(name, sigma=3.4e-10, epsilon=120, n=13, units="si") if name == "mie" else ef.eos(name, substance)
    )
    parts, _ = series.measured(data(T=WARM, **columns), made, None)
    task = problem.Problem(made, parameters.read_free(made, free, {}), parts, np.ones(WARM.size * len(parts)))
    assert task.is_exact.all()

    def values(unknowns):
        return np.array([found.values for found in task.at(unknowns)[1]])

    for exact, step in zip(task.jacobian(task.start).T, 1e-5 * np.eye(task.start.size), strict=True):
        slopes = (values(task.start + step) - values(task.start - step)) / 2e-5
        sizes = np.abs(values(task.start)).max(axis=1, keepdims=True)
        assert exact.reshape(slopes.shape) / sizes == close(slopes / sizes, 1e-6, 1e-7)


def test_a_binary_parameter_is_found_without_recompiling(caplog):
    x = np.linspace(0.05, 0.4, 6)
    true = ef.eos(*BINARY).replace(kij=[[0, 0.04], [0.04, 0]]).with_units("si")
    measured = data(T=270.0, x_methane=x, vapor_pressure=ef.bubble_point(true, np.column_stack([x, 1 - x]), T=270).p)
    ef.fit(true, measured, "kij[0,1]")
    with caplog.at_level(logging.DEBUG, "eosframe"):
        caplog.clear()
        assert ef.fit(ef.eos(*BINARY), measured, "kij[0,1]").values["kij[0,1]"] == close(0.04, 1e-7)
    assert "compiling" not in caplog.text


def test_without_uncertainties_the_scatter_tells_an_outlier():
    noise = 1e-9 * np.random.default_rng(0).normal(size=T.size) + 4e-7 * (np.arange(T.size) == 0)
    linear, robust = (
        ef.fit(van_der_waals(), virials(noise), "a,b", loss=loss).values["a"] for loss in ("linear", "huber")
    )
    assert abs(robust / A - 1) < 2e-4 < 2e-3 < abs(linear / A - 1)


def test_a_prediction_takes_and_gives_a_mass_density():
    fit = ef.fit(VanDerWaals("argon"), virials(), "a,b")
    p = 1000 * R * 300 / (1 - 1000 * B) - 1e6 * A
    assert fit.predict("p", "300 K", rho="39.948 kg/m^3").value.m_as("Pa") == close(p)
    assert fit.predict("mass_density", "300 K", p=ef.Quantity(p, "Pa")).value.m_as("kg/m^3") == close(39.948)


def test_a_parameter_that_moves_a_table():
    B2 = 2 * np.pi / 3 * 6.02214076e23 * 3e-10**3 * (1 - (1.7**3 - 1) * np.expm1(90 / T))
    start = ef.potential("square-well", sigma=3.3e-10, epsilon=70, width=1.5, units="si")
    fit = ef.fit(start, data(T=T, B2=B2), "sigma,epsilon,width")
    assert list(fit.values.values()) == close([3e-10, 90, 1.7], 1e-6)
    assert fit.model.scales == start.scales


def test_points_that_fail_on_the_way():
    true, temperatures = ef.eos(*PURE).with_units("si"), np.linspace(250, 368, 12)
    measured = data(T=temperatures, vapor_pressure=ef.saturation(true, T=temperatures).p)
    start = true.replace(Tc=340.0)
    assert ef.compare(start, measured).summary["failed"][0] == 3
    assert ef.fit(start, measured, "Tc").values["Tc"] == close(np.ravel(true.parameters["Tc"])[0], 1e-8)


def test_robust_losses_and_bounds():
    spoilt = virials(np.where(T == T[3], 2e-5, 0), u_B2=1e-7)
    assert ef.fit(van_der_waals(), spoilt, "a,b").values["a"] != close(A, 0.02)
    assert ef.fit(van_der_waals(0.1), spoilt, "a,b", loss="cauchy").values["a"] == close(A, 1e-4)
    with pytest.warns(ef.AmbiguityWarning, match="a ended on a bound"):
        assert ef.fit(van_der_waals(), virials(), "a", bounds={"a": (None, 0.12)}).values["a"] == close(0.12)


def test_parameters_that_the_data_cannot_separate():
    with pytest.warns(ef.AmbiguityWarning, match="cannot separate or determine a, b"):
        fit = ef.fit(van_der_waals(), data(T=300.0, B2=[-2e-5, -2.1e-5, -2.2e-5]), "a,b")
    assert np.isinf(list(fit.errors.values())).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": "c"}, "no parameter 'c'"),
        ({"free": "a,a"}, "once"),
        ({"free": "a", "bounds": {"b": (0, 1)}}, "not free"),
        ({"free": "a", "bounds": {"a": np.array(3.0)}}, "lowest, highest"),
        ({"free": "a", "loss": "strong"}, "huber"),
        ({"free": "a", "uncertainty": "0 %"}, "positive"),
        ({"free": "a", "properties": ["cp"]}, "only B2"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ef.InputError, match=message):
        ef.fit(van_der_waals(), virials(), **options)


@extrapolating
def test_the_refit_of_the_modified_cell_theory():
    columns = {"Z_sim": "Z", "u_sim": "residual_internal_energy"}
    columns |= dict.fromkeys(["Z_orig", "U_orig", "Z_mod", "U_mod"])
    states = ef.read_data(ROOT / "docs/examples/data/verlet_states.csv", columns=columns, units="reduced")
    fit = ef.fit(ef.eos("modified-ljd", units="reduced"), states, "a0,a1,a2", uncertainty="100 %")
    assert list(fit.values.values()) == close([0.98048, -3.21177, -7.62280], 0, 5e-6)
    assert np.sum(fit.residuals**2) == close(1.906, 0, 5e-4)


@extrapolating
@pytest.mark.parametrize(
    ("gas", "epsilon", "sigma"), [("N2", 118.3, 3.721), ("O2", 147.3, 3.458), ("CO", 124.9, 3.747)]
)
def test_the_refit_of_the_extended_square_well(gas, epsilon, sigma):
    columns = {"B_reference": "B2 [cm3/mol]", "B_model_plus": None, "B_model_minus": None}
    measured = ef.read_data(read_table("esw_real_b2.csv"), columns=columns)
    fit = ef.fit(ef.eos("extended-sw", gas), measured, "epsilon,sigma")
    # The bundled set was fitted at other temperatures of the same curve, so it agrees only within the errors.
    for name, bundled in {"epsilon": ef.Quantity(epsilon, "K"), "sigma": ef.Quantity(sigma, "angstrom")}.items():
        assert abs(fit.values[name] - bundled) < fit.errors[name]
    rms = ef.compare([fit.model, ef.eos("extended-sw", gas, parameter_set="refit")], measured).summary["rms"]
    assert rms[0] <= rms[1]


class WithRoots(VanDerWaals):
    c = ef.Parameter("", per="component")

    def residual_helmholtz(self, T, rho, x):
        return -np.log1p(-B * rho) - A * rho / (R * T) * (x @ np.sqrt(np.outer(self.c, self.c)) @ x)


@pytest.mark.parametrize("name", ["c[0]", "c[CO2]", "c[carbon dioxide]"])
def test_a_parameter_under_a_root_moves_beside_one_that_is_zero(name):
    model = WithRoots(["carbon dioxide", "argon", "neon"], c=[0.7, 0, 0], units="si")
    measured = data(T=T, B2=B - A / 4 / (R * T), x1=np.full(T.size, 0.5), x2=np.full(T.size, 0.25))
    assert ef.fit(model, measured, name).values == {name: close(1, 1e-7)}


def test_a_name_that_is_no_component_is_not_read_as_a_number():
    model = WithRoots(["methane", "argon", "neon"], c=[1, 1, 1], units="si")
    with pytest.raises(ef.InputError, match="'CO2' is no component"):
        ef.fit(model, data(T=T, B2=B + 0 * T, x1=0.5 + 0 * T, x2=0.25 + 0 * T), "c[CO2]")
