"""One fluid's equation, and the JSON in which we keep it: an object with these fields, whose terms are rows."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import eosframe as ef

from ._terms import IdealPart, NonAnalytic, Term, critical_terms, sum_of_terms

BUNDLED = Path(__file__).with_name("fluids.json")


class Limit(NamedTuple):
    """Where the search for densities ends, in delta. Up to T_cold, a false loop in the solid's region lowers it."""

    warm: float
    cold: float = 0.0
    T_cold: float = 0.0

    def at(self, T: Any) -> Any:
        if not self.T_cold:
            return self.warm
        return self.warm - (self.warm - self.cold) / (1 + (T / ef.constant(2 * self.T_cold, "K")) ** 8)


class Fluid(NamedTuple):
    """Its numbers are SI."""

    name: str
    cas: str
    aliases: tuple[str, ...]
    citation: str
    is_pseudo_pure: bool
    molar_mass: float
    gas_constant: float
    T_reducing: float
    rho_reducing: float
    T_range: tuple[float, float]
    p_max: float
    limit: Limit
    terms: tuple[Term, ...]
    non_analytic: tuple[NonAnalytic, ...]
    ideal: IdealPart

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Fluid":
        rows = {
            "aliases": tuple(fields["aliases"]),
            "T_range": tuple(fields["T_range"]),
            "limit": Limit(*fields["limit"]),
            "terms": tuple(Term(*row) for row in fields["terms"]),
            "non_analytic": tuple(NonAnalytic(*row) for row in fields["non_analytic"]),
            "ideal": IdealPart(*(tuple(map(tuple, part)) for part in fields["ideal"])),
        }
        return cls(**{**fields, **rows})

    def to_json(self) -> str:
        return json.dumps({**self._asdict(), "terms": list(map(_trimmed, self.terms))}, separators=(",", ":"))

    def residual_helmholtz(self, tau: Any, delta: Any) -> Any:
        analytic = sum_of_terms(((1.0, term) for term in self.terms), tau, delta)
        return analytic + critical_terms(self.non_analytic, tau, delta)


def _trimmed(term: Term) -> list[float]:
    """Without the zeros at its end, and with whole numbers as such."""
    length = max([3, *(k + 1 for k, number in enumerate(term) if number)])
    return [int(number) if number == int(number) else number for number in term[:length]]


@functools.cache
def bundled() -> dict[str, Mapping[str, Any]]:
    """The fields of each fluid, by its CAS number."""
    return {fields["cas"]: fields for fields in json.loads(BUNDLED.read_text(encoding="utf-8"))["fluids"]}
