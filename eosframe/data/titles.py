"""What a column's title means."""

import dataclasses
import itertools
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from eosframe.errors import GaugePressure, UnitError
from eosframe.state.state import USUAL_UNITS
from eosframe.units import quantities
from eosframe.units.parser import LONGEST_UNIT, pint_spelling


class Kind(NamedTuple):
    units: tuple[str, ...]  # the SI units that it may be in; the first is the molar one
    names: str  # other spellings, without spaces or punctuation

    @property
    def is_number(self) -> bool:
        return self.units == ("",)


_ENERGY, _CAPACITY = ("J/mol", "J/kg"), ("J/(mol K)", "J/(kg K)")
_DENSITY = ("mol/m^3", "kg/m^3", "1/m^3")
#: A state's other properties are known by their own names. Enthalpy and entropy are not: their zeros differ.
KINDS = {
    name: Kind((unit,), "")
    for name, unit in USUAL_UNITS.items()
    if name not in ("mass_density", "stable", "ln_fugacity_coefficients", "enthalpy", "entropy")
} | {
    "T": Kind(("K",), "temp temperature temperatura temperatur"),
    "p": Kind(("Pa",), "pres press pressure pression presion pressao druck"),
    "rho": Kind(_DENSITY, "ρ density dens massdensity molardensity numberdensity dichte densite densidad densidade"),
    "volume": Kind(("m^3/mol", "m^3/kg"), "v vm molarvolume specificvolume"),
    "x": Kind(("",), "molefraction molfraction"),
    "y": Kind(("",), "vapormolefraction vapourmolefraction"),
    "Z": Kind(("",), "compressibilityfactor compressionfactor"),
    "residual_internal_energy": Kind(_ENERGY, "ures residualenergy configurationalenergy potentialenergy"),
    "B2": Kind(("m^3/mol",), "b secondvirial secondvirialcoefficient"),
    "B3": Kind(("m^6/mol^2",), "thirdvirial thirdvirialcoefficient"),
    "B12": Kind(("m^3/mol",), "crossvirial crosssecondvirialcoefficient"),
    "phi": Kind(("m^3/mol",), "φ phi0"),
    "phi12": Kind(("m^3/mol",), "φ12"),
    "acoustic_virial": Kind(("m^3/mol",), "betaa βa secondacousticvirial secondacousticvirialcoefficient"),
    "excess_enthalpy": Kind(_ENERGY, "he hex hem hexcess excessmolarenthalpy enthalpyofmixing heatofmixing"),
    "vapor_pressure": Kind(("Pa",), "vapourpressure psat pvap pv ps saturationpressure bubblepressure"),
    "enthalpy_of_vaporization": Kind(
        _ENERGY,
        "enthalpyofvaporisation heatofvaporization heatofvaporisation vaporizationenthalpy latentheatofvaporization "
        "hvap dhvap δhvap deltahvap dhv δhv deltahv dvaph δvaph deltavaph hfg",
    ),
    "speed_of_sound": Kind(("m/s",), "w soundspd soundspeed"),
    "cp": Kind(_CAPACITY, "isobaricheatcapacity"),
    "cv": Kind(_CAPACITY, "isochoricheatcapacity"),
    "joule_thomson": Kind(("K/Pa",), "jt mujt μjt joulethomsoncoefficient"),
}
#: The compositions of a liquid, and of the vapour or the second liquid that coexists with it.
FRACTIONS = ("x", "y")
#: Columns of text.
LABELS = {"phase": "phase phasetype", "substance": "substance fluid compound component componentname species"}

#: The name of a column such as "error [K]", which does not say what it is the uncertainty of.
UNNAMED_UNCERTAINTY = "?"

_SIDES = {
    "liquid": ("l", "liq", "liquid", "satliq", "saturatedliquid"),
    "vapor": ("v", "vap", "vapor", "vapour", "saturatedvapor", "saturatedvapour"),
}
#: The quantities that a word for the side may be joined to.
_SIDED = {"rho": "rho ρ density massdensity molardensity", "volume": "specificvolume molarvolume vm"}
_BOILING = "tsat tempsat sattemp saturationtemperature tboil boilingtemperature"
#: What the units of a plain number stand for, and those that only a mole fraction may have.
_NUMBER_UNITS = {"": 1.0, "-": 1.0, "1": 1.0, "dimensionless": 1.0, "reduced": 1.0, "%": 0.01, "percent": 0.01}
_FRACTION_UNITS = {"mol/mol": 1.0, "molfraction": 1.0, "molefraction": 1.0, "mol%": 0.01, "mole%": 0.01, "ppm": 1e-6}
_STANDARD, _EXPANDED = 1.0, 2.0  # coverage factors
_LONGEST_TITLE = 2 * LONGEST_UNIT  # characters; the patterns below would be slow on a paragraph

