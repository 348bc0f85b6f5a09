"""A spherical potential in SI, with its derivatives: exact if it can be traced, and by differences if not."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from eosframe.arrays import Array
from eosframe.engine import faithful
from eosframe.engine.graph.derivatives import Partial
from eosframe.engine.graph.expressions import Expression
from eosframe.engine.program import Program, only_where
from eosframe.engine.tracing.trace import Arguments, Shapes
from eosframe.errors import PluginError

VALUE = (Partial(),)
#: u, beta du/dbeta and beta^2 d2u/dbeta2, with beta = 1/T.
BY_TEMPERATURE = (Partial(0), Partial(1), Partial(2))
#: u and its first three derivatives in r.
BY_DISTANCE = tuple(Partial(0, order) for order in range(4))

UNTRACEABLE_ADVICE = " (Or set `traceable = False` on the class, to have it called on plain arrays.)"

#: Where a trace is compared with the author's function: T in K and r in m, for molecules and for reduced units.
_PROBES = ((131.7, 2.93e-10), (347.3, 4.13e-10), (911.3, 6.71e-10), (0.871, 0.971), (1.371, 1.193), (3.13, 2.171))

_NO_VECTOR = np.ones((1, 1))
#: Nine points, in steps, and the weights that give a value and three derivatives from them.
_STENCIL = np.arange(-4.0, 5.0)
_STENCIL_WEIGHTS = np.linalg.inv(np.vander(_STENCIL, increasing=True))[:4] * np.array([[1], [1], [2], [6]])
_STEP = 0.004  # relative; it balances rounding against truncation for repulsions up to r^-50

_PROBE_TEMPERATURE = 300.0  # K, for the energy scale of a potential that declares none
_FAR_DEEPER = 1.5  # a well of this many times the energy parameter sets the scale instead

# Numerical derivatives beside a break must not reach across it.
_SHORT_STRETCH = 0.01  # of their usual step
_GAP = 2e-4  # relative; a little more than that stencil's half width


class Steps(NamedTuple):
    """Across a break."""

    lowest_energy: float  # of the two sides
    sizes: Array  # of the steps in r^k d^k u / dr^k, for k up to 3


class Evaluate(Protocol):
    def __call__(self, wanted: tuple[Partial, ...], r: Array, T: float, stretch: float = 1.0) -> Array:
        """One row for each wanted derivative. `stretch` scales the step of numerical ones, to expose their error."""


@dataclasses.dataclass(frozen=True, eq=False)
class RadialFunction:
    """Energies are u/k in K. `evaluate` may be called only between the core and the cutoff."""

    name: str
    evaluate: Evaluate
    depends_on_T: bool
    is_exact: bool
    length: float
    declared_energy: float | None
    core: float
    breaks: tuple[float, ...]
    cutoff: float
    default_quantum: int | Literal["exact"]
    uncertainty: Evaluate | None = None  # of the energy

    def energy(self, r: Array, T: float) -> Array:
        return self.evaluate(VALUE, r.ravel(), T).reshape(r.shape)

    def energy_anywhere(self, r: Array, T: float) -> Array:
        energies = np.where(r < self.core, math.inf, 0.0)
        between = (r >= self.core) & (r < self.cutoff)
        energies[between] = self.energy(r[between], T)
        return energies

    @functools.cached_property
    def raised(self) -> "RadialFunction | None":
        """The potential plus its stated uncertainty, if it has one."""
        if (uncertainty := self.uncertainty) is None:
            return None

        def evaluate(wanted: tuple[Partial, ...], r: Array, T: float, stretch: float = 1.0) -> Array:
            return self.evaluate(wanted, r, T, stretch) + uncertainty(wanted, r, T, stretch)

        return dataclasses.replace(self, evaluate=evaluate, uncertainty=None)

    @functools.cached_property
    def energy_scale(self) -> float:
        """The energy parameter, unless the well is far deeper. Without one, the largest energy nearby."""
        nearby = self.length * np.geomspace(1, 3, 200)
        energies = self.energy_anywhere(nearby, self.declared_energy or _PROBE_TEMPERATURE)
        energies = energies[np.isfinite(energies)]
        depth = float(-energies.min(initial=0.0))
        if self.declared_energy is None:
            return depth or float(energies.max(initial=0.0))
        return depth if depth > _FAR_DEEPER * self.declared_energy else self.declared_energy

    def steps_across(self, low: float, high: float, T: float = 1.0) -> Steps:
        """At a break that lies in a narrow bracket."""
        middle = (low + high) / 2
        gap = (high - low) / 2 + (0.0 if self.is_exact else _GAP * low)
        inner = self._extrapolated(middle - gap, middle, T)
        outer = self._extrapolated(middle + gap, middle, T)
        steps = np.abs(inner - outer)
        # Not knowing where in the bracket the break lies, we see part of the next derivative's step.
        spurious = np.append(steps[1:], 0) * (high - low) / middle
        return Steps(float(np.minimum(inner[0], outer[0])), steps - spurious)

    def _extrapolated(self, start: float, r: float, T: float) -> Array:
        """r^k d^k u / dr^k for k up to 3, by Taylor's series from `start`."""
        if not start < self.cutoff:
            return np.zeros(4)
        u, u1, u2, u3 = self.evaluate(BY_DISTANCE, np.array([start]), T, _SHORT_STRETCH)[:, 0]
        d = r - start
        derivatives = np.array([u + d * u1 + d * d * u2 / 2, u1 + d * u2, u2 + d * u3, u3])
        return np.asarray(derivatives * r ** np.arange(4))


