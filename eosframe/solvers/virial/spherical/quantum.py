"""The Wigner-Kirkwood corrections to the second virial coefficient, without exchange."""

import math

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.pair.radial import BY_DISTANCE, RadialFunction
from eosframe.solvers.virial.spherical.extent import MARGIN
from eosframe.solvers.virial.spherical.mayer import HUGE_EXPONENT, Integral, in_blocks
from eosframe.solvers.virial.spherical.panels import Panels
from eosframe.units.constants import HBAR_SQUARED
from eosframe.units.messages import Message, Si

HIGHEST_ORDER = 3

_NEGLIGIBLE_JUMP = 1e-4  # in kT, weighted by the Boltzmann factor
_STEEPNESS = 30  # each further derivative may jump this many times more
_OPAQUE = 15.0  # a core behind this many kT is never felt
_NEGLIGIBLE_TERM = 0.01  # of the first term
_SLOW = 0.5  # of one term to the one before; what is left out is then about as large as the last
_ROUNDING = 1e-14  # relative
_BLOCK = 256  # temperatures


def corrections(panels: Panels, T: Array, reduced_mass: float, order: int) -> Integral:
    """The terms in hbar^2, hbar^4 and hbar^6, on the axes (series, term, T). They must exist up to `order`."""
    _require_series(panels, T, order)
    area = area_of(reduced_mass)
    blocks = in_blocks(T, _BLOCK)
    fine = np.concatenate([_terms(panels, block, area, nodes=16, stretch=1.0) for block in blocks], axis=-1)
    # The error shows against fewer nodes, and longer steps if the derivatives are numerical.
    coarse = np.concatenate([_terms(panels, block, area, nodes=12, stretch=1.5) for block in blocks], axis=-1)
    with np.errstate(invalid="ignore"):
        return Integral(fine, np.abs(fine[0] - coarse[0]) + _ROUNDING * np.abs(fine[0]))


def area_of(reduced_mass: float) -> float:
    """hbar^2 / (12 m k), with m twice the reduced mass, which is molar."""
    return HBAR_SQUARED / (24 * reduced_mass)


def curvature(radial: RadialFunction, reduced_mass: float, r: Array) -> Array:
    """In any cluster, the term in hbar^2 changes a pair's Mayer function by -exp(-u / T) / T^2 times this."""
    _, slope, second, _ = radial.evaluate(BY_DISTANCE, r.ravel(), 1.0).reshape(4, *r.shape)
    return np.asarray(area_of(reduced_mass) * (second + 2 * slope / r))


def _integrands(p: Array, q: Array, s: Array) -> tuple[dict[int, Array], ...]:
    """For each order in hbar^2, the parts of the integrand by their degree in u.

    p, q and s are r u', r^2 u'' and r^3 u'''.
    """
    return (
        {2: p**2},
        {2: -6 / 5 * q**2 - 12 / 5 * p**2, 3: -4 / 3 * p**3, 4: p**4 / 6},
        {
            2: 36 / 35 * s**2 + 216 / 35 * q**2,
            3: 8 / 7 * q**3 + 24 / 5 * p * q**2 + 32 / 35 * p**3,
            4: -6 / 5 * p**2 * q**2 - 2 / 15 * p**4,
            5: -2 / 5 * p**5,
            6: p**6 / 30,
        },
    )


@np.errstate(over="ignore", invalid="ignore")
def _terms(panels: Panels, T: Array, area: float, nodes: int, stretch: float) -> Array:
    """A part of order n is 2 pi beta^(n + degree) times the integral of exp(-x) (area / r^2)^n integrand r^2 dr."""
    r, weights = panels.rule(nodes, 3)
    u, p, q, s = panels.radial.evaluate(BY_DISTANCE, r, 1.0, stretch) * r ** np.arange(4)[:, None]
    is_reachable = u < HUGE_EXPONENT * T.max()
    x = np.minimum(np.outer(1 / T, u), HUGE_EXPONENT)  # u/kT
    boltzmann = np.exp(-x)
    kernels = np.stack([boltzmann, x * boltzmann, x * x * boltzmann])
    terms = np.zeros((3, HIGHEST_ORDER, T.size))
    for n, parts in enumerate(_integrands(p, q, s), 1):
        order_weights = 2 * math.pi * weights * (area / r**2) ** n
        for degree, integrand in parts.items():
            k = n + degree  # the power of beta
            plain, with_x, with_x2 = kernels @ (order_weights * np.where(is_reachable, integrand, 0.0)) / T**k
            first = k * plain - with_x
            second = k * (k - 1) * plain - 2 * k * with_x + with_x2
            terms[:, n - 1] += plain, first, second
    return terms


def diverges(terms: Array) -> Array:
    """From the terms' values on the axes (term, T): 1 where they fail to shrink, and less where they hardly do.

    It is zero where they shrink well. A negligible term does not count.
    """
    sizes = np.abs(terms)
    counts = sizes[1:] > _NEGLIGIBLE_TERM * sizes[0]
    grows, lingers = (np.any(counts & (sizes[1:] >= ratio * sizes[:-1]), axis=0) for ratio in (1.0, _SLOW))
    return np.asarray(np.maximum(grows, _SLOW * lingers))


def has_series(panels: Panels, T: Array) -> bool:
    """Whether all its terms exist."""
    try:
        _require_series(panels, T, HIGHEST_ORDER)
    except InputError:
        return False
    return True


def require_smooth(panels: Panels, T: Array) -> None:
    """As `curvature` needs."""
    refuse_dependence_on_T(panels.radial)
    try:
        _require_series(panels, T, 2)
    except InputError:
        raise InputError(
            f"{panels.radial.name} has a hard core, a jump or a kink, so only its B2 has a quantum correction; "
            "use quantum=0"
        ) from None


def refuse_dependence_on_T(radial: RadialFunction) -> None:
    if radial.depends_on_T:
        raise InputError(f"{radial.name} depends on temperature, so it takes no quantum correction; use quantum=0")


def _require_series(panels: Panels, T: Array, order: int) -> None:
    refuse_dependence_on_T(panels.radial)
    _refuse_hard_core(panels, T)
    _refuse_steps(panels, T, order)


def _refuse_hard_core(panels: Panels, T: Array) -> None:
    radial = panels.radial
    if panels.wall == radial.core:
        energy = radial.energy_anywhere(np.array([radial.core * (1 + MARGIN)]), 1.0)[0]
        if energy < _OPAQUE * T.min():
            raise InputError(
                f"{radial.name} has a hard core, for which the quantum series does not exist; use quantum=0 or 'exact'"
            )


def _refuse_steps(panels: Panels, T: Array, order: int) -> None:
    """The term of order n needs n - 1 continuous derivatives of u."""
    radial = panels.radial
    declared = [(r * (1 - MARGIN), r * (1 + MARGIN)) for r in panels.declared_breaks if r != radial.core]
    for low, high in panels.found_kinks + declared:
        lowest_energy, steps = radial.steps_across(low, high)
        with np.errstate(over="ignore"):
            weight = np.max(np.exp(-np.maximum(lowest_energy / T, 0)) / T)
        for k in range(order):
            if steps[k] * weight > _NEGLIGIBLE_JUMP * _STEEPNESS**k:
                what = ("a jump", "a kink", "a jump in its curvature")[k]
                raise InputError(
                    Message(
                        f"{radial.name} has {what} at r = ",
                        Si((low + high) / 2, "m"),
                        f", so its quantum series has no term of order {k + 1}; use quantum={k} or 'exact'",
                    )
                )
