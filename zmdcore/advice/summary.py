"""Each channel's counts over one interval."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from zmdcore.advice.holes import Hole


def decibels(power: np.ndarray) -> np.ndarray:
    """NaN where there was no power."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(power > 0, 10 * np.log10(power), np.nan)


@dataclass(frozen=True, eq=False)
class Summary:
    """Arrays have shape (L,). Counts and runs are in frames, and levels in full scale squared."""

    start_s: float
    end_s: float
    frame_s: float
    observed: int
    vacant: np.ndarray
    first_run: np.ndarray  # the free run that opens the interval
    longest_run: np.ndarray
    last_run: np.ndarray  # and the one that closes it
    mean_power: np.ndarray
    peak_power: np.ndarray
    holes: tuple[Hole, ...] = ()  # the best ranges of this tuning so far


class Tally:
    def __init__(self, channels: int, start_s: float, frame_s: float) -> None:
        self.start_s = self.end_s = start_s
        self._frame_s = frame_s
        self._observed = 0
        self._vacant, self._first, self._longest, self._run = np.zeros((4, channels), np.int64)
        self._opening = np.ones(channels, bool)
        self._sum, self._peak = np.zeros((2, channels))

    def add(self, end_s: float, vacant: np.ndarray, power: np.ndarray | None) -> None:
        self.end_s = end_s
        self._observed += 1
        self._vacant += vacant
        self._opening &= vacant
        self._first += self._opening
        self._run += 1
        self._run *= vacant
        np.maximum(self._longest, self._run, out=self._longest)
        if power is not None:
            self._sum += power
            np.fmax(self._peak, power, out=self._peak)

    def skip(self, end_s: float) -> None:
        """Pass over time that was not observed."""
        self.end_s = end_s
        self._opening[:] = False
        self._run[:] = 0

    def summary(self, holes: tuple[Hole, ...] = ()) -> Summary:
        counts = (self._vacant.copy(), self._first.copy(), self._longest.copy(), self._run.copy())
        mean = self._sum / max(self._observed, 1)
        return Summary(self.start_s, self.end_s, self._frame_s, self._observed, *counts, mean, self._peak.copy(), holes)
