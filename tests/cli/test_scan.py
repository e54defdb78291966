import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests import air
from tests.support import records_of, start_program, wait_for


@pytest.fixture
def recording(tmp_path):
    samples = air.noise(1, 60) + air.stations(2, 60, [*range(20), *range(50, 128, 2)], 25)
    return air.save(tmp_path, samples, "band_100M_512k.cf32")


def test_the_json_summary(cli, recording):
    found = cli("scan --json --channels 128 --branches 32 --bins 8 --looks 8 --span 99.8M:100.056e6", recording).json
    plain = {"frames": 30, "channels": 128, "branches": 32, "looks": 8, "samples": 60 * air.FRAME}
    assert found.items() >= (plain | {"sample_rate_hz": 512e3, "center_hz": 100e6}).items()
    assert (len(found["edges_hz"]), found["edges_hz"][0], found["edges_hz"][-1]) == (129, 99.8e6, 100.056e6)
    assert found["scored_against"] == "energy-detector" and found["elapsed_s"] > 0
    assert found["p_zd"] > 0.7 and found["p_wzd"] < 0.01 and found["miss"] < 0.01
    assert found["predicted"].keys() == {"p_zd", "p_wzd"}


def test_what_is_undefined_is_null(cli, recording):
    found = cli("scan --json --no-score", recording).json
    assert [found[key] for key in ("p_zd", "p_wzd", "miss", "scored_against")] == [None] * 4


def test_people_are_told_the_best_place_of_the_width_they_need(cli, recording):
    assert "Free ranges of 100 kHz" in cli("scan --need 100k", recording).out
    (best,) = cli("scan --need 100k --json", recording).json["holes"]
    assert 100e6 + air.hertz(20) <= best["low_hz"] < best["high_hz"] <= 100e6 + air.hertz(50)


def test_a_negative_span_and_a_raster(cli):
    edges = cli("scan synthetic:paper --frames 1 --json --span -200k:200k --raster 25k").json["edges_hz"]
    assert edges == pytest.approx([-187_500 + 25_000 * k for k in range(16)])


@pytest.mark.parametrize(("flags", "frames"), [("--frames 7", 7), ("--duration 0.16", 10)])
def test_stopping_early(cli, recording, flags, frames):
    assert cli(f"scan --json --channels 128 --bins 8 --looks 8 {flags}", recording).json["frames"] == frames


def test_the_seed_decides_the_result(cli):
    first, again, other = (cli(f"scan synthetic:tv --frames 30 --log - --seed {seed}").out for seed in (1, 1, 2))
    assert first == again != other
    assert [json.loads(line)["type"] for line in first.splitlines()][:3] == ["header", "segment", "frame"]


def test_a_watched_range_is_in_the_log_and_on_standard_error(cli, tmp_path):
    samples = air.noise(1, 60)
    samples[40 * air.FRAME :] += air.carrier(20, 70.5, 20)
    done = cli(f"scan --log log --watch {air.hertz(69)}:{air.hertz(72)}", air.save(tmp_path, samples))
    (event,) = records_of("log", "event")
    assert event["kind"] == "watch" and event["time_s"] == pytest.approx(0.64, abs=0.02) and event["cause"] in done.err


def test_samples_on_standard_input_give_the_verdicts_of_the_file(cli, recording):
    flags = "--rate 512k --channels 128 --branches 32 --bins 8 --looks 8"
    with start_program(
        "scan", "-", "--format", "cf32", *flags.split(), "--log", "piped", stdin=subprocess.PIPE
    ) as scan:
        scan.communicate(recording.read_bytes() + b"odd")
    assert scan.returncode == 0 and cli(f"scan {flags} --log read", recording).status == 0
    assert records_of("piped", "frame") == records_of("read", "frame")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_scan_with_its_summary_and_a_whole_log():
    with start_program("scan", "synthetic", "--frames", 10**6, "--json", "--log", "log") as scan:
        assert b"Scanned" in scan.stderr.readline()
        wait_for(lambda: Path("log").exists() and '"ok"' in Path("log").read_text())
        scan.send_signal(signal.SIGINT)
        out, err = scan.communicate()
    assert scan.returncode == 0 and b"Traceback" not in err
    assert json.loads(out)["frames"] == len(records_of("log", "frame"))
    assert records_of("log")[-1]["type"] == "summary"


def test_a_reader_that_leaves_ends_the_scan_quietly():
    with start_program("scan", "synthetic", "--frames", 10**6, "--log", "-") as scan:
        scan.stdout.readline()
        scan.stdout.close()
        assert b"Error" not in scan.stderr.read()
    assert scan.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("missing.cu8", "does not exist"),
        ("empty.cu8 --rate 1M", "is empty"),
        ("short.cu8 --rate 1M", "too short"),
        ("short.cu8", "--rate"),
        ("short.bin --rate 1M", "--format"),
        ("short.wav", "cannot be read as a sound file"),
        (". --rate 1M", "cannot be read"),
        ("short.cu8 --rate fast", "not a frequency"),
        ("short.cu8 --rate 0", "cannot be right"),
        ("synthetic --channels 1000000000", "from 2 to 65,536"),
        ("synthetic --channels 65536 --bins 1024 --looks 1024", "the limits are"),
        ("synthetic --channels 8 --branches 9", "more than the 8 channels"),
        ("synthetic --channels 64 --branches 32 --channel-degree 1 --branch-degree 7", "only one of the degrees"),
        ("synthetic --graph adaptive --channel-degree 2", "sets its own degrees"),
        ("synthetic --span 1k:2k", "reaches outside"),
        ("synthetic --span 2:1", "lower frequency first"),
        ("synthetic --occupancy 1.5", "from 0 to 1"),
        ("synthetic --snr-db nan", "must be a number"),
        ("synthetic --snr-db -15", "out of reach"),
        ("synthetic --frames 0", "above 0"),
        ("synthetic --need 1G", "Ask for a width"),
        ("synthetic --log nowhere/log", "does not exist"),
        ("synthetic --colour red", "--help"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, arguments, words):
    Path("empty.cu8").touch()
    for name in ("short.cu8", "short.bin", "short.wav"):
        Path(name).write_bytes(bytes(range(100)))
    done = cli(f"scan {arguments}")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1) and words in done.err


def test_no_file_is_overwritten_unasked_and_the_input_never(cli, recording):
    Path("log").write_text("precious")
    assert "--force" in cli("scan --log log", recording).err and Path("log").read_text() == "precious"
    assert cli("scan --log log --force", recording).status == 0 and records_of("log", "frame")
    assert cli("scan --record r", recording).status == 0
    before = recording.read_bytes(), Path("r.sigmf-data").read_bytes()
    for arguments in (
        f"scan {recording.name} --log {recording.name}",
        "scan r.sigmf-meta --record r",
        "report log --out log",
    ):
        assert "already in use" in cli(f"{arguments} --force").err
    assert (recording.read_bytes(), Path("r.sigmf-data").read_bytes()) == before
