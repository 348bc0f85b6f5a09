import logging

import numpy as np
import pytest
import simulated

import eosframe as ef
from eosframe_perturbation._pair_fluid import shapes, terms
from eosframe_perturbation._pair_fluid.well import Well
from support import close, from_energy, lennard_jones, read_table, reduced_potential, slow_if

CHECKS = read_table("pair_fluid/check_values.csv")
IN_CI = ("lj", "sw1_5", "morse4", "lj 1.15 1 0.85 0.5 1")


def fluid_of(potential, **keywords):
    return ef.eos("pair-fluid", potential=potential, **keywords)


def second_potential(eos, T, densities):
    """The residual one of the second component over kT, by differences, which serve under tension too."""
    both = densities + np.array([[0, -1e-5], [0, 1e-5]])
    rho = both.sum(axis=1)
    return np.diff(rho * eos.state(T, rho=rho, x=both / rho[:, None]).residual_helmholtz_energy).item() / (2e-5 * T)


def some_slow(names):
    return [slow_if(name not in IN_CI, name) for name in names]


@pytest.mark.parametrize("row", list(read_table("pair_fluid/check_terms.csv").itertuples()), ids=lambda row: row.fluid)
def test_the_terms_are_those_of_a_separate_program(row):
    found = terms.isotherm(Well(simulated.potential(row.fluid)), row.T, np.array([row.eta0]), [])
    expected = [row.eta, row.a_soft, *(getattr(row, name) for name in terms.Terms._fields)]
    assert np.ravel([found.eta, found.soft, *found.terms]) == close(expected, 0, 1e-4)


@pytest.mark.parametrize("name", some_slow(CHECKS.fluid.unique()))
def test_the_values_of_a_separate_program(name):
    kind, *numbers = name.split()
    eos = simulated.mixture(kind, *map(float, numbers)) if numbers else simulated.fluid(kind)
    for row in CHECKS[CHECKS.fluid == name].itertuples():
        x = [1 - row.x2, row.x2] if numbers else None
        if row.kind == "critical":
            point = ef.critical_point(eos)
            assert (point.T, point.rho, point.p) == (close(row.T, 1e-3), close(row.rho, 0.02), close(row.p, 5e-3))
        elif row.kind == "saturation":
            found = ef.saturation(eos, row.T)
            assert [found.p, found.liquid.rho, found.vapor.rho] == close([row.p, row.rho, row.rho_vap], 2e-3)
        else:
            state = eos.state(row.T, rho=row.rho, x=x)
            assert ef.virial(eos, row.T, x=x).value == close(row.B2, 0, 1e-6)
            assert state.residual_helmholtz_energy / row.T == close(row.a_res, 0, 1e-3)
            assert [state.Z, state.residual_internal_energy] == close([row.Z, row.U], 0, 5e-3)
            if numbers:
                assert second_potential(eos, row.T, row.rho * np.array(x)) == close(row.mu2, 0, 1e-3)
            else:
                assert ef.virial(eos, row.T, 3).value == close(row.B3, 0, 1e-3)


@pytest.mark.parametrize("name", some_slow(simulated.read("simulated_fluids.csv").fluid.unique()))
def test_the_simulated_fluids(name):
    Tc, _, _, liquid, pressure = np.abs(simulated.deviations(name))
    assert (Tc < 2, liquid < 3, pressure < 6) == (True, True, True)


@pytest.mark.slow
@pytest.mark.parametrize("gas", ["argon", "krypton"])
def test_a_real_gas_from_first_principles(gas):
    Tc, _, _, liquid, _ = np.abs(simulated.real_deviations(gas, three_body=True))
    assert (Tc < 3, liquid < 3) == (True, True)


@pytest.mark.slow
def test_the_virials_of_argon_are_those_of_its_potential():
    argon, T = ef.potential("ab-initio", "argon", three_body=True, units="si"), np.array([90.0, 150.0, 600.0])
    eos = fluid_of(argon)
    assert ef.virial(eos, T).value == close(ef.virial(argon, T).value, 1e-8)
    assert ef.virial(eos, T, 3).value == close(ef.virial(argon, T, 3, quantum=1).value, 1e-5)
    assert eos.density(87.3, 1e6) == close(ef.eos("reference", "argon", units="si").density(87.3, 1e6), 0.03)


