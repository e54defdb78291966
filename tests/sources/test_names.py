from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from zmdcore.sources.files.names import parse_name

NOON = datetime(2024, 1, 31, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("stem", "wanted"),
    [
        ("g001_433.92M_250k", (433.92e6, 250e3, None, None)),
        ("rec_868MHz_1Msps", (868e6, 1e6, None, None)),
        ("rec_315000000Hz_1024000sps", (315e6, 1.024e6, None, None)),
        ("gqrx_20240131_120000_145500000_2400000_fc", (145.5e6, 2.4e6, "cf32", NOON)),
        ("baseband_145500000Hz_12-00-00_31-01-2024", (145.5e6, None, None, None)),
        ("SDRSharp_20240131_120000Z_145500000Hz_IQ", (145.5e6, None, None, NOON)),
        ("SDRSharp_20240131_120000Z_7100kHz_IQ", (7.1e6, None, None, NOON)),
        ("20m_evening_01", (None, None, None, None)),
        ("either_250k_or_1000k", (None, None, None, None)),
    ],
)
def test_names_that_programs_write(stem, wanted):
    assert parse_name(stem)[:4] == wanted


@given(st.text("abcxyz", max_size=8), st.integers(1, 6_000_000), st.integers(1, 60_000), st.booleans())
def test_any_tuning_is_read_back(prefix, center_khz, rate_khz, rate_first):
    parts = [f"{center_khz / 1000:.3f}M", f"{rate_khz}k"][:: -1 if rate_first else 1]
    assert parse_name("_".join([prefix, *parts]))[:2] == (center_khz * 1000, rate_khz * 1000)


@given(st.text() | st.from_regex(r"(gqrx_)?([0-9.,]{1,14}(k|M|Hz|Z|sps|_fc)?_?){1,5}", fullmatch=True))
def test_no_name_gives_an_impossible_rate(stem):
    rate = parse_name(stem).sample_rate_hz
    assert rate is None or 1 <= rate < float("inf")
