"""Test signals with known truth. Noise has power 1, and levels are in dB over one channel's noise."""

import numpy as np
from scipy import fft

import zmdcore

RATE, L, BINS, LOOKS = 512_000, 128, 8, 8
LOOK = L * BINS
FRAME = LOOK * LOOKS


def noise(seed, frames):
    parts = np.random.default_rng(seed).standard_normal(2 * round(frames * FRAME), np.float32)
    return parts.view(np.complex64) * np.float32(0.5**0.5)


def places(size):
    """The fractional channel number of each FFT bin."""
    return (fft.fftfreq(size) + 0.5) * L


def carrier(frames, channel, snr_db):
    turns = (channel / L - 0.5) * np.arange(round(frames * FRAME))
    return (np.sqrt(10 ** (snr_db / 10) / L) * np.exp(2j * np.pi * turns)).astype(np.complex64)


def filtered(samples, gain_db):
    """`gain_db` maps fractional channel numbers to a gain."""
    return fft.ifft(fft.fft(samples) * 10 ** (gain_db(places(len(samples))) / 20)).astype(np.complex64)


def wide(seed, frames, low, high, snr_db):
    return filtered(noise(seed, frames), lambda at: np.where((at >= low) & (at < high), snr_db, -np.inf))


def stations(seed, frames, channels, snr_db):
    """Steady signals in the middle half of these channels."""
    return filtered(
        noise(seed, frames),
        lambda at: np.where(np.isin(at // 1, channels) & (abs(at % 1 - 0.5) < 0.25), snr_db + 3, -np.inf),
    )


def traffic(seed, frames, hold, snr_db, occupancy=0.25):
    """Markov traffic in noise, switching smoothly within frames. Returns the samples and the truth, (frames, L)."""
    rng = np.random.default_rng(seed)
    busy = np.empty((frames, L), bool)
    state, stop = rng.random(L) < occupancy, 1 / hold
    for row in busy:
        draw = rng.random(L)
        row[:] = state = np.where(state, draw >= stop, draw < stop * occupancy / (1 - occupancy))
    at = places(FRAME)
    spectra = noise(seed + 1000, frames).reshape(frames, FRAME) * busy[:, at.astype(int)] * (abs(at % 1 - 0.5) < 0.25)
    ramp = np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(FRAME), np.arange(FRAME)[::-1]) / (LOOK / 2), 1)) ** 2
    signals = fft.ifft(spectra, norm="ortho") * ramp * np.sqrt(2 * 10 ** (snr_db / 10) / np.mean(ramp**2))
    return (signals.ravel() + noise(seed, frames)).astype(np.complex64), busy


def settings(**changes):
    return zmdcore.Settings(**{"channels": L, "branches": L // 4, "bins": BINS, "looks": LOOKS, **changes})


def frames_of(samples, audit=False, **changes):
    """By default the bare detector's."""
    return list(zmdcore.scan(samples * np.float32(1e-3), settings(**changes), sample_rate_hz=RATE, audit=audit))


def vacant(samples, **changes):
    """Shape (frames, L)."""
    return np.array([frame.vacant for frame in frames_of(samples, **changes)])


def hertz(channel):
    return (channel / L - 0.5) * RATE


def save(folder, samples, name="air_512k.cf32"):
    path = folder / name
    (samples * np.float32(1e-3)).astype(np.complex64).tofile(path)
    return path
