"""Compile LLVM code for this processor and load it, by way of the cache."""

import collections
import ctypes
import functools
import hashlib
import logging
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi
import llvmlite
import llvmlite.binding as llvm

from eosframe.engine.llvm import cache, notice

_LIBRARY = Path(__file__).parents[2]  # kernels and routines are written outside the engine too
_LOADED_LIMIT = 256
_logger = logging.getLogger("eosframe")
_loaded: collections.OrderedDict[str, "Library"] = collections.OrderedDict()

#: Held while tracing or compiling, for CasADi's and LLVM's sake. Running a kernel needs no lock.
lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from a thread that it does not have
    _reset = lock._at_fork_reinit  # type: ignore[attr-defined]  # noqa: SLF001  (as the logging module does it)
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=_reset)


class Library:
    """Loaded machine code. Keep it for as long as its addresses are in use."""

    def __init__(self, code: bytes) -> None:
        self._code = code
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def copy(self) -> "Library":
        """With global variables of its own."""
        with lock:
            return Library(self._code)

    def address(self, name: str) -> int:
        return int(self._engine.get_global_value_address(name))


def address(array: Any) -> int:
    """Of a contiguous array's first number."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # a quarter of the time of the other way
    except (TypeError, ValueError):  # it is read-only, or empty
        return int(array.ctypes.data)


def load(identity: object, build: Callable[[], Any], what: str) -> Library:
    """The code of the LLVM module that `build` returns. It is called only if repr(identity) is new."""
    key = hashlib.sha256(repr((identity, _toolchain())).encode()).hexdigest()
    with lock:
        if key not in _loaded:
            if (code := cache.read(key)) is None:
                _logger.info("compiling %s", what)
                with notice.while_compiling():
                    code = _object_code(build())
                cache.write(key, code)
            _loaded[key] = Library(code)
            if len(_loaded) > _LOADED_LIMIT:
                _loaded.popitem(last=False)
        _loaded.move_to_end(key)
        return _loaded[key]


@functools.cache
def source_digest(path: Path) -> str:
    """A fingerprint of a Python file, or of all those under a directory."""
    files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@functools.cache
def host() -> dict[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some platforms
        features = ""
    if "+avx512f" in features:  # LLVM would use half of each register, for the sake of old processors' clock speed
        features += ",-prefer-256-bit"
    return {"cpu": llvm.get_host_cpu_name(), "features": features}


def vector_lanes() -> int:
    """How many doubles to work on at once."""
    return 8 if "+avx512f" in host()["features"] else 4


@functools.cache
def _toolchain() -> tuple[object, ...]:
    """Everything besides the model that decides the object code."""
    versions = llvmlite.__version__, casadi.__version__
    return source_digest(_LIBRARY), host(), llvm.get_process_triple(), versions


def _machine() -> Any:
    processor = host()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(**processor, opt=1, jit=True)


def _object_code(source: Any) -> bytes:
    machine = _machine()
    module = llvm.parse_assembly(str(source))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.slp_vectorization = options.loop_unrolling = options.loop_interleaving = False  # slow to compile
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))
