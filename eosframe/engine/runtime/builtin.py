"""Machine code for one state, as a CPython builtin: through ctypes, the call would cost many times the model.

The builtin takes some numbers, and then the mole fractions or None. It returns a float or a tuple of floats. It gives
None for all that is not plainly in order: an argument that is no bare number, fractions that do not sum to 1, or a
check that is not finite. The caller then takes the general way, which finds the answer or names the error.
"""

import ctypes
import functools
import itertools
import math
import sysconfig
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from eosframe.arrays import PLAIN_NUMBERS, Array
from eosframe.engine.llvm import jit
from eosframe.engine.llvm.arithmetic import F64, I64, Real
from eosframe.engine.runtime.calls import Call, as_bits, emit_call

Builtin: TypeAlias = Callable[..., Any]

#: In a call's arguments, the place of the parameter vector, which differs from model to model.
DATA: Array = np.empty(1)

_HAS_GIL = not sysconfig.get_config_var("Py_GIL_DISABLED")  # only the GIL keeps two threads out of the same slots
_FASTCALL = 0x80
#: The result's and the arguments' types. All are in Python's stable ABI.
_API = {
    "PyLong_AsVoidPtr": (I64, I64),
    "PyObject_Type": (I64, I64),
    "PyFloat_AsDouble": (F64, I64),
    "PyFloat_FromDouble": (I64, F64),
    "PySequence_Size": (I64, I64),
    "PySequence_GetItem": (I64, I64, I64),
    "PyTuple_New": (I64, I64),
    "PyTuple_SetItem": (ir.IntType(32), I64, I64, I64),
    "PyErr_Occurred": (I64,),
    "PyErr_Clear": (ir.VoidType(),),
    "Py_IncRef": (ir.VoidType(), I64),
    "Py_DecRef": (ir.VoidType(), I64),
}
_OBJECTS = (None, *PLAIN_NUMBERS, list, tuple, np.ndarray)
_new_builtin = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.py_object)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


class Slots:
    """Where the builtin puts its arguments, and where the calls leave their results.

    The `check` starts as NaN, and the calls must make it finite.
    """

    def __init__(self, inputs: int, components: int, outputs: int) -> None:
        self.all = np.zeros(1 + inputs + components + outputs)
        self.check, self.inputs = self.all[:1], self.all[1 : 1 + inputs]
        self.x, self.outputs = self.all[1 + inputs : 1 + inputs + components], self.all[1 + inputs + components :]

    @property
    def each_input(self) -> list[Array]:
        return [self.inputs[k : k + 1] for k in range(self.inputs.size)]

    @property
    def everything(self) -> Array:
        """The arguments as they were read, and then the results."""
        return self.all[1:]


def declines(*arguments: Any) -> None:
    """Stands in where there is no builtin."""


class _Shape(NamedTuple):
    """All that decides a builtin's code."""

    inputs: int
    components: int
    signatures: tuple[str, ...]
    sum_tolerance: float | None
    lowest: float
    returned: range  # of the slots
    is_tuple: bool


class Template:
    """The calls that a builtin makes in turn. Binding a parameter vector is cheap.

    Parameters
    ----------
    sum_tolerance
        The fractions are divided by their sum, which must be this near 1. With None they are taken as they are.
    returns
        The slots of the tuple. With None, the one output is returned as a float, and it must be finite too.
    lowest
        The builtin declines a smaller number.
    """

    def __init__(
        self,
        slots: Slots,
        calls: Sequence[Call],
        sum_tolerance: float | None,
        returns: Array | None = None,
        lowest: float = -math.inf,
    ) -> None:
        results = slots.outputs if returns is None else returns
        first = (jit.address(results) - jit.address(slots.all)) // results.itemsize
        signatures, returned = tuple(call.signature for call in calls), range(first, first + results.size)
        shape = _Shape(
            inputs=slots.inputs.size,
            components=slots.x.size,
            signatures=signatures,
            sum_tolerance=sum_tolerance,
            lowest=lowest,
            returned=returned,
            is_tuple=returns is not None,
        )
        self._method, library = _method(shape)
        words = [slots.all, *(word for call in calls for word in (call.address, *call.arguments))]
        self._table = (ctypes.c_uint64 * (len(_OBJECTS) + len(words)))(*map(id, _OBJECTS), *map(as_bits, words))
        self._places_of_data = [len(_OBJECTS) + k for k, word in enumerate(words) if word is DATA]
        self._address = ctypes.addressof(self._method)
        self._kept_alive = words, library

    def bind(self, owner: object, data: Array | None = None) -> Builtin:
        """The builtin, which keeps the `owner` of the machine code alive. The `data` take the place of DATA."""
        if not _HAS_GIL:
            return declines
        table = type(self._table).from_buffer_copy(self._table)
        for place in self._places_of_data:
            table[place] = jit.address(data)
        kept_alive = self, table, data, owner
        builtin: Builtin = _new_builtin(self._address, ctypes.addressof(table), kept_alive)
        return builtin


class _MethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


@functools.cache  # threads that race each get their own, so a builtin must keep these alive itself
def _method(shape: _Shape) -> tuple[_MethodDef, jit.Library]:
    for name in _API:
        llvm.add_symbol(name, ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value)
    library = jit.load(("builtin", shape), lambda: _Builtin().build(shape), "the call for one state")
    return _MethodDef(b"one_state", library.address("one_state"), _FASTCALL, None), library


