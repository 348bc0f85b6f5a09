"""What each operation of a tape means in LLVM."""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir

F64 = ir.DoubleType()
I64 = ir.IntType(64)
POINTER = F64.as_pointer()
_I32 = ir.IntType(32)

Operand: TypeAlias = "Real | float"


class Real:
    """An LLVM double with Python's operators, or a vector of doubles with one lane for each of several states.

    LLVM may fuse a multiplication with an addition and share a reciprocal, but nothing else:
    NaN, infinity and the order of operations keep their meaning.
    """

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value
        self.lanes: int = getattr(value.type, "count", 1)

    @classmethod
    def of_lanes(cls, builder: Any, doubles: Sequence[Any]) -> "Real":
        if len(doubles) == 1:
            return cls(builder, doubles[0])
        vector = ir.VectorType(F64, len(doubles))(ir.Undefined)
        for lane, double in enumerate(doubles):
            vector = builder.insert_element(vector, double, _I32(lane))
        return cls(builder, vector)

    def lane(self, lane: int) -> Any:
        return self.builder.extract_element(self.value, _I32(lane)) if self.lanes > 1 else self.value

    def new(self, value: Any) -> "Real":
        return Real(self.builder, value)

    def alike(self, *operands: Operand) -> list[Any]:
        """Their LLVM values, each with as many lanes as the widest of them and this one has."""
        lanes = max([self.lanes, *(operand.lanes for operand in operands if isinstance(operand, Real))])
        return [widened(self.builder, operand, lanes) for operand in operands]

    def __add__(self, other: Operand) -> "Real":
        return self.new(self.builder.fadd(*self.alike(self, other), flags=["contract"]))

    def __sub__(self, other: Operand) -> "Real":
        return self.new(self.builder.fsub(*self.alike(self, other), flags=["contract"]))

    def __mul__(self, other: Operand) -> "Real":
        return self.new(self.builder.fmul(*self.alike(self, other), flags=["contract"]))

    def __truediv__(self, other: Operand) -> "Real":
        return self.new(self.builder.fdiv(*self.alike(self, other), flags=["arcp"]))

    def __rtruediv__(self, other: float) -> "Real":
        return self.new(F64(other)) / self

    def __neg__(self) -> "Real":
        return self.new(self.builder.fneg(self.value))

    def __abs__(self) -> "Real":
        return self.call("llvm.fabs.f64")

    __radd__, __rmul__ = __add__, __mul__

    def where(self, relation: str, other: Operand, yes: Operand, no: Operand) -> "Real":
        """`yes if self <relation> other else no`, without a jump. As in NumPy, NaN satisfies only "!="."""
        compare = self.builder.fcmp_unordered if relation == "!=" else self.builder.fcmp_ordered
        own, other, yes, no = self.alike(self, other, yes, no)
        return self.new(self.builder.select(compare(relation, own, other), yes, no))

    def anywhere(self, relation: str, other: Operand) -> Any:
        """Whether `self <relation> other` in any lane, as an LLVM truth value."""
        truths = self.builder.fcmp_ordered(relation, *self.alike(self, other))
        mask = ir.IntType(getattr(truths.type, "count", 1))
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(truths, mask), mask(0))

    def call(self, name: str, *others: Operand) -> "Real":
        """Call an LLVM intrinsic or a function of the C library."""
        module, args = self.builder.module, self.alike(self, *others)
        if (lanes := getattr(args[0].type, "count", 1)) > 1:
            if not name.startswith("llvm."):
                by_lane = ([self.new(self.new(arg).lane(lane)) for arg in args] for lane in range(lanes))
                return Real.of_lanes(self.builder, [first.call(name, *rest).value for first, *rest in by_lane])
            name = name.replace(".f64", f".v{lanes}f64")
        if name not in module.globals:
            function = ir.Function(module, ir.FunctionType(args[0].type, [arg.type for arg in args]), name)
            function.attributes.add("readnone")
            function.attributes.add("nounwind")
        return self.new(self.builder.call(module.globals[name], args))

    def integer(self, number: int, width: int = 64) -> Any:
        """A constant with this one's lanes."""
        kind = ir.IntType(width)
        return ir.VectorType(kind, self.lanes)([kind(number)] * self.lanes) if self.lanes > 1 else kind(number)

    def bits(self) -> Any:
        return self.builder.bitcast(self.value, self.integer(0).type)

    def from_bits(self, bits: Any) -> "Real":
        return self.new(self.builder.bitcast(bits, self.value.type))


