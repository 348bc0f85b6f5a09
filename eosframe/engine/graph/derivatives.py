"""The derivatives of one expression, each taken once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from eosframe.engine.graph.expressions import Expression, Graph

#: Entries of ("x", index) or (the name of an input, flat index).
By: TypeAlias = tuple[tuple[str, int], ...]


class Partial(NamedTuple):
    """The orders of a derivative in beta = 1/T and in s; it is then taken once more in each entry of `by`."""

    beta: int = 0
    s: int = 0
    by: By = ()


class Derivatives:
    """`d(1, 2)` is the derivative of first order in beta and of second order in s, and `d()` is the value."""

    def __init__(self, graph: Graph, value: Expression, variables: Mapping[str, Sequence[Expression]]) -> None:
        self.graph = graph
        self.variables = variables
        self._known: dict[Partial, Expression] = {Partial(): value}

    def __call__(self, beta: int = 0, s: int = 0, by: By = ()) -> Expression:
        graph, partial = self.graph, Partial(beta, s, by)
        if partial in self._known:
            return self._known[partial]
        if by:  # reverse mode gives a whole gradient at the price of one entry
            earlier, (name, _) = by[:-1], by[-1]
            for index, slope in enumerate(graph.gradient(self(beta, s, earlier), self.variables[name])):
                self._known[Partial(beta, s, (*earlier, (name, index)))] = slope
        elif beta:
            self._known[partial] = graph.derivative(self(beta - 1, s), graph.beta)
        else:
            self._known[partial] = graph.derivative_in_s(self(), s)
        return self._known[partial]

    def scaled(self, partial: Partial) -> Expression:
        """The derivative times beta to its order in beta. No power of s is taken, so s = 0 is an ordinary point."""
        return self.graph.beta**partial.beta * self(*partial)
