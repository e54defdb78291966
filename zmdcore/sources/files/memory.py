"""Samples that are already in an array."""

from __future__ import annotations

import numpy as np

from zmdcore.model.errors import InputError
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.sources.base import Recording, need_rate


class MemorySource(Recording):
    def __init__(self, samples: np.ndarray, options: SourceOptions, repeats: int = 1) -> None:
        if samples.ndim != 1 or samples.dtype.kind not in "cfiu":
            raise InputError(
                f"Give the samples as one vector of numbers, not {samples.dtype} of shape {samples.shape}."
            )
        self._array = samples
        rate = need_rate("the array", options.sample_rate_hz)
        self.info = StreamInfo(
            "array", rate, options.center_hz or 0.0, samples.dtype.kind == "c", len(samples) * repeats
        )

    def _samples(self, start: int, count: int) -> np.ndarray:
        start %= len(self._array)
        return np.ascontiguousarray(
            self._array[start : start + count], np.complex64 if self.info.is_complex else np.float32
        )
