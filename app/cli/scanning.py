"""Run a scan to its end, or until Ctrl-C."""

from __future__ import annotations

import argparse
import json
import math
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from app.cli.options import request_from, warn
from app.cli.progress import Progress
from app.cli.scan_summary import summary_fields, summary_text
from zmdcore.advice.holes import check_need
from zmdcore.advice.survey import Survey
from zmdcore.advice.watch import Watch
from zmdcore.audit.score import Score
from zmdcore.engine.outputs import Outputs
from zmdcore.engine.pipeline import Pipeline
from zmdcore.formats.design import save_floor
from zmdcore.formats.files import check_target, files_of
from zmdcore.model.errors import InputError, RunError
from zmdcore.model.records import Event, Frame, Gap, Record
from zmdcore.model.stream import GIVE_UP_S
from zmdcore.model.units import format_duration
from zmdcore.sources.base import Scene

_SCENE_FRAMES = 500  # a scene has no end of its own
_REPEAT_WARNING_S = 10.0


class Scan:
    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        self._interrupted = False
        self._score = Score()
        self._warned: dict[str, float] = {}
        self._clipped = 0
        self._passband: tuple[float, float] | None = None

    def run(self) -> int:
        args, began = self._args, time.perf_counter()
        request = request_from(args, args.give_up or GIVE_UP_S)
        self._check_targets()
        with ExitStack() as stack:
            stack.enter_context(self._stopping_on_signals())
            pipeline = stack.enter_context(closing(request.start(not args.no_score, read_ahead=True)))
            if args.need is not None:
                check_need(args.need, pipeline.chain.band.span_hz)
            if args.learn_floor:
                pipeline.set_floor(None, learn=True)
            survey = Survey(args.summary_interval, min(1.0, (self._length_s(pipeline) or 100) / 100))
            failure = self._drive(pipeline, survey, stack.enter_context(closing(Outputs())))
        survey.flush()
        if not pipeline.frames and not self._interrupted:
            raise failure or InputError(
                f"{pipeline.info.name} gave {pipeline.samples:,} samples, and one frame takes "
                f"{pipeline.chain.band.frame_samples:,}. Use fewer channels, bins or looks, or more input."
            )
        fields = summary_fields(pipeline, self._score, survey, args.need, time.perf_counter() - began)
        fields |= {"clipped_frames": self._clipped, "suggested_span_hz": self._passband}
        # With the log on standard output, text for people would spoil it; a JSON line is just one more record.
        if args.json:
            print(json.dumps({"type": "result", **fields} if args.log == "-" else fields))
        else:
            print(summary_text(fields, args.need), file=sys.stderr if args.log == "-" else sys.stdout)
        if args.learn_floor and not failure:
            if pipeline.stored_floor is None:
                raise InputError("The input ended before the floor was learnt. Give it more, or use more branches.")
            save_floor(args.learn_floor, pipeline.stored_floor)
        if failure:
            raise failure
        return 0

    def _check_targets(self) -> None:
        args = self._args
        taken = [*files_of(args.source), *filter(None, (args.design, args.floor))]
        targets = [Path(args.log).expanduser()] if args.log not in (None, "-") else []
        targets += [args.learn_floor] if args.learn_floor else []
        if args.record:
            from zmdcore.formats.recorder import recording_paths

            targets += recording_paths(args.record)
        for target in targets:
            check_target(target, args.force, taken)
            taken.append(target)

    @contextmanager
    def _stopping_on_signals(self) -> Iterator[None]:
        def stop(number: int, _frame: object) -> None:
            self._interrupted = True
            signal.signal(number, signal.SIG_DFL)  # a second one is meant

        numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
        before = [signal.signal(number, stop) for number in numbers]
        try:
            yield
        finally:
            for number, handler in zip(numbers, before, strict=True):
                signal.signal(number, handler)

    def _frame_limit(self, pipeline: Pipeline) -> int | None:
        endless = isinstance(pipeline.source, Scene) and not self._args.duration
        return self._args.frames or (_SCENE_FRAMES if endless else None)

    def _length_s(self, pipeline: Pipeline) -> float | None:
        frames = self._frame_limit(pipeline)
        lengths = (pipeline.info.duration_s, self._args.duration, frames and frames * pipeline.chain.band.frame_s)
        return min(filter(None, lengths), default=None)

    def _drive(self, pipeline: Pipeline, survey: Survey, outputs: Outputs) -> RunError | None:
        """Returns the failure that ended the scan or one of its outputs, if any."""
        args, watch, failure = self._args, Watch(self._args.watch), None
        if not pipeline.source.live:
            self._open_log(pipeline, survey, outputs)
        if args.record:
            outputs.start_recording(args.record, pipeline)
        with closing(Progress(self._length_s(pipeline))) as progress:
            while not pipeline.ended:
                wanted = pipeline.samples_until(self._frame_limit(pipeline), args.duration)
                done = self._interrupted or wanted == 0 or (args.learn_floor and pipeline.stored_floor)
                try:
                    records = pipeline.finish() if done else pipeline.step(wanted)
                except RunError as error:
                    records, failure = [*pipeline.finish(), Event(pipeline.now_s, "failure", str(error))], error
                if records or pipeline.ended:  # not sooner, so that a device that is refused leaves no log
                    self._open_log(pipeline, survey, outputs)
                records = watch.alerts(records)
                if not outputs.log:
                    for record in records:
                        survey.add(record)
                for problem in outputs.add(records):
                    if outputs.log and outputs.log.reader_left:
                        raise BrokenPipeError
                    warn(f"{problem} The scan goes on.")
                self._take(records)
                progress.show(pipeline.now_s)
        outputs.close()
        return failure or outputs.failure

    def _open_log(self, pipeline: Pipeline, survey: Survey, outputs: Outputs) -> None:
        args = self._args
        if args.log and not outputs.log:
            target = None if args.log == "-" else Path(args.log).expanduser()
            outputs.start_log(target, pipeline.info.name, survey, frames=not args.no_frames)

    def _take(self, records: list[Record]) -> None:
        for record in records:
            if isinstance(record, Frame):
                self._score.add(record)
                self._clipped += record.clipped
            elif isinstance(record, Gap):
                if time.monotonic() > self._warned.get(record.cause, -math.inf) + _REPEAT_WARNING_S:
                    warn(record.cause)
                self._warned[record.cause] = time.monotonic()
            elif isinstance(record, Event) and record.kind == "passband" and record.span:
                self._passband = record.span
                warn(f"{record.message} Try --span {record.span[0]:.0f}:{record.span[1]:.0f}")
            elif isinstance(record, Event) and record.kind != "failure":
                warn(
                    record.message
                    if record.kind == "source"
                    else f"At {format_duration(record.time_s)}: {record.message}"
                )
