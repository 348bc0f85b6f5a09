"""Cut the distances into panels on which the Mayer function is smooth.

Panels are halved until a 33-point Clenshaw-Curtis rule in ln r agrees with its 17-point half, at a ladder of
temperatures.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.errors import PluginError
from eosframe.numerics.quadrature import gauss_legendre, nested_rule
from eosframe.numerics.roots import runs_of
from eosframe.pair.radial import RadialFunction
from eosframe.solvers.virial.spherical.extent import (
    MARGIN,
    TAIL_STEPS,
    JumpError,
    end_of_tail,
    find_wall,
)
from eosframe.solvers.virial.spherical.features import unseen_features
from eosframe.solvers.virial.spherical.mayer import mayer_anywhere, mayer_series
from eosframe.units.messages import Message, Si

# The first panels
_PROBE_RATIO = 2.5  # of one temperature of the ladder to the next
_FIRST_WIDTH = 0.2  # in ln r
_NOT_ROUND = 1.0137  # an edge at a round number could hide an undeclared jump between two panels
_CLEARANCE = 0.02  # in ln r: an edge of ours keeps this far from the wall, the end and the breaks

# Their refinement
_NODES, _FINE_WEIGHTS, _COARSE_WEIGHTS = nested_rule()
_SMALLEST_SCALE = 0.01  # of the value's integral: a derivative is not resolved far below the value's rounding
_WORST_FIRST = 1000  # a panel whose error is this many times below the worst waits for a later round

_SMALLEST_EXTENT, _LARGEST_EXTENT = 0.4, 3  # in length scales: the molecules that fixed grids suit
_NO_EXTENT = 1e-5  # that of a gas without forces, whose wall is only where the search for one ended

# What narrow panels mean, by their width in ln r
_KINK_WIDTH = 1e-4
_JUMP_WIDTH = 1e-10
_NARROWEST = _JUMP_WIDTH / 100  # such a panel is not halved again
_JUMP_HEIGHT = 1e-6  # the relative change of the energy, across _JUMP_WIDTH, that makes a jump


@dataclasses.dataclass(frozen=True, eq=False)
class Panels:
    """Inside the first edge the Mayer function is -1, and beyond the last it is negligible."""

    radial: RadialFunction
    edges: Array
    error: float  # relative to the integral of |f|, at the worst temperature

    @property
    def wall(self) -> float:
        return float(self.edges[0])

    @property
    def declared_breaks(self) -> list[float]:
        """The core, breaks and cutoff that molecules can reach."""
        radial = self.radial
        return [r for r in (radial.core, *radial.breaks, radial.cutoff) if self.wall <= r <= self.edges[-1]]

    @property
    def found_kinks(self) -> list[tuple[float, float]]:
        """Brackets around the places where the panels had to become very narrow, away from any declared break."""
        is_narrow = np.diff(np.log(self.edges)) < _KINK_WIDTH
        brackets = [(float(self.edges[first]), float(self.edges[last + 1])) for first, last in runs_of(is_narrow)]
        return [(low, high) for low, high in brackets if not any(low <= r <= high for r in self.declared_breaks)]

    def diameter(self, T: float) -> float:
        """The length scale; but if that is far from the extent of the Mayer function, this extent."""
        r, weights = self.rule(8, 3)
        f = mayer_anywhere(self.radial, self.wall, r, T)[0]
        extent = float(np.cbrt(self.wall**3 + 3 * weights @ np.minimum(np.abs(f), 1)))
        ratio = extent / self.radial.length
        is_far_off = ratio > _NO_EXTENT and not _SMALLEST_EXTENT < ratio < _LARGEST_EXTENT
        return extent if is_far_off else self.radial.length

    def rule(self, nodes: int, power: int) -> tuple[Array, Array]:
        """Distances and weights for the integral of something times r^(power - 1) dr."""
        points, weights = gauss_legendre(nodes)
        low, high = self.edges[:-1], self.edges[1:]
        r = _distances(low, high, points)
        widths = np.log(high / low)[:, None]
        return r.ravel(), (widths * weights * r**power).ravel()


class _Trial(NamedTuple):
    """Panels in any order, on the last axis. The integrals have the axes (series, T, panel)."""

    low: Array
    high: Array
    sizes: Array  # the integrals of the absolute value
    errors: Array

    def take(self, chosen: Mask) -> "_Trial":
        return _Trial(*(values[..., chosen] for values in self))

    def then(self, others: "_Trial") -> "_Trial":
        return _Trial(*(np.concatenate(both, axis=-1) for both in zip(self, others, strict=True)))


def resolve(
    radial: RadialFunction,
    T: Array,
    *,
    power: int = 3,
    end: float = math.inf,
    tolerance: float = 1e-13,
    most_panels: int = 400,
) -> Panels:
    """Panels for integrals of f r^(power - 1) dr up to `end`, at any temperature between the extremes of T."""
    probe_count = 1 + math.ceil(math.log(T.max() / T.min(), _PROBE_RATIO))
    probes = np.geomspace(T.min(), T.max(), probe_count)
    edges = _first_edges(radial, probes, power, min(end, radial.cutoff))
    panels = _refine(radial, edges, probes, power, tolerance, most_panels)
    if (more := unseen_features(radial, panels.edges, probes[0])).size:
        panels = _refine(radial, np.union1d(edges, more), probes, power, tolerance, most_panels + more.size)
    return panels


def _refine(
    radial: RadialFunction, edges: Array, probes: Array, power: int, tolerance: float, most_panels: int
) -> Panels:
    inside_wall = edges[0] ** power / power
    trial = _examine(radial, edges[:-1], edges[1:], probes, power)
    while True:
        widths = np.log(trial.high / trial.low)
        is_narrow = widths < _JUMP_WIDTH
        if is_narrow.any():
            _refuse_jumps(radial, trial.low[is_narrow], trial.high[is_narrow], probes)

        errors = _relative_errors(trial, inside_wall)
        worst = errors.max(axis=(0, 1), initial=0.0)
        worst[widths < _NARROWEST] = 0.0
        is_rough = worst > max(tolerance, worst.max(initial=0.0) / _WORST_FIRST)
        if not is_rough.any() or trial.low.size >= most_panels:
            error = float(errors[0].sum(axis=-1).max(initial=0.0))
            return Panels(radial, np.union1d(edges, trial.low), error)

        low, high = trial.low[is_rough], trial.high[is_rough]
        middle = np.sqrt(low * high)
        halves = _examine(radial, np.append(low, middle), np.append(middle, high), probes, power)
        trial = trial.take(~is_rough).then(halves)


@np.errstate(invalid="ignore")
def _relative_errors(trial: _Trial, inside_wall: float) -> Array:
    """Each panel's error over the whole integral, with each derivative on its own scale."""
    totals = trial.sizes.sum(axis=-1, keepdims=True)
    relative = trial.errors / (totals + _SMALLEST_SCALE * (totals[0] + inside_wall))
    # A temperature at which the Boltzmann factor overflows fails on its own, and steers nothing.
    return np.where(np.isfinite(totals), relative, 0.0)


