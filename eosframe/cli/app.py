"""The commands, and what becomes of their errors, warnings and progress."""

import contextlib
import importlib.metadata
import inspect
import io
import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer

from eosframe.cli import sampling
from eosframe.errors import ConvergenceError, EosframeError, EosframeWarning, NoSolutionError
from eosframe.registry.discovery import plugin_commands

_INTERRUPTED = 130
#: Each is a function in the module of the same name.
_COMMANDS = (
    "models",
    "report",
    "state",
    "virial",
    "critical",
    "inversion",
    "saturation",
    "flash",
    "compare",
    "fit",
    "new",
    "check",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"eosframe {importlib.metadata.version('eosframe')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Properties of fluids from any installed equation of state.

    Try: eosframe report peng-robinson nitrogen
    """


def _application(args: Sequence[str] = ()) -> typer.Typer:
    """If the arguments begin with one of our commands, the others are left out, since they are slow to import."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    needed = args[:1] if args and args[0] in _COMMANDS else _COMMANDS
    commands = {name: getattr(importlib.import_module(f"eosframe.cli.{name}"), name) for name in needed}
    for package, ask in plugin_commands():
        try:
            for name, function in ask().items():
                if name in _COMMANDS or name in commands:
                    raise ValueError(f"the command {name} exists already")
                (trial := typer.Typer()).command()(function)
                typer.main.get_command(trial)  # a signature that Typer refuses must not take the others down
                commands[name] = function
        except (Exception, SystemExit) as error:
            print(f"warning: {package} could not add its commands: {error}", file=sys.stderr)
    for name, function in commands.items():
        summary = inspect.cleandoc(function.__doc__ or "").split("\n\n")[0]
        app.command(name, short_help=" ".join(summary.split()))(function)  # without it, the list cuts each to one line
    return app


def main(args: Sequence[str] | None = None) -> int:
    """Run one command. The status is 2 for a mistake, and 1 if there is no solution or none was found."""
    with _escaping_output(), _messages_on_standard_error(), sampling.showing_progress():
        try:
            _application(sys.argv[1:] if args is None else args)(args, prog_name="eosframe")
        except EosframeError as error:
            print(f"error: {error}", file=sys.stderr)
            return 1 if isinstance(error, NoSolutionError | ConvergenceError) else 2
        except SystemExit as stop:
            if stop.code == _INTERRUPTED:
                print("interrupted", file=sys.stderr)
            return int(stop.code or 0)
    return 0


@contextlib.contextmanager
def _escaping_output() -> Iterator[None]:
    """A character that the terminal's encoding lacks is written as an escape, as it is on standard error."""
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    errors = stream.errors
    stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # it flushes, and the reader of a pipe may have left
            stream.reconfigure(errors=errors)


class _CompileNotice(logging.Handler):
    """Says once why the first run is slow."""

    def emit(self, record: logging.LogRecord) -> None:
        print("compiling to machine code; later runs reuse it", file=sys.stderr)
        self.setLevel(logging.WARNING)


@contextlib.contextmanager
def _messages_on_standard_error() -> Iterator[None]:
    def show(message: Any, *details: Any) -> None:
        print(f"warning: {message}", file=sys.stderr)

    logger, notice = logging.getLogger("eosframe"), _CompileNotice()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(notice)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", EosframeWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    finally:
        logger.removeHandler(notice)
        logger.setLevel(level)
