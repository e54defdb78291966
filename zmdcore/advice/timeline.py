"""Occupancy over time and frequency for a session of any length: when the rows run out, pairs of them merge."""

from __future__ import annotations

from collections import deque

import numpy as np

from zmdcore.advice.evidence import OBSERVED, VACANT
from zmdcore.advice.summary import Summary

_MOST_ROWS, _MOST_CELLS = 256, 1 << 20
HOUR_S = 3600.0


class Timeline:
    """Row k covers `step_s` from `start_s + k * step_s`."""

    def __init__(self, channels: int) -> None:
        rows = 2 * max(8, min(_MOST_ROWS, _MOST_CELLS // channels) // 2)
        self.start_s = self.end_s = self.step_s = 0.0
        self._most_rows = rows
        self._tables = np.zeros((3, 2, channels))  # observed and vacant seconds, and energy; rows are added as needed
        self.peak_power = np.zeros(channels)
        self.busiest_hour: tuple[float, float] | None = None  # its start, and the share that was not confirmed
        self._hour: deque[tuple[float, float, float]] = deque()
        self._hour_sums = np.zeros(2)

    def add(self, summary: Summary) -> None:
        length_s = summary.end_s - summary.start_s
        if length_s <= 0:
            return
        if not self.step_s:
            self.start_s, self.step_s = summary.start_s, length_s
        self.end_s = max(self.end_s, summary.end_s)
        while self.rows > (rows := self._tables.shape[1]):
            if rows >= self._most_rows:
                self._tables = self._tables[:, ::2] + self._tables[:, 1::2]
                self.step_s *= 2
            more = min(2 * rows, self._most_rows) - self._tables.shape[1]
            self._tables = np.pad(self._tables, ((0, 0), (0, more), (0, 0)))
        bounds = self.start_s + self.step_s * np.arange(self._tables.shape[1] + 1)
        parts = np.diff(np.clip(bounds, summary.start_s, summary.end_s)) / length_s
        observed_s, vacant_s = summary.sums[[OBSERVED, VACANT]] * summary.frame_s
        for row in np.flatnonzero(parts > 1e-9):
            self._tables[:, row] += parts[row] * np.array([observed_s, vacant_s, summary.mean_power * observed_s])
        np.fmax(self.peak_power, summary.peak_power, out=self.peak_power)
        self._slide_hour(summary.start_s, float(observed_s.mean()), float(vacant_s.mean()))

    def _slide_hour(self, start_s: float, observed_s: float, vacant_s: float) -> None:
        self._hour.append((start_s, observed_s, vacant_s))
        self._hour_sums += (observed_s, vacant_s)
        while len(self._hour) > 1 and self._hour[1][0] <= self.end_s - HOUR_S:
            self._hour_sums -= self._hour.popleft()[1:]
        observed_s, vacant_s = self._hour_sums
        if self.end_s - self._hour[0][0] >= HOUR_S and observed_s >= HOUR_S / 2:
            share = 1 - vacant_s / observed_s
            if self.busiest_hour is None or share > self.busiest_hour[1]:
                self.busiest_hour = self._hour[0][0], share

    @property
    def rows(self) -> int:
        return int(np.ceil((self.end_s - self.start_s) / self.step_s - 1e-6)) if self.step_s else 0

    @property
    def observed_s(self) -> np.ndarray:
        """Of the channel that was observed longest, shape (rows,)."""
        return self._tables[0, : self.rows].max(axis=1)

    def not_confirmed(self, whole: bool = False) -> np.ndarray:
        """The share of observed time, shape (rows, L), or (L,) for the `whole` session; NaN where nothing was seen."""
        return np.clip(1 - self._per_observed(self._tables[1], whole), 0, 1)

    def mean_power(self, whole: bool = False) -> np.ndarray:
        return self._per_observed(self._tables[2], whole)

    def _per_observed(self, table: np.ndarray, whole: bool) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):
            if whole:
                return table.sum(axis=0) / self._tables[0].sum(axis=0)
            return table[: self.rows] / self._tables[0, : self.rows]
