"""A plugin's own table of parameters."""

import csv
import functools
import os
from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from pathlib import Path
from typing import Any

from eosframe.errors import PluginError

_KEYS = (("name",), ("first", "second"))
_TEXT = ("cas", "source", "warning")


def parameter_table(path: str | os.PathLike[str], **common: Any) -> Mapping[Any, Mapping[str, Any]]:
    """A CSV file of a plugin, as a model's `substances` or as a table of pairs. It is read when it is first used.

    Parameters
    ----------
    path : str or path
        A UTF-8 file with commas. Its columns are `name`, or `first` and `second` for pairs; any of `cas`, `source` and
        `warning`; and parameters, in their declared units. Empty cells, and lines that begin with #, are left out.
    **common
        Entries that every row gets unless it has its own, such as `source`.

    Returns
    -------
    mapping
        Each row's entries, by its name or by its pair of names.

    Raises
    ------
    PluginError
        When it is used, if a row has the wrong length or the name of another, or a parameter is no number.

    Examples
    --------
    >>> import eosframe as ef
    >>> from pathlib import Path
    >>> _ = Path("gases.csv").write_text("name,sigma\\nargon,3.405\\n")
    >>> ef.files.parameter_table("gases.csv", source="a textbook")["argon"]
    {'source': 'a textbook', 'sigma': 3.405}
    """
    return _Table(Path(path).absolute(), common)


class _Table(Mapping[Any, Mapping[str, Any]]):
    def __init__(self, path: Path, common: Mapping[str, Any]) -> None:
        self._path, self._common = path, common

    @functools.cached_property
    def _rows(self) -> dict[Any, Mapping[str, Any]]:
        try:
            lines = self._path.read_text(encoding="utf-8-sig").splitlines()
        except OSError as error:
            raise PluginError(
                f"the parameter table {self._path} cannot be read ({error.strerror}). If the plugin is installed, "
                "check that its package includes this file"
            ) from error
        titles, *records = csv.reader(line for line in lines if line.strip() and not line.startswith("#"))
        if (keys := next((keys for keys in _KEYS if set(keys) <= set(titles)), None)) is None:
            raise PluginError(f"{self._path.name} needs a column `name`, or `first` and `second`, between commas")
        rows: dict[Any, Mapping[str, Any]] = {}
        for record in records:
            try:
                cells = {title: cell for title, cell in zip(titles, record, strict=True) if cell}
                names = tuple(cells.pop(key) for key in keys)
                entry = {title: cell if title in _TEXT else float(cell) for title, cell in cells.items()}
            except (ValueError, KeyError) as error:
                raise PluginError(
                    f"{self._path.name} has a row that does not fit its titles {', '.join(titles)}: {', '.join(record)}"
                ) from error
            if (key := names if len(names) > 1 else names[0]) in rows:
                raise PluginError(f"{self._path.name} lists {key} twice")
            rows[key] = {**self._common, **entry}
        return rows

    def __getitem__(self, key: Any) -> Mapping[str, Any]:
        return self._rows[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def items(self) -> ItemsView[Any, Mapping[str, Any]]:
        return self._rows.items()

    def values(self) -> ValuesView[Mapping[str, Any]]:
        return self._rows.values()
