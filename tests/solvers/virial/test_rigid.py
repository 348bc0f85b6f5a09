"""The integrator for rigid molecules, against routes that share nothing with it."""

import concurrent.futures
import contextlib
import math
import multiprocessing
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad

import eosframe as ef

SIGMA, EPSILON, MASS, ARM = 3.4e-10, 120.0, 0.004, 4e-11
HBAR, K_B, N_A = 6.62607015e-34 / (2 * math.pi), 1.380649e-23, 6.02214076e23
T = np.array([100.0, 300.0, 900.0])


def lennard_jones(r):
    return 4 * EPSILON * ((SIGMA / r) ** 12 - (SIGMA / r) ** 6)


class OffCentre(ef.RigidPotential):
    """Loaded spheres: one site each, away from the centre of mass of a linear molecule."""

    molecules = (ef.Molecule([[0, 0, -ARM], [0, 0, ARM]], [MASS / 2, MASS / 2], [[0, 0, ARM]]),) * 2
    hard_core = 1e-10
    relative_uncertainty = 0.05

    def energy(self, sites_a, sites_b):
        return lennard_jones(np.sqrt(np.sum((sites_a[..., 0, :] - sites_b[..., 0, :]) ** 2, axis=-1)))


class Foreign(OffCentre):
    traceable = False


def radial(integrand):
    return (
        2
        * math.pi
        * N_A
        * SIGMA**3
        * sum(quad(lambda x: integrand(x * SIGMA) * x * x, *ends)[0] for ends in ((1e-3, 2), (2, np.inf)))
    )


def classical(temperature, scale=1):
    """Moving the centre of mass changes no classical integral."""
    return radial(lambda r: -math.expm1(-scale * lennard_jones(r) / temperature))


def correction(temperature):
    """The mean square torque is 2/3 (F arm)^2, and I = m arm^2: rotation adds 2/3 to the term of Wigner."""

    def integrand(r):
        force = 4 * EPSILON * (12 * (SIGMA / r) ** 12 - 6 * (SIGMA / r) ** 6) / r
        return force**2 * math.exp(-lennard_jones(r) / temperature)

    return (1 + 2 / 3) * HBAR**2 * N_A / (12 * MASS * K_B * temperature**3) * radial(integrand)


@pytest.mark.parametrize("surface", [OffCentre, Foreign])
def test_loaded_spheres_have_a_closed_form(surface):
    result = ef.virial(surface(units="si"), T, quantum=1, tolerance=1e-8)

    def total(t):
        return classical(t) + correction(t)

    assert result.error.max() <= 1.1e-8
    assert result.classical == pytest.approx([classical(t) for t in T], abs=3e-8)
    assert result.value - result.classical == pytest.approx([correction(t) for t in T], rel=2e-3)
    assert result.phi == pytest.approx([total(t) - (total(t * 1.001) - total(t * 0.999)) / 0.002 for t in T], abs=2e-7)


def test_the_uncertainty_is_that_of_a_scaled_surface():
    expected = [abs(classical(t, 1.05) - classical(t, 0.95)) / 2 for t in T]
    assert ef.virial(OffCentre(units="si"), T).uncertainty == pytest.approx(expected, rel=0.01)


def test_characteristic_temperatures_are_those_of_lennard_jones():
    spheres = OffCentre(units="si")
    assert ef.boyle_temperature(spheres) == pytest.approx(3.417928 * EPSILON, rel=1e-3)
    assert ef.inversion_temperature(spheres) == pytest.approx(6.430798 * EPSILON, rel=1e-3)


def test_samples_are_reused():
    calls = []

    class Counted(Foreign):
        def energy(self, sites_a, sites_b):
            calls.append(len(sites_a))
            return super().energy(sites_a, sites_b)

    spheres = Counted(units="si")
    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        ef.virial(spheres, T, executor=executor)
        before = sum(calls)
        ef.virial(spheres, [150, 400], executor=executor)
        ef.boyle_temperature(spheres, executor=executor)
    assert sum(calls) == before > 0


def values(surface=OffCentre, **keywords):
    return ef.virial(surface(units="si"), T, quantum=1, tolerance=1e-6, **keywords).value.tolist()


def test_the_seed_alone_decides_the_result():
    expected = values(seed=3)
    assert values(seed=4) != expected
    for workers in (1, 3):
        with concurrent.futures.ThreadPoolExecutor(workers) as executor:
            assert values(seed=3, executor=executor) == expected


