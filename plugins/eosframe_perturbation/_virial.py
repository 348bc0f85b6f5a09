"""The truncated virial series of a potential, as an equation of state."""

import contextlib
import itertools
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

import eosframe as ef

from . import _sampled

_DEFAULT_RANGE = (0.25, 1000.0)  # times the deepest well
_ATHERMAL_RANGE = (1e-3, 1e6)  # K
_PADDING = 1.01  # the table reaches this far beyond the range, since arccos is singular at its ends
_KELVIN = ef.constant(1, "K")
_EDGE = 1 + 1e-12
_SIZES = (32, 64, 128)
_TOLERANCE = {2: 1e-12, 3: 1e-9, 4: 1e-6}  # of the last Chebyshev coefficients, relative to the values

# Coefficients that are sampled
_COLDEST_SAMPLED = 0.7  # times the deepest well, by default
_NOISY = 1e-4  # relative; a quadrature's error is less
_ERROR_OF_Z, _LAST_TERM = 1e-3, 5e-3  # the range ends at the density where a term has this error, or the last this size


class VirialEquation(ef.EquationOfState):
    """The virial series of a pair potential or a mixture of them, for a dilute gas: Z = 1 + B2 rho + B3 rho^2 + ...

    The coefficients are computed once, and interpolated in T. The series describes no liquid, and any
    critical point that it has is an artefact of cutting it off.
    """

    potential = ef.Option(kind=ef.PairPotential, description="a pair potential, or its name")
    order = ef.Option(2, choices=(2, 3, 4, 5, 6, 7), description="the last coefficient")
    quantum = ef.Option(None, choices=(None, 0, 1, 2, 3, "exact"), description="of B2; None is the potential's")
    higher_quantum = ef.Option(None, choices=(None, 0, 1), description="order in hbar^2 from B3 on; None is classical")
    seed = ef.Option(0, description="of the coefficients that are sampled")
    T_min = ef.Parameter("K", default=0, bounds=(0, None), description="lowest T; 0 for a share of the well depth")
    T_max = ef.Parameter("K", default=0, bounds=(0, None), description="highest T; 0 for 1000 times the well depth")

    example = {"potential": "square-well", "potential.sigma": [1, 1.2], "order": 3, "units": "reduced"}

    def prepare(self) -> None:
        pairs = itertools.combinations_with_replacement(range(len(self.components)), 2)
        self._depth = max(float(self.potential.pair(i, j).sizes[0].energy) for i, j in pairs)
        self._volumes = ef.N_A * np.array([size.length**3 for size in self.potential.sizes])
        low, high = (self._depth * factor for factor in _DEFAULT_RANGE) if self._depth else _ATHERMAL_RANGE
        lowest, highest = self.potential.temperature_limits
        self._first_sampled = self._first_sampled_order(min(max(2 * self._depth or 1.0, lowest), highest))
        low = max(low, _COLDEST_SAMPLED * self._depth * (self._first_sampled <= self.order))
        self._low, self._high = (
            float(self.T_min or max(low, lowest * _PADDING**2)),
            float(self.T_max or min(high, highest / _PADDING**2)),
        )
        if not self._low < self._high:
            raise ef.InputError("the range of temperatures is empty: T_min must be below T_max")
        self._span = float(np.log(self._high / self._low * _PADDING**2))
        # With a default range, the user has asked for no doubtful temperature yet.
        with contextlib.nullcontext() if self.T_min and self.T_max else ef.collect_warnings(ef.ExtrapolationWarning):
            self._B2 = self._interpolate(2)
            for order in range(3, self._first_sampled):
                setattr(self, f"_B{order}", self._interpolate(order))
            self._sample(range(self._first_sampled, self.order + 1))
        self._trusted = self._without_doubts()
        is_light = any(self.potential.pair(i, i).default_quantum == "exact" for i in range(len(self.components)))
        if is_light and self.order > 2 and self.higher_quantum is None:
            ef.warn(
                "from B3 on this series is classical, which is poor for atoms so light, and meaningless in the cold. "
                "Ask for the terms in hbar^2 with higher_quantum=1, or confirm with higher_quantum=0.",
                ef.AmbiguityWarning,
            )

    @property
    def monatomic(self) -> bool:
        return bool(self.potential.monatomic)

    @property
    def validity(self) -> ef.Validity:
        def densest(T: Any, x: Any) -> Any:
            pairs = chebyshev.chebval(self._position(T), self._B2) * self._envelope(T, 2)
            B = np.einsum("ijt,ti,tj->t", pairs, *[np.broadcast_to(x, (T.size, x.shape[1]))] * 2)
            dilute = 0.1 * (self.order - 1) / np.maximum(np.abs(B), 2 * np.pi / 3 * (x @ self._volumes))
            if self._first_sampled > self.order:
                return dilute
            return np.minimum(dilute, np.exp(np.interp(np.log(T), self._nodes, self._ln_densest)))

        note = "The series holds for a dilute gas only. T_min and T_max set the temperatures that are tabulated."
        if self._trusted != (self._low, self._high):
            note += " Toward the ends of the table, ef.virial warns for the potential itself."
        return ef.Validity(T=self._trusted, rho=(None, densest), note=note)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        angle, total = np.arccos(self._position(T)), 0.0  # the Chebyshev polynomials are cos(k angle)
        for order in range(2, self.order + 1):
            series = getattr(self, f"_B{order}")
            for _ in range(order):
                series = series @ x
            if order < self._first_sampled:
                B = series @ np.cos(np.arange(len(series)) * angle)
            else:
                B = _sampled.interpolated(series, self._nodes, self._gaps, np.log(T / _KELVIN))
            total = total + B * self._envelope(T, order) * rho ** (order - 1) / (order - 1)
        return np.where((T * _EDGE >= self._low) & (T <= self._high * _EDGE), total, np.nan)

    def max_density(self, T: Any, x: Any) -> Any:
        return 1 / (x @ self._volumes)

    def _position(self, T: Any) -> Any:
        """ln T, scaled so that the padded range is [-1, 1]."""
        return 2 * np.log(T * _PADDING / self._low) / self._span - 1

    def _envelope(self, T: Any, order: int) -> Any:
        """Roughly how a coefficient grows on cooling. Dividing by it spreads the error evenly over the range."""
        return np.exp((order - 1) * self._depth / T)

    def _coefficients(self, T: Any, order: int) -> ef.Virial:
        quantum = self.quantum if order == 2 else self.higher_quantum or 0
        try:
            return ef.cross_virial(self.potential, T, order, quantum, seed=int(self.seed))
        except ef.ConvergenceError as error:
            raise ef.ConvergenceError(
                f"B{order} could not be tabulated down to T = {self._low:.4g}; set a higher T_min"
            ) from error

    def _first_sampled_order(self, T: float) -> int:
        """It is beyond the last order if all come from quadrature, which shows in their error."""
        for order in range(3, min(self.order, 4) + 1):
            with ef.collect_warnings():
                found = self._coefficients(T, order)
            if np.any(found.error > _NOISY * (np.abs(found.value) + float(self._volumes.max()) ** (order - 1))):
                return order
        return min(self.order, 4) + 1

    @np.errstate(divide="ignore")
    def _sample(self, orders: range) -> None:
        T = _sampled.temperatures(self._low, self._high, self._depth)
        self._nodes, self._gaps = np.log(T), _sampled.gaps(np.log(T))
        ln_densest = np.full(T.size, np.inf)
        for order in orders:
            found = self._coefficients(T, order)
            setattr(self, f"_B{order}", _sampled.table(found, T, (order - 1) * self._depth))
            excess = np.maximum(found.error / _ERROR_OF_Z, np.abs(found.value) / _LAST_TERM * (order == self.order))
            ln_densest = np.minimum(ln_densest, -np.log(excess.reshape(T.size, -1).max(axis=1)) / (order - 1))
        self._ln_densest = ln_densest

    def _without_doubts(self) -> tuple[float, float]:
        """The part of the table in which the potential's own B2, and any quantum B3, comes with no warning."""

        def is_sound(T: Any) -> bool:
            with ef.collect_warnings(ef.ExtrapolationWarning) as caught:
                self._coefficients(T, 2)
                if self.higher_quantum and self._first_sampled > 3:
                    self._coefficients(T, 3)
            return not caught

        grid = np.geomspace(self._low, self._high, _SIZES[0])
        sound = grid if is_sound(grid) else [T for T in grid if is_sound(T)]
        return (float(sound[0]), float(sound[-1])) if len(sound) else (self._high, self._low)

    def _interpolate(self, order: int) -> NDArray[np.float64]:
        """Chebyshev coefficients, with the components on `order` more axes. Each size reuses the last one's points."""

        def sample(positions: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
            T = self._low / _PADDING * np.exp(self._span * (positions + 1) / 2)
            result = self._coefficients(T, order)
            envelope = self._envelope(T, order)[:, None]
            noise = np.median(result.error.reshape(T.size, -1) / envelope, axis=0).max()
            return result.value.reshape(T.size, -1) / envelope, float(noise)

        positions = np.cos(np.linspace(0, np.pi, _SIZES[0] + 1))
        values, noise = sample(positions)
        for size in _SIZES:
            if size > _SIZES[0]:
                between = np.cos(np.linspace(0, np.pi, size + 1))[1::2]
                positions, values = np.append(positions, between), np.vstack([values, sample(between)[0]])
            series = np.linalg.solve(chebyshev.chebvander(positions, size), values)
            largest = np.abs(series).max(axis=0)
            # The error is about the same everywhere, so the hot end must not drown in the cold one's.
            hot = np.abs(values[positions > 0]).max(axis=0)
            if np.all(np.abs(series[-4:]) <= _TOLERANCE[order] * hot + noise):
                series[np.abs(series) < 1e-15 * largest] = 0.0  # or a constant would get a slope
                return np.asarray(series, float).reshape(-1, *[len(self.components)] * order)
        raise ef.ConvergenceError(f"B{order} could not be interpolated over so wide a range; narrow T_min and T_max")
