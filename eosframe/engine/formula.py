"""A model's residual Helmholtz energy as machine code: what the rest of the library calls.

Arguments are flat float arrays in SI, with `x` of shape (1, n) or (states, n). A result is NaN wherever
T is not positive, rho is not in [0, max_density), or the formula itself is NaN.
"""

import ctypes
import functools
import hashlib
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import casadi as ca
import numpy as np

from ..units.constants import R
from ..units.quantities import Array
from . import jit, layouts
from .graph import Expression
from .trace import Source, TracedModel, trace

By: TypeAlias = tuple[tuple[str, int], ...]

STATES_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 5)


class Partial(NamedTuple):
    """The derivative beta^i d^i/dbeta^i d^j/drho^j of a_res, where beta = 1/T; then one more in each of `by`.

    An entry of `by` is ("x", component), with the mole fractions independent, or (input, flat index).
    Density is not scaled out, so that zero density is an ordinary state.
    """

    beta: int = 0
    rho: int = 0
    by: By = ()


class IsothermKernel(NamedTuple):
    """For compiled solvers; see `layouts.isotherm`.

    The workspace starts with max_density. The outputs are p/RT, its two derivatives in rho, and a_res.
    """

    prepare: int
    evaluate: int
    workspace_size: int
    data: Array
    library: jit.Library


class Derivatives:
    """The symbolic derivatives of a traced model, each taken once."""

    def __init__(self, model: TracedModel) -> None:
        self.model = model
        self._known: dict[Partial, Expression] = {Partial(): model.helmholtz}

    def __call__(self, beta: int = 0, rho: int = 0, by: By = ()) -> Expression:
        graph, partial = self.model.graph, Partial(beta, rho, by)
        if partial not in self._known:
            if by:  # reverse mode gives a whole gradient at the price of one entry
                name = by[-1][0]
                for index, slope in enumerate(graph.gradient(self(beta, rho, by[:-1]), self.model.symbols[name])):
                    self._known[Partial(beta, rho, (*by[:-1], (name, index)))] = slope
            elif beta:
                self._known[partial] = graph.derivative(self(beta - 1, rho), graph.beta)
            else:
                self._known[partial] = graph.derivative(self(0, rho - 1), graph.rho)
        return self._known[partial]

    def checked(self, values: Sequence[Expression], *, needs_density: bool = True) -> list[Expression]:
        """The values where the state is possible, and NaN elsewhere."""
        T, rho = self.model.graph.T, self.model.graph.rho
        limit = self.model.max_density
        conditions = [T > 0, T < math.inf, *([rho >= 0, rho < limit, limit < math.inf] if needs_density else [])]
        return [ca.if_else(functools.reduce(ca.logic_and, conditions), value, math.nan) for value in values]


class Formula:
    """Traces on first use and compiles each job on first use. Safe to share between threads."""

    def __init__(self, source: Source) -> None:
        self._source, self.components = source, source.components
        self.has_false_phases = source.has_false_phases
        self._kernels: dict[Hashable, tuple[Any, jit.Library]] = {}

    def pressure(self, T: Array, rho: Array, x: Array) -> Array:
        def outputs(d: Derivatives) -> list[Expression]:
            T, rho = d.model.graph.T, d.model.graph.rho
            return d.checked([R * T * rho * (1 + rho * d(0, 1))])

        return self._evaluate("pressure", 1, outputs, T, rho, x).reshape(-1)

    def max_density(self, T: Array, x: Array) -> Array:
        def outputs(d: Derivatives) -> list[Expression]:
            return d.checked([d.model.max_density], needs_density=False)

        return self._evaluate("max_density", 1, outputs, T, T, x).reshape(-1)

    def partials(self, wanted: tuple[Partial, ...], T: Array, rho: Array, x: Array) -> Array:
        """One row for each of the wanted derivatives."""

        def outputs(d: Derivatives) -> list[Expression]:
            return d.checked([d.model.graph.beta**partial.beta * d(*partial) for partial in wanted])

        return self._evaluate(wanted, len(wanted), outputs, T, rho, x)

    @functools.cached_property
    def isotherm(self) -> IsothermKernel:
        def outputs(d: Derivatives) -> list[Expression]:
            rho = d.model.graph.rho
            return [
                *d.checked([d.model.max_density], needs_density=False),
                rho * (1 + rho * d(0, 1)),
                1 + rho * (2 * d(0, 1) + rho * d(0, 2)),
                2 * d(0, 1) + rho * (4 * d(0, 2) + rho * d(0, 3)),
                d(0, 0),
            ]

        library = self.compile("isotherm", outputs, layouts.isotherm)
        size = ctypes.c_int64.from_address(library.address("workspace_size")).value
        return IsothermKernel(library.address("prepare"), library.address("evaluate"), size, self.data, library)

    @functools.cached_property
    def _traced(self) -> tuple[Derivatives, str, Array]:
        """The expressions; a name for them that needs no differentiating; and their run-time data."""
        with jit.lock:
            model = trace(self._source)
            tape = model.graph.tape([model.helmholtz, model.max_density])
            layout = [(name, len(symbols)) for name, symbols in model.symbols.items()]
            digest = hashlib.sha256(repr((tape.rows, tape.outputs, layout)).encode())
            return Derivatives(model), digest.hexdigest(), np.array(model.graph.data)

    @property
    def data(self) -> Array:
        """What the kernels read at run time."""
        return self._traced[2]

    def compile(
        self, job: Hashable, outputs: Callable[[Derivatives], list[Expression]], layout: Callable[..., Any]
    ) -> jit.Library:
        derivatives, digest, _ = self._traced
        return jit.load(
            (digest, job), lambda: layout(derivatives.model.graph.tape(outputs(derivatives))), self._source.name
        )

    def _evaluate(
        self,
        job: Hashable,
        rows: int,
        outputs: Callable[[Derivatives], list[Expression]],
        T: Array,
        rho: Array,
        x: Array,
    ) -> Array:
        T, rho, x = contiguous_states(self.components, T, rho, x)
        x_stride = self.components if len(x) > 1 else 0
        if (key := (job, x_stride)) not in self._kernels:
            library = self.compile(key, outputs, functools.partial(layouts.states, x_stride=x_stride))
            self._kernels[key] = STATES_SIGNATURE(library.address("evaluate")), library
        out = np.empty((rows, T.size))
        if T.size:
            self._kernels[key][0](T.size, *(array.ctypes.data for array in (T, rho, x, self.data, out)))
        return out


def contiguous_states(components: int, T: Array, other: Array, x: Array) -> tuple[Array, Array, Array]:
    """The arrays as machine code reads them. It trusts their sizes, so they are checked here."""
    T, other, x = (np.require(array, np.float64, ["C", "A"]) for array in (T, other, x))
    if T.ndim != 1 or other.shape != T.shape or x.shape not in ((1, components), (T.size, components)):
        raise ValueError(f"inconsistent shapes: {T.shape}, {other.shape}, {x.shape}")
    return T, other, x
