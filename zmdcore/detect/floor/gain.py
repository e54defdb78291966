"""Follow the level that is common to the whole band: down at once, and up only a little."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy import special

from zmdcore.theory.promise import SETTLED_FLOOR_LOOKS, power_quantile

HEADROOM = 2.0  # how far above its lowest lasting value the level may go unquestioned
_DRIFT = 0.01**2  # variance of the level's logarithm that one frame adds


class QuietCluster:
    """Finds the mean of the lowest cluster among powers that are each a mean over `looks` looks."""

    def __init__(self, looks: float) -> None:
        self.looks = looks
        shares = np.array([1e-4, 0.003, 0.25, 0.85, 0.93, 0.98])
        self.low, self._rare, self.start, *tops = power_quantile(shares, looks, SETTLED_FLOOR_LOOKS).tolist()
        edges = looks * np.array(tops)
        means = special.gammainc(looks + 1, edges) / special.gammainc(looks, edges)
        self._cuts = list(zip(tops, means.tolist(), strict=True))
        self.high = tops[-1]
        self.cut, self.kept_mean = self._cuts[-1]  # readings under `cut` are averaged, and noise gives `kept_mean`

    def keep_clear_of(self, lift: float) -> None:
        """Cut lower if a signal that raises a branch by `lift` would often fall under the cut and drag the mean up."""
        self.cut, self.kept_mean = max([self._cuts[0], *(cut for cut in self._cuts if cut[0] <= lift * self._rare)])

    def find(self, powers: np.ndarray, expected: float) -> tuple[float, int]:
        """The cluster's level and size. `expected` is a rough size, which keeps a few stray readings from leading."""
        ordered = np.sort(powers)
        sums = ordered.cumsum()
        level = ordered.item(min(int(0.25 * expected), len(ordered) - 1)) / self.start
        size = 1
        for _ in range(3):
            first, stop = ordered.searchsorted((level * self.low, level * self.cut)).tolist()
            size = max(1, stop - first)
            level = (sums.item(stop - 1) - (sums.item(first - 1) if first else 0.0)) / size / self.kept_mean
        return level, size


class GainTracker:
    """A Kalman filter on the level's logarithm, with jumps."""

    def __init__(self, level: float, looks: float) -> None:
        self.level = self.anchor = level
        self.variance = 1 / looks
        self._drift = _DRIFT
        self._recent: deque[float] = deque([level], maxlen=3)

    @property
    def ceiling(self) -> float:
        return self.anchor * HEADROOM

    def update(self, reading: float, looks: float, may_rise: bool) -> None:
        """Take in one frame's reading of the level, which rests on `looks` looks."""
        error, noise = math.log(reading / self.level), 1.5 / looks
        self.variance = min(self.variance + self._drift, 0.05)
        if error > 0 and (not may_rise or reading > self.ceiling * (1 + 3 * math.sqrt(noise))):
            return
        surprise = error**2 > 9 * (noise + self.variance)
        # A level that keeps moving, as under an AGC, is followed more closely from then on.
        self._drift = max(_DRIFT, 0.9 * self._drift + 0.1 * (min(error**2, 0.25) - 2 * noise - self.variance))
        share = 1.0 if surprise and error < 0 else self.variance / (self.variance + noise)
        self.variance = share * noise
        self.level = min(self.level * math.exp(share * error), self.ceiling)
        self._recent.append(self.level)
        self.anchor = min(self.anchor, max(self._recent))
