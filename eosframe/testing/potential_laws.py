"""Laws for spherical potentials. Each is tried on every pair of a mixture."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import EosframeError
from eosframe.model.arguments import compiled_potential
from eosframe.model.core import system_of
from eosframe.model.potential import PairPotential, PotentialMixture, pairs_of
from eosframe.model.spherical import SphericalPotential, declared, radial_of
from eosframe.pair.radial import RadialFunction
from eosframe.solvers.virial.spherical import extent, panels, second
from eosframe.solvers.virial.spherical.triangles import three_body_parts
from eosframe.solvers.virial.triple import Triple
from eosframe.testing.law import Broken, Inapplicable, Law, Subject, differing, law, on_plain_numpy
from eosframe.units.messages import shown_by

_NO_STEP = 1e-9
_KINK = 1e-3  # in r du/dr, over the energy scale


def spherical_pairs(potential: PairPotential) -> list[SphericalPotential]:
    if not (pairs := [pair for pair in pairs_of(potential).values() if isinstance(pair, SphericalPotential)]):
        raise Inapplicable("the potential is not spherical")
    return pairs


def _pair_law(name: str, likely_cause: str) -> Callable[[Callable[[SphericalPotential, Array], None]], Law]:
    def add(check: Callable[[SphericalPotential, Array], None]) -> Law:
        def on_each_pair(subject: Subject) -> str | None:
            """A pair to which the law does not apply must not hide the others."""
            pairs, reasons = spherical_pairs(subject.model), []
            for pair in pairs:
                try:
                    check(pair, subject.temperatures)
                except Inapplicable as reason:
                    reasons.append(str(reason))
            if len(reasons) == len(pairs):
                raise Inapplicable("; ".join(dict.fromkeys(reasons)))
            reasons += ["the potential is not spherical"] * (len(pairs_of(subject.model)) - len(pairs))
            return f"skipped for {len(reasons)} of the pairs: {'; '.join(dict.fromkeys(reasons))}" if reasons else None

        on_each_pair.__doc__ = check.__doc__
        return law(name, (SphericalPotential, PotentialMixture), likely_cause)(on_each_pair)

    return add


@contextlib.contextmanager
def _broken_by(pair: SphericalPotential, *own: type[EosframeError]) -> Iterator[None]:
    """The integrators name each defect. Any but this law's own is for another law to report."""
    try:
        with shown_by(system_of(pair).show):
            yield
    except own as error:
        raise Broken(str(error)) from error
    except EosframeError as error:
        raise Inapplicable("the potential cannot be integrated yet") from error


def _place(pair: SphericalPotential, r: float) -> str:
    return f"r = {system_of(pair).show(r, 'm')}"


def _distances(radial: RadialFunction) -> Array:
    r = radial.length * np.geomspace(0.81, 30, 150)
    return np.asarray(r[(r > radial.core) & (r < radial.cutoff)])


@_pair_law("finite-values", "a root or logarithm turns negative, or the hard_core or cutoff is missing")
def finite_values(pair: SphericalPotential, T: Array) -> None:
    """The energy is a number wherever molecules can be."""
    radial = radial_of(pair)
    for temperature in T:
        energies = radial.energy(r := _distances(radial), temperature)
        outside_wall = np.arange(r.size) > np.flatnonzero(energies > 100 * temperature).max(initial=-1)
        for k in np.flatnonzero(np.isnan(energies) & outside_wall):
            raise Broken(f"at {_place(pair, r[k])}, the energy is NaN")


@_pair_law(
    "matches-numpy", "the code asks for a value's type, mixes the entries of an array, or is not the same each time"
)
def matches_numpy(pair: SphericalPotential, T: Array) -> None:
    """The energy that the solvers get is what the author's function gives for one distance on plain NumPy."""
    radial = radial_of(pair)
    r, others = _distances(radial)[::5], (T[1],) if radial.depends_on_T else ()
    seen = radial.energy(r, T[1])
    function = pair.energy if pair.traceable else lambda distance, *args: pair.energy(np.array([distance]), *args)[0]
    plain = [on_plain_numpy(function, distance, *others) for distance in r]
    for k in differing(seen, plain, 1e-8, 1e-3 * radial.energy_scale):
        raise Broken(
            f"at {_place(pair, r[k])}, the solvers get u/k = {seen[k]:.12g} K, but the function gives {plain[k]:.12g} K"
        )


