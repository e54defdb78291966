"""WAV, FLAC, raw and NumPy files."""

import os
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import zmdcore
from tests import air
from tests.sources.writers import CODES, IQ, TABLE, write_sigmf
from tests.support import opened, read_all, read_until
from zmdcore import ZmdError
from zmdcore.sources.base import Note

WRITERS = {
    "a.cs8": lambda path: CODES.astype("i1").tofile(path),
    "a.COMPLEX16S": lambda path: CODES.astype("i1").tofile(path),
    "a.cs16": lambda path: (CODES << 8).astype("<i2").tofile(path),
    "a.complex32s": lambda path: (CODES << 8).astype("<i2").tofile(path),
    "a.cs32": lambda path: (CODES << 24).astype("<i4").tofile(path),
    **dict.fromkeys(("a.cf32", "a.fc32", "a.cfile", "a.Complex"), IQ.tofile),
    "gqrx_20240131_120000_0_512000_fc.raw": IQ.tofile,
    "vector.npy": lambda path: np.save(path, IQ.astype(">c16")),
    "table.npy": lambda path: np.save(path, TABLE),
    "16.wav": lambda path: soundfile.write(path, (CODES << 8).astype("i2"), air.RATE, "PCM_16"),
    "24.wav": lambda path: soundfile.write(path, (CODES << 24).astype("i4"), air.RATE, "PCM_24", format="WAVEX"),
    "32.wav": lambda path: soundfile.write(path, (CODES << 24).astype("i4"), air.RATE, "PCM_32"),
    "float.wav": lambda path: soundfile.write(path, TABLE, air.RATE, "FLOAT"),
    "big.wav": lambda path: soundfile.write(path, TABLE, air.RATE, "FLOAT", format="RF64"),
    "a.flac": lambda path: soundfile.write(path, (CODES << 8).astype("i2"), 48_000),
    "a.sigmf-meta": lambda path: write_sigmf(path, IQ.tobytes()),
}


@pytest.fixture(scope="module")
def usual():
    return [frame.vacant.tolist() for frame in zmdcore.scan(IQ, air.settings(), sample_rate_hz=air.RATE)]


@pytest.mark.parametrize("name", WRITERS)
def test_the_same_samples_give_the_same_verdicts_in_every_container(tmp_path, name, usual):
    WRITERS[name](tmp_path / name)
    assert (read_all(name, 5000, sample_rate_hz=air.RATE)[1] == IQ).all()
    assert [frame.vacant.tolist() for frame in zmdcore.scan(name, air.settings(), sample_rate_hz=air.RATE)] == usual
    assert np.mean(usual) > 0.3


@pytest.mark.parametrize("name", ["a.cu8", "a.complex16u", "a.wav"])
def test_unsigned_bytes_have_their_zero_at_127_and_a_half(name):
    if name.endswith("wav"):
        scipy.io.wavfile.write(name, air.RATE, (CODES + 128).astype("u1"))
    else:
        (CODES + 128).astype("u1").tofile(name)
    source, samples = read_all(name, sample_rate_hz=air.RATE)
    assert source.info.samples == len(IQ)
    assert (samples == IQ + (0.5 + 0.5j) / 128).all()


def test_a_flag_beats_metadata_and_metadata_beats_the_name():
    write_sigmf(Path("x_100M_250k.sigmf-meta"), IQ.tobytes(), [{"core:sample_start": 0, "core:frequency": 200e6}])
    IQ.tofile("x_100M_250k.cf32")
    for name, flags, wanted in (
        ("x_100M_250k.cf32", {}, (250e3, 100e6)),
        ("x_100M_250k.sigmf-data", {}, (air.RATE, 200e6)),
        ("x_100M_250k.sigmf-data", {"sample_rate_hz": 1e6, "center_hz": 0.0}, (1e6, 0)),
    ):
        info = read_all(name, **flags)[0].info
        assert (info.sample_rate_hz, info.center_hz) == wanted


def test_stereo_is_told_apart_and_can_be_overridden():
    soundfile.write("iq.wav", TABLE, 48_000, "FLOAT")
    soundfile.write("audio.wav", TABLE[:, [0, 0]], 48_000, "FLOAT")
    for name, flags, wanted, words in (
        ("iq.wav", {}, IQ, "read as IQ"),
        ("iq.wav", {"swap_iq": True}, 1j * IQ.conj(), "read as IQ"),
        ("iq.wav", {"iq": False, "input_channel": 1}, IQ.imag, ""),
        ("audio.wav", {}, IQ.real, "read as audio"),
    ):
        source, samples = read_all(name, **flags)
        assert (samples == wanted).all() and words in " ".join(source.notes)


