"""How states behave as objects and as arrays."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pint
import pytest

import eosframe as ef
from support import VanDerWaals, close, peng_robinson, run_python

Q = ef.Quantity


def test_inputs_broadcast_with_composition_last():
    eos = peng_robinson("methane", "ethane")
    T, p, x = np.array([300.0, 350])[:, None, None], np.array([1e5, 1e6, 5e6])[:, None], np.array([[1, 0], [0.2, 0.8]])
    states = eos.state(T, p=p, x=x)
    assert (states.shape, states.x.shape, states.ln_fugacity_coefficients.shape) == ((2, 3, 2), *[(2, 3, 2, 2)] * 2)
    for i, j, k in np.ndindex(states.shape):
        single = eos.state(T[i, 0, 0], p=p[j, 0], x=x[k])
        assert states[i, j, k].rho == states.rho[i, j, k] == close(single.rho, rel=1e-14)
        assert states[i][j][k].ln_fugacity_coefficients == close(single.ln_fugacity_coefficients, rel=1e-11)
    with pytest.raises(ef.InputError, match=r"do not broadcast: T \(2,\), p \(3,\)"):
        eos.state([300, 350], p=[1, 2, 3], x=[0.5, 0.5])


def test_scalars_give_scalars_and_nothing_gives_nothing():
    eos = VanDerWaals(units="si", ideal_cp=lambda T: 30 + 0 * T)
    state = eos.state(300, p=1e5)
    assert [type(value) for value in (state.rho, state.Z, state.stable, eos.pressure(300, 1))] == [
        float,
        float,
        bool,
        float,
    ]
    empty = eos.state([], p=1e5)
    assert empty.enthalpy.shape == empty.stable.shape == eos.pressure([], 1).shape == (0,)


@pytest.mark.parametrize(
    ("T", "rho", "reason"),
    [
        (-5, 10, "above absolute zero"),
        (0, 10, "above absolute zero"),
        (np.nan, 10, "finite"),
        (np.inf, 10, "finite"),
        (300, -1, "negative"),
        (300, 40000, "only below a density of 31250"),
    ],
)
def test_a_failed_element_is_named_or_nan(T, rho, reason):
    eos = VanDerWaals(units="si", molar_mass=0.04)
    with pytest.raises(ef.InputError, match=rf"index 1, T = {T} K, rho = {rho} mol/m\^3 \(1 of 2 .*{reason}"):
        eos.state([300, T], rho=[1000, rho])
    state = eos.state([300, T], rho=[1000, rho], errors="nan")
    assert state.p == close([2441296.26596, np.nan])
    assert (state.mass_density, state.stable.tolist()) == (close([40, np.nan]), [True, False])


def test_a_failed_composition_is_nan_on_request():
    rho = peng_robinson("methane", "propane").density(350, 2e6, [[0.5, 0.5], [5, 5]], errors="nan")
    assert rho == close([761.743961413, np.nan])


def test_a_property_that_does_not_exist_raises():
    state = VanDerWaals(units="si").state(100, rho=15000)
    with pytest.raises(ef.InputError, match="positive pressure"):
        _ = state.ln_fugacity_coefficients


@pytest.mark.parametrize(
    "keywords", [{}, {"p": 1, "rho": 1}, {"rho": 1, "phase": "liquid"}, {"p": 1, "phase": "gas"}, {"p": 1, "errors": 0}]
)
def test_arguments_that_do_not_go_together(keywords):
    with pytest.raises(ef.InputError):
        VanDerWaals(units="si").state(300, **keywords)


def test_a_state_never_changes():
    T, rho = np.array([300.0]), np.array([1000.0])
    state = VanDerWaals(units="si").state(T, rho=rho)
    T[0], rho[0], state.T[0], state.rho[0], state.p[0], state.stable[0] = 1, 1, 2, 2, 2, False
    assert (state.T[0], state.rho[0], state.p[0], state.stable[0]) == (300, 1000, close(2441296.26596), True)
    with pytest.raises(AttributeError, match="never changes"):
        state.T = 5


def test_to_frame():
    frame = ef.eos("peng-robinson", ["N2", "O2"]).state(Q([0, 25], "degC"), p=Q(1, "bar"), x=[0.8, 0.2]).to_frame()
    assert frame["T [K]"].tolist() == close([273.15, 298.15])
    assert frame["speed_of_sound [m/s]"][0] == close(332, rel=0.005)
    assert {"p [Pa]", "x_1", "ln_fugacity_coefficients_2", "cp [J/(mol K)]"} <= set(frame)
    bare = VanDerWaals(units="si").state(100, rho=15000)
    assert "cp [J/(mol K)]" not in bare.to_frame()
    assert np.isnan(bare.to_frame()["ln_fugacity_coefficients"][0])
    with pytest.raises(ef.InputError, match="ideal_cp"):
        bare.to_frame(["cp"])


def test_one_warning_per_call_at_the_users_line():
    eos = ef.eos("modified-ljd", units="reduced")
    assert eos.state([0.6, 3], rho=[0.9, 0.4]).cp.shape == (2,)  # the edges are inside
    with pytest.warns(ef.ExtrapolationWarning, match="2 of 3 states.*T from 0.6 to 3.*index 1") as caught:
        assert eos.state([2, 5, 2], rho=[0.5, 0.5, 0.1]).to_frame().shape[0] == 3
    assert [warning.filename for warning in caught] == [__file__]


def test_threads_get_what_a_serial_run_gets():
    eos = peng_robinson("propane")  # new, so that the threads also race to trace and load it

    def work(start):
        return [(p, eos.state(300, p=p).rho) for p in ([0.99e6, 1.01e6] * 60)[start : start + 100]]

    with ThreadPoolExecutor(8) as pool:
        results = {pair for pairs in pool.map(work, range(8)) for pair in pairs}
    assert results == set(work(0))
    assert sorted(rho for _, rho in results) == close([485.869830393, 11536.8425791])


def test_models_and_states_pickle_into_another_process(tmp_path):
    registry = pint.UnitRegistry()
    eos = VanDerWaals(b=32 * registry("cm^3/mol"), ideal_cp=30 * registry("J/mol/K"))
    state = eos.state(300 * registry.K, rho=1000 * registry("mol/m^3"))
    (tmp_path / "saved").write_bytes(
        pickle.dumps((eos, state, state.cp.m, ef.eos("ljd", "argon").state("90 K", p="1 bar")))
    )
    output = run_python(f"""
        import pickle, eosframe as ef
        eos, state, cp, argon = pickle.load(open({str(tmp_path / "saved")!r}, "rb"))
        print(eos.pressure("300 K", "1 mol/L").m, (state.p + ef.Quantity(1, "bar")).m, state.cp.m - cp, argon.T.m)
    """)
    assert [float(word) for word in output.split()] == close([2441296.26596, 2541296.26596, 0, 90])


def test_a_table_does_not_hide_a_bad_heat_capacity():
    with pytest.raises(ef.InputError, match="ideal_cp"):
        VanDerWaals(units="si", ideal_cp=lambda T: 1.0 + 0 * T).state(300, p=1e5).to_frame()