class _Builtin:
    """one_state(table, arguments, count), with every pointer as an integer.

    The table lists _OBJECTS, the slots, and each call with its arguments.
    """

    def __init__(self) -> None:
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(I64, [I64] * 3), "one_state")
        self.api = {name: ir.Function(self.module, ir.FunctionType(t[0], t[1:]), name) for name, t in _API.items()}
        self.code, self.decline = ir.IRBuilder(function.append_basic_block()), function.append_basic_block()

    def build(self, shape: _Shape) -> Any:
        code, (context, arguments, count) = self.code, self.code.function.args
        table = self.python("PyLong_AsVoidPtr", context)
        words = (code.load(self.at(table, k, I64)) for k in itertools.count())
        none, *types, slots = itertools.islice(words, len(_OBJECTS) + 1)
        numbers, sequences = types[: len(PLAIN_NUMBERS)], types[len(PLAIN_NUMBERS) :]

        self.require(code.icmp_signed("==", count, I64(shape.inputs + 1)))
        *given, x = (code.load(self.at(arguments, k, I64)) for k in range(shape.inputs + 1))
        for k, argument in enumerate(given, 1):
            code.store(self.number(argument, numbers, shape.lowest).value, self.at(slots, k, F64))
        code.store(F64(1.0), self.at(slots, 1 + shape.inputs, F64))
        with code.if_then(code.or_(code.icmp_unsigned("!=", x, none), ir.IntType(1)(shape.components > 1))):
            self.require(self.is_any(x, sequences))
            self.require(code.icmp_signed("==", self.python("PySequence_Size", x), I64(shape.components)))
            for k, part in enumerate(self.fractions(x, numbers, shape), 1 + shape.inputs):
                code.store(part, self.at(slots, k, F64))

        code.store(F64(math.nan if shape.is_tuple else 0.0), self.at(slots, 0, F64))
        for signature in shape.signatures:
            emit_call(code, signature, words)
        check = Real(code, code.load(self.at(slots, 0, F64)))
        results = [code.load(self.at(slots, k, F64)) for k in shape.returned]
        check = check if shape.is_tuple else check + Real(code, results[0])
        self.require(code.fcmp_ordered("<", abs(check).value, F64(math.inf)))
        code.ret(self.tuple_of(results) if shape.is_tuple else self.python("PyFloat_FromDouble", results[0]))

        code.position_at_end(self.decline)
        self.python("PyErr_Clear")  # an int may have been too large for a float
        self.python("Py_IncRef", none)
        code.ret(none)
        return self.module

    def fractions(self, x: Any, types: Sequence[Any], shape: _Shape) -> list[Any]:
        parts = [self.item(x, k, types) for k in range(shape.components)]
        if shape.sum_tolerance is None:
            return [part.value for part in parts]
        total = functools.reduce(Real.__add__, parts)
        self.require(self.code.fcmp_ordered("<=", abs(total - 1.0).value, F64(shape.sum_tolerance)))
        return [self.code.fdiv(part.value, total.value) for part in parts]

    def tuple_of(self, numbers: Sequence[Any]) -> Any:
        made = self.python("PyTuple_New", I64(len(numbers)))
        self.require(self.code.icmp_unsigned("!=", made, I64(0)))
        for k, number in enumerate(numbers):
            self.python("PyTuple_SetItem", made, I64(k), self.python("PyFloat_FromDouble", number))
        return made

    def is_any(self, argument: Any, types: Sequence[Any]) -> Any:
        """Exactly, since a subclass may carry a meaning."""
        kind = self.python("PyObject_Type", argument)
        self.python("Py_DecRef", kind)
        return functools.reduce(self.code.or_, (self.code.icmp_unsigned("==", kind, known) for known in types))

    def item(self, sequence: Any, index: int, types: Sequence[Any]) -> Real:
        item = self.python("PySequence_GetItem", sequence, I64(index))
        self.require(self.code.icmp_unsigned("!=", item, I64(0)))
        return self.number(item, types, 0.0, is_ours=True)

    def number(self, argument: Any, types: Sequence[Any], lowest: float, *, is_ours: bool = False) -> Real:
        code, before = self.code, self.code.block
        with code.if_then(self.is_any(argument, types)):
            converted, inside = self.python("PyFloat_AsDouble", argument), code.block
        value = code.phi(F64)
        value.add_incoming(converted, inside)
        value.add_incoming(F64(math.nan), before)
        if is_ours:
            self.python("Py_DecRef", argument)
        self.require(code.fcmp_ordered(">=", value, F64(lowest)))
        if lowest <= -1:  # which is also the sign of an int that is too large
            self.require(code.icmp_unsigned("==", self.python("PyErr_Occurred"), I64(0)))
        return Real(code, value)

    def require(self, condition: Any) -> None:
        self.code.cbranch(condition, onward := self.code.append_basic_block(), self.decline)
        self.code.position_at_end(onward)

    def python(self, name: str, *arguments: Any) -> Any:
        return self.code.call(self.api[name], arguments)

    def at(self, address: Any, index: int, kind: Any) -> Any:
        return self.code.gep(self.code.inttoptr(address, kind.as_pointer()), [I64(index)])
