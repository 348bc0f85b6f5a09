"""The terms of a multiparameter equation, in tau = T_reducing / T and delta = rho / rho_reducing.

Their numbers are compiled in, so that a whole power becomes a few products.
"""

import collections
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

import eosframe as ef

_KELVIN = ef.constant(1.0, "K")
_OFF_CRITICAL = 1e-60  # keeps 0 * infinity out of the pressure at delta = tau = 1, and moves no other state


class Term(NamedTuple):
    """n tau^t delta^d exp(-g delta^l - eta (delta - epsilon)^2 - gt tau^lt - beta (tau - gamma)^2)

    With `b`, the last part of the exponent is + 1 / (beta (tau - gamma)^2 + b) instead.
    """

    n: float
    t: float
    d: float
    g: float = 0.0
    l: float = 0.0  # noqa: E741  (the papers' letter)
    eta: float = 0.0
    epsilon: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    gt: float = 0.0
    lt: float = 0.0
    b: float = 0.0


class NonAnalytic(NamedTuple):
    """A term for the critical region, after Span and Wagner (1996)."""

    n: float
    a: float
    b: float
    beta: float
    A: float
    B: float
    C: float
    D: float


class IdealPart(NamedTuple):
    """Each power (c, t) adds c (T/K)^t to cv/R. Each mode (n, theta, s) adds n ln(1 + s exp(-theta/T)) to A/nRT."""

    powers: tuple[tuple[float, ...], ...]
    modes: tuple[tuple[float, ...], ...]


def sum_of_terms(weighted: Iterable[tuple[Any, Term]], tau: Any, delta: Any) -> Any:
    """Each term comes with a weight. Those that differ only in n and in tau are added first, and need no density."""
    coefficients: dict[Term, Any] = collections.defaultdict(float)
    for weight, term in weighted:
        coefficients[term._replace(n=1.0)] += weight * term.n
    polynomials: dict[tuple[float, ...], dict[float, Any]] = collections.defaultdict(dict)
    for term, coefficient in coefficients.items():
        polynomial = polynomials[term.g, term.l, term.eta, term.epsilon]
        polynomial[term.d] = polynomial.get(term.d, 0.0) + coefficient * _of_tau(term, tau)

    total = 0.0
    for (g, power, eta, epsilon), polynomial in polynomials.items():
        value = sum(coefficient * delta**d for d, coefficient in polynomial.items())
        total = total + (value * np.exp(-g * delta**power - eta * (delta - epsilon) ** 2) if g or eta else value)
    return total


def _of_tau(term: Term, tau: Any) -> Any:
    exponent = -term.gt * _power(tau, term.lt) if term.gt else 0.0
    if term.beta:
        square = term.beta * (tau - term.gamma) ** 2
        exponent = exponent + (1 / (square + term.b) if term.b else -square)
    return _power(tau, term.t) * np.exp(exponent)


def _power(base: Any, exponent: float) -> Any:
    """Exponents with the same fraction share one exponential, and all of them one logarithm."""
    whole = math.floor(exponent)
    fraction = round(exponent - whole, 14)
    return base**whole * np.exp(fraction * np.log(base)) if fraction else base**whole


def critical_terms(terms: Iterable[NonAnalytic], tau: Any, delta: Any) -> Any:
    """With the distance from delta = 1, and not its square: the printed form has no second derivative there."""
    distance, total = np.abs(delta - 1), 0.0
    for n, a, b, beta, A, B, C, D in terms:
        theta = 1 - tau + A * distance ** (1 / beta)
        Delta = theta**2 + B * distance ** (2 * a) + _OFF_CRITICAL
        total = total + n * np.exp(-D * (tau - 1) ** 2) * (delta * Delta**b * np.exp(-C * (delta - 1) ** 2))
    return total


def ideal_helmholtz(part: IdealPart, T: Any) -> Any:
    """Without the terms that only set the zeros of energy and entropy."""
    kelvins = T / _KELVIN
    total = sum(n * np.log1p(s * np.exp(-theta / kelvins)) for n, theta, s in part.modes)
    for c, t in part.powers:
        if t in (0, -1):
            total = total + c * np.log(kelvins) * (1 / kelvins if t else -1)
        else:
            total = total - c / (t * (t + 1)) * kelvins**t
    return total
