"""Find the frames whose input is dead or overdriven."""

from __future__ import annotations

import numpy as np

_CLIP_LEVEL = 0.99  # an 8-bit converter's highest code is 127/128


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
