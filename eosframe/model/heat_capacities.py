"""Where a component's ideal-gas heat capacity comes from: the user, or the tables in `chemicals`."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.program import Program
from eosframe.errors import EosframeError, InputError, PluginError
from eosframe.model import chemicals_tables, einstein_terms, reference_fluids
from eosframe.model.pseudo_components import PseudoComponent
from eosframe.model.substances import Substance
from eosframe.phase.ideal_gas import Correlation, HeatCapacity, trace_heat_capacity, warnings_of_this_thread
from eosframe.units.constants import R
from eosframe.units.quantities import application_quantity, as_quantity, make
from eosframe.units.system import UnitSystem

MONATOMIC = HeatCapacity(2.5 * R, "5R/2, as for any atom")
_ATOM = re.compile(r"[A-Z][a-z]?|\[\d+[A-Z][a-z]?\]")  # as in Ar, or [3He]
_UNIT = "J/(mol K)"
_PROBES = np.geomspace(1.0, 2e4, 500)  # K, 2 % apart; a traced function is compared with the plain one there
_SAME_CP = 1e-10  # relative; it allows for rounding in a polynomial with large terms
_TRC_COEFFICIENTS = 8
_POLING_COEFFICIENTS = 5


def from_user(value: Any, components: int, system: UnitSystem) -> tuple[HeatCapacity | None, ...]:
    """`ideal_cp=`: a constant or a function of T, or one of those for each component."""
    is_array = not callable(value) and not isinstance(value, str) and np.ndim(getattr(value, "magnitude", 0)) > 0
    entries = list(value) if is_array or isinstance(value, list | tuple | np.ndarray) else [value] * components
    if len(entries) != components:
        raise InputError(f"ideal_cp has {len(entries)} entries, but the model has {components} components")
    return tuple(
        None if own is None else HeatCapacity(_read_entry(own, system), "given as ideal_cp") for own in entries
    )


def _read_entry(entry: Any, system: UnitSystem) -> float | Correlation:
    if callable(entry):
        return _UserCorrelation(_UserFunction(entry, system))
    cp = _read_values(entry, system)
    if cp.ndim:
        raise InputError(f"each component's ideal_cp must be one number or a function of T, not {entry!r}")
    return float(cp)


def _read_values(value: Any, system: UnitSystem) -> Array:
    cp = system.read(value, _UNIT, "ideal_cp")
    if not np.all((cp > R) & np.isfinite(cp)):
        shown = system.show(float(np.min(cp)), _UNIT)
        raise InputError(f"ideal_cp is a molar heat capacity and must exceed R = {system.show(R, _UNIT)}, not {shown}")
    return cp


@dataclasses.dataclass(frozen=True)
class _UserFunction:
    """The user's function keeps the units of the model to which it was first given."""

    function: Callable[[Any], Any]
    system: UnitSystem

    def __call__(self, T: Array) -> Array:
        if not T.size:
            return T
        try:
            value = self.function(self.system.write(T.copy(), "K"))
        except (TypeError, ValueError):  # written for one temperature at a time
            value = [self._at(temperature) for temperature in T.tolist()]
        if as_quantity(value, "ideal_cp") is None and np.shape(value) not in ((), T.shape):
            raise InputError("ideal_cp must return one value for each temperature; a mixture takes a list of functions")
        return np.broadcast_to(_read_values(value, self.system), T.shape)

    def unchecked(self, T: Any, _inputs: object = None) -> Any:
        """The same on numbers or on symbols, but NaN where the heat capacity is impossible."""
        system = self.system
        size_of_T, size_of_cp = (1 / system.magnitude(1.0, unit) for unit in ("K", _UNIT))
        if system.units == "pint":
            cp = self.function(make(system.quantity_class or application_quantity(), T, "K")).m_as(_UNIT)
        else:
            cp = self.function(T / size_of_T) * size_of_cp
        return np.where((cp > R) & (cp < np.inf), cp, np.nan)

    def at_probes(self) -> Array | None:
        """None if the function fails or warns there."""
        try:
            with warnings_of_this_thread() as warned, np.errstate(all="ignore"):
                cp = np.broadcast_to(self.unchecked(_PROBES.copy()), _PROBES.shape)
        except Exception:  # the user's code, at temperatures that nobody has asked for
            return None
        return None if warned else cp

    def _at(self, T: float) -> Any:
        try:
            return self.function(self.system.write(T, "K"))
        except EosframeError:
            raise
        except (TypeError, ValueError) as error:
            takes = "takes and returns quantities" if self.system.units == "pint" else "takes and returns plain numbers"
            raise InputError(f"ideal_cp failed at T = {self.system.show(T, 'K')} (it {takes}): {error}") from error


