"""The AIC's steps as loops, for Numba. `FastAic` holds their arrays."""

from __future__ import annotations

import numpy as np
from numba import complex64, float32, float64, int64, intp, uint32
from rocket_fft import c2c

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


@helper
def _interpolate(spectrum: np.ndarray, filters: np.ndarray, picks: np.ndarray, scratch: np.ndarray) -> None:
    """Turn a padded spectrum into the look's own bins, as `Grid` describes it. Both have TAPS spare places before them.

    Filtering at every place and picking afterwards suits the vector units.
    """
    length, around, own = len(scratch), spectrum[TAPS // 2 + 1 :], spectrum[TAPS:]
    for n in range(TAPS):  # a spectrum is a circle
        spectrum[n], spectrum[TAPS + length + n] = spectrum[length + n], spectrum[TAPS + n]
    for place in range(length):
        real = imag = np.float32(0)
        for tap in range(TAPS):
            real += around[place + tap].real * filters[tap, place]
            imag += around[place + tap].imag * filters[tap, place]
        scratch[place] = complex(real, imag)
    for k in range(len(picks)):
        own[k] = scratch[picks[k]]


@helper
def _add_power(lines: np.ndarray, power: np.ndarray, scale: np.float32) -> None:
    for k in range(len(power)):
        power[k] += scale * (lines[k].real * lines[k].real + lines[k].imag * lines[k].imag)


@helper
def _mix(parts: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Each row of real and imaginary `parts` is a channel, and the two rows of `weights` turn it into its share."""
    for channel in range(len(out)):
        real = imag = np.float32(0)
        for k in range(parts.shape[1]):
            real += parts[channel, k] * weights[0, k]
            imag += parts[channel, k] * weights[1, k]
        out[channel] = complex(real, imag)


@helper
def _mix_probe(lines: np.ndarray, bins: np.ndarray, weights: np.ndarray) -> complex:
    share = 0j
    for line in range(len(bins)):
        share += lines[bins[line]] * complex(weights[0, 2 * line], weights[1, 2 * line])
    return share


@kernel(
    *(reads(complex64), int64, int64, int64, reads(complex64)),
    *(int64, int64, reads(float32, 2), reads(uint32)),
    *(reads(float32, 3), reads(complex64, 2), reads(int64, 2)),
    *(writes(complex64, 3), writes(float32, 2), writes(float32)),
)
def transform(
    samples: np.ndarray,
    first_frame: int,
    per_look: int,
    lead: int,
    taper: np.ndarray,
    length: int,
    start: int,
    filters: np.ndarray,
    picks: np.ndarray,
    low_passes: np.ndarray,
    carriers: np.ndarray,
    probe_bins: np.ndarray,
    shares: np.ndarray,
    power: np.ndarray,
    peaks: np.ndarray,
) -> None:
    """Fill in the three results of `Aic.transform`. `length` to `picks` are the fields of a `Grid`.

    It takes one window at a time, so that the work stays in the processor's cache.
    """
    size, windows, channels = len(taper), shares.shape[1], carriers.shape[1]
    window, scratch = np.zeros(length, np.complex64), np.empty(length, np.complex64)
    spectrum, axes = np.empty(length + 2 * TAPS, np.complex64), np.zeros(1, np.int64)
    lines, peak_bits = spectrum[TAPS : TAPS + length], peaks.view(np.int32)
    by_channel = lines[: power.shape[1]].view(np.float32).reshape(channels, -1)
    for frame in range(len(shares)):
        for index in range(windows):
            look, half = divmod(frame * windows + index, per_look)
            _multiply(samples[look * size + half * (size // 2) :], taper, window[start : start + size])
            if half == per_look - 1:  # by now the look's samples are in the cache
                peak_bits[frame] = _peak(samples[lead + look * size :][:size].view(np.int32), peak_bits[frame])
            c2c(window, lines, axes, True, 1.0, 1)
            if length != size:
                _interpolate(spectrum, filters, picks, scratch)
            _add_power(lines, power[frame], np.float32(1 / windows))
            number, out = (first_frame + frame) * windows + index, shares[frame, index]
            weights = low_passes[number % len(low_passes)]
            _mix(by_channel, weights, scratch[:channels])
            _multiply(scratch, carriers[number % len(carriers)], out[:channels])
            for probe in range(len(probe_bins)):
                out[channels + probe] = _mix_probe(lines, probe_bins[probe], weights)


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
