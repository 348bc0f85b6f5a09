"""Each law has deliberately broken models that it alone catches."""

import itertools
import math

import numpy as np
import pytest
import scipy.interpolate

import eosframe as ef
from eosframe.testing.law import LAWS

NODES, WEIGHTS = ef.math.gauss_legendre(16)
TWO_R = 2 * ef.R
HEIGHTS = ef.constant([100, 200, 300], "K")


class Gas(ef.EquationOfState):
    """Sound van der Waals, with room for one more term."""

    a = ef.Parameter("Pa m^6 / mol^2", per="component", default=0.1355)
    b = ef.Parameter("cm^3 / mol", per="component", default=32)

    def residual_helmholtz(self, T, rho, x):
        eta, attraction = (x @ self.b) * rho, (x @ np.sqrt(self.a)) ** 2 * rho / (ef.R * T)
        return -np.log1p(-eta) - attraction + self.extra(T, eta, x)

    def extra(self, T, eta, x):
        return 0.0

    def max_density(self, T, x):
        return 1 / (x @ self.b)


class Soft(ef.SphericalPotential):
    """Sound Lennard-Jones, likewise."""

    sigma = ef.Parameter("angstrom", role="length", default=3.4)
    epsilon = ef.Parameter("K", role="energy", default=120)

    def energy(self, r):
        x = r / self.sigma
        return self.epsilon * (4 * (x**-12 - x**-6) + self.extra(x))

    def extra(self, x):
        return 0.0


def gas(extra=Gas.extra, **members):
    return type("Broken", (Gas,), {"extra": extra, **members})


def soft(extra=Soft.extra, **members):
    return type("Broken", (Soft,), {"extra": extra, **members})


class Dumbbell(ef.RigidPotential):
    """Sound two-centre Lennard-Jones, likewise."""

    sigma = ef.Parameter("angstrom", role="length", default=3.3)
    epsilon = ef.Parameter("K", default=37)
    molecules = (ef.Molecule([[0, 0, -5e-11], [0, 0, 5e-11]], [0.014, 0.014]),) * 2

    def energy(self, sites_a, sites_b):
        arms = (sites_a[:, None] - sites_b[None]) / self.sigma
        x = np.sqrt(np.sum(arms**2, axis=-1))
        return self.epsilon * np.sum(4 * (x**-12 - x**-6) + self.extra(x, arms))

    def extra(self, x, arms):
        return 0.0


def rigid(extra=Dumbbell.extra, **members):
    return type("Broken", (Dumbbell,), {"extra": extra, **members})


def tang_toennies(self, r):
    """Its damping is rounding noise deep inside the wall."""
    x = r / self.sigma
    damped = [
        (1 - np.exp(-13 * x) * sum((13 * x) ** k / math.factorial(k) for k in range(n + 1))) / x**n for n in (6, 14)
    ]
    return self.epsilon * (2e6 * np.exp(-13 * x) - sum(damped))


def antisymmetric(self, T, eta, x):
    sizes = self.b / (x @ self.b)
    return eta * sum(x[i] * x[j] * (sizes[i] - sizes[j]) for i, j in itertools.combinations(range(len(x)), 2))


class Forgetful(int):
    def __reduce__(self):
        return int, (0,)


