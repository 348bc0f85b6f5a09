"""Results as pandas frames, and as the small tables that a notebook shows."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from eosframe.state.inputs import Inputs
from eosframe.units.preferred import PreferredUnits

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS_SHOWN = 10


def column_title(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def frame(table: Sequence[tuple[str, str, Any]], inputs: Inputs, units: Any) -> "pd.DataFrame":
    """With the index of the pandas objects among the inputs, if there were any."""
    import pandas as pd

    preferred = PreferredUnits(units)
    shown = (preferred.column(*column) for column in table)
    return pd.DataFrame({column_title(name, unit): values for name, unit, values in shown}, index=inputs.row_labels)


def html_table(title: str, headers: Sequence[str], rows: Sequence[Sequence[Any]], note: str = "") -> str:
    """Every text is escaped, since a substance's name is the user's."""

    def cell(tag: str, value: Any) -> str:
        text = "" if value != value else f"{value:.7g}" if isinstance(value, float) else str(value)  # NaN is absent
        return f"<{tag}>{html.escape(text)}</{tag}>"

    head = "".join(cell("th", header) for header in headers)
    body = "".join(f"<tr>{''.join(cell('td', value) for value in row)}</tr>" for row in rows)
    below = f"<p>{html.escape(note)}</p>" if note else ""
    return (
        f"<p><b>{html.escape(title)}</b></p><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{below}"
    )


def html_of_columns(title: str, table: Sequence[tuple[str, str, Any]], inputs: Inputs) -> str:
    """One state down the page; or the first states of an array, which are all that `table` need have, across it."""
    if not inputs.shape:
        return html_table(title, ["", "value", "unit"], [(name, values[0], unit) for name, unit, values in table])
    count = min(inputs.size, MOST_ROWS_SHOWN)
    labels = range(count) if inputs.row_labels is None else inputs.row_labels[:count]
    rows = list(zip(labels, *(values[:count] for _, _, values in table), strict=True))
    note = f"The first {count} of {inputs.size} states; to_frame() has them all." if inputs.size > count else ""
    return html_table(title, ["", *(column_title(name, unit) for name, unit, _ in table)], rows, note)
