"""A composition as a laboratory gives it: fractions, percent or amounts, by mole or by mass."""

from typing import Any

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import AmbiguityWarning, InputError, UnitError, warn
from eosframe.phase.compiled import CompiledModel
from eosframe.state.labels import in_models_order
from eosframe.units import quantities

#: The kinds of unit that an analysis may be in, and the basis that each implies.
_BASES = {"": None, "mol": "mole", "mol/s": "mole", "mol/m^3": "mole", "kg": "mass", "kg/s": "mass", "kg/m^3": "mass"}
_CLOSED = 1e-3 * (1 + 1e-9)  # relative; a sum this near to 1 or 100 is rounding
_NEAR = 0.1  # one that is further off is taken for amounts


def mole_fractions(model: CompiledModel, analysis: Any, basis: str | None) -> Array:
    if not isinstance(basis, str | None) or basis not in (None, "mole", "mass"):
        raise InputError(f"basis must be 'mole' or 'mass', not {basis!r}")
    kinds: set[str | None] = set()  # None for plain numbers

    def read(values: Any) -> Array:
        quantity = quantities.as_quantity(values, "the analysis")
        kinds.add(None if quantity is None else quantities.matching_unit(quantity, tuple(_BASES), "the analysis"))
        if len(kinds) > 1:
            raise UnitError("the analysis mixes kinds of unit; give all entries as plain numbers, or in one kind")
        if quantity is None:
            return quantities.plain(values, "the analysis")
        return quantities.to_si(quantity, next(iter(kinds)) or "", "the analysis")

    amounts = np.atleast_1d(in_models_order(model, analysis, read))
    _check(amounts, model.components)
    implied = _BASES[next(iter(kinds), None) or ""]
    if implied and basis and implied != basis:
        raise UnitError(f"the units of the analysis are by {implied}, but basis={basis!r}; leave basis out")
    if implied is None:
        _warn_if_incomplete(amounts.sum(axis=-1))
    moles = amounts / model.facts.molar_masses() if "mass" in (basis, implied) else amounts
    return np.asarray(moles / moles.sum(axis=-1, keepdims=True))


def _check(amounts: Array, components: int) -> None:
    if amounts.shape[-1] != components:
        raise InputError(
            f"the analysis has {amounts.shape[-1]} entries on its last axis, but the model has {components} "
            "components; give one for each, or a dict by name"
        )
    if not (np.isfinite(amounts).all() and np.all(amounts >= 0)):
        raise InputError("each entry of an analysis must be a number, and not negative; write 0 for what is absent")
    if not np.all(amounts.sum(axis=-1) > 0):
        raise InputError("every entry of the analysis is zero")


def is_closed(totals: Any) -> Any:
    """Whether a sum is 1 or 100, but for rounding."""
    return (np.abs(totals - 1) <= _CLOSED) | (np.abs(totals / 100 - 1) <= _CLOSED)


def is_near_a_whole(totals: Any, wholes: tuple[float, ...] = (1, 100)) -> Any:
    return np.any([np.abs(totals / whole - 1) <= _NEAR for whole in wholes], axis=0)


def _warn_if_incomplete(totals: Array) -> None:
    for whole in (1, 100):
        gaps = np.abs(np.ravel(totals) / whole - 1)
        for row in np.flatnonzero((gaps > _CLOSED) & (gaps <= _NEAR))[:1]:
            which = f"row {row} of the analysis" if gaps.size > 1 else "the analysis"
            warn(
                f"{which} sums to {np.ravel(totals)[row]:.6g}, not {whole}, and was scaled to make up for that. "
                "Is a component missing, or counted twice?",
                AmbiguityWarning,
            )