BROKEN = [
    ("compiles", gas(lambda self, T, eta, x: math.exp(eta)), "np.exp, not math.exp"),
    ("ideal-gas-limit", gas(lambda self, T, eta, x: 0.5), "a_res tends to 0.5"),
    ("finite-virials", gas(lambda self, T, eta, x: np.log1p(eta) ** 2 / eta), "B2"),
    ("finite-virials", gas(lambda self, T, eta, x: eta**2.5), "at zero density"),
    ("finite-virials", gas(lambda self, T, eta, x: np.where(eta > 0, eta, 0)), "not smooth at zero"),
    ("finite-values", gas(max_density=lambda self, T, x: 1.2 / (x @ self.b)), "a_res is nan"),
    ("compiles", gas(lambda self, T, eta, x: eta * np.isscalar(T)), "on plain NumPy"),
    ("compiles", gas(lambda self, T, eta, x: eta * np.sum((eta * x > -1) + (eta * x > -2))), "truth values"),
    ("matches-numpy", gas(lambda self, T, eta, x: eta * (eta > 0.8) * np.isscalar(T)), "on plain NumPy"),
    ("higher-derivatives", gas(lambda self, T, eta, x: (eta - ef.math.stop_gradient(eta)) ** 3), "order 3 in rho"),
    ("higher-derivatives", gas(lambda self, T, eta, x: (eta - ef.math.stop_gradient(eta)) ** 4), "order 4 in rho"),
    ("smooth", gas(lambda self, T, eta, x: 1e-3 * (eta > 0.61)), "a_res jumps"),
    ("smooth", gas(lambda self, T, eta, x: 0.01 * np.maximum(eta - 0.3, 0)), "the pressure, jumps"),
    ("smooth", gas(lambda self, T, eta, x: eta * np.abs(T / ef.constant(3000, "K") - 0.1)), "the energy, jumps"),
    ("smooth", gas(lambda self, T, eta, x: eta * ef.math.stop_gradient(T) / ef.constant(1e3, "K")), "not the slope"),
    ("dimensions", gas(lambda self, T, eta, x: eta * (x @ self.a) / (x @ self.b) / T / 1e3), "J mol^-1 K^-1"),
    ("dimensions", gas(lambda self, T, eta, x: eta * np.exp(-100 / T)), "the argument of exp must be a pure number"),
    ("dimensions", gas(max_density=lambda self, T, x: (x @ self.b) ** -0.9), "max_density must be in mol m^-3"),
    (
        "dimensions",
        gas(lambda self, T, eta, x: eta * (x @ self.heat) / T, prepare=lambda self: {"heat": self.a / self.b / 1e3}),
        "J mol^-1 K^-1",
    ),
    ("pure-limit", gas(lambda self, T, eta, x: 0.1 * eta * (len(x) > 1)), "as the pure component 1"),
    ("reordering", gas(antisymmetric), "in another order"),
    ("splitting", gas(lambda self, T, eta, x: eta * (x @ (1 - x))), "split into two"),
    (
        "published-values",
        gas(published_values=[ef.PublishedValue(ef.boyle_temperature, "240 degC", rel=0.005, source="Table 9")]),
        "Table 9 is 240 degC within 0.005 of itself, but we get 236.1",
    ),
    (
        "pickling",
        gas(lambda self, T, eta, x: eta * int(self.count), count=ef.Option(Forgetful(1))),
        "pickled copy gives",
    ),
    ("save-load", gas(shape=ef.Option(np.sin)), "a file cannot hold"),
    ("compiles", soft(lambda self, x: math.exp(-x)), "traceable = False"),
    ("finite-values", soft(lambda self, x: np.sqrt((x - 1.5) * (x - 1.6)) * np.exp(-x)), "the energy is NaN"),
    ("compiles", soft(lambda self, x: np.exp(-x) * np.isscalar(x)), "on plain NumPy"),
    ("matches-numpy", soft(lambda self, x: np.exp(-x) * (x < 1.15) * (x > 0.9) * np.isscalar(x)), "the function gives"),
    (
        "matches-numpy",
        soft(lambda self, x: 1e-7 * np.exp(-x) * (len(x) == 1) * 100, traceable=False),
        "the function gives",
    ),
    ("dimensions", soft(energy=lambda self, r: 480 * ((self.sigma / r) ** 12 - (self.sigma / r) ** 6)), "must be in K"),
    ("dimensions", soft(lambda self, x: np.exp(-x * self.sigma * 1e10)), "but it is in m"),
    ("decaying-tail", soft(lambda self, x: -(x**-3)), "decays too slowly"),
    ("no-hole", soft(lambda self, x: -0.1 * x**-14), "turns over"),
    ("declared-breaks", soft(lambda self, x: -0.1 * (x < 1.7)), "undeclared jump at r = 5.78e-10 m"),
    ("declared-breaks", soft(lambda self, x: np.minimum(x - 1.7, 0)), "r du/dr jumps by 204"),
    ("declared-breaks", soft(breaks=[1.5]), "the energy is smooth there"),
    ("declared-breaks", soft(breaks=[1.5], cutoff=1e-9), "not between the hard core and the cutoff"),
    ("declared-breaks", soft(cutoff=2.5), "Declare it in metres"),
    ("declared-breaks", soft(hard_core=0.8), "Declare it in metres"),
    ("no-hole", soft(energy=tang_toennies), "Declare a hard_core"),
    ("splitting", gas(max_density=lambda self, T, x: 1 / (x @ self.b) / (2 - x @ x)), "max_density is at"),
    (
        "splitting",
        gas(lambda self, T, eta, x: eta * (x @ (1 - x)) * (x @ self.w), w=ef.Parameter(per="component", default=0)),
        "split into two",
    ),
    ("matches-numpy", rigid(lambda self, x, arms: np.exp(-x) * isinstance(x, np.ndarray)), "on plain NumPy"),
    ("rigid-motion", rigid(lambda self, x, arms: arms[..., 2] ** 2 * x**-10), "in one frame"),
    ("finite-values", rigid(lambda self, x, arms: np.sqrt((x - 3) * (x - 5)) * x**-9), "NaN"),
    ("decaying-tail", rigid(lambda self, x, arms: -(x**-3)), "decays too slowly"),
    ("no-hole", rigid(hard_core=3.9e-10), "where the wall ends"),
    ("three-body-energy", soft(three_body_energy=lambda self, a, b, c: (self.sigma / a) ** 9), "change places"),
    ("diameter-limit", soft(length_scale=3.4e-9), "0.1 times the length scale"),
]


