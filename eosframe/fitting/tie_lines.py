"""Measured pairs of phases beside a model's: its tie lines, how they move with it, and a measure where it has none.

A vapour and a liquid are compared at the bubble point of the measured T and x. Two liquids hardly change with the
pressure, so they are compared with the model's two at the measured T and p.
"""

from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import Choice, Side, find_density
from eosframe.phase.properties import Properties
from eosframe.solvers.equilibrium.flash.at_temperature import flash_at_T
from eosframe.status import Status

_PLAINLY_LIQUID = 0.15  # in g/RT, below its vapour; a model's vapour pressure is seldom further off
#: The feeds that are flashed, as shares of the way from x to y. A model's gap may lie beside the measured one.
_SHARES = np.array([0.5, 0.3, 0.7, 0.1, 0.9])


class Tie(NamedTuple):
    """What was measured of two phases, by row. NaN stands for what was not."""

    T: Array
    p: Array
    x: Array
    y: Array
    are_liquids: bool = False

    def rows(self, chosen: Mask) -> "Tie":
        return Tie(self.T[chosen], self.p[chosen], self.x[chosen], self.y[chosen], self.are_liquids)


@np.errstate(all="ignore")
def seem_to_be_liquids(eos: CompiledEos, tie: Tie) -> bool:
    """Whether, for the model, the second phase of a binary is plainly a liquid in most rows."""
    tie = tie.rows(np.isfinite(tie.T + tie.p + tie.y[:, 0]) & np.all(tie.y > 0, axis=1))
    if eos.components != 2 or not tie.T.size:
        return False
    stable = find_density(eos.formula, tie.T, tie.p, tie.y, find_loops=True)
    vapor = find_density(eos.formula, tie.T, tie.p, tie.y, Choice.VAPOR)
    is_liquid = (stable.side == Side.LIQUID.value) & ~(vapor.gibbs - stable.gibbs < _PLAINLY_LIQUID)
    return bool(is_liquid.mean() > 0.5)


def two_liquids(eos: CompiledEos, T: Array, p: Array, tie: Tie) -> tuple[Properties, Properties]:
    """The model's phases of a binary at T and p: the one on the side of x, and the one on the side of y. Or NaN."""
    x, y = (np.where(np.isnan(own), np.nanmedian(own, axis=0), own) for own in (tie.x, tie.y))
    rho, fractions = np.full((T.size, 2), np.nan), np.full((T.size, 2, 2), np.nan)
    for share in _SHARES:
        if (left := np.flatnonzero(np.isnan(rho[:, 0]))).size:
            found = flash_at_T(eos, T[left], p[left], (x + share * (y - x))[left]).phases
            is_reversed = (found.x[:, 1, 0] - found.x[:, 0, 0]) * (y - x)[left, 0] < 0
            found = found.reordered(np.where(is_reversed[:, None], [1, 0], [0, 1]))
            is_split = (found.status == Status.SOLVED.value) & np.all(found.amounts > 0, axis=1)
            rho[left[is_split]], fractions[left[is_split]] = found.rho[is_split], found.x[is_split]
    first, second = (Properties(eos, T, rho[:, k].copy(), p, fractions[:, k].copy()) for k in range(2))
    return first, second


def shifts(phases: tuple[Properties, ...], models: tuple[CompiledEos, CompiledEos], holds_p: bool) -> list[Array]:
    """How each phase's mole fractions differ between two models that lie close on either side of the phases' own.

    It is one step of Newton's method in each ln(rho_i), at fixed T and either the first phase's composition or p.
    """
    states, n = phases[1].x.shape
    matrix, gaps = np.zeros((states, 2 * n, 2 * n)), np.zeros((states, 2 * n))
    for sign, columns, phase in zip((-1, 1), (slice(n), slice(n, None)), phases, strict=True):
        x = np.broadcast_to(phase.x, (states, n))
        hessian = phase.eos.composition.slopes(phase.T, phase.rho, x).hessian
        hessian = np.where((x[:, :, None] > 0) & (x[:, None] > 0), hessian, 0.0)
        potentials = (one.composition.potentials(phase.T, phase.rho, x) for one in models)
        (mu_first, Z_first), (mu_second, Z_second) = potentials
        of_pressure = (phase.rho / phases[0].rho)[:, None] * x * (1 + np.einsum("sij,sj->si", hessian, x))
        pressure_gap = phase.rho / phases[0].rho * (Z_first - Z_second)
        matrix[:, :n, columns] = sign * (np.eye(n) + hessian * x[:, None])
        matrix[:, n, columns] = sign * of_pressure
        gaps[:, :n] += sign * np.where(x > 0, mu_first - mu_second, 0.0)
        gaps[:, n] += sign * pressure_gap
        if sign < 0 and holds_p:
            matrix[:, n + 1, columns], gaps[:, n + 1] = of_pressure, pressure_gap
    if not holds_p:
        matrix[:, n + 1 :, :n] = np.diff(np.eye(n), axis=0)

    steps = np.full((states, 2 * n), np.nan)
    is_there = np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(gaps).all(axis=1)
    steps[is_there] = -np.einsum("sij,sj->si", np.linalg.pinv(matrix[is_there]), gaps[is_there])
    by_phase = zip(phases, (steps[:, :n], steps[:, n:]), strict=True)
    return [phase.x * (step - np.sum(phase.x * step, axis=1, keepdims=True)) for phase, step in by_phase]


@np.errstate(all="ignore")
def mismatch(eos: CompiledEos, tie: Tie) -> Array:
    """The differences in ln f between the measured phases, by row and component, weighted by the root of the mean x.

    Unlike a boundary it exists for any parameters, and it vanishes where the model has the measured tie line. A vapour
    that was not measured is the ideal gas with the liquid's fugacities. It is zero where nothing can be said.
    """

    def ln_fugacities(x: Array, root: Choice) -> Array:
        rho = find_density(eos.formula, tie.T, tie.p, x, root).rho
        return np.asarray(np.log(rho[:, None] * x) + eos.composition.potentials(tie.T, rho, x)[0])

    of_first = ln_fugacities(tie.x, Choice.CONDENSED)
    ideal = np.exp(of_first) / np.exp(of_first).sum(axis=1, keepdims=True)
    y = np.where(np.isnan(tie.y), ideal, tie.y)
    of_second = ln_fugacities(y, Choice.CONDENSED if tie.are_liquids else Choice.THINNEST)
    return np.nan_to_num((of_first - of_second) * np.sqrt((tie.x + y) / 2), posinf=0.0, neginf=0.0)
