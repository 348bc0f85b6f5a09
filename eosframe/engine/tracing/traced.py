"""The array that stands in for T, rho, x and the parameters while a model's function is traced.

Short axes (components) are unrolled: one expression per entry. A long axis of known numbers (quadrature
nodes) is *looped*: one expression stands for every entry, and summing over the axis makes a loop.
A loop is known by its length, and by its rank among an array's looped axes of that length. Whatever a loop cannot
express raises `Unroll`, and the trace starts again with the axes of that length unrolled, where every NumPy operation
is possible.
"""

import contextvars
import dataclasses
import functools
import inspect
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from eosframe.engine.graph.expressions import Expression, Graph
from eosframe.engine.graph.tape import Loop, loops_of
from eosframe.engine.tracing import mistakes
from eosframe.engine.tracing.mistakes import Refusal
from eosframe.units.dimensional import Constant, ConstantArray

SHORTEST_LOOP = 12
_MOST_EXPONENTS = 256  # more would take too long to compile
_IN_PLACE_METHODS = ("sort", "put", "resize", "partition")  # the functions of these names do something else

#: Element-wise functions that give truth values, and functions that give them if all their operands are such.
_TESTS = ("less", "greater", "equal", "not_equal", "is", "logical_")  # how their names begin
_KEEP_TRUTHS = ("bitwise_and", "bitwise_or", "bitwise_xor", "invert", "multiply", "maximum", "minimum", "absolute")
_REARRANGEMENTS = (np.transpose, np.swapaxes, np.reshape, np.ravel, np.squeeze, np.expand_dims, np.copy, np.stack)

#: Filled by `ufuncs` (scalar rules by name) and by `functions` (array rules by NumPy function).
UFUNCS: dict[str, Callable[..., Expression]] = {}
FUNCTIONS: dict[Any, Callable[..., Any]] = {}


class Unroll(mistakes.Interruption):
    """Asks for a new trace without loops of these lengths. An author's `except Exception` must not stop it."""

    def __init__(self, *lengths: int) -> None:
        super().__init__(*lengths)
        self.lengths = lengths


@dataclasses.dataclass(frozen=True)
class Trace:
    graph: Graph
    unrolled: frozenset[int]
    watcher: "Watcher | None" = None


class Watcher(Protocol):
    """Follows a trace step by step, so that it can refuse at the author's line."""

    def see(self, expression: Expression) -> None: ...

    def constant(self, value: Any) -> "Traced": ...


active: contextvars.ContextVar[Trace | None] = contextvars.ContextVar("trace", default=None)


def current() -> Trace:
    if (trace := active.get()) is None:
        raise Refusal(mistakes.KEPT_VALUE)
    return trace


