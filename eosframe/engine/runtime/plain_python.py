"""Run a routine or a helper in the interpreter, with the arithmetic of machine code.

Python raises on 1/0, log(0), sqrt(-1) and exp(1000), where machine code gives an infinity or NaN, and the solvers
rely on that. NumPy's float64 does as machine code does. So each function is rebuilt with a float64 for every float
that it can meet: its literals, its module's constants, its arguments and the results of `math`. Its bytecode and line
numbers stay as they are, for debuggers and coverage. `min` and `max` need nothing: they treat NaN alike.

The results are then those of machine code, bit for bit, with two exceptions. Integers are still Python's, which
neither wrap nor divide by zero. And x**2 is the C library's pow, which may round otherwise than x * x.
"""

import functools
import math
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eosframe.engine.runtime.calls import require_plain
from eosframe.engine.runtime.primitives import CheckedPointer

_NUMPY_NAMES = {
    "acos": "arccos",
    "acosh": "arccosh",
    "asin": "arcsin",
    "atan2": "arctan2",
    "atanh": "arctanh",
    "pow": "power",
}


def with_machine_arithmetic(function: Callable[..., Any]) -> Callable[..., Any]:
    code = function.__code__.replace(co_consts=_as_machine_value(function.__code__.co_consts))
    defaults = _as_machine_value(function.__defaults__)
    rebuilt = types.FunctionType(code, _Globals(function.__globals__), None, defaults, function.__closure__)
    return functools.update_wrapper(rebuilt, function)


def run(function: Callable[..., None], arguments: Sequence[Any], kinds: Sequence[Any]) -> None:
    """Call a function from `with_machine_arithmetic`, whose parameters are annotated with these kinds."""
    with np.errstate(all="ignore"):
        function(*(_as_argument(value, kind) for value, kind in zip(arguments, kinds, strict=True)))


def _as_argument(value: Any, kind: Any) -> Any:
    if isinstance(value, tuple):
        return kind(*map(_as_argument, value, kind.__annotations__.values()))
    if isinstance(value, np.ndarray):
        return CheckedPointer(require_plain(value).reshape(-1))
    return np.float64(value) if kind is float else value


def _as_machine_value(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)
    if isinstance(value, tuple):
        items = [_as_machine_value(item) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    return _MATH if value is math else value


class _Globals(dict[str, Any]):
    """A module's names as its routines see them."""

    def __init__(self, originals: dict[str, Any]) -> None:
        super().__init__({name: _as_machine_value(value) for name, value in originals.items()}, float=np.float64)
        self._originals = originals

    def __missing__(self, name: str) -> Any:
        """A name that the module defines below the function. After a KeyError, Python tries the builtins."""
        self[name] = _as_machine_value(self._originals[name])
        return self[name]


def _never_raising(name: str) -> Callable[..., Any]:
    """NumPy's function serves only where `math` raises: its last digit may differ from the C library's."""
    function = getattr(math, name)

    def evaluate(*arguments: float) -> Any:
        try:
            return _as_machine_value(function(*arguments))
        except (ValueError, OverflowError):
            return getattr(np, _NUMPY_NAMES.get(name, name))(*arguments)

    return evaluate


_MATH = types.SimpleNamespace(
    **{
        name: _never_raising(name) if callable(value) else np.float64(value)
        for name, value in vars(math).items()
        if not name.startswith("_")
    }
)
