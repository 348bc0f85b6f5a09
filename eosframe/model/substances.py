"""Substances, from the `chemicals` package. It guesses freely at names, so we accept only exact matches."""

import dataclasses
import functools
import re
from typing import Any

from ..errors import ExtrapolationWarning, InputError, warn

#: Formulas of common fluids, which people also type in lower case.
_COMMON = {
    "He": "7440-59-7",
    "Ne": "7440-01-9",
    "Ar": "7440-37-1",
    "Kr": "7439-90-9",
    "Xe": "7440-63-3",
    "Rn": "10043-92-2",
    "Hg": "7439-97-6",
    "H2": "1333-74-0",
    "D2": "7782-39-0",
    "N2": "7727-37-9",
    "O2": "7782-44-7",
    "F2": "7782-41-4",
    "Cl2": "7782-50-5",
    "CO": "630-08-0",
    "NO": "10102-43-9",
    "HCl": "7647-01-0",
    "CO2": "124-38-9",
    "N2O": "10024-97-2",
    "H2O": "7732-18-5",
    "H2S": "7783-06-4",
    "SO2": "7446-09-5",
    "NH3": "7664-41-7",
    "CH4": "74-82-8",
    "CF4": "75-73-0",
    "SF6": "2551-62-4",
    "C2H2": "74-86-2",
    "C2H4": "74-85-1",
    "C2H6": "74-84-0",
    "C3H8": "74-98-6",
    "C6H6": "71-43-2",
}
_SPELLINGS = {spell(formula): cas for formula, cas in _COMMON.items() for spell in (str, str.lower, str.upper)}
_CAS = re.compile(r"\d{2,7}-\d\d-\d")
_ESTIMATES = ("JOBACK", "WILSON_JASPERSON", "FEDORS")


@dataclasses.dataclass(frozen=True)
class Substance:
    """A component of a model. Its numbers are plain SI, or None if they are unknown.

    A substance that only a model's own table knows has nothing but its name.
    """

    name: str
    cas: str | None = None
    formula: str | None = None
    molar_mass: float | None = None

    @property
    def critical_temperature(self) -> float | None:
        return _constant(self, "Tc")

    @property
    def critical_pressure(self) -> float | None:
        return _constant(self, "Pc")

    @property
    def acentric_factor(self) -> float | None:
        return _constant(self, "omega")

    @property
    def critical_source(self) -> str:
        """Which of the compilations in `chemicals` the three numbers above come from."""
        methods = dict.fromkeys(_method(self.cas, name) for name in ("Tc", "Pc", "omega"))
        return f"chemicals ({', '.join(filter(None, methods))})"


@functools.cache
def _method(cas: str | None, name: str) -> str | None:
    import chemicals

    return next(iter(getattr(chemicals, f"{name}_methods")(cas)), None) if cas else None


def _constant(substance: Substance, name: str) -> float | None:
    import chemicals

    if (method := _method(substance.cas, name)) is None:
        return None
    if method in _ESTIMATES and name == "Tc":
        warn(
            f"the critical point of {substance.name} is an estimate from its structure ({method}), not a measurement; "
            "pass better values as keywords if you have them",
            ExtrapolationWarning,
        )
    return float(getattr(chemicals, name)(substance.cas, method=method))


@functools.cache
def find(text: str, *, thorough: bool = True) -> Substance | None:
    """The substance with this name, formula or CAS number. A `thorough` search may take two seconds."""
    from chemicals.identifiers import CAS_to_int, get_pubchem_db

    database, text = get_pubchem_db(), text.strip()
    if text in _SPELLINGS or _CAS.fullmatch(text):
        record = database.search_CAS(CAS_to_int(_SPELLINGS.get(text, text)), autoload=thorough)
    elif _is_formula(text):
        record = _only_isomer(database, text) if thorough else None
    elif len(text) > 2 and re.search("[a-zA-Z]", text):
        record = database.search_name(text.lower(), autoload=False) or database.search_name(text, autoload=False)
        if not record and thorough:
            record = database.search_name(text.lower()) or database.search_name(text)
    else:
        record = None
    return Substance(record.common_name, record.CASs, record.formula, record.MW / 1000) if record else None


def _is_formula(text: str) -> bool:
    from chemicals.elements import periodic_table

    symbols = re.findall("[A-Z][a-z]?", text)
    return bool(re.fullmatch(r"([A-Z][a-z]?\d*)+", text)) and all(symbol in periodic_table for symbol in symbols)


def _only_isomer(database: Any, text: str) -> Any:
    from chemicals.elements import serialize_formula

    formula = serialize_formula(text)
    if re.fullmatch(r"[A-Z][a-z]?\d*", formula):
        raise InputError(f"{text!r} could be an atom, a molecule or an abbreviation; give the name or the CAS number")
    database.search_formula(formula)  # loads the large table if the small one lacks it
    isomers = [record for record in database.CAS_index.values() if record.formula == formula]
    if len(isomers) > 1:
        names = ", ".join(record.common_name for record in isomers[:5])
        raise InputError(f"several substances have the formula {text} ({names}); give the name or the CAS number")
    return isomers[0] if isomers else database.search_name(text.lower())  # "CFC12" only looks like a formula
