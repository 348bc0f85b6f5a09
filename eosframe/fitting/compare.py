"""How far models are from a data set, or from another model."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask
from eosframe.data.dataset import DataSet
from eosframe.errors import InputError
from eosframe.fitting.predict import Prediction, is_other_phase, predict
from eosframe.fitting.series import Series, measured, size_of
from eosframe.fitting.standard import Request, Standard, standard_if_model
from eosframe.model.arguments import Models, labelled
from eosframe.model.base import Model
from eosframe.state.frames import column_title
from eosframe.state.state import PROPERTY_UNITS
from eosframe.units.system import Value

if TYPE_CHECKING:
    import pandas as pd


class Part(NamedTuple):
    """One model at the points of one series."""

    label: str
    model: Model
    series: Series
    found: Prediction

    @property
    def unit(self) -> str:
        return "reduced" if self.series.is_reduced and self.series.unit else self.series.unit

    @property
    def is_other_phase(self) -> Mask:
        return is_other_phase(self.model, self.series)

    def shown(self, values: Array, unit: str | None = None) -> Array:
        """In the data's units."""
        return values / size_of(self.series.unit if unit is None else unit, self.model, self.series.is_reduced)

    def deviations(self, is_absolute: bool) -> Array:
        difference = self.found.values - self.series.values
        return self.shown(difference) if is_absolute else 100 * difference / self.series.values


