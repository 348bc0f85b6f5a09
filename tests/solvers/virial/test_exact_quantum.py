import functools
import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import spherical_jn, spherical_yn

import eosframe as ef
from support import close, hard_atoms

XI = 48.50873412e-20 / 4  # hbar^2 / (2 mu k) in m^2 K, for atoms of 4 g/mol


@functools.cache
def helium():
    return ef.potential("ab-initio", "helium", units="si")


def by_phase_shifts(shifts, T, eta, bound=(), waves=24):
    """Beth and Uhlenbeck's sum, by parts. `shifts(l, k)` are continuous; each bound s state starts one at pi."""
    k, weights = ef.math.gauss_legendre(24, np.linspace(0, 1, 13) ** 2 * math.sqrt(30 * T / XI))
    weights = weights * np.exp(-XI * k**2 / T) * 2 * XI * k / (math.pi * T)
    total = (1 + eta) * sum(math.expm1(-energy / T) for energy in bound)
    total += sum((2 * n + 1) * (1 + eta * (-1) ** n) * weights @ shifts(n, k) for n in range(waves))
    return -ef.N_A * (4 * math.pi * XI / T) ** 1.5 * (total / 2 + eta / 16)


@pytest.mark.parametrize(("spin", "eta"), [(None, 0), (0, 1), (0.5, -1 / 2), (1, 1 / 3)])
def test_hard_spheres_have_their_closed_phase_shifts(spin, eta):
    def shifts(n, k):
        return -np.unwrap(np.arctan2(spherical_jn(n, 2e-10 * k), -spherical_yn(n, 2e-10 * k)))

    found = ef.virial(hard_atoms(spin), 2.0, quantum="exact")
    assert found.value == close(by_phase_shifts(shifts, 2.0, eta), 1e-8)
    assert found.classical == close(2 * math.pi / 3 * ef.N_A * 8e-30)


def test_a_square_well_with_a_bound_state():
    """Its phase shifts are those of Calogero's equation, and its one level is the root of a closed form."""
    core, width, depth, T = 2.0, 1.0, 34.0, 3.0
    xi = XI / 1e-20

    def shifts(n, k):
        k = 1e-10 * k

        def slope(r, delta):
            x = k * r
            return (
                depth / (xi * k) * (x * (spherical_jn(n, x) * np.cos(delta) - spherical_yn(n, x) * np.sin(delta))) ** 2
            )

        hard = -np.unwrap(np.arctan2(spherical_jn(n, core * k), -spherical_yn(n, core * k)))
        return solve_ivp(slope, (core, core + width), hard, "DOP853", rtol=1e-9, atol=1e-10).y[:, -1]

    def mismatch(energy):
        inside = math.sqrt((depth + energy) / xi)
        return inside / math.tan(inside * width) + math.sqrt(-energy / xi)

    level = brentq(mismatch, -depth / 2, -1e-9)
    well = ef.potential("square-well", sigma=2e-10, epsilon=depth, width=1.5, molar_mass=4e-3, units="si")
    expected = by_phase_shifts(shifts, T, 0, [level], waves=16)
    assert ef.virial(well, T, quantum="exact").value == close(expected, 1e-6)


def test_atoms_without_forces_are_an_ideal_bose_gas():
    nothing = {"length_scale": 3e-10, "spin": 0, "energy": lambda self, r: 0 * r}
    gas = type("Bosons", (ef.SphericalPotential,), nothing)(molar_mass=4e-3, units="si")
    assert ef.virial(gas, 5.0, quantum="exact").value == close(-ef.N_A * (4 * math.pi * XI / 5) ** 1.5 / 16, 1e-5)


def test_neighbouring_bands_agree_and_have_the_slopes_of_their_values():
    T = 3.0 * (1 + np.array([-1e-3, -1e-12, 1e-12, 1e-3]))
    found = ef.virial(helium(), T)
    assert abs(found.value[1] - found.value[2]) < found.error[1] + found.error[2]
    assert found.dT[2] == close(np.diff(found.value[::3])[0] / 6e-3, 1e-4)
    assert found.value[1] == close(ef.virial(helium(), T[1]).value, 1e-10)


