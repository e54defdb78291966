import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zmdcore import Settings, ZmdError
from zmdcore.model.band import Band


@given(st.integers(2, 300), st.integers(1, 16), st.floats(0, 0.8), st.floats(0.05, 0.2), st.booleans())
def test_edges_are_within_a_bin_of_those_asked_for_and_cover_them(channels, bins, start, width, is_complex):
    lowest, whole = (99e6, 2e6) if is_complex else (100e6, 1e6)
    low, high = lowest + start * whole, lowest + (start + width) * whole
    band = Band.of(Settings(channels=channels, branches=1, bins=bins, span=(low, high)), 2e6, 100e6, is_complex)
    assert np.abs(band.edges_hz - np.linspace(low, high, channels + 1)).max() <= band.bin_hz
    assert band.low_hz <= low + band.bin_hz / 100 and band.high_hz >= high - band.bin_hz / 100


def test_a_look_lasts_b_over_the_channel_width():
    band = Band.of(Settings(channels=48, branches=24, bins=8, looks=4, span=(300, 2700)), 12_000, 0, False)
    assert (band.channel_hz, band.look_samples, band.frame_s) == (50, 1920, 0.64)


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"span": (0, 9000)}, "reaches outside"), ({"channels": 65_536, "bins": 1024}, "limits are")],
)
def test_an_impossible_band_is_refused(fields, words):
    with pytest.raises(ZmdError, match=words):
        Band.of(Settings(**fields), 12_000, 0, False)
