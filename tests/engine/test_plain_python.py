"""With EOSFRAME_PLAIN_PYTHON=1 the routines run as plain Python, and must do just what their machine code does.

One subprocess runs every case of this file in that mode. Each test runs its own case here, compiled, and compares.
"""

import functools
import itertools
import math
import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import eosframe as ef
from eosframe.engine.runtime.native import (
    Pointer,
    Record,
    advance,
    copy,
    helper,
    routine,
    routines_are_compiled,
    scratch,
)
from eosframe.model.arguments import compiled_eos
from eosframe.phase.density import Choice, find_density
from eosframe.phase.stability import find_tangent
from eosframe.solvers.critical.cells import find_critical
from eosframe.solvers.equilibrium.flash.any_pair import AnyPair
from eosframe.solvers.equilibrium.flash.conditions import Kind
from eosframe.solvers.equilibrium.flash.multiphase import find_phases
from eosframe.solvers.equilibrium.flash.split import find_split
from eosframe.solvers.equilibrium.saturation.coexistence import find_transitions
from eosframe.status import Status
from support import TESTS, A, B, R, VanDerWaals, close, from_function, peng_robinson, run_python

TC, PC, RHOC = 8 * A / (27 * R * B), A / (27 * B * B), 1 / (3 * B)
PURE = np.ones((1, 1))
AWKWARD = [0.0, -0.0, 1.0, -1.0, -2.5, 1e3, 1e200, 5e-324, math.inf, -math.inf, math.nan]
ZERO = 0.0


# The language of routines.


@routine
def arithmetic(a: float, b: float, out: Pointer) -> None:
    nothing = 0.0
    results = (
        *(a / b, a * b, a**2, a**b, min(a, b), max(a, b), max(1.0, a, b)),
        *(math.log(a), math.log1p(a), math.sqrt(a), math.exp(a), math.expm1(a), math.sin(a), math.tanh(a)),
        # No operand of these comes from outside.
        *(1 / nothing, ZERO / ZERO, math.inf / max(nothing, -1.0), 1 / float(0), 1 / math.exp(-1e3), defined_below()),
    )
    for k in range(len(results)):
        out[k] = results[k]


@helper
def defined_below() -> float:
    return LATE.zero / LATE.zero


class Constants(NamedTuple):
    zero: float


LATE = Constants(0.0)


class Basket(Record):
    count: int
    weights: Pointer
    total: float
    is_full: bool
    prices: Pointer


class Order(NamedTuple):
    weights: Pointer
    is_doubled: bool
    price: float


@routine
def fill(order: Order, choice: Choice, basket: Basket) -> None:
    own = Basket(basket.n)
    for k in range(own.n):
        own.weights[k] = order.weights[k] * (2 if order.is_doubled else 1)
        own.prices[k] = order.price + choice.value
        own.total += own.weights[k]
        own.count += 1
    own.is_full = own.count == own.n
    copy(own, basket)


@routine
def reach(what: int, index: int, out: Pointer) -> None:
    if what == 0:
        out[0] = scratch(2)[index]
    elif what == 1:
        Basket(2).weights[index] = 1.0
    else:
        advance(out, index)[0] = 1.0


