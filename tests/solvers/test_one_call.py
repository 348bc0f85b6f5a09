"""A call for one state takes a short cut past the arrays. It must give what an array of one state gives."""

import copy
import functools
import pickle
import warnings

import numpy as np
import pytest

import eosframe as ef
from eosframe.phase.scalars import PLACES
from eosframe.state.state import PROPERTY_UNITS
from support import close

FEED = [0.4, 0.3, 0.3]
MODELS = {
    "pure": lambda: ef.eos("peng-robinson", "propane", units="si"),
    "quantities": lambda: ef.eos("peng-robinson", "propane"),
    "reference": lambda: ef.eos("reference", "CO2", reference_state="IIR", units="si"),
    "no ideal gas": lambda: ef.eos("van-der-waals", Tc=370.0, pc=4.25e6, units="si"),
    "mixture": lambda: ef.eos("peng-robinson", ["methane", "propane", "butane"], units="si"),
    "reduced": lambda: ef.eos("lj-kolafa-nezbeda", units="reduced"),
}


@functools.cache
def model(name):
    return MODELS[name]()


def outcome(function):
    """The unit and the numbers, or the kind of error; and the kinds of warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = function()
            found = str(getattr(value, "units", "")), np.ravel(getattr(value, "magnitude", value)).tolist()
        except ef.EosframeError as error:
            found = type(error), []
    return *found, {warning.category for warning in caught}


def assert_alike(call, conditions, names, rel=1e-10):
    """The call's result for single conditions and for arrays of them. A name may have dots."""

    def read(conditions, name):
        return lambda: functools.reduce(getattr, name.split("."), call(**conditions))

    arrays = {key: value * np.ones(1) for key, value in conditions.items()}
    for name in names:
        (unit, values, caught), expected = outcome(read(conditions, name)), outcome(read(arrays, name))
        assert (unit, caught) == (expected[0], expected[2]), name
        assert values == (expected[1] if "phase" in name or "stable" in name else close(expected[1], rel)), name


def with_units(name, conditions):
    units = {"T": "K", "p": "Pa", "rho": "mol/m^3", "h": "J/mol", "s": "J/mol/K", "u": "J/mol"}
    if name != "quantities":
        return conditions
    return {key: ef.Quantity(value, units[key]) if key in units else value for key, value in conditions.items()}


def feed_of(name):
    return FEED if name == "mixture" else None


@pytest.mark.parametrize("name", [name for name in MODELS if name != "reduced"])
@pytest.mark.parametrize(
    "conditions",
    [
        {"T": 400.0, "p": 1e5},
        {"T": 250.0, "p": 2e7},
        {"T": 300.0, "rho": 4e3},
        {"T": 300.0, "rho": 0.0},
        {"T": 2500.0, "p": 1e5},
        {"T": -1.0, "p": 1e5},
        {"T": 300.0, "p": np.nan},
        {"T": 300.0, "rho": 1e9},
    ],
    ids=str,
)
def test_a_state(name, conditions):
    call = functools.partial(model(name).state, x=feed_of(name))
    assert_alike(call, with_units(name, conditions), [*PLACES, "phase", "stable", "fugacities"])


def test_a_state_in_reduced_units():
    assert_alike(model("reduced").state, {"T": 2.0, "p": 1.0}, [name for name in PROPERTY_UNITS if name in PLACES])


@pytest.mark.parametrize("name", ["pure", "quantities", "reference", "mixture"])
@pytest.mark.parametrize(
    "conditions",
    [
        {"T": 280.0, "p": 3e6},
        {"T": 280.0, "p": 2e7},
        {"T": 450.0, "p": 1e5},
        {"T": 280.0, "rho": 3e3},
        {"p": 2e6, "h": -5e3},
        {"p": 2e6, "h": 1.5e4},
        {"p": 2e6, "s": -40.0},
        {"rho": 3e3, "u": -9e3},
        {"T": 280.0, "vapor_fraction": 0.25},
        {"p": 1e6, "h": -1e9},
        {"T": 2500.0, "p": 1e5},
        {"T": 280.0, "p": -1.0},
    ],
    ids=str,
)
def test_a_flash(name, conditions):
    names = "T p rho enthalpy entropy internal_energy vapor_fraction phase_count fractions specific_enthalpy"
    names += " vapor.rho vapor.x liquid.rho liquid.x liquid.cp"
    call = functools.partial(ef.flash, model(name), z=feed_of(name))
    assert_alike(call, with_units(name, conditions), names.split())


@pytest.mark.parametrize("find", [ef.bubble_point, ef.dew_point])
@pytest.mark.parametrize("conditions", [{"T": 280.0}, {"p": 2e6}, {"p": 1e3}, {"T": -1.0}], ids=str)
def test_a_bubble_or_dew_point(find, conditions):
    names = ["T", "p", "liquid.rho", "vapor.rho", "liquid.x", "vapor.x", "vapor.enthalpy"]
    assert_alike(functools.partial(find, model("mixture"), FEED), conditions, names)


@pytest.mark.parametrize("name", ["pure", "quantities", "reference", "no ideal gas", "mixture"])
@pytest.mark.parametrize("T", [300.0, 2500.0, -1.0])
def test_the_dilute_gas(name, T):
    conditions, x = with_units(name, {"T": T}), feed_of(name)
    for order in (2, 3):
        call = functools.partial(ef.virial, model(name), order=order, x=x)
        assert_alike(call, conditions, ["value", "dT", "d2T", "phi", "classical", "error"], 1e-12)
    assert_alike(functools.partial(ef.joule_thomson, model(name), x=x), conditions, ["real"])


@pytest.mark.parametrize("make", [copy.deepcopy, lambda result: pickle.loads(pickle.dumps(result))])
def test_results_are_of_the_public_classes_and_can_be_copied(make):
    eos = model("mixture")
    results = {
        ef.State: eos.state(400.0, p=1e5, x=FEED),
        ef.Flash: ef.flash(eos, T=280.0, p=3e6, z=FEED),
        ef.Saturation: ef.bubble_point(eos, FEED, T=280.0),
    }
    for kind, result in results.items():
        assert isinstance(result, kind)
        assert repr(make(result)) == repr(result)
        assert make(result).to_frame().equals(result.to_frame())
        with pytest.raises(AttributeError):
            result.T = 1.0
