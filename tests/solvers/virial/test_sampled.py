"""B4 to B7."""

import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eosframe as ef
from eosframe.solvers.virial import trees
from eosframe.solvers.virial.spherical import diagrams, fourth, percus_yevick
from support import close, from_energy, reduced_potential

HARD_SPHERES = {4: 2.636218, 5: 2.121392}  # Clisby and McCoy (2006)


def is_within_its_error(found, expected):
    return abs(found.value - expected) < 2 * found.error


@pytest.mark.parametrize(("molecules", "graphs"), [(4, 10), (5, 238), (6, 11_368), (7, 1_014_888)])
def test_the_plan_counts_the_biconnected_graphs(molecules, graphs):
    plan = diagrams.plan_for(molecules, False)
    assert diagrams.evaluate(plan, np.ones((plan.inputs, 32)))[0, 0] == graphs


@pytest.mark.parametrize("molecules", [4, 5, 6, 7])
def test_the_control_integrates_to_the_percus_yevick_equation_of_hard_spheres(molecules):
    """Its compressibility route has Z = (1 + eta + eta^2) / (1 - eta)^3."""
    total = percus_yevick.integral((0,) * molecules, lambda i, j, r: -1.0 * (r < 1), [1.0], 1.037)
    coefficient = (3 * molecules * (molecules - 1) / 2 + 1) * (math.pi / 6) ** (molecules - 1)
    pairs = math.comb(molecules, 2)
    assert -total / pairs / math.factorial(molecules - 2) / molecules == close(coefficient, 1e-4)


def test_the_trees_integrate_a_gaussian():
    edges = trees.BondDensity.shells(1.0)
    bond = trees.BondDensity.like(edges, np.exp(-(edges**2)))
    _, distances, weights = trees.grow(bond, 5, 100_000, np.random.default_rng(0))
    values = weights * np.exp(-0.3 * np.sum(distances**2, axis=0))
    assert values.mean() == close((math.pi / 0.3) ** 6 / 5**4.5, 0, 4 * values.std() / math.sqrt(values.size))


def test_a_result_depends_on_its_seed_alone():
    potential = reduced_potential("hard-sphere")
    first = ef.virial(potential, 1.0, 4, tolerance=0.01)
    with ThreadPoolExecutor(3) as pool:
        assert ef.virial(potential, [1.0, 2.0], 4, tolerance=0.01, executor=pool).value[0] == first.value
    assert ef.virial(potential, 1.0, 4, tolerance=0.01, seed=1).value != first.value
    assert first.error <= 0.01
    assert is_within_its_error(first, HARD_SPHERES[4])
    assert first.dT == close(0, 0, 1e-9)


def test_the_work_can_go_to_another_process():
    class Pickling(ThreadPoolExecutor):
        def submit(self, *arguments):
            return super().submit(*pickle.loads(pickle.dumps(arguments)))

    potential = reduced_potential("lennard-jones")
    with Pickling(1) as pool:
        found = ef.virial(potential, 5.0, 5, tolerance=1.0, executor=pool)
    assert found.value == ef.virial(potential, 5.0, 5, tolerance=1.0).value


def test_the_sampled_slopes_are_those_of_the_quadrature():
    """A cutoff so far out changes nothing but the method."""
    exact = ef.virial(reduced_potential("lennard-jones"), 5.0, 4)
    cut = from_energy(lambda self, r: 4 * (r**-12 - r**-6), cutoff=25.0)
    found = ef.virial(cut, 5.0, 4, tolerance=0.005)
    assert 1e-4 < found.error <= 0.005
    assert [found.value, 5 * found.dT, 25 * found.d2T] == close([exact.value, 5 * exact.dT, 25 * exact.d2T], 0, 0.015)


def test_a_potential_that_depends_on_temperature():
    """This one is athermal, and is the inverse twelfth power at T = 1."""
    soft = from_energy(lambda self, r, T: T * r**-12)
    expected = ef.virial(from_energy(lambda self, r: r**-12), 1.0, 5, tolerance=1.0)
    found = ef.virial(soft, 3.0, 5, tolerance=1.0)
    assert [found.value, found.dT] == close([expected.value, 0], 1e-6, 1e-8)


