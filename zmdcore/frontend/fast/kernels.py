"""The AIC's steps as loops, for Numba. `FastAic` holds their arrays."""

from __future__ import annotations

import numpy as np
from numba import complex64, float32, float64, int64, intp, uint32

from zmdcore.frontend.fast.grid import TAPS
from zmdcore.jit.compiler import helper, kernel, reads, writes


@helper
def _multiply(values: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = values[n] * factors[n]


@helper
def _peak(bits: np.ndarray, peak: np.int32) -> np.int32:
    """Without their signs, floats are in the order of their bits, and NaN comes last."""
    for n in range(len(bits)):
        peak = max(peak, np.int32(bits[n] & 0x7FFFFFFF))
    return peak


@kernel(reads(complex64), reads(complex64), int64, int64, int64, writes(complex64, 2))
def cut_windows(
    samples: np.ndarray, taper: np.ndarray, per_look: int, lead: int, start: int, rows: np.ndarray
) -> np.float32:
    """Put a tapered window into each row, at `start` among zeros. Returns the largest I or Q of these looks."""
    size, peak = len(taper), np.int32(0)
    for index in range(len(rows)):
        look, half = divmod(index, per_look)
        rows[index, :start] = 0
        rows[index, start + size :] = 0
        _multiply(samples[look * size + half * (size // 2) :], taper, rows[index, start : start + size])
        if half == per_look - 1:  # by now the look's samples are in the cache
            peak = _peak(samples[lead + look * size :][:size].view(np.int32), peak)
    return np.int32(peak).view(np.float32)


@kernel(writes(complex64, 2), reads(float32, 2), reads(uint32))
def interpolate(rows: np.ndarray, filters: np.ndarray, picks: np.ndarray) -> None:
    """Turn each padded spectrum into the look's own bins, as `Grid` describes it. Both begin TAPS places into a row.

    Filtering at every place and picking afterwards suits the vector units.
    """
    length = filters.shape[1]
    filtered = np.empty(length, np.complex64)
    for index in range(len(rows)):
        row = rows[index]
        around, own = row[TAPS // 2 + 1 :], row[TAPS:]
        for n in range(TAPS):  # a spectrum is a circle
            row[n], row[TAPS + length + n] = row[length + n], row[TAPS + n]
        for place in range(length):
            real = imag = np.float32(0)
            for tap in range(TAPS):
                real += around[place + tap].real * filters[tap, place]
                imag += around[place + tap].imag * filters[tap, place]
            filtered[place] = complex(real, imag)
        for k in range(len(picks)):
            own[k] = filtered[picks[k]]


@helper
def _mix(parts: np.ndarray, width: int, weights: np.ndarray, out: np.ndarray) -> None:
    """Each channel is `width` real and imaginary `parts`, and the two rows of `weights` turn them into its share."""
    for channel in range(len(out)):
        own, real, imag = parts[channel * width :], np.float32(0), np.float32(0)
        for k in range(width):
            real += own[k] * weights[0, k]
            imag += own[k] * weights[1, k]
        out[channel] = complex(real, imag)


@kernel(
    reads(complex64, 2), int64, reads(float32, 3), reads(complex64, 2), reads(int64, 2), writes(complex64, 2),
    writes(float32),
)  # fmt: skip
def mix_spectra(
    rows: np.ndarray,
    first_window: int,
    low_passes: np.ndarray,
    carriers: np.ndarray,
    probe_bins: np.ndarray,
    shares: np.ndarray,
    power: np.ndarray,
) -> None:
    """Fill in each window's `shares`, and add its spectrum to `power`. A spectrum begins TAPS places into its row."""
    channels = carriers.shape[1]
    mixed = np.empty(channels, np.complex64)
    for index in range(len(rows)):
        lines, number = rows[index, TAPS:], first_window + index
        for k in range(len(power)):
            power[k] += lines[k].real * lines[k].real + lines[k].imag * lines[k].imag
        weights = low_passes[number % len(low_passes)]
        _mix(lines.view(np.float32), weights.shape[1], weights, mixed)
        _multiply(mixed, carriers[number % len(carriers)], shares[index, :channels])
        for probe in range(len(probe_bins)):
            share = 0j
            for line in range(probe_bins.shape[1]):
                share += lines[probe_bins[probe, line]] * complex(weights[0, 2 * line], weights[1, 2 * line])
            shares[index, channels + probe] = share


@kernel(reads(complex64, 2), reads(float32), reads(intp), reads(intp))
def window_powers(shares: np.ndarray, gains: np.ndarray, degrees: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each branch's power in each window, shape (windows, M)."""
    windows, channels = shares.shape
    by_channel = np.empty((channels, windows), np.complex64)  # whole rows are quick to add
    for window in range(windows):
        for channel in range(channels):
            by_channel[channel, window] = shares[window, channel]
    parts, total = by_channel.view(np.float32), np.empty(2 * windows, np.float32)
    powers, end = np.empty((windows, len(degrees))), 0
    for branch in range(len(degrees)):
        start, end = end, end + degrees[branch]
        total[:] = 0
        for channel in members[start:end]:
            gain, own = gains[channel], parts[channel]
            for k in range(len(total)):
                total[k] += gain * own[k]
        for window in range(windows):
            powers[window, branch] = float64(total[2 * window]) ** 2 + float64(total[2 * window + 1]) ** 2
    return powers