@pytest.mark.parametrize(("law", "model", "words"), BROKEN, ids=[case[0] for case in BROKEN])
def test_one_law_alone_catches_it(law, model, words):
    with pytest.raises(ef.testing.ConformanceError) as error:
        ef.testing.check_model(model)
    assert error.value.report.failed == [law], error.value
    assert words in str(error.value)
    assert "Likely cause" in str(error.value)


def test_every_law_has_a_broken_model():
    assert all(any(name == law.name and issubclass(model, law.kind) for name, model, _ in BROKEN) for law in LAWS)


def with_a_spline(self):
    self.table = scipy.interpolate.CubicSpline([0, 1], [0.0, float(self.b[0])])(NODES)


SOUND = [
    gas(),
    soft(),
    gas(lambda self, T, eta, x: eta * (x @ self.a) / (x @ self.b) / (TWO_R * T) / 10),
    gas(
        lambda self, T, eta, x: eta * np.sqrt(np.float64(2) * ef.k_B * ef.N_A / ef.R) * np.sum(np.ones(3) * ef.R / ef.R)
    ),
    gas(
        lambda self, T, eta, x: eta * (np.sum(HEIGHTS / T) + HEIGHTS[0] / T + np.mean(np.arange(3) * HEIGHTS / T)) / 99
    ),
    gas(lambda self, T, eta, x: eta * np.where(T > 0, WEIGHTS @ np.exp(-NODES * eta), np.nan)),
    gas(lambda self, T, eta, x: eta * ef.math.root(lambda t: t * (1 + eta) - T, T) / T),
    gas(lambda self, T, eta, x: eta * T**self.n / ef.constant(300, "K") ** self.n, n=ef.Parameter(default=0.3)),
    soft(lambda self, x: np.minimum(x - 1.7, 0), breaks=property(lambda self: [1.7 * self.sigma])),
    soft(energy=lambda self, r: self.epsilon * (self.sigma / r) ** 12),
    soft(energy=lambda self, r, T: np.sqrt(T * self.epsilon) * ((self.sigma / r) ** 12 - (self.sigma / r) ** 6)),
    soft(traceable=False),
    soft(energy=tang_toennies, hard_core=1e-10),
    soft(
        energy=lambda self, r: np.sum(self.C / r ** np.array([6, 12])),
        prepare=lambda self: {"C": np.array([-self.epsilon * self.sigma**6, self.epsilon * self.sigma**12])},
    ),
    rigid(),
]


@pytest.mark.parametrize("model", SOUND, ids=range(len(SOUND)))
def test_no_false_alarm(model):
    statuses = {result.law: result.status for result in ef.testing.check_model(model).results}
    assert statuses["dimensions"] == ("passed" if getattr(model, "traceable", True) else "skipped")


def test_an_untraceable_table_takes_the_dimensions_that_it_needs_but_only_one_set():
    def check(extra):
        return ef.testing.check_model(gas(extra, prepare=with_a_spline), waive=dict.fromkeys(MIXING, "b[0] only"))

    report = check(lambda self, T, eta, x: eta * np.sum(self.table) / self.b[0])
    assert "passed   dimensions: the dimensions of table were inferred, not checked" in str(report)
    with pytest.raises(ef.testing.ConformanceError, match="breaks dimensions"):
        check(lambda self, T, eta, x: eta * (np.sum(self.table) / self.b[0] + np.sum(self.table)))


MIXING = ("pure-limit", "reordering", "splitting")