def trace_energy(
    name: str, depends_on_T: bool, shapes: Shapes, stand_in: Callable[[Mapping[str, Any]], Any]
) -> Program:
    """`stand_in` gives the potential with symbols in the place of its inputs. The program's s is the distance."""

    def function(arguments: Arguments) -> dict[str, Any]:
        potential, r = stand_in(arguments.inputs), arguments.s
        return {"energy": potential.energy(r, arguments.T) if depends_on_T else potential.energy(r)}

    program = Program.of(name, function, shapes, advice=UNTRACEABLE_ADVICE)
    plain = stand_in({})

    def energy(T: float, r: float) -> float:
        return faithful.on_plain_numbers(plain.energy, *((r, T) if depends_on_T else (r,)))

    data = program.pack(getattr(plain, key) for key in shapes)
    faithful.require(program, data, _NO_VECTOR[0], _PROBES, [energy], "r = {:.6g} m")
    return program


def compiled_energy(program: Callable[[], Program], inputs: Mapping[str, Any]) -> Evaluate:
    """`program` raises, when the energy is first needed, if it could not be traced."""
    data = functools.cache(lambda: program().pack(inputs.values()))

    def evaluate(wanted: tuple[Partial, ...], r: Array, T: float, stretch: float = 1.0) -> Array:
        def outputs(program: Program) -> list[Expression]:
            T, r = program.graph.T, program.graph.s
            is_possible = [T > 0, T < math.inf, r >= 0, r < math.inf]
            return only_where(is_possible, [program.derivatives.scaled(partial) for partial in wanted])

        return program().evaluate(wanted, len(wanted), outputs, np.full(r.size, T), r, _NO_VECTOR, data())

    return evaluate


def sampled_energy(name: str, energy: Callable[..., Any], depends_on_T: bool) -> Evaluate:
    """For an energy that cannot be traced. Its derivatives are central differences."""

    def call(r: Array, T: float) -> Array:
        if not r.size:
            return np.empty(0)
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(energy(r.copy(), T) if depends_on_T else energy(r.copy()), float)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise PluginError(
                f"{name}.energy failed on an array of distances: {error}. It is not traceable, so it must take "
                "any array between its hard_core and its cutoff; np.vectorize wraps code for one number."
            ) from error
        if values.shape != r.shape:
            raise PluginError(f"{name}.energy must return one value for each distance, but gave shape {values.shape}")
        return values

    @np.errstate(all="ignore")
    def evaluate(wanted: tuple[Partial, ...], r: Array, T: float, stretch: float = 1.0) -> Array:
        if wanted == VALUE:
            return call(r, T)[None]
        step = _STEP * stretch
        factors = 1 + step * _STENCIL
        if wanted == BY_TEMPERATURE:
            samples = np.array([call(r, T / factor) for factor in factors])
            spacing: Any = step  # relative, as the derivatives in beta are
        else:
            samples = np.array([call(r * factor, T) for factor in factors])
            spacing = step * r
        centre = samples[_STENCIL.size // 2]
        differences = _STENCIL_WEIGHTS[: len(wanted)] @ (samples - centre)
        differences[0] = centre
        return np.asarray(differences / spacing ** np.arange(len(wanted))[:, None])

    return evaluate
