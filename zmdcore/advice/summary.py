"""Each channel's counts over one interval."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zmdcore.advice.evidence import OBSERVED, Evidence, Sighting
from zmdcore.model.hole import Hole


def decibels(power: np.ndarray) -> np.ndarray:
    """NaN where there was no power."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(power > 0, 10 * np.log10(power), np.nan)


@dataclass(frozen=True, eq=False)
class Summary:
    """Arrays have shape (L,), or rows of that. Runs are in frames, and levels in full scale squared."""

    start_s: float
    end_s: float
    frame_s: float
    sums: np.ndarray  # the evidence of the interval, a row for each of SUMS
    first_run: np.ndarray  # the free run that opens the interval
    longest_run: np.ndarray
    last_run: np.ndarray  # and the one that closes it
    unclear_run: np.ndarray
    mean_power: np.ndarray
    peak_power: np.ndarray
    holes: Sequence[Hole] = ()  # the best of this tuning so far


class Tally:
    """Adds an interval's frames to `evidence`, and keeps what else its summary needs."""

    def __init__(self, evidence: Evidence, start_s: float, frame_s: float) -> None:
        self.start_s = self.end_s = start_s
        self._evidence, self._frame_s, channels = evidence, frame_s, len(evidence.unclear_run)
        self._before = evidence.sums.copy()
        self._first, self._longest, self._run = np.zeros((3, channels), np.int64)
        self._opening = np.ones(channels, bool)
        self._sum, self._peak = np.zeros((2, channels))

    def add(self, start_s: float, end_s: float, seen: Sighting) -> None:
        self.end_s, (places, own) = end_s, seen.places
        self._evidence.mark(start_s, end_s)
        self._evidence.add(seen)
        vacant = seen.vacant[own]
        self._opening[places] &= vacant
        self._first[places] += self._opening[places]
        self._run[places] = run = (self._run[places] + 1) * vacant
        self._longest[places] = np.maximum(self._longest[places], run)
        if seen.power is not None:
            self._sum[places] += seen.power[own]
            self._peak[places] = np.fmax(self._peak[places], seen.power[own])

    def skip(self, end_s: float) -> None:
        """Pass over time that was not observed."""
        self.end_s = end_s
        self._opening[:] = False
        self._run[:] = 0

    def take_back(self) -> None:
        """Leave the evidence as it was before this interval."""
        self._evidence.sums = self._before
        self._evidence.forget_checkpoints(after_s=self.start_s)

    def summary(self) -> Summary:
        sums = self._evidence.sums - self._before
        runs = (each.copy() for each in (self._first, self._longest, self._run, self._evidence.unclear_run))
        first, longest, last, unclear = runs
        mean, peak = self._sum / np.maximum(sums[OBSERVED], 1), self._peak.copy()
        return Summary(self.start_s, self.end_s, self._frame_s, sums, first, longest, last, unclear, mean, peak)