def test_a_dimensional_mistake_shows_its_line():
    def forgets_the_cube(self, T, rho, x):
        eta = ef.N_A * rho * self.sigma
        return -np.log1p(-eta)

    members = {"sigma": ef.Parameter("m", role="length"), "max_density": lambda self, T, x: 1e-24}
    with pytest.raises(ef.testing.ConformanceError, match=r"in m\^-2\n.*line \d+.*\n *return -np.log1p\(-eta\)"):
        ef.testing.check_model(type("Flat", (ef.EquationOfState,), members | {"residual_helmholtz": forgets_the_cube}))


def test_every_broken_law_is_reported_and_a_waiver_is_printed():
    twice = gas(lambda self, T, eta, x: 0.5 + eta * (x @ (1 - x)))
    with pytest.raises(AssertionError, match="breaks ideal-gas-limit, splitting"):
        ef.testing.check_model(twice)
    excused = type("Excused", (twice,), {"waivers": {"splitting": "an empirical rule"}})
    report = str(ef.testing.check_model(excused, waive={"ideal-gas-limit": "another zero"}))
    assert "waived   splitting: an empirical rule" in report
    assert "waived   ideal-gas-limit: another zero" in report


def test_a_failure_also_names_the_laws_that_were_not_tried():
    with pytest.raises(ef.testing.ConformanceError, match="skipped  higher-derivatives: the model does not compile"):
        ef.testing.check_model(gas(lambda self, T, eta, x: math.exp(eta)))


@pytest.mark.parametrize("waive", [{"smoth": "why"}, {"smooth": " "}, ["smooth"], {"no-hole": "not its kind"}])
def test_a_waiver_needs_a_law_and_a_reason(waive):
    with pytest.raises(ef.InputError):
        ef.testing.check_model(Gas, waive=waive)


def test_a_class_that_cannot_be_made_asks_for_an_example():
    with pytest.raises(ef.InputError, match="`example`"):
        ef.testing.check_model(gas(c=ef.Parameter("K")))
    assert ef.testing.check_model(gas(c=ef.Parameter("K"), example={"c": "3 K"})).model.c == 3


def test_a_pytest_case_fails_with_its_law():
    cases = ef.testing.parametrize_with_checks([gas(lambda self, T, eta, x: 0.5)]).args[1]
    model, check = next(case.values for case in cases if case.id == "Broken-ideal-gas-limit")
    with pytest.raises(AssertionError, match=r"tends to 0\.5"):
        check(model)


def test_published_values_are_of_the_given_model_if_the_class_has_no_typical_one():
    boyle = ef.PublishedValue(ef.boyle_temperature, f"{0.1355 / 32e-6 / 8.314462618} K", rel=1e-8)
    assert ef.testing.check_model(gas(c=ef.Parameter("K"), published_values=[boyle])(c="3 K")).failed == []


@pytest.mark.parametrize("solver", [ef.virial, ef.hard_sphere_diameter])
@pytest.mark.parametrize("model", [soft(cutoff=2.5), soft(hard_core=0.8), soft(energy=tang_toennies)])
def test_the_solvers_refuse_these_defects_too(model, solver):
    with pytest.raises(ef.PluginError, match="Declare"):
        solver(model(), "300 K")


def test_a_file_is_not_loaded_into_another_class_from_the_same_factory(tmp_path):
    def factory(k):
        class Made(Gas):
            def extra(self, T, eta, x):
                return k * eta

        return Made

    first, second = factory(1), factory(2)
    ef.save(first(), tmp_path / "model.toml")
    with pytest.raises(ef.InputError, match="model="):
        ef.load(tmp_path / "model.toml")
    assert type(ef.load(tmp_path / "model.toml", first)) is first is not second


@pytest.mark.parametrize(("count", "remark"), [(3, ""), (4, "only the first 3 of the 4 components were tried")])
def test_the_mixing_laws_say_which_components_they_tried(count, remark):
    others = {law.name: "not asked" for law in LAWS if issubclass(Gas, law.kind) and law.name not in MIXING}
    report = ef.testing.check_model(Gas(b=np.linspace(3e-5, 4e-5, count), units="si"), waive=others)
    assert [(r.status, r.detail) for r in report.results if r.law in MIXING] == [("passed", remark)] * 3


def test_dimensions_names_the_pairs_that_it_skipped():
    mixture = ef.PotentialMixture([Soft(), Soft()], unlike={(0, 1): soft(traceable=False)()})
    others = {law.name: "not asked" for law in LAWS if isinstance(mixture, law.kind) and law.name != "dimensions"}
    report = ef.testing.check_model(mixture, waive=others)
    assert "passed   dimensions: the pairs of components that are not traceable were skipped: (1, 2)" in str(report)
