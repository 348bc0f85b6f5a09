"""Ordered pairs, tables, parameters that depend on an option, and published values of pairs."""

import pickle

import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from support import close

PAIRS = {
    ("methane", "ethane"): {"k": 0.1, "tau": 10.0, "source": "a table"},
    ("ethane", "methane"): {"tau": -20.0},
    ("propane", "methane"): {"k": 0.3, "fitted_with": {"form": "plain"}},
}


class Series(ef.EquationOfState):
    """B2 is b (sum_i x_i sum_k c_ik t^k + sum_ij x_i x_j^2 tau_ij / T + x k x), where t = 100 K / T."""

    b = ef.Parameter("m^3/mol", default=1e-4)
    c = ef.Parameter(per="component", shape=(3,), default=(1, 0, 0))
    k = ef.Parameter(per="pair", default=0)
    tau = ef.Parameter("K", per="ordered-pair", default=0)
    extra = ef.Parameter(default=2, when={"form": "scaled"})
    form = ef.Option("plain", choices=("plain", "scaled"))

    substances = {"methane": {"c": [1, -2, 0.5]}, "ethane": {"c": [2, -3, 0.25]}}

    @classmethod
    def look_up(cls, substance):
        return {"c": 1.0}

    @classmethod
    def look_up_pair(cls, a, b):
        return PAIRS.get((a.name, b.name))

    def residual_helmholtz(self, T, rho, x):
        own = x @ self.c @ (ef.constant(100, "K") / T) ** np.arange(3)
        B2 = self.b * (own + x @ (x @ self.tau / T) ** 2 + x @ self.k @ x)
        return rho * B2 * (self.extra if self.form == "scaled" else 1)

    def max_density(self, T, x):
        return 1 / self.b


def B2(eos, T=200.0, x=None):
    return ef.virial(eos, T, x=x).value


def binary(**keywords):
    return Series(["methane", "ethane"], units="si", **keywords)


def test_a_table_and_an_ordered_pair_reach_the_formula():
    expected = 0.25 * 0.125 + 0.75 * 0.5625 + 0.25 * (0.75 * 40 / 200) ** 2 + 0.75 * (0.25 * -10 / 200) ** 2
    assert B2(binary(tau=[[0, -10], [40, 0]]), x=[0.25, 0.75]) == close(1e-4 * expected)


def test_a_pure_fluid_shows_and_takes_its_table_without_an_axis_of_components():
    methane = Series("methane", units="si")
    assert methane.parameters["c"].tolist() == [1, -2, 0.5]
    assert B2(Series(**methane.parameters, units="si")) == B2(methane.replace(c=[1, -2, 0.5])) == close(1.25e-5)
    assert len(Series(c=np.ones((2, 3)), units="si").components) == 2


@pytest.mark.parametrize("eos", [Series("methane"), binary(tau=[[0, -10], [40, 0]], form="scaled", extra=3)])
def test_they_are_saved_pickled_and_checked(eos, tmp_path):
    ef.save(eos, tmp_path / "model.toml")
    for copy in (ef.load(tmp_path / "model.toml"), pickle.loads(pickle.dumps(eos))):
        assert repr(copy) == repr(eos)
    results = {result.law: result.status for result in ef.testing.check_model(eos).results}
    assert results["reordering"] == results["splitting"] == results["dimensions"] == "passed"


def test_the_kit_finds_an_ordered_pair_that_is_read_by_position():
    class Lopsided(Series):
        def residual_helmholtz(self, T, rho, x):
            return rho * self.b * (x @ np.triu(self.tau) @ x) / T

    with pytest.raises(ef.PluginError, match="reordering"):
        ef.testing.check_model(Lopsided("methane"))


