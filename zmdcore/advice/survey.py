"""The evidence from one source, for each tuning that it visited. Memory does not grow with time."""

from __future__ import annotations

import json
from collections import Counter, deque
from dataclasses import replace

from zmdcore.advice.evidence import Sighting
from zmdcore.advice.ranges import RangeCounter
from zmdcore.advice.summary import Summary, Tally
from zmdcore.advice.tuning import Tuning
from zmdcore.model.config import Wishes
from zmdcore.model.frequency_plan import FrequencyPlan
from zmdcore.model.hole import Advice
from zmdcore.model.records import Event, Frame, Gap, NewSurvey, PassEnd, Record, Segment
from zmdcore.model.status import IN_DOUBT, OK

_WITH_DATA = (OK, IN_DOUBT)  # a frame in doubt had data, and confirmed nothing
LONGEST_INTERVAL_S = 60.0
_MOST_RANGE_CELLS, _MOST_EVENTS = 1 << 22, 200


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
        self.wishes = Wishes()
        self.plan: FrequencyPlan | None = None
        self.lists_holes = False  # in its summaries, which only a log needs
        self._tally: Tally | None = None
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

    @property
    def latest_tunings(self) -> list[Tuning]:
        """Those of the last source and survey that observed anything, the latest first."""
        seen = [(key[:2], tuning) for key, tuning in self._tunings.items() if tuning.observed_s.any()][::-1]
        return [tuning for origin, tuning in seen if origin == seen[0][0]]

    def advice(self, wishes: Wishes | None = None) -> Advice:
        """About the present tuning."""
        return self.current.advice(wishes or self.wishes) if self.current else Advice()

    def add(self, record: Record) -> list[Summary]:
        if isinstance(record, Frame):
            return self.add_frame(record.start_s, record.end_s, record.status, Sighting.of(record))
        if isinstance(record, Segment):
            done = self.flush()
            self.tune(Tuning.of(record), record.position_s - record.start_s)
            return done
        if isinstance(record, NewSurvey):
            done = self.flush()
            self._number, self.current, self._began_s = self._number + 1, None, None
            self.plan = None
            if not self._keeps_earlier:
                self._tunings, self.statuses, self.lost_s = {}, Counter(), 0.0
                self.events.clear()
            return done
        if isinstance(record, Gap):
            self.lost_s += record.end_s - record.start_s
            if not self.events or self.events[-1].message != record.cause:
                self.events.append(Event(record.start_s, "gap", record.cause))
            self.interrupt()
            is_long = self.current and record.end_s - record.start_s > self.current.frame_s
            return self.flush() if is_long and self._due(record.end_s) else []
        if isinstance(record, PassEnd) and self._tally:
            self.interrupt(record.end_s)
            return self.flush() if record.end_s - self._tally.start_s >= (self._interval_s or 0) else []
        if isinstance(record, FrequencyPlan):
            self.plan = record
        if isinstance(record, Event):
            self.events.append(record)
        return []

    def tune(self, fresh: Tuning, position_offset_s: float) -> None:
        """Go on with the tuning that is like `fresh`, or with that one if there is none yet."""
        edges = fresh.edges_hz[[0, -1]].round(3).tolist()
        key = (self._number, fresh.source, *edges, len(fresh.edges_hz), json.dumps(fresh.settings, sort_keys=True))
        if self.current is not self._tunings.get(key):
            self.interrupt()
        self._tunings[key] = self.current = self._tunings.pop(key, fresh)
        self.current.utc_zero = self.current.utc_zero or fresh.utc_zero
        self.current.radio = fresh.radio
        self.current.raster, self._position_offset_s = fresh.raster, position_offset_s
        self._trim()

    def _trim(self) -> None:
        """No tuning that was observed is dropped, but those of long ago stop counting ranges exactly."""
        cells = 0
        for key, tuning in list(self._tunings.items())[-2::-1]:
            cells += tuning.ranges.cells if tuning.ranges else 0
            tuning.evidence.forget_checkpoints()
            if not tuning.timeline.rows:
                del self._tunings[key]
            elif tuning.ranges and cells > _MOST_RANGE_CELLS:
                tuning.logged_holes, tuning.ranges = tuning.advice(self.wishes).holes, None

    def add_frame(self, start_s: float, end_s: float, status: str, seen: Sighting) -> list[Summary]:
        tuning = self.current
        assert tuning is not None
        if not tuning.swept and not tuning.is_news(start_s + self._position_offset_s, end_s + self._position_offset_s):
            self.interrupt()
            return self.flush()
        self.statuses[status] += 1
        if self._began_s is None:
            self._began_s = start_s
        if self._tally and tuning.swept and start_s - self._tally.end_s > tuning.frame_s / 2:
            self.interrupt()
        self._tally = self._tally or Tally(tuning.evidence, start_s, tuning.frame_s)
        if status not in _WITH_DATA:
            self.interrupt(end_s)
        else:
            self._tally.add(start_s, end_s, seen)
            if not tuning.swept:
                tuning.ranges = tuning.ranges or RangeCounter(len(seen.vacant))
                tuning.ranges.add(seen.vacant)
        return self.flush() if self._due(end_s) else []

    def interrupt(self, until_s: float | None = None) -> None:
        """End every run, because time has passed that was not observed."""
        if self._tally:
            self._tally.skip(until_s or self._tally.end_s)
        if self.current and self.current.ranges:
            self.current.ranges.interrupt()

    def _due(self, time_s: float) -> bool:
        if self._tally is None or (self.current and self.current.swept):  # a sweep's interval is a pass
            return False
        growing = min(max((time_s - (self._began_s or 0.0)) / 60, self._shortest_s), LONGEST_INTERVAL_S)
        return time_s - self._tally.start_s >= (self._interval_s or growing) - 1e-9

    def peek(self) -> Summary | None:
        """The interval so far."""
        if self._tally is None:
            return None
        return replace(self._tally.summary(), holes=self.advice().holes if self.lists_holes else ())

    def add_summary(self, summary: Summary) -> None:
        """Take a stored summary, in place of what the frames since the last one have added."""
        tuning, self._tally, replaced = self.current, None, self._tally
        assert tuning is not None
        if replaced:
            replaced.take_back()
        tuning.evidence.mark(summary.start_s, summary.end_s)
        tuning.evidence.sums += summary.sums
        tuning.evidence.unclear_run, tuning.logged_holes = summary.unclear_run, summary.holes
        tuning.timeline.add(summary)

    def flush(self) -> list[Summary]:
        """End the interval now."""
        summary, self._tally = self.peek(), None
        if summary is None or self.current is None:
            return []
        self.current.timeline.add(summary)
        return [summary]
