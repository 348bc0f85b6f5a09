"""The operations that NumPy lacks and only the engine can supply. All of them also run on plain numbers."""

import functools
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from eosframe.engine.graph.expressions import Expression, Graph
from eosframe.engine.graph.interpreter import Interpreter
from eosframe.engine.graph.tape import LONGEST_FALL, NEWTON_STEPS, NEWTON_TOLERANCE
from eosframe.engine.tracing.mistakes import Refusal
from eosframe.engine.tracing.trace import attempt
from eosframe.engine.tracing.traced import SHORTEST_LOOP, Traced, Unroll, active, each, expression_of, lift, scalar
from eosframe.errors import InputError

_NUDGE = 1e-6  # relative, for the differences that steer Newton's method on plain numbers


def stop_gradient(value: Any) -> Any:
    """`value`, with every derivative taken as zero.

    It is for values that cancel from the result, such as the shift in a log-sum-exp.

    Parameters
    ----------
    value : float or ndarray
        Anything that a formula has computed.

    Returns
    -------
    float or ndarray
        The same value. Of a complex number it is the real part, so that a complex step is stopped too.

    Examples
    --------
    >>> import eosframe as ef
    >>> import numpy as np
    >>> exponents = np.array([1000.0, 1000.0])
    >>> shift = ef.math.stop_gradient(np.max(exponents))
    >>> print(f"{shift + np.log(np.sum(np.exp(exponents - shift))):.4f}")
    1000.6931
    """
    if (trace := active.get()) is None:
        return np.real(value)
    return each(functools.partial(trace.graph.symbol, "stop_gradient"), value)


def root(residual: Callable[[Any], Any], start: Any, *, positive: bool = False) -> Any:
    """The z near `start` where `residual(z)` is zero, by Newton's method.

    Its derivatives are exact to every order, by the implicit function theorem.

    Parameters
    ----------
    residual : callable
        A function of z, with a result of the same shape. Inside a formula it may also depend on the state and the
        parameters.
    start : float or ndarray
        Where the search begins: one number, or an array of shape (k,) for k equations.
    positive : bool, optional
        No step then takes an entry below a fifth of its value. The start must be positive.

    Returns
    -------
    float or ndarray
        The root, in the shape of `start`. It is NaN unless every entry settles to 1e-10 of itself in 50 steps.

    Raises
    ------
    InputError
        If the start has more than one axis, or the residual has another shape than the start.

    Examples
    --------
    The fraction of sites that are not bonded, at an association strength of 2:

    >>> import eosframe as ef
    >>> free = ef.math.root(lambda X: X * (1 + 2 * X) - 1, start=1.0)
    >>> print(f"{free:.6f}")
    0.500000

    The same for two kinds of site, of which the first is twice as common:

    >>> import numpy as np
    >>> K = np.array([[0.0, 1.0], [2.0, 0.0]])
    >>> print(ef.math.root(lambda X: X * (1 + K @ X) - 1, np.ones(2), positive=True).round(6))
    [0.707107 0.414214]
    """
    if (trace := active.get()) is None:
        return _plain_root(residual, np.asarray(start), positive)
    first = lift(start)

    def as_the_start(cells: list[Expression]) -> Traced:
        return lift([scalar(cell) for cell in cells]) if first.ndim else scalar(cells[0])

    def residuals(unknowns: list[Expression]) -> list[Expression]:
        values = residual(as_the_start(unknowns))
        if not first.ndim or values is None:
            return [expression_of(values, "the residual of ef.math.root")]
        if problem := _wrong_shape(first.shape, lift(values).shape):
            raise Refusal(problem)
        return list(lift(values).unrolled())

    if problem := _wrong_shape(first.shape, first.shape):
        raise Refusal(problem)
    if first.size not in trace.unrolled and first.size >= SHORTEST_LOOP:
        raise Unroll(first.size)
    return as_the_start(trace.graph.root(residuals, list(first.cells.flat), positive))


def _wrong_shape(start: tuple[int, ...], residual: tuple[int, ...]) -> str | None:
    if len(start) > 1 or 0 in start:
        return f"the start of ef.math.root must be one number or have shape (k,), not {start}"
    if residual != start:
        return f"ef.math.root needs one residual for each unknown, but got shape {residual} for a start of {start}"
    return None


