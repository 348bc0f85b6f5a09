"""What each operation of a tape means in LLVM."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir

F64, I64 = ir.DoubleType(), ir.IntType(64)
POINTER = F64.as_pointer()

Operand: TypeAlias = "Real | float"


def raw(operand: Operand) -> Any:
    return operand.value if isinstance(operand, Real) else F64(operand)


class Real:
    """An LLVM double with Python's operators.

    LLVM may fuse a multiplication with an addition and share a reciprocal, but nothing else:
    NaN, infinity and the order of operations keep their meaning.
    """

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def new(self, value: Any) -> "Real":
        return Real(self.builder, value)

    def __add__(self, other: Operand) -> "Real":
        return self.new(self.builder.fadd(self.value, raw(other), flags=["contract"]))

    def __sub__(self, other: Operand) -> "Real":
        return self.new(self.builder.fsub(self.value, raw(other), flags=["contract"]))

    def __mul__(self, other: Operand) -> "Real":
        return self.new(self.builder.fmul(self.value, raw(other), flags=["contract"]))

    def __truediv__(self, other: Operand) -> "Real":
        return self.new(self.builder.fdiv(self.value, raw(other), flags=["arcp"]))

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
        return self.new(self.builder.select(compare(relation, self.value, raw(other)), raw(yes), raw(no)))

    def call(self, name: str, *others: Operand) -> "Real":
        """Call an LLVM intrinsic or a function of the C library."""
        module, args = self.builder.module, [self.value, *map(raw, others)]
        if name not in module.globals:
            function = ir.Function(module, ir.FunctionType(F64, [F64] * len(args)), name)
            function.attributes.add("readnone")
            function.attributes.add("nounwind")
        return self.new(self.builder.call(module.globals[name], args))

    def bits(self) -> Any:
        return self.builder.bitcast(self.value, I64)

    def from_bits(self, bits: Any) -> "Real":
        return self.new(self.builder.bitcast(bits, F64))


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
