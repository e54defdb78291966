"""Compile the kernels once for each machine, and load them from the cache ever after.

Numba's own cache would add 0.6 s and 100 MB to every start, which is more than the kernels save on a 1 GiB file. So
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

from zmdcore.frontend.fast import fftw
from zmdcore.frontend.fast.layout import FFTW_EXECUTE, JOBS

_log = logging.getLogger(__name__)

_PROVIDED = {FFTW_EXECUTE, "memcpy", "memmove", "memset"}
_SOURCES = [Path(__file__).with_name(name) for name in ("kernels.py", "layout.py", "loader.py")]
_DIGEST_BYTES = hashlib.sha256().digest_size
_PATIENCE_S = 120
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_char_p)


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


def _processor() -> tuple[str, str]:
    return _llvm().get_host_cpu_name(), _llvm().get_host_cpu_features().flatten()


def _machine() -> Any:
    return _llvm().Target.from_default_triple().create_target_machine(*_processor(), opt=3, jit=True)


def link_fftw() -> None:
    _llvm().add_symbol(FFTW_EXECUTE, ctypes.cast(fftw.library()[FFTW_EXECUTE], ctypes.c_void_p).value)


def machine_code(compiled: dict[str, Any]) -> bytes:
    """Turn Numba's C functions into one object file that has them under these names, and runs without Numba."""
    llvm, machine = _llvm(), _machine()
    module, *others = (llvm.parse_assembly(each.inspect_llvm()) for each in compiled.values())
    for other in others:
        module.link_in(other)
    for name, each in compiled.items():
        module.get_function(each.native_name).name = name
    # With all else private, the optimiser sees that nothing raises, and drops the calls into Numba and Python.
    for function in module.functions:
        if not function.is_declaration and function.name not in compiled:
            function.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
    passes.getModulePassManager().run(module, passes)
    needed = {each.name for each in (*module.functions, *module.global_variables) if each.is_declaration}
    if missing := [name for name in needed - _PROVIDED if not name.startswith("llvm.")]:
        raise SystemExit(f"The kernels need {', '.join(sorted(missing))}")  # LLVM would abort on loading them
    return machine.emit_object(module)


def cache_path() -> Path:
    """Named after all that the machine code depends on, so that computers may share a home folder."""
    from llvmlite import __version__

    key = hashlib.sha256(repr((__version__, _processor(), [path.read_bytes() for path in _SOURCES])).encode())
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "zmd-monitor")
    return folder / f"kernels-{key.hexdigest()[:16]}.bin"


def _cached(path: Path) -> bytes | None:
    """The file is a checksum and the code, because LLVM does not survive a damaged object file."""
    stored = path.read_bytes() if path.is_file() else b""
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if digest == hashlib.sha256(code).digest() else None


def _compile(path: Path) -> bytes:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:  # first, so that a read-only cache fails at once
        level = logging.WARNING if sys.stderr and sys.stderr.isatty() else logging.DEBUG  # someone is waiting
        _log.log(level, "Compiling the fast path for this computer. That takes some seconds, once.")
        # -P keeps the working folder off the child's path, and it finds this package where this process did.
        paths = filter(None, (str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH")))
        done = subprocess.run(
            [sys.executable, "-P", "-m", f"{__package__}.kernels"],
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
    llvm, path = _llvm(), cache_path()
    llvm.check_jit_execution()
    link_fftw()
    code = _cached(path) or _compile(path)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    kernels = {name: _SIGNATURE(engine.get_function_address(name)) for name in JOBS}
    engine.detach()  # the code must stay for as long as any thread may run it
    return kernels
