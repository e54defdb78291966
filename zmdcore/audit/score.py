"""Score the verdicts. Nothing here ever reaches the detector."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from zmdcore.model.records import Frame, detail_of
from zmdcore.theory.receiver import Receiver

TRUTH, REFERENCE = "truth", "energy-detector"
SCORERS = {TRUTH: "the scene's truth", REFERENCE: "a full-rate energy detector"}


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

    @property
    def p_zd(self) -> float | None:
        return _share(self._counts[1], self._counts[0])

    @property
    def miss(self) -> float | None:
        return _share(self._counts[3], self._counts[2])

    @property
    def p_wzd(self) -> float | None:
        return _share(self._counts[3], self._counts[4])

    @property
    def occupancy(self) -> float | None:
        return _share(self._counts[2], self._counts[0] + self._counts[2])

    def predicted(self, receiver: Receiver) -> tuple[float | None, float | None]:
        """P_ZD and P_WZD. For the adaptive graph they sum its forecasts, each made before its frame was measured."""
        if receiver.prediction:
            return receiver.prediction.p_zd, receiver.prediction.p_wzd
        free, found, wrong = self._counts[5:]
        return _share(found, free), _share(wrong, found + wrong)


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
