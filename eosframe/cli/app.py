"""The commands, and what becomes of their errors, warnings and progress."""

import contextlib
import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer

from .. import __version__
from ..errors import ConvergenceError, EosframeError, EosframeWarning, NoSolutionError
from . import check, critical, inversion, models, new, report, state, virial

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    models.models,
    report.report,
    state.state,
    virial.virial,
    critical.critical,
    inversion.inversion,
    new.new,
    check.check,
):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"eosframe {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Properties of fluids from any installed equation of state.

    Try: eosframe report peng-robinson nitrogen
    """


def main(args: Sequence[str] | None = None) -> int:
    """Run one command. The status is 2 for a mistake, and 1 if there is no solution or none was found."""
    with _messages_on_standard_error():
        try:
            app(args, prog_name="eosframe")
        except EosframeError as error:
            print(f"error: {error}", file=sys.stderr)
            return 1 if isinstance(error, NoSolutionError | ConvergenceError) else 2
        except SystemExit as stop:
            return int(stop.code or 0)
    return 0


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
