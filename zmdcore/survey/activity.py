"""Find what rises over the floor in the full-rate power of the frames."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import special

from zmdcore.model.records import Frame, Segment, detail_of
from zmdcore.model.signals import Activity, Burst, SignalKind
from zmdcore.model.status import NO_DATA
from zmdcore.model.summary import Summary
from zmdcore.survey.bursts import RISEN, Profile, bursts_in
from zmdcore.survey.counts import OBSERVED, VACANT
from zmdcore.survey.observation import Setup

PAUSE_S, _PAUSE_FRAMES = 0.1, 1.5  # a shorter silence, as between the packets of a remote, ends no transmission
_MOST_BLOCK_CELLS = 1 << 20
_CHANCE, _FLOOR_MARGIN = 1e-10, 1.3  # of a cell of noise counting as risen, over a floor that is so much too low
_INDEPENDENT = 0.8  # of a cell's B·T bins and looks
_STAYS = 0.65  # of the threshold: a channel that has risen in a block is on as long as it stays above that
_WIDE_SHARE, _COMMON_PERCENTILE = 0.8, 15  # of the channels, which rise together; and which of them shows by how much
_DOMINANT_SHARE, _NARROW_SHARE = 0.5, 0.2  # a narrow signal with so much of the power is what clips
_SPLATTER = 0.1  # of its level, which its distortion stays under
_DC_CHANNELS = 3.0
_STEADY_SHARE, _NEXT_PASS = 0.9, 1.5  # a signal that is on through two visits, a pass apart, is one transmission


class ActivityFinder:
    """The search for activity in one segment's frames. It works on blocks of them, or in a sweep on hops and passes."""

    def __init__(self, segment: Segment) -> None:
        self._segment, band = segment, segment.band
        looks = max(1.0, _INDEPENDENT * band.bins * band.looks)
        self._risen = max(RISEN, _FLOOR_MARGIN * float(special.gammainccinv(looks, _CHANCE)) / looks)
        self._pause_s = max(PAUSE_S, _PAUSE_FRAMES * band.frame_s)
        self._most_frames = max(1, _MOST_BLOCK_CELLS // band.channels)
        self._block_frames = min(math.ceil(PAUSE_S / band.frame_s), self._most_frames)
        self._frames: list[Frame] = []
        self._was_on = np.zeros(band.channels, bool)  # in the last block without splatter
        self._pass = np.zeros((5, band.channels))  # the fields of a sweep's `Profile`, and the time that was heard
        self._pass_began_s = segment.start_s

    def add(self, frame: Frame) -> list[Activity]:
        """Take a frame. Those before the floor is known wait for it, so that a burst among them is not lost."""
        detail, done = detail_of(frame), []
        if self._frames and detail.hop is not detail_of(self._frames[-1]).hop:
            done = self._end_block()
        if frame.status != NO_DATA:
            self._frames.append(frame)
        if detail.floor is None:
            del self._frames[: -self._most_frames]
        elif not detail.hop and len(self._frames) >= self._block_frames:
            done += self._end_block()
        return done

    def flush(self, time_s: float | None = None) -> list[Activity]:
        """End the block. In a sweep, `time_s` ends the pass too."""
        done = self._end_block()
        if self._segment.swept and time_s is not None:
            profile, heard_s = Profile(*self._pass[:4]), self._pass[4]
            steady = profile._replace(level=profile.level * (profile.on_s >= _STEADY_SHARE * heard_s))
            bursts, nothing = bursts_in(profile, self._segment.band.edges_hz), np.zeros(0)
            steady_hz = self._segment.band.edges_hz[:-1][steady.level > 0]
            pass_s = _NEXT_PASS * (time_s - self._pass_began_s)
            for pause_s, wanted in ((pass_s, True), (self._pause_s, False)):
                own = [each for each in bursts if _holds_any(each, steady_hz, self._segment.band.channel_hz) == wanted]
                sampled = Activity(end_s=time_s, first=0, active=nothing, smeared=nothing, is_sampled=True)
                done.append(replace(sampled, bursts=own, pause_s=pause_s))
            self._pass, self._pass_began_s = np.zeros_like(self._pass), time_s
        return done

    def _end_block(self) -> list[Activity]:
        frames, self._frames = self._frames, []
        details = [detail_of(frame) for frame in frames]
        if (first_floor := next((each.floor for each in details if each.floor is not None), None)) is None:
            return []
        floors = np.array([first_floor if each.floor is None else each.floor for each in details], np.float32)
        ratios, hop = np.array([each.channel_power for each in details]) / floors, details[0].hop
        ratios = np.nan_to_num(ratios, copy=False, posinf=0.0) * (hop.used if hop else 1)
        wide, smeared = ([], 0) if hop else self._take_out_wide(ratios, frames)
        is_on = (ratios > _STAYS * self._risen) & (ratios.max(axis=0) > self._risen)
        splatter = self._splatter(ratios, is_on, np.array([frame.clipped for frame in frames]))
        smeared_on, is_on = is_on & splatter, is_on & ~splatter
        self._was_on = self._was_on if splatter.any() or hop else is_on.any(axis=0)
        counts = np.count_nonzero(is_on, axis=0), np.maximum(np.count_nonzero(smeared_on, axis=0), smeared)
        found = Activity(end_s=frames[-1].end_s, first=hop.first if hop else 0, active=counts[0], smeared=counts[1])
        profile = _profile(ratios, is_on, frames)
        if hop:
            self._add_to_pass(profile, hop.first, hop.used, len(frames) * hop.band.frame_s)
            return [found]
        edges_hz = self._segment.band.edges_hz
        bursts = [*map(self._named, bursts_in(profile, edges_hz)), *wide]
        if smeared_on.any():
            level = float(ratios[smeared_on].mean())
            bursts.append(self._over_span(SignalKind.SPLATTER, level, frames, smeared_on.any(axis=1)))
        return [replace(found, bursts=bursts, pause_s=self._pause_s)]

    def _take_out_wide(self, ratios: np.ndarray, frames: list[Frame]) -> tuple[list[Burst], int]:
        """Divide what lifts nearly every channel of a frame out of `ratios`. Returns it as a burst, and its frames."""
        is_wide = np.count_nonzero(ratios > _STAYS * self._risen, axis=1) > _WIDE_SHARE * ratios.shape[1]
        if not is_wide.any():
            return [], 0
        common = np.percentile(ratios[is_wide], _COMMON_PERCENTILE, axis=1, keepdims=True)
        is_splatter = all(frame.clipped for frame in np.array(frames)[is_wide]) and _is_dominated(ratios[is_wide])
        ratios[is_wide] /= np.maximum(common, 1)
        kind = SignalKind.SPLATTER if is_splatter else SignalKind.WIDE
        return [self._over_span(kind, float(common.mean()), frames, is_wide)], int(is_wide.sum())

    def _over_span(self, kind: SignalKind, level: float, frames: list[Frame], is_on: np.ndarray) -> Burst:
        band, rows = self._segment.band, np.flatnonzero(is_on)
        times_s = frames[rows[0]].start_s, frames[rows[-1]].end_s, len(rows) * band.frame_s
        return Burst(band.low_hz + band.span_hz / 2, band.span_hz, 10 * math.log10(level), *times_s, False, kind)

    def _splatter(self, ratios: np.ndarray, is_on: np.ndarray, clipped: np.ndarray) -> np.ndarray:
        """The channels that are on only while a narrow signal clips, and are far weaker than that signal."""
        if self._segment.swept or not clipped.any() or not _is_dominated(ratios[clipped]):
            return np.zeros(ratios.shape[1], bool)
        is_weak = ratios.max(axis=0) < _SPLATTER * ratios.max()
        return is_weak & is_on.any(axis=0) & ~is_on[~clipped].any(axis=0) & ~self._was_on

    def _named(self, burst: Burst) -> Burst:
        band = self._segment.band
        is_at_dc = band.is_complex and abs(burst.center_hz - band.center_hz) < band.channel_hz
        is_narrow = burst.width_hz < _DC_CHANNELS * band.channel_hz
        return burst._replace(kind=SignalKind.DC_SPIKE) if is_at_dc and is_narrow else burst

    def _add_to_pass(self, profile: Profile, first: int, used: np.ndarray, heard_s: float) -> None:
        own = np.flatnonzero(used)
        level, start_s, end_s, on_s, all_heard_s = self._pass[:, first + own]
        is_on, was_on = profile.level[own] > 0, level > 0
        self._pass[:, first + own] = (
            np.maximum(level, profile.level[own]),
            np.where(was_on, start_s, profile.start_s[own]),
            np.where(is_on, profile.end_s[own], end_s),
            on_s + profile.on_s[own],
            all_heard_s + heard_s,
        )


def _profile(ratios: np.ndarray, is_on: np.ndarray, frames: list[Frame]) -> Profile:
    starts_s, frame_s = np.array([frame.start_s for frame in frames]), frames[0].end_s - frames[0].start_s
    counts = np.count_nonzero(is_on, axis=0)
    level = np.einsum("fc,fc->c", ratios, is_on) / np.maximum(counts, 1)
    ends_s = starts_s[::-1][is_on[::-1].argmax(axis=0)] + frame_s
    return Profile(level, starts_s[is_on.argmax(axis=0)], ends_s, counts * frame_s)


def _is_dominated(ratios: np.ndarray) -> bool:
    levels = np.sort(ratios.mean(axis=0))
    return bool(levels[-max(1, int(_NARROW_SHARE * len(levels))) :].sum() > _DOMINANT_SHARE * levels.sum())


def _holds_any(burst: Burst, lower_edges_hz: np.ndarray, channel_hz: float) -> bool:
    """Whether any of these channels lies in the burst."""
    reach = (burst.center_hz - burst.width_hz / 2 - channel_hz, burst.center_hz + burst.width_hz / 2)
    return bool(np.ptp(lower_edges_hz.searchsorted(reach)))


def activity_in_summary(summary: Summary, setup: Setup) -> Activity:
    """What an older log's summary allows. It has each channel's mean and highest power, and no floor."""
    mean, peak, (vacant, observed) = summary.mean_power, summary.peak_power, summary.sums[[VACANT, OBSERVED]]
    start_s, end_s, frame_s, edges_hz, index = (
        summary.start_s,
        summary.end_s,
        summary.frame_s,
        setup.edges_hz,
        np.arange(len(mean)),
    )
    quiet = np.flatnonzero((vacant > observed / 2) & (peak < RISEN * mean))
    floor = np.interp(index, quiet, mean[quiet]) if len(quiet) else np.full(len(mean), np.inf)
    is_on = peak > RISEN * floor
    share = np.clip((mean - floor)[is_on] / (peak - floor)[is_on], 0, 1)
    active = np.zeros(len(mean))
    active[is_on] = np.maximum(1, np.round(share * observed[is_on]))
    profile = Profile(is_on * peak / floor, np.full(len(mean), start_s), np.full(len(mean), end_s), active * frame_s)
    bursts = bursts_in(profile, edges_hz)
    return Activity(end_s=end_s, first=0, active=active, smeared=0 * active, bursts=bursts, is_sampled=True)
