import ctypes
import functools
import gc
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eosframe as ef
from eosframe.solvers.equilibrium.flash.api.request import PAIRS
from eosframe.solvers.equilibrium.flash.evaluation import OUTPUTS
from support import A, B, R, VanDerWaals, close

CP = 2.5 * R
LONG_NAMES = {"h": "enthalpy", "s": "entropy", "u": "internal_energy"}
OF_THE_WHOLE = ("T", "p", "rho", "mass_density", "molar_mass", "vapor_fraction", "vapor_mass_fraction", "phase_count")
OF_THE_WHOLE += ("enthalpy", "entropy", "internal_energy", "gibbs_energy")
OF_THE_WHOLE += ("specific_enthalpy", "specific_entropy", "specific_internal_energy")


@functools.cache
def model(*names):
    return ef.eos("peng-robinson", list(names), units="si")


def through_c(f, *inputs):
    outputs = (ctypes.c_double * len(f.outputs))()
    return f.ctypes((ctypes.c_double * 2)(*inputs), outputs), tuple(outputs)


def test_van_der_waals_in_closed_form():
    T, rho = 300.0, 4000.0
    p = rho * R * T / (1 - B * rho) - A * rho**2
    dp_drho = R * T / (1 - B * rho) ** 2 - 2 * A * rho
    cp = CP - R + T * (R / (1 - B * rho)) ** 2 / dp_drho
    f = ef.evaluator(VanDerWaals(ideal_cp=CP, units="si"), ("p", "T"), ("rho", "cp", "residual_internal_energy"))
    assert f(p, T) == close((rho, cp, -A * rho), 1e-12)
    assert [type(value) for value in f(p, T)] == [float] * 3
    assert through_c(f, p, T) == (0, f(p, T))


@pytest.mark.filterwarnings("ignore::eosframe.errors.AmbiguityWarning")
@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
@pytest.mark.parametrize(("names", "z"), [(["propane"], None), (["propane", "butane"], [0.4, 0.6])], ids=str)
def test_every_pair_returns_to_its_state(pair, names, z):
    eos = model(*names)
    known = [ef.flash(eos, z=z, T=[320.0], vapor_fraction=0.3)]
    if "vapor_fraction" not in pair:
        known.append(ef.flash(eos, z=z, T=[400.0], p=5e5))
    f = ef.evaluator(eos, pair, OF_THE_WHOLE, z)
    for state in known[z is None and set(pair) == {"T", "p"} :]:
        given = [getattr(state, LONG_NAMES.get(name, name)) for name in pair]
        if set(pair) == {"T", "h"}:  # a compressed liquid has them too
            state = ef.flash(eos, z=z, **dict(zip(pair, given, strict=True)))
        expected = [getattr(state, name)[0] for name in OF_THE_WHOLE]
        assert f(*(value.item() for value in given)) == close(expected, 1e-8)
        assert np.ravel(f(*given)) == close(expected, 1e-8)


@pytest.mark.parametrize("inputs", [("T", "p"), ("p", "rho")], ids=["compiled", "by way of Python"])
def test_every_output_is_that_of_a_state(inputs):
    state = model("methane", "propane").state([350.0], p=3e6, x=[0.7, 0.3])
    names = [name for name in OUTPUTS if hasattr(state, name)]
    f = ef.evaluator(model("methane", "propane"), inputs, names, {"propane": 0.3, "methane": 0.7})
    assert f(*(getattr(state, name).item() for name in inputs)) == close([getattr(state, name)[0] for name in names])


def test_what_two_phases_lack_is_nan():
    f = ef.evaluator(model("propane"), ("T", "vapor_fraction"), ("cp", "speed_of_sound", "p"))
    boiling = ef.saturation(model("propane"), 300.0)
    assert f(300.0, 0.5) == close((np.nan, np.nan, boiling.p))
    assert f(300.0, 0.0) == close((boiling.liquid.cp, boiling.liquid.speed_of_sound, boiling.p))


def test_three_phases():
    f = ef.evaluator(model("methane", "hexane", "water"), ("T", "p"), ("phase_count", "rho"), [0.4, 0.3, 0.3])
    drum = ef.flash(model("methane", "hexane", "water"), T=[300.0], p=2e6, z=[0.4, 0.3, 0.3], max_phases=3)
    assert f(300.0, 2e6) == close((3, drum.rho[0]))


def test_inputs_per_mass():
    state = model("propane").state(350.0, p=1e6)
    f = ef.evaluator(model("propane"), ("specific_internal_energy", "mass_density"), ("T", "p"))
    assert f(state.specific_internal_energy, state.mass_density) == close((350.0, 1e6))


