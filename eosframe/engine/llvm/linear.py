"""A small linear system, by Gaussian elimination with partial pivoting.

Each equation is one LLVM vector, so the code grows only as the square of the size. A module has it once for each size.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from eosframe.engine.llvm.arithmetic import F64, I64, POINTER, Real

_I32 = ir.IntType(32)


def solve(entries: Sequence[Real], size: int, memory: Any) -> list[Real]:
    """`entries` are each equation's coefficients and right side, and `memory` has room for them."""
    builder = entries[0].builder
    for position, entry in enumerate(entries):
        builder.store(entry.value, builder.gep(memory, [I64(position)], inbounds=True))
    name = f"solve{size}"
    builder.call(builder.module.globals.get(name) or _solver(builder.module, name, size), [memory])
    return [Real(builder, builder.load(builder.gep(memory, [I64(i)], inbounds=True))) for i in range(size)]


def _solver(module: Any, name: str, size: int) -> Any:
    """A function that overwrites the start of its argument with the solution."""
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [POINTER]), name)
    function.linkage = "internal"
    function.attributes.add("noinline")
    builder = ir.IRBuilder(function.append_basic_block())
    (memory,), width = function.args, size + 1
    equation_type = ir.VectorType(F64, width)

    def entry(equation: Any, column: int) -> Real:
        return Real(builder, builder.extract_element(equation, _I32(column)))

    def times(factor: Real, equation: Any) -> Any:
        first = builder.insert_element(equation_type(ir.Undefined), factor.value, _I32(0))
        everywhere = builder.shuffle_vector(first, first, ir.VectorType(_I32, width)(None))
        return builder.fmul(everywhere, equation, flags=["contract"])

    starts = (builder.gep(memory, [I64(i * width)], inbounds=True) for i in range(size))
    equations = [builder.load(builder.bitcast(start, equation_type.as_pointer()), align=8) for start in starts]
    for j in range(size):
        for i in range(j + 1, size):
            pivot, other = equations[j], equations[i]
            is_larger = builder.fcmp_ordered(">", abs(entry(other, j)).value, abs(entry(pivot, j)).value)
            equations[j], equations[i] = (
                builder.select(is_larger, other, pivot),
                builder.select(is_larger, pivot, other),
            )
        equations[j] = times(1.0 / entry(equations[j], j), equations[j])
        for i in range(j + 1, size):
            equations[i] = builder.fsub(equations[i], times(entry(equations[i], j), equations[j]), flags=["contract"])

    solution: dict[int, Real] = {}
    for j in reversed(range(size)):
        value = entry(equations[j], size)
        for i, known in solution.items():
            value = value - entry(equations[j], i) * known
        solution[j] = value
        builder.store(value.value, builder.gep(memory, [I64(j)], inbounds=True))
    builder.ret_void()
    return function
