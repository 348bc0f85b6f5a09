"""From a routine's Python to an LLVM module, by numba. Only a cache miss imports this file, and numba with it."""

import enum
import re
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from eosframe.engine.runtime.primitives import Field, Pointer, Record, advance, call, copy, scratch

_DOUBLE, _INTEGER, _BYTE = ir.DoubleType(), ir.IntType(64), ir.IntType(8)
_POINTER = types.CPointer(types.float64)
_SIMPLE_TYPES = {int: types.int64, bool: types.boolean, float: types.float64}

_OPTIONS: dict[str, Any] = {"error_model": "numpy"}  # division by zero gives an infinity or NaN
if hasattr(numba.core.cpu.CPUTargetOptions, "_dbg_optnone"):
    _OPTIONS["_dbg_optnone"] = True  # numba would optimise each helper anew with every caller; we do it once

#: Other machine code gives each Pointer as an address, and Python gives a NumPy array.
_ENTRIES = ("with_addresses", "with_arrays")

_known: set[object] = set()


def translate(
    function: Callable[..., None], kinds: Sequence[Any], flat_kinds: Sequence[Any], helpers: Sequence[Any]
) -> Any:
    """An LLVM module whose only public names are the _ENTRIES. Their arguments are the `flat_kinds`."""
    for helper in set(helpers) - _known:
        extending.register_jitable(**_OPTIONS, no_cfunc_wrapper=True)(helper)
    for record in set(Record.__subclasses__()) - _known:
        _define_constructor(record)
    _known.update(helpers, Record.__subclasses__())

    translated = numba.cfunc(types.void(*map(_numba_type, kinds)), **_OPTIONS)(function)
    module = llvm.parse_assembly(re.sub(r"\b(optnone|noinline)\b", "nounwind", translated.inspect_llvm()))
    module.link_in(llvm.parse_assembly(_entries(translated.native_name.removeprefix("cfunc."), flat_kinds)))
    for value in (*module.functions, *module.global_variables):
        if value.name not in _ENTRIES and not value.is_declaration:
            value.linkage = "internal"
    return module


def _numba_type(kind: Any) -> Any:
    if kind in _SIMPLE_TYPES:
        return _SIMPLE_TYPES[kind]
    if hasattr(kind, "_fields"):
        return types.BaseTuple.from_types([_numba_type(field) for field in kind.__annotations__.values()], kind)
    if isinstance(kind, enum.EnumType):
        return types.IntEnumMember(kind, types.int64)
    return _RecordType(kind) if kind in Record.__subclasses__() else _POINTER


def _entries(name: str, flat_kinds: Sequence[Any]) -> str:
    """Both return numba's status, which is positive after an exception. numba's own entry would need numba loaded.

    numba's function takes the addresses of its result and its exception, and then its arguments, with every tuple
    and record spread out. A bool is one byte there, and a whole integer here.
    """
    module = ir.Module()
    pointer = _DOUBLE.as_pointer()
    status = ir.IntType(32)
    inner_types = {int: _INTEGER, bool: _BYTE, float: _DOUBLE, Pointer: pointer}
    inner = ir.Function(module, ir.FunctionType(status, [pointer, pointer, *map(inner_types.get, flat_kinds)]), name)

    for entry_name in _ENTRIES:
        outer_types = inner_types | {bool: _INTEGER}
        entry = ir.Function(module, ir.FunctionType(status, [*map(outer_types.get, flat_kinds)]), entry_name)
        code = ir.IRBuilder(entry.append_basic_block())
        result, exception = code.alloca(_DOUBLE), code.alloca(_DOUBLE)
        arguments = [result, exception]
        for value, kind in zip(entry.args, flat_kinds, strict=True):
            if kind is bool:
                arguments.append(code.trunc(value, _BYTE))
            elif kind is Pointer and entry_name == "with_arrays":
                arguments.append(_numbers_of(code, value))
            else:
                arguments.append(value)
        code.ret(code.call(inner, arguments, attrs=["noinline"]))  # or all would be compiled twice
    return str(module)


def _numbers_of(code: Any, array: Any) -> Any:
    """NumPy's PyArray_DATA: the address is the first field after Python's header. Python would take a microsecond."""
    field = code.gep(code.bitcast(array, _BYTE.as_pointer()), [_INTEGER(object.__basicsize__)])
    return code.load(code.bitcast(field, array.type.as_pointer()))


# Each primitive is a few instructions in its caller. An overload would be compiled as a function for each signature.


def _define(primitive: Any, result_type: Callable[..., Any], lower: Callable[..., Any]) -> None:
    extending.type_callable(primitive)(lambda context: result_type)
    extending.lower_builtin(primitive, types.VarArg(types.Any))(lower)


