import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from eosframe.model.arguments import compiled_eos
from eosframe.solvers.equilibrium.equations import Equilibrium
from support import R, close, from_function

OTHERS = ["methane", "propane", "butane", "decane"]
WET = ef.eos("peng-robinson", ["water", *OTHERS], kij={("water", name): 0.5 for name in OTHERS}, units="si")
FEED = [0.25, 0.2, 0.1, 0.15, 0.3]


def separator(**keywords):
    return ef.flash(WET, **{"T": 360, "p": 2e6, "z": FEED, "max_phases": 3} | keywords)


def test_gas_oil_and_water():
    """The values are from a separate code, and thermo confirms them."""
    found = pickle.loads(pickle.dumps(separator(max_phases=4)))
    assert found.fractions == close([0.2625958901, 0.4977478169, 0.2396562930, 0], abs=1e-10)
    assert [phase.x[0] for phase in found.phases] == close([0.030545371, 0.004666903, 0.999998653, np.nan], abs=1e-9)
    assert (found.phase_count, found.vapor.rho, found.liquid.rho) == (3, found.phases[0].rho, found.phases[1].rho)
    assert found.enthalpy == close(found.fractions[:3] @ [phase.enthalpy for phase in found.phases[:3]])
    assert found.to_frame()["liquid2_fraction"][0] == found.fractions[2]
    with pytest.raises(ef.NoSolutionError, match=r"third phase.*max_phases=3"):
        separator(max_phases=2)


def test_the_compiled_solvers_meet_the_general_equations():
    found = separator()
    rho, x = np.array([phase.rho for phase in found.phases]), np.array([phase.x for phase in found.phases])
    point = Equilibrium.of(compiled_eos(WET), np.array(FEED), 360, rho, x, found.fractions.tolist())
    assert np.abs(point.residuals).max() < 1e-10
    assert point.p == close(2e6)


def test_absent_phases_come_last():
    found = separator(T=[360, 450, 600, 400], p=[2e6, 2e6, 2e6, 5e7], z=[FEED, FEED, FEED, [0, 0, 0, 0.5, 0.5]])
    assert found.phase_count.tolist() == [3, 2, 1, 1]
    assert np.isfinite([phase.rho for phase in found.phases]).T.tolist() == (found.fractions > 0).tolist()
    assert (found.fractions[3].tolist(), found.vapor_fraction[3]) == ([1, 0, 0], 0)
    assert found.phases[0].rho[3] == found.liquid.rho[3]


@pytest.mark.parametrize("count", [3, 4, 6, 7])
def test_as_many_liquids_as_components_that_avoid_each_other(count):
    """By symmetry, each phase is rich in one component and has the same share y of each other. That solves
    ln((1 - (n - 1) y) / y) = chi rho (1 - n y), and the amounts follow from the lever rule.
    """
    chi, z = 7.0, np.arange(3.0, 3 + count) / np.arange(3.0, 3 + count).sum()
    eos = from_function(lambda self, T, rho, x: 0.5 * chi * rho * (1 - x @ x) - np.log1p(-rho / 2), count, limit=2.0)
    if count > 6:
        with pytest.raises(ef.NoSolutionError, match="more than 6 phases"):
            ef.flash(eos, T=1, p=2 * R, z=z, max_phases=6)
        return
    found = ef.flash(eos, T=1, p=2 * R, z=z, max_phases=6)
    x, rho = np.array([phase.x for phase in found.phases[:count]]), found.phases[0].rho
    y = x.min()
    assert np.log((1 - (count - 1) * y) / y) == close(chi * rho * (1 - count * y))
    assert found.fractions[:count] == close(((z - y) / (1 - count * y))[x.argmax(axis=1)])
    with pytest.raises(ef.NoSolutionError, match=f"max_phases={count}"):
        ef.flash(eos, T=1, p=2 * R, z=z, max_phases=count - 1)


