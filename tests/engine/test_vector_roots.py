"""Roots of several unknowns, slopes inside a formula, and nested loops."""

import mpmath
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import eosframe as ef
from eosframe.engine.graph.derivatives import Partial
from eosframe.model.arguments import compiled_eos
from support import close, from_function, taylor

WANTED = (Partial(0, 0), Partial(0, 1), Partial(0, 4), Partial(1, 2), Partial(2, 0))


def partials(eos, wanted=WANTED, T=1.0, rho=0.5, x=(1.0,)):
    return compiled_eos(eos).formula.partials(wanted, np.array([T]), np.array([rho]), np.array([x]))[:, 0]


def by_mpmath(function, wanted=WANTED):
    """A function of beta and rho, at 1 and 0.5."""
    with mpmath.workdps(15):
        return [float(mpmath.diff(function, (1, 0.5), (partial.beta, partial.s))) for partial in wanted]


def equations(a, b, c, beta, rho):
    """The first lacks the first unknown, so the elimination must pivot."""
    return [b * b + c - 1.5 - rho, a + b * c * beta - 2, 3 * a * a * c + b * rho - 3.5 * beta]


def test_derivatives_of_a_system_agree_with_mpmath():
    def a_res(self, T, rho, x):
        a, b, c = ef.math.root(lambda z: np.stack(equations(*z, 1 / T, rho)), np.array([1.0, 1.0, 1.0]))
        return a * b + c

    def exact(beta, rho):
        a, b, c = mpmath.findroot(lambda *z: equations(*z, beta, rho), (1.0, 1.0, 1.0), verify=False)
        return a * b + c

    assert partials(from_function(a_res)) == close(by_mpmath(exact), rel=1e-10)


def test_a_system_may_hold_another_and_a_sum():
    terms = np.linspace(0.1, 1, 12)

    def a_res(self, T, rho, x):
        def outer(z):
            u, v = ef.math.root(lambda w: np.stack([w[0] * w[1] - z[0] * rho, w[0] + 2 * w[1] - 4]), [3.5, 0.2])
            return np.stack([z[0] + v / T - z[1], z[1] * np.sum(1 / (1 + terms * z[0])) - 3 * u])

        return np.prod(ef.math.root(outer, [1.0, 1.0]))

    def exact(beta, rho):
        def outer(a, b):
            v = 1 - mpmath.sqrt(1 - a * rho / 2)
            return a + v * beta - b, b * mpmath.fsum(1 / (1 + term * a) for term in terms.tolist()) - 3 * (4 - 2 * v)

        return mpmath.fprod(mpmath.findroot(outer, (1, 1), verify=False))

    assert partials(from_function(a_res)) == close(by_mpmath(exact), rel=1e-9)


def associating(self, T, rho, x):
    """As in the papers."""
    K = rho * np.expm1(np.outer(self.c, self.c) / T) * x
    X = ef.math.root(lambda X: X * (1 + K @ X) - 1, np.ones(len(x)), positive=True)
    return x @ (np.log(X) - X / 2 + 0.5)


@pytest.mark.parametrize("has_a_branch", [False, True])
def test_fugacities_and_their_slopes_are_those_of_the_plain_function(has_a_branch):
    """Without a branch, the gradient comes from the adjoint system."""

    def a_res(self, T, rho, x):
        return associating(self, T, np.where(np.real(rho) < 10, rho, 0.0) if has_a_branch else rho, x)

    eos, x, along = from_function(a_res, 3), np.array([0.2, 0.5, 0.3]), np.array([0.3, -0.1, 0.6])
    composition, state = compiled_eos(eos).composition, (np.ones(1), np.array([0.4]), x[None])

    def extensive(step):
        n = x + step * along
        return n.sum() * eos.residual_helmholtz(1.0, 0.4 * n.sum(), n / n.sum())

    got = [
        composition.potentials(*state)[0][0] @ along,
        along @ composition.slopes(*state).hessian[0] @ along,
        composition.cubic_form(*state, along[None])[0],
    ]
    assert got == close(taylor(extensive, 0.05, 3)[1:].real, rel=1e-8)