def widened(builder: Any, operand: Operand, lanes: int) -> Any:
    """The LLVM value of an operand, in every one of so many lanes."""
    value = operand.value if isinstance(operand, Real) else F64(operand)
    if lanes == getattr(value.type, "count", 1):
        return value
    kind = ir.VectorType(F64, lanes)
    if isinstance(value, ir.Constant):
        return kind([value] * lanes)
    first = builder.insert_element(kind(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, lanes)(None))


def allocate(builder: Any, kind: Any, count: int) -> Any:
    """Memory on the stack, for the whole of the function."""
    here = builder.block
    builder.position_at_start(builder.function.entry_basic_block)
    memory = builder.alloca(kind, count)
    builder.position_at_end(here)
    return memory


def repeat(
    builder: Any, count: Any, start: Iterable[Any], body: Callable[[Any, list[Real]], tuple[list[Real], Any]]
) -> list[Real]:
    """Repeat `carried, stop = body(index, carried)` at least once and at most `count` times, from LLVM values."""
    first = [I64(0), *start]
    before, head = builder.block, builder.append_basic_block()
    builder.branch(head)
    builder.position_at_end(head)
    index, *carried = phis = [builder.phi(value.type) for value in first]
    values, stop = body(index, [Real(builder, phi) for phi in carried])
    following = builder.add(index, I64(1))
    for phi, initial, later in zip(phis, first, [following, *(value.value for value in values)], strict=True):
        phi.add_incoming(initial, before)
        phi.add_incoming(later, builder.block)
    done, after = builder.icmp_signed(">=", following, count), builder.append_basic_block()
    builder.cbranch(done if stop is None else builder.or_(done, stop), after, head)
    builder.position_at_end(after)
    return values


def _call(name: str) -> Callable[..., Real]:
    return lambda a, *others: a.call(name, *others)


def _test(relation: str) -> Callable[..., Real]:
    return lambda a, b=0.0: a.where(relation, b, 1.0, 0.0)


_INTRINSICS = "exp log sqrt fabs sin cos pow floor ceil"
_C_LIBRARY = "expm1 log1p tan sinh cosh tanh asin acos atan atan2 asinh acosh atanh erf erfc"

#: By CasADi's names. Truth values are the numbers 0 and 1.
OPERATIONS: dict[str, Callable[..., Real]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "sq": lambda a: a * a,
    "twice": lambda a: a + a,
    "inv": lambda a: 1.0 / a,
    "stop_gradient": lambda a: a,
    "alias": lambda a: a,
    "lt": _test("<"),
    "le": _test("<="),
    "eq": _test("=="),
    "ne": _test("!="),
    "not": _test("=="),
    "and": lambda a, b: a.where("!=", 0.0, b, 0.0),
    "or": lambda a, b: a.where("!=", 0.0, 1.0, b),
    "if_else_zero": lambda condition, value: condition.where("!=", 0.0, value, 0.0),
    "sign": lambda a: a.where(">", 0.0, 1.0, a.where("<", 0.0, -1.0, a)),
    "fmax": _call("llvm.maximum.f64"),
    "constpow": _call("llvm.pow.f64"),
    **{name: _call(f"llvm.{name}.f64") for name in _INTRINSICS.split()},
    **{name: _call(name) for name in _C_LIBRARY.split()},
}
