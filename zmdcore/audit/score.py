"""Score the verdicts. Nothing here ever reaches the detector."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zmdcore.model.records import Frame, detail_of
from zmdcore.theory.receiver import Receiver

TRUTH, REFERENCE = "truth", "energy-detector"
SCORERS = {TRUTH: "the scene's truth", REFERENCE: "a full-rate energy detector"}


class Figures(NamedTuple):
    """Shares of cells; None where there were none to count."""

    p_zd: float | None = None
    p_wzd: float | None = None
    miss: float | None = None
    occupancy: float | None = None
    predicted_p_zd: float | None = None
    predicted_p_wzd: float | None = None


@dataclass
class Score:
    """Counts of (frame, channel) cells. With `fading` under 1, old frames count less and less."""

    fading: float = 1.0

    def __post_init__(self) -> None:
        # free, found, busy, missed, calls; then the forecast's free, found and wrong
        self._counts = np.zeros(8)

    def add(self, frame: Frame) -> None:
        detail, vacant = detail_of(frame), frame.vacant
        if self.fading < 1:
            self._counts *= self.fading
        if detail.free is not None and detail.busy is not None:
            cells = (detail.free, detail.free & vacant, detail.busy, detail.busy & vacant, vacant)
            self._counts[:5] += [np.count_nonzero(chosen) for chosen in cells]
        if detail.forecast:
            self._counts[5:] += detail.forecast

    def figures(self, receiver: Receiver) -> Figures:
        """The adaptive graph's prediction sums its forecasts, each made before its frame was measured."""
        free, found, busy, missed, calls, expected_free, expected_found, expected_wrong = self._counts.tolist()
        measured = _share(found, free), _share(missed, calls), _share(missed, busy), _share(busy, free + busy)
        if receiver.prediction:
            return Figures(*measured, receiver.prediction.p_zd, receiver.prediction.p_wzd)
        expected_calls = expected_found + expected_wrong
        return Figures(*measured, _share(expected_found, expected_free), _share(expected_wrong, expected_calls))


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
