"""Properties per mass, derivatives, names of phases, reference states, and results in the user's units."""

import itertools
import sys
import time

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from eosframe.engine.llvm import notice
from support import A, B, R, VanDerWaals, close, peng_robinson

Q = ef.Quantity
GAS = peng_robinson("methane", "propane", ideal_cp=[35, 73], molar_mass=[0.016, 0.044])
PROPANE = ef.eos("peng-robinson", "propane")
VARIABLES = ("T", "p", "rho", "enthalpy", "entropy", "internal_energy", "gibbs_energy", "helmholtz_energy")


def test_the_van_der_waals_gas_in_closed_form():
    T, rho, M = 300.0, 4000.0, 0.04
    state = VanDerWaals(units="si", ideal_cp=2.5 * R, molar_mass=M).state(T, rho=rho)
    u, p = 1.5 * R * T - 2.5 * R * 298.15 - A * rho, rho * R * T / (1 - B * rho) - A * rho**2
    s = R * (2.5 * np.log(T / 298.15) - np.log(rho * R * T / (1 - B * rho) / 1e5))
    assert (state.internal_energy, state.helmholtz_energy) == close((u, u - T * s))
    assert (state.gibbs_energy, state.specific_enthalpy) == close((u - T * s + p / rho, (u + p / rho) / M))
    assert (state.specific_entropy, state.specific_internal_energy) == close((s / M, u / M))
    assert (state.specific_cv, state.molar_volume, state.molar_mass) == close((1.5 * R / M, 1 / rho, M))
    stiffness = R * T / (1 - B * rho) ** 2 - 2 * A * rho
    ratio = 1 + R * T / (1.5 * (1 - B * rho) ** 2 * stiffness)
    assert (state.heat_capacity_ratio, state.specific_cp) == close((ratio, ratio * 1.5 * R / M))
    assert state.isentropic_exponent == close(ratio * stiffness * rho / p)
    ln_f = np.log(rho * R * T / (1 - B * rho)) + B * rho / (1 - B * rho) - 2 * A * rho / (R * T)
    assert state.fugacities == close([np.exp(ln_f)])


def test_properties_by_component():
    states = GAS.state([300, 400], p=1.0, x=[0.75, 0.25])
    assert states.mass_fractions == close([[12 / 23, 11 / 23]] * 2)
    table = states.to_frame(["fugacities", "molar_mass"], units=["mPa", "g/mol"])
    assert list(table.columns) == ["fugacities_1 [mPa]", "fugacities_2 [mPa]", "molar_mass [g/mol]"]
    assert table.to_numpy() == close([[750, 250, 23]] * 2, rel=1e-6)


def test_every_first_derivative_agrees_with_differences():
    T, rho, step = 350.0, 6000.0, 1e-5
    shifts = step * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])
    state, *_ = around = GAS.state(T * (1 + shifts[0]), rho=rho * (1 + shifts[1]), x=[0.7, 0.3])
    names = (*VARIABLES, "specific_enthalpy")
    slopes = {name: -np.diff(getattr(around, name)[1:].reshape(2, 2)).ravel() for name in names}
    for of, by, constant in itertools.product(names, VARIABLES, VARIABLES):
        if by != constant:
            expected = np.linalg.det([slopes[of], slopes[constant]]) / np.linalg.det([slopes[by], slopes[constant]])
            size = abs(getattr(state, of) / getattr(state, by))
            assert state.derivative(of, by, constant=constant) == close(expected, rel=1e-6, abs=1e-8 * size)


def test_a_derivative_has_its_unit_and_needs_no_more_data_than_it_must():
    state = PROPANE.state("400 K", p="20 bar")
    assert state.derivative("h", "T", constant="p").m_as("J/mol/K") == close(state.cp.m)
    assert state.derivative("p", "mass_density", constant="s").m_as("m^2/s^2") == close(state.speed_of_sound.m**2)
    bare = VanDerWaals(units="si").state(300, rho=100)
    assert bare.derivative("internal_energy", "rho", constant="T") == close(-A)
    for arguments in (("cp", "T", "p"), ("h", "rho", "molar_volume")):
        with pytest.raises(ef.InputError, match="cannot"):
            state.derivative(*arguments[:2], constant=arguments[2])


def test_the_name_of_a_phase():
    Tc, pc = 369.89, 4.2512e6
    propane = peng_robinson("propane")
    T, p = [300, 300, 300, 1.001 * Tc, 1.001 * Tc, 0.999 * Tc], [1e5, 2e6, 1e8, 0.999 * pc, 1.001 * pc, 2 * pc]
    assert propane.state(T, p=p).phase.tolist() == ["vapor", "liquid", "liquid", "vapor", "supercritical", "liquid"]
    assert propane.state(300, p=1.1e6, phase="vapor").phase == propane.state(300, rho=0).phase == "vapor"
    assert propane.state(300, p=-1e5, phase="liquid").phase == "liquid"
    with pytest.raises(ef.InputError, match="between the vapour's and the liquid's"):
        _ = propane.state(300, rho=5000).phase
    assert propane.state([300, -1], rho=5000, errors="nan").phase.tolist() == ["", ""]
    near_critical = ef.flash(GAS, T=318, p=8.2e6, z=[0.5, 0.5])  # neither isotherm has a loop
    assert (near_critical.vapor.phase, near_critical.liquid.phase) == ("vapor", "liquid")
    assert GAS.state(500, p=[1e5, 3e7], x=[0.5, 0.5]).phase.tolist() == ["vapor", "supercritical"]


