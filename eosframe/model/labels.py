"""Which of a model's components a label means, in a composition or in a parameter."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import Any

from eosframe.errors import InputError
from eosframe.model import substances
from eosframe.model.core import Configuration, Schema, core_of
from eosframe.model.stored import key_in
from eosframe.model.substances import Substance

#: The title of a column of mole fractions in our own tables and in data files: x_1 or y_methane.
_COLUMN_TITLE = re.compile(r"[xyz]_(?:(?P<number>\d{1,3})|(?P<name>.+))", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class Labels:
    """A label is whatever the model's constructor takes for the substance, in any letter case."""

    schema: Schema
    configuration: Configuration

    def index(self, label: Any) -> int:
        matches = self._matches(label)
        if len(matches) == 1:
            return matches[0]
        names = ", ".join(component.name for component in self.configuration.components)
        problem = "fits several components" if matches else "is no component"
        raise InputError(
            f"the label {label!r} {problem} of this model, which has {names}; "
            "use these names, or give a plain list or array in this order"
        )

    def in_order(self, name: str, value: Any) -> Any:
        """A pandas Series or DataFrame of a parameter, in the order of the components. It may list other substances.

        Position counts where the labels are not text, or no component is named.
        """
        if not self.configuration.substances or not hasattr(value, "iloc"):
            return value
        return value.iloc[tuple(self._positions(name, list(labels)) for labels in value.axes)]

    def _positions(self, name: str, labels: list[Any]) -> list[int] | slice:
        if not any(isinstance(label, str) for label in labels):
            return slice(None)
        meant = [self._matches(label) for label in labels]
        positions = []
        for i, component in enumerate(self.configuration.substances):
            matches = [k for k, indices in enumerate(meant) if i in indices]
            if len(matches) != 1:
                raise InputError(
                    f"{name} has {'several entries' if matches else 'no entry'} labelled {component.name}; "
                    "label each component once, or give a plain list or array in the order of the components"
                )
            positions += matches
        return positions

    def _matches(self, label: Any) -> list[int]:
        if not isinstance(label, str):
            return []
        components, text = self.configuration.components, label.strip()
        if title := _COLUMN_TITLE.fullmatch(text):
            if title["number"]:
                return [i for i in range(len(components)) if i + 1 == int(title["number"])]
            text = title["name"]
        if named := [i for i, component in enumerate(components) if component.name.casefold() == text.casefold()]:
            return named
        if (meant := self._substance(text)) is None or meant.cas is None:
            return []
        return [i for i, component in enumerate(components) if component.cas == meant.cas]

    def _substance(self, text: str) -> Substance | None:
        """As in the constructor, the model's own tables come before the database."""
        for table in _tables(self.schema, self.configuration):
            if key := key_in(table, text):
                return substances.of_entry(key, table[key].get("cas"))
        formulas = {part.formula.casefold(): part.formula for part in self.configuration.substances if part.formula}
        return substances.identify(formulas.get(text.casefold(), text))  # the database minds the case of a formula


def _tables(schema: Schema, configuration: Configuration) -> Iterator[Mapping[str, Mapping[str, Any]]]:
    yield schema.substances
    for name, chosen in schema.parameter_sets.items():
        if configuration.parameter_set in (None, name) and chosen.substances:
            yield chosen.substances
    if schema.foundation is not None:
        foundation = core_of(configuration.options[schema.foundation])
        yield from _tables(foundation.schema, foundation.configuration)