@given(st.floats(280, 520), st.floats(5, 7.3), ef.testing.compositions(5), st.sampled_from(["h", "u"]))
def test_no_trial_lies_below_the_phases_and_the_way_back_finds_them(T, decade, z, name):
    found = separator(T=T, p=10**decade, z=z, max_phases=4)
    present, shares = np.flatnonzero(z), found.fractions[: found.phase_count]
    phases = found.phases[: found.phase_count]
    assert shares @ [phase.x for phase in phases] == close(z, rel=1e-9)
    ln_f = np.array([np.log(phase.x[present]) + phase.ln_fugacity_coefficients[present] for phase in phases])
    assert np.ptp(ln_f, axis=0).max() < 1e-9

    x = np.zeros((300, 5))
    x[:, present] = np.random.default_rng(0).dirichlet(np.full(present.size, 0.3), 300) + 1e-100
    theirs = np.log(x[:, present]) + WET.state(T, p=10**decade, x=x).ln_fugacity_coefficients[:, present]
    assert np.sum(x[:, present] * (theirs - ln_f[0]), axis=1).min() > -1e-9

    pair = {"p": found.p, "h": found.enthalpy} if name == "h" else {"rho": found.rho, "u": found.internal_energy}
    assert ef.flash(WET, z=z, max_phases=4, **pair).T == close(T, rel=1e-8)


def test_the_first_bubble_of_two_liquids():
    found = ef.flash(WET, z=FEED, T=360, vapor_fraction=0, max_phases=3)
    assert (found.phase_count, found.fractions[0]) == (3, 0)
    assert separator(p=found.p * np.array([1 - 1e-6, 1 + 1e-6])).phase_count.tolist() == [3, 2]


def test_the_fraction_of_a_lighter_liquid_is_named_as_such():
    liquids = separator(p=3e7)
    with pytest.warns(ef.AmbiguityWarning, match="that of the less packed liquid"):
        found = ef.flash(WET, z=FEED, p=3e7, vapor_fraction=liquids.vapor_fraction, T_range=(300, 400))
    assert found.T == close(360, rel=1e-7)


@pytest.mark.parametrize("z", [FEED, [0.02, 0.85, 0.1, 0.03, 0]], ids=["with a corner", "inside the water's dew line"])
def test_an_envelope_shows_where_the_third_phase_appears(z):
    envelope = ef.phase_envelope(WET, z, max_phases=3)
    assert ef.phase_envelope(WET, z).inner_boundaries == ()
    for curve in envelope.inner_boundaries:
        assert np.all(curve.fractions.min(axis=1) == 0)
        T, p = curve.T[2:-2:4, None], curve.p[2:-2:4, None]
        counts = separator(z=z, T=T * [1 - 1e-4, 1 + 1e-4, 1, 1], p=p * [1, 1, 0.999, 1.001]).phase_count
        assert (counts.min(axis=1).tolist(), counts.max(axis=1).tolist()) == ([2] * T.size, [3] * T.size)

    # Along an isobar, the curves are crossed as often as a third phase comes or goes.
    crossings = sum(np.count_nonzero(np.diff(curve.p > 3e6)) for curve in envelope.inner_boundaries)
    has_three = separator(z=z, T=np.linspace(140, 600, 200), p=3e6).phase_count == 3
    assert crossings == np.count_nonzero(np.diff(has_three)) == 2


def test_two_phases_that_only_change_their_order_are_no_answer():
    """At 86 MPa the oil becomes more closely packed than the water, so the first fraction jumps from 0.75 to 0.25."""
    assert ef.flash(WET, z=FEED, T=360, vapor_fraction=0.3, max_phases=3).phase_count == 3  # with no warning
    with pytest.raises(ef.NoSolutionError, match="does not split in this proportion"):
        ef.flash(WET, z=[0.01, 0.8, 0.15, 0, 0.04], T=300, vapor_fraction=0.5, max_phases=3)
