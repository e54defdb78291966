"""The simulated AIC on the fast path. Importing this module loads its kernels."""

from __future__ import annotations

import numpy as np
from scipy import fft

from zmdcore.frontend.aic import ROW_PADDING, Aic
from zmdcore.frontend.fast import kernels
from zmdcore.frontend.fast.grid import TAPS, grid_for
from zmdcore.model.band import Band, Probes
from zmdcore.model.graph import SensingGraph


class FastAic(Aic):
    """An `Aic` that works with kernels. It gives the same results, but for rounding and the phase of the probes."""

    def __init__(self, band: Band, taper: str, seed: int, probes: Probes | None = None) -> None:
        super().__init__(band, taper, seed, probes)
        self._grid = grid = grid_for(band.look_samples)
        self._taper = (self._taper * grid.scale).astype(np.complex64)
        # The grid turns each bin by an angle that grows evenly, so the low-pass and the carriers can each take a part.
        low_passes = self.waveforms.low_passes * grid.turns[: band.bins]
        channel_turns = grid.turns[: band.channels * band.bins : band.bins].astype(np.complex64)
        self._carriers = self.waveforms.carriers * channel_turns
        # Dotted with a channel's real and imaginary parts, these two rows give its share's real and imaginary part.
        weights = np.stack((low_passes.conj(), 1j * low_passes.conj()), axis=1)
        self._weights = np.ascontiguousarray(weights, np.complex64).view(np.float32)

    def transform(self, samples: np.ndarray, first_frame: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        band, grid, per_look = self.band, self._grid, self.waveforms.per_look
        samples, frames = np.ascontiguousarray(samples, np.complex64), self.waveforms.frames_in(len(samples))
        shares = np.empty((frames, self.windows, band.channels + len(self._probe_bins)), np.complex64)
        power, peaks = np.zeros((frames, band.channels * band.bins), np.float32), np.zeros(frames, np.float32)
        rows = np.empty((self._piece_looks * per_look, grid.length + 2 * TAPS + ROW_PADDING), np.complex64)
        windows = rows[:, TAPS : TAPS + grid.length]
        for first_look in range(0, frames * band.looks, self._piece_looks):
            frame, first_window = divmod(first_look * per_look, self.windows)
            piece = samples[first_look * band.look_samples :]
            peak = kernels.cut_windows(piece, self._taper, per_look, self.lead, TAPS + grid.start, rows)
            peaks[frame] = np.maximum(peaks[frame], peak)
            windows[:] = fft.fft(windows, overwrite_x=True)  # SciPy works in place, so nothing is copied
            if grid.length != band.look_samples:
                kernels.interpolate(rows, grid.filters, grid.picks)
            number = (first_frame + frame) * self.windows + first_window
            own_shares = shares[frame, first_window:]
            kernels.mix_spectra(rows, number, self._weights, self._carriers, self._probe_bins, own_shares, power[frame])
        power *= np.float32(1 / self.windows)
        return shares, power, peaks

    def window_powers(self, shares: np.ndarray, graph: SensingGraph, gains: np.ndarray) -> np.ndarray:
        if graph.channels > min(shares.shape[1], len(gains)):
            raise ValueError("The graph has more channels than were measured.")
        return kernels.window_powers(shares, gains, graph.branch_degrees, graph.edge_channels)