class _UserCorrelation(Correlation):
    """It is traced now, as a model's formula is, and again in a process that it is sent to.

    A function that warns, or whose trace gives other numbers than it does, is called each time instead.
    """

    widest_panel = 1 / 32  # it may have a narrow peak; this samples it at least every 0.15 % of T

    def __init__(self, function: _UserFunction) -> None:
        self._function = function
        self._probed = function.at_probes()
        self._is_compiled = False
        program = None
        if self._probed is not None:
            with warnings_of_this_thread() as warned, contextlib.suppress(PluginError):
                program = trace_heat_capacity("ideal_cp", function.unchecked, {})
            program = None if warned else program
        super().__init__(self._plain_function, program)

    def _is_faithful(self, compiled: Callable[[Array], Array]) -> bool:
        self._is_compiled = _agree(compiled(_PROBES), self._probed)
        return self._is_compiled

    def _plain_function(self, T: Array) -> Array:
        if self._is_compiled and not _agree(self._function.at_probes(), self._probed):
            raise InputError(
                "ideal_cp, as it was when this model was made, is not above R at a temperature that is needed. "
                "The function has changed since; make the model again to use its new form"
            )
        return self._function(T)

    def __reduce__(self) -> tuple[Any, ...]:
        return _UserCorrelation, (self._function,)


def _agree(cp: Array | None, other: Array | None) -> bool:
    return cp is not None and other is not None and np.allclose(cp, other, rtol=_SAME_CP, atol=0, equal_nan=True)


class _Row(NamedTuple):
    coefficients: Array
    T_range: tuple[float, float]


def _row(cas: str, table: str, coefficients: int) -> _Row | None:
    """From a table of `chemicals`, if it has the substance."""
    columns = ("Tmin", "Tmax", *(f"a{i}" for i in range(coefficients)))
    if (numbers := chemicals_tables.heat_capacity_row(cas, table, columns)) is None:
        return None
    T_min, T_max, *a = numbers
    return _Row(np.array(a), (T_min, T_max))


def _trc_row(cas: str) -> _Row | None:
    return _row(cas, "TRC_gas_data", _TRC_COEFFICIENTS)


@functools.cache
def of_substance(substance: Substance) -> HeatCapacity | None:
    if isinstance(substance, PseudoComponent):
        return _as_a_paraffin(substance)
    return from_chemicals(substance) or _from_reference_equation(substance)


def _as_a_paraffin(lump: Substance) -> HeatCapacity:
    """From butane on, the normal alkanes have nearly the same heat capacity per mass."""
    decane = Substance.named("decane")
    assert lump.molar_mass is not None
    assert decane.molar_mass is not None
    assert decane.cas is not None
    row = _trc_row(decane.cas)
    assert row is not None
    coefficients = np.append(row.coefficients, lump.molar_mass / decane.molar_mass)
    source = f"that of decane by mass, for {lump.name}"
    return HeatCapacity(_correlation(_scaled_trc, coefficients), source, row.T_range)


def _scaled_trc(a: Any, T: Any) -> Any:
    return a[_TRC_COEFFICIENTS] * _trc(a[:_TRC_COEFFICIENTS], T)


def _from_reference_equation(substance: Substance) -> HeatCapacity | None:
    if not (ideal := (reference_fluids.named(substance.cas or "") or {}).get("ideal")):
        return None
    coefficients = np.concatenate([[ideal["gas_constant"]], *ideal["powers"], *ideal["modes"]])
    cp = _correlation(_powers_and_modes(len(ideal["powers"])), coefficients)
    return HeatCapacity(cp, f"reference equation for {substance.name}, {ideal['source']}", tuple(ideal["T_range"]))


