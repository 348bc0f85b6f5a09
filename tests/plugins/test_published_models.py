"""Association, dipoles, SAFT-VR Mie and today's cubics, against other programs and closed forms."""

import json
import re

import mpmath
import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from eosframe.model.arguments import compiled_eos
from eosframe_cubic import PengRobinson
from eosframe_saft import PcSaft, terms
from support import R, close, extrapolating, read_table, slow_if

CHECKS = read_table("published_models.csv")
CHECKS = CHECKS[~CHECKS.model.isin(["reference", "gerg-2008"])]
TOLERANCES = {"pc-saft": 3e-9}  # FeOs has more digits in its universal constants
KEYWORDS = {
    "cs g": {"radial": "carnahan-starling"},
    "pr-twu": {"parameter_set": "twu"},
    "c=0": {"c": [0, 0]},
    "k12=-0.08": {"kij": -0.08},
    "wilson A12=60K A21=240K": {"mixing": "huron-vidal", "activity": "wilson", "tau": [[0, 60], [240, 0]]},
    "pc=8215850Pa": {"pc": 8215850},
}


def model_of(title, components):
    schemes = [re.fullmatch(r"(.+?)(?: (\d)a(\d)b)?", part).groups() for part in components.split(";")]
    keywords = {name: value for words, own in KEYWORDS.items() if words in title for name, value in own.items()}
    if changed := [scheme for scheme in schemes if scheme[1]]:
        keywords |= {"na": {name: int(a) for name, a, _ in changed}, "nb": {name: int(b) for name, _, b in changed}}
    return ef.eos(title.split()[0].removesuffix("-twu"), [name for name, *_ in schemes], units="si", **keywords)


def computed(eos, row):
    x = [float(fraction) for fraction in row.x.split(";")]
    if row.quantity == "critical_T_K":
        return ef.critical_point(eos, x=x).T
    if row.quantity == "psat_Pa":
        return ef.saturation(eos, row.T_K).p
    a = eos.helmholtz_derivatives(row.T_K, row.rho_mol_m3, x)
    return {"ar": a.value, "rho_dar_drho": row.rho_mol_m3 * a.drho, "minus_T_dar_dT": -row.T_K * a.dT}[row.quantity]


def slow_if_long(key):
    return slow_if(key[0] == "saft-vr-mie" and ";" in key[1], key, id=str(key))


@extrapolating
@pytest.mark.parametrize(
    "key", [slow_if_long(key) for key, _ in CHECKS.groupby(["model", "components"]) if key[1] != "1;2"]
)
def test_the_values_of_other_programs(key):
    eos, rows = model_of(*key), CHECKS.groupby(["model", "components"]).get_group(key)
    tolerance = TOLERANCES.get(key[0], 1e-10)
    assert [computed(eos, row) for row in rows.itertuples()] == close(rows.value, rel=tolerance, abs=tolerance)


# Association


@pytest.mark.parametrize("strength", [1e-8, 0.5, 1e4, 1e12])
@pytest.mark.parametrize(
    ("na", "nb"),
    [([1], [1]), ([2], [1]), ([1], [5]), ([2, 0], [2, 0]), ([2, 1], [2, 1]), ([1, 0], [0, 1]), ([2, 2, 0], [2, 1, 3])],
)
def test_every_way_to_the_unbonded_fractions_agrees_with_mpmath(na, nb, strength):
    na, nb, n = np.array(na, float), np.array(nb, float), len(na)
    x = np.arange(1.0, n + 1) / np.sum(np.arange(1.0, n + 1))
    strengths = strength / np.add.outer(np.arange(n), np.arange(n) + 1)
    m = np.concatenate([x * na, x * nb])
    K = np.block([[0 * strengths, strengths], [strengths, 0 * strengths]]) * m
    start = ef.math.root(lambda X: X * (1 + K @ X) - 1, (1 + K.sum(axis=1)) ** -0.5, positive=True)
    with mpmath.workdps(40):
        X = mpmath.findroot(
            lambda *X: [own * (1 + mpmath.fdot(row, X)) - 1 for own, row in zip(X, K.tolist(), strict=True)],
            start.tolist(),
        )
        expected = float(mpmath.fdot(m.tolist(), [mpmath.log(own) + (1 - own) / 2 for own in X]))
    for sites in (None, terms.Sites.of(na, nb, na + nb)):
        assert terms.association(1.0, x, strengths, na, nb, sites) == close(expected, rel=1e-12, abs=1e-15)