@pytest.mark.slow
def test_processes_and_a_dask_cluster_give_the_same_result(capsys):
    from dask.distributed import Client, LocalCluster

    from eosframe.cli import main

    def nitrogen(**keywords):
        return ef.virial(ef.potential("ab-initio", "N2", units="si"), 300, **keywords).value

    expected = nitrogen()
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert nitrogen(executor=executor) == expected
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": True, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        assert nitrogen(executor=client) == expected
        before = client.run(lambda dask_worker: dask_worker.state.executed_count)
        command = ["virial", "ab-initio", "N2", "--T", "300 K", "--format", "csv"]
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > sum(before.values()) > 0
    assert repr(float(expected)) in capsys.readouterr().out


def test_an_interrupted_run_leaves_no_partial_samples():
    class Interrupting(concurrent.futures.ThreadPoolExecutor):
        left = 5

        def submit(self, *args):
            self.left -= 1
            if not self.left:
                raise KeyboardInterrupt
            return super().submit(*args)

    spheres = OffCentre(units="si")
    with Interrupting(1) as executor, pytest.raises(KeyboardInterrupt):
        ef.virial(spheres, T, quantum=1, tolerance=1e-6, executor=executor)
    assert ef.virial(spheres, T, quantum=1, tolerance=1e-6).value.tolist() == values()


def test_a_hole_behind_the_wall_is_never_entered():
    class Holed(OffCentre):
        def energy(self, sites_a, sites_b):
            r = np.sqrt(np.sum((sites_a[0] - sites_b[0]) ** 2))
            return np.where(r < 0.6 * SIGMA, -1e6, lennard_jones(r))

    assert ef.virial(Holed(units="si"), T).value == pytest.approx([classical(t) for t in T], abs=1e-7)


@pytest.mark.parametrize(
    "keywords", [{"tolerance": 0}, {"tolerance": -1}, {"seed": -1}, {"executor": 4}, {"order": 4}, {"quantum": 2}]
)
def test_bad_input(keywords):
    with pytest.raises(ef.InputError):
        ef.virial(OffCentre(units="si"), 300, **keywords)


def atom_and(heights, energy_of_distances, has_holes=True):
    """An atom and a row of sites, at the given heights in angstrom."""
    row = ef.Molecule([[0, 0, 1e-10 * z] for z in heights], [MASS] * len(heights))

    class Pair(ef.RigidPotential):
        molecules = ef.Molecule([[0, 0, 0]], [MASS]), row

        def energy(self, sites_a, sites_b):
            return energy_of_distances(np.sqrt(np.sum((sites_a - sites_b) ** 2, axis=-1)))

    Pair.has_holes = has_holes
    return Pair(units="si")


def covered(pair, expected, tolerance):
    results = (ef.virial(pair, 300, tolerance=tolerance, seed=seed) for seed in range(12))
    return sum(abs(result.value - expected) <= result.error for result in results)


def test_the_error_of_a_long_rod_is_honest():
    heights = 1.3 * (np.arange(16) - 7.5)
    across, along = 2e-11 * (np.arange(500) + 0.5), 2e-11 * (np.arange(500) + 0.5)
    u = sum(lennard_jones(np.hypot(across[:, None], along - 1e-10 * z)) for z in heights)
    in_cylinder = -2 * math.pi * N_A * (2e-11) ** 2 * np.sum(across @ np.expm1(-u / 300))
    assert covered(atom_and(heights, lambda r: np.sum(lennard_jones(r))), in_cylinder, 5e-6) >= 9


@pytest.mark.slow
def test_the_error_across_a_jump_is_honest_and_there_is_no_quantum_term():
    well = atom_and([0], lambda r: np.where(r[0] < 3e-10, 1e9, np.where(r[0] < 4.5e-10, -100, 0)))
    exact = 2 * math.pi / 3 * N_A * 27e-30 * (1 - (1.5**3 - 1) * math.expm1(1 / 3))
    assert covered(well, exact, 1e-6) >= 9
    with pytest.raises(ef.InputError, match="quantum=0"):
        ef.virial(well, 300, quantum=1)


def test_a_low_barrier_is_no_wall():
    def energy(r):
        return lennard_jones(r) + 100 * np.exp(-(((r - 5.5e-10) / 5e-11) ** 2))

    result = ef.virial(atom_and([0], lambda r: energy(r[0])), 300)
    assert result.value == pytest.approx(radial(lambda r: -math.expm1(-energy(r) / 300)), abs=1e-7)


