"""A model's residual Helmholtz energy as machine code: a shared program with one model's parameter vector.

Arguments are flat float arrays in SI, with `x` of shape (1, n) or (states, n). A result is NaN wherever
T is not positive, rho is not in [0, max_density), or the formula itself is NaN.
"""

import ctypes
import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from eosframe.arrays import Array
from eosframe.engine import faithful
from eosframe.engine.graph.derivatives import Derivatives, Partial
from eosframe.engine.graph.expressions import Expression
from eosframe.engine.llvm import layouts
from eosframe.engine.program import Outputs, Program, is_finite, only_where
from eosframe.engine.runtime.builtin import DATA, Slots
from eosframe.engine.runtime.calls import Call
from eosframe.engine.tracing.trace import Arguments, Shapes
from eosframe.errors import PluginError
from eosframe.phase import limits
from eosframe.phase.ideal_gas import OwnIdealPart, Thermal
from eosframe.phase.limits import Limits

#: a_res and its five first and second derivatives.
SECOND_ORDER = (Partial(0, 0), Partial(1, 0), Partial(0, 1), Partial(2, 0), Partial(1, 1), Partial(0, 2))

IDEAL = "ideal_helmholtz"  # a program has this output if its model has that method
_LIMITS = "the limits"  # an input that no parameter can be named like

#: Where a trace is compared with the author's function: T in K, and the fraction of max_density. The first suits
#: reduced units. None is round, lest it lie where a formula changes its branch.
_PROBES = ((1.371, 0.233), (131.7, 0.613), (347.3, 0.371), (911.3, 0.083))


class AuthorsFunctions(Protocol):
    gas_constant: Any

    def ideal_helmholtz(self, T: Any) -> Any: ...

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any: ...

    def max_density(self, T: Any, x: Any) -> Any: ...


def trace_helmholtz(
    name: str, components: int, shapes: Shapes, stand_in: Callable[[Mapping[str, Any]], AuthorsFunctions]
) -> Program:
    """`stand_in` gives the model with symbols in the place of its inputs. The program's s is the molar density."""

    def function(arguments: Arguments) -> dict[str, Any]:
        T, rho, x, inputs = arguments
        model = stand_in({key: inputs[key] for key in shapes})
        outputs = {
            "residual_helmholtz": model.residual_helmholtz(T, rho, x),
            "max_density": model.max_density(T, x),
            "gas_constant": model.gas_constant,
        }
        if (of_components := model.ideal_helmholtz(T)) is not None:
            outputs[IDEAL] = _mixed(x, of_components)
        return outputs

    # Single numbers, since the limits are compared one by one and a long array would become a loop.
    bounds = {f"{_LIMITS} {k}": () for k in range(Limits.none(components).flat().size)}
    program = Program.of(name, function, {**bounds, **shapes}, width=components)

    model = stand_in({})
    amounts = np.sqrt(np.arange(1.0, components + 1))
    x = amounts / amounts.sum()

    def a_res(T: float, rho: float) -> float:
        return faithful.on_plain_numbers(model.residual_helmholtz, T, rho, x)

    def max_density(T: float, rho: float = 0.0) -> float:
        return faithful.on_plain_numbers(model.max_density, T, x)

    def gas_constant(T: float, rho: float) -> float:
        return faithful.on_plain_numbers(lambda: model.gas_constant)

    def ideal(T: float, rho: float) -> float:
        return faithful.on_plain_numbers(lambda T: _mixed(x, model.ideal_helmholtz(T)), T)

    states = [(T, fill * max_density(T)) for T, fill in _PROBES]
    data = program.pack([Limits.none(components).flat(), *(getattr(model, key) for key in shapes)])
    plain = [a_res, max_density, gas_constant, ideal][: len(program.outputs)]
    faithful.require(program, data, x, states, plain, "rho = {:.6g} mol/m^3")
    return program


def _mixed(x: Any, of_components: Any) -> Any:
    if np.shape(of_components) not in ((len(x),), *[()] * (len(x) == 1)):
        raise ValueError(f"ideal_helmholtz must have shape ({len(x)},), but it has {np.shape(of_components)}")
    return np.sum(x * of_components)