def _lower_advance(context: Any, code: Any, signature: Any, values: Any) -> Any:
    pointer, count = values
    return code.gep(pointer, [count])


def _lower_scratch(context: Any, code: Any, signature: Any, values: Any) -> Any:
    (count,) = values
    return code.alloca(_DOUBLE, count)


def _lower_call(context: Any, code: Any, signature: Any, values: Any) -> Any:
    kernel, *arguments = (word for value in values for word in _spread_out(code, value))
    prototype = ir.FunctionType(ir.VoidType(), [value.type for value in arguments])
    code.call(code.inttoptr(kernel, prototype.as_pointer()), arguments)
    return context.get_dummy_value()


def _spread_out(code: Any, value: Any) -> list[Any]:
    """As the entry of a routine takes a tuple, a record or a bool."""
    if isinstance(value.type, ir.Aggregate):
        return [word for k in range(len(value.type)) for word in _spread_out(code, code.extract_value(value, k))]
    is_short = isinstance(value.type, ir.IntType) and value.type.width < _INTEGER.width
    return [code.zext(value, _INTEGER) if is_short else value]


def _lower_copy(context: Any, code: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    source, target = (context.make_helper(code, kind, value) for value in values)
    cgutils.raw_memmove(code, target.memory, source.memory, _size(code, kind.record, source.n), itemsize=8)
    return context.get_dummy_value()


class _CallTemplate(numba.core.typing.templates.AbstractTemplate):  # type: ignore[misc]
    """`type_callable` cannot take any number of arguments."""

    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.void(*map(types.unliteral, arguments))


numba.core.typing.templates.infer_global(call)(_CallTemplate)
extending.lower_builtin(call, types.VarArg(types.Any))(_lower_call)
_define(advance, lambda pointer, count: _POINTER(_POINTER, types.int64), _lower_advance)
_define(scratch, lambda count: _POINTER(types.int64), _lower_scratch)
_define(copy, lambda source, target: types.void if source == target else None, _lower_copy)


# A Record is the address of its memory, and n.


class _RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, record: type[Record]) -> None:
        self.record = record
        super().__init__(record.__name__)

    @property
    def key(self) -> type[Record]:
        return self.record


class _RecordModel(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _RecordType) -> None:
        super().__init__(manager, kind, [("memory", _POINTER), ("n", types.int64)])


class _RecordAttributes(AttributeTemplate):  # type: ignore[misc]
    key = _RecordType

    def generic_resolve(self, kind: _RecordType, name: str) -> Any:
        if name in kind.record.fields:
            return _numba_type(kind.record.fields[name].kind)
        return types.int64 if name == "n" else None


def _size(code: Any, record: type[Record], n: Any) -> Any:
    return code.add(_INTEGER(record.number_count), code.mul(_INTEGER(record.vector_count), n))


def _address(code: Any, value: Any, field: Field) -> Any:
    memory, n = code.extract_value(value, 0), code.extract_value(value, 1)
    return code.gep(memory, [code.add(_INTEGER(field.numbers_before), code.mul(_INTEGER(field.vectors_before), n))])


def _define_constructor(record: type[Record]) -> None:
    kind = _RecordType(record)

    def lower(context: Any, code: Any, signature: Any, values: Any) -> Any:
        n, *given = values
        if given:
            return cgutils.make_anonymous_struct(code, [*given, n])
        memory = code.alloca(_DOUBLE, _size(code, record, n))
        for index in range(record.number_count):
            code.store(_DOUBLE(0.0), code.gep(memory, [_INTEGER(index)]))
        return cgutils.make_anonymous_struct(code, [memory, n])

    _define(record, lambda n, memory=None: kind(types.int64) if memory is None else kind(types.int64, _POINTER), lower)


def _lower_get(context: Any, code: Any, kind: _RecordType, value: Any, name: str) -> Any:
    if name == "n":
        return code.extract_value(value, 1)
    field = kind.record.fields[name]
    address = _address(code, value, field)
    if field.kind is Pointer:
        return address
    return context.cast(code, code.load(address), types.float64, _numba_type(field.kind))


def _lower_set(context: Any, code: Any, signature: Any, values: Any, name: str) -> None:
    kind, number_type = signature.args
    record, number = values
    as_double = context.cast(code, number, number_type, types.float64)
    code.store(as_double, _address(code, record, kind.record.fields[name]))


extending.register_model(_RecordType)(_RecordModel)
extending.infer_getattr(_RecordAttributes)
extending.lower_getattr_generic(_RecordType)(_lower_get)
extending.lower_setattr_generic(_RecordType)(_lower_set)
