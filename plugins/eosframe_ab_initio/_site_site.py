"""A sum over pairs of sites, read from a file."""

import collections
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

import eosframe as ef

from . import _surface_file
from ._damping import ANGSTROM, KELVIN, tang_toennies

_POWERS = (6, 8, 10)
_LANES = 8  # a loop that is padded to whole vectors has no slow scalar remainder


class SiteSite(ef.RigidPotential):
    """Two rigid molecules, from the TOML file at path: a sum over their sites of repulsion, charges and dispersion.

    u(r) = exp(-beta r) (A0 + A1 r + Am1/r) + coulomb q_a q_b / r + sum over n = 6, 8, 10 of Cn f_n(dn r) / r^n,
    with the damping f_n of Tang and Toennies. Attraction is a negative Cn.
    """

    surface = ef.Option(description="the text of the file")

    default_quantum = 1
    example = {"surface": _surface_file.bundled_text("nitrogen")}

    def __init__(
        self,
        substance: str | Sequence[str] | None = None,
        *,
        path: str | os.PathLike[str] | None = None,
        **keywords: Any,
    ) -> None:
        if isinstance(path, str | os.PathLike) == ("surface" in keywords):
            raise ef.InputError("a site-site potential needs path=, the name of its TOML file")
        if not isinstance(substance, str | None) and len(substance) != 1:
            raise ef.InputError("a surface is that of one pair; join several with ef.PotentialMixture")
        super().__init__(
            substance, **(keywords if path is None else {**keywords, "surface": _surface_file.read_text(path)})
        )

    def prepare(self) -> None:
        file = _surface_file.parse(self.surface)
        self.molecules, self.hard_core, self.relative_uncertainty = (
            file.molecules,
            file.r_core * 1e-10,
            file.uncertainty,
        )
        self.validity = ef.Validity(T=file.T_range) if file.T_range else None
        disperses = np.any([file.coefficients[f"C{n}"] for n in _POWERS], axis=0)
        groups = {"full": np.flatnonzero(disperses), "light": np.flatnonzero(~disperses)}
        self._tables_of = {name: self._store(name, file, pairs) for name, pairs in groups.items() if pairs.size}

    def _store(self, group: str, file: _surface_file.SurfaceFile, pairs: Any) -> dict[str, str]:
        """Set a group's tables, and name the one for each key. Equal ones are shared, and so is their work."""
        padded = np.resize(pairs, -(-pairs.size // _LANES) * _LANES)
        tables = {key: values[padded] for key, values in file.coefficients.items()}
        tables |= {"a": file.selectors[0][padded], "b": file.selectors[1][padded]}
        tables["weight"] = (np.arange(padded.size) < pairs.size).astype(float)
        names = {}
        for key, values in tables.items():
            if values.any():
                twin = next(other for other in tables if np.array_equal(tables[other], values))
                names[key] = f"_{group}_{twin}"
                setattr(self, names[key], values)
        return names

    def energy(self, sites_a: Any, sites_b: Any) -> Any:
        groups = ({key: getattr(self, name) for key, name in names.items()} for names in self._tables_of.values())
        return sum(_sum_over_pairs(tables, sites_a / ANGSTROM, sites_b / ANGSTROM) for tables in groups) * KELVIN


def _sum_over_pairs(tables: dict[str, Any], sites_a: Any, sites_b: Any) -> Any:
    """Terms that no pair has are left out of the compiled code."""
    c = collections.defaultdict(float, tables)
    # Picking the sites by a product keeps the pairs on one axis, which compiles as one loop.
    r = np.sqrt(np.sum((c["b"] @ sites_b - c["a"] @ sites_a) ** 2, axis=-1))
    inverse = 1 / r
    u = np.exp(-c["beta"] * r) * (c["A0"] + c["A1"] * r + c["Am1"] * inverse) + c["charges"] * inverse
    for n in _POWERS:
        if f"C{n}" in tables:
            u = u + c[f"C{n}"] * tang_toennies(n, c[f"d{n}"] * r) * inverse**n
    return np.sum(c["weight"] * u, axis=-1)
