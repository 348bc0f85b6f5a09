"""Virial coefficients and diameters of potentials, against tables, closed forms and mpmath."""

import math

import mpmath
import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import eosframe as ef
from support import R, close, extrapolating, from_energy, lennard_jones, read_table, reduced_potential

P, N_A, B0 = reduced_potential, 6.02214076e23, 2 * math.pi / 3
LJ = P("lennard-jones")
NAMED = {
    "hard_sphere": P("hard-sphere"),
    "square_well_1.5": P("square-well", width=1.5),
    "square_well_2.5": P("square-well", width=2.5),
    "sutherland_6": P("sutherland"),
    "lj": LJ,
    "mie_8_6": P("mie", n=8),
    "mie_20_6.66": P("mie", n=20, m=6.66),
    "mie_50_6": P("mie", n=50),
    "mie_12_4": P("mie", n=12, m=4),
    "exp6_12": P("exp-6", alpha=12),
    "exp6_14": P("exp-6", alpha=14),
    "morse_6": P("morse", steepness=6),
    "extended_sw_alpha1": P("extended-square-well", alpha0=1, alpha1=0, alpha2=0),
    "extended_sw_eq18": ef.eos("extended-sw", units="reduced"),
}
UNTRACEABLE = from_energy(lambda self, r: np.array([lennard_jones(float(v)) for v in r]), traceable=False)


def groups(file):
    return [pytest.param(NAMED[name], rows, id=name) for name, rows in read_table(file).groupby("potential")]


def series(result, T):
    return np.array([result.value, T * result.dT, T**2 * result.d2T])


def with_de_boer(potential_class, de_boer):
    mass = 6.62607015e-34**2 * N_A / (9e-20 * 30 * 1.380649e-23 * de_boer**2)
    return potential_class(sigma=3e-10, epsilon=30, molar_mass=mass, units="si").with_units("reduced")


@pytest.mark.parametrize(("potential", "rows"), groups("b2_reference.csv"))
def test_b2_with_an_honest_error(potential, rows):
    T, expected = rows["Tstar"].to_numpy(), rows[["B", "T_dB", "T2_d2B"]].to_numpy().T
    result, tolerance = ef.virial(potential, T), 1e-12 * np.abs(expected).sum(axis=0)
    assert np.all(np.abs(series(result, T) - expected) <= tolerance)
    assert np.all(np.abs(ef.acoustic_virial(potential, T) - rows["beta_a"]) <= tolerance)
    assert np.all((np.abs(result.value - expected[0]) <= result.error) & (result.error <= tolerance))


@pytest.mark.parametrize(("potential", "rows"), groups("characteristic_temperatures.csv"))
def test_characteristic_temperatures(potential, rows):
    ((_, boyle, joule_thomson, joule),) = rows.to_numpy()
    assert (ef.boyle_temperature(potential), ef.inversion_temperature(potential)) == close(
        (boyle, joule_thomson), 1e-10
    )
    if joule == "none":
        with pytest.raises(ef.NoSolutionError, match="no maximum"):
            ef.inversion_temperature(potential, "joule")
    else:
        assert ef.inversion_temperature(potential, "joule") == close(float(joule), rel=1e-10)


def test_hard_spheres_have_no_characteristic_temperature():
    for solver in (
        ef.boyle_temperature,
        ef.inversion_temperature,
        lambda model: ef.inversion_temperature(model, "joule"),
    ):
        with pytest.raises(ef.NoSolutionError):
            solver(NAMED["hard_sphere"])


def test_argon_in_physical_units():
    argon = ef.potential("lennard-jones", "argon")
    result = ef.virial(argon, ef.Quantity(119.8, "K"))
    assert result.value.m_as("cm^3/mol") == close(-126.376522383)
    assert ef.boyle_temperature(argon).m_as("K") == close(119.8 * 3.41792802305)
    phi = (-5.315745120262776 - 9.274529240452657) * N_A * 3.405e-10**3
    assert ef.joule_thomson(argon, "119.8 K").m_as("K/Pa") == close(-phi / (2.5 * R))


