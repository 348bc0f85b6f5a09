"""The density solver, against searches and formulas that share nothing with it."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from support import A, B, R, VanDerWaals, close, extrapolating, from_function, peng_robinson, slow_if

CUBICS = ("van-der-waals", "redlich-kwong", "soave-redlich-kwong", "peng-robinson")
CASES = {
    **{name: (name, "propane", {}, (110, 900), (1, 1e8)) for name in CUBICS},
    "mixture": ("peng-robinson", ["methane", "decane"], {"kij": 0.04}, (150, 900), (1e2, 1e8)),
    "moist methane": ("methane-water-virial", None, {}, (330, 900), (1e3, 3e6)),
    "extended well": ("extended-sw", "nitrogen", {}, (60, 400), (1e4, 1e8)),
    "virial": ("virial", "argon", {"potential": "lennard-jones", "order": 3}, (110, 400), (1e4, 2e7)),
    "chains": ("pc-saft", "decane", {}, (250, 900), (1e-2, 1e9)),
    "water": ("pc-saft", "water", {}, (250, 900), (1e-2, 1e9)),
    "cpa": ("cpa", "water", {}, (200, 900), (1e-2, 1e9)),
    "Mie chains": ("saft-vr-mie", "ethane", {}, (150, 600), (1e2, 1e8)),
    "Thol": ("lj-thol", "argon", {}, (160, 900), (1e3, 2e9)),  # colder, brute force finds a false phase
    "Kolafa": ("lj-kolafa-nezbeda", "argon", {}, (80, 900), (1e3, 3e8)),
    "fmsa": ("fmsa", "argon", {}, (60, 900), (1e3, 1e9)),
    "one shell": ("ljd", "argon", {"shells": 1}, (50, 300), (2e4, 1e8)),
    "three shells": ("ljd", "argon", {}, (70, 350), (2e4, 1e8)),
    "modified": ("modified-ljd", "argon", {}, (60, 700), (2e4, 2e8)),
    "modified refit": ("modified-ljd", "argon", {"parameter_set": "refit"}, (60, 700), (2e4, 2e8)),
    **{f"revised {gas}": ("revised-ljd", gas, {}, (90, 500), (2e5, 2e8)) for gas in ("argon", "nitrogen", "hydrogen")},
}


def brute_force(eos, T, p, x):
    """Bisect every rising crossing on a fine grid, and keep the one of lowest Gibbs energy."""
    fills = np.concatenate([[0], np.geomspace(1e-12, 1e-3, 40), np.linspace(1.5e-3, 1 - 1e-9, 1500)])
    grid = np.array([eos.max_density(t, np.array(x)) for t in T])[:, None] * fills
    excess = eos.pressure(T[:, None], grid, x) - p[:, None]
    state, k = np.nonzero((excess[:, :-1] < 0) & (excess[:, 1:] >= 0))
    low, high = grid[state, k], grid[state, k + 1]
    for _ in range(45):
        middle = (low + high) / 2
        below = eos.pressure(T[state], middle, x) < p[state]
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    helmholtz = eos.state(T[state], rho=low, x=x).residual_helmholtz_energy
    gibbs = helmholtz + R * T[state] * np.log(low) + p[state] / low
    best = np.full(T.size, np.nan)
    for i in np.argsort(-gibbs):
        best[state[i]] = low[i]
    return best, np.bincount(state).max()


def test_every_installed_equation_of_state_has_a_case():
    bundled = {name for name, info in ef.models().items() if info.package.startswith("eosframe ")}
    too_slow_for_brute_force, with_false_phases = {"perturbation"}, {"reference", "gerg-2008", "pair-fluid"}
    assert {name for name in bundled if issubclass(ef.models()[name].model, ef.EquationOfState)} == {
        case[0] for case in CASES.values()
    } | too_slow_for_brute_force | with_false_phases


@extrapolating
@pytest.mark.parametrize("case", [slow_if(case == "Mie chains", case) for case in CASES])
def test_the_stable_root_is_that_of_a_brute_force_search(case):
    name, substance, keywords, T_range, p_range = CASES[case]
    eos, x = (
        ef.eos(name, substance, units="si", **keywords),
        [0.4, 0.6] if case in ("mixture", "moist methane") else [1.0],
    )
    rng = np.random.default_rng(2)
    T, p = (np.exp(rng.uniform(*np.log(bounds), 1000)) for bounds in (T_range, p_range))
    expected, most_roots = brute_force(eos, T, p, x)
    assert eos.density(T, p, x, errors="nan") == close(expected, rel=1e-9)
    assert np.isfinite(expected).mean() > 0.8  # the revised theory's pressure collapses when cold, leaving no root
    assert most_roots >= {"three shells": 3, "revised hydrogen": 1, "moist methane": 1, "Thol": 1}.get(case, 2)


def van_der_waals_roots(T, p):
    with mpmath.workdps(60):
        a, b, RT = mpmath.mpf(A), mpmath.mpf(B), mpmath.mpf(R) * T
        roots = mpmath.polyroots([-p, RT + p * b, -a, a * b], asc=True, maxsteps=500, extraprec=400)
        return sorted(float(root.real) for root in roots if abs(root.imag) < 1e-40)


@given(st.floats(-8, -1), st.floats(-0.9, 0.9))
def test_both_roots_are_resolved_however_near_the_critical_point(decade, offset):
    Tc, pc, t = 8 * A / (27 * R * B), A / (27 * B**2), 10**decade
    T, p = Tc * (1 - t), pc * (1 - 4 * t + 4.8 * t**2 + 3 * offset * t**1.5)
    vapor, _, liquid = van_der_waals_roots(T, p)
    eos = VanDerWaals(units="si")
    got = [eos.density(T, p, phase=phase) for phase in ("vapor", "liquid")]
    assert got == close([vapor, liquid], rel=1e-14 / t)


@given(st.floats(3, 140), st.floats(-250, -3))
def test_the_vapour_is_found_at_any_low_pressure(T, decade):
    p = 10**decade
    assert VanDerWaals(units="si").density(T, p, phase="vapor") == close(p / (R * T), rel=1e-6)


@pytest.mark.parametrize("p", [1e9, 1e12, 1e15])
def test_the_root_beside_the_pole(p):
    assert VanDerWaals(units="si").density(300, p) == close(van_der_waals_roots(300, p)[-1], rel=1e-14)


def test_the_middle_root_is_never_returned():
    assert peng_robinson("propane").density(300, [0.99e6, 1.01e6]) == close([485.869830393, 11536.8425791])


def test_the_root_changes_at_the_saturation_pressure():
    vapor, liquid = peng_robinson("propane").density(300, 997429.798841 * np.array([1 - 1e-10, 1 + 1e-10]))
    assert vapor < 500 < 11000 < liquid


def test_metastable_roots_exist_only_up_to_the_spinodal():
    eos = VanDerWaals(units="si")
    vapor, _, liquid = van_der_waals_roots(140, 3.5e6)
    states = [eos.state(140, p=3.5e6, phase=phase) for phase in ("vapor", "liquid")]
    assert [(state.rho, state.stable) for state in states] == [(close(vapor), True), (close(liquid), False)]
    for p, phase in ((1e7, "vapor"), (1e5, "liquid")):
        with pytest.raises(ef.NoSolutionError, match=f"no {phase} here"):
            eos.density(140, p, phase=phase)
    assert eos.density(300, 1e7, phase="liquid") == eos.density(300, 1e7, phase="vapor") == eos.density(300, 1e7)


def test_negative_pressure_is_for_liquids_only():
    eos = VanDerWaals(units="si")
    state = eos.state(100, p=-1e6, phase="liquid")
    assert (state.rho, state.stable) == (close(van_der_waals_roots(100, -1e6)[-1]), False)
    with pytest.raises(ef.InputError, match="phase='liquid'"):
        eos.density(100, -1e6)


def test_a_pressure_beyond_reach_has_no_solution():
    with pytest.raises(ef.NoSolutionError, match=r"below its limit of 1\.6"):
        ef.eos("ljd", units="reduced").density(1.0, 1e5)


def test_a_formula_that_ends_before_its_limit_or_is_0_over_0():
    too_high = from_function(lambda self, T, rho, x: -np.log1p(-rho), limit=7.3)
    assert too_high.density(1.0, 999 * R) == close(0.999)
    singular = from_function(lambda self, T, rho, x: np.sin(rho) ** 2 / rho)
    assert singular.density(1.0, R * (0.01 + 0.01 * np.sin(0.02) - np.sin(0.01) ** 2)) == close(0.01)


def test_a_jump_across_the_pressure_is_a_failure_not_a_root():
    eos = from_function(lambda self, T, rho, x: np.where(rho < 0.5, 0.0, rho - 0.5))
    with pytest.raises(ef.ConvergenceError, match="smooth"):
        eos.density(1.0, 0.6 * R)
