"""Follow a page of the manual to the letter, in the current folder and environment.

A `python` block with a title is written to that file, a `diff` block is applied to it, and the commands of a
`console` block must print what the page shows, where `...` stands for any text.
"""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

MOST_LINES_OF_MODEL_CODE = 15


def run(command, shown):
    result = subprocess.run(shlex.split(command), capture_output=True, text=True, check=False)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    matches = not shown or doctest.OutputChecker().check_output(shown, result.stdout, flags)
    if not matches or result.returncode != ("FAILED" in shown):
        sys.exit(f"$ {command}\nended with status {result.returncode}, and printed\n{result.stdout}{result.stderr}")


def follow(page):
    blocks = re.findall(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    for language, file, block in blocks:
        if language == "python":
            assert len([line for line in block.splitlines() if line]) <= MOST_LINES_OF_MODEL_CODE
            Path(file).write_text(block)
        elif language == "diff":
            old, new = (line[1:] for line in block.splitlines())
            text = Path(file).read_text()
            assert old in text
            Path(file).write_text(text.replace(old, new))
        else:
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
                run(command, shown)
    print(f"followed {len(blocks)} blocks of {page.name}")


if __name__ == "__main__":
    follow(Path(sys.argv[1]))
