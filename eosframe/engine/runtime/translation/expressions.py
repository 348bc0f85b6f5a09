"""The expressions of one function."""

import ast
import builtins
import inspect
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from eosframe.engine.llvm.arithmetic import F64, I64, POINTER
from eosframe.engine.runtime import primitives
from eosframe.engine.runtime.primitives import Pointer, Record
from eosframe.engine.runtime.translation import operations
from eosframe.engine.runtime.translation.values import (
    BOOL,
    Fields,
    Group,
    Untranslatable,
    as_int,
    constant,
    converted,
    described,
    rebuilt,
    template,
    truth,
    widest,
    words,
)


class Expressions:
    """`helper_of` gives the LLVM function of a helper, and raises for any other function."""

    def __init__(self, function: Any, module_names: dict[str, Any], helper_of: Callable[[Any], Any]) -> None:
        self.entry = ir.IRBuilder(function.append_basic_block())  # for memory of fixed size
        self.code = ir.IRBuilder(function.append_basic_block())
        self.parameters: dict[str, Any] = {}  # those that are never assigned to
        self.variables: dict[str, Any] = {}  # the address of each word, in the form of the value
        self._module_names, self._helper_of = module_names, helper_of

    def value(self, node: ast.expr) -> Any:
        code = self.code
        match node:
            case ast.Constant(literal):
                return constant(literal)
            case ast.Name(name):
                return self._named(name)
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name)
            case ast.Subscript(owner, index):
                return self.item(self.value(owner), self.value(index))
            case ast.Tuple(items):
                return Group(tuple, tuple(self._arguments(items)))
            case ast.UnaryOp(operator, operand):
                return operations.unary(code, operator, self.value(operand))
            case ast.BinOp(left, operator, right):
                return operations.binary(code, operator, self.value(left), self.value(right))
            case ast.BoolOp(operator, operands):
                return self._in_turn(isinstance(operator, ast.And), operands)
            case ast.Compare(first, operators, others):
                return self._chain(self.value(first), operators, others)
            case ast.IfExp(test, yes, no):
                return self._either(self.truth(test), lambda: self.value(yes), lambda: self.value(no))
            case ast.Call(function, arguments, keywords):
                named = {str(keyword.arg): self.value(keyword.value) for keyword in keywords}
                return self._call(self.value(function), self._arguments(arguments), named)
        raise Untranslatable(f"there is no {type(node).__name__}")

    def truth(self, node: ast.expr) -> Any:
        return truth(self.code, self.value(node))

    # Names, fields and items

    def _named(self, name: str) -> Any:
        if name in self.variables:
            return rebuilt(self.variables[name], map(self.code.load, words(self.variables[name])))
        if name in self.parameters:
            return self.parameters[name]
        if name in self._module_names or hasattr(builtins, name):
            return constant(self._module_names[name] if name in self._module_names else getattr(builtins, name))
        raise Untranslatable(f"{name} is read before it is assigned")

    def _attribute(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Group) and name in getattr(owner.kind, "_fields", ()):
            return owner.items[owner.kind._fields.index(name)]
        if isinstance(owner, Fields):
            return owner.n if name == "n" else self._field(owner, name)
        if isinstance(owner, ir.Value) and name == "value":  # of an IntEnum
            return owner
        if isinstance(owner, Group | ir.Value):
            raise Untranslatable(f"{described(owner)} has no attribute {name}")
        return constant(getattr(owner, name))

    def _field(self, record: Fields, name: str) -> Any:
        """Every number of a record is stored as a float."""
        address, kind = self.address_of_field(record, name), record.kind.fields[name].kind
        if kind is Pointer:
            return address
        number = self.code.load(address)
        return number if kind is float else operations.FUNCTIONS[kind](self.code, self.code.fptosi(number, I64))

    def address_of_field(self, record: Any, name: str) -> Any:
        if not isinstance(record, Fields) or name not in record.kind.fields:
            raise Untranslatable(f"{described(record)} has no field {name} that can change")
        field = record.kind.fields[name]
        return self.address_of_item(record.memory, self._count(field.numbers_before, field.vectors_before, record.n))

    def _count(self, numbers: int, vectors: int, n: Any) -> Any:
        return self.code.add(I64(numbers), self.code.mul(I64(vectors), n)) if vectors else I64(numbers)

    def address_of_item(self, pointer: Any, index: Any) -> Any:
        return self.code.gep(converted(self.code, pointer, POINTER(None)), [as_int(self.code, index)], inbounds=True)

    def item(self, owner: Any, index: Any) -> Any:
        if not isinstance(owner, Group):
            return self.code.load(self.address_of_item(owner, index))
        if isinstance(index, ir.Constant):
            return owner.items[index.constant]
        code, like = self.code, widest(*owner.items)
        chosen, *others = (words(converted(code, item, like)) for item in owner.items)
        for place, other in enumerate(others, 1):
            is_it = code.icmp_signed("==", index, I64(place))
            chosen = [code.select(is_it, new, old) for new, old in zip(other, chosen, strict=True)]
        return rebuilt(like, iter(chosen))

    # What is evaluated only if need be

    def _either(self, condition: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        code = self.code
        starts, after = [code.append_basic_block() for _ in range(2)], code.append_basic_block()
        code.cbranch(condition, *starts)
        values, ends = [], []
        for start, branch in zip(starts, (yes, no), strict=True):
            code.position_at_end(start)
            values.append(branch())
            ends.append(code.block)
        like, incoming = widest(*values), []
        for value, end in zip(values, ends, strict=True):
            code.position_at_end(end)
            incoming.append(words(converted(code, value, like)))
            code.branch(after)
        code.position_at_end(after)
        joined = [code.phi(word.type) for word in incoming[0]]
        for own, end in zip(incoming, ends, strict=True):
            for phi, word in zip(joined, own, strict=True):
                phi.add_incoming(word, end)
        return rebuilt(like, iter(joined))

    def _in_turn(self, is_and: bool, operands: Sequence[ast.expr]) -> Any:
        """The result is a bool, and not one of the operands."""
        first = self.truth(operands[0])
        if len(operands) == 1:
            return first
        goes_on = first if is_and else self.code.not_(first)
        return self._either(goes_on, lambda: self._in_turn(is_and, operands[1:]), lambda: BOOL(int(not is_and)))

    def _chain(self, left: Any, operators: Sequence[ast.cmpop], others: Sequence[ast.expr]) -> Any:
        right = self.value(others[0])
        holds = operations.comparison(self.code, operators[0], left, right)
        if len(operators) == 1:
            return holds
        return self._either(holds, lambda: self._chain(right, operators[1:], others[1:]), lambda: BOOL(0))

    # Calls

    def _arguments(self, nodes: Sequence[ast.expr]) -> list[Any]:
        arguments: list[Any] = []
        for node in nodes:
            arguments += self.value(node.value).items if isinstance(node, ast.Starred) else [self.value(node)]
        return arguments

    def _call(self, function: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
        code = self.code
        if function in operations.FUNCTIONS:
            return operations.FUNCTIONS[function](code, *arguments)
        if function is len:
            return I64(len(arguments[0].items))
        if function is primitives.advance:
            return self.address_of_item(*arguments)
        if function is primitives.scratch:
            return self._memory(as_int(code, *arguments))
        if function is primitives.copy:
            return self._copy(*arguments)
        if function is primitives.call:
            return self._call_by_address(*arguments)
        if isinstance(function, type) and issubclass(function, Record):
            return self._record(function, *arguments)

        is_tuple = hasattr(function, "_fields")
        helper = None if is_tuple else self._helper_of(function)
        signature = inspect.signature(function)
        try:
            given = signature.bind(*arguments, **named).arguments
        except TypeError as error:
            raise Untranslatable(f"{function.__name__}: {error}") from None
        annotations = function.__annotations__
        values = [converted(code, given[name], template(annotations[name])) for name in signature.parameters]
        if is_tuple:
            return Group(function, tuple(values))
        result = code.call(helper, [word for value in values for word in words(value)])
        if (like := template(signature.return_annotation)) is None:
            return None
        return rebuilt(like, (code.extract_value(result, k) for k in range(len(words(like)))))

    def _memory(self, count: Any) -> Any:
        return (self.entry if isinstance(count, ir.Constant) else self.code).alloca(F64, count)

    def _record(self, kind: type[Record], n: Any, memory: Any = None) -> Fields:
        n = as_int(self.code, n)
        if memory is None:
            memory = self._memory(self._count(kind.number_count, kind.vector_count, n))
            for index in range(kind.number_count):
                self.code.store(F64(0.0), self.address_of_item(memory, I64(index)))
        return Fields(kind, memory, n)

    def _copy(self, source: Fields, target: Fields) -> None:
        code = self.code
        converted(code, target, source)  # they must be of one class
        size = code.mul(self._count(source.kind.number_count, source.kind.vector_count, source.n), I64(8))
        move = code.module.declare_intrinsic("llvm.memmove", [POINTER, POINTER, I64])
        code.call(move, [target.memory, source.memory, size, BOOL(0)])

    def _call_by_address(self, address: Any, *arguments: Any) -> None:
        """Between functions that were compiled apart, a bool is a whole integer."""
        code = self.code
        flat = [code.zext(word, I64) if word.type == BOOL else word for value in arguments for word in words(value)]
        prototype = ir.FunctionType(ir.VoidType(), [word.type for word in flat])
        code.call(code.inttoptr(address, prototype.as_pointer()), flat)
