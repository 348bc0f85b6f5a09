"""When a formula is traced, and which models share it."""

import copy
import functools
import pickle
import types

import numpy as np
import pytest

import eosframe as ef
from eosframe.engine import program
from support import R, close, from_energy, from_function

FACTOR = 1.0


@pytest.fixture
def traces(monkeypatch):
    """A list that gains an entry with every trace."""
    seen, trace = [], program.trace
    monkeypatch.setattr(program, "trace", lambda *arguments: seen.append(1) or trace(*arguments))
    return seen


def B2(model, T=1.0, **keywords):
    return ef.virial(model, T, **keywords).value


class Linear(ef.EquationOfState):
    """Its second virial coefficient is FACTOR b."""

    b = ef.Parameter(default=1.0)

    def residual_helmholtz(self, T, rho, x):
        return FACTOR * self.b * rho

    def max_density(self, T, x):
        return 1.0


class Well(ef.SphericalPotential):
    sigma = ef.Parameter("m", role="length")
    epsilon = ef.Parameter("K", role="energy")

    @property
    def hard_core(self):
        return FACTOR * self.sigma

    def energy(self, r):
        return -FACTOR * self.epsilon * (self.sigma / r) ** 6


@pytest.mark.parametrize(
    ("make", "changes"),
    [
        (lambda: ef.eos("pc-saft", ["methane", "propane"]), {"kij": 0.03, "m": [1.1, 2.2]}),
        (lambda: ef.potential("exp-6", r_min="3.8 angstrom", epsilon="120 K", alpha=14), {"alpha": 13}),
        (lambda: ef.potential("lennard-jones", ["argon", "methane", "xenon"]), {"sigma": ["3 Å", "4 Å", "5 Å"]}),
        (lambda: ef.eos("perturbation", "argon", potential="lennard-jones"), {"potential.epsilon": "100 K"}),
    ],
    ids=["an equation", "prepared tables", "a mixture of potentials", "built on a potential"],
)
def test_replace_and_with_units_trace_nothing(make, changes, traces):
    model = make()
    x = np.full(len(model.components), 1 / len(model.components))
    assert traces
    traces.clear()
    other = model.replace(**changes).with_units("si")
    assert B2(other, 300, x=x) != close(B2(copy.deepcopy(model).with_units("si"), 300, x=x), 1e-3)
    assert not traces
    assert B2(other, 300, x=x) == B2(pickle.loads(pickle.dumps(other)), 300, x=x)  # which is traced afresh


def test_a_model_keeps_the_formula_that_it_was_made_with(monkeypatch):
    before = Linear(units="si")
    monkeypatch.setitem(globals(), "FACTOR", 3.0)
    after = Linear(units="si")
    assert [B2(before), B2(after)] == [1, 3]
    assert [B2(after.replace(b=2)), B2(copy.copy(before))] == [6, 1]


def scaled(value):
    return FACTOR * value


class Scaler:
    def __call__(self, value):
        return FACTOR * value


TABLE, SETTINGS, SCALER = {"factor": 1.0}, types.SimpleNamespace(factor=1.0), Scaler()


@pytest.mark.parametrize(
    ("factor", "edit"),
    [
        (lambda self: scaled(1), lambda patch: patch.setitem(globals(), "FACTOR", 3.0)),
        (lambda self: SCALER(1), lambda patch: patch.setitem(globals(), "FACTOR", 3.0)),
        (lambda self: sum(FACTOR for _ in "a"), lambda patch: patch.setitem(globals(), "FACTOR", 3.0)),
        (lambda self: scaled(1), lambda patch: patch.setattr(scaled, "__code__", (lambda value: 3.0).__code__)),
        (lambda self: SETTINGS.factor, lambda patch: patch.setattr(SETTINGS, "factor", 3.0)),
        (lambda self: TABLE["factor"], lambda patch: patch.setitem(TABLE, "factor", 3.0)),
        (lambda self: self.shared, lambda patch: patch.setattr(SETTINGS, "factor", 3.0)),
    ],
    ids=["a helper", "a callable", "a generator", "reloaded", "an attribute", "in place", "behind a property"],
)
def test_after_an_edit_a_model_keeps_its_formula_and_has_no_copies(factor, edit, monkeypatch, traces):
    gas = from_function(lambda self, T, rho, x: factor(self) * rho, shared=property(lambda self: SETTINGS.factor))
    traces.clear()
    assert [B2(gas.replace()), len(traces)] == [1, 0]
    edit(monkeypatch)
    assert B2(gas) == 1
    for make_copy in (gas.replace, lambda: pickle.dumps(gas)):
        with pytest.raises(ef.PluginError, match="edited since"):
            make_copy()


def test_an_edit_that_changes_no_formula_refuses_nothing():
    calls = []
    gas = from_function(lambda self, T, rho, x: calls.append(1) or self.c[0] * rho)
    calls.clear()
    assert B2(gas.replace(c=2)) == 2


def test_replace_never_joins_an_old_energy_to_new_distances(monkeypatch):
    before = Well(units="reduced")
    monkeypatch.setitem(globals(), "FACTOR", 1.5)
    with pytest.raises(ef.PluginError, match="edited since"):
        before.replace(epsilon=1.0)


def test_a_formula_sees_its_own_class():
    gas = from_function(lambda self, T, rho, x: vars(type(self))["factor"] * rho, factor=2.0)
    assert B2(gas) == 2
    assert type(gas).__subclasses__() == []


