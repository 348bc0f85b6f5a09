"""eosframe new"""

import importlib.resources
import importlib.util
import keyword
import re
import shlex
import string
from pathlib import Path
from typing import Annotated

import typer

from eosframe.errors import InputError
from eosframe.registry.lookup import models

_LONGEST_NAME = 240  # file systems allow 255 characters, and the test's file adds some


def new(
    folder: Annotated[Path, typer.Argument(metavar="NAME", help="The model's name, and the folder to create.")],
    potential: Annotated[bool, typer.Option("--potential", help="A pair potential, not an equation of state.")] = False,
) -> None:
    """Write an installable plugin with a working model, a test and a README.

    Nothing is overwritten.

    \b
    Example:
      eosframe new my-eos
    """
    name = folder.name
    module = name.replace("-", "_")
    if len(name) > _LONGEST_NAME:
        raise InputError(f"a name may have at most {_LONGEST_NAME} characters, not {len(name)}; choose a shorter one")
    if (
        not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name)
        or keyword.iskeyword(module)
        or name in ("none", "true", "false")
    ):
        raise InputError(f"{name!r} cannot name a package; use lower-case letters, digits and hyphens, as in my-eos")
    if _is_occupied(folder):
        raise InputError(f"{str(folder)!r} exists already, and nothing is overwritten; choose another name")
    taken = importlib.util.find_spec(module)
    if name in models() or (taken and taken.origin):
        raise InputError(
            f"an installed {'model' if name in models() else 'module'} is called {name}; choose another name"
        )

    words = {
        "name": name,
        "module": module,
        "class_name": "".join(part.capitalize() for part in re.split("[-_]", name)),
    }
    files = {
        "pyproject.toml": "pyproject",
        "README.md": "readme",
        f"{module}.py": "potential" if potential else "equation",
        f"tests/test_{module}.py": "test",
    }
    templates = importlib.resources.files(__package__) / "templates"
    try:
        for path, template in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            with (folder / path).open("x", encoding="utf-8") as file:
                file.write(string.Template((templates / f"{template}.txt").read_text("utf-8")).substitute(words))
    except OSError as error:
        raise InputError(f"cannot write {error.filename!r}: {error.strerror}") from error
    place = shlex.quote(str(folder) if folder.is_absolute() else f"./{folder}")  # so that pip never takes it for a name
    print(
        f"Created {folder}, with the model in {module}.py. Next:\n\n  pip install -e {place}\n  eosframe check {name}"
    )


def _is_occupied(folder: Path) -> bool:
    try:
        return folder.exists() and not (folder.is_dir() and not any(folder.iterdir()))
    except OSError as error:
        raise InputError(f"cannot write {str(folder)!r}: {error.strerror}") from error
