"""Decide whether a stream takes the fast path, and call its kernels."""

from __future__ import annotations

import ctypes
import logging
import os
import struct
import subprocess
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from zmdcore.native.layout import JOBS
from zmdcore.native.loader import is_compiled, load_kernels

_log = logging.getLogger(__name__)

# Slower streams are no strain for NumPy, so they are spared the memory and the first compilation. The rate alone
# decides, so that a recording is worked out exactly as it was live.
_LOWEST_RATE_HZ = 4e6
_FAILURES = (ImportError, AttributeError, OSError, RuntimeError, subprocess.TimeoutExpired)


class Kernels:
    def __init__(self, functions: Mapping[str, Callable[[bytes], None]]) -> None:
        self._functions = functions

    def run(self, kernel: str, **job: int | np.ndarray) -> None:
        """An array stands for its address. It must be contiguous, and of the type and size that the kernel expects."""
        fields = map(job.__getitem__, JOBS[kernel].names or ())
        numbers = [_address(each) if isinstance(each, np.ndarray) else each for each in fields]
        self._functions[kernel](struct.pack(f"{len(numbers)}q", *numbers))


def _address(array: np.ndarray) -> int:
    """Quicker than `array.ctypes.data`, which counts here."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # it is read-only or empty
        return array.ctypes.data


def kernels_for(sample_rate_hz: float, is_complex: bool) -> Kernels | None:
    """None if NumPy is to do the work. The first call on a machine compiles them, which takes some seconds."""
    return _loaded() if _is_wanted(sample_rate_hz, is_complex) else None


def must_compile(sample_rate_hz: float, is_complex: bool) -> bool:
    """Whether `kernels_for` is about to take that time."""
    try:
        return _is_wanted(sample_rate_hz, is_complex) and not _loaded.cache_info().currsize and not is_compiled()
    except _FAILURES:
        return False


def _is_wanted(sample_rate_hz: float, is_complex: bool) -> bool:
    return is_complex and sample_rate_hz >= _LOWEST_RATE_HZ and os.environ.get("ZMD_PLAIN", "0") in ("", "0")


@cache
def _loaded() -> Kernels | None:
    try:
        return Kernels(load_kernels())
    except ModuleNotFoundError as error:  # its packages are installed only where they need no compiler
        _log.debug("There is no fast path: %s", error)
    except _FAILURES as error:
        _log.warning(
            f"The fast path cannot be used, so this runs slower: {error}. Set ZMD_CACHE to a folder that may be "
            "written, or ZMD_PLAIN=1 to do without it."
        )
    return None
