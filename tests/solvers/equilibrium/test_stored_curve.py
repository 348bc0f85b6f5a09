"""A result may not depend on whether the fluid has stored its saturation curve."""

import contextlib
import functools
import math
from operator import attrgetter

import numpy as np
import pytest

import eosframe as ef
from eosframe.model.arguments import compiled_eos
from eosframe.solvers.equilibrium.saturation import stored
from support import close, extrapolating

pytestmark = extrapolating

SAME = 1e-11
FLUIDS = {
    "cubic": lambda: ef.eos("peng-robinson", "propane", units="si"),
    "chain": lambda: ef.eos("pc-saft", "decane", units="si"),
    "associating": lambda: ef.eos("pc-saft", "water", units="si"),
    "reference": lambda: ef.eos("reference", "CO2", units="si"),
}
COLDEST = {"cubic": 0.25, "chain": 0.4, "associating": 0.4, "reference": 0.713}  # of Tc


@contextlib.contextmanager
def storing(after):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stored, "WORTH_STORING", after)
        yield


@functools.cache
def fluid(name):
    eos = FLUIDS[name]()
    return eos, ef.critical_point(eos)


def both_ways(function):
    with storing(after=math.inf):
        solved = function()
    with storing(after=0):
        return solved, function()


def boiling_temperatures(name):
    distances = np.append(np.geomspace(1e-5, 0.01, 40), np.linspace(0.01, 1 - COLDEST[name], 160))
    return fluid(name)[1].T * (1 - distances)


def test_the_curve_of_van_der_waals_is_lekners():
    """Lekner (1982) has it in closed form, with half the entropy of vaporisation over R as the parameter."""
    y = np.linspace(0.3, 6, 3000)
    f = (y * np.cosh(y) - np.sinh(y)) / (np.sinh(y) * np.cosh(y) - y)
    g = 1 + 2 * f * np.cosh(y) + f**2
    T, p = 27 / 4 * f * (np.cosh(y) + f) / g**2, 27 * f**2 * (1 - f**2) / g**2
    eos = ef.eos("van-der-waals", Tc=1.0, pc=1.0, units="si")
    at_T, at_p = ef.saturation(eos, T), ef.saturation(eos, p=p)
    assert stored.is_worth_storing(compiled_eos(eos), 0)
    assert at_T.p == close(p, SAME)
    assert at_p.T == close(T, SAME)
    assert at_T.liquid.rho / at_T.vapor.rho == close((f + np.exp(y)) / (f + np.exp(-y)), SAME)


@pytest.mark.parametrize("name", FLUIDS)
@pytest.mark.parametrize("given", ["T", "p"])
def test_saturation(name, given):
    eos, T = fluid(name)[0], boiling_temperatures(name)
    values = T if given == "T" else ef.saturation(eos, T).p

    def numbers():
        found = ef.saturation(eos, **{given: values})
        return np.array([found.T, found.p, found.liquid.rho, found.vapor.rho])

    solved, looked_up = both_ways(numbers)
    assert looked_up == close(solved, SAME)
    assert np.mean(looked_up != solved) > 0.3, "the curve was not used"


@pytest.mark.parametrize("name", FLUIDS)
def test_one_saturated_state(name):
    eos, T = fluid(name)[0], boiling_temperatures(name)[::20]

    def numbers():
        points = [ef.saturation(eos, float(value)) for value in T]
        points += [ef.saturation(eos, p=point.p) for point in points[1:]]
        return np.array([[one.T, one.p, one.liquid.rho, one.vapor.rho] for one in points])

    solved, looked_up = both_ways(numbers)
    assert looked_up == close(solved, SAME)


@pytest.mark.parametrize("name", FLUIDS)
@pytest.mark.parametrize("pair", ["T p", "p h", "p s", "T rho", "rho u", "T vapor_fraction", "p vapor_fraction"])
def test_flashes(name, pair):
    eos, critical = fluid(name)
    random = np.random.default_rng(1)
    T = critical.T * random.uniform(COLDEST[name] + 0.05, 0.999 if "fraction" in pair else 1.5, 100)
    with storing(after=math.inf):
        if "fraction" in pair:
            known = ef.flash(eos, T=T, vapor_fraction=random.random(T.size))
        else:
            known = ef.flash(eos, T=T, rho=critical.rho * random.uniform(0.01, 2.2, T.size))
    if pair == "T p":
        conditions = {"T": T, "p": critical.p * 10 ** random.uniform(-3, 0.5, T.size)}
    else:
        names = {"h": "enthalpy", "s": "entropy", "u": "internal_energy"}
        conditions = {symbol: getattr(known, names.get(symbol, symbol)) for symbol in pair.split()}

    def numbers():
        ones = [ef.flash(eos, **{key: float(value[k]) for key, value in conditions.items()}) for k in range(20)]
        many = ef.flash(eos, **conditions)
        return {
            key: np.append(attrgetter(key)(many), list(map(attrgetter(key), ones)))
            for key in ("T", "p", "liquid.rho", "vapor.rho", "vapor_fraction", "phase_count")
        }

    solved, looked_up = both_ways(numbers)
    assert looked_up["phase_count"].tolist() == solved["phase_count"].tolist()
    assert looked_up["vapor_fraction"] == close(solved["vapor_fraction"], 0, SAME)
    for key in ("T", "p", "liquid.rho", "vapor.rho"):
        assert looked_up[key] == close(solved[key], SAME), key


def test_errors_and_warnings_stay():
    eos = fluid("reference")[0]
    with storing(after=0):
        with pytest.raises(ef.NoSolutionError, match="supercritical"):
            ef.saturation(eos, 310.0)
        with pytest.warns(ef.ExtrapolationWarning):
            ef.saturation(eos, 216.4)
        assert np.isnan(ef.saturation(eos, p=[8e6, np.nan, 1e6], errors="nan").T).tolist() == [True, True, False]


def test_a_changed_model_has_its_own_curve():
    with storing(after=0):
        eos = ef.eos("van-der-waals", Tc=1.0, pc=1.0, units="si")
        p = ef.saturation(eos, 0.9).p
        assert ef.saturation(eos.replace(pc=2.0), 0.9).p == close(2 * p, SAME)


@pytest.mark.parametrize("after", [0, math.inf])
def test_a_result_shares_no_array_with_the_user(after):
    eos, T = FLUIDS["cubic"](), np.array([250.0, 300.0])
    with storing(after):
        results = ef.saturation(eos, T), ef.flash(eos, T=T, p=1e5)
    T[:] = 1.0
    for result in results:
        result.T[:] = result.vapor.T[:] = 2.0
        assert result.T.tolist() == result.vapor.T.tolist() == [250.0, 300.0]
    assert results[1].phases[0].T.tolist() == [250.0, 300.0]
