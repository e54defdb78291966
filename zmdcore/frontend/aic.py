"""The simulated analog-to-information converter.

By Parseval, mixing and integrating is a dot product between spectra. So one FFT and one dot product for each channel
give every channel's share, and a branch adds the shares of the channels that it hears.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import fft

from zmdcore.frontend.waveforms import Waveforms
from zmdcore.model.band import Band, Probes
from zmdcore.model.graph import SensingGraph

_CHUNK_BINS = 1 << 21  # transformed at once: few long calls let other threads have the interpreter
_ROW_PADDING = 24  # rows that lie a power of two apart would compete for the same cache lines


class Aic:
    """Turns frames of samples into channel shares. It keeps no state, so threads may share it."""

    def __init__(self, band: Band, taper: str, seed: int, probes: Probes | None = None) -> None:
        self.band = band
        self.waveforms = Waveforms(band, taper, seed)
        places = np.array(probes.places if probes else (), int)
        self._probe_bins = (places[:, None] * band.bins + np.arange(band.bins)) % band.look_samples
        self._taper = self.waveforms.tuned_taper().astype(np.complex64)
        self._overlap = self.waveforms.per_look
        self.windows = band.looks * self._overlap
        # A window belongs to the frame that holds its centre, so it needs samples before and after that frame.
        first, last = self.waveforms.window_starts(np.array([0, self.windows - 1])).tolist()
        self.lead, self.trail = -first, last + band.look_samples - band.frame_samples

    def transform(self, samples: np.ndarray, first_frame: int) -> tuple[np.ndarray, np.ndarray]:
        """Process F whole frames, given with `lead` samples before and `trail` after them.

        Returns the channel shares, shape (F, windows, L + probes), and the full-rate power spectrum, shape (F, L·B).
        """
        band, size, step = self.band, self.band.look_samples, samples.strides[0]
        frames = (len(samples) - self.lead - self.trail) // band.frame_samples
        used = band.channels * band.bins
        looks = as_strided(
            samples,
            (frames, band.looks, self._overlap, size),
            (band.frame_samples * step, size * step, size // 2 * step, step),
            writeable=False,
        )
        shares = np.empty((frames, self.windows, band.channels + len(self._probe_bins)), np.complex64)
        squares = np.zeros((frames, 2 * used), np.float32)
        look_step = max(2, _CHUNK_BINS // (size * self._overlap))
        frame_step = max(1, look_step // band.looks)
        shape = min(frame_step, frames), min(look_step, band.looks), self._overlap, size + _ROW_PADDING
        work = np.empty(shape, np.complex64)[..., :size]
        with np.errstate(invalid="ignore", over="ignore"):  # NaN and infinity reach the detector as "no data"
            for frame in range(0, frames, frame_step):
                rows = slice(frame, frame + frame_step)
                for look in range(0, band.looks, look_step):
                    part = looks[rows, look : look + look_step]
                    tapered = np.multiply(part, self._taper, out=work[: part.shape[0], : part.shape[1]])
                    spectra = fft.fft(tapered, overwrite_x=True).reshape(len(part), -1, size)
                    parts = spectra[..., :used].view(np.float32)
                    squares[rows] += np.einsum("fwk,fwk->fk", parts, parts)
                    columns = slice(look * self._overlap, (look + look_step) * self._overlap)
                    numbers = (first_frame + frame + np.arange(len(part)))[:, None] * self.windows
                    self._mix(spectra, numbers + np.arange(self.windows)[columns], shares[rows, columns])
            power = squares[:, ::2] + squares[:, 1::2]
            power *= np.float32(1 / self.windows)
        return shares, power

    def _mix(self, spectra: np.ndarray, windows: np.ndarray, out: np.ndarray) -> None:
        channels, bins, low_pass = self.band.channels, self.band.bins, self.waveforms.low_pass(windows)[..., None]
        by_channel = spectra[..., : channels * bins].reshape(*windows.shape, channels, bins)
        np.multiply(
            np.matmul(by_channel, low_pass)[..., 0], self.waveforms.carrier_phases(windows), out=out[..., :channels]
        )
        if len(self._probe_bins):  # a probe is only ever heard alone, so its phase does not matter
            out[..., channels:] = np.matmul(spectra[..., self._probe_bins], low_pass)[..., 0]


def branch_outputs(shares: np.ndarray, graph: SensingGraph, gains: np.ndarray | None = None) -> np.ndarray:
    """What each integrator holds after each window: shares (windows, L) in, (windows, M) out."""
    taken = shares.take(graph.edge_channels, axis=1)
    if gains is not None:
        taken *= gains[graph.edge_channels]
    degrees = graph.branch_degrees
    starts = degrees.cumsum() - degrees
    if degrees.all():
        return np.add.reduceat(taken, starts, axis=1)
    outputs = np.zeros((len(shares), graph.branches), shares.dtype)
    outputs[:, degrees > 0] = np.add.reduceat(taken, starts[degrees > 0], axis=1)
    return outputs


def window_powers(outputs: np.ndarray) -> np.ndarray:
    """Shape (windows, M). Samples of any scale are squared without overflow."""
    with np.errstate(invalid="ignore"):
        parts = np.square(np.ascontiguousarray(outputs).view(outputs.real.dtype), dtype=np.float64)
    return parts[:, ::2] + parts[:, 1::2]


def branch_powers(shares: np.ndarray, graph: SensingGraph, gains: np.ndarray | None = None) -> np.ndarray:
    """A frame's measurements: each branch's mean power over the windows, shape (M,)."""
    with np.errstate(invalid="ignore", over="ignore"):
        return window_powers(branch_outputs(shares, graph, gains)).mean(axis=0)
