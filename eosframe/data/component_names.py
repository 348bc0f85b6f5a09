"""The component that a cell or a title names, and any unit after it: "Methane (C1)", "H2S ppm", "C6+ [kg/h]"."""

import re

from eosframe.data.amounts import is_like_a_unit, measure_of
from eosframe.data.titles import tidy
from eosframe.files import numbers
from eosframe.model import substances

_LONGEST_NAME = 200  # characters; a paragraph names no component
_LUMP = re.compile(r".*(?:(?:\d|anes?) ?(?:\+|plus)|heavier|heavies|anes)", re.IGNORECASE)  # C6+, Hexanes plus
_BREAK = re.compile(r"[ _,/]+(?:in )?|(?=[(\[{%])")
_IN_BRACKETS = re.compile(r"[(\[{](?P<inside>(?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_WITH_ALIAS = re.compile(r"(?P<name>.+?) ?\((?P<alias>[^()]+)\)")


def is_substance(text: str) -> bool:
    """A quick test, which knows the common ones. A lone letter is rather a symbol, and No a number, than an element."""
    if len(text) < 2 or text in ("No", "In") or numbers.is_missing(text):
        return False
    return substances.is_formula(text) or substances.match_exactly(text) is not None


def is_component(name: str) -> bool:
    """Whether it is a common substance, or a lump of many."""
    return is_substance(name) or bool(_LUMP.fullmatch(name))


def mentions_a_component(title: str) -> bool:
    """Among other words, only a common formula counts, since HP and HHV are formulas too."""
    words = re.findall(r"[^\s_,/()\[\]%]{2,}", title)
    is_among_words = any(_LUMP.fullmatch(word) or (is_substance(word) and identity(word) != word) for word in words)
    return is_among_words or is_component(name_and_unit(title)[0])


def identity(name: str) -> str:
    """The same for all the names of a common substance. Any other name comes back as it is."""
    substance = substances.match_exactly(name)
    return (substance and substance.cas) or name


def name_and_unit(title: str) -> tuple[str, str]:
    text = tidy(title)[:_LONGEST_NAME]
    for cut in _BREAK.finditer(text, 1):
        name, rest = text[: cut.start()], text[cut.end() :]
        if brackets := _IN_BRACKETS.match(rest):
            inside = brackets["inside"].strip()
            is_set_apart = rest[0] != "(" or (bool(cut[0]) and is_component(name))  # R1234ze(E) is one name
            if not is_component(inside) and (is_set_apart or inside in ("-", "1") or _begins_with_unit(inside)):
                return _without_alias(name), inside + rest[brackets.end() :]
        elif cut[0] != "/" and _begins_with_unit(rest):
            return _without_alias(name), rest
    return _without_alias(text), ""


def _begins_with_unit(text: str) -> bool:
    word = text.partition(" ")[0]
    return bool(measure_of(word)) or is_like_a_unit(word)


def _without_alias(text: str) -> str:
    """Two names that disagree, as in Butane (iC4), stay together and are refused later."""
    if not (match := _WITH_ALIAS.fullmatch(text)):
        return text
    substance = substances.match_exactly(match["name"])
    is_same = substance and (match["alias"] == substance.formula or identity(match["alias"]) == substance.cas)
    return match["name"] if is_same else text
