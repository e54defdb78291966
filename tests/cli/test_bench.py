"""That the benchmarks run and report. What they measure is not judged here."""

import math

from app.bench import speed
from app.bench.measure import Measure


def test_throughput_ratios_follow_from_the_measured_rates(cli, monkeypatch):
    monkeypatch.setattr(speed, "_BLOCK", 1 << 21)
    monkeypatch.setattr(speed, "_REPEATS", 1)
    measures = cli("bench --only throughput --json").json["measures"]
    ratio = measures["adaptive_vs_scipy"]
    assert math.isclose(ratio["value"], measures["adaptive_msps"]["value"] / measures["scipy_msps"]["value"])
    assert ratio["met"] == (ratio["value"] >= 1.25)


def test_a_target_can_be_missed_or_unmeasured():
    assert [Measure("k", "what", value, "s", None, 0).met for value in (0.0, 0.1, None)] == [True, False, None]