def test_a_result_does_not_depend_on_the_states_beside_it():
    """Each state has a lane of its own, and they need different numbers of steps."""
    eos, rho = from_function(associating, 2), np.linspace(0, 0.9, 11)
    T, x = np.geomspace(0.08, 5, 11), np.linspace([0, 1], [1, 0], 11)
    together = eos.helmholtz_derivatives(T, rho, x).d2rho
    assert np.array_equal(together, eos.helmholtz_derivatives(T[::-1], rho[::-1], x[::-1]).d2rho[::-1])
    assert together == close([eos.helmholtz_derivatives(*state).d2rho for state in zip(T, rho, x, strict=True)], 1e-10)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(-3, 12), min_size=4, max_size=4))
@example([0.0, 0.0, 12.0, 0.0])
def test_a_positive_root_is_found_from_afar(exponents):
    K = 10 ** np.reshape(exponents, (2, 2))
    K = K + K.T
    X = ef.math.root(lambda X: X * (1 + K @ X) - 1, np.ones(2), positive=True)
    assert X.min() > 0
    assert X * (1 + K @ X) == close([1, 1], rel=1e-12)


def test_a_positive_root_keeps_out_of_the_logarithms_way():
    def a_res(self, T, rho, x):
        return ef.math.root(lambda z: np.log(z) + 8 * rho, 1.0, positive=True)

    assert partials(from_function(a_res), WANTED[:2]) == close([np.exp(-4), -8 * np.exp(-4)])
    assert np.isnan(ef.math.root(lambda z: np.log(z) + 4, 1.0))


@pytest.mark.parametrize(
    ("residual", "start", "positive"),
    [
        (lambda z, rho: z * z + rho, [1.0, 2.0], False),
        (lambda z, rho: np.sum(z) - rho * np.arange(2.0), [1.0, 2.0], False),
        (lambda z, rho: z + rho, [1.0, 2.0], True),
        (lambda z, rho: z + rho, [0.0, 0.0], True),
    ],
    ids=["no root", "singular", "negative root", "start of zero"],
)
def test_a_failure_is_nan(residual, start, positive):
    def a_res(self, T, rho, x):
        return np.sum(ef.math.root(lambda z: residual(z, rho), start, positive=positive))

    assert np.isnan([*partials(from_function(a_res), WANTED[:2]), a_res(None, 1.0, 0.5, None)]).all()


def test_a_long_system_keeps_its_constants_apart():
    scales = np.arange(1.0, 15)

    def a_res(self, T, rho, x):
        return np.sum(ef.math.root(lambda z: z * z - scales * rho, np.ones(14)))

    assert partials(from_function(a_res), WANTED[:2]) == close(np.sqrt(scales / 2).sum() * np.array([1, 1]))


@pytest.mark.parametrize(
    ("start", "words"), [(np.ones((2, 2)), r"shape \(k,\)"), (np.ones(3), "one residual for each")]
)
def test_wrong_shapes_are_named(start, words):
    with pytest.raises(ef.InputError, match=words):
        ef.math.root(lambda z: z[:2], start)
    with pytest.raises(ef.PluginError, match=words):
        from_function(lambda self, T, rho, x: ef.math.root(lambda z: z[:2] - rho, start)[0]).pressure(1.0, 0.5)


def test_a_slope_moves_its_own_argument_alone():
    def a_res(self, T, rho, x):
        inner = ef.math.derivative(lambda u: rho * np.sin(u / T) * ef.math.derivative(lambda v: u * v**3, u), rho)
        return inner + np.sum(ef.math.derivative(lambda u: np.exp(u * np.linspace(0, 1, 12)), 1 / T))

    def exact(beta, rho):
        inner = rho * (beta * mpmath.cos(rho * beta) * 3 * rho**3 + mpmath.sin(rho * beta) * 9 * rho**2)
        return inner + mpmath.fsum(k * mpmath.exp(beta * k) for k in np.linspace(0, 1, 12).tolist())

    assert partials(from_function(a_res)) == close(by_mpmath(exact), rel=1e-11)
    assert a_res(None, 1.0, 0.5, None) == close(float(exact(1, 0.5)), rel=1e-14)