def test_a_table_is_fitted_whole_or_by_entry():
    T = np.linspace(100, 500, 9)
    data = ef.read_data(pd.DataFrame({"T [K]": T, "B2 [m^3/mol]": 1e-4 * (0.7 - 300 / T + 5000 / T**2)}))
    fitted = ef.fit(Series("methane", units="si"), data, "c")
    assert dict(fitted.values) == {"c[0]": close(0.7), "c[1]": close(-3), "c[2]": close(0.5)}
    start = Series("methane", c=[0.7, -1, 0.5], units="si")
    assert ef.fit(start, data, "c[1]").model.parameters["c"] == close([0.7, -3, 0.5])


def test_so_is_a_table_that_is_long_enough_to_be_a_loop():
    centres = np.linspace(100, 500, 12)

    class Bumps(ef.EquationOfState):
        w = ef.Parameter("m^3/mol", shape=(12,), default=1e-5)

        def residual_helmholtz(self, T, rho, x):
            return rho * (self.w @ np.exp(-(((T - centres) / 30) ** 2)))

        def max_density(self, T, x):
            return 1e4

    T, w = np.linspace(100, 500, 40), 1e-5 * np.linspace(1, 3, 12)
    data = ef.read_data(pd.DataFrame({"T [K]": T, "B2 [m^3/mol]": np.exp(-(((T[:, None] - centres) / 30) ** 2)) @ w}))
    assert ef.fit(Bumps(units="si"), data, "w").model.parameters["w"] == close(w, rel=1e-7)


def test_the_two_entries_of_an_ordered_pair_are_fitted_apart():
    x = np.linspace(0.1, 0.9, 9)
    own = x * 0.125 + (1 - x) * 0.5625
    B = 1e-4 * (own + x * ((1 - x) * 90 / 200) ** 2 + (1 - x) * (x * 150 / 200) ** 2)
    data = ef.read_data(pd.DataFrame({"T [K]": 200.0, "x_1": x, "B2 [m^3/mol]": B}))
    fitted = ef.fit(binary(tau=[[0, 100], [100, 0]]), data, "tau")
    assert dict(fitted.values) == {"tau[0,1]": close(150, rel=1e-7), "tau[1,0]": close(90, rel=1e-7)}


def test_a_potential_may_have_a_table():
    class Powers(ef.SphericalPotential):
        sigma = ef.Parameter("m", role="length")
        epsilon = ef.Parameter("K", role="energy")
        c = ef.Parameter(shape=(2,), default=(4, -4))

        def energy(self, r):
            return self.epsilon * (self.c[0] * (self.sigma / r) ** 12 + self.c[1] * (self.sigma / r) ** 6)

    assert ef.virial(Powers(units="reduced"), 1.0).value == close(-5.31574512026)
    assert Powers(c=[[4, -4], [2, -1]], units="reduced").pair(0, 1).parameters["c"] == close([3, -2.5])


def test_published_values_come_only_when_they_are_asked_for():
    assert not binary().parameters["k"].any()
    published = binary(k="published").replace(tau="Published")
    assert published.parameters["k"].tolist() == [[0, 0.1], [0.1, 0]]
    assert published.parameters["tau"].tolist() == [[0, 10], [-20, 0]]


def test_a_pair_that_is_not_published_is_named():
    with pytest.warns(ef.ExtrapolationWarning, match=r"no published k for ethane \+ propane"):
        eos = Series(["methane", "ethane", "propane"], k="published", units="si")
    assert eos.parameters["k"][0].tolist() == [0, 0.1, 0.3]


def test_a_value_that_was_fitted_with_another_option_warns():
    with pytest.warns(ef.ExtrapolationWarning, match="fitted with form='plain'"):
        Series(["methane", "propane"], k="published", form="scaled")


def test_a_pair_parameter_without_a_default_is_looked_up():
    class Strict(Series):
        k = ef.Parameter(per="pair")

    assert Strict(["ethane", "methane"], units="si").parameters["k"][0, 1] == 0.1
    with pytest.raises(ef.InputError, match=r"no published k for ethane \+ propane"):
        Strict(["ethane", "propane"])


