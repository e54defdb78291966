"""Score the verdicts. Nothing here ever reaches the detector."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from zmdcore.pipeline.plan import Plan
from zmdcore.results import Frame, detail_of
from zmdcore.sensing.band import Band
from zmdcore.sensing.floor import NoiseFloor
from zmdcore.sensing.graph import solo_graph
from zmdcore.sensing.promise import SETTLED_FLOOR_LOOKS, power_quantile

TRUTH, REFERENCE = "truth", "energy-detector"
_SETTLING_FRAMES, _REST_FRAMES = 32, 8
SCORERS = {TRUTH: "the scene's truth", REFERENCE: "a full-rate energy detector"}


class ReferenceDetector:
    """An energy detector with every sample, and a floor of its own.

    Free means within chance of its floor. Busy means at least half the weakest signal to protect.
    """

    def __init__(self, band: Band, snr: float, patience: int, stored: np.ndarray | None) -> None:
        looks = band.looks * max(1.0, 0.9 * band.bins)
        self._floor = NoiseFloor(band.channels, band.channels, looks, patience, stored)
        self._graph = solo_graph(band.channels, np.arange(band.channels))
        self._free_below = float(power_quantile(0.995, looks, SETTLED_FLOOR_LOOKS))
        self._rarely_below = float(power_quantile(0.02, looks, SETTLED_FLOOR_LOOKS))
        self._frames = 0
        self._free: int | None = None  # channels, when the floor was last updated
        self.protect(snr)

    def protect(self, snr: float) -> None:
        self._snr, self._busy_above = snr, max(1 + snr / 2, 1.2 * self._free_below)

    def judge(self, channel_power: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The free and the busy channels, or None while the floor is being learnt."""
        floor, power = self._floor, np.maximum(channel_power, 1e-37)
        self._frames += 1
        if floor.sweep:
            floor.take_sweep(power / floor.shape)
        elif not self._floor_may_rest(power):
            floor.relative(self._graph, power / floor.shape, self._snr)
            self._free = None
        if (noise := floor.power) is None:
            return None
        free = power < noise * self._free_below
        self._free = self._free or int(np.count_nonzero(free))
        return free, power > noise * self._busy_above

    def _floor_may_rest(self, power: np.ndarray) -> bool:
        """To save time, a settled floor that still fits is updated only every few frames."""
        noise = self._floor.power
        if noise is None or not self._free or self._frames < _SETTLING_FRAMES or self._frames % _REST_FRAMES == 0:
            return False
        under, free = (np.count_nonzero(power < noise * edge) for edge in (self._rarely_below, self._free_below))
        return bool(under <= 0.02 * self._free and free >= 0.8 * self._free)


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

    def predicted(self, plan: Plan) -> tuple[float | None, float | None]:
        """P_ZD and P_WZD. For the adaptive graph they sum its forecasts, each made before its frame was measured."""
        if plan.prediction:
            return plan.prediction.p_zd, plan.prediction.p_wzd
        free, found, wrong = self._counts[5:]
        return _share(found, free), _share(wrong, found + wrong)


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
