"""Observations: what one origin saw of some channels over some time, as frozen values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from zmdcore.model.config import Raster
from zmdcore.model.events import Event
from zmdcore.model.frequency_plan import FrequencyPlan
from zmdcore.model.hole import Hole
from zmdcore.model.records import Segment
from zmdcore.model.settings import plain_settings
from zmdcore.model.signals import Signal
from zmdcore.model.summary import Summary
from zmdcore.survey.counts import OBSERVED, VACANT, ChannelCounts
from zmdcore.survey.grades import Grades, grade
from zmdcore.survey.ranges import RangeCounter
from zmdcore.survey.timeline import Timeline


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where evidence comes from: the source, and how its radio was set."""

    source: str = ""
    simulated: bool = False
    sample_rate_hz: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    tuner: str | None = None

    @classmethod
    def of(cls, segment: Segment) -> Origin:
        radio = segment.info if segment.info and segment.info.limits else None
        return cls(
            source=segment.source,
            simulated=segment.simulated,
            sample_rate_hz=segment.band.sample_rate_hz,
            gain_db=radio.gain_db if radio else None,
            antenna=radio.antenna if radio else None,
            tuner=radio.limits.tuner if radio and radio.limits else None,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """How an observation was made: its origin, its channels and the detector's settings."""

    origin: Origin = Origin()
    edges_hz: np.ndarray  # shape (L + 1,), in equal steps
    frame_s: float
    settings: Mapping[str, Any] = field(default_factory=dict)
    utc_zero: datetime | None = None  # the time at which the session's clock read 0
    raster: Raster | None = None
    dc_hz: float | None = None  # where an IQ receiver was tuned
    swept: bool = False

    @classmethod
    def of(cls, segment: Segment) -> Setup:
        band = segment.band
        return cls(
            origin=Origin.of(segment),
            edges_hz=band.edges_hz,
            frame_s=band.frame_s,
            settings=plain_settings(segment.settings),
            utc_zero=segment.utc_at(0.0),
            raster=segment.raster,
            dc_hz=band.center_hz if band.is_complex and not segment.swept else None,
            swept=segment.swept,
        )

    @property
    def channels(self) -> int:
        return len(self.edges_hz) - 1

    @property
    def channel_hz(self) -> float:
        return float(self.edges_hz[-1] - self.edges_hz[0]) / self.channels

    def utc_at(self, time_s: float) -> datetime | None:
        return self.utc_zero + timedelta(seconds=time_s) if self.utc_zero else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation(Setup):
    """A setup, and all that was seen with it. Its parts are copies that nothing adds to."""

    counts: ChannelCounts
    ranges: RangeCounter | None = None
    logged_holes: Sequence[Hole] = ()  # their exact counts serve where there are no frames to count
    closed_intervals: Timeline
    open_interval: Summary | None = None
    set_aside: int = 0  # 0 in the present survey; each earlier one of a log has a number of its own

    @cached_property
    def timeline(self) -> Timeline:
        """Occupancy over time, up to the last frame."""
        timeline = self.closed_intervals.copy()
        if self.open_interval:
            timeline.add(self.open_interval)
        return timeline

    @property
    def observed_s(self) -> np.ndarray:
        """Shape (L,)."""
        return self.counts.sums[OBSERVED] * self.frame_s

    @property
    def vacant_share(self) -> np.ndarray:
        """Shape (L,); NaN where nothing was observed."""
        with np.errstate(invalid="ignore"):
            return self.counts.sums[VACANT] / self.counts.sums[OBSERVED]

    def grades(self, since_s: float | None = None) -> Grades:
        """Each channel's grade, by the evidence from that time on or by all of it."""
        return self._all_grades if since_s is None else self._graded(self.counts.since(since_s))

    @cached_property
    def _all_grades(self) -> Grades:
        return self._graded(self.counts.sums)

    def _graded(self, sums: np.ndarray) -> Grades:
        dc_channels = None
        if self.dc_hz is not None and self.edges_hz[0] < self.dc_hz < self.edges_hz[-1]:
            place = (self.dc_hz - self.edges_hz[0]) / self.channel_hz
            dc_channels = slice(max(0, math.floor(place - 0.25)), math.ceil(place + 0.25))
        cell_looks = self.frame_s * self.channel_hz  # B·T
        return grade(sums, self.counts.unclear_run, cell_looks, dc_channels, self.swept)


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """All the evidence of a session at one moment. Any thread may keep and read it."""

    observations: Sequence[Observation] = ()  # those with data: real ones before simulated ones, and the latest first
    current: Observation | None = None  # of the present tuning, even if it has no data yet
    signals: Mapping[int, Sequence[Signal]] = field(default_factory=dict)  # by the observations' `set_aside`
    events: Sequence[Event] = ()
    statuses: Mapping[str, int] = field(default_factory=dict)  # the number of frames with each
    lost_s: float = 0.0
    plan: FrequencyPlan | None = None

    def peers_of(self, observation: Observation) -> list[Observation]:
        """The observations that count together with this one, itself included.

        A simulation is never mixed with real evidence, nor a survey with one that the user ended.
        """
        kind = observation.set_aside, observation.origin.simulated
        return [each for each in self.observations if (each.set_aside, each.origin.simulated) == kind]

    @property
    def latest(self) -> list[Observation]:
        """The observations of the last survey that observed anything."""
        first = min(self.observations, key=lambda each: (each.set_aside > 0, -each.set_aside), default=None)
        return self.peers_of(first) if first else []