def _in_place(name: str) -> Callable[["Traced", Any], Any]:
    """`+=` and its kin change an array, but only rebind the name of a scalar."""
    on_array = getattr(np.lib.mixins.NDArrayOperatorsMixin, f"__i{name.strip('_')}__")
    on_scalar = getattr(operator, name)
    return lambda self, other: on_array(self, other) if self.is_array else on_scalar(self, other)


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """An array of expressions. `cells` has length 1 along each looped axis of `shape`.

    Attributes
    ----------
    is_array
        False for a scalar, which never changes. An array without axes, such as np.zeros_like(T), can change.
    is_truth
        Whether NumPy's dtype would be bool.
    """

    dtype = np.dtype(object)

    def __init__(self, cells: NDArray[np.object_], shape: tuple[int, ...] | None = None) -> None:
        self.cells, self.shape = cells, cells.shape if shape is None else shape
        self.ndim, self.size, self.trace = cells.ndim, math.prod(self.shape), current()
        self.is_array, self.is_truth = cells.ndim > 0, False
        #: The length of each looped axis, by the axis' position from the end, which broadcasting keeps.
        self.loops = {axis - self.ndim: n for axis, n in enumerate(self.shape) if cells.shape[axis] != n}
        if self.trace.watcher:
            for cell in cells.flat:
                self.trace.watcher.see(cell)

    def __repr__(self) -> str:
        return f"<traced value of shape {self.shape}>"

    def unrolled(self) -> NDArray[np.object_]:
        """The cells, one per entry."""
        if self.loops:
            raise Unroll(*self.loops.values())
        return self.cells

    def cells_on(self, loops: Sequence[Loop]) -> NDArray[np.object_]:
        """The cells, as they read when the looped axes run on these loops."""
        own = named_loops(self.loops).values()
        if list(own) == list(loops) or self.trace.watcher:  # a watcher follows the author, and computes nothing
            return self.cells
        names = dict(zip(own, loops, strict=True))
        taken = sorted(set(loops) - set(own))
        names |= zip(taken, sorted(set(own) - set(loops)), strict=True)  # which makes it a permutation
        cells = np.empty(self.cells.shape, object)
        for index, cell in np.ndenumerate(self.cells):
            cells[index] = self.trace.graph.renamed(cell, names)
        return cells

    def copy(self, order: str = "C") -> "Traced":
        twin = Traced(lift(self).cells.copy(), self.shape)
        twin.is_array, twin.is_truth = self.is_array, self.is_truth
        return twin

    def __copy__(self) -> "Traced":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "Traced":
        return self.copy()

    __iadd__ = _in_place("add")
    __isub__ = _in_place("sub")
    __imul__ = _in_place("mul")
    __itruediv__ = _in_place("truediv")
    __ipow__ = _in_place("pow")
    __iand__ = _in_place("__and__")
    __ior__ = _in_place("__or__")
    __ixor__ = _in_place("xor")

    # Indexing

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("T, rho and parameters without per= are scalars, and have no length")
        return self.shape[0]

    def __iter__(self) -> Iterator["Traced"]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> "Traced":
        shape = self._selected_shape(key)
        cells = self.cells[key]
        part = Traced(_boxed(cells), shape)
        part.is_array, part.is_truth = isinstance(cells, np.ndarray), self.is_truth
        return part

    def __setitem__(self, key: Any, value: Any) -> None:
        if not self.cells.flags.writeable:
            raise Refusal(mistakes.CHANGED_INPUT)
        if shared := [loop.length for loop in named_loops(self.loops).values() if loop.rank]:
            raise Unroll(*shared)  # its transpose has cells of its own, and would not follow
        self._selected_shape(key)
        target = self[key]
        new = each(lambda _, cell: cell, target, value)
        if new.loops != target.loops:
            raise Unroll(*new.loops.values())
        self.cells[key] = new.cells if target.is_array else new.cells[()]

    def _selected_shape(self, key: Any) -> tuple[int, ...]:
        """The shape of self[key], if the key leaves every looped axis whole."""
        parts = key if isinstance(key, tuple) else (key,)
        if any(isinstance(part, Traced) for part in parts):
            raise Refusal(mistakes.TRACED_INDEX)
        shape: tuple[int, ...] = np.broadcast_to(0, self.shape)[key].shape
        if self.loops:
            if not all(part is None or part is ... or type(part) in (int, slice) for part in parts):
                self.unrolled()
            indices = [part for part in parts if part is not None]
            split = indices.index(...) if ... in indices else len(indices)
            before, after = indices[:split], indices[split + 1 :]
            per_axis = [*before, *[slice(None)] * (self.ndim - len(before) - len(after)), *after]
            for axis, n in self.loops.items():
                if range(n)[per_axis[axis]] != range(n):
                    raise Unroll(n)
        return shape

    # NumPy's protocols

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.object_]:
        """An object array of traced scalars, which is what np.array([...]) of traced values becomes."""
        if dtype is not None and np.dtype(dtype) != object:
            raise Refusal(mistakes.NEEDS_FLOAT)
        scalars = np.empty(self.shape, object)
        for index, cell in np.ndenumerate(self.unrolled()):
            scalars[index] = Traced(_boxed(cell))
        scalars.flags.writeable = bool(copy)  # it is no view, so a write to np.asarray(...) would be lost
        return scalars

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        (out,) = options.pop("out", (None,))
        name = ufunc.__name__
        takes_truths = method != "reduce" and all(map(_is_truth, args))
        if takes_truths and name in ("add", "matmul") and any(map(np.ndim, args)):  # single ones count, as in Python
            raise Refusal(mistakes.ADDED_TRUTHS)
        if (rule := FUNCTIONS.get(ufunc if method == "__call__" else (ufunc, method))) is not None:
            result = rule(*args, **options)
        elif name not in UFUNCS or method not in ("__call__", "outer") or options:
            raise Refusal(mistakes.unsupported(ufunc, method, options))
        else:
            if name in ("power", "float_power"):
                _unroll_constant_exponents(args[1])
            if method == "outer":
                first, second = map(lift, args)
                args = first[(..., *[None] * second.ndim)], second
            result = each(UFUNCS[name], *args)
            result.is_truth = name.startswith(_TESTS) or (takes_truths and name in _KEEP_TRUTHS)
        return result if out is None else _store(result, out)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        rule = FUNCTIONS.get(function)
        if rule is None or not _accepts(rule, args, options):
            return entry_by_entry(function, *args, **options)
        result = rule(*args, **options)
        if function in _REARRANGEMENTS and args:
            result.is_truth = _is_truth(args[0])
        return result

    def __getattr__(self, name: str) -> Any:
        """ndarray's methods, and those that NumPy looks for on the entries of an object array (`exp`, `sqrt`...)."""
        if name in ("T", "real"):
            return np.transpose(self) if name == "T" else self
        if name in ("reshape", "transpose"):
            return lambda *axes: getattr(np, name)(self, *([axes] if len(axes) > 1 else axes))
        if name in ("astype", "flatten", "item", "tolist"):
            return functools.partial(FUNCTIONS[name], self)
        is_known = name in UFUNCS or (hasattr(np.ndarray, name) and name not in _IN_PLACE_METHODS)
        if is_known and not name.startswith("_") and callable(function := getattr(np, name, None)):
            return functools.partial(function, self)
        raise AttributeError(f"a traced value has no attribute {name!r}")

    # What only a plain number can do

    def __bool__(self) -> NoReturn:
        raise Refusal(mistakes.NEEDS_BOOL)

    def __float__(self) -> NoReturn:
        raise Refusal(mistakes.NEEDS_FLOAT)

    def __int__(self) -> NoReturn:
        raise Refusal(mistakes.NEEDS_INT)

    def __round__(self, digits: int | None = None) -> NoReturn:
        raise Refusal(mistakes.NEEDS_INT)

    __index__ = __int__


