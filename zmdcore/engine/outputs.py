"""The log and the recording of a session. When one of them fails, monitoring goes on."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from zmdcore.advice.summary import Summary
from zmdcore.advice.survey import Survey
from zmdcore.formats.files import create
from zmdcore.formats.log_writer import LogWriter
from zmdcore.formats.measurements import MeasurementWriter
from zmdcore.model.errors import RunError
from zmdcore.model.records import Record, Segment
from zmdcore.sources.base import Piece

if TYPE_CHECKING:
    from zmdcore.formats.recorder import Recorder


class Outputs:
    def __init__(self) -> None:
        self.log: LogWriter | None = None
        self.recorder: Recorder | None = None
        self.measurements: MeasurementWriter | None = None
        self.failures: list[RunError] = []
        self._told = 0
        self._wanted_log: tuple[Path | None, bool] | None = None

    def want_log(self, path: Path | None, frames: bool) -> None:
        """It is created with the next segment, so that a source that is refused leaves no file."""
        self._wanted_log = path, frames

    def start_recording(self, path: Path, segment: Segment) -> None:
        from zmdcore.formats.recorder import Recorder  # the sigmf library is slow to import

        self.stop_recording()
        self.recorder = Recorder(path, segment)

    def add_samples(self, piece: Piece) -> None:
        if self.recorder:
            self.recorder.add_samples(piece)

    def add(self, records: list[Record], logged: list[Record | Summary], survey: Survey) -> None:
        """`logged` holds the same records, with the survey's summaries among them."""
        if self._wanted_log and (first := next((r for r in logged if isinstance(r, Segment)), None)):
            (path, frames), self._wanted_log = self._wanted_log, None
            self.log = LogWriter(create(path) if path else sys.stdout.buffer, path, first.source, survey, frames)
            logged = logged[logged.index(first) :]
        if self.log:
            self.log.add(logged)
        if self.recorder:
            self.recorder.add(records)
        if self.measurements:
            self.measurements.add(records)
        self._collect()

    def _collect(self) -> None:
        failures = (
            self.log and self.log.failure,
            self.recorder and self.recorder.failure,
            self.measurements and self.measurements.failure,
        )
        self.failures += [failure for failure in failures if failure and failure not in self.failures]

    def new_failures(self) -> list[RunError]:
        new, self._told = self.failures[self._told :], len(self.failures)
        return new

    def stop_log(self) -> None:
        if self.log:
            self.log.close()
            self._collect()
        self.log = self._wanted_log = None

    def stop_measurements(self) -> None:
        if self.measurements:
            self.measurements.close()
            self._collect()
        self.measurements = None

    def stop_recording(self) -> None:
        if self.recorder:
            self.recorder.close()
            self._collect()
        self.recorder = None
