"""What `chemicals` lacks of the fluids that have a reference equation: names, a few identities and heat capacities."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

FILE = Path(__file__).with_suffix(".json")


def named(text: str) -> Mapping[str, Any] | None:
    """The entry of a name or a CAS number. It has a "name" and a "molar_mass" if `chemicals` has no record."""
    return _by_name().get(_plain(text))


def _plain(text: str) -> str:
    """People write a refrigerant as R-410A too."""
    name = text.lower()
    return f"r{name[2:]}" if name.startswith("r-") else name


@functools.cache
def _by_name() -> dict[str, Mapping[str, Any]]:
    entries = json.loads(FILE.read_text(encoding="utf-8"))["fluids"]
    return {_plain(name): entry for entry in entries for name in (entry["cas"], *entry["names"])}
