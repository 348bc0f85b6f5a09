import numpy as np
import pytest

import eosframe as ef
from support import R, VanDerWaals, close, peng_robinson

Q = ef.Quantity


class Tabulated(ef.EquationOfState):
    size = ef.Parameter("angstrom", per="component", role="length")
    depth = ef.Parameter("kJ/mol", per="component", role="energy")
    weight = ef.Parameter(default=1, bounds=(0, 2))
    reach = ef.Parameter("nm", default=2)
    power = ef.Option(1, choices=(1, 2))

    substances = {"argon": {"size": 3, "depth": 1}, "my fluid": {"size": Q(0.4, "nm"), "depth": "2 kJ/mol"}}
    parameter_sets = {
        "first": ef.ParameterSet(),
        "second": ef.ParameterSet({"weight": 2}, {"argon": {"size": 5, "depth": 1}}),
    }
    validity = ef.Validity(T=(Q(0, "degC"), 400), p=(None, "10 bar"))

    def residual_helmholtz(self, T, rho, x):
        return self.weight * (ef.N_A * rho * (x @ self.size**3)) ** self.power

    def max_density(self, T, x):
        return 1e5


def test_declared_units_become_si_inside():
    eos = Tabulated(["Ar", "MY FLUID"])
    assert (eos.size, eos.depth, eos.reach) == (close([3e-10, 4e-10]), close([1000, 2000]), close(2e-9))
    assert eos.parameters["size"].m_as("angstrom") == close([3, 4])
    assert eos.scales.energy.m_as("K") == close(1000 / R)
    assert [substance.name for substance in eos.components] == ["argon", "my fluid"]


def test_keywords_override_the_set_which_overrides_the_default():
    assert dict(Tabulated("argon", units="si").parameters) == pytest.approx(
        {"size": 3e-10, "depth": 1000, "weight": 1, "reach": 2e-9}, abs=0
    )
    second = Tabulated("argon", parameter_set="second", units="si", depth=Q(100, "K"))
    assert (second.size[0], second.weight, second.depth[0]) == close((5e-10, 2, 100 * R))


def test_a_physical_default_is_not_taken_for_a_reduced_one():
    with pytest.raises(ef.InputError, match="needs reach"):
        Tabulated(units="reduced")
    assert Tabulated(units="reduced", reach=3).parameters == pytest.approx(
        {"size": 1, "depth": 1, "weight": 1, "reach": 3}
    )
    assert Tabulated("argon", units="reduced").parameters["reach"] == close(20 / 3)


def test_validity_in_quantities():
    eos = Tabulated("argon", units="si")
    eos.density([273.15, 400], 1e6)
    for T, p in ((273, 1e5), (401, 1e5), (300, 1.1e6)):
        with pytest.warns(ef.ExtrapolationWarning, match="T from 273.15 K to 400 K, p up to 1000000 Pa"):
            eos.density(T, p)


def test_replace_leaves_the_original_alone():
    eos = Tabulated("argon", units="si")
    other = eos.replace(power=2, weight=0.5)
    B = 6.02214076e23 * 27e-30
    assert (eos.state(300, rho=100).Z, other.state(300, rho=100).Z) == close((1 + 100 * B, 1 + (100 * B) ** 2), 1e-14)
    assert (eos.options["power"], other.options["power"]) == (1, 2)


def test_a_model_never_changes():
    Tc = np.array([190.0, 305.0])
    eos = ef.eos("van-der-waals", Tc=Tc, pc=[4e6, 5e6], units="si")
    Tc[0] = eos.parameters["Tc"][0] = 1
    assert eos.parameters["Tc"].tolist() == [190, 305]
    with pytest.raises(AttributeError, match="replace"):
        eos.Tc = Tc
    with pytest.raises(ValueError, match="read-only"):
        eos.Tc[0] = 1
    with pytest.raises(TypeError):
        eos.parameters["Tc"] = Tc


def test_a_pure_fluid_shows_scalars_and_its_author_sees_arrays():
    eos = peng_robinson("methane")
    assert dict(eos.parameters) == {"Tc": 190.564, "pc": 4.5992e6, "kij": 0, "omega": 0.01142, "c": 0}
    assert (eos.Tc.shape, eos.kij.shape) == ((1,), (1, 1))
    assert eos.replace(**eos.parameters).parameters == eos.parameters