@pytest.mark.slow
def test_a_mixture_of_equals_is_the_pure_fluid_and_any_mixture_has_its_b2():
    equals = simulated.mixture("lj", 1, 1, 1, 1, 1)
    assert equals.pressure(1.2, 0.7, [0.3, 0.7]) == close(simulated.fluid("lj").pressure(1.2, 0.7), 1e-10)
    parts = [reduced_potential("lennard-jones"), reduced_potential("square-well", sigma=1.3, epsilon=0.8)]
    potential = ef.PotentialMixture(parts, unlike=reduced_potential("lennard-jones", sigma=1.1, epsilon=0.7))
    assert ef.cross_virial(fluid_of(potential), 1.5).value == close(ef.cross_virial(potential, 1.5).value)


def test_a_new_size_only_rescales_and_a_new_shape_compiles_nothing(monkeypatch, caplog):
    eos = simulated.fluid("lj")
    p = eos.pressure(1.5, 0.5)
    with monkeypatch.context() as patch:
        patch.setattr(shapes, "tabulated", None)
        scaled = eos.replace(**{"potential.sigma": 2.0, "potential.epsilon": 3.0})
        argon = ef.eos("pair-fluid", "argon", potential="lennard-jones").with_units("reduced")
    assert [scaled.pressure(4.5, 0.5 / 8), argon.pressure(1.5, 0.5)] == close([3 / 8 * p, p], 1e-11)
    with caplog.at_level(logging.INFO, "eosframe"):
        assert abs(simulated.fluid("sw1_5").pressure(1.5, 0.5) / p - 1) > 0.01
    assert "compiling PairFluid" not in caplog.text


def test_the_range():
    eos = simulated.fluid("sw1_5")
    with pytest.warns(ef.ExtrapolationWarning, match="second loop"):
        eos.pressure(0.5, 0.8)
    for T in (0.3, 100.0):
        with pytest.raises(ef.InputError, match="range"):
            eos.pressure(T, 0.1)


def with_a_barrier(self, r):
    return np.where(r < 1.5, -1.0, 0.3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: reduced_potential("square-well", width=1.15), "narrower than any"),
        (lambda: reduced_potential("morse", steepness=3.8), "softer than any"),
        (lambda: from_energy(with_a_barrier, hard_core=1.0, breaks=[1.5], cutoff=1.6), "a barrier"),
    ],
)
def test_what_was_not_tested_warns_each_time(make, message):
    for _ in range(2):
        with pytest.warns(ef.ExtrapolationWarning, match=message):
            fluid_of(make())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: reduced_potential("square-well", width=1.1), "too narrow"),
        (lambda: reduced_potential("morse", steepness=3), "too soft"),
        (lambda: reduced_potential("hard-sphere"), "has no well"),
        (lambda: from_energy(lambda self, r: r**-12), "has no well"),
        (lambda: from_energy(lambda self, r, T: r**-12 - r**-6 / T), "does not depend on T"),
        (lambda: ef.potential("ab-initio", "helium"), "too light"),
        (lambda: ef.potential("ab-initio", "nitrogen"), "needs a spherical potential"),
        (lambda: reduced_potential("lennard-jones", epsilon=[1, 500]), "no temperature in common"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ef.InputError, match=message):
        fluid_of(make())


@pytest.mark.slow
def test_potentials_that_differ_only_in_the_closest_triangles_have_their_own_tables():
    def three_body_energy(self, *sides):
        return self.nu * np.prod([np.maximum(1.09 - r, 0) ** 2 / 0.01 for r in sides])

    members = {"three_body_energy": three_body_energy, "breaks": [1.09], "nu": ef.Parameter("", default=0)}
    additive = from_energy(lambda self, r: lennard_jones(r), **members)
    for potential in (additive, additive.replace(nu=5)):
        assert ef.virial(fluid_of(potential), 1.5, 3).value == close(ef.virial(potential, 1.5, 3).value, 1e-4)
