"""Every bundled model, found through its entry point, goes through the kit."""

import numpy as np
import pytest
from hypothesis import find, given
from hypothesis import strategies as st

import eosframe as ef
from support import close, peng_robinson, slow_if

LONG_FORMULAS = ("saft-vr-mie", "perturbation", "virial", "gerg-2008", "lj-thol", "pair-fluid", "fmsa")
BUNDLED = [
    slow_if(name in LONG_FORMULAS, name) for name, info in ef.models().items() if info.distribution == "eosframe"
]
VARIANTS = [
    pytest.param(
        ef.eos("pc-saft", ["water", "acetone", "2-methoxyethanol"], parameter_set="esper-2023"), marks=pytest.mark.slow
    ),
    pytest.param(ef.eos("reference", "water"), marks=pytest.mark.slow),
    ef.eos(
        "PR", ["methanol", "water"], parameter_set="twu", mixing="huron-vidal", tau=[[0, -100], [400, 0]], units="si"
    ),
    ef.eos("ljd", shells=1, units="reduced"),
    ef.eos("modified-ljd", "argon", parameter_set="refit"),
    ef.eos("extended-sw", ["helium", "nitrogen", "oxygen"], mixing="linear", order=1),
    ef.eos("virial", "argon", potential="lennard-jones"),
    pytest.param(ef.eos("fmsa", diameter="tang", units="reduced"), marks=pytest.mark.slow),
    pytest.param(
        ef.eos("fmsa", m=[4, 100], epsilon=[1, 0.8], diameter="cotterman", units="reduced"), marks=pytest.mark.slow
    ),
    pytest.param(
        ef.eos(
            "perturbation",
            "argon",
            potential="square-well",
            **{"potential.sigma": "3.2 angstrom", "potential.epsilon": "70 K"},
        ),
        marks=pytest.mark.slow,
    ),
    ef.potential("extended-square-well", ["helium", "nitrogen"]),
    ef.potential("table", r=[1, 1.5, 2, 3], u=[500, -1, -0.5, 0], degree=1, units="reduced"),
]


@pytest.mark.parametrize(
    "model", [*BUNDLED, *VARIANTS], ids=lambda model: model if isinstance(model, str) else "variant"
)
def test_conformance(model):
    results = {result.law: result.status for result in ef.testing.check_model(model).results}
    assert results["compiles"] == results["save-load"] == "passed"


@ef.testing.parametrize_with_checks(["lennard-jones"])
def test_as_pytest_cases(model, check):
    check(model)


@given(ef.testing.compositions(4))
def test_compositions_sum_to_one(x):
    assert (x.shape, x.sum(), x.min() >= 0) == ((4,), close(1, rel=1e-15), True)


def test_the_strategies_reach_exact_zeros():
    eos = peng_robinson("methane", "ethane")
    state = find(ef.testing.states(eos), lambda state: state.rho == 0 and 0 in state.x)
    assert state.Z == 1


@pytest.mark.parametrize("eos", [peng_robinson("methane", "propane"), ef.eos("modified-ljd", units="reduced")])
@given(data=st.data())
def test_stable_states_are_valid_and_give_their_density_back(eos, data):
    state = data.draw(ef.testing.states(eos, stable=True))
    assert eos.density(state.T, state.p, state.x) == close(state.rho, rel=1e-7)  # and there is no warning
    assert np.isfinite(state.Z)
