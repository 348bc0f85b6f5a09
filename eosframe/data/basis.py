"""Whether the amounts of a composition are by mole or by mass, and how their units compare. A doubt is an error."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from eosframe.data.amounts import Measure, hints_in, is_neutral, is_only_a_basis, measure_of
from eosframe.errors import InputError

_ASK = "say which they are with --basis mole or --basis mass"
_TRACE_UNIT = re.compile(r"(?<!\d )\bpp[mb]\w*", re.IGNORECASE)  # after a number, it is that number's own


class Stated(NamedTuple):
    """What is written about the unit of one component."""

    name: str  # for a message
    unit: str
    title: str = ""

    @property
    def measure(self) -> Measure:
        """Its own unit wins over the title's, which may still tell the basis."""
        own, general = measure_of(self.unit), measure_of(self.title)
        return Measure(own.basis or general.basis, general.percents if is_only_a_basis(self.unit) else own.percents)

    @property
    def written(self) -> str:
        return self.unit or self.title

    def __str__(self) -> str:
        return f"{self.name} is in {self.written!r}" if self.written else f"{self.name} has no unit"


def basis_of(amounts: Sequence[Stated], given: str | None, other_text: str) -> str | None:
    """`given` is what --basis says. None is for amounts of which nothing suggests that they are not by mole."""
    basis = _stated_basis([amount.measure for amount in amounts], given)
    if given:
        return given
    unsaid = [amount for amount in amounts if amount.measure.basis is None]
    for text in (text for amount in unsaid for text in (amount.unit, amount.title)):
        if not is_neutral(text):
            raise InputError(f"{text!r} does not say whether the amounts are by mole or by mass; {_ASK}")
    if basis and all(amount.measure.is_of_traces for amount in unsaid):  # plain ppm follow the rest
        return basis
    if basis == "mass":
        raise InputError(f"some amounts are by mass, but {unsaid[0]}; {_ASK}")
    for suggested, word in hints_in(other_text).items():
        raise InputError(f"the amounts state no basis, but the word {word!r} speaks of {suggested}; {_ASK}")
    return basis


def _stated_basis(measures: list[Measure], given: str | None) -> str | None:
    stated = {measure.basis for measure in measures if measure.basis}
    if "mole" in stated:  # ppm (v/v) is then ppmv
        stated = {"mole"} | {m.basis for m in measures if m.basis and not (m.basis == "volume" and m.is_of_traces)}
    if len(stated) > 1:
        raise InputError(f"the amounts are partly by {' and partly by '.join(sorted(stated))}; use one basis")
    basis = next(iter(stated), None)
    if basis == "volume" and given != "mole":
        raise InputError(
            "the amounts are by volume. For a gas, --basis mole takes them for mole fractions, which is exact "
            "only if it is ideal; for a liquid, convert them to mass"
        )
    if basis in ("mole", "mass") and given and basis != given:
        raise InputError(f"the amounts are by {basis}, but --basis says {given}; leave --basis out")
    return basis


def percent_factors(amounts: Sequence[Stated], remarks: str) -> list[float] | None:
    """What turns each amount into percent; or None if they are all in one unit that is no share of the whole."""
    kinds = {
        "share" if amount.measure.percents else amount.written.casefold().strip("-1"): amount for amount in amounts
    }
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        raise InputError(f"{first}, but {second}; give all amounts in one unit, or each in percent or ppm")
    if (trace := _TRACE_UNIT.search(remarks)) and not any(amount.measure.is_of_traces for amount in amounts):
        raise InputError(
            f"its text speaks of {trace[0]}, but no amount has that unit; write it after the name of each component "
            "that it is for, as in H2S [ppm], or delete that text"
        )
    return [size for amount in amounts if (size := amount.measure.percents)] or None
