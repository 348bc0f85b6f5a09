"""The shapes in which a tape becomes callable machine code.

The innermost loop is vectorised: over quadrature nodes if there are any, and otherwise over states.
"""

from typing import Any

from llvmlite import ir

from eosframe.engine.graph.tape import Tape, Variable
from eosframe.engine.llvm.arithmetic import F64, I64, POINTER, Real, repeat
from eosframe.engine.llvm.codegen import Function, Scope

#: The most values of s in one call of an isotherm's kernel.
ISOTHERM_ROW = 192


def states(tape: Tape, x_stride: int) -> Any:
    """evaluate(n, T, s, x, data, out, row_length), for n >= 1 states. `out` has one row per output.

    State i has its vector at x[i * x_stride]. With a stride of 0, what depends on x alone is computed once.
    """
    module = ir.Module()
    # Each row gets a pointer of its own, so that LLVM knows that they do not overlap.
    inner = Function(module, "rows", [I64] + [POINTER] * (4 + len(tape.outputs)), tape)
    inner.function.attributes.add("noinline")
    n, T, s, x, data, *rows = inner.args
    fixed: set[Variable] = set() if x_stride else {"x"}
    invariants = tape.invariants(fixed)
    constant: Scope = {"data": data} | {name: [x] for name in fixed}
    known = dict(zip(invariants, inner.evaluate(invariants, constant, {}), strict=True))
    inner.tabulate(tape.node_invariants(fixed), constant, known)

    def body(states: list[Any], inline: bool) -> None:
        scope: Scope = {
            "T": inner.gather([inner.pointer(T, i) for i in states]).value,
            "s": inner.gather([inner.pointer(s, i) for i in states]).value,
            "x": [inner.pointer(x, i, x_stride) for i in states],
            "data": data,
        }
        for value, row in zip(inner.evaluate(tape.outputs, scope, known, inline=inline), rows, strict=True):
            inner.scatter(value, [inner.pointer(row, i) for i in states])

    inner.for_each(n, fixed, body)
    inner.builder.ret_void()

    outer = Function(module, "evaluate", [I64, *[POINTER] * 5, I64], tape)
    *inputs, out, row_length = outer.args
    outer.builder.call(inner.function, [*inputs, *(outer.pointer(out, row_length, j) for j in range(len(rows)))])
    outer.builder.ret_void()
    return module


def one_by_one(tape: Tape, x_stride: int, lanes: int) -> Any:
    """evaluate_one(T, s, x, data, out), and evaluate(n, T, s, x, data, out), which calls it for n >= 1 states.

    `out` has the axes (state, output, lane), where the variable "lane" counts from 0. Only the lanes are
    vectorised: this layout is for derivatives in composition, whose code is long.
    """
    module = ir.Module()
    one = Function(module, "evaluate_one", [F64, F64] + [POINTER] * 3, tape)
    one.function.attributes.add("noinline")
    T, s, x, data, out = one.args
    fixed: set[Variable] = {"T", "s", "x"}
    scope: Scope = {"T": T, "s": s, "x": [x], "data": data}
    invariants = tape.invariants(fixed)
    known = dict(zip(invariants, one.evaluate(invariants, scope, {}), strict=True))

    def body(indices: list[Any], _: bool) -> None:
        lane = Real.of_lanes(one.builder, [one.builder.sitofp(index, F64) for index in indices])
        for j, value in enumerate(one.evaluate(tape.outputs, {**scope, "lane": lane.value}, known)):
            one.scatter(value, [one.pointer(out, index, 1, j * lanes) for index in indices])

    one.for_each(I64(lanes), fixed, body)
    one.builder.ret_void()

    many = Function(module, "evaluate", [I64] + [POINTER] * 5, tape)
    n, all_T, all_s, all_x, all_data, all_out = many.args

    def state(i: Any, _: Any) -> tuple[list[Any], None]:
        inputs = many.load(all_T, i).value, many.load(all_s, i).value, many.pointer(all_x, i, x_stride)
        many.builder.call(one.function, [*inputs, all_data, many.pointer(all_out, i, lanes * len(tape.outputs))])
        return [], None

    repeat(many.builder, n, [], state)
    many.builder.ret_void()
    return module


def isotherm(tape: Tape) -> Any:
    """prepare(T, x, data, workspace) once per temperature, then evaluate(n, s, data, workspace, out).

    The tape's first output must not depend on s: `prepare` leaves it in workspace[0]. `out` gets
    the others, each in a row of length ISOTHERM_ROW. The global `workspace_size` is the number of doubles needed.
    """
    module = ir.Module()
    fixed: set[Variable] = {"T", "x"}
    first, *outputs = tape.outputs
    saved = [first, *(k for k in tape.invariants(fixed) if k != first)]
    by_node = tape.node_invariants(fixed)

    prepare = Function(module, "prepare", [F64] + [POINTER] * 3, tape)
    ir.GlobalVariable(module, I64, "workspace_size").initializer = I64(len(saved) + prepare.table_size(by_node))
    T, x, data, workspace = prepare.args
    constant: Scope = {"T": T, "x": [x], "data": data}
    values = prepare.evaluate(saved, constant, {})
    for j, value in enumerate(values):
        prepare.builder.store(value.value, prepare.pointer(workspace, I64(j)))
    tables = prepare.tables_in(prepare.pointer(workspace, I64(len(saved))), by_node)
    prepare.fill_tables(tables, constant, dict(zip(saved, values, strict=True)))
    prepare.builder.ret_void()

    function = Function(module, "evaluate", [I64] + [POINTER] * 4, tape)
    n, s, data, workspace, out = function.args
    known = {k: function.load(workspace, I64(j)) for j, k in enumerate(saved)}
    function.tabulated = function.tables_in(function.pointer(workspace, I64(len(saved))), by_node)

    def body(states: list[Any], inline: bool) -> None:
        # Every use of T and x is behind a known row, so they are in scope by name only.
        own = function.gather([function.pointer(s, i) for i in states])
        scope: Scope = {"T": None, "x": None, "s": own.value, "data": data}
        for j, value in enumerate(function.evaluate(outputs, scope, known, inline=inline)):
            function.scatter(value, [function.pointer(out, i, 1, j * ISOTHERM_ROW) for i in states])

    function.for_each(n, fixed, body)
    function.builder.ret_void()
    return module
