"""Object code and look-ups on disk. Whatever is wrong with the cache costs the work again, and nothing else.

There are no locks. An entry appears whole, and any process may delete any entry at any time.
"""

import contextlib
import functools
import hashlib
import math
import os
import re
import stat
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import platformdirs

from eosframe.errors import EosframeWarning, warn

_LIMIT_VARIABLE = "EOSFRAME_CACHE_MB"
_DEFAULT_MEGABYTES = 100  # several thousand kernels
_KEPT_SHARE = 0.9  # of the limit; the rest is room for new entries, so that few writes need to list the directory
_BLOCK = 4096  # bytes; the shortest file takes this much of a disk
_ABANDONED_AFTER = 3600  # seconds; a younger partial file may be another process's, which is still writing it
_CHECKSUM_SIZE = hashlib.sha256().digest_size
# The user chooses the directory, so we delete only what is named as we name our files.
_ENTRY_NAME = re.compile(r"[0-9a-f]{64}")
_PARTIAL_NAME = re.compile(r"tmp\w+\.partial")

#: The bytes that this process may add to each directory before it prunes it again.
_room: dict[Path, float] = {}


class _File(NamedTuple):
    last_used: float
    size: int
    name: str


def read(key: str) -> bytes | None:
    """What is stored under `key`, if it is whole."""
    with contextlib.suppress(OSError):
        path = _private_directory() / key
        if path.is_file():
            stored = path.read_bytes()
            content = stored[_CHECKSUM_SIZE:]
            if stored[:_CHECKSUM_SIZE] == _checksum(key, content):
                _mark_as_used(path)
                return content
    return None


def write(key: str, content: bytes) -> None:
    """Store it under a SHA-256 digest in hexadecimal, if that is possible. Readers see all of it or none."""
    with contextlib.suppress(OSError):
        directory = _private_directory()
        stored = _checksum(key, content) + content
        descriptor, temporary = tempfile.mkstemp(dir=directory, suffix=".partial")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(stored)
            os.replace(temporary, directory / key)
        finally:
            Path(temporary).unlink(missing_ok=True)
        _room[directory] = _room.get(directory, 0) - _size_on_disk(len(stored))
        if _room[directory] < 0:
            _prune(directory)


def _mark_as_used(path: Path) -> None:
    """By the time of modification, since many file systems keep no time of access."""
    with contextlib.suppress(OSError):  # a read-only cache is still read
        os.utime(path)


def _prune(directory: Path) -> None:
    """Delete abandoned partial files, and the entries that have gone unused for longest."""
    limit = _limit(os.environ.get(_LIMIT_VARIABLE, ""))
    total = 0
    for file in sorted(_files_in(directory), reverse=True):  # the last used comes first
        if _ENTRY_NAME.fullmatch(file.name):
            total += file.size
            is_unwanted = total > _KEPT_SHARE * limit
        else:
            is_abandoned = time.time() - file.last_used > _ABANDONED_AFTER
            is_unwanted = is_abandoned and bool(_PARTIAL_NAME.fullmatch(file.name))
        if is_unwanted:
            with contextlib.suppress(OSError):  # another process has deleted it, or on Windows has it open
                (directory / file.name).unlink()
    _room[directory] = (1 - _KEPT_SHARE) * limit


def _files_in(directory: Path) -> list[_File]:
    files = []
    with os.scandir(directory) as listing:
        for item in listing:
            with contextlib.suppress(OSError):  # another process has deleted it
                status = item.stat()
                files.append(_File(status.st_mtime, _size_on_disk(status.st_size), item.name))
    return files


def _size_on_disk(length: int) -> int:
    return math.ceil(length / _BLOCK) * _BLOCK


@functools.cache  # so that it warns once
def _limit(setting: str) -> float:
    """In bytes."""
    with contextlib.suppress(ValueError):
        if (megabytes := float(setting or _DEFAULT_MEGABYTES)) >= 0:
            return megabytes * 1e6
    warn(
        f"{_LIMIT_VARIABLE} must be a number of megabytes, such as 500, not {setting!r}; {_DEFAULT_MEGABYTES} is used",
        EosframeWarning,
    )
    return _DEFAULT_MEGABYTES * 1e6


def _checksum(key: str, content: bytes) -> bytes:
    # With the key in it, a whole file under another's name is refused too.
    return hashlib.sha256(key.encode() + content).digest()


def _private_directory() -> Path:
    """The cache holds code that we run, so it is used only if nobody else can write to it."""
    root = Path(os.path.expanduser(os.environ.get("EOSFRAME_CACHE_DIR") or _default_root()))
    if not root.is_absolute():
        root = Path.cwd() / root
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not hasattr(os, "getuid"):  # Windows: the user's profile is private already
        return root
    directory = root / f"kernels-{os.getuid()}"
    directory.mkdir(mode=0o700, exist_ok=True)
    status = directory.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o022:
        raise PermissionError(f"{directory} is not private")
    return directory


def _default_root() -> str:
    try:
        return platformdirs.user_cache_dir("eosframe", appauthor=False)
    except (KeyError, RuntimeError) as error:  # a user without a home directory
        raise FileNotFoundError("no home directory") from error
