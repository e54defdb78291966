"""Files as other programs write them, and files that are not what they seem."""

import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from tests.support import read_all
from zmdcore import ZmdError
from zmdcore.sources.files.names import parse_name

PAIRS = np.random.default_rng(1).normal(0, 2000, 6000).astype("<i2")
SAMPLES, DATA = (PAIRS / 32768).astype(np.float32).view(np.complex64), PAIRS.tobytes()


@pytest.mark.parametrize(
    ("stem", "center_hz", "rate"),
    [
        ("HackRF-20240131_120000-433_920MHz-2_4MSps-1MHz", 433.92e6, 2.4e6),
        ("2024-01-31_12-00-00_2400000SPS_137100000Hz", 137.1e6, 2.4e6),
        ("roof-f8.683000e+08-s2.000000e+06-t20240131120000", 868.3e6, 2e6),
        ("sigdigger_20240131_120000Z_250000_145000000_float32_iq", 145e6, 250e3),
        ("20240131T120000Z_77500_attic_iq", 77500, None),
        ("868.950M_1M6", 868.95e6, 1.6e6),
        ("remote_433_92MHz", None, None),
        ("from_433MHz_to_435MHz", None, None),
    ],
)
def test_names(stem, center_hz, rate):
    assert parse_name(stem)[:2] == (center_hz, rate)


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body


def wav(rate, body):
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate, 4, 16)) + body)


def sdriq(bits, body):
    header = struct.pack("<IQQII", 48_000, 5_800_000_000, 1_700_000_000_000, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + body


AUXI = chunk(b"auxi", struct.pack("<H30xI", 2024, 5_800_000_000 % 2**32))
STAMPED = b"".join(chunk(b"kiwi", bytes(10)) + chunk(b"data", DATA[n : n + 512]) for n in range(0, len(DATA), 512))
FILES = {
    "2024-01-31_12-00-00_48000SPS_5800000000Hz.s16": DATA,
    "BBD_0002.C16": DATA,
    "narrow.sdriq": sdriq(16, DATA),
    "wide.sdriq": sdriq(24, (PAIRS.astype("<i4") << 8).tobytes()),
    "20240131T120000Z_5800000000_iq.wav": wav(48_000, STAMPED),
    "no-rate_5800M_48k.wav": wav(0, chunk(b"data", DATA)),
    "SDRSharp_5800000000Hz_IQ.wav": wav(48_000, AUXI + chunk(b"data", DATA)),
}


@pytest.mark.parametrize("name", FILES)
def test_each_writer_s_file_gives_the_same_samples_and_tuning(name):
    Path(name).write_bytes(FILES[name])
    Path("BBD_0002.TXT").write_text("sample_rate=48000\r\ncenter_frequency=5800000000\r\n")
    source, samples = read_all(name, 700)
    assert (source.info.center_hz, source.info.sample_rate_hz) == (5.8e9, 48_000) and (samples == SAMPLES).all()
    assert source.info.tuning_from.startswith(("its name", "its header", "BBD_0002.TXT"))


def test_stereo_sound_from_sdr_plus_plus_is_not_iq():
    Path(name := "audio_145500000Hz_12-00-00_31-01-2024.wav").write_bytes(wav(48_000, chunk(b"data", DATA)))
    info = read_all(name)[0].info
    assert not info.is_complex and info.center_hz == 0


def sigmf(captures, **more):
    Path("a.sigmf-data").write_bytes(DATA)
    meta = {"global": {"core:datatype": "ci16_le", "core:sample_rate": 2000, **more}, "captures": captures}
    Path("a.sigmf-meta").write_text(json.dumps(meta))
    return "a.sigmf-meta"


def test_sigmf_times_in_whole_seconds_are_no_gap_and_a_late_first_capture_dates_its_own_sample(cli):
    times = {500: "2024-01-31T12:00:00Z", 1500: "2024-01-31T12:00:01Z"}
    name = sigmf([{"core:sample_start": start, "core:datetime": time} for start, time in times.items()])
    assert cli("scan --json --channels 4 --branches 2 --log log", name).json["lost_s"] == 0
    assert "11:59:59.75" in Path("log").read_text()


def test_a_required_sigmf_extension_is_not_ignored():
    with pytest.raises(ZmdError, match="packed"):
        read_all(sigmf([], **{"core:extensions": [{"name": "packed", "version": "1.0.0", "optional": False}]}))


def test_text_is_refused_and_the_wrong_sign_is_named():
    signed = (PAIRS >> 8).astype(np.int8)
    for name, data, word in (
        ("a.cu8", signed, "cs8"),
        ("b.cs8", signed.view(np.uint8) ^ 128, "cu8"),
        ("c.cs8", signed, ""),
    ):
        data.tofile(name)
        notes = read_all(name, sample_rate_hz=1e6)[0].notes
        assert f"--format {word}" in notes[0] if word else not notes
    Path("sweep.cu8").write_text("2024-01-31, 12:00:00, 88000000, 89000000, 15625.00, 64, -31.25\n" * 99)
    with pytest.raises(ZmdError, match="is text"):
        read_all("sweep.cu8", sample_rate_hz=1e6)
