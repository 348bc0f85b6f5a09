"""Hard spheres, and four diameters for those that stand for the Lennard-Jones repulsion. All is in reduced units."""

from typing import Any

import numpy as np

import eosframe as ef

#: The energies, over the well depth, at which a rule for a repulsion has the edges of its panels.
#: Whatever the temperature, a few panels then span the rise of the Boltzmann factor.
LEVELS = 1e-3 * 4.0 ** np.arange(-4, 16)
NODES_PER_PANEL = 10

KINDS = ("barker-henderson", "cotterman", "de-souza", "tang")
#: The highest T* of each fit. Beyond it, the slope of the diameter and with it the energy go wrong.
HOTTEST = {"cotterman": 15.0, "de-souza": 4.0}

_OPAQUE = 40.0  # u / kT, inside which Tang's integral has nothing to add


def hard_spheres(eta: Any) -> Any:
    """a_res by Carnahan and Starling."""
    return eta * (4 - 3 * eta) / (1 - eta) ** 2


def outside_contact(x: Any, eta: Any) -> Any:
    """The Percus-Yevick cavity function at x = r/d >= 1, to second order in x - 1."""
    gap = (x - 1) / (1 - eta)
    series = 1 + eta / 2 + gap * (1 - 5 * eta * (1 + eta) + gap * eta * (-3 + 6 * eta + 10.5 * eta**2))
    return series / ((1 - eta) ** 2 * x)


def _inside_contact(x: Any, eta: Any) -> Any:
    return ((1 + 2 * eta) ** 2 * (1 + eta * x**3 / 2) - 6 * eta * (1 + eta / 2) ** 2 * x) / (1 - eta) ** 4


def _energy(r: Any) -> Any:
    return 4 * r**-6 * (r**-6 - 1)


def _distance(energy: Any) -> Any:
    return ((1 + np.sqrt(1 + energy)) / 2) ** (-1 / 6)


_DISTANCES, _WEIGHTS = ef.math.gauss_legendre(NODES_PER_PANEL, _distance(np.append(LEVELS[::-1], 0)))
_ENERGIES = _energy(_DISTANCES)
_UNIT_NODES, _UNIT_WEIGHTS = ef.math.gauss_legendre(32)


def barker_henderson(T: Any) -> Any:
    return 1 - _WEIGHTS @ np.exp(-_ENERGIES / T)


def cotterman(T: Any) -> Any:
    return (1 + 0.2977 * T) / (1 + 0.33163 * T + 1.0477e-3 * T**2)


def de_souza(T: Any) -> Any:
    return ((1 + np.sqrt(1 + (T - 0.05536 * T**2 + 0.0007278 * T**4) / 1.1287)) / 2) ** (-1 / 6)


def tang(T: Any, rho: Any) -> Any:
    """Tang's eq 15: the soft repulsion lets in as much inside d as it keeps out beyond."""
    innermost = ef.math.stop_gradient(_distance(_OPAQUE * T))

    def excess(d: Any) -> Any:
        eta, inner, outer = np.pi / 6 * rho * d**3, innermost + (d - innermost) * _UNIT_NODES, d + (1 - d) * _UNIT_NODES
        let_in = _inside_contact(inner / d, eta) * np.exp(-_energy(inner) / T) * inner**2
        kept_out = outside_contact(outer / d, eta) * -np.expm1(-_energy(outer) / T) * outer**2
        return (d - innermost) * (_UNIT_WEIGHTS @ let_in) - (1 - d) * (_UNIT_WEIGHTS @ kept_out)

    return ef.math.root(excess, barker_henderson(T))


def without_density(kind: str, T: Any) -> Any:
    """The diameter; for Tang's, Barker and Henderson's, which is close to it."""
    return {"cotterman": cotterman, "de-souza": de_souza}.get(kind, barker_henderson)(T)


def range_of(kind: str, epsilon: Any) -> ef.Validity | None:
    """A fit's range, which each component that is present must be in."""
    if kind not in HOTTEST:
        return None
    return ef.Validity(
        T=(None, lambda T, x: HOTTEST[kind] * np.min(np.where(x > 0, epsilon, np.inf), axis=-1)),
        note=f"The {kind} diameter holds up to T* = {HOTTEST[kind]:g}; the barker-henderson one has no limit.",
    )
