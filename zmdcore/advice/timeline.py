"""Occupancy over time and frequency for a session of any length: when the rows run out, pairs of them merge."""

from __future__ import annotations

from collections import deque

import numpy as np

from zmdcore.advice.summary import Summary

_MOST_ROWS, _MOST_CELLS = 256, 1 << 20
HOUR_S = 3600.0


class Timeline:
    """Row k covers `step_s` from `start_s + k * step_s`."""

    def __init__(self, channels: int) -> None:
        rows = 2 * max(8, min(_MOST_ROWS, _MOST_CELLS // channels) // 2)
        self.start_s = self.end_s = self.step_s = 0.0
        self._observed_s = np.zeros(rows)
        self._vacant_s, self._energy = np.zeros((2, rows, channels))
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
        while self.end_s > self.start_s + self.step_s * len(self._observed_s):
            self._halve()
        bounds = self.start_s + self.step_s * np.arange(len(self._observed_s) + 1)
        parts = np.diff(np.clip(bounds, summary.start_s, summary.end_s)) / length_s
        rows, observed_s = np.flatnonzero(parts > 1e-9), summary.observed * summary.frame_s
        self._observed_s[rows] += parts[rows] * observed_s
        self._vacant_s[rows] += np.outer(parts[rows], summary.vacant * summary.frame_s)
        self._energy[rows] += np.outer(parts[rows], summary.mean_power * observed_s)
        np.fmax(self.peak_power, summary.peak_power, out=self.peak_power)
        self._slide_hour(summary.start_s, observed_s, float(summary.vacant.mean()) * summary.frame_s)

    def _halve(self) -> None:
        for table in (self._observed_s, self._vacant_s, self._energy):
            half = len(table) // 2
            table[:half] = table[::2] + table[1::2]
            table[half:] = 0
        self.step_s *= 2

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
        """Shape (rows,)."""
        return self._observed_s[: self.rows]

    def not_confirmed(self, whole: bool = False) -> np.ndarray:
        """The share of observed time, shape (rows, L), or (L,) for the `whole` session; NaN where nothing was seen."""
        return np.clip(1 - self._per_observed(self._vacant_s, whole), 0, 1)

    def mean_power(self, whole: bool = False) -> np.ndarray:
        return self._per_observed(self._energy, whole)

    def _per_observed(self, table: np.ndarray, whole: bool) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):
            if whole:
                return table.sum(axis=0) / self._observed_s.sum()
            return table[: self.rows] / self.observed_s[:, None]
