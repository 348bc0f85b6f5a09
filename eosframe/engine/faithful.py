"""Check that a trace has the values that the author's function has on plain numbers.

Only a clear difference counts: both values are finite, and rounding explains it on neither side.
"""

import contextvars
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.graph.interpreter import Interpreter
from eosframe.engine.program import Program
from eosframe.engine.tracing.mistakes import Refusal
from eosframe.errors import PluginError

#: One output of the author's function, from T and s. It is NaN if the function cannot run.
Plain: TypeAlias = Callable[[float, float], float]

_RELATIVE = 1e-6  # smaller differences are left to the conformance kit
_ABSOLUTE = 1e-9  # for a value near zero
_MOST_NUMBERS = 2_000_000  # for one state; a larger tape would take too much time and memory

# Telling rounding from a mistake
_NOISE = 1e-13  # relative, added to every operation: about a thousand times its rounding
_NOISY_RUNS = 4
_NUDGES = 1 + np.array([0, 1e-12, -1e-9, 1e-7, -1e-5, 1e-4, -3e-4, 1e-3])  # factors of the state
_STEADY = 0.2  # the share of itself by which a real difference may change under the noise and the nudges


def on_plain_numbers(function: Callable[..., Any], *args: Any) -> float:
    """An author's function on Python's floats, or else on NumPy's; or NaN if it cannot run on either."""
    arrays = [np.array(arg, float) for arg in args]
    value = _value_of(function, [array.copy() if array.ndim else array.item() for array in arrays])
    return _value_of(function, [array[()] for array in arrays]) if math.isnan(value) else value


def _value_of(function: Callable[..., Any], numbers: Sequence[Any]) -> float:
    @np.errstate(all="ignore")
    def call() -> float:
        return float(function(*numbers))

    try:
        return contextvars.Context().run(call)  # outside any trace, since a formula may make a model
    except (Exception, Refusal):  # it is the author's code
        return math.nan


@np.errstate(all="ignore")
def require(
    program: Program, data: Array, x: Array, states: Sequence[tuple[float, float]], plain: Sequence[Plain], s_text: str
) -> None:
    """Raise PluginError if an output differs from its `plain` function at a state (T, s). `s_text` formats s."""
    interpret = Interpreter(program.tape, data, x)
    usable = [state for state in states if 0 < state[1] < math.inf]
    if not usable or interpret.size > _MOST_NUMBERS:
        return
    traced = interpret(*np.transpose(usable))
    for row, (name, function) in enumerate(zip(program.outputs, plain, strict=True)):
        for (T, s), got in zip(usable, traced[row], strict=True):
            expected = function(T, s)
            differs = abs(got - expected) > _RELATIVE * abs(expected) + _ABSOLUTE and math.isfinite(got)
            if differs and _is_steady(program, data, x, row, function, (T, s)):
                raise PluginError(
                    f"{program.name} cannot be compiled faithfully: at T = {T:g} K and {s_text.format(s)}, its {name} "
                    f"is {expected:.9g} on plain NumPy, but {got:.9g} when traced. Look for code that asks for a "
                    "value's type, catches an exception, changes an array under another name, or is not the same "
                    "each time."
                )


def _is_steady(program: Program, data: Array, x: Array, row: int, plain: Plain, state: tuple[float, float]) -> bool:
    """Whether the difference stays when the tape rounds otherwise, and at neighbouring states. Rounding would not."""
    random = np.random.default_rng(0)

    def noisy(value: Any) -> Any:
        return value * (1 + _NOISE * random.standard_normal(np.shape(value)))

    T, s = np.outer(state, _NUDGES)
    expected = np.array([plain(*nearby) for nearby in zip(T, s, strict=True)])
    exact = Interpreter(program.tape, data, x)
    nudged = [exact(T[[k]], s[[k]])[row, 0] - expected[k] for k in range(T.size)]
    rounded = [Interpreter(program.tape, data, x, noisy)(T[:1], s[:1])[row, 0] for _ in range(_NOISY_RUNS)]
    differences = np.append(nudged, np.array(rounded) - expected[0])
    return bool(np.ptp(differences) < _STEADY * abs(differences[0]))
