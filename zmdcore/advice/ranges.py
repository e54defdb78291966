"""Ranges of channels that were vacant together, counted exactly over a whole session in fixed memory."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from zmdcore.model.errors import InputError
from zmdcore.model.units import format_width

_EVERY_WIDTH_UP_TO = 24
_FINE_STEP, _COARSE_STEP, _FINE_UP_TO = 1.04, 1.12, 1024  # between wider ones, by the number of channels


def runs_of(marks: np.ndarray) -> list[tuple[int, int]]:
    """(first, stop) of each run of true values."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def check_need(need_hz: float, span_hz: float) -> None:
    if not 0 <= need_hz <= span_hz * (1 + 1e-9):
        raise InputError(f"Ask for a width from 0 to {format_width(span_hz)}, the span's own.")


@lru_cache(maxsize=16)
def counted_widths(channels: int) -> np.ndarray:
    """The ladder of widths, in channels."""
    widths = list(range(1, min(channels, _EVERY_WIDTH_UP_TO) + 1))
    step = _FINE_STEP if channels <= _FINE_UP_TO else _COARSE_STEP
    while widths[-1] < channels:
        widths.append(min(channels, round(widths[-1] * step)))
    return np.array(widths, np.int32)


class RangeCounter:
    """Counts, for each first channel and each width on a ladder, the frames in which all those channels were vacant."""

    def __init__(self, channels: int) -> None:
        self._widths, self._index = counted_widths(channels), np.arange(channels, dtype=np.int32)
        self._count, self._run, self._longest = np.zeros((3, len(self._widths), channels), np.int32)
        self.frames = 0
        self._rows = 0  # the widths that have a run going

    def add(self, vacant: np.ndarray) -> None:
        blocked = np.where(vacant, np.int32(len(vacant)), self._index)
        reach = np.minimum.accumulate(blocked[::-1])[::-1] - self._index
        rows = int(self._widths.searchsorted(reach.max(), "right"))
        self._run[rows : self._rows] = 0
        free = (reach >= self._widths[:rows, None]).astype(np.int32)
        run = self._run[:rows]
        run += 1
        run *= free
        self._count[:rows] += free
        np.maximum(self._longest[:rows], run, out=self._longest[:rows])
        self.frames, self._rows = self.frames + 1, rows

    def counts(self, first: int, stop: int) -> tuple[int, int, int] | None:
        """A range's vacant frames, its present run and its longest; None if its width is not on the ladder."""
        row = int(self._widths.searchsorted(stop - first))
        if self._widths[row] != stop - first:
            return None
        return int(self._count[row, first]), int(self._run[row, first]), int(self._longest[row, first])

    @property
    def cells(self) -> int:
        return self._count.size

    def interrupt(self) -> None:
        """Time without data is neither free nor busy, but no run can be said to have lasted through it."""
        self._run[: self._rows] = 0
        self._rows = 0
