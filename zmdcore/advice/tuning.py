"""All that was seen on one set of channels under one set of settings, and the advice that follows from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from zmdcore.advice.evidence import BREAKS, EXCESS, HEARD, OBSERVED, VACANT, Evidence
from zmdcore.advice.grades import Flaw, Grades, grade
from zmdcore.advice.ranges import RangeCounter, counted_widths
from zmdcore.advice.ranking import Place, Ranking
from zmdcore.advice.timeline import Timeline
from zmdcore.model.config import Raster, Wishes
from zmdcore.model.hole import Advice, Hole
from zmdcore.model.records import Segment
from zmdcore.model.settings import plain_settings
from zmdcore.model.status import AUDIT_REMEDY
from zmdcore.model.units import format_hz, format_share, format_width

_MOST_STRETCHES = 200  # each seek begins one, and so does each gap of a radio
_DOUBTS = {
    Flaw.TAKEN: "It is not confirmed now, though it was clear before.",
    Flaw.DC_SPIKE: "The receiver's own DC spike lies here, and hides whatever else might. Tune a little aside to see.",
    Flaw.UNHEARD: "It has hardly been heard. Observe for longer, or use more branches.",
    Flaw.WITHHELD: "The audit doubts that the floor here is noise: it may be a wide signal.",
    Flaw.DEAF: "The receiver is deaf here, on its filter's skirt or beyond. Tune so that this lies nearer the middle.",
}


def radio_fields(segment: Segment) -> dict[str, Any]:
    info = segment.info
    fields = (
        {"gain_db": info.gain_db, "antenna": info.antenna, "tuner": info.limits.tuner} if info and info.limits else {}
    )
    return {"sample_rate_hz": segment.band.sample_rate_hz, **fields}


@dataclass(eq=False)
class Tuning:
    edges_hz: np.ndarray
    frame_s: float
    source: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    simulated: bool = False
    utc_zero: datetime | None = None  # the time at which the session's clock read 0
    raster: Raster | None = None
    dc_hz: float | None = None  # where an IQ receiver was tuned
    swept: bool = False
    radio: dict[str, Any] = field(default_factory=dict)  # how it was set, by the keys of a log's segment

    def __post_init__(self) -> None:
        channels = len(self.edges_hz) - 1
        self.timeline, self.evidence = Timeline(channels), Evidence(channels)
        self.ranges: RangeCounter | None = None
        self.logged_holes: Sequence[Hole] = ()  # their exact counts serve where there are no frames to count
        self._played: list[list[float]] = []  # stretches of the source, in seconds

    @classmethod
    def of(cls, segment: Segment) -> Tuning:
        band, settings = segment.band, plain_settings(segment.settings)
        dc_hz = band.center_hz if band.is_complex and not segment.swept else None
        about = segment.simulated, segment.utc_at(0.0), segment.raster, dc_hz, segment.swept
        return cls(band.edges_hz, band.frame_s, segment.source, settings, *about, radio_fields(segment))

    @property
    def channel_hz(self) -> float:
        return float(self.edges_hz[-1] - self.edges_hz[0]) / (len(self.edges_hz) - 1)

    @property
    def observed_s(self) -> np.ndarray:
        """Shape (L,)."""
        return self.evidence.sums[OBSERVED] * self.frame_s

    @property
    def vacant_share(self) -> np.ndarray:
        """Shape (L,); NaN where nothing was observed."""
        with np.errstate(invalid="ignore"):
            return self.evidence.sums[VACANT] / self.evidence.sums[OBSERVED]

    def utc_at(self, time_s: float) -> datetime | None:
        return self.utc_zero + timedelta(seconds=time_s) if self.utc_zero else None

    def is_news(self, start_s: float, end_s: float) -> bool:
        """Whether that stretch of the source is heard for the first time. From now on it is not."""
        slack_s = (end_s - start_s) / 100
        if any(start_s < played[1] - slack_s and end_s > played[0] + slack_s for played in self._played):
            return False
        if self._played and abs(start_s - self._played[-1][1]) <= slack_s:
            self._played[-1][1] = end_s
        else:
            self._played = [*self._played[-_MOST_STRETCHES:], [start_s, end_s]]
        return True

    def grades(self, recent_s: float | None = None) -> Grades:
        dc_channels = None
        if self.dc_hz is not None and self.edges_hz[0] < self.dc_hz < self.edges_hz[-1]:
            place = (self.dc_hz - self.edges_hz[0]) / self.channel_hz
            dc_channels = slice(max(0, math.floor(place - 0.25)), math.ceil(place + 0.25))
        cell_looks = self.frame_s * self.channel_hz  # B·T
        return grade(self.evidence.recent(recent_s), self.evidence.unclear_run, cell_looks, dc_channels)

    def ranking(self, grades: Grades, recent_s: float | None = None) -> Ranking:
        widths = None if self.swept else counted_widths(len(self.edges_hz) - 1)
        return Ranking(grades, self.evidence.recent(recent_s)[HEARD], self.edges_hz, self.raster, widths)

    def advice(self, wishes: Wishes) -> Advice:
        sums, grades = self.evidence.recent(wishes.recent_s), self.grades(wishes.recent_s)
        if not sums[OBSERVED].any():
            return Advice()
        ranking = self.ranking(grades, wishes.recent_s)
        found = ranking.of_width(wishes.need_hz) if wishes.need_hz else ranking.as_wide_as_they_come()
        holes, doubtful = ([self._hole(place, sums, grades, ranking) for place in places] for places in found)
        return Advice(holes, doubtful, self._notes(grades))

    def watched(self, wishes: Wishes) -> list[Hole]:
        """The watched ranges that lie within this tuning, whether they are holes or not."""
        sums, grades = self.evidence.recent(wishes.recent_s), self.grades(wishes.recent_s)
        ranking, found = self.ranking(grades, wishes.recent_s), []
        for low_hz, high_hz in wishes.watches:
            first, stop = (np.array([low_hz, high_hz]) - self.edges_hz[0]) / self.channel_hz + (1e-3, -1e-3)
            if 0 <= first < stop <= len(grades.flaw):
                place = Place(math.floor(first), math.ceil(stop), (low_hz + high_hz) / 2, 0.0)
                found.append(replace(self._hole(place, sums, grades, ranking), low_hz=low_hz, high_hz=high_hz))
        return found

    def _hole(self, place: Place, sums: np.ndarray, grades: Grades, ranking: Ranking) -> Hole:
        own = slice(place.first, place.stop)
        low_hz, high_hz = float(self.edges_hz[place.first]), float(self.edges_hz[place.stop])
        calls, excess = sums[VACANT, own].sum(), sums[EXCESS, own].sum()
        level_db = round(10 * math.log10(excess / calls), 2) if calls and excess > 0 else None
        clear, observed_s = float(grades.clear[own].min()), float(sums[OBSERVED, own].min()) * self.frame_s
        counts = self._counts(place, sums, low_hz, high_hz)
        return Hole(
            low_hz,
            high_hz,
            *counts,
            observed_s,
            place.center_hz,
            clear,
            level_db,
            self._reason(place, grades, ranking, level_db),
        )

    def _counts(self, place: Place, sums: np.ndarray, low_hz: float, high_hz: float) -> tuple[float, float, float]:
        """The share of frames in which all of a range was vacant, and its present and longest runs in seconds."""
        observed = np.maximum(sums[OBSERVED, place.first : place.stop], 1)
        # Where ranges were not counted: each frame that failed has a first channel that failed, so this is a lower
        # bound, and exact as long as a frame's failed channels lie together.
        failed = sums[BREAKS, place.first : place.stop] / observed
        share = max(0.0, float(sums[VACANT, place.first] / observed[0] - failed[1:].sum()))
        whole = self.evidence.sums[OBSERVED, place.first]
        if self.ranges and self.ranges.frames == whole and (counts := self.ranges.counts(place.first, place.stop)):
            longest = min(counts[2], observed[0])
            exact = counts[0] / whole if observed[0] == whole else share
            return float(exact), min(counts[1], float(longest)) * self.frame_s, float(longest) * self.frame_s
        for hole in self.logged_holes if observed[0] == whole else ():
            if abs(hole.low_hz - low_hz) + abs(hole.high_hz - high_hz) < self.channel_hz / 2:
                return hole.share, hole.current_s, hole.longest_s
        return share, 0.0, 0.0

    def _reason(self, place: Place, grades: Grades, ranking: Ranking, level_db: float | None) -> str:
        own = slice(place.first, place.stop)
        flaw, clear = Flaw(grades.flaw[own].max()), format_share(float(grades.clear[own].min()))
        if flaw is Flaw.BUSY:
            return f"It was clear for only {clear} of the time."
        if flaw is Flaw.FAINT:
            return f"A faint, steady signal lifts it by up to {np.nanmax(grades.lift_db[own]):.1f} dB."
        if flaw is not Flaw.NONE:
            return _DOUBTS[flaw]
        below, above = map(int, ranking.margins(place.first, place.stop))
        beyond = place.first - below - 1 if below <= above else place.stop + above
        nearest = "the span's edge"
        if 0 <= beyond < len(grades.flaw):
            names = {Flaw.DC_SPIKE: "the receiver's DC spike", Flaw.DEAF: "the filter's skirt"}
            nearest = names.get(Flaw(grades.flaw[beyond]), "the nearest signal or doubt")
        distance = format_width((min(below, above) + (place.stop - place.first) / 2) * self.channel_hz)
        level = "" if level_db is None else f", at {level_db:+z.1f} dB over the floor"
        return f"Clear for {clear} of the time{level}. Its centre is {distance} from {nearest}."

    def _notes(self, grades: Grades) -> list[str]:
        notes = []
        if withheld := float(np.mean(grades.flaw == Flaw.WITHHELD)):
            what = (
                f"The audit withheld {format_share(withheld)} of the span, where the floor does not behave like noise."
            )
            notes.append(f"{what} {AUDIT_REMEDY}")
        if (grades.flaw == Flaw.DC_SPIKE).any() and self.dc_hz is not None:
            notes.append(f"The narrow peak at {format_hz(self.dc_hz)} is most likely the receiver's own DC spike.")
        return notes