@pytest.mark.parametrize(("potential", "rows"), groups("b3_reference.csv"))
def test_b3_with_an_honest_error(potential, rows):
    T, expected = rows["Tstar"].to_numpy(), rows[["C", "T_dC", "T2_d2C"]].to_numpy().T
    result, known = ef.virial(potential, T, 3), np.isfinite(expected)
    assert series(result, T)[known] == close(expected[known], rel=1e-8)
    table_error = 3e-11 * np.abs(expected[0])
    assert np.all(np.abs(result.value - expected[0]) <= result.error + table_error)
    assert np.all(result.error < 1e-8 * np.abs(expected[0]))


@pytest.mark.parametrize("name", ["lj", "mie_12_4", "morse_6"])
def test_both_methods_for_b3_agree(name):
    """A declared break, even a false one, rules out the sine transform."""
    smooth, T = NAMED[name], np.array([0.6, 40.0])
    nested = from_energy(lambda self, r: smooth.energy(r), breaks=[1.37])
    first, second = ef.virial(smooth, T, 3), ef.virial(nested, T, 3)
    assert series(first, T) == close(series(second, T), rel=1e-8)
    assert np.all(np.abs(first.value - second.value) <= first.error + second.error)


def test_cross_third_virials():
    names = {"hard_sphere": "hard-sphere", "square_well_1.5": "square-well", "lj": "lennard-jones"}
    for row in read_table("b3_mixture.csv").itertuples():
        depths = {} if row.potential == "hard_sphere" else {"epsilon": [1, 0.5]}
        mixture, x = P(names[row.potential], sigma=[1, 1.5], **depths), np.array([0.3, 0.7])
        C, (i, j, k) = ef.cross_virial(mixture, row.Tstar, 3).value, (int(c) - 1 for c in row.coefficient[1:])
        assert (C[i, j, k], C[k, i, j], C[j, k, i]) == close([row.value] * 3, rel=1e-8)
        assert ef.virial(mixture, row.Tstar, 3, x=x).value == close(C @ x @ x @ x)


@pytest.mark.slow
def test_b4():
    rows = read_table("b4_reference.csv").query("potential == 'lj'")
    result = ef.virial(LJ, rows["Tstar"], 4)
    assert result.value == close(rows["B4"], rel=1e-7)
    assert np.all(np.abs(result.value - rows["B4"]) <= result.error + 5e-9 * rows["B4"].abs())
    assert np.all(result.error < 1e-6 * rows["B4"].abs())


def test_the_temperature_derivatives_of_b4():
    """For u = r^-12, each coefficient is a pure power of T."""
    result = ef.virial(from_energy(lambda self, r: r**-12), 2.0, 4)
    assert series(result, 2.0) / result.value == close([1, -3 / 4, 3 / 4 * 7 / 4], rel=1e-7)


@pytest.mark.parametrize(
    ("potential", "keywords", "message"),
    [
        (LJ, {"order": 8}, "from 2 to 7"),
        (P("lennard-jones", sigma=[1] * 5), {"order": 7, "x": [0.2] * 5}, "4 components at most"),
        (LJ, {"order": 3, "quantum": 2}, "first order only"),
        (LJ, {"T": 0.001, "order": 5}, "overflows"),
        (LJ, {"quantum": 4}, "from 0 to 3"),
        (LJ, {"quantum": 1}, "physical size"),
        (ef.potential("lennard-jones", sigma=3e-10, epsilon=1, units="si"), {"quantum": 1}, "molar_mass="),
        (LJ, {"T": 0.001}, "overflows"),
        (LJ, {"T": 0.003, "order": 3}, "overflows"),
        (LJ, {"T": -1}, "absolute zero"),
    ],
)
def test_refusals(potential, keywords, message):
    with pytest.raises(ef.InputError, match=message):
        ef.virial(potential, **{"T": 1.0} | keywords)


def test_a_failed_temperature_spoils_no_other():
    assert ef.virial(LJ, [0.001, 1, np.nan, 1], errors="nan").value == close([np.nan, -5.315745120262776] * 2, 1e-13)