def test_the_second_virial_of_water_has_its_dimers():
    water, T = ef.eos("pc-saft", "water", units="si"), 400.0
    without = water.replace(na=0, nb=0, kappa_ab=0)
    dimers = -ef.N_A * 0.034868 * 3.0007e-10**3 * np.expm1(2500.7 / T)
    assert ef.virial(water, T).value - ef.virial(without, T).value == close(dimers, rel=1e-12)


def test_a_fluid_without_sites_or_dipoles_compiles_neither():
    def size(name):
        return len(compiled_eos(ef.eos("pc-saft", name, parameter_set="esper-2023")).formula.program.tape.rows)

    assert size("methane") == size("oxygen") < min(size("water"), size("acetone")) - 20


def test_methanol_and_octanol_boil():
    """By FeOs, and by a separate association term on teqp's PC-SAFT."""
    mixture = ef.eos("pc-saft", ["methanol", "1-octanol"], kij="published", units="si")
    boiling = ef.bubble_point(mixture, [0.3, 0.7], p=101325)
    assert (boiling.T, boiling.vapor.x[0]) == close((366.11066, 0.9873267), rel=5e-8)


def test_methanol_and_hexane_have_an_azeotrope_and_two_liquids():
    """The azeotrope is from FeOs's bubble points."""
    diagram = ef.binary_diagram(ef.eos("pc-saft", ["methanol", "hexane"], kij=0.035, units="si"), p=101325)
    (azeotrope,), (consolute,), (_, liquids) = diagram.azeotropes, diagram.critical_points, diagram.branches
    assert (azeotrope.liquid.x[0], azeotrope.T) == close((0.49881220129, 324.08072112), rel=1e-7)
    assert liquids.T.max() < consolute.T < azeotrope.T
    assert min(liquids.liquid.rho.min(), liquids.vapor.rho.min()) > 7000


def test_a_fit_finds_the_bond_energy():

    water, T = ef.eos("cpa", "water", units="si"), np.linspace(300, 600, 6)
    data = ef.read_data(pd.DataFrame({"T [K]": T, "vapor_pressure [Pa]": ef.saturation(water, T).p}))
    assert ef.fit(water.replace(epsilon_ab=16000), data, "epsilon_ab").values["epsilon_ab"] == close(16656)


def test_association_parameters_without_sites_warn():
    with pytest.warns(ef.AmbiguityWarning, match="no sites"):
        ef.eos("pc-saft", "propane", kappa_ab=0.03, epsilon_ab="2500 K")


def test_so_does_a_pair_without_them():
    with pytest.warns(ef.AmbiguityWarning, match="no sites"):
        ef.eos("cpa", ["water", "benzene"], beta_ab_ij=0.079)


def test_a_fit_does_not_leave_a_combining_rule_for_something_worse():
    mixture, T = ef.eos("cpa", ["methanol", "water"], units="si"), np.linspace(290, 350, 5)
    rho = mixture.replace(epsilon_ab_ij=20000).density(T, 5e6, [0.5, 0.5])
    data = ef.read_data(pd.DataFrame({"T [K]": T, "p [Pa]": 5e6, "x_1": 0.5, "rho [mol/m^3]": rho}))
    with pytest.raises(ef.InputError, match="a rough value"):
        ef.fit(mixture, data, "epsilon_ab_ij")


def test_a_new_option_warns_as_the_constructor_does():
    with pytest.warns(ef.ExtrapolationWarning, match="fitted with radial='simplified'"):
        ef.eos("cpa", "water").replace(radial="carnahan-starling")
    with pytest.warns(ef.ExtrapolationWarning, match="fitted with alpha='soave'"):
        ef.eos("PR", ["CO2", "methane"], kij="published").replace(alpha="twu", L=0.2, M=0.9, N=2)


def test_a_subclass_keeps_its_own_association_and_tables():
    class Mine(PcSaft):
        kappa_ab = ef.Parameter(per="component", default=0)

        def prepare(self):
            self.factor = 1.0

        def residual_helmholtz(self, T, rho, x):
            return self.factor * super().residual_helmholtz(T, rho, x)

    plain = ef.eos("pc-saft", "water", na=0, nb=0, kappa_ab=0, units="si")
    assert Mine("water", units="si").pressure(500, 100) == close(plain.pressure(500, 100))


