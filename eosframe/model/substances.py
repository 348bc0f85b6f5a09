"""Substances, from the `chemicals` package. It guesses freely at names, so we accept only exact matches."""

import dataclasses
import functools
import re

from eosframe.errors import AmbiguityWarning, ExtrapolationWarning, InputError, warn
from eosframe.model import chemicals_tables, reference_fluids
from eosframe.model.chemicals_tables import Record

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
#: Everyday names and refrigerant numbers. The database takes R744 for a platinum salt, and R50 for DDT.
_OTHER_NAMES = {
    "74-82-8": "r50",
    "74-84-0": "r170",
    "74-98-6": "r290",
    "106-97-8": "r600",
    "75-28-5": "r600a isobutane i-butane",
    "78-78-4": "r601a isopentane i-pentane",
    "463-82-1": "neopentane",
    "74-85-1": "r1150 ethylene",
    "115-07-1": "r1270 propylene",
    "74-86-2": "acetylene",
    "1333-74-0": "r702",
    "7440-59-7": "r704",
    "7664-41-7": "r717",
    "7732-18-5": "r718",
    "7727-37-9": "r728",
    "7782-44-7": "r732",
    "7440-37-1": "r740",
    "124-38-9": "r744",
    "75-69-4": "r11",
    "75-71-8": "r12",
    "75-73-0": "r14",
    "75-45-6": "r22",
    "75-46-7": "r23",
    "75-10-5": "r32",
    "354-33-6": "r125",
    "811-97-2": "r134a",
    "420-46-2": "r143a",
    "75-37-6": "r152a",
    "754-12-1": "r1234yf",
}
_BY_OTHER_NAME = {name.replace("-", ""): cas for cas, names in _OTHER_NAMES.items() for name in names.split()}
#: As in a gas analysis: C1, iC4, n-C5 and so on. A bare number is taken for the normal alkane.
_ALKANE = re.compile(r"(?P<isomer>n|i|iso|neo)?[- ]?c(?P<carbons>[1-9]\d?)")
_NORMAL_ALKANES = (
    *("methane", "ethane", "propane", "butane", "pentane", "hexane", "heptane", "octane", "nonane", "decane"),
    *("undecane", "dodecane", "tridecane", "tetradecane", "pentadecane", "hexadecane", "heptadecane", "octadecane"),
    *("nonadecane", "eicosane"),
)
_BRANCHED_ALKANES = {("i", 4): "isobutane", ("i", 5): "isopentane", ("neo", 5): "neopentane"}
_PLUS_FRACTION = re.compile(r"c\d+ ?(\+|plus)")
_CAS = re.compile(r"\d{2,10}-\d\d-\d")  # `chemicals` gives spin isomers longer numbers of its own
#: The last two mix measurements with estimates.
_ESTIMATES = ("JOBACK", "WILSON_JASPERSON", "FEDORS", "YAWS", "PINAMARTINES")


@dataclasses.dataclass(frozen=True)
class Substance:
    """A component of a model. Its numbers are plain SI, or None if they are unknown.

    A substance that only a model's own table knows has nothing but its name and any CAS number.
    """

    name: str
    cas: str | None = None
    formula: str | None = None
    molar_mass: float | None = None

    @staticmethod
    def named(text: str) -> "Substance":
        """The substance that a model would match to a name.

        Parameters
        ----------
        text
            A name, a formula or a CAS number.

        Returns
        -------
        Substance
            With its usual name, CAS number, formula and molar mass.

        Raises
        ------
        InputError
            If it is unknown, or the formula is that of several substances.

        Examples
        --------
        >>> import eosframe as ef
        >>> ef.Substance.named("CO2").cas
        '124-38-9'
        """
        if not isinstance(text, str) or (substance := identify(text)) is None:
            raise InputError(f"unknown substance {text!r}: give a name, a formula or a CAS number")
        return substance

    @property
    def critical_temperature(self) -> float | None:
        """The tabulated critical temperature, in K."""
        return _constant(self, "Tc")

    @property
    def critical_pressure(self) -> float | None:
        """The tabulated critical pressure, in Pa."""
        return _constant(self, "Pc")

    @property
    def acentric_factor(self) -> float | None:
        """Pitzer's omega."""
        return _constant(self, "omega")

    @property
    def critical_source(self) -> str:
        """Which of the compilations in `chemicals` the three numbers above come from."""
        methods = dict.fromkeys(_method(self.cas, name) for name in ("Tc", "Pc", "omega"))
        return f"chemicals ({', '.join(filter(None, methods))})"


