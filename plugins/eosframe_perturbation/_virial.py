"""The truncated virial series of a potential, as an equation of state."""

import contextlib
import itertools
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

import eosframe as ef

from . import _sampled, _smooth
from ._chebyshev import growth

_DEFAULT_RANGE = (0.25, 1000.0)  # times the deepest well
_ATHERMAL_RANGE = (1e-3, 1e6)  # K
_PADDING = 1.01  # the table reaches this far beyond the range, since arccos is singular at its ends
_KELVIN = ef.constant(1, "K")
_EDGE = 1 + 1e-12  # the ends of the range belong to it, in spite of rounding
_DOUBT_PROBES = 32  # temperatures at which the potential is asked for its warnings
_HIGHEST_BY_QUADRATURE = 4
_COLDEST_SAMPLED = 0.7  # times the deepest well: where the default range begins if a coefficient is sampled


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

    def prepare(self) -> dict[str, NDArray[np.float64]]:
        pairs = itertools.combinations_with_replacement(range(len(self.components)), 2)
        self._depth = max(float(self.potential.pair(i, j).sizes[0].energy) for i, j in pairs)
        self._volumes = ef.N_A * np.array([size.length**3 for size in self.potential.sizes])
        low, high = (self._depth * factor for factor in _DEFAULT_RANGE) if self._depth else _ATHERMAL_RANGE
        lowest, highest = self.potential.temperature_limits
        self._first_sampled = self._first_sampled_order(min(max(2 * self._depth or 1.0, lowest), highest))
        if self._first_sampled <= self.order:
            low = max(low, _COLDEST_SAMPLED * self._depth)
        self._low = float(self.T_min or max(low, lowest * _PADDING**2))
        self._high = float(self.T_max or min(high, highest / _PADDING**2))
        if not self._low < self._high:
            raise ef.InputError("the range of temperatures is empty: T_min must be below T_max")
        self._span = float(np.log(self._high / self._low * _PADDING**2))
        # With a default range, the user has asked for no doubtful temperature yet.
        with contextlib.nullcontext() if self.T_min and self.T_max else ef.collect_warnings(ef.ExtrapolationWarning):
            tables = self._tables()
        self._trusted = self._without_doubts()
        self._warn_if_classical()
        return {f"_B{order}": table for order, table in tables.items()}

    def _warn_if_classical(self) -> None:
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
            pairs = chebyshev.chebval(self._position(T), self._table(2)) * growth(self._depth, T, 2)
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
            series = self._table(order)
            for _ in range(order):
                series = series @ x
            if order < self._first_sampled:
                B = series @ np.cos(np.arange(len(series)) * angle)
            else:
                B = _sampled.interpolated(series, self._nodes, self._gaps, np.log(T / _KELVIN))
            total = total + B * growth(self._depth, T, order) * rho ** (order - 1) / (order - 1)
        return np.where((T * _EDGE >= self._low) & (T <= self._high * _EDGE), total, np.nan)

    def max_density(self, T: Any, x: Any) -> Any:
        return 1 / (x @ self._volumes)

    def _table(self, order: int) -> Any:
        """Each is an attribute of its own, so that the compiled formula takes it as data."""
        return getattr(self, f"_B{order}")

    def _position(self, T: Any) -> Any:
        """ln T, scaled so that the padded range is [-1, 1]."""
        return 2 * np.log(T * _PADDING / self._low) / self._span - 1

    def _coefficients(self, T: Any, order: int) -> ef.Virial:
        quantum = self.quantum if order == 2 else self.higher_quantum or 0
        try:
            return ef.cross_virial(self.potential, T, order, quantum, seed=self.seed)
        except ef.ConvergenceError as error:
            raise self._too_cold(order) from error

    def _too_cold(self, order: int) -> ef.ConvergenceError:
        return ef.ConvergenceError(f"B{order} could not be tabulated down to T = {self._low:.4g}; set a higher T_min")

    def _first_sampled_order(self, T: float) -> int:
        """It is beyond the last order if all come from quadrature."""
        highest = min(self.order, _HIGHEST_BY_QUADRATURE)
        with ef.collect_warnings():
            sampled = (order for order in range(3, highest + 1) if self._coefficients(T, order).is_sampled)
            return next(sampled, highest + 1)

    def _tables(self) -> dict[int, NDArray[np.float64]]:
        """Each order's table. The errors of those that are sampled set the highest valid density."""
        tables = {order: self._smooth_series(order) for order in range(2, self._first_sampled)}
        T = _sampled.temperatures(self._low, self._high, self._depth)
        self._nodes, self._gaps = np.log(T), _sampled.gaps(np.log(T))
        ln_densest = np.full(T.size, np.inf)
        for order in range(self._first_sampled, self.order + 1):
            found = self._coefficients(T, order)
            tables[order] = _sampled.table(found, T, (order - 1) * self._depth)
            ln_densest = np.minimum(ln_densest, _sampled.ln_densest(found, order, is_last=order == self.order))
        self._ln_densest = ln_densest
        return tables

    def _without_doubts(self) -> tuple[float, float]:
        """The part of the table in which the potential's own B2, and any quantum B3, comes with no warning."""

        def is_sound(T: Any) -> bool:
            with ef.collect_warnings(ef.ExtrapolationWarning) as caught:
                self._coefficients(T, 2)
                if self.higher_quantum and self._first_sampled > 3:
                    self._coefficients(T, 3)
            return not caught

        grid = np.geomspace(self._low, self._high, _DOUBT_PROBES)
        sound = grid if is_sound(grid) else [T for T in grid if is_sound(T)]
        return (float(sound[0]), float(sound[-1])) if len(sound) else (self._high, self._low)

    def _smooth_series(self, order: int) -> NDArray[np.float64]:
        """Chebyshev coefficients, with the components on `order` more axes."""

        def evaluate(positions: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
            T = self._low / _PADDING * np.exp(self._span * (positions + 1) / 2)
            found = self._coefficients(T, order)
            if order > 2 and found.is_sampled:  # the quadrature has failed in the cold
                raise self._too_cold(order)
            scale = growth(self._depth, T, order)[:, None]
            return found.value.reshape(T.size, -1) / scale, found.error.reshape(T.size, -1) / scale

        return _smooth.series(evaluate, order).reshape(-1, *[len(self.components)] * order)