def test_an_unlike_pair_has_no_exchange_even_when_it_is_saved(tmp_path):
    mixture = ef.potential("ab-initio", ["helium", "helium-3"], units="si")
    ef.save(mixture.pair(0, 1), tmp_path / "pair.toml")
    assert ef.virial(ef.load(tmp_path / "pair.toml"), 1.0).value == close(-336.484179e-6, 1e-7)


def test_the_boyle_temperature_of_helium():
    """B is -2.745383 cm^3/mol at 20 K by Garberoglio's phase shifts, and its slope leads from there to zero."""
    T = ef.boyle_temperature(helium(), T_range=(10, 26))
    assert quad(lambda T: ef.virial(helium(), T).dT, 20, T)[0] == close(2.745383e-6, 0, 4e-10)


@pytest.mark.slow
def test_the_virial_equation_of_helium_is_near_its_reference_equation():
    gas, real = ef.eos("virial", potential=helium()), ef.eos("reference", "helium", units="si")
    T = np.array([5.0, 20.0, 300.0])
    assert gas.state(T, rho=50.0).speed_of_sound == close(real.state(T, rho=50.0).speed_of_sound, 1e-4)
    assert ef.inversion_temperature(gas) == close(ef.inversion_temperature(helium()), 1e-6)


def test_a_classical_third_virial_of_helium_warns():
    with pytest.warns(ef.AmbiguityWarning, match="is classical"):
        by_default = ef.virial(helium(), 300.0, 3)
    assert by_default.value == ef.virial(helium(), 300.0, 3, quantum=0).value
    with pytest.warns(ef.ExtrapolationWarning, match="diverges"):
        ef.virial(helium(), 5.0, 3, quantum=1)


def test_refusals():
    with pytest.raises(ef.PluginError, match=r"multiple of 0\.5"):
        ef.virial(hard_atoms(0.3), 1.0, quantum="exact")
    with pytest.raises(ef.InputError, match="partial waves"):
        ef.virial(hard_atoms(0), 1e12, quantum="exact")
    with pytest.raises(ef.InputError, match="physical size"):
        ef.virial(ef.potential("lennard-jones", units="reduced"), 1.0, quantum="exact")
    with pytest.raises(ef.InputError, match="first order only"):
        ef.virial(helium(), 1.0, 3, quantum="exact")
    with pytest.raises(ef.InputError, match="needs a pair potential"):
        ef.virial(ef.eos("peng-robinson", "argon"), "300 K", quantum="exact")


def test_helium_3_has_the_heat_capacity_of_an_atom():
    helium = ef.potential("ab-initio", "helium-3", units="si")
    T, B = 300.0, ef.virial(helium, 300.0)
    assert ef.acoustic_virial(helium, T) == close(2 * B.value + 4 / 3 * T * B.dT + 4 / 15 * T**2 * B.d2T)


def test_the_third_acoustic_coefficient_of_helium_warns_unless_it_is_asked_to_be_classical():
    helium = ef.potential("ab-initio", "helium", units="si")
    for quantum, count in ((None, 1), (1, 1), (0, 0)):
        with ef.collect_warnings() as messages:
            ef.acoustic_virial(helium, 300.0, 3, quantum)
        assert sum("classical B3" in message for message in messages) == len(messages) == count


def test_a_temperature_that_needs_too_many_waves_may_be_nan():
    spheres = ef.potential("hard-sphere", sigma=3e-10, molar_mass=0.004, units="si")
    with pytest.raises(ef.InputError, match="too many"):
        ef.virial(spheres, [10.0, 1e10], quantum="exact")
    found = ef.virial(spheres, [10.0, 1e10], quantum="exact", errors="nan").value
    assert (found[0], np.isnan(found[1])) == (ef.virial(spheres, 10.0, quantum="exact").value, True)
