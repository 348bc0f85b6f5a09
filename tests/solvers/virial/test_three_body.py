import math

import numpy as np
import pytest

import eosframe as ef
from support import close, from_energy, lennard_jones, triple_dipole

TRIANGLES = np.array([[3.75, 3.75, 3.75], [3.75, 3.75, 7.5], [3.5, 4.0, 5.0], [3.0, 3.0, 3.0], [10.0, 10.0, 10.0]])
#: From a separate program for the same coefficients, in K.
ENERGIES = {
    "argon": [4.979356192, -0.8731591035, 2.270746082, -72.65807445, 0.0005174903049],
    "krypton": [9.080438035, -2.886822506, 5.775805599, -365.7907723, 0.002221226686],
}


def with_three_body(function, energy=lambda self, r: 4 * ((1 / r) ** 12 - (1 / r) ** 6), **members):
    return from_energy(energy, three_body_energy=function, **members)


def gaussian(self, a, b, c):
    return 0.01 * np.exp(-(a**2 + b**2 + c**2))


@pytest.mark.parametrize("gas", ENERGIES)
def test_the_bundled_energies(gas):
    potential = ef.potential("ab-initio", gas, three_body=True, units="si")
    assert potential.triple_energy(*1e-10 * TRIANGLES.T) == close(ENERGIES[gas], 1e-8)
    assert potential.replace(three_body=False).triple_energy(4e-10, 4e-10, 4e-10) == 0


@pytest.mark.parametrize("traceable", [True, False])
def test_a_gaussian_three_body_energy_alone_has_a_closed_form(traceable):
    """The integral of exp(-n (r12^2 + r13^2 + r23^2)) over two positions is (pi / n)^3 / 3^(3/2)."""
    potential = with_three_body(gaussian, lambda self, r: 0 * r, traceable=traceable)
    terms = np.array([-((-0.02) ** n) / math.factorial(n) * (math.pi / n) ** 3 / 3**2.5 for n in range(1, 8)])
    n, found = np.arange(1, 8), ef.virial(potential, 0.5, 3)
    assert [found.value, -0.5 * found.dT, 0.25 * found.d2T] == close([sum(terms), n @ terms, n * (n + 1) @ terms], 1e-6)


def test_the_slopes_are_those_of_the_values():
    argon = ef.potential("ab-initio", "argon", three_body=True, units="si")
    found = ef.virial(argon, [199.8, 200.0, 200.2], 3, quantum=1)
    assert found.dT[1] == close((found.value[2] - found.value[0]) / 0.4, 1e-5)
    assert found.d2T[1] == close((found.dT[2] - found.dT[0]) / 0.4, 1e-4)


def test_a_mixture_of_equals_is_the_pure_gas():
    pure = with_three_body(triple_dipole(0.07))
    mixture = type(pure)(sigma=[1, 1], units="reduced")
    expected = ef.virial(pure, 2.0, 3).value
    assert expected - ef.virial(from_energy(lambda self, r: lennard_jones(r)), 2.0, 3).value > 0.1
    assert ef.cross_virial(mixture, 2.0, 3).value.ravel() == close([expected] * 8, 1e-6)


def test_like_gives_the_cross_coefficient_of_spheres():
    mixture = ef.potential("lennard-jones", ["argon", "neon"], units="si")
    for quantum in (0, 1):
        found = ef.virial(mixture.pair(0, 1), 200.0, 3, quantum, like=mixture.pair(0, 0))
        assert found.value == close(ef.cross_virial(mixture, 200.0, 3, quantum).value[0, 0, 1])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda self, a, b, c: np.exp(-a - 2 * b - c), "change places"),
        (lambda self, a, b, c: -50 / (a * b * c) ** 6, "overcomes the repulsion"),
        (lambda self, a, b, c: 0.01 / (a * b * c), "decays too slowly"),
        (lambda self, a, b, c: np.sqrt(9 - a - b - c), "is NaN"),
    ],
)
def test_a_faulty_energy_is_named(function, message):
    with pytest.raises(ef.EosframeError, match=message):
        ef.virial(with_three_body(function), 2.0, 3)


def test_what_lacks_one_says_so():
    for gas in ("neon", "helium", "nitrogen"):
        with pytest.raises(ef.InputError, match="only argon and krypton"):
            ef.potential("ab-initio", gas, three_body=True)
    with pytest.raises(ef.InputError, match="not the sides of a triangle"):
        with_three_body(gaussian).triple_energy(1.0, 1.0, 3.0)
    with pytest.raises(ef.InputError, match="only its B2 has a quantum correction"):
        ef.virial(ef.potential("hard-sphere", sigma=3e-10, molar_mass=0.04, units="si"), 200.0, 3, quantum=1)


@pytest.mark.parametrize("end", [1.05, 1.3])
def test_a_jump_must_be_declared(end):
    """Of hard spheres: u3 is constant while all sides are under `end`, and the volume of those triangles is known."""

    def plateau(self, a, b, c):
        return np.where((a < end) & (b < end) & (c < end), 0.5, 0.0)

    with pytest.raises(ef.PluginError, match="seems to jump"):
        ef.virial(with_three_body(plateau), 1.0, 3)
    spheres = with_three_body(plateau, lambda self, r: 0 * r, hard_core=1.0, breaks=[end])
    triangles = 8 * math.pi**2 * ((end**2 - 1) / 2) ** 3
    assert ef.virial(spheres, 1.0, 3).value == close(5 * math.pi**2 / 18 - triangles * math.expm1(-0.5) / 3, 1e-7)


def test_the_error_covers_a_jump_too_small_to_be_seen():
    def cut(self, a, b, c):
        return np.where((a < 4) & (b < 4) & (c < 4), triple_dipole(0.07)(self, a, b, c), 0.0)

    found, declared = (ef.virial(with_three_body(cut, breaks=breaks), 1.5, 3) for breaks in ([], [4.0]))
    assert abs(found.value - declared.value) < found.error


def test_an_unlike_pairs_three_body_energy_is_never_taken_or_dropped_in_silence():
    pure = with_three_body(triple_dipole(0.07))
    mixture = type(pure)(sigma=[1, 1.2], units="reduced")
    with pytest.warns(ef.AmbiguityWarning, match="geometric mean"):
        ef.virial(mixture.pair(0, 1), 2.0, 3, like=mixture.pair(0, 0))
    with pytest.warns(ef.AmbiguityWarning, match="unlike= does not count"):
        ef.virial(mixture.replace(unlike=pure), 2.0, 3, x=[0.5, 0.5])


def test_like_is_held_to_its_own_range():
    pair, like = (from_energy(lambda self, r: lennard_jones(r), validity=ef.Validity(T=(0, top))) for top in (9, 1))
    with pytest.warns(ef.ExtrapolationWarning):
        ef.virial(pair, 2.0, 3, like=like)


def test_a_parameter_may_have_the_name_of_the_three_body_methods():
    members = {name: ef.Parameter("", default=0.5) for name in ("triple_energy", "three_body_energy")}
    potential = from_energy(lambda self, r: (self.triple_energy + self.three_body_energy) * lennard_jones(r), **members)
    assert ef.virial(potential, 1.0, 3).value == close(1.88478748619)