def _unroll_constant_exponents(exponents: Any) -> None:
    """A known exponent becomes a few products, or shares a logarithm. In a loop each would be a general power."""
    is_known = not isinstance(exponents, Traced) and not current().watcher
    if is_known and (array := lift(exponents)).loops and array.size <= _MOST_EXPONENTS:
        raise Unroll(*array.loops.values())


def named_loops(lengths: Mapping[int, int]) -> dict[int, Loop]:
    """The loop of each looped axis, in the order of the axes."""
    axes = sorted(lengths)
    return dict(zip(axes, loops_of([lengths[axis] for axis in axes]), strict=True))


def _is_truth(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_truth, value))
    if isinstance(value, Traced):
        return value.is_truth
    return isinstance(value, bool | np.bool_) or (isinstance(value, np.ndarray) and value.dtype.kind == "b")


def _accepts(rule: Callable[..., Any], args: Any, options: Any) -> bool:
    try:
        _signature(rule).bind(*args, **options)
    except TypeError:
        return False
    return True


_signature = functools.cache(inspect.signature)


def _boxed(value: Any) -> NDArray[np.object_]:
    if isinstance(value, np.ndarray):
        return value
    box = np.empty((), object)
    box[()] = value
    return box


def _store(result: Traced, out: Any) -> Any:
    """Finish `out += ...` and its kin."""
    if isinstance(out, Traced):
        if not out.is_array:
            raise Refusal(mistakes.SCALAR_OUT)
        out[...] = result
        return out
    if out.dtype == object:
        out[...] = np.asarray(result)
        return out
    # A plain array cannot hold expressions. The name is rebound; through any other name, stale numbers would be read.
    if out.dtype.kind != "f":
        raise Refusal(mistakes.NEEDS_FLOAT)
    out.fill(np.nan)
    return result


