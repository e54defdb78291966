"""Two tests of whether the quiet channels of a frame hold noise, on the full-rate samples.

Noise has no echo of itself, whereas cyclic prefixes and pilots put peaks into the autocorrelation. And noise never
falls silent, whereas a signal that follows its load, or comes in pulses, does.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from zmdcore.model.band import Band

_MOST_SAMPLES = 1 << 16  # of a frame; that still reaches the 0.9 ms prefix of digital television at 20 MS/s
_RAMP = 8  # the taper rises over this part of them, and is flat between, so that dips can be seen
_SECTIONS, _SECTION_CHANNELS = 8, 8  # at most so many, of at least so many channels
_QUIET = 2.5  # times the floor: a louder channel is left out, and so are its neighbours
_STRAY = 8.0  # times the floor: noise passes this in one bin of 3,000, so what does is a narrow signal
_SPUR_SIGMAS = 5.0
_SHORTEST_LAG = 4  # in cycles across a section; slower ripples are the floor's own error
_MEDIAN_OF, _MEDIAN_BY_CHANCE = 512, 0.8  # lags; and their median for noise, times the root of the bins that it sums
_DIP, _DIP_LOOKS = 0.4, 48  # a mean of so many looks of noise falls that low less than once in a million


class Reading(NamedTuple):
    """One frame's quiet bins in units of the floor, and which they are: shape (sections, bins)."""

    power: np.ndarray
    quiet: np.ndarray
    dips: int  # short stretches of time in which they all fell far under the floor
    stretches: int


class Reader:
    def __init__(self, band: Band) -> None:
        self._band, size = band, min(band.frame_samples, _MOST_SAMPLES)
        self.size = size = size if size == fft.next_fast_len(size) else 1 << (size.bit_length() - 1)
        self.sections = min(max(band.channels // _SECTION_CHANNELS, 1), _SECTIONS)
        bin_hz = band.sample_rate_hz / size
        count = int(band.span_hz / bin_hz + 1e-6) // self.sections * self.sections
        bins = math.ceil((band.low_hz - band.center_hz) / bin_hz - 1e-6) + np.arange(count)
        self._places = (band.center_hz + bins * bin_hz - band.low_hz) / band.channel_hz
        channels = np.clip(self._places, 0, band.channels - 1).astype(np.intp)
        self._bins, self._bins_of_channel = bins % size, np.bincount(channels, minlength=band.channels)
        rising = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
        taper = np.sin(np.pi / 2 * np.minimum(rising * _RAMP / size, 1)) ** 2
        self._flat_gain = float(np.mean(taper**2))
        # Scaled so that a bin of noise has the power of its channel.
        scale = (1 if band.is_complex else 4) * band.channel_hz / band.sample_rate_hz / np.sum(taper**2)
        self._taper = (taper * np.sqrt(scale)).astype(np.float32)

    def read(self, samples: np.ndarray, channel_power: np.ndarray, floor: np.ndarray, deaf: np.ndarray) -> Reading:
        loud = np.pad((channel_power > _QUIET * floor) | deaf, 1)
        quiet = (~(loud[:-2] | loud[1:-1] | loud[2:])).repeat(self._bins_of_channel)
        lines = fft.fft(samples[: self.size] * self._taper, overwrite_x=True).take(self._bins)
        lines *= np.interp(self._places, np.arange(len(floor)) + 0.5, floor**-0.5).astype(np.float32) * quiet
        power = np.minimum(lines.real**2 + lines.imag**2, _STRAY)
        return Reading(
            power.reshape(self.sections, -1), quiet.reshape(self.sections, -1), *self._dips(lines, power, quiet)
        )

    def _dips(self, lines: np.ndarray, power: np.ndarray, quiet: np.ndarray) -> tuple[int, int]:
        count, share = len(lines), np.count_nonzero(quiet) / max(len(quiet), 1)
        flat = slice(count // _RAMP, count - count // _RAMP)
        length = math.ceil(_DIP_LOOKS / max(share, 1e-9))
        stretches = (flat.stop - flat.start) // length
        if not stretches:
            return 0, 0
        wave = fft.ifft(lines, norm="ortho")[flat][: stretches * length].reshape(stretches, length)
        levels = np.mean(wave.real**2 + wave.imag**2, axis=1) * self._flat_gain
        usual = min(share, float(power.mean()))  # a floor that lags behind a falling gain makes no dip
        return int(np.count_nonzero(levels < _DIP * usual)), stretches


class Echoes(NamedTuple):
    """The highest peak of each section's autocorrelation: shape (sections,)."""

    size: np.ndarray  # as a share of the quiet power
    prominence: np.ndarray  # over the median of the other lags


def find_echoes(power: np.ndarray, counts: np.ndarray) -> Echoes:
    """`power` sums the readings of `counts` frames for each bin."""
    totals = np.maximum(counts.sum(axis=1, keepdims=True), 1e-9)
    level = np.maximum(power.sum(axis=1, keepdims=True) / totals, 1e-9)
    excess = power / level - counts
    excess[excess > counts + _SPUR_SIGMAS * np.sqrt(counts)] = 0  # narrow spurs
    lags = np.abs(fft.rfft(excess, axis=1))[:, _SHORTEST_LAG:] / totals
    if lags.shape[1] < _SHORTEST_LAG**2:
        return Echoes(*np.zeros((2, len(power))))
    size = lags.max(axis=1)
    # Where few bins are quiet, the lags move together and their median says too little, so chance is worked out too.
    usual = np.median(lags[:, : min(lags.shape[1] // 2, _MEDIAN_OF)], axis=1)
    return Echoes(size, size / np.maximum(usual, _MEDIAN_BY_CHANCE / np.sqrt(totals[:, 0])))


reader_for = lru_cache(maxsize=2)(Reader)  # the hops of a sweep share one
