"""What a routine has in place of arrays and objects: pointers, scratch memory, records and calls of kernels.

The bodies here are what runs in plain Python. `translation` gives each the same meaning in machine code.
"""

import ctypes
import functools
import inspect
import os
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.llvm.jit import address

_Record = TypeVar("_Record", bound="Record")

# It is read once, since helpers are decorated as their modules are imported.
_IS_COMPILED = os.environ.get("EOSFRAME_PLAIN_PYTHON", "").strip() in ("", "0")


#: In plain Python, a routine's handle is the complement of its place here.
plain_routines: list[Callable[..., None]] = []


def routines_are_compiled() -> bool:
    """False if EOSFRAME_PLAIN_PYTHON=1 was set. Routines then run as plain Python, and have no address."""
    return _IS_COMPILED


class Pointer(Protocol):
    """The address of some doubles."""

    def __getitem__(self, index: int, /) -> float: ...

    def __setitem__(self, index: int, value: float, /) -> None: ...


class CheckedPointer:
    """A Pointer in plain Python. It raises IndexError where machine code would overrun its memory."""

    __slots__ = ("values",)

    def __init__(self, values: Array) -> None:
        self.values = values

    def __getitem__(self, index: int, /) -> float:
        if index < 0:
            raise IndexError(f"index {index} lies before the start of a pointer")
        return self.values[index]  # type: ignore[no-any-return]

    def __setitem__(self, index: int, value: float, /) -> None:
        if index < 0:
            raise IndexError(f"index {index} lies before the start of a pointer")
        self.values[index] = value

    def __repr__(self) -> str:
        return f"Pointer({self.values})"


def advance(pointer: Pointer, count: int) -> Pointer:
    """The address of pointer[count]."""
    assert isinstance(pointer, CheckedPointer)
    values = pointer.values
    if not 0 <= count <= values.size:
        raise IndexError(f"cannot advance by {count} in {values.size} numbers")
    return CheckedPointer(values[count:])


def scratch(count: int) -> Pointer:
    """Room for so many numbers, which start undefined.

    It lies on the stack, until the function that asked for it returns. So never return it, never ask for it inside
    a loop, and let Python allocate whatever is larger than a vector.
    """
    return CheckedPointer(_undefined(count))


def _undefined(count: int) -> Array:
    """In plain Python it is NaN, so that a number that is read before it is written shows in the result."""
    return np.empty(count) if _IS_COMPILED else np.full(count, np.nan)


def call(kernel: int, *arguments: Any) -> None:
    """Call the kernel at an address, with numbers and pointers; or the routine with this `handle`."""
    if kernel < 0:
        plain_routines[~kernel](*arguments)
        return
    values = [address(value.values) if isinstance(value, CheckedPointer) else value for value in arguments]
    _prototype(*map(type, arguments))(kernel)(*values)


@functools.cache
def _prototype(*kinds: type) -> Any:
    def c_type(kind: type) -> Any:
        if kind is CheckedPointer:
            return ctypes.c_void_p
        return ctypes.c_double if issubclass(kind, float) else ctypes.c_int64

    return ctypes.CFUNCTYPE(None, *map(c_type, kinds))


class Field(NamedTuple):
    """A field of a Record. It starts at `numbers_before + vectors_before * n` in the record's memory."""

    kind: Any
    numbers_before: int
    vectors_before: int

    def __get__(self, record: "Record | None", owner: type) -> Any:
        if record is None:
            return self
        start = self.numbers_before + self.vectors_before * record.n
        if self.kind is Pointer:
            return CheckedPointer(record.memory[start : start + record.n])
        return record.memory[start] if self.kind is float else self.kind(record.memory.item(start))

    def __set__(self, record: "Record", value: float) -> None:
        if self.kind is Pointer:
            raise AttributeError("a record's vector cannot be replaced; set its elements")
        record.memory[self.numbers_before] = value


class Record:
    """Named numbers that can change. A subclass annotates its fields as float, int, bool or Pointer.

    `Subclass(n)` makes one whose numbers are zero, and whose Pointers each have room for n undefined numbers. Made
    in a routine, it is scratch memory, with the rules of `scratch`. Python may make one too, and hand it to a routine.
    `Subclass(n, memory)` is the one that lies at that pointer already.
    """

    fields: ClassVar[dict[str, Field]]
    number_count: ClassVar[int]
    vector_count: ClassVar[int]

    def __init_subclass__(cls) -> None:
        kinds = inspect.get_annotations(cls)
        numbers = [name for name, kind in kinds.items() if kind is not Pointer]
        vectors = [name for name, kind in kinds.items() if kind is Pointer]
        cls.number_count = len(numbers)
        cls.vector_count = len(vectors)
        cls.fields = {name: Field(kinds[name], index, 0) for index, name in enumerate(numbers)}
        cls.fields |= {name: Field(Pointer, len(numbers), index) for index, name in enumerate(vectors)}
        for name, field in cls.fields.items():
            setattr(cls, name, field)

    def __init__(self, n: int, memory: Pointer | None = None) -> None:
        self.n = n
        if memory is None:
            self.memory = _undefined(self.size_for(n))
            self.memory[: self.number_count].fill(0.0)
        else:
            assert isinstance(memory, CheckedPointer)
            self.memory = memory.values[: self.size_for(n)]

    @classmethod
    def size_for(cls, n: int) -> int:
        return cls.number_count + cls.vector_count * n

    @classmethod
    def columns(cls, n: int, memory: Array) -> dict[str, Array]:
        """For Python: the fields of the records that lie along the last axis of an array."""
        starts = {name: field.numbers_before + field.vectors_before * n for name, field in cls.fields.items()}
        return {
            name: memory[..., start : start + n] if cls.fields[name].kind is Pointer else memory[..., start]
            for name, start in starts.items()
        }

    def __iter__(self) -> Iterator[Array | int]:
        """The two words that stand for it in machine code."""
        return iter((self.memory, self.n))

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)}" for name in self.fields)
        return f"{type(self).__name__}({fields})"


def copy(source: _Record, target: _Record) -> None:
    """Overwrite a record with another of the same class and size."""
    target.memory[:] = source.memory