def test_it_works_in_si_for_a_model_of_quantities_and_in_reduced_units_for_a_reduced_one():
    f = ef.evaluator(ef.eos("peng-robinson", "propane"), ("T", "p"), "rho")
    assert f(300, 100_000) == close((model("propane").density(300.0, 1e5),))
    fluid = ef.eos("lj-kolafa-nezbeda", units="reduced")
    assert ef.evaluator(fluid, ("T", "rho"), "p")(2.0, 0.5) == close((fluid.pressure(2.0, 0.5),))


def test_arrays_broadcast():
    T, p = np.array([[300.0], [400.0]]), [1e5, 2e6, 3e6]
    (rho,) = ef.evaluator(model("propane"), ("T", "p"), ["rho"])(T, p)
    assert rho == close(model("propane").density(T, np.array(p)), 1e-11)


def test_failures_raise_or_give_nan_or_a_status():
    f = ef.evaluator(model("propane"), ("T", "vapor_fraction"), ("p",))
    with pytest.raises(ef.NoSolutionError):
        f(400.0, 0.5)
    with pytest.raises(ef.InputError):
        f(300.0, 1.2)
    assert [through_c(f, *inputs)[0] for inputs in ((400.0, 0.5), (-1.0, 0.5), (np.nan, 0.5))] == [1, 3, 3]
    assert np.isnan(through_c(f, 400.0, 0.5)[1]).all()
    lenient = ef.evaluator(model("propane"), f.inputs, f.outputs, errors="nan")
    assert np.isnan(lenient([300.0, 400.0, 300.0], [0.5, 0.5, 1.2])[0]).tolist() == [False, True, True]


def test_an_error_names_the_state_that_failed():
    f = ef.evaluator(model("propane"), ("T", "vapor_fraction"), ("p",))
    with pytest.raises(ef.NoSolutionError, match=r"index 2\b.*T = 400"):
        f([300.0, 310.0, 400.0, 410.0], 0.5)


@pytest.mark.parametrize(
    ("inputs", "outputs", "message"),
    [
        (("T",), ("p",), "two inputs"),
        (("T", "u"), ("p",), "rho with u, h or s"),
        (("T", "T"), ("p",), "rho with u, h or s"),
        (("T", "p"), ("viscosity",), "'viscosity' cannot be among the outputs"),
        (("T", "p"), (), "list of names"),
    ],
)
def test_a_bad_request(inputs, outputs, message):
    with pytest.raises(ef.InputError, match=message):
        ef.evaluator(model("propane"), inputs, outputs)


def test_a_quantity_is_refused():
    with pytest.raises(ef.UnitError, match="plain numbers"):
        ef.evaluator(model("propane"), ("T", "p"), "rho")(ef.Quantity(20, "degC"), 1e5)


def test_it_warns_of_the_first_extrapolation():
    f = ef.evaluator(ef.eos("reference", "CO2"), ("T", "p"), "rho")
    with pytest.warns(ef.ExtrapolationWarning, match="not warn of that again"):
        first = f(2500.0, 1e5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert f(2500.0, 1e5) == close(first, 1e-12)


def test_it_pickles():
    f = ef.evaluator(model("propane"), ("p", "h"), "T")
    assert pickle.loads(pickle.dumps(f))(1e6, -3000.0) == f(1e6, -3000.0)


def test_numba_calls_it_from_several_threads():
    import numba

    function = ef.evaluator(model("propane"), ("p", "h"), ("T", "rho")).ctypes
    gc.collect()  # the C function keeps all that it needs

    @numba.njit(nogil=True)
    def loop(inputs):
        outputs, failures = np.empty_like(inputs), 0
        for k in range(len(inputs)):
            failures += function(inputs[k].ctypes, outputs[k].ctypes)
        return failures, outputs

    p, h = np.geomspace(1e5, 1e7, 4000), np.linspace(5e3, -2e4, 4000)
    with ThreadPoolExecutor(4) as pool:
        failures, parts = zip(*pool.map(loop, np.split(np.column_stack([p, h]), 8)), strict=True)
    expected = ef.flash(model("propane"), p=p, h=h)
    assert not any(failures)
    assert np.vstack(parts) == close(np.column_stack([expected.T, expected.rho]), 1e-10)


def test_empty_arrays_give_empty_arrays():
    f = ef.evaluator(model("methane"), ("T", "p"), ("rho", "enthalpy"))
    assert [values.shape for values in f(np.empty((0, 3)), 1e5)] == [(0, 3)] * 2
