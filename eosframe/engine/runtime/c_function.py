"""A call of a routine as the C function `int f(const double *inputs, double *outputs)`.

Such a function has no argument that could carry its memory, and any number of threads may call it. So it owns several
copies of the call, each with its own scratch memory, and takes whichever is free.
"""

import ctypes
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from eosframe.arrays import Array
from eosframe.engine.llvm import jit
from eosframe.engine.llvm.arithmetic import F64, I64
from eosframe.engine.runtime.calls import Call, as_bits, emit_call

#: In a call's arguments, the places of the function's own two; and of a number that the call makes finite on success.
INPUTS: Array = np.empty(1)
OUTPUTS: Array = np.empty(1)
CHECK: Array = np.empty(1)

_DOUBLES = ctypes.POINTER(ctypes.c_double)
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, _DOUBLES, _DOUBLES)

_INT = ir.IntType(32)
_PLACES = {id(INPUTS): 0, id(OUTPUTS): 1, id(CHECK): 2}


def c_function(calls: Sequence[Call], fallback: Callable[[Any, Any], int], owner: object) -> Any:
    """The `calls` differ only in their scratch memory. Where one fails, the `fallback` decides, in Python."""
    signature, first = calls[0].signature, calls[0].arguments
    own = tuple((k, _PLACES[id(word)]) for k, word in enumerate(first, 1) if id(word) in _PLACES)
    shape = signature, own, len(calls)
    library = jit.load(("C function", shape), lambda: _module(*shape), "a C function").copy()

    callback = PROTOTYPE(fallback)
    rows = [word for call in calls for word in (0, call.address, *call.arguments)]  # each starts with its lock
    table = (ctypes.c_uint64 * (1 + len(rows)))(ctypes.cast(callback, ctypes.c_void_p).value or 0, *map(as_bits, rows))
    ctypes.c_uint64.from_address(library.address("table")).value = ctypes.addressof(table)
    function = PROTOTYPE(library.address("evaluate"))
    vars(function)["_kept_alive"] = library, callback, table, calls, owner
    return function


def _module(signature: str, own: tuple[tuple[int, int], ...], copies: int) -> Any:
    module = ir.Module()
    address_of_table = ir.GlobalVariable(module, I64, "table")
    address_of_table.initializer = I64(0)
    kind = ir.FunctionType(_INT, [I64, I64])
    function = ir.Function(module, kind, "evaluate")
    start, search, found, failed, done = (function.append_basic_block() for _ in range(5))

    code = ir.IRBuilder(start)
    table, check = code.inttoptr(code.load(address_of_table), I64.as_pointer()), code.alloca(F64)
    code.store(F64(math.nan), check)
    code.branch(search)

    code.position_at_end(search)
    copy = code.phi(I64)
    copy.add_incoming(I64(0), start)
    copy.add_incoming(code.urem(code.add(copy, I64(1)), I64(copies)), search)
    lock = code.gep(table, [code.add(I64(1), code.mul(copy, I64(2 + len(signature))))])
    code.cbranch(code.icmp_unsigned("==", code.atomic_rmw("xchg", lock, I64(1), "acquire"), I64(0)), found, search)

    code.position_at_end(found)
    replaced = {k: [*function.args, code.ptrtoint(check, I64)][place] for k, place in own}
    words = (replaced.get(k) or code.load(code.gep(lock, [I64(1 + k)])) for k in itertools.count())
    emit_call(code, signature, words)
    code.atomic_rmw("xchg", lock, I64(0), "release")
    code.cbranch(code.fcmp_ordered("==", code.load(check), F64(0.0)), done, failed)

    code.position_at_end(failed)
    code.ret(code.call(code.inttoptr(code.load(table), kind.as_pointer()), function.args))
    code.position_at_end(done)
    code.ret(_INT(0))
    return module
