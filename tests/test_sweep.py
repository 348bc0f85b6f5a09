import numpy as np
import pytest

import eosframe as ef

sweep = pytest.importorskip("sweep", reason='needs the peers: pip install ".[bench]"', exc_type=ModuleNotFoundError)
sweep_narrow = pytest.importorskip("sweep_narrow")
sweep_association = pytest.importorskip("sweep_association")
sweep_gerg = pytest.importorskip("sweep_gerg")
sweep_reference = pytest.importorskip("sweep_reference")
sweep_flash = pytest.importorskip("sweep_flash")
sweep_multiphase = pytest.importorskip("sweep_multiphase")
sweep_esper = pytest.importorskip("sweep_esper")


def test_a_part_of_the_sweep_against_the_peers():
    tallies = sweep.sweep(100, seed=1, counts=(1, 2, 3, 6))
    assert sweep.is_met(tallies), tallies
    assert min(tally["agree"] for tally in tallies.values()) > 50


def test_a_part_of_the_sweep_of_narrow_regions():
    tallies = sweep_narrow.sweep(30)
    assert sweep_narrow.is_met(tallies), tallies
    assert len(tallies) == 6


def test_a_part_of_the_sweep_of_associating_mixtures():
    tallies = sweep_association.sweep(25, titles=["pc-saft"])
    assert sweep.is_met(tallies), tallies
    assert min(tally["agree"] for tally in tallies.values()) > 10


def test_some_of_espers_fluids():
    found = sweep_esper.sweep(6)
    assert sweep_esper.is_met(found), found


@pytest.mark.slow
def test_some_reference_fluids_beside_coolprop():
    """Between them they have every kind of term that water and carbon dioxide lack."""
    found = sweep_reference.sweep(100, ["Ammonia", "Methanol", "R125", "Fluorine", "n-Heptane"])
    assert sweep_reference.is_met(found), found


@pytest.mark.slow
def test_a_part_of_the_sweep_of_gerg():
    tallies = sweep_gerg.sweep(40, mixtures=sweep_gerg.MIXTURES[:1])
    assert sweep_gerg.is_met(tallies), tallies


@pytest.mark.slow
def test_a_gas_of_21_components_beside_pyaga8():
    bench = pytest.importorskip("bench_reference")
    theirs = bench.their_gas()
    theirs.temperature, theirs.pressure = 400.0, 50_000.0
    theirs.calc_density(0)
    theirs.calc_properties()
    ours = ef.eos("gerg-2008", bench.NAMES, units="si").state(400.0, p=50e6, x=bench.FRACTIONS)
    assert (ours.rho, ours.cp, ours.speed_of_sound) == pytest.approx((1000 * theirs.d, theirs.cp, theirs.w), rel=1e-9)


def test_the_judge_knows_an_unstable_phase():
    case = sweep.Case.random("peng-robinson", 2, np.random.default_rng(0))
    T = 0.9 * case.critical.T
    dew, bubble = (solve(case.eos, case.z, T=T).p for solve in (ef.dew_point, ef.bubble_point))
    verdicts = [
        case.has_lower_phase(T, p, case.eos.density(T, p, case.z), case.z) for p in (dew / 2, (dew + bubble) / 2)
    ]
    assert verdicts == [False, True]


def test_a_part_of_the_round_trips():
    tallies, failures = sweep_flash.sweep(100, seed=1, models=["peng-robinson", "reference"])
    assert failures == {"peng-robinson": [], "reference": []}
    assert tallies["peng-robinson", "rho, u"]["back"] == 100


def test_a_part_of_the_sweep_against_thermo():
    verdicts = {verdict for tally in sweep_multiphase.run(50, seed=1, states=0).values() for verdict in tally}
    assert "3 phases, agree" in verdicts
    assert not verdicts & {"WRONG", "ConvergenceError"}
