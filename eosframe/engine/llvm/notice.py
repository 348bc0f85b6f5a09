"""Tell a person who is waiting that the time goes into compiling."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Iterator

PATIENCE = 2.0  # seconds
_PAUSE = 1.0  # seconds; compilations with less between them are one wait
TEXT = "eosframe is compiling to machine code; later runs reuse it"


class _Wait:
    start = end = -float("inf")
    is_explained = False


def _is_watched() -> bool:
    """On a terminal or in a notebook, unless the logger says it already, as it does on the command line."""
    is_terminal = getattr(sys.stderr, "isatty", lambda: False)()
    return (is_terminal or "ipykernel" in sys.modules) and not logging.getLogger("eosframe").isEnabledFor(logging.INFO)


def _explain() -> None:
    _Wait.is_explained = True
    print(TEXT, file=sys.stderr, flush=True)


@contextlib.contextmanager
def while_compiling() -> Iterator[None]:
    """The caller holds the compiler's lock."""
    now = time.monotonic()
    if now - _Wait.end > _PAUSE:
        _Wait.start, _Wait.is_explained = now, False
    timer = threading.Timer(max(_Wait.start + PATIENCE - now, 0.0), _explain)
    with contextlib.suppress(RuntimeError, ValueError):  # the system may refuse a thread, or the stream be closed
        if not _Wait.is_explained and _is_watched():
            timer.start()
    try:
        yield
    finally:
        timer.cancel()
        _Wait.end = time.monotonic()
