"""Dimensional analysis of a model's functions, by following their trace.

Every expression gets the exponents of the SI base units. Sums and comparisons need equal ones, and functions
such as exp need none. A table that cannot be traced, and the unknown of a root, start with unknown dimensions:
these are extra "units", which are solved for as the formula constrains them.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from eosframe.engine.graph.expressions import Expression, Graph
from eosframe.engine.graph.symbols import OP_NAMES
from eosframe.engine.tracing.mistakes import Refusal
from eosframe.engine.tracing.trace import attempt
from eosframe.engine.tracing.traced import Traced, current, from_numbers, lift
from eosframe.units import dimensional
from eosframe.units.dimensional import Dimensions, combined

_SAME = ("add", "sub", "fmax", "fmin")
_COMPARISONS = ("lt", "le", "eq", "ne", "atan2")
_UNCHANGED = ("neg", "twice", "fabs", "sum", "max", "stop_gradient")
_POWERS = {"sq": 2, "sqrt": 0.5, "inv": -1, "sign": 0, "not": 0}
_EXPONENT_ARITHMETIC: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "twice": lambda a: 2 * a,
    "inv": lambda a: 1 / a,
}


class DimensionError(Refusal):
    """The formula is not dimensionally consistent."""


class Analysis:
    """Watches a trace. None stands for the dimensions of zero, infinity and NaN, which fit any."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._known: dict[
            int, tuple[Expression, Dimensions | None]
        ] = {}  # holding the expression keeps its hash its own
        self._solved: dict[str, Dimensions] = {}
        self._unknowns = (f"?{k}" for k in itertools.count())

    def value(self, numbers: Any, dimensions: Dimensions | None) -> Traced:
        """A stand-in for numbers of the given dimensions, or of unknown ones, which may differ between entries."""

        def store(entry: Any) -> Expression:
            symbol = self._graph.datum(entry)
            self._known[symbol.element_hash()] = symbol, {next(self._unknowns): 1} if dimensions is None else dimensions
            return symbol

        return from_numbers(np.asarray(numbers, float), store)

    def constant(self, value: Any) -> Traced:
        return self.value(value, value.dimensions)

    def require(self, result: Any, dimensions: Dimensions, what: str) -> None:
        """A result that is a bare number, such as a rough limit, is taken to be in the right units."""
        cells: list[Expression] = list(lift(result).cells.flat)
        for cell in cells:
            if not cell.is_constant() and not self._unify(got := self._of(cell), dimensions):
                raise DimensionError(f"{what} must be {self._text(dimensions)}, but it is {self._text(got)}")

    def see(self, expression: Expression) -> None:
        pending = [expression]
        while pending:  # no recursion, since an unrolled sum is a long chain
            node = pending[-1]
            if node.element_hash() in self._known:
                pending.pop()
                continue
            op, args = self._parts(node)
            if new := [arg for arg in args if arg.element_hash() not in self._known]:
                pending += new
            else:
                self._known[node.element_hash()] = node, self._apply(node, op, args)

    def _parts(self, node: Expression) -> tuple[str, list[Expression]]:
        if not node.is_symbolic():
            return OP_NAMES[node.op()], [node.dep(k) for k in range(node.n_dep())]
        meaning = self._graph.meanings[node.name()]
        return meaning.op, [] if meaning.op == "part" else list(meaning.args)

    def _of(self, node: Expression) -> Dimensions | None:
        return self._known[node.element_hash()][1]

    def _apply(self, node: Expression, op: str, args: list[Expression]) -> Dimensions | None:
        given = [self._of(arg) for arg in args]
        if op == "const":
            return {} if node.is_constant() and node.is_regular() and not node.is_zero() else None
        if op in ("variable", "part"):
            return {next(self._unknowns): 1}
        if op in (*_SAME, *_COMPARISONS):
            if not self._unify(*given):
                verb = "compares" if op in _COMPARISONS else "adds, subtracts or chooses between"
                raise DimensionError(
                    f"it {verb} a value that is {self._text(given[0])} and one that is {self._text(given[1])}"
                )
            return {} if op in _COMPARISONS else given[1] if given[0] is None else given[0]
        if op in (*_UNCHANGED, "if_else_zero"):
            return given[-1]
        if any(dimensions is None for dimensions in given):
            return None
        first, *others = (dimensions or {} for dimensions in given or [{}])
        if op in ("mul", "div"):
            return combined(first, others[0], 1 if op == "mul" else -1)
        if op in _POWERS:
            return combined({}, first, _POWERS[op])
        if op in ("pow", "constpow") and not math.isnan(power := self._number(args[1])):
            self._require_pure(others[0], "an exponent")
            return combined({}, first, power)
        for dimensions in given:
            self._require_pure(dimensions, "a varying power" if "pow" in op else f"the argument of {op}")
        return {}

    def _number(self, node: Expression) -> float:
        """The value of an exponent that is simple arithmetic on parameters, or NaN."""
        op, args = self._parts(node)
        if node.is_constant():
            return float(node)
        if op == "datum" and not self._resolved(self._of(node) or {}):
            return self._graph.data[int(self._graph.meanings[node.name()].data)]
        return _EXPONENT_ARITHMETIC[op](*map(self._number, args)) if op in _EXPONENT_ARITHMETIC else math.nan

    def _require_pure(self, dimensions: Dimensions | None, what: str) -> None:
        if not self._unify(dimensions, {}):
            raise DimensionError(f"{what} must be a pure number, but it is {self._text(dimensions)}")

    def _unify(self, first: Dimensions | None, second: Dimensions | None) -> bool:
        """Whether the two are equal, after solving for an unknown if that makes them so."""
        if first is None or second is None:
            return True
        difference = self._resolved(combined(first, second, -1))
        unknown = next((unit for unit in difference if unit.startswith("?")), None)
        if unknown is not None:
            self._solved[unknown] = combined({unknown: 1}, difference, -1 / difference[unknown])
        return unknown is not None or not difference

    def _resolved(self, dimensions: Dimensions) -> Dimensions:
        while solved := next((unit for unit in dimensions if unit in self._solved), None):
            dimensions = combined(dimensions, combined(self._solved[solved], {solved: -1}), dimensions[solved])
        return dimensions

    def _text(self, dimensions: Dimensions | None) -> str:
        exponents = dict(self._resolved(dimensions or {}))
        if (joules := exponents.get("kg", 0)) and exponents.get("s", 0) == -2 * joules:
            exponents = combined({"J": joules}, combined(exponents, {"kg": 1, "m": 2, "s": -2}, -joules))
        units = [unit + (f"^{power:g}" if power != 1 else "") for unit, power in exponents.items() if unit[0] != "?"]
        return f"in {' '.join(units)}" if units else "a pure number"


def analyse(components: int, run: Callable[[Analysis], None]) -> None:
    """Call `run` in a trace that raises DimensionError at the first inconsistent step."""

    def watched(graph: Graph) -> None:
        analysis = current().watcher
        assert isinstance(analysis, Analysis)
        token = dimensional.promote.set(analysis.constant)
        try:
            run(analysis)
        finally:
            dimensional.promote.reset(token)

    attempt(components, watched, Analysis)
