"""The one path from a source to results, which the window and `scan` both run."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

from zmdcore.audit.score import REFERENCE, TRUTH
from zmdcore.engine.ahead import WorkAhead
from zmdcore.engine.chain import Chain, Transformed, Truth
from zmdcore.engine.suggest import settings_for
from zmdcore.frontend.framer import Batch, Framer
from zmdcore.model.band import Band
from zmdcore.model.errors import InputError, SettingError
from zmdcore.model.floor import StoredFloor
from zmdcore.model.records import Event, Frame, Gap, Record, Segment
from zmdcore.model.settings import Settings
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.model.units import format_duration, format_range
from zmdcore.sources.base import Loss, Note, Piece, Recording, Scene, Source
from zmdcore.sources.files.memory import MemorySource
from zmdcore.sources.registry import open_source
from zmdcore.theory.receiver import Receiver, solve_receiver

_BLOCK_SAMPLES = 1 << 20
_BLOCK_FRAMES = 256
_AHEAD_BATCHES, _AHEAD_SAMPLES = 14, 1 << 23  # with fewer, a core often stands idle
PAUSED = "Monitoring was paused."


class Pipeline:
    """Call `step()` until `ended`. One thread drives it.

    With `read_ahead`, and for a live source, transforms run on other threads while earlier frames are decided, so a
    step's frames may come with a later step. `tap` sees every piece that is read.
    """

    def __init__(
        self,
        source: Source,
        receiver: Receiver,
        floor: StoredFloor | None = None,
        score: bool = True,
        read_ahead: bool = False,
        start_s: float = 0.0,
    ) -> None:
        self.source, self.info = source, source.info
        self.stored_floor = floor
        self.scored_against = (TRUTH if isinstance(source, Scene) else REFERENCE) if score else None
        self.tap: Callable[[Piece], None] | None = None
        self.samples = self.frames = 0
        self._cut = 0  # frames, with those that still wait for their verdicts
        self.ended = False
        self._ahead: WorkAhead[Transformed] = WorkAhead(threaded=read_ahead or source.live)
        self._out: list[Record] = []
        self._origin_s, self._since_origin = start_s, 0
        self._heard = False
        band = self._band_for(receiver.settings)
        if floor and floor.on(band) is None:
            raise InputError(
                f"The stored floor covers {format_range(floor.low_hz, floor.high_hz)}, not "
                f"{format_range(band.low_hz, band.high_hz)}. Learn a floor at this tuning."
            )
        self._build(band, receiver)
        self._out += [Event(start_s, "source", note) for note in source.notes]

    @property
    def now_s(self) -> float:
        """The time of the next sample."""
        return self._origin_s + self._since_origin / self.info.sample_rate_hz

    def _band_for(self, settings: Settings) -> Band:
        return Band.of(settings, self.info.sample_rate_hz, self.info.center_hz, self.info.is_complex)

    def _build(self, band: Band, receiver: Receiver) -> None:
        self.chain = Chain(band, receiver, self.stored_floor, self.scored_against == REFERENCE)
        self._framer = Framer(self.chain.aic)
        self._scene_start = self.source.align(band) if isinstance(self.source, Scene) else 0
        self._announce(self.now_s)

    def _announce(self, time_s: float) -> None:
        source, position_s, utc = self.source, time_s, None
        if isinstance(source, Recording):
            position_s = source.position / self.info.sample_rate_hz - (self.now_s - time_s)
            utc = source.utc_at(position_s)
        elif source.live:
            utc = datetime.now(UTC) - timedelta(seconds=self.now_s - time_s)
        self.segment = Segment(time_s, self.chain.band, self.chain.receiver.settings, self.info.name, utc, position_s)
        self._out.append(self.segment)

    def samples_until(self, frames: int | None, duration_s: float | None) -> int | None:
        """How much more to read so as to stop after that many frames or seconds; None without a limit."""
        wanted = []
        if frames is not None:
            left = frames - self._cut
            wanted.append(self._framer.missing(left) if left > 0 else 0)
        if duration_s is not None:
            wanted.append(max(0, round((duration_s - self.now_s) * self.info.sample_rate_hz)))
        return min(wanted, default=None)

    def step(self, most_samples: int | None = None, discard: bool = False) -> list[Record]:
        """Read one piece, and return what became known. A live source returns within about a tenth of a second.

        With `discard` the samples become a gap: a live source cannot be paused.
        """
        frame = self.chain.band.frame_samples
        count = self._framer.missing(max(1, min(_BLOCK_FRAMES, _BLOCK_SAMPLES // frame)))
        piece = self.source.read(min(count, most_samples or count))
        if discard and isinstance(piece, np.ndarray) and len(piece):
            piece = Loss(len(piece) / self.info.sample_rate_hz, PAUSED)
        if self.tap and piece is not None:
            self.tap(piece)
        if piece is None:
            return self.finish()
        if isinstance(piece, np.ndarray):
            self._take_samples(piece)
        elif isinstance(piece, Note):
            self._out.append(Event(self.now_s, "source", piece.message))
        elif isinstance(piece, Loss):
            self._break(piece.duration_s)
            self._out.append(Gap(self.now_s - piece.duration_s, self.now_s, piece.cause))
            self._heard = False
        else:
            self._break()
            self._retune(piece)
        return self.take()

    def _take_samples(self, samples: np.ndarray) -> None:
        first_s = self.now_s
        self.samples += len(samples)
        self._since_origin += len(samples)
        if len(samples) and not self._heard:
            self._heard = True
            if self.source.live or self.frames:  # the clock is set by the first samples, and again after a gap
                self._out = [record for record in self._out if record is not self.segment]
                self._announce(first_s)
        self._submit(self._framer.push(samples))

    def take(self) -> list[Record]:
        """The records that are ready, such as those that a change of settings has left."""
        records, self._out = self._out, []
        return records

    def finish(self) -> list[Record]:
        """Stop reading, and decide the frames that are complete."""
        self._break()
        self.ended = True
        return self.take()

    def _submit(self, batches: list[Batch], drain: bool = False) -> None:
        for batch in batches:
            self._cut += len(batch.samples) // self.chain.band.frame_samples
            self._ahead.add(partial(self.chain.transform, batch))
        ahead = min(_AHEAD_BATCHES, max(1, _AHEAD_SAMPLES // self.chain.band.frame_samples))
        for done in self._ahead.results(0 if drain else ahead):
            self._decide(done)

    def _decide(self, done: Transformed) -> None:
        self._out += self.chain.decide(done, self.segment, self._origin_s, self.frames, self._truth())
        self.frames += len(done.shares)
        floor = self.chain.floor
        if floor.trusted and self.stored_floor is None and floor.power is not None:
            self.stored_floor = StoredFloor.of(self.chain.band, floor.power)

    def _truth(self) -> Truth | None:
        scene, size, start = self.source, self.chain.band.frame_samples, self._scene_start
        if self.scored_against != TRUTH or not isinstance(scene, Scene):
            return None
        return lambda frame: scene.truth(start + frame * size, start + (frame + 1) * size)

    def _break(self, lost_s: float = 0.0) -> None:
        """End the stretch of unbroken samples, so that no frame spans what follows."""
        self._submit(self._framer.finish(), drain=True)
        self._origin_s, self._since_origin = self.now_s + lost_s, 0
        self._framer = Framer(self.chain.aic)
        self.chain.mark_gap()

    def _retune(self, info: StreamInfo) -> None:
        receiver, shift = self.chain.receiver, info.center_hz - self.info.center_hz
        self.info, self.stored_floor = info, None
        span = receiver.settings.span
        for choice in (span, span and (span[0] + shift, span[1] + shift), None):
            settings = replace(receiver.settings, span=choice)
            try:
                band = self._band_for(settings)
                break
            except SettingError:
                if choice is None:
                    raise
        self._build(band, replace(receiver, settings=settings))
        if choice != span:
            self._out.append(Event(self.now_s, "source", "The source was retuned away from the span, which follows."))

    def configure(self, receiver: Receiver) -> None:
        """Take new settings from the next frame on. If they do not fit the source, nothing changes."""
        band = self._band_for(receiver.settings)
        if self.chain.can_adopt(band, receiver):
            self._submit([], drain=True)
            self.chain.adopt(receiver)
            self._announce(self._origin_s + self._framer.frames * band.frame_s)
        else:
            self._break()
            self._build(band, receiver)

    def restart(self) -> None:
        """Forget all that was learnt, and begin again at the next sample, as a replay of a recording would."""
        self._break()
        self._build(self.chain.band, self.chain.receiver)

    def seek(self, position: int) -> None:
        """Go on from that sample of a recording. The run's own clock keeps counting."""
        assert isinstance(self.source, Recording)
        self._break()
        self.source.seek(position)
        self.ended = False
        if self.source.info != self.info:
            self._retune(self.source.info)
        else:
            self._build(self.chain.band, self.chain.receiver)

    def set_floor(self, floor: StoredFloor | None, learn: bool = False) -> None:
        """Use a stored floor, go back to the automatic one, or `learn` one from input that holds no signal."""
        if floor and floor.on(self.chain.band) is None:
            covered = format_range(floor.low_hz, floor.high_hz)
            raise InputError(f"That floor covers {covered}, not this span. Learn a floor at this tuning.")
        self._submit([], drain=True)
        self.stored_floor = floor
        self.chain.restart_floor(floor, trust=learn)

    def close(self) -> None:
        self._ahead.close()
        self.source.close()


