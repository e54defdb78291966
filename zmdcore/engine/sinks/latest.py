"""The present state of the stream."""

from __future__ import annotations

from typing import NamedTuple

from zmdcore.engine.sinks.base import Sink
from zmdcore.model.events import Ending
from zmdcore.model.records import Flush, Frame, Gap, Record, Segment, Visit, detail_of


class Latest(NamedTuple):
    """The newest frame, unless a gap or a new tuning has come since; and the cause of a gap that is going on."""

    frame: Frame | None = None
    gap_cause: str = ""


class LatestSink(Sink[Latest]):
    """The sink that remembers the newest frame."""

    def __init__(self) -> None:
        self._latest = Latest()

    def accept(self, records: list[Record]) -> list[Record]:
        for record in records:
            frame = self._latest.frame
            if isinstance(record, Frame):
                self._latest = Latest(record)
            elif isinstance(record, Visit):
                self._latest = Latest(frame)
            elif isinstance(record, Gap):
                self._latest = Latest(gap_cause=record.cause)
            elif isinstance(record, Segment) and frame and detail_of(frame).segment.band != record.band:
                self._latest = self._latest._replace(frame=None)
            elif isinstance(record, Flush) and record.ending in (Ending.CHANGED, Ending.JUMPED):
                self._latest = Latest()
        return records

    def snapshot(self) -> Latest:
        return self._latest