def test_quantum_corrections():
    rows = read_table("b2_quantum_lj.csv")
    result = ef.virial(with_de_boer(type(LJ), 0.593), rows["Tstar"], quantum=3)
    assert (result.value, result.classical) == (close(rows["B_L0.593"], 1e-10), close(rows["B_cl"], 1e-10))
    for n, term in enumerate(result.quantum_terms, 1):
        assert term == close(0.593 ** (2 * n) * rows[f"q{n}"], rel=1e-10)
    assert np.all(np.abs(result.value - rows["B_L0.593"]) <= result.error)


def test_the_temperature_derivatives_of_the_quantum_terms():
    neon, h = with_de_boer(type(LJ), 0.593), 1e-3
    result = ef.virial(neon, 1 + h * np.arange(-2, 3), quantum=3)
    stencil = np.array([1, -8, 0, 8, -1]) / (12 * h)
    assert (stencil @ result.value, stencil @ result.dT) == close((result.dT[2], result.d2T[2]))


def test_a_diverging_quantum_series_is_named():
    rows, helium = read_table("b2_quantum_lj.csv"), with_de_boer(type(LJ), 2.67)
    for order in (1, 3):
        with pytest.warns(ef.ExtrapolationWarning, match="diverges at index 1, T = 2 and below"):
            result = ef.virial(helium, rows["Tstar"], quantum=order)
    assert result.value == close(rows["B_L2.67"], rel=1e-10)
    with pytest.raises(ef.InputError, match="diverges"):
        ef.boyle_temperature(with_de_boer(type(LJ), 5), quantum=3)
    neon = with_de_boer(type(LJ), 0.593)
    boyle = ef.boyle_temperature(neon, quantum=3)
    assert 3.3 < boyle < 3.4
    assert abs(ef.virial(neon, boyle, quantum=3).value) < 1e-13


def test_an_unlike_pair_takes_twice_its_reduced_mass():
    mixture = ef.potential("lennard-jones", sigma=3e-10, epsilon=30, molar_mass=[0.02, 0.08], units="si")
    (terms,) = ef.cross_virial(mixture, 60, quantum=1).quantum_terms
    assert terms / terms[0, 0] == close([[1, 0.625], [0.625, 0.25]])


def test_the_default_order_is_the_potentials():
    ab_initio = with_de_boer(type("AbInitio", (type(LJ),), {"default_quantum": 1}), 0.593)
    assert ef.virial(ab_initio, 1.0).value == close(-5.315745120262776 + 0.593**2 * 0.8703936571365758)
    assert ef.virial(ab_initio, 1.0, quantum=0).value == close(-5.315745120262776)
    assert ef.virial(ab_initio, 1.0, 3).value == close(1.88478748619)


@pytest.mark.parametrize(
    ("members", "order", "message"),
    [
        ({"hard_core": 3e-10}, 1, "hard core"),
        ({"cutoff": 6e-10}, 1, "a jump.*quantum=0"),
        ({"energy": lambda self, r: 30 * np.maximum(lennard_jones(r / self.sigma), -0.5)}, 2, "a kink.*quantum=1"),
        ({"energy": lambda self, r, T: T * (self.sigma / r) ** 12}, 1, "depends on temperature"),
    ],
)
def test_a_quantum_series_that_does_not_exist_is_refused(members, order, message):
    potential = with_de_boer(type("Stepped", (type(LJ),), members), 0.593)
    assert np.isfinite(ef.virial(potential, 2.0, quantum=order - 1).value)
    with pytest.raises(ef.InputError, match=message):
        ef.virial(potential, 2.0, quantum=order)


def test_code_that_cannot_be_traced():
    assert series(ef.virial(UNTRACEABLE, 1.0), 1) == close(
        [-5.315745120262776, 9.274529240452657, -24.16901295117731], 1e-13
    )
    assert ef.virial(UNTRACEABLE, 1.0, 3).value == close(1.88478748619)
    foreign = type("Foreign", (type(LJ),), {"traceable": False})
    rows = read_table("b2_quantum_lj.csv")
    result = ef.virial(with_de_boer(foreign, 0.593), rows["Tstar"], quantum=3)
    assert np.all((np.abs(result.value - rows["B_L0.593"]) <= result.error) & (result.error < 1e-8))


