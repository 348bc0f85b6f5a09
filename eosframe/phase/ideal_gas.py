"""The ideal-gas part of the caloric properties.

    h = integral of cp dT                        from T0
    s = integral of cp dT / T - R ln(p / p0)     less R sum(x ln x), for the mixing

A heat capacity that depends on temperature is traced like the residual, with the quadrature rule of its integrals
inside the kernel. One that cannot be traced is called on plain arrays, with the same rule. A model that has its own
ideal-gas Helmholtz energy needs no integrals.
"""

import contextlib
import dataclasses
import functools
import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from eosframe.arrays import Array, has_nan
from eosframe.engine.llvm import jit
from eosframe.engine.program import Program
from eosframe.engine.tracing.trace import Arguments, Shapes
from eosframe.errors import collect_warnings
from eosframe.numerics.quadrature import nested_rule
from eosframe.numerics.running_integral import Panels, Sampled, running_integral

#: The power of T beside cp, in the integrals over ln T.
_ENTHALPY = 1  # dh = cp T d ln T
_ENTROPY = 0  # ds = cp d ln T

_NO_VECTOR = np.ones((1, 1))


def trace_heat_capacity(name: str, cp: Callable[[Any, Mapping[str, Any]], Any], shapes: Shapes) -> Program:
    """`cp` takes an array of temperatures and the inputs. The program's s is the width in ln T of a panel from T up."""
    nodes, fine, coarse = nested_rule()

    def at(T: Any, inputs: Mapping[str, Any]) -> Any:
        return cp(T.copy(), inputs) + 0 * T  # it may change T in place, or return a constant

    def function(arguments: Arguments) -> dict[str, Any]:
        T, width, _, inputs = arguments
        outputs = {"cp": at(T[None], inputs)[0]}
        temperatures = T * np.exp(width * nodes)
        values = width * at(temperatures, inputs)
        for power, integrand in ((_ENTHALPY, values * temperatures), (_ENTROPY, values)):
            outputs[f"integral {power}"] = integrand @ fine
            outputs[f"error {power}"] = integrand @ (fine - coarse)
            outputs[f"size {power}"] = np.abs(integrand) @ fine
        return outputs

    return Program.of(name, function, shapes)


@contextlib.contextmanager
def warnings_of_this_thread() -> Iterator[list[Any]]:
    """They go to the list. The filters belong to the process, so one thread at a time may change them."""
    with jit.lock, warnings.catch_warnings(action="always"), collect_warnings() as caught:
        thread, show = threading.get_ident(), warnings.showwarning

        def note(message: Any, *where: Any, **keywords: Any) -> None:
            if threading.get_ident() == thread:
                caught.append(str(message))
            else:
                show(message, *where, **keywords)

        warnings.showwarning = note
        yield caught


class Correlation:
    """A heat capacity in J/(mol K) as a function of T in K.

    `plain` takes flat arrays. It serves if there is no program; and wherever that gives NaN, so that it can say why.
    """

    #: In ln T. A function that is known to be smooth needs no limit.
    widest_panel = math.inf

    def __init__(self, plain: Callable[[Array], Array], program: Program | None, inputs: Iterable[Any] = ()) -> None:
        self._plain = plain
        self._traced = None if program is None else _Kernels(program, program.pack(inputs))

    @functools.cached_property
    def _kernels(self) -> "_Kernels | None":
        return self._traced if self._traced is not None and self._is_faithful(self._traced.cp) else None

    @property
    def is_compiled(self) -> bool:
        """If it is not, it is called each time, and so may change."""
        return self._kernels is not None

    def _is_faithful(self, compiled: Callable[[Array], Array]) -> bool:
        """Whether the compiled function may stand for the plain one. It is asked at the first use."""
        return True

    def __call__(self, T: Array) -> Array:
        if self._kernels is not None and not has_nan(cp := self._kernels.cp(T)):
            return cp
        return self._plain(T)

    def integral(self, power: int, T0: float, T: Array) -> Array:
        """The integral of cp T^power d(ln T)."""
        ends = np.log(T / T0)
        if self._kernels is not None:
            integrals = running_integral(_CompiledIntegrand(self._kernels, power, T0), 0.0, ends, self.widest_panel)
            if not has_nan(integrals):
                return integrals

        def integrand(ln_ratio: Array) -> Array:
            temperatures = T0 * np.exp(ln_ratio)
            return self._plain(temperatures) * temperatures**power

        return running_integral(Sampled(integrand), 0.0, ends, self.widest_panel)


