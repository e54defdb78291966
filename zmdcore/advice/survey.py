"""The evidence from one source, for each tuning that it visited. Memory does not grow with time."""

from __future__ import annotations

import json
from collections import Counter, deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from zmdcore.advice.holes import Hole, RangeCounter
from zmdcore.advice.summary import Summary, Tally
from zmdcore.advice.timeline import Timeline
from zmdcore.model.records import Event, Frame, Gap, NewSurvey, Record, Segment, detail_of
from zmdcore.model.settings import plain_settings
from zmdcore.model.status import IN_DOUBT, OK

OBSERVED = (OK, IN_DOUBT)  # a frame in doubt had data, and confirmed nothing
LONGEST_INTERVAL_S = 60.0
_MOST_RANGE_CELLS, _MOST_EVENTS = 1 << 22, 200
_MOST_STRETCHES = 200  # each seek begins one, and so does each gap of a radio


@dataclass(eq=False)
class Tuning:
    """All that was seen on one set of channels, under one set of settings."""

    edges_hz: np.ndarray
    timeline: Timeline
    source: str = ""
    simulated: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    utc_zero: datetime | None = None  # the time at which the session's clock read 0
    ranges: RangeCounter | None = None
    last_holes: tuple[Hole, ...] = ()
    _played: list[list[float]] = field(default_factory=list)  # stretches of the source, in seconds

    def is_news(self, start_s: float, end_s: float) -> bool:
        """Whether that stretch of the source is heard for the first time. From now on it is not."""
        slack_s = (end_s - start_s) / 100
        for played in self._played:
            if start_s < played[1] - slack_s and end_s > played[0] + slack_s:
                return False
        if self._played and abs(start_s - self._played[-1][1]) <= slack_s:
            self._played[-1][1] = end_s
        else:
            self._played = [*self._played[-_MOST_STRETCHES:], [start_s, end_s]]
        return True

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

    A `NewSurvey` drops the evidence so far or, with `keeps_earlier`, sets it apart.
    """

    def __init__(self, interval_s: float | None = None, keeps_earlier: bool = False) -> None:
        self.pace_intervals(interval_s)
        self._keeps_earlier, self._number = keeps_earlier, 0
        self._tunings: dict[tuple, Tuning] = {}
        self.current: Tuning | None = None
        self.events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self.statuses: Counter[str] = Counter()
        self.lost_s = 0.0
        self.lists_holes = False  # in its summaries, which only a log needs
        self._tally: Tally | None = None
        self._frame_s = 0.0
        self._began_s: float | None = None
        self._position_offset_s = 0.0  # from the session's clock to the place in the source

    def pace_intervals(self, interval_s: float | None, length_s: float | None = None) -> None:
        """Without `interval_s`, an interval is a sixtieth of the survey so far, from a second up to a minute.

        A run whose `length_s` is short starts with shorter ones, so that it has about a hundred.
        """
        self._interval_s, self._shortest_s = interval_s, min(1.0, (length_s or 100) / 100)

    @property
    def tunings(self) -> list[Tuning]:
        """Real ones before simulated ones, and the latest first."""
        return sorted(self._tunings.values(), key=lambda tuning: not tuning.simulated)[::-1]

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
            timeline = Timeline(band.channels)
            tuning = Tuning(band.edges_hz, timeline, record.source, record.simulated, settings, record.utc_at(0.0))
            self.tune(tuning, band.frame_s, record.position_s - record.start_s)
            return done
        if isinstance(record, NewSurvey):
            done = self.flush()
            self._number, self.current, self._began_s = self._number + 1, None, None
            if not self._keeps_earlier:
                self._tunings, self.statuses, self.lost_s = {}, Counter(), 0.0
                self.events.clear()
            return done
        if isinstance(record, Gap):
            self.lost_s += record.end_s - record.start_s
            if not self.events or self.events[-1].message != record.cause:
                self.events.append(Event(record.start_s, "gap", record.cause))
            self._interrupt()
            return self.flush() if record.end_s - record.start_s > self._frame_s and self._due(record.end_s) else []
        self.events.append(record)
        return []

    def tune(self, fresh: Tuning, frame_s: float, position_offset_s: float) -> None:
        """Go on with the tuning that is like `fresh`, or with that one if there is none yet."""
        edges = fresh.edges_hz[[0, -1]].round(3).tolist()
        key = (self._number, fresh.source, *edges, len(fresh.edges_hz), json.dumps(fresh.settings, sort_keys=True))
        if self.current is not self._tunings.get(key):
            self._interrupt()
        self._tunings[key] = self.current = self._tunings.pop(key, fresh)
        self.current.utc_zero = self.current.utc_zero or fresh.utc_zero
        self._frame_s, self._position_offset_s = frame_s, position_offset_s
        self._trim()

    def _trim(self) -> None:
        """No tuning that was observed is dropped, but those of long ago keep only their best ranges."""
        cells = 0
        for key, tuning in list(self._tunings.items())[-2::-1]:
            cells += tuning.ranges.cells if tuning.ranges else 0
            if not tuning.timeline.rows:
                del self._tunings[key]
            elif tuning.ranges and cells > _MOST_RANGE_CELLS:
                tuning.last_holes, tuning.ranges = tuple(tuning.holes()), None

    def add_frame(
        self, start_s: float, end_s: float, status: str, vacant: np.ndarray, power: np.ndarray | None
    ) -> list[Summary]:
        tuning = self.current
        assert tuning is not None
        if not tuning.is_news(start_s + self._position_offset_s, end_s + self._position_offset_s):
            self._interrupt()
            return self.flush()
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