def test_a_subclass_keeps_its_own_translation_and_alpha():
    class Shifted(PengRobinson):
        c = ef.Parameter("m^3/mol", per="component", default=1e-5)

        def alpha(self):
            return 1.0

        def residual_helmholtz(self, T, rho, x):
            stretch = 1 + (x @ self.c) * rho
            return self.alpha() * super().residual_helmholtz(T, rho / stretch, x) - np.log(stretch)

    translated = ef.eos("PR", "decane", c=1e-5, units="si")
    assert Shifted("decane", units="si").pressure(600, 100) == close(translated.pressure(600, 100))


def test_a_substance_of_another_set_is_pointed_to():
    with pytest.raises(ef.InputError, match="parameter_set='esper-2023'"):
        ef.eos("pc-saft", "phenol")
    with pytest.raises(ef.InputError, match="parameter_set='twu'"):
        ef.eos("peng-robinson", "methanol", alpha="twu")


def test_kij_of_another_set_warn():
    with pytest.warns(ef.ExtrapolationWarning, match="fitted with parameter_set='gross-sadowski'"):
        ef.eos("pc-saft", ["methanol", "cyclohexane"], parameter_set="esper-2023", kij="published")


# Dipoles


def polar(*names):
    return ef.eos("pc-saft", list(names), parameter_set="esper-2023", units="si")


def test_dipoles_as_in_feos():
    mixture, state = polar("acetone", "methanol", "2-butanone"), (320.0, 11000.0, np.array([0.3, 0.3, 0.4]))
    whole = mixture.helmholtz_derivatives(*state).value
    assert whole == close(-4.7415064859, rel=3e-9)
    without = mixture.replace(dipole_moment=[0, 0, 0]).residual_helmholtz(*state)
    assert whole - without == close(-0.49080855463471, rel=1e-12)


def test_an_absent_dipole_has_the_limits_of_a_trace():
    state = polar("acetone", "hexane").state(300.0, p=1e5, x=[[0, 1], [1e-12, 1], [1e-160, 1]])
    assert state.ln_fugacity_coefficients[1:] == close(state.ln_fugacity_coefficients[[0, 0]])


@pytest.mark.parametrize(("name", "T"), [("hydrogen chloride", 332.4286682), ("butyl acetate", 590.1519108)])
def test_the_poles_of_a_cold_dipole_term_hide_no_critical_point(name, T):
    """FeOs's. Hydrogen chloride has a false one of lower density at 28 K."""
    assert ef.critical_point(polar(name)).T == close(T, rel=1e-8)


def test_a_reduced_dipole_is_the_usual_one():
    acetone = polar("acetone")
    sigma, epsilon = acetone.parameters["sigma"], acetone.parameters["epsilon"] * ef.k_B
    expected = np.sqrt(2.88**2 * 1e-49 / (epsilon * sigma**3))
    assert acetone.with_units("reduced").parameters["dipole_moment"] == close(expected)
    own = ef.eos("pc-saft", m=acetone.parameters["m"], dipole_moment=expected, units="reduced")
    assert own.residual_helmholtz(2.0, 0.1 / ef.N_A, np.ones(1)) == close(
        acetone.residual_helmholtz(2 * epsilon / ef.k_B, 0.1 / ef.N_A / sigma**3, np.ones(1))
    )
    with pytest.raises(ef.InputError, match="one debye"):
        acetone.replace(dipole_moment=2.88)


# FeOs's files

WATER = {"m": 1.0656, "sigma": 3.0007, "epsilon_k": 366.51}
SITES = {"kappa_ab": 0.034868, "epsilon_k_ab": 2500.7}
NAMED = {"identifier": {"name": "my water", "cas": "7732-18-5"}, "molarweight": 18.0}
KETONE = {"identifier": {"name": "ketone"}, "molarweight": 58.0, "m": 2.7, "sigma": 3.3, "epsilon_k": 233.0, "mu": 2.88}
PURE = [{**NAMED, **WATER, "association_sites": [{"na": 1, "nb": 1, **SITES}]}]
PURE += [{**KETONE, "association_sites": [{"nb": 1}]}]
PAIR = {"id1": {"name": "ketone"}, "id2": NAMED["identifier"], "k_ij": -0.05}
PAIR["association_sites"] = [{"kappa_ab": 0.02, "epsilon_k_ab": 1500.0}]


def written(folder, records, name="pure.json", encoding="utf-8"):
    (folder / name).write_text(json.dumps(records), encoding=encoding)
    return folder / name