@pytest.mark.parametrize("traceable", [True, False])
def test_a_potential_that_depends_on_temperature(traceable):
    """With u = sqrt(T) u_LJ, B(T) is the Lennard-Jones B at sqrt(T)."""
    potential = from_energy(lambda self, r, T: np.sqrt(T) * lennard_jones(r), traceable=traceable)
    for order, (B, first, second) in (
        (2, (-5.315745120262776, 9.274529240452657, -24.16901295117731)),
        (3, (1.88478748619, 9.11408268982, -92.0043598972)),
    ):
        assert series(ef.virial(potential, 1.0, order), 1) == close([B, first / 2, (second - first) / 4])
    assert ef.boyle_temperature(potential) == close(3.417928023049113**2)
    diameter, slope = (ef.hard_sphere_diameter(potential, 4.0, derivative=k) for k in (False, True))
    assert (diameter, slope) == close((0.956947130945, -0.0135226634448 / 4))


@pytest.mark.parametrize(
    ("formula", "points"),
    [
        (lambda m, r: 3 * m.exp(-r * r), [0, 1, 3, 8]),
        (lambda m, r: m.exp(-2 * r) / r, [0, 0.01, 0.1, 1, 5, 30]),
        (lambda m, r: r**-12 + m.exp(-r) * m.cos(6 * r), [0, *np.arange(0.5, 2, 0.05), *range(2, 50), math.inf]),
        (lambda m, r: r**-12 + abs(r - 1.23) * m.exp(-3 * r), [0, 0.7, 1, 1.23, 3, 20, 100]),
    ],
    ids=["bounded", "screened Coulomb", "oscillating", "undeclared kink"],
)
def test_unusual_shapes_against_mpmath(formula, points):
    expected = -2 * math.pi * float(mpmath.quad(lambda r: mpmath.expm1(-formula(mpmath, r) / 1.3) * r**2, points))
    result = ef.virial(from_energy(lambda self, r: formula(np, r)), 1.3)
    assert result.value == close(expected, rel=1e-12)


def exp6(r, alpha):
    return (6 * np.exp(alpha * (1 - r)) - alpha / r**6) / (alpha - 6)


@pytest.mark.parametrize("traceable", [True, False])
@pytest.mark.parametrize(
    ("formula", "members", "message"),
    [
        (lambda r: np.where(r < 1.5, -1.0, 0.0), {"hard_core": 1}, r"undeclared jump at r = 1\.5 .*`cutoff`"),
        (lambda r: np.where(r < 1.5, -1.0, 0.0), {"hard_core": 1, "breaks": [1.5001]}, "undeclared jump"),
        (lambda r: lennard_jones(r) - 0.01 * (r < 4), {}, r"undeclared jump at r = 4 .*`breaks`"),
        (lambda r: np.where(r < 1, np.inf, -(r**-6)), {}, r"undeclared jump at r = 1 .*`hard_core`"),
        (lambda r: np.where(r < 0.93, 1e10, -(r**-6)), {}, r"undeclared jump at r = 0\.93 "),
        (lambda r: exp6(r, 14), {}, r"turns over at short range: it peaks at r = 0\.20"),
        (lambda r: exp6(r, 10), {}, "turns over"),
        (lambda r: exp6(r, 20), {}, "turns over"),
        (lambda r: exp6(r, 14), {"hard_core": 0.05}, "turns over"),
        (lambda r: -(r**-6), {}, "falls without bound"),
        (lambda r: r**-12 - r**-3, {}, "decays too slowly"),
        (lambda r: lennard_jones(r) + 1e-9, {}, "decays too slowly"),
        (lambda r: np.sqrt(3 - r) * lennard_jones(r), {}, "NaN"),
    ],
)
def test_what_would_spoil_the_integral_is_named(formula, members, message, traceable):
    potential = from_energy(lambda self, r: formula(r), traceable=traceable, **members)
    for order in (2, 3, 4):
        with pytest.raises(ef.EosframeError, match=message):
            ef.virial(potential, 1.0, order)


