"""Score the verdicts. Nothing here ever reaches the detector."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zmdcore.model.records import Frame, detail_of
from zmdcore.model.status import IN_DOUBT
from zmdcore.theory.intervals import wilson_interval
from zmdcore.theory.receiver import Receiver

TRUTH, REFERENCE = "truth", "energy-detector"
_TRUSTED_UP_TO = 0.02  # of the calls withheld
SCORERS = {TRUTH: "the known truth", REFERENCE: "a full-rate energy detector"}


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
    frames: float = 0.0  # that were scored
    in_doubt: float = 0.0  # the share of them in which the floor was
    leakage: float = 1.0  # the power of free channels beside a signal, over that of other free ones


class _Counts(NamedTuple):
    """Cells, unless a field says otherwise."""

    free: float = 0
    found: float = 0
    busy: float = 0
    missed: float = 0
    scored_calls: float = 0
    expected_free: float = 0
    expected_found: float = 0
    expected_wrong: float = 0
    calls: float = 0  # of the detector, with those that the audit withheld
    withheld: float = 0
    frames: float = 0
    frames_in_doubt: float = 0
    exposed: float = 0  # free cells beside a signal, and their power
    exposed_power: float = 0
    sheltered: float = 0  # the same of the other free cells
    sheltered_power: float = 0


@dataclass
class Score:
    """Counts of (frame, channel) cells. With `fading` under 1, old frames count less and less."""

    fading: float = 1.0

    def __post_init__(self) -> None:
        self._counts = np.zeros(len(_Counts._fields))

    def copy(self) -> Score:
        twin = Score(self.fading)
        twin._counts = self._counts.copy()
        return twin

    def add(self, frame: Frame) -> None:
        detail, vacant = detail_of(frame), frame.vacant
        calls, withheld = np.count_nonzero(vacant), 0 if detail.withheld is None else np.count_nonzero(detail.withheld)
        scored = [0, 0, 0, 0, 0]
        frames, beside = [0, 0], [0.0] * 4
        if detail.free is not None and detail.busy is not None:
            cells = detail.free, detail.free & vacant, detail.busy, detail.busy & vacant, vacant
            scored, frames = [int(np.count_nonzero(chosen)) for chosen in cells], [1, frame.status == IN_DOUBT]
            if detail.segment.simulated:
                beside = _beside_signals(detail.free, detail.channel_power)
        if self.fading < 1:
            self._counts *= self.fading
        self._counts += np.array(
            [*scored, *(detail.forecast or (0, 0, 0)), calls + withheld, withheld, *frames, *beside]
        )

    def figures(self, receiver: Receiver, scored_against: str | None) -> Figures:
        """The adaptive graph's prediction sums its forecasts, each made before its frame was measured."""
        n, prediction = _Counts(*self._counts.tolist()), receiver.prediction
        expected_p_wzd = _share(n.expected_wrong, n.expected_found + n.expected_wrong)
        figures = Figures(
            predicted_p_zd=prediction.p_zd if prediction else _share(n.expected_found, n.expected_free),
            predicted_p_wzd=prediction.p_wzd if prediction else expected_p_wzd,
            withheld=_share(n.withheld, n.calls),
        )
        if scored_against == REFERENCE and (figures.withheld or 0) > _TRUSTED_UP_TO:
            return figures  # the reference's floor is as doubtful as the detector's
        p_wzd, leakage = (
            _share(n.missed, n.scored_calls),
            _share(n.exposed_power * n.sheltered, n.exposed * n.sheltered_power),
        )
        return figures._replace(
            p_zd=_share(n.found, n.free),
            p_wzd=p_wzd,
            miss=_share(n.missed, n.busy),
            occupancy=_share(n.busy, n.free + n.busy),
            p_wzd_interval=None if p_wzd is None else wilson_interval(p_wzd, n.scored_calls),
            frames=n.frames,
            in_doubt=_share(n.frames_in_doubt, n.frames) or 0.0,
            leakage=leakage or 1.0,
        )


def _beside_signals(free: np.ndarray, power: np.ndarray) -> list[float]:
    """The number and the power of the free channels that have a signal beside them, and of those that have none."""
    sheltered = free.copy()
    sheltered[1:] &= free[:-1]
    sheltered[:-1] &= free[1:]
    return [
        float(total) for cells in (free & ~sheltered, sheltered) for total in (np.count_nonzero(cells), power @ cells)
    ]


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
