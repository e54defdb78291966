import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.made import EDGES, frames_from, segment
from zmdcore.advice.holes import RangeCounter
from zmdcore.advice.survey import Survey
from zmdcore.advice.watch import Watch
from zmdcore.model.records import Event, Gap


def survey_of(records, **options):
    survey = Survey(**options)
    for record in records:
        survey.add(record)
    survey.flush()
    return survey


def test_neighbours_merge_into_ranked_ranges():
    holes = survey_of(frames_from("...#..##", "...#..##", "...#####", "...#..##")).current.holes()
    found = [(hole.low_hz, hole.high_hz, hole.share, hole.current_s, hole.longest_s, hole.observed_s) for hole in holes]
    assert found == [(EDGES[0], EDGES[3], 1, 4, 4, 4), (EDGES[4], EDGES[6], 0.75, 1, 2, 4)]


def test_a_channel_that_is_sometimes_busy_splits_a_range():
    holes = survey_of(frames_from(*["........"] * 9, "....#...")).current.holes()
    assert [(hole.low_hz, hole.share) for hole in holes] == [(EDGES[0], 1), (EDGES[5], 1), (EDGES[4], 0.9)]


def test_a_range_counts_only_while_all_of_it_is_vacant():
    tuning = survey_of(frames_from(*["#.#..###", ".######."] * 5)).current
    assert [(hole.low_hz, hole.share) for hole in tuning.holes(2 * (EDGES[1] - EDGES[0]))] == [(EDGES[3], 0.5)]
    assert tuning.holes(1e9) == []


@given(st.integers(0, 1000), st.integers(1, 6))
def test_the_best_place_is_the_one_that_counting_by_hand_finds(seed, width):
    vacant = np.random.default_rng(seed).random((30, 20)) < 0.85
    counter = RangeCounter(np.arange(21.0))
    for row in vacant:
        counter.add(row, 1.0)
    shares = np.lib.stride_tricks.sliding_window_view(vacant, width, axis=1).all(axis=2).mean(axis=0)
    holes = counter.holes(width - 0.5)
    assert holes[0].share == pytest.approx(shares.max())
    assert [hole.share for hole in holes] == pytest.approx([shares[int(hole.low_hz)] for hole in holes])


def test_time_without_data_is_neither_free_nor_busy_and_breaks_a_run():
    free = "........"
    records = [*frames_from(free, free, "no-data", "calibrating", free), Gap(5, 50, "gone")]
    survey = survey_of(records + frames_from(free, start_s=50)[1:])
    (hole,) = survey.current.holes()
    assert (hole.share, hole.observed_s, hole.longest_s, hole.current_s) == (1, 4, 2, 1)
    assert survey.lost_s == 45 and not survey.current.timeline.not_confirmed(whole=True).any()


def test_each_tuning_keeps_its_own_statistics():
    records = frames_from("........") + frames_from("########", start_s=1, at=segment(center_hz=5e6))
    survey = survey_of(records + frames_from("....####", start_s=2))
    assert len(survey.tunings) == 2
    assert survey.current.timeline.not_confirmed(whole=True).tolist() == [0] * 4 + [0.5] * 4


def test_a_long_session_keeps_its_totals_and_its_busiest_hour_in_bounded_rows():
    rows = ["........"] * 7200 + ["######.."] * 3600 + ["........"] * 3600
    timeline = survey_of(frames_from(*rows), interval_s=20).current.timeline
    assert timeline.rows <= 256 and timeline.observed_s.sum() == pytest.approx(14_400)
    assert timeline.not_confirmed(whole=True) == pytest.approx([0.25] * 6 + [0] * 2)
    assert timeline.busiest_hour == pytest.approx((7200, 0.75))


def alerts(records):
    merged = Watch([(EDGES[1], EDGES[3])]).alerts(records)
    return [(record.time_s, record.message) for record in merged if isinstance(record, Event)]


def test_a_watch_alerts_once_and_rearms():
    free, signal = "........", "..S....."
    assert [time for time, _ in alerts(frames_from(free, signal, signal, free, free, signal))] == [1, 5]


def test_a_watch_ignores_other_channels_and_a_passing_doubt_but_not_a_lasting_one():
    assert alerts(frames_from("........", "S..SSSSS", ".#......", "........")) == []
    assert [time for time, _ in alerts(frames_from("........", *[".#......"] * 9))] == [5]


def test_a_watch_tells_of_a_gap():
    assert "no data" in alerts([*frames_from("........"), Gap(1, 2, "gone")])[0][1]