def test_a_dict_changes_the_entries_that_it_names():
    eos = binary(tau={("C2H6", "methane"): "0.04 kK"}, k={("ethane", "methane"): 0.2}, c={"ethane": [0, 0, 1]})
    assert eos.replace(tau={("methane", "ethane"): 5}).parameters["tau"] == close([[0, 5], [40, 0]])
    assert eos.parameters["k"].tolist() == [[0, 0.2], [0.2, 0]]
    assert eos.parameters["c"].tolist() == [[1, -2, 0.5], [0, 0, 1]]


def test_a_parameter_comes_and_goes_with_its_option():
    plain = Series("methane", units="si")
    scaled = plain.replace(form="scaled")
    assert ("extra" in plain.parameters, scaled.parameters["extra"]) == (False, 2)
    assert [B2(scaled.replace(extra=3)), B2(scaled.replace(form="plain"))] == close([3.75e-5, 1.25e-5])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"extra": 3}, "only with form='scaled'"),
        ({"tau": [[1, 2], [3, 4]]}, "diagonal must be zero"),
        ({"c": [1, 2]}, "one value for each|shape"),
        ({"c": [[1, 2], [3, 4]]}, r"in shape \(2, 3\)"),
        ({"c": [[1, 2, 3], [3, 4]]}, "c"),
        ({"k": {("methane", "propane"): 0.1}}, "'propane' is no component"),
        ({"k": {"methane": 0.1}}, "two names"),
        ({"k": {("methane", "CH4"): 0.1}}, "no unlike pair"),
        ({"k": {("methane", "ethane"): 0.1, ("ethane", "methane"): 0.2}}, "twice"),
        ({"parameter_file": "fluids.json"}, "reads no parameter_file"),
    ],
)
def test_bad_values_are_refused(keywords, words):
    with pytest.raises(ef.InputError, match=words):
        binary(**keywords)


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("per", [None, "component"])
@pytest.mark.parametrize("row", [[1, 2], [[1], [2, 3]]])
def test_a_ragged_table_is_the_authors_fault(shape, per, row):
    class Ragged(Series):
        c = ef.Parameter(per=per, shape=shape)
        substances = {"methane": {"c": row}}

    with pytest.raises(ef.PluginError, match=r"c of methane with shape \(2,\)|rows of one length"):
        Ragged("methane")


def test_a_symmetric_pair_that_depends_on_the_order_is_the_authors_fault():
    class Careless(Series):
        tau = ef.Parameter("K", per="pair", default=0)

    with pytest.raises(ef.PluginError, match="ordered-pair"):
        Careless(["methane", "ethane"], tau="published")


@pytest.mark.parametrize("keywords", [{"shape": 3}, {"shape": (0,)}, {"shape": (2,), "role": "length"}, {"per": "two"}])
def test_bad_declarations_are_refused(keywords):
    with pytest.raises(ef.PluginError):
        ef.Parameter("m", **keywords)


@pytest.mark.parametrize("text", ["name,a\nx,1,2\n", "name,a\nx,one\n", "name,a\nx,1\nx,2\n", "name;a\nx;1\n"])
def test_a_plugins_damaged_table_is_named(text, tmp_path):
    (tmp_path / "own.csv").write_text(text)
    with pytest.raises(ef.PluginError, match=r"own\.csv"):
        dict(ef.files.parameter_table(tmp_path / "own.csv"))


@pytest.mark.parametrize(
    ("alias", "name"),
    [
        ("PR", "peng-robinson"),
        ("srk", "soave-redlich-kwong"),
        ("RK", "redlich-kwong"),
        ("vdW", "van-der-waals"),
        ("PCSAFT", "pc-saft"),
        ("PC-SAFT", "pc-saft"),
    ],
)
def test_other_names_of_models(alias, name):
    assert type(ef.eos(alias, "methane")) is ef.models()[name].model
