"""Derivatives of F = A_res/RT in the mole numbers, at constant temperature and volume, for one mole in all.

The code of each kernel grows with the number of components only as the model's own does: a Hessian is one
directional derivative of the gradient, in a loop over the directions.
"""

import ctypes
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.graph.derivatives import Derivatives
from eosframe.engine.graph.expressions import Expression
from eosframe.engine.llvm import layouts
from eosframe.engine.llvm.jit import address
from eosframe.engine.program import Outputs, Program, contiguous_states, equals
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.phase.formula import Formula, where_possible

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 5)
_GRAIN = 256
_VECTOR = 4  # lanes are padded to whole vectors


class _Kernel:
    def __init__(self, formula: Formula, outputs: Outputs, width: int, rows: int, lanes: int) -> None:
        layout = functools.partial(layouts.one_by_one, x_stride=width, lanes=lanes)
        self._library = formula.program.library(outputs.__name__, outputs, layout)
        self._evaluate = _SIGNATURE(self._library.address("evaluate"))
        self._data, self._width, self._shape = formula.data, width, (rows, lanes)
        #: For compiled solvers; see `layouts.one_by_one`.
        self.address = self._library.address("evaluate_one")

    def __call__(self, T: Array, rho: Array, x: Array) -> Array:
        T, rho, x = contiguous_states(self._width, T, rho, np.broadcast_to(x, (T.size, self._width)))
        out = np.empty((T.size, *self._shape))

        def work(part: slice) -> None:
            self._evaluate(part.stop - part.start, *map(address, (T[part], rho[part], x[part], self._data, out[part])))

        in_blocks(T.size, _GRAIN, work)
        return out


class Slopes(NamedTuple):
    """With states on the first axis."""

    hessian: Array  # d2F/dn_i dn_j
    potentials_by_beta: Array  # beta d/dbeta of dF/dn_i
    Z_by_beta: Array


class Composition:
    def __init__(self, formula: Formula) -> None:
        self.formula, self.count = formula, formula.components
        self.lanes = -(-(self.count + 1) // _VECTOR) * _VECTOR

    def potentials(self, T: Array, rho: Array, x: Array) -> tuple[Array, Array]:
        """dF/dn_i, which are the residual chemical potentials over RT; and Z."""
        values = self.gradient_kernel(T, rho, x)[..., 0]
        return values[:, :-1], values[:, -1]

    def slopes(self, T: Array, rho: Array, x: Array) -> Slopes:
        n, values = self.count, self.hessian_kernel(T, rho, x)
        return Slopes(values[:, :n, :n], values[:, :n, n], values[:, n, n])

    def cubic_form(self, T: Array, rho: Array, x: Array, direction: Array) -> Array:
        """The third derivative of F along a change of the mole numbers."""
        return self.cubic_kernel(T, rho, np.hstack([np.broadcast_to(x, direction.shape), direction]))[:, 0, 0]

    @functools.cached_property
    def gradient_kernel(self) -> _Kernel:
        def gradient(program: Program) -> list[Expression]:
            return where_possible(program, _potentials_and_Z(program.derivatives))

        return _Kernel(self.formula, gradient, width=self.count, rows=self.count + 1, lanes=1)

    @functools.cached_property
    def hessian_kernel(self) -> _Kernel:
        """Lane j has the slopes of the gradient kernel's outputs in n_j, and the lane after those in ln(beta)."""

        def hessian(program: Program) -> list[Expression]:
            d = program.derivatives
            lane = d.graph.symbol("variable", data="lane")
            units = [equals(lane, j) for j in range(self.count + 1)]
            along = _direction(d, units[:-1], lane < self.count, units[-1])
            return where_possible(program, d.graph.derivatives(_potentials_and_Z(d), along))

        return _Kernel(self.formula, hessian, width=self.count, rows=self.count + 1, lanes=self.lanes)

    @functools.cached_property
    def cubic_kernel(self) -> _Kernel:
        def cubic_form(program: Program) -> list[Expression]:
            d, graph = program.derivatives, program.graph
            moles = [graph.symbol("entry", data=self.count + i) for i in range(self.count)]
            total = sum(moles)
            along = _direction(d, moles, total, graph.constant(0.0))
            # Each slope is N d/ds, so what is not intensive brings a term in dN/ds.
            second = graph.derivative(total * d() + graph.derivative(d(), along), along)
            return where_possible(program, [graph.derivative(second, along) - total * second])

        return _Kernel(self.formula, cubic_form, width=2 * self.count, rows=1, lanes=1)


def _potentials_and_Z(d: Derivatives) -> list[Expression]:
    fractions, excess = d.variables["x"], d.graph.s * d(0, 1)
    slopes = [d(by=(("x", i),)) for i in range(len(fractions))]
    common = d() + excess - sum(x * slope for x, slope in zip(fractions, slopes, strict=True))
    return [*(common + slope for slope in slopes), 1 + excess]


def _direction(d: Derivatives, moles: Sequence[Expression], total: Expression, ln_beta: Expression) -> Expression:
    graph, fractions = d.graph, d.variables["x"]
    rates = [added - x * total for added, x in zip(moles, fractions, strict=True)]
    return graph.direction([*fractions, graph.s, graph.beta], [*rates, graph.s * total, graph.beta * ln_beta])
