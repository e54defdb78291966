"""The engine: it owns the configuration, takes commands, and publishes records and snapshots."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from zmdcore.advice.survey import Survey
from zmdcore.detect.floor.across import FloorMap
from zmdcore.engine.keeper import Keeper
from zmdcore.engine.listener import Listener
from zmdcore.engine.pace import Pace
from zmdcore.engine.pipeline import Pipeline, band_for
from zmdcore.engine.replay import Replay
from zmdcore.engine.run import Run
from zmdcore.engine.snapshot import Snapshot, State
from zmdcore.engine.suggest import settings_for, shape_scene
from zmdcore.engine.sweep import Layout, Sweep, lay_out
from zmdcore.engine.turns import Turns
from zmdcore.formats.measurements import MeasurementWriter
from zmdcore.frontend.hops import is_swept
from zmdcore.model.config import Config
from zmdcore.model.errors import InputError, RunError, describe
from zmdcore.model.floor import StoredFloor
from zmdcore.model.frequency_plan import FrequencyPlan
from zmdcore.model.records import FAILED, Event, NewSurvey, Record
from zmdcore.model.stream import SourceOptions
from zmdcore.native.kernels import kernels_for, must_compile
from zmdcore.native.loader import COMPILING
from zmdcore.sources.base import Piece, Recording, Scene, Source
from zmdcore.sources.files.measurements import MeasurementFile
from zmdcore.sources.registry import is_tunable, open_source, scheme_of
from zmdcore.theory.receiver import Receiver, solve_receiver

_log = logging.getLogger(__name__)
T = TypeVar("T")
_PREVIEW_FRAMES = 16


class Engine:
    """Give it commands, and iterate over `run()`. Commands block and raise; they come from one thread at a time, which
    need not be the one that runs the loop. `snapshot` may be read from anywhere.

    A `watched` engine plays at the pace of its `playback`, keeps the waterfall's `history`, and outlives its sources.
    """

    def __init__(self, config: Config | None = None, watched: bool = False) -> None:
        self._config, self._watched = config or Config(), watched
        self._keeper, self._turns = Keeper(watched), Turns()
        self._pipeline: Run | None = None
        self._floors = FloorMap()
        self._opened: Config | None = None  # that the latest source was opened with
        self._limits: tuple[int | None, float | None] = (None, None)
        self._ended_s = 0.0  # the clock goes on from one source to the next
        self._paused = self._stopping = self._closed = False
        self._listener: Listener | None = None
        self._preview_until = 0  # after a seek while paused, it plays up to this frame
        self._unsent: list[Record] = []
        self.history, self.output_failures = self._keeper.history, self._keeper.outputs.failures
        self.snapshot = Snapshot(config=self._config)

    # The loop

    def run(self) -> Iterator[list[Record]]:
        """Yields the records of each step. Unless it is watched, it ends with its source, and raises what failed."""
        while not self._closed:
            failure = None
            with self._turns.step():
                try:
                    wait_s = self._step()
                except Exception as error:
                    failure, wait_s = error, 0.0
                    self._fail(error)
                self._take_snapshot()
                records, self._unsent = self._unsent, []
            yield records
            if not self._watched and failure:
                raise failure
            if not self._watched and self.snapshot.state is not State.RUNNING:
                return
            if wait_s != 0:
                self._turns.rest(wait_s)

    def _step(self) -> float | None:
        """Returns how long to rest; None is until a command comes."""
        pipeline = self._pipeline
        if pipeline is None or pipeline.ended or (self._is_held(pipeline) and not pipeline.source.live):
            return None
        most = 0 if self._stopping else pipeline.samples_until(*self._limits)
        if most == 0:
            self._publish(pipeline.finish())
        elif not self._watched:
            self._publish(pipeline.step(most))
        elif not self._paused and (wait_s := self._pace.wait_s):
            return wait_s
        else:
            count, before = self._pace.step_samples, pipeline.samples
            count = min(count, pipeline.samples_until(self._preview_until, None) or count) if self._paused else count
            self.history.frames_per_row = self._pace.frames_per_row(pipeline.segment.band)
            self._publish(pipeline.step(min(count, most or count), discard=self._is_held(pipeline)))
            self._pace.played(0.0 if self._paused else (pipeline.samples - before) / pipeline.info.sample_rate_hz)
        if pipeline.ended:
            self._end_recording("The source ended")
            self._keeper.flush()
            if self._config.playback.loop and isinstance(pipeline.source, Recording) and most != 0:
                self._seek(0)
        return 0.0

    def _is_held(self, pipeline: Run) -> bool:
        return self._paused and pipeline.frames >= self._preview_until

    def _tap(self, piece: Piece) -> None:
        self._keeper.outputs.add_samples(piece)
        if self._listener and self._pipeline and isinstance(piece, np.ndarray) and len(piece):
            self._listener.add(piece, self._pipeline.info)

    def _fail(self, error: Exception) -> None:
        _log.debug("The run failed.", exc_info=error)
        if (pipeline := self._pipeline) and (self._watched or isinstance(error, RunError)):
            with suppress(Exception):  # the first failure is the one to tell
                self._publish(pipeline.finish())
            self._publish([Event(pipeline.now_s, FAILED, describe(error))])
            self._end_recording("The source failed")
            self._keeper.flush()
            pipeline.ended = True

    def _publish(self, records: list[Record]) -> None:
        self._unsent += self._keeper.keep(records)

    def _take_snapshot(self) -> None:
        pipeline, keeper = self._pipeline, self._keeper
        if pipeline and pipeline.stored_floor is not self._config.floor:  # it has been learnt
            self._config = replace(self._config, floor=pipeline.stored_floor)
        outputs = keeper.outputs
        log, recording = (each.path if each and not each.failure else None for each in (outputs.log, outputs.recorder))
        if pipeline is None:
            self.snapshot = Snapshot(config=self._config, log=log)
            return
        source, chain = pipeline.source, pipeline.chain if isinstance(pipeline, Pipeline) else None
        self.snapshot = Snapshot(
            config=self._config,
            state=State.ENDED if pipeline.ended else State.PAUSED if self._paused else State.RUNNING,
            info=pipeline.info,
            receiver=pipeline.receiver,
            segment=pipeline.segment,
            frame=keeper.latest,
            gap_cause=keeper.gap_cause,
            frames=pipeline.frames,
            samples=pipeline.samples,
            now_s=pipeline.now_s,
            length_s=_length_s(pipeline, self._config),
            position=source.position if isinstance(source, Recording) else None,
            traffic=(source.occupancy, source.snr_db) if isinstance(source, Scene) else None,
            sweep=pipeline.progress,
            floor=chain.floor.power if chain else None,
            audit_warning=chain.audit_warning if chain else "",
            floor_is_stored=bool(chain and chain.floor.trusted),
            strained=pipeline.strain.draw_less,
            observing=pipeline.strain.observing,
            scored_against=pipeline.scored_against,
            figures=keeper.score.figures(pipeline.receiver, pipeline.scored_against),
            histograms=keeper.observations.histograms(),
            heard_dbfs=self._listener.level_dbfs if self._listener else None,
            sound_failure=str(self._listener.failure or "") if self._listener else "",
            log=log,
            recording=recording,
            measuring=outputs.measurements is not None,
        )

    # Commands

    @contextmanager
    def _command(self, what: str) -> Iterator[None]:
        _log.debug("Command: %s.", what)
        with self._turns.command():
            try:
                yield
            finally:
                self._take_snapshot()

    def _current(self) -> Run:
        if self._pipeline is None:
            raise InputError("No source is open. Choose one first.")
        return self._pipeline

    def _tuned(self) -> Pipeline:
        if not isinstance(pipeline := self._current(), Pipeline):
            raise InputError(
                "That needs samples at one tuning: it cannot be done during a sweep, or with stored measurements."
            )
        return pipeline

    def open(self, config: Config, source: Source | None = None) -> None:
        """Open the source that `config` names, or take the one that is given.

        If that fails, the old source goes on; only a radio must be let go first.
        """
        old, before = self._pipeline, self._opened
        if old and before and old.source.live and scheme_of(config.source) == scheme_of(before.source):
            with self._command("let the radio go"):
                self._release()
        with ExitStack() as on_failure:
            source = on_failure.enter_context(closing(source or open_source(config.source, _start_options(config))))
            solved: Receiver | Layout | Replay
            warnings: list[str] = []
            if isinstance(source, MeasurementFile):
                solved = Replay(source, config, self._pipeline.now_s if self._pipeline else self._ended_s)
            elif is_swept(source.info, config.choices.span):
                solved = lay_out(source.info, config)
                if config.floor and config.floor is not self._config.floor:
                    raise InputError("A sweep finds its floor across its hops, and takes no stored one. Drop --floor.")
            else:
                settings, warnings = settings_for(source, config)
                solved, band = solve_receiver(settings), band_for(source.info, settings)
                if config.floor and config.floor is not self._config.floor:
                    config.floor.on(band)
            if not isinstance(solved, Replay):
                self._compile_for(source)
            with self._command(f"open {source.info.name}"):
                if self._closed:
                    return
                self._release()
                self._start(config, source, solved)
                self._unsent += [Event(self._ended_s, "source", warning) for warning in warnings]
            on_failure.pop_all()

    def _compile_for(self, source: Source) -> None:
        """The old source plays on meanwhile. What a radio sends in that time is no sign of a slow machine."""
        stream = source.info.sample_rate_hz, source.info.is_complex
        if must_compile(*stream):
            if self._watched:
                with self._command("compile"):
                    self._unsent.append(Event(0.0, "source", COMPILING))
            kernels_for(*stream)
            source.catch_up()

    def _start(self, config: Config, source: Source, solved: Receiver | Layout | Replay) -> None:
        keeper, before = self._keeper, self._opened
        if not before or _untuned(before) != _untuned(config):
            self._floors = FloorMap()
        pipeline: Run
        if isinstance(solved, Replay):
            pipeline = solved
        elif isinstance(solved, Layout):
            pipeline = Sweep(source, solved, config, self._ended_s, self._floors)
        else:
            pipeline = Pipeline(source, solved, config, not self._watched, self._ended_s, self._floors)
            pipeline.tap = self._tap
        shape_scene(source, config, pipeline.receiver.settings)
        self._pipeline, self._opened, self._paused, self._preview_until = pipeline, config, False, 0
        self._limits = config.frames, config.duration_s and self._ended_s + config.duration_s
        self._adopt(config)
        keeper.restart_score()
        keeper.survey.pace_intervals(config.summary_interval_s, _length_s(pipeline, config))
        if before and not _same_evidence(before, config, source):
            self._publish([NewSurvey(self._ended_s)])
        if self._watched:
            self._publish(pipeline.take())

    def _adopt(self, config: Config) -> None:
        self._config, self._keeper.surveying = config, config.survey
        self._keeper.survey.wishes = config.wishes
        if self._listener and config.listening:
            self._listener.wish = config.listening
        elif self._listener or config.listening:
            if self._listener:
                self._listener.close()
            self._listener = Listener(config.listening) if config.listening else None
        self._keeper.watch.set_spans(config.wishes.watches)
        if self._pipeline:
            self._pipeline.config = config
            self._pace = Pace(self._pipeline.source, config.playback, self._pipeline.segment.band.frame_s)

    def _release(self) -> None:
        pipeline, self._pipeline = self._pipeline, None
        if pipeline:
            with closing(pipeline):
                self._publish(pipeline.finish())
                self._end_recording("The source changed")
            self._ended_s, self._keeper.latest, self._keeper.gap_cause = pipeline.now_s, None, ""

    def tune(self, options: SourceOptions) -> None:
        """Go on with the same source under other options. No old sample can pass for a new one."""
        config, old = self._config, self._config.options
        if (options.center_hz, options.sample_rate_hz, options.iq) != (old.center_hz, old.sample_rate_hz, old.iq):
            config = replace(config, choices=replace(config.choices, span=None))
        config, pipeline = replace(config, options=options), self._pipeline
        same_radio = replace(options, center_hz=old.center_hz, gain_db=old.gain_db) == old
        if not (same_radio and isinstance(pipeline, Pipeline) and pipeline.info.limits and not pipeline.ended):
            self.open(config)
            return
        center_hz = pipeline.info.center_hz if options.center_hz is None else options.center_hz
        pipeline.info.limits.check(center_hz, center_hz)
        with self._command(f"tune to {center_hz}"):
            if options.gain_db != old.gain_db:
                self._floors.clear(None)
            self._adopt(config)
            self._opened = config
            pipeline.tune(center_hz, options.gain_db)
            self._publish(pipeline.take())

    def configure(self, config: Config) -> None:
        """Take all of `config` but its source and floor from the next frame on, or nothing if it does not fit."""
        old, pipeline, receiver = self._config, self._pipeline, None
        new_traffic = (config.scene_occupancy, config.scene_snr_db) != (old.scene_occupancy, old.scene_snr_db)
        if pipeline and (config.audit, config.look_aside) != (old.audit, old.look_aside):
            self.open(replace(config, source=old.source, options=old.options, floor=old.floor))
            return
        if pipeline and (new_traffic or (config.choices, config.raster) != (old.choices, old.raster)):
            if not isinstance(pipeline, Pipeline) or is_swept(pipeline.info, config.choices.span):
                self.open(replace(config, source=old.source, options=old.options, floor=old.floor))
                return
            receiver = solve_receiver(settings_for(pipeline.source, config)[0])  # slow, so the loop runs on meanwhile
        with self._command("configure"):
            if isinstance(pipeline, Pipeline) and receiver:
                pipeline.configure(receiver, config)
                shape_scene(pipeline.source, config, receiver.settings)
                self._publish(pipeline.take())
                self._keeper.restart_score()
                if new_traffic:
                    self._new_survey()
                if isinstance(pipeline.source, Recording) and (
                    pipeline.ended or config.choices.span != old.choices.span
                ):
                    self._seek(0)  # so that the answer rests on all of it
            self._adopt(replace(config, source=old.source, options=old.options, floor=self._config.floor))

    def set_floor(self, floor: StoredFloor | None, learn: bool = False) -> None:
        """Use a stored floor, go back to the automatic one, or `learn` one from input that holds no signal."""
        with self._command("set the floor"):
            self._tuned().set_floor(floor, learn)

    def seek(self, position: int) -> None:
        """Go to that sample of a recording."""
        with self._command(f"seek to {position}"):
            self._seek(position)
            pipeline = self._current()
            settings = pipeline.receiver.settings
            self._preview_until = pipeline.frames + math.ceil(settings.channels / settings.branches) + _PREVIEW_FRAMES

    def _seek(self, position: int) -> None:
        pipeline = self._pipeline if isinstance(self._pipeline, Replay) else self._tuned()
        self._publish(pipeline.finish())
        self._end_recording("The recording jumped")
        pipeline.seek(position)
        self._publish(pipeline.take())
        self._limits, self._keeper.latest = (None, None), None

    def pause(self, paused: bool) -> None:
        """To go on after the end is to start again."""
        if not paused and (self._pipeline is None or self._pipeline.ended):
            self.open(replace(self._config, frames=None, duration_s=None))
        with self._command("pause" if paused else "run"):
            self._paused, self._preview_until = paused, 0

    def advance(self) -> None:
        """Pause a recording or a scene, one frame further on."""
        with self._command("advance"):
            if (pipeline := self._current()).source.live or pipeline.segment.swept:
                raise InputError("A radio or a sweep cannot wait. Record it, and step through the recording.")
            self._paused, self._preview_until = True, max(pipeline.frames, self._preview_until) + 1

    def stop(self) -> None:
        """End the run at its next step. A signal handler may call this."""
        self._stopping = True

    def new_survey(self) -> None:
        """Forget the evidence so far."""
        with self._command("new survey"):
            self._new_survey()

    def _new_survey(self) -> None:
        pipeline = self._current()
        pipeline.announce()
        *earlier, segment = pipeline.take()
        self._publish([*earlier, NewSurvey(pipeline.segment.start_s), segment])
        self._keeper.restart_score()

    def adopt_plan(self, plan: FrequencyPlan) -> None:
        """Keep a frequency plan with the survey and in the log."""
        with self._command("adopt a plan"):
            self._publish([plan])

    def ask(self, question: Callable[[Survey], T]) -> T:
        """Put a question to the survey while it stands still. The answer must not be a part of it."""
        with self._turns.command():
            return question(self._keeper.survey)

    def copy_survey(self) -> Survey:
        """For another thread to export."""
        with self._command("copy the survey"):
            if not (self._pipeline and self._pipeline.segment.swept) or self._pipeline.ended:
                self._keeper.flush()
            copy = deepcopy(self._keeper.survey)
        copy.flush()  # a sweep's own interval ends with its pass
        return copy

    def start_log(self, path: Path | None, frames: bool) -> None:
        """Without a path, log to standard output. Without a source, the log begins with the next one."""
        self.stop_log()
        with self._command(f"log to {path}"):
            self._keeper.outputs.want_log(path, frames)
            if self._pipeline and self._watched:
                self._pipeline.announce()
                self._publish(self._pipeline.take())

    def stop_log(self) -> None:
        with self._command("end the log"):
            self._keeper.flush()
            self._keeper.outputs.stop_log()

    def start_recording(self, path: Path) -> None:
        with self._command(f"record to {path}"):
            pipeline = self._tuned()
            if pipeline.ended:
                raise InputError("The source has ended, so there is nothing to record. Play it again first.")
            if pipeline.samples:
                pipeline.restart()
                self._publish(pipeline.take())
            self._keeper.outputs.start_recording(path, pipeline.segment)

    def start_measurements(self, path: Path) -> None:
        """Export the branch measurements from now on. The floor begins anew, so that a replay learns the same one."""
        with self._command(f"export measurements to {path}"):
            if (pipeline := self._tuned()).samples:
                pipeline.restart()
                self._publish(pipeline.take())
            self._keeper.outputs.stop_measurements()
            self._keeper.outputs.measurements = MeasurementWriter(path)

    def stop_measurements(self) -> None:
        with self._command("end the measurements"):
            self._keeper.outputs.stop_measurements()
            self._publish([])

    def stop_recording(self) -> None:
        with self._command("end the recording"):
            self._end_recording("")

    def _end_recording(self, why: str) -> None:
        if recorder := self._keeper.outputs.recorder:
            self._keeper.outputs.stop_recording()
            self._publish([])
            if why and self._watched and not recorder.failure:
                self._unsent.append(Event(0.0, "source", f"{why}, so the recording {recorder.path.name} ends here."))

    def close(self) -> None:
        with self._turns.command():
            self._closed = True
            self._adopt(replace(self._config, listening=None))
            self._release()
        self.stop_log()
        self.stop_measurements()


def _start_options(config: Config) -> SourceOptions:
    """A radio that is given a span and no centre starts in the middle of that span."""
    options, span = config.options, config.choices.span
    if span and options.center_hz is None and is_tunable(config.source):
        return replace(options, center_hz=(span[0] + span[1]) / 2)
    return options


def _untuned(config: Config) -> tuple[str, SourceOptions]:
    return config.source, replace(config.options, center_hz=None)


def _length_s(pipeline: Run, config: Config) -> float | None:
    by_frames = None if pipeline.segment.swept else config.frames and config.frames * pipeline.segment.band.frame_s
    return min(filter(None, (pipeline.info.duration_s, config.duration_s, by_frames)), default=None)


def _same_evidence(before: Config, now: Config, source: Source) -> bool:
    """A radio stays the same source however it is tuned, and a recording as long as it is read in the same way."""
    if source.live:
        return before.source == now.source
    if source.info.limits:
        return (_untuned(before), before.scene_occupancy, before.scene_snr_db) == (
            _untuned(now),
            now.scene_occupancy,
            now.scene_snr_db,
        )
    return isinstance(source, Recording) and (before.source, before.options) == (now.source, now.options)
