"""Scalar CasADi expressions, extended by symbols that stand for what CasADi lacks.

To CasADi, a sum over quadrature nodes or an implicit root is one more variable. This module remembers what each such
variable means. Symbols are numbered as they are made, so the arguments of one hold only older ones.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import casadi as ca
import numpy as np

from eosframe.engine.graph.tape import REDUCTIONS, Loop, loops_of

Expression: TypeAlias = Any  # a 1 x 1 casadi.SX
Matrix: TypeAlias = Any  # a casadi.SX of any shape

OP_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}
_PRODUCT_DEPTH = 8
_DATA = ("datum", "table")


class Meaning(NamedTuple):
    symbol: Expression
    op: str
    args: tuple[Expression, ...]
    data: Any


class System(NamedTuple):
    """Unknowns that are defined by `residuals` = 0. `matrix` is their Jacobian, if they are linear."""

    unknowns: list[Expression]
    residuals: Matrix
    matrix: Matrix | None = None


class Symbols:
    """The expressions of one traced function, and the run-time data that they read.

    Temperature derivatives are taken in beta = 1/T. Most terms of a Helmholtz energy are linear in beta,
    so their second derivative is then exactly zero instead of a difference of rounded numbers.

    Attributes
    ----------
    systems
        The system of each symbol that is an unknown of one.
    branches_on_state, branches_on_data
        Whether any choice is between values that depend on the state, or between values of the data alone.
    """

    def __init__(self) -> None:
        self.data: list[float] = []
        self.meanings: dict[str, Meaning] = {}
        self.systems: dict[str, System] = {}
        self.branches_on_state = self.branches_on_data = False
        self._constant_tables: dict[tuple[Any, ...], Expression] = {}
        self._free_loops: dict[str, frozenset[Loop]] = {}
        self._renamed: dict[tuple[Any, ...], Expression] = {}
        self.T = self.symbol("variable", data="T")
        self.s = self.symbol("variable", data="s")
        self.beta = self.symbol("inv", self.T)

    def symbol(self, op: str, *args: Expression, data: Any = None) -> Expression:
        """A new variable that means op(*args)."""
        symbol = ca.SX.sym(str(len(self.meanings)))
        self.meanings[symbol.name()] = Meaning(symbol, op, args, data)
        return symbol

    def datum(self, values: Any) -> Expression:
        """A number that is read at run time; for an array, its entry at the current nodes."""
        position, shape = len(self.data), np.shape(values)
        self.data += np.ravel(values).tolist()
        return self.symbol("table", data=(loops_of(shape), position)) if shape else self.symbol("datum", data=position)

    def constant(self, values: Any) -> Expression:
        """Like `datum`, but a number is compiled in, and equal arrays are stored once."""
        if np.ndim(values) == 0:
            return ca.SX(float(values))
        key = values.shape, values.tobytes()
        if key not in self._constant_tables:
            self._constant_tables[key] = self.datum(values)
        return self._constant_tables[key]

    def reduce(self, op: str, body: Expression, loop: Loop) -> Expression:
        """The sum or maximum of `body` over the nodes of a loop."""
        return body if body.is_zero() else self.symbol(op, body, data=loop)

    def parts(self, several: Expression, count: int) -> list[Expression]:
        """The values of an operation that has several."""
        return [self.symbol("part", several, data=i) for i in range(count)]

    def define(self, system: System) -> None:
        self.systems |= dict.fromkeys((unknown.name() for unknown in system.unknowns), system)

    def solve(self, matrix: Matrix, right: Matrix) -> Matrix:
        """The column y with matrix @ y = right. The elimination is never differentiated, so it can pivot."""
        if right.is_zero():
            return right
        if right.numel() == 1:
            return right / matrix
        by_rows = ca.densify(ca.horzcat(matrix, right)).T.elements()
        unknowns = self.parts(self.symbol("solve", *by_rows, data=right.numel()), right.numel())
        self.define(System(unknowns, matrix @ column(unknowns) - right, matrix))
        return column(unknowns)

    def where(self, condition: Expression, yes: Expression, no: Expression) -> Expression:
        """A branch. One that is NaN or infinite marks states as meaningless, so its derivatives are NaN too."""
        if not (self.branches_on_state or condition.is_constant()):
            leaves = ca.symvar(ca.vertcat(condition, yes, no))
            self.branches_on_state = any(self.meanings[leaf.name()].op not in _DATA for leaf in leaves)
            self.branches_on_data = True
        yes, no = (
            self.symbol("const", data=float(value)) if value.is_constant() and not value.is_regular() else value
            for value in (yes, no)
        )
        if condition.is_constant():
            return no if condition.is_zero() else yes
        return ca.if_else(condition, yes, no)

    def is_data(self, symbol: Expression) -> bool:
        return self.meanings[symbol.name()].op in _DATA

    def divide(self, numerator: Expression, denominator: Expression) -> Expression:
        """A quotient, in which dividing by T becomes multiplying by beta."""
        factor, power = self._split_temperature(denominator, _PRODUCT_DEPTH)
        return numerator / factor * self.beta**power if power > 0 else numerator / denominator

    def _split_temperature(self, value: Expression, depth: int) -> tuple[Expression, int]:
        """Write a product as factor * T**power."""
        op = OP_NAMES[value.op()]
        if op == "parameter" and (power := {self.T.name(): 1, self.beta.name(): -1}.get(value.name())):
            return ca.SX(1), power
        if depth and op in ("mul", "div"):
            (a, m), (b, n) = (self._split_temperature(value.dep(i), depth - 1) for i in (0, 1))
            if m or n:
                return (a * b, m + n) if op == "mul" else (a / b, m - n)
        elif depth and op in ("sq", "neg", "twice"):
            a, m = self._split_temperature(value.dep(0), depth - 1)
            if m:
                return {"sq": (a * a, 2 * m), "neg": (-a, m), "twice": (2 * a, m)}[op]
        return value, 0

    # Loops

    def free_loops(self, name: str) -> frozenset[Loop]:
        """The loops in which a symbol changes from one node to the next."""
        if name not in self._free_loops:
            _, op, args, data = self.meanings[name]
            if op in ("table", "index"):
                loops = frozenset(data[0] if op == "table" else [data])
            else:
                loops = frozenset[Loop]().union(*(self.free_loops(leaf.name()) for leaf in ca.symvar(column(args))))
            self._free_loops[name] = loops - {data} if op in REDUCTIONS else loops
        return self._free_loops[name]

    def renamed(self, value: Expression, names: Mapping[Loop, Loop]) -> Expression:
        """The same value on other loops. `names` is a permutation, so no inner sum can capture an outer index."""
        leaves = [leaf for leaf in ca.symvar(value) if self.free_loops(leaf.name()) & names.keys()]
        if not leaves:
            return value
        return ca.substitute(value, column(leaves), column([self._renamed_symbol(leaf, names) for leaf in leaves]))

    def _renamed_symbol(self, symbol: Expression, names: Mapping[Loop, Loop]) -> Expression:
        if (key := (symbol.name(), frozenset(names.items()))) not in self._renamed:
            _, op, args, data = self.meanings[symbol.name()]
            if op == "table":
                data = tuple(names.get(loop, loop) for loop in data[0]), data[1]
            elif isinstance(data, Loop):
                data = names.get(data, data)
            self._renamed[key] = self.symbol(op, *(self.renamed(arg, names) for arg in args), data=data)
        return self._renamed[key]


def column(entries: Sequence[Expression]) -> Matrix:
    """Symbolic even if it is empty."""
    return ca.vertcat(ca.SX(0, 1), *entries)
