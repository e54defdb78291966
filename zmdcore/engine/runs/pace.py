"""Play a recording or a scene at the speed at which it is watched."""

from __future__ import annotations

import math
import time

from zmdcore.model.band import Band
from zmdcore.model.config import Playback
from zmdcore.sources.base import Scene, Source

_STEP_S = 0.012  # of wall time that one read stands for, so that rows come evenly
_MOST_STEP_SAMPLES = 1 << 20
_MOST_CATCH_UP_S = 0.25
_MOST_ROWS_A_SECOND = 80
_SHORT_RECORDING_FRAMES = 2000  # up to here, every frame gets a row of its own
_FASTEST_SPEED = 64.0  # that "as fast as possible" is taken to be


class Pace:
    """The clock by which a watched source is played, and the number of frames that share a row of its waterfall."""

    def __init__(self, source: Source, playback: Playback, frame_s: float) -> None:
        self._source, self._row_frames, self._due = source, playback.row_frames, time.monotonic()
        self._speed = 1.0 if source.live else playback.speed
        if isinstance(source, Scene):
            self._speed *= source.speed if source.info.limits else min(source.speed, source.frames_per_s * frame_s)

    @property
    def wait_s(self) -> float:
        return 0.0 if self._source.live else max(0.0, self._due - time.monotonic())

    @property
    def step_samples(self) -> int:
        return max(1, int(min(self._source.info.sample_rate_hz * self._speed * _STEP_S, _MOST_STEP_SAMPLES)))

    def played(self, samples: int) -> None:
        seconds = samples / self._source.info.sample_rate_hz
        self._due = max(self._due, time.monotonic() - _MOST_CATCH_UP_S) + seconds / self._speed

    def frames_per_row(self, band: Band) -> int:
        if (self._source.info.samples or math.inf) <= _SHORT_RECORDING_FRAMES * band.frame_samples:
            return self._row_frames
        return self._row_frames * math.ceil(
            min(self._speed, _FASTEST_SPEED) / band.frame_s / _MOST_ROWS_A_SECOND - 1e-9
        )
