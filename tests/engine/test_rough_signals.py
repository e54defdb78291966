"""Traffic, leakage, bursts and dead input, through the whole pipeline."""

import numpy as np
import pytest

import zmdcore
from tests import air
from tests.air import FRAME, LOOK, L
from tests.support import tolerance


@pytest.mark.parametrize(("hold", "least"), [(200, 0.9), (50, 0.83), (5, 0.28)])
def test_one_branch_in_eight_finds_most_holes(hold, least):
    samples, busy = air.traffic(1, 300, hold, snr_db=20)
    vacant = air.vacant(samples, branches=16)
    assert vacant[~busy].mean() > least
    assert not vacant[busy].any()


def test_weak_signals_stay_within_the_promise():
    samples, busy = air.traffic(2, 500, hold=20, snr_db=10)
    vacant = air.vacant(samples, snr_db=10, target_pwzd=0.005)
    starts = busy[1:] & ~busy[:-1]
    assert vacant[busy].sum() / vacant.sum() <= 0.005
    assert vacant[1:][starts].mean() <= 0.01 + tolerance(0.01, starts.sum(), sigmas=2)
    assert vacant[~busy].mean() > 0.8


def test_a_70_db_carrier_spares_the_third_channel():
    vacant = air.vacant(air.noise(3, 200) + air.carrier(200, 50.37, 70))
    assert not vacant[:, 50].any()
    assert vacant[40:, [47, 53]].mean() > 0.85


def test_carriers_on_channel_edges_are_heard():
    places = (0.01, 20.0, 45.99, 80.02, 127.98)
    vacant = air.vacant(air.noise(4, 200) + sum(air.carrier(200, place, 18) for place in places))
    assert not vacant[:, [0, 19, 20, 45, 80, 127]].any()
    assert vacant[20:, 90:120].mean() > 0.95


def test_a_short_burst_is_heard_wherever_it_falls_in_a_frame():
    samples, length, bursts = air.noise(5, 280), LOOK // 4, []
    shape = np.hanning(length) / np.sqrt(np.sum(np.hanning(length) ** 2) / FRAME)
    for index, offset in enumerate(range(-length // 2, FRAME - length // 2, FRAME // 128)):
        start, channel = (20 + 2 * index) * FRAME + offset, index * 37 % L
        samples[start : start + length] += air.carrier(length / FRAME, channel + 0.5, 20) * shape
        bursts.append((start // FRAME, (start + length) // FRAME + 1, channel))
    vacant = air.vacant(samples, branches=64)
    assert sum(vacant[first:stop, channel].all() for first, stop, channel in bursts) <= 2
    assert vacant[20:].mean() > 0.9


@pytest.mark.parametrize("value", [0, 0.4 + 0.4j, np.nan, np.inf])
def test_dead_input_is_no_data_and_detection_resumes(value):
    samples = air.noise(6, 60)
    samples[20 * FRAME + FRAME // 2 : 30 * FRAME] = value
    with np.errstate(invalid="ignore"):
        frames = air.frames_of(samples)
    assert {frame.status for frame in frames[20:30]} == {"no-data"}
    assert not np.any([frame.vacant for frame in frames[20:30]])
    assert np.mean([frame.vacant for frame in frames[32:]]) > 0.95


def test_clipping_is_flagged():
    parts = air.noise(7, 30).view(np.float32) * 0.01
    parts[2 * 10 * FRAME : 2 * 12 * FRAME] *= 100
    frames = zmdcore.scan(parts.clip(-1, 1).view(np.complex64), air.settings(), sample_rate_hz=air.RATE)
    assert [frame.index for frame in frames if frame.clipped] == [10, 11]


def test_a_real_signal_is_watched_over_a_span():
    times = np.arange(12_000 * 30) / 12_000
    samples = np.random.default_rng(8).normal(0, 0.01, len(times)) + 0.05 * np.sin(2 * np.pi * 1025 * times)
    settings = zmdcore.Settings(channels=48, branches=24, looks=4, span=(300, 2700))
    frames = list(zmdcore.scan(samples, settings, sample_rate_hz=12_000))
    assert frames[0].edges_hz[[0, 14, 48]] == pytest.approx([300, 1000, 2700])
    share = np.mean([frame.vacant for frame in frames[4:]], axis=0)
    assert share[14] == 0 and np.delete(share, 14).min() > 0.85


def test_hold_off_and_guards_only_ever_take_verdicts_away():
    samples, _ = air.traffic(9, 80, hold=20, snr_db=20)
    plain, careful = air.vacant(samples), air.vacant(samples, hold_frames=3, guard_channels=1)
    guarded = plain[:, :-2] & plain[:, 1:-1] & plain[:, 2:]
    assert careful.any()
    assert (careful[2:, 1:-1] == (guarded[:-2] & guarded[1:-1] & guarded[2:])).all()


@pytest.mark.parametrize(
    "dead",
    [
        lambda rng, size: np.resize([-0.5 - 0.5j, 0.5 + 0.5j], size) / 128,
        lambda rng, size: np.resize(air.noise(1, 1)[:23], size) / 128,
        lambda rng, size: (rng.integers(2, size=(size, 2)) - 0.5) @ [1, 1j] / 128,
        lambda rng, size: rng.triangular(-1, 0, 1, (size, 2)).round() @ [1, 1j] / 32768,
    ],
    ids=["two codes in turn", "a longer pattern", "8-bit dither", "16-bit dither"],
)
def test_a_stuck_or_muted_input_is_no_data_and_spares_the_floor(dead):
    samples = air.noise(1, 60) / 20
    samples[: 10 * FRAME] = samples[30 * FRAME : 40 * FRAME] = dead(np.random.default_rng(0), 10 * FRAME)
    frames = list(zmdcore.scan(samples, air.settings(), sample_rate_hz=air.RATE, audit=False))
    assert {frame.status for frame in frames[:10] + frames[30:40]} == {"no-data"}
    assert np.mean([frame.vacant for frame in frames[42:]]) > 0.95


@pytest.mark.parametrize("quantised", [lambda parts: np.round(0.6 * parts) / 128, np.sign], ids=["low gain", "one bit"])
def test_coarse_samples_are_data(quantised):
    samples = quantised(air.noise(1, 20).view(np.float32)).view(np.complex64)
    assert list(zmdcore.scan(samples, air.settings(), sample_rate_hz=air.RATE))[-1].status == "ok"