def require_one_frame(info: StreamInfo, band: Band) -> None:
    """Refuse a recording that ends before its first frame does."""
    if info.samples is not None and info.samples < band.frame_samples:
        raise InputError(
            f"{info.name} is too short: it has {info.samples:,} samples, and one frame takes {band.frame_samples:,} "
            f"({format_duration(band.frame_s)}). Use fewer channels, bins or looks, or a longer recording."
        )


def scan(
    source: str | os.PathLike[str] | np.ndarray,
    settings: Settings | None = None,
    *,
    sample_rate_hz: float | None = None,
    center_hz: float | None = None,
) -> Iterator[Frame]:
    """Yield the frames of a recording, a radio or an array of samples. Without `settings`, suitable ones are chosen."""
    options = SourceOptions(sample_rate_hz=sample_rate_hz, center_hz=center_hz)
    opened = MemorySource(source, options) if isinstance(source, np.ndarray) else open_source(str(source), options)
    with closing(opened):
        receiver = solve_receiver(settings or settings_for(opened, {}))
        with closing(Pipeline(opened, receiver, score=False, read_ahead=True)) as pipeline:
            require_one_frame(opened.info, pipeline.chain.band)
            while not pipeline.ended:
                yield from (record for record in pipeline.step() if isinstance(record, Frame))