class IsothermKernel(NamedTuple):
    """For compiled solvers; see `layouts.isotherm`. The workspace starts with max_density."""

    prepare: int
    evaluate: int
    workspace_size: int
    data: Array


class Formula:
    """`inputs` are the values of the program's inputs. For the other two, see EquationOfState."""

    def __init__(self, program: Program, inputs: Mapping[str, Any], has_false_phases: bool, gas_constant: Any) -> None:
        if not 0 < gas_constant < math.inf:
            raise PluginError(f"the gas_constant of {program.name} must be positive, in J/(mol K), not {gas_constant}")
        self.gas_constant = float(gas_constant)
        self.program = program
        self.components = program.width
        self.has_false_phases = has_false_phases
        self._inputs = inputs

    @functools.cached_property
    def data(self) -> Array:
        """The parameter vector, with no limits."""
        return self.limited(Limits.none(self.components).flat())

    def limited(self, flat_limits: Array) -> Array:
        """The parameter vector with which `pressure` and `second_order` are NaN outside these limits too."""
        return self.program.pack([flat_limits, *self._inputs.values()])

    def pressure(self, T: Array, rho: Array, x: Array, data: Array | None = None) -> Array:
        data = self.data if data is None else data
        return self.program.evaluate("pressure", 1, _pressure, T, rho, x, data).reshape(-1)

    def second_order(self, T: Array, rho: Array, x: Array, data: Array | None = None) -> Array:
        """Rows of a_res and its derivatives in T, rho, T twice, both, and rho twice. The first is NaN if any is."""
        data = self.data if data is None else data
        return self.program.evaluate("second order", 6, _second_order, T, rho, x, data)

    def max_density(self, T: Array, x: Array) -> Array:
        return self.program.evaluate("max_density", 1, _max_density, T, T, x, self.data).reshape(-1)

    def partials(self, wanted: tuple[Partial, ...], T: Array, rho: Array, x: Array) -> Array:
        """One row for each derivative beta^i d^i/dbeta^i d^j/drho^j of a_res. Mole fractions count as independent."""
        return self.program.evaluate(wanted, len(wanted), _partials(wanted), T, rho, x, self.data)

    def partials_kernel(self, wanted: tuple[Partial, ...]) -> int:
        """The same for compiled solvers; see `layouts.states`."""
        return self.program.array_kernel(wanted, _partials(wanted), 0)

    @property
    def ideal_part(self) -> OwnIdealPart | None:
        return self._thermal if IDEAL in self.program.outputs else None

    def _thermal(self, T: Array, amounts: Array) -> Thermal:
        # A pure fluid's program has no x, and its amount is 1.
        a, a_b, a_bb = self.program.evaluate("ideal gas", 3, _ideal_gas, T, T, amounts, self.data)
        total = amounts.sum(axis=1)
        with np.errstate(all="ignore"):
            return Thermal(total - a_bb, T * (total + a_b), a_b - a + total * np.log(T))

    @functools.cached_property
    def isotherm(self) -> IsothermKernel:
        """Its outputs are p/RT, its two derivatives in rho, and a_res."""
        return self._along_isotherms("isotherm", _isotherm)

    @functools.cached_property
    def criticality(self) -> IsothermKernel:
        """Its outputs are the same two derivatives, the slopes of those in ln T, and the third derivative."""
        return self._along_isotherms("criticality", _criticality)

    def partials_along_isotherms(self, wanted: tuple[Partial, ...]) -> IsothermKernel:
        """Its outputs are those of `partials`, but it does not check the density."""

        def outputs(program: Program) -> list[Expression]:
            return [*_max_density(program), *map(program.derivatives.scaled, wanted)]

        return self._along_isotherms(("isotherm", wanted), outputs)

    def _along_isotherms(self, job: Hashable, outputs: Outputs) -> IsothermKernel:
        library = self.program.library(job, outputs, layouts.isotherm)
        size = ctypes.c_int64.from_address(library.address("workspace_size")).value
        return IsothermKernel(library.address("prepare"), library.address("evaluate"), size, self.data)


