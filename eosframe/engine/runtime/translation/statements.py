"""The statements of a routine and of its helpers, and the module that holds them."""

import ast
import functools
import inspect
import linecache
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from llvmlite import ir

from eosframe.engine.llvm.arithmetic import I64, POINTER
from eosframe.engine.runtime.translation import operations
from eosframe.engine.runtime.translation.expressions import Expressions
from eosframe.engine.runtime.translation.values import (
    BOOL,
    Group,
    Untranslatable,
    as_float,
    as_int,
    converted,
    described,
    rebuilt,
    template,
    words,
)

_BYTE = ir.IntType(8)
# NumPy's binary interface, in bytes after Python's header.
_NUMBERS = 0  # in an array: the address of its data
_DTYPE = 40  # in an array
_FLAGS = 48  # in an array
_LETTER = 9  # in a dtype: its type code, which is "d" for doubles


def translate(routine: Callable[..., None], helpers: Collection[Any]) -> Any:
    """A module with two entries, which take the routine's arguments as words.

    Other machine code calls `with_addresses`. Python calls `with_arrays`, and gives a NumPy array for each Pointer.
    """
    module = ir.Module()
    translated: dict[Any, Any] = {}

    def function_of(function: Any) -> Any:
        if function is not routine and function not in helpers:
            raise Untranslatable(f"{getattr(function, '__name__', described(function))} is no @helper")
        if function not in translated:
            translated[function] = _declared(module, function)
            _Statements(translated[function], function, function_of).translate()
        return translated[function]

    inner = function_of(routine)
    inner.attributes.add("noinline")  # or all would be compiled twice
    _add_entry(inner, "with_addresses")
    _add_entry(inner, "with_arrays")
    return module


def _declared(module: Any, function: Callable[..., Any]) -> Any:
    signature = inspect.signature(function)
    arguments = [word.type for own in signature.parameters.values() for word in words(template(own.annotation))]
    result = template(signature.return_annotation)
    result_type = ir.VoidType() if result is None else ir.LiteralStructType([word.type for word in words(result)])
    declared = ir.Function(
        module, ir.FunctionType(result_type, arguments), f"{function.__module__}.{function.__name__}"
    )
    declared.linkage = "internal"
    declared.attributes.add("nounwind")
    return declared


def _add_entry(inner: Any, name: str) -> None:
    """It returns zero; or else one, without a call, for an array whose numbers the routine would misread."""
    types = [I64 if argument.type == BOOL else argument.type for argument in inner.args]
    entry = ir.Function(inner.module, ir.FunctionType(I64, types), name)
    code, arguments, are_plain = ir.IRBuilder(entry.append_basic_block()), [], BOOL(1)
    for given, wanted in zip(entry.args, inner.args, strict=True):
        if wanted.type == BOOL:
            arguments.append(code.trunc(given, BOOL))
        elif wanted.type == POINTER and name == "with_arrays":
            are_plain = code.and_(are_plain, _is_plain(code, given))
            arguments.append(_field(code, given, _NUMBERS, POINTER))
        else:
            arguments.append(given)
    with code.if_then(are_plain):
        code.call(inner, arguments)
    code.ret(code.zext(code.not_(are_plain), I64))


def _is_plain(code: Any, array: Any) -> Any:
    """Whether a NumPy array is contiguous, and holds doubles."""
    is_contiguous = code.trunc(_field(code, array, _FLAGS, ir.IntType(32)), BOOL)  # the lowest bit
    letter = _field(code, _field(code, array, _DTYPE, POINTER), _LETTER, _BYTE)
    return code.and_(is_contiguous, code.icmp_unsigned("==", letter, _BYTE(ord("d"))))


def _field(code: Any, owner: Any, offset: int, kind: Any) -> Any:
    """Of a Python object, as NumPy's C macros read it. Python would take a microsecond."""
    field = code.gep(code.bitcast(owner, _BYTE.as_pointer()), [I64(object.__basicsize__ + offset)])
    return code.load(code.bitcast(field, kind.as_pointer()))


@functools.cache
def _definitions(file: str) -> dict[int, ast.FunctionDef]:
    """By the line of the first decorator, which is a function's own first line."""
    nodes = (
        node for node in ast.walk(ast.parse("".join(linecache.getlines(file)))) if isinstance(node, ast.FunctionDef)
    )
    return {(node.decorator_list[0] if node.decorator_list else node).lineno: node for node in nodes}


class _Loop(NamedTuple):
    """Where `continue` and `break` lead."""

    onward: Any
    after: Any


