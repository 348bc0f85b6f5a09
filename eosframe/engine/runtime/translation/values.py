"""What an expression is while it is translated.

A number or a pointer is one of LLVM's values, which we call a word. A tuple is a `Group` of values, and a record is
its `Fields`. Anything else, such as a module or a function, is the Python object itself.
"""

import enum
import typing
from collections.abc import Iterator
from typing import Any, NamedTuple

from llvmlite import ir

from eosframe.arrays import Array
from eosframe.engine.llvm.arithmetic import F64, I64, POINTER
from eosframe.engine.runtime.primitives import Pointer, Record

BOOL = ir.IntType(1)
_WORD_TYPES = {float: F64, int: I64, bool: BOOL, Pointer: POINTER, Array: POINTER}
_NAMES = {str(kind): name for kind, name in ((F64, "float"), (I64, "int"), (BOOL, "bool"), (POINTER, "Pointer"))}
_NUMBERS = (BOOL, I64, F64)  # each converts to those after it


class Untranslatable(Exception):
    """A routine has left the part of Python that we translate."""


class Group(NamedTuple):
    kind: Any  # a NamedTuple's class, or tuple
    items: tuple[Any, ...]


class Fields(NamedTuple):
    kind: type[Record]
    memory: Any
    n: Any


def template(annotation: Any) -> Any:
    """A value of this annotation whose words are undefined. None for a function that returns nothing."""
    if annotation is None:
        return None
    if annotation in _WORD_TYPES:
        return _WORD_TYPES[annotation](ir.Undefined)
    if isinstance(annotation, enum.EnumType):
        return I64(ir.Undefined)
    if typing.get_origin(annotation) is tuple:
        return Group(tuple, tuple(map(template, typing.get_args(annotation))))
    if hasattr(annotation, "_fields"):
        return Group(annotation, tuple(map(template, annotation.__annotations__.values())))
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return Fields(annotation, POINTER(ir.Undefined), I64(ir.Undefined))
    raise Untranslatable(f"cannot have a value that is annotated as {annotation!r}")


def constant(value: Any) -> Any:
    """Of a module's name or a literal."""
    if isinstance(value, bool):
        return BOOL(int(value))
    if isinstance(value, int):
        return I64(int(value))
    if isinstance(value, float):
        return F64(float(value))
    if isinstance(value, tuple):
        return Group(type(value), tuple(map(constant, value)))
    return value


def words(value: Any) -> list[Any]:
    if isinstance(value, Group):
        return [word for item in value.items for word in words(item)]
    if isinstance(value, Fields):
        return [value.memory, value.n]
    if isinstance(value, ir.Value):
        return [value]
    raise Untranslatable(f"{value!r} is no number, pointer, tuple or record")


def rebuilt(like: Any, new_words: Iterator[Any]) -> Any:
    """A value of the same form."""
    if isinstance(like, Group):
        return Group(like.kind, tuple(rebuilt(item, new_words) for item in like.items))
    if isinstance(like, Fields):
        return Fields(like.kind, next(new_words), next(new_words))
    return next(new_words)


def converted(code: Any, value: Any, like: Any) -> Any:
    """As Python's types allow: a bool will do for an int, and an int for a float."""
    if isinstance(like, Group) and isinstance(value, Group) and len(like.items) == len(value.items):
        pairs = zip(value.items, like.items, strict=True)
        return Group(like.kind, tuple(converted(code, item, wanted) for item, wanted in pairs))
    if isinstance(like, Fields) and isinstance(value, Fields) and like.kind is value.kind:
        return value
    if isinstance(like, ir.Value) and isinstance(value, ir.Value):
        if value.type == like.type:
            return value
        if value.type == BOOL and like.type in _NUMBERS:
            return code.zext(value, I64) if like.type == I64 else code.uitofp(value, F64)
        if value.type == I64 and like.type == F64:
            return F64(float(value.constant)) if isinstance(value, ir.Constant) else code.sitofp(value, F64)
    raise Untranslatable(f"cannot use {described(value)} as {described(like)}")


def widest(*values: Any) -> Any:
    """A value to which all of these convert, if any does."""
    first = values[0]
    if isinstance(first, Group) and all(isinstance(v, Group) and len(v.items) == len(first.items) for v in values):
        return Group(first.kind, tuple(widest(*column) for column in zip(*(v.items for v in values), strict=True)))
    if all(isinstance(value, ir.Value) and value.type in _NUMBERS for value in values):
        return max(values, key=lambda value: _NUMBERS.index(value.type))
    return first


def as_float(code: Any, value: Any) -> Any:
    return converted(code, value, F64(0.0))


def as_int(code: Any, value: Any) -> Any:
    return converted(code, value, I64(0))


def truth(code: Any, value: Any) -> Any:
    if isinstance(value, ir.Value) and value.type == BOOL:
        return value
    return code.icmp_signed("!=", as_int(code, value), I64(0))


def described(value: Any) -> str:
    if isinstance(value, Group | Fields):
        return f"a {value.kind.__name__}"
    return _NAMES[str(value.type)] if isinstance(value, ir.Value) else repr(value)