class _Kernels(NamedTuple):
    program: Program
    data: Array

    def cp(self, T: Array) -> Array:
        return np.asarray(self.evaluate(("cp",), T, T)[0])

    def evaluate(self, names: tuple[str, ...], T: Array, width: Array) -> Array:
        def outputs(program: Program) -> list[Any]:
            return [program.outputs[name] for name in names]

        return self.program.evaluate(names, len(names), outputs, T, width, _NO_VECTOR, self.data)


class _CompiledIntegrand(NamedTuple):
    """Over ln(T / T0)."""

    kernels: _Kernels
    power: int
    T0: float

    def panels(self, low: Array, high: Array) -> Panels:
        names = tuple(f"{field} {self.power}" for field in Panels._fields)
        return Panels(*self.kernels.evaluate(names, self.T0 * np.exp(low), high - low))

    def integrals(self, low: Array, high: Array) -> Array:
        return self.panels(low, high).integral  # a second kernel would cost more to compile than it saves


@dataclasses.dataclass(frozen=True, eq=False)
class HeatCapacity:
    """One component's isobaric heat capacity in J/(mol K), with the temperatures between which it holds."""

    cp: float | Correlation
    source: str
    T_range: tuple[float, float] = (0.0, math.inf)

    def at(self, T: Array) -> Array:
        return self.cp(T) if callable(self.cp) else np.full(T.shape, self.cp)

    def enthalpy(self, T0: float, T: Array) -> Array:
        return self.cp.integral(_ENTHALPY, T0, T) if isinstance(self.cp, Correlation) else self.cp * (T - T0)

    def entropy(self, T0: float, T: Array) -> Array:
        return self.cp.integral(_ENTROPY, T0, T) if isinstance(self.cp, Correlation) else self.cp * np.log(T / T0)


class Thermal(NamedTuple):
    """Of an ideal gas, each over R; the last two up to a constant, and the entropy at constant pressure."""

    cp: Array
    enthalpy: Array
    entropy: Array


#: From T and the amounts of the components, which need not add up to 1.
OwnIdealPart: TypeAlias = Callable[[Array, Array], Thermal]


@dataclasses.dataclass(frozen=True, eq=False)
class IdealGas:
    """A mixture of ideal gases. Each alone has zero enthalpy and entropy at T0 and p0, but for its `offsets`.

    A component without a heat capacity has the model's `own` ideal part.
    """

    components: Sequence[HeatCapacity | None]
    T0: float
    p0: float
    gas_constant: float
    own: OwnIdealPart | None = None
    #: For each component, what a reference state adds to its enthalpy and to its entropy.
    offsets: tuple[Array, Array] | None = None

    def cp(self, T: Array, x: Array) -> Array:
        return self._mix(T, x, HeatCapacity.at) + self._of_own("cp", T, x)

    def enthalpy(self, T: Array, x: Array) -> Array:
        rise = self._mix(T, x, lambda part, T: part.enthalpy(self.T0, T)) + self._rise_of_own("enthalpy", T, x)
        return rise if self.offsets is None else np.asarray(rise + x @ self.offsets[0])

    def entropy(self, T: Array, rho: Array, x: Array) -> Array:
        """At the given temperature and density, with the entropy of mixing."""
        R, mixing = self.gas_constant, np.sum(x * np.log(np.where(x > 0, x, 1.0)), axis=-1)
        thermal = self._mix(T, x, lambda part, T: part.entropy(self.T0, T)) + self._rise_of_own("entropy", T, x)
        thermal = thermal if self.offsets is None else thermal + x @ self.offsets[1]
        return np.asarray(thermal - R * (np.log(rho * R * T / self.p0) + mixing))

    def extrapolated(self, T: Array, x: Array) -> HeatCapacity | None:
        """The first heat capacity that these states need outside its range, if any."""
        for part, fraction in zip(self.components, x.T, strict=True):
            if part and np.any(((T < part.T_range[0]) | (T > part.T_range[1])) & (fraction > 0)):
                return part
        return None

    def _mix(self, T: Array, x: Array, of_component: Callable[[HeatCapacity, Array], Array]) -> Array:
        is_possible = (T > 0) & np.isfinite(T)
        total = np.where(is_possible, 0.0, np.nan)
        for part, fraction in zip(self.components, np.broadcast_to(x, (T.size, x.shape[1])).T, strict=True):
            if part and np.any(is_present := is_possible & (fraction > 0)):
                total[is_present] += fraction[is_present] * of_component(part, T[is_present])
        return total

    def _of_own(self, name: str, T: Array, x: Array) -> Array | float:
        if self.own is None or all(self.components):
            return 0.0
        over_R: Array = getattr(self.own(T, x * [part is None for part in self.components]), name)
        return self.gas_constant * over_R

    def _rise_of_own(self, name: str, T: Array, x: Array) -> Array | float:
        return self._of_own(name, T, x) - self._of_own(name, np.full(len(x), self.T0), x)
