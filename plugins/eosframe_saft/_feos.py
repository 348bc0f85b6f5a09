"""FeOs's JSON files of parameters, in its present layout and in the older one with a `model_record`."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import eosframe as ef

Record = Mapping[str, Any]

_LARGEST = 50_000_000  # bytes; FeOs's own largest file has a few million
_NAMES = ("name", "iupac_name", "cas", "smiles", "inchi", "formula")
#: Entries that do not enter the Helmholtz energy.
_IGNORED = {"identifier", "molarweight", "id", "id1", "id2", "viscosity", "diffusion", "thermal_conductivity"}
_IGNORED |= {"ideal_gas_record", "chemical_record"}
_EXPLAINED = {"q": "a quadrupole moment", "nc": "sites of the kind C", "site_indices": "several sets of sites"}


def read(
    paths: Sequence[str | os.PathLike[str]], of_pure: Mapping[str, str], of_pairs: Mapping[str, str]
) -> ef.ParameterSet:
    """The mappings give our name for each of FeOs's. Any other entry refuses its record alone."""
    pure: dict[str, dict[str, Any]] = {}
    binary = []
    for file, record in _records(paths):
        if "identifier" not in record:
            binary.append((file, record))
            continue
        name = _name(file, record["identifier"])
        entry = _entry(file, name, record, of_pure)
        if entry.get("epsilon_ab") and not entry.keys() & {"na", "nb"}:  # the oldest files leave out the 2B scheme
            entry |= {"na": 1, "nb": 1}
        if cas := record["identifier"].get("cas"):
            entry["cas"] = str(cas)
        if mass := record.get("molarweight"):
            entry["molar_mass"] = _number(file, name, "molarweight", mass) / 1000
        _add(pure, name, entry, name)

    pairs: dict[Any, dict[str, Any]] = {}
    for file, record in binary:
        first, second = sorted(_name(file, record[key], pure) for key in ("id1", "id2"))
        entry = _entry(file, f"{first} + {second}", record, of_pairs)
        if zero := next((name for name, value in entry.items() if value == 0 and name.endswith("_ab_ij")), None):
            entry["refusal"] = f"{file} gives {first} + {second} a {zero} of zero, which here means the combining rule"
        _add(pairs, (first, second), entry, f"{first} + {second}")
    return ef.ParameterSet(substances=pure or None, pairs=pairs, source=", ".join(Path(path).name for path in paths))


def _records(paths: Sequence[str | os.PathLike[str]]) -> Iterator[tuple[str, Record]]:
    for path in paths:
        file, text = Path(path).name, ef.files.read_text(path, largest=_LARGEST)
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ef.InputError(f"{file} is not JSON, as a FeOs parameter file is: {error}") from None
        for record in content if isinstance(content, list) and content else [content]:
            if not (isinstance(record, dict) and ("identifier" in record or {"id1", "id2"} <= record.keys())):
                raise ef.InputError(
                    f"{file} is no FeOs parameter file: that is a list of records, each with an `identifier`, "
                    "or with `id1` and `id2`"
                )
            yield file, record


def _name(file: str, identifier: Any, pure: Mapping[str, Any] | None = None) -> str:
    """A pair names its substances as the pure records do, or else by their CAS numbers."""
    names = [identifier[key] for key in _NAMES if identifier.get(key)] if isinstance(identifier, dict) else []
    if not names:
        raise ef.InputError(f"{file} has a record that names no substance; files of groups or segments are not read")
    return str(names[0] if pure is None or names[0] in pure else identifier.get("cas") or names[0])


def _entry(file: str, name: str, record: Record, ours: Mapping[str, str]) -> dict[str, Any]:
    inner = record.get("model_record", {})
    flat = {**record, **(inner if isinstance(inner, dict) else {"k_ij": inner}), "model_record": None}
    sites = flat.pop("association_sites", None) or [{}]
    if not isinstance(sites, list) or len(sites) > 1 or not isinstance(sites[0], dict):
        return {"refusal": f"{file} gives {name} several sets of sites, and this model has one for each substance"}
    entry: dict[str, Any] = {"source": file}
    for key, value in {**flat, **sites[0]}.items():
        if key in ours and value is not None:
            entry[ours[key]] = _number(file, name, key, value)
        elif key not in _IGNORED and value not in (None, 0, [0, 0]):
            entry["refusal"] = f"{file} gives {name} {_EXPLAINED.get(key, 'the entry')} ({key}), which this model lacks"
    return entry


def _number(file: str, name: str, key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ef.InputError(f"in {file}, {key} of {name} must be one number, not {value!r}")
    return float(value)


def _add(table: dict[Any, dict[str, Any]], key: Any, entry: dict[str, Any], name: str) -> None:
    known = table.setdefault(key, entry)
    if {**known, "source": ""} != {**entry, "source": ""}:
        known["refusal"] = f"{name} is listed twice with different parameters; remove one record, or rename it"
