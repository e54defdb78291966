"""Find the noise among a frame's branch powers: it is their lowest cluster."""

from __future__ import annotations

import numpy as np
from scipy import special

from zmdcore.theory.promise import SETTLED_FLOOR_LOOKS, power_quantile

# Each is a share of the readings that pure noise gives
_TOO_LOW = 1e-4  # lie so low that they are not of the cluster
_RARE = 0.003  # of a weak signal's readings may fall under the cut
_START = 0.25  # lie under the reading that the search starts from
_CUTS = (0.85, 0.93, 0.98)  # are averaged; the lower cuts are for when weak signals lie close above
_ROUNDS, _ROUNDS_FOR_FEW, _FEW_LOOKS = 3, 6, 4.0  # with few looks the cluster is broad, and a round gains less


class QuietCluster:
    """Finds the mean of the lowest cluster among powers that are each a mean over `looks` looks."""

    def __init__(self, looks: float) -> None:
        self.looks = looks
        shares = np.array([_TOO_LOW, _RARE, _START, *_CUTS])
        self.low, self.rare, self.start, *tops = power_quantile(shares, looks, SETTLED_FLOOR_LOOKS).tolist()
        edges = looks * np.array(tops)
        means = special.gammainc(looks + 1, edges) / special.gammainc(looks, edges)
        self._cuts = list(zip(tops, means.tolist(), strict=True))
        self.high = tops[-1]
        self.cut, self.kept_mean = self._cuts[-1]  # readings under `cut` are averaged, and noise gives `kept_mean`

    def keep_clear_of(self, lift: float) -> None:
        """Cut lower if a signal that raises a branch by `lift` would often fall under the cut and drag the mean up."""
        for rank, (cut, kept_mean) in enumerate(self._cuts):
            if rank == 0 or cut <= lift * self.rare:
                self.cut, self.kept_mean = cut, kept_mean

    def find(self, powers: np.ndarray, expected: float) -> tuple[float, int]:
        """The cluster's level and size. `expected` is a rough size, which keeps a few stray readings from leading."""
        ordered = np.sort(powers)
        sums = ordered.cumsum()
        level = ordered.item(min(int(_START * expected), len(ordered) - 1)) / self.start
        size = 1
        for _ in range(_ROUNDS if self.looks > _FEW_LOOKS else _ROUNDS_FOR_FEW):
            first, stop = ordered.searchsorted((level * self.low, level * self.cut)).tolist()
            size = max(1, stop - first)
            level = (sums.item(stop - 1) - (sums.item(first - 1) if first else 0.0)) / size / self.kept_mean
        return level, size