@pytest.mark.parametrize(
    "record",
    [
        PURE[0],
        {**NAMED, "model_record": {**WATER, **SITES, "na": 1, "nb": 1}},
        {**NAMED, "model_record": WATER | SITES},
    ],
    ids=["present", "older", "oldest"],
)
@pytest.mark.parametrize(("name", "encoding"), [("water", "utf-8"), ("My Water", "utf-16")])
def test_each_layout_of_a_file(record, name, encoding, tmp_path):
    water = ef.eos("pc-saft", name, parameter_file=written(tmp_path, [record], encoding=encoding), units="si")
    assert water.helmholtz_derivatives(300, 51500).value == close(-9.46221452623949, rel=3e-9)
    assert water.components[0].molar_mass == 0.018


def test_a_binary_file_gives_what_feos_makes_of_it(tmp_path):
    feos, si = pytest.importorskip("feos"), pytest.importorskip("si_units")
    names, files = ["my water", "ketone"], [written(tmp_path, PURE), written(tmp_path, [PAIR], "binary.json")]
    theirs = feos.EquationOfState.pcsaft(feos.Parameters.from_json(names, *map(str, files)))
    state = feos.State(theirs, 320 * si.KELVIN, density=2e4 * si.MOL / si.METER**3, composition=[0.5, 0.5])
    expected = state.molar_helmholtz_energy(feos.Contributions.Residual) / (si.RGAS * 320 * si.KELVIN)
    ours = ef.eos("pc-saft", names, parameter_file=files, units="si")
    assert ours.helmholtz_derivatives(320, 2e4, [0.5, 0.5]).value == close(expected, rel=3e-9)


def test_a_binary_file_alone_goes_with_the_bundled_fluids(tmp_path):
    pair = {"id1": {"cas": "74-82-8"}, "id2": {"name": "H2O"}, "model_record": {"k_ij": 0.04}}
    assert ef.eos("pc-saft", ["H2O", "CH4"], parameter_file=written(tmp_path, [pair])).parameters["kij"][0, 1] == 0.04


@pytest.mark.parametrize(
    ("records", "words"),
    [
        ([{**NAMED, **WATER, "q": 4.4}], "quadrupole"),
        ([{**NAMED, **WATER, "association_sites": [{"nc": 1, **SITES}]}], "kind C"),
        ([{**NAMED, **WATER, "association_sites": [{"na": 1}, {"nb": 1}]}], "several sets of sites"),
        ([{**NAMED, **WATER}, {**NAMED, **WATER, "m": 2}], "listed twice"),
        ([{**NAMED, **WATER, "m": "1,07"}], "must be one number"),
        ([{**NAMED, "m": 1}], "has no sigma"),
        ([KETONE], "has no sigma, epsilon, m.* for water"),
        ([{"identifier": "CH3", "m": 0.6}], "segments"),
        ({"water": WATER}, "no FeOs parameter file"),
    ],
)
def test_what_a_file_must_not_hold(records, words, tmp_path):
    with pytest.raises(ef.InputError, match=words):
        ef.eos("pc-saft", "water", parameter_file=written(tmp_path, records))


def test_a_file_whose_pairs_match_nothing_warns(tmp_path):
    pair = {"id1": {"name": "methanol"}, "id2": {"name": "ethanol"}, "k_ij": 0.04}
    with pytest.warns(ef.AmbiguityWarning, match="none of these substances"):
        ef.eos("pc-saft", ["methanol", "hexane"], parameter_file=written(tmp_path, [pair]))


def test_a_record_that_is_not_asked_for_refuses_nothing(tmp_path):
    path = written(tmp_path, [PURE[0], {**KETONE, "q": 4.4}])
    assert ef.eos("pc-saft", "water", parameter_file=path).parameters["m"] == 1.0656


# SAFT-VR Mie


@pytest.mark.parametrize("T", [20.0, 300.0, 2e4])
def test_the_converged_diameter(T):
    methane = ef.eos("saft-vr-mie", "methane", diameter="converged", units="si")
    height = 12.65 / 6.65 * (12.65 / 6) ** (6 / 6.65) * 153.36 / T
    d = 0.2 + mpmath.quad(lambda r: -mpmath.expm1(-height * (r**-12.65 - r**-6)), mpmath.linspace(0.2, 1, 33))
    assert methane.max_density(T, np.ones(1)) == close(2**0.5 / ef.N_A / (3.7412e-10 * float(d)) ** 3, rel=1e-13)