def _method(cas: str | None, name: str) -> str | None:
    return chemicals_tables.best_source(cas, name) if cas and is_cas(cas) else None


def _constant(substance: Substance, name: str) -> float | None:
    if substance.cas is None or (method := _method(substance.cas, name)) is None:
        return None
    is_announced = name != "Tc" and _method(substance.cas, "Tc") in _ESTIMATES  # one warning serves for both
    if method in _ESTIMATES and name != "omega" and not is_announced:
        warn(
            f"the critical point of {substance.name} may be only an estimate (source: {method}); "
            "pass better values as keywords if you have them",
            ExtrapolationWarning,
        )
    return chemicals_tables.constant(substance.cas, name, method)


def identify(text: str) -> Substance | None:
    """The substance that a user means, with a warning if the name is only one of its synonyms."""
    record, is_exact = _search(text.strip(), thorough=True)
    if record and not is_exact:
        warn(
            f"{text!r} is taken to mean {record.common_name}; give that name or {record.cas} to confirm",
            AmbiguityWarning,
        )
    return _substance(record)


def match_exactly(text: str) -> Substance | None:
    """The substance of a key in a model's table, if it is a common one. This search is quick."""
    record, is_exact = _search(text.strip(), thorough=False)
    return _substance(record) if is_exact else None


def of_entry(key: str, cas: str | None) -> Substance:
    """The substance of an entry in a model's table, even if the database does not know it."""
    return (identify(cas) if cas else match_exactly(key)) or Substance(key, cas)


def _substance(record: Record | None) -> Substance | None:
    return Substance(record.common_name, record.cas, record.formula, record.molar_mass / 1000) if record else None


@functools.cache
def _search(text: str, *, thorough: bool) -> tuple[Record | None, bool]:
    """A record of `chemicals` or nothing, and whether the match is exact. A thorough search may take two seconds."""
    name = text.lower()
    if alkane := _alkane(name):
        return _search(alkane, thorough=thorough)[0], True
    if thorough and _PLUS_FRACTION.fullmatch(name):
        raise InputError(f"{text!r} is a lump of many substances; describe it with ef.pseudo_component, or --pseudo")
    cas = _SPELLINGS.get(text) or _BY_OTHER_NAME.get(name.replace("-", ""))
    if not (cas or is_formula(text)) and (entry := reference_fluids.named(text)):
        if "name" in entry:
            return Record(entry["name"], entry["name"], entry["cas"], None, 1000 * entry["molar_mass"]), True
        cas = entry["cas"]
    if cas or is_cas(text):
        return chemicals_tables.by_cas(cas or text, thorough=thorough), True
    if is_formula(text):
        return (_only_isomer(text) if thorough else None), True
    if not re.search("[a-z]{4}", name):  # a code or an abbreviation, and the database has one for everything
        return None, False
    if (record := chemicals_tables.by_name(name, thorough=thorough)) is None:
        return None, False
    return record, name.removeprefix("n-") in (record.common_name.lower(), record.iupac_name.lower())


def _alkane(code: str) -> str | None:
    if not (match := _ALKANE.fullmatch(code)):
        return None
    isomer, carbons = (match["isomer"] or "n").replace("iso", "i"), int(match["carbons"])
    if isomer == "n" and carbons <= len(_NORMAL_ALKANES):
        return _NORMAL_ALKANES[carbons - 1]
    return _BRANCHED_ALKANES.get((isomer, carbons))


def is_cas(text: str) -> bool:
    return bool(_CAS.fullmatch(text))


def is_formula(text: str) -> bool:
    if not re.fullmatch(r"([A-Z][a-z]?\d*)+", text):
        return False
    from chemicals.elements import periodic_table

    return all(symbol in periodic_table for symbol in re.findall("[A-Z][a-z]?", text))


def _only_isomer(text: str) -> Record | None:
    from chemicals.elements import serialize_formula

    formula = serialize_formula(text)
    if re.fullmatch(r"[A-Z][a-z]?\d*", formula):
        raise InputError(f"{text!r} could be an atom, a molecule or an abbreviation; give the name or the CAS number")
    isomers = chemicals_tables.isomers(formula)
    if len(isomers) > 1:
        names = ", ".join(record.common_name for record in isomers[:5])
        raise InputError(f"several substances have the formula {text} ({names}); give the name or the CAS number")
    return isomers[0] if isomers else None