def from_chemicals(substance: Substance) -> HeatCapacity | None:
    if substance.cas is None:
        return None
    if _ATOM.fullmatch(substance.formula or ""):
        return MONATOMIC
    if row := _trc_row(substance.cas):
        if substance.cas in einstein_terms.BY_CAS:
            return _corrected(einstein_terms.BY_CAS[substance.cas], row.coefficients)
        cp = _correlation(_trc, row.coefficients)
        return HeatCapacity(cp, f"TRC correlation for {substance.name}", row.T_range)
    row = _row(substance.cas, "Cp_data_Poling", _POLING_COEFFICIENTS)
    if row and np.all(np.isfinite([*row.T_range, *row.coefficients])):
        polynomial = _correlation(_polynomial, R * row.coefficients)
        return HeatCapacity(polynomial, f"Poling's polynomial for {substance.name}", row.T_range)
    return None


def _corrected(terms: einstein_terms.EinsteinTerms, trc: Array) -> HeatCapacity:
    own = np.array([terms.constant, *terms.weights, *terms.thetas])
    if terms.handover is None:
        return HeatCapacity(_correlation(_einstein, own), terms.source, terms.T_range)
    cp = _correlation(_einstein_then_trc, np.concatenate([trc, terms.handover, own]))
    return HeatCapacity(cp, f"{terms.source}, joined to the TRC correlation", terms.T_range)


def _correlation(form: Callable[[Any, Any], Any], coefficients: Array) -> Correlation:
    return Correlation(functools.partial(form, coefficients), _program_of(form, coefficients.size), [coefficients])


@functools.cache
def _program_of(form: Callable[[Any, Any], Any], count: int) -> Program:
    """All substances share it."""
    return trace_heat_capacity("a heat capacity", lambda T, inputs: form(inputs["a"], T), {"a": (count,)})


def _polynomial(a: Any, T: Any) -> Any:
    return np.polyval(a[::-1], T)


def _einstein(a: Any, T: Any) -> Any:
    """`a` has the constant, the weights and then the thetas."""
    count = len(a) // 2
    total = a[0]
    for k in range(1, count + 1):
        u = a[count + k] / T
        total = total + a[k] * np.exp(-u) * (u / np.expm1(-u)) ** 2
    return R * total


@functools.cache
def _powers_and_modes(powers: int) -> Callable[[Any, Any], Any]:
    return functools.partial(_of_reference_equation, powers)


def _of_reference_equation(powers: int, a: Any, T: Any) -> Any:
    """`a` has the gas constant, (c, t) for each power, and (n, theta, s) for each n ln(1 + s exp(-theta/T)) in A/RT."""
    cp = 1 + sum(a[k] * T ** a[k + 1] for k in range(1, 1 + 2 * powers, 2))
    for k in range(1 + 2 * powers, len(a), 3):
        u = a[k + 1] / T
        excited = a[k + 2] * np.exp(-u)
        cp = cp - a[k] * excited * (u / (1 + excited)) ** 2
    return a[0] * cp


def _einstein_then_trc(a: Any, T: Any) -> Any:
    """`a` has TRC's coefficients, the ends of the handover, and the Einstein terms. The blend has no step or kink."""
    trc, handover, terms = a[:_TRC_COEFFICIENTS], a[_TRC_COEFFICIENTS:][:2], a[_TRC_COEFFICIENTS:][2:]
    way = np.minimum(np.maximum((T - handover[0]) / (handover[1] - handover[0]), 0.0), 1.0)
    warm = way**2 * (3 - 2 * way)
    return (1 - warm) * _einstein(terms, T) + warm * _trc(trc, T)


def _trc(a: Any, T: Any) -> Any:
    """The correlation of the Thermodynamics Research Center. The one in `chemicals` takes no arrays."""
    y = np.maximum(T - a[7], 0.0) / (T + a[6])
    return R * (a[0] + a[1] / T**2 * np.exp(-a[2] / T) + a[3] * y**2 + (a[4] * y**2 - a[5] / (T + a[6]) ** 2) * y**6)
