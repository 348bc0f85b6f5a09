"""A model's own gas constant and ideal-gas part, and constant exponents."""

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from eosframe.model.arguments import compiled_eos
from support import A, B, R, VanDerWaals, close, from_function

OWN_R = 8.3


class Old(VanDerWaals):
    """The same a_res, so at given T and rho every energy and pressure is OWN_R / R of the usual."""

    gas_constant = OWN_R
    theta = ef.Parameter("K", default=900)

    def ideal_helmholtz(self, T):
        return np.stack([-1.5 * np.log(T / self.theta) + np.log(-np.expm1(-self.theta / T))])


def einstein_cp(T, theta=900):
    return 2.5 + (theta / T / 2 / np.sinh(theta / T / 2)) ** 2


def test_every_solver_uses_the_gas_constant():
    old, usual, ratio = Old(units="si"), VanDerWaals(units="si", ideal_cp=lambda T: R * einstein_cp(T)), OWN_R / R
    assert old.pressure(300.0, 1000.0) == close(ratio * (R * 300 / (1e-3 - B) - A * 1e6))
    assert old.density(300.0, ratio * 1e6) == close(usual.density(300.0, 1e6))
    assert ef.critical_point(old).p == close(ratio * A / (27 * B**2))
    boiling = ef.saturation(usual, 120.0).p
    assert (ef.saturation(old, 120.0).p, ef.saturation(old, p=ratio * boiling).T) == close((ratio * boiling, 120))
    states = [eos.state(300.0, rho=5000.0) for eos in (old, usual)]
    for name, power in {"cp": 1, "enthalpy": 1, "residual_entropy": 1, "Z": 0, "joule_thomson": -1}.items():
        assert getattr(states[0], name) == close(ratio**power * getattr(states[1], name)), name
    assert ef.acoustic_virial(old, 300.0) == close(ef.acoustic_virial(usual, 300.0))


def test_so_do_those_for_mixtures():
    kind = ef.models()["peng-robinson"].model
    names, ratio = ["methane", "propane"], OWN_R / R
    old, usual = type("OldPr", (kind,), {"gas_constant": OWN_R})(names, units="si"), kind(names, units="si")
    assert ef.bubble_point(old, [0.2, 0.8], T=280).p == close(ratio * ef.bubble_point(usual, [0.2, 0.8], T=280).p)
    assert ef.flash(old, T=280, p=ratio * 3e6, z=[0.5, 0.5]).vapor_fraction == close(0.576658204)


def test_the_ideal_part_gives_the_closed_forms_from_the_usual_reference_state():
    T, u, u0 = 700.0, 900 / 700, 900 / 298.15
    gas = Old(units="si").state(T, p=1e-6)
    enthalpy = 2.5 * (T - 298.15) + 900 / np.expm1(u) - 900 / np.expm1(u0)
    vibration = [v / np.expm1(v) - np.log(-np.expm1(-v)) for v in (u, u0)]
    entropy = 2.5 * np.log(T / 298.15) + vibration[0] - vibration[1] - np.log(1e-6 / 1e5)
    assert (gas.cp, gas.enthalpy, gas.entropy) == close(OWN_R * np.array([einstein_cp(T), enthalpy, entropy]))


def test_ideal_cp_overrides_it_component_by_component():
    def ideal_helmholtz(self, T):
        return -self.c * np.log(T)

    eos = from_function(lambda self, T, rho, x: 0 * rho, 2, ideal_helmholtz=ideal_helmholtz)
    assert eos.state(400, rho=0, x=[0.25, 0.75]).cp == close(R * (0.25 * 2 + 0.75 * 2.3))
    mixed = eos.replace(ideal_cp=[None, 50]).state(400, rho=0, x=[[0.25, 0.75], [1, 0]])
    assert mixed.enthalpy == close(np.array([0.25 * 2 * R + 0.75 * 50, 2 * R]) * (400 - 298.15))


def test_a_parameter_of_the_ideal_part_is_fitted():
    T = np.linspace(200, 900, 8)
    data = ef.read_data(pd.DataFrame({"T [K]": T, "p [Pa]": 1e-3, "cp [J/(mol K)]": OWN_R * einstein_cp(T, 1234)}))
    assert ef.fit(Old(units="si"), data, "theta").values["theta"] == close(1234, rel=1e-6)


@pytest.mark.parametrize(
    ("members", "words"),
    [({"gas_constant": -1.0}, "must be positive"), ({"ideal_helmholtz": lambda self, T: T}, r"shape \(2,\)")],
)
def test_an_authors_slip_is_named(members, words):
    with pytest.raises(ef.PluginError, match=words):
        from_function(lambda self, T, rho, x: rho, 2, **members).state(300, rho=0.1, x=[0.5, 0.5])


def test_constant_exponents_are_compiled_in():
    n, t, d = np.linspace(1, 2, 20), np.linspace(0.25, 5, 20), 1 + np.arange(20) % 5
    eos = from_function(lambda self, T, rho, x: n @ ((1 / T) ** t * rho**d))
    assert not {"pow", "sum"} & {row.op for row in compiled_eos(eos).formula.program.tape.rows}
    assert ef.virial(eos, 2.0, order=3).value == close(2 * n @ (0.5**t * (d == 2)))
