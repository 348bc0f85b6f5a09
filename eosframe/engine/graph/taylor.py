"""Higher derivatives in one variable, by arithmetic on Taylor series (Griewank and Walther, 2008, chapter 13).

Differentiating again and again doubles the code with each order. Here it grows only as the square of the order.
Throughout, None stands for a coefficient that is zero.
"""

import functools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import casadi as ca

from eosframe.engine.graph.differentiation import Differentiator
from eosframe.engine.graph.symbols import OP_NAMES, Expression, Symbols, System, column

Coefficient: TypeAlias = "Expression | None"

_STEPS = {"lt", "le", "eq", "ne", "not", "and", "or", "sign", "floor", "ceil", "stop_gradient", "argmax"}


class _Node(NamedTuple):
    """An expression that moves with the variable. An argument that does not has no op."""

    key: int
    value: Expression
    op: str = ""
    args: tuple["_Node", ...] = ()


class Taylor:
    def __init__(self, symbols: Symbols, differentiator: Differentiator, variable: Expression) -> None:
        self._symbols, self._differentiator, self._variable = symbols, differentiator, variable
        self._nodes: dict[int, _Node] = {}
        self._slopes: dict[int, list[_Node]] = {}
        self._by_order: list[dict[int, Coefficient]] = [{}]

    def derivative(self, value: Expression, order: int) -> Expression:
        coefficient = self._coefficient(self._node(value), order)
        return ca.SX(0) if coefficient is None else math.factorial(order) * coefficient

    # The graph, in Python. An unrolled sum is a long chain, so neither walk is recursive.

    def _node(self, value: Expression) -> _Node:
        pending = [(value, self._parts(value))]
        while pending:
            top, (op, args) = pending[-1]
            if (key := top.element_hash()) in self._nodes:
                pending.pop()
            elif new := [arg for arg in args if arg.element_hash() not in self._nodes]:
                pending += [(arg, self._parts(arg)) for arg in new]
            else:
                own = tuple(self._nodes[arg.element_hash()] for arg in args)
                moves = op in ("moving", "part", "not finite") or any(arg.op for arg in own)
                self._nodes[key] = _Node(key, top, op, own) if moves else _Node(key, top)
        return self._nodes[value.element_hash()]

    def _parts(self, value: Expression) -> tuple[str, Sequence[Expression]]:
        """The operation, and the arguments that its derivatives follow from."""
        if not value.is_symbolic():
            op = OP_NAMES[value.op()]
            return op, () if op in _STEPS else [value.dep(k) for k in range(value.n_dep())]
        name = value.name()
        _, op, args, _ = self._symbols.meanings[name]
        if name == self._variable.name():
            return "moving", ()
        if op == "const":
            return "not finite", ()
        return op, () if op in (*_STEPS, "part") else args

    def _coefficient(self, target: _Node, order: int) -> Coefficient:
        self._by_order += [{} for _ in range(order + 1 - len(self._by_order))]
        if order == 0 or not target.op:
            return target.value if order == 0 else None
        if target.key not in self._by_order[order]:
            self._coefficient(target, order - 1)
            pending = [target]
            while pending:
                node, known = pending[-1], self._by_order[order]
                if node.key in known:
                    pending.pop()
                elif new := [arg for arg in node.args if arg.op and arg.key not in known]:
                    pending += new
                else:
                    coefficient = self._by_rule(node, order)
                    known[node.key] = None if coefficient is None or coefficient.is_zero() else coefficient
        return self._by_order[order][target.key]

    # The rules

    def _by_rule(self, node: _Node, k: int) -> Coefficient:
        own = [self._coefficient(arg, k) for arg in node.args]
        match node.op:
            case "moving":
                return ca.SX(1) if k == 1 else None
            case "not finite":  # a branch that marks states as meaningless
                return self._symbols.symbol("const", data=math.nan)
            case "add" | "alias":
                return _sum(own)
            case "sub":
                return _difference(*own)
            case "neg":
                return _difference(None, own[0])
            case "mul":
                return self._convolution(node.args[0], node.args[1], k, range(k + 1))
            case "sq":
                (a,) = node.args
                middle = self._convolution(a, a, k, [k // 2]) if k % 2 == 0 else None
                return _sum([_product(2, self._convolution(a, a, k, range((k + 1) // 2))), middle])
            case "div" | "inv":
                divisor = node.args[-1]
                rest = self._convolution(divisor, node, k, range(1, k + 1))
                return _product(_difference(own[0] if node.op == "div" else None, rest), 1 / divisor.value)
            case "if_else_zero":
                return None if own[1] is None else ca.if_else(node.args[0].value, own[1], 0)
            case "sum" | "max":
                return None if own[0] is None else self._differentiator.of_reduction(node.value, own[0])
            case "part":
                system = self._symbols.systems.get(node.value.name())
                return None if system is None else self._of_unknown(system, node, k)
        return self._by_chain_rule(node, k)

    def _convolution(self, a: _Node, b: _Node, k: int, orders: Iterable[int]) -> Coefficient:
        firsts = ((j, self._coefficient(a, j)) for j in orders)
        return _sum(_product(first, self._coefficient(b, k - j)) for j, first in firsts if first is not None)

    def _by_chain_rule(self, node: _Node, k: int) -> Coefficient:
        """If y' = g a', then k y_k is the sum of j a_j g_(k-j). It needs only lower orders of the slope g."""
        if node.key not in self._slopes:
            self._slopes[node.key] = [self._node(slope) for slope in self._slopes_of(node)]
        terms = []
        for arg, slope in zip(node.args, self._slopes[node.key], strict=True):
            for j in range(1, k + 1):
                if (rate := self._coefficient(arg, j)) is not None:
                    terms.append(_product(j / k * rate, self._coefficient(slope, k - j)))
        return _sum(terms)

    def _slopes_of(self, node: _Node) -> Sequence[Expression]:
        """In each of its arguments."""
        if node.value.is_symbolic():
            return self._differentiator.slopes_of_function(node.value)
        if node.op == "exp":
            return [node.value]
        slopes = _slopes_of_operation(node.value.op(), len(node.args))
        return list(ca.vertsplit(slopes(*(arg.value for arg in node.args))))

    def _of_unknown(self, system: System, node: _Node, k: int) -> Coefficient:
        """Each order of the residuals vanishes, and is linear in the same order of the unknowns."""
        unknowns = [self._node(unknown) for unknown in system.unknowns]
        for unknown in unknowns:
            self._coefficient(unknown, k - 1)
        known = self._by_order[k]
        self._by_order[k] = known | dict.fromkeys(unknown.key for unknown in unknowns)
        rest = [self._coefficient(self._node(residual), k) for residual in ca.vertsplit(system.residuals)]
        self._by_order[k] = known
        right = column([0 if entry is None else -entry for entry in rest])
        solution = ca.vertsplit(self._symbols.solve(self._differentiator.matrix(system), right))
        for unknown, value in zip(unknowns, solution, strict=True):
            known[unknown.key] = None if value.is_zero() else value
        return known[node.key]


@functools.cache
def _slopes_of_operation(op: int, count: int) -> ca.Function:
    arguments = [ca.SX.sym("a") for _ in range(count)]
    value = (ca.SX.unary if count == 1 else ca.SX.binary)(op, *arguments)
    return ca.Function("slopes", arguments, [ca.densify(ca.gradient(value, column(arguments)))])


def _sum(terms: Iterable[Coefficient]) -> Coefficient:
    present = [term for term in terms if term is not None]
    return functools.reduce(operator.add, present) if present else None


def _difference(first: Coefficient, second: Coefficient) -> Coefficient:
    return first if second is None else -second if first is None else first - second


def _product(first: Coefficient, second: Coefficient) -> Coefficient:
    return None if first is None or second is None else first * second