def test_hard_spheres_among_points():
    """Each point only loses the spheres' volume, so a_res gains -x ln(1 - eta)."""
    mixture = ef.potential("hard-sphere", sigma=[1, 1e-4], units="reduced")
    found = ef.cross_virial(mixture, 1.0, 4, tolerance=0.02)
    for index, expected in (((0, 0, 0, 1), (math.pi / 6) ** 3 / 4), ((0, 0, 1, 1), 0), ((0,) * 4, HARD_SPHERES[4])):
        for place in itertools.permutations(index):
            assert found.value[place] == close(expected, 0, 2 * found.error[place] + 1e-4)


def test_a_tolerance_that_would_take_hours_is_refused_with_the_estimate():
    with pytest.raises(ef.InputError, match=r"about [\d,]+ hours.* T = 1\b"):
        ef.virial(reduced_potential("lennard-jones"), [1.0], 5, tolerance=1e-3)


def test_the_tolerance_is_in_the_coefficients_unit():
    argon = ef.potential("lennard-jones", "argon")
    assert ef.virial(argon, "600 K", 5, tolerance="1e5 cm^12/mol^4").error < ef.Quantity(1e5, "cm^12/mol^4")
    with pytest.raises(ef.UnitError, match="tolerance"):
        ef.virial(argon, "600 K", 5, tolerance="0.05 cm^3/mol")
    assert ef.virial(argon, "600 K", 3, tolerance="0.05 cm^3/mol").value == ef.virial(argon, "600 K", 3).value


def test_an_equation_has_orders_up_to_seven():
    eos = ef.eos("van-der-waals", Tc=100.0, pc=1e6, units="si")
    assert ef.virial(eos, 300.0, 7).value == close((ef.R * 100 / 8e6) ** 6)


@pytest.mark.slow
def test_the_interval_of_b5_holds_in_90_of_100_trials():
    potential = reduced_potential("hard-sphere")
    trials = (ef.virial(potential, 1.0, 5, tolerance=0.02, seed=seed) for seed in range(100))
    assert sum(abs(found.value - HARD_SPHERES[5]) <= found.error for found in trials) >= 90


@pytest.mark.slow
def test_the_virial_equation_takes_the_sampled_orders():
    potential = reduced_potential("lennard-jones")
    gas = ef.eos("virial", potential=potential, order=7, T_min=3, T_max=8)
    for order, expected in ((4, 1.2322), (5, 1.2117), (6, 0.98351), (7, 0.3921)):  # Schultz and Kofke
        assert ef.virial(gas, 5.0, order).value == close(expected, 0, 2 * ef.virial(potential, 5.0, order).error + 3e-4)
    assert gas.state(5.0, rho=0.25).Z == close(ef.eos("lj-thol", units="reduced").state(5.0, rho=0.25).Z, 1e-3)
    with pytest.warns(ef.ExtrapolationWarning):
        gas.state(3.0, rho=0.28)


def test_a_tolerance_in_the_unit_of_b2_is_refused_where_b4_is_sampled():
    with pytest.raises(ef.UnitError, match="tolerance"):
        ef.virial(ef.potential("hard-sphere", sigma="3 angstrom"), "300 K", 4, tolerance="1 cm^3/mol")
    assert not ef.virial(ef.potential("lennard-jones", "argon"), "300 K", 4, tolerance="1 cm^3/mol").is_sampled


def test_only_the_temperatures_at_which_quadrature_fails_are_sampled(monkeypatch):
    def failing_in_the_cold(radial, T, rule=fourth.fourth_virial):
        if T < 1.5:
            raise ef.ConvergenceError("too steep")
        return rule(radial, T)

    potential = ef.potential("lennard-jones", units="reduced")
    exact = ef.virial(potential, [1.0, 2.0], 4)
    monkeypatch.setattr(fourth, "fourth_virial", failing_in_the_cold)
    found = ef.virial(potential, [1.0, 2.0], 4, tolerance=1.0)
    assert (found.is_sampled, found.value[1]) == (True, exact.value[1])
    assert abs(found.value[0] - exact.value[0]) < 2 * found.error[0]