@np.errstate(all="ignore")
def _plain_root(residual: Callable[[Any], Any], start: NDArray[Any], positive: bool) -> Any:
    """Newton's method with central differences. Unlike SciPy's, it is scale-free and takes complex numbers."""

    def residuals(z: NDArray[Any]) -> NDArray[Any]:
        values = np.asarray(residual(z.reshape(start.shape).copy()[()]))
        if problem := _wrong_shape(start.shape, values.shape):
            raise InputError(problem)
        return values.ravel()

    if problem := _wrong_shape(start.shape, start.shape):
        raise InputError(problem)
    z = 1.0 * start.ravel()
    for _ in range(NEWTON_STEPS):
        if positive and not np.all(z.real > 0):
            break
        nudges = _NUDGE * np.where(z == 0, 1.0, np.abs(z))
        slopes = np.transpose([residuals(z + nudge) - residuals(z - nudge) for nudge in np.diag(nudges)]) / (2 * nudges)
        if not np.isfinite(slopes).all():
            break
        try:
            step, is_newtons = np.linalg.solve(slopes, residuals(z)), True
        except np.linalg.LinAlgError:  # far from the root, rounding can hide the small terms that make it regular
            step, is_newtons = np.linalg.pinv(slopes) @ residuals(z), False
        if positive:
            step = np.where(step.real > LONGEST_FALL * z.real, LONGEST_FALL * z, step)
        z = z - step
        if is_newtons and np.all(np.abs(step) <= NEWTON_TOLERANCE * np.abs(z)) and np.isfinite(z).all():
            return z.reshape(start.shape)[()]
    return np.full(start.shape, np.nan)[()]


def derivative(f: Callable[[Any], Any], at: Any) -> Any:
    """The exact slope of a function of one number.

    Only the function's argument moves, and nothing else that it reads. The result can be differentiated again.

    Parameters
    ----------
    f : callable
        A function of one number, written as a formula is. It may return an array.
    at : float
        Where the slope is taken. Inside a formula it may depend on the state and the parameters.

    Returns
    -------
    float or ndarray
        The slope, in the shape of the function's result.

    Raises
    ------
    InputError
        If `at` is not one real number, or the function uses something that a formula may not.

    Examples
    --------
    The compressibility factor of hard spheres at a packing fraction of 0.3, from Carnahan and Starling's a_res:

    >>> import eosframe as ef
    >>> slope = ef.math.derivative(lambda eta: eta * (4 - 3 * eta) / (1 - eta) ** 2, 0.3)
    >>> print(f"{1 + 0.3 * slope:.6f}")
    3.973761
    """
    if (trace := active.get()) is None:
        return _plain_derivative(f, at)
    if shape := lift(at).shape:
        raise Refusal(f"ef.math.derivative takes the slope at one number, not at an array of shape {shape}")
    if trace.watcher:  # it follows dimensions alone
        return lift(f(lift(at))) / at
    # A symbol of its own, since the function may read the same value under another name.
    place = expression_of(at, "the place of ef.math.derivative")
    argument = trace.graph.symbol("alias", place)
    if (result := f(scalar(argument))) is None:
        raise Refusal("the function of ef.math.derivative returned nothing: add a return statement")
    values = lift(result)
    slopes = np.empty(values.cells.size, object)
    for k, slope in enumerate(trace.graph.derivatives(list(values.cells.flat), argument)):
        slopes[k] = ca.substitute(slope, argument, place)  # so that it shares terms with the function's value
    return Traced(slopes.reshape(values.cells.shape), values.shape)


def _plain_derivative(f: Callable[[Any], Any], at: Any) -> Any:
    """By a trace of its own. Differences would lose digits, and a complex step cannot be nested."""

    def run(graph: Graph) -> Any:
        slopes = derivative(f, at)
        interpreter = Interpreter(graph.tape(list(slopes.unrolled().flat)), np.array(graph.data), np.ones(1))
        return interpreter(np.ones(1), np.ones(1)).reshape(slopes.shape)[()]

    try:
        return attempt(1, run)
    except Refusal as refusal:
        raise InputError(f"ef.math.derivative cannot follow this function: {refusal}") from refusal