@routine
def whole_numbers(a: int, b: int, out: Pointer) -> None:
    steps = 0
    for k in range(a, b, 2 if a < b else -3):
        if k == 1:
            continue
        if k == -4:
            break
        steps += k
    else:
        steps += 100
    results = (a // b, a % b, a / b, abs(a), min(a, b), a >> 1, a & b, -a, a < b <= 5, not a, int(-a / 2), steps)
    for k in range(len(results)):
        out[k] = results[k]


def integer_arithmetic():
    table = np.zeros((7, 6, 12))
    for (i, a), (j, b) in itertools.product(enumerate([-7, -4, -1, 0, 2, 5, 9]), enumerate([-9, -2, -1, 1, 5, 8])):
        whole_numbers(a, b, table[i, j])
    return table


def awkward_arithmetic():
    table = np.zeros((len(AWKWARD) ** 2, 20))
    for (a, b), row in zip(itertools.product(AWKWARD, AWKWARD), table, strict=True):
        arithmetic(a, b, row)
    return table


def filled_basket():
    basket = Basket(2)
    fill(Order(np.array([1.5, 2.0]), True, 0.25), Choice.VAPOR, basket)
    return basket.count, basket.total, basket.is_full, basket.weights[1], basket.prices[0]


def error_of(function, *arguments):
    try:
        function(*arguments)
    except Exception as error:
        return type(error)
    return None


def mistakes():
    """For plain Python only: machine code would overrun its memory."""
    out = np.zeros(2)
    return {
        "overruns": [[error_of(reach, what, index, out) for index in (-1, 1, 2, 3)] for what in range(3)],
        "arrays": [error_of(reach, 0, 0, array) for array in (np.zeros(4)[::2], np.zeros(2, int))],
        "address": error_of(lambda: reach.address),
        "unwritten": (reach(0, 0, out), out[0])[1],
    }


# The solvers, on models that lead them down most of their branches.


def van_der_waals(T, rho):
    return -np.log1p(-rho) - 3 * rho / T


def several_loops(T, rho):
    return van_der_waals(T, rho) + (rho + 0.1 * np.sin(25 * rho)) / T


def rough(T, rho):
    """Its pressure jumps at 1/2. It has a hole, ends before its limit, and is defined nowhere above T = 9."""
    hole = 1e-9 * np.sqrt((rho - 0.7) * (rho - 0.75)) * np.sqrt(9 - T)
    return van_der_waals(T, rho) + np.where(rho < 0.5, 0.0, rho - 0.5) + hole


def noisy(T, rho):
    return (1e3 * np.exp(rho) + van_der_waals(T, rho)) - 1e3 * np.exp(rho / 2) ** 2


def too_many_loops(T, rho):
    return -np.log1p(-rho) + 0.02 * np.sin(150 * rho) / T


@functools.cache
def formula(helmholtz, has_false_phases=False):
    limit = 1.3 if helmholtz is rough else 1.0
    eos = from_function(lambda self, T, rho, x: helmholtz(T, rho), limit=limit, has_false_phases=has_false_phases)
    return compiled_eos(eos).formula


def densities(model, T, P):
    T, P = (grid.ravel() for grid in np.meshgrid(T, P))
    return [find_density(model, T, P * R * T, PURE, choice) for choice in Choice]


def transitions(model, T):
    T = np.array(T, float)
    return find_transitions(model, T, PURE), find_transitions(model, T, PURE, 3, with_limits=True)


@functools.cache
def mixture(name):
    match name:
        case "gas":
            return peng_robinson("methane", "propane")
        case "pure":
            return peng_robinson("propane")
        case "sour":
            return peng_robinson("methane", "hydrogen sulfide", kij=0.08)
        case "cryogenic":
            return peng_robinson("hydrogen", "propane", kij=0.1)
        case "cut off":  # It would split, but ends short of the second phase.
            return from_function(lambda self, T, rho, x: 6 * rho * x[0] * x[1] / T + 1e-9 * np.sqrt(0.6 - x[0]), 2)
        case "wet":  # methane, hexane and water
            kij = [[0, 0, 0.5], [0, 0, 0.5], [0.5, 0.5, 0]]
            constants = {"Tc": [190.6, 507.8, 647.1], "pc": [4.6e6, 3.03e6, 22.06e6], "omega": [0.011, 0.3, 0.344]}
            return ef.eos("peng-robinson", **constants, kij=kij, units="si")


def columns_of(states):
    return [np.array(column, float) for column in zip(*states, strict=True)]


def splits(name, *states):
    return find_split(compiled_eos(mixture(name)).composition, *columns_of(states))


def tangents(name, *states):
    T, p, x = columns_of(states)
    model = compiled_eos(mixture(name))
    return find_tangent(model.composition, T, p, find_density(model.formula, T, p, x).rho, x)


def other_pair(name, z, held, value, sought, targets, p_range=None):
    eos, given = compiled_eos(mixture(name).replace(ideal_cp=70)), np.array([[value] * len(targets), targets], float)
    found = AnyPair(eos, (held, sought), *given, np.array([z], float), p_range=p_range).solve(3)
    return vars(found.phases), found.others


HALF, WET = [0.5, 0.5], [0.4, 0.3, 0.3]
SOLVERS = {
    "density of a cubic": lambda: densities(
        formula(van_der_waals), [0.6, 0.82, 2, np.nan], [-0.03, 0, 3e-3, 0.1, 0.3, 3e4]
    ),
    "density at the critical point": lambda: densities(formula(van_der_waals), [8 / 9, 8 / 9 - 1e-6], [1 / 8]),
    "density with several loops": lambda: densities(formula(several_loops), [0.4, 2], [0.01, 0.3]),
    "density with false phases": lambda: densities(formula(several_loops, True), [0.4], [0.01, 0.3]),
    "density of a rough formula": lambda: densities(formula(rough), [3, 10], [0.9, 50]),
    "saturation of a cubic": lambda: transitions(
        formula(van_der_waals), 8 / 9 * np.array([0.003, 0.0055, 0.3, 0.7, 0.95, 1 - 1e-7, 1 - 1e-11, 1.1, np.nan])
    ),
    "coexistence with several loops": lambda: transitions(formula(several_loops), [0.3, 1, 4]),
    "coexistence with false phases": lambda: transitions(formula(several_loops, True), [0.3, 1]),
    "coexistence of a rough formula": lambda: transitions(formula(rough), [0.7, 3, 10]),
    "coexistence of a noisy formula": lambda: transitions(formula(noisy), [0.3, 0.5, 0.7, 0.85]),
    "coexistence with too many loops": lambda: transitions(formula(too_many_loops), [0.5]),
    "critical point of a cubic": lambda: find_critical(formula(van_der_waals), PURE, 0.6, 1.2, 6, 1.0, 0.995),
    "critical point of a rough formula": lambda: find_critical(formula(rough), PURE, 0.5, 2, 5, 0.55, 0.99, room=1),
    "stability": lambda: tangents(
        "gas", (280, 3e6, HALF), (340, 3e6, HALF), (200, 3e6, HALF), (321.5, 8.53e6, HALF), (np.nan, 1e5, HALF)
    ),
    "flash": lambda: splits(
        "gas",
        *((T, p, HALF) for T, p in [(280, 3e6), (340, 3e6), (321.5, 8.53e6), (315, 8.6e6), (330, 7.5e6), (np.nan, 1)]),
        (280, 3e6, [0, 1]),
        (300, 997429.8, [1e-9, 1 - 1e-9]),
    ),
    "flash beside three phases": lambda: splits(
        "sour", *((190, p, [z, 1 - z]) for p in (3.9e6, 4.0e6, 4.25e6) for z in (0.5, 0.9, 0.97))
    ),
    "flash with huge K-values": lambda: splits("cryogenic", (30, 1.5e6, HALF), (5, 1e3, HALF)),
    "flash that fails": lambda: splits("cut off", (1, 1.5 * R, [0.1, 0.9]), (1, 9 * R, [0.3, 0.7])),
    "many phases": lambda: find_phases(
        compiled_eos(mixture("wet")).composition, *columns_of([(300, 2e6, WET), (420, 2e6, WET), (np.nan, 1, WET)]), 3
    ),
    "flash at h, with three phases": lambda: other_pair("wet", WET, Kind.PRESSURE, 2e6, Kind.ENTHALPY, [-2e4]),
    "flash at u in the dome": lambda: other_pair("pure", [1], Kind.DENSITY, 3e3, Kind.ENERGY, [-1.5e4, -6e3, -1e6]),
    "flash at h and s": lambda: other_pair("pure", [1], Kind.ENTROPY, -50, Kind.ENTHALPY, [-1e4, 5e3]),
    "flash at a fraction": lambda: other_pair("gas", HALF, Kind.TEMPERATURE, 325, Kind.VAPOR_FRACTION, [1], (5e6, 2e7)),
    "flash of three phases": lambda: splits("wet", (300, 2e6, [0.4, 0.3, 0.3]), (300, 2e6, [0, 0.5, 0.5])),
}


def public_calls():
    eos, gas = VanDerWaals(units="si"), mixture("gas")
    critical = ef.critical_point(eos, T_range=(100, 200))
    saturated = ef.saturation(eos, 0.9 * TC)
    return {
        "density": eos.density(300.0, R * 300 / (1e-4 - B) - A / 1e-8),
        "critical point": (critical.T / TC, critical.p / PC, critical.rho / RHOC),
        "saturation": (saturated.p / PC, saturated.liquid.rho / RHOC, saturated.vapor.rho / RHOC),
        "stable": gas.state([280, 340], p=3e6, x=HALF).stable.tolist(),
        "vapor fraction": ef.flash(gas, T=280, p=3e6, z=HALF).vapor_fraction,
    }


def run_all():
    others = awkward_arithmetic, integer_arithmetic, filled_basket, mistakes, public_calls
    cases = SOLVERS | {case.__name__: case for case in others}
    results = {name: case() for name, case in cases.items()}
    return results | {"is compiled": routines_are_compiled()}


@pytest.fixture(scope="module")
def plain():
    """The result of each case in plain Python, where any warning is an error."""
    script = """
        import pickle, warnings, test_plain_python
        warnings.simplefilter("error")
        print(pickle.dumps(test_plain_python.run_all()).hex())
    """
    source = Path(ef.__file__).parents[1]
    output = run_python(script, source, source / "plugins", TESTS / "engine", EOSFRAME_PLAIN_PYTHON="1")
    return pickle.loads(bytes.fromhex(output))


def test_nothing_is_compiled(plain):
    assert not plain["is compiled"]


def test_public_calls_give_known_values(plain):
    found = plain["public_calls"]
    assert found["density"] == close(1e4, rel=1e-13)
    assert found["critical point"] == close((1, 1, 1), rel=1e-11)
    assert found["saturation"] == close((0.646998, 1.657270, 0.425742), abs=5e-7)  # Maxwell's rule at 0.9 Tc
    assert found["stable"] == [False, True]
    assert found["vapor fraction"] == close(0.576658204, rel=1e-8)


@pytest.mark.parametrize("case", SOLVERS)
def test_a_solver_gives_the_same_bits_as_its_machine_code(plain, case):
    np.testing.assert_equal(plain[case], SOLVERS[case]())


def test_the_cases_reach_every_outcome(plain):
    def outcomes(prefix):
        results = [result for name in SOLVERS if name.startswith(prefix) for result in plain[name]]
        return {Status(code).name for result in results for code in result.status}

    assert outcomes("density") == {"SOLVED", "NO_ROOT", "WRONG_PHASE", "NOT_CONVERGED", "UNDEFINED"}
    assert outcomes("saturation") == {"SOLVED", "SUPERCRITICAL", "CRITICAL", "NO_TRANSITION", "UNDERFLOW", "UNDEFINED"}
    assert plain["flash of three phases"].status.tolist() == [Status.TOO_MANY_PHASES, Status.SOLVED]
    assert plain["flash that fails"].status.tolist() == [Status.NOT_CONVERGED, Status.NO_ROOT]
    assert plain["critical point of a rough formula"].strays.rho.size > 1  # more than there was room for


def test_arithmetic_gives_infinities_and_nans_as_machine_code_does(plain):
    np.testing.assert_array_equal(plain["awkward_arithmetic"], awkward_arithmetic())
    assert plain["awkward_arithmetic"][0, -6:] == close([np.inf, np.nan, np.inf, np.inf, np.inf, np.nan])


def test_integers_and_loops_are_pythons(plain):
    np.testing.assert_array_equal(plain["integer_arithmetic"], integer_arithmetic())


def test_what_cannot_be_translated_is_refused_with_its_line():
    @routine
    def with_a_list(out: Pointer) -> None:
        out[0] = [1.0][0]

    @routine
    def with_two_types(out: Pointer) -> None:
        total = 0
        total += out[0]

    @routine
    def with_a_stranger(out: Pointer) -> None:
        out[0] = van_der_waals(1.0, 0.5)

    causes = {with_a_list: "there is no List", with_two_types: "cannot use float as int", with_a_stranger: "no @helper"}
    for function, cause in causes.items():
        with pytest.raises(TypeError, match=rf"test_plain_python.py, line \d+: .*{cause}"):
            function(np.zeros(1))


def test_records_and_named_tuples_pass_in_and_out(plain):
    assert plain["filled_basket"] == filled_basket() == (2, 7.0, True, 4.0, 2.25)


def test_an_overrun_is_an_error(plain):
    assert plain["mistakes"]["overruns"] == [[IndexError, None, IndexError, IndexError]] * 3


def test_scratch_memory_that_was_never_written_is_nan(plain):
    assert math.isnan(plain["mistakes"]["unwritten"])


def test_an_array_that_machine_code_would_misread_is_refused(plain):
    assert plain["mistakes"]["arrays"] == [TypeError, TypeError]
    for array in (np.zeros(4)[::2], np.zeros((2, 2), order="F"), np.zeros(2, int), np.zeros(4, np.float32)):
        assert error_of(arithmetic, 1.0, 1.0, array) is TypeError
        assert error_of(arithmetic.bound, 1.0, 1.0, array) is TypeError


def test_a_routine_that_is_not_compiled_has_no_address(plain):
    assert plain["mistakes"]["address"] is RuntimeError


def test_a_routine_refuses_an_annotation_that_it_cannot_pass():
    def greet(name: str) -> None: ...

    with pytest.raises(TypeError, match="annotated as <class 'str'>"):
        routine(greet)