def test_one_entry_of_an_array_can_be_changed():
    def a_res(self, T, rho, x):
        pair = np.stack([rho, T])
        pair[0] += rho
        return np.sum(pair * pair)

    assert partials(from_function(a_res), WANTED[:2]) == close([2, 4])


def test_the_slope_of_a_root():
    assert ef.math.derivative(lambda a: ef.math.root(lambda z: z * z - a, 1.0), 4.0) == close(0.25)


@pytest.mark.parametrize(("f", "at"), [(np.exp, np.ones(2)), (float, 1.0), (lambda u: None, 1.0), (np.exp, 1j)])
def test_a_slope_that_cannot_be_taken_is_refused(f, at):
    with pytest.raises(ef.InputError, match=r"ef\.math\.derivative"):
        ef.math.derivative(f, at)


def test_the_kit_follows_dimensions_through_both():
    class Gas(ef.EquationOfState):
        b = ef.Parameter("m^3/mol", default=3e-5)

        def residual_helmholtz(self, T, rho, x):
            X = ef.math.root(lambda X: X * (1 + rho * self.b * X[::-1]) - 1, np.ones(2), positive=True)
            return np.sum(np.log(X)) + rho * ef.math.derivative(lambda r: np.expm1(self.b * r), rho)

        def max_density(self, T, x):
            return 1 / self.b

    results = {result.law: result.status for result in ef.testing.check_model(Gas).results}
    assert results["dimensions"] == results["higher-derivatives"] == results["matches-numpy"] == "passed"


@pytest.mark.parametrize("widths", [(12, 12, 12), (12, 13, 14), (13, 12, 13)])
@pytest.mark.parametrize("from_the_left", [False, True])
def test_the_layers_of_a_network_stay_loops(widths, from_the_left):
    random = np.random.default_rng(0)
    weights = [random.normal(size=shape) / 4 for shape in zip(widths, (2, *widths), strict=False)]

    def a_res(self, T, rho, x):
        layer = np.stack([rho, 1 / T])
        for W in weights:
            layer = np.tanh((layer @ W.T.copy() if from_the_left else W @ layer) + W[:, 0])
        return np.sum(layer)

    eos = from_function(a_res)
    assert len(compiled_eos(eos).formula.program.tape.rows) < 60
    expected = taylor(lambda step: a_res(None, 1.0, 0.5 + step, None), 0.3, 4).real
    assert partials(eos, WANTED[:3]) == close(expected[[0, 1, 4]], rel=1e-8)


@pytest.mark.parametrize(
    "expression",
    [
        lambda A, v: np.sum((A * v[:, None]).T @ v * v**2),
        lambda A, v: np.sum(np.exp(np.outer(v, v**2) - A.T).sum(axis=0) * v),
        lambda A, v: np.einsum("ij,jk,ki,i", A, A * v, np.outer(v, v**2), v),
        lambda A, v: np.max(np.swapaxes(A * v, 0, 1) * v, axis=0) @ v,
        lambda A, v: np.sum((A @ (A * v)) * A),
    ],
)
def test_loops_of_one_length_keep_their_axes_apart(expression):
    A = np.random.default_rng(1).random((12, 12))

    def a_res(self, T, rho, x):
        return expression(A, np.linspace(0.1, 1, 12) * rho + rho**2)

    eos = from_function(a_res)
    slope = (a_res(None, 1, 0.5 + 1e-6, None) - a_res(None, 1, 0.5 - 1e-6, None)) / 2e-6
    assert partials(eos, WANTED[:2]) == close([a_res(None, 1, 0.5, None), slope], rel=1e-8)
