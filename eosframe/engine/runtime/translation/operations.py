"""Arithmetic, comparisons and functions of numbers, with Python's results but without its exceptions.

Floats follow IEEE 754, and are neither fused nor reordered. Integers have 64 bits.
"""

import ast
import functools
import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from eosframe.engine.llvm.arithmetic import F64, I64
from eosframe.engine.runtime.translation.values import BOOL, Untranslatable, as_float, as_int, converted, truth, widest

_OF_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_OF_INTEGERS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_OF_BITS = {ast.BitAnd: "and_", ast.BitOr: "or_", ast.BitXor: "xor"}
_SHIFTS = {ast.LShift: "shl", ast.RShift: "ashr"}
_RELATIONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


def binary(code: Any, operator: ast.operator, left: Any, right: Any) -> Any:
    kind, result_type = type(operator), getattr(widest(left, right), "type", None)
    if kind is ast.Pow:
        return _call(code, "llvm.pow.f64", left, right)
    if kind in _OF_FLOATS and (result_type == F64 or kind is ast.Div):
        return getattr(code, _OF_FLOATS[kind])(as_float(code, left), as_float(code, right))
    if kind in _OF_BITS and result_type == BOOL:
        return getattr(code, _OF_BITS[kind])(left, right)
    left, right = as_int(code, left), as_int(code, right)
    if kind in _OF_INTEGERS:  # LLVM simplifies an index best if it knows that it does not overflow
        return getattr(code, _OF_INTEGERS[kind])(left, right, flags=["nsw"])
    if kind in (ast.FloorDiv, ast.Mod):
        return _floor_division(code, left, right)[kind is ast.Mod]
    if name := (_OF_BITS | _SHIFTS).get(kind):
        return getattr(code, name)(left, right)
    raise Untranslatable(f"there is no operator {kind.__name__}")


def _floor_division(code: Any, left: Any, right: Any) -> tuple[Any, Any]:
    """The quotient and the remainder. The machine rounds toward zero, and Python down."""
    quotient, remainder = code.sdiv(left, right), code.srem(left, right)
    is_rounded_up = code.and_(truth(code, remainder), code.icmp_signed("<", code.xor(remainder, right), I64(0)))
    excess = code.zext(is_rounded_up, I64)
    return code.sub(quotient, excess), code.add(remainder, code.mul(excess, right))


def unary(code: Any, operator: ast.unaryop, value: Any) -> Any:
    if isinstance(operator, ast.Not):
        return code.not_(truth(code, value))
    if not isinstance(operator, ast.USub):
        raise Untranslatable(f"there is no operator {type(operator).__name__}")
    if isinstance(value, ir.Constant):
        return value.type(-value.constant)
    return code.fneg(value) if value.type == F64 else code.neg(as_int(code, value))


def comparison(code: Any, operator: ast.cmpop, left: Any, right: Any) -> Any:
    if type(operator) not in _RELATIONS:
        raise Untranslatable(f"there is no operator {type(operator).__name__}")
    return _compare(code, _RELATIONS[type(operator)], left, right)


def _compare(code: Any, relation: str, left: Any, right: Any) -> Any:
    if getattr(widest(left, right), "type", None) != F64:
        return code.icmp_signed(relation, as_int(code, left), as_int(code, right))
    compare = code.fcmp_unordered if relation == "!=" else code.fcmp_ordered  # NaN satisfies only "!="
    return compare(relation, as_float(code, left), as_float(code, right))


def _call(code: Any, name: str, *arguments: Any) -> Any:
    """A function of LLVM's or of the C library's."""
    if (function := code.module.globals.get(name)) is None:
        function = ir.Function(code.module, ir.FunctionType(F64, [F64] * len(arguments)), name)
        function.attributes.add("readnone")  # we never read errno
        function.attributes.add("nounwind")
    return code.call(function, [as_float(code, argument) for argument in arguments])


def _extreme(relation: str, code: Any, *values: Any) -> Any:
    """As in Python, a later value wins only by a comparison, so a NaN stays if it comes first."""
    best, *others = (converted(code, value, widest(*values)) for value in values)
    for other in others:
        best = code.select(_compare(code, relation, other, best), other, best)
    return best


def _absolute(code: Any, value: Any) -> Any:
    if value.type == F64:
        return _call(code, "llvm.fabs.f64", value)
    return _extreme(">", code, value, code.neg(as_int(code, value)))


def _integer(code: Any, value: Any) -> Any:
    return code.fptosi(value, I64) if value.type == F64 else as_int(code, value)


def _of_library(name: str) -> Callable[..., Any]:
    return lambda code, *arguments: _call(code, name, *arguments)


#: Each takes the builder and the arguments.
FUNCTIONS: dict[Any, Callable[..., Any]] = {
    abs: _absolute,
    min: functools.partial(_extreme, "<"),
    max: functools.partial(_extreme, ">"),
    int: _integer,
    float: as_float,
    bool: truth,
    math.isnan: lambda code, value: _compare(code, "!=", value, value),
    math.isfinite: lambda code, value: _compare(code, "<", _absolute(code, value), F64(math.inf)),
    **{
        getattr(math, name): _of_library(f"llvm.{name}.f64")
        for name in ("sqrt", "exp", "log", "sin", "cos", "copysign")
    },
    **{getattr(math, name): _of_library(name) for name in ("expm1", "log1p", "tanh", "atan2")},
}
