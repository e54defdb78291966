"""The AIC as loops, for Numba. `FastAic` holds the arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import carray

from zmdcore.native.build import at, execute_fft, step
from zmdcore.native.layout import JOBS, TAPS

_TRANSFORM, _WINDOW_POWERS = JOBS["transform"], JOBS["window_powers"]


@step
def _multiply(values: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = values[n] * factors[n]


@step
def _peak(bits: np.ndarray, peak: np.int32) -> np.int32:
    """Without their signs, floats are in the order of their bits, and NaN comes last."""
    for n in range(len(bits)):
        peak = max(peak, np.int32(bits[n] & 0x7FFFFFFF))
    return peak


@step
def _interpolate(
    spectrum: np.ndarray, filters: np.ndarray, picks: np.ndarray, scratch: np.ndarray, out: np.ndarray
) -> None:
    """As `Grid` describes it. Filtering at every place and picking afterwards suits the vector units."""
    length, around = len(scratch), spectrum[TAPS // 2 + 1 :]
    for n in range(TAPS):  # a spectrum is a circle
        spectrum[n], spectrum[TAPS + length + n] = spectrum[length + n], spectrum[TAPS + n]
    for place in range(length):
        real = imag = np.float32(0)
        for tap in range(TAPS):
            real += around[place + tap].real * filters[tap, place]
            imag += around[place + tap].imag * filters[tap, place]
        scratch[place] = complex(real, imag)
    for k in range(len(out)):
        out[k] = scratch[picks[k]]


@step
def _add_power(spectrum: np.ndarray, power: np.ndarray, scale: np.float32) -> None:
    for k in range(len(power)):
        power[k] += scale * (spectrum[k].real * spectrum[k].real + spectrum[k].imag * spectrum[k].imag)


@step
def _mix(parts: np.ndarray, width: int, weights: np.ndarray, out: np.ndarray) -> None:
    """Each channel is `width` real and imaginary `parts`, and the two rows of `weights` turn them into its share."""
    for channel in range(len(out)):
        own, real, imag = parts[channel * width :], np.float32(0), np.float32(0)
        for k in range(width):
            real += own[k] * weights[0, k]
            imag += own[k] * weights[1, k]
        out[channel] = complex(real, imag)


@step
def _mix_probe(spectrum: np.ndarray, bins: np.ndarray, weights: np.ndarray) -> complex:
    share = 0j
    for line in range(len(bins)):
        share += spectrum[bins[line]] * complex(weights[0, 2 * line], weights[1, 2 * line])
    return share


def transform(job_at: Any) -> None:
    """One window at a time, so that the work stays in the processor's cache."""
    job = carray(job_at, 1, _TRANSFORM)[0]
    samples = carray(at(job.samples_at), job.samples, np.complex64)
    bits = carray(at(job.samples_at), 2 * job.samples, np.int32)
    taper = carray(at(job.taper_at), job.look, np.complex64)
    filters = carray(at(job.filters_at), (TAPS, job.length), np.float32)
    picks = carray(at(job.picks_at), job.look, np.uint32)
    weights = carray(at(job.weights_at), (job.low_passes, 2, 2 * job.bins), np.float32)
    carriers = carray(at(job.carriers_at), (job.carriers, job.channels), np.complex64)
    probe_bins = carray(at(job.probe_bins_at), (job.probes, job.bins), np.int64)
    window = carray(at(job.window_at), job.length, np.complex64)[job.start : job.start + job.look]
    spectrum = carray(at(job.spectrum_at), job.length + 2 * TAPS, np.complex64)
    scratch = carray(at(job.scratch_at), job.length, np.complex64)
    lines_at = at(job.spectrum_at + TAPS * spectrum.itemsize)  # where FFTW writes, and the look's own bins end up
    lines = carray(lines_at, job.look, np.complex64)
    parts = carray(lines_at, 2 * job.look, np.float32)
    shares = carray(at(job.shares_at), (job.frames, job.windows, job.channels + job.probes), np.complex64)
    power = carray(at(job.power_at), (job.frames, job.channels * job.bins), np.float32)
    peaks = carray(at(job.peaks_at), job.frames, np.int32)

    for frame in range(job.frames):
        for index in range(job.windows):
            look, half = divmod(frame * job.windows + index, job.per_look)
            number, out = (job.first_frame + frame) * job.windows + index, shares[frame, index]
            _multiply(samples[look * job.look + half * (job.look // 2) :], taper, window)
            if half == job.per_look - 1:  # by now the look's samples are in the cache
                first = job.lead + look * job.look
                peaks[frame] = _peak(bits[2 * first : 2 * (first + job.look)], peaks[frame])
            execute_fft(at(job.plan_at), at(job.window_at), lines_at)
            if job.length != job.look:
                _interpolate(spectrum, filters, picks, scratch, lines)
            _add_power(lines, power[frame], np.float32(1 / job.windows))
            low_pass = weights[number % job.low_passes]
            _mix(parts, 2 * job.bins, low_pass, scratch[: job.channels])
            _multiply(scratch, carriers[number % job.carriers], out[: job.channels])
            for probe in range(job.probes):
                out[job.channels + probe] = _mix_probe(lines, probe_bins[probe], low_pass)


def window_powers(job_at: Any) -> None:
    job = carray(job_at, 1, _WINDOW_POWERS)[0]
    shares = carray(at(job.shares_at), (job.windows, job.channels), np.complex64)
    gains = carray(at(job.gains_at), job.channels, np.float32)
    degrees = carray(at(job.degrees_at), job.branches, np.int64)
    members = carray(at(job.members_at), job.edges, np.uint64)
    # A row for each channel, and a last one for a branch's sum: whole rows are quick to add.
    by_channel = carray(at(job.scratch_at), (job.channels + 1, job.windows), np.complex64)
    parts = carray(at(job.scratch_at), (job.channels + 1, 2 * job.windows), np.float32)
    out = carray(at(job.out_at), (job.windows, job.branches), np.float64)

    for window in range(job.windows):
        for channel in range(job.channels):
            by_channel[channel, window] = shares[window, channel]
    total, end = parts[job.channels], 0
    for branch in range(job.branches):
        start, end = end, end + degrees[branch]
        for k in range(len(total)):
            total[k] = 0
        for channel in members[start:end]:
            gain, own = gains[channel], parts[channel]
            for k in range(len(total)):
                total[k] += gain * own[k]
        for window in range(job.windows):
            out[window, branch] = np.float64(total[2 * window]) ** 2 + np.float64(total[2 * window + 1]) ** 2