@pytest.mark.parametrize(
    ("name", "place", "expected"),
    [("IIR", {"T": "0 degC"}, (200, 1)), ("ashrae", {"T": "-40 degC"}, (0, 0)), ("NBP", {"p": "1 atm"}, (0, 0))],
)
def test_reference_states(name, place, expected, tmp_path):
    gas = ef.eos("peng-robinson", ["propane", "butane"], reference_state=name)
    ef.save(gas, tmp_path / "gas.toml")
    for x in ([1, 0], [0, 1]):
        liquid = ef.saturation(ef.load(tmp_path / "gas.toml"), x=x, **place).liquid
        found = liquid.specific_enthalpy.m_as("kJ/kg"), liquid.specific_entropy.m_as("kJ/kg/K")
        assert found == close(expected, abs=1e-8)
    z, plain = [0.4, 0.6], gas.replace(reference_state=None)
    inlets = [ef.flash(eos, T="330 K", p="30 bar", z=z) for eos in (gas, plain)]
    assert ef.throttle(inlets[0], "2 bar").T.m == close(ef.throttle(inlets[1], "2 bar").T.m)
    assert ef.flash(gas, s=inlets[0].entropy, p="30 bar", z=z).T.m == close(330)


def test_a_reference_state_that_does_not_exist():
    with pytest.raises(ef.InputError, match="boils at 0 °C, and PengRobinson has none"):
        _ = ef.eos("peng-robinson", "methane", reference_state="IIR").state("300 K", p="1 bar").enthalpy
    with pytest.raises(ef.InputError, match="'IIR', 'ASHRAE', 'NBP'"):
        ef.eos("peng-robinson", "methane", reference_state="DEF")


def test_a_table_in_the_users_units():
    states = PROPANE.state(Q([300, 400], "K"), p="2 bar")
    table = states.to_frame(["T", "p", "specific_enthalpy", "cp"], units=["degF", "bar", "kJ/kg"])
    assert list(table.columns) == ["T [degF]", "p [bar]", "specific_enthalpy [kJ/kg]", "cp [J/(mol K)]"]
    assert table.to_numpy()[:, :3].T == close([[80.33, 260.33], [2, 2], states.specific_enthalpy.m / 1000])
    assert "specific_enthalpy [kJ/kg]" in states.to_frame(units="degC, kJ/kg")
    wet = ef.flash(PROPANE, T="0 degC", vapor_fraction=0.5).to_frame(["T", "mass_density"], units=["degC", "g/L"])
    assert list(wet.columns) == ["T [degC]", "mass_density [g/L]"]
    assert wet["T [degC]"][0] == pytest.approx(0, abs=1e-12)
    for units, message in ((["bar", "Pa"], "same kind"), (["barg"], "gauge"), (["furlongs per"], "unit")):
        with pytest.raises(ef.UnitError, match=message):
            states.to_frame(units=units)


def test_a_pandas_index_survives():
    cases = pd.DataFrame({"T": [280.0, 340, 300], "p": [3e6, 3e6, 1e6]}, index=pd.Index(list("cab"), name="case"))
    states = GAS.state(cases["T"], p=cases["p"], x=[0.5, 0.5])
    drums = ef.flash(GAS, T=cases["T"], p=3e6, z=[0.5, 0.5])
    for result in (states, drums, drums.vapor, ef.throttle(drums, 1e6), ef.dew_point(GAS, [0.5, 0.5], p=cases["p"])):
        assert result.to_frame().index.equals(cases.index)
    assert states[1:].to_frame().index.tolist() == ["a", "b"]
    with pytest.raises(ef.InputError, match="different orders"):
        ef.throttle(drums, cases["p"].sort_index())


def test_columns_of_pint_pandas():
    pytest.importorskip("pint_pandas")
    T, p = (
        pd.Series(values, ["a", "b"], dtype=f"pint[{unit}]") for values, unit in (([25, None], "degC"), ([1, 2], "bar"))
    )
    table = PROPANE.state(T, p=p, errors="nan").to_frame(["T", "p"])
    assert (table.index.tolist(), table.to_numpy()) == (["a", "b"], close([[298.15, 1e5], [np.nan, 2e5]]))
    assert ef.flash(PROPANE, T=T[:1], p=p[:1]).T.m == close([298.15])


def test_notebooks_get_small_tables_with_escaped_text():
    odd = ef.pseudo_component("<b>&", molar_mass=0.1, Tc=540, pc=2.7e6, omega=0.35)
    gas = ef.eos("peng-robinson", ["methane", odd], kij=0.03)
    drum = ef.flash(gas, T="300 K", p="20 bar", z=[0.5, 0.5])
    for shown in (gas, drum):
        assert "&lt;b&gt;&amp;" in shown._repr_html_()
    assert "<td>190.564</td><td>540</td>" in gas._repr_html_()
    assert "<td>T</td><td>300</td><td>K</td>" in drum.vapor._repr_html_()
    many = gas.state(Q(np.linspace(600, 700, 50)[:, None], "K"), p=Q([1, 2], "bar"), x=[0.5, 0.5])._repr_html_()
    assert (many.count("<tr>"), "first 10 of 100" in many) == (11, True)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_compilation_says_so_on_a_terminal(is_terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(notice, "PATIENCE", 0.0)
    monkeypatch.setattr(notice._Wait, "end", -np.inf)
    for _ in range(2):
        with notice.while_compiling():
            time.sleep(0.2)  # for the notice's thread
    assert capsys.readouterr().err == (notice.TEXT + "\n") * is_terminal
