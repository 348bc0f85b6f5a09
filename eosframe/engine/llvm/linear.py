"""A small linear system, by Gaussian elimination with partial pivoting.

The loops over equations stay loops, so the code grows only as the square of the size. A module has it once for each.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from eosframe.engine.llvm.arithmetic import I64, Real, allocate, repeat


def solve(entries: Sequence[Real], size: int, scratch: dict[Any, Any]) -> list[Real]:
    """`entries` are each equation's coefficients and right side. `scratch` keeps the calling function's memory."""
    builder, values = entries[0].builder, entries[0].alike(*entries)
    kind, name = values[0].type, f"solve {size} in {max(entry.lanes for entry in entries)}"
    if name not in scratch:
        scratch[name] = allocate(builder, kind, len(values))
    memory = scratch[name]
    for position, value in enumerate(values):
        builder.store(value, builder.gep(memory, [I64(position)], inbounds=True))
    builder.call(builder.module.globals.get(name) or _Solver(builder.module, name, kind, size).function, [memory])
    return [Real(builder, builder.load(builder.gep(memory, [I64(i)], inbounds=True))) for i in range(size)]


class _Solver:
    """A function that overwrites the start of its argument with the solution."""

    def __init__(self, module: Any, name: str, kind: Any, size: int) -> None:
        self.function = ir.Function(module, ir.FunctionType(ir.VoidType(), [kind.as_pointer()]), name)
        self.function.linkage = "internal"
        self.function.attributes.add("noinline")
        self._builder, self._size = ir.IRBuilder(self.function.append_basic_block()), size
        for j in range(size):
            self._eliminate(j)
        self._substitute_back()
        self._builder.ret_void()

    def _eliminate(self, j: int) -> None:
        """Column j, from the equations below it. Equation j is divided by its pivot."""
        builder, columns, below = self._builder, range(j, self._size + 1), self._size - j - 1

        def swap_if_larger(index: Any, _: Any) -> tuple[list[Real], None]:
            i = builder.add(index, I64(j + 1))
            other, pivot = abs(self._load(i, j)), abs(self._load(I64(j), j))
            with builder.if_then(other.anywhere(">", pivot), likely=False):
                for column in columns:
                    upper, lower = self._load(I64(j), column), self._load(i, column)
                    self._store(I64(j), column, other.where(">", pivot, lower, upper))
                    self._store(i, column, other.where(">", pivot, upper, lower))
            return [], None

        def subtract(index: Any, _: Any) -> tuple[list[Real], None]:
            i = builder.add(index, I64(j + 1))
            factor = self._load(i, j)
            for column, entry in scaled.items():
                self._store(i, column, self._load(i, column) - factor * entry)
            return [], None

        if below:
            repeat(builder, I64(below), [], swap_if_larger)
        reciprocal = 1.0 / self._load(I64(j), j)
        scaled = {column: self._load(I64(j), column) * reciprocal for column in columns[1:]}
        for column, entry in scaled.items():
            self._store(I64(j), column, entry)
        if below:
            repeat(builder, I64(below), [], subtract)

    def _substitute_back(self) -> None:
        solution: dict[int, Real] = {}
        for j in reversed(range(self._size)):
            value = self._load(I64(j), self._size)
            for i, known in solution.items():
                value = value - self._load(I64(j), i) * known
            solution[j] = value
        for j, value in solution.items():
            self._store(I64(0), j, value)

    def _address(self, equation: Any, column: int) -> Any:
        start = self._builder.mul(equation, I64(self._size + 1))
        return self._builder.gep(self.function.args[0], [self._builder.add(start, I64(column))], inbounds=True)

    def _load(self, equation: Any, column: int) -> Real:
        return Real(self._builder, self._builder.load(self._address(equation, column)))

    def _store(self, equation: Any, column: int, value: Real) -> None:
        self._builder.store(value.value, self._address(equation, column))
