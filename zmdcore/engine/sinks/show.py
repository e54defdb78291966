"""The watch over a show's channels."""

from __future__ import annotations

from zmdcore.engine.sinks.base import Sink
from zmdcore.model.records import Configured, Record
from zmdcore.show.watch import ChannelStatus, ShowWatch


class ShowSink(Sink[tuple[ChannelStatus, ...]]):
    """The sink that keeps each channel's status, and puts an alert after the record that shows trouble."""

    def __init__(self) -> None:
        self._watch = ShowWatch()

    def accept(self, records: list[Record]) -> list[Record]:
        passed: list[Record] = []
        for record in records:
            if isinstance(record, Configured):
                self._watch.set_channels(record.config.show.channels)
            passed += [record, *self._watch.add(record)]
        return passed

    def snapshot(self) -> tuple[ChannelStatus, ...]:
        return self._watch.statuses
