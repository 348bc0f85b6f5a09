"""The flags of sampled integrals, and their progress bar."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from eosframe.cli.arguments import read_values
from eosframe.engine.runtime import parallel
from eosframe.errors import InputError
from eosframe.model.base import Model

_PATIENCE = 2.0  # seconds before progress is worth a line in a log

Tolerance = Annotated[
    str | None, typer.Option(metavar="VALUE", help='The error allowed in a sampled coefficient: "0.05 cm^3/mol".')
]
Seed = Annotated[int, typer.Option(help="The seed of a sampled coefficient.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to do the sampling on.")]


@contextlib.contextmanager
def keywords(
    model: Model, tolerance: str | None, seed: int, scheduler: str | None, order: int = 2
) -> Iterator[dict[str, Any]]:
    """The solvers' keywords, for as long as the connection to the cluster is open."""
    unit = "" if model.units == "reduced" else "cm^3/mol" if order == 2 else f"cm^{3 * order - 3}/mol^{order - 1}"
    chosen = {"tolerance": None if tolerance is None else read_values(tolerance, "--tolerance", unit), "seed": seed}
    with contextlib.nullcontext() if scheduler is None else _client(scheduler) as executor:
        yield {**chosen, "executor": executor}


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask; install it with: pip install "dask[distributed]"') from error
    try:
        return Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}; it should look like tcp://HOST:8786") from error


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """A bar on a terminal. In a log, a line for each tenth of a long job."""
    bar: Any = None
    since, tenths = time.monotonic(), -1
    is_terminal = sys.stderr.isatty()  # asked now, since rich replaces the stream

    def report(title: str, done: int | None, total: int) -> None:
        nonlocal bar, since, tenths
        if not is_terminal:
            if done and time.monotonic() - since > _PATIENCE and 10 * done // total != tenths:
                since, tenths = time.monotonic(), 10 * done // total
                print(f"{title}: {100 * done // total} % of {total} samples", file=sys.stderr)
        elif done is None:
            bar.stop()
        elif done == 0:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(title, total=total)
            bar.start()
        else:
            bar.update(bar.task_ids[0], completed=done)

    token = parallel.reporter.set(report)
    try:
        yield
    finally:
        parallel.reporter.reset(token)
