"""Compile the kernels once for each machine, and load them from the cache ever after.

Numba's own cache would add 0.6 s to every start, which is about what the kernels save on 1 GiB with two cores. So
Numba runs in a process of its own, and only its machine code is kept. llvmlite loads that in 0.04 s.
"""

from __future__ import annotations

import ctypes
import hashlib
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from zmdcore.native import fftw
from zmdcore.native.layout import FFTW_EXECUTE, HOMES, JOBS, MATHS, PARTS

_log = logging.getLogger(__name__)

COMPILING = "Compiling the fast path for this computer. That takes about ten seconds, once."
_ROOT = Path(__file__).parents[2]
_SOURCES = [_ROOT / "zmdcore" / f"{name.replace('.', '/')}.py" for name in (*HOMES, *PARTS)]
_DIGEST_BYTES = hashlib.sha256().digest_size
_PATIENCE_S = 120
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_char_p)


@cache
def llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


def _processor() -> tuple[str, str]:
    return llvm().get_host_cpu_name(), llvm().get_host_cpu_features().flatten()


def target_machine() -> Any:
    return llvm().Target.from_default_triple().create_target_machine(*_processor(), opt=3, jit=True)


def link_libraries() -> None:
    """Tell LLVM where the functions are that the kernels call."""
    for library, names in ((fftw.library(), (FFTW_EXECUTE,)), (ctypes.CDLL("libm.so.6"), MATHS)):
        for name in names:
            llvm().add_symbol(name, ctypes.cast(library[name], ctypes.c_void_p).value)


def cache_path() -> Path:
    """Named after all that the machine code depends on, so that computers may share a folder."""
    from llvmlite import __version__

    key = hashlib.sha256(repr((__version__, _processor(), [path.read_bytes() for path in _SOURCES])).encode())
    return _cache_folder() / f"kernels-{key.hexdigest()[:16]}.bin"


def _cache_folder() -> Path:
    """Beside Python's own compiled files, or the user's if the installation is read-only."""
    if chosen := os.environ.get("ZMD_CACHE"):
        return Path(chosen)
    own = Path(__file__).with_name("__pycache__")
    if os.access(own if own.is_dir() else own.parent, os.W_OK):
        return own
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "zmd-monitor")


def _cached(path: Path) -> bytes | None:
    """The file is a checksum and the code, because LLVM does not survive a damaged object file."""
    stored = path.read_bytes() if path.is_file() else b""
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if digest == hashlib.sha256(code).digest() else None


def is_compiled() -> bool:
    return _cached(cache_path()) is not None


def _compile(path: Path) -> bytes:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:  # first, so that a read-only cache fails at once
        someone_waits = sys.stderr is not None and sys.stderr.isatty()
        _log.log(logging.WARNING if someone_waits else logging.DEBUG, COMPILING)
        # -P keeps the working folder off the child's path, and it finds this package where this process did.
        paths = filter(None, (str(_ROOT), os.environ.get("PYTHONPATH")))
        done = subprocess.run(
            [sys.executable, "-P", "-m", f"{__package__}.build"],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PATIENCE_S,
            check=False,
        )
        if done.returncode or not done.stdout.startswith(b"\x7fELF"):
            raise RuntimeError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "Numba failed")
        (fresh := Path(folder, path.name)).write_bytes(hashlib.sha256(done.stdout).digest() + done.stdout)
        fresh.replace(path)
    return done.stdout


def load_kernels() -> Mapping[str, Callable[[bytes], None]]:
    """Each kernel, as a function of its job. It lets go of the interpreter while it runs."""
    path = cache_path()
    llvm().check_jit_execution()
    link_libraries()
    code = _cached(path) or _compile(path)
    engine = llvm().create_mcjit_compiler(llvm().parse_assembly(""), target_machine())
    engine.add_object_file(llvm().ObjectFileRef.from_data(code))
    engine.finalize_object()
    kernels = {name: _SIGNATURE(engine.get_function_address(name)) for name in JOBS}
    engine.detach()  # the code must stay for as long as any thread may run it
    return kernels
