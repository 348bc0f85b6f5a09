"""Inputs that carry more than their numbers: labels, masks and named dimensions."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pint
import pytest

import eosframe as ef
from support import close

IN_ORDER = [0.1, 0.9]
BY_LABEL = {"propane": 0.9, "methane": 0.1}


@pytest.fixture(scope="module")
def gas():
    return ef.eos("peng-robinson", ["methane", "propane"], units="si")


@pytest.mark.parametrize(
    "x",
    [
        BY_LABEL,
        pd.Series(BY_LABEL),
        pd.DataFrame([BY_LABEL]),
        [pd.Series(BY_LABEL), IN_ORDER],
        {"R290": "90 percent", "Ch4": [0.1, 0.1]},
        {"74-98-6": 0.9, " METHANE": 0.1},
        {"x_2": 0.9, "x_methane": 0.1},
        next(pd.DataFrame([BY_LABEL]).itertuples(index=False)),
        list(pd.DataFrame([BY_LABEL] * 2).itertuples(index=False)),
        namedtuple("Feed", "n_propane CH4")(0.9, 0.1),
        namedtuple("Feed", "light heavy")(*IN_ORDER),
        next(pd.DataFrame([IN_ORDER]).itertuples(index=False)),
        next(pd.DataFrame([{"methane": 0.1, "n-propane": 0.9}]).itertuples(index=False)),
        pd.Series(IN_ORDER),
        pd.DataFrame([IN_ORDER], index=["a sample"]),
    ],
)
def test_a_composition_is_matched_by_label(gas, x):
    assert gas.density(300, 2e6, x) == pytest.approx(11553, abs=0.5)


def test_a_component_that_is_left_out_is_zero(gas):
    assert gas.state(300, p=1e5, x={"propane": 1}).x.tolist() == [0, 1]


@pytest.mark.parametrize(
    "call",
    [
        lambda gas, x: gas.pressure(300, 100, x),
        lambda gas, x: ef.virial(gas, 300, x=x).value,
        lambda gas, x: ef.boyle_temperature(gas, x=x),
        lambda gas, x: ef.flash(gas, T=300, p=1.5e6, z=x).vapor_fraction,
        lambda gas, x: ef.bubble_point(gas, x, T=300).p,
    ],
)
def test_every_kind_of_call_takes_labels(gas, call):
    assert call(gas, pd.Series(BY_LABEL)) == close(call(gas, IN_ORDER))


def test_a_plot_sees_that_a_labelled_composition_is_pure(gas):
    from matplotlib.figure import Figure

    labelled, plain = (ef.plot.phase_diagram(gas, Figure().subplots(), x=x) for x in ({"C3H8": 1, "CH4": 0}, [0, 1]))
    assert labelled.lines[0].get_xydata() == close(plain.lines[0].get_xydata())


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"methane": 0.1, "ethane": 0.9}, "'ethane' is no component"),
        (pd.Series(IN_ORDER, index=[1, 0]), "1 is no component"),
        ({"methane": 0.1, "CH4": 0.9}, "twice"),
        (pd.DataFrame([IN_ORDER], columns=["methane", "methane"]), "twice"),
        ({"methane": [0.1] * 2, "propane": [0.9] * 3}, "do not broadcast"),
        ([BY_LABEL, 0.5], "differ in shape"),
        (namedtuple("Feed", "methane ethane")(*IN_ORDER), "'ethane' of this namedtuple"),
        (next(pd.DataFrame([BY_LABEL]).itertuples()), "'Index' of this namedtuple"),
        (next(pd.DataFrame([{"n-propane": 0.9, "methane": 0.1}]).itertuples(index=False)), "'_0' of this"),
    ],
)
def test_labels_that_do_not_fit_are_refused(gas, x, message):
    with pytest.raises(ef.InputError, match=message):
        gas.density(300, 2e6, x)


def test_a_label_that_fits_two_components_is_refused():
    with pytest.raises(ef.InputError, match="several components"):
        ef.eos("peng-robinson", ["methane", "CH4"], units="si").pressure(300, 1, {"methane": 1})


def test_a_mask_inside_a_list_is_kept(gas):
    T = np.ma.array([300.0, 310.0], mask=[False, True])
    assert np.isnan(gas.pressure([[T], [T]], 1, IN_ORDER, errors="nan")).tolist() == [[[False, True]]] * 2


def test_named_dimensions_are_refused(gas):
    class DataArray:
        dims, coords = ("time",), ()

        def __array__(self, dtype=None, copy=None):
            return np.array([300.0])

    for T in (DataArray(), [DataArray()]):
        with pytest.raises(ef.InputError, match="xarray"):
            gas.pressure(T, 1, IN_ORDER)


def test_a_registry_that_ignores_case_gets_kilograms():
    units = pint.UnitRegistry(case_sensitive=False)
    state = ef.eos("peng-robinson", "methane").state(units.Quantity(300, "kelvin"), rho="2 kg/m3")
    assert dict(state.mass_density.unit_items()) == {"kilogram": 1, "meter": -3}
    assert dict(state.speed_of_sound.unit_items()) == {"meter": 1, "second": -1}


@pytest.mark.parametrize("curve", [ef.saturation_curve, ef.spinodal, ef.inversion_curve])
def test_too_many_points_are_refused(gas, curve):
    with pytest.raises(ef.InputError, match="at most 1000000"):
        curve(gas, x=[1, 0], points=10**9)


def test_throttling_an_unstable_inlet_warns(gas):
    with pytest.warns(ef.EosframeWarning, match="would split"):
        ef.throttle(gas.state(280, p=3e6, x=[0.5, 0.5]), 1e6)
    ef.throttle(ef.bubble_point(gas, IN_ORDER, T=300).liquid, 1e6)  # a saturated phase is stable
    ef.throttle(ef.saturation(gas, 300, x=[0, 1]).liquid, 1e5)


def test_parameters_are_matched_by_label():
    names = ["methane", "ethane", "propane"]
    Tc = pd.Series({"propane": 370.0, "CH4": 190.0, "Ethane": 305.0})
    kij = pd.DataFrame([[0, 0.03, 0.02], [0.03, 0, 0.01], [0.02, 0.01, 0]], names[::-1], names[::-1])
    plain = ef.eos("peng-robinson", names, units="si")
    for model in (plain.replace(Tc=Tc, kij=kij), ef.eos("peng-robinson", names, units="si", Tc=Tc, kij=kij)):
        assert model.parameters["Tc"].tolist() == [190, 305, 370]
        assert model.parameters["kij"].tolist() == [[0, 0.01, 0.02], [0.01, 0, 0.03], [0.02, 0.03, 0]]
    with pytest.raises(ef.InputError, match="no entry labelled ethane"):
        plain.replace(Tc=Tc.rename({"Ethane": "butane"}))


def test_a_header_keeps_its_kilograms_in_a_registry_that_ignores_case():
    before = pint.get_application_registry().get()
    pint.set_application_registry(pint.UnitRegistry(case_sensitive=False))
    try:
        assert str(ef.files.parse_unit("kg/m3")) == "kilogram / meter ** 3"
    finally:
        pint.set_application_registry(before)


def test_an_xarray_variable_is_refused(gas):
    class Variable:
        dims = ("time",)

        def __init__(self):
            self.attrs = {"units": "degC"}

        def __array__(self, dtype=None, copy=None):
            return np.array([150.0])

    with pytest.raises(ef.InputError, match="xarray Variable"):
        gas.pressure(Variable(), 1, IN_ORDER)


@pytest.mark.parametrize(
    "call",
    [
        lambda gas, T, other: gas.density(T, 1e5 * other, IN_ORDER),
        lambda gas, T, other: gas.pressure(T, other, IN_ORDER),
        lambda gas, T, other: ef.flash(gas, T=T, p=1e5 * other, z=IN_ORDER).p,
        lambda gas, T, other: ef.virial(gas, T, x={"methane": other, "propane": 1 - other}).value,
        lambda gas, T, other: ef.bubble_point(gas, pd.DataFrame({"methane": other, "propane": 1 - other}), T=T).p,
    ],
)
def test_series_in_different_orders_are_refused(gas, call):
    T, other = pd.Series({"a": 280.0, "b": 300.0}), pd.Series({"b": 0.1, "a": 0.2})
    with pytest.raises(ef.InputError, match="same pandas labels in different orders"):
        call(gas, T, other)
    assert call(gas, T, other.reindex(T.index)) == close(call(gas, T.to_numpy(), np.array([0.2, 0.1])))


def test_series_whose_labels_agree_in_part_are_refused(gas):
    T, p = pd.Series({"a": 280.0, "b": 300.0}), pd.Series({"b": 1e5, "c": 2e5})
    with pytest.raises(ef.InputError, match="labels that agree only in part"):
        gas.density(T, p, IN_ORDER)
    by_position = gas.density(T.to_numpy(), p.to_numpy(), IN_ORDER)
    assert gas.density(T.set_axis([0, 1]), p.set_axis([1, 2]), IN_ORDER) == close(by_position)
