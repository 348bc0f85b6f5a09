"""The curves inside an envelope at which a third phase appears beside two others.

They are followed as the envelope is, with two phases that share the feed and a third that is incipient. They start at
the envelope's corners, and wherever flashes along a few isobars show a boundary with a vapour. Each ends at a corner,
at the end of a range, or where a fourth phase appears.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.solvers.equilibrium.boundary.continuation import Continuation, End, lost_at
from eosframe.solvers.equilibrium.boundary.lines import are_liquids
from eosframe.solvers.equilibrium.boundary.steps import DENSEST
from eosframe.solvers.equilibrium.equations import LN_RHO, Equilibrium, by_packing
from eosframe.solvers.equilibrium.flash.at_temperature import flash_at_T
from eosframe.solvers.equilibrium.phase_set import PhaseSet
from eosframe.solvers.equilibrium.specifications import at_pressure, given_feed
from eosframe.status import Status, Unsolved

_ISOBAR_RATIO = 4
_SPACING = 0.04  # in ln T, of the first flashes on an isobar
_NARROW = 1e-7  # in ln T; a change of phases is bracketed this closely
_PARTS = 6
_OTHER_PHASE = 0.2  # in mole fractions plus packing; between neighbours on an isobar, one phase changes by less
_MOST_STRETCHES = 10
_ON_THE_CURVE = 0.01  # in the measures of `_place`
_VOLUME = LN_RHO - 1  # the unknown that is the second phase's fraction of the volume


class InnerBoundaries(NamedTuple):
    curves: list[PhaseSet]  # each has its phases in order of packing, and one of them has no amount
    losses: list[Unsolved]  # where a curve could not be followed


def find_inner_boundaries(curve: Continuation, corners: list[PhaseSet], T_high: float) -> InnerBoundaries:
    """Follow the curves from each of the envelope's corners, and from isobars that are searched up to `T_high`."""
    found, known = InnerBoundaries([], []), list[Array]()

    def is_new(point: Equilibrium) -> bool:
        return all(_distance(_place(point), places) > _ON_THE_CURVE for places in known)

    def followed(start: Equilibrium, toward: Array) -> list[Equilibrium]:
        points = [start]
        try:
            _follow(curve, points, toward)
        except Unsolved as loss:
            found.losses.append(loss)
        return points[: 1 + sum(1 for _ in itertools.takewhile(is_new, points))]

    def keep(points: list[Equilibrium]) -> None:
        if (phases := _as_phase_set(points)).T.size > 1:
            found.curves.append(phases)
            known.append(np.array([_place(point) for point in points]))

    for start in filter(is_new, _at_corners(curve, corners)):
        keep(followed(start, start.axis(_VOLUME)))
    for start in filter(is_new, _on_isobars(curve, T_high, found.losses)):
        keep([*followed(start, -start.p_slopes)[:0:-1], *followed(start, start.p_slopes)])
    return found


def _follow(curve: Continuation, points: list[Equilibrium], toward: Array) -> None:
    """Follow a curve from its first point, across each critical point, and add what is found to `points`."""
    heading = curve.any_tangent(points[0])
    heading *= np.sign(toward @ heading)
    for _ in range(_MOST_STRETCHES):
        stretch = curve.prolong(points, heading)
        points[:], heading = stretch.points, stretch.heading
        beyond = curve.across_critical(points[-1], heading) if stretch.end == End.CRITICAL else None
        if beyond is None or curve.limit_passed(beyond):
            return
        points.append(beyond)
    raise lost_at(points[-1])


def _as_phase_set(points: list[Equilibrium]) -> PhaseSet:
    """The points without repeats, which arise where the end of a range is reached in no step at all."""
    kept = [points[0], *(b for a, b in itertools.pairwise(points) if np.abs(_place(b) - _place(a)).max() > _NARROW)]
    found = by_packing(kept)
    np.clip(found.amounts, 0.0, 1.0, out=found.amounts)
    return found


# Starts


def _at_corners(curve: Continuation, corners: list[PhaseSet]) -> Iterator[Equilibrium]:
    """Two starts at each corner of the envelope, since either incipient phase may be the one that grows."""
    search = curve.search
    for corner, order in itertools.product(corners, ([0, 1, 2], [0, 2, 1])):
        rho, x = corner.rho[0, order], corner.x[0, order]
        yield Equilibrium.of(search.eos, search.x[0], float(corner.T[0]), rho, x, (1.0, 0.0))