def test_sites_that_cannot_meet_form_no_bonds():
    methanol, state = ef.eos("saft-vr-mie", "methanol", units="si"), (300.0, 100.0, np.ones(1))
    short, none = (methanol.replace(rc_ab=rc).residual_helmholtz(*state) for rc in (0.05, 0))
    assert short == none


@pytest.mark.slow
def test_the_true_critical_point_of_ethane_is_returned():
    """That of teqp and FeOs. The equation has false ones at 97.6 K and 2256 K."""
    assert ef.critical_point(ef.eos("saft-vr-mie", "ethane", units="si")).T == close(311.18, rel=2e-5)


# CPA and the cubics


def test_cpa_without_parameters_is_soaves():
    names, state = ["methane", "decane"], (350.0, 6000.0, [0.3, 0.7])
    cpa, soave = (ef.eos(name, names, kij=0.04, units="si") for name in ("cpa", "soave-redlich-kwong"))
    assert cpa.pressure(*state) == close(soave.pressure(*state), rel=1e-12)
    with pytest.warns(ef.ExtrapolationWarning, match="acetic acid forms hydrogen bonds"):
        ef.eos("cpa", "acetic acid")


@pytest.mark.parametrize("name", ["peng-robinson", "soave-redlich-kwong"])
def test_a_translation_moves_the_volumes_alone(name):
    plain = ef.eos(name, "propane", units="si")
    before, after = ef.saturation(plain, 300.0), ef.saturation(plain.replace(c=-4e-6), 300.0)
    assert (after.p, 1 / after.liquid.rho) == close((before.p, 1 / before.liquid.rho + 4e-6), rel=1e-11)


@pytest.mark.parametrize("name", ["peng-robinson", "soave-redlich-kwong"])
def test_huron_vidal_has_nrtls_excess_energy_at_infinite_pressure(name):
    """thermo's NRTL. At that pressure each volume is its covolume, and only the attraction is left in excess."""
    eos = ef.eos(name, ["methanol", "water"], mixing="huron-vidal", tau=[[0, -100], [400, 0]], units="si")
    x, fill = np.array([[0.3, 0.7], [1, 0], [0, 1]]), 1 - 1e-12
    rho = fill * np.array([eos.max_density(350.0, own) for own in x])
    attraction = eos.helmholtz_derivatives(350.0, rho * (1 - 1e-4), x).value + np.log(1 - fill * (1 - 1e-4))
    d1, d2 = (1 + 2**0.5, 1 - 2**0.5) if name == "peng-robinson" else (1, 0)
    to_the_limit = np.log((1 + d1) / (1 + d2)) / np.log((1 + d1 * (1 - 1e-4)) / (1 + d2 * (1 - 1e-4)))
    (expected,) = CHECKS.value[CHECKS.quantity == "gE_over_RT"]
    assert attraction @ [1, -0.3, -0.7] * to_the_limit == close(expected, rel=1e-10)


def test_twus_alpha_needs_no_acentric_factor():
    eos = ef.eos("SRK", Tc=300.0, pc=5e6, alpha="twu", L=0.3, M=0.85, N=2.0, units="si")
    a = 0.42748023354034 * (R * 300) ** 2 / 5e6 * 0.8 ** (2 * -0.15) * np.exp(0.3 * (1 - 0.8**1.7))
    assert ef.virial(eos, 240.0).value == close(0.08664034996496 * R * 300 / 5e6 - a / (R * 240), rel=1e-12)


def test_published_kij():
    gas = ef.eos("peng-robinson", ["CO2", "methane"], kij="published")
    assert gas.parameters["kij"][0, 1] == 0.0978
    with pytest.warns(ef.ExtrapolationWarning, match="fitted with alpha='soave'"):
        ef.eos("peng-robinson", ["CO2", "methane"], kij="published", parameter_set="twu")
    with pytest.warns(ef.ExtrapolationWarning, match="no published kij"):
        ef.eos("SRK", ["CO2", "methane"], kij="published")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"L": [0.3, 0.3]}, "only with alpha='twu'"),
        ({"tau": [[0, 1], [2, 0]]}, "only with mixing='huron-vidal'"),
        ({"mixing": "huron-vidal", "kij": 0.1}, "only with mixing='quadratic'"),
        ({"activity": "wilson"}, "only with mixing='huron-vidal'"),
        ({"c": [3.5, 1.0]}, "covolume"),
    ],
)
def test_a_value_that_would_be_ignored_or_impossible_is_refused(keywords, words):
    with pytest.raises(ef.InputError, match=words):
        ef.eos("peng-robinson", ["methanol", "water"], units="si", **keywords)
