"""Histograms that let a user hold the model against what is measured."""

from __future__ import annotations

import numpy as np

from zmdcore.model.records import Frame, detail_of

LEVEL_EDGES = np.linspace(0, 5, 101)  # of the histogram, in units of the noise's RMS
_SNR_EDGES_DB = np.arange(0.0, 101.0)


class Observations:
    """Fading histograms of what the branches measure, and of the busy channels' SNR."""

    def __init__(self, fading: float) -> None:
        self._fading = fading
        self.degree: int | None = None  # the commonest, whose branches are counted
        self._levels, self._snrs = np.zeros(len(LEVEL_EDGES)), np.zeros(len(_SNR_EDGES_DB))

    def add(self, frame: Frame) -> None:
        detail = detail_of(frame)
        if detail.levels is None or detail.graph is None or detail.floor is None:
            return
        degrees = detail.graph.branch_degrees
        edges = np.bincount(degrees, degrees)
        if self.degree is None or self.degree >= len(edges) or edges[self.degree] < 0.2 * edges.max():
            self.degree = int(edges.argmax())
        levels = np.nan_to_num(detail.levels[degrees == self.degree])
        self._levels = self._levels * self._fading + _counts(levels, LEVEL_EDGES)
        if detail.busy is not None:
            snr = np.maximum(detail.channel_power[detail.busy] / detail.floor[detail.busy] - 1, 1)
            self._snrs = self._snrs * self._fading + _counts(10 * np.log10(snr), _SNR_EDGES_DB)

    @property
    def level_density(self) -> np.ndarray:
        """Between LEVEL_EDGES. Levels beyond the last edge count towards the whole."""
        return self._levels[:-1] / (self._levels.sum() or 1) / LEVEL_EDGES[1]

    @property
    def weak_snr_db(self) -> float | None:
        """The SNR that nine in ten busy cells exceed."""
        total = self._snrs.sum()
        return float(_SNR_EDGES_DB[self._snrs.cumsum().searchsorted(0.1 * total)]) if total > 1 else None


def _counts(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.bincount(np.minimum(values / edges[1], len(edges) - 1).astype(int), minlength=len(edges))
