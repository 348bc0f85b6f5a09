"""The graph of one traced function: its symbols, their derivatives and roots, and the tape that computes them."""

import math
from collections.abc import Callable, Sequence

import casadi as ca

from eosframe.engine.graph.differentiation import By, Differentiator
from eosframe.engine.graph.symbols import OP_NAMES, Meaning, Symbols, System, column
from eosframe.engine.graph.symbols import Expression as Expression
from eosframe.engine.graph.tape import LONGEST_FALL, Row, Tape
from eosframe.engine.graph.taylor import Taylor


class Graph(Symbols):
    def __init__(self) -> None:
        super().__init__()
        self._differentiator = Differentiator(self)
        self._in_s = Taylor(self, self._differentiator, self.s)

    def direction(self, leaves: Sequence[Expression], rates: Sequence[Expression]) -> Expression:
        """A variable to differentiate by, with which each of the leaves moves at its rate."""
        return self._differentiator.direction(leaves, rates)

    def derivative(self, y: Expression, variable: Expression) -> Expression:
        return self._differentiator.jacobian(y, By.of([variable]))

    def derivative_in_s(self, y: Expression, order: int) -> Expression:
        return self._in_s.derivative(y, order)

    def derivatives(self, values: Sequence[Expression], variable: Expression) -> list[Expression]:
        """The same for several values at once, which share the work."""
        return list(ca.vertsplit(self.derivative(column(values), variable)))

    def gradient(self, y: Expression, variables: Sequence[Expression]) -> list[Expression]:
        return list(ca.horzsplit(self._differentiator.jacobian(y, By.of(variables))))

    def root(
        self, residuals: Callable[[list[Expression]], list[Expression]], start: Sequence[Expression], positive: bool
    ) -> list[Expression]:
        """The zero of the residuals that Newton's method finds from `start`."""
        name = f"iterate {len(self.meanings)}"
        iterates = self.parts(self.symbol("variable", data=name), len(start))
        values = column(residuals(iterates))
        steps = ca.vertsplit(self.solve(self._differentiator.jacobian(values, By.of(iterates)), values))
        if positive:
            steps = [_short_of_zero(step, z) for step, z in zip(steps, iterates, strict=True)]
        solution = self.parts(self.symbol("root", *start, *steps, data=name), len(start))
        self.define(System(solution, column(residuals(solution))))
        return solution

    # Flattening

    def tape(self, outputs: Sequence[Expression]) -> Tape:
        """The instructions that compute the outputs. Equal ones, equal sums included, are merged."""
        used = self._meanings_behind(outputs)
        # CasADi computes its outputs in order, so a symbol's arguments precede the symbol's first use.
        wanted: list[Expression] = []
        slots = []
        for meaning in used:
            slots.append(range(len(wanted), len(wanted) + len(meaning.args)))
            wanted += meaning.args
        inputs = column([meaning.symbol for meaning in used])
        function = ca.Function("f", [inputs], [ca.densify(ca.cse(ca.vertcat(*wanted, *outputs)))])

        rows: dict[Row, int] = {}
        in_register: dict[int, int] = {}
        results: dict[int, int] = {}
        for k in range(function.n_instructions()):
            op = OP_NAMES[function.instruction_id(k)]
            sources, targets = function.instruction_input(k), function.instruction_output(k)
            if op == "output":
                results[targets[1]] = in_register[sources[0]]
                continue
            if op == "input":
                meaning = used[sources[1]]
                row = Row(meaning.op, tuple(results[slot] for slot in slots[sources[1]]), meaning.data)
            elif op == "const":
                row = Row(op, (), function.instruction_constant(k))
            else:
                row = Row(op, tuple(in_register[source] for source in sources), None)
            in_register[targets[0]] = rows.setdefault(row, len(rows))
        return Tape(list(rows), [results[len(wanted) + j] for j in range(len(outputs))])

    def _meanings_behind(self, outputs: Sequence[Expression]) -> list[Meaning]:
        """The meanings of all symbols that the outputs need, oldest first."""
        names: set[str] = set()
        pending = list(outputs)
        while pending:
            new = {leaf.name() for leaf in ca.symvar(ca.vertcat(*pending))} - names
            names |= new
            pending = [arg for name in new for arg in self.meanings[name].args]
        return [self.meanings[name] for name in sorted(names, key=int)]


def _short_of_zero(step: Expression, z: Expression) -> Expression:
    """A step that is to be subtracted from z. It is NaN unless z is positive, lest a step of zero pass for the last."""
    return ca.if_else(z > 0, ca.if_else(step > LONGEST_FALL * z, LONGEST_FALL * z, step), math.nan)
