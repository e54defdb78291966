"""Sweep a span that is wider than the radio's band, hop by hop."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from zmdcore.advice.grades import GOOD_SHARE
from zmdcore.detect.floor.across import REACH_HZ, FloorMap
from zmdcore.detect.floor.noise_floor import ON_A_SIGNAL
from zmdcore.engine.chain import Chain, Checks
from zmdcore.engine.run import Run, SweepProgress
from zmdcore.engine.scout import changed_gain, chooses_gain, gain_error_db, scout
from zmdcore.engine.suggest import on_raster, suggest_settings
from zmdcore.engine.visitor import Steps, Visitor
from zmdcore.frontend.framer import Batch
from zmdcore.frontend.front_end import FrontEnd
from zmdcore.frontend.hops import hop_band, plan_hops, usable_hz, usual_channel_hz, whole_band
from zmdcore.model.band import Band, Hop
from zmdcore.model.config import Config
from zmdcore.model.records import Event, Frame, Gap, PassEnd, Record, Segment, Visit, detail_of
from zmdcore.model.settings import Settings, check_number
from zmdcore.model.status import IN_DOUBT, NO_DATA, OK
from zmdcore.model.stream import StreamInfo
from zmdcore.model.units import format_hz, format_range
from zmdcore.sources.base import Source
from zmdcore.theory.receiver import Receiver, solve_receiver

_DWELL_S, _FEWEST_VERDICT_FRAMES = 0.054, 12  # the first is just under one block of rtl_tcp at 2.4 MS/s
_LOOK_ASIDE_UNDER_HZ = 20e6  # a wider span finds the floor within itself


class Layout(NamedTuple):
    receiver: Receiver  # of one hop
    whole: Band
    hops: list[Hop]


def lay_out(info: StreamInfo, config: Config) -> Layout:
    """`channels` counts those of the whole span, unless it is the size of a fixed graph."""
    choices, span = config.choices, config.choices.span
    assert span and info.limits
    info.limits.check(*span)
    sizes = Settings(bins=choices.bins or Settings.bins, looks=choices.looks or Settings.looks)
    channel_hz, fixed = usual_channel_hz(info, span), choices.channels if choices.wiring else None
    if fixed:
        channel_hz = usable_hz(info) / fixed
    elif choices.channels is not None:
        check_number("channels", choices.channels)
        channel_hz = (span[1] - span[0]) / choices.channels
    elif config.raster:
        span, channel_hz = (
            on_raster(info, config.raster.step_hz, span, config.raster.center_hz)["span"],
            config.raster.step_hz,
        )
    band = hop_band(info, channel_hz, sizes.bins, sizes.looks, fixed)
    # A hop is short, so its roll call must be too: this is what a recording of a hundred frames would get.
    short = replace(info, sample_rate_hz=band.span_hz, samples=100 * band.channels * band.bins * band.looks)
    given = {**choices.given(), "span": None, "channels": band.channels, "bins": band.bins, "looks": band.looks}
    settings = suggest_settings(short, given)
    whole = whole_band(band, span)
    return Layout(solve_receiver(replace(settings, span=span)), whole, plan_hops(band, whole))


class _Heard(NamedTuple):
    """A hop whose verdicts wait for the floor that the hops around it show."""

    chain: Chain
    visit: Visit
    records: list[Record]


class Sweep(Run):
    def __init__(self, source: Source, layout: Layout, config: Config, start_s: float, floors: FloorMap) -> None:
        super().__init__(source, config, floors)
        self._visitor, self._paused = Visitor(source, start_s), False
        self._held: deque[_Heard] = deque()
        self._adopt(layout)
        self._steps = self._sweep()

    def _adopt(self, layout: Layout) -> None:
        self.info, (self.receiver, self._whole, self._hops) = self.source.info, layout
        settings, band = self.receiver.settings, self._hops[0].band
        self._front_end, self._chains = FrontEnd(band, settings), dict[int, Chain]()
        roll_call = math.ceil(settings.channels / settings.branches)
        self._dwell = max(int(_DWELL_S / band.frame_s), roll_call + _FEWEST_VERDICT_FRAMES)
        self.announce()

    @property
    def now_s(self) -> float:
        return self._visitor.now_s

    def announce(self) -> None:
        self._release()
        info, utc = self.source.info, datetime.now(UTC) if self.source.live else None
        about = info.name, utc, self.now_s, info.simulated, self.config.raster, info
        self.segment = Segment(self.now_s, self._whole, self.receiver.settings, *about, swept=True)
        self._out.append(self.segment)

    def samples_until(self, frames: int | None, duration_s: float | None) -> int | None:
        enough_frames = frames is not None and self.config.passes is None and self.frames >= frames
        return 0 if enough_frames or (duration_s is not None and self.now_s >= duration_s) else None

    def step(self, most_samples: int | None = None, discard: bool = False) -> list[Record]:
        self._paused = discard
        if next(self._steps, self) is self:
            return self.finish()
        self.samples, self.info = self._visitor.samples, self.source.info
        news, self._visitor.news = self._visitor.news, []
        self._out += news  # at once, so that a fault shows while it lasts
        return self.take()

    def finish(self) -> list[Record]:
        self._release()
        self.ended = True
        return self.take()

    def _sweep(self) -> Iterator[None]:
        whole, config = self._whole, self.config
        look_aside = config.look_aside and whole.span_hz < _LOOK_ASIDE_UNDER_HZ
        yield from self._visitor.wait_for_samples()
        layout = lay_out(self.source.info, config)  # by now the radio has told its limits and its real rate
        yield from scout(self._visitor, self._floors, whole.center_hz, config, look_aside)
        self._adopt(layout)
        number = 0
        while number != config.passes:
            if (yield from self._pass(number)):
                self._release()
                self._out.append(PassEnd(self.now_s))
                number += 1

    def _pass(self, number: int) -> Steps[bool]:
        """Returns False if it must be made again, at a lower gain."""
        visitor, hops, began_s = self._visitor, self._hops, self.now_s
        visitor.go(hops[0].band.center_hz)
        for index, hop in enumerate(hops):
            left_s = (self.now_s - began_s) / index * (len(hops) - index) if index else None
            self.progress = SweepProgress(number, index / len(hops), (hop.band.low_hz, hop.band.high_hz), left_s)
            while self._paused:
                yield from visitor.collect(self._front_end.samples_for(1))
                yield
            tried_s = self.now_s
            stay = yield from visitor.collect(self._front_end.samples_for(self._dwell))
            if stay.samples is not None and number == 0 and (yield from self._lower_gain(stay.samples)):
                return False
            if index + 1 < len(hops):
                visitor.go(hops[index + 1].band.center_hz)  # first, so that the radio settles while this hop is judged
            if stay.samples is None or abs(stay.center_hz - hop.band.center_hz) > hop.band.bin_hz:
                cause = stay.cause or f"The radio went to {format_hz(stay.center_hz)} instead."
                span = hop.band.low_hz, hop.band.high_hz
                self._out.append(Event(tried_s, "hop", f"{format_range(*span)} was skipped. {cause}", span))
                self._out.append(Gap(self.now_s, self.now_s, cause))
            else:
                self._judge(index, number, stay.start_s, stay.samples)
                self._release(before_hz=hop.band.center_hz - REACH_HZ if number == 0 else math.inf)
            yield
        return True

    def _lower_gain(self, samples: np.ndarray) -> Steps[bool]:
        """Floors can only be compared at one gain, so all that was heard at the old one is dropped."""
        info = self.source.info
        if not chooses_gain(info, self.config.options) or (change_db := gain_error_db(samples)) >= 0:
            return False
        if (gain_db := changed_gain(info, change_db)) is None:
            return False
        self._visitor.go(info.center_hz, gain_db)
        yield from self._visitor.collect(1)
        self._held.clear()
        self._floors.clear(self.source.info.gain_db)
        self._adopt(Layout(self.receiver, self._whole, self._hops))
        self._out.append(
            Event(self.now_s, "source", f"A signal was about to clip, so the sweep begins again at {gain_db:g} dB.")
        )
        return True

    def _judge(self, index: int, number: int, start_s: float, samples: np.ndarray) -> None:
        hop, front_end = self._hops[index], self._front_end
        if index not in self._chains:
            checks = Checks(self.config.audit)
            self._chains[index] = Chain(hop.band, self.receiver, checks, hop=hop, front_end=front_end, probing=False)
        chain, first = self._chains[index], 1 + number * self._dwell  # frame 0 would be taken to begin with zeros
        chain.mark_gap()
        done = front_end.transform(Batch(samples, first))
        origin_s = start_s + front_end.aic.lead / hop.band.sample_rate_hz - first * hop.band.frame_s
        made = chain.decide(done, self.segment, origin_s, self.frames, None)
        # In a sweep, a hop that lies on a wide signal is no news.
        records: list[Record] = [each for each in made if isinstance(each, Frame) or each.kind in (NO_DATA, "clipping")]
        self.frames += self._dwell
        if chain.floor.power is not None and not chain.floor.is_lowered:
            self._floors.add(hop.band, chain.floor.power)
        power = np.nan_to_num(done.channel_power)
        visit = Visit(hop, number, start_s, power.mean(axis=0), power.max(axis=0))
        self._out.append(visit)
        self._held.append(_Heard(chain, visit, records))

    def _release(self, before_hz: float = math.inf) -> None:
        while self._held and self._held[0].visit.hop.band.center_hz < before_hz:
            chain, visit, records = self._held.popleft()
            if (bound := self._floors.bound(chain.band)) is not None:
                records = [_within(each, bound) if isinstance(each, Frame) else each for each in records]
                if not chain.floor.bind(bound):
                    chain.restart_floor(bound=bound)
            calls = [each.vacant for each in records if isinstance(each, Frame) and each.status in (OK, IN_DOUBT)]
            self._out += [*records, replace(visit, vacant=np.mean(calls, axis=0) >= GOOD_SHARE)] if calls else records


def _within(frame: Frame, bound: np.ndarray) -> Frame:
    """The frame without the calls that were made against a floor which other hops show to be a signal."""
    detail = detail_of(frame)
    if detail.floor is None or frame.status != OK or not (raised := detail.floor > ON_A_SIGNAL * bound).any():
        return frame
    detail = replace(detail, withheld=None if detail.withheld is None else detail.withheld & ~raised)
    return replace(frame, vacant=frame.vacant & ~raised, status=IN_DOUBT if raised.all() else OK, _detail=detail)
