"""NumPy's array functions on traced values.

Those here keep loops as loops, or need a rule of their own. NumPy runs any other itself, entry by entry.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import casadi as ca
import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import NDArray

from eosframe.engine.graph.expressions import Expression
from eosframe.engine.tracing import mistakes, ufuncs
from eosframe.engine.tracing.mistakes import Refusal
from eosframe.engine.tracing.traced import (
    FUNCTIONS,
    Traced,
    Unroll,
    current,
    each,
    entry_by_entry,
    lift,
    named_loops,
    scalar,
)

Axes = int | tuple[int, ...] | None
_Rule = TypeVar("_Rule", bound=Callable[..., Any])


def _implements(*keys: Any) -> Callable[[_Rule], _Rule]:
    def register(rule: _Rule) -> _Rule:
        FUNCTIONS.update(dict.fromkeys(keys, rule))
        return rule

    return register


def _require_double(dtype: Any) -> None:
    """Any other type would round."""
    if dtype is not None and np.dtype(dtype) not in (np.float64, np.longdouble, object):
        raise Refusal(mistakes.OTHER_DTYPE)


def _as_array(value: Traced) -> Traced:
    """For the functions that give an array even for a scalar, so that `+=` changes it under all its names."""
    value.is_array = True
    return value


# Reductions


def _reduce(loop: str | None, combine: Callable[..., Expression], value: Any, axis: Axes, keepdims: bool) -> Traced:
    array = lift(value)
    for k in sorted(normalize_axis_tuple(range(array.ndim) if axis is None else axis, array.ndim), reverse=True):
        length = array.shape[k]
        is_looped = k - array.ndim in array.loops
        if is_looped and loop is None:
            raise Unroll(length)
        if is_looped and loop is not None:
            cells = _over_loop(loop, array, k - array.ndim)
        else:
            cells = np.frompyfunc(combine, 2, 1).reduce(array.cells, k, keepdims=True)
        array = Traced(cells, (*array.shape[:k], 1, *array.shape[k + 1 :]))
        if not keepdims:
            array = array[(*[slice(None)] * k, 0)]
    return array


def _over_loop(op: str, array: Traced, axis: int) -> NDArray[np.object_]:
    """The axes that remain must run on the loops of the result, so this one takes the loop that is left."""
    loops = named_loops({other: n for other, n in array.loops.items() if other != axis})
    (loops[axis],) = set(named_loops(array.loops).values()) - set(loops.values())
    terms = array.cells_on([loops[other] for other in array.loops])
    cells = np.empty(terms.shape, object)
    for index, term in np.ndenumerate(terms):
        cells[index] = current().graph.reduce(op, term, loops[axis])
    return cells


def _or_identity(array: Traced, identity: float, axis: Axes, keepdims: bool) -> Traced:
    return lift(identity + np.sum(np.zeros(array.shape), axis, keepdims=keepdims))


@_implements(np.sum)
def _sum(value: Any, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False) -> Traced:
    array = lift(value)
    if not (array.is_truth and dtype is int):  # a count is exact
        _require_double(dtype)
    return _reduce("sum", operator.add, array, axis, keepdims) if array.size else _or_identity(array, 0, axis, keepdims)


@_implements(np.prod)
def _prod(value: Any, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False) -> Traced:
    _require_double(dtype)
    array = lift(value)
    return _reduce(None, operator.mul, array, axis, keepdims) if array.size else _or_identity(array, 1, axis, keepdims)


@_implements(np.max, np.amax)
def _max(value: Any, axis: Axes = None, *, keepdims: bool = False) -> Traced:
    return _reduce("max", ufuncs.maximum, value, axis, keepdims)


@_implements(np.min, np.amin)
def _min(value: Any, axis: Axes = None, *, keepdims: bool = False) -> Any:
    return -_max(-lift(value), axis, keepdims=keepdims)


@_implements(np.any)
def _any(value: Any, axis: Axes = None, *, keepdims: bool = False) -> Any:
    return _sum(lift(value) != 0, axis, keepdims=keepdims) > 0


@_implements(np.all)
def _all(value: Any, axis: Axes = None, *, keepdims: bool = False) -> Any:
    return _sum(lift(value) == 0, axis, keepdims=keepdims) == 0


@_implements(np.mean)
def _mean(value: Any, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    _require_double(dtype)
    array = lift(value)
    total = _sum(array, axis, keepdims=keepdims)
    return total / (array.size // total.size)


@_implements(np.average)
def _average(value: Any, axis: int | None = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(value, axis)
    array, weights = lift(value), lift(weights)
    if axis is not None and weights.ndim == 1:
        weights = weights[(..., *[None] * (array.ndim - 1 - axis % array.ndim))]
    elif weights.shape != array.shape:
        raise ValueError("np.average needs an axis when the weights differ in shape from the values")
    return _sum(array * weights, axis) / _sum(weights, axis)


@_implements(np.linalg.norm)
def _norm(value: Any, ord: Any = None, axis: Axes = None, keepdims: bool = False) -> Any:
    if ord is not None and not (ord == 2 and (lift(value).ndim == 1 or isinstance(axis, int))):
        raise Refusal(mistakes.unsupported(np.linalg.norm))
    return np.sqrt(_sum(np.square(lift(value)), axis, keepdims=keepdims))


for _ufunc, _rule in ((np.add, _sum), (np.multiply, _prod), (np.maximum, _max), (np.minimum, _min)):
    FUNCTIONS[_ufunc, "reduce"] = functools.partial(_rule, axis=0)


# Products


@_implements(np.matmul)
def _matmul(first: Any, second: Any) -> Traced:
    a, b = lift(first), lift(second)
    if not (a.ndim and b.ndim) or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise ValueError(f"@ cannot multiply the shapes {a.shape} and {b.shape}; a scalar is multiplied with *")
    if b.ndim == 1:
        return _sum(a * b, -1)
    return _sum(a[..., None] * (b if a.ndim == 1 else b[..., None, :, :]), -2)


@_implements(np.dot)
def _dot(first: Any, second: Any) -> Any:
    a, b = lift(first), lift(second)
    if not (a.ndim and b.ndim):
        return a * b
    return _matmul(a, b) if b.ndim <= 2 else entry_by_entry(np.dot, a, b)


@_implements(np.inner)
def _inner(first: Any, second: Any) -> Any:
    b = lift(second)
    return _dot(first, b if b.ndim < 2 else _swapaxes(b, -1, -2))


@_implements(np.vdot)
def _vdot(first: Any, second: Any) -> Traced:
    return _matmul(_ravel(first), _ravel(second))


@_implements(np.vecdot)
def _vecdot(first: Any, second: Any) -> Traced:
    return _matmul(lift(first)[..., None, :], lift(second)[..., None])[..., 0, 0]


@_implements(np.outer)
def _outer(first: Any, second: Any) -> Any:
    return _ravel(first)[:, None] * _ravel(second)


@_implements(np.einsum)
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        return entry_by_entry(np.einsum, subscripts, *operands)
    arrays = [lift(operand) for operand in operands]
    np.einsum(subscripts, *(np.broadcast_to(0.0, array.shape) for array in arrays))  # NumPy checks the subscripts
    left, arrow, output = subscripts.replace(" ", "").partition("->")
    terms = left.split(",")
    if "." in left or any(len(set(term)) < len(term) for term in terms):
        return entry_by_entry(np.einsum, subscripts, *arrays)
    letters = "".join(terms)
    if not arrow:
        output = "".join(sorted(letter for letter in letters if letters.count(letter) == 1))
    order = output + "".join(sorted(set(letters) - set(output)))
    aligned = (
        _transpose(array, [term.index(letter) for letter in order if letter in term])[
            tuple(slice(None) if letter in term else None for letter in order)
        ]
        for array, term in zip(arrays, terms, strict=True)
    )
    return _sum(functools.reduce(operator.mul, aligned), tuple(range(len(output), len(order))))


@_implements(np.polyval)
def _polyval(coefficients: Any, at: Any) -> Any:
    at = lift(at)
    return functools.reduce(lambda total, coefficient: total * at + coefficient, coefficients, _full_like(at, 0.0))


@_implements(np.linalg.solve)
def _solve(matrix: Any, right: Any) -> Traced:
    a, b = lift(matrix).unrolled(), lift(right).unrolled()
    if b.ndim not in (1, 2) or a.shape != (len(b), len(b)):
        raise ValueError(f"np.linalg.solve takes one square matrix and its right side, not {a.shape} and {b.shape}")
    solution = ca.densify(ca.solve(ca.blockcat(a.tolist()), ca.blockcat(b.reshape(len(b), -1).tolist())))
    return _reshape([scalar(entry) for entry in solution.T.elements()], b.shape)


@_implements(np.linalg.inv)
def _inv(matrix: Any) -> Traced:
    return _solve(matrix, np.eye(len(matrix)))


@_implements(np.linalg.det)
def _det(matrix: Any) -> Traced:
    return scalar(ca.densify(ca.det(ca.blockcat(lift(matrix).unrolled().tolist()))))


# Choices


@_implements(np.where)
def _where(condition: Any, *branches: Any) -> Traced:
    if len(branches) != 2:
        raise Refusal(mistakes.TRACED_INDEX)
    return _as_array(each(current().graph.where, condition, *branches))


@_implements(np.select)
def _select(conditions: Sequence[Any], choices: Sequence[Any], default: Any = 0.0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = _where(condition, choice, default)
    return default


@_implements(np.clip)
def _clip(value: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for rule, bounds in ((ufuncs.maximum, (a_min, min)), (ufuncs.minimum, (a_max, max))):
        for bound in bounds:
            value = value if bound is None else each(rule, value, bound)
    return value


# Shapes


@_implements(np.transpose)
def _transpose(value: Any, axes: Sequence[int] | None = None) -> Traced:
    array = lift(value)
    shape = np.broadcast_to(0, array.shape).transpose(axes).shape
    order = [axis % array.ndim - array.ndim for axis in (reversed(range(array.ndim)) if axes is None else axes)]
    loops = named_loops({order.index(axis): n for axis, n in array.loops.items()})
    return Traced(array.cells_on([loops[order.index(axis)] for axis in array.loops]).transpose(axes), shape)


@_implements(np.swapaxes)
def _swapaxes(value: Any, first: int, second: int) -> Traced:
    order = list(range(lift(value).ndim))
    order[first], order[second] = order[second], order[first]
    return _transpose(value, order)


@_implements(np.reshape)
def _reshape(value: Any, shape: Any, order: str = "C") -> Traced:
    array = lift(value)
    if order not in ("C", "F"):
        raise Refusal(mistakes.MEMORY_ORDER)
    if order == "F":
        return Traced(array.unrolled().reshape(shape, order="F"))
    new = np.empty(array.shape, bool).reshape(shape).shape
    if [n for n in new if n != 1] != [n for n in array.shape if n != 1]:
        return Traced(array.unrolled().reshape(new))
    stored = iter(kept for kept, n in zip(array.cells.shape, array.shape, strict=True) if n != 1)
    return Traced(array.cells.reshape([1 if n == 1 else next(stored) for n in new]), new)


@_implements(np.ravel)
def _ravel(value: Any, order: str = "C") -> Traced:
    return _reshape(value, -1, order)


def _same_entries(function: Callable[..., Any]) -> Callable[..., Traced]:
    """The rule for a function that only adds or removes axes of length 1."""
    return lambda value, *args, **options: _reshape(
        value, function(np.broadcast_to(0, value.shape), *args, **options).shape
    )


@_implements(np.stack)
def _stack(values: Sequence[Any], axis: int = 0) -> Traced:
    arrays = [lift(value) for value in values]
    shape = np.stack([np.broadcast_to(False, array.shape) for array in arrays], axis).shape
    if any(array.loops != arrays[0].loops for array in arrays):
        raise Unroll(*(n for array in arrays for n in array.loops.values()))
    return Traced(np.stack([array.cells for array in arrays], axis), shape)


@_implements(np.linspace)
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    span = lift(stop) - start
    return start + np.linspace(0, 1, num, endpoint)[(..., *[None] * span.ndim)] * span


@_implements(np.copy)
def _copy(value: Any) -> Traced:
    return _as_array(each(lambda cell: cell, value))


@_implements(np.full_like)
def _full_like(value: Any, fill_value: Any, dtype: Any = None) -> Traced:
    _require_double(dtype)
    return _as_array(each(lambda _, cell: cell, value, fill_value))


@_implements("astype")
def _astype(value: Traced, dtype: Any) -> Traced:
    if np.dtype(dtype).kind not in "fO":
        raise Refusal(mistakes.NEEDS_INT)
    _require_double(dtype)
    numbers = value.copy()
    numbers.is_truth = False
    return numbers


@_implements(np.fill_diagonal)
def _fill_diagonal(matrix: Any, value: Any) -> None:
    if not isinstance(matrix, Traced):
        raise Refusal(mistakes.NEEDS_FLOAT)
    matrix[np.diag_indices(min(matrix.shape), matrix.ndim)] = value


def _refuse(function: Any, *args: Any, **options: Any) -> None:
    raise Refusal(mistakes.unsupported(function))


_SIMPLE_RULES: dict[Any, Any] = {
    np.shape: lambda value: value.shape,
    np.ndim: lambda value: value.ndim,
    np.size: lambda value, axis=None: value.size if axis is None else value.shape[axis],
    np.real: lambda value: value,
    np.squeeze: _same_entries(np.squeeze),
    np.expand_dims: _same_entries(np.expand_dims),
    np.zeros_like: lambda value, dtype=None: _full_like(value, 0.0, dtype),
    np.ones_like: lambda value, dtype=None: _full_like(value, 1.0, dtype),
    np.empty_like: lambda value, dtype=None: _full_like(value, np.nan, dtype),
    "flatten": lambda value: _copy(_ravel(value)),
    "item": lambda value: _reshape(value, ()),
    "tolist": lambda value: np.asarray(value).tolist(),
}
FUNCTIONS.update(_SIMPLE_RULES)
# Entry by entry, these would change a copy or do nothing, and say nothing of it.
FUNCTIONS.update(
    {
        function: functools.partial(_refuse, function)
        for function in (np.copyto, np.put, np.putmask, np.place, np.put_along_axis, np.nan_to_num)
    }
)
