"""The energy of three molecules beyond that of their pairs, in SI: exact in its slopes if it can be traced."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from eosframe.arrays import Array
from eosframe.engine import faithful
from eosframe.engine.graph.derivatives import Partial
from eosframe.engine.graph.expressions import Expression
from eosframe.engine.program import Program
from eosframe.engine.tracing.trace import Arguments, Shapes
from eosframe.errors import InputError, PluginError
from eosframe.pair.radial import UNTRACEABLE_ADVICE

_WITH_SLOPES = (Partial(), *(Partial(by=(("x", side),)) for side in range(3)))
#: Where a trace is compared with the author's function, in m: for molecules, and for reduced units.
_PROBES = ((3.7e-10, 4.1e-10, 5.3e-10), (1.07, 1.19, 1.53))
_SCALENE, _SAME = (1.13, 1.37, 1.79), 1e-8  # in diameters, and relative
_STEP = 1e-5  # relative


class ThreeBody(Protocol):
    def __call__(self, sides: Array, *, slopes: bool = False) -> Array:
        """For rows of (r12, r13, r23): a row of u/k, and if asked, one for its slope in each side."""


def trace_three_body(name: str, shapes: Shapes, stand_in: Callable[[Mapping[str, Any]], Any]) -> Program:
    """`stand_in` gives the potential with symbols in the place of its inputs. The program's x is the three sides."""

    def function(arguments: Arguments) -> dict[str, Any]:
        return {"three_body_energy": stand_in(arguments.inputs).three_body_energy(*arguments.x)}

    program, plain = Program.of(name, function, shapes, width=3, advice=UNTRACEABLE_ADVICE), stand_in({})
    data = program.pack(getattr(plain, key) for key in shapes)
    for sides in _PROBES:
        energy = faithful.on_plain_numbers(plain.three_body_energy, *sides)
        same = functools.partial(lambda value, T, s: value, energy)
        faithful.require(program, data, np.array(sides), [(1.0, sides[0])], [same], "r12 = {:.6g} m")
    return program


def compiled_three_body(program: Callable[[], Program], inputs: Mapping[str, Any]) -> ThreeBody:
    data = functools.cache(lambda: program().pack(inputs.values()))

    def evaluate(sides: Array, *, slopes: bool = False) -> Array:
        wanted = _WITH_SLOPES if slopes else _WITH_SLOPES[:1]

        def outputs(program: Program) -> list[Expression]:
            return [program.derivatives(*partial) for partial in wanted]

        if not len(sides):
            return np.empty((len(wanted), 0))
        unused = np.ones(len(sides))
        return program().evaluate(wanted, len(wanted), outputs, unused, unused, sides, data())

    return evaluate


def sampled_three_body(name: str, energy: Callable[..., Any]) -> ThreeBody:
    """For an energy that cannot be traced. Its slopes are central differences."""

    def call(sides: Array) -> Array:
        try:
            values = np.asarray(energy(*sides.T.copy()), float)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise PluginError(f"{name}.three_body_energy failed on three arrays of distances: {error}") from error
        if values.shape != (len(sides),):
            raise PluginError(f"{name}.three_body_energy must return one value for each triangle, not {values.shape}")
        return values

    @np.errstate(all="ignore")
    def evaluate(sides: Array, *, slopes: bool = False) -> Array:
        rows = [call(sides)]
        for side in range(3 if slopes else 0):
            step = _STEP * sides * np.eye(3)[side]
            rows.append((call(sides + step) - call(sides - step)) / (2 * step[:, side]))
        return np.array(rows)

    return evaluate


def require_symmetric(name: str, energy: ThreeBody, length: float, orders: Sequence[Sequence[int]]) -> None:
    """The energy must be the same for the sides in each of these orders. `length` is about a diameter."""
    energies = energy(length * np.array([np.take(_SCALENE, order) for order in orders]))[0]
    if np.ptp(energies) > _SAME * np.abs(energies).max():
        raise PluginError(f"the three-body energy of {name} changes if two like molecules change places")


def of_unlike_molecules(own: Sequence[ThreeBody]) -> ThreeBody:
    """The geometric mean of the three pure gases' energies. For triple dipoles it is the usual rule for C9."""

    def evaluate(sides: Array, *, slopes: bool = False) -> Array:
        if slopes:
            raise InputError("a mixture with three-body energies has no quantum correction of B3; use quantum=0")
        roots = {energy: np.cbrt(energy(sides)) for energy in set(own)}
        return np.asarray(roots[own[0]] * roots[own[1]] * roots[own[2]])

    return evaluate
