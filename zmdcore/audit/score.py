"""Score the verdicts. Nothing here ever reaches the detector."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zmdcore.model.records import Frame, detail_of
from zmdcore.theory.intervals import wilson_interval
from zmdcore.theory.receiver import Receiver

TRUTH, REFERENCE = "truth", "energy-detector"
_TRUSTED_UP_TO = 0.02  # of the calls withheld
SCORERS = {TRUTH: "the scene's truth", REFERENCE: "a full-rate energy detector"}


class Figures(NamedTuple):
    """Shares of cells; None where there were none to count."""

    p_zd: float | None = None
    p_wzd: float | None = None
    miss: float | None = None
    occupancy: float | None = None
    predicted_p_zd: float | None = None
    predicted_p_wzd: float | None = None
    withheld: float | None = None  # of the detector's vacant calls, by the audit
    p_wzd_interval: tuple[float, float] | None = None  # of 95%, by Wilson's rule, as if the calls were independent


@dataclass
class Score:
    """Counts of (frame, channel) cells. With `fading` under 1, old frames count less and less."""

    fading: float = 1.0

    def __post_init__(self) -> None:
        # free, found, busy, missed, calls; the forecast's free, found and wrong; all calls, and those withheld
        self._counts = np.zeros(10)

    def copy(self) -> Score:
        twin = Score(self.fading)
        twin._counts = self._counts.copy()
        return twin

    def add(self, frame: Frame) -> None:
        detail, vacant = detail_of(frame), frame.vacant
        calls, withheld = np.count_nonzero(vacant), 0 if detail.withheld is None else np.count_nonzero(detail.withheld)
        scored = [0, 0, 0, 0, 0]
        if detail.free is not None and detail.busy is not None:
            cells = detail.free, detail.free & vacant, detail.busy, detail.busy & vacant, vacant
            scored = [int(np.count_nonzero(chosen)) for chosen in cells]
        if self.fading < 1:
            self._counts *= self.fading
        self._counts += np.array([*scored, *(detail.forecast or (0, 0, 0)), calls + withheld, withheld])

    def figures(self, receiver: Receiver, scored_against: str | None) -> Figures:
        """The adaptive graph's prediction sums its forecasts, each made before its frame was measured."""
        free, found, busy, missed, calls, expected_free, expected_found, expected_wrong = self._counts[:8].tolist()
        measured = _share(found, free), _share(missed, calls), _share(missed, busy), _share(busy, free + busy)
        withheld = _share(self._counts[9], self._counts[8])
        if scored_against == REFERENCE and (withheld or 0) > _TRUSTED_UP_TO:
            measured = None, None, None, None  # the reference's floor is as doubtful as the detector's
        interval = None if measured[1] is None else wilson_interval(measured[1], calls)
        if receiver.prediction:
            return Figures(*measured, receiver.prediction.p_zd, receiver.prediction.p_wzd, withheld, interval)
        predicted = _share(expected_found, expected_free), _share(expected_wrong, expected_found + expected_wrong)
        return Figures(*measured, *predicted, withheld, interval)


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
