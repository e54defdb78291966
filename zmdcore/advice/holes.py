"""From a merged view to ranked places, each with its counts and its reason."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from zmdcore.advice.ranking import Place, Ranking
from zmdcore.advice.reasons import notes_on, reason_for, what_was_heard
from zmdcore.model.config import AdviceOptions
from zmdcore.model.errors import InputError
from zmdcore.model.hole import Advice, Hole
from zmdcore.model.signals import Signal
from zmdcore.model.units import format_width
from zmdcore.survey.counts import BREAKS, EXCESS, OBSERVED, VACANT
from zmdcore.survey.merge import View, view_of
from zmdcore.survey.observation import Observation, Survey


def check_need(need_hz: float, span_hz: float) -> None:
    """Refuse a width that the span cannot hold."""
    if not 0 <= need_hz <= span_hz * (1 + 1e-9):
        raise InputError(f"Ask for a width from 0 to {format_width(span_hz)}, the span's own.")


def advise(
    survey: Survey, options: AdviceOptions | None = None, on: Observation | None = None, present_s: float | None = None
) -> Advice:
    """The best places among the channels of one observation, by default those of the present tuning.

    With `present_s`, and no recent time in the options, only that long counts for the grades. What was heard stays.
    """
    options, lead = options or AdviceOptions(), on or survey.current
    if lead is None:
        return Advice()
    view = _without_spurs(view_of(survey, lead, options.recent_s), options)
    if present_s and not options.recent_s:
        present = view_of(survey, lead, present_s)
        view = replace(present, grades=present.grades._replace(usage=view.grades.usage))
    if not lead.counts.since(view.since_s)[OBSERVED].any():
        return Advice()
    ranking = Ranking(view)
    if most_usage := ranking.least_usage(options.need_hz):
        ranking = Ranking(view, most_usage)
    found = ranking.of_width(options.need_hz) if options.need_hz else ranking.as_wide_as_they_come()
    signals = _signals_on(survey, lead, options)
    holes, doubtful = ([_hole(view, ranking, place, signals) for place in places] for places in found)
    return Advice(holes, doubtful, notes_on(view, has_room=not most_usage))


def _without_spurs(view: View, options: AdviceOptions) -> View:
    """What the user's own radio makes does not count as use."""
    usage = view.grades.usage.copy()
    for center_hz, width_hz, _, is_spur in options.labels:
        first, stop = _channels_of(view.lead, center_hz - width_hz, center_hz + width_hz)
        usage[max(first, 0) : max(stop, 0)] *= not is_spur
    return replace(view, grades=view.grades._replace(usage=usage))


def _signals_on(survey: Survey, lead: Observation, options: AdviceOptions) -> list[Signal]:
    since_s = lead.counts.end_s - (options.recent_s or math.inf)
    return [signal for signal in survey.signals.get(lead.set_aside, ()) if signal.last_s > since_s]


def watched_ranges(survey: Survey, options: AdviceOptions) -> list[Hole]:
    """The watched ranges that lie within the present tuning, whether they are holes or not."""
    if survey.current is None or not options.watches:
        return []
    view, found = _without_spurs(view_of(survey, survey.current, options.recent_s), options), []
    ranking, signals = Ranking(view), _signals_on(survey, survey.current, options)
    for low_hz, high_hz in options.watches:
        first, stop = _channels_of(view.lead, low_hz, high_hz)
        if 0 <= first < stop <= view.lead.channels:
            hole = _hole(view, ranking, Place(first, stop, (low_hz + high_hz) / 2, 0.0), signals)
            found.append(replace(hole, low_hz=low_hz, high_hz=high_hz))
    return found


def _channels_of(observation: Observation, low_hz: float, high_hz: float) -> tuple[int, int]:
    """The first and the stop channel of a range. They may lie beyond the observation's own."""
    first, stop = (np.array([low_hz, high_hz]) - observation.edges_hz[0]) / observation.channel_hz
    return math.floor(first + 1e-3), math.ceil(stop - 1e-3)


def _hole(view: View, ranking: Ranking, place: Place, signals: list[Signal]) -> Hole:
    """A place with its evidence. The counts are those of the observation that graded its worst channel."""
    own, grades = slice(place.first, place.stop), view.grades
    low_hz, high_hz = view.lead.edges_hz[[place.first, place.stop]].tolist()
    worst = place.first + int(np.lexsort((-grades.clear[own], grades.flaw[own]))[-1])
    witness = view.observations[view.witness[worst]]
    first, stop = np.clip(_channels_of(witness, low_hz, high_hz), 0, witness.channels).tolist()
    sums = witness.counts.since(view.since_s)[:, first:stop]
    calls, excess = sums[VACANT].sum(), sums[EXCESS].sum()
    level_db = round(10 * math.log10(excess / calls), 2) if calls and excess > 0 else None
    share, current_s, longest_s = _vacant_together(witness, sums, first, stop)
    return Hole(
        low_hz=low_hz,
        high_hz=high_hz,
        share=share,
        current_s=current_s,
        longest_s=longest_s,
        observed_s=float(sums[OBSERVED].min()) * witness.frame_s,
        center_hz=place.center_hz,
        clear_share=float(grades.clear[own].min()),
        level_db=level_db,
        reason=reason_for(view, ranking, place, witness, level_db) + what_was_heard(view, place, signals),
    )


def _vacant_together(observation: Observation, sums: np.ndarray, first: int, stop: int) -> tuple[float, float, float]:
    """The share of frames in which all of a range was vacant, and its present and longest runs in seconds.

    `sums` are those of the range's channels, for the time that is asked about.
    """
    observed, ranges, frame_s = np.maximum(sums[OBSERVED], 1), observation.ranges, observation.frame_s
    # Where ranges were not counted: each frame that failed has a first channel that failed, so this is a lower bound,
    # and exact as long as a frame's failed channels lie together.
    failed = sums[BREAKS] / observed
    share = max(0.0, float(sums[VACANT, 0] / observed[0] - failed[1:].sum()))
    all_frames = observation.counts.sums[OBSERVED, first]
    if ranges and ranges.frames == all_frames and (counts := ranges.counts(first, stop)):
        vacant, current, longest = counts[0], counts[1], min(counts[2], float(observed[0]))
        exact = vacant / all_frames if observed[0] == all_frames else share
        return float(exact), min(current, longest) * frame_s, longest * frame_s
    low_hz, high_hz = observation.edges_hz[[first, stop]]
    for hole in observation.logged_holes if observed[0] == all_frames else ():
        if abs(hole.low_hz - low_hz) + abs(hole.high_hz - high_hz) < observation.channel_hz / 2:
            return hole.share, hole.current_s, hole.longest_s
    return share, 0.0, 0.0
