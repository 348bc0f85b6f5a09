"""The derivatives of expressions. CasADi does the arithmetic, and gets those of our own symbols as seeds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca

from eosframe.engine.graph.symbols import Expression, Matrix, Meaning, Symbols, System, column
from eosframe.engine.graph.tape import Loop


class By(NamedTuple):
    """The names of the variables to differentiate by, and of the symbols that are held still meanwhile."""

    variables: tuple[str, ...]
    held: tuple[str, ...] = ()

    @classmethod
    def of(cls, variables: Sequence[Expression]) -> "By":
        return cls(_names(variables))

    def holding(self, symbols: Sequence[Expression]) -> "By":
        return By(self.variables, self.held + _names(symbols))

    def as_seen_by(self, name: str) -> "By":
        """Holding a younger symbol cannot change this one. An inner root must still move in its outer's residual."""
        return By(self.variables, tuple(other for other in self.held if int(other) <= int(name)))


class Differentiator:
    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self._seeds: dict[tuple[str, By], Matrix | None] = {}
        self._rates: dict[str, dict[str, Expression]] = {}
        self._matrices: dict[str, Matrix] = {}
        self._system_slopes: dict[tuple[str, By], Matrix] = {}

    def direction(self, leaves: Sequence[Expression], rates: Sequence[Expression]) -> Expression:
        """A variable to differentiate by, with which each of the leaves moves at its rate."""
        symbol = self._symbols.symbol("direction")
        moving = zip(_names(leaves), rates, strict=True)
        self._rates[symbol.name()] = {name: rate for name, rate in moving if not rate.is_zero()}
        return symbol

    def jacobian(self, y: Matrix, by: By) -> Matrix:
        """A row for each entry of y, and a column for each variable."""
        if y.numel() == 1 and self._suits_reverse_mode(by):
            return ca.cse(ca.densify(self._in_reverse(y, by)))
        leaves, seeds = self._moving(ca.symvar(y), by)
        if leaves.is_empty():
            return ca.SX.zeros(y.numel(), len(by.variables))
        return ca.cse(ca.densify(ca.horzcat(*(ca.jtimes(y, leaves, seed) for seed in ca.horzsplit(seeds)))))

    def _suits_reverse_mode(self, by: By) -> bool:
        """It is cheaper for many variables, but it would multiply zero by the NaN of a branch not taken."""
        symbols = self._symbols
        if len(by.variables) == 1 or symbols.branches_on_state:
            return False
        return not (symbols.branches_on_data and symbols.is_data(symbols.meanings[by.variables[0]].symbol))

    def _in_reverse(self, y: Expression, by: By) -> Matrix:
        systems: dict[int, System] = {}
        others = []
        for leaf in ca.symvar(y):
            system = self._symbols.systems.get(leaf.name())
            if system and len(system.unknowns) > 1 and self._may_move(leaf.name(), by):
                systems[id(system)] = system
            else:
                others.append(leaf)
        leaves, seeds = self._moving(others, by)
        row = ca.SX.zeros(1, len(by.variables)) if leaves.is_empty() else ca.gradient(y, leaves).T @ seeds
        for system in systems.values():
            # The adjoint method: one linear system serves all the variables.
            weights = self._symbols.solve(self.matrix(system).T, ca.gradient(y, column(system.unknowns)))
            still = [*system.unknowns, *ca.symvar(weights)]
            row -= self.jacobian(ca.dot(weights, system.residuals), by.holding(still))
        return row

    def _may_move(self, name: str, by: By) -> bool:
        """Whether a symbol that is not itself a variable may follow one. None depends on a younger symbol."""
        moved = tuple(self._rates.get(by.variables[0], ())) or by.variables
        return name not in moved and name not in by.held and int(name) > min(map(int, moved))

    def _moving(self, leaves: Sequence[Expression], by: By) -> tuple[Matrix, Matrix]:
        """The leaves that move, and a row of derivatives for each."""
        moving = [(leaf, seed) for leaf in leaves if (seed := self._seed(leaf.name(), by)) is not None]
        return column([leaf for leaf, _ in moving]), ca.vertcat(*(seed for _, seed in moving))

    def _seed(self, name: str, by: By) -> Matrix | None:
        """The row of derivatives of a symbol, or None if it is all zero."""
        by = by.as_seen_by(name)
        if (name, by) not in self._seeds:
            T, beta = self._symbols.T, self._symbols.beta
            rates = self._rates.get(by.variables[0], {})
            moved = tuple(rates) or by.variables
            if name in moved:
                seed = rates[name] if rates else ca.SX([float(name == other) for other in by.variables]).T
            elif name == T.name() and beta.name() in moved:
                seed = -(T**2) * self._seed(beta.name(), by)
            elif self._may_move(name, by):
                seed = self._apply_rule(self._symbols.meanings[name], by)
            else:
                seed = None
            self._seeds[name, by] = None if seed is None or seed.is_zero() else seed
        return self._seeds[name, by]

    def _apply_rule(self, meaning: Meaning, by: By) -> Matrix | None:
        """Our own rules of differentiation. Any other symbol is constant."""
        symbol, op, args, data = meaning
        symbols = self._symbols

        def slopes(value: Expression) -> Matrix:
            return self.jacobian(value, by)

        match op:
            case "sum" if self._suits_reverse_mode(by):
                return self._gradient_of_sum(args[0], data, by)
            case "sum" | "max":
                return ca.horzcat(*(self.of_reduction(symbol, term) for term in ca.horzsplit(slopes(args[0]))))
            case "part" if symbol.name() in symbols.systems:
                return self._slopes_of_unknowns(symbols.systems[symbol.name()], by)[data, :]
            case "alias":
                return slopes(args[0])
            case "pow" | "erfc":
                return sum(own * slopes(arg) for own, arg in zip(self.slopes_of_function(symbol), args, strict=True))
            case "const":  # a branch that is not finite
                return ca.repmat(symbols.symbol("const", data=math.nan), 1, len(by.variables))
        return None

    def _slopes_of_unknowns(self, system: System, by: By) -> Matrix:
        """The implicit function theorem. There is a row for each unknown."""
        if (key := (system.unknowns[0].name(), by)) not in self._system_slopes:
            explicit = self.jacobian(system.residuals, by.holding(system.unknowns))
            columns = (self._symbols.solve(self.matrix(system), -right) for right in ca.horzsplit(explicit))
            self._system_slopes[key] = ca.horzcat(*columns)
        return self._system_slopes[key]

    def matrix(self, system: System) -> Matrix:
        """The derivatives of its residuals in its unknowns."""
        if system.matrix is not None:
            return system.matrix
        if (key := system.unknowns[0].name()) not in self._matrices:
            self._matrices[key] = self.jacobian(system.residuals, By.of(system.unknowns))
            # A root that failed has no slopes, even if they would not depend on it.
            self._matrices[key][0, 0] += ca.if_else(ca.fabs(system.unknowns[0]) < math.inf, 0, math.nan)
        return self._matrices[key]

    def of_reduction(self, symbol: Expression, of_term: Expression) -> Expression:
        """Any derivative of a sum or a maximum, from that of its term."""
        symbols = self._symbols
        _, op, args, loop = symbols.meanings[symbol.name()]
        if op == "max":
            is_largest = ca.eq(symbols.symbol("index", data=loop), symbols.symbol("argmax", *args, data=loop))
            of_term = ca.if_else(is_largest, of_term, 0)
        return symbols.reduce("sum", of_term, loop)

    def slopes_of_function(self, symbol: Expression) -> list[Expression]:
        """Those of erfc or of a varying power, in each argument."""
        _, op, args, _ = self._symbols.meanings[symbol.name()]
        if op == "erfc":
            return [-2 / math.sqrt(math.pi) * ca.exp(-(args[0] ** 2))]
        base, exponent = args  # the guards keep 0 * infinity out of the derivatives of rho**d at zero density
        by_base = ca.if_else(ca.ne(exponent, 0), exponent * self._symbols.symbol("pow", base, exponent - 1), 0)
        return [by_base, ca.if_else(ca.ne(symbol, 0), symbol * ca.log(base), 0)]

    def _gradient_of_sum(self, body: Expression, loop: Loop, by: By) -> Matrix:
        """Sum the slopes in what the body takes from outside its loop, and apply the chain rule once, after it."""
        leaves = [leaf for leaf in ca.symvar(body) if loop in self._symbols.free_loops(leaf.name())]
        outside = [leaf for leaf in ca.symvar(body) if loop not in self._symbols.free_loops(leaf.name())]
        inner, stand_ins, parts = ca.extract_parametric(body, column(outside), {"extract_trivial": True})
        inputs = column([*stand_ins, *leaves])
        slopes = ca.substitute(ca.gradient(inner, inputs), inputs, column([*parts, *leaves]))
        total, inside = ca.SX.zeros(1, len(by.variables)), ca.SX.zeros(1, len(by.variables))
        for k, part in enumerate([*parts, *leaves]):
            if (seed := self.jacobian(part, by)).is_zero():
                continue
            if k < len(parts):
                total += self._symbols.reduce("sum", slopes[k], loop) * seed
            else:
                inside += slopes[k] * seed
        return total + ca.horzcat(*(self._symbols.reduce("sum", term, loop) for term in ca.horzsplit(inside)))


def _names(symbols: Sequence[Expression]) -> tuple[str, ...]:
    return tuple(symbol.name() for symbol in symbols)
