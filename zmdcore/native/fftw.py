"""FFTW's C interface, from the library that pyFFTW brings. The kernel calls it without the interpreter."""

from __future__ import annotations

import ctypes
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec

import numpy as np

_FORWARD, _ESTIMATE = -1, 64
_ALIGNMENT = 64  # bytes


@cache
def library() -> ctypes.CDLL:
    """It is reached through pyFFTW's compiled module. Importing the package would also import Dask, if installed."""
    package = find_spec("pyfftw")
    module = package and PathFinder.find_spec("pyfftw.pyfftw", package.submodule_search_locations)
    if not module:
        raise ModuleNotFoundError("pyFFTW is not installed.")
    return ctypes.PyDLL(module.origin)  # its calls keep the interpreter, so that only one thread plans at a time


def suits(size: int) -> bool:
    """FFTW has vector code for even lengths with prime factors up to 13."""
    return size % 2 == 0 and pow(2 * 3 * 5 * 7 * 11 * 13, size.bit_length(), size) == 0


def aligned(size: int) -> np.ndarray:
    """So many zeros, at an address that suits the vector units and any plan."""
    raw = np.zeros(8 * size + _ALIGNMENT, np.uint8)
    return raw[-raw.ctypes.data % _ALIGNMENT :][: 8 * size].view(np.complex64)


@cache
def plan(size: int) -> int:
    """The address of a plan from one `aligned` array to another, which threads may share. It keeps its input.

    It is estimated. A measured plan made a scan under 3% faster, and its rounding would differ from run to run.
    """
    make, window, spectrum = library().fftwf_plan_dft_1d, aligned(size), aligned(size)
    make.restype, make.argtypes = ctypes.c_void_p, [ctypes.c_int, *[ctypes.c_void_p] * 2, ctypes.c_int, ctypes.c_uint]
    return make(size, window.ctypes.data, spectrum.ctypes.data, _FORWARD, _ESTIMATE)
