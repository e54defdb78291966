"""Small operations on arrays of channels that many packages need."""

from __future__ import annotations

import numpy as np


def decibels(power: np.ndarray) -> np.ndarray:
    """Powers in dB; NaN where there was none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(power > 0, 10 * np.log10(power), np.nan)


def runs_of(marks: np.ndarray) -> list[tuple[int, int]]:
    """The first and the stop index of each run of true values."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
