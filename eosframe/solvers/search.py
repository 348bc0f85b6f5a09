"""What every search starts from: one composition, and a range of temperatures that suits the model."""

import dataclasses
import math
from typing import Self, TypeAlias

import numpy as np

from eosframe.arrays import Array
from eosframe.pair.compiled import CompiledPotential
from eosframe.phase.compiled import ROOM_TEMPERATURE, CompiledEos, CompiledModel
from eosframe.phase.formula import SECOND_ORDER, Formula
from eosframe.phase.properties import SecondOrder
from eosframe.units.constants import R

Interval: TypeAlias = tuple[float, float]

#: Default ranges, in units of the model's temperature scale.
DENSE_RANGE = (0.1, 100.0)
DILUTE_RANGE = (0.02, 1000.0)
#: The default range of pressures, in units of RT max_density at the temperature scale.
PRESSURE_RANGE = (1e-3, 10.0)

#: The highest fraction of max_density on a grid. The limit itself is often a pole.
HIGHEST_FILL = 0.995

# A grid's first step, a fiftieth of its reach, must still be a gas: with |Z - 1| about the first, and not the second.
_FIRST_STEP, _GAS_LIKE, _FAR_FROM_A_GAS = 50, 0.2, 10


@dataclasses.dataclass(frozen=True, eq=False)
class Search:
    model: CompiledModel
    x: Array  # of shape (1, n)
    T_low: float
    T_high: float

    @staticmethod
    def within(model: CompiledModel, x: Array, T_range: Interval | None, default: Interval) -> "Search":
        """Over the given range, or else over the `default` one times the model's temperature scale."""
        if T_range is None:
            scale = temperature_scale(model, x)
            T_range = default[0] * scale, default[1] * scale
        return Search(model, x, *T_range)

    @property
    def eos(self) -> CompiledEos:
        assert isinstance(self.model, CompiledEos)
        return self.model

    @property
    def formula(self) -> Formula:
        return self.eos.formula

    @property
    def is_pure(self) -> bool:
        return bool(np.count_nonzero(self.x) == 1)

    @property
    def ends(self) -> Interval:
        return self.T_low, self.T_high

    def between(self, T_low: float, T_high: float) -> Self:
        return dataclasses.replace(self, T_low=T_low, T_high=T_high)

    def valid_part(self, low: float, high: float) -> Self:
        """Between these temperatures, as far as they lie in the model's range."""
        lowest, highest = self.model.valid_temperatures(np.array([low]), self.x)
        if max(low, lowest) < min(high, highest):
            low, high = max(low, lowest), min(high, highest)
        return self.between(low, high)

    def temperatures(self, per_decade: int) -> Array:
        """A geometric grid over the range."""
        steps = self.grid_size(per_decade) - 1
        T = self.T_low * (self.T_high / self.T_low) ** (np.arange(steps + 1) / steps)  # np.geomspace is far slower
        T[-1] = self.T_high
        return T

    def grid_size(self, per_decade: int) -> int:
        """A narrow range gets as many points as a decade."""
        return 1 + math.ceil(per_decade * max(math.log10(self.T_high / self.T_low), 1.0))

    def pressures(self, p_range: Interval | None) -> Interval:
        """The given range, or else the default one."""
        if p_range is not None:
            return p_range
        T = temperature_scale(self.model, self.x)
        alone = np.eye(self.x.size)[self.x[0] > 0]
        limits = self.formula.max_density(np.full(len(alone), T), alone)
        self.eos.check_max_density(limits)
        low, high = PRESSURE_RANGE
        return low * R * T * float(np.nanmin(limits)), high * R * T * float(np.nanmax(limits))

    def densest(self, T: Array) -> Array:
        """The density up to which a grid reaches."""
        return self.formula.max_density(T, self.x) * self.reach

    @property
    def reach(self) -> float:
        """1, unless max_density is so generous that a grid up to it would step over the whole fluid."""
        return self.eos.remembered("reach", (self.x.tobytes(), self.T_low, self.T_high), self._find_reach)

    def _find_reach(self) -> float:
        temperatures = self.temperatures(1)
        limits = self.formula.max_density(temperatures, self.x)
        self.eos.check_max_density(limits)
        reaches = 0.5 ** np.arange(60)
        T = np.repeat(temperatures, reaches.size)
        first_step = np.outer(limits, reaches / _FIRST_STEP).ravel()
        Z = self.formula.pressure(T, first_step, self.x) / (first_step * R * T)
        excess = np.abs(Z - 1).reshape(-1, reaches.size)
        # It must be so at every temperature, since at some the formula may be far outside its range.
        if np.fmin.reduce(excess[:, 0]) > _FAR_FROM_A_GAS:
            return float(reaches[np.argmax((excess < _GAS_LIKE).any(axis=0))])
        return 1.0


def temperature_scale(model: CompiledModel, x: Array) -> float:
    """The model's energy parameter over k; without one, roughly where its isotherms lose their loop."""
    return model.remembered("temperature scale", x.tobytes(), lambda: _find_temperature_scale(model, x))


def _find_temperature_scale(model: CompiledModel, x: Array) -> float:
    energies = model.facts.scale("energy")
    if energies is not None and (mean := float(x[0] @ energies)) > 0:
        return mean
    if isinstance(model, CompiledPotential):
        return model.typical_temperature
    assert isinstance(model, CompiledEos)
    return _end_of_loop(model.formula, x)


@np.errstate(all="ignore")
def _end_of_loop(formula: Formula, x: Array) -> float:
    temperatures = np.geomspace(1e-6, 1e9, 121)
    fills = np.append(np.geomspace(1e-8, 0.04, 30), np.linspace(0.05, 0.9, 18))
    T = np.repeat(temperatures, fills.size)
    rho = np.outer(formula.max_density(temperatures, x), fills).ravel()
    d = SecondOrder(*formula.partials(SECOND_ORDER, T, rho, x))
    slopes = (1 + rho * (2 * d.a_r + rho * d.a_rr)).reshape(-1, fills.size)
    has_loop = np.any(slopes < 0, axis=1)
    is_defined = np.any(slopes > 0, axis=1)
    # The loop's end, not the formula's. A fitted equation may have loops of its own far below the real ones.
    ends = np.flatnonzero(has_loop[:-1] & ~has_loop[1:] & is_defined[1:])
    return float(temperatures[ends[-1]]) if ends.size else ROOM_TEMPERATURE