def pressure_call(program: Program, slots: Slots, rho: Array, out: Array) -> Call:
    """`Formula.pressure` for a builtin whose first input is T, with any parameter vector."""
    return Call(pressure_kernel(program), (1, slots.inputs, rho, slots.x, DATA, out, 1))


def pressure_kernel(program: Program) -> int:
    """The address of `Formula.pressure` for one composition; see `layouts.states`."""
    return program.array_kernel("pressure", _pressure, 0)


# The expressions of the kernels


def where_possible(
    program: Program, values: Sequence[Expression], conditions: Sequence[Expression] = ()
) -> list[Expression]:
    """The values where the state is possible and the conditions hold, and NaN elsewhere."""
    T, rho, limit = program.graph.T, program.graph.s, program.outputs["max_density"]
    return only_where([T > 0, T < math.inf, rho >= 0, rho < limit, limit < math.inf, *conditions], values)


def _partials(wanted: tuple[Partial, ...]) -> Outputs:
    return lambda program: where_possible(program, [program.derivatives.scaled(partial) for partial in wanted])


def _max_density(program: Program) -> list[Expression]:
    T = program.graph.T
    return only_where([T > 0, T < math.inf], [program.outputs["max_density"]])


def _pressure(program: Program) -> list[Expression]:
    return where_possible(program, [_p(program)], _within_limits(program))


def _second_order(program: Program) -> list[Expression]:
    d, beta = program.derivatives, program.graph.beta
    by_T = -(beta**2) * d(1, 0)
    by_T_twice = beta**3 * (2 * d(1, 0) + beta * d(2, 0))
    by_T_and_rho = -(beta**2) * d(1, 1)
    slopes = [by_T, d(0, 1), by_T_twice, by_T_and_rho, d(0, 2)]
    conditions = [*_within_limits(program), is_finite(d() + sum(slopes))]
    return [*where_possible(program, [d()], conditions), *slopes]


def _isotherm(program: Program) -> list[Expression]:
    d, rho = program.derivatives, program.graph.s
    return [*_max_density(program), rho * (1 + rho * d(0, 1)), 1 + _of_excess(d, 0, 1), _of_excess(d, 0, 2), d()]


def _criticality(program: Program) -> list[Expression]:
    d = program.derivatives
    by_ln_T = [-program.graph.beta * _of_excess(d, 1, order) for order in (1, 2)]
    return [*_max_density(program), 1 + _of_excess(d, 0, 1), _of_excess(d, 0, 2), *by_ln_T, _of_excess(d, 0, 3)]


def _ideal_gas(program: Program) -> list[Expression]:
    T, d = program.graph.T, Derivatives(program.graph, program.outputs[IDEAL], {})
    return only_where([T > 0, T < math.inf], [d.scaled(Partial(beta)) for beta in range(3)])


def _p(program: Program) -> Expression:
    T, rho = program.graph.T, program.graph.s
    return program.outputs["gas_constant"] * T * rho * (1 + rho * program.derivatives(0, 1))


def _of_excess(d: Derivatives, beta: int, order: int) -> Expression:
    """A derivative of p/RT - rho, which is rho^2 da_res/drho; at least the first in rho."""
    rho = d.graph.s
    lowest = order * (order - 1) * d(beta, order - 1) if order > 1 else 0
    return lowest + rho * (2 * order * d(beta, order) + rho * d(beta, order + 1))


def _within_limits(program: Program) -> list[Expression]:
    d, graph = program.derivatives, program.graph
    bounds = [symbols[0] for name, symbols in d.variables.items() if name.startswith(_LIMITS)]
    return limits.conditions(bounds, d.variables["x"], graph.T, graph.s, _p(program), program.outputs["max_density"])


def max_density_kernel(program: Program) -> int:
    """The address of `Formula.max_density` for one composition; see `layouts.states`."""
    return program.array_kernel("max_density", _max_density, 0)
