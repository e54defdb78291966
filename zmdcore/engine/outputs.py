"""The log and the recording of a session. When one of them fails, monitoring goes on."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from zmdcore.advice.survey import Survey
from zmdcore.engine.pipeline import Pipeline
from zmdcore.formats.files import create
from zmdcore.formats.log_writer import LogWriter
from zmdcore.model.errors import RunError
from zmdcore.model.records import Record

if TYPE_CHECKING:
    from zmdcore.formats.recorder import Recorder


class Outputs:
    def __init__(self) -> None:
        self.log: LogWriter | None = None
        self.recorder: Recorder | None = None
        self.failure: RunError | None = None  # the latest
        self._reported: list[RunError] = []
        self._tapped: Pipeline | None = None

    def start_log(self, path: Path | None, source: str, survey: Survey, frames: bool) -> LogWriter:
        """Without a path, log to standard output."""
        self.stop_log()
        self.log = LogWriter(create(path) if path else sys.stdout.buffer, path, source, survey, frames)
        return self.log

    def start_recording(self, path: Path, pipeline: Pipeline) -> None:
        """The pipeline's segment must begin with its next sample."""
        from zmdcore.formats.recorder import Recorder

        self.stop_recording()
        self.recorder, self._tapped = Recorder(path, pipeline.segment), pipeline
        pipeline.tap = self.recorder.add_samples

    def add(self, records: list[Record]) -> list[RunError]:
        """Returns the failures that are new."""
        outputs = [output for output in (self.log, self.recorder) if output]
        for output in outputs:
            output.add(records)
        failures = [output.failure for output in outputs if output.failure]
        new, self._reported = [failure for failure in failures if failure not in self._reported], failures
        return new

    def stop_log(self) -> None:
        if self.log:
            self.log.close()
            self.failure, self.log = self.log.failure or self.failure, None

    def stop_recording(self) -> None:
        if self.recorder and self._tapped:
            self._tapped.tap = None
            self.recorder.close()
            self.failure, self.recorder = self.recorder.failure or self.failure, None

    def close(self) -> None:
        self.stop_recording()
        self.stop_log()
