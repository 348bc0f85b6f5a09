"""GERG-2008, of Kunz and Wagner: the equation for natural gases and other mixtures of 21 components."""

import csv
import functools
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import eosframe as ef

from . import _terms
from ._terms import IdealPart, Term

_HERE = Path(__file__).parent
_HIGHEST_DELTA = 4.2  # no liquid in the equation's range is above 3.9
_OLD_GAS_CONSTANT = 8.314510  # that of the ideal parts
_GAS_CONSTANT = 8.314472
_ABSENT = 1e-100  # keeps 0/0 out of the reducing functions where two components are absent


class _Pair(NamedTuple):
    """Of the components i and j, in the order that the betas hold for."""

    i: int
    j: int
    beta_v: float
    gamma_v: float
    beta_T: float
    gamma_T: float
    F: float
    departure: tuple[Term, ...]


class Gerg2008(ef.EquationOfState):
    """The GERG-2008 equation for natural gases, and for any other mixture of its 21 components."""

    Tc = ef.Parameter("K", per="component", role="energy", description="reducing temperature")
    rhoc = ef.Parameter("mol/L", per="component", bounds=(1e-9, None), description="reducing density")

    gas_constant = ef.constant(_GAS_CONSTANT, "J/(mol K)")
    has_false_phases = True
    aliases = ("GERG", "GERG2008")
    substances = ef.files.parameter_table(_HERE / "gerg_components.csv", source="Kunz and Wagner (2012)")
    example = {"substance": ["methane", "nitrogen", "ethane"]}
    citations = ("Kunz and Wagner (2012), The GERG-2008 Wide-Range Equation of State, doi:10.1021/je300655b",)
    validity = ef.Validity(T=(60, 700), p=(None, 70e6), note="That is the paper's extended range.")
    waivers = {"splitting": "the reducing functions of Kunz and Wagner change when a component is split in two"}
    published_values = (
        ef.PublishedValue(
            lambda eos: eos.helmholtz_derivatives("250 K", "8000 mol/m^3", [0.8, 0.05, 0.15]).value,
            -0.4782158574451047,
            rel=1e-10,
            of={"substance": ["methane", "nitrogen", "carbon dioxide"]},
            source="teqp",
        ),
    )

    def prepare(self) -> None:
        known = {row["cas"]: name for name, row in self.substances.items()}
        if unknown := [substance.name for substance in self.components if substance.cas not in known]:
            raise ef.InputError(f"GERG-2008 has no {unknown[0]}; its components are {', '.join(self.substances)}")
        names = [known[substance.cas] for substance in self.components]
        if len(set(names)) < len(names):
            raise ef.InputError("GERG-2008 takes each component once, since splitting one would change its results")
        self.pure = tuple(_terms_by_name("gerg_pure.csv")[name] for name in names)
        self.pairs = tuple(_pairs(names))
        self.ideal = tuple(_ideal_part(name, self.substances[name]["Tc"]) for name in names)

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        tau, delta = self._reducing_temperature(x) / T, rho * self._reducing_volume(x)
        weighted = [(x[i], term) for i, terms in enumerate(self.pure) for term in terms]
        shares: dict[tuple[Term, ...], Any] = {}  # eight pairs have the same departure function
        for pair in self.pairs:
            if pair.F:
                shares[pair.departure] = shares.get(pair.departure, 0.0) + pair.F * x[pair.i] * x[pair.j]
        weighted += [(share, term) for terms, share in shares.items() for term in terms]
        return _terms.sum_of_terms(weighted, tau, delta)

    def ideal_helmholtz(self, T: Any) -> Any:
        return np.stack([_terms.ideal_helmholtz(part, T) for part in self.ideal])

    def max_density(self, T: Any, x: Any) -> Any:
        return _HIGHEST_DELTA / self._reducing_volume(x)

    def _reducing_temperature(self, x: Any) -> Any:
        unlike = (
            _weight(x[pair.i], x[pair.j], pair.beta_T) * (pair.gamma_T * np.sqrt(self.Tc[pair.i] * self.Tc[pair.j]))
            for pair in self.pairs
        )
        return sum(unlike, x**2 @ self.Tc)

    def _reducing_volume(self, x: Any) -> Any:
        length = self.rhoc ** (-1 / 3)
        unlike = (
            _weight(x[pair.i], x[pair.j], pair.beta_v) * (pair.gamma_v * (length[pair.i] + length[pair.j]) ** 3 / 8)
            for pair in self.pairs
        )
        return sum(unlike, x**2 @ (1 / self.rhoc))


def _weight(first: Any, second: Any, beta: float) -> Any:
    """A pair's share in a reducing function, from its two mole fractions."""
    product = 2 * first * second
    return product if beta == 1 else product * beta * (first + second) / (beta**2 * first + second + _ABSENT)


@functools.cache
def _rows(file: str) -> list[dict[str, str]]:
    lines = (_HERE / file).read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@functools.cache
def _terms_by_name(file: str) -> dict[str, tuple[Term, ...]]:
    groups = itertools.groupby(_rows(file), lambda row: row["name"])
    return {name: tuple(map(_term, rows)) for name, rows in groups}


def _term(row: dict[str, str]) -> Term:
    own = {key: float(value) for key, value in row.items() if key != "name"}
    if "l" in own:
        return Term(g=float(own["l"] != 0), **own)
    # A departure term has exp(-eta (delta - epsilon)^2 - beta (delta - gamma)), whose second bracket is not squared.
    beta, gamma = own.pop("beta"), own.pop("gamma")
    return Term(**own | {"n": own["n"] * math.exp(beta * gamma)}, g=beta, l=float(beta != 0))


def _pairs(names: list[str]) -> Iterator[_Pair]:
    for row in _rows("gerg_pairs.csv"):
        if row["first"] in names and row["second"] in names:
            beta_v, gamma_v, beta_T, gamma_T, F = (float(row[key]) for key in _Pair._fields[2:-1])
            departure = _terms_by_name("gerg_departure.csv").get(row["departure"], ())
            i, j = names.index(row["first"]), names.index(row["second"])
            yield _Pair(i, j, beta_v, gamma_v, beta_T, gamma_T, F, departure)


def _ideal_part(name: str, Tc: float) -> IdealPart:
    """The paper's terms in sinh (4 and 6) and cosh (5 and 7) are modes of twice their temperature."""
    (row,) = (row for row in _rows("gerg_ideal.csv") if row["name"] == name)
    scale, signs = _OLD_GAS_CONSTANT / _GAS_CONSTANT, {4: -1.0, 5: 1.0, 6: -1.0, 7: 1.0}
    modes = [(-s * scale * float(row[f"n{k}"]), 2 * Tc * abs(float(row[f"theta{k}"])), s) for k, s in signs.items()]
    return IdealPart(((scale * float(row["n3"]), 0.0),), tuple(mode for mode in modes if mode[1]))