def test_a_pocket_behind_a_wall_is_warned_of():
    with pytest.warns(ef.ExtrapolationWarning, match="pocket"):
        ef.virial(atom_and([-7, 0, 7], lambda r: np.sum(lennard_jones(r))), 300, tolerance=2e-6)


def test_point_dipoles_meet_stockmayers_series():
    class Stockmayer(ef.RigidPotential):
        molecules = (ef.Molecule([[0, 0, -0.5e-10], [0, 0, 0.5e-10]], [MASS, MASS]),) * 2

        def energy(self, a, b):
            apart, u, v = (b.sum(0) - a.sum(0)) / 2, 1e10 * (a[1] - a[0]), 1e10 * (b[1] - b[0])
            r = np.sqrt(apart @ apart)
            return lennard_jones(r) + 2 * EPSILON * (SIGMA / r) ** 3 * (u @ v - 3 * (u @ apart) * (v @ apart) / r**2)

    def term(n, k):
        G = sum(math.comb(k, m) * 3**m / (2 * m + 1) for m in range(k + 1)) / (2 * k + 1)
        factor = 2**n * math.comb(n, 2 * k) * G / math.factorial(n) * math.gamma((2 * n - 2 * k - 1) / 4)
        return factor * 0.5**k * 3 ** (-(n + k) / 2)

    series = math.gamma(0.75) - sum(term(n, k) for n in range(1, 25) for k in range(n // 2 + 1)) / 4
    expected = 2 * math.pi / 3 * N_A * SIGMA**3 * (4 / 3) ** 0.25 * series
    assert ef.virial(Stockmayer(units="si"), 3 * EPSILON).value == pytest.approx(expected, abs=5e-8)


def test_pockets_count_in_a_surface_without_holes():
    """Two sites 30 angstrom apart meet an atom independently."""
    pair = atom_and([-15, 15], lambda r: np.sum(lennard_jones(r)), has_holes=False)
    assert ef.virial(pair, 300).value == pytest.approx(2 * classical(300), abs=1e-7)


def test_small_hard_sites_far_from_the_centre_are_found():
    pair = atom_and([-15, 15], lambda r: np.sum(np.where(r < 3e-10, 1e9, 0)), has_holes=False)
    assert ef.virial(pair, 300, tolerance=2e-6).value == pytest.approx(4 * math.pi / 3 * N_A * 27e-30, abs=3e-6)


def test_the_joule_thomson_coefficient_at_zero_pressure():
    slope = (classical(300.3) - classical(299.7)) / 0.6
    found = ef.joule_thomson(OffCentre(units="si", ideal_cp=29.1), 300, tolerance=1e-8)
    assert found == pytest.approx((300 * slope - classical(300)) / 29.1, rel=2e-3)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_a_long_run_shows_a_bar_and_stops_on_ctrl_c():
    screen, terminal = os.openpty()
    command = ["virial", "ab-initio", "CH4", "--T", "100 K", "--tolerance", "1e-4 cm^3/mol"]
    with subprocess.Popen(
        [sys.executable, "-m", "eosframe", *command],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as process:
        os.close(terminal)
        shown, is_sent = b"", False
        with contextlib.suppress(OSError):  # the end of a terminal's output
            while chunk := os.read(screen, 4096):
                shown += chunk
                if len(shown) > 300_000:  # a minute of frames
                    process.kill()
                if not is_sent and re.search(rb"degree.*[1-9]\d?%", shown[-5000:]):
                    process.send_signal(signal.SIGINT)
                    is_sent = True
        assert (process.wait(), process.stdout.read()) == (130, b"")
    os.close(screen)
    assert b"interrupted" in shown
    assert b"Traceback" not in shown


def test_a_molecule_does_not_get_the_heat_capacity_of_an_atom():
    class WithRoles(OffCentre):
        sigma, epsilon = ef.Parameter("m", role="length"), ef.Parameter("K", role="energy")

    nitrogen, argon = ef.potential("ab-initio", "N2"), ef.potential("lennard-jones", "argon")
    assert (nitrogen.monatomic, argon.monatomic) == (False, True)
    assert not ef.PotentialMixture([argon, nitrogen], unlike=argon).monatomic
    with pytest.raises(ef.InputError, match="ideal_cp="):
        ef.joule_thomson(WithRoles(units="reduced"), 2.0)
