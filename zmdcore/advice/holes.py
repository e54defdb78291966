"""Ranges of channels that were vacant together, counted exactly over a whole session in fixed memory."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from zmdcore.model.errors import InputError
from zmdcore.model.units import format_width

_EVERY_WIDTH_UP_TO = 24
_FINE_STEP, _COARSE_STEP, _FINE_UP_TO = 1.04, 1.12, 1024  # between wider ones, by the number of channels
_TIERS = (0.949, 0.8, 0.5)  # of the best share. Only neighbours of one tier merge, so a busier one splits a range.


@dataclass(frozen=True)
class Hole:
    """`share` is the part of `observed_s` in which the whole range was vacant."""

    low_hz: float
    high_hz: float
    share: float
    current_s: float
    longest_s: float
    observed_s: float

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz

    @property
    def center_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2


def runs_of(marks: np.ndarray) -> list[tuple[int, int]]:
    """(first, stop) of each run of true values."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def check_need(need_hz: float, span_hz: float) -> None:
    if not 0 <= need_hz <= span_hz * (1 + 1e-9):
        raise InputError(f"Ask for a width from 0 to {format_width(span_hz)}, the span's own.")


class RangeCounter:
    """Counts, for each first channel and each width on a ladder, the frames in which all those channels were vacant."""

    def __init__(self, edges_hz: np.ndarray) -> None:
        self._edges_hz, channels = edges_hz, len(edges_hz) - 1
        widths = list(range(1, min(channels, _EVERY_WIDTH_UP_TO) + 1))
        step = _FINE_STEP if channels <= _FINE_UP_TO else _COARSE_STEP
        while widths[-1] < channels:
            widths.append(min(channels, round(widths[-1] * step)))
        self._widths = np.array(widths, np.int32)
        self._index = np.arange(channels, dtype=np.int32)
        # In frames of the present length. When that changes they are folded into the totals in seconds.
        self._count, self._run, self._longest = np.zeros((3, len(widths), channels), np.int32)
        self._vacant_s, self._longest_s = np.zeros((2, len(widths), channels), np.float32)
        self._frames, self._frame_s, self._observed_s = 0, 0.0, 0.0
        self._rows = 0  # the widths that have a run going

    @property
    def cells(self) -> int:
        return self._count.size

    def add(self, vacant: np.ndarray, frame_s: float) -> None:
        if frame_s != self._frame_s or self._frames >= 1 << 30:
            self._fold(frame_s)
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
        self._frames, self._rows = self._frames + 1, rows

    def interrupt(self) -> None:
        """Time without data is neither free nor busy, but no run can be said to have lasted through it."""
        self._run[: self._rows] = 0
        self._rows = 0

    def _fold(self, frame_s: float) -> None:
        self._vacant_s += self._count * np.float32(self._frame_s)
        np.maximum(self._longest_s, self._longest * np.float32(self._frame_s), out=self._longest_s)
        self._observed_s += self._frames * self._frame_s
        self._count[:] = self._longest[:] = self._run[:] = 0
        self._frames, self._frame_s = 0, frame_s

    def _shares(self, row: int) -> np.ndarray:
        observed_s = self._observed_s + self._frames * self._frame_s
        return np.minimum((self._vacant_s[row] + self._count[row] * self._frame_s) / (observed_s or 1.0), 1.0)

    def _hole(self, row: int, first: int, share: float) -> Hole:
        return Hole(
            float(self._edges_hz[first]),
            float(self._edges_hz[first + self._widths[row]]),
            float(share),
            float(self._run[row, first] * self._frame_s),
            float(max(self._longest_s[row, first], self._longest[row, first] * self._frame_s)),
            self._observed_s + self._frames * self._frame_s,
        )

    def holes(self, need_hz: float | None = None, most: int = 20) -> list[Hole]:
        """The best ranges that do not overlap: as wide as they come, or just wide enough for `need_hz`."""
        return self._places(need_hz, most) if need_hz else self._merged(most)

    def _merged(self, most: int) -> list[Hole]:
        single = self._shares(0)
        best, left = single.max(), single > 0
        ranges: list[tuple[int, int]] = []
        for tier in _TIERS:
            chosen = left & (single >= tier * best)
            left &= ~chosen
            ranges += sorted(runs_of(chosen), key=lambda run: run[0] - run[1])[: 5 * most]
        found, shares = [], {}
        while ranges:
            first, stop = ranges.pop()
            row = int(self._widths.searchsorted(stop - first, "right")) - 1  # trimmed to a width that was counted
            if row not in shares:
                shares[row] = self._shares(row)
            first += int(shares[row][first : stop - self._widths[row] + 1].argmax())
            if shares[row][first] >= 0.5 * single[first:stop].min() or row == 0:
                found.append(self._hole(row, first, shares[row][first]))
            else:  # its parts are seldom vacant at the same time
                ranges += [(first, (first + stop) // 2), ((first + stop) // 2, stop)]
        # Shares within five points are as good as each other; then the wider range wins.
        return sorted(found, key=lambda hole: (-math.ceil(hole.share * 20), -round(hole.width_hz), -hole.share))[:most]

    def _places(self, need_hz: float, most: int) -> list[Hole]:
        channel_hz, channels = self._edges_hz[1] - self._edges_hz[0], len(self._index)
        row = int(self._widths.searchsorted(min(need_hz / channel_hz - 1e-6, channels)))
        width, shares = int(self._widths[row]), self._shares(row)
        # Among equals, prefer the place with clear channels on both sides.
        roomy = min(int(self._widths.searchsorted(width + 2 * max(1, width // 4))), len(self._widths) - 1)
        margin = (int(self._widths[roomy]) - width) // 2
        merit = np.where(shares > 0, shares + 0.02 * np.pad(self._shares(roomy), (margin, 0))[:channels], 0)
        found: list[Hole] = []
        while len(found) < most and merit[first := int(merit.argmax())] > 0:
            found.append(self._hole(row, first, shares[first]))
            merit[max(0, first - width + 1) : first + width] = 0
        return found
