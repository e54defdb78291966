"""The simulated AIC on the fast path. Importing this module loads its kernels."""

from __future__ import annotations

import numpy as np

from zmdcore.frontend.aic import Aic
from zmdcore.frontend.fast import kernels
from zmdcore.frontend.fast.grid import grid_for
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
        band, grid = self.band, self._grid
        samples, frames = np.ascontiguousarray(samples, np.complex64), self.waveforms.frames_in(len(samples))
        shares = np.empty((frames, self.windows, band.channels + len(self._probe_bins)), np.complex64)
        power, peaks = np.zeros((frames, band.channels * band.bins), np.float32), np.zeros(frames, np.float32)
        kernels.transform(
            *(samples, first_frame, self.waveforms.per_look, self.lead, self._taper),
            *(grid.length, grid.start, grid.filters, grid.picks),
            *(self._weights, self._carriers, self._probe_bins),
            *(shares, power, peaks),
        )
        return shares, power, peaks

    def window_powers(self, shares: np.ndarray, graph: SensingGraph, gains: np.ndarray) -> np.ndarray:
        if graph.channels > min(shares.shape[1], len(gains)):
            raise ValueError("The graph has more channels than were measured.")
        return kernels.window_powers(shares, gains, graph.branch_degrees, graph.edge_channels)