def test_an_edited_method_reaches_new_models_only(monkeypatch):
    before = Linear(units="si")
    monkeypatch.setattr(Linear, "residual_helmholtz", lambda self, T, rho, x: 5 * self.b * rho)
    assert [B2(before), B2(Linear(units="si"))] == [1, 5]


def test_a_potential_keeps_its_energy_and_its_distances(monkeypatch):
    before = Well(units="reduced")
    monkeypatch.setitem(globals(), "FACTOR", 1.5)
    after = Well(units="reduced")
    assert before.pair_energy([1.2, 2]) == close([-(1.2**-6), -(2.0**-6)])
    assert after.pair_energy([1.2, 2]) == close([np.inf, -1.5 * 2.0**-6])


def test_a_heat_capacity_keeps_its_formula(monkeypatch):
    gas = Linear(units="si", ideal_cp=lambda T: 30 + FACTOR * T)
    monkeypatch.setitem(globals(), "FACTOR", 3.0)
    assert gas.state(100, rho=0).cp == close(130)


def test_an_impossible_heat_capacity_does_not_turn_to_the_edited_function(monkeypatch):
    gas = Linear(units="si", ideal_cp=lambda T: 30 * FACTOR - T / 50)
    monkeypatch.setitem(globals(), "FACTOR", 2.0)
    with pytest.raises(ef.InputError, match="has changed since"):
        _ = gas.state([300, 1200], rho=0).cp


def test_a_new_option_is_traced(traces):
    gas = from_function(lambda self, T, rho, x: self.scale * rho, scale=ef.Option(2), unused=ef.Option(1))
    traces.clear()
    assert [B2(gas.replace(unused=2)), B2(gas.replace(scale=2)), len(traces)] == [2, 2, 0]
    assert [B2(gas.replace(scale=3)), len(traces)] == [3, 1]


def test_an_option_that_was_changed_in_place_is_traced():
    terms = [1.0]
    gas = from_function(lambda self, T, rho, x: sum(self.terms) * rho, terms=ef.Option(terms))
    terms.append(2.0)
    assert [B2(gas), B2(gas.replace(terms=terms))] == [1, 3]


@pytest.mark.parametrize(
    ("table", "read"),
    [
        (int, lambda table: table),
        (lambda c: [c], lambda table: table[0]),
        (lambda c: {"value": (c,)}, lambda table: table["value"][0]),
        (lambda c: np.arange(int(c) + 1), lambda table: table[-1]),
        (lambda c: np.ones(int(c)), np.sum),
        (lambda c: lambda: c, lambda table: table()),
        (lambda c: functools.partial(float, c), lambda table: table()),
        (lambda c: ef.math.spline(np.arange(6), np.full(6, c)), lambda table: table(2.0)),
        (lambda c: ef.Validity(rho=(None, c)), lambda table: table.rho[1]),
    ],
    ids=["integer", "list", "dict", "integers", "another length", "closure", "object", "spline", "validity"],
)
def test_whatever_prepare_compiles_in_follows_the_parameters(table, read):
    def prepare(self):
        self.table = table(float(self.c[0]))

    gas = from_function(lambda self, T, rho, x: read(self.table) * rho, prepare=prepare)
    assert [B2(gas), B2(gas.replace(c=2)), B2(gas.replace(c=2).replace(c=3))] == close([1, 2, 3])


def test_so_does_a_table_behind_a_cached_property():
    def prepare(self):
        self.count = int(self.c[0])

    cached = functools.cached_property(lambda self: vars(self)["count"])
    gas = from_function(lambda self, T, rho, x: self.cached * rho, prepare=prepare, cached=cached)
    assert [B2(gas), B2(gas.replace(c=2))] == [1, 2]


def test_so_does_a_potential_that_the_formula_reads():
    class Packed(ef.EquationOfState):
        potential = ef.Option(kind=ef.PairPotential)

        def residual_helmholtz(self, T, rho, x):
            return ef.N_A * self.potential.sigma**3 * rho

        def max_density(self, T, x):
            return 1 / ef.N_A

    gas = Packed(potential=ef.potential("lennard-jones", units="reduced"))
    assert [B2(gas), B2(gas.replace(**{"potential.sigma": 2}))] == close([1, 8])


def test_a_looped_table_with_a_short_axis_is_packed_in_order():
    def prepare(self):
        self.table = self.c[0] * np.arange(60.0).reshape(20, 3)

    gas = from_function(lambda self, T, rho, x: np.sum(self.table @ np.array([1.0, 10, 100])) * rho, prepare=prepare)
    assert B2(gas.replace(c=2)) == close(2 * np.sum(np.arange(60).reshape(20, 3) @ [1, 10, 100]))


def test_models_of_one_formula_keep_their_own_parameters_for_one_state():
    first = Linear(units="si")
    second = first.replace(b=2)
    pressures = [model.pressure(1.0, 0.5) for model in (first, second, first, second)]
    assert pressures == close([0.75 * R, R, 0.75 * R, R])


def test_a_formula_that_cannot_be_traced_fails_where_it_is_needed():
    for model in (from_function(lambda self, T, rho, x: float(rho)), from_energy(lambda self, r: float(r))):
        assert model.replace().parameters
        with pytest.raises(ef.PluginError, match="cannot be compiled"):
            B2(model)
