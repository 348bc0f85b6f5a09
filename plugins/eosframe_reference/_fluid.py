"""One fluid's equation, and the JSON in which we keep it: an object with these fields, whose terms are rows."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ._terms import IdealPart, NonAnalytic, Term, critical_terms, sum_of_terms

BUNDLED = Path(__file__).with_name("fluids.json")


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
    highest_delta: float
    terms: tuple[Term, ...]
    non_analytic: tuple[NonAnalytic, ...]
    ideal: IdealPart

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Fluid":
        rows = {
            "aliases": tuple(fields["aliases"]),
            "T_range": tuple(fields["T_range"]),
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
