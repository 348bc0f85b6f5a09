import pickle

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from eosframe.state.state import PROPERTY_UNITS
from support import R, VanDerWaals, close, extrapolating

Q = ef.Quantity
RHO = Q(1000, "mol/m^3")
K_B, N_A = 1.380649e-23, 6.02214076e23


@pytest.fixture(scope="module")
def registry():
    other = pint.UnitRegistry()
    other.define("barg = bar; offset: 1.01325")
    other.define("psig = psi")
    other.define("over = bar; offset: 1.01325")
    return other


@pytest.mark.parametrize("T", [Q(25, "degC"), Q(77, "degF"), Q(298.15, "K"), "25 degC", "25 °C", [Q(25, "degC")]])
def test_a_temperature_on_any_scale(T):
    assert VanDerWaals().pressure(T, RHO).m_as("Pa") == close(2425406.02232)


@pytest.mark.parametrize("T", [Q(25, "delta_degC"), Q(45, "degC") - Q(20, "degC"), [Q(25, "delta_degF")]])
def test_a_temperature_difference_is_no_temperature(T):
    with pytest.raises(ef.UnitError, match="difference"):
        VanDerWaals().pressure(T, RHO)


def test_a_list_may_mix_scales():
    T = VanDerWaals().state([Q(25, "degC"), Q(77, "degF"), "298.15 K"], rho=RHO).T
    assert T.m_as("K") == close([298.15] * 3)


@pytest.mark.parametrize("kind", [int, np.int32, np.float32, lambda n: np.array([n, n]), lambda n: [n]])
def test_integers_and_single_precision_give_doubles(kind):
    plain = VanDerWaals(units="si").pressure(kind(300), kind(1000))
    with_units = VanDerWaals().pressure(Q(kind(300), "K"), Q(kind(1), "mol/L")).m_as("Pa")
    for p in (plain, with_units):
        assert np.asarray(p).dtype == np.float64
        assert p == close(np.full(np.shape(p), 2441296.26596))


def test_gauge_pressures_are_refused_by_name(registry):
    eos = VanDerWaals()
    for p in ("4 barg", "4 psig", "4 bar(g)", "400 kPag", *(registry.Quantity(4, u) for u in ("barg", "psig", "over"))):
        with pytest.raises(ef.UnitError, match=r"gauge pressure.*absolute"):
            eos.density(Q(300, "K"), p)
    assert eos.density(Q(300, "K"), Q(5.01325, "bar")).m_as("mol/m^3") == close(201.886492045)


def test_results_come_back_in_the_callers_registry(registry):
    T, rho, bar = 300 * registry.K, 1000 * registry("mol/m^3"), 1 * registry.bar
    eos = VanDerWaals()
    for p in (eos.pressure(T, rho), eos.state(T, rho=rho).p, eos.state(T, rho=RHO).p):
        assert (p + bar).m_as("Pa") == close(2541296.26596)
    assert type(ef.virial(eos, T).value) is type(T)
    assert type(ef.critical_point(VanDerWaals(b=32 * registry("cm^3/mol"))).p) is type(T)
    assert isinstance(ef.critical_point(eos).p, ef.Quantity)


@pytest.mark.parametrize(
    ("T", "rho", "message"),
    [
        (300, RHO, r"T needs a unit, as in ef.Quantity\(300, 'K'\)"),
        (Q(300, "K"), 0, "rho needs a unit"),
        (RHO, Q(300, "K"), "must be convertible to"),
        ([Q(300, "K"), 300], RHO, "mixes quantities with bare numbers"),
        ("300 kelvim", RHO, "unknown unit"),
        ("300 9**9**9", RHO, "is no unit"),
    ],
)
def test_unit_errors(T, rho, message):
    with pytest.raises(ef.UnitError, match=message):
        VanDerWaals().pressure(T, rho)


@pytest.mark.parametrize("T", [None, 300 + 1j, True, "warm", [[1, 2], [3]], {"T": 1}])
def test_what_is_no_number(T):
    with pytest.raises(ef.InputError, match="T must be"):
        VanDerWaals(units="si").pressure(T, 1000)


def test_a_mask_and_a_foreign_unit_are_not_dropped():
    eos = VanDerWaals(units="si")
    assert eos.pressure(np.ma.array([300, 300], mask=[0, 1]), 1000, errors="nan") == close([2441296.26596, np.nan])
    with pytest.raises(ef.UnitError, match="cannot read"):
        eos.pressure(type("Foreign", (float,), {"unit": "degC"})(25), 1000)


def test_three_kinds_of_density():
    eos, T = VanDerWaals(molar_mass=Q(40, "g/mol")), Q(300, "K")
    for rho in (Q(1, "mol/L"), Q(0.04, "g/cm^3"), Q(N_A * 1e-24, "nm^-3")):
        assert eos.pressure(T, rho).m_as("Pa") == close(2441296.26596)
    with pytest.raises(ef.InputError, match="molar_mass="):
        VanDerWaals().pressure(T, Q(40, "kg/m^3"))


def test_an_energy_in_four_forms_but_not_in_celsius():
    def epsilon(value):
        return ef.eos("ljd", sigma=Q(3.4, "angstrom"), epsilon=value).parameters["epsilon"].m_as("K")

    forms = [Q(120, "K"), Q(120 * K_B, "J"), Q(0.120 * R, "kJ/mol"), Q(120 / 1.438776877, "1/cm")]
    assert [epsilon(form) for form in forms] == close([120] * 4)
    with pytest.raises(ef.UnitError, match="is an energy"):
        epsilon(Q(120, "degC"))