def test_a_well_behind_a_high_barrier_counts():
    potential = from_energy(lambda self, r: np.where(r < 0.8, -3.0, 100.0), hard_core=0.5, breaks=[0.8], cutoff=1.2)
    assert ef.virial(potential, 1.0).value == close(B0 * (1.2**3 - (0.8**3 - 0.5**3) * math.exp(3)), rel=1e-13)


@pytest.mark.parametrize("traceable", [True, False])
def test_a_wall_that_moves_with_temperature_is_refused(traceable):
    potential = from_energy(lambda self, r, kelvins: np.where(r < 1 + 0.1 / kelvins, np.inf, 0.0), traceable=traceable)
    with pytest.raises(ef.PluginError, match="cannot move with temperature"):
        ef.virial(potential, 1.0)


@pytest.mark.parametrize("size", [0.02, 100])
def test_a_poor_length_scale_does_no_harm(size):
    potential = from_energy(lambda self, r: lennard_jones(r / size))
    got = [ef.virial(potential, 1.0, order).value / size ** (3 * order - 3) for order in (2, 3, 4)]
    assert got == close([-5.315745120262776, 1.88478748619, -2.46304], rel=1e-5)


def test_the_quantum_boyle_temperature_of_a_heavy_gas():
    argon = ef.potential("lennard-jones", "argon", units="si")
    for order in (1, 3):
        T = ef.boyle_temperature(argon, quantum=order)
        assert 408 < T < 409.4
        assert abs(ef.virial(argon, T, quantum=order).value) < 1e-18


def test_an_absent_component_does_not_diverge():
    mixture = ef.potential("lennard-jones", ["argon", "helium"], units="si")
    assert ef.virial(mixture, 20, quantum=1, x=[1, 0]).value == close(
        ef.virial(mixture.pair(0, 0), 20, quantum=1).value
    )
    cross = ef.cross_virial(mixture, 200, quantum=1).value[0, 1]
    assert ef.virial(mixture.pair(0, 1), 200, quantum=1).value == close(cross, rel=1e-13)


def test_a_slow_tail_that_converges():
    m, series_terms = 3.5, range(60)
    exact = -2 * math.pi * sum(1 / (math.factorial(j) * (m * j - 3)) for j in series_terms)
    assert ef.virial(P("sutherland", m=m), 1.0).value == close(exact, rel=1e-12)


def test_a_low_barrier_warns():
    with pytest.warns(ef.ExtrapolationWarning, match="artificial hard core"):
        ef.virial(P("exp-6", alpha=10), 10.0)


def test_noise_shows_in_the_error():
    rounded = from_energy(lambda self, r: lennard_jones(r).astype(np.float32), traceable=False)
    result = ef.virial(rounded, 1.0)
    assert abs(result.value + 5.315745120262776) < result.error < 1e-5


def test_the_acoustic_virials_expand_the_speed_of_sound():
    eos, rho = ef.eos("peng-robinson", "methane", units="si"), 4.0 * np.arange(6)
    squares = eos.state(300, rho=rho).speed_of_sound ** 2
    _, beta, gamma, *_ = np.polynomial.polynomial.polyfit(rho, squares / squares[0], 4)
    assert [ef.acoustic_virial(eos, 300, order) for order in (2, 3)] == close([beta, gamma], rel=1e-6)


# Laws


@given(
    st.sampled_from(["lennard-jones", "square-well", "yukawa", "mie"]),
    st.floats(2, 6),
    st.floats(5, 500),
    st.floats(0.3, 50),
)
def test_b2_scales_with_sigma_cubed_and_t_over_epsilon(name, sigma, epsilon, T):
    result = ef.virial(ef.potential(name, sigma=sigma * 1e-10, epsilon=epsilon, units="si"), T * epsilon)
    assert result.value / (N_A * (sigma * 1e-10) ** 3) == close(ef.virial(P(name), T).value, rel=1e-12, abs=1e-12)


@given(st.floats(1, 3), st.floats(0.01, 1000))
def test_a_square_well_of_zero_depth_is_the_hard_sphere(width, T):
    well = P("square-well", width=width).replace(epsilon=0)
    assert [ef.virial(well, T, order).value for order in (2, 3)] == close([B0, 5 / 8 * B0**2], rel=1e-12)
    assert ef.hard_sphere_diameter(well, T) == 1