class _Group(NamedTuple):
    """What the parts in one row of the summary share."""

    label: str
    key: str
    unit: str  # of the deviations


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A deviation is the model's value less the data's: in percent, or absolute for what can cross zero.

    Attributes
    ----------
    notes
        What was left out, and why.
    """

    _parts: tuple[Part, ...]
    notes: tuple[str, ...]
    _standard: Standard | None = None

    @property
    def summary(self) -> "pd.DataFrame":
        """A row for each model and property. The statistics leave out the `failed` points, not the `extrapolated`."""
        import pandas as pd

        return pd.DataFrame([self._statistics(group, parts) for group, parts in self._groups().items()])

    @property
    def points(self) -> "pd.DataFrame":
        """A row for each model and point, with its line in the file. `status` is "ok", "extrapolated" or "failed".

        Beside a second model, `line` counts the states from 1, and `other_phase` is true where the model's own stable
        phase is not the one that was compared.
        """
        import pandas as pd

        return pd.concat([pd.DataFrame(self._columns(part)) for part in self._parts], ignore_index=True)

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(index=False, float_format="{:.4g}".format), *self.notes])

    def _groups(self) -> dict[_Group, list[Part]]:
        groups: dict[_Group, list[Part]] = {}
        for part in self._parts:
            unit = part.unit if is_absolute_in(self._parts, part.series.key) else "%"
            groups.setdefault(_Group(part.label, part.series.key, unit), []).append(part)
        return groups

    def _statistics(self, group: _Group, parts: list[Part]) -> dict[str, Any]:
        is_absolute = is_absolute_in(self._parts, group.key)
        deviations = np.concatenate([part.deviations(is_absolute) for part in parts])
        is_good = np.isfinite(deviations)
        good = deviations[is_good] if is_good.any() else np.array([np.nan])
        return {
            "model": group.label,
            "property": group.key,
            "count": deviations.size,
            "failed": int(np.count_nonzero(~is_good)),
            "extrapolated": sum(int(part.found.extrapolates.sum()) for part in parts),
            "unit": group.unit,
            "mean_absolute": np.abs(good).mean(),
            "rms": np.sqrt(np.mean(good * good)),
            "bias": good.mean(),
            "maximum": np.abs(good).max(),
        }

    def _columns(self, part: Part) -> dict[str, Any]:
        series, found = part.series, part.found
        is_absolute = is_absolute_in(self._parts, series.key)
        table: dict[str, Any] = {
            "model": part.label,
            "property": series.key,
            "file": series.source,
            "line": series.lines,
        }
        for name in ("T", "p", "rho"):
            if any(name in other.series.conditions for other in self._parts):
                values = series.conditions.get(name, np.nan * series.values)
                unit = PROPERTY_UNITS[name]
                table[column_title(name, "reduced" if series.is_reduced else unit)] = part.shown(values, unit)
        if series.x.shape[1] > 1:
            table |= {f"x_{i}": fractions for i, fractions in enumerate(series.x.T, start=1)}
        table |= {
            "measured": part.shown(series.values),
            "u_measured": part.shown(series.uncertainty),
            "computed": part.shown(found.values),
            "unit": part.unit,
            "deviation": part.deviations(is_absolute),
            "deviation_unit": part.unit if is_absolute else "%",
            "status": np.where(np.isnan(found.values), "failed", np.where(found.extrapolates, "extrapolated", "ok")),
        }
        return table | ({"other_phase": part.is_other_phase} if self._standard else {})


def parts_of(comparison: Comparison) -> tuple[Part, ...]:
    return comparison._parts  # noqa: SLF001  (a public attribute would be a promise to users)


def standard_in(comparison: Comparison) -> Standard | None:
    return comparison._standard  # noqa: SLF001  (as above)


def comparison_of(parts: Sequence[Part], notes: Sequence[str], standard: Standard | None) -> Comparison:
    notes = [*notes, *(_on_other_phases(parts, standard) if standard else ())]
    return Comparison(tuple(parts), tuple(dict.fromkeys(notes)), standard)


def _on_other_phases(parts: Sequence[Part], standard: Standard) -> list[str]:
    """The properties of one model share their states, and so give the same note."""
    notes = []
    for part in parts:
        if part.found.phases and (is_other := part.is_other_phase).any():
            lacking = np.count_nonzero(is_other & np.isnan(part.found.phases[0].rho))
            notes.append(
                f"at {is_other.sum()} of {is_other.size} states the stable phase of {part.label} is not that of "
                f"{standard.label}, so its metastable root of the same phase was taken"
                + (f"; it has none at {lacking} of them, which count as failed" if lacking else "")
            )
    return notes


def is_absolute_in(parts: Sequence[Part], key: str) -> bool:
    """Whether the deviations of a property are absolute. They are so in all its series, if in any."""
    return any(part.series.is_absolute for part in parts if part.series.key == key)


def compare(
    model: Models,
    data: DataSet | Model,
    *,
    properties: Sequence[str] | None = None,
    T: Value = None,
    p: Value = None,
    x: Value = None,
) -> Comparison:
    """Set models beside a data set, or beside a second model.

    A second model decides whether a state is liquid or vapour, and the others are taken in that phase.

    Parameters
    ----------
    model
        One model, a list of them, or a dict from labels to models.
    data
        A data set from `ef.read_data`, or a second model of the same substances, such as their reference equation.
    properties
        The names of those to compare. By default they are all that the data have. Of a second model they are
        vapor_pressure, rho_liquid, rho_vapor and enthalpy_of_vaporization along saturation, and rho, cp and
        speed_of_sound at T and p.
    T, p
        With a second model, the states, which broadcast. T alone means along saturation. By default they lie along
        saturation and on a grid around the second model's critical point, inside its range.
    x
        With a second model, the mole fractions of a mixture, in the order of the first model's components.

    Returns
    -------
    Comparison
        The statistics of the deviations, and every point.

    Raises
    ------
    InputError
        If the data or the second model are for another substance, or no model has any of the properties.
    UnitError
        If one side is in reduced units that the other does not have.

    Examples
    --------
    >>> import eosframe as ef
    >>> import pandas as pd
    >>> table = {"T [K]": [200, 250, 300, 400, 500], "B2 [cm^3/mol]": [-48.2, -28.0, -15.5, -0.9, 7.3]}
    >>> data = ef.read_data(pd.DataFrame(table))
    >>> argon = ef.potential("lennard-jones", "argon")
    >>> ef.compare(argon, data).summary[["property", "count", "failed"]].values.tolist()
    [['B2', 5, 0]]
    >>> cubic, reference = ef.eos("peng-robinson", "nitrogen"), ef.eos("reference", "nitrogen")
    >>> ef.compare(cubic, reference, T="300 K", p="10 MPa").summary["property"].tolist()
    ['rho', 'cp', 'speed_of_sound']
    """
    models = labelled(model)
    standard = standard_if_model(data, models[0][1], Request(T, p, x, properties))
    parts = []
    notes = list(data.notes) if isinstance(data, DataSet) else []
    reasons = []  # why a model lacks a property
    for label, each in models:
        label = label or type(each).__name__
        all_series, remarks = standard.seen_by(each) if standard else measured(data, each, properties)
        notes += remarks
        for series in all_series:
            try:
                found = predict(each, series)
            except InputError as error:
                reasons.append(f"{label} has no {series.key}: {error}")
                found = Prediction(np.nan * series.values, np.zeros(series.values.size, bool), ())
            parts.append(Part(label, each, series, found))
    if len(reasons) == len(parts):
        raise InputError(reasons[0])
    return comparison_of(parts, notes + reasons, standard)
