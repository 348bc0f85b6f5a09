"""Path integrals and third virial coefficients of rigid molecules."""

import functools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import eosframe as ef
from eosframe.model.rigid import surface_of
from eosframe.solvers.virial.rigid.path_integral import PathIntegrand
from support import close, triple_dipole

TOP = 1e-10 * np.array([[0, 0, 0.1], [0, 0.8, -0.6], [0.3, -0.7, -0.5]])
MASSES = [16e-3, 2e-3, 1e-3]
CENTRE = np.average(TOP, axis=0, weights=MASSES)
ATOM = ef.Molecule([[0, 0, 0]], [20e-3])


class OneSite(ef.RigidPotential):
    """Lennard-Jones spheres, wherever their sites lie."""

    sigma = ef.Parameter("m", role="length", default=3e-10)
    epsilon = ef.Parameter("K", default=100.0)
    has_holes = False

    def energy(self, sites_a, sites_b):
        power = (self.sigma**2 / np.sum((sites_a[0] - sites_b[0]) ** 2)) ** 3
        return 4 * self.epsilon * power * (power - 1)


def spheres(first, second, **keywords):
    return type("Spheres", (OneSite,), {"molecules": (first, second)})(units="si", **keywords)


def top(site, turn=(0, 0, 0), order=(0, 1, 2), heavier=1):
    """The same molecule in any frame, and with its atoms in any order."""
    rotation, chosen = Rotation.from_rotvec(turn), list(order)
    return ef.Molecule(rotation.apply(TOP[chosen]), heavier * np.take(MASSES, chosen), rotation.apply([site]))


@functools.cache
def atoms(sigma=3e-10, molar_mass=19e-3):
    return ef.potential("lennard-jones", sigma=sigma, epsilon=100.0, molar_mass=molar_mass, units="si")


@pytest.mark.slow
def test_centred_spheres_have_the_b2_of_their_phase_shifts():
    expected = ef.virial(atoms(molar_mass=2e-3), 150.0, quantum="exact")
    light = ef.Molecule([[0, 0, 0]], [2e-3])
    found = ef.virial(spheres(light, light), 150.0, quantum="exact", tolerance=0.02e-6)
    assert abs(ef.virial(atoms(molar_mass=2e-3), 150.0, quantum=1).value - expected.value) > 10 * found.error
    assert found.value == close(expected.value, 0, 2 * found.error)
    assert 150 * found.dT == close(150 * expected.dT, 0, 10 * found.error)


def test_small_rings_give_the_term_in_hbar_squared_without_any_force():
    potential = spheres(top(0.3 * TOP[1]), top(0.3 * TOP[2]))
    integrand, random = PathIntegrand(surface_of(potential), 200.0), np.random.default_rng(0)
    terms = ef.N_A * np.array([integrand.block(random)[3] for _ in range(30)])
    (expected,) = ef.virial(potential, 200.0, quantum=1, tolerance=0.2e-6).quantum_terms
    assert terms.std() / np.sqrt(terms.size) < 0.015 * expected
    assert terms.mean() == close(expected, 0, 4 * terms.std() / np.sqrt(terms.size))


@pytest.mark.parametrize(
    ("make", "T", "message"),
    [
        (lambda: ef.potential("ab-initio", "nitrogen", units="si"), 300.0, "AbInitio has a linear molecule"),
        (lambda: spheres(top(CENTRE), ATOM), 20.0, "holds above T = "),
    ],
)
def test_a_path_integral_that_was_not_verified_is_refused(make, T, message):
    with pytest.raises(ef.InputError, match=message):
        ef.virial(make(), T, quantum="exact")


def test_a_tolerance_that_would_take_hours_is_refused():
    with ef.threads(1), pytest.raises(ef.InputError, match="hours of one core"):
        ef.virial(ef.potential("methane-water", units="si"), 300.0, tolerance=1e-16)


def test_a_search_refuses_the_path_integral():
    with pytest.raises(ef.InputError, match="a search cannot use it"):
        ef.boyle_temperature(spheres(ATOM, ATOM), quantum="exact")


@pytest.mark.parametrize("is_swapped", [False, True])
def test_off_centre_spheres_in_different_frames_have_the_spherical_c112(is_swapped):
    site = TOP[1] * 1.5
    like = spheres(top(site), top(site, (0.3, -1.1, 2.0), (2, 0, 1)))
    pair = top(site, (1.9, 0.4, -0.7), (1, 2, 0)), top(TOP[2], heavier=2)
    unlike = spheres(*(pair[::-1] if is_swapped else pair), sigma=2.5e-10)
    expected = ef.virial(atoms(2.5e-10), 400.0, 3, like=atoms())
    found = ef.virial(unlike, 400.0, 3, like=like, tolerance=0.03 * expected.value)
    assert found.value == close(expected.value, 0, 2 * found.error)
    assert 400 * found.dT == close(400 * expected.dT, 0, 4 * found.error)


def test_a_three_body_energy_of_rigid_molecules():
    members = {"three_body_energy": triple_dipole(2e5, 1e-10)}
    rigid = type("Rigid", (OneSite,), members | {"molecules": (top(CENTRE),) * 2})(units="si")
    spherical = type("Atoms", (type(atoms()),), members)(sigma=3e-10, epsilon=100.0, units="si")
    expected = ef.virial(spherical, 400.0, 3).value
    found = ef.virial(rigid, 400.0, 3, tolerance=0.03 * expected)
    assert abs(ef.virial(atoms(), 400.0, 3).value - expected) > 4 * found.error
    assert found.value == close(expected, 0, 2 * found.error)


def test_refusals_of_third_virials():
    unlike = spheres(top(CENTRE), ATOM)
    with pytest.raises(ef.InputError, match=r"between two different molecules.*like="):
        ef.virial(unlike, 300.0, 3)
    with pytest.raises(ef.InputError, match="not those of the like pairs"):
        ef.virial(unlike, 300.0, 3, like=spheres(*[top(CENTRE, heavier=2)] * 2))
    with pytest.raises(ef.InputError, match="needs order=3"):
        ef.virial(unlike, 300.0, like=unlike)
    with pytest.raises(ef.InputError, match="B2 and B3 only"):
        ef.virial(unlike, 300.0, 4)
    with pytest.raises(ef.InputError, match="classical here"):
        ef.virial(spheres(ATOM, ATOM), 300.0, 3, quantum=1)


def test_a_temperature_too_cold_for_the_path_integral_may_be_nan():
    assert np.isnan(ef.virial(spheres(top(CENTRE), ATOM), [10.0, 20.0], quantum="exact", errors="nan").value).all()
