"""Read and check the TOML file of a site-site surface."""

import importlib.resources
import math
import os
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import eosframe as ef

COEFFICIENTS = ("beta", "A0", "A1", "Am1", "C6", "C8", "C10", "d6", "d8", "d10")
_ENERGIES = ("A0", "A1", "Am1", "C6", "C8", "C10")
_KELVINS_PER = {"K": 1.0, "kJ/mol": 1000 / ef.R, "kcal/mol": 4184 / ef.R}
_REQUIRED = {"form", "energy_unit", "coulomb", "r_core", "molecule", "interaction"}
_LARGEST_FILE = 1_000_000  # bytes


class SurfaceFile(NamedTuple):
    """Lengths are in angstrom and energies in K."""

    molecules: tuple[ef.Molecule, ef.Molecule]
    r_core: float
    #: For each pair of sites that interact: which they are, as rows of zeros and a one, and their coefficients.
    selectors: tuple[NDArray[np.float64], NDArray[np.float64]]
    coefficients: dict[str, NDArray[np.float64]]
    T_range: tuple[float, float] | None
    uncertainty: float | None


def bundled_text(name: str) -> str:
    return (importlib.resources.files(__package__) / "data" / f"{name}.toml").read_text("utf-8")


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise ef.InputError(f"{os.fspath(path)!r} is larger than the limit of 1 MB for a surface")
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise ef.InputError(f"cannot read the surface {os.fspath(path)!r}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise ef.InputError(f"{os.fspath(path)!r} is not UTF-8 text; save it as that") from error


def parse(text: str) -> SurfaceFile:
    try:
        return _interpreted(tomllib.loads(text))
    except ef.EosframeError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        fault = f"the entry {error} is missing" if isinstance(error, KeyError) else error
        raise ef.InputError(f"the surface file is not valid: {fault}") from error


def _interpreted(document: dict[str, Any]) -> SurfaceFile:
    _check_keys("the file", document, _REQUIRED, {"name", "T_range", "uncertainty", "check"})
    if document["form"] != "site-site" or document["energy_unit"] not in _KELVINS_PER:
        raise ef.InputError(f"a surface needs form = 'site-site', and as energy_unit one of {', '.join(_KELVINS_PER)}")
    kelvins, interaction = float(_KELVINS_PER[document["energy_unit"]]), document["interaction"]
    _check_keys("[interaction]", interaction, {"molecules", "pairs"})
    first_name, second_name = interaction["molecules"]
    first, second = (_molecule(name, document["molecule"][name]) for name in (first_name, second_name))
    by_types = _pair_table(interaction["pairs"], first, second, is_like=first_name == second_name)

    rows = []
    for i, a in enumerate(first.types):
        for j, b in enumerate(second.types):
            if (a, b) not in by_types:
                raise ef.InputError(f'the surface has no pair {{ a = "{a}", b = "{b}" }}; list it, even if it is empty')
            charges = _number("coulomb", document["coulomb"]) * first.charges[a] * second.charges[b]
            if charges or any(by_types[a, b].get(key) for key in _ENERGIES):
                rows.append((i, j, {"charges": charges, **by_types[a, b]}))
    if not rows:
        raise ef.InputError("no two sites of the surface interact")
    coefficients = {
        key: np.array([row.get(key, 0.0) for _, _, row in rows]) * (kelvins if key in (*_ENERGIES, "charges") else 1.0)
        for key in (*COEFFICIENTS, "charges")
    }
    selectors = np.eye(len(first.types))[[i for i, _, _ in rows]], np.eye(len(second.types))[[j for _, j, _ in rows]]
    low, high = (_number("T_range", T) for T in document.get("T_range", (0, 1)))
    r_core, uncertainty = _number("r_core", document["r_core"]), _number("uncertainty", document.get("uncertainty", 0))
    if not (r_core > 0 and 0 <= low < high and 0 <= uncertainty < 0.5):
        raise ef.InputError("a surface needs r_core > 0, T_range = [lowest, highest], and an uncertainty from 0 to 0.5")
    T_range = (low, high) if "T_range" in document else None
    return SurfaceFile((first.molecule, second.molecule), r_core, selectors, coefficients, T_range, uncertainty or None)


class _Parsed(NamedTuple):
    molecule: ef.Molecule
    types: list[str]
    charges: dict[str, float]


def _molecule(name: str, table: dict[str, Any]) -> _Parsed:
    _check_keys(f"[molecule.{name}]", table, {"atoms", "sites"}, {"charges"})
    for key, label in (("atoms", "mass"), ("sites", "type")):
        for entry in table[key]:
            _check_keys(f"one of the {key} of {name}", entry, {label, "xyz"})
    types = [site["type"] for site in table["sites"]]
    _check_keys(f"the charges of {name}", table.get("charges", {}), set(), set(types))
    charges = {kind: _number("a charge", table.get("charges", {}).get(kind, 0)) for kind in types}
    if abs(total := sum(charges[kind] for kind in types)) > 1e-5 * max(map(abs, charges.values()), default=0):
        raise ef.InputError(
            f"the charges of {name} add up to {total:.6g}, but a virial coefficient needs neutral molecules"
        )
    atoms, sites = (1e-10 * np.array([entry["xyz"] for entry in table[key]], float) for key in ("atoms", "sites"))
    masses = [_number("a mass", atom["mass"]) / 1000 for atom in table["atoms"]]
    return _Parsed(ef.Molecule(atoms, masses, sites), types, charges)


def _pair_table(
    pairs: list[dict[str, Any]], first: _Parsed, second: _Parsed, *, is_like: bool
) -> dict[tuple[str, str], dict[str, float]]:
    table: dict[tuple[str, str], dict[str, float]] = {}
    for pair in pairs:
        _check_keys("a pair", pair, {"a", "b"}, set(COEFFICIENTS))
        a, b = pair["a"], pair["b"]
        if a not in first.types or b not in second.types or (a, b) in table:
            raise ef.InputError(f"the pair {a}-{b} is listed twice, or names a type of site that its molecule lacks")
        numbers = {key: _number(f"{key} of the pair {a}-{b}", pair[key]) for key in COEFFICIENTS if key in pair}
        needs = {f"d{n}": numbers.get(f"C{n}") for n in (6, 8, 10)} | {
            "beta": any(numbers.get(key) for key in _ENERGIES[:3])
        }
        for key, is_needed in needs.items():
            if is_needed and not numbers.get(key, 0) > 0:
                raise ef.InputError(f"the pair {a}-{b} needs a positive {key}; for no damping, give a large d")
        table[a, b] = numbers
        if is_like:
            table[b, a] = numbers
    return table


def _check_keys(place: str, table: dict[str, Any], required: set[str], optional: set[str] | None = None) -> None:
    allowed = required | (optional or set())
    if unknown := set(table.keys()) - allowed:
        raise ef.InputError(f"{place} has an unknown entry {unknown.pop()!r}; it takes {', '.join(sorted(allowed))}")
    if missing := required - set(table):
        raise ef.InputError(f"{place} lacks the entry {missing.pop()!r}")


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ef.InputError(f"{name} must be a number, not {value!r}")
    return float(value)
