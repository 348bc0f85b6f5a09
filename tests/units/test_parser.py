import pint
import pytest

import eosframe as ef
from eosframe.units import quantities
from support import VanDerWaals, close

parse_unit = ef.files.parse_unit


def unit(text):
    """By pint alone."""
    return ef.Quantity(1, text).units


@pytest.mark.parametrize("in_header", [False, True])
@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        ("kg/m^3", ["kg/m3", "KG/M3", "kg/m³", "kg m-3", "kg·m⁻³", "kg.m-3", "kg_m3", "kilogram / meter ** 3"]),
        ("cm^3/mol", ["cm3/mol", "cm3 mol-1", "cm^(3)/mol", "cm³ mol⁻¹"]),
        ("J/(mol K)", ["J/(mol K)", "J/mol/K", "J/mol-K", "J mol-1 K-1"]),
        ("degC", ["°C", "ºC", "DEGC", "celsius", "degree_Celsius"]),
        ("MPa", ["MPa", "MPA", "Mpa"]),
        ("mPa", ["mPa"]),
        ("psi", ["psia", "PSI"]),
        ("m/s", ["m s-1", "ms-1"]),
        ("Pa m^6 K^0.5/mol^2", ["Pa*m^6*K^0.5/mol^2"]),
    ],
)
def test_spellings_that_mean_the_same_everywhere(meaning, spellings, in_header):
    assert [text for text in spellings if parse_unit(text, in_header=in_header) != unit(meaning)] == []


@pytest.mark.parametrize(
    ("text", "to_pint", "to_people"),
    [
        ("J/mol*K", "J K/mol", "J/(mol K)"),
        ("kJ/kg K", "kJ K/kg", "kJ/(kg K)"),
        ("C", "coulomb", "degC"),
        ("F", "farad", "degF"),
        ("k", "boltzmann_constant", "K"),
        ("pa", "picoyear", "Pa"),
    ],
)
def test_the_place_or_the_expected_kind_settles_a_double_meaning(text, to_pint, to_people):
    assert parse_unit(text) == parse_unit(text, like=to_pint, in_header=True) == unit(to_pint)
    assert parse_unit(text, in_header=True) == parse_unit(text, like=to_people) == unit(to_people)


def test_the_expected_kind_never_changes_the_size_of_a_valid_unit():
    assert parse_unit("MeV", like="J") == unit("megaelectron_volt")
    assert parse_unit("ML", like="m^3") == unit("megaliter")
    assert parse_unit("Mbar", like="Pa") == unit("megabar")


def test_molecular_units_need_an_expected_kind():
    assert parse_unit("A", in_header=True) == unit("ampere")
    assert parse_unit("A", like="m") == unit("angstrom")
    assert parse_unit("MeV", like="J", in_header=True) == unit("meV")


def test_a_declared_unit_has_pints_meaning():
    assert ef.constant(2, "J/mol*K").dimensions == {"kg": 1, "m": 2, "s": -2, "mol": -1, "K": 1}
    assert ef.constant(2, "C").dimensions == {"A": 1, "s": 1}
    assert ef.constant(2, "g/cm3") == close(2000)
    assert quantities.si_unit("J/mol*K") == "J/mol*K"
    assert unit(quantities.si_unit("kg/m3")) == unit("kg/m^3")


def test_quantities_as_text():
    eos = VanDerWaals(molar_mass="40 g/mol")
    assert eos.pressure("26.85 DEGC", "40 kg/m3").m_as("Pa") == close(2441296.26596)
    assert quantities.as_quantity(["20 J/mol*K"], "cp", like="J/(mol K)").m_as("J/(mol K)") == close([20])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Mbar", "megabar or millibar"),
        ("kPa g", "gauge"),
        ("10^3 Pa", "without a factor"),
        ("l, mol/l", "unknown unit"),
        ("9**9**9", "is no unit"),
        ("m " * 101, "at most 200"),
        (None, "a unit is text"),
    ],
    ids=range(7),
)
def test_refusals(text, message):
    with pytest.raises(ef.UnitError, match=message):
        parse_unit(text, in_header=True)


def test_the_registry_may_be_replaced():
    usual, mine = pint.get_application_registry().get(), pint.UnitRegistry()
    mine.define("amagat = 44.615 mol/m^3")
    with pytest.raises(ef.UnitError, match="unknown unit"):
        parse_unit("amagat")
    pint.set_application_registry(mine)
    try:
        assert (2 * parse_unit("amagat")).m_as("mol/m^3") == close(89.23)
    finally:
        pint.set_application_registry(usual)


@pytest.mark.parametrize("in_header", [False, True])
@pytest.mark.parametrize(
    ("text", "in_si"), [("kJ/kg-mol-K", 1), ("kJ/kg-mole-K", 1), ("Btu/lb-mole-R", 4.1868), ("Btu/lb-mol-F", 4.1868)]
)
def test_a_hyphen_after_a_mole_by_mass(text, in_si, in_header):
    # pint's Btu is the ISO one, 1055.056 J, which rounds the seventh digit.
    assert ef.Quantity(1, parse_unit(text, in_header=in_header)).m_as("J/(mol K)") == close(in_si, 1e-6)
    assert parse_unit("kg-mol-1", in_header=in_header) == unit("kg/mol")
