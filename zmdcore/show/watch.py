"""The watch over a show, which knows the show's own transmitters.

Anything on a spare, or on a channel that is off, is an intruder. Beside a channel that is on, so is new energy that
the skirts of the show's own signals do not explain. An intruder exactly under an own signal cannot be seen.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from zmdcore.model.config import Span, WatchedChannel
from zmdcore.model.events import ChannelState, ShowAlert
from zmdcore.model.records import Flush, Frame, Gap, PassEnd, Record, Segment, Visit
from zmdcore.show.looks import Looks

UNSEEN_INTRUDER = "An intruder exactly under one's own signal cannot be seen."
_EDGE_DB, _SKIRT_DB = 25.0, 55.0  # how far an own signal has fallen at its edge, and half a width further out
_LOST_S, _UNCONFIRMED_S, _HOLD_S = 1.5, 1.0, 2.0  # before each is told; and for which an intruder is remembered
_SWITCHING_S = 0.2  # samples that were on their way still show a channel as it was
_MARGIN_MHZ = 2
_STALE_S, _STALE_PASSES = 3.0, 2.5


class ChannelStatus(NamedTuple):
    """How one channel stands. Its level is over the floor, and None while nothing rises there."""

    name: str
    state: ChannelState = ChannelState.OUT_OF_VIEW
    level_db: float | None = None
    heard_s: float | None = None  # when something was last heard on it
    intruder_hz: float | None = None
    backup_hz: float | None = None


def span_around(channels: Sequence[WatchedChannel]) -> Span:
    """A range that holds these channels with room to spare, on whole megahertz. It is wide enough to be swept."""
    low_hz, high_hz = min(each.center_hz for each in channels), max(each.center_hz for each in channels)
    return math.floor(low_hz / 1e6 - _MARGIN_MHZ) * 1e6, math.ceil(high_hz / 1e6 + _MARGIN_MHZ) * 1e6


def intruder_place(channel: WatchedChannel) -> float:
    """Where a rehearsal puts an intruder: on a channel that is off, and close beside one that is on."""
    return channel.center_hz + 1.25 * channel.width_hz * channel.on_air


@dataclass
class _Memory:
    """What is remembered of one channel at one frequency."""

    since_s: float  # earlier looks are from before it was switched or tuned
    state: ChannelState = ChannelState.OUT_OF_VIEW
    level_db: float | None = None
    heard_s: float | None = None
    seen_s: float = -math.inf
    as_wanted_s: float | None = None  # when it was last heard, if it is on, or confirmed vacant, if it is off
    intruder: tuple[float, float] | None = None  # its frequency, and when it was last heard
    alerted: tuple = field(default_factory=tuple)


class ShowWatch:
    """Takes a run's records, and gives alerts and each channel's status."""

    def __init__(self) -> None:
        self._channels: Sequence[WatchedChannel] = ()
        self._memories: dict[tuple[str, float, bool], _Memory] = {}
        self._segment: Segment | None = None
        self._looks: Looks | None = None
        self._usual = np.empty(0)  # what lay beside the show's own signals from the start; NaN before the first look
        self._pass_s, self._pass_began_s = math.inf, 0.0
        self._now_s = 0.0
        self.statuses: tuple[ChannelStatus, ...] = ()

    def set_channels(self, channels: Sequence[WatchedChannel]) -> None:
        if channels == self._channels:
            return
        heard_s = {key[:2]: memory.heard_s for key, memory in self._memories.items()}
        keys = ((each.name, each.center_hz, each.on_air) for each in channels)
        self._memories = {
            key: self._memories.get(key)
            or _Memory(self._now_s + _SWITCHING_S * bool(heard_s), heard_s=heard_s.get(key[:2]))
            for key in keys
        }
        self._channels, self._looks = channels, self._looks if channels else None
        self._publish()

    def add(self, record: Record) -> list[ShowAlert]:
        if not self._channels and isinstance(record, Frame):
            self._now_s = record.end_s
            return []
        if isinstance(record, Segment) or (isinstance(record, Flush) and record.ending):
            if isinstance(record, Segment) and self._segment and self._looks and record.band == self._segment.band:
                return []
            self._segment, self._looks = record if isinstance(record, Segment) else self._segment, None
            self._pass_s, self._pass_began_s = math.inf, self._segment.start_s if self._segment else 0.0
            for memory in self._memories.values():
                memory.state, memory.level_db, memory.as_wanted_s = ChannelState.OUT_OF_VIEW, None, None
            self._publish()
        if isinstance(record, Frame | Gap | PassEnd):
            self._now_s = max(self._now_s, record.end_s)
        if isinstance(record, PassEnd):
            self._pass_s, self._pass_began_s = record.end_s - self._pass_began_s, record.end_s
        if not (self._channels and self._segment and isinstance(record, Frame | Gap | Visit | PassEnd)):
            return []
        if self._looks is None:
            self._looks, self._usual = Looks(self._segment), np.full(self._segment.band.channels, np.nan)
        looked = (
            self._looks.add(record) if isinstance(record, Frame) else self._looks.end() if self._segment.swept else None
        )
        if looked is not None:
            self._judge(self._looks, looked)
        return self._alerts() if looked is not None or isinstance(record, Gap) else []

    def _judge(self, looks: Looks, looked: np.ndarray) -> None:
        allowed = self._own_skirts(looks)
        # The first look sets what is usual, and whatever leaves is new if it comes back.
        foreign = np.where(looks.peak > allowed, looks.peak, 1.0)
        self._usual[looked] = np.where(looks.peak[looked] > looks.limit, self._usual[looked], 1.0)
        self._usual[looked] = np.where(np.isnan(self._usual), foreign, self._usual)[looked]
        for channel, memory in zip(self._channels, self._memories.values(), strict=True):
            own, near = (_within(looks, channel.center_hz, half) for half in (channel.width_hz / 2, channel.reach_hz))
            is_inside = (
                looks.band.low_hz <= channel.center_hz - channel.width_hz / 2 + 1
                and channel.center_hz + channel.width_hz / 2 - 1 <= looks.band.high_hz
            )
            if not (
                is_inside and len(own) and np.isin(near, looked).any() and looks.seen_s[own].min() >= memory.since_s
            ):
                continue
            memory.seen_s, is_heard = float(looks.seen_s[own].min()), looks.peak[own].max() > looks.limit
            memory.level_db = 10 * math.log10(looks.mean[own].max()) if is_heard else None
            memory.heard_s = self._now_s if is_heard else memory.heard_s
            watched = near[looks.seen_s[near] >= memory.since_s] if channel.on_air else own
            usual = np.nan_to_num(self._usual[watched], nan=np.inf) if channel.on_air else 1.0
            excess = looks.peak[watched] / np.maximum(allowed[watched], looks.limit * usual)
            if excess.max() > 1:
                where_hz = np.average(looks.centres_hz[watched], weights=looks.peak[watched] * (excess > 1))
                memory.intruder = float(where_hz), self._now_s
            elif memory.intruder and self._now_s > memory.intruder[1] + _HOLD_S:
                memory.intruder = None
            self._set_state(memory, channel.on_air, bool(is_heard if channel.on_air else looks.is_vacant[own].all()))

    def _set_state(self, memory: _Memory, on_air: bool, is_as_wanted: bool) -> None:
        if is_as_wanted or memory.as_wanted_s is None:
            memory.as_wanted_s = self._now_s
        if memory.intruder:
            memory.state = ChannelState.DISTURBED
        elif is_as_wanted:
            memory.state = ChannelState.OURS if on_air else ChannelState.CLEAR
        elif self._now_s - memory.as_wanted_s >= (_LOST_S if on_air else _UNCONFIRMED_S):
            memory.state = ChannelState.LOST if on_air else ChannelState.DISTURBED

    def _own_skirts(self, looks: Looks) -> np.ndarray:
        """For each channel of the band, the power that the show's own transmitters explain."""
        allowed = np.zeros(looks.band.channels)
        for each in (each for each in self._channels if each.on_air):
            own, half_hz = _within(looks, each.center_hz, each.width_hz / 2), each.width_hz / 2
            near = _within(looks, each.center_hz, 3 * each.reach_hz)
            beyond = (abs(looks.centres_hz[near] - each.center_hz) - half_hz - looks.band.channel_hz) / half_hz
            fall_db = np.interp(beyond, [0, 1], [_EDGE_DB, _SKIRT_DB])
            allowed[near] += np.where(beyond <= 0, np.inf, looks.peak[own].max(initial=0) * 10 ** (-fall_db / 10))
        return allowed

    def _alerts(self) -> list[ShowAlert]:
        assert self._segment
        stale_s = _STALE_S + (_STALE_PASSES * self._pass_s if self._segment.swept else 0.0)
        went_dark = set()
        for channel, memory in zip(self._channels, self._memories.values(), strict=True):
            if memory.state is not ChannelState.OUT_OF_VIEW and self._now_s > memory.seen_s + stale_s:
                memory.state, memory.level_db, memory.as_wanted_s = ChannelState.OUT_OF_VIEW, None, None
                went_dark.add(channel.name)
        self._publish()
        alerts = []
        for channel, memory, now in zip(self._channels, self._memories.values(), self.statuses, strict=True):
            is_trouble = now.state in (ChannelState.LOST, ChannelState.DISTURBED) or now.name in went_dark
            if is_trouble and memory.alerted != (now.state, now.backup_hz):
                span = channel.center_hz - channel.width_hz / 2, channel.center_hz + channel.width_hz / 2
                alerts.append(
                    ShowAlert(
                        self._now_s, now.name, now.state, channel.is_spare, now.intruder_hz, now.backup_hz, span=span
                    )
                )
            memory.alerted = now.state, now.backup_hz
        return alerts

    def _publish(self) -> None:
        """No spare is offered to two channels, and those that are on the air choose first."""
        pairs = list(zip(self._channels, self._memories.values(), strict=True))
        spares = [each for each, memory in pairs if each.is_spare and memory.state is ChannelState.CLEAR]
        backups_hz = {}
        for channel, memory in sorted(pairs, key=lambda pair: not pair[0].on_air):
            spare = next((each for each in spares if each.group == channel.group), None)
            if spare and memory.state is ChannelState.DISTURBED and not channel.is_spare:
                backups_hz[channel.name] = spare.center_hz
                spares.remove(spare)
        self.statuses = tuple(
            ChannelStatus(
                each.name, it.state, it.level_db, it.heard_s, it.intruder and it.intruder[0], backups_hz.get(each.name)
            )
            for each, it in pairs
        )


def _within(looks: Looks, center_hz: float, half_hz: float) -> np.ndarray:
    """The numbers of the channels that a range touches, and that can be seen."""
    own = looks.band.channels_in(center_hz - half_hz, center_hz + half_hz)
    return own.start + np.flatnonzero(~looks.is_hidden[own])
