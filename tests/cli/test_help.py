import shlex

import pytest
import typer

from eosframe.cli.app import _application

COMMANDS = typer.main.get_command(_application()).commands


def test_the_list_of_commands_is_not_cut_short(command):
    listed = " ".join(command("--help").out.split())
    assert all(" ".join(own.help.split("\n\n")[0].split()) in listed for own in COMMANDS.values())


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_that_it_accepts(command, name):
    lines = [line.strip() for line in command(f"{name} --help").out.splitlines()]
    examples = [shlex.split(line)[2:] for line in lines if line.startswith(f"eosframe {name} ")]
    assert examples
    for words in examples:
        COMMANDS[name].make_context(name, words)
