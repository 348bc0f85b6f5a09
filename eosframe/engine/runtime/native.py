"""Compile the solvers' inner loops, which are written once, in Python, for every model.

Python calls a `@routine`, and a routine calls `@helper`s, which may call each other. They are translated only on a
cache miss. The code must stand alone: it may use numbers, tuples, `math` and what `primitives` offers, but no arrays.

With EOSFRAME_PLAIN_PYTHON=1 in the environment the same functions run as plain Python, where a debugger can step
through them and coverage sees them. A model's kernels stay machine code.
"""

import ctypes
import enum
import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from eosframe.arrays import Array
from eosframe.engine.llvm import jit
from eosframe.engine.runtime import plain_python
from eosframe.engine.runtime.calls import NOT_PLAIN, Call, require_plain
from eosframe.engine.runtime.primitives import (
    Pointer,
    Record,
    advance,
    call,
    copy,
    plain_routines,
    routines_are_compiled,
    scratch,
)

__all__ = [
    "Pointer",
    "Record",
    "advance",
    "call",
    "copy",
    "helper",
    "routine",
    "routines_are_compiled",
    "scratch",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_C_TYPES: dict[Any, Any] = {
    int: ctypes.c_int64,
    bool: ctypes.c_int64,
    float: ctypes.c_double,
    Pointer: ctypes.py_object,
}
_helpers: set[Callable[..., Any]] = set()


def helper(function: _Function) -> _Function:
    """Let routines call this function."""
    if not routines_are_compiled():
        return cast(_Function, plain_python.with_machine_arithmetic(function))
    _helpers.add(function)
    return function


class routine:
    """Compile on first use. The function returns nothing, and leaves its results in its arguments.

    Each argument is annotated as int, bool, float, an IntEnum, a Record, Pointer or Array, or a NamedTuple of those.
    For Pointer and Array alike, the caller gives a contiguous array of floats, and the function gets a Pointer.
    Any other array raises TypeError.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function if routines_are_compiled() else plain_python.with_machine_arithmetic(function)
        self._kinds = [parameter.annotation for parameter in inspect.signature(function).parameters.values()]
        self._layout = _layout_of(self._kinds)

    def __call__(self, *arguments: Any) -> None:
        if not routines_are_compiled():
            plain_python.run(self._function, arguments, self._kinds)
        elif self._entry(*self.flatten(arguments)):
            raise TypeError(NOT_PLAIN)

    def flatten(self, arguments: Iterable[Any]) -> list[Any]:
        """The arguments as numbers and arrays, with every tuple and record spread out."""
        words = list(arguments)
        for place in self._layout.groups:
            words[place : place + 1] = words[place]
        return words

    def bound(self, *arguments: Any) -> Call:
        """For a builtin to make, if `routines_are_compiled()`."""
        words = zip(self.flatten(arguments), self._layout.kinds, strict=True)
        readers: dict[Any, Callable[[Any], Any]] = {float: float, Pointer: require_plain}
        return Call(self.address, [readers.get(kind, int)(word) for word, kind in words])

    @property
    def address(self) -> int:
        """Of machine code that takes the flattened arguments, with each array as the address of its numbers."""
        if not routines_are_compiled():
            raise RuntimeError("in plain Python a routine has no address; ask routines_are_compiled() first")
        return self._library.address("with_addresses")

    @functools.cached_property
    def handle(self) -> int:
        """By this another routine can `call` this one, which unlike a helper is then compiled only once."""
        if routines_are_compiled():
            return self.address
        plain_routines.append(self._function)
        return ~plain_routines.index(self._function)

    @functools.cached_property
    def _entry(self) -> Any:
        prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *(_C_TYPES[kind] for kind in self._layout.kinds))
        return prototype(self._library.address("with_arrays"))

    @functools.cached_property
    def _library(self) -> jit.Library:
        function = self._function
        source = jit.source_digest(Path(inspect.getfile(function)))  # the library's own is in every key
        identity = function.__module__, function.__name__, source, object.__basicsize__
        return jit.load(identity, self._translate, "the solvers")

    def _translate(self) -> Any:
        from eosframe.engine.runtime.translation.statements import translate

        return translate(self._function, _helpers)


class _Layout(NamedTuple):
    """How a routine's arguments are flattened. It is worked out once, since a call for one state must be cheap."""

    kinds: list[Any]  # of the flattened arguments: int, bool, float or Pointer
    groups: list[int]  # the place of each tuple or record, once those before it are spread out


def _layout_of(kinds: Iterable[Any]) -> _Layout:
    layout = _Layout([], [])

    def add(kind: Any) -> None:
        if kind in _C_TYPES:
            layout.kinds.append(kind)
        elif kind == Array:
            layout.kinds.append(Pointer)
        elif isinstance(kind, enum.EnumType):
            layout.kinds.append(int)
        elif kind in Record.__subclasses__():
            layout.groups.append(len(layout.kinds))
            layout.kinds.extend([Pointer, int])
        elif hasattr(kind, "_fields"):
            layout.groups.append(len(layout.kinds))
            for field in kind.__annotations__.values():
                add(field)
        else:
            raise TypeError(f"a routine cannot take an argument that is annotated as {kind!r}")

    for kind in kinds:
        add(kind)
    return layout
