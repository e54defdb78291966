"""Give a look of any length a quick FFT.

An FFT whose length has a large prime factor is several times slower. Such a look is padded to a round length, and
its own bins are interpolated from that finer grid, as in a non-uniform FFT: the samples are first divided by the
transform of the Kaiser-Bessel filter that interpolates. The error is a few millionths, and stays within a few bins.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

TAPS = 8  # of the filter that interpolates a spectrum
_LEAST_PADDING = 1.15
_ROUND = (16, 20, 21, 24, 28, 32)  # times a power of two: the lengths that the FFT is quickest at


class Grid(NamedTuple):
    """How a look is transformed at a round length.

    Multiply a look by `scale`, put it at `start` among `length` zeros, and take the FFT. If `length` is not the
    look's own, bin k is then `turns[k]` times the dot product of `filters[:, picks[k]]` with the TAPS values around
    `picks[k]`.
    """

    length: int
    start: int
    scale: np.ndarray  # (look,)
    filters: np.ndarray  # (TAPS, length)
    picks: np.ndarray  # (look,)
    turns: np.ndarray  # (look,)


@lru_cache(maxsize=2)
def grid_for(look: int) -> Grid:
    if fft.next_fast_len(look) == look:
        return Grid(
            look, 0, np.ones(1), np.zeros((TAPS, 0), np.float32), np.zeros(0, np.uint32), np.broadcast_to(1.0, look)
        )
    least = _LEAST_PADDING * look
    unit = 2 ** max(1, math.floor(math.log2(least / _ROUND[0])))
    length = next(each * unit for each in _ROUND if each * unit >= least)
    padding, bins, centre = length / look, np.arange(look), look // 2
    beta = math.pi * math.sqrt((TAPS * (1 - 0.5 / padding)) ** 2 - 0.8)  # Beatty, Nishimura and Pauly's rule
    picks, rest = np.divmod(bins * length, look)
    offsets = np.arange(TAPS)[:, None] + 1 - TAPS // 2
    weights = special.i0(beta * np.sqrt(1 - (2 * (offsets - rest / look) / TAPS) ** 2))
    root = np.sqrt(beta**2 - (math.pi * TAPS * (bins - centre) / length) ** 2)
    response = TAPS * np.sinh(root) / root
    # The look's centre lies in the middle of the zeros, which only changes the sign of every other value.
    filters = np.zeros((TAPS, length), np.float32)
    filters[:, picks] = weights * (1 - 2 * ((picks + offsets) % 2)) / response.max()
    turns = np.exp(-2j * np.pi * (bins * centre % look) / look)
    return Grid(length, length // 2 - centre, response.max() / response, filters, picks.astype(np.uint32), turns)