@_pair_law("decaying-tail", "a constant is not subtracted, an exponent is wrong, or a cutoff is missing")
def decaying_tail(pair: SphericalPotential, T: Array) -> None:
    """The energy falls off fast enough for the virial coefficients to exist."""
    radial = radial_of(pair)
    if math.isinf(radial.cutoff):
        with _broken_by(pair, extent.TailError):
            extent.end_of_tail(radial, T, 3, max([4 * radial.length, *radial.breaks]) * 2)


@_pair_law("no-hole", "a fitted formula is used at shorter distances than it was made for")
def no_hole(pair: SphericalPotential, T: Array) -> None:
    """The energy does not turn over, or fall without bound, at short range."""
    with _broken_by(pair, extent.HoleError):
        extent.find_wall(radial_of(pair), T)


@_pair_law("declared-breaks", "a distance in breaks, hard_core or cutoff is missing, misplaced, or not in metres")
def declared_breaks(pair: SphericalPotential, T: Array) -> None:
    """Every jump and kink is declared, and something does happen at each declared break."""
    radial, scale = radial_of(pair), radial_of(pair).energy_scale
    with _broken_by(pair, extent.JumpError):
        resolved = panels.resolve(radial, T)
    for low, high in resolved.found_kinks:
        _, steps = radial.steps_across(low, high, T[1])
        if max(steps[:2]) > _KINK * scale:
            raise Broken(f"at {_place(pair, low)}, r du/dr jumps by {steps[1]:.4g} K, but no break is declared there")
    for r in declared(pair, "breaks").flat:
        if not radial.core <= r <= radial.cutoff:
            raise Broken(f"a break is declared at {_place(pair, r)}, which is not between the hard core and the cutoff")
        if r in radial.breaks:
            _, steps = radial.steps_across(r * (1 - extent.MARGIN), r * (1 + extent.MARGIN), T[1])
            # Numerical derivatives beyond the first are too noisy to say that nothing happens.
            if np.all(steps <= _NO_STEP * scale * 30.0 ** np.arange(4)) or (
                not radial.is_exact and max(steps[:2]) < 1e-6 * scale
            ):
                raise Broken(f"a break is declared at {_place(pair, r)}, but the energy is smooth there")


@_pair_law("three-body-energy", "a side is paired with the wrong angle, or a term lacks its damping or a power")
def three_body_energy(pair: SphericalPotential, T: Array) -> None:
    """Any three-body energy is symmetric in its sides, vanishes at long range, and leaves the repulsion standing."""
    triple = Triple(compiled_potential(pair), (0, 0, 0))
    if triple.three_body is not None:
        with _broken_by(pair):
            panels.resolve(radial_of(pair), T)
        with _broken_by(pair, EosframeError):
            triple.require_symmetric()
            three_body_parts([radial_of(pair)] * 3, triple.three_body, T)


@_pair_law(
    "diameter-limit",
    "the length scale is not the molecules' size, as when a unit is wrong, or the repulsion is missing",
)
def diameter_limit(pair: SphericalPotential, T: Array) -> None:
    """On cooling, the Barker-Henderson diameter tends to where the repulsion ends, which is near the length scale."""
    radial, cold = radial_of(pair), T[:1] * 1e-6
    if radial.depends_on_T and not radial.core:
        raise Inapplicable("the potential depends on temperature, and need not hold when cold")
    with _broken_by(
        pair,
    ):
        panels.resolve(radial, T)
        end = second.end_of_repulsion(radial, cold)
        if math.isinf(end) or (
            np.all(radial.energy_anywhere(end * np.geomspace(1.001, 3, 50), T[0]) >= 0) and end > radial.core
        ):
            raise Inapplicable("the potential is repulsive at all distances")
        diameter = float(second.diameter(radial, cold)[0, 0])
    if not (abs(diameter / end - 1) < 0.01 and 0.2 < diameter / radial.length < 5):
        raise Broken(
            f"as T tends to 0, the diameter tends to {diameter / radial.length:.4g} times the length scale, "
            f"and the repulsion ends at {end / radial.length:.4g} times it"
        )
