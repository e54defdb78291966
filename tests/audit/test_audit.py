"""The audit withholds where the floor is no noise, and does nothing else."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import zmdcore
from tests import air
from tests.air import FRAME
from zmdcore.audit import auditor
from zmdcore.model.records import detail_of


def test_ofdm_that_fills_the_band_fools_the_detector_but_not_the_audit(cli):
    bare = cli("scan synthetic:ofdm --frames 100 --no-audit --json").json
    assert bare["miss"] > 0.5 and bare["withheld"] is None
    done = cli("scan synthetic:ofdm --frames 100 --json --log log --record r")
    assert done.json["miss"] < 0.03 and done.json["holes"] == [] and "audit" in done.json["doubtful"][0]["reason"]
    assert "repeating pattern" in done.err and "antenna off" in done.err
    assert cli("report log").status == 0 and "The audit withheld" in Path("log.html").read_text("utf-8")
    replay = cli("scan r.sigmf-meta --json").json
    assert replay["miss"] is None and replay["withheld"] > 0.9


def test_noise_that_keeps_falling_silent_is_no_floor(cli, tmp_path):
    keyed = np.random.default_rng(1).random(60 * FRAME // 512).repeat(512) < 0.6
    done = cli("scan --json --channels 128", air.save(tmp_path, air.noise(1, 60) * np.where(keyed, 5, 1)))
    assert done.json["holes"] == [] and "falling silent" in done.err


@pytest.mark.parametrize(
    "source", ["synthetic", "synthetic:paper", "synthetic:tv", "synthetic:ofdm --scene-occupancy 0"]
)
def test_noise_is_not_doubted(cli, source):
    assert cli(f"scan {source} --frames 150 --json").json["withheld"] == 0


def test_narrow_spurs_are_not_taken_for_a_pattern():
    spurs = sum(air.carrier(100, place, -3) for place in np.arange(3.3, 128, 7))
    assert air.vacant(air.noise(2, 100) + spurs, audit=True)[10:].mean() > 0.9


def test_it_only_ever_takes_verdicts_away():
    frames = [list(itertools.islice(zmdcore.scan("synthetic:ofdm", audit=on), 40)) for on in (True, False)]
    for audited, bare in zip(*frames, strict=True):
        assert audited.status == bare.status and not (audited.vacant & ~bare.vacant).any()
        assert detail_of(audited).graph == detail_of(bare).graph
        assert np.array_equal(detail_of(audited).floor, detail_of(bare).floor)


def test_the_skirts_of_many_strong_signals_on_one_raster_are_no_pattern(monkeypatch):
    samples = air.traffic(1, 60, 50, 35, 0.35)[0]

    def is_doubted():
        return any(detail_of(frame).withheld is not None for frame in air.frames_of(samples, audit=True))

    assert not is_doubted()
    monkeypatch.setattr(auditor, "_PROMINENT_BESIDE_SIGNAL", auditor._PROMINENT)
    assert is_doubted()
