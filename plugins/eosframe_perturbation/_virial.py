"""The truncated virial series of a potential, as an equation of state."""

import contextlib
import itertools
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

import eosframe as ef

_DEFAULT_RANGE = (0.25, 1000.0)  # times the deepest well
_ATHERMAL_RANGE = (1e-3, 1e6)  # K
_PADDING = 1.01  # the table reaches this far beyond the range, since arccos is singular at its ends
_EDGE = 1 + 1e-12
_SIZES = (32, 64, 128)
_TOLERANCE = {2: 1e-12, 3: 1e-9, 4: 1e-6}  # of the last Chebyshev coefficients, relative to the values


class VirialEquation(ef.EquationOfState):
    """The virial series of a pair potential or a mixture of them, for a dilute gas: Z = 1 + B2 rho + B3 rho^2 + ...

    The coefficients are computed once, and interpolated in T. The series describes no liquid, and any
    critical point that it has is an artefact of cutting it off.
    """

    potential = ef.Option(kind=ef.PairPotential, description="a pair potential, or its name")
    order = ef.Option(2, choices=(2, 3, 4), description="the last coefficient")
    quantum = ef.Option(None, choices=(None, 0, 1, 2, 3), description="order in hbar^2 of B2; None is the potential's")
    T_min = ef.Parameter("K", default=0, bounds=(0, None), description="lowest T; 0 for a quarter of the well depth")
    T_max = ef.Parameter("K", default=0, bounds=(0, None), description="highest T; 0 for 1000 times the well depth")

    example = {"potential": "square-well", "potential.sigma": [1, 1.2], "order": 3, "units": "reduced"}

    def prepare(self) -> None:
        pairs = itertools.combinations_with_replacement(range(len(self.components)), 2)
        self._depth = max(float(self.potential.pair(i, j).sizes[0].energy) for i, j in pairs)
        self._volumes = ef.N_A * np.array([size.length**3 for size in self.potential.sizes])
        low, high = (self._depth * factor for factor in _DEFAULT_RANGE) if self._depth else _ATHERMAL_RANGE
        lowest, highest = self.potential.temperature_limits
        self._low, self._high = (
            float(self.T_min or max(low, lowest * _PADDING**2)),
            float(self.T_max or min(high, highest / _PADDING**2)),
        )
        if not self._low < self._high:
            raise ef.InputError("the range of temperatures is empty: T_min must be below T_max")
        self._span = float(np.log(self._high / self._low * _PADDING**2))
        # With a default range, the user has asked for no doubtful temperature yet.
        with contextlib.nullcontext() if self.T_min and self.T_max else ef.collect_warnings(ef.ExtrapolationWarning):
            self._B2, self._B3, self._B4 = (self._interpolate(n) if n <= self.order else np.empty(0) for n in (2, 3, 4))
        self._trusted = self._without_doubts()

    @property
    def monatomic(self) -> bool:
        return bool(self.potential.monatomic)

    @property
    def validity(self) -> ef.Validity:
        def densest(T: Any, x: Any) -> Any:
            pairs = chebyshev.chebval(self._position(T), self._B2) * self._envelope(T, 2)
            B = np.einsum("ijt,ti,tj->t", pairs, *[np.broadcast_to(x, (T.size, x.shape[1]))] * 2)
            return 0.1 * (self.order - 1) / np.maximum(np.abs(B), 2 * np.pi / 3 * (x @ self._volumes))

        note = "The series holds for a dilute gas only. T_min and T_max set the temperatures that are tabulated."
        if self._trusted != (self._low, self._high):
            note += " Toward the ends of the table, ef.virial warns for the potential itself."
        return ef.Validity(T=self._trusted, rho=(None, densest), note=note)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        angle, total = np.arccos(self._position(T)), 0.0  # the Chebyshev polynomials are cos(k angle)
        for order, series in enumerate([self._B2, self._B3, self._B4][: self.order - 1], 2):
            for _ in range(order):
                series = series @ x
            B = series @ np.cos(np.arange(len(series)) * angle) * self._envelope(T, order)
            total = total + B * rho ** (order - 1) / (order - 1)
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
        quantum = self.quantum if order == 2 else None
        try:
            return (ef.cross_virial if order < 4 else ef.virial)(self.potential, T, order, quantum)
        except ef.ConvergenceError as error:
            raise ef.ConvergenceError(
                f"B{order} could not be tabulated down to T = {self._low:.4g}; set a higher T_min"
            ) from error

    def _without_doubts(self) -> tuple[float, float]:
        """The part of the table in which the potential's own B2 comes with no warning."""

        def is_sound(T: Any) -> bool:
            with ef.collect_warnings(ef.ExtrapolationWarning) as caught:
                self._coefficients(T, 2)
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
