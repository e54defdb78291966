"""Cut a stream into batches of whole frames, and look for what makes a frame worthless."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from zmdcore.sensing.aic import Aic

_CLIP_LEVEL = 0.99  # an 8-bit converter's highest code is 127/128


class Batch(NamedTuple):
    samples: np.ndarray  # whole frames, with the AIC's lead and trail
    first_frame: int  # counted from the last gap


class Framer:
    """Frames tile the time between two gaps. Beyond either end, the outer windows see zeros."""

    def __init__(self, aic: Aic) -> None:
        self._size, self._lead, self._trail = aic.band.frame_samples, aic.lead, aic.trail
        self._held = [np.zeros(aic.lead, np.complex64 if aic.band.is_complex else np.float32)]
        self._count = aic.lead
        self.frames = 0

    def missing(self, frames: int) -> int:
        """How many more samples complete that many frames."""
        return frames * self._size + self._lead + self._trail - self._count

    def push(self, samples: np.ndarray) -> list[Batch]:
        if len(samples) < self.missing(1):
            self._held.append(samples)
            self._count += len(samples)
            return []
        # Only the frames that straddle the join are copied; the rest are views.
        stitched = max(1, -(-self._count // self._size))
        if len(samples) < self.missing(stitched + 2):
            return [self._cut(np.concatenate([*self._held, samples]))]
        rest = samples[stitched * self._size - self._count :]
        return [self._cut(np.concatenate([*self._held, samples[: self.missing(stitched)]])), self._cut(rest)]

    def finish(self) -> list[Batch]:
        """The last frame, if only its trail is missing."""
        return self.push(np.zeros(self._trail, self._held[0].dtype)) if self._trail else []

    def _cut(self, samples: np.ndarray) -> Batch:
        frames = (len(samples) - self._lead - self._trail) // self._size
        batch = Batch(samples[: frames * self._size + self._lead + self._trail], self.frames)
        self._held = [samples[frames * self._size :]]
        self._count = len(self._held[0])
        self.frames += frames
        return batch


def stuck_frames(frames: np.ndarray, look_samples: int) -> np.ndarray:
    """Which rows hold a stretch of constant input, as squelch, padding and idle drivers produce."""
    count, size = frames.shape
    run = min(size, max(32, min(size // 16, look_samples // 2)))
    stuck = np.zeros(count, bool)
    for blocks in (frames[:, : size // run * run].reshape(count, -1, run), frames[:, None, -run:]):
        suspects = (blocks[..., 0] == blocks[..., -1]) & (blocks[..., 0] == blocks[..., run // 2])
        if suspects.any():
            chosen = blocks[suspects]
            stuck[np.nonzero(suspects)[0][(chosen == chosen[:, :1]).all(axis=1)]] = True
    return stuck


def clipped_frames(frames: np.ndarray) -> np.ndarray:
    """Which rows press against full scale. Floats beyond it never met a limit."""
    parts = frames.view(np.float32)
    peaks = np.maximum(parts.max(axis=1), -parts.min(axis=1))
    clipped = (peaks >= _CLIP_LEVEL) & (peaks <= 1)
    for row in np.flatnonzero(clipped):
        clipped[row] = np.count_nonzero(np.abs(parts[row]) >= _CLIP_LEVEL) >= max(3, parts.shape[1] // 10_000)
    return clipped
