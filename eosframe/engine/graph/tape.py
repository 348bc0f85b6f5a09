"""A computation as a flat list of instructions. Nothing from here on knows CasADi."""

from collections.abc import Callable, Iterable, Sequence, Set
from typing import Any, NamedTuple

# What a "root" row means
NEWTON_STEPS = 50
NEWTON_TOLERANCE = 1e-10  # on the last step, so the error is about its square
LONGEST_FALL = 0.8  # the share of a positive unknown that one step may take away


class Loop(NamedTuple):
    """An index that runs over nodes. `rank` tells apart those of one length that are in use together."""

    length: int
    rank: int = 0


#: What a row can depend on: "T", "s", "x", "lane", a root's iterate (by name) or a loop's index.
Variable = str | Loop

REDUCTIONS = ("sum", "max", "argmax")
#: Operations that bind a variable. Their `data` is that variable.
LOOPS = (*REDUCTIONS, "root")


def loops_of(lengths: Sequence[int]) -> tuple[Loop, ...]:
    """The loops of an array's looped axes. They are ranked from the last, as broadcasting aligns them."""
    return tuple(Loop(length, lengths[k + 1 :].count(length)) for k, length in enumerate(lengths))


class Row(NamedTuple):
    """One instruction. `args` are the positions of earlier rows.

    The leaves, with their `data`, are: "const" (the number), "variable" (its name), "index" (its loop),
    "entry" (its index in x), "datum" (a position in the run-time data) and "table" (its loops and position there).

    Three rows have several values, of which a "part" takes one: a root's iterate; "root", whose arguments are the
    starts and then Newton's steps; and "solve", whose arguments are each equation's coefficients and right side.
    """

    op: str
    args: tuple[int, ...]
    data: Any


class Tape:
    """Rows, and for each the variables it depends on (`free`) and the number of loops before it (`stage`)."""

    def __init__(self, rows: list[Row], outputs: list[int]) -> None:
        self.rows, self.outputs = rows, outputs
        self.free: list[frozenset[Variable]] = []
        self.stage: list[int] = []
        for row in rows:
            free = _own_variables(row).union(*(self.free[j] for j in row.args))
            self.free.append(free - {row.data} if row.op in LOOPS else free)
            self.stage.append(max((self.stage[j] for j in row.args), default=0) + (row.op in LOOPS))

    def loops_in(self, k: int) -> list[Loop]:
        """The loops in which a row changes from node to node."""
        return [variable for variable in self.free[k] if isinstance(variable, Loop)]

    def needed(self, targets: Iterable[int], given: Callable[[int], bool]) -> set[int]:
        """The rows that the targets need, without looking behind a row that is `given`."""
        seen: set[int] = set()
        pending = list(targets)
        while pending:
            if (k := pending.pop()) not in seen:
                seen.add(k)
                if not given(k):
                    pending += self.rows[k].args
        return seen

    def invariants(self, fixed: Set[Variable]) -> list[int]:
        """The values that depend on `fixed` alone, and that the rest of the tape uses."""

        def is_invariant(k: int) -> bool:
            return self.free[k] <= fixed

        needed = self.needed(self.outputs, is_invariant)
        return sorted(k for k in needed if is_invariant(k) and self.rows[k].op != "const")

    def node_invariants(self, fixed: Set[Variable]) -> list[int]:
        """The computed values that depend on `fixed` and on one loop's index alone."""

        def is_by_node(k: int) -> bool:
            return len(self.free[k] - fixed) == len(self.loops_in(k)) == 1 and bool(self.rows[k].args)

        return sorted(filter(is_by_node, self.needed(self.outputs, lambda k: self.free[k] <= fixed or is_by_node(k))))

    def repeated(self, targets: Iterable[int], given: Callable[[int], bool]) -> list[int]:
        """The computed values that an inner loop would find again at each node of an outer one."""

        def is_by_inner_node(k: int, inner: Loop) -> bool:
            return self.loops_in(k) == [inner] and bool(self.rows[k].args) and not given(k)

        found: set[int] = set()
        for k in self.needed(targets, given):
            _, args, inner = self.rows[k]
            if self.rows[k].op in REDUCTIONS and self.loops_in(k) and not given(k):
                body = self.needed(args, lambda j: len(self.loops_in(j)) < 2 or self.rows[j].op in LOOPS)
                found |= {j for j in body if is_by_inner_node(j, inner)}
        return sorted(found)

    def operations_beyond(self, fixed: Set[Variable]) -> set[str]:
        """Those that remain to be done once the invariants are known."""
        remaining = self.needed(self.outputs, lambda k: self.free[k] <= fixed)
        return {self.rows[k].op for k in remaining if not self.free[k] <= fixed}


def _own_variables(row: Row) -> frozenset[Variable]:
    match row.op:
        case "variable" | "index":
            return frozenset([row.data])
        case "entry":
            return frozenset(["x"])
        case "table":
            return frozenset(row.data[0])
    return frozenset()