def test_one_number_is_the_kij_of_a_binary():
    assert peng_robinson("methane", "ethane", kij=0.1).parameters["kij"].tolist() == [[0, 0.1], [0.1, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ef.eos("ljd"), "needs sigma, epsilon: .*name a substance.*reduced units"),
        (lambda: ef.eos("ljd", "argon", sigm=1), "did you mean 'sigma'"),
        (lambda: ef.eos("ljd", "argon", shells=2), "one of 1, 3"),
        (lambda: ef.eos("ljd", "argon", units="SI"), "units must be"),
        (lambda: ef.eos("ljd", "argon", parameter_set="best"), "no parameter set"),
        (lambda: ef.eos("ljd", "propane"), "no sigma, epsilon for propane.*argon"),
        (lambda: ef.eos("ljd", ["argon", "neon"]), "no mixing rule"),
        (lambda: ef.eos("ljd", sigma=-1, units="reduced"), "sigma must be positive"),
        (lambda: ef.eos("ljd", sigma=[1, 2], units="reduced"), "one number"),
        (lambda: ef.eos("ljd", coordination=np.nan, units="reduced"), "finite"),
        (lambda: Tabulated("argon", weight=3), "at most 2"),
        (lambda: ef.eos("van-der-waals", Tc=[1, 2], pc=[1, 2, 3], units="si"), "Tc has 2, pc has 3"),
        (lambda: ef.eos("van-der-waals", Tc=np.ones(101), pc=1, units="si"), "at most 100 components"),
        (lambda: ef.eos("van-der-waals", ["N2", "O2"], Tc=Q(100, "K")), "one value for each"),
        (lambda: peng_robinson("methane", "ethane", kij=[[0, 0.1], [0, 0]]), "symmetric"),
        (lambda: peng_robinson("methane", "ethane", kij=np.full((2, 2), 0.1)), "zero diagonal"),
        (lambda: peng_robinson("methane", kij=0.1), "binary"),
        (lambda: VanDerWaals(units="si", molar_mass=[1, 2]), "molar_mass"),
    ],
)
def test_mistakes_name_their_fix(call, message):
    with pytest.raises(ef.InputError, match=message):
        call()


@pytest.mark.parametrize("name", ["pressure", "state", "units", "parameters", "validity", "ideal_cp", "_tables"])
def test_a_name_of_the_interface_is_refused_when_the_class_is_defined(name):
    with pytest.raises(ef.PluginError, match=name):
        type("Bad", (ef.EquationOfState,), {name: ef.Parameter("K")})


@pytest.mark.parametrize(
    "parameter", [ef.Parameter("furlongz", default=1), ef.Parameter("K", role="length", default=1)]
)
def test_a_bad_declaration_is_the_plugins_fault(parameter):
    with pytest.raises(ef.PluginError, match="extra is declared wrongly"):
        type("Bad", (VanDerWaals,), {"extra": parameter})()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *((text, "nitrogen") for text in ("nitrogen", " Nitrogen ", "N2", "n2", "7727-37-9")),
        ("CO", "carbon monoxide"),
        ("no", "nitric oxide"),
        ("n-butane", "butane"),
        ("CH3OH", "methanol"),
        ("R-744", "carbon dioxide"),
    ],
)
def test_substances_by_name_formula_or_cas(text, name):
    assert ef.eos("peng-robinson", text).components[0].name == name


@pytest.mark.parametrize(
    "text", ["", "18", "N", "No", "Co", "C2H6O", "C4H10", "air", "LPG", "R999", "c2h6o", "unobtainium", 5, []]
)
def test_no_substance_is_guessed(text):
    with pytest.raises(ef.InputError):
        ef.eos("peng-robinson", text)


def test_an_estimated_critical_point_is_announced():
    with pytest.warns(ef.ExtrapolationWarning, match="estimate"):
        ef.eos("van-der-waals", "glucose")


def test_a_match_by_synonym_is_announced():
    with pytest.warns(ef.AmbiguityWarning, match="o-xylene"):
        ef.eos("van-der-waals", "xylene")


def test_a_substance_without_parameters_still_gives_its_data():
    eos = ef.eos("ljd", "propane", sigma=5e-10, epsilon=250, units="si")
    assert eos.state(300, rho=1).mass_density == close(0.044096, rel=1e-4)
