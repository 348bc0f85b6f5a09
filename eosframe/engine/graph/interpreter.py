"""Run a tape on NumPy. For a few states that is much quicker than compiling it."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.graph.tape import NEWTON_STEPS, NEWTON_TOLERANCE, Loop, Row, Tape

_AS_IN_NUMPY = "exp log sqrt fabs sin cos expm1 log1p tan sinh cosh tanh"
_INVERSES = "sin cos tan tan2 sinh cosh tanh"

#: The operations that round, by CasADi's names.
_ROUNDED: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "sq": np.square,
    "inv": np.reciprocal,
    "pow": np.power,
    "constpow": np.power,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    **{name: getattr(np, name) for name in _AS_IN_NUMPY.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in _INVERSES.split()},
}
_EXACT: dict[str, Callable[..., Any]] = {
    "neg": np.negative,
    "twice": lambda a: a + a,
    "stop_gradient": lambda a: a,
    "alias": lambda a: a,
    "floor": np.floor,
    "ceil": np.ceil,
    "sign": np.sign,
    "fmax": np.maximum,
    "lt": lambda a, b: 1.0 * (a < b),
    "le": lambda a, b: 1.0 * (a <= b),
    "eq": lambda a, b: 1.0 * (a == b),
    "ne": lambda a, b: 1.0 * (a != b),
    "not": lambda a: 1.0 * (a == 0),
    "and": lambda a, b: np.where(a != 0, b, 0.0),
    "or": lambda a, b: np.where(a != 0, 1.0, b),
    "if_else_zero": lambda condition, value: np.where(condition != 0, value, 0.0),
}


class Interpreter:
    """Each loop has an axis of its own, and the states are on the last one.

    `rounding` is applied to the result of every operation that rounds.
    """

    def __init__(self, tape: Tape, data: Array, x: Array, rounding: Callable[[Any], Any] = lambda value: value) -> None:
        self._tape, self._data, self._x, self._rounding = tape, data, x, rounding
        self._loops = sorted({variable for free in tape.free for variable in free if isinstance(variable, Loop)})

    @property
    def size(self) -> int:
        """How many numbers it holds for one state."""
        return sum(math.prod(loop.length for loop in self._tape.loops_in(k)) for k in range(len(self._tape.rows)))

    @np.errstate(all="ignore")
    def __call__(self, T: Array, s: Array) -> Array:
        """One row for each output."""
        values = self._evaluate(self._tape.outputs, {"T": T, "s": s}, {})
        return np.array([np.broadcast_to(np.ravel(value), T.shape) for value in values])

    def _evaluate(self, targets: Sequence[int], variables: Mapping[str, Any], known: Mapping[int, Any]) -> list[Any]:
        tape, values = self._tape, dict(known)
        in_scope = {*variables, *self._loops, "x"}
        for k in sorted(tape.needed(targets, values.__contains__)):
            if k not in values and tape.free[k] <= in_scope:  # the others wait for the iterate of their root
                values[k] = self._instruction(tape.rows[k], variables, values)
        return [values[k] for k in targets]

    def _instruction(self, row: Row, variables: Mapping[str, Any], values: Mapping[int, Any]) -> Any:
        if row.op in _ROUNDED:
            return self._rounding(_ROUNDED[row.op](*(values[j] for j in row.args)))
        match row.op:
            case "const":
                return np.float64(row.data)
            case "variable":
                return variables[row.data]
            case "entry":
                return self._x[row.data]
            case "datum":
                return self._data[row.data]
            case "index":
                return self._along([row.data], np.arange(float(row.data.length)))
            case "table":
                loops, position = row.data
                shape = [loop.length for loop in loops]
                return self._along(loops, self._data[position : position + math.prod(shape)].reshape(shape))
            case "sum" | "max" | "argmax":
                return self._rounding(self._reduce(row.op, values[row.args[0]], row.data))
            case "root":
                return self._rounding(self._newton(row, variables, values))
            case "solve":
                return self._rounding(_solved([values[j] for j in row.args], row.data))
            case "part":
                return values[row.args[0]][row.data]
        return _EXACT[row.op](*(values[j] for j in row.args))

    def _along(self, loops: Sequence[Loop], table: Array) -> Array:
        """A table with an axis for each of these loops, on the axes of all."""
        order = sorted(range(len(loops)), key=loops.__getitem__)
        return table.transpose(order).reshape(*(loop.length if loop in loops else 1 for loop in self._loops), 1)

    def _reduce(self, op: str, body: Any, loop: Loop) -> Any:
        if loop not in self._loops:  # every term is the same
            return {"sum": loop.length * body, "max": body, "argmax": 0 * body}[op]
        terms = body * self._along([loop], np.ones(loop.length))
        return 1.0 * getattr(np, op)(terms, axis=self._loops.index(loop), keepdims=True)

    def _newton(self, row: Row, variables: Mapping[str, Any], values: Mapping[int, Any]) -> Array:
        """The unknowns are on the first axis."""
        count = len(row.args) // 2
        z, is_converged = _stacked([values[j] for j in row.args[:count]]), np.False_
        for _ in range(NEWTON_STEPS):
            steps = self._evaluate(row.args[count:], {**variables, row.data: z}, values)
            z, step = np.split(_stacked([*z, *steps]), 2)
            z = z - step
            is_converged = np.all(np.abs(step) <= NEWTON_TOLERANCE * np.abs(z), axis=0)
            if np.all(is_converged | np.isnan(z).any(axis=0)):
                break
        return np.where(is_converged, z, np.nan)


def _stacked(values: Sequence[Any]) -> Array:
    return np.stack(np.broadcast_arrays(*values))


def _solved(entries: Sequence[Any], size: int) -> Array:
    """The unknowns are on the first axis. They are NaN where there is no single solution."""
    stacked = np.moveaxis(_stacked(entries), 0, -1)
    equations = stacked.reshape(*stacked.shape[:-1], size, size + 1)
    matrix, right = equations[..., :-1], equations[..., -1:]
    is_regular = np.isfinite(np.linalg.slogdet(matrix).logabsdet)[..., None, None]
    solution = np.linalg.solve(np.where(is_regular, matrix, np.eye(size)), right)
    return np.moveaxis(np.where(is_regular, solution, np.nan)[..., 0], -1, 0)