def wav_bytes(extra=b""):
    soundfile.write("made.wav", (CODES << 8).astype("i2"), 48_000)
    data = Path("made.wav").read_bytes()
    return bytearray(data[:36] + extra + data[36:])


@pytest.mark.parametrize("claimed", [0, 4000, 0xFFFFFFFF])
def test_a_wrong_length_after_a_crash_loses_nothing(claimed):
    data = wav_bytes()
    data[4:8], data[40:44] = struct.pack("<I", min(claimed + 36, 0xFFFFFFFF)), struct.pack("<I", claimed)
    Path("a.wav").write_bytes(data)
    assert (read_all("a.wav")[1] == IQ).all()


def test_extra_chunks_are_skipped_and_an_sdr_s_gives_the_centre():
    auxi = b"auxi" + struct.pack("<IH30xI", 36, 2024, 7_100_000)
    Path("a.wav").write_bytes(wav_bytes(auxi + b"JUNK\x03\0\0\0abc\0") + b"LIST\x04\0\0\0INFO")
    source, samples = read_all("a.wav")
    assert source.info.center_hz == 7.1e6 and (samples == IQ).all()


@pytest.mark.parametrize("name", ["16.wav", "a.flac", "a.cs16", "vector.npy"])
def test_a_recording_that_was_cut_short_plays_as_far_as_it_goes_and_says_so(tmp_path, name):
    WRITERS[name](tmp_path / name)
    os.truncate(name, os.path.getsize(name) // 2 | 1)
    source = opened(name, sample_rate_hz=air.RATE)
    pieces = read_until(source, lambda piece: piece is None)
    source.close()
    samples = np.concatenate([piece for piece in pieces if isinstance(piece, np.ndarray)])
    assert len(samples) > 0.45 * len(IQ) and (samples == IQ[: len(samples)]).all()
    said = " ".join([*source.notes, *(piece.message for piece in pieces if isinstance(piece, Note))])
    assert "cut short" in said or "partial sample" in said


@pytest.mark.skipif(sys.platform == "win32", reason="needs sparse files")
@pytest.mark.parametrize("name", ["huge.wav", "huge.cs16"])
def test_the_end_of_a_file_over_4_gib_is_reached(name):
    header, size = wav_bytes()[:44] if name.endswith("wav") else b"", 5 << 30
    with open(name, "wb") as file:
        file.write(header)
        file.seek(len(header) + size - 4)
        file.write(b"\0\x40\0\xc0")
    source = opened(name, sample_rate_hz=1e6, iq=True)
    source.seek(size // 4 - 1)
    assert source.read(10).tolist() == [0.5 - 0.5j]
    source.close()
    os.unlink(name)


def opens_or_explains(name):
    try:
        source, samples = read_all(name, sample_rate_hz=48_000)
    except ZmdError as error:
        return len(str(error).split(". ")) >= 2  # a cause, and a remedy
    return len(samples) <= source.info.samples


@pytest.mark.parametrize("path", sorted(Path(scipy.io.__file__).parent.glob("tests/data/*.wav")), ids=lambda p: p.name)
def test_scipy_s_odd_wav_files(path):
    assert opens_or_explains(path)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(
    st.sampled_from(["16.wav", "24.wav", "big.wav", "a.flac", "vector.npy", "a.sigmf-meta"]),
    st.dictionaries(st.integers(0, 130), st.integers(0, 255), max_size=4),
    st.just(3000) | st.integers(1, 150),
)
def test_a_damaged_header_opens_or_is_explained(tmp_path, name, damage, length):
    if not (whole := tmp_path / "whole" / name).exists():
        whole.parent.mkdir(exist_ok=True)
        WRITERS[name](whole)
        Path("a.sigmf-data").write_bytes(IQ[:100].tobytes())
    with whole.open("rb") as file:
        data = bytearray(file.read(3000))
    for place, value in damage.items():
        data[place % len(data)] = value
    Path(name).write_bytes(data[:length])
    assert opens_or_explains(name)
