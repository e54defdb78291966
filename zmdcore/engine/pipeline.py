"""From a source's pieces to records, at one tuning at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

from zmdcore.audit.score import REFERENCE, TRUTH
from zmdcore.detect.floor.across import FloorMap
from zmdcore.engine.ahead import WorkAhead
from zmdcore.engine.chain import Chain, Checks, Truth
from zmdcore.engine.run import PAUSED, Run
from zmdcore.engine.scout import scout
from zmdcore.engine.suggest import settings_for
from zmdcore.engine.visitor import Visitor
from zmdcore.frontend.framer import Batch, Framer
from zmdcore.frontend.front_end import Transformed
from zmdcore.model.band import Band
from zmdcore.model.config import Config
from zmdcore.model.errors import InputError, SettingError
from zmdcore.model.floor import StoredFloor
from zmdcore.model.records import Event, Gap, Record, Segment
from zmdcore.model.settings import Settings
from zmdcore.model.status import TOO_SLOW
from zmdcore.model.stream import StreamInfo
from zmdcore.model.units import format_duration
from zmdcore.sources.base import RETUNING, Loss, Note, Piece, Recording, Refusal, Scene, Source
from zmdcore.theory.receiver import Receiver, solve_receiver

_BLOCK_SAMPLES = 1 << 20
_BLOCK_FRAMES = 256
_AHEAD_BATCHES, _AHEAD_SAMPLES = 10, 1 << 23  # with fewer, a core often stands idle


class Pipeline(Run):
    """With `read_ahead`, and for a live source, transforms run on other threads while earlier frames are decided, so a
    step's frames may come with a later step. `tap` sees every piece that is read.
    """

    def __init__(
        self,
        source: Source,
        receiver: Receiver,
        config: Config,
        read_ahead: bool = False,
        start_s: float = 0.0,
        floors: FloorMap | None = None,
    ) -> None:
        super().__init__(source, config, floors or FloorMap())
        self.scored_against = (TRUTH if isinstance(source, Scene) else REFERENCE) if config.score else None
        self._checks = Checks(config.audit, self.scored_against == REFERENCE)
        self.tap: Callable[[Piece], None] | None = None
        self._cut = 0  # frames, with those that still wait for their verdicts
        self._ahead: WorkAhead[Transformed] = WorkAhead(threaded=read_ahead or source.live)
        self._origin_s, self._since_origin = start_s, 0
        self._heard = False
        self._learning = False  # a floor that is to be stored
        self._build(band_for(self.info, receiver.settings), receiver)
        self._out += [Event(start_s, "source", note) for note in source.notes]
        self._scouting = self._scout(self.info.center_hz) if self.info.limits else None

    @property
    def now_s(self) -> float:
        return self._origin_s + self._since_origin / self.info.sample_rate_hz

    def _build(self, band: Band, receiver: Receiver) -> None:
        self.receiver, bound = receiver, self._floors.bound(band) if self.config.look_aside else None
        self.chain = Chain(band, receiver, self._checks, self._stored_power(band), bound)
        self.chain.set_filter(self.info.bandwidth_hz)
        if self._learning:
            self.chain.restart_floor(trust=True)
        self._framer = Framer(self.chain.front_end.aic)
        self._scene_start = self.source.align(band) if isinstance(self.source, Scene) else 0
        self._announce(self.now_s)

    def _stored_power(self, band: Band) -> np.ndarray | None:
        """A stored floor outlasts a tuning that it does not cover, and serves again when that ends."""
        try:
            return self.stored_floor.on(band) if self.stored_floor else None
        except InputError as error:
            self._out.append(Event(self.now_s, "floor", f"{error} Until then the automatic floor is in use."))
            return None

    def announce(self) -> None:
        self._submit([], drain=True)
        self._announce(self._origin_s + self._framer.frames * self.chain.band.frame_s)

    def _announce(self, time_s: float) -> None:
        source, position_s, utc = self.source, time_s, None
        if isinstance(source, Recording):
            position_s = source.position / self.info.sample_rate_hz - (self.now_s - time_s)
            utc = source.utc_at(position_s)
        elif source.live:
            utc = datetime.now(UTC) - timedelta(seconds=self.now_s - time_s)
        self.segment = Segment(
            time_s,
            self.chain.band,
            self.chain.receiver.settings,
            self.info.name,
            utc,
            position_s,
            self.info.simulated,
            self.config.raster,
            self.info,
        )
        self._out.append(self.segment)

    def samples_until(self, frames: int | None, duration_s: float | None) -> int | None:
        wanted = []
        if frames is not None:
            left = frames - self._cut
            wanted.append(self._framer.missing(left) if left > 0 else 0)
        if duration_s is not None:
            wanted.append(max(0, round((duration_s - self.now_s) * self.info.sample_rate_hz)))
        return min(wanted, default=None)

    def step(self, most_samples: int | None = None, discard: bool = False) -> list[Record]:
        if self._scouting:
            if next(self._scouting, self) is self:
                self._scouting = None
            return self.take()
        count = self._block_samples()
        self._give_way()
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
            if piece.cause != TOO_SLOW:  # the length of such a gap is known exactly, so the clock is still right
                self._heard = False
            elif message := self.strain.dropped(self.now_s, piece.duration_s):
                self._out.append(Event(self.now_s, "slow", message))
        elif isinstance(piece, Refusal):
            raise InputError(piece.cause)
        elif piece != self.info:
            self._break()
            self._retune(piece)
        return self.take()

    def _block_samples(self) -> int:
        return self._framer.missing(max(1, min(_BLOCK_FRAMES, _BLOCK_SAMPLES // self.chain.band.frame_samples)))

    def _give_way(self) -> None:
        self.strain.feel(self.now_s, self.source.backlog if self.frames else 0.0)
        if self.strain.drop_score and self._checks.reference:
            self._checks, self.scored_against = self._checks._replace(reference=False), None
            self.chain.drop_score()
            self._out.append(Event(self.now_s, "slow", "This machine is barely keeping up, so scoring has stopped."))

    def tune(self, center_hz: float, gain_db: float | None) -> None:
        """Go to another centre of a source that can be tuned."""
        self._break()
        self._scouting = self._scout(center_hz, gain_db, go=True)

    def _scout(self, center_hz: float, gain_db: float | None = None, go: bool = False) -> Iterator[None]:
        """Before the first frame the clock stands still meanwhile; later, that time is a gap."""
        visitor, began_s = Visitor(self.source, self.now_s), self.now_s
        if go:
            visitor.go(center_hz, gain_db)
        for _ in scout(visitor, self._floors, center_hz, self.config, self.config.look_aside):
            self._out += [
                replace(new, start_s=began_s, end_s=began_s) if isinstance(new, Gap) else new for new in visitor.news
            ]
            visitor.news = []
            yield
        self._out += visitor.news
        if visitor.has_moved:
            visitor.go(center_hz)
            while not isinstance(piece := visitor.read(1), StreamInfo):
                if isinstance(piece, Refusal):
                    raise InputError(piece.cause)
                yield
        if self.frames:
            self._break(visitor.now_s - began_s)
            self._out.append(Gap(began_s, self.now_s, RETUNING))
        self._heard = False
        self._retune(self.source.info)

    def _take_samples(self, samples: np.ndarray) -> None:
        first_s = self.now_s
        self.samples += len(samples)
        self._since_origin += len(samples)
        if len(samples) and not self._heard:
            self._heard = True
            if self.source.live or self.frames:  # the clock is set by the first samples, and again after a gap
                self._out = [record for record in self._out if record is not self.segment]
                self._announce(first_s)
        batches = self._framer.push(samples)
        if self._ahead.pool and isinstance(self.source, Recording):
            self.source.expect_read(self._block_samples(), self._ahead.pool)
        self._submit(batches)

    def finish(self) -> list[Record]:
        self._break()
        self.ended = True
        return self.take()

    def _submit(self, batches: list[Batch], drain: bool = False) -> None:
        for batch in batches:
            self._cut += len(batch.samples) // self.chain.band.frame_samples
            self._ahead.add(partial(self.chain.front_end.transform, batch))
        ahead = min(_AHEAD_BATCHES, max(1, _AHEAD_SAMPLES // self.chain.band.frame_samples))
        for done in self._ahead.results(0 if drain else ahead, promptly=self.source.live):
            self._decide(done)

    def _decide(self, done: Transformed) -> None:
        self._out += self.chain.decide(done, self.segment, self._origin_s, self.frames, self._truth())
        self.frames += len(done.shares)
        floor = self.chain.floor
        if self._learning and floor.power is not None:
            self.stored_floor, self._learning = StoredFloor.of(self.chain.band, floor.power), False

    def _truth(self) -> Truth | None:
        scene, size, start = self.source, self.chain.band.frame_samples, self._scene_start
        if self.scored_against != TRUTH or not isinstance(scene, Scene):
            return None
        return lambda frame: scene.truth(start + frame * size, start + (frame + 1) * size)

    def _break(self, lost_s: float = 0.0) -> None:
        """End the stretch of unbroken samples, so that no frame spans what follows."""
        self._submit(self._framer.finish(), drain=True)
        self._origin_s, self._since_origin = self.now_s + lost_s, 0
        self._framer = Framer(self.chain.front_end.aic)
        self.chain.mark_gap()

    def _retune(self, info: StreamInfo) -> None:
        receiver, shift = self.chain.receiver, info.center_hz - self.info.center_hz
        if info.sample_rate_hz != self.info.sample_rate_hz:  # a radio has told its real rate
            receiver = solve_receiver(settings_for(self.source, self.config)[0])
        self.info = info
        span = receiver.settings.span if self.config.choices.span or not info.limits else None
        if span is None and self.config.raster and info.limits:
            receiver = solve_receiver(settings_for(self.source, self.config)[0])
            span = receiver.settings.span
        for choice in (span, span and (span[0] + shift, span[1] + shift), None):
            settings = replace(receiver.settings, span=choice)
            try:
                band = band_for(self.info, settings)
                break
            except SettingError:
                if choice is None:
                    raise
        self._build(band, replace(receiver, settings=settings))
        if choice != span:
            self._out.append(Event(self.now_s, "source", "The source was retuned away from the span, which follows."))

    def configure(self, receiver: Receiver, config: Config) -> None:
        """Take new settings from the next frame on. If they do not fit the source, nothing changes."""
        band = band_for(self.info, receiver.settings)
        self.config = config
        if self.chain.can_adopt(band, receiver):
            self._submit([], drain=True)
            self.receiver = receiver
            self.chain.adopt(receiver)
            self.announce()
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
        power = floor.on(self.chain.band) if floor else None
        self._submit([], drain=True)
        self.stored_floor, self._learning = floor, learn
        self.chain.restart_floor(power, learn, self._floors.bound(self.chain.band) if self.config.look_aside else None)

    def close(self) -> None:
        self._ahead.close()
        super().close()


def band_for(info: StreamInfo, settings: Settings) -> Band:
    """Refuses a recording that ends before its first frame does."""
    band = Band.of(settings, info.sample_rate_hz, info.center_hz, info.is_complex)
    if info.samples is not None and info.samples < band.frame_samples:
        raise InputError(
            f"{info.name} is too short: it has {info.samples:,} samples, and one frame takes {band.frame_samples:,} "
            f"({format_duration(band.frame_s)}). Use fewer channels, bins or looks, or a longer recording."
        )
    return band