def _on_isobars(curve: Continuation, T_high: float, losses: list[Unsolved]) -> Iterator[Equilibrium]:
    search, (p_low, p_high) = curve.search, curve.p_range
    for p in np.geomspace(p_low, p_high, 1 + math.ceil(math.log(p_high / p_low, _ISOBAR_RATIO)))[:-1].tolist():
        for pair, rho, x in _changes(curve, p, T_high):
            shared = np.argsort(-(pair.amounts / pair.rho)[0, :2])  # the first must not be the one that vanishes
            phases = np.append(pair.rho[0, shared], rho), np.vstack([pair.x[0, shared], x])
            guess = Equilibrium.of(search.eos, search.x[0], float(pair.T[0]), *phases, pair.amounts[0, shared].tolist())
            is_meaningless = guess.packing.max() > DENSEST or (curve.keeps_to_validity and not curve.is_valid(guess))
            if is_meaningless or are_liquids(guess, p):
                continue
            if (start := guess.solved([given_feed, at_pressure(p)])) is None:
                losses.append(Unsolved(Status.CURVE_LOST, T=guess.T, p=p))
            elif start.amounts.min() >= 0 and not start.more_stable_phase():
                yield start


def _changes(curve: Continuation, p: float, T_high: float) -> Iterator[tuple[PhaseSet, float, Array]]:
    """Each pair of phases on the isobar that is about to gain a third, with that one's density and composition."""
    search = curve.search

    def flashed(T: Array) -> PhaseSet:
        found = flash_at_T(search.eos, T, np.full(T.size, p), search.x, 4).phases
        return found.states(found.status == Status.SOLVED.value)

    def between(low: float, high: float, count: int) -> Iterator[tuple[PhaseSet, float, Array]]:
        found = flashed(np.geomspace(low, high, count)[::-1])
        counts, features = np.isfinite(found.rho).sum(axis=1), np.dstack([found.x, found.packing(search.eos)])
        is_outside: Mask = found.is_outside_range(search.eos) & curve.keeps_to_validity
        for hot, cold in itertools.pairwise(range(found.T.size)):
            gaps = np.abs(features[hot][:, None] - features[cold]).sum(axis=2)  # between each two phases
            of_hot, of_cold = (np.nan_to_num(np.fmin.reduce(gaps, axis=axis)) for axis in (1, 0))
            is_same = counts[hot] == counts[cold] and max(of_hot.max(), of_cold.max()) < _OTHER_PHASE
            if is_same or min(counts[[hot, cold]]) > 2 or (is_outside[hot] and is_outside[cold]):
                continue
            if _NARROW < math.log(found.T[hot] / found.T[cold]) < 0.9 * math.log(high / low):
                yield from between(found.T[cold], found.T[hot], 1 + _PARTS)
                continue
            for own, other, new in ((hot, cold, int(of_cold.argmax())), (cold, hot, int(of_hot.argmax()))):
                if counts[own] == 2 <= counts[other] and found.T[hot] < found.T[cold] * (1 + 2 * _NARROW):
                    yield found.states([own]), found.rho[other, new], found.x[other, new]

    if search.T_low < T_high:
        yield from between(search.T_low, T_high, _PARTS + int(math.log(T_high / search.T_low) / _SPACING))


# Whether a start lies on a curve that is known


def _place(point: Equilibrium) -> Array:
    """T and p, and what tells the two edges of a narrow region apart."""
    packing = point.packing
    return np.array([math.log(point.T), 0.2 * math.log(point.p), packing[2], point.amounts @ packing])


def _distance(place: Array, polyline: Array) -> float:
    starts, chords = polyline, np.diff(polyline, axis=0, append=polyline[-1:])
    lengths = np.maximum(np.sum(chords**2, axis=1), np.finfo(float).tiny)
    shares = np.clip(np.sum((place - starts) * chords, axis=1) / lengths, 0, 1)
    return float(np.abs(starts + shares[:, None] * chords - place).max(axis=1).min())
