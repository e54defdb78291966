"""The thread that reads, detects and keeps records. It knows nothing of Qt.

The window calls into it with `post`, and reads what it publishes. It never waits for the window, which may skip
drawing but cannot make it skip detection.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

from app.request import Request
from app.window.mailbox import Mailbox
from zmdcore.advice.survey import Survey
from zmdcore.advice.watch import Watch
from zmdcore.audit.observations import Observations
from zmdcore.audit.score import Score
from zmdcore.engine.history import History
from zmdcore.engine.outputs import Outputs
from zmdcore.engine.pipeline import Pipeline, require_one_frame
from zmdcore.model.band import Band
from zmdcore.model.errors import InputError
from zmdcore.model.records import Event, Frame, Gap, Record
from zmdcore.sources.base import Recording, Scene
from zmdcore.sources.registry import scheme_of
from zmdcore.theory.receiver import Receiver

_STEP_S = 0.012  # of wall time that one read stands for
_MOST_ROWS_A_SECOND = 80
_SHORT_RECORDING_FRAMES = 2000
_SCORE_MEMORY_FRAMES = 1000
_MOST_STEP_SAMPLES = 1 << 20


class Worker:
    def __init__(self, report: Callable[[Event | Exception], None]) -> None:
        """`report` is called on the window's thread, from `run_replies`."""
        self.history, self.survey, self.outputs, self.watch = History(), Survey(), Outputs(), Watch()
        self.pipeline: Pipeline | None = None
        self.latest: Frame | None = None  # None once the data has stopped
        self.gap_cause = ""
        self.running, self.loop, self.speed, self.row_frames = True, False, 1.0, 1
        self.log_on_open: tuple[Path, bool] | None = None  # so that a log asked for at the start misses nothing
        self._forget()
        self._mailbox = Mailbox(report)
        self.post, self.run_replies = self._mailbox.post, self._mailbox.run_replies
        self._due = self._ended_s = 0.0
        self._limits: tuple[int | None, float | None] = (None, None)
        self._thread = threading.Thread(target=self._run, name="zmd-worker", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._mailbox.close()
        self._thread.join(0.95)

    # All that follows runs on the worker's thread

    def _run(self) -> None:
        wait_s: float | None = None
        while self._mailbox.run_commands(wait_s):
            try:
                wait_s = self._step()
            except Exception as error:
                self._mailbox.reports.append(error)
                with suppress(Exception):
                    self._release()
                self.gap_cause, wait_s = "Stopped.", None
        self._release()
        self.outputs.close()

    def _step(self) -> float | None:
        """Returns how long to wait before the next step; None is until a command comes."""
        pipeline = self.pipeline
        if pipeline is None or pipeline.ended or not (self.running or pipeline.source.live):
            return None
        source, now = pipeline.source, time.monotonic()
        if not source.live and now < self._due:
            return self._due - now
        pace = self.speed * (source.speed if isinstance(source, Scene) else 1.0)
        rate, before = pipeline.info.sample_rate_hz * (1.0 if source.live else pace), pipeline.samples
        count = max(1, int(min(rate * _STEP_S, _MOST_STEP_SAMPLES)))
        wanted = pipeline.samples_until(*self._limits)
        self.history.frames_per_row = self.row_frames * self._frames_per_row(pipeline, 1.0 if source.live else pace)
        self.publish(pipeline.finish() if wanted == 0 else pipeline.step(min(count, wanted or count), not self.running))
        self._due = max(self._due, now - 0.25) + (pipeline.samples - before) / rate
        if pipeline.ended:
            self.history.flush()
            self._stop_recording("The source ended")
            if self.loop and isinstance(source, Recording) and wanted != 0:
                self.seek(0)
            else:
                self.survey.flush()
        return 0

    @staticmethod
    def _frames_per_row(pipeline: Pipeline, pace: float) -> int:
        band, samples = pipeline.chain.band, pipeline.info.samples
        if samples is not None and samples <= _SHORT_RECORDING_FRAMES * band.frame_samples:
            return 1
        return math.ceil(min(pace, 64) / band.frame_s / _MOST_ROWS_A_SECOND)

    def publish(self, records: list[Record]) -> None:
        records = self.watch.alerts(records)
        self._mailbox.reports += self.outputs.add(records)
        for record in records:
            self.survey.add(record)
            self.history.add(record)
            if isinstance(record, Frame):
                self.score.add(record)
                self.observations.add(record)
                self.latest, self.gap_cause = record, ""
            elif isinstance(record, Gap):
                if record.cause != self.gap_cause:
                    self.survey.add(Event(record.start_s, "gap", record.cause))
                self.latest, self.gap_cause = None, record.cause
            elif isinstance(record, Event):
                self._mailbox.reports.append(record)

    def _forget(self) -> None:
        self.score, self.observations = Score(1 - 1 / _SCORE_MEMORY_FRAMES), Observations(0.99)

    def _release(self) -> None:
        pipeline, self.pipeline, self.latest, self.gap_cause = self.pipeline, None, None, ""
        if pipeline:
            self._ended_s = pipeline.now_s
            try:
                self.publish(pipeline.finish())
                self._stop_recording("The source changed")
            finally:
                self.latest = None
                pipeline.close()

    def open(self, request: Request, frames: int | None = None, duration_s: float | None = None) -> Receiver:
        """If the new source cannot be opened, the old one goes on; only a radio must be let go first."""
        old = self.pipeline
        if old and old.source.live and scheme_of(request.source) == scheme_of(old.info.name):
            self._release()
        start_s = self.pipeline.now_s if self.pipeline else self._ended_s
        pipeline = request.start(start_s=start_s)
        self._release()
        self.pipeline, self.running, self._due = pipeline, True, time.monotonic()
        self._limits = frames, duration_s and start_s + duration_s
        self._forget()
        self.publish(pipeline.take())
        if log := self.log_on_open:
            self.log_on_open = None
            self.start_log(*log)
        return pipeline.chain.receiver

    def current(self) -> Pipeline:
        if self.pipeline is None:
            raise InputError("No source is open. Choose one first.")
        return self.pipeline

    def configure(self, request: Request, receiver: Receiver) -> Receiver:
        pipeline = self.current()
        info, before = pipeline.info, pipeline.chain
        require_one_frame(info, Band.of(receiver.settings, info.sample_rate_hz, info.center_hz, info.is_complex))
        pipeline.configure(receiver)
        request.shape_scene(pipeline.source, receiver.settings)
        self.publish(pipeline.take())
        self.score = Score(self.score.fading)
        if pipeline.chain is not before or before.receiver.graph is not receiver.graph:
            self.observations = Observations(0.99)
        if pipeline.chain is not before:
            self.latest = None
        if pipeline.ended and isinstance(pipeline.source, Recording):
            self.seek(0)  # show what the change does
        return receiver

    def seek(self, position: int) -> None:
        pipeline = self.current()
        if self.outputs.recorder:
            self.publish(pipeline.finish())
            self._stop_recording("The recording jumped")
        pipeline.seek(position)
        self._limits = (None, None)
        self.publish(pipeline.take())
        self.latest = None

    def start_log(self, path: Path, frames: bool) -> None:
        pipeline = self.current()
        self.outputs.stop_log()
        log = self.outputs.start_log(path, pipeline.info.name, Survey(), frames)
        log.add([pipeline.segment])

    def start_recording(self, path: Path) -> None:
        pipeline = self.current()
        if pipeline.ended:
            raise InputError("The source has ended, so there is nothing to record. Play it again first.")
        pipeline.restart()
        self.publish(pipeline.take())
        self.outputs.start_recording(path, pipeline)

    def _stop_recording(self, why: str) -> None:
        if recorder := self.outputs.recorder:
            self.outputs.stop_recording()
            saved = Event(0.0, "source", f"{why}, so the recording {recorder.path.name} ends here.")
            self._mailbox.reports.append(recorder.failure or saved)

    def stop_recording(self) -> None:
        if recorder := self.outputs.recorder:
            self.outputs.stop_recording()
            if recorder.failure:
                raise recorder.failure

    def snapshot(self) -> Survey:
        """A copy of the statistics, for another thread to export."""
        self.survey.flush()
        return deepcopy(self.survey)