# The ways to write an uncertainty.
_WORD = r"(?:standard ?|std[ _]?)?(?:uncertainty|unc|error|err|deviation|dev|std|sd|sigma|σ|±|\+/-)"
_AS_FUNCTION = re.compile(r"(?:[uU]|U95|σ)(?:_?[cr]|95)? ?\((?P<of>\w[^()]*)\)(?P<rest>.*)")  # u(p) / kPa
_AS_PREFIX = re.compile(rf"(?:u|{_WORD})(?: of | in |[ _])(?P<of>.+)", re.IGNORECASE)  # u_p_kPa
_AS_SUFFIX = re.compile(rf"(?:(?P<of>.+?)[ _])?{_WORD}(?P<rest>(?:[ _]*[(\[{{/_].*)?)", re.IGNORECASE)  # p error (kPa)
_JOINED = re.compile(r"[uU](?P<of>(?i:rho|ρ|[tpb]|c[pv]).*)")  # urho; but uv is an energy of the vapour
_RELATIVE = re.compile(r"[uU]_?r ?\(")  # u_r(p)
#: Inside u(...) these are quantities, although pint has units of such names. u(K) is an energy in kelvins.
_NOT_UNITS = ("T", "rho", "Z", "B2", "p", "cp")

# The ways to write a quantity.
_NEGATED = re.compile(r"[-–] ?(?P<title>[^-–].*)")  # -B
_WEBBOOK = re.compile(r"(?P<name>.*?) ?[(\[{](?P<side>[lv]), ?(?P<unit>.*)[)\]}]", re.IGNORECASE)  # Density (l, mol/l)
_REDUCED = re.compile(r"(?P<name>.*?)[ _]?(?:\*|[ _]star|[ _]reduced)", re.IGNORECASE)  # T*
_WITH_REMARK = re.compile(r"(?P<name>.+?) ?\((?P<remark>[^()]*)\) ?(?P<unit>\[.*)")  # p (gauge) [bar]
_WITH_UNIT = re.compile(r"(?P<name>.*?) ?(?P<unit>[(\[{].*| / .*)")  # anything (unit)
_MOLE_FRACTION = re.compile(r"(?P<phase>[xXyY])(?:[_ ](?P<name>.+)|(?P<number>\d+))")  # x_methane, y1
_OF_A_LIQUID = re.compile(  # x1', x_water^II
    r"[xX][_ ]?(?P<of>.*?)(?:(?P<second>''|\"|′′|[ _^]+(?:II|beta|β))|'|′|[ _^]+(?:I|alpha|α))(?P<unit> ?[(\[].*)?"
)
_VAPOR_FRACTION = re.compile(r"[yY][_\d]")
_POWER_OF_TEN = re.compile(r"[x×*/ ]*1[0e][-+^*\d]*", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class Title:
    name: str = ""  # empty for a column that means nothing to us
    unit: str | None = None  # as written; None if there is none
    side: str = ""  # "liquid" or "vapor", for a saturated phase
    component: str = ""  # of a mole fraction: a number or a name
    coverage: float = 0.0  # of an uncertainty: 1 for a standard one, and 2 for an expanded one
    is_negated: bool = False  # as in -B
    is_boiling: bool = False  # of a temperature, as in Tsat

    @property
    def key(self) -> str:
        """The column's name in a data set, such as rho_liquid or x_1. An uncertainty has that of its column."""
        return "_".join(filter(None, [self.name, self.side, self.component]))

    @property
    def is_uncertainty(self) -> bool:
        return self.coverage > 0


def _letters(text: str) -> str:
    """In lower case, and without accents, spaces or punctuation."""
    decomposed = unicodedata.normalize("NFD", text.casefold())
    return "".join(character for character in decomposed if character.isalnum())


def _known_names() -> dict[str, Title]:
    titles = {}
    for name, kind in KINDS.items():
        for spelling in (name, *kind.names.split()):
            titles[_letters(spelling)] = Title(name, component="1" if name in FRACTIONS else "")
    for name, spellings in LABELS.items():
        titles |= dict.fromkeys(spellings.split(), Title(name))
    titles |= dict.fromkeys(_BOILING.split(), Title("T", is_boiling=True))
    for (side, words), (name, spellings) in itertools.product(_SIDES.items(), _SIDED.items()):
        for word, spelling in itertools.product(words, spellings.split()):
            titles[spelling + word] = titles[word + spelling] = Title(name, side=side)
    return titles


_KNOWN_NAMES = _known_names()


def tidy(text: str) -> str:
    """With plain characters and single spaces, and without the mark of a comment."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\N{MINUS SIGN}", "-")
    plain = plain.replace("\N{INCREMENT}", "Δ")
    return " ".join(plain.split()).lstrip("#%'\ufeff ")


def read_title(text: str) -> Title:
    text = tidy(text)[:_LONGEST_TITLE]
    # U is an expanded uncertainty, unless the whole title is in capitals.
    has_capital_u = text.startswith("U") and text != text.upper()

    match = _AS_FUNCTION.fullmatch(text)
    if match and (not _is_unit(match["of"]) or _quantity(match["of"]).name in _NOT_UNITS):
        return _uncertainty(match["of"] + match["rest"], _EXPANDED if has_capital_u else _STANDARD, text)

    title = _quantity(text)
    if title.name:
        return title

    if match := _AS_PREFIX.fullmatch(text):
        is_expanded = has_capital_u and text.startswith("U_")
        uncertainty = _uncertainty(match["of"], _EXPANDED if is_expanded else _STANDARD, text)
        if uncertainty.name:
            return uncertainty
    if match := _JOINED.fullmatch(text):
        uncertainty = _uncertainty(match["of"], _EXPANDED if has_capital_u else _STANDARD, text)
        # So short a title may mean something else, as Up (m/s) does. The unit must bear it out.
        if uncertainty.name and (is_in_percent(uncertainty) or _is_unit(uncertainty.unit or "", uncertainty.name)):
            return uncertainty
    if match := _AS_SUFFIX.fullmatch(text):
        if match["of"]:
            return _uncertainty(match["of"] + match["rest"], _STANDARD, text)
        return Title(UNNAMED_UNCERTAINTY, _unwrapped(match["rest"]) or None, coverage=_STANDARD)
    return title


def _uncertainty(of: str, coverage: float, whole_text: str) -> Title:
    title = _quantity(of)
    if _RELATIVE.match(whole_text):
        title = dataclasses.replace(title, unit=title.unit or "relative")
    return dataclasses.replace(title, coverage=coverage) if title.name in KINDS else Title(unit=title.unit)


def _quantity(text: str) -> Title:
    """The meaning of a title that is no uncertainty."""
    if match := _NEGATED.fullmatch(text):
        return dataclasses.replace(_quantity(match["title"]), is_negated=True)
    if match := _WEBBOOK.fullmatch(text):
        side = "liquid" if match["side"] in "lL" else "vapor"
        return dataclasses.replace(_quantity(f"{match['name']} [{match['unit']}]"), side=side)
    if match := _REDUCED.fullmatch(text):
        return dataclasses.replace(_quantity(match["name"]), unit="reduced")
    if match := _WITH_REMARK.fullmatch(text):
        return _with_remark(_quantity(f"{match['name']} {match['unit']}"), match["remark"].strip())
    if match := _OF_A_LIQUID.fullmatch(text):
        return _quantity(f"{'y' if match['second'] else 'x'}_{match['of'] or 1}{match['unit'] or ''}")
    title = titled_as(text, _KNOWN_NAMES) or _mole_fraction_or_unknown(text)
    # These short titles have other meanings too, so the unit must bear them out.
    is_foreign = title.name in ("y", "excess_enthalpy") and not _suits_its_unit(title)
    return _mole_fraction_by_its_unit(text, title.unit or "") if is_foreign else title


def _suits_its_unit(title: Title) -> bool:
    if title.name == "y":
        return factor_of_number(title) is not None
    return _is_unit(title.unit or "", title.name) or title.unit == "reduced"


def titled_as(text: str, known: Mapping[str, Title]) -> Title | None:
    """The longest of the known names that leaves a unit, or nothing. They are in lower case, without punctuation."""
    breaks = [match.start() for match in re.finditer(r"[(\[{/,_ ]", text)]
    for cut in [len(text), *reversed(breaks)]:
        name, rest = text[:cut], text[cut:]
        has_symbols = re.search(r"[^\w .,:-]", name)  # the root of T is no temperature
        if has_symbols or (title := known.get(_letters(name))) is None:
            continue
        unit = _unwrapped(rest)
        is_marked_as_unit = re.match(r" ?[(\[{/]", rest)
        if title.name in FRACTIONS and unit and not is_marked_as_unit:
            return None  # what follows names a component
        if not unit or is_marked_as_unit or _is_unit(unit, title.name):
            return dataclasses.replace(title, unit=unit or None)
    return None


def without_unit(text: str) -> tuple[str, str]:
    """A title's name, and what follows it in brackets or after a slash."""
    match = _WITH_UNIT.fullmatch(text[:_LONGEST_TITLE])
    return (match["name"], _unwrapped(match["unit"])) if match else (text, "")


def _mole_fraction_or_unknown(text: str) -> Title:
    name, unit = without_unit(text)
    if match := _MOLE_FRACTION.fullmatch(name):
        return Title(match["phase"].lower(), unit or None, component=match["name"] or match["number"])
    return _mole_fraction_by_its_unit(name, unit)


def _mole_fraction_by_its_unit(text: str, unit: str) -> Title:
    name = match["name"] if (match := _WITH_UNIT.fullmatch(text)) else text
    is_fraction = _letters(unit) in ("molfraction", "molefraction")
    is_percentage = unit.replace(" ", "").lower() in ("mol%", "mole%")
    if (is_fraction or is_percentage) and not _VAPOR_FRACTION.match(name):  # as in methane (mol %)
        return Title("x", unit, component=name)
    return Title(unit=unit or None)


def _with_remark(title: Title, remark: str) -> Title:
    """What changes the meaning counts, and the rest is a comment."""
    word = _letters(remark)
    for side, words in _SIDES.items():
        if word in words:
            return title if title.name in ("T", "p", *FRACTIONS) else dataclasses.replace(title, side=side)
    if title.name in FRACTIONS and word not in ("exp", "calc", ""):
        return dataclasses.replace(title, component=remark)
    # These two go into the unit, where they are refused with their cause.
    if title.name == "p" and word in ("g", "gauge", "gage"):
        return dataclasses.replace(title, unit=f"{title.unit} gauge")
    if _POWER_OF_TEN.fullmatch(remark):
        return dataclasses.replace(title, unit=f"{remark} {title.unit}")
    return title


def _unwrapped(rest: str) -> str:
    """The unit in what follows a name."""
    unit = re.sub(r"^[ _,/]*(?:in )?", "", rest).strip()
    is_bracketed = unit[:1] in "([{" and unit[-1:] in ")]}"
    closes_early = re.fullmatch(r"\([^(]*\).+", unit)  # as in (J)/(mol K)
    return unit[1:-1].strip() if is_bracketed and not closes_early else unit


def header_unit(text: str) -> str:
    """A unit of a header, as pint spells it."""
    return pint_spelling(text, in_header=True)


def unit_of(title: Title) -> str:
    """A column's unit, as pint spells it. R is a degree Rankine for a temperature, but the gas constant in cp/R."""
    return pint_spelling(title.unit or "", like="K" if title.name == "T" else (), in_header=True)


def is_in_percent(title: Title) -> bool:
    return bool(re.search("%|percent", title.unit or "", re.IGNORECASE))


def is_scale_of_temperature(text: str) -> bool:
    """Whether a title is only a unit such as °C. A lone letter may stand for anything."""
    unit = text.strip("()[] ")
    return len(unit) > 1 and _is_unit(unit, "T")


def may_be_unit(cell: str) -> bool:
    if cell.strip("[]() ") in ("reduced", "%"):
        return True
    try:
        return header_unit(cell.strip("[]{} ")) != ""
    except UnitError:
        return False


def _is_unit(text: str, name: str = "") -> bool:
    """Whether the text is a unit; and if `name` is that of a quantity, one of its units."""
    try:
        if name in KINDS:
            si_unit(Title(name, text))
        else:
            header_unit(text)
    except GaugePressure:
        return True  # so that the column is refused, and not ignored
    except UnitError:
        return False
    return name not in LABELS


def factor_of_number(title: Title) -> float | None:
    """What a dimensionless column must be multiplied by; None if its unit is not one for a number."""
    factors = _NUMBER_UNITS | _FRACTION_UNITS if title.name in FRACTIONS else _NUMBER_UNITS
    return factors.get((title.unit or "").replace(" ", "").lower())


def si_unit(title: Title) -> str:
    """The one among its kind's SI units to which the column converts."""
    kind = KINDS[title.name]
    if not kind.is_number:
        one = quantities.application_quantity()(1.0, unit_of(title))
        return quantities.matching_unit(one, kind.units, title.name)
    if factor_of_number(title) is None:
        what = "a mole fraction" if title.name in FRACTIONS else "a plain number"
        raise UnitError(f"{title.name} is {what}, and cannot be in {title.unit!r}")
    return ""
