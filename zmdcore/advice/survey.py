"""A session's statistics, for each tuning that it visited. Memory does not grow with time."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from zmdcore.advice.holes import Hole, RangeCounter
from zmdcore.advice.summary import Summary, Tally
from zmdcore.advice.timeline import Timeline
from zmdcore.model.records import Event, Frame, Gap, Record, Segment, detail_of
from zmdcore.model.settings import plain_settings
from zmdcore.model.status import IN_DOUBT, OK

OBSERVED = (OK, IN_DOUBT)  # a frame in doubt had data, and confirmed nothing
LONGEST_INTERVAL_S = 60.0
_MOST_TUNINGS, _MOST_RANGE_CELLS, _MOST_EVENTS = 64, 1 << 22, 200


@dataclass(eq=False)
class Tuning:
    """All that was seen on one set of channels."""

    edges_hz: np.ndarray
    timeline: Timeline
    source: str = ""
    settings: dict[str, Any] = field(default_factory=dict)  # the latest
    utc_zero: datetime | None = None  # the time at which the session's clock read 0
    ranges: RangeCounter | None = None
    last_holes: tuple[Hole, ...] = ()

    def holes(self, need_hz: float | None = None) -> list[Hole]:
        """The best ranges. Where only summaries are left, `need_hz` picks among theirs those that are wide enough."""
        least_hz = (need_hz or 0.0) * (1 - 1e-6)
        if least_hz > self.edges_hz[-1] - self.edges_hz[0]:
            return []
        if self.ranges:
            return self.ranges.holes(need_hz)
        return [hole for hole in self.last_holes if hole.width_hz >= least_hz]

    def utc_at(self, time_s: float) -> datetime | None:
        return self.utc_zero + timedelta(seconds=time_s) if self.utc_zero else None


class Survey:
    """`add` returns the summaries that a record completes.

    Without `interval_s`, an interval is a sixtieth of the session so far, from `shortest_s` up to a minute.
    """

    def __init__(self, interval_s: float | None = None, shortest_s: float = 1.0) -> None:
        self._interval_s, self._shortest_s = interval_s, shortest_s
        self._tunings: dict[tuple, Tuning] = {}
        self.current: Tuning | None = None
        self.events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self.statuses: Counter[str] = Counter()
        self.lost_s = 0.0
        self.lists_holes = False  # in its summaries, which only a log needs
        self._tally: Tally | None = None
        self._frame_s = 0.0
        self._began_s: float | None = None

    @property
    def tunings(self) -> list[Tuning]:
        return list(self._tunings.values())

    def holes(self, need_hz: float | None = None) -> list[Hole]:
        """The best ranges of the present tuning."""
        return self.current.holes(need_hz) if self.current else []

    def add(self, record: Record) -> list[Summary]:
        if isinstance(record, Frame):
            power = detail_of(record).channel_power
            return self.add_frame(record.start_s, record.end_s, record.status, record.vacant, power)
        if isinstance(record, Segment):
            done = self.flush()
            band, settings = record.band, plain_settings(record.settings)
            self.tune(band.edges_hz, band.frame_s, record.source, settings, record.utc_at(0.0))
            return done
        if isinstance(record, Gap):
            self.lost_s += record.end_s - record.start_s
            self._interrupt()
            return self.flush() if record.end_s - record.start_s > self._frame_s and self._due(record.end_s) else []
        self.events.append(record)
        return []

    def tune(
        self, edges_hz: np.ndarray, frame_s: float, source: str, settings: dict[str, Any], utc_zero: datetime | None
    ) -> None:
        key = (source, round(float(edges_hz[0]), 3), round(float(edges_hz[-1]), 3), len(edges_hz))
        if self.current is not self._tunings.get(key):
            self._interrupt()
        tuning = self._tunings.pop(key, None) or Tuning(edges_hz, Timeline(len(edges_hz) - 1), source)
        self._tunings[key] = self.current = tuning
        tuning.settings, tuning.utc_zero, self._frame_s = settings, tuning.utc_zero or utc_zero, frame_s
        self._trim()

    def _trim(self) -> None:
        """Past the limits, the tunings that were seen for the shortest time give way."""
        others = sorted(list(self._tunings.items())[:-1], key=lambda item: -item[1].timeline.observed_s.sum())
        cells = 0
        for rank, (key, tuning) in enumerate(others):
            cells += tuning.ranges.cells if tuning.ranges else 0
            if rank >= _MOST_TUNINGS - 1 or not tuning.timeline.rows:
                del self._tunings[key]
            elif tuning.ranges and cells > _MOST_RANGE_CELLS:
                tuning.last_holes, tuning.ranges = tuple(tuning.holes()), None

    def add_frame(
        self, start_s: float, end_s: float, status: str, vacant: np.ndarray, power: np.ndarray | None
    ) -> list[Summary]:
        tuning = self.current
        assert tuning is not None
        self.statuses[status] += 1
        if self._began_s is None:
            self._began_s = start_s
        self._tally = self._tally or Tally(len(vacant), start_s, self._frame_s)
        if status in OBSERVED:
            self._tally.add(end_s, vacant, power)
            tuning.ranges = tuning.ranges or RangeCounter(tuning.edges_hz)
            tuning.ranges.add(vacant, self._frame_s)
        else:
            self._interrupt(end_s)
        return self.flush() if self._due(end_s) else []

    def _interrupt(self, until_s: float | None = None) -> None:
        if self._tally:
            self._tally.skip(until_s or self._tally.end_s)
        if self.current and self.current.ranges:
            self.current.ranges.interrupt()

    def _due(self, time_s: float) -> bool:
        if self._tally is None:
            return False
        growing = min(max((time_s - (self._began_s or 0.0)) / 60, self._shortest_s), LONGEST_INTERVAL_S)
        return time_s - self._tally.start_s >= (self._interval_s or growing) - 1e-9

    def peek(self) -> Summary | None:
        """The interval so far."""
        if self._tally is None or self.current is None:
            return None
        return self._tally.summary(tuple(self.current.holes()) if self.lists_holes else ())

    def discard_interval(self) -> None:
        """Drop the interval so far, because a stored summary covers it."""
        self._tally = None

    def flush(self) -> list[Summary]:
        """End the interval now."""
        summary, self._tally = self.peek(), None
        if summary is None or self.current is None:
            return []
        self.current.timeline.add(summary)
        return [summary]
