"""Wertheim's association term, for sites of two kinds: a bonds with b, and with nothing else.

With m_s sites of the sort s on an average molecule, and K_st = rho Delta_st m_t, the unbonded fractions X solve

    X_s (1 + sum_t K_st X_t) = 1,    and then    a_res = sum_s m_s (ln X_s - X_s/2 + 1/2)
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import eosframe as ef


class Sites(NamedTuple):
    """Which components have sites of each kind, and whether each has as many of one as of the other.

    Make it in `prepare()`, with `Sites.of`. It lets `association` solve for fewer unknowns, or in closed form.
    """

    with_a: tuple[int, ...] = ()
    with_b: tuple[int, ...] = ()
    are_balanced: bool = True

    @classmethod
    def of(cls, na: Any, nb: Any, volumes: Any, pair_volumes: Any = None) -> "Sites":
        """The sites that can bond: those of a component with a bonding volume, its own or with another.

        Parameters
        ----------
        na, nb
            Each component's numbers of sites, as arrays.
        volumes, pair_volumes
            The parameters that scale the strength of a bond, by component and optionally by pair.

        Returns
        -------
        Sites
            It is false if no bond can form.

        Examples
        --------
        >>> import numpy as np
        >>> from eosframe_saft import terms
        >>> terms.Sites.of(np.array([2, 0]), np.array([2, 0]), np.array([0.03, 0]))
        Sites(with_a=(0,), with_b=(0,), are_balanced=True)
        """
        a, b, own = na.tolist(), nb.tolist(), volumes.tolist()
        has_pairs = pair_volumes is not None and len(a) > 1 and pair_volumes.any()
        if not (any(a) or any(b) or any(own) or has_pairs):
            return cls()
        is_idle = any(volume and not (i or j) for i, j, volume in zip(a, b, own, strict=True))
        if is_idle or (has_pairs and np.any((pair_volumes > 0) & (np.outer(na, nb) + np.outer(nb, na) == 0))):
            ef.warn(
                "a component or a pair has a bonding volume, but no sites that could bond; give na and nb",
                ef.AmbiguityWarning,
            )
        can_bond = (volumes > 0) | (pair_volumes is not None and np.any(pair_volumes > 0, axis=1))
        with_a, with_b = (tuple(np.flatnonzero(can_bond & (counts > 0)).tolist()) for counts in (na, nb))
        if not (with_a and with_b):
            return cls()
        return cls(with_a, with_b, all(a[i] == b[i] for i in with_a + with_b))

    def __bool__(self) -> bool:
        return bool(self.with_a)


def association(rho: Any, x: Any, strengths: Any, na: Any, nb: Any, sites: Sites | None = None) -> Any:
    """What the bonds between sites add.

    Parameters
    ----------
    rho, x
        The molar density and the mole fractions.
    strengths
        The symmetric matrix Delta, in m^3/mol.
    na, nb
        Each component's numbers of sites of the two kinds.
    sites
        Without it, both kinds of site of every component are unknowns.

    Returns
    -------
    float
        Its part of A_res / nRT.

    Examples
    --------
    >>> import numpy as np
    >>> from eosframe_saft import terms
    >>> one = np.ones(1)
    >>> print(f"{terms.association(2e4, one, np.array([[1e-4]]), one, one):.4f}")
    -0.8863
    """
    everyone = tuple(range(len(x)))
    with_a, with_b, are_balanced = Sites(everyone, everyone, False) if sites is None else sites
    if not with_a:
        return 0.0
    a, b = list(with_a), list(with_b)
    m_a, m_b, between = (x * na)[a], (x * nb)[b], rho * strengths[np.ix_(a, b)]
    if sites is not None and a == b and len(a) == 1:
        return _of_one_component(x[a[0]], between[0, 0], na[a[0]], nb[a[0]], are_balanced)
    if are_balanced:  # both kinds are then unbonded alike
        return 2 * _of_sites(m_a, lambda X: between @ (m_a * X))

    def bonds(X: Any) -> Any:
        return np.concatenate([between @ (m_b * X[len(a) :]), (m_a * X[: len(a)]) @ between])

    return _of_sites(np.concatenate([m_a, m_b]), bonds)


def _of_sites(m: Any, bonds: Callable[[Any], Any]) -> Any:
    """`bonds(X)` is K @ X. The start is exact if all sites are unbonded alike."""
    start = _unbonded(bonds(np.ones_like(m)))
    X = ef.math.root(lambda X: X * (1 + bonds(X)) - 1, start, positive=True)
    return m @ _per_site(X)


def _of_one_component(x: Any, strength: Any, na: Any, nb: Any, are_balanced: bool) -> Any:
    if are_balanced:
        return 2 * x * na * _per_site(_unbonded(strength * x * na))
    # The root for the scarcer kind is the one that loses no digits.
    few, many = x * np.minimum(na, nb), x * np.maximum(na, nb)
    surplus = 1 + strength * (many - few)
    X_few = 2 / (surplus + np.sqrt(surplus**2 + 4 * strength * few))
    X_many = 1 / (1 + strength * few * X_few)
    return few * _per_site(X_few) + many * _per_site(X_many)


def _unbonded(K: Any) -> Any:
    """The root of X (1 + K X) = 1."""
    return 2 / (1 + np.sqrt(1 + 4 * K))


def _per_site(X: Any) -> Any:
    return np.log(X) + (1 - X) / 2
