"""Hand the AIC's kernels their arrays."""

from __future__ import annotations

import numpy as np

from zmdcore.frontend.fast.grid import grid_for
from zmdcore.frontend.waveforms import Waveforms
from zmdcore.model.graph import SensingGraph
from zmdcore.native import fftw
from zmdcore.native.kernels import Kernels, kernels_for
from zmdcore.native.layout import TAPS

_LONGEST_LOOK = 1 << 19  # beyond it, an estimated plan is no faster than SciPy


def fast_aic(waveforms: Waveforms, probe_bins: np.ndarray) -> FastAic | None:
    """None if NumPy is to do the work."""
    band = waveforms.band
    fits = band.channels * band.bins <= band.look_samples <= _LONGEST_LOOK
    kernels = kernels_for(band.sample_rate_hz, band.is_complex) if fits else None
    return FastAic(kernels, waveforms, probe_bins) if kernels else None


class FastAic:
    """Its methods give what those of the same name in `frontend.aic` give, but for the phase of the probes."""

    def __init__(self, kernels: Kernels, waveforms: Waveforms, probe_bins: np.ndarray) -> None:
        self._kernels, self._waveforms, band = kernels, waveforms, waveforms.band
        grid, taper = grid_for(band.look_samples), fftw.aligned(band.look_samples)
        taper[:] = waveforms.tuned_taper() * grid.scale
        # The grid turns each bin by an angle that grows evenly, so the low-pass and the carriers can each take a part.
        low_passes = waveforms.low_passes * grid.turns[: band.bins]
        carriers = waveforms.carriers * grid.turns[: band.channels * band.bins : band.bins].astype(np.complex64)
        # Dotted with a channel's real and imaginary parts, these two rows give its share's real and imaginary part.
        weights = np.stack((low_passes.conj(), 1j * low_passes.conj()), axis=1)
        self._length, self._windows, self._probes = grid.length, band.looks * waveforms.per_look, len(probe_bins)
        self._job: dict[str, int | np.ndarray] = {
            "windows": self._windows,
            "per_look": waveforms.per_look,
            "look": band.look_samples,
            "lead": waveforms.lead,
            "channels": band.channels,
            "bins": band.bins,
            "probes": self._probes,
            "low_passes": len(weights),
            "carriers": len(carriers),
            "length": grid.length,
            "start": grid.start,
            "plan_at": fftw.plan(grid.length),
            "taper_at": taper,
            "filters_at": grid.filters,
            "picks_at": grid.picks,
            "weights_at": np.ascontiguousarray(weights, np.complex64),
            "carriers_at": np.ascontiguousarray(carriers, np.complex64),
            "probe_bins_at": np.ascontiguousarray(probe_bins, np.int64),
        }

    def transform(self, samples: np.ndarray, first_frame: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        band, frames = self._waveforms.band, self._waveforms.frames_in(len(samples))
        shares = np.empty((frames, self._windows, band.channels + self._probes), np.complex64)
        power, peaks = np.zeros((frames, band.channels * band.bins), np.float32), np.zeros(frames, np.float32)
        self._kernels.run(
            "transform",
            **self._job,
            first_frame=first_frame,
            frames=frames,
            samples=len(samples),
            samples_at=np.ascontiguousarray(samples, np.complex64),
            window_at=fftw.aligned(self._length),
            spectrum_at=fftw.aligned(self._length + 2 * TAPS),
            scratch_at=fftw.aligned(self._length),
            shares_at=shares,
            power_at=power,
            peaks_at=peaks,
        )
        return shares, power, peaks

    def window_powers(self, shares: np.ndarray, graph: SensingGraph, gains: np.ndarray) -> np.ndarray:
        if graph.channels > min(shares.shape[1], len(gains)):
            raise ValueError("The graph has more channels than were measured.")
        out = np.empty((len(shares), graph.branches))
        self._kernels.run(
            "window_powers",
            windows=len(shares),
            channels=shares.shape[1],
            branches=graph.branches,
            edges=graph.edges,
            shares_at=np.ascontiguousarray(shares, np.complex64),
            gains_at=np.ascontiguousarray(gains, np.float32),
            degrees_at=np.ascontiguousarray(graph.branch_degrees, np.int64),
            members_at=np.ascontiguousarray(graph.edge_channels, np.int64),
            scratch_at=np.empty((shares.shape[1] + 1, len(shares)), np.complex64),
            out_at=out,
        )
        return out
