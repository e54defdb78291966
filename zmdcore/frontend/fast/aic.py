"""Decide whether a band takes the fast path, and hand the kernels their arrays."""

from __future__ import annotations

import logging
import os
import struct
import subprocess
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from zmdcore.frontend.fast import fftw
from zmdcore.frontend.fast.grid import grid_for
from zmdcore.frontend.fast.layout import JOBS, TAPS
from zmdcore.frontend.fast.loader import load_kernels
from zmdcore.frontend.waveforms import Waveforms
from zmdcore.model.graph import SensingGraph

_log = logging.getLogger(__name__)
Kernels = Mapping[str, Callable[[bytes], None]]

# Slower streams are no strain for NumPy, so they are spared the memory and the first compilation. The rate alone
# decides, so that a recording is worked out exactly as it was live.
_LOWEST_RATE_HZ = 4e6
_LONGEST_LOOK = 1 << 19  # beyond it, an estimated plan is no faster than SciPy


@cache
def _kernels() -> Kernels | None:
    try:
        return load_kernels()
    except ModuleNotFoundError as error:  # its packages are installed only where they need no compiler
        _log.debug("There is no fast path: %s", error)
    except (ImportError, AttributeError, OSError, RuntimeError, subprocess.TimeoutExpired) as error:
        _log.warning(f"The fast path cannot be used, so this runs slower: {error}. Set ZMD_PLAIN=1 to do without it.")
    return None


def kernels_for(sample_rate_hz: float, is_complex: bool) -> Kernels | None:
    """The first call on a machine compiles them, which takes some seconds."""
    wanted = is_complex and sample_rate_hz >= _LOWEST_RATE_HZ and os.environ.get("ZMD_PLAIN", "0") in ("", "0")
    return _kernels() if wanted else None


def fast_aic(waveforms: Waveforms, probe_bins: np.ndarray) -> FastAic | None:
    """None if NumPy is to do the work."""
    band = waveforms.band
    kernels = kernels_for(band.sample_rate_hz, band.is_complex) if band.look_samples <= _LONGEST_LOOK else None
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

    def _run(self, kernel: str, **job: int | np.ndarray) -> None:
        fields = (job[name] for name in JOBS[kernel].names or ())
        numbers = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in fields]
        self._kernels[kernel](struct.pack(f"{len(numbers)}q", *numbers))

    def transform(self, samples: np.ndarray, first_frame: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        band, frames = self._waveforms.band, self._waveforms.frames_in(len(samples))
        shares = np.empty((frames, self._windows, band.channels + self._probes), np.complex64)
        power, peaks = np.zeros((frames, band.channels * band.bins), np.float32), np.zeros(frames, np.float32)
        self._run(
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
        self._run(
            "window_powers",
            windows=len(shares),
            channels=shares.shape[1],
            branches=graph.branches,
            edges=graph.edges,
            shares_at=np.ascontiguousarray(shares, np.complex64),
            gains_at=np.ascontiguousarray(gains, np.float32),
            degrees_at=np.ascontiguousarray(graph.branch_degrees, np.int64),
            members_at=np.ascontiguousarray(graph.edge_channels, np.int64),
            out_at=out,
        )
        return out
