import shlex
from typing import NamedTuple

import pytest

from eosframe.cli import main


class Printed(NamedTuple):
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        got = main(shlex.split(line))
        printed = Printed(*capsys.readouterr())
        assert got == status, printed.err
        return printed

    return call
