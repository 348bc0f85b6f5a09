"""The flags that say what is in a mixture: its fractions or its analysis, and any pseudo-components."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from eosframe.cli import arguments as a
from eosframe.cli.notes import mention
from eosframe.data.analysis import Analysis, analysis_of, read_analysis
from eosframe.data.analysis_layouts import Entry, Listing
from eosframe.data.component_names import is_substance
from eosframe.errors import InputError
from eosframe.model.base import Model, compiled
from eosframe.model.pseudo_components import pseudo_component
from eosframe.model.substances import Substance
from eosframe.state.analysis import mole_fractions

_HELP = 'Mole fractions as in 0.9,0.1; or an analysis, as "C1=89.1,C2=5.2,N2=5.7" or in a file.'
_PSEUDO_EXAMPLE = "C7+: molar_mass=120 g/mol, Tc=590 K, pc=27 bar, omega=0.38"
_PSEUDO_UNITS = {"molar_mass": "g/mol", "Tc": "K", "pc": "bar", "omega": ""}
#: A name may have commas, as 1,3-butadiene has, and an amount may have none.
_BETWEEN_COMMAS = re.compile(r"(?P<name>[^=]+)=(?P<amount>[^=,]*)(?:,|$)")
_FILE_SUFFIX = re.compile(r"\.(?:csv|tsv|txt|dat|xlsx?)$", re.IGNORECASE)

Fractions = Annotated[str | None, typer.Option("--x", metavar="FRACTIONS", help=_HELP)]
FeedFractions = Annotated[str | None, typer.Option("--z", "--x", metavar="FRACTIONS", help=_HELP)]
Basis = Annotated[str | None, typer.Option("--basis", metavar="mole|mass", help="What the composition is by.")]
Pseudo = Annotated[
    list[str] | None,
    typer.Option("--pseudo", metavar="NAME:CONSTANTS", help=f'A pseudo-component, as "{_PSEUDO_EXAMPLE}". Repeatable.'),
]


class Feed(NamedTuple):
    """A composition as the user gave it, before any model is known."""

    amounts: Any = None  # a dict by name, numbers in the model's order, or None
    basis: str | None = None
    places: Mapping[str, str] | None = None  # where each name stands, for a message
    is_in_cases: bool = False  # if so, the table of --input may have it

    @classmethod
    def read(cls, text: str | None, basis: str | None, *, has_cases: bool = False, sheet: str | None = None) -> "Feed":
        """`sheet` is that of the cases if there are any, and else that of the analysis."""
        if basis not in (None, "mole", "mass"):
            raise InputError(f"--basis must be mole or mass, not {basis!r}")
        if sheet and not has_cases and not _is_file(text or ""):
            raise InputError("--sheet is for the file of --input or of --x")
        if text is None:
            if basis and not has_cases:
                raise InputError("--basis says what --x is by; give --x too")
            return cls(None, basis, is_in_cases=has_cases)
        if a.is_values(text) and not _FILE_SUFFIX.search(text):
            return cls(a.read_values(text, "--x", ""), basis)
        if "=" in text and not _is_file(text):
            analysis = _typed(text, basis)
            return cls(analysis.amounts, analysis.basis, analysis.places)
        if not Path(text).expanduser().exists():
            raise InputError(f'there is no file {text!r}; --x takes a file, fractions as in 0.9,0.1, or "C1=90,C2=10"')
        analysis = read_analysis(Path(text), basis, None if has_cases else sheet)
        mention(analysis.note)
        return cls(analysis.amounts, analysis.basis, analysis.places)

    @property
    def names(self) -> list[str]:
        return list(self.amounts) if isinstance(self.amounts, dict) else []

    def fractions(self, model: Model) -> Any:
        """Bare numbers without a basis are mole fractions, and must sum to 1."""
        if self.amounts is None or not (self.names or self.basis):
            return self.amounts
        with self.placing_errors():
            return mole_fractions(compiled(model), self.amounts, self.basis)

    @contextlib.contextmanager
    def placing_errors(self) -> Iterator[None]:
        """An error that quotes one of the names also says where it stands."""
        try:
            yield
        except InputError as error:
            for name, place in (self.places or {}).items():
                if repr(name) in str(error):
                    may_be_lump = not is_substance(name) and "--pseudo" not in str(error)
                    hint = ". If it is a lump, describe it with --pseudo; if it is no component, delete it"
                    raise InputError(f"{place}: {error}{hint * may_be_lump}") from None
            raise


def mixture(
    name: str,
    substances: list[str] | None,
    settings: list[str] | None,
    reduced: bool,
    feed: Feed,
    pseudo: list[str] | None,
) -> tuple[Model, Any]:
    """The model, and its mole fractions or None. Without substances, the components are those of the analysis."""
    names = substances or ([] if a.is_saved_model(name) else feed.names)
    lumps = _pseudo_components(pseudo or [])
    if unused := [lump.name for key, lump in lumps.items() if key not in map(_key, names)]:
        raise InputError(f"--pseudo describes {unused[0]}, but neither the substances nor --x name it")
    try:
        with feed.placing_errors():
            model = a.make_model(name, [lumps.get(_key(text), text) for text in names], settings, reduced)
    except InputError as error:
        if names or not feed.is_in_cases or a.is_saved_model(name):
            raise
        raise InputError(
            f"{error}. The columns of --input choose no substances; list them after the model, as in {name} C1 C2"
        ) from None
    return model, feed.fractions(model)


def _is_file(text: str) -> bool:
    try:
        return Path(text).expanduser().is_file()
    except OSError:  # a long analysis is too long for a file's name
        return False


def _typed(text: str, basis: str | None) -> Analysis:
    """With semicolons between the components, a comma may be the decimal sign."""
    if ";" in text:
        pairs = [part.partition("=")[::2] for part in text.split(";") if part.strip()]
    else:
        matches = list(_BETWEEN_COMMAS.finditer(text.strip()))
        if rest := text.strip()[sum(len(match[0]) for match in matches) :]:
            raise InputError(
                f'--x: cannot read {rest!r}. Write "C1=89.1,C2=10.9", or "C1=89,1;C2=10,9" with semicolons'
            )
        pairs = [(match["name"], match["amount"]) for match in matches]
    return analysis_of(Listing([Entry("--x", name.strip(), amount.strip()) for name, amount in pairs]), basis)


def _pseudo_components(texts: list[str]) -> dict[str, Substance]:
    lumps = {}
    for text in texts:
        name, _, constants = text.partition(":")
        pairs = [[word.strip() for word in part.partition("=")[::2]] for part in re.split("[,;]", constants)]
        if sorted(_key(key) for key, _ in pairs) != sorted(map(_key, _PSEUDO_UNITS)):
            raise InputError(f'--pseudo takes a name and four constants, as in "{_PSEUDO_EXAMPLE}", not {text!r}')
        if _key(name) in lumps:
            raise InputError(f"--pseudo describes {name.strip()} twice")
        given = {_key(key): value for key, value in pairs}
        values = {key: a.read_values(given[_key(key)], f"--pseudo {key}", unit) for key, unit in _PSEUDO_UNITS.items()}
        lumps[_key(name)] = pseudo_component(name, **values)
    return lumps


def _key(name: str) -> str:
    return name.strip().casefold()