def _distances(low: Array, high: Array, points: Array) -> Array:
    """Map points of [0, 1] into each panel, evenly in ln r and clear of its edges."""
    r = low[:, None] * np.exp(np.log(high / low)[:, None] * points)
    return np.minimum(np.maximum(r, low[:, None] * (1 + MARGIN)), high[:, None] * (1 - MARGIN))


@np.errstate(over="ignore", invalid="ignore")
def _examine(radial: RadialFunction, low: Array, high: Array, probes: Array, power: int) -> _Trial:
    r = _distances(low, high, _NODES)
    integrands = mayer_series(radial, r, probes) * (np.log(high / low)[:, None] * r**power)
    is_undefined = np.isnan(integrands[0]).all(axis=0)
    if is_undefined.any():
        raise PluginError(
            Message(
                f"the energy of {radial.name} is NaN at r = ",
                Si(r[is_undefined].min(), "m"),
                "; declare a hard_core or a cutoff where its formula ends",
            )
        )
    sizes = np.abs(integrands) @ _FINE_WEIGHTS
    errors = np.abs(integrands @ (_FINE_WEIGHTS - _COARSE_WEIGHTS))
    return _Trial(low, high, sizes, errors)


def _refuse_jumps(radial: RadialFunction, low: Array, high: Array, probes: Array) -> None:
    """The energy must be the same at both ends of these very narrow panels."""
    r = _distances(low, high, np.array([0.0, 1.0]))
    temperatures = probes if radial.depends_on_T else probes[:1]
    inner, outer = np.concatenate([radial.energy(r, T) for T in temperatures]).T
    r = np.tile(r, (temperatures.size, 1))
    with np.errstate(invalid="ignore"):
        jumps = np.abs(inner - outer) > _JUMP_HEIGHT * (np.minimum(np.abs(inner), np.abs(outer)) + radial.energy_scale)
    if jumps.any():
        first = np.argmax(jumps)
        if np.isinf(inner[first]):
            remedy = "hard_core"
        elif outer[first] == 0:
            remedy = "cutoff"
        else:
            remedy = "breaks"
        raise JumpError(
            Message(
                f"the energy of {radial.name} has an undeclared jump at r = ",
                Si(r[first, 0], "m"),
                f" ({r[first, 0] / radial.length:.7g} times its length scale); declare it in the class's `{remedy}`",
                ", which cannot move with temperature" if radial.depends_on_T else "",
            )
        )


def _first_edges(radial: RadialFunction, probes: Array, power: int, end: float) -> Array:
    """The wall, the breaks and the end; and between them a ladder that is finest around the length scale."""
    wall = min(find_wall(radial, probes), end)
    near = radial.length / math.pi  # no round number either
    far = _NOT_ROUND * max(4 * radial.length, 2 * wall, *(2 * r for r in radial.breaks))
    if math.isinf(end):
        end = end_of_tail(radial, probes, power, far)
    fixed = np.array([wall, end, *(r for r in radial.breaks if wall < r < end)])

    middle = np.geomspace(near, far, 1 + math.ceil(math.log(far / near) / _FIRST_WIDTH))
    ladder = np.concatenate([near * np.exp(-TAIL_STEPS), middle, far * np.exp(TAIL_STEPS)])
    is_clear = np.abs(np.log(ladder[:, None] / fixed)).min(axis=1) > _CLEARANCE
    return np.union1d(fixed, ladder[is_clear & (ladder > wall) & (ladder < end)])