class _Statements(Expressions):
    """A variable keeps the type of the first value that is assigned to it, as mypy demands too."""

    def __init__(self, declared: Any, function: Any, helper_of: Callable[[Any], Any]) -> None:
        super().__init__(declared, function.__globals__, helper_of)
        self._function, self._signature = function, inspect.signature(function)
        self._loops: list[_Loop] = []

    def translate(self) -> None:
        source, code = self._function.__code__, self.code
        definition, start = _definitions(source.co_filename)[source.co_firstlineno], code.block
        names = (node for node in ast.walk(definition) if isinstance(node, ast.Name))
        assigned = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        arguments = iter(code.function.args)
        for name, parameter in self._signature.parameters.items():
            self.parameters[name] = rebuilt(template(parameter.annotation), arguments)
            if name in assigned:
                self._assign(ast.Name(name), self.parameters.pop(name))
        self._block(definition.body)
        if self._signature.return_annotation is None:
            code.ret_void()
        else:
            code.unreachable()  # mypy has seen that every way returns
        self.entry.branch(start)

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            try:
                self._statement(statement)
            except Untranslatable as error:
                place = f"{self._function.__code__.co_filename}, line {statement.lineno}"
                raise TypeError(f"{place}: in compiled code, {error}") from None

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case ast.Expr(expression):
                self.value(expression)
            case ast.Assign(targets, expression):
                value = self.value(expression)
                for target in targets:
                    self._assign(target, value)
            case ast.AugAssign(target, operator, operand):
                self._assign(target, operations.binary(self.code, operator, self.value(target), self.value(operand)))
            case ast.If(test, body, otherwise):
                self._branch(self.truth(test), body, otherwise)
            case ast.While(test, body, otherwise):
                self._loop(lambda: self.truth(test), lambda: None, body, otherwise)
            case ast.For(target, items, body, otherwise):
                self._for(target, items, body, otherwise)
            case ast.Return(expression):
                self._return(expression)
            case ast.Break():
                self._jump(self._loops[-1].after)
            case ast.Continue():
                self._jump(self._loops[-1].onward)
            case _:
                raise Untranslatable(f"there is no {type(node).__name__}")

    def _assign(self, target: ast.expr, value: Any) -> None:
        code = self.code
        match target:
            case ast.Name(name):
                if name not in self.variables:
                    self.variables[name] = rebuilt(value, (self.entry.alloca(word.type) for word in words(value)))
                addresses = words(self.variables[name])
                like = rebuilt(self.variables[name], (address.allocated_type(None) for address in addresses))
                for word, address in zip(words(converted(code, value, like)), addresses, strict=True):
                    code.store(word, address)
            case ast.Subscript(owner, index):
                code.store(as_float(code, value), self.address_of_item(self.value(owner), self.value(index)))
            case ast.Attribute(owner, name):
                code.store(as_float(code, value), self.address_of_field(self.value(owner), name))
            case ast.Tuple(targets) if isinstance(value, Group) and len(targets) == len(value.items):
                for own, item in zip(targets, value.items, strict=True):
                    if not (isinstance(own, ast.Name) and own.id == "_"):
                        self._assign(own, item)
            case _:
                raise Untranslatable(f"cannot assign {described(value)} to {ast.unparse(target)}")

    def _return(self, expression: ast.expr | None) -> None:
        code = self.code
        if expression is None:
            code.ret_void()
        else:
            value = converted(code, self.value(expression), template(self._signature.return_annotation))
            result = code.function.ftype.return_type(ir.Undefined)
            for place, word in enumerate(words(value)):
                result = code.insert_value(result, word, place)
            code.ret(result)
        code.position_at_end(code.append_basic_block())  # for whatever follows, which is never reached

    def _jump(self, block: Any) -> None:
        self.code.branch(block)
        self.code.position_at_end(self.code.append_basic_block())

    def _branch(self, condition: Any, body: Sequence[ast.stmt], otherwise: Sequence[ast.stmt]) -> None:
        with self.code.if_else(condition) as (if_so, if_not):
            with if_so:
                self._block(body)
            with if_not:
                self._block(otherwise)

    def _loop(
        self,
        goes_on: Callable[[], Any],
        begin: Callable[[], None],
        body: Sequence[ast.stmt],
        otherwise: Sequence[ast.stmt],
    ) -> None:
        """`begin` starts each round. As in Python, `otherwise` runs unless the loop is left by `break`."""
        code = self.code
        test, round_, exhausted, after = (code.append_basic_block() for _ in range(4))
        code.branch(test)
        code.position_at_end(test)
        code.cbranch(goes_on(), round_, exhausted)
        code.position_at_end(round_)
        begin()
        self._loops.append(_Loop(test, after))
        self._block(body)
        self._loops.pop()
        code.branch(test)
        code.position_at_end(exhausted)
        self._block(otherwise)
        code.branch(after)
        code.position_at_end(after)

    def _for(self, target: ast.expr, items: ast.expr, body: Sequence[ast.stmt], otherwise: Sequence[ast.stmt]) -> None:
        """Over a range or a tuple."""
        code, group = self.code, None
        if isinstance(items, ast.Call) and ast.unparse(items.func) == "range":
            limits = [as_int(code, self.value(argument)) for argument in items.args]
        elif isinstance(group := self.value(items), Group):
            limits = [I64(len(group.items))]
        else:
            raise Untranslatable(f"a loop runs over a range or a tuple, not over {described(group)}")
        start, stop, step = (I64(0), *limits, I64(1)) if len(limits) == 1 else (*limits, I64(1))[:3]
        counter = self.entry.alloca(I64)
        code.store(start, counter)

        def begin() -> None:
            index = code.load(counter)
            code.store(code.add(index, step, flags=["nsw"]), counter)
            if not (isinstance(target, ast.Name) and target.id == "_"):
                self._assign(target, index if group is None else self.item(group, index))

        def goes_on() -> Any:
            index, rises = code.load(counter), code.icmp_signed(">", step, I64(0))
            return code.select(rises, code.icmp_signed("<", index, stop), code.icmp_signed(">", index, stop))

        self._loop(goes_on, begin, body, otherwise)
