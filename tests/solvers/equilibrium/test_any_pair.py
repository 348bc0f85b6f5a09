"""Every pair of conditions, in one phase or several."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import interp1d

import eosframe as ef
from support import A, B, R, VanDerWaals, close, extrapolating, peng_robinson

Q = ef.Quantity
GAS = peng_robinson("methane", "propane", ideal_cp=[35, 73])
SOUR = peng_robinson("methane", "hydrogen sulfide", kij=0.08, ideal_cp=35)
PROPANE = peng_robinson("propane", ideal_cp=73)
HALF = [0.5, 0.5]
NAMES = {"h": "enthalpy", "s": "entropy", "u": "internal_energy"}
WITH_ONE_ANSWER = ["p h", "p s", "p u", "p rho", "T rho", "T s", "rho u", "rho h", "rho s", "h s"]


def conditions(flash, pair):
    return {name: getattr(flash, NAMES.get(name, name)) for name in pair.split()}


def pr(*names, **keywords):
    return ef.eos("peng-robinson", list(names), units="si", **keywords)


def test_a_given_vapor_fraction():
    """The values are from a separate code, and thermo confirms them."""
    found = ef.flash(pr("methane", "butane"), z=[0.95, 0.05], p=2e6, vapor_fraction=[0.3, 0.9])
    assert found.T == close([167.738612, 183.74058], rel=3e-8)
    assert found.liquid.x[:, 1] == close([0.07140726, 0.4956272], rel=2e-7)
    assert found.vapor.x[0, 1] == close(4.972514e-5, rel=2e-7)
    assert found.vapor_fraction.tolist() == [0.3, 0.9]


@extrapolating
def test_a_vessel_whose_one_phase_would_be_under_tension():
    """From the same two sources."""
    found = ef.flash(pr("water", "hydrogen"), z=[0.97, 0.03], T=345, rho=18000)
    assert (found.p, found.vapor_fraction) == close((2558744.9957, 0.0303661406), rel=2e-9)


@given(st.floats(150, 400), st.floats(4.5, 7.3), ef.testing.compositions(2), st.sampled_from(WITH_ONE_ANSWER))
def test_every_pair_leads_back(T, decade, z, pair):
    there = ef.flash(GAS, T=T, p=10**decade, z=z)
    back = ef.flash(GAS, z=z, **conditions(there, pair))
    assert (back.T, back.p, 1 + back.vapor_fraction) == close((T, 10**decade, 1 + there.vapor_fraction), rel=1e-7)


@pytest.mark.parametrize("pair", [*WITH_ONE_ANSWER, "T h", "p vapor_fraction", "T vapor_fraction"])
@pytest.mark.filterwarnings("ignore:.*more than one answer")
def test_inside_the_dome_the_lever_rule_holds(pair):
    T, share = np.array([[150], [300], [369], [369.889]]), np.array([1e-6, 0.3, 0.999])
    ends = ef.saturation(PROPANE, T)

    def mixed(of):
        return share * of(ends.vapor) + (1 - share) * of(ends.liquid)

    known = {"T": T, "p": ends.p, "vapor_fraction": share, "h": mixed(lambda end: end.enthalpy)}
    known |= {"s": mixed(lambda end: end.entropy), "rho": 1 / mixed(lambda end: 1 / end.rho)}
    known["u"] = known["h"] - ends.p / known["rho"]
    found = ef.flash(PROPANE, **{name: known[name] for name in pair.split()})
    assert found.T == close(T + 0 * share)
    assert found.vapor_fraction == close(share + 0 * T, abs=1e-6, rel=1e-5)
    assert found.liquid.rho == close(ends.liquid.rho + 0 * share, rel=1e-7)


def test_van_der_waals_in_closed_form_at_its_critical_point_too():
    eos = VanDerWaals(units="si", ideal_cp=2.5 * R)
    T, rho = np.array([8 * A / (27 * R * B), 400.0]), np.array([1 / (3 * B), 5000.0])
    u = 1.5 * R * T - 2.5 * R * 298.15 - A * rho
    found = ef.flash(eos, rho=rho, u=u)
    assert found.T == close(T, rel=1e-11)
    assert found.p == close(rho * R * T / (1 - B * rho) - A * rho**2, rel=1e-10)
    assert found.gibbs_energy == close(u + found.p / rho - T * eos.state(T, rho=rho).entropy)


@pytest.mark.parametrize("pair", WITH_ONE_ANSWER)
def test_a_binary_on_its_line_of_three_phases(pair):
    (line,) = ef.binary_diagram(SOUR, p=3e6).three_phase_points
    line, shares = line[np.argsort(line.rho)], np.array([0.2, 0.3, 0.5])
    known = {"T": line.T[0], "p": 3e6, "h": shares @ line.enthalpy, "s": shares @ line.entropy}
    known |= {"rho": 1 / (shares @ (1 / line.rho)), "u": shares @ (line.enthalpy - 3e6 / line.rho)}
    found = ef.flash(SOUR, z=shares @ line.x, max_phases=3, **{name: known[name] for name in pair.split()})
    assert (found.T, found.p) == close((line.T[0], 3e6), rel=1e-8)
    assert found.fractions == close(shares, rel=1e-6)


def test_fractions_of_zero_and_one_are_the_bubble_and_dew_points():
    for name, value, other in (("T", 280, "p"), ("p", 3e6, "T")):
        found = ef.flash(GAS, z=HALF, vapor_fraction=[0, 1], **{name: value})
        bubble, dew = (solver(GAS, HALF, **{name: value}) for solver in (ef.bubble_point, ef.dew_point))
        assert getattr(found, other) == close([getattr(bubble, other), getattr(dew, other)])
        assert (found.vapor.x[0], found.liquid.x[1]) == (close(bubble.vapor.x), close(dew.liquid.x))
        assert found.fractions.tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize("z", [[1e-12, 1 - 1e-12], [1e-7, 1 - 1e-7], [1 - 1e-9, 1e-9]])
@pytest.mark.parametrize("pair", ["p h", "rho u", "h s", "T rho"])
def test_a_nearly_pure_feed(z, pair):
    there = ef.flash(GAS, z=z, T=170, vapor_fraction=0.4)
    assert there.p == close(ef.saturation(GAS, 170, x=np.round(z)).p, rel=1e-3)
    back = ef.flash(GAS, z=z, **conditions(there, pair))
    assert (back.T, back.vapor_fraction) == close((170, 0.4), rel=1e-7)


def test_an_azeotrope():
    eos = pr("CO2", "ethane", kij=0.13)
    (point,) = ef.binary_diagram(eos, T=250).azeotropes
    z, h = point.liquid.x, 0.75 * point.liquid.enthalpy + 0.25 * point.vapor.enthalpy
    assert ef.flash(eos, z=z, p=point.p, h=h).vapor_fraction == close(0.25, rel=1e-7)
    assert ef.flash(eos, z=z, T=250, vapor_fraction=0.25).p == close(point.p)


def test_a_retrograde_fraction_names_its_other_answer():
    low, high = (ef.dew_point(GAS, HALF, T=325, branch=branch).p for branch in ("normal", "retrograde"))
    with pytest.warns(ef.AmbiguityWarning, match=f"another is at p = {high:.7g} Pa. p_range="):
        assert ef.flash(GAS, z=HALF, T=325, vapor_fraction=1).p == close(low)
    assert ef.flash(GAS, z=HALF, T=325, vapor_fraction=1, p_range=(7e6, 1e7)).p == close(high)
    with pytest.raises(ef.NoSolutionError, match="does not split in this proportion"):
        ef.flash(GAS, z=HALF, T=325, vapor_fraction=0.5)


def test_both_dew_points_are_seen_just_below_the_cricondentherm():
    T = ef.phase_envelope(GAS, HALF).cricondentherm.T * (1 - 1e-6)
    with pytest.warns(ef.AmbiguityWarning, match="more than one answer"):
        assert ef.flash(GAS, z=HALF, T=T, vapor_fraction=1).p == close(ef.dew_point(GAS, HALF, T=T).p, rel=1e-7)


def test_an_isotherm_has_an_enthalpy_twice():
    compressed = PROPANE.state(300, p=3e7)
    with pytest.warns(ef.AmbiguityWarning, match=r"another is at p = 3e\+07 Pa"):
        assert ef.flash(PROPANE, T=300, h=compressed.enthalpy).two_phase
    assert ef.flash(PROPANE, T=300, h=compressed.enthalpy, p_range=(2e6, 1e9)).p == close(3e7)
    boiling = ef.saturation(PROPANE, 250)  # the lowest enthalpy of its isotherm
    assert ef.flash(PROPANE, T=250, h=boiling.liquid.enthalpy).p == close(boiling.p, rel=1e-5)


def test_water_has_a_density_on_both_sides_of_its_maximum():
    water = ef.eos("reference", "water")
    rho = water.state("2 degC", p="1 atm").mass_density
    with pytest.warns(ef.AmbiguityWarning, match="another is at T = 275.15 K. T_range="):
        warm = ef.flash(water, p="1 atm", rho=rho)
    assert warm.T.m_as("degC") == pytest.approx(6, abs=0.05)  # the maximum is at 3.98 degC
    assert ef.flash(water, p="1 atm", rho=rho, T_range=Q([0.1, 4], "degC")).T.m_as("degC") == close(2, rel=1e-6)


def test_a_root_far_outside_the_range_of_a_fitted_equation_does_not_count():
    """Below 234 K the equation has no liquid, so a vapour there has this enthalpy and entropy too."""
    water = ef.eos("reference", "water", units="si")
    wet = ef.flash(water, T=276.18, vapor_fraction=0.8438)
    assert ef.flash(water, h=wet.enthalpy, s=wet.entropy).T == close(276.18)


def test_quantities_may_be_per_mass():
    gas = ef.eos("peng-robinson", ["methane", "propane"])
    there = ef.flash(gas, T="280 K", p="30 bar", z=HALF)
    masses = np.array([16.04246, 44.09562])
    assert there.molar_mass.m_as("g/mol") == close(masses.mean())
    assert there.vapor_mass_fraction == close(there.vapor_fraction * (there.vapor.x @ masses) / masses.mean())
    assert there.specific_enthalpy.m_as("kJ/kg") == close(there.enthalpy.m_as("J/mol") / masses.mean())
    for pair in (
        {"rho": there.mass_density.to("g/L"), "u": there.specific_internal_energy.to("kJ/kg")},
        {"h": there.specific_enthalpy, "s": f"{there.specific_entropy.m_as('kJ/kg/K')} kJ/kg*K"},
    ):
        assert ef.flash(gas, z=HALF, **pair).T.m_as("K") == close(280)


def test_reduced_units():
    fluid = ef.eos("lj-thol", units="reduced")
    wet = ef.flash(fluid, T=1.0, rho=0.3)
    assert wet.p == close(ef.saturation(fluid, 1.0).p)
    assert ef.flash(fluid, rho=0.3, u=wet.internal_energy).T == close(1.0)


@pytest.mark.parametrize(
    "cp",
    [
        lambda T: np.where(T < 350.3, 30.0, 45.0),
        lambda T: 30 + 500 * np.exp(-(((T - 350) / 1.5) ** 2)),
        interp1d([250, 350, 500], [30, 33, 50]),  # it raises outside its table
    ],
    ids=["a jump", "a narrow peak", "a table"],
)
def test_any_heat_capacity_serves(cp):
    eos, T = VanDerWaals(units="si", ideal_cp=cp), np.array([250.001, 349, 350.2, 351, 499.999])
    assert ef.flash(eos, p=1e6, h=eos.state(T, p=1e6).enthalpy).T == close(T, rel=1e-10)


def test_a_failed_element_is_nan():
    found = ef.flash(GAS, p=1e5, h=[0, -1e7, np.nan], z=[HALF, HALF, HALF], errors="nan")
    assert found.phase_count.tolist() == [1, 0, 0]
    assert np.isnan([found.T[1:], found.enthalpy[1:], found.fractions[1:, 0]]).all()
    z = [HALF, HALF, HALF, [2, 2]]
    found = ef.flash(GAS, T=[280, 280, -1, 280], vapor_fraction=[0.5, 1.2, 0.5, 0.5], z=z, errors="nan")
    assert np.isfinite(found.p).tolist() == [True, False, False, False]
    assert ef.flash(GAS, T=[], vapor_fraction=0.5, z=HALF).shape == ef.flash(GAS, rho=[], u=0, z=HALF).shape == (0,)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"T": 300, "p": 1e5, "h": 0}, ef.InputError, "pairs: p with T, h.*given T, h and p"),
        ({"T": 300}, ef.InputError, "given T alone"),
        ({"T": 300, "u": 0}, ef.InputError, "h with s"),
        ({"T": 300, "vapor_fraction": 1.2}, ef.InputError, "between 0 and 1.*p with T"),
        ({"T": 300, "rho": 0}, ef.InputError, "rho must be above zero"),
        ({"T": 300, "p": 1e5, "max_phases": 7}, ef.InputError, "from 1 to 6"),
        ({"T": 280, "p": 3e6, "max_phases": 1}, ef.NoSolutionError, "max_phases=2"),
        ({"T": 300, "h": Q(1, "K")}, ef.UnitError, "J/mol or J/kg"),
        ({"T": 300, "rho": 1e6}, ef.NoSolutionError, "rho runs from"),
        ({"T": 300, "h": -1e6}, ef.NoSolutionError, "h runs from"),
        ({"rho": 1e6, "u": 0}, ef.NoSolutionError, "nor any with this rho"),
        ({"T": 400, "vapor_fraction": 0.5}, ef.NoSolutionError, "does not split"),
        ({"T": 400, "vapor_fraction": 0.5, "z": [0, 1]}, ef.NoSolutionError, "supercritical"),
    ],
)
def test_refusals(keywords, error, message):
    with pytest.raises(error, match=message):
        ef.flash(GAS, **{"z": HALF} | keywords)


@extrapolating
def test_an_enthalpy_that_no_state_has_gets_the_range():
    low, high = GAS.state([100, 500], p=1e6, x=HALF).enthalpy
    with pytest.raises(ef.NoSolutionError, match=f"h runs from {low:.7g} J/mol to {high:.7g} J/mol"):
        ef.flash(GAS, z=HALF, p=1e6, h=1e6, T_range=(100, 500))


@pytest.mark.parametrize("offset", [-0.1, -6e-4, 0.1])
def test_bubble_and_dew_points_beside_the_critical_point(offset):
    T = ef.critical_point(GAS, x=HALF).T + offset
    expected = ef.bubble_point(GAS, HALF, T=T) if offset < 0 else ef.dew_point(GAS, HALF, T=T, branch="retrograde")
    found = ef.flash(GAS, z=HALF, T=T, vapor_fraction=int(offset > 0), p_range=(7e6, 1e7))
    assert found.p == close(expected.p, rel=1e-7)


@pytest.mark.parametrize("pair", [*WITH_ONE_ANSWER, "T h", "p vapor_fraction", "T vapor_fraction"])
def test_a_narrow_range_that_ends_at_the_answer(pair):
    there = conditions(ef.flash(GAS, T=280, p=3e6, z=HALF), pair)
    for T_range, p_range in (((279, 280), (3e6, 3.01e6)), ((280, 281), (2.99e6, 3e6))):
        back = ef.flash(GAS, z=HALF, T_range=T_range, p_range=p_range, **there)
        assert (back.T, back.p) == close((280, 3e6))
    with pytest.raises(ef.NoSolutionError, match="such state"):
        ef.flash(GAS, z=HALF, T_range=(290, 300), p_range=(4e6, 5e6), **there)


@extrapolating
def test_at_and_just_below_the_end_of_an_equations_range():
    water = ef.eos("reference", "water", units="si")
    wet = ef.flash(water, T=[273.160001, 273.16, 273, 250], vapor_fraction=0.4)
    for pair in ("p h", "rho u", "h s"):
        assert ef.flash(water, **conditions(wet, pair)).T == close(wet.T)


def test_a_boiling_liquids_enthalpy_is_found_on_its_isotherm():
    water = ef.eos("reference", "water", units="si")
    boiling = ef.flash(water, T=np.arange(280.0, 440, 10), vapor_fraction=0)
    assert ef.flash(water, T=boiling.T, h=boiling.enthalpy).p == close(boiling.p, rel=1e-4)


@extrapolating
def test_a_feeds_range_does_not_depend_on_the_other_rows():
    eos, z = pr("hydrogen", "decane"), [[1, 0]] + [[0, 1]] * 50
    rho = eos.density([8] + [300] * 50, 1e5, z)
    assert ef.flash(eos, p=1e5, rho=rho, z=z).T[:2] == close([8, 300])
