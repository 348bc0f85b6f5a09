"""Turn a tape's rows into LLVM instructions and loops.

One rule places all code: a row is computed as soon as every variable that it depends on is in scope.
That hoists invariants, nests sums, and splits off the work that needs only the temperature.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any

from llvmlite import ir

from eosframe.engine.graph.tape import LOOPS, NEWTON_STEPS, NEWTON_TOLERANCE, REDUCTIONS, Loop, Row, Tape, Variable
from eosframe.engine.llvm import jit, linear
from eosframe.engine.llvm.arithmetic import F64, I64, OPERATIONS, POINTER, Real, allocate, repeat, widened
from eosframe.engine.llvm.elementary import INLINE_OPERATIONS

#: The LLVM value of each variable: a double, a loop's index, a root's iterates, the pointer "data", or for "x"
#: a pointer for each lane.
Scope = Mapping[Variable, Any]
#: By row, a Real; or a list of them, for a row that has several values.
Known = Mapping[int, Any]

_STACK_DOUBLES = 8192  # for tables; a thread's stack may be small


class Function:
    """An LLVM function under construction."""

    def __init__(self, module: Any, name: str, types: Sequence[Any], tape: Tape) -> None:
        self.function = ir.Function(module, ir.FunctionType(ir.VoidType(), types), name)
        self.args, self.tape = self.function.args, tape
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        #: Rows that are read at each node instead of computed: where they are kept.
        self.tabulated: dict[int, Any] = {}
        self._table_doubles = 0
        self._scratch: dict[Any, Any] = {}
        self._lanes = 1
        for arg in self.args:
            if arg.type == POINTER:
                arg.add_attribute("noalias")

    def pointer(self, base: Any, index: Any, stride: int = 1, offset: int = 0) -> Any:
        """The address of base[index * stride + offset]."""
        position = self.builder.add(self.builder.mul(index, I64(stride), flags=["nsw"]), I64(offset), flags=["nsw"])
        return self.builder.gep(base, [position], inbounds=True)

    def load(self, base: Any, index: Any) -> Real:
        return Real(self.builder, self.builder.load(self.builder.gep(base, [index], inbounds=True)))

    def gather(self, addresses: Sequence[Any]) -> Real:
        """One for each lane."""
        return Real.of_lanes(self.builder, [self.builder.load(address) for address in addresses])

    def scatter(self, value: Real, addresses: Sequence[Any]) -> None:
        for lane, address in enumerate(addresses):
            self.builder.store(value.lane(lane), address)

    def for_each(self, count: Any, fixed: Set[Variable], body: Callable[[list[Any], bool], None]) -> None:
        """Call `body(indices, inline)` for each of at least one state, or for a vector's worth of them at a time.

        LLVM vectorises a loop without inner ones by itself, and else the innermost sums. It can do neither with
        Newton's method, so there we give each state a lane. The last state fills the lanes that are left over.
        """
        builder, operations = self.builder, self.tape.operations_beyond(fixed)
        has_sums = not operations.isdisjoint(REDUCTIONS)
        self._lanes = lanes = jit.vector_lanes() if operations & {"root", "solve"} and not has_sums else 1

        def group(number: Any, _: Any) -> tuple[list[Real], None]:
            first, last = builder.mul(number, I64(lanes), flags=["nsw"]), builder.sub(count, I64(1))
            later = (builder.add(first, I64(lane)) for lane in range(1, lanes))
            body([first, *(builder.select(builder.icmp_signed("<", i, last), i, last) for i in later)], not has_sums)
            return [], None

        repeat(builder, builder.sdiv(builder.add(count, I64(lanes - 1)), I64(lanes)), [], group)
        self._lanes = 1

    def evaluate(self, targets: Sequence[int], scope: Scope, known: Known, *, inline: bool = False) -> list[Real]:
        """Emit the target rows, and with them all that their loops need from outside."""
        tape, values, tabulated = self.tape, dict(known), dict(self.tabulated)

        def group(k: int) -> tuple[int, bool, str]:
            """Within a stage, loops go first, and those over the same nodes are fused."""
            row = tape.rows[k]
            is_loop = row.op in LOOPS and k not in self.tabulated
            return tape.stage[k], not is_loop, str(row.data) if is_loop else ""

        needed = tape.needed(targets, lambda k: k in values or k in self.tabulated)
        ready = sorted(k for k in needed if k not in values and tape.free[k] <= scope.keys())
        for (_, is_plain, _), run in itertools.groupby(sorted(ready, key=group), group):
            members = list(run)
            rows = [tape.rows[k] for k in members]
            if is_plain:
                for k in members:
                    values[k] = self._instruction(k, scope, values, inline)
            elif rows[0].op == "root":
                values.update({k: self._newton(tape.rows[k], scope, values) for k in members})
            else:
                self._tabulate_repeated(members, scope, values)
                values.update(zip(members, self._reductions(rows, scope, values), strict=True))
        self.tabulated = tabulated  # a table that was filled here is stale anywhere else
        return [values[k] for k in targets]

    def tabulate(self, rows: Sequence[int], scope: Scope, known: Known) -> None:
        """Compute these rows at each node of their one loop, and read them from now on; if the stack has room."""
        if rows and self._table_doubles + (size := self.table_size(rows)) <= _STACK_DOUBLES:
            self._table_doubles += size
            self.fill_tables(self.tables_in(allocate(self.builder, F64, size), rows), scope, known)

    def table_size(self, rows: Sequence[int]) -> int:
        return sum(self._loop_of(k).length for k in rows)

    def tables_in(self, storage: Any, rows: Sequence[int]) -> dict[int, Any]:
        """Where each row's table lies, if they follow one another in `storage`."""
        offsets = itertools.accumulate((self._loop_of(k).length for k in rows), initial=0)
        return {k: self.pointer(storage, I64(offset)) for k, offset in zip(rows, offsets, strict=False)}

    def fill_tables(self, tables: Mapping[int, Any], scope: Scope, known: Known) -> None:
        """Those of earlier stages go first, since later ones may sum over them."""

        def group(k: int) -> tuple[int, Loop]:
            return self.tape.stage[k], self._loop_of(k)

        for (_, loop), run in itertools.groupby(sorted(tables, key=group), group):
            rows = list(run)

            def body(index: Any, _: Any, loop: Loop = loop, rows: list[int] = rows) -> tuple[list[Real], None]:
                values = self.evaluate(rows, {**scope, loop: index}, self._outside(loop, known), inline=True)
                for k, value in zip(rows, values, strict=True):
                    self.builder.store(value.value, self.pointer(tables[k], index))
                return [], None

            repeat(self.builder, I64(loop.length), [], body)
            self.tabulated |= {k: tables[k] for k in rows}

    def _tabulate_repeated(self, loops: Sequence[int], scope: Scope, known: Known) -> None:
        """As the layers of a neural network need it: each would else be found again for every node of the next."""
        tape = self.tape
        repeated = tape.repeated(loops, lambda k: k in self.tabulated or (k in known and not tape.loops_in(k)))
        self.tabulate([k for k in repeated if tape.free[k] - {self._loop_of(k)} <= scope.keys()], scope, known)

    def _loop_of(self, k: int) -> Loop:
        (loop,) = self.tape.loops_in(k)
        return loop

    def _outside(self, loop: Loop, known: Known) -> Known:
        """An enclosing loop of the same name has its own index, so its values do not carry over."""
        return {k: value for k, value in known.items() if loop not in self.tape.free[k]}

    def _instruction(self, k: int, scope: Scope, known: Known, inline: bool) -> Any:
        if k in self.tabulated:
            return self.load(self.tabulated[k], scope[self._loop_of(k)])
        row = self.tape.rows[k]
        match row.op:
            case "const":
                return Real(self.builder, F64(row.data))
            case "variable":
                value = scope[row.data]
                return value if isinstance(value, list) else Real(self.builder, value)
            case "index":
                return Real(self.builder, self.builder.sitofp(scope[row.data], F64))
            case "entry":
                return self.gather([self.pointer(x, I64(row.data)) for x in scope["x"]])
            case "datum":
                return self.load(scope["data"], I64(row.data))
            case "table":
                loops, position = row.data
                address = self.pointer(scope["data"], I64(position))
                for axis, loop in enumerate(loops):
                    stride = math.prod(later.length for later in loops[axis + 1 :])
                    address = self.pointer(address, scope[loop], stride)
                return self.load(address, I64(0))
            case "part":
                return known[row.args[0]][row.data]
            case "solve":
                return linear.solve([known[j] for j in row.args], row.data, self._scratch)
        return (INLINE_OPERATIONS if inline else OPERATIONS)[row.op](*(known[j] for j in row.args))

    def _reductions(self, rows: Sequence[Row], scope: Scope, known: Known) -> list[Real]:
        """One loop for several sums and maxima. Each carries its result, and an argmax also its best term."""
        loop, builder = rows[0].data, self.builder
        outside = self._outside(loop, known)

        def body(index: Any, carried: list[Real]) -> tuple[list[Real], None]:
            terms = self.evaluate([row.args[0] for row in rows], {**scope, loop: index}, outside, inline=True)
            results, bests = carried[: len(rows)], carried[len(rows) :]
            for j, (row, term) in enumerate(zip(rows, terms, strict=True)):
                if row.op == "sum":  # reassociating the total lets the loop vectorise
                    results[j] = term.new(builder.fadd(results[j].value, term.value, flags=["reassoc", "contract"]))
                elif row.op == "max":
                    results[j] = OPERATIONS["fmax"](results[j], term)
                else:
                    results[j] = term.where(">", bests[j], term.new(builder.sitofp(index, F64)), results[j])
                    bests[j] = OPERATIONS["fmax"](bests[j], term)
            return results + bests, None

        start = [-math.inf if row.op == "max" else 0.0 for row in rows] + [-math.inf] * len(rows)
        return repeat(builder, I64(loop.length), map(F64, start), body)[: len(rows)]

    def _newton(self, row: Row, scope: Scope, known: Known) -> list[Real]:
        """Iterate until converged. A fixed number of steps would be silently wrong where it does not suffice."""
        count, builder = len(row.args) // 2, self.builder

        def body(index: Any, carried: list[Real]) -> tuple[list[Real], Any]:
            *iterates, earlier = carried
            steps = self.evaluate(row.args[count:], {**scope, row.data: iterates}, known, inline=self._lanes > 1)
            moved = [z - step for z, step in zip(iterates, steps, strict=True)]
            excesses = (abs(step) - NEWTON_TOLERANCE * abs(z) for z, step in zip(moved, steps, strict=True))
            moved.append(functools.reduce(OPERATIONS["fmax"], excesses))
            # A lane that has ended stays as it is, so that no result depends on its neighbours.
            moved = [earlier.where(">", 0.0, new, old) for new, old in zip(moved, carried, strict=True)]
            return moved, builder.not_(moved[-1].anywhere(">", 0.0))

        start = [widened(builder, value, self._lanes) for value in (*(known[j] for j in row.args[:count]), 1.0)]
        *solution, excess = repeat(builder, I64(NEWTON_STEPS), start, body)
        return [excess.where("<=", 0.0, z, math.nan) for z in solution]