def test_constants_are_ordinary_numbers():
    T = np.array([1.0, 2.0])
    for value in (ef.R * T, T * ef.R, ef.constant([1, 2], "K") * ef.R, np.multiply(T, ef.R)):
        assert (type(value), value.tolist()) == (np.ndarray, [R, 2 * R])
    assert [2 / ef.R, ef.R**2, np.sqrt(ef.R), np.float64(2) - ef.R, -ef.R, np.log(ef.R)] == close(
        [2 / R, R * R, R**0.5, 2 - R, -R, np.log(R)]
    )
    assert (ef.R * Q(1, "J/mol/K")).m == pickle.loads(pickle.dumps(ef.R)) == R


def test_constants():
    assert (ef.R, ef.k_B, ef.N_A) == (close(K_B * N_A, 1e-15), K_B, N_A)
    assert (ef.constant(599.216, "K"), ef.constant(3, "angstrom"), ef.constant(0, "degC")) == close(
        (599.216, 3e-10, 273.15)
    )


@extrapolating
@given(st.floats(2, 6), st.floats(10, 500), st.floats(2, 200), st.floats(1.5, 3), st.floats(0.45, 0.9))
def test_the_same_answer_in_any_units(sigma, epsilon, mass, T, rho):
    physical = ef.eos(
        "modified-ljd",
        sigma=Q(sigma, "angstrom"),
        epsilon=Q(epsilon, "K"),
        molar_mass=Q(mass, "g/mol"),
        ideal_cp=Q(2.5 * R, "J/mol/K"),
    )
    volume, energy = N_A * (sigma * 1e-10) ** 3, R * epsilon
    reduced = ef.eos("modified-ljd", units="reduced").state(T, rho=rho)
    switched = physical.with_units("reduced").state(T, p=reduced.p)
    si = physical.with_units("si").state(T * epsilon, rho=rho / volume)
    odd = physical.state(Q(si.T, "K").to("degF"), p=Q(si.p, "Pa").to("psi"))
    sizes = {
        "": 1,
        "K": epsilon,
        "Pa": energy / volume,
        "mol/m^3": 1 / volume,
        "kg/m^3": mass / 1000 / volume,
        "J/mol": energy,
        "J/(mol K)": R,
        "1/Pa": volume / energy,
        "1/K": 1 / epsilon,
        "m^3/mol": volume,
        "m/s": np.sqrt(energy / mass * 1000),
        "K/Pa": volume / R,
        "kg/mol": mass / 1000,
        "m^3/kg": volume / mass * 1000,
        "J/kg": energy / mass * 1000,
        "J/(kg K)": R / mass * 1000,
    }
    for name, unit in PROPERTY_UNITS.items():
        if name == "phase":
            continue
        expected, value = getattr(reduced, name), getattr(odd, name)
        assert getattr(switched, name) == close(expected, abs=1e-11)
        assert (value.m_as(unit) if unit else value) == close(getattr(si, name), abs=1e-11 * sizes[unit])
        has_another_zero = any(word in name for word in ("enthalpy", "entropy", "energy")) and "residual" not in name
        if name != "stable" and not has_another_zero:
            assert getattr(si, name) / sizes[unit] == close(expected, abs=1e-11)


def test_reduced_scales_never_move():
    argon = ef.eos("ljd", "argon", units="reduced")
    assert (argon.scales.length.m_as("angstrom"), argon.scales.energy.m_as("K")) == close((3.405, 119.8))
    assert dict(argon.parameters) == pytest.approx({"sigma": 1, "epsilon": 1, "coordination": 12})
    doubled = argon.replace(epsilon=2)
    assert doubled.scales == argon.scales
    assert doubled.with_units("si").parameters["epsilon"] == close(239.6)
    assert doubled.pressure(4.0, 0.5) == close(2 * argon.pressure(2.0, 0.5))


def test_parameters_given_in_reduced_units_become_the_scales():
    eos = ef.eos("ljd", sigma=3.4, epsilon=120, ideal_cp=lambda T: 1 + T, units="reduced")
    assert (eos.scales.length, eos.scales.energy, eos.parameters["sigma"]) == close((3.4, 120, 1))
    assert eos.pressure(2.0, 0.5) == close(ef.eos("ljd", units="reduced").pressure(2.0, 0.5))
    assert eos.state(2.0, rho=0).cp == close(3)


def test_reduced_and_physical_units_do_not_mix():
    reduced = ef.eos("ljd", units="reduced")
    for call in (
        lambda: reduced.with_units("pint"),
        lambda: reduced.with_units("si"),
        lambda: reduced.pressure(Q(300, "K"), 0.5),
        lambda: ef.eos("ljd", sigma=Q(3, "angstrom"), units="reduced"),
        lambda: ef.eos("peng-robinson", "methane", units="reduced"),
        lambda: VanDerWaals().with_units("reduced"),
    ):
        with pytest.raises(ef.UnitError, match="reduced"):
            call()


def test_the_authors_view_does_not_pass_for_a_users_value():
    argon = ef.eos("ljd", "argon")
    assert argon.sigma == close(3.405e-10)
    assert "SI" in repr(argon.sigma)
    for eos in (argon, argon.with_units("reduced")):
        with pytest.raises(ef.UnitError):
            eos.replace(sigma=eos.sigma)