def scalar(expression: Expression) -> Traced:
    return Traced(_boxed(expression))


def expression_of(value: Any, what: str) -> Expression:
    """The expression of a value that must be one number."""
    if value is None:
        raise Refusal(f"{what} returned nothing: add a return statement")
    traced = lift(value)
    if traced.shape:
        raise Refusal(mistakes.not_scalar(what, traced.shape))
    return traced.cells[()]


def lift(value: Any) -> Traced:
    """Anything that NumPy would take as an array, as a Traced."""
    if isinstance(value, Traced):
        if value.trace is not current():
            raise Refusal(mistakes.KEPT_VALUE)
        return value
    if (watcher := current().watcher) and isinstance(value, Constant | ConstantArray):
        return watcher.constant(value)
    if hasattr(value, "units"):
        raise Refusal(mistakes.QUANTITY)
    if isinstance(value, np.ma.MaskedArray):
        raise Refusal("a masked array cannot be compiled. Use its .compressed() or .filled(0) instead.")
    if isinstance(value, list | tuple) and not all(type(item) in (float, int) for item in value):
        return FUNCTIONS[np.stack](value)  # type: ignore[no-any-return]
    array = np.asarray(value)
    if array.dtype.kind in "fiub":
        return from_numbers(array.astype(float), current().graph.constant)
    if array.dtype != object or (array.ndim == 0 and not isinstance(array[()], Traced | float | int)):
        raise Refusal(f"a model computes with real numbers, not with {value!r}")
    cells = np.empty(array.shape, object)
    for index, entry in np.ndenumerate(array):
        cells[index] = expression_of(entry, "an entry of an array")
    return Traced(cells)


def from_numbers(values: NDArray[np.float64], store: Callable[[Any], Expression]) -> Traced:
    """Known numbers as a Traced: `store` gets each number, or each table along the looped axes."""
    looped = [n >= SHORTEST_LOOP and n not in current().unrolled for n in values.shape]
    cells = np.empty([1 if is_looped else n for n, is_looped in zip(values.shape, looped, strict=True)], object)
    for index in np.ndindex(cells.shape):
        cells[index] = store(values[tuple(slice(None) if looped[k] else i for k, i in enumerate(index))])
    return Traced(cells, values.shape)


def each(rule: Callable[..., Expression], *values: Any) -> Traced:
    """Apply a scalar rule with broadcasting."""
    arrays = [lift(value) for value in values]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    loops = named_loops({axis: n for array in arrays for axis, n in array.loops.items()})
    operands = np.broadcast_arrays(*(array.cells_on([loops[axis] for axis in array.loops]) for array in arrays))
    cells = np.empty(operands[0].shape, object)
    if clashes := [n for array in arrays for axis, n in array.loops.items() if cells.shape[axis] > 1]:
        raise Unroll(*clashes)
    for index in np.ndindex(cells.shape):
        cells[index] = rule(*(operand[index] for operand in operands))
    return Traced(cells, shape)


def entry_by_entry(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Let NumPy run one of its own functions on object arrays of traced scalars."""

    def to_objects(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(to_objects, value))
        return np.asarray(value) if isinstance(value, Traced) else value

    def from_objects(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(from_objects, value))
        if not (isinstance(value, np.ndarray) and value.dtype == object):
            return value
        result = lift(value)
        result.cells.flags.writeable = value.flags.writeable  # a view of an argument is one no longer
        return result

    try:
        return from_objects(function(*to_objects(args), **{name: to_objects(v) for name, v in options.items()}))
    except (TypeError, Refusal) as error:
        raise Refusal(mistakes.unsupported(function)) from error
