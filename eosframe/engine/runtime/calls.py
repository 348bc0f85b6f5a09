"""A call of machine code with its arguments, as a list of words that other machine code can make it from."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from eosframe.arrays import Array
from eosframe.engine.llvm import jit
from eosframe.engine.llvm.arithmetic import F64, I64

NOT_PLAIN = "a routine takes only contiguous arrays of float64"


class Call(NamedTuple):
    """Of a kernel or a routine. An array stands for its address."""

    address: int
    arguments: Sequence[int | float | Array]

    @property
    def signature(self) -> str:
        """A letter for each argument: d for a double, and i for an integer or an address."""
        return "".join("d" if isinstance(argument, float) else "i" for argument in self.arguments)


def require_plain(array: Array) -> Array:
    if array.dtype != np.float64 or not array.flags.c_contiguous:
        raise TypeError(NOT_PLAIN)
    return array


def as_bits(word: int | float | Array) -> int:
    if isinstance(word, float):
        return int.from_bytes(struct.pack("<d", word), "little")
    return word if isinstance(word, int) else jit.address(word)


def emit_call(code: Any, signature: str, words: Iterator[Any]) -> None:
    """The next of the `words` are the address and the arguments, each as an integer."""
    address = next(words)
    arguments = [code.bitcast(next(words), F64) if letter == "d" else next(words) for letter in signature]
    prototype = ir.FunctionType(ir.VoidType(), [F64 if letter == "d" else I64 for letter in signature])
    code.call(code.inttoptr(address, prototype.as_pointer()), arguments)
