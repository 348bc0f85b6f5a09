"""Fits to what people measure of mixtures: vapour-liquid and liquid-liquid equilibria, and excess enthalpies."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from support import close

REFERENCE = Path(os.environ.get("EOSFRAME_REFERENCE_DATA", "no such folder"))
X = np.array([0.05, 0.1, 0.2, 0.3, 0.4])


def binary(kij, substances=("methane", "propane")):
    return ef.eos("peng-robinson", list(substances), kij=kij, units="si")


def data(columns):
    return ef.read_data(pd.DataFrame(columns))


def bubble_points(kij, x=X, **given):
    points = ef.bubble_point(binary(kij), np.column_stack([x, 1 - x]), **given)
    return {"T [K]": points.T + 0 * x, "p [Pa]": points.p + 0 * x, "x1": x, "y1": points.vapor.x[:, 0]}


@pytest.mark.parametrize("given", [{"T": 270}, {"p": 2e6}], ids=["isothermal", "isobaric"])
@pytest.mark.parametrize("properties", [None, ["y"], ["vapor_pressure"]])
def test_kij_is_recovered_from_a_vapour_and_a_liquid(given, properties):
    fit = ef.fit(binary(0), data(bubble_points(0.04, **given)), "kij", properties=properties)
    assert fit.values["kij[0,1]"] == close(0.04, rel=1e-6)


def test_a_table_with_pure_fluids_at_its_ends_and_the_other_components_y():
    x, model = np.array([0, 0.3, 0.6, 1]), binary(0.03, ("propane", "butane"))
    points = ef.bubble_point(model, np.column_stack([x, 1 - x]), p=3e5)
    measured = data({"T_K": points.T, "p_kPa": 300 + 0 * x, "x_1": x, "y_2": points.vapor.x[:, 1]})
    assert ef.fit(model.replace(kij=0), measured, "kij").values["kij[0,1]"] == close(0.03, rel=1e-6)


def test_the_error_from_y_is_that_of_its_slope():
    slopes = (bubble_points(0.041, T=270)["y1"] - bubble_points(0.039, T=270)["y1"]) / 0.002
    fit = ef.fit(binary(0), data(bubble_points(0.04, T=270) | {"u(y1)": 0.002}), "kij", properties=["y"])
    assert fit.errors["kij[0,1]"] == close(0.002 / np.linalg.norm(slopes), rel=1e-3)


def test_the_uncertainty_of_x_counts_by_its_effect_on_p():
    def pressures(kij, x):
        return bubble_points(kij, x, T=270)["p [Pa]"]

    by_x = (pressures(0.04, X + 1e-4) - pressures(0.04, X - 1e-4)) / 2e-4
    by_kij = (pressures(0.0401, X) - pressures(0.0399, X)) / 2e-4
    expected = 1 / np.linalg.norm(by_kij / np.hypot(1000, 0.003 * by_x))
    columns = bubble_points(0.04, T=270) | {"u(p) [Pa]": 1000}
    in_file = ef.fit(binary(0.04), data(columns | {"u(x1)": 0.003}), "kij", properties=["vapor_pressure"])
    in_call = ef.fit(binary(0.04), data(columns), "kij", properties=["vapor_pressure"], uncertainty={"x": 0.003})
    assert [in_file.errors["kij[0,1]"], in_call.errors["kij[0,1]"]] == close([expected] * 2, rel=1e-3)


def two_liquids(kij):
    T = np.array([280.0, 290, 300, 310])
    phases = ef.flash(binary(kij, ("methanol", "hexane")), z=[0.6, 0.4], T=T, p=2e6).phases
    first, second = np.sort([phase.x[:, 0] for phase in phases[:2]], axis=0)
    return {"T [K]": T, "p [Pa]": 2e6, "x1'": first, "x1''": second}


@pytest.mark.parametrize("start", [0.1, -0.3], ids=["from a wider gap", "from no gap at all"])
def test_kij_is_recovered_from_two_liquids(start):
    fit = ef.fit(binary(start, ("methanol", "hexane")), data(two_liquids(0.06)), "kij")
    assert fit.values["kij[0,1]"] == close(0.06, rel=1e-6)
    assert "two liquids" in " ".join(fit.comparison.notes)


def test_points_without_a_boundary_pull_the_fit():
    rich = data(bubble_points(0.0, np.array([0.63, 0.65, 0.66]), T=270))
    assert ef.compare(binary(0.25), rich).summary["failed"].min() == 3
    assert ef.fit(binary(0.25), rich, "kij").values["kij[0,1]"] == close(0, abs=1e-7)


def test_kij_is_recovered_from_excess_enthalpies():
    model = binary(0.03, ("hexane", "benzene"))
    mixed, first, second = (
        model.state(298.15, p=1e5, x=x).residual_enthalpy for x in (np.column_stack([X, 1 - X]), [1, 0], [0, 1])
    )
    table = {"T [K]": 298.15, "p [bar]": 1, "x1": X, "HE [J/mol]": mixed - X * first - (1 - X) * second}
    assert ef.fit(model.replace(kij=0), data(table), "kij").values["kij[0,1]"] == close(0.03, rel=1e-7)


def test_acoustic_virials_of_a_van_der_waals_gas():
    Tc, pc, T = 150.0, 4.9e6, np.array([150.0, 200, 300, 400])
    a, b, gamma = 27 * ef.R * Tc**2 / (64 * pc), ef.R * Tc / (8 * pc), 5 / 3  # B = b - a/T
    beta = 2 * (b - a / T) + 2 * (gamma - 1) * a / T - 2 * (gamma - 1) ** 2 / gamma * a / T
    start = ef.eos("van-der-waals", Tc=140, pc=4e6, ideal_cp=2.5 * ef.R, units="si")
    fit = ef.fit(start, data({"T [K]": T, "beta_a [m3/mol]": beta}), ["Tc", "pc"])
    assert fit.to_frame()["value"].tolist() == close([Tc, pc], rel=1e-7)


def test_a_slope_of_kij_needs_its_form():
    with pytest.raises(ef.InputError, match="kij_form='linear'"):
        ef.fit(binary(0), data(bubble_points(0.04, T=270)), "kij_T")


@pytest.mark.skipif(not REFERENCE.is_dir(), reason="EOSFRAME_REFERENCE_DATA names no folder")
def test_methyl_acetate_and_propanol_agree_with_a_separate_code():
    model = ef.eos("peng-robinson", Tc=[506.5, 536.8], pc=[4.75e6, 5.169e6], omega=[0.32, 0.624], units="si")
    measured = ef.read_data(REFERENCE / "vle_methyl_acetate_propanol.csv")
    fit = ef.fit(model, measured, "kij", properties=["vapor_pressure"])
    summary = ef.compare(fit.model, measured).summary.set_index("property")
    assert fit.values["kij[0,1]"] == close(0.0238616, abs=5e-8)
    assert summary["rms"]["vapor_pressure"] == close(2.2245, abs=5e-5)
    assert summary["mean_absolute"]["y_1"] == close(0.00721, abs=5e-6)
