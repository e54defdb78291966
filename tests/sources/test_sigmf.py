import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import sigmf

from tests import air
from tests.sources.writers import CODES, IQ, TABLE, write_sigmf
from tests.support import opened, read_all, records_of
from zmdcore import ZmdError
from zmdcore.model.stream import SourceOptions
from zmdcore.sources.registry import open_source

META = Path("a.sigmf-meta")


@pytest.mark.parametrize("domain", ["r", "c"])
@pytest.mark.parametrize(
    "part", ["i8", "u8", *(f"{t}_{e}" for t in ("i16", "u16", "i32", "u32", "f32", "f64") for e in ("le", "be"))]
)
def test_every_datatype(domain, part):
    bits = int(part[1:].split("_")[0])
    values = TABLE if part[0] == "f" else (CODES + 128 * (part[0] == "u")) << bits - 8
    stored = values.astype(f"{'>' if part.endswith('be') else '<'}{part[0]}{bits // 8}")
    samples = read_all(write_sigmf(META, stored.tobytes(), datatype=domain + part))[1]
    np.testing.assert_allclose(samples.view(np.float32), TABLE.ravel(), atol=2.0**-bits + 1e-7)
    assert np.iscomplexobj(samples) == (domain == "c")


def test_an_archive_from_the_library_is_read_in_place_even_when_cut():
    sigmf.sigmffile.fromfile(str(write_sigmf(META, IQ.tobytes()))).archive("b.sigmf")
    assert (read_all("b.sigmf")[1] == IQ).all()
    os.truncate("b.sigmf", 100)
    with pytest.raises(ZmdError, match="not a whole"):
        opened("b.sigmf")


def test_one_of_several_channels():
    write_sigmf(META, np.column_stack((0 * IQ, IQ)).tobytes(), num_channels=2)
    source, samples = read_all(META, input_channel=1)
    assert (samples == IQ).all() and "2 channels" in source.notes[0]
    with pytest.raises(ZmdError, match="no input channel 2"):
        opened(META, input_channel=2)


def test_headers_between_captures_are_not_samples():
    captures = [{"core:sample_start": start, "core:header_bytes": 4} for start in (0, 1000)]
    write_sigmf(META, b"head" + IQ[:1000].tobytes() + b"more" + IQ[1000:].tobytes(), captures)
    assert (read_all(META)[1] == IQ).all()


def test_what_was_read_ahead_is_dropped_at_a_new_capture_and_after_a_seek():
    captures = [{"core:sample_start": start, "core:header_bytes": 4} for start in (0, 1000)]
    write_sigmf(META, b"head" + IQ[:1000].tobytes() + b"more" + IQ[1000:].tobytes(), captures)
    with closing(open_source(str(META), SourceOptions())) as source, ThreadPoolExecutor(1) as pool:

        def read_expected():
            source.expect_read(500, pool)
            pool.submit(int).result()  # so the read has been made
            return source.read(500)

        assert (np.concatenate([read_expected() for _ in range(5)]) == IQ[:2000]).all()
        source.expect_read(500, pool)
        source.seek(7)
        assert (source.read(500) == IQ[7:507]).all()


def test_captures_that_retune_relabel_the_axis_and_restart_the_floor(cli):
    captures = [
        {"core:sample_start": 0, "core:frequency": 100e6, "core:datetime": "2024-01-31T12:00:00Z"},
        {"core:sample_start": 8 * air.FRAME, "core:frequency": 200e6, "core:datetime": "2024-01-31T12:00:10Z"},
    ]
    write_sigmf(META, IQ.tobytes(), captures)
    assert cli("scan --channels 128 --branches 64 --bins 8 --looks 8 --log log", META).status == 0
    segments = records_of("log", "segment")
    assert [(segment["edges_hz"][64], segment["utc"]) for segment in (segments[0], segments[-1])] == [
        (100e6, "2024-01-31T12:00:00Z"),
        (200e6, "2024-01-31T12:00:10Z"),
    ]
    assert [frame["status"] for frame in records_of("log", "frame")] == 2 * (["calibrating"] * 2 + ["ok"] * 6)
    assert records_of("log", "gap")[0]["end_s"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"datatype": "cf31"}, "not a sample format"),
        ({"num_channels": 0}, "core:num_channels"),
        ({"sample_rate": None}, "sample rate"),
        ({"sample_rate": "fast"}, "damaged"),
    ],
)
def test_bad_metadata_is_named(fields, words):
    with pytest.raises(ZmdError, match=words):
        opened(write_sigmf(META, IQ.tobytes(), **fields))


@pytest.mark.parametrize(("gone", "given"), [("data", "meta"), ("meta", "data")])
def test_half_a_pair_names_the_missing_half(gone, given):
    write_sigmf(META, IQ.tobytes())
    os.unlink(f"a.sigmf-{gone}")
    with pytest.raises(ZmdError, match=f"a.sigmf-{gone} is missing"):
        opened(f"a.sigmf-{given}")