@given(st.floats(0.3, 100))
def test_without_its_tail_the_extended_well_is_the_square_well(T):
    potential, well = P("extended-square-well", alpha0=0, alpha1=0, alpha2=0), math.expm1(1 / T)
    c1, c2, c3 = (
        1.4**6 - 18 * 1.4**4 + 32 * 1.4**3 - 15,
        2 * 1.4**6 - 36 * 1.4**4 + 32 * 1.4**3 + 18 * 1.4**2 - 16,
        6 * 0.96**3,
    )
    assert ef.virial(potential, T).value == close(B0 * (1 - (1.4**3 - 1) * well), abs=1e-12)
    assert ef.virial(potential, T, 3).value == close(
        B0**2 / 8 * (5 - c1 * well - c2 * well**2 - c3 * well**3), abs=1e-10
    )


@settings(max_examples=15)
@given(st.sampled_from(["lennard-jones", "square-well"]), st.floats(0.5, 20), st.floats(0, 1), st.sampled_from([2, 3]))
def test_identical_components_mix_to_the_pure_fluid(name, T, x0, order):
    mixed = ef.virial(P(name, sigma=[1, 1]), T, order, x=[x0, 1 - x0])
    assert series(mixed, T) == close(series(ef.virial(P(name), T, order), T), rel=1e-12)


# Diameters

soft_potentials = st.one_of(
    st.just(LJ),
    st.builds(lambda m, gap: P("mie", n=m + gap, m=m), st.floats(4, 8), st.floats(1, 60)),
    st.builds(lambda alpha: P("exp-6", alpha=alpha), st.floats(11, 20)),
    st.builds(lambda steepness: P("morse", steepness=steepness), st.floats(3, 15)),
    st.just(P("table", r=np.linspace(0.6, 4, 200), u=lennard_jones(np.linspace(0.6, 4, 200)))),
)


def test_the_lennard_jones_diameter():
    rows = read_table("diameters_lj.csv")
    assert ef.hard_sphere_diameter(LJ, rows["T"]) == close(rows["d_bh"], rel=1e-10)
    assert ef.hard_sphere_diameter(LJ, rows["T"], derivative=True) == close(rows["dd_bh_dT"], rel=1e-8)


@extrapolating
@pytest.mark.parametrize(("potential", "rows"), groups("diameters_potentials.csv"))
def test_other_diameters(potential, rows):
    assert ef.hard_sphere_diameter(potential, rows["T"]) == close(rows["d_bh"], rel=1e-10)


@given(soft_potentials, st.floats(-9, -4))
def test_the_diameter_tends_to_sigma_when_cold(potential, decade):
    sigma = scipy.optimize.brentq(potential.pair_energy, 0.7, 1.001, xtol=1e-16)
    assert -1e-14 < sigma - ef.hard_sphere_diameter(potential, 10**decade) < 0.2 * 10**decade


@extrapolating
@given(soft_potentials, st.floats(-3, 2), st.floats(1.01, 10))
def test_the_diameter_falls_as_the_temperature_rises(potential, decade, factor):
    cold, hot = ef.hard_sphere_diameter(potential, [10**decade, factor * 10**decade])
    assert 0 < hot < cold
    assert ef.hard_sphere_diameter(potential, 10**decade, derivative=True) < 0


def test_diameters_without_a_zero_of_the_energy():
    assert ef.hard_sphere_diameter(from_energy(lambda self, r: r**-12), 2.0) == close(
        math.gamma(11 / 12) / 2 ** (1 / 12), 1e-13
    )
    shoulder = from_energy(lambda self, r: 1.0, hard_core=1, cutoff=1.5)
    assert ef.hard_sphere_diameter(shoulder, 2.0) == close(1 - 0.5 * math.expm1(-0.5), rel=1e-13)
    assert ef.hard_sphere_diameter(P("yukawa", sigma=[1, 1.5]), [1.0]).tolist() == [[1, 1.5]]
