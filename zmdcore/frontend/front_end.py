"""The simulated hardware of one tuning. All that the detector gets from it is `branch_powers`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from zmdcore.frontend.aic import Aic, branch_powers
from zmdcore.frontend.faults import clipped_frames, muted_frames, stuck_frames
from zmdcore.frontend.framer import Batch
from zmdcore.model.band import Band, Probes
from zmdcore.model.graph import SensingGraph
from zmdcore.model.settings import Settings


class Transformed(NamedTuple):
    """A batch of F frames, of which the first has the number `first_frame` since the last gap."""

    first_frame: int
    shares: np.ndarray  # (F, windows, L): what each channel would add to a branch
    spectra: np.ndarray  # (F, L·B), at the full rate
    channel_power: np.ndarray  # (F, L), at the full rate
    samples: np.ndarray  # (F, samples in a frame)
    dead: np.ndarray  # (F,)
    clipped: np.ndarray  # (F,)


class FrontEnd:
    def __init__(self, band: Band, settings: Settings, probes: Probes | None = None) -> None:
        self.band, self.aic = band, Aic(band, settings.taper, settings.seed, probes)

    def samples_for(self, frames: int) -> int:
        """The length of a batch of so many frames."""
        return frames * self.band.frame_samples + self.aic.lead + self.aic.trail

    def transform(self, batch: Batch) -> Transformed:
        """The work that needs no state, and may run on any thread."""
        band, aic = self.band, self.aic
        shares, spectra = aic.transform(batch.samples, batch.first_frame)
        frames = batch.samples[aic.lead : len(batch.samples) - aic.trail].reshape(len(shares), -1)
        with np.errstate(invalid="ignore", over="ignore"):
            power = spectra.reshape(len(shares), band.channels, band.bins) @ np.ones(band.bins, np.float32)
            dead, clipped = stuck_frames(frames, band.look_samples) | muted_frames(frames), clipped_frames(frames)
        return Transformed(batch.first_frame, shares, spectra, power, frames, dead, clipped)

    def measure(
        self, done: Transformed, row: int, graph: SensingGraph, gains: np.ndarray, calibrating: bool
    ) -> np.ndarray | None:
        """The branch powers of one frame, shape (M,); None if its input was dead."""
        shares = done.shares[row]
        if calibrating and done.first_frame + row == 0 and self.aic.lead:
            shares = shares[1:]  # the first window is cut short, and its splatter would pass for noise
        return None if done.dead[row] else branch_powers(shares, graph, gains)
